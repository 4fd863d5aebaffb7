"""A family that is one class is right in every decision. The references are scipy.stats, quadrature and differences.

The first two classes are those of the architecture page. The others give nothing but their cumulative hazard either.
"""

import ast
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from operator import attrgetter

import numpy as np
import polars as pl
import pytest
from matplotlib.figure import Figure
from polars.testing import assert_frame_equal
from scipy import integrate, optimize, special, stats

import lifeframe as lf
from lifeframe.models import FAMILIES, LocationScale, Model, Parameter
from lifeframe.models.location_scale import SCALE, SHAPE
from tests.decisions.support import running
from tests.support import ROOT

Z = stats.norm.ppf(0.975)
SHARE = Parameter("share", above=0, below=1)


def positive(*names):
    return tuple(Parameter(name, above=0) for name in names)


@pytest.fixture(autouse=True)
def _families():
    page = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    section = page.split("## Adding a distribution")[1].split("\n## ")[0]
    exec("\n".join(re.findall(r"```python\n(.*?)```", section, re.S)), {})

    class Gamma(Model):
        name, parameters = "plain_gamma", positive("shape", "scale")

        def cumulative_hazard(self, age):
            return -stats.gamma.logsf(age, self.shape, scale=self.scale)

    class Mixture(Model):
        name, parameters = "two_modes", (SHARE, *positive("shape", "scale", "shape_2", "scale_2"))

        def cumulative_hazard(self, age):
            first, second = (age / self.scale) ** self.shape, (age / self.scale_2) ** self.shape_2
            return -np.logaddexp(np.log(self.share) - first, np.log1p(-self.share) - second)

    class Defective(Model):
        name, parameters = "some_fail", (SHARE, *positive("shape", "scale"))

        def cumulative_hazard(self, age):
            return -np.log1p(self.share * np.expm1(-((age / self.scale) ** self.shape)))


class Mixed:
    """A share of one distribution, and the rest of another, or of lives that never end."""

    def __init__(self, share, first, second=None):
        self.parts = [(share, first), *([(1 - share, second)] if second else [])]

    def pdf(self, age):
        return sum(share * part.pdf(age) for share, part in self.parts)

    def cdf(self, age):
        return sum(share * part.cdf(age) for share, part in self.parts)

    def sf(self, age):
        return sum(share * part.sf(age) for share, part in self.parts) + (1 - sum(s for s, _ in self.parts))


def weibull(log_shape, log_scale, threshold=0):
    return stats.weibull_min(np.exp(log_shape), threshold, np.exp(log_scale))


@dataclass
class Case:
    """`law` gives the reference from the coordinates, which have these standard errors and a correlation of 0.3."""

    row: dict
    law: Callable
    coordinates: list
    errors: list

    @property
    def life(self):
        return self.law(*self.coordinates)

    @property
    def covariance(self):
        return np.outer(self.errors, self.errors) * (0.3 + 0.7 * np.eye(len(self.errors)))

    def fits(self, **columns):
        cells = {f"cov_{i + 1}_{j + 1}": value for (i, j), value in np.ndenumerate(self.covariance) if i <= j}
        if self.row["dist"] == "gumbel":
            cells = dict(zip(("var_location", "covariance", "var_log_spread"), cells.values(), strict=True))
        return pl.DataFrame([self.row | cells | columns])

    def error(self, quantity):
        """The delta method's standard error of a function of the reference."""
        ends = [
            [quantity(self.law(*self.coordinates + sign * step)) for step in 1e-3 * np.diag(self.errors)]
            for sign in (1, -1)
        ]
        gradient = np.subtract(*ends) / (2e-3 * np.array(self.errors))
        return np.sqrt(gradient @ self.covariance @ gradient)


def delayed(shape):
    row = {"dist": "delayed_weibull", "shape": shape, "scale": 100.0, "threshold": 50.0}
    return Case(row, weibull, [*np.log([shape, 100]), 50], [0.1, 0.05, 3])


def two_modes(share, *values):
    def law(odds, *logs):
        return Mixed(special.expit(odds), weibull(*logs[:2]), weibull(*logs[2:]))

    row = dict(zip(("shape", "scale", "shape_2", "scale_2"), values, strict=True), dist="two_modes", share=share)
    return Case(row, law, [special.logit(share), *np.log(values)], [0.2, 0.1, 0.05, 0.1, 0.02])


