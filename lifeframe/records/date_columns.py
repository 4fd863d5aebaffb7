"""The date columns of a log or a register, with their times of day."""

from __future__ import annotations

from collections.abc import Mapping

import polars as pl

from lifeframe.clock import DAY, Clock
from lifeframe.reading.dates.formats import UnclearOrderError
from lifeframe.reading.dates.parsing import DateCells, DateFormat, is_empty_date, parse_dates, read_times_of_day
from lifeframe.records.asset_keys import plain


def read_date_columns(
    frame: pl.DataFrame, patterns: Mapping[str, str | None], formats: dict[str, DateFormat]
) -> dict[str, pl.Series]:
    """The date columns of one table. `formats` has those that are settled, and gains the others.

    A column in which day and month can't be told apart takes the order of the columns beside it. Another table
    may come from another system, so it lends nothing.
    """
    columns = {name: plain(frame[name]) for name in patterns}
    cells = {name: DateCells.of(column, patterns[name]) for name, column in columns.items() if not _is_date(column)}
    undecided = {}
    for name in [name for name in cells if name not in formats]:
        try:
            formats[name] = cells[name].decide()
        except UnclearOrderError as error:
            undecided[name] = error
    orders = {formats[name].order for name in cells if name in formats} - {None}
    for name, cause in undecided.items():
        if len(orders) != 1:
            raise cause
        formats[name] = cells[name].decide(next(iter(orders)))
    return {
        name: cells[name].parse(formats[name]) if name in cells else parse_dates(column, DateFormat())
        for name, column in columns.items()
    }


def _is_date(column: pl.Series) -> bool:
    return column.dtype in (pl.Date, pl.Datetime)


def with_times_of_day(dates: pl.Series, times: pl.Series, examples: pl.Series | None = None) -> pl.Series:
    """Each day at its time. An empty time leaves the date as it is, and an unreadable one gives null.

    `examples` are cells from the rest of the column, which decide whether 1430 is HHMM or HHMMSS.
    """
    cells = times if examples is None else pl.concat([times, examples])
    clock = Clock.of(dates)
    wall, since_midnight = clock.wall(dates.to_physical()), read_times_of_day(plain(cells)).head(len(times))
    timed = clock.from_wall(wall // DAY * DAY + since_midnight.to_physical())
    untimed = since_midnight.is_null() & ~unreadable(times, since_midnight)
    return clock.dates(dates.to_physical().zip_with(untimed, timed))


def unreadable(cells: pl.Series, read: pl.Series) -> pl.Series:
    """True where a cell that is not empty gave no date."""
    missing = read.is_null() & cells.is_not_null()
    positions = missing.arg_true()
    return missing.scatter(positions, ~is_empty_date(plain(cells).gather(positions))) if len(positions) else missing
