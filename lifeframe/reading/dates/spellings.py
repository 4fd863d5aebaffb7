"""The spellings of days and times of day.

A cell is cut into its day and its clock. A million timestamps have only some thousands of each, so the slow patterns
here run on distinct values alone.
"""

from __future__ import annotations

import datetime as dt
from collections.abc import Callable
from typing import Literal

import polars as pl

Order = Literal["dmy", "mdy", "ymd", "ydm"]

SECOND = 1_000_000
DAY = 86_400 * SECOND
YEARS_AHEAD = 10

# Blank, a word for nothing, SAP's zeros and its 31.12.9999, .NET's 0001-01-01, and Excel's day zero.
EMPTY = (
    r"(?i)^\s*(?:null|none|nan|nat|#?n/?a|#|\\N|[-–—./:0\s]*(?:T[0:.]+Z?)?|99991231(?:[0-9]{6}|\.0)?"
    r"|(?:9999[-./]12[-./]31|31[-./]12[-./]9999|12[-./]31[-./]9999|0001-01-01"
    r"|1900-01-00|00?[-./]0?1[-./]1900|0?1[-./]00?[-./]1900)(?:[ T].*)?)\s*$"
)

_HALF = r"\s*[ap]\.?\s?m\.?"
_FRACTION = r"(?:[.,:][0-9]+)?"
_ZONE = r"(?:\s*(?:z|utc|gmt|(?:utc|gmt)?[+-][0-9]{1,2}(?::?[0-9]{2})?)(?:\s*utc|\[[a-z_/]+\])?)?"
_TRAILING_CLOCK = (
    rf"(?i)(?:(?:,?\s+(?:at\s+|-\s+)?|[T_:,])[0-9]{{1,2}}:[0-9]{{2}}(?::[0-9]{{2}}{_FRACTION})?(?:{_HALF})?"
    rf"|(?:,?\s+|[T-])[0-9]{{1,2}}\.[0-9]{{2}}\.[0-9]{{2}}{_FRACTION}(?:{_HALF})?"  # Oracle and Db2
    rf"|,?\s+[0-9]{{1,2}}(?:\.[0-9]{{2}}(?:{_HALF})?|{_HALF})"
    r"|,?\s+(?:[àa]s?\s+)?[0-9]{1,2}\s?h\s?(?:[0-9]{2}(?:\s?m(?:in|n)?(?:\s?[0-9]{2}s?)?)?)?"  # 14h30
    rf"|[T ][0-9]{{6}}{_FRACTION}|T[0-9]{{4}}){_ZONE}$"
)
_CLOCK = (
    r"^(?:[,\st_:-]|at)*(?P<hour>[0-9]{1,2})(?:[:.]?(?P<minute>[0-9]{2})(?:[:.]?(?P<second>[0-9]{2})"
    r"(?:[.,:](?P<fraction>[0-9]+))?)?)?(?:\s*(?P<half>[ap])\.?\s?m\.?)?\s*(?P<utc>z|utc|gmt)?"
    r"(?:(?P<sign>[+-])(?P<hours>[0-9]{1,2})(?::?(?P<minutes>[0-9]{2}))?)?(?:\s*utc|\[[a-z_/]+\])?$"
)

_WITH_LETTERS = r"^[,\sàas]*([0-9]{1,2})\s?h\s?(?:([0-9]{2})(?:\s?m(?:in|n)?(?:\s?([0-9]{2})s?)?)?)?$"
_AMOUNT = r"[0-9]{1,9}(?:\.[0-9]+)?"
# ISO 8601, as OData and OpenDocument write it. Years and months have no fixed length.
_ISO_DURATION = (
    rf"^(?P<sign>-)?P(?:(?P<d>{_AMOUNT})D)?(?:T(?:(?P<h>{_AMOUNT})H)?(?:(?P<m>{_AMOUNT})M)?(?:(?P<s>{_AMOUNT})S)?)?$"
)
_HOURS_AND_MINUTES = rf"^(?P<sign>-)?(?P<d>)(?P<h>[0-9]{{1,7}}):(?P<m>[0-5][0-9])(?::(?P<s>{_AMOUNT}))?$"

