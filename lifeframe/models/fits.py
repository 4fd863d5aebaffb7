"""Reads a table of fits: from `mle()`, back from a file or a database, or typed by hand."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import polars as pl

from lifeframe.errors import BrokenRule, DataError, Notice, arg, bad_rows, call, listed, phrased
from lifeframe.frames import Table, unnamed
from lifeframe.lives.columns import read_numbers, read_words
from lifeframe.lives.gather import Arrays
from lifeframe.lives.keys import Keys
from lifeframe.lives.result_columns import floats
from lifeframe.lives.rules import REPAIRS
from lifeframe.models.ages import age_columns, read_ages
from lifeframe.models.by_mode import mark_column
from lifeframe.models.fit_columns import (
    ENDS,
    GAMMA_BOUNDS,
    LIKE_PARAMETERS,
    NEVER_KEYS,
    STATUSES,
    USUAL_PARAMETERS,
    IgnoredParameter,
    columns_of,
    diagnosis_columns,
    in_column_order,
)
from lifeframe.models.location_scale import SCALE, is_location_scale
from lifeframe.models.model import FAMILIES, Model, Parameter
from lifeframe.models.shared_errors import read_shared, regression_columns
from lifeframe.numerics.poisson import extra_behind, failures_behind, rate_limits
from lifeframe.numerics.segments import Bools, Floats, Ints
from lifeframe.options import Confidence
from lifeframe.selectors import is_blank, read_flags

# Each family in a table, and a mask of its rows.
FamilyRows = dict[type[Model], Bools]
# Some results for the fits of one family, which are at these positions.
Evaluation = Callable[[Model, Ints], Sequence[Floats]]


@dataclass(frozen=True)
class Fits:
    """Fits of any families, a row each, sorted by their keys.

    Attributes:
        frame: The private keys; `dist`, `status`, `repair` (null if the table has none), `best` and `wears_out`; the
            table's level and `bounds`; what `read_ages` and `read_shared` give; the `evidence` of a fit with one
            parameter; and `row`, the position in `source`, the caller's table.
        coordinates: Each fit's, NaN unless its status is ok. Zeros pad those of a family with fewer than others.
        covariance: Their matrix, NaN where it is unknown.
    """

    frame: pl.DataFrame
    keys: Keys
    source: pl.DataFrame
    coordinates: Floats
    covariance: Floats

    @property
    def error_groups(self) -> pl.Series:
        """The regression that each fit is a row of, or null."""
        none = pl.repeat(None, self.frame.height, dtype=pl.String, eager=True).alias("error_group")
        return self.frame.get_column("error_group", default=none)

    def take(self, rows: Ints) -> Fits:
        return Fits(self.frame[rows], self.keys, self.source, self.coordinates[rows], self.covariance[rows])

    def repeated(self, values: Sequence[float] | Floats) -> tuple[Fits, Floats]:
        """Each fit once for each of the values, and the values beside them."""
        height = self.frame.height
        return self.take(np.repeat(np.arange(height), len(values))), np.tile(np.asarray(values), height)

    def models(self) -> Iterator[tuple[Model, Ints]]:
        """Each family's fits that are ok, and their positions."""
        ok = ~np.isnan(self.coordinates[:, 0])
        for dist, family in FAMILIES.items():
            rows, size = np.flatnonzero((self.frame["dist"] == dist).to_numpy() & ok), len(family.parameters)
            if len(rows):
                yield family([x[rows] for x in self.coordinates.T[:size]], self.covariance[rows, :size, :size]), rows

    @np.errstate(all="ignore")
    def map(self, names: Sequence[str], function: Evaluation) -> Arrays:
        """Apply a function to each of `models`, and name its results. Fits that aren't ok get NaN."""
        results = np.full((len(names), self.frame.height), np.nan)
        for life, rows in self.models():
            results[:, rows] = function(life, rows)
        return dict(zip(names, results, strict=True))

    def level(self, confidence: object, one_sided: object) -> Confidence:
        """The level asked for. What isn't given is that of the fits, where they agree."""

        def shared(name: str, default: object) -> object:
            values = self.frame[name].drop_nulls().unique()
            return values[0] if len(values) == 1 else default

        return Confidence.of(
            shared("confidence", 0.95) if confidence is None else confidence,
            shared("one_sided", False) if one_sided is None else one_sided,
        )

    @np.errstate(all="ignore")
    def pass_limits_on(self, level: Confidence, quantity: Evaluation, shortest: Floats, longest: Floats) -> pl.Expr:
        """Where a fit has one free parameter and better limits on it than Wald's, use those. Give each row's `bounds`.

        Everything is monotone in that parameter, so the quantity at its limits is written over the two arrays.
        """
        tail, events, lower, upper = floats(self.frame, "tail", "events", "location_lower", "location_upper")
        stated = (np.abs(tail / level.tail - 1) < 1e-6) & ~np.isnan(lower + upper)
        redone = ~stated & self.frame["bounds"].is_in(GAMMA_BOUNDS).fill_null(False).to_numpy() & (events > 0)
        ends = np.where(stated, [lower, upper], np.nan)
        if redone.any():
            # scale^shape is a total over the failures, as an exponential mean is.
            location, spread, events = self.coordinates[redone, 0], np.exp(self.coordinates[redone, 1]), events[redone]
            ratio = np.exp((location - lower[redone]) / spread)
            extra = np.where(np.isfinite(ratio + tail[redone]), extra_behind(events, ratio, tail[redone]), 1.0)
            ends[:, redone] = location - spread * np.log(rate_limits(events, events, level.tail, extra)[::-1])
        exact = stated | redone
        for end, limit in zip(ends, (shortest, longest), strict=True) if exact.any() else ():
            moved = replace(self, coordinates=np.c_[end, self.coordinates[:, 1:]])
            np.copyto(limit, moved.map(["limit"], quantity)["limit"], where=exact)
        return pl.when(pl.Series(exact)).then(pl.col("bounds").fill_null("wald")).otherwise(pl.lit("wald"))

    def table(self, values: Mapping[str, Floats | pl.Series], *closing: pl.Expr | str) -> pl.DataFrame:
        """The public table: the keys, `dist`, the values, and the closing columns, of which `status` is the first."""
        columns = [pl.Series(name, value) for name, value in values.items()]
        return self.keys.restored(self.frame.select(*self.keys.private, "dist", *columns, *closing))


