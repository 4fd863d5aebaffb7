"""Which sheets of a workbook to read, and the table on each."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import polars as pl

from lifeframe.errors import DataError, OptionError, arg, listed, nearest, shown
from lifeframe.reading.column_types import TypeGuesser
from lifeframe.reading.files import limits
from lifeframe.reading.files.assembly import assemble
from lifeframe.reading.files.headings import with_whole_headings
from lifeframe.reading.files.layout import SAMPLE_ROWS, Header, TextRows, find_header, locate_header, trimmed
from lifeframe.reading.files.merged import Range, filled
from lifeframe.reading.notices import MergedNumbers, SeveralSheets, SkippedSheets
from lifeframe.reading.numbers import names_identifier
from lifeframe.reading.settings import Settings

# A file's tables, by sheet. A file that has no sheets has one, with an empty name.
Tables = dict[str, pl.DataFrame]


class SparseTables(Tables):
    """From JSON, where a field that is null may be left out."""


@dataclass(frozen=True)
class Sheet:
    cells: pl.DataFrame
    merged: Sequence[Range] = ()
    hidden: bool = False
    padded: Mapping[int, pl.DataFrame] = field(default_factory=dict)

    @property
    def headings(self) -> set[str]:
        """Those of its header, if it has one with a row under it."""
        sample = self.cells.head(SAMPLE_ROWS).rows()
        index = find_header(sample)
        return set() if index is None or index == self.cells.height - 1 else set(filter(None, sample[index]))


Sheets = Mapping[str, Callable[[], Sheet]]


def read_sheets(sheets: Sheets, name: str, settings: Settings, is_workbook: bool) -> Tables:
    """The tables on the sheets that `settings` names, or else on the first sheet that has one."""
    tables = {}
    for title, sheet in _chosen(sheets, name, settings):
        if title in tables:
            raise OptionError(f"{arg('sheet')} names {title!r} twice, which would double its rows.")
        tables[title] = _table(sheet, f"{name} (sheet {title!r})" if len(sheets) > 1 else name, settings, is_workbook)
    return tables


def _table(sheet: Sheet, name: str, settings: Settings, is_workbook: bool) -> pl.DataFrame:
    cells = sheet.cells
    limits.check_columns(name, cells.width)
    limits.check_cells(name, cells, range(1, cells.height + 1))
    sample = cells.head(SAMPLE_ROWS + (settings.header_line or 0)).rows()
    header = locate_header(sample, range(1, len(sample) + 1), settings.header_line, name)
    header = with_whole_headings(header, sample, sheet.merged, is_given=settings.header_line is not None)
    cells = _with_zeros(cells, sheet.padded, header)
    named = [at for at, heading in enumerate(header.cells) if heading or header.index < 0]
    body = filled(cells, [area for area in sheet.merged if area.top > header.index], named).slice(header.index + 1)
    rows = TextRows.of(body, pl.int_range(body.height, eager=True) + header.index + 2)
    guesser = TypeGuesser(name, settings, points_are_decimal=is_workbook)
    table = assemble(lambda: iter([rows]), header, guesser, has_separators=False)
    if sheet.merged:
        unfilled = dict(zip(header.names, cells.slice(header.index + 1), strict=True))
        _warn_of_merged_amounts(name, table, unfilled, body, rows.places["line"])
    return table


def _warn_of_merged_amounts(
    name: str, table: pl.DataFrame, unfilled: Mapping[str, pl.Series], body: pl.DataFrame, lines: pl.Series
) -> None:
    amounts = {
        n for n, kind in table.schema.items() if (kind.is_numeric() or kind == pl.Duration) and not names_identifier(n)
    }
    repeats = {
        heading: found
        for (heading, before), after in zip(unfilled.items(), body, strict=True)
        if heading in amounts and (found := lines.filter(before.is_null() & after.is_not_null()).to_list())
    }
    if repeats:
        MergedNumbers(name, list(repeats), sorted(set().union(*repeats.values()))).warn()


def _with_zeros(cells: pl.DataFrame, padded: Mapping[int, pl.DataFrame], header: Header) -> pl.DataFrame:
    """Identifiers as they are shown, where one format pads all of a column's whole numbers. Amounts stay numbers."""
    for at, (column, heading) in enumerate(zip(cells, header.names, strict=True)):
        if at in padded and names_identifier(heading):
            shown = padded[at].filter(pl.col("row").is_between(header.index + 1, cells.height - 1))
            whole = column.str.contains("^[1-9][0-9]*$").arg_true().cast(pl.Int64)
            if shown["code"].n_unique() == 1 and whole.filter(whole > header.index).is_in(shown["row"].implode()).all():
                cells = cells.with_columns(column.clone().scatter(shown["row"], shown["text"]))
    return cells


