"""Finds the fit that applies to each life."""

from __future__ import annotations

import numpy as np
import polars as pl

from lifeframe.errors import DataError, Notice, arg, call, counted, listed, merged_by, phrased
from lifeframe.frames import Table, unnamed
from lifeframe.lives.checked import Lives, is_mode_name
from lifeframe.lives.columns import added_column
from lifeframe.lives.keys import as_key
from lifeframe.models.ages import age_columns
from lifeframe.models.fits import Fits
from lifeframe.selectors import is_text

_UNDECIDED = ((pl.col("status") == "ok").sum() > 1) & (pl.col("best").sum() != 1)
# With fewer running lives or failures than this, a key's nulls could fall on the running ones by chance.
_ENOUGH_ROWS = 5
# The share of a number that single precision, or a spreadsheet, may lose.
_ROUNDING = 2e-7


def shared_keys(fits: Fits, table: Table) -> dict[str, str]:
    """The fits' keys that the lives have too: their private names, and their names in the lives."""
    pairs = zip(fits.keys.private, fits.keys.names, strict=True)
    # A label of that name in fits that record no ages is the caller's, and has nothing to do with the lives' unit.
    unrelated = None if age_columns(fits.source.columns) else added_column(table, "age_unit")
    return {alias: found for alias, name in pairs if (found := table.get(name)) is not None and found != unrelated}


def matched(fits: Fits, shared: dict[str, pl.Series], height: int) -> tuple[Fits, pl.Series]:
    """One fit per value of the shared keys, and each life's position among them, or null."""
    pairs = [
        _comparable(fits.frame[alias], as_key(column).alias(alias), column.name) for alias, column in shared.items()
    ]
    if fits.error_groups.count():
        pairs = [(own, _nearest(own, column) if column.dtype.is_float() else column) for own, column in pairs]
    on = [*shared, "_all"]
    frame = fits.frame.with_columns(*(own for own, _ in pairs), _all=pl.lit(0)).with_row_index("position")
    _require_one_each(fits, frame, on)
    # mle() marks no fit as best in a group that is too small for the AICc.
    frame = frame.filter(~_UNDECIDED.over(on))
    preferred = frame.sort(pl.col("best").fill_null(False), pl.col("status") == "ok", descending=True)
    chosen = preferred.unique(on, keep="first").sort("row")
    lives = pl.DataFrame([*(column for _, column in pairs), pl.repeat(0, height, eager=True).alias("_all")])
    index = chosen.select(on).with_row_index("fit")
    found = lives.join(index, on=on, how="left", nulls_equal=True, maintain_order="left")["fit"]
    return fits.take(chosen["position"].to_numpy()), found


def refuse_modes(fits: Fits, shared: dict[str, pl.Series], running: pl.Series) -> None:
    """A running item has no failure mode yet, so it would take only the fit of the failures that have none."""
    for alias, column in shared.items():
        blank = unnamed(as_key(column)).is_null()
        if not (running.any() and blank.filter(running).all() and fits.frame[alias].is_not_null().any()):
            continue
        if is_mode_name(column.name) or min(running.sum(), (~blank).sum()) >= _ENOUGH_ROWS:
            raise DataError(
                f"The fits are split by {column.name!r}, which no running item has. If it is the failure mode, an "
                f"item can fail by any of them: forecast from fits made without {arg('modes')}."
            )


def use_the_history() -> str:
    """The way out that every warning about the fits has."""
    return f"leave out {phrased(python='the fits', job=arg('fits'))}, and {call('forecast')} works from the history"


class NoFit(Notice, code="no_fit"):
    """The running items that found no fit, and the keys of one."""

    items: float
    example: str

    def message(self) -> str:
        items = counted(self.items, "running item") + (self.example and f" (one has {self.example})")
        return (
            f"No fit applies to {items}, which the forecast skips. Give each group one fit, or one marked `best`, and "
            f"write its keys as the lives do. Or {use_the_history()}."
        )


def warn_of_other_ages(running: Lives, fits: Fits, resolution: float | None) -> None:
    """Warn where lives, each with its position `_fit`, aren't in their fit's unit, or aren't read at its resolution."""
    recorded = (fits.frame[name].gather(running.frame["_fit"]) for name in ("age_unit", "age_resolution"))
    items = running.frame.select("count", own=running.unit_of_row()).with_columns(*recorded)
    differ = pl.col("own").str.to_lowercase() != pl.col("age_unit").str.to_lowercase()
    if (other := items.filter(differ)).height:
        OtherUnit(float(other["count"].sum()), other.select("own", "age_unit").unique()).warn()
    # A step that was copied from a message, or has been through a spreadsheet, has six digits or so.
    if resolution and (other := items.filter((pl.col("age_resolution") / resolution - 1).abs() > 1e-4)).height:
        OtherResolution(float(other["count"].sum()), other["age_resolution"].unique(), resolution).warn()