class Breach(NamedTuple):
    """A rule about a table's values, a mask of the rows that break it, the caller's columns at fault, and the fix."""

    rule: str
    mask: pl.Series
    columns: list[pl.Series]
    fix: str


def read_fits(table: Table, not_keys: Sequence[str] = ()) -> Fits:
    """Check a table of fits. `not_keys` are columns with another use, such as costs."""
    reader = _FitsReader(table)
    fits = reader.fits(not_keys)
    if reader.breaches:
        raise bad_rows(*reader.breaches[0])
    for notice in reader.notices:
        notice.warn()
    return fits


def broken_rules(table: Table) -> Iterator[Breach]:
    """The rules that `read_fits` would refuse this table by, with no warning. A cell that can't be read ends them.

    A fault that is not in particular rows, such as a missing column, raises its `LifeframeError`.
    """
    reader = _FitsReader(table)
    try:
        reader.fits(())
    except DataError as error:
        if (broken := BrokenRule.behind(error)) is None:
            raise
        mask = pl.int_range(reader.source.height, eager=True).is_in(broken.rows["row"].implode())
        reader.breaches.append(Breach(broken.rule, mask, [reader.source[broken.rows.columns[1]]], broken.fix))
    yield from reader.breaches


def _where_to_start() -> str:
    return phrased(
        python="Start from the result of .life.mle(), or from a table of known parameters, such as "
        "pl.DataFrame({'shape': [2.5], 'scale': [1000.0]}).",
        job=f"Name a table made by {call('mle')} in {arg('from')}, or start from one with the columns shape and scale.",
    )


