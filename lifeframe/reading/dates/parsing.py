"""Dates and times of day, from a column of any type.

`read_dates` is `decide_format` and then `parse_dates`. The first needs only the column's distinct values; the second
reads any part of the column by itself.
"""

from __future__ import annotations

import datetime as dt
import re
from dataclasses import dataclass

import polars as pl

from lifeframe.errors import DataError, shown
from lifeframe.reading.dates import spellings
from lifeframe.reading.dates.formats import (
    TICKS,
    DateFormat,
    Numbers,
    by_pattern,
    checked_pattern,
    decide_numbers,
    decide_order,
    order_in,
    refuse_half_converted,
)
from lifeframe.reading.dates.spellings import DAY, EMPTY, SECOND, Order, for_distinct

__all__ = ["DateFormat", "decide_format", "is_empty_date", "parse_dates", "read_dates", "read_times_of_day"]

_EPOCH = dt.date(1970, 1, 1)
# A day inside the placeholders 0001-01-01 and 9999-12-31, whatever their zone.
_FIRST, _YEAR_1000, _LAST = (
    (day - _EPOCH).days * DAY for day in (dt.date(1, 1, 2), dt.date(1000, 1, 1), dt.date(9999, 12, 30))
)
_SERIAL_OF_EPOCH = 25_569
_NUMBER = r"^(?:[0-9]{1,6}|-?[0-9]{9,19})(?:[.,][0-9]+)?$|^[0-9.]+e\+?1[5-8]$"
_JSON_DATE = r"^\s*\\?/Date\((?P<ms>-?[0-9]{1,15})(?P<offset>[-+][0-9]{4})?\)\\?/\s*$"
_ISO = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}(?:([ T])[0-9]{2}:[0-9]{2}(:[0-9]{2}(\.[0-9]+)?)?)?")


def read_dates(column: pl.Series, *, date_format: str | None = None) -> pl.Series:
    """The column as Datetime("us"), with null for empty and for unreadable cells.

    Text with zones gives UTC. `date_format` is a strptime pattern. Cells that it doesn't match are still read, in its
    order of day and month, so one pattern serves for columns with and without times.

    Raises:
        DataError: Day and month can't be told apart, or the column mixes both orders, or times with and without zones.
    """
    pattern = checked_pattern(date_format)
    if column.dtype in (pl.Date, pl.Datetime):
        return parse_dates(column, DateFormat())
    cells = DateCells.of(column, pattern)
    return cells.parse(cells.decide())


def decide_format(values: pl.Series, *, date_format: str | None = None) -> DateFormat:
    """Decide how a column writes its dates, from all of its distinct values. Raises as `read_dates` does."""
    pattern = checked_pattern(date_format)
    return DateFormat() if values.dtype in (pl.Date, pl.Datetime) else DateCells.of(values, pattern).decide()


def parse_dates(column: pl.Series, decided: DateFormat) -> pl.Series:
    """Read a column, or a part of one, in a format that `decide_format` gave."""
    if column.dtype not in (pl.Date, pl.Datetime):
        return DateCells.of(column, decided.pattern).parse(decided)
    dates = column.alias("cell").cast(pl.Datetime("us", getattr(column.dtype, "time_zone", None)), strict=False)
    return _where(dates.to_physical().is_between(_FIRST, _LAST), dates).alias(column.name)


def is_empty_date(column: pl.Series) -> pl.Series:
    """True for a cell that says "no date": blank, NULL and the like, zeros as SAP writes them, or 9999-12-31."""
    if column.dtype in (pl.Date, pl.Datetime):
        empty = parse_dates(column.alias("cell"), DateFormat()).is_null()
    elif column.dtype in (pl.Time, pl.Duration):
        empty = column.alias("cell").is_null()
    else:
        empty = _as_text(column).str.contains(EMPTY).fill_null(True)
    return empty.alias(column.name)


def read_times_of_day(column: pl.Series) -> pl.Series:
    """The time since midnight as Duration("us"), from 0 to 24 hours, with null for empty and unreadable cells.

    It reads Time, Duration, a Datetime's clock, text such as 14:30, 2:30 PM, 14h30, PT14H30M and 24:00:00, HHMMSS,
    and Excel's fractions of a day. Whole numbers are HHMM when none in the column is above 2400 or has over four
    digits.
    """
    cells = column.alias("cell")
    if cells.dtype == pl.Datetime:
        cells = cells.dt.time()
    if cells.dtype == pl.Time:
        clock = cells.to_physical() // 1000
    elif cells.dtype == pl.Duration:
        clock = cells.dt.total_microseconds()
    else:
        clock = for_distinct(_as_text(column), _times_of_day)
    return _where(clock.is_between(0, DAY), clock).cast(pl.Duration("us")).alias(column.name)


