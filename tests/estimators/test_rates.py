"""`binomial`, `mean_bounds`, `pool` and `shrink`, against worked examples and SciPy's distributions."""

import math

import numpy as np
import polars as pl
import pytest
from scipy import stats

import lifeframe as lf
from tests.support import lives_of

TOTALS = {"samples": "site", "failures": "r", "exposure": "t"}


def test_six_of_fifty(kind):
    frame = pl.DataFrame({"units": [20, 30], "failures": [1, 5]})
    row = kind.call(frame, "binomial", units="units", failures="failures", duration=30).row(0, named=True)
    names = ["units", "failures", "probability", "probability_lower", "probability_upper", "rate", "mttf"]
    assert [row[name] for name in names] == pytest.approx([50, 6, 0.12, 0.04533532, 0.24310132, 0.004261112, 234.6805])
    assert row["mttf_lower"] == pytest.approx(30 / -math.log(1 - 0.24310132))


def test_binomial_limits_are_scipys():
    frame = pl.DataFrame({"g": range(4), "units": [1000, 10, 8, 8], "failures": [400, 3, 0, 8]})
    result = frame.life.binomial(by="g")
    assert result["probability"].to_list() == [0.4, 0.3, 0, 1]
    for units, failures, *limits in result.select("units", "failures", "^probability_.*$").rows():
        assert limits == pytest.approx(list(stats.binomtest(failures, units).proportion_ci()))


def test_binomial_when_none_or_all_fail():
    frame = pl.DataFrame({"g": range(3), "units": [8, 8, 0], "failures": [0, 8, 0], "hours": [2, 4, 1]})
    result = frame.life.binomial(by="g", duration="hours")
    assert result.select("rate", "mttf", "mttf_lower", "rate_lower", "status").rows() == [
        (0, None, pytest.approx(16 / -math.log(0.025)), 0, "no_failures"),
        (None, None, 0, pytest.approx(-math.log(1 - 0.025 ** (1 / 8)) / 4), "no_maximum"),
        (None, None, None, None, "no_data"),
    ]


def test_binomial_from_a_row_per_trial():
    result = pl.DataFrame({"stuck": [True, False, False, False]}).life.binomial(units=1, failures="stuck")
    assert result.select("units", "failures", "probability").row(0) == (4, 1, 0.25)


@pytest.mark.parametrize(
    ("options", "message"),
    [({"units": 2}, "must not exceed"), ({"duration": "failures"}, "one value"), ({"failures": 1}, "name a column")],
)
def test_bad_binomial(options, message):
    with pytest.raises(lf.LifeframeError, match=message):
        pl.DataFrame({"units": [5, 5], "failures": [1, 3]}).life.binomial(**options)


@pytest.mark.parametrize(
    ("n", "confidence", "limits"),
    [(100, 0.95, (984.1243, 1015.8757)), (1000, 0.95, (994.9797, 1005.0203)), (100, 0.99, (979.1358, 1020.8642))],
)
def test_mean_with_a_known_sigma(n, confidence, limits):
    result = pl.DataFrame({"m": [1000], "n": [n]}).life.mean_bounds(mean="m", n="n", sigma=81, confidence=confidence)
    assert result.select("mean_lower", "mean_upper").row(0) == pytest.approx(limits, abs=1e-4)


def test_students_t(kind):
    lives = lives_of("5 7 4 10 99 3", g=list("aaaaab"), age_known=[True] * 4 + [False, True])
    limits = stats.ttest_1samp([5, 7, 4, 10], 0).confidence_interval()
    assert kind.call(lives, "mean_bounds", by="g").select("n", "skipped", "^mean.*$", "bounds").rows() == [
        pytest.approx((4, 1, 6.5, *limits, "student-t")),
        (1, 0, 3, None, None, "student-t"),
    ]


def test_a_sigma_for_each_group():
    lives = lives_of("4 6 5", g=list("aab"), spread=[math.sqrt(2), math.sqrt(2), 2])
    assert lives.life.mean_bounds(by="g", sigma="spread")["mean_upper"].to_list() == pytest.approx([6.959964, 8.919928])


def test_mean_bounds_refuses_what_would_bias_it():
    for lives in (lives_of("1 2*"), lives_of("1 2", entry=[0, 1])):
        with pytest.raises(lf.DataError, match=r"complete lives(.|\n)*row 1"):
            lives.life.mean_bounds()
    with pytest.raises(lf.OptionError, match="sigma="):
        lives_of("1").life.mean_bounds(mean="time", n=4)


