"""`turnbull()`: reliability from failures that are known only to lie between two ages."""

from __future__ import annotations

from typing import Unpack

import polars as pl

from lifeframe.frames import Table
from lifeframe.lives.checked import read_lives
from lifeframe.lives.columns import LifeColumns
from lifeframe.lives.gather import Arrays
from lifeframe.lives.result_columns import statuses
from lifeframe.lives.risk_tables import Curves, curve_table, gather_aged
from lifeframe.numerics.innermost import turnbull_curves
from lifeframe.numerics.segments import Segments
from lifeframe.options import Names


def turnbull(table: Table, *, by: Names | None = None, **columns: Unpack[LifeColumns]) -> pl.DataFrame:
    """Estimate reliability, without assuming a distribution, from failures known only to lie between two ages.

    It is the distribution that maximises Π P(last_ok < T ≤ time) for the failures and Π P(T > time) for the
    suspensions, each given survival to `entry`. Its probability lies in a few intervals, and the data don't say
    where within each. With exact failures it equals `kaplan_meier`.

    It assumes that inspections, suspensions and late entry say nothing about a unit's remaining life. It has
    no confidence limits: for those, or for a smooth curve, use `mle`.

    Args:
        by: The columns to group by.
        **columns: Other names for the columns, as in `validate`.

    Returns:
        A row per group and interval that holds probability: `last_ok` and `time` (equal for an exact age), the
        `probability` of failing between them, `reliability` at `time`, and the group's `skipped` and `status`.
        A group whose status isn't `ok` has one row, with a null `time`.

    Examples:
        >>> lives = pl.DataFrame({"last_ok": [0, 1, 4, None], "time": [2, 3, 5, 6], "failed": [1, 1, 1, 0]})
        >>> lives.life.turnbull().select("last_ok", "time", pl.col("probability").round(6)).rows()
        [(1.0, 2.0, 0.5), (4.0, 5.0, 0.25)]
    """
    lives = read_lives(table, columns, method="turnbull", by=by)
    return curve_table(lives, gather_aged(lives, ["last_ok"]), _curves)


def _curves(segments: Segments, arrays: Arrays) -> Curves:
    held, columns, converged, ends_early = turnbull_curves(segments, arrays)
    status = statuses(no_data=segments.sizes == 0, not_converged=~converged, no_failures=held.sizes == 0)
    held, rows = held.where(held.spread(converged) > 0)
    return Curves(held, {name: values[rows] for name, values in columns.items()}, ends_early, status)
