"""The two results, under the caller's names: the life records and the audit."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import polars as pl

from lifeframe.clock import Clock
from lifeframe.lives.rules import CLOSINGS, ENDINGS
from lifeframe.records import fates
from lifeframe.records.arguments import Plan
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
    spells: pl.DataFrame,
    clock: Clock,
    modes: pl.Series | None,
    numbers: pl.Series | None,
) -> pl.DataFrame:
    """`described` has the keys and the carried columns, with a value per spell."""

    def in_unit(values: pl.Series, ticks: int | None = None if plan.meter else plan.ticks_per_unit) -> pl.Series:
        # numpy divides, where polars multiplies by the reciprocal and would leave whole days a hair off.
        return pl.Series(values.to_numpy() / ticks, nan_to_null=values.has_nulls()) if ticks else values

    position = pl.int_range(pl.len(), dtype=pl.Int64)
    life = position - pl.when(starts("item")).then(position).forward_fill() + 1
    spell = lives["spell"]
    columns = {
        "life": pl.DataFrame({"item": spells["item"].gather(spell)}).select(life).to_series(),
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
    further = {
        "age_unit": pl.repeat(plan.meter or plan.unit, lives.height, dtype=pl.String, eager=True),
        "observed_from": clock.dates(lives["enter"]),
        "installed_on": clock.dates(spells["installed_on"].gather(spell)),
    }
    if plan.meter and "downtime" in lives.columns:
        further["downtime_unit"] = pl.repeat(plan.unit, lives.height, dtype=pl.String, eager=True)
    if plan.cost:
        further["event_cost"] = lives["cost"]
    if plan.presence == "inferred":
        opens = lives.select(starts("spell")).to_series()
        further["arrival_inferred"] = spells["arrives"].gather(spell) & opens
        further["departure_inferred"] = spells["departs"].gather(spell) & opens.shift(-1, fill_value=True)
        further["closed_by"] = pl.Series(CLOSINGS).gather(lives["closed_by"])
        further["first_seen"] = clock.dates(spells.select(pl.when("log_only").then("first")).to_series().gather(spell))
    theirs = {column.name.lower() for column in described}
    columns |= {name: column for name, column in further.items() if name not in theirs}
    leading = pl.DataFrame(described)[spell] if described else pl.DataFrame()
    return pl.DataFrame([*leading, *(column.alias(name) for name, column in columns.items())])


def audit_table(log: pl.DataFrame, reasons: pl.Series, numbers: pl.Series | None) -> pl.DataFrame:
    names = free_names(log.columns, ["row", "fate", "reason"], "_log")
    row = pl.int_range(log.height, dtype=pl.Int64, eager=True) if numbers is None else numbers
    columns = [column.alias(name) for column, name in zip(log, names, strict=True)]
    return pl.DataFrame([*columns, row.alias("row"), *fates.described(reasons)])
