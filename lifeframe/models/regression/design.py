"""Each group's terms, and the design matrix that turns covariates into them.

A group has its own categories, references and scales, so that its result doesn't depend on the other groups.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from lifeframe.errors import DataError, arg, call, listed
from lifeframe.models.regression.covariates import Covariate, RegressionData
from lifeframe.numerics.scans import owners
from lifeframe.numerics.segments import Bools, Floats, Ints, Segments

MOST_CATEGORIES = 200
# So many categories, of one life each, are names.
FEWEST_NAMES = 20
# Numbers that differ by less than this share of their size differ by rounding.
SAME = 1e-12
# A number is wild when its distance from all the others is so many times their range.
WILD = 10


class Design:
    """A sparse matrix with a row per life, and `width` columns for each group. A row has an entry per covariate."""

    def __init__(self, segments: Segments, width: int, columns: Ints, values: Floats) -> None:
        from scipy.sparse import csr_array  # slow to import

        self.segments, self.width, self.columns, self.values = segments, width, columns, values
        self.places = columns + (owners(segments) * width)[:, None]
        starts = np.arange(segments.rows + 1) * columns.shape[1]
        self.matrix: Any = csr_array(
            (values.ravel(), self.places.ravel(), starts), shape=(segments.rows, len(segments) * width)
        )

    def take(self, segments: Segments, rows: Ints) -> Design:
        return Design(segments, self.width, self.columns[rows], self.values[rows])

    def times(self, coefficients: Floats) -> Floats:
        """Each row's x · β, from a β for each group."""
        return np.asarray(self.matrix @ coefficients.ravel())

    def sums(self, weights: Floats) -> Floats:
        """Σ weight × x for each group."""
        return np.asarray(weights @ self.matrix).reshape(-1, self.width)

    def products(self, weights: Floats) -> Floats:
        """Σ weight × x xᵀ for each group. Its cost grows with the covariates, and not with their categories."""
        half = np.zeros(len(self.segments) * self.width**2)
        places, columns, values = (np.ascontiguousarray(each.T) for each in (self.places, self.columns, self.values))
        for first in range(len(values)):
            weighted, start = weights * values[first], places[first] * self.width
            for second in range(first + 1):
                sums = np.bincount(start + columns[second], weighted * values[second], len(half))
                half += sums / 2 if second == first else sums
        matrices = half.reshape(-1, self.width, self.width)
        return matrices + matrices.transpose(0, 2, 1)


@dataclass(frozen=True)
class Coded:
    """One covariate's entry in some rows.

    Attributes:
        column: Its place among the group's terms.
        unknown: The cell is empty, or has a category that the group doesn't.
        never_failed: No life of its category failed.
        outside: A number lies beyond those of the group.
    """

    column: Ints
    value: Floats
    unknown: Bools
    never_failed: Bools
    outside: Bools