CASES = {
    "gumbel": Case(
        {"dist": "gumbel", "mu": 120.0, "sigma": 30.0},
        lambda mu, log_sigma: stats.gumbel_l(mu, np.exp(log_sigma)),
        [120, np.log(30)],
        [4, 0.1],
    ),
    "threshold": delayed(2.0),
    "threshold, then early failures": delayed(0.7),
    "gamma": Case(
        {"dist": "plain_gamma", "shape": 4.0, "scale": 30.0},
        lambda shape, scale: stats.gamma(np.exp(shape), scale=np.exp(scale)),
        list(np.log([4, 30])),
        [0.1, 0.1],
    ),
    "bathtub": two_modes(0.2, 0.8, 20.0, 5.0, 150.0),
    "modes far apart": two_modes(0.15, 6.0, 10.0, 12.0, 170.0),
    "defective": Case(
        {"dist": "some_fail", "share": 0.6, "shape": 3.0, "scale": 90.0},
        lambda odds, *logs: Mixed(special.expit(odds), weibull(*logs)),
        [special.logit(0.6), *np.log([3, 90])],
        [0.2, 0.1, 0.05],
    ),
}
each_case = pytest.mark.parametrize("case", CASES.values(), ids=CASES)


def area(life, age):
    """∫R. By an age of 20,000 every life here has ended, unless it never does."""
    if np.isinf(age):
        return np.inf if life.sf(20_000) > 1e-9 else area(life, 20_000)
    edges = [0, *(edge for edge in (15, 50, 250, 1000) if edge < age), age]
    with np.errstate(all="ignore"):
        return integrate.tanhsinh(life.sf, edges[:-1], edges[1:], minlevel=5).integral.sum()


@each_case
@pytest.mark.parametrize("age", [0, 60])
def test_predict(case, age):
    for row in case.fits().life.predict(at=[110, 180], age=age).iter_rows(named=True):

        def log_hazard(life, time=row["time"]):
            return np.log(-np.log(life.sf(time) / (life.sf(age) if age else 1)))

        expected = np.exp(-np.exp(log_hazard(case.life) + Z * case.error(log_hazard) * np.array([0, 1, -1])))
        assert row["reliability"] == pytest.approx(expected[0], rel=1e-10)
        assert (row["reliability_lower"], row["reliability_upper"]) == pytest.approx(expected[1:], rel=1e-5)
        assert row["hazard"] == pytest.approx(case.life.pdf(row["time"]) / case.life.sf(row["time"]), rel=1e-6)


@each_case
@pytest.mark.parametrize("p", [0.03, 0.5])
def test_quantiles(case, p):
    to_y, to_age = (float, np.array) if case.row["dist"] == "gumbel" else (np.log, np.exp)

    def y(life):
        return to_y(optimize.brentq(lambda age: life.cdf(age) - p, 0, 300, xtol=1e-13))

    expected = to_age(y(case.life) + Z * case.error(y) * np.array([0, -1, 1]))
    row = case.fits().life.quantiles(p=p).select("time", "time_lower", "time_upper").row(0)
    assert row[0] == pytest.approx(expected[0], rel=1e-10)
    assert row[1:] == pytest.approx(expected[1:], rel=1e-5)


def test_an_age_that_the_lives_never_reach_is_null():
    assert CASES["defective"].fits().life.quantiles(p=0.7).select("time", "time_lower").row(0) == (None, None)


@each_case
def test_the_limits_of_a_saving_are_the_delta_methods_where_errors_are_small(case):
    case, interval = replace(case, errors=[error / 100 for error in case.errors]), 70
    result = case.fits().life.replacement(planned_cost=1, failure_cost=5, interval=interval).row(0, named=True)
    if result["saving"] is None:  # some lives never end
        assert (result["saving_lower"], result["saving_upper"]) == (None, None)
        return

    @np.errstate(over="ignore")
    def saving(life):
        ages = np.r_[np.linspace(0, interval, 20_001), np.geomspace(interval, 1e5, 20_001)]
        short, long = integrate.cumulative_trapezoid(life.sf(ages), ages)[[20_000, -1]]
        return 1 - (1 + 4 * life.cdf(interval)) / short * long / 5

    assert (result["saving_upper"] - result["saving_lower"]) / 2 == pytest.approx(Z * case.error(saving), rel=0.02)


