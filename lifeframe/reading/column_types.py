"""Gives columns of text their types. A column changes only when every one of its cells can be read in one way."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal

import polars as pl

from lifeframe.errors import DataError, arg, bad_rows, rows_error
from lifeframe.reading.dates.formats import DateFormat, UnclearOrderError, timestamp_unit
from lifeframe.reading.dates.parsing import DateCells, is_empty_date, parse_dates, read_dates
from lifeframe.reading.dates.spellings import DAY, Order, for_distinct, read_durations
from lifeframe.reading.files.layout import NOTHING, shielded, unshielded
from lifeframe.reading.notices import RoundedIds, UnclearNumber
from lifeframe.reading.numbers import names_date, names_identifier, read_floats, read_integers, written_with
from lifeframe.reading.settings import Settings

_TRUTH = dict.fromkeys(("true", "wahr", "vrai", "verdadero", "verdadeiro", "vero", "waar"), True) | dict.fromkeys(
    ("false", "falsch", "faux", "falso", "onwaar"), False
)
_DATE_LIKE = (
    r"/Date\(|[0-9]\s*[-./年년]\s*[0-9]|^\w{3,10}\W{1,3}[0-9]{1,4}(?:\W|$|st|nd|rd|th)|^[0-9]{1,2}\W{0,2}[^\W0-9]{2}"
)
_PROBE = 40
# How SQL Server, MySQL and Excel write no value. Unlike NA or a dash, none of them is ever a name.
_NO_NAME = ["NULL", "\\N", "#N/A"]


@dataclass(frozen=True)
class CellFormat:
    """A way to read a column. `decimal` and `dates.order` are set only where the cells depend on them."""

    kind: Literal["integer", "float", "boolean", "date", "duration"]
    decimal: str | None = None
    dates: DateFormat | None = None

    def apply(self, text: pl.Series) -> pl.Series | None:
        """The cells read in this way, or None if one of them can't be."""
        if self.dates is not None:
            cells = DateCells.of(text, self.dates.pattern)
            try:
                if cells.decide(self.dates.order).zoned != self.dates.zoned and (
                    cells.matched.count() or len(cells.rest)
                ):
                    return None
            except DataError:
                return None
            return _complete(cells.parse(self.dates), text)
        if self.kind == "integer" and (whole := read_integers(text)) is not None:
            return whole
        text = _without_nothing(text)
        if self.kind == "integer":
            return read_integers(text)
        if self.kind == "duration":
            lengths = for_distinct(text, read_durations).cast(pl.Duration("us"))
            return lengths if lengths.null_count() == text.null_count() else None
        if self.kind == "boolean":
            words = text.unique().drop_nulls().to_list() if text.n_unique() < 50 else ["?"]
            if not all(word.lower() in _TRUTH for word in words):
                return None
            return text.is_in(pl.Series([word for word in words if _TRUTH[word.lower()]], dtype=pl.String).implode())
        marks = [self.decimal] if self.decimal else [".", ","]
        return read_floats(text, marks[0]) if all(written_with(text, mark).all() for mark in marks) else None


@dataclass(frozen=True)
class Guess:
    """A column, read if it could be. `unclear` says that it is text only because it can be read in two ways."""

    values: pl.Series
    form: CellFormat | None = None
    unclear: Literal["decimal", "order"] | None = None


