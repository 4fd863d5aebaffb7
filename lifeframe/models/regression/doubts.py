"""The warnings that name terms: those with no estimate, and those whose estimate shouldn't be taken at face value."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Self

import polars as pl

from lifeframe.errors import Notice, arg, call, counted, first_of, listed
from lifeframe.lives.keys import Keys
from lifeframe.models.regression.fitting import Fitter

col = pl.col

SHOWN = 4
# One number lies far from all the others.
WILD = col("_wild").is_not_nan().alias("wild")
# The shape changes with the term, by two fifths and by four standard errors. With a large error the test isn't sound.
OTHER_SHAPE = (
    (col("_shape_error") < 0.4) & (col("_shape_change").abs() > pl.max_horizontal(0.4, 4 * col("_shape_error")))
).alias("shape")
# The other terms explain over 99.9% of it. The square of a positive number, or a product, mostly stays below that.
ENTANGLED = (col("_inflation") > 1000).alias("entangled")
# For a model of ln(time): the 95% limits are over a hundred times the life ratio, and under a hundredth of it.
VAGUE = (col("_usual_error") > 2.35).alias("vague")


def warn_of_terms(fitter: Fitter, tables: Sequence[pl.DataFrame]) -> None:
    """Name the terms that have no estimate in any of these tables. A group with no failure needs no explaining."""
    lost = pl.concat(tables).filter(col("_status").is_not_null() & (col("status") != "ok"))
    whole = (col("status") == col("_fit")).alias("whole")
    lost = lost.with_columns(whole).filter(~col("whole") | (col("_term") == col("_term").min().over("_group")))
    # An intercept that is lost with some other term is no news.
    lost = lost.filter(col("whole") | ~col("_term").is_in(pl.Series(fitter.terms.layout.starts).implode()))
    cause = pl.when("whole").then(pl.lit("whole")).otherwise("status").alias("cause")
    lost = lost.with_columns(cause).unique(["_term", "cause"], maintain_order=True).sort("_term", maintain_order=True)
    UnestimatedTerms.of(fitter, lost).warn()


def warn_of_doubtful_terms(fitter: Fitter, terms: pl.DataFrame, *causes: pl.Expr) -> None:
    """Each term of this `effects_table` is named under the first of the causes that holds."""
    cause = pl.coalesce(pl.when(holds).then(pl.lit(holds.meta.output_name())) for holds in causes)
    effects = terms.filter(~col("_group").is_first_distinct(), col("status") == "ok")
    DoubtfulTerms.of(fitter, effects.with_columns(cause=cause).drop_nulls("cause")).warn()


class OfTerms(Notice):
    """How many terms, or `whole` groups, there are for each cause, and the first of them."""

    keys: Keys
    counts: Counter[str]
    examples: pl.DataFrame

    @classmethod
    def of(cls, fitter: Fitter, terms: pl.DataFrame) -> Self:
        """From rows of an `effects_table`, each with its `cause`."""
        keys, first = fitter.data.lives.keys, terms.filter(pl.int_range(pl.len()).over("cause") < SHOWN)
        named = (fitter.data.groups[alias].gather(first["_group"]) for alias in keys.private)
        examples = first.select("cause", "term", "_with", "_wild").with_columns(*named)
        return cls(keys, Counter(dict(terms["cause"].value_counts().rows())), examples)

    def told(self, sentences: Mapping[str, str]) -> str:
        examples = self.examples
        if self.keys.names:
            examples = examples.sort(self.keys.private, nulls_last=True, maintain_order=True)
        told = []
        for cause, sentence in sentences.items():
            rows = examples.filter(cause=cause).head(SHOWN)
            places = first_of([self._named(rows[at]) for at in range(rows.height)], self.counts[cause])
            if cause == "whole":
                places = f" in {counted(self.counts[cause], 'group')} ({places})" * bool(self.keys.names)
            told += [sentence.format(places)] * bool(rows.height)
        return " ".join(told)

    def _named(self, row: pl.DataFrame) -> str:
        cause, term, follows, wild = row["cause", "term", "_with", "_wild"].row(0)
        if cause == "whole":
            return self.keys.described(row)
        more = f", which follows {listed(follows, 4)}" if cause == "collinear" and follows else ""
        more += f" = {wild:g}" if cause == "wild" else ""
        return repr(term) + more + (f" (for {self.keys.described(row)})" if self.keys.names else "")


class UnestimatedTerms(OfTerms, code="unestimated_terms"):
    def message(self) -> str:
        sentences = {
            "constant": "Left out for having only one value: {}.",
            "collinear": "Left out as collinear: {}. The terms that it follows carry its effect too, so keep just one.",
            "no_failures": "A category with no failures has no finite effect: {}. Merge it with a similar one, or get "
            f"a lower limit on its life from {call('ttt_bounds')}.",
            "no_maximum": "No finite effect fits best, as when a covariate sets apart lives that all survived, or "
            "all failed before a first check: {}. Merge categories, or leave out a covariate.",
            "whole": "No best fit was found{}. Too few failures for so many terms is the usual cause: use fewer "
            "covariates, or wider groups.",
        }
        return self.told(sentences)


class DoubtfulTerms(OfTerms, code="doubtful_terms"):
    def message(self) -> str:
        sentences = {
            "wild": "One value lies so far from the rest that it can decide the effect: {}. If it is a slip, or a code "
            "for unknown, empty those cells. Otherwise try the logarithm.",
            "shape": "A regression gives all its lives one shape, but the shape differs with {}. Its effects, B-lives "
            f"and advice on replacement may then be far out. Fit each kind separately, with {arg('by')}.",
            "entangled": "Nearly collinear, so their separate effects may be huge and mean nothing: {}. Keep just one "
            "of those that measure the same thing, and subtract a number's mean before you square or multiply it.",
            "vague": "The lives say next to nothing of {}: the life ratio may be out by a factor of 100 or more. Use "
            "fewer covariates, or wider groups.",
        }
        return self.told(sentences)
