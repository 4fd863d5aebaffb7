"""Headers of several rows, such as Failure over Date and Time."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from lifeframe.reading.files.layout import NOTHING, VALUE, FirstRows, Header, holds_anything
from lifeframe.reading.files.merged import Range

Row = Sequence[str | None]


def with_whole_headings(header: Header, rows: FirstRows, merged: Sequence[Range] = (), *, is_given: bool) -> Header:
    """The header with the rows above and below it that it needs, where one row alone leaves a column unnamed.

    Only its missing and repeated headings change. A line that the caller gave is taken as it stands.
    """
    if header.index < 0 or is_given:
        return header
    width, merged = len(header.cells), [area for area in merged if area.top < len(rows) and area.left < len(rows[0])]
    rows = [[*row[:width], *[None] * (width - len(row))] for row in rows]
    in_use = {at for row in rows[header.index + 1 :] for at, cell in enumerate(row) if cell}
    first = last = header.index

    def belongs(index: int, upper: int) -> bool:
        """Whether a row next to the header is part of it. `upper` is the higher of the two rows that meet there."""
        if not (0 <= index < len(rows) and _is_labels(rows[index])):
            return False
        cells, named = _filled(rows[index]), {at for row in rows[first : last + 1] for at in _filled(row)}
        if any(area.top <= upper < area.bottom and rows[area.top][area.left] for area in merged):
            # A label down the side of the table ties rows too, but then no heading is spread over several others.
            return bool(_filled(rows[upper + 1]) - _filled(rows[upper]))
        if len(cells) < 2 or not cells & named or not (cells - named) & in_use:
            return False
        if index < first:  # unlike a title in several cells, a heading stands over a column that is in use
            return cells <= in_use and not _is_row_number(rows[last + 1 :], min(cells - named))
        below = [row for row in rows[index + 1 : index + 21] if holds_anything(row)]
        # A row of data has its key, or a word in a column of words. A heading stands out from all that is under it.
        return min(named) not in cells and all(
            _holds_values(below, at) and rows[index][at] not in NOTHING for at in cells
        )

    while last - first < 3 and belongs(first - 1, first - 1):
        first -= 1
    while last - first < 3 and belongs(last + 1, last):
        last += 1
    if first == last:
        return header
    levels = [_spread(rows, index, merged) for index in range(first, last)] + [rows[last]]
    joined = (" ".join(dict.fromkeys(filter(None, column))) or None for column in zip(*levels, strict=True))
    uses = Counter(header.cells)
    cells = (own if own and uses[own] == 1 else whole for own, whole in zip(header.cells, joined, strict=True))
    return replace(header, index=last, cells=tuple(cells), lines=tuple(map(tuple, rows[first : last + 1])))


def _filled(row: Row) -> set[int]:
    return {at for at, cell in enumerate(row) if cell}


def _is_labels(row: Row) -> bool:
    return holds_anything(row) and not any(cell.endswith(":") or re.match(VALUE, cell[:60]) for cell in row if cell)


def _holds_values(rows: FirstRows, at: int) -> bool:
    cells = [cell for row in rows if (cell := row[at])]
    return sum(bool(re.match(VALUE, cell[:60])) for cell in cells) > len(cells) / 2


def _is_row_number(rows: FirstRows, at: int) -> bool:
    """Whether a column is the unnamed index that pandas and R write."""
    return [row[at] for row in rows[:2]] in (["0", "1"], ["1", "2"])


def _spread(rows: FirstRows, index: int, merged: Sequence[Range]) -> Row:
    """An upper row with each heading over all of its columns: those merged, or else those up to the next heading."""
    row, below = list(rows[index]), rows[index + 1]
    across = [area for area in merged if area.top <= index <= area.bottom and area.right > area.left]
    for area in across:
        for at in range(area.left, min(area.right + 1, len(row))):
            row[at] = rows[area.top][area.left]
    for at in range(1, 0 if across else len(row)):
        if not row[at] and below[at] and below[at - 1]:
            row[at] = row[at - 1]
    return row
