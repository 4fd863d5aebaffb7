"""mle(), moments() and loglik() on worked examples and on published data sets.

The answers are closed forms, or from R's survival 3.5-3, or from the root of the profile score.
"""

import math

import polars as pl
import pytest
from scipy import stats

import lifeframe as lf
from tests.fits.oracle import DISTS, check, likelihood
from tests.support import FOURTEEN, lives_of, shared


def fit_of(lives, **options):
    return lives.life.mle(**options).row(0, named=True)


def test_fourteen_lives(kind):
    fit = kind.call(lives_of(FOURTEEN), "mle").row(0, named=True)
    check(fit, 1e-9, shape=1.605580051, shape_lower=1.001376957, shape_upper=2.574342539, loglik=-41.36580535)
    check(fit, 1e-9, scale=18.02566291, scale_lower=12.46254813, scale_upper=26.0720777)
    check(fit, 1e-9, b10=4.438005104, b10_lower=2.032156821, b10_upper=9.692110913)
    check(fit, mttf=18.02566291 * math.gamma(1 + 1 / 1.605580051), aicc=2 * 41.36580535 + 4 + 12 / 11)
    check(fit, n=14, failures=11, skipped=0, status="ok", dist="weibull", repair="renew", bounds="wald")


def test_fourteen_lives_with_likelihood_limits():
    fit = fit_of(lives_of(FOURTEEN), bounds="likelihood")
    check(fit, 1e-9, shape_lower=0.9387015734, shape_upper=2.456038136, bounds="likelihood")


def test_fourteen_lives_by_every_family(kind):
    fits = kind.call(lives_of(FOURTEEN), "mle", dist=DISTS)
    assert fits["dist"].to_list() == DISTS
    best = fits.row(by_predicate=pl.col("best"), named=True)
    check(best, 1e-9, dist="lognormal", mu=2.591425499, sigma=0.651427774, loglik=-39.65440672, shape=None)


def test_exponential_of_complete_lives():
    lives = lives_of("5 7 4 10")
    upper = 4 / 26 * math.exp(stats.norm.isf(0.025) / 2)
    check(fit_of(lives, dist="exponential"), 1e-12, rate=4 / 26, rate_upper=upper, mttf=6.5, mttf_lower=1 / upper)
    assert lives.life.moments(dist="exponential")["rate"].item() == 4 / 26


def test_failures_known_only_by_a_deadline():
    lives = lives_of("30 30*", last_ok=[0, None], count=[6, 44])
    check(fit_of(lives, dist="exponential"), rate=0.004261112, mttf=234.6805)
    assert fit_of(lives)["status"] == "no_maximum"


def test_weibayes_with_no_failures():
    fit = fit_of(lives_of("100*", count=[10]), shape=2, confidence=0.9, one_sided=True)
    check(fit, scale_lower=208.3973, scale=None, scale_upper=None, status="no_failures", bounds="chi-square")


@pytest.mark.parametrize(("terminated", "freedom"), [("time", 8), ("failure", 6)])
def test_weibayes_is_chi_square_in_the_power_of_time(terminated, freedom):
    fit = fit_of(lives_of("4 5 7 7*", entry=[0, 0, 2, 0], terminated=terminated), shape=2)
    total = 16 + 25 + 45 + 49
    check(
        fit,
        scale=math.sqrt(total / 3),
        scale_lower=math.sqrt(2 * total / stats.chi2.ppf(0.975, freedom)),
        scale_upper=math.sqrt(2 * total / stats.chi2.ppf(0.025, 6)),
        shape_upper=2,
        var_log_spread=None,
    )


def test_fixing_the_shape_at_its_estimate_changes_nothing():
    lives = lives_of("10 100 1000 300*", last_ok=[1, 10, 100, None])
    free = fit_of(lives)
    check(fit_of(lives, shape=free["shape"]), 1e-9, scale=free["scale"], loglik=free["loglik"], bounds="likelihood")