class NumberCoding:
    """One term: the number, measured from the failures' mean in their standard deviations.

    The failures carry the information, so one wild value among the suspensions doesn't spoil the scale.
    """

    def __init__(self, covariate: Covariate, data: RegressionData, values: Floats) -> None:
        sample, segments, self.name = data.sample, data.sample.segments, covariate.name
        self.widths = np.ones(len(segments), np.intp)
        self.low, self.high = segments.min(values), segments.max(values)
        failures = segments.sum(sample.failed)
        self.centre = np.where(failures > 0, segments.sum(values * sample.failed) / failures, self.low)
        span = self.high - self.low
        self.rounding = SAME * np.maximum(np.abs(self.low), np.abs(self.high))
        self.constant = ~(span > self.rounding)
        shares = (values - segments.spread(self.centre)) / segments.spread(span)
        deviation = span * np.sqrt(segments.sum(shares**2 * sample.failed) / failures)
        self.scale = np.where(self.constant, 1.0, np.where(deviation > self.rounding, deviation, span))
        above, below = values > segments.spread(self.low), values < segments.spread(self.high)
        # The range of the others, without the lowest number and without the highest.
        rest = np.array(
            [
                self.high - segments.min(np.where(above, values, np.inf)),
                segments.max(np.where(below, values, -np.inf)) - self.low,
            ]
        )
        self.wild = np.select(list((rest > self.rounding) & (span - rest > WILD * rest)), [self.low, self.high], np.nan)
        self.assets = np.full(len(segments), np.nan)
        if data.assets is not None:
            # A column of 0 and 1 compares two sets of assets, just as a category does.
            group = owners(segments)
            self.assets = np.minimum(*(distinct_in(group[at], data.assets[at], len(segments)) for at in (above, below)))

    def terms(self) -> pl.DataFrame:
        columns = {"_group": np.arange(len(self.widths)), "_centre": self.centre, "_scale": self.scale}
        columns |= {"_constant": self.constant, "_wild": self.wild, "_assets": self.assets}
        return pl.DataFrame(columns).with_columns(term=pl.lit(self.name))

    def coded(self, group: Ints, values: Floats) -> Coded:
        margin = self.rounding[group]
        outside = (values < self.low[group] - margin) | (values > self.high[group] + margin)
        value = np.where(self.constant[group], outside, (values - self.centre[group]) / self.scale[group])
        unknown = np.isnan(values)
        return Coded(np.zeros_like(group), np.where(unknown, 0.0, value), unknown, np.zeros_like(unknown), outside)


class CategoryCoding:
    """A term for each category but the reference: the commonest of those with a failure, and in a tie the first.

    A reference with no failure would leave every other category without a finite effect.
    """

    def __init__(self, covariate: Covariate, labels: pl.Series, data: RegressionData, codes: Floats) -> None:
        sample, self.name, self.labels = data.sample, covariate.name, labels
        self.stride = len(labels) + 1
        # A cell is a category within a group.
        self.cells, cell = np.unique(owners(sample.segments) * self.stride + codes.astype(np.intp), return_inverse=True)
        self.group = self.cells // self.stride
        layout = Segments(np.bincount(self.group, minlength=len(sample.segments)))
        self._refuse_names(layout.sizes, sample.units)
        self.never_failed = np.bincount(cell, sample.failed, len(self.cells)) == 0
        # Single precision, so that the order of a sum of fractional counts can't settle a tie.
        units = np.bincount(cell, sample.count, len(self.cells)).astype(np.float32)
        order = np.lexsort((-units, self.never_failed, self.group))
        self.reference = order[layout.starts[self.group]]
        place = np.arange(len(self.cells))
        self.is_reference, self.alone = place == self.reference, layout.sizes[self.group] == 1
        self.column = np.where(self.is_reference, 0, place - layout.starts[self.group] - (place > self.reference))
        self.empty, self.widths = np.flatnonzero(layout.sizes == 0), np.maximum(layout.sizes - 1, 1)
        self.assets = np.full(len(self.cells), np.nan)
        if data.assets is not None:
            self.assets = distinct_in(cell, data.assets, len(self.cells))

    def _refuse_names(self, categories: Ints, units: Floats) -> None:
        if not ((categories > MOST_CATEGORIES) | ((categories > FEWEST_NAMES) & (categories == units))).any():
            return
        numbers = self.labels.str.strip_chars().cast(pl.Float64, strict=False).is_not_null()
        fix = (
            f"If it names the item, it belongs in {arg('asset')} of {call('regress')}. Otherwise merge its rare values."
        )
        if 2 * numbers.sum() > len(numbers):
            others = f", once {listed(self.labels.filter(~numbers), 3)} is dealt with" * (not numbers.all())
            fix += f" If its text stands for amounts, convert it to numbers{others}."
        raise DataError(
            f"The covariate {self.name!r} has too many categories: over {MOST_CATEGORIES} in a group, or one for each "
            f"life. Every value of a text needs a coefficient of its own. {fix}"
        )

    def terms(self) -> pl.DataFrame:
        """A group with one category, or with none, keeps a term, to say that the covariate is constant."""
        labels = self.labels.gather(self.cells % self.stride)
        cells = pl.DataFrame(
            {
                "_group": self.group,
                "_label": labels,
                "reference": labels.gather(self.reference),
                "_constant": self.alone,
                "_never_failed": self.never_failed,
                "_assets": np.minimum(self.assets, self.assets[self.reference]),
            }
        ).filter(~self.is_reference | self.alone)
        named = (
            pl.when("_constant")
            .then(pl.lit(self.name))
            .otherwise(pl.concat_str(pl.lit(self.name), "_label", separator="="))
        )
        cells = pl.concat([cells, pl.DataFrame({"_group": self.empty}).with_columns(_constant=True)], how="diagonal")
        return cells.with_columns(term=named).drop("_label")

    def coded(self, group: Ints, values: Floats) -> Coded:
        wanted = group * self.stride + np.where(values >= 0, values, self.stride - 1).astype(np.intp)
        cell = np.searchsorted(self.cells, wanted)
        known = np.append(self.cells, -1)[cell] == wanted
        column, is_term, never_failed = (
            np.append(each, each.dtype.type(0))[cell] for each in (self.column, ~self.is_reference, self.never_failed)
        )
        return Coded(column * known, (is_term & known) * 1.0, ~known, never_failed & known, np.zeros_like(known))


