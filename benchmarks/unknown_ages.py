"""Fits with `unknown_ages="equilibrium"` to simulated fleets. Run: python -m benchmarks.unknown_ages

Lives are Weibull with a shape of 2.5 and a scale of 400 days. Every span of time here is in units of that scale.
"""

import datetime as dt
import warnings

import numpy as np
import polars as pl

import lifeframe as lf

SHAPE, SCALE = 2.5, 400.0
OPENS = dt.datetime(2020, 1, 1)
FLEETS = {
    "installed 9 to 14 mean lives before": {},
    "installed at any time in the 11 mean lives before": {"served": (0, 10)},
    "a first generation, installed a third of a mean life before": {"served": (0.3, 0.3)},
    "overhauled at an age of 320 days": {"overhaul": 0.8},
    "a window cut from a log that begins 120 days earlier": {"log_begins": 0.3},
}


def fleet(seed, items, *, served=(8, 12), window=0.5, overhaul=np.inf, log_begins=0.0, **options):
    """The lives that `records()` makes of a log and a register. Each item belongs to one of `items[0]` plants."""
    random, size = np.random.default_rng(seed), items[0] * items[1]
    installed = -random.uniform(*served, size)
    life = random.weibull(SHAPE, (size, 50))
    ended = installed[:, None] + np.minimum(life, overhaul).cumsum(axis=1)
    logged = (ended > -log_begins) & (ended < window)

    def dates(spans):
        return np.datetime64(OPENS, "us") + (spans * SCALE * 86_400e6).astype("timedelta64[us]")

    kind = np.where(life < overhaul, "failure", "overhaul")
    log = pl.DataFrame({"item": np.nonzero(logged)[0], "date": dates(ended[logged]), "kind": kind[logged]})
    numbers = np.arange(size)
    register = pl.DataFrame({"item": numbers, "plant": numbers // items[1], "installed": dates(installed)})
    rules = {"failure": {"kind": "failure"}} | ({"renewal": {"kind": "overhaul"}} if overhaul < np.inf else {})
    span = {"start": OPENS, "end": OPENS + dt.timedelta(days=window * SCALE)}
    with warnings.catch_warnings(action="ignore", category=lf.LifeframeWarning):
        return lf.life(log).records(
            asset="item", date="date", assets=register, installed="installed", **rules | span | options
        )


def fit(lives, **options):
    """The fits, and whether they were doubted."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        fits = lf.life(lives).mle(unknown_ages="equilibrium", **options)
    return fits, any(str(warning.message).startswith("[doubtful_equilibrium]") for warning in caught)


def main() -> None:
    print("| fleet | `shape` | `scale` | warned |\n" + "| --- " * 4 + "|")
    for name, options in FLEETS.items():
        large, _ = fit(fleet(1, (1, 50_000), **options))
        warned = np.mean([fit(plant)[1] for plant in fleet(2, (200, 40), **options).partition_by("plant")])
        print(f"| {name} | {large['shape'].item():.2f} | {large['scale'].item():.0f} | {warned:.0%} |", flush=True)


if __name__ == "__main__":
    main()
