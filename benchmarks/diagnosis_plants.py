"""Simulated plants whose truth is known, and mostly not what a plain Weibull fit assumes. Times are in years."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import polars as pl

import lifeframe as lf

PLANNED_COST, FAILURE_COST = 1, 6


@dataclass(frozen=True)
class Plant:
    """`wait` gives each item's time to its next failure, from a generator, its age and a fixed uniform number.

    `installed` is the range of years before the log. `overhaul` is an age at which items are renewed, or with
    `by_installation` a time since their last renewal. `reported` is the share of failures that the log has at a date.
    With `batches`, an item's number is its rank by age.
    """

    wait: Callable
    shape: float | None
    items: int = 60
    installed: tuple = (5, 25)
    years: float = 6
    overhaul: float = np.inf
    by_installation: bool = False
    batches: bool = False
    whole_dates: bool = False
    reported: Callable | None = None


def weibull(shape, scale):
    return lambda rng, age, luck: scale * rng.weibull(shape, len(age))


def lognormal(sigma, median):
    return lambda rng, age, luck: rng.lognormal(np.log(median), sigma, len(age))


def loglogistic(shape, median):
    return lambda rng, age, luck: median * np.exp(rng.logistic(0, 1 / shape, len(age)))


def never_renewed(shape, scale):
    return lambda rng, age, luck: scale * ((age / scale) ** shape + rng.exponential(size=len(age))) ** (1 / shape) - age


def bad_actors(wait):
    return lambda rng, age, luck: np.where(luck < 0.1, 0.15, 1) * wait(rng, age, luck)


def botched(wait, share=0.2, days=10):
    def either(rng, age, luck):
        return np.where(rng.random(len(age)) < share, rng.exponential(days / 365, len(age)), wait(rng, age, luck))

    return either


def weaker_batch(rng, age, luck):
    return np.where(luck < 0.5, 4.5, 1.5) * rng.exponential(size=len(age))


def one_item_wears(rng, age, luck):
    return np.where(luck < 0.025, 0.06 * rng.weibull(4, len(age)), rng.exponential(2.2, len(age)))


def shocks(rng, age, luck):
    return np.minimum(rng.exponential(5, len(age)), 3 * rng.weibull(5, len(age)))


def in_winter(date):
    return np.where(date % 1 < 0.5, 1.0, 0.1)


def bathtub(rng, age, luck):
    return np.minimum(12 * rng.weibull(0.5, len(age)), 3 * rng.weibull(5, len(age)))


def better_from(year):
    return lambda date: np.where(date < year, 0.4, 1.0)


WEAR, RANDOM, AGEING = weibull(3, 2.5), weibull(1, 2.2), never_renewed(3, 12)
PLANTS = {
    "random": Plant(RANDOM, 1),
    "random, about 8 failures": Plant(weibull(1, 6), 1, 10, (0, 0), 5),
    "random, one item": Plant(weibull(1, 0.6), 1, 1, (0, 0), 5),
    "random, short log": Plant(weibull(1, 10), 1, 60, (20, 50), 5),
    "random, bad actors": Plant(bad_actors(weibull(1, 4)), 1),
    "random, rework": Plant(botched(RANDOM), 1),
    "random, overhauls": Plant(RANDOM, 1, overhaul=2),
    "random, whole dates": Plant(weibull(1, 4 / 365), 1, 3, years=0.5, installed=(0.2, 0.4), whole_dates=True),
    "random, reporting improves": Plant(weibull(1, 1.5), 1, reported=better_from(3)),
    "random, new fleet, reporting improves": Plant(RANDOM, 1, installed=(0, 0), reported=better_from(3)),
    "random, seasons": Plant(weibull(1, 0.6), 1, 30, reported=in_winter),
    "random, a weaker old batch": Plant(weaker_batch, 1, batches=True),
    "random, a few items wear": Plant(one_item_wears, 1),
    "early": Plant(weibull(0.7, 2), 0.7),
    "wear": Plant(WEAR, 3),
    "mild wear": Plant(weibull(1.6, 2.5), 1.6),
    "wear, one item": Plant(weibull(2.5, 0.7), 2.5, 1, (0, 0), 5),
    "wear, new fleet": Plant(WEAR, 3, installed=(0, 0)),
    "wear, short log": Plant(weibull(2.5, 11.3), 2.5, 60, (20, 50), 5),
    "wear, first generation": Plant(weibull(2.5, 11.3), 2.5, 60, (1, 8), 5),
    "wear, bad actors": Plant(bad_actors(weibull(3, 4)), 3),
    "wear, rework": Plant(botched(WEAR), 3),
    "wear, rework, 12 items": Plant(botched(WEAR), 3, 12),
    "wear, rework, bad actors": Plant(botched(bad_actors(weibull(3, 4))), 3),
    "wear, rework, whole dates": Plant(botched(weibull(3, 0.5), days=2), 3, 15, (1, 3), whole_dates=True),
    "wear, overhauls": Plant(weibull(2.5, 2.5), 2.5, overhaul=2),
    "wear, overhauls, short log": Plant(weibull(2.5, 7), 2.5, 100, (20, 50), 5, overhaul=5),
    "wear, whole dates": Plant(weibull(2.5, 12 / 365), 2.5, 3, (0.2, 0.4), 1, whole_dates=True),
    "wear, reporting improves": Plant(WEAR, None, reported=better_from(3)),
    "wear, shocks": Plant(shocks, None),
    "ageing": Plant(AGEING, 3),
    "mild ageing, young fleet": Plant(never_renewed(2, 5), 2, installed=(2, 6)),
    "ageing, rework": Plant(botched(AGEING), 3),
    "ageing, bad actors": Plant(bad_actors(AGEING), None),
    "ageing, few repeats": Plant(never_renewed(3, 40), 3, 400, (5, 40), 5),
    "ageing, overhauls": Plant(never_renewed(3, 2.5), 3, overhaul=4, by_installation=True),
    "ageing, one age": Plant(never_renewed(3, 4), 3, installed=(0, 0)),
    "lognormal": Plant(lognormal(1, 1.5), None),
    "lognormal, new fleet": Plant(lognormal(1, 8), None, 200, (0, 0), 5),
    "loglogistic, new fleet": Plant(loglogistic(1.8, 8), None, 200, (0, 0), 5),
    "narrow lognormal": Plant(lognormal(0.4, 2), None),
    "bathtub": Plant(bathtub, None),
}


def events(plant, rng, born, luck, since, until, interval, by_installation):
    """Each round of failures and planned replacements from `since`, as the items, their dates and which failed."""
    item, born = np.arange(len(born)), born.copy()
    now = np.maximum(born, since)
    while len(item):
        fails = now + plant.wait(rng, now - born[item], luck[item])
        due = np.maximum((born[item] if by_installation else now) + interval, now)
        now, failed = np.minimum(fails, due), fails < due
        item, now, failed = (part[now <= until] for part in (item, now, failed))
        born[item[~failed]] = now[~failed]
        yield item, now, failed


def lives_of(plant, groups, seed):
    rng, size = np.random.default_rng(seed), groups * plant.items
    born, luck = -rng.uniform(*plant.installed, size), rng.random(size)
    if plant.batches:
        luck = (-born - plant.installed[0]) / np.ptp(plant.installed)
    rounds = events(plant, rng, born, luck, -np.inf, plant.years, plant.overhaul, plant.by_installation)
    item, years, failed = map(np.concatenate, zip(*rounds, strict=True))
    seen = (years > 0) & (~failed | (rng.random(len(item)) < (plant.reported(years) if plant.reported else 1)))

    def date(years):
        dates = np.datetime64("2015-01-01", "us") + (np.asarray(years) * 365.25 * 86400e6).astype("timedelta64[us]")
        return dates.astype("datetime64[D]").astype(dates.dtype) if plant.whole_dates else dates

    register = pl.DataFrame({"item": np.arange(size), "group": np.arange(size) // plant.items, "in": date(born)})
    log = pl.DataFrame({"item": item[seen], "date": date(years[seen]), "broke": failed[seen]})
    start, end = date([0, plant.years]).tolist()
    rules = {"failure": "broke", "renewal": {"broke": False}, "assets": register, "installed": "in", "unit": "years"}
    return lf.life(log).records(asset="item", date="date", start=start, end=end, **rules)


def savings(plant, intervals, by_installation, items=3000):
    """What each interval saves over a long future, against running to failure, from a simulation of the plant."""
    ages = np.linspace(*plant.installed, items) + plant.years
    horizon = 30 * np.median(plant.wait(np.random.default_rng(0), ages, np.ones(items)))
    # A fleet that is never renewed gets worse for ever, so it is followed for as long again as it has run.
    horizon = min(horizon, 2 * ages.mean()) if _ages(plant) else horizon

    def cost(interval):
        rng, luck = np.random.default_rng(1), np.arange(items) * 0.618 % 1
        rounds = events(plant, rng, -ages, luck, 0.0, horizon, interval, by_installation)
        return sum(np.where(failed, FAILURE_COST, PLANNED_COST).sum() for _, _, failed in rounds)

    return 1 - np.array([cost(interval) for interval in intervals]) / cost(np.inf)


def _ages(plant):
    young, old = (plant.wait(np.random.default_rng(0), np.full(9, age), np.ones(9)) for age in (1.0, 2.0))
    return not np.array_equal(young, old)
