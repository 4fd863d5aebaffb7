"""What each item has cost: its failures, time at risk, downtime and money."""

from __future__ import annotations

from dataclasses import replace

import polars as pl

from lifeframe import options
from lifeframe.errors import call
from lifeframe.frames import Table
from lifeframe.lives.checked import Lives, read_lives
from lifeframe.lives.columns import LifeColumns
from lifeframe.lives.dated import is_dated, read_dated
from lifeframe.lives.exposure import repair_totals
from lifeframe.lives.keys import as_key

col = pl.col


def read_by_item(table: Table, columns: LifeColumns, *, method: str, asset: object, by: object) -> tuple[Lives, int]:
    """The lives, dated where they can be, with the item's columns as further keys. Also how many keys `by` gave."""
    groups = [table.find(name, "by") for name in options.names("by", by)]
    own = [name for name in (table.find(name, "asset") for name in options.names("asset", asset)) if name not in groups]
    extra = {f"_key{len(groups) + at}": name for at, name in enumerate(own)}
    if is_dated(table):
        lives = read_dated(table, columns, method=method, by=by, extra=extra).lives
    else:
        intervals = call("mle", dist="exponential")
        lives = read_lives(table, columns, method=method, by=by, intervals=intervals, extra=extra)
    items = [as_key(lives.frame[alias].alias(name)).alias(alias) for alias, name in extra.items()]
    frame = lives.frame.with_columns(*items, lives.col("entry"))
    if table.get("downtime") is not None:
        frame = frame.with_columns(lives.col("downtime"))
    return replace(lives, frame=frame, keys=lives.keys.plus(*own)), len(groups)


def item_totals(lives: Lives) -> list[pl.Expr]:
    """Aggregates, as `periods` defines them. Those that the lives can't give are null."""
    failed, unknown = col("failed"), pl.lit(None, pl.Float64)
    repairs, downtime = repair_totals(lives)
    cost = lives.total(col("event_cost") * (failed | lives.flag("departed"))) if lives.has("event_cost") else unknown
    return [
        lives.units(failed).alias("failures"),
        lives.total(col("time") - col("entry")).alias("ttt"),
        repairs,
        downtime if lives.has("downtime") else unknown.alias("downtime"),
        cost.alias("failure_cost"),
    ]