@pytest.mark.parametrize("dist", ["weibull", "lognormal", "normal", "loglogistic"])
@pytest.mark.parametrize(
    "lives",
    [
        lives_of("13760 13467* 12011* 7798* 7928*"),
        lives_of("10 10 10"),
        lives_of("10", last_ok=[1]),
        lives_of(f"0.3 {0.1 + 0.2}"),
        lives_of("5 9", last_ok=[2, 5]),
        lives_of("2 9*", last_ok=[0, None]),
        lives_of("1.01 1.02 1000* 1000*", entry=[1, 1, 1, 1]),
    ],
    ids=["last", "ties", "interval", "rounding", "touching", "earlier_fail_more", "falls_too_fast"],
)
def test_no_finite_maximum(lives, dist):
    fit = lives.life.mle(dist=dist)
    assert fit["status"].item() == "no_maximum"
    assert fit.select(pl.col(pl.Float64).exclude("confidence")).row(0) == (None,) * 18


def test_a_fixed_shape_fits_where_a_free_one_cannot():
    times = [13760, 13467, 12011, 7798, 7928]
    fit = fit_of(lives_of("13760 13467* 12011* 7798* 7928*"), shape=2)
    check(fit, scale=math.hypot(*times), status="ok")


def test_heavy_censoring():
    fit = fit_of(lives_of("1 2 3 4 5 6*", count=[1, 1, 1, 1, 1, 100]))
    check(fit, shape=1.2155449, scale=71.832225)
    assert min(fit["shape_lower"], fit["scale_lower"], fit["mttf_lower"], fit["b10_lower"]) > 0


def test_flat_likelihood():
    text = ".1 .1 .15 .6 .8 .8 1.2 2.5 3 4 4 6 10 10 12.5 20 20 43 43 48 48 54 74 84 94 168 263 593 1370*"
    check(fit_of(lives_of(text, count=[1] * 28 + [4128])), shape=0.20016596, scale=9.475706e13)


def test_wide_intervals():
    check(fit_of(lives_of("10 100 1000", last_ok=[1, 10, 100])), shape=0.6530559, scale=73.393136, loglik=-3.7152177)


@pytest.mark.parametrize("dist", DISTS)
def test_a_very_narrow_interval_is_a_density_times_its_width(dist):
    exact = lives_of(FOURTEEN)
    width = 2.0**-40
    narrow, wanted = fit_of(exact.with_columns(last_ok=pl.col("time") - width), dist=dist), fit_of(exact, dist=dist)
    check(
        narrow, 1e-9, b10=wanted["b10"], b10_lower=wanted["b10_lower"], loglik=wanted["loglik"] + 11 * math.log(width)
    )


def test_an_interval_far_out_in_the_lower_tail():
    lives = lives_of("999 1000 1001 11", last_ok=[None, None, None, 10], count=[1e6, 1e6, 1e6, 1])
    fit = fit_of(lives, dist="normal")
    # Nearly all of the interval's probability is at its upper end.
    mean = (3e9 + 11) / (3e6 + 1)
    check(fit, mu=mean, sigma=math.sqrt((2e6 + 3e6 * (1000 - mean) ** 2 + (mean - 11) ** 2) / (3e6 + 1)))


@pytest.mark.parametrize("factor", [1e-9, 1e12])
def test_time_unit(factor):
    fit = fit_of(lives_of(FOURTEEN).with_columns(pl.col("time") * factor))
    check(
        {"shape": fit["shape"]} | {k: fit[k] / factor for k in ("scale", "scale_lower")},
        1e-9,
        shape=1.605580051,
        scale=18.02566291,
        scale_lower=12.46254813,
    )


def test_zero_times_are_skipped_by_a_weibull_fit():
    check(fit_of(lives_of(FOURTEEN + " 0*")), shape=1.605580051, n=14, skipped=1)
    with pytest.warns(lf.LifeframeWarning, match=r"^\[zero_time\] 1 failure at age 0") as caught:
        fits = lives_of(FOURTEEN + " 0* 0").life.mle(dist=["weibull", "lognormal", "exponential"])
    assert len(caught) == 1
    assert caught[0].filename == __file__
    check(fits.row(0, named=True), shape=1.605580051)
    assert fits.select("n", "failures", "skipped").rows() == [(14, 11, 2)] * 3


