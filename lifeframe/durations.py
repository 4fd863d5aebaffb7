"""Lengths of time as people write them, for `merge_within` and the keys of a job file."""

from __future__ import annotations

import datetime as dt
import re

import numpy as np

from lifeframe.errors import OptionError, arg, phrased

_PART = re.compile(r"\s*(\d+(?:\.\d+)?)\s*([A-Za-z]+)\s*")
_UNITS = {
    spelling: name
    for name, short in {
        "weeks": ["w"],
        "days": ["d"],
        "hours": ["h", "hr", "hrs"],
        "minutes": ["m", "min", "mins"],
        "seconds": ["s", "sec", "secs"],
    }.items()
    for spelling in [name, name[:-1], *short]
}
_LONGEST = dt.timedelta(days=365_250)


def duration(argument: str, value: object, *, m_is_minutes: bool = True) -> dt.timedelta:
    """An argument that is a timedelta, text such as `3d` or `1d 12h`, or 0, which needs no unit."""
    length = value
    if isinstance(value, np.timedelta64):
        length = value.astype("timedelta64[us]").item()
    elif isinstance(value, int | float | str) and not isinstance(value, bool) and value in (0, "0"):
        length = dt.timedelta()
    elif isinstance(value, str):
        length = _from_text(argument, value, m_is_minutes)
    if isinstance(length, dt.timedelta) and dt.timedelta() <= length <= _LONGEST:
        return length
    advice = phrased(
        python="a timedelta, or text with its unit, such as '3d', '12h', '30min' or '2w'",
        job='text with its unit, such as "3d", "12h", "30min" or "2w"',
    )
    is_long = isinstance(value, str) and re.search(r"(?i)\d\s*(y|mo|q)", value)
    in_days = " Months and years differ in length, so write them in days." if is_long else ""
    raise OptionError(f"{arg(argument, value)} is not a length of time. Give {advice}.{in_days}")


def _from_text(argument: str, text: str, m_is_minutes: bool) -> dt.timedelta | None:
    parts = _PART.findall(text)
    units = [_UNITS.get(unit.lower(), "") for _, unit in parts]
    if not parts or _PART.sub("", text) or not all(units):
        return None
    sizes = [float(size) for size, _ in parts]
    try:
        length = sum((dt.timedelta(**{unit: size}) for unit, size in zip(units, sizes, strict=True)), dt.timedelta())
    except OverflowError:
        return None
    # A capital M is months to pandas, numpy and ISO 8601. Only its place in 1H30M or 5M30S shows it to be minutes.
    size, first_unit = parts[0]
    unclear = {"M": "a capital M"} | ({} if m_is_minutes else {"m": "m"})
    if first_unit in unclear and units[1:] != ["seconds"]:
        raise OptionError(
            f"{arg(argument, text)} is not a length of time: {unclear[first_unit]} may mean months or minutes. Write "
            f"{arg(argument, size + 'min')} for minutes. Months differ in length, so write them in days, "
            f"as {arg(argument, f'{round(sizes[0] * 365.25 / 12)}d')}."
        )
    return length
