"""At a likelihood limit, the best fit that has that value lies χ²/2 below the peak. scipy checks that here."""

import numpy as np
import polars as pl
import pytest
from scipy import optimize, special, stats

from tests.fits.oracle import DISTS, STANDARD, awkward_groups, likelihood, location_and_spread
from tests.support import FOURTEEN, lives_of

FALL = stats.chi2.ppf(0.9, 1) / 2

MIXED = lives_of(
    "8 9 7 6 12 18* 14 11 24* 10",
    entry=[0, 3, 0, 0, 5, 0, 0, 10, 2, 0],
    last_ok=[0, 5, None, None, 5, None, 9, None, None, None],
    count=[1, 2, 1, 1, 1, 1, 3, 1, 1, 1],
)


def location_for(dist, name, value, spread):
    """The location at which a quantity has this value."""
    if name == "mu":
        return value
    y = value if dist == "normal" else np.log(1 / value if name == "rate" else value)
    if name == "b10":
        return y - spread * STANDARD[dist].ppf(0.1)
    if name != "mttf" or dist == "normal":
        return y
    if dist == "loglogistic":
        return y + np.log(np.sinc(min(spread, 1 - 1e-12)))
    return y - (spread**2 / 2 if dist == "lognormal" else special.gammaln(1 + spread))


def best_over(function, centre, width):
    points = centre + width * np.linspace(-2, 2, 11)
    best = points[np.argmax([function(x) for x in points])]
    bounds = (best - 0.4 * width, best + 0.4 * width)
    return -optimize.minimize_scalar(lambda x: -function(x), bounds=bounds, options={"xatol": 1e-7 * width}).fun


def profile(dist, loglik, at, name, value):
    if dist == "exponential":
        return float(loglik(location_for(dist, name, value, 1.0), 1.0))
    if name in ("shape", "sigma"):
        spread = value if name == "sigma" else 1 / value
        return best_over(lambda location: float(loglik(location, spread)), at[0], at[1])
    return best_over(lambda x: float(loglik(location_for(dist, name, value, np.exp(x)), np.exp(x))), np.log(at[1]), 1)


def limits_of(fit):
    return [(name[:-6], value) for name, value in fit.items() if name.endswith(("_lower", "_upper"))]


@pytest.mark.parametrize("dist", DISTS)
@pytest.mark.parametrize("lives", [lives_of(FOURTEEN), MIXED], ids=["fourteen", "mixed"])
def test_the_profile_has_fallen_at_each_limit(dist, lives):
    fit = lives.life.mle(dist=dist, bounds="likelihood", confidence=0.9).row(0, named=True)
    loglik, at = likelihood(dist, lives), location_and_spread(fit)
    for name, value in limits_of(fit):
        assert fit[f"{name}_lower"] < fit[name] < fit[f"{name}_upper"]
        assert fit["loglik"] - profile(dist, loglik, at, name, value) == pytest.approx(FALL, abs=1e-7), name


def test_a_fixed_shape():
    fit = MIXED.life.mle(shape=2, confidence=0.9).row(0, named=True)
    for end in ("scale_lower", "scale_upper"):
        assert fit["loglik"] - likelihood("weibull", MIXED)(np.log(fit[end]), 0.5) == pytest.approx(FALL, abs=1e-8)


def test_a_common_shape_lets_the_other_groups_move():
    own, other = lives_of("3 9 4 12*"), lives_of("20 31 44 25 50* 18")
    both = pl.concat([own.with_columns(g=1), other.with_columns(g=2), lives_of("5*", g=[3]).cast({"g": pl.Int32})])
    fits = both.life.mle(by="g", shape="common", bounds="likelihood", confidence=0.9)
    assert fits["status"].to_list() == ["ok", "ok", "no_failures"]
    fit, peak = fits.row(0, named=True), fits["loglik"].sum()

    def at_its_best(lives, spread):
        scale = ((lives["time"] ** (1 / spread)).sum() / lives["failed"].sum()) ** spread
        return float(likelihood("weibull", lives)(np.log(scale), spread))

    own_loglik = likelihood("weibull", own)
    for name, value in limits_of(fit):
        if name == "shape":
            best = at_its_best(own, 1 / value) + at_its_best(other, 1 / value)
        else:
            best = profile(
                "weibull", lambda m, s: own_loglik(m, s) + at_its_best(other, s), location_and_spread(fit), name, value
            )
        assert peak - best == pytest.approx(FALL, abs=1e-7), name


def test_a_limit_that_does_not_exist():
    # A shape of 1 is within the limits, and there the loglogistic's mean is infinite.
    fit = lives_of("3 9 4 12*").life.mle(dist="loglogistic", bounds="likelihood").row(0, named=True)
    assert fit["shape_lower"] < 1 < fit["shape"]
    assert (fit["mttf_lower"] > 0, fit["mttf_upper"]) == (True, None)
    # Watched only from age 100, these lives fit any small shape about as well.
    late = lives_of("103 109 104 112*", entry=[100] * 4).life.mle(bounds="likelihood")
    assert late.select("status", "shape_lower").row(0) == ("ok", 0)


@pytest.mark.parametrize("dist", DISTS)
def test_limits_enclose_the_estimate_on_awkward_groups(dist):
    fits = awkward_groups(300, seed=5).life.mle(by="group", dist=dist, bounds="likelihood").filter(status="ok")
    for name in [name[:-6] for name in fits.columns if name.endswith("_lower")]:
        present = fits.filter(pl.col(name).is_not_null())
        assert (present[f"{name}_lower"] <= present[name]).all(), name
        assert (present[f"{name}_upper"] >= present[name]).all(), name
        assert present[f"{name}_upper"].null_count() < present.height / 2


@pytest.mark.parametrize(
    ("dist", "name", "lives"),
    [
        ("weibull", "scale", lives_of("60 190 330 365*", entry=1, count=[1, 1, 1, 37])),
        ("loglogistic", "mttf", lives_of("8425 6629* 20410* 39490*", count=[1, 485, 912, 1])),
    ],
)
def test_a_search_that_meets_a_level_part_or_an_infinite_mean_comes_back(dist, name, lives):
    fit = lives.life.mle(dist=dist, bounds="likelihood", confidence=0.9).row(0, named=True)
    loglik, spread = likelihood(dist, lives), np.linspace(0.02, 0.98, 4000)
    offset = np.log(np.pi * spread / np.sin(np.pi * spread)) if name == "mttf" else 0
    best = loglik(np.log(fit[f"{name}_lower"]) - offset, spread).max()
    assert fit["loglik"] - best == pytest.approx(stats.norm.ppf(0.95) ** 2 / 2, abs=1e-3)
