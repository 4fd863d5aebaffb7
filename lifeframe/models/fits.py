"""Reads a table of fits: from `mle()`, back from a file or a database, or typed by hand."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import polars as pl

from lifeframe.decisions.distribution import Distribution
from lifeframe.errors import BrokenRule, DataError, bad_rows, listed
from lifeframe.frames import Table
from lifeframe.lives.columns import read_numbers, read_words
from lifeframe.lives.gather import Arrays
from lifeframe.lives.keys import Keys
from lifeframe.numerics.families import FAMILIES, PARAMETERS, SCALE, Parameter
from lifeframe.numerics.poisson import failures_behind
from lifeframe.numerics.segments import Bools, Floats, Ints
from lifeframe.numerics.standards import special
from lifeframe.options import Confidence
from lifeframe.schemas._rules import REPAIRS
from lifeframe.selectors import is_blank, read_flags

STATUSES = ("ok", "no_failures", "no_maximum", "not_converged", "no_data")
GAMMA_BOUNDS = ("chi-square", "gamma-poisson", "gamma")
COVARIANCE = ("var_location", "var_log_spread", "covariance")
_ESTIMATES = (*(parameter.name for parameter in PARAMETERS), "mttf", "b10")
_ENDS = ("", "_lower", "_upper")
# Every other column of the table is a key.
_OWN = frozenset(
    {
        *(name + suffix for name in _ESTIMATES for suffix in _ENDS),
        *COVARIANCE,
        *("dist", "n", "failures", "skipped", "ttt", "claim_confidence", "loglik", "aicc", "best"),
        *("repair", "status", "confidence", "one_sided", "bounds"),
    }
)
_HOW = (
    "Start from the result of .life.mle(), or from a table of known parameters, such as "
    "pl.DataFrame({'shape': [2.5], 'scale': [1000.0]})."
)


@dataclass(frozen=True)
class Fits:
    """Fits in location-scale form, a row each, sorted by their keys.

    `frame` has the private keys; `dist`, `status`, `repair` (null if the table has none) and `best`; `location` and
    `spread`, null unless the status is ok; their covariance, null if unknown; `spread_upper`; `given`, true where the
    spread wasn't estimated; the table's own limits on the location, with their level, `tail` and `bounds`; the
    `events` behind a rate; and `row`, the position in `source`, the caller's table.
    """

    frame: pl.DataFrame
    keys: Keys
    source: pl.DataFrame

    def floats(self, name: str) -> Floats:
        return self.frame[name].cast(pl.Float64).to_numpy()

    def take(self, rows: Ints) -> Fits:
        return replace(self, frame=self.frame[rows])

    def repeated(self, values: Sequence[float] | Floats) -> tuple[Fits, Floats]:
        """Each fit once for each of the values, and the values beside them."""
        height = self.frame.height
        return self.take(np.repeat(np.arange(height), len(values))), np.tile(np.asarray(values), height)

    def families(self) -> Iterator[tuple[Distribution, Ints]]:
        """Each family's fits that are ok, and their positions."""
        location, spread = self.floats("location"), self.floats("spread")
        for dist, family in FAMILIES.items():
            rows = np.flatnonzero((self.frame["dist"] == dist).to_numpy() & ~np.isnan(location))
            if len(rows):
                yield Distribution(family, location[rows], spread[rows]), rows

    def map(self, names: Sequence[str], function: Callable[[Distribution, Ints], Sequence[Floats]]) -> Arrays:
        """Apply a function to each of `families`, and name its results. Fits that aren't ok get NaN."""
        results = np.full((len(names), self.frame.height), np.nan)
        with np.errstate(all="ignore"):
            for life, rows in self.families():
                results[:, rows] = function(life, rows)
        return dict(zip(names, results, strict=True))

    @property
    def has_covariance(self) -> Bools:
        return self.frame.select(pl.all_horizontal(pl.col(COVARIANCE).is_not_null())).to_series().to_numpy()

    def variance(self, by_location: Floats | float, by_log_spread: Floats, rows: Ints | slice = slice(None)) -> Floats:
        """The delta-method variance of a quantity with these derivatives."""
        location, spread, both = (self.floats(name)[rows] for name in COVARIANCE)
        total = by_location**2 * location + by_log_spread**2 * spread + 2 * by_location * by_log_spread * both
        return np.maximum(total, 0.0)

    def level(self, confidence: object, one_sided: object) -> Confidence:
        """The level asked for. What isn't given is that of the fits, where they agree."""

        def shared(name: str, default: object) -> object:
            values = self.frame[name].drop_nulls().unique()
            return values[0] if len(values) == 1 else default

        return Confidence.of(
            shared("confidence", 0.95) if confidence is None else confidence,
            shared("one_sided", False) if one_sided is None else one_sided,
        )

    def table(self, values: Mapping[str, Floats | pl.Series], *closing: pl.Expr) -> pl.DataFrame:
        """The public table: the keys, `dist`, the values, `status` and the closing columns."""
        columns = [pl.Series(name, value) for name, value in values.items()]
        result = self.frame.select(*self.keys.private, "dist", *columns, "status").with_columns(closing)
        return self.keys.finish(result)


