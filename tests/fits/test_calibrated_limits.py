"""`bounds="calibrated"`, against exact pivots and simulated lives."""

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from scipy import integrate, stats

import lifeframe as lf
from benchmarks import calibrated_coverage as simulated
from tests.fits.oracle import DISTS, awkward_groups
from tests.support import FOURTEEN, lives_of

LIMITS = pl.col("^(shape|sigma|mttf|b10)(_lower|_upper)?$")


def calibrated(lives, **options):
    return lives.life.mle(bounds="calibrated", confidence=0.9, **options).row(0, named=True)


def ends(fit, name):
    return np.array([fit[f"{name}_lower"], fit[f"{name}_upper"]])


@pytest.mark.parametrize(("times", "margin"), [("3 5 11", 0.013), ("3 5 11 6 20", 0.006)])
def test_a_complete_normal_sample_has_the_limits_of_student_and_of_chi_square(times, margin):
    y = lives_of(times)["time"].to_numpy()
    fit, n = calibrated(lives_of(times), dist="normal"), len(y)
    mean, error = y.mean(), y.std(ddof=1) / np.sqrt(n)
    chances = [
        stats.t(n - 1).cdf((ends(fit, "mu") - mean) / error),
        stats.chi2(n - 1).sf(n * y.var() / ends(fit, "sigma") ** 2),
        stats.nct(n - 1, -stats.norm.ppf(0.1) * np.sqrt(n)).sf((mean - ends(fit, "b10")) / error),
    ]
    assert np.array(chances) == pytest.approx(np.tile([0.05, 0.95], (3, 1)), abs=margin)


@pytest.mark.parametrize(
    ("text", "count"), [("12 30 41 77 95", 1), ("12 30 41 41*", 1), ("12 30 41 77 95 95*", [1] * 5 + [995])]
)
def test_weibull_limits_have_the_exact_conditional_confidence_under_type_two_censoring(text, count):
    # Given the sample's configuration, the pivots have the posterior of the prior 1/spread in (location, spread).
    lives = lives_of(text, count=count)
    fit, (time, failed, units) = calibrated(lives), (column.to_numpy() for column in lives)
    y, r = np.log(time / time.max()), failed.sum()

    def integral(chance, upto=30):
        def density(shape):
            total = units @ np.exp(shape * y)
            return (
                shape ** (r - 2) * np.exp(shape * y[failed].sum()) / (total / units.sum()) ** r * chance(shape, total)
            )

        return integrate.quad(density, 0, upto, epsabs=0, limit=200)[0]

    def below(age, hazard):
        return integral(lambda shape, total: stats.gamma(r).sf(hazard * total / (age / time.max()) ** shape))

    chances = [
        [integral(lambda *_: 1, limit) for limit in ends(fit, "shape")],
        [below(limit, 1) for limit in ends(fit, "scale")],
        [below(limit, -np.log(0.9)) for limit in ends(fit, "b10")],
    ]
    expected = pytest.approx(np.tile([0.05, 0.95], (3, 1)), abs=0.015 if r == 3 else 0.006)
    assert np.array(chances) / integral(lambda *_: 1) == expected


def test_a_power_law_process_has_its_chi_square_limits():
    # 2 × shape × Σ ln(end / t) is chi-square, with 2r degrees of freedom, less 2 if the watch ended at a failure.
    failures = [20.0, 55, 70, 92, 100]
    for times, freedom, margin in ((failures, 8, 0.006), ([*failures, 120.0], 10, 0.001)):
        lives = pl.DataFrame({"time": times, "entry": [0.0, *times[:-1]], "repair": "minimal"})
        fit = calibrated(lives.with_columns(failed=pl.col("time") <= 100))
        pivot = 2 * ends(fit, "shape") * np.log(times[-1] / np.array(failures)).sum()
        assert stats.chi2(freedom).cdf(pivot) == pytest.approx([0.05, 0.95], abs=margin)


@pytest.mark.parametrize("options", [{"dist": "exponential"}, {"shape": 1.0}])
def test_one_parameter_has_chi_square_limits_or_their_mid_p(options):
    stopped = calibrated(lives_of("2 5 9 9* 9*"), **options)
    assert stats.gamma(3).sf(34 / ends(stopped, "mttf")) == pytest.approx([0.05, 0.95], abs=0.001)
    # So few of so many are a Poisson count.
    timed = calibrated(lives_of("1 2 3 4 5 10*", count=[1] * 5 + [10_000]), **options)
    count = stats.poisson(100_015 / ends(timed, "mttf"))
    assert count.cdf(4) + count.pmf(5) / 2 == pytest.approx([0.05, 0.95], abs=0.004)
    assert stopped["bounds"] == timed["bounds"] == "calibrated"


