"""`saving_lower`, `saving_upper` and `interval=`. All lives here are simulated or typed."""

import datetime as dt

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from scipy import integrate, stats

import lifeframe as lf
from benchmarks.saving_limits import judged, lives
from tests.decisions.support import KNOWN, known, weibull
from tests.support import FOURTEEN, lives_of

COSTS = {"planned_cost": 1, "failure_cost": 6}
SAVINGS = ("saving", "saving_lower", "saving_upper")
Z = stats.norm.ppf(0.975)


def savings(fits, **options):
    return fits.life.replacement(**COSTS, **options).select(SAVINGS).row(0)


def true_saving(life, interval):
    rate = (1 + 5 * life.cdf(interval)) / integrate.quad(life.sf, 0, interval)[0]
    return 1 - rate * integrate.quad(life.sf, 0, np.inf)[0] / 6


def uncertain(location, spread, shared=0.0, **columns):
    return weibull(2.5, 1000.0, var_location=location, var_log_spread=spread, covariance=shared, **columns)


def test_small_errors_give_the_delta_methods_limits(kind):
    def at(location, log_spread):
        return true_saving(stats.weibull_min(2.5 / np.exp(log_spread), scale=1000 * np.exp(location)), 300)

    slopes = np.array([at(1e-3, 0) - at(-1e-3, 0), at(0, 1e-3) - at(0, -1e-3)]) / 2e-3
    margin = Z * np.sqrt(slopes @ np.array([[4e-8, 1e-8], [1e-8, 1e-8]]) @ slopes)
    result = kind.call(uncertain(4e-8, 1e-8, 1e-8), "replacement", **COSTS, interval=300)
    saving, lower, upper = result.select(SAVINGS).row(0)
    assert (saving - lower, upper - saving) == pytest.approx((margin, margin), rel=3e-3)


def test_with_a_known_shape_the_limits_are_the_extremes_over_the_scale():
    fits = uncertain(0.04, 0.0)
    interval = fits.life.replacement(**COSTS)["interval"][0]
    scales = 1000 * np.exp(0.2 * np.linspace(-Z, Z, 81))
    each = [true_saving(stats.weibull_min(2.5, scale=scale), interval) for scale in scales]
    assert savings(fits)[1:] == pytest.approx((min(each), max(each)), rel=1e-5)


def test_under_minimal_repair_the_limits_are_on_the_next_interval():
    # At the best T, planned = failure H (shape − 1). So replacing costs failure H × shape, against × (2^shape − 1).
    saving, *limits = savings(uncertain(1e-14, 1e-14, repair="minimal"))
    assert (saving, limits) == (None, pytest.approx([1 - 2.5 / (2**2.5 - 1)] * 2, rel=1e-5))


@pytest.mark.parametrize("repair", ["renew", "minimal"])
def test_a_schedule_only_loses_against_random_failures(repair):
    fits = pl.DataFrame({"rate": [0.01], "var_location": 0.01, "repair": repair})
    # Under minimal repair the loss is planned / (failure H), and under renewal planned / (failure (exp(H) − 1)).
    totals = np.exp([0, -0.1 * Z, 0.1 * Z])
    expected = -1 / (6 * (totals if repair == "minimal" else np.expm1(totals)))
    assert savings(fits, interval=100) == pytest.approx(expected)


@pytest.mark.parametrize("kind_of_lives", ["light", "heavy", "minimal"])
@pytest.mark.parametrize("failures", [8, 60])
def test_the_limits_hold_in_simulation(kind_of_lives, failures):
    worn, random = (judged(lives(k, failures, kind_of_lives, 1000).life.mle(by="group"), k, 6) for k in (2.5, 1))
    assert 2 < worn["missed"] < 7.5
    assert random["advised"] < 2.5
    assert failures < 60 or worn["advised"] > 95


def test_no_covariance_or_no_interval_gives_no_limits():
    assert savings(weibull(2.5, 1000.0))[1:] == (None, None)
    assert savings(uncertain(0.01, 0.01).with_columns(shape=0.8)) == (0, None, None)


