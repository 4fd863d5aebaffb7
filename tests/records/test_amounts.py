"""Downtime, cost, and the columns that say what a life's ages are."""

import datetime as dt

import polars as pl
import pytest

import lifeframe as lf
from tests.records.support import call, day, story
from tests.records.test_presence import case

YEAR = {"failure": True, "start": "2024-01-01", "end": "2024-12-31", "unit": "hours"}
WINDOW = {"start": day(0), "end": day(100)}


def downtimes(lives):
    return lives.filter("failed")["downtime"].to_list()


def test_numbers_with_their_unit(kind):
    lives = kind.call(case("duration.csv"), "records", asset="asset", date="date", downtime=("hours", "hours"), **YEAR)
    assert downtimes(lives) == [0.5, 0, 2.25]
    assert lives["time"][1] == 31 * 24 - 0.5


@pytest.mark.parametrize(
    ("cells", "unit"),
    [
        ([dt.timedelta(minutes=30), None, dt.timedelta(minutes=135)], ()),
        ([dt.time(0, 30), None, dt.time(2, 15)], ()),
        (["0:30", " ", "2:15:00"], ()),
        ([30, None, 135], ("minutes",)),
        (["1800", "", "8100"], ("Seconds",)),
    ],
)
def test_each_way_to_write_a_downtime(cells, unit):
    log = case("duration.csv").with_columns(lost=pl.Series(cells))
    assert downtimes(call(log, asset="asset", date="date", downtime=("lost", *unit), **YEAR)[0]) == [0.5, None, 2.25]


@pytest.mark.parametrize(
    ("cells", "arguments", "message"),
    [
        ([1, 2, 3], {"downtime": "lost"}, "need their unit"),
        ([1, 2, 3], {"downtime": ("lost", "shifts")}, "'shifts' is not known"),
        ([1, -2, 3], {"downtime": ("lost", "hours")}, "not a duration of 0 or more"),
        (["1", "long", "3"], {"downtime": ("lost", "hours")}, "not a duration of 0 or more"),
        (["1,5", "2", "3"], {"downtime": ("lost", "hours")}, "without commas"),
        ([1, 2, 3], {"downtime": "date"}, "use restored="),
        ([1, 2, 3], {"downtime": ("lost", "hours"), "restored": "date"}, "Keep one"),
        (["$1", "2", "3"], {"cost": "lost"}, "no currency"),
    ],
)
def test_what_is_refused(cells, arguments, message):
    with pytest.raises(lf.LifeframeError, match=message):
        call(case("duration.csv").with_columns(lost=pl.Series(cells)), asset="asset", date="date", **arguments, **YEAR)


def test_stops_of_one_day_with_no_time_are_pointed_out():
    log = pl.DataFrame({"date": ["2024-02-01", "2024-02-01", "2024-03-01"], "lost": [30, 60, 90]})
    lives, warned = call(log, date="date", downtime=("lost", "minutes"), **YEAR)
    assert downtimes(lives) == [1, 1.5]
    assert "1 of 3 failures (33%) with a downtime share their item and date" in warned["coarse_dates"]


STOPS = {"asset": "machine", "date": ("date", "from"), "restored": ("date", "to"), **YEAR}


def test_a_stop_that_runs_past_midnight(kind):
    log = case("overnight.csv").with_columns(pl.col("from", "to").cast(pl.String))
    assert downtimes(kind.call(log, "records", **STOPS)) == pytest.approx([0.5, 80 / 60, 1])


def test_a_stop_with_no_end_has_no_downtime_and_swapped_times_are_pointed_out():
    lives, warned = call(case("overnight.csv").with_columns(to=pl.Series([None, "22:00", "09:00"])), **STOPS)
    assert downtimes(lives) == [None, 23, 1]
    assert "In 1 row" in warned["long_downtime"]


def test_the_cost_of_an_episode_is_that_of_its_rows(kind):
    log, arguments = story("F10-12 R11 O30 R40 F60 FC70", spent=[100.0, 20.5, 7.0, None, -5.0, 900.0])
    lives = kind.call(log, "records", **arguments | {"restored": None, "merge_within": "1d"}, **WINDOW, cost="spent")
    assert lives["event_cost"].to_list() == [120.5, None, -5, None]


def test_an_overhaul_shares_its_cost_among_the_parts():
    log, arguments = story("F10 R40", spent=["100", "600"], part=["a", None])
    lives = call(log, **arguments, **WINDOW, cost="spent", component="part", components=["a", "b", "c"])[0]
    assert lives["event_cost"].drop_nulls().to_list() == [100, 200, 200, 200]


