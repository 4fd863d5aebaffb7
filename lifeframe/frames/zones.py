"""Times with a zone, as polars holds them: it knows a zone only by its IANA name, and never by an offset."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Sequence
from zoneinfo import ZoneInfo

import polars as pl

OFFSET = re.compile(r"Z|(?:UTC|GMT|UT)?([+-]\d\d?)(?::?(\d\d))?")
# Only whole hours have names of their own. These regions have kept their offsets since 1986 or before.
_REGIONS = {
    (4, 30): "Asia/Kabul",
    (5, 30): "Asia/Kolkata",
    (5, 45): "Asia/Kathmandu",
    (6, 30): "Asia/Yangon",
    (9, 30): "Australia/Darwin",
}
# A region that has each other offset for part of the year, or had it once.
_LIKELY = {
    (-9, 30): "Pacific/Marquesas",
    (-4, 30): "America/Caracas",
    (-3, 30): "America/St_Johns",
    (-2, 30): "America/St_Johns",
    (3, 30): "Asia/Tehran",
    (8, 45): "Australia/Eucla",
    (10, 30): "Australia/Adelaide",
    (12, 45): "Pacific/Chatham",
    (13, 45): "Pacific/Chatham",
}
_EPOCH = dt.datetime(1970, 1, 1)
_STEP = dt.timedelta(microseconds=1)


def zone_name(zone: str) -> str | None:
    """The IANA name of a zone that is given by its name or its offset. None where it has none."""
    if offset := _hours_and_minutes(zone):
        hours, minutes = offset
        if minutes:
            return _REGIONS.get((hours, minutes))
        zone = f"Etc/GMT{-hours:+}" if hours else "UTC"  # these names have the opposite sign
    try:
        pl.Series([0]).cast(pl.Datetime("us", "UTC")).dt.convert_time_zone(zone)
    except pl.exceptions.PolarsError:
        return None
    return zone


def likely_region(zone: str) -> str:
    """A name to suggest for a zone that has none, or else the form that such a name has."""
    return _LIKELY.get(_hours_and_minutes(zone) or (0, 0), "Area/City")


def _hours_and_minutes(zone: str) -> tuple[int, int] | None:
    offset = OFFSET.fullmatch(zone)
    return (int(offset[1] or 0), int(offset[2] or 0)) if offset else None


def instants(values: Sequence[dt.datetime | None]) -> pl.Series:
    """Datetimes that all have a zone, or all lack one. They keep the first one's named zone; bare offsets give UTC.

    An offset that belongs to one value, and not to the column, may be that of summer time, so it names no zone.
    pyarrow can't be trusted with this. It takes every clock time for UTC when PYARROW_IGNORE_TIMEZONE is set, which
    importing pandera or pyspark.pandas does.
    """
    zone = next((value.tzinfo for value in values if value is not None), None)
    name = None if zone is None else getattr(zone, "zone", "UTC")  # pytz
    if isinstance(zone, ZoneInfo) and zone.key not in (None, "localtime"):
        name = zone.key
    epoch = _EPOCH if zone is None else _EPOCH.replace(tzinfo=dt.UTC)
    counts = pl.Series([None if value is None else (value - epoch) // _STEP for value in values], dtype=pl.Int64)
    naive = counts.cast(pl.Datetime("us"))
    return naive if zone is None else naive.dt.replace_time_zone("UTC").dt.convert_time_zone(name or "UTC")
