"""Dates as whole microseconds of real time, which is how the rest of this package holds them."""

from __future__ import annotations

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass
from zoneinfo import ZoneInfo

import polars as pl

from lifeframe.reading.dates.formats import UnclearOrderError
from lifeframe.reading.dates.parsing import DateCells, DateFormat, is_empty_date, parse_dates, read_times_of_day
from lifeframe.records.asset_keys import plain

MINUTE = 60_000_000
HOUR = 60 * MINUTE
DAY = 24 * HOUR
YEAR = 8766 * HOUR
EPOCH = dt.datetime(1970, 1, 1)


@dataclass(frozen=True)
class Clock:
    """The zone of the log's dates, None when they have none. A wall time is what a clock in that zone shows."""

    zone: str | None

    @classmethod
    def of(cls, dates: pl.Series) -> Clock:
        return cls(getattr(dates.dtype, "time_zone", None))

    def instants(self, dates: pl.Series) -> pl.Series:
        """Dates with no zone take the log's. Beside a log with no zone, zoned ones keep their wall time."""
        zone = Clock.of(dates).zone
        if zone and self.zone:
            return dates.to_physical()
        return self.from_wall(Clock(zone).wall(dates.to_physical()))

    def instant(self, date: dt.datetime) -> int:
        if date.tzinfo and self.zone:
            return (date - EPOCH.replace(tzinfo=dt.UTC)) // dt.timedelta(microseconds=1)
        wall = (date.replace(tzinfo=None) - EPOCH) // dt.timedelta(microseconds=1)
        return int(self.from_wall(pl.Series([wall]))[0])

    def dates(self, instants: pl.Series) -> pl.Series:
        return instants.cast(pl.Datetime("us", self.zone))

    def date(self, instant: int) -> dt.datetime:
        date: dt.datetime = self.dates(pl.Series([instant]))[0]
        return date

    def wall(self, instants: pl.Series) -> pl.Series:
        if self.zone in (None, "UTC"):
            return instants
        return self.dates(instants).dt.replace_time_zone(None).to_physical()

    def from_wall(self, wall: pl.Series) -> pl.Series:
        """A wall time that occurs twice is the first. One that the clocks skip is read as if they hadn't changed."""
        if self.zone in (None, "UTC"):
            return wall

        def zoned(times: pl.Series) -> pl.Series:
            naive = times.cast(pl.Datetime("us"))
            return naive.dt.replace_time_zone(self.zone, ambiguous="earliest", non_existent="null").to_physical()

        instants = zoned(wall)
        return instants if instants.null_count() == wall.null_count() else instants.fill_null(zoned(wall - DAY) + DAY)

    def today(self) -> int:
        now = dt.datetime.now(ZoneInfo(self.zone) if self.zone else None)
        return self.instant(dt.datetime.combine(now.date(), dt.time()))

    def text(self, instant: int) -> str:
        """As a caller would write it in `start=` or `end=`."""
        wall = EPOCH + dt.timedelta(microseconds=self.wall(pl.Series([instant]))[0])
        return wall.isoformat(" ").removesuffix(" 00:00:00")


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