def _chosen(sheets: Sheets, name: str, settings: Settings) -> Iterator[tuple[str, Sheet]]:
    if settings.sheet is None:
        yield _first_table(sheets, name)
        return
    for wanted in settings.sheet if isinstance(settings.sheet, list) else [settings.sheet]:
        if "*" in str(wanted):
            yield from _matching(sheets, name, str(wanted), settings)
            continue
        by_name = [s for s in sheets if s == wanted] or [s for s in sheets if s.strip().lower() == str(wanted).lower()]
        by_position = list(sheets)[int(wanted) - 1 :][:1] if re.fullmatch("[1-9][0-9]*", str(wanted)) else []
        if not (found := by_position + by_name if isinstance(wanted, int) else by_name + by_position):
            raise OptionError(
                f"{name} has no sheet {shown(wanted)}.{nearest(wanted, sheets)} Its sheets are {listed(sheets)}."
            )
        yield found[0], _loaded(sheets, found[0])


def _loaded(sheets: Sheets, title: str) -> Sheet:
    sheet = sheets[title]()
    return replace(sheet, cells=trimmed(pl.DataFrame([cells.alias(str(at)) for at, cells in enumerate(sheet.cells)])))


def _first_table(sheets: Sheets, name: str) -> tuple[str, Sheet]:
    """A table has two headings or more, which a cover or notes lack. With none, the longest sheet is taken."""
    chosen, tables = ("", Sheet(pl.DataFrame())), []
    for title in sheets:
        if (sheet := _loaded(sheets, title)).hidden:
            continue
        if len(sheet.headings) > 1:
            tables.append(title)
        if tables == [title] or (not tables and sheet.cells.height > chosen[1].cells.height):
            chosen = title, sheet
    if len(tables) > 1:
        SeveralSheets(name, tables[0], tables[1:]).warn()
    return chosen


def _matching(sheets: Sheets, name: str, pattern: str, settings: Settings) -> Iterator[tuple[str, Sheet]]:
    """The visible sheets with a table. Any other that may hold rows is named in a warning."""
    form = re.compile(".*".join(map(re.escape, pattern.split("*"))), re.IGNORECASE)
    found = {title: _loaded(sheets, title) for title in sheets if form.fullmatch(title)}
    visible = {title: sheet.headings for title, sheet in found.items() if not sheet.hidden and sheet.cells.height}
    known = {heading for headings in visible.values() if len(headings) > 1 for heading in headings}
    tables = [
        title
        for title, headings in visible.items()
        if (headings and (headings <= known or not known)) or settings.header_line == 0
    ]
    if not tables:
        raise DataError(f"{name} has no visible table on a sheet like {pattern!r}. Its sheets are {listed(sheets)}.")

    def may_hold_rows(sheet: Sheet) -> bool:
        rows = [set(filter(None, row)) for row in sheet.cells.head(SAMPLE_ROWS).rows()]
        return any(not row <= known and (len(row) > 1 or any(cell[0].isdigit() for cell in row)) for row in rows)

    if skipped := [title for title in found if title not in tables and may_hold_rows(found[title])]:
        SkippedSheets(name, skipped).warn()
    yield from ((title, found[title]) for title in tables)