# English, German, French, Spanish, Portuguese, Italian, Dutch and the Scandinavian languages.
_MONTH_NAMES = (
    "jan january januar jän jänner janv janvier ene enero janeiro gen gennaio januari",
    "feb february februar fév févr février fev fevr fevrier febrero fevereiro febbraio februari",
    "mar march mär märz mrz mars marzo março mrt maart marts",
    "apr april avr avril abr abril aprile",
    "may mai mayo maio mag maggio mei maj",
    "jun june juni juin junio junho giu giugno",
    "jul july juli juil juillet julio julho lug luglio",
    "aug august août aout ago agosto augustus augusti",
    "sep sept september septembre septiembre set setembro settembre",
    "oct october okt oktober octobre octubre out outubro ott ottobre",
    "nov november novembre noviembre novembro",
    "dec december dez dezember déc décembre decembre dic diciembre dezembro dicembre des desember",
)
_MONTHS = {name: str(month) for month, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}

_WEEKDAY = r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+"
_GAP = r"\s*[-./]\s*"
_SPACE = r"(?:\s+de\s+|[-./,\s]*)"
_YEAR = r"(?P<year>[0-9]{4}|[0-9]{2})"
_LONG_YEAR = r"(?P<year>[0-9]{4})"
_MONTH = r"(?P<month>[0-9]{1,2})"
_NAME = r"(?P<month>[a-zäçéû]{3,10})"
_DAY = r"(?P<day>[0-9]{1,2})(?:st|nd|rd|th|er)?"
_YEAR_FIRST = (
    rf"{_LONG_YEAR}{_GAP}{_MONTH}{_GAP}{_DAY}\.?",
    r"(?P<year>[0-9]{4})(?P<month>[0-9]{2})(?P<day>[0-9]{2})",
    rf"{_LONG_YEAR}\s*[年년]\s*{_MONTH}\s*[月월]\s*{_DAY}\s*[日일]",
)
_PLAIN = (
    rf"{_DAY}{_SPACE}{_NAME}{_SPACE}{_YEAR}",
    rf"{_NAME}{_SPACE}{_DAY}[-./,\s]+{_YEAR}",
    rf"{_LONG_YEAR}{_SPACE}{_NAME}(?:{_SPACE}{_DAY})?",
    rf"{_NAME}{_SPACE}{_LONG_YEAR}",
    rf"{_NAME}-{_YEAR}",  # Excel's mmm-yy
    r"(?P<year>[0-9]{4})(?:[-/]|\.)(?P<month>[0-9]{2})",
    r"(?P<year>[0-9]{4})[-/](?P<month>[0-9])",
    rf"{_MONTH}[-./]{_LONG_YEAR}",
)
_BY_ORDER = {
    "dmy": rf"{_DAY}{_GAP}{_MONTH}{_GAP}{_YEAR}\.?",
    "mdy": rf"{_MONTH}{_GAP}{_DAY}{_GAP}{_YEAR}\.?",
    "ymd": rf"(?P<year>[0-9]{{2}}){_GAP}{_MONTH}{_GAP}{_DAY}\.?",
    "ydm": rf"{_YEAR}{_GAP}{_DAY}{_GAP}{_MONTH}\.?",
}


def for_distinct(text: pl.Series, read: Callable[[pl.Series], pl.Series]) -> pl.Series:
    """`read(text)`, worked out once for each distinct value."""
    distinct = text.unique().drop_nulls()
    values = read(distinct)
    if distinct.is_empty():
        return values.extend_constant(None, len(text))
    return text.replace_strict(distinct, values, default=None, return_dtype=values.dtype)


def split(text: pl.Series) -> tuple[pl.Series, pl.Series]:
    """Each trimmed cell's day, and its clock, which is null when there is none."""
    clock = text.str.extract(_TRAILING_CLOCK, 0)
    if clock.null_count() == len(clock):
        return text, clock
    cell, tail = pl.col("cell"), pl.col("clock").fill_null("")
    return pl.DataFrame({"cell": text, "clock": clock}).select(cell.str.strip_suffix(tail)).to_series(), clock


