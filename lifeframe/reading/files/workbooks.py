"""Excel and OpenDocument workbooks, and the web pages that some systems export under the name .xls."""

from __future__ import annotations

import io
import re
import zipfile
from collections.abc import Callable, Mapping
from functools import partial

import polars as pl

from lifeframe.errors import DataError, OptionError, listed, nearest, shown
from lifeframe.reading.column_types import TypeGuesser
from lifeframe.reading.files import limits
from lifeframe.reading.files.assembly import assemble
from lifeframe.reading.files.layout import SAMPLE_ROWS, TextRows, find_header, locate_header, trimmed
from lifeframe.reading.notices import SeveralSheets
from lifeframe.reading.settings import Settings

# For each sheet, a function that gives its cells as text. A hidden sheet has none, unless a sheet was asked for.
Sheets = Mapping[str, Callable[[], pl.DataFrame]]


def read_workbook(data: bytes, name: str, settings: Settings) -> pl.DataFrame:
    import fastexcel

    if zipfile.is_zipfile(io.BytesIO(data)):
        _check_unpacked(data, name)
    elif "EncryptedPackage".encode("utf-16-le") in data:
        raise DataError(f"{name} is locked with a password or a sensitivity label. Save a copy without it.")

    def cells(sheet: str) -> pl.DataFrame:
        load = partial(workbook.load_sheet, sheet, header_row=None, skip_rows=0)
        loaded = load(dtypes="string")
        if (settings.sheet is None and loaded.visible != "visible") or not loaded.height:
            return pl.DataFrame()
        columns = [_clock_times(column) for column in loaded.to_polars()]
        del loaded
        # As text, numbers are rounded to nine decimals.
        rounded = [column.str.contains(r"^-?[0-9]+\.[0-9]{7,9}$").any() for column in columns]
        if any(rounded):
            exact = load(dtypes="float").to_polars()
            columns = [_unrounded(c, n) if fix else c for c, n, fix in zip(columns, exact, rounded, strict=True)]
        return pl.DataFrame(columns)

    try:
        workbook = fastexcel.read_excel(data)
        return read_sheets({sheet: partial(cells, sheet) for sheet in workbook.sheet_names}, name, settings, True)
    except fastexcel.FastExcelError as error:
        cause = str(error).splitlines()[0]
        raise DataError(f"{name} can't be read as a workbook ({cause}). Open it and save it again as .xlsx.") from None


def read_sheets(sheets: Sheets, name: str, settings: Settings, true_numbers: bool) -> pl.DataFrame:
    """The table on the sheet that `settings` names, or else on the first sheet that has one."""
    sheet, cells = _choose(sheets, name, settings.sheet)
    name = f"{name} (sheet {sheet!r})" if len(sheets) > 1 else name
    limits.check_columns(name, cells.width)
    limits.check_cells(name, cells, range(1, cells.height + 1))
    sample = cells.head(SAMPLE_ROWS + (settings.header_line or 0)).rows()
    header = locate_header(sample, range(1, len(sample) + 1), settings.header_line, name)
    body = cells.slice(header.index + 1)
    rows = TextRows.of(body, pl.int_range(body.height, eager=True) + header.index + 2)
    return assemble(lambda: iter([rows]), header, TypeGuesser(name, settings, points_are_decimal=true_numbers))


def _choose(sheets: Sheets, name: str, wanted: str | int | None) -> tuple[str, pl.DataFrame]:
    def load(sheet: str) -> pl.DataFrame:
        return trimmed(pl.DataFrame([column.alias(str(at)) for at, column in enumerate(sheets[sheet]())]))

    if wanted is not None:
        by_name = [s for s in sheets if s == wanted] or [s for s in sheets if s.strip().lower() == str(wanted).lower()]
        by_position = list(sheets)[int(wanted) - 1 :][:1] if re.fullmatch("[1-9][0-9]*", str(wanted)) else []
        if not (found := by_position + by_name if isinstance(wanted, int) else by_name + by_position):
            raise OptionError(
                f"{name} has no sheet {shown(wanted)}.{nearest(wanted, sheets)} Its sheets are {listed(sheets)}."
            )
        return found[0], load(found[0])
    chosen, tables = ("", pl.DataFrame()), []
    for sheet in sheets:
        cells = load(sheet)
        if _holds_table(cells):
            tables.append(sheet)
        if tables == [sheet] or (not tables and cells.height > chosen[1].height):
            chosen = sheet, cells
    if len(tables) > 1:
        SeveralSheets(name, tables[0], tables[1:]).warn()
    return chosen


