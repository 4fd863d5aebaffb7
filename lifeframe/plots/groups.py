"""The first few groups of a frame, which are all that one plot can show."""

from __future__ import annotations

import numbers
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from lifeframe.errors import OptionError, shown
from lifeframe.frames import Table, as_table
from lifeframe.lives.checked import Lives, Needs, read_lives
from lifeframe.lives.columns import LifeColumns
from lifeframe.lives.unknown_ages import gather_judged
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
    """The life records of the groups to draw. `lives.frame` has `group`, which numbers them from 0.

    `unit` is that of their ages, for an axis's label.
    """

    lives: Lives
    labels: list[str]
    note: str
    unit: str | None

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
    needs: Needs = "exposure",
    intervals: str | None = None,
    extra: Mapping[str, str] | None = None,
) -> PlottedGroups:
    most = how_many(max_groups)
    lives = read_lives(table, columns, method=f"plot.{plot}", by=by, intervals=intervals, extra=extra)
    return chosen_groups(lives, most, columns, needs)


def chosen_groups(lives: Lives, most: int, columns: LifeColumns, needs: Needs = "exposure") -> PlottedGroups:
    keys, frame, labels, note = lives.keys, lives.frame.with_columns(group=pl.lit(0)), [""], ""
    if keys.names:
        groups = keys.aggregate(lives.frame, [pl.len()]).drop("len")
        keys.warn_of_doubts(groups)
        first = groups.head(most)
        numbered = first.with_columns(group=np.arange(first.height))
        frame = lives.frame.join(numbered, on=keys.private, nulls_equal=True, maintain_order="left")
        labels, note = [label(row) for row in first.rows()], first_note(most, groups.height)
    if needs != "exposure" and lives.has("age_known"):
        # The estimators know these groups only by number. So warn here, and leave them no skipped failure to warn of.
        gather_judged(lives, frame, [name for name in ("failed", "count") if lives.has(name)])
        frame = frame.with_columns(pl.col("failed") & pl.col("age_known"))
    if lives.from_log and not lives.has("ended_by"):
        frame = frame.with_columns(lives.col("entry"), ended_by=pl.lit(""))  # so that they know that too
    unit = columns.get("unit") or frame.select(lives.unit_of_group()).item(0, 0)
    return PlottedGroups(lives.with_frame(frame), labels, note, unit)