@each_case
@pytest.mark.parametrize("failure", [3, 200])
@pytest.mark.parametrize("repair", ["renew", "minimal"])
def test_replacement(case, repair, failure):
    life, ages = case.life, np.linspace(0, 320, 6401)

    def rate(age, so_far=None):
        if repair == "minimal":
            return (1 - failure * np.log(life.sf(age))) / age
        return (life.sf(age) + failure * life.cdf(age)) / (area(life, age) if so_far is None else so_far)

    with np.errstate(all="ignore"):
        rates = rate(ages[1:], integrate.cumulative_trapezoid(life.sf(ages), ages))
    # Under minimal repair, a hazard that dies away makes the rate tend to 0.
    dies_away = case.row["dist"] == "some_fail" or case.row.get("shape", 1) < 1
    unplanned = failure / area(life, np.inf) if repair == "renew" else 0 if dies_away else np.inf
    # A gamma's hazard levels off at 1 / scale, which the default can only extrapolate.
    if levels_off := (case.row["dist"], repair) == ("plain_gamma", "minimal"):
        unplanned = failure / case.row["scale"]
    result = case.fits(repair=repair).life.replacement(planned_cost=1, failure_cost=failure).row(0, named=True)
    assert result["run_to_failure_cost_rate"] == (
        pytest.approx(unplanned, rel=1e-3 if levels_off else 1e-7) if 0 < unplanned < np.inf else None
    )
    if rates.min() > unplanned * (1 - 1e-4):
        assert result["interval"] is None
        return
    near = ages[1:][rates.argmin()]
    found = optimize.minimize_scalar(rate, bounds=(near - 0.1, near + 0.1), options={"xatol": 1e-9})
    assert (result["interval"], result["cost_rate"]) == pytest.approx((found.x, found.fun), rel=1e-5)


def renewals(life, age, horizon=240, steps=2400):
    """The mean and variance of an item's failures, by summing the distributions of its first, second, ... failure."""
    edges = np.linspace(0, horizon, steps + 1)

    def on_nodes(start):
        return -np.diff(life.sf(start + np.r_[0, edges + horizon / steps / 2])) / life.sf(start)

    chances, new, moments = on_nodes(age), on_nodes(0), np.zeros(2)
    for count in range(1, 40):
        moments += (chances.sum() - chances[-1] / 2) * np.array([1, 2 * count - 1])
        chances = np.convolve(chances, new)[: steps + 1]
    return moments[0], moments[1] - moments[0] ** 2


def check_forecast(case, lives, mean, variance, **columns):
    """With a million items and a hundredth of the standard errors, the count is normal, and both errors count."""
    fits = case.fits(**columns).with_columns(pl.col("^(cov|var).*$") * 1e-4)
    row = lives.with_columns(count=10**6).life.forecast(fits, horizon=240).row(0, named=True)
    assert row["expected_failures"] == pytest.approx(1e6 * mean(case.life), rel=5e-4)
    margin = (row["expected_failures_upper"] - row["expected_failures_lower"]) / 2
    assert margin == pytest.approx(Z * np.sqrt(1e6 * variance + (1e4 * case.error(mean)) ** 2), rel=5e-3)
    assert row["bounds"] == "prediction"


@each_case
@pytest.mark.parametrize("age", [0.0, 70.0])
def test_forecast_at_a_known_age(case, age):
    check_forecast(case, running([age]), lambda life: renewals(life, age)[0], renewals(case.life, age)[1])


@each_case
def test_forecast_under_minimal_repair(case):
    def mean(life):
        return np.log(life.sf(30) / life.sf(270))

    check_forecast(case, running([30.0]), mean, mean(case.life), repair="minimal")


@each_case
def test_forecast_at_an_unknown_age(case):
    item = running([5.0], age_known=False).life.forecast(case.fits(), horizon=100, per_item=True)
    life, whole = case.life, area(case.life, np.inf)
    expected = (np.nan, np.nan) if np.isinf(whole) else (area(life, 100) / whole, 100 * life.sf(0) / whole)
    assert item["probability", "expected_failures"].to_numpy()[0] == pytest.approx(expected, rel=1e-7, nan_ok=True)


@each_case
def test_the_plots_of_fits_draw(case):
    ax = case.fits().life.plot.replacement(planned_cost=1, failure_cost=5, ax=Figure().add_subplot())
    age, rate = ax.lines[0].get_xydata()[150]
    assert rate == pytest.approx((1 + 4 * case.life.cdf(age)) / area(case.life, age))
    assert case.fits().life.quantiles(p=[0.1, 0.5]).life.plot.intervals(ax=Figure().add_subplot()).lines


