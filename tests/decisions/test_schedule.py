"""`forecast(replace_at=)`, against an event-by-event simulation on SciPy's distributions, and worked cases."""

import math
from datetime import timedelta

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from scipy import integrate, stats

import lifeframe as lf
from tests.decisions.support import KNOWN, known, running, weibull

LIMITS = ("expected_failures_lower", "expected_failures_upper")
RESULTS = ("expected_failures", "planned_replacements")
ITEMS = 100_000


def forecast(lives, fits, horizon, replace_at, **options):
    return lives.life.forecast(fits, horizon=horizon, replace_at=replace_at, **options)


def variance_of(item, fits, horizon, replace_at):
    """One item's variance, from the limits of so many that their count is normal."""
    lower, upper = forecast(item.with_columns(count=10**10), fits, horizon, replace_at).select(LIMITS).row(0)
    return ((upper - lower) / 2 / stats.norm.isf(0.025)) ** 2 / 10**10


def simulated(reference, age, span, interval, repair, rng):
    """Each item's failures and planned replacements within its span, and its age at the end."""
    age, left = age.copy(), np.broadcast_to(span, age.shape).astype(float)
    failures, planned, at = np.zeros(len(age)), np.zeros(len(age)), np.arange(len(age))
    while len(at):
        to_failure = reference.isf(rng.random(len(at)) * reference.sf(age[at])) - age[at]
        to_plan = np.maximum(interval - age[at], 0)
        wait = np.minimum(to_failure, to_plan)
        happens, fails = wait < left[at], to_failure < to_plan
        failures[at] += happens & fails
        planned[at] += happens & ~fails
        renewed = happens & (~fails | (repair == "renew"))
        age[at] = np.where(renewed, 0, age[at] + np.minimum(wait, left[at]))
        left[at] -= wait
        at = at[happens]
    return failures, planned, age


def assert_agrees(item, fits, horizon, interval, failures, planned):
    row = forecast(item, fits, horizon, interval, per_item=True).row(0, named=True)
    found = [*(row[name] for name in (*RESULTS, "probability")), variance_of(item, fits, horizon, interval)]
    for value, draws in zip(found, (failures, planned, failures > 0, (failures - failures.mean()) ** 2), strict=True):
        assert value == pytest.approx(draws.mean(), abs=4 * draws.std() / math.sqrt(len(draws)) + 1e-4)


@pytest.mark.parametrize("repair", ["renew", "minimal"])
@pytest.mark.parametrize(("age", "horizon"), [(0.0, 1000), (450.0, 300), (130.0, 2500), (800.0, 700)])
@pytest.mark.parametrize("name", KNOWN)
def test_a_known_age_agrees_with_simulation(name, age, horizon, repair):
    fits, reference = known(name, repair=repair)
    failures, planned, _ = simulated(reference, np.full(ITEMS, age), horizon, 600, repair, np.random.default_rng(1))
    assert_agrees(running([age]), fits, horizon, 600, failures, planned)


@pytest.mark.parametrize("repair", ["renew", "minimal"])
@pytest.mark.parametrize("horizon", [250, 1400])
@pytest.mark.parametrize("name", ["wear-out", "early", "normal", "no mean"])
def test_an_unknown_age_is_an_item_long_on_the_schedule(name, horizon, repair):
    (fits, reference), rng = known(name, repair=repair), np.random.default_rng(2)
    *_, ages = simulated(reference, np.zeros(ITEMS), rng.uniform(3000, 6000, ITEMS), 600, repair, rng)
    failures, planned, _ = simulated(reference, ages, horizon, 600, repair, rng)
    assert_agrees(running([50.0], age_known=False), fits, horizon, 600, failures, planned)


@pytest.mark.parametrize("repair", ["renew", "minimal"])
def test_an_unknown_age_that_is_surely_past_is_replaced_at_once(repair):
    fits = weibull(2.5, 1000.0, repair=repair)
    unknown, past = (forecast(running([700.0], age_known=flag), fits, 365, 600) for flag in (False, True))
    assert_frame_equal(unknown, past)
    assert past.select(RESULTS).row(0) == (running([0.0]).life.forecast(fits, horizon=365)[RESULTS[0]][0], 1)


