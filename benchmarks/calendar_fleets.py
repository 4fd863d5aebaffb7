"""Simulated fleets with a known truth, for `bad_actors` and `changes`. Each group is one trial."""

from __future__ import annotations

import datetime as dt
import warnings

import numpy as np
import polars as pl
from numpy.typing import NDArray

import lifeframe as lf

Floats = NDArray[np.float64]
START = dt.datetime(2016, 1, 1)
YEAR = 365.25


def dated(days: Floats) -> pl.Series:
    return pl.Series(np.datetime64(START, "us") + np.round(days * 86_400e6).astype("timedelta64[us]"))


def lives_of(
    item: NDArray[np.intp], day: Floats, installed: Floats, size: int, days: float, **rules: object
) -> pl.DataFrame:
    """The records of failures on these days. Items are numbered from 0, with `size` in each `group`."""
    numbers = np.arange(len(installed))
    register = pl.DataFrame({"item": numbers, "group": numbers // size, "installed": dated(installed)})
    log = pl.DataFrame({"item": item, "date": dated(day)}).filter(day < days)
    window = {"start": START, "end": START + dt.timedelta(days=days), "assets": register, "installed": "installed"}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", lf.LifeframeWarning)
        return lf.life(log).records(asset="item", date="date", failure=True, **window, **rules)  # type: ignore[arg-type]


def in_bursts(
    rng: np.random.Generator, item: NDArray[np.intp], day: Floats, mean: float, within: float
) -> tuple[NDArray[np.intp], Floats]:
    """Each failure becomes a geometric number of them, `within` days apart on average."""
    sizes = rng.geometric(1 / mean, len(day))
    delays = rng.exponential(within, sizes.sum()).cumsum()
    return item.repeat(sizes), day.repeat(sizes) + delays - delays[sizes.cumsum() - sizes].repeat(sizes)


def fleets(
    trials: int,
    size: int,
    usual: float,
    *,
    bad: int = 0,
    bad_failures: float = 0,
    shape: float = 1,
    burst: float = 1,
    within: float = 3,
    staggered: bool = False,
    minimal: bool = False,
    lately: bool = False,
    seed: int = 1,
) -> pl.DataFrame:
    """Five years of groups whose items have about `usual` failures, except the first `bad` of each.

    With `lately`, those have all their extra failures in the last year.
    """
    rng, days, count = np.random.default_rng(seed), 5 * YEAR, trials * size
    mean = np.where(np.arange(count) % size < bad * (not lately), bad_failures, usual) / burst
    installed = rng.uniform(-days, 0.8 * days, count) if staggered else np.zeros(count)
    steps = rng.exponential(size=(count, int(12 * mean.max() * (1 + staggered * minimal * 2) + 30)))
    if minimal:
        ages = days * (steps.cumsum(axis=1) / mean[:, None]) ** (1 / shape)
    else:
        lengths = steps ** (1 / shape)
        ages = days * lengths.cumsum(axis=1) / lengths.mean() / mean[:, None]
    item, nth = np.nonzero(installed[:, None] + ages < days)
    item, day = in_bursts(rng, item, installed[item] + ages[item, nth], burst, within)
    if lately:
        gone_bad = np.flatnonzero(np.arange(count) % size < bad)
        extra = gone_bad.repeat(rng.poisson(bad_failures - usual, len(gone_bad)))
        item, day = np.append(item, extra), np.append(day, rng.uniform(days - YEAR, days, len(extra)))
    return lives_of(item, day, installed, size, days, original=True, repair="minimal" if minimal else "renew")


def histories(
    trials: int,
    yearly: float,
    years: float = 8,
    *,
    scatter: float = 0,
    new_year: float = 0,
    season: float = 0,
    burst: float = 1,
    ratio: float = 1,
    after: float = 0.55,
    seed: int = 1,
) -> pl.DataFrame:
    """Groups of ten items, whose rate is multiplied by `ratio` `after` that share of the time.

    `scatter` is the coefficient of variation of each year's rate, and those years begin on the day `new_year`.
    """
    rng, days = np.random.default_rng(seed), years * YEAR
    day = np.arange(int(np.ceil(days)))
    rate = np.tile(yearly / YEAR / burst * (1 + season * np.cos(2 * np.pi * day / YEAR)), (trials, 1))
    rate[:, day >= after * days] *= ratio
    if scatter:
        year = ((day + YEAR - new_year) // YEAR).astype(np.intp)
        rate *= rng.gamma(scatter**-2, scatter**2, (trials, year[-1] + 1))[:, year]
    group, when = np.divmod(np.arange(rate.size).repeat(rng.poisson(rate).ravel()), len(day))
    item, at = in_bursts(rng, 10 * group + rng.integers(10, size=len(group)), when + rng.random(len(when)), burst, 3)
    return lives_of(item, at, np.zeros(10 * trials), 10, days)