def test_a_location_scale_family_is_fitted_and_drawn():
    ages = stats.gumbel_l(200, 20).rvs(60, random_state=1)
    lives = pl.DataFrame({"time": ages.clip(max=210), "failed": ages < 210})
    mu, sigma = stats.gumbel_l.fit(
        stats.CensoredData.right_censored(lives["time"], ~lives["failed"]), loc=200, scale=20
    )
    fit, life = lives.life.mle(dist="gumbel", bounds="likelihood"), stats.gumbel_l(mu, sigma)
    expected = (mu, sigma, life.mean(), life.ppf(0.1))
    assert fit.select("mu", "sigma", "mttf", "b10").row(0) == pytest.approx(expected, rel=1e-5)
    matched = stats.gumbel_l(
        *pl.DataFrame({"time": ages}).life.moments(dist="gumbel", failed=True)["mu", "sigma"].row(0)
    )
    assert matched.stats() == pytest.approx((ages.mean(), ages.var()))
    age, failed = lives.life.plot.probability(dist="gumbel", ax=Figure().add_subplot()).lines[1].get_xydata().T
    assert failed == pytest.approx(life.cdf(age), rel=1e-4)
    assert lives.life.plot.likelihood(dist="gumbel", ax=Figure().add_subplot()).collections


@pytest.mark.parametrize("method", ["mle", "moments", "loglik", "plot.probability", "plot.likelihood"])
def test_any_other_family_is_refused_for_fitting(method):
    methods = pl.DataFrame({"time": [1.0, 2.0], "failed": True}).life
    with pytest.raises(lf.OptionError, match=r"dist='delayed_weibull' can't be fitted.*'threshold', can be typed"):
        attrgetter(method)(methods)(dist="delayed_weibull")


def test_families_share_a_table_and_each_gives_what_it_gives_alone():
    tables = [case.fits(g=index) for index, case in enumerate(CASES.values())]
    tables.append(pl.DataFrame({"g": [len(tables)], "dist": "exponential", "rate": 0.01}))
    lives = running(20.0, g=range(len(tables)))
    for decide in (
        lambda fits: fits.life.predict(at=90),
        lambda fits: fits.life.replacement(planned_cost=1, failure_cost=5),
        lambda fits: lives.join(fits.select("g"), on="g").life.forecast(fits, by="g", horizon=50),
    ):
        assert_frame_equal(decide(pl.concat(tables, how="diagonal_relaxed")), pl.concat(map(decide, tables)))


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"share": 1.5}, "'share' must hold a finite number above 0 and below 1"),
        # Each pair is possible, but not all three together.
        ({"cov_1_2": 0.018, "cov_1_3": 0.009, "cov_2_3": -0.0045}, "covariance matrix"),
    ],
)
def test_bad_parameters(columns, message):
    with pytest.raises(lf.DataError, match=message):
        CASES["defective"].fits(**columns).life.predict(at=1)


@pytest.mark.parametrize("dist", ["weibull", "lognormal", "loglogistic"])
def test_the_numerical_defaults_equal_the_closed_forms(dist):
    family = FAMILIES[dist]

    class Plain(Model):
        name, parameters = "plain", family.parameters

        def cumulative_hazard(self, age):
            return family(self.coordinates).cumulative_hazard(age)

    shapes = np.array([0.3, 1, 1.2, 3, 50])
    values = {"mu": 20.0, "sigma": 1 / shapes} if dist == "lognormal" else {"scale": 1e-3, "shape": shapes}
    fits = pl.concat(pl.DataFrame(values | {"repair": repair}) for repair in ("renew", "minimal"))
    closed, numerical = (
        fits.with_columns(dist=pl.lit(name)).life.replacement(planned_cost=1, failure_cost=30)
        for name in (dist, "plain")
    )
    for name in ("interval", "cost_rate", "run_to_failure_cost_rate"):
        assert numerical[name].to_numpy() == pytest.approx(closed[name].to_numpy(), rel=1e-7, abs=0, nan_ok=True)


def test_swapped_parameters_are_refused():
    with pytest.raises(TypeError, match="the location's and then"):
        type("Swapped", (LocationScale,), {"name": "swapped", "parameters": (SHAPE, SCALE)})
    assert "swapped" not in FAMILIES