def _holds_table(cells: pl.DataFrame) -> bool:
    """Whether a sheet is more than a cover or notes: two headings or more, with a row under them."""
    sample = cells.head(SAMPLE_ROWS).rows()
    index = find_header(sample)
    return index is not None and sum(map(bool, sample[index])) > 1 and index < cells.height - 1


def _clock_times(column: pl.Series) -> pl.Series:
    """A time of day comes as a time on Excel's day zero, and 24:00 or a longer duration as one in January 1900."""
    early = column.filter(column.str.starts_with("1900-0"))
    durations = len(early) >= column.count() - 1 and not early.str.ends_with(" 00:00:00").all()
    if not (durations or column.str.starts_with("1899-12-31 ").any()):
        return column
    stamp = (
        pl.lit(column).str.extract(r"^(?:1899-12-31|1900-0[12]-..) ..:..:..", 0).str.to_datetime("%F %T", strict=False)
    )
    hours = (stamp - pl.datetime(1899, 12, 31)).dt.total_hours().cast(pl.String).str.zfill(2)
    return pl.select((hours + stamp.dt.strftime(":%M:%S")).fill_null(column)).to_series().alias(column.name)


def _unrounded(text: pl.Series, numbers: pl.Series) -> pl.Series:
    rounded = text.str.contains(r"^-?(?:0|[0-9]+\.[0-9]+)$") & (text.cast(pl.Float64, strict=False) != numbers)
    return pl.select(pl.when(rounded).then(numbers.cast(pl.String)).otherwise(text)).to_series().alias(text.name)


def _check_unpacked(data: bytes, name: str) -> None:
    """Refuse a workbook that would fill the memory. A sheet is loaded as a full rectangle, empty cells included."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = archive.infolist()
        if not any(part.filename.lower().startswith(("xl/", "xl\\", "content.xml")) for part in parts):
            raise DataError(f"{name} is a zip archive of {listed(archive.namelist(), 5)}, not a workbook. Unpack it.")
        if (size := sum(part.file_size for part in parts)) > limits.WORKBOOK_BYTES:
            raise DataError(
                f"{name} unpacks to {size / 1e9:,.1f} GB, and the limit for a workbook is "
                f"{limits.WORKBOOK_BYTES / 1e9:g} GB. Save the sheet as CSV."
            )
        for part in parts:
            if re.fullmatch(r"xl/worksheets/[^/]+\.xml", part.filename):
                _check_extent(archive, part, name)


def _check_extent(archive: zipfile.ZipFile, part: zipfile.ZipInfo, name: str) -> None:
    rows, letters, tail = 0, "", b""
    with archive.open(part) as sheet:
        while block := sheet.read(2**23):
            text, tail = pl.Series([(tail + block).decode("latin-1")]), block[-200:]
            # Cells with only a format close at once, and take no room.
            cells = text.str.extract_all(r' r="[A-Z]{1,3}[0-9]{1,9}"(?:[^<>]*[^<>/])?>')[0]
            if len(cells):
                rows = max(rows, int(cells[-1].split('"')[1].lstrip("ABCDEFGHIJKLMNOPQRSTUVWXYZ")))
                found = cells.str.slice(4, 3).unique().str.extract("^[A-Z]+", 0).unique()
                letters = max(letters, *found, key=lambda column: (len(column), column))
    columns = sum((ord(letter) - 64) * 26**power for power, letter in enumerate(reversed(letters)))
    if rows * columns > limits.SHEET_CELLS:
        raise DataError(
            f"{name} has a sheet whose cells reach column {letters} and row {rows:,}, and the limit is "
            f"{limits.SHEET_CELLS:,} cells from A1. Delete any stray cell far from the table, or save it as CSV."
        )
