"""From rows of text under a header to a typed frame."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial

import polars as pl

from lifeframe.reading.column_types import CellFormat, Guess, TypeGuesser
from lifeframe.reading.files.layout import Header, TextRows, without_clutter
from lifeframe.reading.files.shifted import shifted_rows
from lifeframe.reading.files.totals import LeftOut, doubtful_rows, without_footer, without_subtotals, without_units
from lifeframe.reading.notices import DoubtfulLines, SkippedLines


@dataclass
class _FileColumns:
    """A file's columns. Those in `forms` have their types already, and the rest are text."""

    pieces: dict[str, list[pl.Series]]
    places: list[pl.DataFrame] = field(default_factory=list)
    forms: dict[str, CellFormat] = field(default_factory=dict)
    misjudged: set[str] = field(default_factory=set)
    left_out: LeftOut = field(default_factory=list)
    doubtful: list[tuple[int, str]] = field(default_factory=list)


def assemble(
    blocks: Callable[[], Iterator[TextRows]], header: Header, guesser: TypeGuesser, *, has_separators: bool = True
) -> pl.DataFrame:
    """The table. `blocks` may be called twice. A sheet has no separators, so its rows are seldom shifted."""
    names, settings = header.names, guesser.settings
    forced = settings.forced(names)
    settings.kept(names)  # a wrong name is refused before a large file is read
    gathered = _gather(blocks, header, guesser, set(forced))
    if misjudged := gathered.misjudged:
        del gathered
        gathered = _gather(blocks, header, guesser, misjudged | set(forced))
    places = pl.concat(gathered.places, rechunk=False)

    def guess(column: pl.Series) -> Guess:
        if column.dtype != pl.String or column.name in forced:
            return Guess(column, gathered.forms.get(column.name))
        return guesser.guess(column)

    guesses = [guess(pl.concat(gathered.pieces.pop(name), rechunk=False)) for name in names]
    named = [heading is not None or header.index < 0 for heading in header.cells]
    shifted = shifted_rows([guess.values for guess in guesses], named, places, has_separators)
    if settings.on_shifted == "keep":
        shifted = shifted.filter(~pl.col("kept"))
    skipped = SkippedLines(guesser.name, places.height, shifted, sorted(gathered.left_out))
    if shifted.height:
        if settings.on_shifted != "skip":
            raise skipped.error()
        keep = pl.repeat(True, places.height, eager=True).scatter(shifted["row"], False)
        places = places.filter(keep)
        guesses = [
            Guess(old.values.filter(keep), old.form) if old.form else guess(old.values.filter(keep)) for old in guesses
        ]
    skipped.warn()
    DoubtfulLines(guesser.name, gathered.doubtful).warn()
    used = [guess for guess, heading in zip(guesses, header.cells, strict=True) if heading or guess.values.count()]
    return guesser.finish(used, forced, places["line"])


def _gather(
    blocks: Callable[[], Iterator[TextRows]], header: Header, guesser: TypeGuesser, as_text: set[str]
) -> _FileColumns:
    """Read every block. Text takes several times the memory of numbers and dates, so in a file of many blocks the
    first one proposes a type for each column, and a column with a later cell that doesn't fit is `misjudged`."""
    names = header.names
    gathered = _FileColumns({name: [] for name in names})
    subtotals = partial(without_subtotals, is_framed=header.is_framed)
    for index, (rows, last) in enumerate(_with_last(blocks(), header)):
        for step in [without_units] * (index == 0) + [subtotals] + [without_footer] * last:
            rows, left_out = step(rows)
            gathered.left_out += left_out
        gathered.doubtful += doubtful_rows(rows)
        gathered.places.append(rows.places)
        for name, cells in zip(names, rows.cells, strict=True):
            column: pl.Series | None = cells.alias(name)
            if name in gathered.misjudged:
                continue
            if name in gathered.forms:
                column = gathered.forms[name].apply(cells.alias(name))
            elif index == 0 and not last and name not in as_text:
                guess = guesser.guess(cells.alias(name))
                if guess.form:
                    column, gathered.forms[name] = guess.values, guess.form
            if column is None:
                gathered.misjudged.add(name)
            else:
                gathered.pieces[name].append(column)
    return gathered


def _with_last(blocks: Iterator[TextRows], header: Header) -> Iterator[tuple[TextRows, bool]]:
    """Each block without its clutter, and whether it is the last. A short last block joins the one before it."""
    empty = pl.DataFrame(schema=dict.fromkeys(map(str, range(len(header.cells))), pl.String))
    held = TextRows.of(empty, pl.Series(dtype=pl.UInt32))
    for block in blocks:
        rows = without_clutter(block, header)
        if min(held.cells.height, rows.cells.height) < 20:
            held = TextRows(pl.concat([held.cells, rows.cells]), pl.concat([held.places, rows.places]))
        else:
            yield held, False
            held = rows
    yield held, True
