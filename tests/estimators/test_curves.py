"""The estimates without a distribution, on small inputs whose answers are worked as fractions."""

import math

import numpy as np
import polars as pl
import pytest

import lifeframe as lf
from tests.support import FOURTEEN, lives_of, shared

LIMITS = ["reliability", "reliability_lower", "reliability_upper", "std_error"]


def test_fourteen_lives(kind):
    curve = kind.call(lives_of(FOURTEEN), "kaplan_meier")
    assert curve.columns == [
        *("time", "at_risk", "failures", "censored", *LIMITS, "skipped", "confidence", "one_sided", "bounds")
    ]
    assert curve["time"].to_list() == [6, 7, 8, 9, 11, 12, 14, 18, 24, 28, 30]
    assert curve["at_risk"].to_list() == [14, 12, 11, 10, 8, 7, 6, 5, 3, 2, 1]
    assert curve["reliability"].to_list() == pytest.approx([n / 14 for n in (12, 11, 10, 8, 7, 6, 5, 4)] + [4 / 21] * 3)
    # From R.
    assert curve.filter(time=11).select(LIMITS[1:3]).row(0) == pytest.approx((0.22859481, 0.72212765), abs=1e-8)
    assert lives_of(FOURTEEN).life.summary().select("n", "failures", "censored", "ttt", "median").row(0) == (
        *(14, 11, 3, 200, 11),
    )


def test_tiny_gaps_are_not_ties():
    curve = lives_of("2e-10 2.2e-10 2 4", entry=[1e-10, 1.1e-10, 0, 1]).life.kaplan_meier()
    assert curve["reliability"].to_list() == pytest.approx([2 / 3, 1 / 3, 1 / 6, 0])


def test_entry_at_a_failure_time():
    curve = lives_of("2 3 3 4 5 6", entry=[0, 0, 1, 1, 2, 2]).life.kaplan_meier()
    assert curve["reliability"].to_list() == pytest.approx([0.75, 0.45, 0.30, 0.15, 0])


def test_no_time_at_risk():
    curve = lives_of("1 2*", entry=[1, 0]).life.kaplan_meier()
    assert curve.select("time", "reliability", "skipped").rows() == [(2, 1, 1)]


@pytest.mark.parametrize("columns", [{}, {"entry": [0, 0, 0, 1]}])
def test_zero_times_are_used(columns):
    curve = lives_of("-0.0 0* 2* 3", **columns).life.kaplan_meier()
    assert curve.select("time", "at_risk", "failures", "censored").row(0) == (0, 3 if columns else 4, 1, 1)


@pytest.mark.parametrize("size", [6, 10, 14, 50, 100_000])
def test_rounding_at_the_median(size):
    assert pl.DataFrame({"time": range(1, size + 1)}).life.summary(failed=True)["median"][0] == size / 2


@pytest.mark.parametrize("bounds", ["log-log", "log", "plain"])
def test_limits_at_one_and_at_zero(bounds):
    assert lives_of("1* 2").life.kaplan_meier(bounds=bounds).select(LIMITS).rows() == [(1, 1, 1, 0), (0, *[None] * 3)]


def test_one_sided_limits_are_two_sided_ones_at_twice_the_risk():
    lives = lives_of(FOURTEEN).life
    one, two = lives.kaplan_meier(one_sided=True), lives.kaplan_meier(confidence=0.9)
    assert one.select(LIMITS).to_numpy() == pytest.approx(two.select(LIMITS).to_numpy())


def test_at(kind):
    curve = kind.call(lives_of(FOURTEEN), "kaplan_meier", at=[31, 0, 6, 10, 30, 10])
    assert curve.select("time", "at_risk", "failures", "censored", "reliability").rows() == [
        (0, 14, 0, 0, 1),
        (6, 14, 2, 0, pytest.approx(12 / 14)),
        (10, 8, 4, 0, pytest.approx(8 / 14)),
        (30, 1, 5, 3, pytest.approx(4 / 21)),
        (31, 0, 0, 0, None),
    ]


def test_at_counts_those_at_risk_between_entries_and_stays_at_zero():
    curve = lives_of("2 3 3 4 5 6", entry=[0, 0, 1, 1, 2, 2]).life.kaplan_meier(at=[0, 1, 1.5, 2, 2.5, 9])
    assert curve["at_risk"].to_list() == [2, 2, 4, 4, 5, 0]
    assert curve["reliability"].to_list() == [1, 1, 1, 0.75, 0.75, 0]


def test_modes():
    lives = lives_of("1 2 3 4*", why=["seal", "shaft", "seal", None])
    curves = lives.life.kaplan_meier(modes="why", at=3)
    assert curves.select("why", "reliability").rows() == [
        ("seal", pytest.approx(3 / 8)),
        ("shaft", pytest.approx(2 / 3)),
    ]


def test_shock_absorber_modes_multiply_to_the_whole():
    shocks = pl.read_csv(shared("data/lifetimes/shockabsorber.csv")).life
    modes = shocks.kaplan_meier(time="miles", failed="event", modes="mode", at=25_000)["reliability"]
    assert modes.product() == pytest.approx(
        shocks.kaplan_meier(time="miles", failed="event", at=25_000)["reliability"][0]
    )