def read_clocks(text: pl.Series) -> pl.DataFrame:
    """`clock`, in microseconds since midnight, and the zone's `offset`. The clock is null when it can't be read."""
    text = text.str.to_lowercase().str.replace(_WITH_LETTERS, "${1}:${2}:${3}").str.replace(r"([0-9]):+$", "${1}")
    parts = text.str.extract_groups(_CLOCK).struct.unnest()
    hour = pl.col("hour").cast(pl.Int64)
    minute, second, hours, minutes = (
        pl.col(name).cast(pl.Int64).fill_null(0) for name in ("minute", "second", "hours", "minutes")
    )
    half = pl.col("half")
    fraction = pl.col("fraction").str.head(6).str.pad_end(6, "0").cast(pl.Int64).fill_null(0)
    full_hour = pl.when(half.is_null()).then(hour).when(half == "p").then(hour % 12 + 12)
    clock = (full_hour.when(hour <= 12).then(hour % 12) * 3600 + minute * 60 + second) * SECOND + fraction
    valid = (clock <= DAY) & (hour <= 24) & (minute < 60) & (second < 60) & (hours <= 14) & (minutes < 60)
    offset = (hours * 3600 + minutes * 60) * SECOND
    return parts.select(
        clock=pl.when(valid).then(clock),
        offset=pl.when(pl.col("sign") == "-")
        .then(-offset)
        .when(pl.col("sign").is_not_null() | pl.col("utc").is_not_null())
        .then(offset),
    )


def read_durations(text: pl.Series) -> pl.Series:
    """The microseconds in `PT14H30M` or `1200:30`, and null for any other text."""
    lengths = pl.repeat(None, len(text), dtype=pl.Int64, eager=True)
    for form in (_ISO_DURATION, _HOURS_AND_MINUTES):
        parts = text.str.extract_groups(form).struct.unnest()
        amounts = [
            pl.col(n).cast(pl.Float64, strict=False) * size
            for n, size in zip("dhms", (86_400, 3600, 60, 1), strict=True)
        ]
        sign = pl.when(pl.col("sign").is_null()).then(SECOND).otherwise(-SECOND)
        length = pl.when(pl.coalesce(amounts).is_not_null()).then(pl.sum_horizontal(amounts) * sign)
        lengths = lengths.fill_null(parts.select(length.round().cast(pl.Int64, strict=False)).to_series())
    return lengths


def iso_durations(seconds: pl.Series) -> pl.Series:
    """Lengths of time as text that `read_durations` reads, to the millisecond."""
    ms = pl.lit((seconds * 1000).round().cast(pl.Int64, strict=False))
    sign, whole = pl.when(ms < 0).then(pl.lit("-")).otherwise(pl.lit("")), ms.abs() // 60_000
    rest = (ms.abs() % 60_000 / 1000).round(3).cast(pl.String).str.strip_suffix(".0")
    return pl.select(pl.format("{}PT{}H{}M{}S", sign, whole // 60, whole % 60, rest)).to_series()


def plain_days(text: pl.Series, *, year_first: bool = True) -> pl.Series:
    """The days that can be read in only one way: year first, with the month's name, or year and month alone."""
    return _days(text, (*_YEAR_FIRST, *_PLAIN) if year_first else _PLAIN)


def ordered_days(text: pl.Series, order: Order) -> pl.Series:
    """The days that are three numbers, such as 01/02/24, taken in the given order."""
    return _days(text, (_BY_ORDER[order],))


def latest_short_year() -> int:
    """The last year that two digits can mean. Logs hold a few planned years, and registers many past ones."""
    return dt.date.today().year + YEARS_AHEAD


def _days(text: pl.Series, forms: tuple[str, ...]) -> pl.Series:
    text = text.str.to_lowercase().str.replace(_WEEKDAY, "")
    result = pl.repeat(None, len(text), dtype=pl.Date, eager=True)
    latest = latest_short_year()
    for form in forms:
        if not text.str.contains(f"^{form}$").any():
            continue
        parts = text.str.extract_groups(f"^{form}$").struct.unnest()
        written = pl.col("year").cast(pl.Int64)
        year = pl.when(pl.col("year").str.len_bytes() == 2).then(latest - (latest - written) % 100)
        day = pl.col("day").fill_null("1") if "day" in parts.columns else pl.lit("1")
        iso = pl.concat_str(
            year.when(written >= 1000).then(written),
            pl.col("month").replace(_MONTHS).str.zfill(2),
            day.str.zfill(2),
            separator="-",
        )
        result = result.fill_null(parts.select(iso.str.to_date("%Y-%m-%d", strict=False)).to_series())
    return result