class _FitsReader:
    """Reads the caller's columns by their roles, and keeps what is wrong with them. An absent one reads as nulls."""

    def __init__(self, table: Table) -> None:
        self.source = table.read()
        self.of_families = set().union(*map(columns_of, FAMILIES.values()))
        roles = sorted({*NEVER_KEYS, *LIKE_PARAMETERS, *self.of_families})
        self.names = {role: name for role in roles if (name := table.get(role)) is not None}
        self.ages, self.of_regression = age_columns(table.names), regression_columns(table.names)
        self.breaches: list[Breach] = []
        self.notices: list[Notice] = []

    def column(self, role: str) -> pl.Series:
        if role in self.names:
            return self.source[self.names[role]]
        return pl.Series(role, dtype=pl.String).extend_constant(None, self.source.height)

    def numbers(self, role: str, rows: Bools | None = None) -> Floats:
        """NaN for an empty cell. Where a role may be a key, only the `rows` that use it need hold numbers."""
        # A database may give a column with nothing in it any type.
        if role not in self.names or (column := self.column(role)).null_count() == len(column):
            return np.full(self.source.height, np.nan)
        if rows is not None and role not in NEVER_KEYS and role not in USUAL_PARAMETERS:
            column = _only(column, rows)
        return read_numbers(column).to_numpy()

    def words(self, role: str, words: tuple[str, ...], meaning: str) -> pl.Series:
        column = self.column(role)
        known = role in self.names and not column.is_empty()
        return (read_words(column, words, meaning) if known else column.cast(pl.String)).alias(role)

    def require(self, rule: str, bad: Bools, roles: Sequence[str], fix: str) -> None:
        if bad.any():
            self.breaches.append(Breach(rule, pl.Series(bad), [self.column(role) for role in roles], fix))

    @np.errstate(all="ignore")
    def fits(self, not_keys: Sequence[str]) -> Fits:
        dist = self.dists()
        families = {FAMILIES[name]: (dist == name).to_numpy() for name in sorted(dist.unique())}
        not_keys = [*not_keys, *self.ages.values(), *self.of_regression.values(), *mark_column(self.source)]
        not_keys += diagnosis_columns(self.source.columns)
        key_columns = pl.DataFrame(list(self.key_columns(families, not_keys)))
        keys = Keys().plus(*key_columns.columns)
        frame = pl.DataFrame(
            [
                *keys.columns(key_columns),
                dist.alias("dist"),
                self.words("repair", REPAIRS, "what a repair does"),
                *(read_flags(self.column(role)).alias(role) for role in ("best", "one_sided")),
                self.column("bounds").cast(pl.String).alias("bounds"),
                pl.Series("confidence", self.numbers("confidence"), nan_to_null=True),
                *read_ages(self.source, self.ages),
                *read_shared(self.source, self.of_regression),
            ]
        )
        status = self.words("status", STATUSES, "whether the fit succeeded")
        # With a prior, a group that never failed still has a rate.
        from_prior = (status == "no_failures") & (frame["bounds"] == "gamma-poisson") & (dist == "exponential")
        status = status.scatter(from_prior.arg_true(), "ok")

        width = max([2, *(len(family.parameters) for family in families)])
        # Each fit's coordinates, and theirs at the lower and at the upper limits.
        ends, covariance = np.zeros((3, len(dist), width)), np.zeros((len(dist), width, width))
        ends[:, :, 0], margin, one_free = np.nan, np.full(len(dist), np.nan), np.zeros(len(dist), bool)
        for family, among in families.items():
            size, (rows, found) = len(family.parameters), self.coordinates(family, among, status)
            # A parameter whose limits are equal was given, and not estimated.
            given = found[1] == found[2]
            if is_location_scale(family):
                given[:, 0], one_free[rows] = False, given[:, 1:].all(axis=1)
            ends[:, rows, :size], covariance[rows, :size, :size] = found, self.covariance(family, rows, given)
            limits = {
                p.name + end: np.where(given[:, at], np.nan, p.value(found[side, :, at]))
                for at, p in enumerate(family.parameters)
                for side, end in zip((2, 1) if p.reciprocal else (1, 2), ENDS[1:], strict=True)
            }
            margin[rows] = family.wear_out_margin(limits)
        evidence = self.evidence(frame, np.where(one_free, ends[:, :, 0], np.nan), np.exp(ends[0, :, 1]))
        # A constant rate from `ttt_bounds()` has no variance beside it, but that of its logarithm is 1 / events.
        bare = np.isnan(covariance[:, 0, 0]) & (dist == "exponential").to_numpy()
        covariance[bare, 0, 0] = 1 / evidence["events"][bare]
        fitted = pl.Series(["no_data", "ok"]).gather((~np.isnan(ends[0, :, 0])).astype(np.intp))
        wears_out = (pl.Series("wears_out", margin, nan_to_null=True) > 0).alias("wears_out")
        frame = frame.hstack([status.fill_null(fitted), wears_out, *map(pl.Series, evidence, evidence.values())])
        frame = frame.with_row_index("row").sort([*keys.private, "row"], nulls_last=True)
        order = frame["row"].to_numpy()
        return Fits(frame, keys, self.source, ends[0, order], covariance[order])

    def dists(self) -> pl.Series:
        present = self.names.keys()
        if "dist" in present:
            return self.words("dist", tuple(FAMILIES), "which distribution the row's parameters belong to")
        if {"mu", "sigma"} <= present:
            raise DataError("A table with mu and sigma needs a column 'dist' that says 'normal' or 'lognormal'.")
        if not {"shape", "scale", "rate", "mttf"} & present:
            columns = listed(self.source.columns)
            raise DataError(f"This is not a table of fits: its columns are {columns}. {_where_to_start()}")
        return pl.repeat("weibull" if {"shape", "scale"} & present else "exponential", self.source.height, eager=True)

    def key_columns(self, families: FamilyRows, not_keys: Sequence[str]) -> Iterator[pl.Series]:
        """Every column that is no part of the fits. One that is a part of only some is a key of the others."""
        roles = {name: role for role, name in self.names.items()}
        after_dist = False
        for column in self.source:
            role = roles.get(column.name)
            after_dist |= role == "dist"
            if role in NEVER_KEYS or column.name in not_keys:
                continue
            if role is None:
                yield column
                continue
            used = np.zeros(len(column), bool)
            for family, rows in families.items():
                used |= rows & (role in columns_of(family))
            if role in USUAL_PARAMETERS and "dist" in self.names and not (after_dist or used.any()):
                yield column  # a Weibull fit may be grouped by a column named `rate`
                continue
            stray = ~used if used.all() else ~used & ~is_blank(column).to_numpy()
            if stray.any():
                self.note_ignored(role, _only(column, stray), families)
            # Filtering a table of several families leaves the others' columns behind, empty.
            left_behind = role in self.of_families and after_dist
            if role not in USUAL_PARAMETERS and (stray.any() or not (used.any() or left_behind)):
                yield _only(column, ~used)

    def note_ignored(self, role: str, values: pl.Series, families: FamilyRows) -> None:
        """Warn of numbers that look like a parameter's. Words can only be labels."""
        having_it = tuple(name for name, family in FAMILIES.items() if role in (p.name for p in family.parameters))
        if (having_it or role in LIKE_PARAMETERS) and not (values.dtype.is_nested() or values.dtype == pl.Object):
            text = unnamed(values).cast(pl.String, strict=False).str.strip_chars()
            for row in text.cast(pl.Float64, strict=False).is_not_null().arg_true()[:1]:
                dist = next(family.name for family, rows in families.items() if rows[row])
                self.notices.append(IgnoredParameter(values.name, dist, text[row], having_it))

    def coordinates(self, family: type[Model], among: Bools, status: pl.Series) -> tuple[Bools, Floats]:
        """The family's rows that are fits, and their coordinates at each of `ENDS`."""
        parameters: Sequence[Parameter] = family.parameters
        if family.name == "exponential" and "rate" not in self.names and "mttf" in self.names:
            parameters = (replace(SCALE, name="mttf"),)
        if missing := in_column_order([p.name for p in parameters if p.name not in self.names]):
            raise DataError(f"The {family.name} fits need {listed(missing)}, but have {listed(self.source.columns)}.")
        values = np.array([[self.numbers(p.name + end, among) for end in ENDS] for p in parameters])
        # With no status to say so, a row of empty parameters is a fit that failed.
        rows = among & (status == "ok").fill_null(pl.Series(~np.isnan(values[:, 0]).all(axis=0))).to_numpy()
        found = []
        for parameter, own in zip(parameters, values, strict=True):
            coordinates = parameter.coordinate(own[[0, 2, 1]] if parameter.reciprocal else own)
            found.append(coordinates[:, rows])
            limits = {"above": parameter.above, "below": parameter.below}
            within = " and".join(f" {word} {limit:g}" for word, limit in limits.items() if limit is not None)
            rule = f"Column {self.names[parameter.name]!r} must hold a finite number{within}"
            bad = rows & ~np.isfinite(coordinates[0])
            self.require(rule, bad, [parameter.name], "Correct these fits, or filter them out.")
        return rows, np.stack(found, axis=-1)

    def covariance(self, family: type[Model], rows: Bools, given: Bools) -> Floats:
        """The matrix of each of these rows, with zeros for the parameters that were given."""
        columns = family.covariance_columns()
        matrix = np.empty((*given.shape, given.shape[1]))
        for name, (first, second) in columns.items():
            matrix[:, first, second] = matrix[:, second, first] = self.numbers(name, rows)[rows]
        variances = np.diagonal(matrix, axis1=1, axis2=2)
        products = variances[:, :, None] * variances[:, None, :]
        # The margins allow for figures that a spreadsheet has rounded.
        impossible = (variances < 0).any(axis=1) | (matrix**2 > 1.01 * products).any(axis=(1, 2))
        if given.shape[1] > 2:
            correlations = np.nan_to_num(matrix / np.sqrt(products), posinf=0, neginf=0)
            impossible |= (np.linalg.eigvalsh(correlations)[:, 0] < -0.01) & ~np.isnan(matrix).any(axis=(1, 2))
        bad = rows.copy()
        bad[rows] = impossible
        self.require("The fits' variances must form a covariance matrix", bad, list(columns), _where_to_start())
        return np.where(given[:, :, None] | given[:, None, :], 0.0, matrix)

    def evidence(self, frame: pl.DataFrame, locations: Floats, spread: Floats) -> Arrays:
        """For fits of a location alone: its limits, the `tail` beyond each, and the `events` that gamma limits rest on.

        After a prior, `asset=`, `pool()` or `shrink()` that isn't the row's `failures`. Its rate's lower limit tells.
        """
        location, lower, upper = locations
        risk = 1 - frame["confidence"].to_numpy()
        tail = np.where(frame["one_sided"].fill_null(False).to_numpy(), risk, risk / 2)
        gamma = frame["bounds"].is_in(GAMMA_BOUNDS).fill_null(False).to_numpy()
        borrowed = gamma & (frame["bounds"] != "chi-square").fill_null(False).to_numpy()
        failures = self.numbers("failures")
        events = np.where((failures > 0) & ~borrowed & ~np.isnan(location), failures, np.nan)
        ratio = np.exp((location - upper) / spread)
        implied = gamma & (ratio > 0) & (ratio < 1) & (tail > 0)
        events[implied] = failures_behind(ratio[implied], tail[implied], events[implied])
        return {"location_lower": lower, "location_upper": upper, "tail": tail, "events": events}


def _only(column: pl.Series, rows: Bools) -> pl.Series:
    """The column with nulls in all other rows."""
    return column if rows.all() else column.gather(pl.Series(np.arange(len(rows))).scatter(np.flatnonzero(~rows), None))
