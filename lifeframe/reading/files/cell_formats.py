"""What fastexcel doesn't tell of a sheet: its merged cells, and the number formats that change what a cell means."""

from __future__ import annotations

import posixpath
import re
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import product
from typing import IO
from xml.etree import ElementTree

import polars as pl

from lifeframe.errors import DataError
from lifeframe.reading.dates.spellings import iso_durations
from lifeframe.reading.files import limits
from lifeframe.reading.files.merged import Range

_ELAPSED = re.compile(r"(?i)\[(?:h+|m+|s+)\]")
_PADDED = re.compile(r"0[-0 /]*0")
_BUILT_IN = {"46": "[h]:mm:ss"}
_PLACE = r'\sr="(?P<letters>[A-Z]{1,3})(?P<row>[0-9]{1,9})"'
# Cells with only a format close at once.
_OPEN_CELL = r' r="[A-Z]{1,3}[0-9]{1,9}"(?:[^<>]*[^<>/])?>'
_VALUE = r"(?:<(?:\w+:)?f\b[^<>]*>(?:[^<>]*</(?:\w+:)?f>)?)?\s*<(?:\w+:)?(?:v>[^<]+|is>)"
_MERGED = re.compile(r'mergeCell\s+ref="([A-Z]{1,3})([0-9]{1,9}):([A-Z]{1,3})([0-9]{1,9})"')


@dataclass
class SheetFormats:
    """Rows and columns count from 0 at A1.

    Attributes:
        shown: For each column, the `row` and `text` of its durations.
        padded: The same for its zero-padded numbers, with the `code` of each one's format.
        spans: The first and last column that has a value; and the same, counting formulas that give empty text.
        day_zero: The day from which the workbook counts, where that is known.
    """

    ranges: list[Range] = field(default_factory=list)
    shown: dict[int, list[pl.DataFrame]] = field(default_factory=dict)
    padded: dict[int, list[pl.DataFrame]] = field(default_factory=dict)
    spans: list[tuple[int, int]] = field(default_factory=list)
    day_zero: str | None = None

    def _left(self, width: int) -> int:
        """fastexcel starts at the first column in use, and its versions differ in what they count as that."""
        fitting = [first for first, last in self.spans if last - first + 1 == width]
        return [*fitting, *(first for first, _ in self.spans), 0][0]

    def merged(self, width: int) -> list[Range]:
        left = self._left(width)
        return [Range(r.top, r.left - left, r.bottom, r.right - left) for r in self.ranges if r.left >= left]

    def paddings(self, width: int) -> dict[int, pl.DataFrame]:
        return {at - self._left(width): pl.concat(cells) for at, cells in self.padded.items()}

    def applied(self, columns: list[pl.Series]) -> Iterator[pl.Series]:
        for at, column in enumerate(columns, self._left(len(columns))):
            if at in self.shown:
                cells = pl.concat(self.shown[at]).filter(pl.col("row") < len(column))
                column = column.clone().scatter(cells["row"], cells["text"])
            yield column


def read_formats(archive: zipfile.ZipFile, name: str) -> dict[str, SheetFormats]:
    """By sheet, for .xlsx and .ods. A sheet that would fill the memory is refused here, before it is loaded."""
    styles, sheets, day_zero = {}, {}, None
    with suppress(KeyError, ElementTree.ParseError):  # what is wrong with a damaged workbook, fastexcel says
        if "content.xml" in archive.namelist():
            return _open_document(archive)
        sheets = _sheet_names(archive)
        in_1904 = re.search(rb'date1904="(?:1|true)"', archive.read("xl/workbook.xml"))
        day_zero = "1904-01-01" if in_1904 else "1899-12-31"
        styles = _styles(archive)
    formats = {}
    for part in archive.namelist():
        if part in sheets or re.fullmatch(r"xl/worksheets/[^/]+\.xml", part):
            formats[sheets.get(part, part)] = replace(_scan(archive, part, styles, name), day_zero=day_zero)
    return formats


def _sheet_names(archive: zipfile.ZipFile) -> dict[str, str]:
    """Each sheet's name, by the part that holds it."""
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    parts = {link.get("Id"): posixpath.join("/xl", link.get("Target", "")).lstrip("/") for link in links}
    sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
    return {parts[link]: s.get("name", "") for s in sheets for key, link in s.items() if key.endswith("}id")}


def _styles(archive: zipfile.ZipFile) -> dict[str, str]:
    """The number format of each style that shows elapsed time, as `[h]`, or that pads with zeros."""
    root = ElementTree.fromstring(archive.read("xl/styles.xml"))
    codes = _BUILT_IN | {f.get("numFmtId"): f.get("formatCode", "") for f in root.iterfind("{*}numFmts/{*}numFmt")}
    styles = {}
    for index, style in enumerate(root.iterfind("{*}cellXfs/{*}xf")):
        code = codes.get(style.get("numFmtId"), "").partition(";")[0]
        if _ELAPSED.search(re.sub(r'"[^"]*"|\\.', "", code)):
            styles[str(index)] = "[h]"
        elif _PADDED.fullmatch(code := re.sub(r'["\\]', "", code)):
            styles[str(index)] = code
    return styles


def _blocks(part: IO[bytes]) -> Iterator[pl.Series]:
    """A sheet's XML, cut between rows."""
    rest = b""
    while block := part.read(2**23):
        block = rest + block
        cut = block.rfind(b"row>") + 1 or max(block.rfind(b"<"), len(block) - 200)
        rest = block[cut:]
        yield pl.Series([block[:cut].decode("latin-1")])
    yield pl.Series([rest.decode("latin-1")])


