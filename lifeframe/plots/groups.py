"""The first few groups of a frame, which are all that one plot can show."""

from __future__ import annotations

import numbers
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from lifeframe.errors import OptionError, shown
from lifeframe.frames import Table, as_table
from lifeframe.lives.checked import Lives, read_lives
from lifeframe.lives.columns import LifeColumns
from lifeframe.options import Names
from lifeframe.plots.canvas import Style, styles


def label(values: Sequence[object]) -> str:
    """A group's name, from the values of its keys."""
    return " · ".join("(blank)" if value is None or value == "" else str(value) for value in values)


def how_many(most: object, argument: str = "max_groups") -> int:
    if not isinstance(most, numbers.Integral) or isinstance(most, bool) or int(most) < 1:
        raise OptionError(f"{argument} must be a whole number of 1 or more, not {shown(most)}.")
    return int(most)


def first_note(drawn: int, total: int, what: str = "groups") -> str:
    return f"The first {drawn:,} of {total:,} {what}." if drawn < total else ""


@dataclass(frozen=True)
class PlottedGroups:
    """The life records of the groups to draw. `lives.frame` has `group`, which numbers them from 0."""

    lives: Lives
    labels: list[str]
    note: str

    @property
    def table(self) -> Table:
        return as_table(self.lives.frame)

    def each(self, result: pl.DataFrame) -> Iterator[tuple[str, Style, pl.DataFrame]]:
        """Each group's label, its style and its rows of a result."""
        for index, (name, style) in enumerate(zip(self.labels, styles(), strict=False)):
            yield name, style, result.filter(pl.col("group") == index)


def first_groups(
    table: Table,
    columns: LifeColumns,
    *,
    plot: str,
    by: Names | None,
    max_groups: int,
    intervals: str | None = None,
    extra: Mapping[str, str] | None = None,
) -> PlottedGroups:
    most = how_many(max_groups)
    lives = read_lives(table, columns, method=f"plot.{plot}", by=by, intervals=intervals, extra=extra)
    keys = lives.keys.private
    if not keys:
        return PlottedGroups(lives.with_frame(lives.frame.with_columns(group=pl.lit(0))), [""], "")
    groups = lives.keys.aggregate(lives.frame, [pl.len()]).drop("len")
    first = groups.head(most)
    numbered = first.with_columns(group=np.arange(first.height))
    frame = lives.frame.join(numbered, on=keys, nulls_equal=True, maintain_order="left")
    return PlottedGroups(lives.with_frame(frame), [label(row) for row in first.rows()], first_note(most, groups.height))
