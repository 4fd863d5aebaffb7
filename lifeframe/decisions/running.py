"""A forecast for each item: the running items' own rows, with the risk added."""

from __future__ import annotations

import polars as pl

from lifeframe.errors import DataError, arg
from lifeframe.frames import folded
from lifeframe.lives.checked import Lives

UNSORTABLE = (pl.Object, pl.Null)


def riskiest_first(source: pl.DataFrame, lives: Lives, running: pl.DataFrame) -> pl.DataFrame:
    """The running items' own rows, riskiest first. Their other columns settle ties, so the input's order doesn't."""
    added = running.select(
        probability=pl.when(pl.col("mean").is_not_null()).then("probability"),
        expected_failures=pl.col("mean") * pl.col("count"),
    )
    if taken := [name for name in source.columns if folded(name) in added.columns]:
        raise DataError(
            f"The lives have a column {taken[0]!r}, which {arg('per_item', True)} would add. Rename it first."
        )
    names = [*lives.keys.names, *(name for name in source.columns if name not in lives.keys.names)]
    chosen = source[running["_row"]]
    rows = pl.DataFrame([*(chosen[name] for name in names), *added])
    ties = [pl.nth(at) for at, kind in enumerate(rows.dtypes[:-2]) if not (kind.is_nested() or kind in UNSORTABLE)]
    return rows.sort([-pl.col("probability"), -pl.col("expected_failures"), *ties], nulls_last=True)