@pytest.mark.parametrize(
    "parameters", [(Parameter("mu"), Parameter("sigma")), (SCALE, SHAPE), (Parameter("mu"),)], ids=str
)
def test_parameters_that_are_not_the_location_and_the_log_spread_are_refused(parameters):
    with pytest.raises(TypeError, match="the location's and then"):
        type("Odd", (LocationScale,), {"name": "odd", "age_axis": "linear", "parameters": parameters})


@pytest.mark.parametrize("name", ["A", "variance", "covariance"])
def test_a_parameters_name_that_would_be_misread_is_refused(name):
    with pytest.raises(TypeError, match=f"Rename the parameter '{name}'"):
        type("Odd", (Model,), {"name": "odd", "parameters": positive(name)})


def replacement_of(total, repair, planned_cost=1):
    """The advice for a family with this H of the age over its scale, at a scale of 100."""
    members = {"name": "by_hazard", "parameters": positive("scale")}
    type("ByHazard", (Model,), members | {"cumulative_hazard": lambda self, age: total(age / self.scale)})
    fits = pl.DataFrame({"dist": ["by_hazard"], "scale": 100.0, "repair": repair})
    return fits.life.replacement(planned_cost=planned_cost, failure_cost=5).row(0, named=True)


def test_a_hazard_that_is_nan_far_out_still_gets_its_interval():
    life = stats.invgauss(0.3, scale=100)
    best = optimize.minimize_scalar(lambda age: (1 + 4 * life.cdf(age)) / area(life, age), bounds=(1, 60))
    found = replacement_of(lambda age: -stats.invgauss.logsf(age, 0.3), "renew")
    assert found["interval"] == pytest.approx(best.x, rel=1e-5)
    assert found["run_to_failure_cost_rate"] == pytest.approx(5 / life.mean())


def test_underflow_is_not_taken_for_wear_out():
    # The hazard of mixed exponentials only falls, to that of the longer life.
    found = replacement_of(lambda age: -np.log(0.2 * np.exp(-10 * age) + 0.8 * np.exp(-age)), "minimal")
    assert (found["interval"], found["status"]) == (None, "ok")
    assert found["cost_rate"] == pytest.approx(5 / 100)


@pytest.mark.parametrize("shape", [0.9, 1.05, 3])
def test_a_hazard_that_levels_off_has_a_steady_cost(shape):
    # A gamma's hazard tends to 1 / scale.
    found = replacement_of(lambda age: -stats.gamma.logsf(age, shape), "minimal")
    assert found["run_to_failure_cost_rate"] == pytest.approx(5 / 100, rel=2e-4)


def test_an_interval_beyond_what_a_family_can_compute_is_not_said_never_to_pay():
    # With H = (t / scale)², the best interval has H = planned / failure = 2000, where this R has underflowed.
    found = replacement_of(lambda age: -np.log(np.exp(-(age**2))), "minimal", planned_cost=10_000)
    assert (found["interval"], found["status"]) == (None, "not_converged")


def test_a_parameter_of_some_rows_is_a_key_of_the_others():
    fits = pl.DataFrame({"dist": ["delayed_weibull", "weibull"], "shape": 2.0, "scale": 100.0, "threshold": 50.0})
    with pytest.warns(lf.LifeframeWarning, match=r"^\[ignored_parameter\].*'dist' must be 'delayed_weibull'"):
        result = fits.life.predict(at=150)
    assert result["threshold"].to_list() == [50, None]
    assert result["reliability"].to_list() == pytest.approx(np.exp([-2.25, -1]))


def test_the_empty_columns_of_another_family_are_no_keys():
    plain = pl.DataFrame({"dist": ["weibull"], "shape": 2.0, "scale": 100.0})
    both = pl.concat([plain, CASES["threshold"].fits()], how="diagonal")
    assert both.head(1).life.predict(at=9).equals(plain.life.predict(at=9))


@pytest.mark.parametrize("folder", ["decisions", "plots"])
def test_the_decisions_and_plots_know_no_family(folder):
    for file in (ROOT / "lifeframe" / folder).glob("*.py"):
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            assert getattr(node, "attr", None) not in ("standard", "location", "spread"), file
            assert getattr(node, "module", None) not in ("lifeframe.models.families", "lifeframe.models.location_scale")