@pytest.mark.parametrize("method", ["kaplan_meier", "summary", "turnbull"])
def test_curve_ends_early(method):
    lives = lives_of("1 5* 1 2", entry=[0, 1, 0, 0], g=list("aabb"))
    with pytest.warns(lf.LifeframeWarning, match=r"\[curve_ends_early\].* 1 group .*g = 'a'") as caught:
        getattr(lives.life, method)(by="g")
    assert len(caught) == 1


def test_fractional_counts_reach_exactly_zero():
    lives = lives_of("1* 2 3* 4", entry=[0.0, 0.5, 0.7, 0.9], count=[0.1, 0.2, 0.3, 0.7])
    assert lives.life.kaplan_meier().select("at_risk", *LIMITS).row(-1) == (0.7, 0, None, None, None)


@pytest.mark.parametrize("method", ["kaplan_meier", "nelson_aalen", "ttt_curve", "turnbull"])
def test_a_group_with_every_life_skipped_is_still_counted(method, kind):
    lives = lives_of("1 2 3 4", g=list("aabb"), age_known=[False, False, False, True], count=[2, 3, 1, 1])
    with pytest.warns(UserWarning, match="unknown_ages.*'a': 5 of 5"):
        curves = kind.call(lives, method, by="g")
    assert curves.select("g", "time", "skipped").rows() == [("a", None, 5), ("b", 4, 1)]


@pytest.mark.filterwarnings("ignore:.unknown_ages")
def test_summary_of_awkward_groups():
    lives = lives_of("2 4 3* 5", g=list("aabc"), age_known=[True, True, True, False])
    assert lives.life.summary(by="g").select("n", "skipped", "ttt", "median", "restricted_mean", "status").rows() == [
        (2, 0, 6, 2, 3, "ok"),
        (1, 0, 3, None, 3, "no_failures"),
        (0, 1, 0, None, None, "no_data"),
    ]


def test_nelson_aalen_limits():
    curve = lives_of("1* 2 2 3*").life.nelson_aalen().select("^cumulative.*$", "std_error")
    error = math.sqrt(2 / 9)
    factor = math.exp(1.959963985 * error / (2 / 3))
    assert curve.rows()[:2] == [(0, 0, 0, 0), pytest.approx((2 / 3, 2 / 3 / factor, 2 / 3 * factor, error))]


def test_ttt_curve(kind):
    # The time on test is 4 at age 1, then 4 + 3 + 2 + 3 × 2 at age 5, when the late unit has been in for 2.
    lives = lives_of("1 2* 5 5 9*", entry=[0, 0, 0, 3, 0])
    curve = kind.call(lives, "ttt_curve").select("time", "fraction", "scaled_ttt")
    assert curve.rows() == [pytest.approx((1, 1 / 3, 4 / 15)), (5, 1, 1)]
    assert lives_of("1* 2*").life.ttt_curve().rows() == [(None, None, None, 0)]


def test_ttt_curve_of_a_constant_hazard_is_the_diagonal():
    random = np.random.default_rng(1)
    entry, life, watched = random.uniform(0, 2, 20_000), *random.exponential(1, (2, 20_000))
    lives = pl.DataFrame({"entry": entry, "time": entry + np.minimum(life, watched), "failed": life < watched})
    curve = lives.life.ttt_curve()
    assert (curve["fraction"] - curve["scaled_ttt"]).abs().max() < 0.02


def test_logrank_by_hand():
    # Make a has O − E = 2 − (1/2 + 1/3), with variance 1/4 + 2/9.
    lives = lives_of("1 2 3 4", make=["a", "a", None, None])
    assert lives.life.logrank(compare="make")["statistic"][0] == pytest.approx((7 / 6) ** 2 / (17 / 36))


def test_logrank_counts_only_samples_that_meet():
    pair = lives_of("1 2 3 4", make=list("aabb"), entry=[0.0] * 4)
    later = pair.with_columns(pl.col("time", "entry") + 10, make=pl.col("make") + "2")
    idle = lives_of("0.5*", make=["z"], entry=[0.0])
    result = pl.concat([pair, later, idle]).life.logrank(compare="make")
    assert result.select("statistic", "df").row(0) == (pytest.approx(2 * 49 / 17), 2)


def test_logrank_with_nothing_to_compare():
    lives = lives_of("1 2 1* 2* 3 3", g=list("aabbcc"), make=list("xxxyxy"))
    assert lives.life.logrank(compare="make", by="g").select("statistic", "df", "p_value", "status").rows() == [
        (None, 0, None, status) for status in ("no_data", "no_failures", "no_data")
    ]
    with pytest.raises(lf.OptionError, match="also in by"):
        lives.life.logrank(compare="g", by="g")
    with pytest.raises(lf.DataError, match="1,001 values"):
        pl.DataFrame({"time": range(1001)}).life.logrank(compare="time", failed=True)
