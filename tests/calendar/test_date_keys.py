"""The warning of groups that are made from `start` or `stop`."""

import datetime as dt

import pandas as pd
import polars as pl
import pytest

from tests.calendar.support import simulated_plant, small_plant
from tests.records.support import call

stop = pl.col("stop")
FROM_DATES = {
    "year": stop.dt.year(),
    "month of the year": stop.dt.month(),
    "quarter": stop.dt.quarter(),
    "first of the month": stop.dt.truncate("1mo"),
    "day": stop.dt.date(),
    "label": stop.dt.strftime("%b %y"),
    "fiscal year": stop.dt.offset_by("6mo").dt.year(),
    "weekend": stop.dt.weekday() > 5,
    "before and after": stop > pl.date(2022, 3, 4),
    "year of start": pl.col("start").dt.year(),
}
FAIR = {
    "cohort": pl.col("installed_on").dt.year(),
    "joined on": pl.col("model"),
    "asset": pl.col("ASSETNUM"),
    "first or later": pl.col("life") > 1,
    "known": pl.col("age_known"),
    "constant": pl.lit(2025),
}


@pytest.mark.parametrize("name", FROM_DATES)
def test_warns_of_a_key_made_from_a_date(name):
    warned = call(simulated_plant().with_columns(key=FROM_DATES[name]), "ttt_bounds", by=["site", "key"])[1]
    assert f"by='key' seems to be made from '{'start' if 'start' in name else 'stop'}'" in warned["date_in_by"]


@pytest.mark.parametrize("name", FAIR)
def test_is_silent_on_other_keys(name):
    assert call(simulated_plant().with_columns(key=FAIR[name]), "ttt_bounds", by="key")[1] == {}


@pytest.mark.parametrize("method", ["mle", "kaplan_meier", "availability", "periods"])
@pytest.mark.parametrize("by", ["START", "stop", "month"])
def test_a_few_lives_are_enough_where_it_is_plain(method, by):
    lives = small_plant().with_columns(month=stop.dt.strftime("%Y-%m"))
    assert "periods()" in call(lives, method, by=by)[1]["date_in_by"]


def test_on_every_kind_of_frame(kind):
    with pytest.warns(match="date_in_by"):
        kind.call(simulated_plant().with_columns(year=stop.dt.year()), "ttt_bounds", by="year")


def test_parts_of_one_life_each_may_be_grouped_by_the_year_they_were_fitted():
    first = simulated_plant().filter(life=1).drop("life").with_columns(year=pl.col("start").dt.year())
    assert call(first, "ttt_bounds", by="year")[1] == {}


def test_a_key_that_comes_first_or_has_overwritten_the_date():
    for lives, by in (
        (simulated_plant().select(stop.dt.year().alias("year"), pl.all()), "year"),
        (simulated_plant().with_columns(stop.dt.year()), "stop"),
    ):
        assert "date_in_by" in call(lives, "ttt_bounds", by=by)[1]


def test_windows_that_are_stacked_are_fair_groups():
    years = (
        simulated_plant().life.between(f"{y}-01-01", f"{y}-12-31").with_columns(year=y) for y in (2021, 2022, 2023)
    )
    assert call(pl.concat(years), "ttt_bounds", by="year")[1] == {}


DAYS = [dt.date(2020, 1, day) for day in (1, 2, 3)]


@pytest.mark.parametrize(
    "columns",
    [
        {"Start": DAYS, "START": DAYS},
        {"start": DAYS, "Life": [1, 2, 3], "LIFE": [1, 2, 3]},
        {"stop": ["2020-01-01 10:00+01:00", "2020-01-02 10:00", "2020-01-03 10:00"]},
        {"stop": pd.to_datetime(["2020-01-01 10:00+03:17"] * 3)},
        {"stop": DAYS, "g": [b"\xfe", b"\xff", b"\xfe"]},
        {"stop": DAYS, "g": pd.to_timedelta([1, 2, 1], "D")},
    ],
    ids=["two starts", "two lives", "mixed zones", "unknown zone", "bytes", "durations"],
)
def test_looking_at_the_dates_never_stops_a_call_that_has_no_use_for_them(columns):
    lives = pd.DataFrame({"g": [1, 2, 1], "time": [1, 2, 4], "failed": True} | columns)
    assert lives.life.ttt_bounds(by="g")["ttt"].tolist() == [5, 2]
