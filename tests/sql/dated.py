"""Random lives with dates, and the comparison of the calendar macros with the dataframe methods."""

import datetime as dt
import random
import warnings

import polars as pl

import lifeframe as lf
from tests.records.support import ORIGIN
from tests.records.test_properties import as_call, random_case
from tests.sql.support import differences, query

# What records() has added since commit 10b49ad.
NEWER = ["age_unit", "observed_from", "installed_on", "event_cost", "downtime_unit"]


def quietly(lives, method, *arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", lf.LifeframeWarning)
        return getattr(lf.life(lives), method)(*arguments, **options)


def random_lives(seed, features, zone=None, origin=ORIGIN):
    """The lives of a random log of a fortnight from `origin`, crowded with events at midnight, and with costs."""
    log, arguments = as_call(*random_case(seed, features))
    rng = random.Random(seed)
    log = log.with_columns(cost=pl.Series([rng.choice([None, 0, 5, 70.5]) for _ in range(log.height)], dtype=float))

    def moved(value):
        if isinstance(value, pl.DataFrame):
            return value.with_columns((pl.col(pl.Datetime) + (origin - ORIGIN)).pipe(placed))
        return value + (origin - ORIGIN) if isinstance(value, dt.datetime) else value

    def placed(dates):
        # A time that the clock skips becomes the hour after.
        later = (dates + dt.timedelta(hours=1)).dt.replace_time_zone(zone, ambiguous="earliest", non_existent="null")
        return dates.dt.replace_time_zone(zone, ambiguous="earliest", non_existent="null").fill_null(later)

    arguments = {name: moved(value) for name, value in arguments.items()}
    return quietly(moved(log), "records", **arguments, cost="cost", unit=rng.choice(["days", "hours", "weeks"]))


def as_first_stored(lives):
    return lives.drop(NEWER, strict=False)


def run(sql, lives, **parameters):
    """A query in a session that has the time zone of the lives. Lives with no zone must ignore the session's."""
    zone = getattr(lives.schema.get("stop"), "time_zone", None) or "Asia/Tokyo"
    return query(f"SET SESSION TimeZone = '{zone}'; {sql}", lives, **parameters)


def unlike(actual, expected):
    """The cells that differ. Ages are differences, so rounding may leave a hair where the other has 0."""
    floats = [name for name, dtype in expected.schema.items() if dtype.is_float()]
    expected = expected.with_columns(pl.col(pl.Categorical, pl.Enum).cast(pl.String))
    return [
        (row, name, left, right)
        for row, name, left, right in differences(actual, expected)
        if name not in floats or left is None or right is None or abs(left - right) > 1e-9
    ]


def between_differs(lives, since, until):
    actual = run("FROM life_between('lives', $since, $until)", lives, since=since, until=until)
    return unlike(actual, quietly(lives, "between", since, until))


def periods_differ(lives, every, groups):
    actual = run("FROM life_periods('lives', every := $every, groups := $groups)", lives, every=every, groups=groups)
    return unlike(actual, quietly(lives, "periods", every, by=groups))