def distinct_in(owner: Ints, items: Ints, owners_in_all: int) -> Floats:
    """How many different items each owner has."""
    pairs = pl.DataFrame({"owner": owner, "item": items}).unique()
    return np.bincount(pairs["owner"].to_numpy(), minlength=owners_in_all).astype(float)


@dataclass(frozen=True)
class Entries:
    """Rows of the design, with a column for the intercept and for each covariate. The flags are as in `Coded`."""

    columns: Ints
    values: Floats
    unknown: Bools
    never_failed: Bools
    outside: Bools


class Terms:
    """The terms of every group: the intercept, and then each covariate's.

    Attributes:
        layout: How many each group has.
        table: A row for each: `_group`, `term`, `reference`, a number's `_centre`, `_scale` and any `_wild` value,
            `_constant`, `_never_failed`, and `_assets`, which is the fewest items on either side of its comparison.
    """

    @np.errstate(all="ignore")
    def __init__(self, data: RegressionData) -> None:
        self.codings = [
            NumberCoding(each, data, values) if each.labels is None else CategoryCoding(each, each.labels, data, values)
            for each, values in zip(data.covariates, data.values, strict=True)
        ]
        groups = len(data.sample.segments)
        ends = np.cumsum([np.ones(groups, np.intp), *(coding.widths for coding in self.codings)], axis=0)
        self.first_columns, self.layout = ends[:-1], Segments(ends[-1])
        defaults = {"_centre": 0.0, "_scale": 1.0, "_constant": False, "_never_failed": False}
        defaults |= {"_assets": np.nan, "_wild": np.nan}
        intercepts = pl.DataFrame({"_group": np.arange(groups)}).with_columns(
            term=pl.lit("intercept"), reference=pl.lit(None, pl.String), **defaults
        )
        table = pl.concat([intercepts, *(coding.terms() for coding in self.codings)], how="diagonal")
        filled = (pl.col(name).fill_null(value) for name, value in defaults.items())
        self.table = table.with_columns(filled).sort("_group", maintain_order=True)

    @np.errstate(all="ignore")
    def entries(self, group: Ints, values: Sequence[Floats]) -> Entries:
        """For rows of these groups, which have these values of the covariates."""
        coded = [coding.coded(group, own) for coding, own in zip(self.codings, values, strict=True)]
        columns = (first[group] + each.column for first, each in zip(self.first_columns, coded, strict=True))
        return Entries(
            np.stack([np.zeros_like(group), *columns], axis=1),
            np.stack([np.ones(len(group)), *(each.value for each in coded)], axis=1),
            np.logical_or.reduce([each.unknown for each in coded]),
            np.logical_or.reduce([each.never_failed for each in coded]),
            np.logical_or.reduce([each.outside for each in coded]),
        )
