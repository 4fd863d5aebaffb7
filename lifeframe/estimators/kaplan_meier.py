"""`kaplan_meier()`: the product-limit estimate of reliability."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal, Unpack

import numpy as np
import polars as pl

from lifeframe import options
from lifeframe.errors import call
from lifeframe.frames import Table
from lifeframe.lives.checked import read_lives
from lifeframe.lives.columns import LifeColumns
from lifeframe.lives.gather import Arrays
from lifeframe.lives.risk_tables import Curves, curve_table, gather_aged
from lifeframe.numerics.risk import RiskTable, reliability_limits
from lifeframe.numerics.scans import owners, totals
from lifeframe.numerics.segments import Floats, Ints, Segments
from lifeframe.numerics.ties import NEAR, split_pairs
from lifeframe.options import Confidence, Names

BOUNDS = ("log-log", "log", "plain")


def kaplan_meier(
    table: Table,
    *,
    by: Names | None = None,
    bounds: Literal["log-log", "log", "plain"] = "log-log",
    at: float | Sequence[float] | None = None,
    modes: str | None = None,
    confidence: float = 0.95,
    one_sided: bool = False,
    **columns: Unpack[LifeColumns],
) -> pl.DataFrame:
    """Estimate reliability at each age without assuming a distribution.

    R(t) = Π (1 − d/n) over the ages up to and including t, where d of the n units at risk fail. At a tie,
    failures come before suspensions. The variance is Greenwood's, R² Σ d / (n (n − d)), and the limits are
    pointwise. They are 1 before the first failure, and null once reliability is 0.

    It assumes that being suspended, or entering late, says nothing about a unit's remaining life. Lives of
    unknown age or with no time at risk are `skipped`. For failures found at inspections use `turnbull`, for
    repeated failures of one item use `mcf`, and to look beyond the oldest unit use `mle`.

    Args:
        by: The columns to group by.
        bounds: The scale on which the limits are symmetric: ln(−ln R), ln R, or R itself.
        at: Ages at which to read the curve. `failures` and `censored` then count since the age before.
            Reliability is null beyond a group's last observed age, unless it had reached 0.
        modes: The column of failure modes, for a curve per mode. The other modes count as suspensions.
        confidence: The confidence level.
        one_sided: Whether each limit is a one-sided limit at that level.
        **columns: Other names for the columns, as in `validate`.

    Returns:
        A row per group and distinct time: `time`, `at_risk`, `failures`, `censored`, `reliability` with its
        limits, `std_error`, and the group's `skipped`. A group whose lives are all skipped has one row, with
        a null `time`.

    Examples:
        >>> lives = pl.DataFrame({"time": [4, 5, 7, 8], "failed": [True, False, True, False]})
        >>> lives.life.kaplan_meier().select("time", "at_risk", "reliability").rows()
        [(4.0, 4, 0.75), (5.0, 3, 0.75), (7.0, 2, 0.375), (8.0, 1, 0.375)]
    """
    level = Confidence.of(confidence, one_sided)
    scale = options.choice("bounds", bounds, BOUNDS)
    asked = None if at is None else np.unique(options.number_list("at", at, at_least=0))
    lives = read_lives(table, columns, method="kaplan_meier", by=by, modes=modes, intervals=call("turnbull"))

    def curves(segments: Segments, arrays: Arrays) -> Curves:
        risk = RiskTable.of(segments, arrays, entries=asked is not None)
        reliability, variance = risk.reliability(), risk.greenwood()
        if asked is None:
            segments = risk.segments
            counts = {"time": risk.time, "at_risk": risk.at_risk, "failures": risk.failures, "censored": risk.censored}
        else:
            segments = Segments(np.full(len(segments), len(asked)))
            counts, reliability, variance = _read_at(asked, risk, reliability, variance)
        return Curves(segments, counts | reliability_limits(reliability, variance, level.z, scale), risk.ends_early())

    return curve_table(lives, gather_aged(lives), curves, level.columns(scale))


def _read_at(asked: Floats, risk: RiskTable, reliability: Floats, variance: Floats) -> tuple[Arrays, Floats, Floats]:
    """Each group's step function at the same ages, with the failures and suspensions since the age before."""
    groups, ages = len(risk.segments), len(asked)
    reached, place = _tied_to_asked(risk.time, asked)
    cell = owners(risk.segments) * (ages + 1) + place

    def since_previous(values: Floats) -> Floats:
        return totals(cell, values, groups * (ages + 1)).reshape(groups, ages + 1)[:, :ages]

    starts, ends = (np.repeat(edge, ages) for edge in (risk.segments.starts, risk.segments.ends))
    passed = since_previous(np.ones(len(cell))).cumsum(axis=1).ravel().astype(np.intp)
    time = np.tile(asked, groups)
    # The position −1 is an added row, for the ages before a group's first row or after its last.
    latest = np.where(passed > 0, starts + passed - 1, -1)
    coming = starts + passed - (np.append(reached, np.nan)[latest] == time)
    observed = coming < ends
    counts = {
        "time": time,
        "at_risk": np.append(risk.at_risk, 0)[np.where(observed, coming, -1)],
        "failures": since_previous(risk.failures).ravel(),
        "censored": since_previous(risk.censored).ravel(),
    }
    reliability = np.append(reliability, 1.0)[latest]
    return counts, np.where(observed | (reliability == 0), reliability, np.nan), np.append(variance, 0.0)[latest]


def _tied_to_asked(time: Floats, asked: Floats) -> tuple[Floats, Ints]:
    """The ages, where one that ties with an age that was asked for is that age, and their places among those."""
    place = np.searchsorted(asked * (1 + NEAR), time)
    near = np.flatnonzero(time >= np.append(asked * (1 - NEAR), np.inf)[place])
    if len(split := near[split_pairs(time[near], asked[place[near]])]):
        time = time.copy()
        time[split] = asked[place[split]]
    place[near] = np.searchsorted(asked, time[near])
    return time, place
