"""Where the table is: its header under any title, its columns' names, and the lines that are not its rows."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from lifeframe.errors import DataError, OptionError, arg, named

SAMPLE_ROWS = 300

NOTHING = ["NA", "N/A", "n/a", "#N/A", "NULL", "null", "Null", "NaN", "nan", "None", "\\N", "-", "–", "—"]
_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}"
# Numbers, dates and times in any spelling: a heading is none of these.
VALUE = (
    r"(?i)^(?:[-+−(]?[.,]?[0-9][-+0-9.,:/'’\s]*(?:[te][-+0-9.:]+)?\s?(?:[ap]m|z|utc|[*)%])?|true|false"
    rf"|(?:[0-9]{{1,2}}[-. ]*)?{_MONTH}[-., ]+[0-9][-0-9,:. ]+(?:[ap]m)?"
    r"|-?p(?:[0-9]+d)?t[0-9][0-9.hms]*[hms]|[0-9]{1,2}h[0-9]{2}|/date\([-+0-9]+\)/)$"
)
DATE = r"[0-9][-./][0-9]{1,2}[-./][0-9]|^[0-9]{4}-[0-9]{2}$|(?i)[a-z]{3}[-., ]+[0-9]|^/date\("
_RULE = r"^(?:[-=+_| ]{3,}|:?-{2,}:?|```\w*)$"
_MARKED_UNIT = re.compile(r"(?i)[(\[].*|\W*|h|hrs?|d|km|mi|\w+/\w+")
UNIT = re.compile(
    r"(?i)[(\[].*[)\]]|[^\w\s]{1,2}|[^\W\d]+/[^\W\d]+|[01]/[01]|[dmyhsjta]{1,4}(?:[-./: ]+[dmyhsjta]{1,4})+"
    r"|(?:in |k)?(?:h|hrs?|hours?|std|stunden|heures|horas|ore|uur|d|days?|tage?|jours|d[ií]as|weeks?|months?"
    r"|y|yrs?|years?|s|sec|seconds|min|mins|minutes|m|mm|km|mi|miles|cycles|revs?|kg|t|l|bar|psi|°[cf]|kwh?|mwh?|rpm"
    r"|pcs|ea|stk|eur|usd|gbp|chf|cad|aud|sek|nok|dkk|pln|czk|brl|inr|jpy|cny|zar|[$€£])\.?"
)
_PAGE_NUMBER = r"\s*[0-9]+(?:\s*(?:/|of)\s*[0-9]+)?$"


@dataclass(frozen=True)
class TextRows:
    """A run of rows, as trimmed text with null for empty cells.

    Attributes:
        cells: A column for each position, named "0", "1" and so on.
        places: Each row's `line`; its `width`, the number of cells it was written with; and `overflow`, the text
            of those for which `cells` has no column.
    """

    cells: pl.DataFrame
    places: pl.DataFrame

    @classmethod
    def of(cls, cells: pl.DataFrame, lines: pl.Series) -> TextRows:
        """Rows that all have a cell in every column."""
        width = pl.lit(cells.width, pl.UInt32)
        places = lines.cast(pl.UInt32).to_frame("line")
        return cls(cells, places.with_columns(width=width, overflow=pl.lit(None, pl.String)))

    def filter(self, keep: pl.Series) -> TextRows:
        return self if keep.all() else TextRows(self.cells.filter(keep), self.places.filter(keep))


@dataclass(frozen=True)
class Header:
    """The header's position among the first rows (-1 when there is none), its cells, and the titles above it.

    A header of several rows has them in `lines`, and the position of the last. `is_framed` marks SAP's list.
    """

    index: int
    cells: tuple[str | None, ...]
    titles: tuple[str, ...] = ()
    lines: tuple[tuple[str | None, ...], ...] = ()
    is_framed: bool = False

    @property
    def names(self) -> list[str]:
        """A distinct name for each column. DuckDB ignores case, so names that differ only in case are repeats."""
        written = [" ".join(cell.split()) if cell else None for cell in self.cells]
        given = {name.casefold() for name in written if name}
        taken: set[str] = set()
        copies: dict[str, int] = {}
        names = []
        for position, heading in enumerate(written, 1):
            name = stem = heading or f"column_{position}"
            while name.casefold() in taken or (name != heading and name.casefold() in given):
                copies[stem.casefold()] = copies.get(stem.casefold(), 1) + 1
                name = f"{stem}_{copies[stem.casefold()]}"
            taken.add(name.casefold())
            names.append(shielded(name))
        return names


def shielded(name: str) -> str:
    """Polars takes a name such as ^a$ for a pattern, so it has a space after it while the file is read."""
    return f"{name} " if name.startswith("^") and name.endswith("$") else name


def unshielded(column: pl.Series) -> pl.Series:
    return column.alias(column.name[:-1]) if shielded(column.name[:-1]) == column.name else column


FirstRows = Sequence[Sequence[str | None]]


def locate_header(rows: FirstRows, lines: Sequence[int], header_line: int | None, name: str) -> Header:
    """The header that `header_line` names, or else the one found."""
    if not any(any(row) for row in rows) and not header_line:
        far = f" in its first {SAMPLE_ROWS} lines. Give {arg('header_line')} if the table starts later"
        where = far if len(rows) >= SAMPLE_ROWS else ""
        raise DataError(f"{name} is empty{where}. It needs a line of headings, and a line for each row.")
    if header_line == 0:
        return Header(-1, (None,) * max(map(len, rows), default=0))
    if header_line is not None:
        if header_line not in lines or not any(rows[lines.index(header_line)]):
            raise OptionError(f"{name} has no headings on line {header_line}. Count {named('header_line')} from 1.")
        index: int | None = lines.index(header_line)
    else:
        index = find_header(rows)
    if index is None:
        raise DataError(
            f"{name} has no line of headings above its data. If it has one, give its number as {arg('header_line')}; "
            f"if not, {arg('header_line', 0)} names the columns column_1, column_2 and so on."
        )
    titles = (re.sub(_PAGE_NUMBER, "", " ".join(filter(None, row))[:1000]) for row in rows[:index])
    return Header(index, tuple(rows[index]), tuple(filter(None, titles)))


def holds_anything(row: Sequence[str | None]) -> bool:
    """Whether a row is neither empty nor a ruled line."""
    return any(cell and not re.match(_RULE, cell) for cell in row)


def find_header(rows: FirstRows) -> int | None:
    """The first row of labels that spans the table. Titles and lines such as `Plant: 1000` are narrower."""
    # For each row that holds anything: its filled positions, and whether each cell is a value.
    kinds = {
        index: {at: cell in NOTHING or bool(re.match(VALUE, cell[:60])) for at, cell in enumerate(row) if cell}
        for index, row in enumerate(rows)
        if holds_anything(row)
    }
    if not kinds:
        return None
    sizes = sorted(map(len, kinds.values()))
    usual = sizes[-1] if len(sizes) < 20 else sizes[len(sizes) * 3 // 4]
    wide = [index for index, cells in kinds.items() if len(cells) > usual / 2 or len(cells) == usual - 1 > 1]
    if usual == 2 and len(wide) > 1 and min(kinds) == wide[0] - 1 and _index_heading(rows[min(kinds)], rows[wide[0]]):
        return min(kinds)
    body = [kinds[index] for index in wide[len(wide) // 2 :]]
    values: dict[int, list[bool]] = {}
    for cells in body:
        for at, is_value in cells.items():
            values.setdefault(at, []).append(is_value)
    typed = {at for at, found in values.items() if sum(found) > len(found) / 2}

    def is_labels(index: int) -> bool:
        cells = kinds[index]
        under = [cells[at] for at in typed if at in cells]
        first = str(rows[index][min(cells)])
        if first.endswith(":") and not str(rows[index][max(cells)]).endswith(":"):
            return False
        return sum(cells.values()) < len(cells) / 2 and (not under or sum(under) < len(under) / 2)

    # Columns such as P-101, in which a cell with no digit stands out as well.
    last = [rows[index] for index in wide[len(wide) // 2 + (len(wide) > 2) :]]
    numbered = {at for at in values if all(re.search("[0-9]", row[at] or "0") for row in last if at < len(row))}

    def outranks(index: int, upper: int) -> bool | None:
        """Whether a second row of labels is the header, under a title in several cells. None if it is plain data."""
        cells, longer = kinds[index], len(rows[upper]) < len(rows[index]) == len(rows[wide[-1]])
        labelled = {
            at for at in cells if at in typed or (at in numbered and not re.search("[0-9]", str(rows[index][at])))
        }
        if not labelled:
            return (longer and index - 1 not in kinds) or None
        if longer or len(cells) != len(kinds[upper]):
            return longer or len(cells) > len(kinds[upper])
        words = [str(rows[index][at]) for at in cells]
        units = any(map(_MARKED_UNIT.fullmatch, words)) or all(UNIT.fullmatch(str(rows[index][at])) for at in labelled)
        return index - 1 not in kinds or (len(typed & labelled) > 1 and not units)

    best = None
    for index in wide:
        if best is None:
            best = index if is_labels(index) else None
        elif not is_labels(index) or (better := outranks(index, best)) is None:
            break
        elif better:
            best = index
    # Rows of data above the best line show that it is itself a row, with words where numbers belong.
    above = [index for index in wide if best is not None and index < best and len(kinds[index]) >= len(kinds[best])]
    if usual > 2 and any(typed and all(kinds[index].get(at) for at in typed) for index in above):
        return None
    return best


def _index_heading(row: Sequence[str | None], below: Sequence[str | None]) -> bool:
    """Whether a row is `,time`: one heading, beside the unnamed index that pandas and R write."""
    return len(row) == 2 and row[0] is None and below[0] in ("0", "1")


def trimmed(cells: pl.DataFrame, *, only_ascii: bool = False) -> pl.DataFrame:
    """Text without its outer spaces, and null for empty text. Texts that look the same are made the same."""
    columns = [column if only_ascii else _as_it_looks(column) for column in cells]
    stripped = pl.DataFrame(columns).select(pl.all().str.strip_chars())
    return pl.DataFrame([column.replace("", None) if (column == "").any() else column for column in stripped])


def _as_it_looks(column: pl.Series) -> pl.Series:
    """Join accents to their letters, make no-break spaces plain, and drop characters of no width.

    A number or date that was typed in the full-width digits of a Japanese or Chinese keyboard gets plain ones.
    """
    if not column.str.contains(r"[\p{M}\u1160-\u11ff\u00a0\u202f\u200b\ufeff０-９]").any():
        return column
    wide = column.str.contains(r"^[０-９．，／：－\s]+$").fill_null(False)
    column = column.str.normalize("NFKC").zip_with(wide, column) if wide.any() else column
    return column.str.normalize("NFC").str.replace_many(["\xa0", "\u202f", "\u200b", "\ufeff"], [" ", " ", "", ""])


def without_clutter(rows: TextRows, header: Header) -> TextRows:
    """Leave out empty rows, ruled lines, and the header and titles where a new page repeats them."""
    cells = rows.cells
    # Only rows that are empty, ruled or a heading in one well-filled column need a closer look.
    probe = min(cells, key=lambda column: column.null_count())
    suspect = probe.is_null() | probe.str.contains("^[-=:`]")
    lines = [line[: cells.width] for line in header.lines] or [header.cells]
    for heading in filter(None, (line[int(probe.name)] for line in lines)):
        suspect |= probe.str.ends_with(heading)
    if not suspect.any():
        return rows
    at = suspect.arg_true()
    blank = pl.all_horizontal(pl.all().is_null() | pl.all().str.contains(_RULE))
    repeat = pl.any_horizontal(
        pl.all_horizontal(pl.col(str(position)).eq_missing(cell) for position, cell in enumerate(line))
        for line in lines
    )
    found = cells[at].select(blank=blank, repeat=repeat)
    clutter = (found["blank"] | found["repeat"]) & rows.places["overflow"].gather(at).is_null()
    keep = pl.repeat(True, cells.height, eager=True).scatter(at.filter(clutter), False)
    if header.titles and found["repeat"].any():
        text = pl.concat_str(pl.all(), separator=" ", ignore_nulls=True).str.replace(_PAGE_NUMBER, "")
        keep &= ~cells.select(text.is_in(pl.Series(header.titles).implode())).to_series()
    return rows.filter(keep)
