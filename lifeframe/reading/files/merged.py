"""Merged cells, whose one value belongs to every cell of their range."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl


class Range(NamedTuple):
    """Its first and last row and column, from 0."""

    top: int
    left: int
    bottom: int
    right: int


def filled(cells: pl.DataFrame, ranges: Sequence[Range], named: Sequence[int]) -> pl.DataFrame:
    """The cells with each range filled from its first, downwards and into the `named` columns.

    A title or a note, alone in its row, stays one cell. A row with nothing of its own stays empty: it is only the
    lower half of a tall one.
    """
    if not (ranges := [area for area in ranges if area.top < cells.height and area.left < cells.width]):
        return cells
    in_row = cells.select(pl.sum_horizontal(pl.all().is_not_null())).to_series().to_numpy()
    # For each cell of a column that has a range: where its value is, among all the cells in one run.
    sources: dict[int, np.ndarray] = {}
    for top, left, bottom, right in ranges:
        if right > left and in_row[top] == 1:
            continue
        for at in [left, *(at for at in named if left < at <= right)]:
            if at not in sources:
                sources[at] = np.arange(cells.height) + at * cells.height
            sources[at][top : bottom + 1] = left * cells.height + top
    run = pl.concat(cells.get_columns(), rechunk=True)
    return cells.with_columns(
        pl.when(pl.Series(in_row > 0)).then(run.gather(source).fill_null(cells[:, at])).alias(str(at))
        for at, source in sources.items()
    )