SITES = pl.DataFrame({"site": list("abcde"), "r": [0, 12, 3, 30, 5], "t": [4.0, 10, 12, 9, 20]})


def oreda(failures, times):
    """The estimator step by step: its mean, the variance between samples, V/θ, and the mean's own variance."""
    first, s1, s2 = failures.sum() / times.sum(), times.sum(), (times**2).sum()
    v = ((failures - first * times) ** 2 / times).sum()
    variance = (v - (len(times) - 1) * first) * s1 / (s1**2 - s2)
    weights = 1 / (first / times + variance)
    return weights @ (failures / times) / weights.sum(), variance, v / first, 1 / weights.sum()


def test_pool(kind):
    mean, variance, statistic, _ = oreda(SITES["r"].to_numpy(), SITES["t"].to_numpy())
    limits = stats.gamma(mean**2 / variance, scale=variance / mean).interval(0.9)
    assert kind.call(SITES, "pool", confidence=0.9, **TOTALS).row(0) == pytest.approx(
        (5, 50, 55, mean, *limits, math.sqrt(variance), stats.chi2.sf(statistic, 4), "ok", 0.9, False, "gamma")
    )


def test_shrink(kind):
    failures, times = SITES["r"].to_numpy(), SITES["t"].to_numpy()
    mean, variance, _, error = oreda(failures, times)
    shape, rate = mean**2 / variance + failures, mean / variance + times
    result = kind.call(SITES, "shrink", **TOTALS)
    assert result["own_rate"].to_numpy() == pytest.approx(failures / times)
    assert result["rate"].to_numpy() == pytest.approx(shape / rate)
    widened = shape / rate**2 + (1 - times / rate) ** 2 * error
    limits = stats.gamma((shape / rate) ** 2 / widened, scale=widened * rate / shape).interval(0.95)
    assert result.select("rate_lower", "rate_upper").to_numpy() == pytest.approx(np.column_stack(limits))


@pytest.mark.parametrize("method", ["pool", "shrink"])
@pytest.mark.parametrize("failures", [[4, 5], [3]])
def test_alike_samples_get_the_common_rate(method, failures):
    sites = pl.DataFrame({"site": range(len(failures)), "r": failures, "t": 10.0})
    columns = ["rate", "rate_lower", "rate_upper", "bounds"]
    common = sites.life.ttt_bounds(failures="r", exposure="t").select(columns).row(0)
    assert getattr(sites.life, method)(**TOTALS).select(columns).row(-1) == pytest.approx(common)


def test_a_tiny_spread_does_not_narrow_the_limits():
    sites = pl.DataFrame({"site": [1, 2], "r": [3, 7], "t": [1.0, 1.15]})
    pooled, common = sites.life.pool(**TOTALS), sites.life.ttt_bounds(failures="r", exposure="t")
    assert 0 < pooled["spread"][0] < 1
    assert pooled.select("^rate_.*$").row(0) == pytest.approx(common.select("^rate_.*$").row(0))


def test_samples_with_no_failures_or_no_time():
    sites = pl.DataFrame({"g": list("aabc"), "site": [1, 2, 1, 1], "r": [0, 0, 0, 1], "t": [1.0, 3, 0, 0]})
    upper = -math.log(0.025)
    assert sites.life.pool(by="g", **TOTALS).select("samples", "rate_upper", "spread", "status").rows() == [
        (2, pytest.approx(upper / 4), None, "no_failures"),
        (0, None, None, "no_data"),
        (1, None, None, "no_maximum"),
    ]
    assert sites.life.shrink(by="g", **TOTALS).select("rate_upper", "status").rows() == [
        (pytest.approx(upper), "no_failures"),
        (pytest.approx(upper / 3), "no_failures"),
        (None, "no_data"),
        (None, "no_maximum"),
    ]


def test_simulated_rates_are_recovered():
    random = np.random.default_rng(7)
    rates, times = random.gamma(4, 0.5, 5000), random.uniform(0.5, 5, 5000)
    sites = pl.DataFrame({"site": range(5000), "r": random.poisson(rates * times), "t": times})
    assert sites.life.pool(**TOTALS).select("rate", "spread").row(0) == pytest.approx((2, 1), rel=0.05)
    shrunk = sites.life.shrink(confidence=0.9, **TOTALS)
    assert pl.Series(rates).is_between(shrunk["rate_lower"], shrunk["rate_upper"]).mean() == pytest.approx(
        0.9, abs=0.02
    )