def test_minimal_repair_worked():
    # H = t². Aged 1, replaced at 3, over 7: (9 − 1) + 9 + 4 failures, with replacements after 2 and 5.
    fits = weibull(2.0, 1.0, repair="minimal")
    assert forecast(running([1.0]), fits, 7, 3).select(RESULTS).row(0) == pytest.approx((21, 2))
    # Half of a resolution of 2 makes an age of 0 the same.
    assert forecast(running([0.0]), fits, 7, 3, resolution=2).select(RESULTS).row(0) == pytest.approx((21, 2))


@pytest.mark.parametrize(("horizon", "interval", "planned"), [(365, 365, 0), (730, 365, 1), (0.1 + 0.2, 0.1, 2)])
@pytest.mark.parametrize("repair", ["renew", "minimal"])
def test_a_replacement_at_the_very_end_is_the_next_horizons(horizon, interval, planned, repair):
    result = forecast(running([0.0]), weibull(50.0, 1e9, repair=repair), horizon, interval)
    assert result.select(RESULTS).row(0) == pytest.approx((0, planned))


@pytest.mark.parametrize("repair", ["renew", "minimal"])
@pytest.mark.parametrize("interval", [0.01, 30, 700])
def test_random_failures_are_unchanged(interval, repair):
    fits, lives = known("exponential", repair=repair, var_location=0.04)[0], running([0.0, 20, 900], count=500)
    plain = lives.life.forecast(fits, horizon=800)
    assert plain["bounds"][0] == "prediction"
    result = forecast(lives, fits, 800, interval).drop("planned_replacements")
    assert_frame_equal(result.select(LIMITS), plain.select(LIMITS))
    assert result["expected_failures"][0] == pytest.approx(1500 * 800 * 0.002, rel=1e-4)


@pytest.mark.parametrize("name", [name for name in KNOWN if name != "no mean"])
def test_an_age_that_nothing_reaches_changes_nothing(name):
    fits, lives = known(name)[0], running([0.0, 400, 50], age_known=[True, True, False])
    plain, result = (forecast(lives, fits, 900, age, per_item=True) for age in (None, 1e12))
    for column in ("probability", "expected_failures"):
        assert result[column].to_list() == pytest.approx(plain[column].to_list(), rel=1e-6)
    assert result["planned_replacements"].to_list() == pytest.approx([0, 0, 0], abs=1e-12)


@pytest.mark.parametrize("horizon", [3e6, 1e9])
@pytest.mark.parametrize("interval", [20, 600, 1500])
@pytest.mark.parametrize("name", ["wear-out", "early", "no mean"])
def test_long_horizons_reach_the_renewal_reward_theorem(name, interval, horizon):
    fits, reference = known(name)
    cycles = horizon / integrate.quad(reference.sf, 0, interval)[0]
    result = forecast(running([10.0]), fits, horizon, interval).select(RESULTS).row(0)
    assert result == pytest.approx((cycles * reference.cdf(interval), cycles * reference.sf(interval)), rel=2e-3)


@pytest.mark.parametrize("repair", ["renew", "minimal"])
@pytest.mark.parametrize("age_known", [True, False])
def test_the_fits_error_follows_the_schedule(age_known, repair):
    # The delta method from the outside: the mean's change with ln(scale) and with ln(1 / shape).
    item = running([450.0], age_known=age_known)

    def mean(log_scale, log_spread):
        fits = weibull(2.5 / math.exp(log_spread), 1000 * math.exp(log_scale), repair=repair)
        return forecast(item, fits, 1000, 600)["expected_failures"][0]

    slopes = np.array([mean(0.01, 0) - mean(-0.01, 0), mean(0, 0.01) - mean(0, -0.01)]) / 0.02
    fits = weibull(2.5, 1000.0, repair=repair, var_location=1e-5, var_log_spread=2e-5, covariance=5e-6)
    variance = slopes @ [[1e-5, 5e-6], [5e-6, 2e-5]] @ slopes
    assert variance_of(item, fits, 1000, 600) / 10**10 == pytest.approx(variance, rel=0.01)


