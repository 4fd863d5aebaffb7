"""Excel and OpenDocument workbooks, whose cells become the text that they show, with every digit."""

from __future__ import annotations

import io
import zipfile
from functools import partial

import polars as pl

from lifeframe.errors import DataError, listed
from lifeframe.reading.dates.spellings import iso_durations
from lifeframe.reading.files import limits
from lifeframe.reading.files.cell_formats import SheetFormats, read_formats
from lifeframe.reading.files.sheets import Sheet, Tables, read_sheets
from lifeframe.reading.settings import Settings

_STAMP = r"^[0-9]{4}-[0-9]{2}-[0-9]{2} [0-9]{2}:[0-9]{2}:[0-9]{2}"


def read_workbook(data: bytes, name: str, settings: Settings) -> Tables:
    import fastexcel

    formats: dict[str, SheetFormats] = {}
    if zipfile.is_zipfile(io.BytesIO(data)):
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            _check_unpacked(archive, name)
            formats = read_formats(archive, name)
    elif "EncryptedPackage".encode("utf-16-le") in data:
        raise DataError(f"{name} is locked with a password or a sensitivity label. Save a copy without it.")

    def cells(sheet: str) -> Sheet:
        load = partial(workbook.load_sheet, sheet, header_row=None, skip_rows=0)
        loaded = load(dtypes="string")
        if not loaded.height:
            return Sheet(pl.DataFrame())
        columns, hidden = loaded.to_polars().get_columns(), loaded.visible != "visible"
        del loaded
        # As text, numbers are rounded to nine decimals.
        rounded = [column.str.contains(r"^-?[0-9]+\.[0-9]{7,9}$").any() for column in columns]
        if any(rounded):
            exact = load(dtypes="float").to_polars()
            columns = [_unrounded(c, n) if fix else c for c, n, fix in zip(columns, exact, rounded, strict=True)]
        own = formats.get(sheet, SheetFormats())
        return Sheet(
            pl.DataFrame([_clock_times(column, own.day_zero) for column in own.applied(columns)]),
            own.merged(len(columns)),
            hidden,
            own.paddings(len(columns)),
        )

    try:
        workbook = fastexcel.read_excel(data)
        return read_sheets({sheet: partial(cells, sheet) for sheet in workbook.sheet_names}, name, settings, True)
    except fastexcel.FastExcelError as error:
        cause = str(error).splitlines()[0]
        raise DataError(f"{name} can't be read as a workbook ({cause}). Open it and save it again as .xlsx.") from None


def _clock_times(column: pl.Series, zero: str | None) -> pl.Series:
    """A time of day or a duration comes as a time counted from the workbook's day zero, in 1899 or 1904.

    No plant has a column of dates that all lie in the years just after it, some of them with a time of day.
    """
    early = column.filter(column.str.starts_with("190") | column.str.starts_with("1899-12-3"))
    if (early := early.filter(early.str.contains(_STAMP))).is_empty():
        return column
    stamps = column.str.extract(_STAMP, 0).str.to_datetime("%F %T", time_unit="us", strict=False)
    timed = not early.str.ends_with(" 00:00:00").all()
    zero = zero or ("1904-01-01" if timed and early.sort()[0] >= "1904" else "1899-12-31")
    if not (timed and (stamps.dt.year() < 1940).all()):
        # Among real dates, day zero is an empty cell's value, and the days after it are stand-ins.
        on_day_zero = column.str.starts_with(zero).fill_null(False)
        stamps = stamps.zip_with(on_day_zero, stamps.clear(len(stamps)))
    seconds = (stamps - pl.Series([zero]).str.to_datetime("%F", time_unit="us")).dt.total_seconds()
    if zero == "1899-12-31":  # Excel counts a 29 February 1900
        seconds += (seconds >= 60 * 86_400).cast(pl.Int64) * 86_400
    if seconds.is_between(0, 86_400).all():
        text = (seconds // 3600).cast(pl.String).str.zfill(2) + stamps.dt.strftime(":%M:%S")
    else:
        text = iso_durations(seconds.cast(pl.Float64))
    return text.fill_null(column).alias(column.name)


def _unrounded(text: pl.Series, numbers: pl.Series) -> pl.Series:
    rounded = text.str.contains(r"^-?(?:0|[0-9]+\.[0-9]+)$") & (text.cast(pl.Float64, strict=False) != numbers)
    return pl.select(pl.when(rounded).then(numbers.cast(pl.String)).otherwise(text)).to_series().alias(text.name)


def _check_unpacked(archive: zipfile.ZipFile, name: str) -> None:
    """Refuse a workbook that would fill the memory."""
    parts = archive.infolist()
    if not any(part.filename.lower().startswith(("xl/", "xl\\", "content.xml")) for part in parts):
        raise DataError(f"{name} is a zip archive of {listed(archive.namelist(), 5)}, not a workbook. Unpack it.")
    if (size := sum(part.file_size for part in parts)) > limits.WORKBOOK_BYTES:
        raise DataError(
            f"{name} unpacks to {size / 1e9:,.1f} GB, and the limit for a workbook is "
            f"{limits.WORKBOOK_BYTES / 1e9:g} GB. Save the sheet as CSV."
        )