@dataclass(frozen=True)
class DateCells:
    """A column of text: what one pattern could read of it, and the other cells, cut into day and clock."""

    name: str
    pattern: str | None
    matched: pl.Series
    matched_example: str | None
    rest: pl.Series
    days: pl.Series
    clocks: pl.Series

    @classmethod
    def of(cls, column: pl.Series, pattern: str | None) -> DateCells:
        text = _as_text(column)
        matched = _match(text, pattern)
        example = text[matched.is_not_null().arg_max() or 0] if matched.count() else None
        rest = (matched.is_null() & text.is_not_null()).arg_true()
        others = (text if len(rest) == len(text) else text.gather(rest)).str.strip_chars()
        filled = ~others.str.contains(EMPTY)
        return cls(column.name, pattern, matched, example, rest.filter(filled), *spellings.split(others.filter(filled)))

    def decide(self, order: Order | None = None) -> DateFormat:
        """The format. An `order` that is known already is taken as it is."""
        order = order or (order_in(self.pattern) if self.pattern else None)
        if self.rest.is_empty():
            return DateFormat(self.pattern, order, zoned=bool(getattr(self.matched.dtype, "time_zone", None)))
        days = self.days.unique()
        plain = spellings.plain_days(days)
        if (order := order or decide_order(days, self.name)) in ("dmy", "mdy"):
            as_text, converted = [spellings.ordered_days(days, order)], [plain]
            # What is matched at once is in the caller's pattern, or else in ISO's.
            (as_text if self.pattern and order_in(self.pattern) else converted).append(self.matched.dt.date())
            refuse_half_converted(pl.concat(as_text), pl.concat(converted), self.name)
        numeric = days.str.contains(_NUMBER) & plain.is_null()
        alone = self.matched_example is None and numeric.sum() > len(days) / 2
        numbers = decide_numbers(_as_numbers(days.filter(numeric)), alone=alone)
        return DateFormat(self.pattern, order, numbers, self._zoned())

    def parse(self, decided: DateFormat) -> pl.Series:
        instants = self.matched.to_physical()
        if len(self.rest):
            found = for_distinct(self.days, lambda days: _midnights(days, decided))
            if self.clocks.count():
                found += _where(self.clocks.is_not_null(), for_distinct(self.clocks, _since_utc_midnight), 0)
            instants = found if len(found) == len(instants) else instants.clone().scatter(self.rest, found)
        return instants.cast(pl.Datetime("us", "UTC" if decided.zoned else None)).alias(self.name)

    def _zoned(self) -> bool:
        distinct = self.clocks.unique().drop_nulls().sort()
        clocks = spellings.read_clocks(distinct)
        readable, has_zone = clocks["clock"].is_not_null(), clocks["offset"].is_not_null()
        zoned, naive = (distinct.filter(readable & wanted).head(1).to_list() for wanted in (has_zone, ~has_zone))
        if self.matched_example is not None:
            if getattr(self.matched.dtype, "time_zone", None):
                zoned.append(self.matched_example)
            elif ":" in self.matched_example:
                naive.append(self.matched_example)
        if zoned and naive:
            raise DataError(
                f"Column {self.name!r} mixes times with a zone ({shown(zoned[0].strip())}) and without one "
                f"({shown(naive[0].strip())}), which can't be put on one clock. Give every time its zone, or none."
            )
        return bool(zoned)


def _where(condition: pl.Series, values: pl.Series, otherwise: int | None = None) -> pl.Series:
    if condition.all() and otherwise is None and condition.null_count() == values.null_count():
        return values
    return pl.select(pl.when(condition).then(values).otherwise(otherwise)).to_series().alias(values.name)


def _as_text(column: pl.Series) -> pl.Series:
    """The cells under a plain name, since polars takes one such as ^a$ for a pattern."""
    if column.dtype == pl.Object:
        return pl.Series("cell", [None if cell is None else str(cell) for cell in column], dtype=pl.String)
    if column.dtype.is_float() or column.dtype.is_decimal():
        return column.alias("cell").cast(pl.Float64).cast(pl.String).str.strip_suffix(".0")
    if column.dtype.is_nested() or column.dtype in (pl.Binary, pl.Duration, pl.Time):
        raise DataError(f"Column {column.name!r} holds {column.dtype}, not dates. Name another column.")
    text = column.alias("cell").cast(pl.String)
    return _from_json(text) if text.str.contains("/Date(", literal=True).any() else text


def _from_json(text: pl.Series) -> pl.Series:
    """/Date(1706659200000)/, from OData and .NET, in ISO's form. With an offset after it, it counts in UTC."""
    stamp = (pl.col("ms").cast(pl.Int64).clip(_FIRST // 1000 - DAY // 1000, _LAST // 1000 + DAY // 1000)).cast(
        pl.Datetime("ms")
    )
    iso = stamp.dt.strftime("%F %T%.3f") + pl.when(pl.col("offset").is_null()).then(pl.lit("")).otherwise(pl.lit("Z"))
    return text.str.extract_groups(_JSON_DATE).struct.unnest().select(cell=iso).to_series().fill_null(text)


def _as_numbers(text: pl.Series) -> pl.Series:
    return text.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)