def test_which_rows_each_family_uses():
    lives = lives_of("0 2 3 4 6 9*", entry=[0, 2, 0, 0, 0, 1], age_known=[True, True, False, True, True, True])
    check(fit_of(lives, dist="exponential"), n=6, failures=5, skipped=0, rate=5 / 21)
    check(fit_of(lives, dist="normal"), n=4, failures=3, skipped=2)
    check(fit_of(lives, dist=["exponential", "normal"]), n=4, skipped=2, rate=3 / 18)


def test_every_status_in_one_call(kind):
    lives = lives_of("3 5 9 4* 7 7 0*", g=["ok"] * 3 + ["no_failures", "no_maximum", "no_maximum", "no_data"])
    fits = kind.call(lives, "mle", by="g")
    assert fits["status"].to_list() == fits["g"].to_list() == ["no_data", "no_failures", "no_maximum", "ok"]
    assert fits["shape"].null_count() == 3


def test_a_search_that_runs_out_of_steps_says_so(monkeypatch):
    monkeypatch.setattr("lifeframe.numerics.climb.MOST_STEPS", 1)
    check(fit_of(lives_of(FOURTEEN)), status="not_converged", shape=None)


def test_resolution_is_the_stated_interval():
    lives = lives_of("1 1 2 4 7 3*", entry=[0, 0, 0, 1, 0, 0])
    by_hand = lives_of(
        "1.5 1.5 2.5 4.5 7.5 3.5*", entry=[0.5, 0.5, 0.5, 1.5, 0.5, 0.5], last_ok=[0.5, 0.5, 1.5, 3.5, 6.5, None]
    )
    check(fit_of(lives, resolution=1), 1e-9, **fit_of(by_hand) | {"age_resolution": 1})


@pytest.mark.parametrize(
    ("file", "options", "shape", "scale"),
    [
        ("excavators/EXA1", {"failed": "fail"}, 1.122835, 21.31698),
        ("lifetimes/power_transformer", {"failed": "event"}, 3.465972, 81.44324),
        ("lifetimes/bearingcage", {"time": "hours", "failed": "event"}, 2.035319, 11792.18),
        ("lifetimes/fan", {"time": "hours", "failed": "event"}, 1.058446, 26296.85),
        ("lifetimes/shockabsorber", {"time": "miles", "failed": "event"}, 3.160470, 27718.72),
    ],
)
def test_published_sets(file, options, shape, scale):
    check(fit_of(lf.read(shared(f"data/{file}.csv")), **options), shape=shape, scale=scale)


def test_shock_absorber_modes():
    fits = lf.read(shared("data/lifetimes/shockabsorber.csv")).life.mle(time="miles", failed="event", modes="mode")
    assert fits["mode"].to_list() == ["Mode1", "Mode2"]
    assert fits["shape"].to_list() == pytest.approx([3.383946, 2.822211], rel=1e-6)
    assert fits["scale"].to_list() == pytest.approx([31205.80, 40865.86], rel=1e-6)


def test_heat_exchanger():
    tubes = lf.read(shared("data/lifetimes/heatexchanger.csv"))
    tubes = tubes.with_columns(last_ok=pl.when(event="Left").then(0).otherwise("lower"))
    fit = fit_of(tubes, time="upper", failed={"event": ["Left", "Interval"]})
    check(fit, shape=1.345515, scale=23.61992, loglik=-54.414705)


def test_normal_moments(kind):
    check(kind.call(lives_of("5 7 4 10"), "moments", dist="normal").row(0, named=True), mu=6.5, sigma=2.291288, n=4)