class OtherUnit(Notice, code="mixed_units"):
    """`units` has a row for each pair: that of the lives, and that of their fit."""

    items: float
    units: pl.DataFrame

    def message(self) -> str:
        own, fitted = min(self.units.rows())
        return (
            f"The ages of {counted(self.items, 'running item')} are in {own!r}, but their fit's are in {fitted!r}. "
            "Nothing is converted, so the forecast is wrong unless those are one unit. Make the lives with the same "
            f"{arg('unit')} or {arg('meter')} as those that were fitted, or fit these."
        )


class OtherResolution(Notice, code="mixed_resolutions"):
    items: float
    fitted: pl.Series
    given: float = merged_by(max)

    def message(self) -> str:
        step = max(self.fitted)
        return (
            f"{call('forecast')} was given a resolution of {self.given:g}, but the fits of "
            f"{counted(self.items, 'running item')} were made with {f'{step:g}' if step else 'none'}, so ages are read "
            f"otherwise than in the fit. Leave out {arg('resolution')} to use the fits' own, or fit with this one."
        )


def _comparable(own: pl.Series, lives: pl.Series, name: str) -> tuple[pl.Series, pl.Series]:
    """Two columns in one type. A trip through a file or a database often changes that of a key."""
    types = (own.dtype, lives.dtype)
    if pl.Null in types:
        kind = next((kind for kind in types if kind != pl.Null), pl.String)
        return own.cast(kind), lives.cast(kind)
    if own.dtype == lives.dtype:
        return own, lives
    if pl.Duration in types:
        if not all(kind == pl.Duration for kind in types):
            raise DataError(
                f"The key {name!r} is {types[0]} in the fits and {types[1]} in the lives. Give it one type."
            )
        return own.cast(pl.Duration("us")), lives.cast(pl.Duration("us"))
    if all(kind.is_integer() for kind in types):
        return own.cast(pl.Int128), lives.cast(pl.Int128)
    if all(kind in (pl.Date, pl.Datetime) for kind in types):
        return own.cast(pl.Datetime("us")).dt.epoch(), lives.cast(pl.Datetime("us")).dt.epoch()
    if any(kind.is_numeric() for kind in types):
        own_number, lives_number = (
            (column.cast(pl.String) if is_text(column.dtype) else column).cast(pl.Float64, strict=False)
            for column in (own, lives)
        )
        if own_number.null_count() == own.null_count():
            # Text that is no number must not pass for a null key: NaN matches no fit.
            unreadable = lives_number.is_null() & lives.is_not_null()
            return own_number, lives_number.scatter(unreadable.arg_true(), float("nan"))
    return own.cast(pl.String), lives.cast(pl.String)


def _nearest(own: pl.Series, lives: pl.Series) -> pl.Series:
    """The lives' numbers as a regression's fits have them, where a trip through a file changed the last digits."""
    known, values = np.sort(own.drop_nulls().drop_nans().unique().to_numpy()), lives.to_numpy()
    if not len(known):
        return lives
    after = np.searchsorted(known, values)
    below, above = known[np.maximum(after - 1, 0)], known[np.minimum(after, len(known) - 1)]
    with np.errstate(all="ignore"):
        nearest = np.where(values - below < above - values, below, above)
        # A whole number loses nothing, and may be an ID that is close to its neighbour's.
        rows = np.flatnonzero((np.abs(nearest - values) < _ROUNDING * np.abs(nearest)) & (values % 1 != 0))
    return lives.clone().scatter(rows, nearest[rows])


def _require_one_each(fits: Fits, frame: pl.DataFrame, on: list[str]) -> None:
    if frame.select(*on, "dist").is_duplicated().any():
        absent = [name for name, alias in zip(fits.keys.names, fits.keys.private, strict=True) if alias not in on]
        fix = (
            f"They are told apart by {listed(absent)}, which the lives don't have. Add that to the lives, or filter"
            if absent
            else "Filter"
        )
        raise DataError(f"Several of the fits apply to the same lives. {fix} the fits to one for each group.")
    unmarked = frame["best"].is_null().all()
    if frame.group_by(on).agg(unclear=_UNDECIDED & ((pl.col("best").sum() > 1) | unmarked))["unclear"].any():
        raise DataError(
            f"The fits have several distributions for a group ({listed(frame['dist'].unique(maintain_order=True))}), "
            "and no column 'best' marks one of them. Filter them to one for each group."
        )
