"""`ttt_curve()`: the scaled total-time-on-test plot."""

from __future__ import annotations

from typing import Unpack

import polars as pl

from lifeframe.errors import call
from lifeframe.frames import Table
from lifeframe.lives.checked import read_lives
from lifeframe.lives.columns import LifeColumns
from lifeframe.lives.gather import Arrays
from lifeframe.lives.risk_tables import Curves, curve_table, gather_aged
from lifeframe.numerics.risk import RiskTable
from lifeframe.numerics.scans import previous
from lifeframe.numerics.segments import Segments
from lifeframe.options import Names


def ttt_curve(table: Table, *, by: Names | None = None, **columns: Unpack[LifeColumns]) -> pl.DataFrame:
    """Give the points of the scaled total-time-on-test plot, which shows whether the hazard rises or falls.

    With T(t) the time that all units spent at risk up to age t, the i-th of r failures is at `fraction` i/r and
    `scaled_ttt` T(tᵢ) / T(tᵣ). A constant hazard follows the diagonal, with suspensions and late entry too.
    Wear-out lies above the diagonal, and early failures below it.

    It has the assumptions of `kaplan_meier`, and describes only the ages up to the last failure. To measure the
    wear-out use `mle`.

    Args:
        by: The columns to group by.
        **columns: Other names for the columns, as in `validate`.

    Returns:
        A row per group and distinct failure time: `time`, `fraction`, `scaled_ttt`, and the group's `skipped`.
        A group with no failures has one row, with a null `time`.

    Examples:
        >>> pl.DataFrame({"time": [1, 3]}).life.ttt_curve(failed=True).select("fraction", "scaled_ttt").rows()
        [(0.5, 0.5), (1.0, 1.0)]
    """
    lives = read_lives(table, columns, method="ttt_curve", by=by, intervals=call("turnbull"))
    return curve_table(lives, gather_aged(lives), _curves)


def _curves(segments: Segments, arrays: Arrays) -> Curves:
    risk = RiskTable.of(segments, arrays, entries=True)
    running = {
        "fraction": risk.scans.sum(risk.failures),
        "scaled_ttt": risk.scans.sum(risk.at_risk * (risk.time - previous(risk.segments, risk.time, 0))),
    }
    failed, rows = risk.segments.where(risk.failures > 0)
    scaled = {name: values[rows] / failed.spread(failed.max(values[rows])) for name, values in running.items()}
    return Curves(failed, {"time": risk.time[rows], **scaled})
