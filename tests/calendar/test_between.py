"""`between()`: worked answers, and `records()` with the same window as its oracle."""

import datetime as dt

import numpy as np
import pandas as pd
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import lifeframe as lf
from tests.calendar.support import FEATURES, NEWER, ZONE, random_log, random_window, records, small_plant
from tests.records.support import call, exposure, story
from tests.support import lives_of

QUARTER = ("2024-04-01", "2024-06-30")


def test_the_small_plants_second_quarter(kind):
    lives = small_plant()
    cut = kind.call(lives, "between", *QUARTER)
    assert cut.columns == lives.columns
    assert (exposure(cut), cut["failed"].sum()) == (288, 2)
    assert cut.filter(life=1).select("asset", "entry", "time", "age_known").rows() == [
        ("P-1", 58, 100, True),
        ("P-2", 0, 9, False),
        ("P-3", 31, 122, True),
        ("P-4", 0, 17, True),
    ]


def test_last_counts_back_from_the_latest_stop_or_from_until(kind):
    lives = small_plant()
    # P-1, P-3 and P-4 run to 31 December, and P-2 is retired on 9 October.
    assert exposure(kind.call(lives, "between", last="30d")) == 90
    assert exposure(kind.call(lives, "between", last="91d", until="2024-06-30")) == 288


def test_last_is_in_days_of_the_calendar():
    log = pl.DataFrame({"date": pl.Series([dt.datetime(2020, 1, 1)]).dt.replace_time_zone(ZONE)})
    lives = records(log, date="date", failure=True, end="2020-04-01", unit="hours")
    assert exposure(lives.life.between(last="31d")) == 31 * 24 - 1


@pytest.mark.parametrize("features", FEATURES)
@pytest.mark.parametrize("seed", range(6))
def test_equals_the_records_of_that_window(seed, features):
    log, arguments = random_log(seed, features)
    since, until = random_window(seed)
    cut = records(log, **arguments).life.between(since, until)
    expected = records(log, **arguments | {"start": since, "end": until + dt.timedelta(days=1)})
    # An episode that spans the close has lost its later orders in the one, and keeps them in the other.
    waiting = (pl.col("ended_by") == "end") & (pl.col("stop") == pl.col("observed_from"))
    comparable = [pl.when(~waiting.shift(-1, fill_value=False)).then(pl.col("^(downtime|event_cost)$"))]
    if "gap" in features:
        comparable.append(pl.when(~waiting).then(pl.col("start", "entry", "time")))
    assert_frame_equal(cut.with_columns(comparable), expected.with_columns(comparable), rel_tol=1e-9, abs_tol=1e-6)


@pytest.mark.parametrize("features", ["plain", "minimal", "minimal gap"])
@pytest.mark.parametrize("seed", range(4))
def test_an_unknown_age_counts_from_the_opening(seed, features):
    log, arguments = random_log(seed, features)
    arguments |= {"original": False, "installed": None}
    since = random_window(seed)[0]
    expected = records(log, **arguments | {"start": since})
    assert not expected["age_known"].all()
    assert_frame_equal(records(log, **arguments).life.between(since), expected)


@pytest.mark.parametrize("features", [name for name in FEATURES if "meter" not in name])
@pytest.mark.parametrize("seed", range(3))
def test_lives_without_the_newer_columns_are_cut_alike(seed, features):
    log, arguments = random_log(seed, features, midnights=True)
    lives, window = records(log, **arguments | {"cost": None}), random_window(seed)
    old, new = lives.drop(NEWER, strict=False).life.between(*window), lives.life.between(*window)
    at_risk = pl.col("failed") | (pl.col("time") > pl.col("entry") + 1e-9)
    assert_frame_equal(old.filter(at_risk), new.drop(NEWER, strict=False).filter(at_risk))


@pytest.mark.parametrize("features", FEATURES)
def test_cutting_twice_is_cutting_once_and_row_order_is_kept(features):
    log, arguments = random_log(1, features, midnights=True)
    lives = records(log, **arguments)
    once = lives.life.between("2020-02-10", "2020-03-20")
    assert_frame_equal(lives.life.between("2020-01-20", "2020-04-01").life.between("2020-02-10", "2020-03-20"), once)
    assert_frame_equal(lives.reverse().life.between("2020-02-10", "2020-03-20"), once.reverse())
    assert_frame_equal(lives.life.between(), lives)


