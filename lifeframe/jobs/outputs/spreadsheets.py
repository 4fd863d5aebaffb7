"""CSV files and workbooks in which users' text stays text."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import IO, Any

import polars as pl

from lifeframe.errors import DataError, OptionError
from lifeframe.jobs.outputs.stored_types import flat

SHEET_ROWS, SHEET_COLUMNS, CELL_LENGTH = 1_048_576, 16_384, 32_767
EXACT_DIGITS = 15
_SLICE_ROWS = 250_000

# Where the list separator is a semicolon or a tab, Excel starts a cell after each of those too, quotes or not.
_FORMULA = r'(^|[;\t\r\n])([ "]*[=+\-@＝＋－＠])'
_SIGNED_NUMBER = r"^[+-]?[0-9]+(?:\.[0-9]+)?$"


def inert(text: pl.Series) -> pl.Series:
    """Text with an apostrophe before whatever a spreadsheet would take for a formula."""
    risky = text.str.contains(_FORMULA)
    if not risky.any():
        return text
    escaped = text.str.replace_all(_FORMULA, "${1}'${2}")
    return pl.select(pl.when(text.str.contains(_SIGNED_NUMBER)).then(text).otherwise(escaped)).to_series()


def write_csv(frame: pl.DataFrame, file: IO[bytes], *, mark: bool) -> None:
    """UTF-8, with the byte-order mark by which Excel knows it if asked.

    Python does the writing, since polars 1 says nothing when the last bytes don't fit on the disk.
    """
    headings = inert(pl.Series(frame.columns, dtype=pl.String))
    first = pl.DataFrame([pl.Series(str(index), [heading]) for index, heading in enumerate(headings)])
    file.write(first.write_csv(include_header=False).encode("utf-8-sig" if mark else "utf-8"))
    for piece in frame.iter_slices(_SLICE_ROWS):
        safe = [inert(column).alias(column.name) if column.dtype == pl.String else column for column in flat(piece)]
        file.write(pl.DataFrame(safe).write_csv(include_header=False).encode())


def check_sheet_names(names: Iterable[str]) -> None:
    for name in names:
        if len(name) > 31 or re.search(r"[\[\]:*?/\\]|^'|'$", name) or name.casefold() == "history":
            raise OptionError(
                f"Excel can't name a sheet {name!r}. Rename the table: up to 31 characters, none of [ ] : * ? / \\, "
                "no apostrophe at either end, and not 'history'."
            )


def check_workbook(tables: Mapping[str, pl.DataFrame]) -> None:
    """Refuse what Excel would cut short."""
    for name, frame in tables.items():
        if frame.height >= SHEET_ROWS or frame.width > SHEET_COLUMNS:
            raise DataError(
                f"The table {name!r} has {frame.height:,} rows and {frame.width:,} columns, and a sheet holds "
                f'{SHEET_ROWS - 1:,} and {SHEET_COLUMNS:,}. Use format = "parquet" or "csv".'
            )
        for column in flat(frame):
            if column.dtype == pl.String and (column.str.len_chars() > CELL_LENGTH).any():
                raise DataError(
                    f"Column {column.name!r} of the table {name!r} has text longer than the {CELL_LENGTH:,} "
                    'characters that a cell holds. Use format = "parquet" or "csv".'
                )


def write_workbook(tables: Mapping[str, pl.DataFrame], path: Path, scratch: Path) -> None:
    """A sheet per table."""
    import xlsxwriter

    book = xlsxwriter.Workbook(path, {"constant_memory": True, "tmpdir": scratch, "use_zip64": True})
    bold = book.add_format({"bold": True})
    formats = {
        kind: book.add_format({"num_format": pattern})
        for kind, pattern in {dt.date: "yyyy-mm-dd", dt.datetime: "yyyy-mm-dd hh:mm:ss", dt.time: "hh:mm:ss"}.items()
    }
    for name, frame in tables.items():
        sheet = book.add_worksheet(name)
        cells = pl.DataFrame([_for_cells(column) for column in flat(frame)])
        for index, column in enumerate(cells):
            sheet.set_column(index, index, _width(column))
            _write_text(sheet, 0, index, column.name, bold)
        sheet.freeze_panes(1, 0)
        sheet.autofilter(0, 0, cells.height, cells.width - 1)
        for row, values in enumerate(cells.iter_rows(), start=1):
            for index, value in enumerate(values):
                if isinstance(value, str):
                    _write_text(sheet, row, index, value)
                elif isinstance(value, dt.date) and value.year <= 1900:  # Excel's calendar is wrong or absent there
                    _write_text(sheet, row, index, value.isoformat())
                elif value is not None:
                    sheet.write(row, index, value, formats.get(type(value)))
    book.close()


def _write_text(sheet: Any, row: int, column: int, text: str, style: Any = None) -> None:
    # write() would make a formula of "{=…}", and xlsxwriter takes "<r>…</r>" for its own XML and doesn't escape it.
    if text.startswith("<r>") and text.endswith("</r>"):
        text += " "
    sheet.write_string(row, column, text, style)


def _for_cells(column: pl.Series) -> pl.Series:
    """Excel has no time zones and no NaN, and keeps 15 digits of a number."""
    if isinstance(column.dtype, pl.Datetime):
        return column.dt.replace_time_zone(None)
    if column.dtype.is_float():
        return pl.select(pl.when(column.is_finite()).then(column)).to_series().alias(column.name)
    if column.dtype.is_numeric() and (column.cast(pl.Float64).abs() >= 10**EXACT_DIGITS).any():
        return column.cast(pl.String)
    return column


def _width(column: pl.Series) -> int:
    if column.dtype == pl.String:
        longest = max(column.head(200).str.len_chars().drop_nulls(), default=0)
    else:
        longest = 18 if column.dtype == pl.Datetime else 10
    return min(max(int(longest), len(column.name) + 2), 50) + 2
