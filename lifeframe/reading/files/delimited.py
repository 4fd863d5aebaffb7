"""CSV and its kin: the separator, and blocks of text cut into cells.

Polars pads a short row and pairs up stray quotes without a word. So it is given only blocks that a pattern has shown
to be regular, and any other block is cut up here, by a pattern that takes a stray quote as text.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain

import numpy as np
import polars as pl

from lifeframe.errors import DataError
from lifeframe.reading.files import limits
from lifeframe.reading.files.decoding import Blocks
from lifeframe.reading.files.framed import bar_positions, with_bars_quoted
from lifeframe.reading.files.headings import with_whole_headings
from lifeframe.reading.files.layout import (
    SAMPLE_ROWS,
    Header,
    TextRows,
    find_header,
    holds_anything,
    locate_header,
    trimmed,
)
from lifeframe.reading.settings import Settings

_SEPARATORS = ("\t", ";", "|", ",")
_DECLARED = re.compile(rb'(?i)"?sep=(.)"?[,;\t]*\n')
_SPARE_COLUMNS = 30
_MOST_REGULAR_COLUMNS = 1000  # beyond it, the pattern for a row is too large to compile


@dataclass(frozen=True)
class CsvDialect:
    separator: str
    quote: str

    def tokens(self, block: bytes, first_line: int, *, final: bool) -> tuple[pl.DataFrame, bytes]:
        """A row per cell, with its `row`, `line`, `position` and `cell`; and the last row's text if it isn't closed."""
        gap, quote = _escaped(self.separator), _escaped(self.quote or '"')
        pad = f"[ \\t&&[^{gap}]]*"
        opened = f"{pad}{quote}(?:[^{quote}]|{quote}{quote})*"
        forms = [f"{opened}{quote}{pad}[{gap}\\n]", *([] if final else [f"{opened}\\z"])] if self.quote else []
        token = pl.col("token")
        tokens = (
            _as_series(block)
            .str.extract_all("|".join([*forms, f"[^{gap}\\n]*[{gap}\\n]"]))[0]
            .to_frame("token")
            .with_columns(breaks=token.str.count_matches("\n", literal=True), last=token.str.ends_with("\n"))
            .with_columns(
                row=pl.col("last").cum_sum() - pl.col("last"),
                line=pl.col("breaks").cum_sum() - pl.col("breaks") + first_line,
            )
        )
        rest = b""
        if self.quote and not final and tokens["token"].tail(1).str.contains(f"^{opened}\\z").item():
            unclosed = tokens["row"] == tokens["row"][-1]
            rest, tokens = "".join(tokens["token"].filter(unclosed)).encode(), tokens.filter(~unclosed)
        cell = pl.col("cell")
        tokens = tokens.with_columns(cell=token.str.head(-1).str.strip_chars())
        if self.quote:
            inner = cell.str.slice(1).str.head(-1).str.replace_all(self.quote * 2, self.quote, literal=True)
            quoted = token.str.contains(f"^{forms[0]}\\z")
            tokens = tokens.with_columns(cell=pl.when(quoted).then(inner.str.strip_chars()).otherwise(cell))
        index = pl.int_range(pl.len(), dtype=pl.UInt32)
        start = pl.when(pl.col("last").shift(fill_value=True)).then(index).forward_fill()
        return tokens.select("row", "line", "last", position=index - start, cell=pl.when(cell != "").then(cell)), rest

    def sample(self, head: bytes, first_line: int, name: str) -> tuple[list[list[str | None]], list[int]]:
        """The first rows' cells, and the line that each starts on."""
        tokens, _ = self.tokens(head, first_line, final=True)
        limits.check_columns(name, tokens.select(pl.col("position").max() + 1).item() or 0)
        tokens = tokens.with_columns(trimmed(tokens.select("cell")))
        rows = tokens.group_by("row", maintain_order=True).agg("cell", pl.col("line").first())
        return rows["cell"].to_list(), rows["line"].to_list()


