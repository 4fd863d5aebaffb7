"""How a column writes its dates, and the decisions that need the whole column."""

from __future__ import annotations

import re
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal, get_args

import polars as pl

from lifeframe.errors import DataError, OptionError, arg, shown
from lifeframe.reading.dates.spellings import Order, ordered_days

Numbers = Literal["serial", "year", "month", "s", "ms", "us", "ns"]

# The units in which a timestamp counts from 1970, and how many of each make a second.
TICKS: dict[Numbers, float] = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}

_LETTERS = {"d": "d", "e": "d", "m": "m", "y": "y", "Y": "y", "D": "mdy", "F": "ymd"}
_WORDS: dict[Order, str] = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


@dataclass(frozen=True)
class DateFormat:
    """All that was decided from a whole column. With it, any part of the column is read in the same way.

    Attributes:
        pattern: The caller's `date_format`, tried first on each cell.
        order: The order in days such as 01/02/24. None when the column has none.
        numbers: What a plain number is: an Excel serial, a year, a year and month, or a count since 1970 in this unit.
        zoned: Whether times carry a zone, so that the result is in UTC.
    """

    pattern: str | None = None
    order: Order | None = None
    numbers: Numbers | None = None
    zoned: bool = False


class UnclearOrderError(DataError):
    """Every date in a column can be read in two ways."""


def checked_pattern(date_format: object) -> str | None:
    """The caller's `date_format`, as polars spells it."""
    if date_format is None:
        return None
    if isinstance(date_format, str) and re.search("%-?[YyDFs+c]", date_format):
        pattern = re.sub(r"\.%f", "%.f", date_format.strip())
        with suppress(pl.exceptions.PolarsError):
            by_pattern(pl.Series(["1"]), pattern)
            if re.fullmatch(r"(?:[^%]|%-?[YymbBhdeaAjHkIlMSpPDFTRrcsZ+%]|%[.369]*f|%[:#]?z)*", pattern):
                return pattern
    raise OptionError(
        f"{arg('date_format', date_format)} is not a date format. Write it with strptime's codes: '%d/%m/%Y' for day "
        "first, or '%m/%d/%Y' for month first. A time of day needn't be included."
    )


def by_pattern(text: pl.Series, pattern: str) -> pl.Series:
    """The cells that match a strptime pattern, and null for the rest."""
    return text.str.to_datetime(pattern, time_unit="us", strict=False, cache=False)


def order_in(pattern: str) -> Order | None:
    """The order of day, month and year in a pattern, so that it serves for other separators and for times too."""
    letters = "".join(_LETTERS.get(code, "") for code in re.findall("%-?(.)", pattern))
    return next((order for order in get_args(Order) if order == letters), None)


def decide_order(days: pl.Series, name: str) -> Order | None:
    """The one order that fits the distinct days of a column."""
    days = days.filter(days.str.contains(r"(?:^|\s)[0-9]{1,2}\s*[-./]\s*[0-9]{1,2}\s*[-./]\s*[0-9]")).sort()
    if days.is_empty():
        return None
    read = {order: ordered_days(days, order) for order in _WORDS}
    dmy, mdy, ymd = (dates.is_not_null() for dates in read.values())
    year_last = dmy | mdy
    year_first_fits = bool(ymd.any()) and not (year_last & ~ymd).any()
    if year_first_fits and (ymd & ~year_last).sum() > 1:  # one such cell may be a slip of the hand
        return "ymd"
    if not year_last.any():
        return "ymd" if year_first_fits else None
    only_dmy, only_mdy = days.filter(dmy & ~mdy), days.filter(mdy & ~dmy)
    if len(only_dmy) and len(only_mdy):
        raise DataError(
            f"Column {name!r} mixes two orders of day and month: {shown(only_dmy[0])} has the day first, and "
            f"{shown(only_mdy[0])} the month. A spreadsheet may have converted some of its dates, so export it again. "
            f"If one order is right and the other cells are slips, give {_advice(only_dmy[0], 'dmy', 'mdy')}."
        )
    order: Order = "mdy" if len(only_mdy) else "dmy"
    rivals: list[Order] = [] if len(only_dmy) or len(only_mdy) else ["mdy"]
    # 24/01/31 is nearly always a year-last date too. Read the wrong way, days become years and the span grows.
    if year_first_fits and _span(read["ymd"]) < _span(read[order]):
        rivals.append("ymd")
    for rival in rivals:
        if (differs := (read[rival] != read[order]).fill_null(False)).any():
            at = differs.arg_true()[0]
            raise UnclearOrderError(
                f"The order of day and month in column {name!r} can't be told: {shown(days[at])} may be "
                f"{read[order][at]:%d %B %Y} or {read[rival][at]:%d %B %Y}, and no other date settles it. "
                f"Give {_advice(days[at], order, rival)}."
            )
    return order


