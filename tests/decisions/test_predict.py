import math
from functools import partial

import numpy as np
import polars as pl
import pytest
from scipy import stats

import lifeframe as lf
from lifeframe.models import FAMILIES
from tests.decisions.support import KNOWN, known, weibull
from tests.support import FOURTEEN, lives_of

TIMES = ("time", "time_lower", "time_upper")
RELIABILITIES = ("reliability", "reliability_lower", "reliability_upper")


def test_the_known_fits_cover_every_family():
    assert {parameters["dist"] for parameters, _ in KNOWN.values()} == set(FAMILIES)


@pytest.mark.parametrize("name", KNOWN)
def test_known_parameters_agree_with_scipy(name):
    fits, reference = known(name)
    ages = np.array([250.0, 700, 2000])
    result = fits.life.predict(at=ages)
    assert result["reliability"].to_numpy() == pytest.approx(reference.sf(ages), rel=1e-10)
    assert result["hazard"].to_numpy() == pytest.approx(reference.pdf(ages) / reference.sf(ages), rel=1e-10)
    assert result["reliability_lower"].is_null().all()
    survived = fits.life.predict(at=ages, age=250)["reliability"].to_numpy()
    assert survived == pytest.approx(reference.sf(ages) / reference.sf(250), rel=1e-10)
    p = [0.01, 0.5, 0.999]
    assert fits.life.quantiles(p=p)["time"].to_numpy() == pytest.approx(reference.ppf(p), rel=1e-10)


# R survival 3.5-3: predict(survreg(...), type="uquantile", p=0.25, se.fit=TRUE), ± 1.96 standard errors.
B25 = {
    "weibull": (8.296349841, 4.840112812, 14.22062323),
    "lognormal": (8.602425021, 5.888540958, 12.56707167),
    "loglogistic": (8.214764963, 5.51704549, 12.23161265),
    "normal": (8.921351485, 3.337221795, 14.50548118),
    "exponential": (5.230583135, 2.896697786, 9.444892756),
}


def test_quantiles_and_their_limits_agree_with_r(kind):
    result = kind.call(lives_of(FOURTEEN).life.mle(dist=list(B25)), "quantiles", p=0.25)
    assert result["dist"].to_list() == list(B25)
    assert result.select(TIMES).to_numpy() == pytest.approx(np.array(list(B25.values())), rel=1e-7)


@pytest.mark.parametrize("dist", B25)
def test_reliability_limits_follow_from_r(dist):
    # At the B25 life, z and y have the same standard error but for the factor spread, so the limits on the
    # reliability are the fitted reliabilities at R's limits on that life.
    fits = lives_of(FOURTEEN).life.mle(dist=dist)
    life, shorter, longer = B25[dist]
    expected = fits.life.predict(at=[shorter, longer])["reliability"]
    assert fits.life.predict(at=life).select(RELIABILITIES).row(0) == pytest.approx((0.75, expected[1], expected[0]))


def test_conditional_limits_are_the_delta_method_on_the_log_of_the_hazard():
    fit = lives_of(FOURTEEN).life.mle()
    row = fit.row(0, named=True)

    def log_hazard(location, log_spread):
        shape, scale = math.exp(-log_spread), math.exp(location)
        return math.log((15 / scale) ** shape - (10 / scale) ** shape)

    centre, steps = np.log([row["scale"], 1 / row["shape"]]), 1e-6 * np.eye(2)
    slope = np.array([log_hazard(*centre + step) - log_hazard(*centre - step) for step in steps]) / 2e-6
    covariance = [[row["var_location"], row["covariance"]], [row["covariance"], row["var_log_spread"]]]
    margin = stats.norm.ppf(0.975) * math.sqrt(slope @ covariance @ slope)
    expected = np.exp(-np.exp(log_hazard(*centre) + np.array([0, margin, -margin])))
    assert fit.life.predict(at=15, age=10).select(RELIABILITIES).row(0) == pytest.approx(expected)


@pytest.mark.parametrize(
    "options",
    [{}, {"shape": 2.0}, {"dist": "exponential", "bounds": "likelihood"}, {"confidence": 0.9, "one_sided": True}],
)
def test_the_b10_life_is_the_fits_own(options):
    fit = lives_of(FOURTEEN).life.mle(**options)
    result, level = fit.life.quantiles(p=0.1), ["confidence", "one_sided", "bounds"]
    assert result.select(TIMES).row(0) == pytest.approx(fit.select("b10", "b10_lower", "b10_upper").row(0))
    assert result.select(level).equals(fit.select(level))