@dataclass(frozen=True)
class DelimitedFile:
    name: str
    blocks: Blocks
    dialect: CsvDialect
    header: Header
    first_line: int

    @classmethod
    def of(cls, name: str, blocks: Blocks, settings: Settings) -> DelimitedFile:
        head = _head(blocks(), SAMPLE_ROWS + (settings.header_line or 0))
        bars = bar_positions(head) if settings.separator in (None, "|") and settings.quote in (None, '"') else []
        if bars:
            blocks, settings = partial(_unframed, blocks, bars), replace(settings, separator="|", quote='"')
            head = with_bars_quoted(head, bars)
        declared = _DECLARED.match(head)
        start, head = (2, head[declared.end() :] or b"\n") if declared else (1, head)
        separator = settings.separator or (declared and declared[1].decode())
        quote = settings.quote
        if quote is None:
            quote = "'" if re.match(rb"'[^'\n]*'(?:[,;\t|]'[^'\n]*')+\n", head) else '"'
        dialect = CsvDialect(separator, quote) if separator else _guess_dialect(head, quote, name, settings.header_line)
        rows, lines = dialect.sample(head, start, name)
        header = locate_header(rows, lines, settings.header_line, name)
        header = with_whole_headings(header, rows, is_given=settings.header_line is not None)
        # Excel may save thousands of empty columns to the right of a table.
        filled = max(at for row in rows for at, cell in enumerate(row, 1) if cell)
        header = replace(header, cells=header.cells[: filled + _SPARE_COLUMNS], is_framed=bool(bars))
        if header.index < 0:
            return cls(name, blocks, dialect, header, start)
        breaks = sum(cell.count("\n") for cell in header.cells if cell)
        after = lines[header.index + 1] if header.index + 1 < len(lines) else lines[header.index] + breaks + 1
        return cls(name, blocks, dialect, header, after)

    def rows(self) -> Iterator[TextRows]:
        """The rows under the header, a block at a time."""
        line, rest = 1, b""
        for piece in chain(self.blocks(), [b""]):
            block = rest + piece if rest else piece
            while block and line < self.first_line:
                skipped = block.split(b"\n", self.first_line - line)
                line, block = line + len(skipped) - 1, skipped[-1] if skipped[1:] else b""
            if not block:
                continue
            rows, rest, line = self._cut(block if block.endswith(b"\n") else block + b"\n", line, final=not piece)
            if len(rest) > limits.CELL_BYTES:
                # No cell is this long, so its opening quote is a stray one.
                yield self._checked(rows)
                rows, rest, line = self._cut(rest, line, final=True)
            yield self._checked(rows)

    def _cut(self, block: bytes, line: int, *, final: bool) -> tuple[TextRows, bytes, int]:
        """A block's rows, the text left over for the next block, and the line that follows the rows."""
        whole = block if final else _to_closed_quote(block, self.dialect.quote)
        if (cells := self._regular(whole)) is None:
            tokens, rest = self.dialect.tokens(block, line, final=final)
            return self._spread(tokens), rest, line + block.count(b"\n") - rest.count(b"\n")
        count = int(np.count_nonzero(np.frombuffer(whole, np.uint8) == ord("\n")))
        lines = pl.int_range(line, line + cells.height, dtype=pl.UInt32, eager=True)
        if count > cells.height:
            breaks = cells.select(pl.sum_horizontal(pl.all().str.count_matches("\n", literal=True))).to_series()
            lines += breaks.cum_sum() - breaks
        return TextRows.of(trimmed(cells, only_ascii=whole.isascii()), lines), block[len(whole) :], line + count

    def _regular(self, block: bytes) -> pl.DataFrame | None:
        """The block as polars reads it, if every row has the header's width and every quote is in its place."""
        width = len(self.header.cells)
        if not 1 < width <= _MOST_REGULAR_COLUMNS:
            return None
        gap, quote = _escaped(self.dialect.separator), _escaped(self.dialect.quote)
        forms: dict[str | None, str] = {None: f"[^{gap}\\n]*"}
        if quote and self.dialect.quote.encode() in block:
            forms = {
                self.dialect.quote: f"(?:[^{gap}{quote}\\n]*|{quote}(?:[^{quote}]|{quote}{quote})*{quote})",
                None: f"[ ]*(?:[^{gap}{quote}\\n\\t ][^{gap}\\n]*)?",  # quotes only inside cells, as in 12" pipe
            }
        text = _as_series(block)
        for quote_char, cell in forms.items():
            if text.str.contains(f"\\A(?:(?:{cell}{gap}){{{width - 1}}}{cell}\\n)*\\z").item():
                # With a header of its own, polars can't take the first row's bytes for a mark or a compressed file.
                heading = self.dialect.separator.join(map(str, range(width))).encode() + b"\n"
                return pl.read_csv(
                    heading + block, separator=self.dialect.separator, quote_char=quote_char, infer_schema=False
                )
        return None

    def _spread(self, tokens: pl.DataFrame) -> TextRows:
        """Put each cell in its column."""
        width = len(self.header.cells)
        widths = tokens["position"].filter(tokens["last"]) + 1
        starts = widths.cum_sum() - widths
        places = pl.DataFrame({"line": tokens["line"].gather(starts), "width": widths}).cast(pl.UInt32)
        overflow = pl.repeat(None, len(widths), dtype=pl.String, eager=True)
        if len(beyond := tokens.filter(pl.col("position") >= width, pl.col("cell").is_not_null())):
            joined = beyond.group_by("row", maintain_order=True).agg(pl.col("cell").str.join(self.dialect.separator))
            overflow = overflow.scatter(joined["row"], joined["cell"])
        rows = pl.DataFrame({"start": starts, "width": widths})
        at = rows.select(pl.when(pl.col("width") > i).then(pl.col("start") + i).alias(str(i)) for i in range(width))
        text = tokens["cell"].rechunk()
        cells = trimmed(pl.DataFrame([text.gather(column).alias(column.name) for column in at]))
        return TextRows(cells, places.with_columns(overflow=overflow))

    def _checked(self, rows: TextRows) -> TextRows:
        lines = rows.places["line"]
        limits.check_cells(self.name, rows.cells, lines)
        if (
            len(lines)
            and lines[-1] - lines[0] + 1 == len(lines)
            and "\n" not in "".join(filter(None, rows.cells.row(-1)))
        ):
            return rows
        return replace(rows, places=rows.places.with_columns(overflow=self._swallowed(rows)))

    def _swallowed(self, rows: TextRows) -> pl.Series:
        """`overflow`, with the cells in which two stray quotes have caught whole rows between them."""
        overflow, gaps = rows.places["overflow"], rows.cells.width - 1
        for position, column in enumerate(rows.cells):
            breaks = column.str.count_matches("\n", literal=True)
            if gaps and breaks.sum():
                first = column.str.extract("^.*", 0).str.count_matches(self.dialect.separator, literal=True)
                inside = column.str.count_matches(self.dialect.separator, literal=True)
                caught = (inside == breaks * gaps) & (first == gaps - position) & (inside > 2)
                overflow = overflow.fill_null(pl.select(pl.when(caught).then(column)).to_series())
        return overflow


