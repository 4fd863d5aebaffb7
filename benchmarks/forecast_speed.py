"""The time of a forecast from the history, for 100,000 simulated items with a million failures in five years.

Usage: python -m benchmarks.forecast_speed
"""

import time

import numpy as np
import polars as pl

import lifeframe as lf
from benchmarks.calendar_fleets import YEAR, lives_of

ITEMS, FAILURES, DAYS = 100_000, 1_000_000, 5 * YEAR
CALLS = {
    "100 groups, a quarter ahead": {"horizon": 91, "by": "model"},
    "100 groups, a year ahead": {"horizon": 365, "by": "model"},
    "100 groups, a week ahead": {"horizon": 7, "by": "model"},
    "with two covariates": {"horizon": 91, "by": "model", "covariates": ["size", "site"]},
    "`per_item=True`": {"horizon": 91, "by": "model", "per_item": True},
    "1,000 groups": {"horizon": 91, "by": "group"},
    "10,000 groups": {"horizon": 91, "by": "line"},
}


def simulated_lives():
    rng = np.random.default_rng(1)
    rates = rng.gamma(2.0, size=ITEMS)
    item = rng.choice(ITEMS, FAILURES, p=rates / rates.sum())
    lives = lives_of(item, rng.uniform(0, DAYS, FAILURES), np.zeros(ITEMS), 100, DAYS)
    item = pl.col("item")
    return lives.with_columns(
        model=item % 100, line=item // 10, size=item % 37, site=(item % 11).cast(str), item=item.cast(str)
    )


def main():
    lives = simulated_lives()
    print("| call | seconds |\n| --- | --- |")
    for name, arguments in CALLS.items():
        times = []
        for _ in range(3):
            began = time.perf_counter()
            lf.life(lives).forecast(asset="item", **arguments)
            times.append(time.perf_counter() - began)
        print(f"| {name} | {np.median(times):.1f} |", flush=True)


if __name__ == "__main__":
    main()
