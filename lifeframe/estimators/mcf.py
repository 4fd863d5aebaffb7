"""`mcf()`: the mean cumulative number of failures per item."""

from __future__ import annotations

from typing import Unpack

import polars as pl

from lifeframe.frames import Table
from lifeframe.lives.columns import LifeColumns
from lifeframe.lives.gather import Arrays
from lifeframe.lives.items import read_items
from lifeframe.lives.risk_tables import Curves, curve_table
from lifeframe.numerics.recurrent import Histories, mean_cumulative
from lifeframe.numerics.risk import log_limits
from lifeframe.numerics.segments import Segments
from lifeframe.options import Confidence, Names


def mcf(
    table: Table,
    *,
    asset: Names,
    by: Names | None = None,
    confidence: float = 0.95,
    one_sided: bool = False,
    **columns: Unpack[LifeColumns],
) -> pl.DataFrame:
    """Estimate the mean number of failures per item by each age: the Nelson plot.

    M(t) = Σ d/n over the times up to t, where the n items under observation have d failures. A straight line
    is a constant rate, and one that bends upwards is deterioration. The variance is the robust one of Lawless
    and Nadeau, which lets items differ. The limits are M exp(± z σ / M), and null for a single item.

    With a `life` column, as from `records`, an item's clock is its first row's `entry` plus its time at risk
    since. Without one, `time` is already the item's age at each event, and the item is watched over each row's
    (`entry`, `time`], which may leave gaps: give it a suspension at the age when it was last seen. It assumes
    that gaps and the end of observation say nothing about an item's failures. To test for a bend use `trend`,
    and for units that fail only once use `kaplan_meier`.

    Args:
        asset: The column or columns that name an item. Include the component, where there is one.
        by: The columns to group by.
        confidence: The confidence level.
        one_sided: Whether each limit is a one-sided limit at that level.
        **columns: Other names for the columns, as in `validate`.

    Returns:
        A row per group and time at which an item fails or leaves: `time`, `at_risk`, `failures`, `mcf` with its
        limits, and `std_error`.

    Examples:
        >>> events = pl.DataFrame({"pump": ["a", "a", "a", "b"], "time": ["2", "5", "9*", "4*"]})
        >>> events.life.mcf(asset="pump").select("time", "at_risk", "mcf").rows()
        [(2.0, 2, 0.5), (4.0, 2, 0.5), (5.0, 1, 1.5), (9.0, 1, 1.5)]
    """
    level = Confidence.of(confidence, one_sided)
    items = read_items(table, columns, method="mcf", asset=asset, by=by)

    def curves(segments: Segments, arrays: Arrays) -> Curves:
        segments, found = mean_cumulative(Histories.of(segments, arrays))
        limits = log_limits("mcf", found.pop("mcf"), found.pop("variance"), level.z)
        return Curves(segments, found | limits)

    return curve_table(items.lives, items.gathered, curves, level.columns("robust"))