def _unframed(blocks: Blocks, bars: list[int]) -> Iterator[bytes]:
    return (with_bars_quoted(block, bars) for block in blocks())


def _escaped(character: str) -> str:
    return f"\\x{ord(character):02x}" if character else ""


def _as_series(block: bytes) -> pl.Series:
    return pl.Series([block], dtype=pl.Binary).cast(pl.String)


def _head(blocks: Iterator[bytes], lines: int) -> bytes:
    """The first lines of a file, and fewer of them when they are very long."""
    head = b""
    for block in blocks:
        head += block
        if head.count(b"\n") > lines or len(head) > 2**20:
            break
    end = head.find(b"\n", max(2**18, lines * 500)) + 1 or len(head)
    return b"\n".join(head[:end].removesuffix(b"\n").split(b"\n", lines)[:lines]) + b"\n"


def _to_closed_quote(block: bytes, quote: str) -> bytes:
    """The block without its last few lines, if they are inside a quoted cell."""
    mark, end = quote.encode(), len(block)
    if not mark or mark not in block:
        return block
    count = int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord(mark)))
    while count % 2 and end and len(block) - end < 2**14:
        start = block.rfind(b"\n", 0, end - 1) + 1
        count, end = count - block.count(mark, start, end), start
    return block if count % 2 or not end else block[:end]


def _guess_dialect(head: bytes, quote: str, name: str, header_line: int | None) -> CsvDialect:
    """The separator that gives a header, and rows of the header's width under it."""
    scores = {}
    for separator in [separator for separator in _SEPARATORS if separator.encode() in head]:
        rows, lines = CsvDialect(separator, quote).sample(head, 1, name)
        index = lines.index(header_line) if header_line in lines else find_header(rows)
        widths = Counter(len(row) for row in rows[index or 0 :] if holds_anything(row))
        if widths and (width := len(rows[index]) if index is not None else widths.most_common(1)[0][0]) > 1:
            split = sum(count for size, count in widths.items() if size > 1) / widths.total()
            # A title may hold a separator that no row has, and decimal commas one that the header lacks.
            headed = index is not None or header_line == 0
            if split > 0.5 and (headed or separator != "," or b"," in head.lstrip().partition(b"\n")[0]):
                scores[separator] = (headed, round(widths[width] / widths.total(), 1), -(index or 0), width)
        if separator not in scores and len(rows) > 1 and len(rows[0]) == len(rows[1]) > 1:
            scores[separator] = (False, 0.0, 0, 0)
    if scores:
        judged = 2 if header_line == 0 else 4  # with no header, width says nothing: 1,5;2,5 has more commas
        return CsvDialect(max(scores, key=lambda separator: scores[separator][:judged]), quote)
    if re.match(rb'\s*"[^"\n]*[,;][^"\n]*[,;][^\n]*"\n"[^\n]*[,;][^\n]*"\n', head):
        raise DataError(
            f"{name} has each whole line in quotes, as Excel saves a file that it opened in a single column. "
            "Use the file as it was exported, or split it with Data > Text to Columns."
        )
    return CsvDialect("\x1f", quote)  # one column: the separator is a character that text doesn't hold
