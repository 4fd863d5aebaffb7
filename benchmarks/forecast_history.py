"""The forecast from the history on simulated fleets, beside that from a Weibull fit.

Usage: python -m benchmarks.forecast_history [FLEETS]

Each fleet is forecast alone, so that it can borrow nothing from the others.
"""

import sys
import warnings
from dataclasses import dataclass

import numpy as np
import polars as pl

import lifeframe as lf
from benchmarks.calendar_fleets import START, YEAR, dated


@dataclass(frozen=True)
class Case:
    """Times are in years. The log covers the last `logged` of the `years`, and the year after them is forecast.

    Attributes:
        installing: The items are installed over so many first years.
        overhaul: The age of planned replacement.
        rework: The share of repairs that fail again within a week or so.
        unlike: The variance of the items' multipliers.
    """

    items: int
    shape: float
    scale: float
    repair: str = "renew"
    years: float = 10
    installing: float = 5
    logged: float = 10
    overhaul: float = np.inf
    rework: float = 0
    unlike: float = 0


WEIBULL = {
    "wear-out, large": Case(2000, 2.5, 4),
    "wear-out": Case(200, 2.5, 4),
    "random": Case(200, 1.0, 4),
    "early failures": Case(200, 0.7, 4),
    "wear-out, small": Case(20, 2.5, 4),
    "young fleet": Case(2000, 3.0, 40),
    "ageing, minimal repair": Case(200, 2.0, 4, "minimal"),
    "improving, minimal repair": Case(200, 0.7, 4, "minimal"),
    "young fleet of one age": Case(500, 4.0, 7, years=4, installing=0.01, logged=4),
}
OTHERS = {
    "overhauls at 2 years": Case(200, 2.5, 4, overhaul=2),
    "rework after 25% of repairs": Case(200, 2.5, 4, rework=0.25),
    "3-year log of a 25-year life": Case(500, 3.0, 28, years=80, installing=40, logged=3),
    "3-year log of a 4-year life": Case(200, 2.5, 4, years=30, installing=15, logged=3),
    "unlike items": Case(200, 1.5, 2, unlike=1),
}


def simulate(case, fleets, rng):
    """The log, the register, and each fleet's failures in the year after the log."""
    item = np.arange(fleets * case.items)
    clock = rng.uniform(0, case.installing, len(item))
    multiplier = rng.gamma(1 / case.unlike, case.unlike, len(item)) if case.unlike else np.ones(len(item))
    register = pl.DataFrame({"item": item, "fleet": item // case.items, "installed": dated(clock * YEAR)})
    age, botched, rows = np.zeros(len(item)), np.zeros(len(item), bool), []
    while len(item):
        hazard = (age / case.scale) ** case.shape + rng.exponential(size=len(item)) / multiplier[item]
        reached = np.where(botched, age + rng.exponential(0.02, len(item)), case.scale * hazard ** (1 / case.shape))
        failed = reached < case.overhaul
        clock = clock + np.minimum(reached, case.overhaul) - age
        age, botched = reached * failed * (case.repair == "minimal"), failed & (rng.random(len(item)) < case.rework)
        item, clock, age, botched, failed = (
            each[clock <= case.years + 1] for each in (item, clock, age, botched, failed)
        )
        rows.append(pl.DataFrame({"item": item, "year": clock, "failed": failed}))
    events = pl.concat(rows)
    later = events.filter("failed", pl.col("year") > case.years)["item"].to_numpy()
    log = events.filter(pl.col("year").is_between(case.years - case.logged, case.years))
    log = log.with_columns(date=dated(log["year"].to_numpy() * YEAR))
    return log, register, np.bincount(later // case.items, minlength=fleets)


def lives_and_outcomes(case, fleets, seed):
    log, register, happened = simulate(case, fleets, np.random.default_rng(seed))
    start, end = dated(np.array([case.years - case.logged, case.years]) * YEAR)
    rules = {"renewal": {"failed": False}} if case.overhaul < np.inf else {}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", lf.LifeframeWarning)
        lives = lf.life(log).records(
            asset="item",
            date="date",
            failure="failed",
            assets=register,
            installed="installed",
            start=max(start, START),
            end=end,
            repair=case.repair,
            unit="years",
            **rules,
        )
    return lives, happened


def scores(forecast, happened):
    """The mean forecast, the sum of its errors over the sum of the outcomes, and the share inside the limits."""
    mean, lower, upper = forecast.select(pl.col("^expected_failures.*$").fill_null(0)).to_numpy().T
    return (
        mean.mean(),
        np.abs(mean - happened).sum() / happened.sum(),
        np.mean((lower <= happened) & (happened <= upper)),
    )


def compared(case, fleets, seed, *, alone=True):
    """The mean outcome, and the scores of the forecasts from the history and from a Weibull, with 90% limits."""
    lives, happened = lives_and_outcomes(case, fleets, seed)
    asked = {"horizon": 1, "by": "fleet", "confidence": 0.9}
    parts = lives.partition_by("fleet") if alone else [lives]
    history = pl.concat(lf.life(part).forecast(asset="item", **asked) for part in parts).sort("fleet")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", lf.LifeframeWarning)
        weibull = lf.life(lives).forecast(lf.life(lives).mle(by="fleet"), **asked)
    return happened.mean(), scores(history, happened), scores(weibull, happened)


def main():
    fleets = int(sys.argv[1]) if sys.argv[1:] else 500
    print("| fleet | items | outcome | forecast | error | covered | Weibull: forecast | error | covered |")
    print("| --- " * 9 + "|")
    for name, case in (WEIBULL | OTHERS).items():
        outcome, *both = compared(case, fleets, seed=11)
        figures = " | ".join(f"{mean:.1f} | {error:.3f} | {covered:.0%}" for mean, error, covered in both)
        print(f"| {name} | {case.items:,} | {outcome:.1f} | {figures} |", flush=True)


if __name__ == "__main__":
    main()