def test_a_failure_at_midnight_belongs_to_the_day_that_begins():
    log, arguments = story("I0 F10 O20")
    lives = records(log, **arguments)
    assert lives.life.between(until="2020-01-10").select("time", "failed", "row").rows() == [(10, False, None)]
    after = lives.life.between("2020-01-11")
    assert after.select("entry", "time", "failed").rows() == [(10, 10, True), (0, 10, False)]
    assert after.life.ttt_bounds()["failures"].item() == 1
    assert after.life.mle()["skipped"].item() == 1


@pytest.mark.parametrize(
    ("until", "days"),
    [
        ("2020-01-05", 5),
        (dt.date(2020, 1, 5), 5),
        (np.datetime64("2020-01-05"), 5),
        ("2020-01-05 00:00", 4),
        (pd.Timestamp("2020-01-05"), 4),
        (dt.datetime(2020, 1, 5, 12), 4.5),
    ],
)
def test_a_date_is_a_whole_day_and_a_time_an_instant(until, days):
    log, arguments = story("I0 F10")
    assert exposure(records(log, **arguments).life.between(until=until)) == days


def test_an_item_that_is_out_of_service_is_not_taken_to_be_under_repair():
    log, arguments = story("I0 FX10 I30 O40")
    assert records(log, **arguments).life.between(until="2020-01-20")["ended_by"].to_list() == ["failure"]


def test_a_table_of_ones_own_keeps_its_names_and_gains_entry():
    own = pl.DataFrame({"Start": ["2020-01-01"], "STOP": ["2020-01-31"], "hours": [300], "state": ["broke"]})
    cut = own.life.between("2020-01-11", "2020-01-20", time="hours", failed={"state": "broke"})
    assert cut.select("hours", "entry", "failed", "state").rows() == [(200, 100, False, None)]


def test_the_registers_columns_are_never_read_or_changed():
    lives = (
        small_plant()
        .drop("observed_from")
        .select(pl.lit(7).alias("observed_from"), pl.lit(5).alias("event_cost"), pl.all())
    )
    cut = lives.life.between(*QUARTER)
    assert exposure(cut) == 288
    assert cut.select("observed_from", "event_cost").unique().rows() == [(7, 5)]


def test_an_empty_window_warns():
    cut, warned = call(small_plant(), "between", since="2031-01-01")
    assert cut.is_empty()
    assert "No life was observed from 2031-01-01" in warned["empty_window"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"since": "01/04/2024"}, "is not a date. Write it year first"),
        ({"until": 2024}, "is not a date"),
        ({"since": pd.NaT}, "is not a date"),
        ({"since": "2024-05-02", "until": "2024-05-01"}, "The window is empty"),
        ({"last": "6m"}, "may mean months or minutes"),
        ({"last": "1y"}, "write them in days"),
        ({"last": "0d"}, "The window is empty"),
        ({"since": "2024-05-02", "last": "3d"}, "Give one"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(lf.OptionError, match=message):
        small_plant().life.between(**options)


@pytest.mark.parametrize("method", ["between", "periods", "changes"])
def test_lives_need_sound_dates_and_exact_failures(method):
    with pytest.raises(lf.DataError, match="needs the dates of each life"):
        call(lives_of("1 2"), method)
    for start in ("2020-02-01", None, "01/01/2020"):
        with pytest.raises(lf.DataError, match=r"must hold dates, in that order, but 1 row.*\n  row 1"):
            call(lives_of("1 2", start=["2020-01-01", start], stop="2020-01-02"), method)
    with pytest.raises(lf.DataError, match="needs the exact age"):
        call(lives_of("2", start="2020-01-01", stop="2020-01-03", last_ok=1), method)


@pytest.mark.parametrize("features", ["plain", "zone"])
def test_the_year_9999_is_no_end(features):
    log, arguments = random_log(0, features)
    lives = records(log, **arguments)
    assert_frame_equal(lives.life.between(dt.date.min, dt.date.max), lives)
    assert_frame_equal(lives.life.between(until="9999-12-31", last="9d"), lives.life.between(last="9d"))


def test_usage_within_one_date_is_kept_at_an_unknown_age():
    lives = lives_of("5", start="2020-01-05", stop="2020-01-05", age_known=False)
    assert exposure(lives.life.between("2020-01-01")) == 5