def _scan(archive: zipfile.ZipFile, part: str, styles: dict[str, str], name: str) -> SheetFormats:
    formats, rows, used = SheetFormats(), 0, set()
    with archive.open(part) as sheet:
        for text in _blocks(sheet):
            if len(cells := text.str.extract_all(_OPEN_CELL)[0]):
                rows = max(rows, int(cells[-1].split('"')[1].lstrip("ABCDEFGHIJKLMNOPQRSTUVWXYZ")))
                used |= _letters(cells)
            for letters, code, shown in _shown(text, styles):
                (formats.shown if code == "[h]" else formats.padded).setdefault(_position(letters), []).append(shown)
            if text.str.contains("mergeCell", literal=True).item():
                for left, top, right, bottom in _MERGED.findall(text.item()):
                    formats.ranges.append(Range(int(top) - 1, _position(left), int(bottom) - 1, _position(right)))
    last = max(used, key=_position, default="A")
    # A sheet is loaded as a full rectangle, empty cells included.
    if rows * (_position(last) + 1) > limits.SHEET_CELLS:
        raise DataError(
            f"{name} has a sheet whose cells reach column {last} and row {rows:,}, and the limit is "
            f"{limits.SHEET_CELLS:,} cells from A1. Delete any stray cell far from the table, or save it as CSV."
        )
    if formats.ranges or formats.shown or formats.padded:
        with archive.open(part) as sheet:
            found = (text.str.extract_all(rf"{_OPEN_CELL}\s*{_VALUE}")[0] for text in _blocks(sheet))
            filled = set().union(*map(_letters, found))
        formats.spans = [(min(map(_position, each)), max(map(_position, each))) for each in (filled, used) if each]
    return formats


def _letters(cells: pl.Series) -> set[str]:
    return set(cells.str.slice(4, 3).unique().str.extract("^[A-Z]+", 0))


def _position(letters: str) -> int:
    return sum((ord(letter) - 64) * int(26**power) for power, letter in enumerate(reversed(letters))) - 1


def _shown(text: pl.Series, styles: dict[str, str]) -> Iterator[tuple[str, str, pl.DataFrame]]:
    """The numbers in these styles, by column and code: a duration in ISO's form, and a padded number with its zeros."""
    for code in set(styles.values()):
        indices = "|".join(index for index in styles if styles[index] == code)
        cells = text.str.extract_all(rf'<(?:\w+:)?c\b[^<>]*\ss="(?:{indices})"(?:[^<>]*[^<>/])?>\s*{_VALUE}')[0]
        cells = cells.filter(~cells.str.contains(r'^[^>]*\st="[^n]'))
        numbers = cells.str.extract("[^>]*$", 0).cast(pl.Float64, strict=False)
        if code == "[h]":
            written = iso_durations(numbers * 86_400)
        else:
            digits = numbers.cast(pl.Int64, strict=False).cast(pl.String).str.zfill(code.count("0"))
            first, *groups = re.findall("([^0]*)(0+)", code)
            pattern = f"^([0-9]{{{len(first[1])},}})" + "".join(f"([0-9]{{{len(zeros)}}})" for _, zeros in groups) + "$"
            form = "${1}" + "".join(f"{gap}${{{at}}}" for at, (gap, _) in enumerate(groups, 2))
            whole = (numbers >= 0) & (numbers == numbers.floor())
            written = pl.select(pl.when(whole).then(digits.str.replace(pattern, form))).to_series()
        found = cells.str.extract_groups(_PLACE).struct.unnest().with_columns(text=written).drop_nulls()
        for (letters,), column in found.group_by("letters"):
            yield str(letters), code, column.select(pl.col("row").cast(pl.Int64) - 1, "text", code=pl.lit(code))


def _open_document(archive: zipfile.ZipFile) -> dict[str, SheetFormats]:
    """The merged cells of an .ods file, and its times and durations, which fastexcel leaves empty."""
    with archive.open("content.xml") as content:
        if not any(text.str.contains("-spanned=|:time-value=").item() for text in _blocks(content)):
            return {}
    formats, sheet, row, filled = {}, SheetFormats(), 0, set()
    times: list[tuple[int, int, str]] = []
    with archive.open("content.xml") as content:
        for _, element in ElementTree.iterparse(content):
            if element.tag.endswith("}table-row"):
                column = 0
                for cell in element:
                    rows, columns = _count(cell, "rows-spanned"), _count(cell, "columns-spanned")
                    if rows * columns > 1:
                        sheet.ranges.append(Range(row, column, row + rows - 1, column + columns - 1))
                    start, column = column, column + _count(cell, "columns-repeated")
                    if any(key.endswith("}value-type") for key in cell.attrib):
                        filled |= {start, column - 1}
                    if time := next((value for key, value in cell.items() if key.endswith("}time-value")), None):
                        rows = _count(element, "rows-repeated")
                        times += product(range(start, column), range(row, row + rows), [time])
                row += _count(element, "rows-repeated")
                element.clear()
            elif element.tag.endswith("}table"):
                found = pl.DataFrame(times, {"column": pl.Int64, "row": pl.Int64, "text": pl.String}, orient="row")
                sheet.shown = {at: [cells] for (at,), cells in found.group_by("column")}
                times.clear()
                sheet.spans = [(min(filled), max(filled))] if filled else []
                formats[element.get(element.tag.removesuffix("table") + "name", "")] = sheet
                sheet, row, filled = SheetFormats(), 0, set()
    return formats


def _count(element: ElementTree.Element, what: str) -> int:
    return next((int(n) for key, n in element.items() if key.endswith(f"}}number-{what}") and n.isdecimal()), 1)
