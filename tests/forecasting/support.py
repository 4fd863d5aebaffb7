"""Simulated logs for the forecast from the history."""

import datetime as dt

import numpy as np
import polars as pl

from benchmarks.calendar_fleets import START, dated
from tests.calendar.support import records

MEAN, LOWER, UPPER = ESTIMATES = [f"expected_failures{end}" for end in ("", "_lower", "_upper")]


def date(day):
    return START + dt.timedelta(days=day)


def poisson_log(rate, items, days, seed=1):
    """Failures at `rate(item, day)` a day, drawn day by day."""
    rng = np.random.default_rng(seed)
    item, day = (grid.ravel() for grid in np.meshgrid(np.arange(items), np.arange(days)))
    count = rng.poisson(rate(item, day + 0.5) * np.ones(len(item)))
    return pl.DataFrame({"item": item.repeat(count), "date": dated(day.repeat(count) + rng.random(count.sum()))})


def fleet(rate, items, days, seed=1, **columns):
    """The lives of such a log, with a register that has these columns."""
    register = pl.DataFrame({"item": np.arange(items)}).with_columns(**columns)
    rules = {"asset": "item", "date": "date", "failure": True, "start": START, "end": date(days)}
    return records(poisson_log(rate, items, days, seed), assets=register, **rules)


def clockwork(every=5, days=1000, **rules):
    """One machine that fails at even intervals."""
    return records(pl.DataFrame({"date": dated(np.arange(0, days + 1, every))}), date="date", failure=True, **rules)