class Breach(NamedTuple):
    """A rule about a table's values, a mask of the rows that break it, the caller's columns at fault, and the fix."""

    rule: str
    mask: pl.Series
    columns: list[pl.Series]
    fix: str


def read_fits(table: Table, not_keys: Sequence[str] = ()) -> Fits:
    """Check a table of fits. `not_keys` are columns with another use, such as costs."""
    cells = _Cells.of(table)
    fits = _fits(cells, not_keys)
    if cells.breaches:
        raise bad_rows(*cells.breaches[0])
    return fits


def broken_rules(table: Table) -> Iterator[Breach]:
    """The rules that `read_fits` would refuse this table by, with no warning. A cell that can't be read ends them.

    A fault that is not in particular rows, such as a missing column, raises its `LifeframeError`.
    """
    cells = _Cells.of(table)
    try:
        _fits(cells, ())
    except DataError as error:
        if (broken := BrokenRule.behind(error)) is None:
            raise
        mask = pl.int_range(cells.source.height, eager=True).is_in(broken.rows["row"].implode())
        cells.breaches.append(Breach(broken.rule, mask, [cells.source[n] for n in broken.rows.columns[1:]], broken.fix))
    yield from cells.breaches


def _fits(cells: _Cells, not_keys: Sequence[str]) -> Fits:
    source, dist = cells.source, _dists(cells)
    # A Weibull fit may be grouped by a column named `rate`. It then stands before `dist`, as keys do.
    used = {parameter.name for found in dist.unique() for parameter in FAMILIES[found].parameters}
    leading = source.columns[: source.columns.index(cells.names["dist"])] if "dist" in cells.names else []
    unused = {parameter.name for parameter in PARAMETERS} - used
    own = {name for role, name in cells.names.items() if not (role in unused and name in leading)}
    keys = Keys().plus(*(name for name in source.columns if name not in own and name not in not_keys))
    frame = pl.DataFrame(
        [
            *keys.columns(source),
            dist.alias("dist"),
            cells.words("repair", REPAIRS, "what a repair does"),
            cells.flags("best"),
            cells.flags("one_sided"),
            cells.bounds,
            cells.numbers("confidence"),
            *_parameters(cells, dist),
        ]
    ).with_row_index("row")
    return Fits(frame.sort([*keys.private, "row"], nulls_last=True), keys, source)


@dataclass(frozen=True)
class _Cells:
    """The caller's columns by their roles. One that is absent reads as nulls."""

    source: pl.DataFrame
    names: dict[str, str]
    breaches: list[Breach] = field(default_factory=list)

    @classmethod
    def of(cls, table: Table) -> _Cells:
        return cls(table.read(), {role: name for role in sorted(_OWN) if (name := table.get(role)) is not None})

    def column(self, role: str) -> pl.Series:
        if role in self.names:
            return self.source[self.names[role]]
        return pl.repeat(None, self.source.height, dtype=pl.String, eager=True).alias(role)

    def numbers(self, role: str) -> pl.Series:
        column = self.column(role)
        # A database may give a column with nothing in it any type.
        return read_numbers(column.cast(pl.Float64) if column.is_null().all() else column).fill_nan(None).alias(role)

    @property
    def bounds(self) -> pl.Series:
        return self.column("bounds").cast(pl.String).alias("bounds")

    def flags(self, role: str) -> pl.Series:
        return read_flags(self.column(role)).alias(role)

    def words(self, role: str, words: tuple[str, ...], meaning: str) -> pl.Series:
        column = self.column(role)
        if role not in self.names or column.is_empty():
            return column.cast(pl.String).alias(role)
        return read_words(column, words, meaning).alias(role)


def _dists(cells: _Cells) -> pl.Series:
    present = cells.names.keys()
    if "dist" in present:
        return cells.words("dist", tuple(FAMILIES), "which distribution the row's parameters belong to")
    if {"mu", "sigma"} <= present:
        raise DataError("A table with mu and sigma needs a column 'dist' that says 'normal' or 'lognormal'.")
    if "shape" in present or "scale" in present:
        return pl.repeat("weibull", cells.source.height, eager=True)
    if "rate" in present or "mttf" in present:
        return pl.repeat("exponential", cells.source.height, eager=True)
    raise DataError(f"This is not a table of fits: its columns are {listed(cells.source.columns)}. {_HOW}")


