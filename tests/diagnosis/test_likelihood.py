"""The shape, against likelihoods that are written out here, with each item's multiplier integrated numerically."""

import numpy as np
import polars as pl
import pytest
from scipy import integrate, optimize, special, stats

import lifeframe as lf
from tests.diagnosis.support import plant

# Nodes in ln z for the trapezium rule.
LOG_Z = np.linspace(-30, 6, 1500)


def loglik(lives, shape, scale, variance, *, equilibrium=False, step=None):
    z, total = np.exp(LOG_Z), 0.0
    prior = stats.gamma(1 / variance, scale=variance).logpdf(z) + LOG_Z
    for item in lives.partition_by("item"):
        terms, scales = prior.copy(), scale * z ** (-1 / shape)
        for time, failed, known in item.select("time", "failed", "age_known").rows():
            hazard = (time / scales) ** shape
            if known and step:
                first, last, end = (((age + step / 2) / scales) ** shape for age in (0, time - step, time))
                terms += first + (np.log(-np.expm1(last - end)) - last if failed else -end) if time else 0
            elif known:
                terms += failed * np.log(shape / time * hazard) - hazard
            elif equilibrium and failed:
                terms += -hazard - np.log(scales * special.gamma(1 + 1 / shape))
            elif equilibrium:
                terms += np.log(special.gammaincc(1 / shape, hazard) + 1e-300)
        total += special.logsumexp(terms) + np.log(LOG_Z[1] - LOG_Z[0])
    return total - equilibrium * np.log(shape) ** 2 / 2


def best_shape(lives, start, **options):
    found = optimize.minimize(
        lambda x: -loglik(lives, *np.exp(x), **options),
        np.log(start),
        method="Nelder-Mead",
        options={"xatol": 1e-3, "fatol": 1e-5},
    )
    return np.exp(found.x[0])


def unlike_items(seed, items, mean_life):
    """Simulated: Weibull lives of shape 2, with a gamma multiplier of variance 1/2, over 12 units of time."""
    rng, rows = np.random.default_rng(seed), []
    for item in range(items):
        ends = np.cumsum(mean_life * rng.gamma(2, 0.5) ** -0.5 * rng.weibull(2, 400))
        seen = np.r_[100, ends[(ends > 100) & (ends < 112)], 112]
        rows += [(item, seen[at + 1] - seen[at], at < len(seen) - 2, at > 0, seen[at]) for at in range(len(seen) - 1)]
    return pl.DataFrame(rows, schema=["item", "time", "failed", "age_known", "day"], orient="row")


def test_unlike_items():
    lives = unlike_items(1, 14, 2.5)
    found = lives.life.diagnose(asset="item").row(0, named=True)
    assert found["basis"] == "renewal, a multiplier for each item"
    assert found["shape"] == pytest.approx(best_shape(lives, [2, 2.5, 0.5]), rel=2e-3)


def test_unlike_items_on_whole_dates():
    lives = unlike_items(2, 14, 2.5).with_columns(pl.col("time").mul(2).ceil() / 2)
    found = lives.life.diagnose(asset="item", resolution=0.5).row(0, named=True)
    assert found["basis"] == "renewal, a multiplier for each item"
    # The intervals' terms are a close bound, and not exact.
    assert found["shape"] == pytest.approx(best_shape(lives, [2, 2.5, 0.5], step=0.5), rel=0.01)


def test_unknown_ages_in_equilibrium():
    def date(days):
        return pl.datetime(2020, 1, 1) + pl.duration(microseconds=(days * 86_400e6).cast(pl.Int64))

    lives = unlike_items(4, 60, 10).with_columns(
        life=1,
        start=date(pl.col("day")),
        stop=date(pl.col("day") + pl.col("time")),
        installed_on=pl.datetime(2020, 1, 1),
    )
    found = lives.life.diagnose(asset="item").row(0, named=True)
    assert found["basis"] == "renewal, a multiplier for each item, unknown ages in equilibrium"
    assert found["fitted_failures"] == lives["failed"].sum()
    assert found["shape"] == pytest.approx(best_shape(lives, [2, 11, 0.5], equilibrium=True), rel=5e-3)


@pytest.mark.parametrize("resolution", [None, 0.05])
def test_one_item_has_the_plain_fit(resolution):
    lives = plant("wear, one item")
    found, fit = (
        lives.life.diagnose(asset="item", by="group", resolution=resolution),
        lives.life.mle(by="group", resolution=resolution),
    )
    assert found["basis"].to_list() == ["renewal"] * 40
    for name in ("shape", "scale", "var_location", "var_log_spread"):
        assert found[name].to_numpy() == pytest.approx(fit[name].to_numpy(), rel=2e-3)


def test_the_limits_are_those_of_the_signed_root_less_its_lean():
    times = pl.DataFrame({"time": [3.0, 4.5, 5.1, 6.0, 7.7, 8.2, 9.9], "failed": True, "item": 1})
    found, t = times.life.diagnose(asset="item").row(0, named=True), times["time"].to_numpy()

    def profile(shape):
        return stats.weibull_min(shape, scale=np.mean(t**shape) ** (1 / shape)).logpdf(t).sum()

    roots = [np.sqrt(2 * (profile(found["shape"]) - profile(found[end]))) for end in ("shape_lower", "shape_upper")]
    assert roots == pytest.approx([1.96 + 1.1 / np.sqrt(7), 1.96 - 0.75 / np.sqrt(7)], abs=0.005)


def test_the_rework_family_against_quadrature():
    def reliability(age):
        return np.exp(-((age / 100) ** 3)) * 0.8 ** (1 - np.exp(-age / 4))

    def cost(age):
        return (6 - 5 * reliability(age)) / integrate.quad(reliability, 0, age, points=[4, 20])[0]

    fit = pl.DataFrame([{"dist": "weibull_rework", "shape": 3, "scale": 100, "rework_share": 0.2, "rework_time": 4}])
    best = optimize.minimize_scalar(cost, bounds=(30, 200), options={"xatol": 1e-6})
    plan = lf.life(fit).replacement(planned_cost=1, failure_cost=6).row(0, named=True)
    assert (plan["interval"], plan["saving"]) == pytest.approx((best.x, 1 - best.fun / cost(400)), rel=1e-5)
    assert fit.life.predict(at=10)["reliability"].item() == pytest.approx(reliability(10))
