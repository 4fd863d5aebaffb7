"""Each term's coefficient in the caller's units, or the reason that it has none, and the warning of those."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import numpy as np
import polars as pl

from lifeframe.errors import Notice, call, counted, first_of, listed
from lifeframe.lives.keys import Keys
from lifeframe.models.regression.fitting import Fitter, Regressions
from lifeframe.models.solver.search import Status

col = pl.col

_SHOWN = 4
_NUMBERS = ("coefficient", "std_error", "_with_log_spread", "_log_spread", "_log_spread_error", "loglik")
_SCHEMA = {"_term": pl.Int64, "_status": pl.Int64, "_redundant": pl.Boolean, "_unbounded": pl.Boolean}


def effects_of(fitter: Fitter, fits: Regressions) -> pl.DataFrame:
    """What a batch says of each of its terms. `_with` lists the terms that a collinear one is a combination of."""
    table, (size, width) = fitter.terms.table, fits.coefficients.shape
    _, terms = fitter.terms.layout.take(fits.groups)
    centre, scale = (table[name].to_numpy()[terms].reshape(size, width) for name in ("_centre", "_scale"))
    # Each coefficient but the intercept is only rescaled. That is the location where every number is 0.
    at_zero = np.where(fits.is_redundant, 0.0, -centre / scale)
    at_zero[:, 0] = 1
    covariance = fits.root @ fits.root.transpose(0, 2, 1) if fits.robust is None else fits.robust
    coefficient, variance = fits.coefficients.copy(), np.diagonal(covariance, axis1=1, axis2=2).copy()
    coefficient[:, 0] = (at_zero * fits.coefficients).sum(axis=1)
    variance[:, 0] = np.einsum("gi,gij,gj->g", at_zero, covariance[:, :-1, :-1], at_zero)
    # A redundant term is left out of the model, so it doesn't make the others indefinite.
    directions = fits.unbounded * ~fits.is_redundant[:, :, None]
    unbounded = (directions != 0).any(axis=1)
    unbounded[:, 0] = (np.abs(np.einsum("gij,gj->gi", directions, at_zero)) > 1e-6).any(axis=1)
    error = np.sqrt(variance.clip(0))
    of_groups = {"_status": fits.status, "_log_spread": fits.log_spread, "_log_spread_error": error[:, -1]}
    of_terms = {"coefficient": coefficient / scale, "std_error": error[:, :-1] / scale}
    of_terms["_with_log_spread"] = covariance[:, :-1, -1] / scale
    of_terms |= {"_redundant": fits.is_redundant, "_unbounded": unbounded}
    frame = pl.DataFrame(
        {"_term": terms}
        | {name: values.ravel() for name, values in of_terms.items()}
        | {name: np.repeat(values, width) for name, values in (of_groups | {"loglik": fits.loglik}).items()}
    )
    group, own, other = np.nonzero(np.abs(np.tril(fits.redundant, -1)) > 1e-3)
    pairs = pl.DataFrame({"_term": terms[group * width + own], "_with": table["term"][terms[group * width + other]]})
    return frame.join(pairs.filter(other > 0).group_by("_term").agg("_with"), on="_term", how="left")


def effects_table(fitter: Fitter, batches: Sequence[pl.DataFrame]) -> pl.DataFrame:
    """A row for each term of every group, with its `status`, and its group's as `_fit`."""
    schema = _SCHEMA | dict.fromkeys(_NUMBERS, pl.Float64) | {"_with": pl.List(pl.String)}
    found = pl.concat([pl.DataFrame(schema=schema), *batches], how="diagonal_relaxed")
    terms = fitter.terms.table.with_columns(_term=pl.int_range(pl.len(), dtype=pl.Int64))
    terms = terms.join(found, on="_term", how="left", maintain_order="left")
    codes = terms["_status"].fill_null(pl.Series(fitter.terms.layout.spread(fitter.status), dtype=pl.Int64))
    terms = terms.with_columns(_fit=pl.Series([member.name for member in Status]).gather(codes))
    reasons = {
        "constant": col("_constant"),
        "no_failures": col("_never_failed"),
        "collinear": col("_redundant"),
        "no_maximum": col("_unbounded") & (col("_fit") == "ok"),
    }
    own = pl.coalesce(*(pl.when(holds).then(pl.lit(word)) for word, holds in reasons.items()), "_fit")
    terms = terms.with_columns(status=pl.when(col("_status").is_null()).then("_fit").otherwise(own))
    return terms.with_columns(
        pl.when(col("status") == "ok").then(col("coefficient", "std_error")),
        pl.when(col("_fit") == "ok").then(col("_log_spread", "_log_spread_error", "loglik")),
    )


def warn_of_terms(fitter: Fitter, tables: Sequence[pl.DataFrame]) -> None:
    """Name the terms that have no estimate in any of these tables. A group with no failure needs no explaining."""
    keys, groups = fitter.data.lives.keys, fitter.data.groups
    lost = pl.concat(tables).filter(col("_status").is_not_null() & (col("status") != "ok"))
    whole = (col("status") == col("_fit")).alias("whole")
    lost = lost.with_columns(whole).filter(~col("whole") | (col("_term") == col("_term").min().over("_group")))
    # An intercept that is lost with some other term is no news.
    lost = lost.filter(col("whole") | ~col("_term").is_in(pl.Series(fitter.terms.layout.starts).implode()))
    cause = pl.when("whole").then(pl.lit("whole")).otherwise("status").alias("cause")
    lost = lost.with_columns(cause).unique(["_term", "cause"], maintain_order=True).sort("_term", maintain_order=True)
    if lost.height:
        first = lost.filter(pl.int_range(pl.len()).over("cause") < _SHOWN)
        named = (groups[alias].gather(first["_group"]) for alias in keys.private)
        examples = first.select("cause", "term", "_with").with_columns(*named)
        UnestimatedTerms(keys, Counter(dict(lost["cause"].value_counts().rows())), examples).warn()


class UnestimatedTerms(Notice, code="unestimated_terms"):
    """How many terms, or `whole` groups, have no estimate for each cause, and the first of them."""

    keys: Keys
    counts: Counter[str]
    examples: pl.DataFrame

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
        examples = self.examples
        if self.keys.names:
            examples = examples.sort(self.keys.private, nulls_last=True, maintain_order=True)
        told = []
        for cause, sentence in sentences.items():
            rows = examples.filter(cause=cause).head(_SHOWN)
            places = first_of([self._named(rows[at]) for at in range(rows.height)], self.counts[cause])
            if cause == "whole":
                places = f" in {counted(self.counts[cause], 'group')} ({places})" * bool(self.keys.names)
            told += [sentence.format(places)] * bool(rows.height)
        return " ".join(told)

    def _named(self, row: pl.DataFrame) -> str:
        if row["cause"][0] == "whole":
            return self.keys.described(row)
        follows = f", which follows {listed(row['_with'][0], 4)}" if row["_with"][0] is not None else ""
        where = f" (for {self.keys.described(row)})" if self.keys.names else ""
        return repr(row["term"][0]) + (follows if row["cause"][0] == "collinear" else "") + where
