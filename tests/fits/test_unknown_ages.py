"""`unknown_ages="equilibrium"`, against a likelihood written with scipy, and on simulated fleets."""

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from scipy import integrate, optimize, special, stats

import lifeframe as lf
from benchmarks.unknown_ages import FLEETS, SCALE, SHAPE, fleet
from tests.fits.oracle import awkward_groups, check, likelihood, location_and_spread
from tests.support import lives_of

UNCHECKED = pytest.mark.filterwarnings(r"ignore:\[unchecked_equilibrium\]")
STEADY = {"unknown_ages": "equilibrium"}
# Every kind of row, first of unknown age and then of known.
MIXED = lives_of(
    "4 11 19 30* 30* 8 25 14 22* 6 13 17 21 9* 26* 12",
    entry=[0, 0, 0, 0, 0, 3, 5, 0, 2, 0, 0, 4, 0, 0, 0, 0],
    last_ok=[None, 10.9, 7, None, None, None, 5, 0, None, *[None] * 6, 10],
    count=[2, 1, 1, 3, 1, 1, 1, 1, 2, 1, 1, 1, 2, 1, 1, 1],
    age_known=[False] * 9 + [True] * 7,
)
SURVIVAL = {
    "weibull": lambda z: np.exp(-np.exp(min(z, 50))),
    "lognormal": lambda z: special.ndtr(-z),
    "loglogistic": lambda z: 1 / (1 + np.exp(z)),
}


def plain_likelihood(dist, lives):
    """With each G by adaptive quadrature."""
    known, rows = likelihood(dist, lives.filter("age_known")), lives.filter(age_known=False).life.validate().to_dicts()

    def loglik(location, spread):
        def survival(age):
            return SURVIVAL[dist]((np.log(age) - location) / spread)

        def area(start, stop=np.inf):
            return integrate.quad(survival, start, stop, epsabs=0, epsrel=1e-11, limit=200)[0]

        total = float(known(location, spread))
        for row in rows:
            if not row["failed"]:
                chance = area(row["time"])
            else:
                chance = survival(row["time"]) if row["last_ok"] is None else area(row["last_ok"], row["time"])
            total += row["count"] * np.log(chance / area(row["entry"]))
        return total

    return loglik


@UNCHECKED
@pytest.mark.parametrize("dist", SURVIVAL)
def test_the_peak_its_covariance_and_its_limits_are_those_of_a_plain_likelihood(dist):
    fit = MIXED.life.mle(dist=dist, bounds="likelihood", confidence=0.9, **STEADY).row(0, named=True)
    loglik, (location, spread) = plain_likelihood(dist, MIXED), location_and_spread(fit)

    def loss(point):
        return -loglik(point[0], np.exp(point[1]))

    best = optimize.minimize(loss, [3.0, -1.0], method="Nelder-Mead", options={"xatol": 1e-7, "fatol": 1e-12})
    assert [location, np.log(spread), fit["loglik"]] == pytest.approx([*best.x, -best.fun], abs=2e-6)
    check(fit, n=21, failures=13, skipped=0)

    steps = 1e-3 * np.eye(2)
    hessian = [
        [sum(i * j * loss(best.x + i * one + j * two) for i in (1, -1) for j in (1, -1)) / 4e-6 for one in steps]
        for two in steps
    ]
    (of_location, shared), (_, of_spread) = np.linalg.inv(hessian)
    check(fit, 1e-4, var_location=of_location, covariance=shared, var_log_spread=of_spread)

    tenth = {"weibull": stats.gumbel_l, "lognormal": stats.norm, "loglogistic": stats.logistic}[dist].ppf(0.1)
    for y in np.log([fit["b10_lower"], fit["b10_upper"]]):
        profile = optimize.minimize_scalar(lambda x, y=y: -loglik(y - tenth * x, x), bounds=(spread / 2, 1.8 * spread))
        assert fit["loglik"] + profile.fun == pytest.approx(stats.norm.ppf(0.95) ** 2 / 2, abs=1e-5)


@UNCHECKED
def test_whole_dates_are_intervals():
    lives = MIXED.drop("last_ok")
    moved = lives.with_columns(
        pl.col("time", "entry") + 0.5, last_ok=pl.when("failed").then(pl.col("time") - 0.5)
    ).life.mle(**STEADY)
    assert_frame_equal(lives.life.mle(resolution=1, **STEADY).drop("age_resolution"), moved.drop("age_resolution"))


@UNCHECKED
def test_a_shape_of_one_is_the_exponential_whatever_the_ages():
    rate = MIXED.life.mle(dist="exponential", bounds="likelihood").row(0, named=True)
    expected = {name: rate[name] for name in ("mttf", "mttf_lower", "mttf_upper", "loglik")}
    check(MIXED.life.mle(shape=1.0, **STEADY).row(0, named=True), bounds="likelihood", **expected)
    both = MIXED.life.mle(dist=["exponential", "weibull"], bounds="likelihood", **STEADY)
    check(both.row(0, named=True), **expected)
    assert both["n"].to_list() == [21, 21]