@pytest.mark.parametrize(
    ("name", "failures", "units"),
    [
        ("stopped at an age (Type I)", 5, 6),
        ("random suspensions", 5, 7),
        ("late entry", 5, 7),
        ("the same, entered late, whole dates", 5, 2),
    ],
)
def test_each_limit_misses_one_simulated_group_in_twenty(name, failures, units):
    design, options, _ = simulated.DESIGNS[name]
    lives = design(np.random.default_rng(16), 2000, failures, units)
    fits = lives.life.mle(by="group", bounds="calibrated", confidence=0.9, **options).filter(status="ok")
    # The standard error of each is 0.5, and the likelihood's worst is 10 or more.
    for quantity, truth in simulated.TRUTH.items():
        assert simulated.misses(fits, quantity, truth) == pytest.approx([5, 5], abs=2.3)


@pytest.mark.parametrize("dist", DISTS)
def test_order_unit_counts_and_other_groups_change_nothing(dist):
    lives = awkward_groups(60, seed=8).with_columns(pl.col("count").clip(1, 4), pl.col("group") // 3)
    options = {"by": "group", "dist": dist, "bounds": "calibrated"}
    fits = lives.life.mle(**options)
    repeated = lives[np.repeat(np.arange(lives.height), lives["count"])].drop("count").reverse()
    hours = (
        repeated.with_columns(pl.col("time", "entry", "last_ok") * 24).filter(pl.col("group") > 4).life.mle(**options)
    )
    in_days = hours.with_columns(pl.col("^(mttf|b10).*$" if dist != "normal" else "^(mttf|b10|sigma).*$") / 24)
    assert_frame_equal(in_days.select(LIMITS), fits.filter(pl.col("group") > 4).select(LIMITS), rel_tol=1e-4)


def test_only_the_limits_change(kind):
    lives = lives_of(FOURTEEN)
    fit, usual = kind.call(lives, "mle", bounds="calibrated"), lives.life.mle()
    kept = ["shape", "scale", "mttf", "b10", "loglik", "var_location", "var_log_spread", "covariance"]
    assert_frame_equal(fit.select(kept), usual.select(kept))
    assert fit["bounds"].to_list() == ["calibrated"]


def test_a_one_sided_limit_is_an_end_of_the_wider_interval():
    lives = lives_of(FOURTEEN)
    one = lives.life.mle(bounds="calibrated", confidence=0.95, one_sided=True)
    assert_frame_equal(one.select(LIMITS), lives.life.mle(bounds="calibrated", confidence=0.9).select(LIMITS))


def test_a_limit_never_crosses_its_estimate():
    fit = lives_of("3 5 11").life.mle(bounds="calibrated", confidence=0.2).row(0, named=True)
    assert fit["shape_lower"] < fit["shape"] <= fit["shape_upper"] < 1.01 * fit["shape"]


def test_a_mode_is_fitted_with_the_others_as_suspensions():
    lives = lives_of("3 5 8 9 12 15 20 21*", mode=[*"abaabab", None])
    by_mode = lives.life.mle(modes="mode", bounds="calibrated").filter(mode="a")
    alone = lives.life.mle(failed={"mode": "a"}, bounds="calibrated")
    assert_frame_equal(by_mode.select(LIMITS), alone.select(LIMITS))


def test_what_has_no_calibrated_limits_says_so():
    lives = lives_of("3 5 8 9 12 15 20* 21*", g=[1, 1, 1, 2, 2, 2, 3, 3])
    common = lives.life.mle(by="g", shape="common", bounds="calibrated")
    assert_frame_equal(common, lives.life.mle(by="g", shape="common", bounds="likelihood"))
    fixed = lives.life.mle(by="g", shape=2.0, bounds="calibrated")
    assert fixed["bounds"].to_list() == ["calibrated", "calibrated", "chi-square"]
    with pytest.raises(lf.OptionError, match="Wald's"):
        lives.life.mle(covariates="g", bounds="calibrated")


def test_wear_out_is_judged_by_the_calibrated_limit_and_predictions_by_the_covariance():
    lives = lives_of("40 70 100")
    fits = {bounds: lives.life.mle(bounds=bounds) for bounds in ("likelihood", "calibrated")}
    established = [
        fit.life.replacement(planned_cost=1, failure_cost=6)["wear_out_established"] for fit in fits.values()
    ]
    assert [column.item() for column in established] == [True, False]
    assert_frame_equal(*(fit.life.predict(at=50) for fit in fits.values()))
    lf.schemas.Fits.validate(fits["calibrated"])
