"""Dates as whole microseconds of real time, which is how logs and dated lives hold them."""

from __future__ import annotations

import datetime as dt
from contextlib import suppress
from dataclasses import dataclass
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl

from lifeframe.options import SECONDS_PER_UNIT

MINUTE = 60_000_000
HOUR = 60 * MINUTE
DAY = 24 * HOUR
YEAR = 8766 * HOUR
EPOCH = dt.datetime(1970, 1, 1)
TICKS_PER_UNIT = {unit: seconds * 1_000_000 for unit, seconds in SECONDS_PER_UNIT.items()}


def given_date(value: object) -> tuple[dt.datetime | None, bool]:
    """An argument that is a date, a time or ISO text, or else None; and whether it has no time of day."""
    if isinstance(value, np.datetime64):
        value = value.item() if np.datetime_data(value.dtype)[0] == "D" else value.astype("datetime64[us]").item()
    if isinstance(value, str | dt.date):
        # Through its text, a pandas Timestamp becomes a datetime, and NaT an error.
        text = value.strip() if isinstance(value, str) else value.isoformat()
        with suppress(ValueError):
            return dt.datetime.combine(dt.date.fromisoformat(text), dt.time()), True
        with suppress(ValueError):
            return dt.datetime.fromisoformat(text), False
    return None, False


@dataclass(frozen=True)
class Clock:
    """The zone of a table's dates, None when they have none. A wall time is what a clock in that zone shows."""

    zone: str | None

    @classmethod
    def of(cls, dates: pl.Series) -> Clock:
        return cls(getattr(dates.dtype, "time_zone", None))

    def instants(self, dates: pl.Series) -> pl.Series:
        """Dates with no zone take this one. Where there is none, zoned ones keep their wall time."""
        zone = Clock.of(dates).zone
        if zone and self.zone:
            return dates.to_physical()
        return self.from_wall(Clock(zone).wall(dates.to_physical()))

    def instant(self, date: dt.datetime, later: int = 0) -> int:
        """That of a date, or for one with no zone, of the wall time so many microseconds `later`."""
        if date.tzinfo and self.zone:
            return (date - EPOCH.replace(tzinfo=dt.UTC)) // dt.timedelta(microseconds=1)
        wall = (date.replace(tzinfo=None) - EPOCH) // dt.timedelta(microseconds=1)
        return int(self.from_wall(pl.Series([wall + later]))[0])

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
