"""Some lives and their diagnosis, with numbers for the groups and items, so that no name of the user's clashes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import polars as pl

from lifeframe.diagnosis.diagnose import diagnose
from lifeframe.estimators.mle import mle
from lifeframe.frames import as_table
from lifeframe.lives.columns import added_column
from lifeframe.lives.keys import Keys
from lifeframe.options import Confidence

col = pl.col

# No pattern is stated on fewer failures, and below the second number a plain fit gets calibrated limits.
FEWEST_FAILURES, FEW_FAILURES = 5, 20
IN_EQUILIBRIUM = col("basis").str.contains("equilibrium").fill_null(False)

_LIFE_COLUMNS = ("time", "failed", "entry", "last_ok", "age_known", "repair", "life", "start", "stop", "ended_by")
_ADDED_COLUMNS = ("age_unit", "observed_from", "installed_on")


@dataclass(frozen=True)
class Diagnosed:
    """`lives` has `group` and `item`, `values` each group's keys, and `table` is the result of `diagnose`."""

    lives: pl.DataFrame
    values: list[tuple[Any, ...]]
    table: pl.DataFrame
    level: Confidence

    @classmethod
    def of(
        cls, lives: pl.DataFrame, keys: Sequence[str], item: Sequence[str], level: Confidence, resolution: float | None
    ) -> Diagnosed:
        group, distinct = _numbers(lives, keys)
        added = {name: found for name in _ADDED_COLUMNS if (found := added_column(as_table(lives), name))}
        columns = [lives[name] for name in _LIFE_COLUMNS if name in lives.columns]
        numbered = pl.DataFrame([*columns, *(lives[found].alias(name) for name, found in added.items())])
        numbered = numbered.with_columns(group=group, item=_numbers(lives, item)[0])
        table = diagnose(
            as_table(numbered),
            asset="item",
            by="group",
            resolution=resolution,
            confidence=level.level,
            one_sided=level.one_sided,
        )
        return cls(numbered, distinct.rows() or [()], table, level)

    def fits(self, groups: pl.DataFrame, lives: pl.DataFrame | None = None, **options: Any) -> pl.DataFrame:
        """`mle` for some rows of the diagnosis, each at the resolution that it had."""
        lives = self.lives if lives is None else lives
        options |= {"by": "group", "confidence": self.level.level, "one_sided": self.level.one_sided}
        steps = groups["age_resolution"].unique().to_list() or [None]
        parts = [(step, groups.filter(col("age_resolution").eq_missing(step))) for step in steps]
        return pl.concat(
            mle(as_table(lives.join(part, on="group", how="semi")), resolution=step, **options) for step, part in parts
        )


def _numbers(lives: pl.DataFrame, names: Sequence[str]) -> tuple[pl.Series, pl.DataFrame]:
    keys = Keys(tuple(names))
    if not keys.names:
        return pl.zeros(lives.height, pl.UInt32, eager=True), pl.DataFrame()
    rows = pl.DataFrame(keys.columns(lives))
    distinct = rows.unique().sort(keys.private, nulls_last=True)
    indexed = rows.join(distinct.with_row_index(), on=keys.private, nulls_equal=True, maintain_order="left")
    return indexed["index"], distinct