@pytest.mark.parametrize("options", [{}, {"shape": 2.0}])
def test_another_confidence_equals_a_fit_made_at_it(options):
    lives = lives_of(FOURTEEN)
    expected = lives.life.mle(confidence=0.8, **options).select("b10", "b10_lower", "b10_upper").row(0)
    assert lives.life.mle(**options).life.quantiles(p=0.1, confidence=0.8).select(TIMES).row(0) == pytest.approx(
        expected
    )


def test_a_constant_rate_passes_on_its_chi_square_limits():
    rates = lives_of("5 7 4 8*").life.ttt_bounds()
    result = rates.life.predict(at=2)
    lower, upper = stats.chi2.ppf(0.025, 6) / 48, stats.chi2.ppf(0.975, 8) / 48
    assert result.select(RELIABILITIES).row(0) == pytest.approx(np.exp(-2 * np.array([3 / 24, upper, lower])))
    assert result["bounds"][0] == "chi-square"


@pytest.mark.parametrize(
    ("lives", "options", "lower_df", "upper_df", "time"),
    [
        ("5 7 4 8*", {}, 6, 8, 24),
        ("5 7 4 8*", {"terminated": "failure"}, 6, 6, 24),
        ("5 7 4 8*", {"prior": (10.5, 76), "one_sided": True}, 27, 27, 100),
        ("5* 7*", {"prior": (0.5, 8)}, 1, 1, 20),
    ],
)
def test_a_rate_keeps_its_degrees_of_freedom_at_another_confidence(lives, options, lower_df, upper_df, time):
    result = lives_of(lives).life.ttt_bounds(**options).life.predict(at=2, confidence=0.8, one_sided=False)
    rates = np.array([lower_df, stats.chi2.ppf(0.9, upper_df), stats.chi2.ppf(0.1, lower_df)]) / (2 * time)
    assert result.select(RELIABILITIES).row(0) == pytest.approx(np.exp(-2 * rates))


@pytest.mark.parametrize("failures", [[1, 30, 6, 0], [9, 10, 11, 10]])
@pytest.mark.parametrize("method", ["shrink", "pool"])
def test_borrowed_evidence_holds_at_another_confidence(method, failures):
    samples = pl.DataFrame({"site": list("abcd"), "r": failures, "t": 100})
    rates = partial(getattr(samples.life, method), samples="site", failures="r", exposure="t")
    limits = rates().life.predict(at=1, confidence=0.8).select(RELIABILITIES).to_numpy()
    assert -np.log(limits) == pytest.approx(rates(confidence=0.8).select("rate", "rate_upper", "rate_lower").to_numpy())


def test_age_zero_and_ages_past_all_hope():
    result = weibull([0.5, 1.0, 50.0], 10.0).life.predict(at=[0, 1e300])
    assert result["reliability"].to_list() == [1, 0] * 3
    assert result["hazard"].to_list()[::2] == [None, pytest.approx(0.1), 0]
    fitted = lives_of(FOURTEEN).life.mle().life.predict(at=[0, 1e300])
    assert fitted.select(RELIABILITIES).rows() == [(1, 1, 1), (0, 0, 0)]


def test_a_fit_that_failed_gives_nulls_beside_the_others(kind):
    lives = pl.concat([lives_of(FOURTEEN, g="b"), lives_of("10 10 10", g="a"), lives_of("5*", g="c")])
    result = kind.call(lives.life.mle(by="g").reverse(), "predict", at=[10, 5])
    assert result.select("g", "time").rows() == [(g, time) for g in "abc" for time in (5, 10)]
    assert result["status"].to_list()[::2] == ["no_maximum", "ok", "no_failures"]
    assert result["reliability"].is_null().to_list() == [True, True, False, False, True, True]


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        ("predict", {"at": 100, "age": 500}, "write at=600"),
        ("predict", {"at": -1}, "no less than 0"),
        ("predict", {"at": []}, "empty"),
        ("quantiles", {"p": 10}, "write p=0.1"),
        ("quantiles", {"p": 0}, "above 0"),
        ("quantiles", {"p": 0.1, "confidence": 95}, "fraction"),
    ],
)
def test_bad_arguments(method, options, message):
    with pytest.raises(lf.OptionError, match=message):
        getattr(weibull(2.0, 10.0).life, method)(**options)
