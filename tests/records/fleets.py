"""Simulated fleets whose assets may arrive and leave, with their true stays."""

import math

import numpy as np
import polars as pl

from tests.records.support import ORIGIN, day

SPAN = 1825
WINDOW = {"start": ORIGIN, "end": day(SPAN)}
LOG = {"asset": "asset", "date": "date", "failure": {"type": "CM"}}


def dates(days):
    return np.datetime64(ORIGIN, "us") + np.round(np.asarray(days, float) * 86_400).astype("timedelta64[s]")


def fleet(seed, assets, mtbf, *, moving=0.0, shape=1.0, services=0.0, least=10):
    """The log, and a register with each asset's true stay. `services` is the number of them for each failure."""
    rng, rows, stays = np.random.default_rng(seed), [], []
    while len(stays) < assets:
        since, until = 0, SPAN
        if rng.random() < moving:
            early, late = np.sort(rng.uniform(0, SPAN, 2))
            since, until = [(early, SPAN), (0, late), (early, late)][rng.integers(3)]
        lives = rng.weibull(shape, int(4 * SPAN / mtbf) + 60) * mtbf / math.gamma(1 + 1 / shape)
        failures = since - 10 * mtbf + lives.cumsum()
        failures = failures[(failures > since) & (failures < until)]
        visits = rng.uniform(since, until, rng.poisson(services * (until - since) / mtbf))
        if len(failures) + len(visits) >= least:
            rows += [(len(stays), at, kind) for kind, days in (("CM", failures), ("PM", visits)) for at in days]
            stays.append((since, until))
    asset, days, kind = zip(*rows, strict=True)
    since, until = zip(*stays, strict=True)
    register = pl.DataFrame({"asset": range(assets), "since": dates(since), "until": dates(until)})
    return pl.DataFrame({"asset": asset, "date": dates(days), "type": kind}), register


def mtbf(lives):
    return (lives["time"] - lives["entry"]).sum() / lives["failed"].sum()
