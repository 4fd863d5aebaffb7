"""How often `bad_actors` and `changes` are right on simulated fleets: `python -m benchmarks.calendar_errors`."""

from __future__ import annotations

from typing import Any

import polars as pl

import lifeframe as lf
from benchmarks.calendar_fleets import fleets, histories

TRIALS = 1000
FLEETS = [(5, 2.0), (20, 0.5), (20, 2.0), (20, 10.0), (100, 2.0), (100, 5.0)]
ALIKE: dict[str, dict[str, Any]] = {
    "random failures": {},
    "wear-out, shape 3, unlike ages": {"shape": 3, "staggered": True},
    "the same under minimal repair": {"shape": 3, "staggered": True, "minimal": True},
    "early failures, shape 0.5": {"shape": 0.5},
    "bursts of 2, days apart": {"burst": 2},
    "bursts of 4, days apart": {"burst": 4},
    "bursts of 2, a month apart": {"burst": 2, "within": 30},
}
HISTORIES = [(1, 8), (7, 8), (50, 8), (300, 8), (30, 20), (50, 5), (100, 2)]
RATES: dict[str, dict[str, Any]] = {
    "steady": {},
    "steady, years scatter by 25%": {"scatter": 0.25},
    "the same, with years from July": {"scatter": 0.25, "new_year": 182},
    "the same, with years from October": {"scatter": 0.25, "new_year": 274},
    "steady, years scatter by 40%": {"scatter": 0.4},
    "steady, seasons of ±60%": {"season": 0.6},
    "steady, bursts of 2": {"burst": 2},
    "steady, bursts of 4": {"burst": 4},
    "halved near the middle": {"ratio": 0.5},
}


def show(*cells: object) -> None:
    print(
        "| " + " | ".join(f"{cell:.1%}" if isinstance(cell, float) else str(cell) for cell in cells) + " |", flush=True
    )


def flags(lives: pl.DataFrame) -> pl.DataFrame:
    return lf.life(lives).bad_actors(asset="item", by="group")


def main() -> None:
    show("items × failures each", *(f"{size} × {usual:g}" for size, usual in FLEETS))
    for name, kind in ALIKE.items():
        groups = (flags(fleets(TRIALS, *fleet, **kind)).group_by("group").agg(pl.any("bad_actor")) for fleet in FLEETS)
        show(name, *(group["bad_actor"].mean() for group in groups))
    sizes = [(5, 1), (10, 1), (20, 1), (50, 1), (100, 1), (100, 5), (200, 1)]
    show("bad items", *(f"{bad} of {size}" for size, bad in sizes))
    for usual, failures, lately in ((2, 10, False), (5, 25, False), (5, 25, True)):
        found = (
            flags(fleets(TRIALS, size, usual, bad=bad, bad_failures=failures, lately=lately)).filter(
                pl.col("item") % size < bad
            )
            for size, bad in sizes
        )
        show(
            f"{failures} failures expected, for {usual}" + ", the extra all in the last year of five" * lately,
            *(items["bad_actor"].mean() for items in found),
        )
    show("failures a year × years", *(f"{yearly} × {years}" for yearly, years in HISTORIES))
    for name, kind in RATES.items():
        results = (lf.life(histories(TRIALS, *history, **kind)).changes(by="group") for history in HISTORIES)
        show(name, *(result["changed"].mean() for result in results))


if __name__ == "__main__":
    main()
