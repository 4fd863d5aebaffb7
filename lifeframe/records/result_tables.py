"""The two results, under the caller's names: the life records and the audit."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import polars as pl

from lifeframe.lives.rules import ENDINGS
from lifeframe.records import fates
from lifeframe.records.arguments import Plan
from lifeframe.records.clock import Clock
from lifeframe.records.ordering import starts

col = pl.col


def free_names(names: Iterable[str], taken: Iterable[str], suffix: str) -> list[str]:
    """The names, with the suffix on each that is taken or repeats another, case aside."""
    names = list(names)
    used, own = {name.lower() for name in taken}, {name.lower() for name in names}
    result = []
    for name in names:
        free = name
        while free.lower() in used or (free != name and free.lower() in own):
            free += suffix
        used.add(free.lower())
        result.append(free)
    return result


def carried_names(plan: Plan, names: Iterable[str]) -> list[str]:
    """An estimator would take a carried `count` or `downtime` for its own, so those names are never free."""
    keys = [*plan.asset, *([plan.component] if plan.component else [])]
    return free_names(names, [*keys, *plan.result_columns, "mode", "last_ok", "downtime", "count"], "_asset")


def life_table(
    plan: Plan,
    lives: pl.DataFrame,
    described: Sequence[pl.Series],
    item: pl.Series,
    clock: Clock,
    modes: pl.Series | None,
    numbers: pl.Series | None,
) -> pl.DataFrame:
    """`described` and `item` have a value per spell: the keys and the carried columns, and the item's number."""

    def in_unit(values: pl.Series, ticks: int | None = None if plan.meter else plan.ticks_per_unit) -> pl.Series:
        # numpy divides, where polars multiplies by the reciprocal and would leave whole days a hair off.
        return pl.Series(values.to_numpy() / ticks, nan_to_null=values.has_nulls()) if ticks else values

    position = pl.int_range(pl.len(), dtype=pl.Int64)
    life = position - pl.when(starts("item")).then(position).forward_fill() + 1
    columns = {
        "life": pl.DataFrame({"item": item.gather(lives["spell"])}).select(life).to_series(),
        "start": clock.dates(lives["start"]),
        "stop": clock.dates(lives["stop"]),
        "entry": in_unit(lives["entry"]),
        "time": in_unit(lives["time"]),
        "failed": lives["failed"],
        "age_known": lives["known"],
        "repair": pl.repeat(plan.repair, lives.height, eager=True),
        "ended_by": pl.Series(ENDINGS).gather(lives["ending"]),
        "row": lives["row"].cast(pl.Int64) if numbers is None else numbers.gather(lives["row"]),
    }
    if modes is not None:
        columns["mode"] = modes.gather(lives.select(pl.when("failed").then("mode_row")).to_series())
    if "last_ok" in lives.columns:
        columns["last_ok"] = in_unit(lives["last_ok"])
    if "downtime" in lives.columns:
        columns["downtime"] = in_unit(lives["downtime"], plan.ticks_per_unit)
    leading = pl.DataFrame(described)[lives["spell"]]
    return pl.DataFrame([*leading, *(column.alias(name) for name, column in columns.items())])


def audit_table(log: pl.DataFrame, reasons: pl.Series, numbers: pl.Series | None) -> pl.DataFrame:
    names = free_names(log.columns, ["row", "fate", "reason"], "_log")
    row = pl.int_range(log.height, dtype=pl.Int64, eager=True) if numbers is None else numbers
    columns = [column.alias(name) for column, name in zip(log, names, strict=True)]
    return pl.DataFrame([*columns, row.alias("row"), *fates.described(reasons)])
