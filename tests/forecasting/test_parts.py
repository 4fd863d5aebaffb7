"""The counts by age and the limits, against closed forms, simulation and scipy."""

import numpy as np
import pytest
from scipy import stats

from lifeframe.decisions.counts import narrowest_limits
from lifeframe.forecasting.aged_counts import Curves, counts_from


def counts(failing, renewing, renews, age, span):
    """Each curve is a Weibull's shape and scale."""
    curves = [Curves(*np.array([[shape, scale, 1, 0, 0]], float).T) for shape, scale in (failing, renewing)]
    with np.errstate(all="ignore"):
        found = counts_from(*curves, np.array([renews]), np.array([0]), np.array([[age]]), span, np.ones(1), True)
    return found.ravel()


def test_a_constant_rate_gives_a_poisson_count():
    assert counts((1, 2), (3, 1), True, 0.7, 1.5) == pytest.approx([0.75, 0.75, 1], rel=0.01)


def test_minimal_repair_gives_the_rise_of_the_cumulative_hazard():
    assert counts((2, 1), (1, 1e12), False, 1.0, 2.0) == pytest.approx([8, 8, 1], rel=1e-6)


@pytest.mark.parametrize(("shape", "age"), [(2.5, 0.0), (2.5, 0.9), (0.7, 0.3)])
def test_failures_and_planned_renewals_together(shape, age):
    rng, size = np.random.default_rng(1), 200_000
    clock, count = np.zeros(size), np.zeros(size)
    for start in [age] + [0] * 25:
        fails = (start**shape + rng.exponential(size=size)) ** (1 / shape) - start
        renews = 1.2 * ((start / 1.2) ** 8 + rng.exponential(size=size)) ** (1 / 8) - start
        clock += np.minimum(fails, renews)
        count += (fails < renews) & (clock <= 1.5)
    expected = [count.mean(), -np.log(np.mean(count == 0)), count.var() / count.mean()]
    assert counts((shape, 1), (8, 1.2), True, age, 1.5) == pytest.approx(expected, rel=0.03)


def test_the_narrowest_limits_still_hold_their_share():
    mean = np.geomspace(0.05, 500, 300)
    law = stats.nbinom(2 * mean, 1 / 1.5)
    lower, upper = narrowest_limits(mean, 1.5 * mean, 0.05)
    assert (law.cdf(upper) - law.cdf(lower - 1) >= 0.9).all()
    assert set((law.ppf(0.95) - upper) + (lower - law.ppf(0.05))) == {0, 1}
