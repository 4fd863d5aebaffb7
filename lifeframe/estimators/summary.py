"""`summary()`: each group's counts, median life and restricted mean life."""

from __future__ import annotations

from typing import Unpack

import numpy as np
import polars as pl

from lifeframe.errors import call
from lifeframe.frames import Table
from lifeframe.lives.checked import read_lives
from lifeframe.lives.columns import LifeColumns
from lifeframe.lives.gather import Arrays
from lifeframe.lives.result_columns import counts, series, statuses
from lifeframe.lives.risk_tables import gather_aged, warn_of_early_ends
from lifeframe.numerics.risk import RiskTable, reliability_limits
from lifeframe.numerics.scans import previous
from lifeframe.numerics.segments import Segments
from lifeframe.options import Confidence, Names

# 5/6 × 4/5 × 3/4 is a hair above one half in floating point.
HALF = 0.5 + 1e-11
ESTIMATES = ("ttt", "median", "median_lower", "median_upper", "restricted_mean")


def summary(
    table: Table,
    *,
    by: Names | None = None,
    confidence: float = 0.95,
    one_sided: bool = False,
    **columns: Unpack[LifeColumns],
) -> pl.DataFrame:
    """Count each group's lives, and give their median and restricted mean without assuming a distribution.

    The median is the first time at which the Kaplan-Meier reliability is 0.5 or less. Its limits are the first
    times at which the curve's log-log limits are. Each is null where that never happens. `restricted_mean` is
    the area under the curve up to the group's last time: it is less than the MTTF while reliability is still
    above 0 there, and can't be compared between groups that were watched to different ages.

    It has the assumptions of `kaplan_meier`. For an MTTF use `mle` or `ttt_bounds`.

    Args:
        by: The columns to group by.
        confidence: The confidence level.
        one_sided: Whether each limit is a one-sided limit at that level.
        **columns: Other names for the columns, as in `validate`.

    Returns:
        A row per group: `n`, `failures`, `censored`, `skipped`, `ttt` (of the lives used), `median` with its
        limits, `restricted_mean` and `status`.

    Examples:
        >>> lives = pl.DataFrame({"time": [4, 5, 7, 8], "failed": [True, False, True, False]})
        >>> lives.life.summary().select("n", "failures", "median", "restricted_mean").rows()
        [(4, 2, 7.0, 6.625)]
    """
    level = Confidence.of(confidence, one_sided)
    lives = read_lives(table, columns, method="summary", by=by, intervals=call("turnbull"))
    gathered = gather_aged(lives)
    found = gathered.map(lambda segments, arrays: _summary(segments, arrays, level.z))
    result = [
        *counts(found, lives.count_type, "n", "failures", "censored"),
        gathered.groups["skipped"],
        *series({name: found[name] for name in ESTIMATES}),
        statuses(no_data=found["n"] == 0, no_failures=found["failures"] == 0),
    ]
    groups = pl.DataFrame([*gathered.groups.select(lives.keys.private), *result])
    finished = lives.keys.finish(groups.with_columns(level.columns("log-log")))
    warn_of_early_ends(lives.keys, groups, found["ends_early"])
    return finished


def _summary(segments: Segments, arrays: Arrays, z: float) -> Arrays:
    risk = RiskTable.of(segments, arrays)
    rows = risk.segments
    curve = reliability_limits(risk.reliability(), risk.greenwood(), z, "log-log")
    failures, censored = rows.sum(risk.failures), rows.sum(risk.censored)
    area = rows.sum(previous(rows, curve["reliability"], 1) * (risk.time - previous(rows, risk.time, 0)))
    return {
        "n": failures + censored,
        "failures": failures,
        "censored": censored,
        "ttt": segments.sum((arrays["time"] - arrays.get("entry", 0.0)) * arrays.get("count", 1.0)),
        **{
            f"median{end}": rows.min(np.where(curve[f"reliability{end}"] <= HALF, risk.time, np.inf))
            for end in ("", "_lower", "_upper")
        },
        "restricted_mean": np.where(rows.sizes > 0, area, np.nan),
        "ends_early": risk.ends_early(),
    }
