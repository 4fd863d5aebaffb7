"""`doubtful_originals`, on simulated fleets."""

import warnings

import numpy as np
import polars as pl
import pytest

import lifeframe as lf
from benchmarks.from_new import fleet, originals


def test_hidden_failures_are_noticed(kind):
    log, arguments = fleet(1, hidden=True, oldest=6)
    with pytest.warns(lf.LifeframeWarning, match=r"\[doubtful_originals\].* of 50 items .*leave out original="):
        kind.call(log, "records", **arguments, original=True)


def test_ages_that_later_lives_do_reach_are_judged_by_their_rate():
    log, arguments = fleet(1, items=1000, hidden=True, oldest=2)
    with pytest.warns(lf.LifeframeWarning, match=r"\[doubtful_originals\].* outlasted"):
        log.life.records(**arguments, original=True)


@pytest.mark.parametrize("fault", [{}, {"shape": 1}, {"shape": 0.7}, {"bad": 0.1}, {"botched": 0.2}])
@pytest.mark.parametrize("items", [20, 1000])
def test_true_ages_pass(items, fault):
    assert not originals(2, items=items, oldest=6, **fault)["warned"]


def test_nothing_is_checked_where_earlier_failures_change_no_age():
    log, arguments = fleet(1, hidden=True, oldest=6)
    log.life.records(**arguments)
    log.life.records(**arguments, original=True, repair="minimal")


def test_many_later_lives_do_not_outvote_a_true_original():
    """Simulated: 60 pumps that were installed two days before the log, and fail at random 30 times each."""
    rng, born = np.random.default_rng(1), np.datetime64("2015-01-01", "us")
    minutes = rng.integers(2 * 1440, 5_000_000, 1800).astype("timedelta64[m]")
    log = pl.DataFrame({"pump": np.arange(1800) % 60, "date": born + minutes})
    register = pl.DataFrame({"pump": range(60), "installed": np.full(60, born)})
    rules = {"asset": "pump", "date": "date", "failure": True, "assets": register, "installed": "installed"}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        log.life.records(**rules, original=True)
    assert [warning.message.code for warning in caught] == []
