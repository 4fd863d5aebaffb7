"""`changes()`: worked answers, its error rates on simulated histories, and a real fall."""

import datetime as dt

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import lifeframe as lf
from benchmarks.calendar_fleets import START, YEAR, histories, lives_of
from tests.calendar.support import FEATURES, random_log, records, small_plant
from tests.support import shared


def one_machine(days, until):
    return lives_of(np.zeros(len(days), int), np.array(days, float), np.zeros(1), 1, until)


def test_a_given_date_splits_the_small_plant_as_its_quarters_do(kind):
    row = kind.call(small_plant(), "changes", date="2024-07-01").row(0, named=True)
    assert (row["failures_before"], row["failures_after"]) == (4, 1)
    assert (row["ttt_before"], row["ttt_after"]) == pytest.approx((210 + 288, 366 + 281))
    assert (row["rate_before"], row["rate_after"], row["rate_ratio"]) == pytest.approx((4 / 498, 1 / 647, 498 / 2588))
    assert row["rate_ratio_lower"] < row["rate_ratio"] < 1 < row["rate_ratio_upper"]
    assert not row["changed"]


@pytest.mark.parametrize("features", FEATURES)
def test_the_date_is_the_best_of_all_days_and_its_sides_are_those_of_periods(features):
    log, arguments = random_log(2, features, midnights=True)
    lives = records(log, **arguments)
    days, found = lives.life.periods("day"), lives.life.changes().row(0, named=True)
    failures, ttt = (days[name].cum_sum().to_numpy() for name in ("failures", "ttt"))
    seen, time = np.array([failures, failures[-1] - failures]), np.array([ttt, ttt[-1] - ttt])
    with np.errstate(all="ignore"):
        loglik = np.where(seen > 0, seen * np.log(seen / time), 0).sum(axis=0)
        enough = np.where(seen[0] / time[0] > seen[1] / time[1], *seen) >= 3
    best = int(np.argmax(np.where(enough & (time > 1e-6).all(axis=0), loglik, -np.inf)))
    assert found["date"] == days["period"][best + 1]
    assert (found["failures_before"], found["ttt_before"]) == pytest.approx((failures[best], ttt[best]))


@pytest.mark.parametrize("seed", range(5))
def test_25_failures_in_25_days_after_55_in_eight_years(seed):
    days = [*np.random.default_rng(seed).uniform(0, 2900, 55), *np.arange(2922.5, 2947)]
    row = one_machine(days, 2947).life.changes().row(0, named=True)
    assert (row["date"], row["changed"]) == (dt.date(2024, 1, 1), True)
    assert row["rate_ratio"] == pytest.approx(2922 / 55)


def test_a_fix_that_ends_all_failures_has_a_ratio_of_0_and_an_upper_limit():
    row = one_machine(np.arange(10, 1461, 20), 2922).life.changes(date="2020-01-01").row(0, named=True)
    assert (row["rate_ratio"], row["rate_ratio_lower"], row["changed"]) == (0, 0, True)
    assert 0 < row["rate_ratio_upper"] < 0.2


def test_a_fleet_that_doubles_is_no_change():
    item = np.r_[np.zeros(146, int), np.ones(73, int)]
    lives = lives_of(item, np.r_[np.arange(5, 2922, 20), np.arange(1471, 2922, 20)], np.array([0, 1461.0]), 2, 2922)
    assert not lives.life.changes()["changed"].item()
    assert lives.life.changes(date="2020-01-01")["rate_ratio"].item() == pytest.approx(1, abs=0.01)


def test_groups_that_cant_be_tested_say_why():
    result = small_plant().life.changes(by="asset")
    assert result.filter(asset="P-4").select("date", "p_value", "changed", "status").rows() == [
        (None, None, False, "no_failures")
    ]
    late = small_plant().life.changes(date="2030-01-01")
    assert late.select("rate_before", "rate_after", "changed", "status").row(0) == (5 / 1145, None, False, "no_data")
    assert small_plant().clear().life.changes(by="asset").columns == result.columns


@pytest.mark.parametrize("date", [None, "2020-03-01"])
def test_the_limits_leave_out_1_just_where_it_changed_and_groups_are_independent(date):
    lives = histories(60, 20, ratio=0.6)
    result = lives.life.changes(by="group", date=date, confidence=0.9)
    assert 0 < result["changed"].mean() < 1
    assert result["changed"].equals(
        (result["rate_ratio_upper"] < 1).fill_null(False) | (result["rate_ratio_lower"] > 1)
    )
    alone = lives.filter(group=7).reverse().life.changes(by="group", date=date, confidence=0.9)
    assert_frame_equal(alone, result.filter(group=7))


@pytest.mark.slow
@pytest.mark.parametrize("noise", [{}, {"scatter": 0.25}, {"scatter": 0.25, "new_year": 182}, {"season": 0.6}], ids=str)
@pytest.mark.parametrize(("yearly", "years"), [(7, 8), (100, 8), (50, 5)])
def test_steady_groups_rarely_change(yearly, years, noise):
    assert histories(500, yearly, years, **noise).life.changes(by="group")["changed"].mean() <= 0.07


@pytest.mark.slow
def test_a_halving_is_found_near_its_date_and_its_limits_cover():
    lives, date = histories(300, 60, ratio=0.5, scatter=0.1), (START + dt.timedelta(days=0.55 * 8 * YEAR)).date()
    found, given = lives.life.changes(by="group"), lives.life.changes(by="group", date=date)
    assert found["changed"].mean() > 0.8
    assert (found["date"] - date).abs().median() < dt.timedelta(days=45)
    assert ((given["rate_ratio_lower"] < 0.5) & (given["rate_ratio_upper"] > 0.5)).mean() > 0.93


def test_the_streetcars_failures_fell_in_2020():
    log = lf.read(sorted(shared("data/streetcars").glob("*.csv"))).with_columns(pl.col("Vehicle").cast(pl.Int64))
    lives = records(
        log.filter(pl.col("Vehicle").is_between(4400, 4599)),
        asset="Vehicle",
        date=("Date", "Time"),
        failure={"Incident": "Mechanical"},
        presence="inferred",
        on_bad="skip",
    )
    row = lives.life.changes().row(0, named=True)
    assert (row["date"].year, row["changed"]) == (2020, True)
    assert row["rate_ratio_upper"] < 0.7