@dataclass(frozen=True)
class TypeGuesser:
    """Types the columns of one file.

    Attributes:
        usual_decimal: The mark to assume when no column shows it: a comma-separated file has decimal points.
        points_are_decimal: Set for workbooks, whose true numbers come as text with a point, whatever `decimal` says.
        has_types: Set for Parquet and databases, whose text is left as it is.
    """

    name: str
    settings: Settings
    usual_decimal: str | None = None
    points_are_decimal: bool = False
    has_types: bool = False

    def guess(self, text: pl.Series) -> Guess:
        """Read a column by what it shows itself."""
        probe = _without_nothing(text.drop_nulls().head(1000)).drop_nulls().head(_PROBE)
        if probe.is_empty():
            probe = _without_nothing(text).drop_nulls().head(_PROBE)
        if probe.is_empty():
            return Guess(text)
        if probe.str.contains('^=".*"$').all():  # how exporters keep Excel from dropping zeros
            return Guess(text.str.replace('^="(.*)"$', "${1}"))
        identifier, dated = names_identifier(text.name), probe.filter(~is_empty_date(probe))
        if self.settings.date_format and not identifier:  # it may describe plain numbers, as %d%m%Y does
            years = DateCells.of(dated, self.settings.date_format).matched.dt.year()
            if years.is_between(1800, 2200).all(ignore_nulls=False) and (guess := self._dates(text)).form:
                return guess
        for form in (CellFormat("integer"), CellFormat("boolean")):
            if form.apply(probe) is not None and (values := form.apply(text)) is not None:
                return Guess(values, form)
        # Among a workbook's durations, the short ones may be formatted as times of day.
        # With one part only, P1D may be a pump and PT101H a pressure transmitter.
        form = CellFormat("duration")
        in_iso = probe.str.contains("^-?P|:").all() and text.str.contains("^-?P.*T[0-9]+[HM][0-9.]+[MS]").any()
        if in_iso and not identifier and (values := form.apply(text)) is not None:
            return Guess(values, form)
        if identifier:
            text = _without_nothing(text, _NO_NAME)
            # pandas writes 1001.0 when a column of whole numbers has an empty cell.
            whole = read_integers(text.str.strip_suffix(".0")) if text.str.ends_with(".0").all() else None
            return Guess(text if whole is None else whole)
        if (written_with(probe, ".") | written_with(probe, ",")).all():
            guess = self._floats(text)
            if guess.form or guess.unclear:
                return guess
        if len(dated) and not (
            dated.str.contains(_DATE_LIKE).all() and _could_be_dates(dated, self.settings.date_format)
        ):
            return Guess(text)
        return self._dates(text)

    def finish(self, guesses: list[Guess], forced: dict[str, str], lines: pl.Series | None = None) -> pl.DataFrame:
        """Settle unclear columns by the rest of the file, and read those that `types` names."""
        forms = [guess.form for guess in guesses if guess.form]
        marks = {form.decimal for form in forms if form.decimal}
        orders = {form.dates.order for form in forms if form.dates and form.dates.order}
        mark = self.settings.decimal or (marks.pop() if len(marks) == 1 else None if marks else self.usual_decimal)
        order = orders.pop() if len(orders) == 1 else None
        columns = []
        for guess in guesses:
            column = guess.values
            if column.name in forced:
                column = self._force(column, forced[column.name], mark, lines)
            elif guess.unclear == "decimal" and mark and not self.points_are_decimal:
                column = read_floats(_without_nothing(column), mark)
            elif guess.unclear == "order" and order:
                column = _days_or_times(self._dates(column, order).values)
            elif guess.form:
                column = _days_or_times(_timestamps(column))
            elif column.dtype == pl.String and not self.has_types:
                column = _in_one_width(column)
            columns.append(column)
        by_name = {column.name: column for column in columns}
        kept = {name: by_name[name] for name in self.settings.kept(list(by_name))}
        unclear = [
            column
            for column, guess in zip(columns, guesses, strict=True)
            if guess.unclear == "decimal" and column.dtype == pl.String and column.name in kept
        ]
        self._warn(unclear, [column for column in columns if column.name in kept and column.name not in forced])
        return pl.DataFrame([unshielded(column) for column in kept.values()])

    def _floats(self, text: pl.Series) -> Guess:
        cells = _without_nothing(text)
        marks = [
            mark for mark in ".," if written_with(cells.head(1000), mark).all() and written_with(cells, mark).all()
        ]
        if self.points_are_decimal and "." in marks and not cells.str.contains(",", literal=True).any():
            return Guess(read_floats(cells, "."), CellFormat("float", "."))
        if self.settings.decimal:
            marks = [mark for mark in marks if mark == self.settings.decimal]
        if not marks:
            return Guess(text)
        if len(marks) == 2 and cells.str.contains("[.,]").any():
            return Guess(text, unclear="decimal")
        return Guess(read_floats(cells, marks[0]), CellFormat("float", marks[0] if len(marks) == 1 else None))

    def _dates(self, text: pl.Series, order: Order | None = None) -> Guess:
        cells = DateCells.of(text, self.settings.date_format)
        try:
            decided = replace(cells.decide(order), numbers=None)
        except UnclearOrderError:
            return Guess(text, unclear="order")
        except DataError:
            return Guess(text)
        values = _complete(cells.parse(decided), text)
        if values is None or not values.count():
            return Guess(text)
        # 01/01/2024 reads the same either way, and is no evidence for other cells or columns.
        if decided.order in ("dmy", "mdy") and not decided.pattern and not (values.dt.day() > 12).any():
            decided = replace(decided, order=None)
        return Guess(values, CellFormat("date", dates=decided))

    def _force(self, column: pl.Series, kind: str, mark: str | None, lines: pl.Series | None) -> pl.Series:
        if kind == "text" or (kind == "number" and column.dtype != pl.String):
            try:
                return column.cast(pl.String if kind == "text" else pl.Float64)
            except pl.exceptions.PolarsError:
                raise DataError(f"Column {column.name!r} holds {column.dtype}, which can't be {kind}.") from None
        if kind == "date":
            values = _days_or_times(read_dates(column, date_format=self.settings.date_format))
            bad, fix = values.is_null() & ~is_empty_date(column), f"Correct them, or give their {arg('date_format')}."
        else:
            cells = _without_nothing(column)
            fits = {candidate: written_with(cells, candidate, padded=True) for candidate in ".,"}
            if self.points_are_decimal and not cells.str.contains(",", literal=True).any():
                mark = "."
            elif not self.settings.decimal and fits["."].sum() != fits[","].sum():
                mark = "." if fits["."].sum() > fits[","].sum() else ","
            if mark is None and cells.str.contains("[.,]").any():
                raise DataError(UnclearNumber.of(self.name, [cells]).problem())
            values, bad = read_floats(cells, mark or "."), ~fits[mark or "."].fill_null(True)
            fix = f"Correct them, or give the decimal mark, as {arg('decimal', ',')} or {arg('decimal', '.')}."
        if not bad.any():
            return values
        rule = f"Column {column.name!r} of {self.name} must hold {kind}s"
        if lines is None:
            raise bad_rows(rule, bad, [column], fix)
        raise rows_error(rule, pl.DataFrame({"line": lines.cast(pl.Int64), "value": column}).filter(bad), fix)

    def _warn(self, unclear: list[pl.Series], columns: list[pl.Series]) -> None:
        if unclear:
            UnclearNumber.of(self.name, unclear).warn()
        for column in columns:
            spread = column.gather_every(1 + len(column) // 100_000)
            if column.dtype == pl.String and names_identifier(column.name) and spread.str.contains("E[+]").any():
                found = column.filter(column.str.contains(r"^[0-9](?:[.,][0-9]+)?E\+[0-9]{2}$"))
                if len(found):
                    RoundedIds(self.name, column.name, len(found), found[0]).warn()
                    return


def finish_typed(frame: pl.DataFrame, settings: Settings, name: str = "the table") -> pl.DataFrame:
    """Apply the options to a source that has its own types. Its text is read only where an option asks for it."""
    columns = [column.alias(shielded(column.name)) for column in frame]
    guesser, forced = TypeGuesser(name, settings, has_types=True), settings.forced([column.name for column in columns])
    asked = {"date": settings.date_format, "float": settings.decimal}
    guesses = []
    for column in columns:
        read = column.dtype == pl.String and column.name not in forced and (settings.date_format or settings.decimal)
        guess = guesser.guess(column.str.strip_chars()) if read else Guess(column)
        guesses.append(guess if guess.form and asked.get(guess.form.kind) else Guess(column))
    if not (forced or settings.columns or any(guess.form for guess in guesses)):
        return frame
    return guesser.finish(guesses, forced)


def looks_like_dates(text: pl.Series) -> bool:
    """Whether most cells of a column of text are dates, in one order or another."""
    filled = text.drop_nulls()
    probe = filled.gather_every(1 + len(filled) // 1000).alias("cell")
    probe = probe.filter(~is_empty_date(probe))
    return probe.str.contains(_DATE_LIKE).sum() > len(probe) / 2 and _could_be_dates(probe, None)


def _could_be_dates(probe: pl.Series, date_format: str | None) -> bool:
    """Whether some order reads the first cells as dates of our era. 1001-01 is an asset's number."""
    cells = DateCells.of(probe, date_format)
    orders: tuple[Order, ...] = ("dmy", "mdy", "ymd")
    readings = (cells.parse(DateFormat(cells.pattern, order)) for order in orders)
    return any(dates.dt.year().is_between(1800, 2200).sum() > len(probe) / 2 for dates in readings)


def _without_nothing(text: pl.Series, words: list[str] = NOTHING) -> pl.Series:
    nothing = text.is_in(pl.Series([*words, ""]).implode())
    return pl.select(pl.when(~nothing).then(text)).to_series().alias(text.name) if nothing.any() else text


def _complete(dates: pl.Series, text: pl.Series) -> pl.Series | None:
    """The dates, if every cell that they lack is empty."""
    if dates.null_count() > text.null_count() and not is_empty_date(text.filter(dates.is_null())).all():
        return None
    return dates


def _in_one_width(text: pl.Series) -> pl.Series:
    """ＣＭ as CM, in a column that has both."""
    if (at := text.str.contains("[Ａ-Ｚａ-ｚ０-９]").arg_true()).is_empty():
        return text
    plain = text.gather(at).str.normalize("NFKC")
    known = plain.is_in(text.unique().implode())
    return text.clone().scatter(at.filter(known), plain.filter(known))


def _timestamps(column: pl.Series) -> pl.Series:
    """Counts since 1970 as dates, where the heading says so too. Any other long number may be an ID or a meter."""
    if not (column.dtype.is_numeric() and names_date(column.name)):
        return column
    numbers = column.cast(pl.Float64)
    unit = timestamp_unit(numbers.filter(numbers != 0))
    dates = _complete(parse_dates(column, DateFormat(numbers=unit)), column) if unit else None
    return column if dates is None else dates


def _days_or_times(column: pl.Series) -> pl.Series:
    """Dates with no time of day and no zone, as Date."""
    if column.dtype == pl.Datetime("us", None):
        ticks = column.to_physical()
        if (ticks.head(1000) % DAY == 0).all() and (ticks % DAY == 0).all():
            return column.cast(pl.Date)
    return column
