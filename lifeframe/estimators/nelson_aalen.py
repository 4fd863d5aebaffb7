"""`nelson_aalen()`: the cumulative hazard."""

from __future__ import annotations

from typing import Unpack

import polars as pl

from lifeframe.errors import call
from lifeframe.frames import Table
from lifeframe.lives.checked import read_lives
from lifeframe.lives.columns import LifeColumns
from lifeframe.lives.gather import Arrays
from lifeframe.lives.risk_tables import Curves, curve_table, gather_aged
from lifeframe.numerics.risk import RiskTable, log_limits
from lifeframe.numerics.segments import Segments
from lifeframe.options import Confidence, Names


def nelson_aalen(
    table: Table,
    *,
    by: Names | None = None,
    confidence: float = 0.95,
    one_sided: bool = False,
    **columns: Unpack[LifeColumns],
) -> pl.DataFrame:
    """Estimate the cumulative hazard at each age without assuming a distribution.

    H(t) = Σ d/n over the ages up to and including t, where d of the n units at risk fail. Its variance is
    Σ d/n², and the limits are H exp(± z σ / H). The slope of H is the hazard: a curve that bends upwards is
    wear-out.

    It has the assumptions of `kaplan_meier`, and copes better with few units at risk at early ages. For an
    item's repeated failures use `mcf`, whose limits allow for differences between the items.

    Args:
        by: The columns to group by.
        confidence: The confidence level.
        one_sided: Whether each limit is a one-sided limit at that level.
        **columns: Other names for the columns, as in `validate`.

    Returns:
        A row per group and distinct time: `time`, `at_risk`, `failures`, `cumulative_hazard` with its limits,
        `std_error`, and the group's `skipped`.

    Examples:
        >>> lives = pl.DataFrame({"time": [4, 5, 7, 8], "failed": [True, False, True, False]})
        >>> lives.life.nelson_aalen()["cumulative_hazard"].to_list()
        [0.25, 0.25, 0.75, 0.75]
    """
    level = Confidence.of(confidence, one_sided)
    lives = read_lives(table, columns, method="nelson_aalen", by=by, intervals=call("turnbull"))

    def curves(segments: Segments, arrays: Arrays) -> Curves:
        risk = RiskTable.of(segments, arrays)
        step = risk.failures / risk.at_risk
        hazard = log_limits("cumulative_hazard", risk.scans.sum(step), risk.scans.sum(step / risk.at_risk), level.z)
        return Curves(risk.segments, {"time": risk.time, "at_risk": risk.at_risk, "failures": risk.failures, **hazard})

    return curve_table(lives, gather_aged(lives), curves, level.columns("log"))