def test_the_unit_and_the_dates_of_a_life():
    log, arguments = story("F20 F50")
    register = pl.DataFrame({"asset": ["A"], "since": [day(-30)]})
    dated = {"assets": register, "installed": "since", "original": True, "merge_within": "2d", "unit": "weeks"}
    lives = call(log, **arguments, **WINDOW, **dated)[0]
    assert lives.select("age_unit", "observed_from", "installed_on").rows() == [
        ("weeks", day(at), day(-30)) for at in (0, 22, 52)
    ]


def test_a_new_column_gives_way_to_the_users_own():
    log, arguments = story("F20", spent=[5])
    register = pl.DataFrame({"asset": ["A"], "Age_Unit": "years", "event_cost": "high", "installed_on": "skid 4"})
    lives = call(log, **arguments, **WINDOW, assets=register, cost="spent")[0]
    assert lives.columns[:4] == register.columns
    assert (lives.columns[-2:], lives.row(0)[:4]) == (["row", "observed_from"], register.row(0))


@pytest.mark.parametrize(("repair", "age"), [("renew", 0), ("minimal", 90)])
def test_an_item_under_repair_at_the_close_is_forecast(repair, age):
    log, arguments = story("I0 F90-103")
    lives = call(log, **arguments, **WINDOW, repair=repair)[0]
    assert lives.select("start", "stop", "entry", "time", "ended_by").row(-1) == (day(100), day(100), age, age, "end")
    fits = pl.DataFrame({"dist": ["exponential"], "rate": 0.01})
    assert lives.life.forecast(fits, horizon=50).select("running", "expected_failures").row(0) == pytest.approx(
        (1, 0.5)
    )


def test_meter_readings_tie_as_they_were_written():
    """Of three at risk at 500.3, one fails and one is renewed, so R(600) = 2/3."""
    readings = [1000.1, 1500.4, 2000.2, 2500.5, 100.0, 900.0]
    log, arguments = story("I0 F10 I0 R10 I0 F10", hours=readings, asset=list("AABBCC"))
    lives = call(log, **arguments, meter="hours")[0]
    assert lives.filter(pl.col("time") > 0).select("time", "age_unit").rows() == [
        (age, "hours") for age in (500.3, 500.3, 800)
    ]
    assert lives.life.kaplan_meier(at=600)["reliability"].item() == pytest.approx(2 / 3)


def test_one_machine_needs_no_asset(kind):
    lives = kind.call(case("duration.csv").drop("asset"), "records", date="date", **YEAR)
    assert (lives.columns[0], lives["failed"].to_list()) == ("life", [True, True, True, False])
    assert lives["time"].sum() == 365 * 24


def test_a_forgotten_asset_is_pointed_out():
    log = case("duration.csv").with_columns(asset=pl.Series(["M1", "M2", "M1"]))
    assert "give asset='asset'" in call(log, date="date", **YEAR)[1]["doubtful_assets"]
    with pytest.raises(lf.OptionError, match="asset is empty"):
        call(log, date="date", assets=log, **YEAR)


def test_midnight_is_a_time_of_day():
    log = case("overnight.csv").with_columns(
        pl.Series("from", ["22:00", "00:00", "00:00"]), to=pl.Series(["00:00", "06:00", "00:00"])
    )
    assert downtimes(call(log, **STOPS)[0]) == [2, 6, 0]


def test_a_clock_of_minutes_and_seconds():
    log = case("duration.csv").with_columns(lost=pl.Series(["45:00", "1:30:00", "15"]))
    assert downtimes(call(log, asset="asset", date="date", downtime=("lost", "minutes"), **YEAR)[0]) == [
        0.75,
        1.5,
        0.25,
    ]


def test_an_order_whose_cost_is_repeated():
    log, arguments = story("F10 F10 F40", spent=[100, 100, 30])
    assert (
        "1 of 3 rows (33%) with a cost repeat" in call(log, **arguments, **WINDOW, cost="spent")[1]["repeat_failures"]
    )


@pytest.mark.parametrize(
    ("text", "options", "laplace"),
    [
        # Watched until the second failure, which so doesn't count: (20 − 30) / √(60² / 12).
        ("I0 F20 F60-70", {"end": "last_seen"}, -(3**-0.5)),
        # Watched to the end, with both: (20 + 60 − 61) / √(2 × 61² / 12).
        ("I0 F20 F60", {"end": day(61)}, (80 - 61) / (2 * 61**2 / 12) ** 0.5),
        ("I0 F60", {"end": day(61), "merge_within": "3d"}, 3**0.5),
    ],
)
def test_only_an_item_that_is_down_closes_its_trend_on_a_failure(text, options, laplace):
    log, arguments = story(text)
    lives = call(log, **arguments, start=day(0), **options)[0]
    assert lives.life.trend(asset="asset")["laplace"].item() == pytest.approx(laplace)
