"""`availability(bounds="lognormal")`, against the manual's formulas with SciPy's quantiles, and by simulation."""

import math

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from scipy import stats

import lifeframe as lf
from benchmarks import rates_coverage
from benchmarks.unlike_fleets import repairs
from tests.support import shared


def of(*downtimes):
    return pl.DataFrame({"time": 100.0, "failed": True, "downtime": pl.Series(downtimes, dtype=pl.Float64)})


def test_worked_limits(kind):
    """The logarithms 0, 2, 4, 6 and 8 have the mean 4 and the variance 10."""
    downtimes = np.exp([0, 2, 4, 6, 8])
    row = kind.call(of(*downtimes), "availability", bounds="lognormal", confidence=0.8).row(0, named=True)
    mttr = downtimes.mean()
    upper = 9 + math.sqrt(stats.norm.ppf(0.9) ** 2 * 2 + 25 * (4 / stats.chi2.ppf(0.1, 4) - 1) ** 2)
    below = stats.t.ppf(0.9, 4) * stats.sem(downtimes) / mttr
    assert (row["mttr"], row["bounds"]) == (pytest.approx(mttr), "lognormal")
    assert row["mttr_upper"] == pytest.approx(math.exp(upper))
    assert row["mttr_lower"] == pytest.approx(mttr * math.exp(-below))
    assert row["repair_rate_lower"] == pytest.approx(1 / row["mttr_upper"])
    worse = math.hypot(upper - math.log(mttr), math.log(stats.chi2.ppf(0.9, 12) / 10))
    assert row["availability_lower"] == pytest.approx(1 / (1 + mttr / 100 * math.exp(worse)))


@pytest.mark.parametrize("downtimes", [(), (None,), (3,), (0, 0), (0, 0, 3), (0.1,) * 7, (0, 2, 2, None)])
@pytest.mark.parametrize("count", [1, 1.5])
@pytest.mark.parametrize("by", [None, "g"])
def test_with_no_scatter_to_see_the_limits_stay_exponential(downtimes, count, by):
    life = of(*downtimes).with_columns(count=count, g=0).life
    assert_frame_equal(life.availability(by=by, bounds="lognormal"), life.availability(by=by))


def test_planned_downtime_is_left_out():
    planned = pl.concat([of(1, 2, 30), of(500).with_columns(failed=False, time=0.0)])
    assert_frame_equal(*(lives.life.availability(bounds="lognormal") for lives in (planned, of(1, 2, 30))))


def test_an_unknown_kind_of_limits():
    with pytest.raises(lf.OptionError, match="'exponential', 'lognormal'"):
        of(1).life.availability(bounds="wald")


def check_coverage(downtimes, expected):
    life = repairs(np.random.default_rng(expected), downtimes, 3000, expected).life
    plain, wide = (life.availability(by="group", bounds=bounds) for bounds in ("exponential", "lognormal"))
    assert int(rates_coverage.covered([wide], "availability", 10 / 11)) >= 92
    assert_frame_equal(*(result.select("mttr", "availability", "status") for result in (plain, wide)))
    for name in ("mttr", "availability"):
        assert (wide[f"{name}_lower"] <= plain[f"{name}_lower"]).all()
        assert (wide[f"{name}_upper"] >= plain[f"{name}_upper"]).all()


@pytest.mark.parametrize("name", [name for name in rates_coverage.DOWNTIMES if "waits" not in name])
@pytest.mark.parametrize("expected", [5, 50])
def test_coverage(name, expected):
    check_coverage(rates_coverage.DOWNTIMES[name], expected)


def test_coverage_of_real_outages():
    (downtimes,) = rates_coverage.elevators(shared("data/elevators").parent).values()
    check_coverage(downtimes, 200)
