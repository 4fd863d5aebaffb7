"""The time and memory of the calendar methods on a million lives: `python -m benchmarks.calendar_speed`."""

from __future__ import annotations

import tracemalloc
from collections.abc import Callable

import numpy as np
import polars as pl

import lifeframe as lf
from benchmarks.calendar_fleets import YEAR, lives_of
from benchmarks.speed import best, ms

ITEMS, FAILURES, GROUPS, DAYS = 50_000, 950_000, 1000, 10 * YEAR


def main() -> None:
    rng = np.random.default_rng(1)
    item, day = rng.integers(ITEMS, size=FAILURES), rng.uniform(0, DAYS, FAILURES)
    lives = lives_of(item, day, np.zeros(ITEMS), ITEMS // GROUPS, DAYS)
    hours = pl.Series(rng.exponential(0.2, lives.height))
    lives = lives.with_columns(downtime=pl.when("failed").then(hours), event_cost=pl.when("failed").then(hours * 900))
    life = lf.life(lives.sample(fraction=1, shuffle=True, seed=1))
    calls: dict[str, Callable[[], pl.DataFrame]] = {
        '`periods("month", by=)`, 1,000 groups': lambda: life.periods("month", by="group"),
        '`periods("day")`': lambda: life.periods("day"),
        '`periods("year", by=)`, each asset': lambda: life.periods("year", by="item"),
        "`between()`, one year": lambda: life.between("2020-01-01", "2020-12-31"),
        "`bad_actors(by=)`": lambda: life.bad_actors(asset="item", by="group"),
        "`changes(by=)`": lambda: life.changes(by="group"),
    }
    print("| call | rows | time | arrays |\n| --- | --- | --- | --- |")
    for name, call in calls.items():
        seconds = best(call)
        tracemalloc.start()  # it sees numpy's arrays, where lives × periods would be, and not those of polars
        rows = call().height
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        print(f"| {name} | {rows:,} | {ms(seconds)} | {peak / 1e6:,.0f} MB |")


if __name__ == "__main__":
    main()