@np.errstate(all="ignore")
def _parameters(cells: _Cells, dist: pl.Series) -> list[pl.Series]:
    """`status`, and the columns of `Fits` that come from the parameters, their limits and their covariance."""
    status = cells.words("status", STATUSES, "whether the fit succeeded")
    # With a prior, a group that never failed still has a rate.
    from_prior = (status == "no_failures") & (cells.bounds == "gamma-poisson") & (dist == "exponential")
    status = status.scatter(from_prior.arg_true(), "ok")
    values = {of + end: np.full(len(dist), np.nan) for of in ("location", "log_spread") for end in _ENDS}
    for found in dist.unique().sort():
        parameters = FAMILIES[found].parameters
        if found == "exponential" and "rate" not in cells.names and "mttf" in cells.names:
            parameters = (replace(SCALE, name="mttf"),)
        if missing := [parameter.name for parameter in parameters if parameter.name not in cells.names]:
            raise DataError(f"The {found} fits need {listed(missing)}, but have {listed(cells.source.columns)}.")
        # With no status to say so, a row of empty parameters is a fit that failed.
        empty = pl.select(pl.all_horizontal(is_blank(cells.column(p.name)) for p in parameters)).to_series()
        rows = (dist == found) & (status == "ok").fill_null(True) & ~(status.is_null() & empty)
        values["log_spread"][rows.to_numpy()] = 0.0
        for parameter in parameters:
            _require_valid(cells, parameter, rows)
            for end, mirrored in zip(_ENDS, ("", "_upper", "_lower"), strict=True):
                with np.errstate(all="ignore"):
                    array = parameter.inverse(cells.numbers(parameter.name + end).to_numpy())
                np.copyto(values[parameter.of + (end if parameter.rising else mirrored)], array, where=rows.to_numpy())
    ok = ~np.isnan(values["location"])
    values |= _evidence(cells, values)
    covariance, given = _covariance(cells, (dist == "exponential").to_numpy(), values, pl.Series(ok))
    status = status.fill_null(pl.Series(["no_data", "ok"]).gather(ok.astype(np.intp)))
    spreads = {"spread" + end: np.exp(values.pop("log_spread" + end)) for end in _ENDS}
    floats = [pl.Series(name, array, nan_to_null=True) for name, array in (values | spreads | covariance).items()]
    return [status, pl.Series("given", given), *floats]


@np.errstate(all="ignore")
def _evidence(cells: _Cells, values: Arrays) -> Arrays:
    """The `tail` beyond each of the table's limits, and the `events` that a rate with gamma limits rests on.

    After a prior, `pool()` or `shrink()` that isn't the row's own `failures`. The lower limit on the rate tells it.
    """
    risk = 1 - cells.numbers("confidence").to_numpy()
    tail = np.where(cells.flags("one_sided").fill_null(False).to_numpy(), risk, risk / 2)
    gamma = cells.bounds.is_in(GAMMA_BOUNDS).fill_null(False).to_numpy()
    borrowed = gamma & (cells.bounds != "chi-square").fill_null(False).to_numpy()
    failures = cells.numbers("failures").to_numpy()
    events = np.where((failures > 0) & ~borrowed, failures, np.nan)
    ratio = np.exp((values["location"] - values["location_upper"]) / np.exp(values["log_spread"]))
    explained = np.isclose(special().gammainc(events, events * ratio), tail, rtol=1e-9, atol=0)
    other = gamma & (ratio > 0) & (ratio < 1) & (tail > 0) & ~explained
    events[other] = failures_behind(ratio[other], tail[other])
    return {"tail": tail, "events": events}


def _require_valid(cells: _Cells, parameter: Parameter, rows: pl.Series) -> None:
    values, column = cells.numbers(parameter.name), cells.column(parameter.name)
    valid = values.is_finite() & (values > 0) if parameter.positive else values.is_finite()
    if (bad := rows & ~valid.fill_null(False)).any():
        rule = f"Column {column.name!r} must hold a finite number{' above 0' if parameter.positive else ''}"
        cells.breaches.append(Breach(rule, bad, [column], "Correct these fits, or filter them out."))


def _covariance(cells: _Cells, exponential: Bools, values: Arrays, ok: pl.Series) -> tuple[Arrays, Bools]:
    """The covariance, with zeros for a spread that was given, and where it was."""
    location, spread, both = (cells.numbers(name).to_numpy() for name in COVARIANCE)
    with np.errstate(all="ignore"):
        # The margin allows for figures that a spreadsheet has rounded.
        impossible = (location < 0) | (spread < 0) | (both**2 > 1.01 * location * spread)
        if (bad := ok & pl.Series(impossible)).any():
            shown = [cells.column(name) for name in COVARIANCE]
            cells.breaches.append(Breach("The fits' variances must form a covariance matrix", bad, shown, _HOW))
        given = exponential | (values["log_spread_lower"] == values["log_spread_upper"])
        # A constant rate from `ttt_bounds()` has no variance beside it, but that of its logarithm is 1 / events.
        location = np.where(np.isnan(location) & exponential, 1 / values["events"], location)
    arrays = (location, np.where(given, 0.0, spread), np.where(given, 0.0, both))
    return dict(zip(COVARIANCE, arrays, strict=True)), given