def test_a_mean_life_that_may_be_infinite_leaves_the_loss_unbounded():
    fits = uncertain(0.01, 0.3, dist="loglogistic")
    saving, lower, upper = savings(fits, interval=300)
    assert lower is None
    assert upper > saving


def test_each_row_stands_alone_at_its_own_confidence_in_any_unit():
    sample = lives_of(FOURTEEN)
    each = [sample.life.mle(confidence=0.9), sample.life.mle(one_sided=True), sample.life.mle(confidence=0.99)]
    together = pl.concat(each).life.replacement(**COSTS)
    assert_frame_equal(together, pl.concat([fits.life.replacement(**COSTS) for fits in each]), rel_tol=1e-12)
    ninety, one_sided, wide = together["saving_lower"]
    assert wide < ninety == pytest.approx(one_sided)
    assert savings(sample.with_columns(pl.col("time") * 1e9).life.mle(confidence=0.9)) == pytest.approx(
        savings(each[0])
    )


def test_a_row_of_a_regression_is_like_any_fit():
    sample = pl.concat([lives(3, 40, "light", 1).with_columns(pl.col("time") * k, load=k) for k in (1, 2)])
    plan = sample.life.mle(covariates="load").life.replacement(**COSTS)
    assert plan.select((pl.col("saving_lower") > 0) & pl.col("saving").is_between(*SAVINGS[1:])).to_series().all()


def test_a_column_of_the_users_keeps_its_place(kind):
    result = kind.call(uncertain(0.01, 0.01, Saving_Lower="ours"), "replacement", **COSTS)
    assert result["Saving_Lower"].to_list() == ["ours"]
    assert [name for name in result.columns if name.startswith("saving")] == ["saving", "saving_upper"]


@pytest.mark.parametrize("name", [name for name in KNOWN if name != "no mean"])
def test_a_given_interval(name):
    fits, reference = known(name)
    assert savings(fits, interval=150)[0] == pytest.approx(true_saving(reference, 150))


def test_the_best_interval_given_back_changes_nothing(kind):
    fits = pl.concat([lives_of(FOURTEEN, g=g) for g in "ba"]).life.mle(by="g")
    best = fits.life.replacement(**COSTS)
    given = fits.with_columns(interval=pl.Series([best["interval"][0], None])).reverse()
    result = kind.call(given, "replacement", **COSTS, interval="interval")
    assert_frame_equal(result[0], best[0], check_dtypes=False)
    assert result.select("interval", "cost_rate", *SAVINGS, "status").row(1) == (*[None] * 5, "no_data")


def test_an_interval_may_be_a_duration():
    fits = uncertain(0.01, 0.01, dist="weibull", age_unit="hours", age_resolution=None)
    assert savings(fits, interval=dt.timedelta(days=10)) == savings(fits, interval=240)


@pytest.mark.parametrize(
    ("interval", "message"),
    [(0, "interval.* above 0"), ("evry", "interval='evry'.*Did you mean 'every'"), ("every", "row 0: every = -1")],
)
def test_bad_intervals(interval, message):
    with pytest.raises(lf.LifeframeError, match=message):
        savings(weibull(2.0, 5.0, every=-1), interval=interval)


def test_the_plot_says_where_an_interval_may_not_pay():
    ax = lives_of(FOURTEEN, g="a").life.mle(by="g").life.plot.replacement(**COSTS)
    legend = ax.get_legend() or ax.figure.legends[0]
    assert "may not pay" in legend.get_texts()[0].get_text()


def test_the_plot_says_so_where_the_loss_has_no_bound():
    fits = lives_of("49 51 55*", count=[1, 1, 28], g="a").life.mle(by="g", dist="loglogistic")
    assert savings(fits)[1] is None
    ax = fits.life.plot.replacement(**COSTS)
    legend = ax.get_legend() or ax.figure.legends[0]
    assert "may not pay" in legend.get_texts()[0].get_text()


def test_limits_that_were_joined_in_with_an_interval_are_worked_out_afresh():
    fits = lives_of(FOURTEEN).life.mle()
    joined = fits.with_columns(interval=50.0, saving_lower=0.8, saving_upper=0.9)
    assert savings(joined, interval="interval") == savings(fits, interval=50)