FLEET = running([1.0, 1.0, 1.0, 5.0], model=["x", "y", "z", "x"], interval=[9, 8, 7, 6])
FITS = weibull([2.0, 2.0, None], [1.0, 1.0, None], model=["y", "x", "z"], repair="minimal", interval=[None, 3.0, 1.0])


def test_a_column_gives_each_fit_its_own_age_and_is_no_key(kind):
    # H = t². x aged 1 is as worked above, x aged 5 has 9 + 9 + 1 with three replacements, and y has 8² − 1.
    result = kind.call(FLEET, "forecast", FITS, by="model", horizon=7, replace_at="Interval")
    assert result.columns[3:7] == ["expected_failures", *LIMITS, "planned_replacements"]
    assert result.select(pl.col(RESULTS).round(9)).rows() == [(40, 5), (63, 0), (None, None)]
    items = kind.call(FLEET, "forecast", FITS, horizon=7, replace_at="interval", per_item=True)
    assert items.columns[-3:] == ["planned_replacements", "probability", "expected_failures"]
    assert items.select(pl.col(RESULTS).round(9)).rows() == [(63, 0), (21, 2), (19, 3), (None, None)]


def test_the_best_interval_gives_its_cost_rate():
    fits = weibull([2.5, 0.8], 1000.0, part=["seal", "board"])
    plan = fits.life.replacement(planned_cost=1, failure_cost=5)
    lives = running([1.0, 1.0], part=["seal", "board"], age_known=False)
    result = forecast(lives, fits.join(plan["part", "interval"], on="part"), 365, "interval", by="part")
    costs = 5 * result["expected_failures"] + result["planned_replacements"]
    assert costs.to_list() == pytest.approx((365 * plan["cost_rate"]).to_list())


def test_an_age_may_be_a_duration():
    fits = weibull(2.0, [1.0], dist="weibull", repair="minimal", age_unit="weeks", age_resolution=0.0)
    for table, age in ((fits, timedelta(days=21)), (fits.with_columns(every=timedelta(days=21)), "every")):
        assert forecast(running([1.0]), table, "49d", age).select(RESULTS).row(0) == pytest.approx((21, 2))


def test_a_column_with_nothing_in_it_plans_nothing():
    fits = weibull(2.0, [1.0], repair="minimal", interval=pl.Series([None], dtype=pl.Boolean))
    assert forecast(running([1.0]), fits, 7, "interval").select(RESULTS).row(0) == pytest.approx((63, 0))


def test_no_lives_and_no_fits():
    assert forecast(FLEET.clear(), FITS, 1, "interval").select(RESULTS).row(0) == (0, 0)
    assert forecast(FLEET.clear(), FITS.clear(), 1, "interval", per_item=True).is_empty()


@pytest.mark.parametrize(
    ("lives", "fits", "replace_at", "message"),
    [
        (FLEET, FITS, 0, "replace_at must be a finite number above 0"),
        (FLEET, FITS, [1, 2], "replace_at must be a finite number"),
        (FLEET, FITS, timedelta(days=1), "plain number, not the duration"),
        (FLEET, FITS, "intervals", "Did you mean 'interval'"),
        (FLEET, FITS, "time", "of the fits"),
        (FLEET, FITS, "model", "number"),
        (FLEET, FITS.with_columns(interval=-1), "interval", "finite age above 0"),
        (FLEET, FITS.with_columns(interval=timedelta(days=1)), "interval", "holds durations"),
        (FLEET.with_columns(Planned_Replacements=1), FITS, "interval", "Rename it"),
    ],
)
def test_bad_input(lives, fits, replace_at, message):
    with pytest.raises(lf.LifeframeError, match=message):
        forecast(lives, fits, 1, replace_at, per_item=True)
