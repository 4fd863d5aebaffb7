"""Lives with dates: those of the two made-up plants, and of random logs."""

import datetime as dt
import random
from functools import cache

import polars as pl

import lifeframe as lf
from lifeframe.errors.notices import held_notices
from tests.records.support import ORIGIN
from tests.records.test_small_plant import ARGUMENTS, LOG
from tests.support import PLANT, ROOT

# What the first release didn't give.
NEWER = ("age_unit", "observed_from", "installed_on", "downtime_unit", "event_cost")
FEATURES = ["plain", "zone", "meter", "gap", "minimal", "hours minimal gap zone", "meter minimal gap zone"]
# The clocks change in this zone on 8 March 2020, which is day 67.
ZONE, DAYS = "America/Toronto", 120


def records(log, **arguments):
    with held_notices():
        return lf.life(log).records(**arguments)


def small_plant(**changes):
    return records(LOG, **ARGUMENTS | changes)


@cache
def simulated_plant():
    return records(
        lf.read(ROOT / "fixtures/work_orders.csv"),
        **PLANT,
        mode="PROBLEMCODE",
        assets=lf.read(ROOT / "fixtures/assets.csv"),
    )


def day(number):
    return (ORIGIN + dt.timedelta(days=number)).date()


def random_log(seed, features, *, midnights=False):
    """A log and the arguments of `records()`. Each meter runs evenly, and is read before and after the window."""
    rng, rows, register = random.Random(f"{features}{seed}"), [], []

    def instant(low, high):
        hour = rng.choice([0, 0, 12]) if midnights else rng.randint(4, 22)
        return ORIGIN + dt.timedelta(days=rng.randint(low, high), hours=hour)

    for asset in range(25):
        installed = instant(-40, -1) if rng.random() < 0.7 else instant(0, DAYS - 20)
        retired = installed + (instant(45, 200) - ORIGIN) if midnights else instant(DAYS - 19, 2 * DAYS)
        register.append((asset, asset % 3 or None, installed, retired))
        rows.append((asset, installed, None, "other", None))
        rows.append((asset, instant(2 * DAYS + 1, 3 * DAYS), None, "other", None))
        for _ in range(rng.randint(0, 9)):
            at = instant(-30, DAYS + 10)
            back = rng.choice([None, at, at + dt.timedelta(minutes=50), at + dt.timedelta(days=rng.randint(1, 12))])
            # Lives can't show how long an item was under repair, or within `merge_within`, before it was retired.
            if at >= installed and (back or at) + dt.timedelta(days=0 if midnights else 3) < retired:
                rows.append((asset, at, back, rng.choice(["CM", "CM", "PM"]), rng.choice([None, 10.0, 250.0])))
    log = pl.DataFrame(rows, ["asset", "date", "back", "type", "cost"], orient="row", infer_schema_length=None)
    assets = pl.DataFrame(register, ["asset", "g", "installed", "retired"], orient="row")
    if "zone" in features:
        log = log.with_columns(pl.col("date", "back").dt.replace_time_zone(ZONE, non_existent="null"))
    since_installed = pl.col("date") - pl.col("date").min().over("asset")
    log = log.with_columns(km=since_installed.dt.total_minutes() * (pl.col("asset") + 2) / 8)
    return log, {
        "asset": "asset",
        "date": "date",
        "restored": None if "meter" in features else "back",
        "cost": "cost",
        "failure": {"type": "CM"},
        "renewal": {"type": "PM"},
        "assets": assets,
        "installed": "installed",
        "retired": "retired",
        "original": True,
        "start": day(0),
        "end": day(DAYS),
        "meter": "km" if "meter" in features else None,
        "merge_within": "49h" if "gap" in features else 0,
        "repair": "minimal" if "minimal" in features else "renew",
        "unit": "hours" if "hours" in features else "days",
    }


def random_window(seed):
    rng = random.Random(seed)
    first = rng.randint(1, DAYS - 10)
    return day(first), day(rng.randint(first, DAYS - 2))
