"""Simulated lives with covariates, and a likelihood written with SciPy's distributions to check ours by."""

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from scipy import stats

import lifeframe as lf

DISTS = ("weibull", "exponential", "lognormal", "normal", "loglogistic")
COVARIATES = ["load", "make"]


def fleet(size=150, seed=1, *, late=False):
    """Weibull lives of shape 2, which shorten with `load`. Make A is the commonest."""
    random = np.random.default_rng(seed)
    load, make = random.integers(1, 6, size) * 1.0, random.choice(["A", "A", "A", "B", "C"], size)
    life = np.exp(5.2 - 0.2 * load + 0.4 * (make == "B")) * random.weibull(2, size)
    end = random.uniform(40, 250, size)
    time = np.minimum(life, end)
    lives = pl.DataFrame({"time": time, "failed": life < end, "load": load, "make": make})
    lives = lives.with_columns(site=random.choice(["north", "south"], size), asset=np.arange(size) // 2)
    return lives.with_columns(entry=time * random.uniform(-0.8, 0.6, size).clip(0)) if late else lives


def loglik(lives, dist, location, spread):
    law = {
        "weibull": lambda: stats.weibull_min(1 / spread, scale=np.exp(location)),
        "exponential": lambda: stats.expon(scale=np.exp(location)),
        "lognormal": lambda: stats.lognorm(spread, scale=np.exp(location)),
        "normal": lambda: stats.norm(location, spread),
        "loglogistic": lambda: stats.fisk(1 / spread, scale=np.exp(location)),
    }[dist]()
    time, failed, entry, last_ok = (lives[name].to_numpy() for name in ("time", "failed", "entry", "last_ok"))
    failing = np.where(np.isnan(last_ok), law.pdf(time), law.sf(last_ok) - law.sf(time))
    return np.log(np.where(failed, failing, law.sf(time)) / np.where(entry > 0, law.sf(entry), 1))


def same(one, other, ignore=()):
    assert_frame_equal(one.drop(ignore), other.drop(ignore), check_dtypes=False, rel_tol=1e-6, abs_tol=1e-9)


def warns(code, text=""):
    return pytest.warns(lf.LifeframeWarning, match=rf"^\[{code}\].*{text}")


def statuses(effects):
    return dict(effects["term", "status"].rows())


def derivatives(function, at, step=1e-4):
    """Central differences, along the last axis."""
    return np.stack([(function(at + move) - function(at - move)) / (2 * step) for move in np.eye(len(at)) * step], -1)
