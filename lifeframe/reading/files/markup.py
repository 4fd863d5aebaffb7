"""Tables in HTML, which Maximo's Download saves as .xls, and in Excel's XML of 2003."""

from __future__ import annotations

from dataclasses import dataclass, field
from html.parser import HTMLParser

import polars as pl

from lifeframe.errors import DataError
from lifeframe.reading.files import limits
from lifeframe.reading.files.merged import Range
from lifeframe.reading.files.sheets import Sheet, Tables, read_sheets
from lifeframe.reading.settings import Settings


@dataclass
class _Grid:
    """`reaching` has, for each column, the last row that a merged cell takes up."""

    rows: list[list[str]] = field(default_factory=list)
    merged: list[Range] = field(default_factory=list)
    reaching: dict[int, int] = field(default_factory=dict)

    def add(self, text: str, across: int, down: int) -> None:
        row, index = self.rows[-1], len(self.rows) - 1
        while self.reaching.get(len(row), -1) >= index:
            row.append("")
        if across * down > 1:
            self.merged.append(Range(index, len(row), index + down - 1, len(row) + across - 1))
            self.reaching |= dict.fromkeys(range(len(row), len(row) + across), index + down - 1)
        row += [text, *[""] * (across - 1)]

    def sheet(self) -> Sheet:
        rows = pl.Series(self.rows, dtype=pl.List(pl.String))
        width = max(map(len, self.rows), default=0)
        return Sheet(pl.DataFrame({str(at): rows.list.get(at, null_on_oob=True) for at in range(width)}), self.merged)


class _Tables(HTMLParser):
    def __init__(self, name: str) -> None:
        super().__init__()
        self.name = name
        self.tables: dict[str, _Grid] = {}
        self.is_workbook = False
        self.unclosed: list[_Grid] = []
        self._sheet: str | None = None
        self._text: list[str] | None = None
        self._span = (1, 1)

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        tag = tag.rpartition(":")[2]
        given = {key.rpartition(":")[2]: value or "" for key, value in attrs}
        counts = {key: int(value) for key, value in given.items() if value.isdecimal() and len(value) < 6}
        if tag in ("table", "tr", "row", "td", "th", "cell", "comment"):
            self._close_cell()
        if tag == "worksheet":
            self._sheet, self.is_workbook = given.get("name"), True
        elif tag == "table":
            self.unclosed.append(_Grid())
            self.tables[self._sheet or f"table {len(self.tables) + 1}"] = self.unclosed[-1]
        elif tag in ("tr", "row") and self.unclosed:
            self.unclosed[-1].rows.append([])
        elif tag in ("td", "th", "cell") and self.unclosed and self.unclosed[-1].rows:
            row = self.unclosed[-1].rows[-1]
            row += [""] * (counts.get("index", 0) - 1 - len(row))
            across = counts.get("colspan") or counts.get("mergeacross", 0) + 1
            self._text, self._span = [], (across, counts.get("rowspan") or counts.get("mergedown", 0) + 1)
        elif tag == "br" and self._text is not None:
            self._text.append(" ")

    def handle_endtag(self, tag: str) -> None:
        tag = tag.rpartition(":")[2]
        if tag in ("table", "tr", "row", "td", "th", "cell"):
            self._close_cell()
        if tag == "table" and self.unclosed:
            self.unclosed.pop()

    def handle_data(self, data: str) -> None:
        if self._text is not None:
            self._text.append(data)

    def _close_cell(self) -> None:
        if self._text is not None:
            self.unclosed[-1].add(" ".join("".join(self._text).split()), *self._span)
            limits.check_columns(self.name, len(self.unclosed[-1].rows[-1]))
        self._text = None


def read_markup(text: str, name: str, settings: Settings) -> Tables:
    parser = _Tables(name)
    parser.feed(text)
    parser.close()
    if not parser.tables or parser.unclosed:
        raise DataError(
            f"{name} is a web page or XML with no complete table in it. A download may have failed, or given a "
            "sign-in page. Export it again, as CSV or .xlsx if you can."
        )
    sheets = {sheet: table.sheet for sheet, table in parser.tables.items()}
    return read_sheets(sheets, name, settings, parser.is_workbook)