def refuse_half_converted(as_text: pl.Series, converted: pl.Series, name: str) -> None:
    """A spreadsheet that expects the other order converts 01/02/2024, wrongly, and leaves 13/02/2024 as text."""
    as_text, converted = as_text.drop_nulls().unique(), converted.drop_nulls().unique()
    # A few rows may have been typed in afterwards. In a sound column, four days in ten come before the 13th.
    parted = (converted.dt.day() <= 12).sum() >= 0.9 * len(converted) and (
        (as_text.dt.day() > 12).sum() >= 0.9 * len(as_text)
    )
    if len(converted) >= 5 and len(as_text) and parted:
        raise DataError(
            f"Column {name!r} has its dates up to the 12th of a month in one form, and the later ones in another. "
            "A spreadsheet has converted the first kind, with day and month swapped. Use the file as it was exported."
        )


def decide_numbers(numbers: pl.Series, *, alone: bool) -> Numbers | None:
    """What a column's distinct numbers are. `alone` says that it has no dates in another form."""
    if unit := timestamp_unit(numbers.filter(numbers != 0)):
        return unit
    numbers = numbers.filter((numbers > 0) & (numbers < 1e6))
    if numbers.is_empty():
        return None
    whole = numbers == numbers.floor()
    shares: dict[Numbers, pl.Series] = {
        "year": whole & numbers.is_between(1800, 2200) & alone,
        "month": whole & numbers.is_between(190001, 210012) & (numbers % 100).is_between(1, 12),
        # 1927 to 2064; among dates of another form, where a number may be a stray, 1982 to 2064.
        "serial": numbers.is_between(10_000 if alone else 30_000, 60_000),
    }
    for kind, fits in shares.items():
        # 200112 may also be 20 January 2012, so months must fit throughout.
        if fits.all() if kind == "month" else fits.sum() > len(numbers) / 2:
            return kind
    return None


def timestamp_unit(numbers: pl.Series) -> Numbers | None:
    """The unit in which most of the numbers are times from 1980 to 2040. No number is that in two units."""
    for unit, ticks in TICKS.items():
        if (fitting := numbers.is_between(3.15e8 * ticks, 2.21e9 * ticks)).sum() > len(numbers) / 2:
            digits = numbers.filter(fitting).cast(pl.Int64).cast(pl.String).str.zfill(10)
            # 2024013114 and 1501311430 are a date and an hour without their separators, though some may be mistyped.
            long, short = by_pattern(digits.str.head(8), "%Y%m%d"), by_pattern(digits, "%y%m%d%H%M")
            written = (long.dt.year() >= 1900).sum() >= len(digits) / 2 or short.count() > len(digits) / 2
            return None if unit == "s" and written else unit
    return None


def _span(dates: pl.Series) -> int:
    days = dates.drop_nulls().to_physical().sort()
    return int(days[-1] - days[0])


def _advice(example: str, *orders: Order) -> str:
    gap = next(character for character in example if character in "-./")
    codes = {"d": "%d", "m": "%m", "y": "%Y" if re.search("[0-9]{4}", example) else "%y"}
    return " or ".join(f"{arg('date_format', gap.join(codes[c] for c in o))} ({_WORDS[o]})" for o in orders)