@UNCHECKED
def test_with_no_failure_a_fixed_shape_gives_the_scale_at_which_that_is_unlikely():
    lives = lives_of("30* 12*", count=[6, 2], age_known=[False, True])
    fit = lives.life.mle(shape=2.0, confidence=0.9, one_sided=True, **STEADY).row(0, named=True)
    # At a shape of 2, G(t) / G(0) is erfc(t / scale).
    scale = fit["scale_lower"]
    assert (2 * stats.norm.sf(np.sqrt(2) * 30 / scale)) ** 6 * np.exp(-2 * (12 / scale) ** 2) == pytest.approx(0.1)
    check(fit, status="no_failures", scale=None, scale_upper=None)


@UNCHECKED
def test_waits_that_are_spread_evenly_have_no_maximum():
    # They are what lives of one length give.
    lives = lives_of("1 2 3 4 5 6 7 8 9 10", age_known=False)
    assert lives.life.mle(**STEADY)["status"].item() == "no_maximum"


@UNCHECKED
@pytest.mark.parametrize("bounds", ["wald", "calibrated"])
def test_order_unit_counts_and_other_groups_change_nothing(bounds):
    known = awkward_groups(12, seed=2).with_columns(pl.col("count").clip(1, 3), age_known=True)
    lives = pl.concat(
        [MIXED.with_columns(group=5).select(known.columns), known.filter(pl.col("group") != 5)], how="vertical_relaxed"
    )
    fits = lives.life.mle(by="group", bounds=bounds, **STEADY)
    others = pl.col("group") != 5
    assert_frame_equal(fits.filter(others), known.filter(others).life.mle(by="group", bounds=bounds))
    repeated = MIXED[np.repeat(np.arange(MIXED.height), MIXED["count"])].drop("count").reverse()
    hours = repeated.with_columns(pl.col("time", "entry", "last_ok") * 24).life.mle(bounds=bounds, **STEADY)
    limits = hours.select("^shape.*$", pl.col("^(mttf|b10).*$") / 24)
    assert_frame_equal(limits, fits.filter(group=5).select(limits.columns), rel_tol=1e-5)


def test_a_simulated_steady_fleet_gives_its_true_life_and_no_warning(kind):
    lives = fleet(1, (2, 2500))
    fits = kind.call(lives, "mle", by="plant", confidence=0.99, **STEADY)
    for fit in fits.rows(named=True):
        assert 2 < fit["shape_lower"] < SHAPE < fit["shape_upper"] < 3.2
        assert 350 < fit["scale_lower"] < SCALE < fit["scale_upper"] < 450
        assert fit["skipped"] == 0


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        *zip(list(FLEETS.values())[2:], ("after installation", "planned renewals to", "at a known age"), strict=True),
        ({"repair": "minimal"}, "repairs are minimal"),
    ],
)
@pytest.mark.filterwarnings(r"ignore:\[unknown_ages\]")
def test_a_fleet_in_no_steady_state_is_named(options, cause):
    lives = pl.concat([fleet(3, (1, 80)).with_columns(plant=7), fleet(3, (1, 80), **options)], how="vertical_relaxed")
    with pytest.warns(lf.LifeframeWarning, match=rf"\[doubtful_equilibrium\].* in 1 group \(plant = 0: [^;]*{cause}"):
        fits = lives.life.mle(by="plant", **STEADY)
    assert (fits["skipped"][0] > 0) == ("repair" in options)


def test_every_kind_of_frame_counts_the_doubtful_groups(kind):
    with pytest.warns(lf.LifeframeWarning, match=r"\[doubtful_equilibrium\].* in 8 groups .* and 3 more"):
        kind.call(fleet(4, (8, 30), served=(0.3, 0.3)), "mle", by="plant", **STEADY)


@pytest.mark.parametrize("missing", ["installed_on", "ended_by"])
def test_it_says_when_it_cannot_check(missing):
    with pytest.warns(lf.LifeframeWarning, match=r"\[unchecked_equilibrium\]"):
        fleet(5, (1, 50)).drop(missing).life.mle(**STEADY)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"dist": ["weibull", "normal"]}, "always above 0"),
        ({"shape": "common"}, "as a number"),
        ({"modes": "kind"}, "other modes renew"),
        ({"covariates": "kind"}, "Group with"),
        ({"unknown_ages": "use"}, "'skip', 'equilibrium'"),
    ],
)
def test_what_it_cannot_fit_is_refused(options, message):
    with pytest.raises(lf.OptionError, match=message):
        MIXED.with_columns(kind=1).life.mle(**STEADY | options)