@pytest.mark.parametrize("text", ["5 7 4 10", "1 1 1 2 900", "100 100.1 100.3"])
def test_moments_match_the_mean_and_variance(text):
    lives = lives_of(text)
    weibull, lognormal, loglogistic = lives.life.moments(dist=["weibull", "lognormal", "loglogistic"]).to_dicts()
    for fitted in (
        stats.weibull_min(weibull["shape"], scale=weibull["scale"]),
        stats.lognorm(lognormal["sigma"], scale=math.exp(lognormal["mu"])),
        stats.fisk(loglogistic["shape"], scale=loglogistic["scale"]),
    ):
        assert (fitted.mean(), fitted.var()) == pytest.approx((lives["time"].mean(), lives["time"].var(ddof=0)))


def test_moments_need_complete_and_differing_lives():
    with pytest.raises(lf.DataError, match=r"row 2: time = 4.0, failed = False\nUse mle"):
        lives_of("5 7 4*").life.moments()
    assert lives_of("3 3 4 5", g=[1, 1, 2, 2]).life.moments(by="g")["status"].to_list() == ["no_maximum", "ok"]


def test_loglik_grid(kind):
    lives = lives_of("5 7 4* 10 3*", g=["b", "b", "b", "b", "a"])
    grid = kind.call(lives, "loglik", by="g", shape=[1, 2], scale=[5, 10])
    assert grid.select("g", "shape", "scale").rows() == [(g, k, s) for g in "ab" for k in (1, 2) for s in (5, 10)]
    expected = [-3 / 5, -3 / 10, -9 / 25, -9 / 100, -3 * math.log(5) - 26 / 5, -3 * math.log(10) - 26 / 10]
    assert grid["loglik"].head(6).to_list() == pytest.approx(expected)


@pytest.mark.parametrize("text", ["5 7 4* 10 3", "5* 7* 4* 10* 3*"])
@pytest.mark.parametrize(
    ("dist", "parameters", "location", "spread"),
    [
        ("weibull", {"shape": 2, "scale": 9}, math.log(9), 0.5),
        ("exponential", {"rate": 0.2}, math.log(5), 1),
        ("lognormal", {"mu": -1, "sigma": 3}, -1, 3),
        ("normal", {"mu": 8, "sigma": 2}, 8, 2),
        ("loglogistic", {"shape": 4, "scale": 6}, math.log(6), 0.25),
    ],
)
def test_loglik_is_the_plain_sum(text, dist, parameters, location, spread):
    lives = lives_of(text, entry=[0, 1, 2, 3, 0], last_ok=[0, None, None, 6, None], count=[1, 2, 3, 1, 2])
    value = lives.life.loglik(dist=dist, **parameters)["loglik"].item()
    assert value == pytest.approx(float(likelihood(dist, lives)(location, spread)), rel=1e-12)


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        ("mle", {"dist": "weibul"}, "Did you mean 'weibull'"),
        ("mle", {"dist": []}, "dist is empty"),
        ("mle", {"bounds": "profile"}, "'wald', 'likelihood'"),
        ("mle", {"confidence": 95}, "write 0.95"),
        ("mle", {"confidence": 0.05, "one_sided": True}, "not the risk"),
        ("mle", {"one_sided": "no"}, "True or False"),
        ("mle", {"shape": 0}, "above 0"),
        ("mle", {"shape": "same"}, "'common'"),
        ("mle", {"shape": 2, "dist": "lognormal"}, "Weibull shape"),
        ("mle", {"shape": "common", "dist": "exponential"}, "no shape"),
        ("mle", {"shape": 2, "dist": ["weibull", "normal"]}, "one dist"),
        ("mle", {"resolution": -1}, "above 0"),
        ("mle", {"confidance": 0.9}, "Did you mean 'confidence'"),
        ("loglik", {"shape": 2}, "shape= and scale="),
        ("loglik", {"shape": 2, "scale": [1, -1]}, "above 0"),
    ],
)
def test_bad_options(method, options, message):
    with pytest.raises(lf.OptionError, match=message):
        getattr(lives_of("5 7 4").life, method)(**options)