def _match(text: pl.Series, pattern: str | None) -> pl.Series:
    """Read by the caller's pattern. Without one, by the ISO form of the first cell, which is quickest."""
    if pattern is None:
        first = text[text.is_not_null().arg_max() or 0] if len(text) else None
        if not (iso := _ISO.fullmatch(first or "")):
            return pl.repeat(None, len(text), dtype=pl.Datetime("us"), eager=True)
        gap, seconds, fraction = iso.groups()
        pattern = f"%Y-%m-%d{gap + '%H:%M' if gap else ''}{':%S' if seconds else ''}{'%.f' if fraction else ''}"
    elif re.fullmatch("(?:%[YymdHMS])+", pattern):
        # A number has lost the zero of 01022024.
        text = text.str.strip_chars().str.zfill(len(pattern) + 2 * pattern.count("%Y"))
    else:
        text = text.str.strip_chars()
    dates = by_pattern(text, pattern)
    if "%y" in pattern or "%D" in pattern:
        late = pl.lit(dates).dt.year() > spellings.latest_short_year()
        dates = pl.select(pl.when(late).then(dates.dt.offset_by("-100y")).otherwise(dates)).to_series()
    # %Y would take the 24 of 01/02/24 for the year 24.
    return _where(dates.to_physical().is_between(_YEAR_1000, _LAST), dates)


def _midnights(days: pl.Series, decided: DateFormat) -> pl.Series:
    """Microseconds since 1970 for each distinct day. A number may bring its own time of day."""
    dates = spellings.plain_days(days, year_first=decided.order != "ydm")
    if decided.order:
        dates = dates.fill_null(spellings.ordered_days(days, decided.order))
    instants = dates.to_physical().cast(pl.Int64) * DAY
    if decided.numbers not in TICKS and (compact := days.str.contains("^[0-9]{8}(?:[0-9]{4}|[0-9]{6}|[.]0)$")).any():
        digits = _where(compact, days).str.strip_suffix(".0").str.pad_end(14, "0")
        midnight = spellings.plain_days(digits.str.head(8)).to_physical().cast(pl.Int64) * DAY
        instants = instants.fill_null(midnight + spellings.read_clocks(digits.str.tail(6))["clock"])
    if decided.numbers:
        numbers = _as_numbers(_where(days.str.contains(_NUMBER), days))
        instants = instants.fill_null(_from_numbers(numbers, decided.numbers))
    return _where(instants <= _LAST, instants)


def _from_numbers(numbers: pl.Series, kind: Numbers) -> pl.Series:
    if kind in TICKS:
        # A small number is a stray, or in a coarser unit, and would be read as a day early in 1970.
        seconds = _where((numbers / TICKS[kind]).abs().is_between(1e7, 1e10), numbers / TICKS[kind])
        return (seconds * 1000).round().cast(pl.Int64) * 1000
    if kind == "serial":
        # Excel counts a 29 February 1900, its day 60. A double holds a time to well within a millisecond, but a
        # serial saved as text has as few as five decimals, so round to the second.
        days = _where(numbers.is_between(1, 110_000), numbers) + (numbers < 60).cast(pl.Float64) - _SERIAL_OF_EPOCH
        return (days * 86_400).round().cast(pl.Int64) * SECOND
    months = numbers * 100 + 1 if kind == "year" else numbers
    valid = (numbers == numbers.floor()) & months.is_between(170001, 220012)
    days = _where(valid, months * 100 + 1).cast(pl.Int64).cast(pl.String)
    return spellings.plain_days(days).to_physical().cast(pl.Int64) * DAY


def _since_utc_midnight(clocks: pl.Series) -> pl.Series:
    read = spellings.read_clocks(clocks)
    return read["clock"] - read["offset"].fill_null(0)


def _times_of_day(text: pl.Series) -> pl.Series:
    text = text.str.strip_chars()
    numbers = _as_numbers(text)
    digits = text.str.contains("^[0-9]{1,6}$")
    fraction = numbers.is_between(0, 1) & (~digits | ((numbers <= 1).all() and (text.str.len_bytes() == 1)))
    short = not (digits & ((numbers > 2400) | (text.str.len_bytes() > 4))).any()
    # Numbers such as 7 and 14 alone may be hours, minutes or seconds.
    clear = not short or (digits & (text.str.len_bytes() > 2)).any()
    written = pl.select(
        pl.when(digits)
        .then(pl.when(clear).then(text.str.zfill(4 if short else 6)))
        .when(numbers.is_null())
        .then(text.str.replace(r"^(?:1899-12-3[01]|1900-01-01|1970-01-01)[ T]", ""))
    ).to_series()
    clocks = spellings.read_clocks(written)
    seconds = (_where(fraction.fill_null(False), numbers) * 86_400).round().cast(pl.Int64)
    iso = spellings.read_durations(_where(text.str.starts_with("P"), text))
    return (seconds * SECOND).fill_null(_where(clocks["offset"].is_null(), clocks["clock"])).fill_null(iso)
