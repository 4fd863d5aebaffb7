"""What an order took: its downtime and its cost."""

from __future__ import annotations

import numpy as np
import polars as pl

from lifeframe.clock import DAY, HOUR, MINUTE, YEAR
from lifeframe.errors import DataError, arg, bad_rows
from lifeframe.lives.columns import conversion_advice, read_numbers, refuse_unclear
from lifeframe.selectors import is_blank, is_text

TICKS = {"seconds": MINUTE // 60, "minutes": MINUTE, "hours": HOUR, "days": DAY, "weeks": 7 * DAY}
_ON_A_CLOCK = r"^(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?$"


def read_downtimes(column: pl.Series, unit: str | None) -> tuple[pl.Series, pl.Series]:
    """Each row's downtime in microseconds, and whether its cell is filled but gives none.

    A duration, a time of day and text such as 26:30, for hours and minutes, have their own unit. Numbers need one.
    Where that is minutes, 26:30 is minutes and seconds.
    """
    cells = column.alias("cell")
    if cells.dtype == pl.Duration:
        ticks = cells.dt.total_microseconds().cast(pl.Float64)
    elif cells.dtype == pl.Time:
        ticks = cells.to_physical() / 1000
    elif cells.dtype == pl.Null or is_text(cells.dtype):
        text = cells.cast(pl.String).str.strip_chars()
        refuse_unclear(column, text)
        hours, minutes, seconds = (text.str.extract(_ON_A_CLOCK, part).cast(pl.Float64) for part in (1, 2, 3))
        ticks = hours * HOUR + minutes * MINUTE + seconds.fill_null(0) * TICKS["seconds"]
        if unit not in (None, "hours"):
            as_minutes = pl.when(seconds.is_null()).then(ticks / 60).otherwise(ticks)
            ticks = pl.select(as_minutes).to_series() if unit == "minutes" else ticks.clear(len(ticks))
        if (marked := text.str.contains(r"^[0-9.]+,[0-9.,]+$")).any():
            rule = f"Text in column {column.name!r} must write its numbers without commas"
            raise bad_rows(rule, marked, [column], conversion_advice())
        if (numbers := text.cast(pl.Float64, strict=False)).abs().sum():
            numbers *= _ticks_in(unit, column.name)
        ticks = ticks.fill_null(numbers)
    elif cells.dtype.is_numeric():
        ticks = cells.cast(pl.Float64) * _ticks_in(unit, column.name)
    else:
        raise DataError(
            f"{arg('downtime', column.name)} must hold durations or numbers, not {column.dtype.base_type()}. For the "
            f"date on which the item was back in service, use {arg('restored')}."
        )
    sound = (ticks.abs() < 1000 * YEAR).fill_null(False)
    return pl.select(pl.when(sound).then(ticks)).to_series().round().cast(pl.Int64), ~sound & ~is_blank(column)


def _ticks_in(unit: str | None, name: str) -> int:
    if unit is None:
        raise DataError(
            f"Column {name!r} holds numbers, which need their unit, as in {arg('downtime', [name, 'hours'])}. "
            f"The units are {', '.join(TICKS)}."
        )
    return TICKS[unit]


def read_costs(column: pl.Series, rows: pl.Series) -> pl.Series:
    """The cost of each of these rows. A row that comes several times, once for each part, is shared among them."""
    times = pl.Series(np.bincount(rows.to_numpy(), minlength=len(column)))
    used = pl.select(pl.when(times > 0).then(column.alias("cell"))).to_series().alias(column.name)
    fix = "Write plain numbers, with no currency, and empty any cell that holds none."
    if is_text(used.dtype):
        text = used.alias("cell").cast(pl.String).str.strip_chars()
        refuse_unclear(column, column.alias("cell").cast(pl.String).str.strip_chars())
        costs = text.cast(pl.Float64, strict=False)
        fix += f" {conversion_advice()}" * text.str.contains(",").any()
    else:
        costs = read_numbers(used)
    if (bad := ~costs.is_finite().fill_null(False) & ~is_blank(used)).any():
        raise bad_rows(f"{arg('cost', column.name)} must hold finite numbers", bad, [column], fix)
    return pl.Series(costs.to_numpy() / times.clip(lower_bound=1).to_numpy(), nan_to_null=True).gather(rows)
