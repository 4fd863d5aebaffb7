"""The plots that rank items or groups: the Pareto chart and the jack-knife diagram."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Literal, Unpack

import numpy as np
import polars as pl

from lifeframe import options
from lifeframe.errors import DataError, OptionError, arg, call, counted
from lifeframe.frames import Table
from lifeframe.lives.columns import LifeColumns
from lifeframe.lives.dated import downtime_unit
from lifeframe.lives.item_totals import item_totals, read_by_item
from lifeframe.lives.result_columns import floats
from lifeframe.options import Names
from lifeframe.plots.canvas import COLOURS, GREY, Canvas, age_label, number_axis
from lifeframe.plots.groups import how_many, label

if TYPE_CHECKING:
    from matplotlib.axes import Axes

col = pl.col

Total = Literal["failures", "downtime", "failure_cost"]
_TITLES: dict[Total, str] = {"failures": "Failures", "downtime": "Downtime", "failure_cost": "Cost of failures"}


def missing_amount(value: str) -> DataError:
    """The error for lives that have no cost, or no downtime, to draw."""
    needs = arg("cost") if value == "failure_cost" else f"{arg('restored')} or {arg('downtime')}"
    return DataError(f"These lives give no {value}. It needs {needs} in {call('records')}.")


def _totals(
    table: Table, columns: LifeColumns, plot: str, asset: Names | None, by: Names | None, needs: Total
) -> tuple[pl.DataFrame, list[str], str | None]:
    """The totals of each item or group, its private keys, and the unit of downtime."""
    # Only failures are counted here, so the mode or a year is a fair key, and none is read as `by`.
    names = [
        table.find(name, word) for word, given in (("by", by), ("asset", asset)) for name in options.names(word, given)
    ]
    if not names:
        raise OptionError(f"{call(f'plot.{plot}')} needs what to rank: name it with {arg('asset')} or {arg('by')}.")
    lives, _ = read_by_item(table, columns, method=f"plot.{plot}", asset=list(dict.fromkeys(names)), by=None)
    totals = lives.keys.aggregate(lives.frame, item_totals(lives))
    if totals[needs].has_nulls():
        raise missing_amount(needs)
    return totals, lives.keys.private, downtime_unit(lives) or columns.get("unit")


def pareto(
    table: Table,
    *,
    asset: Names | None = None,
    by: Names | None = None,
    value: Total = "failures",
    max_groups: int = 20,
    ax: Axes | None = None,
    **columns: Unpack[LifeColumns],
) -> Axes:
    """Draw a Pareto chart: the items, groups or modes with the most failures, and their running share of all.

    There is a bar for each combination of `by` and `asset`. `value` may also be `"downtime"` or `"failure_cost"`.
    Some item must come first, so ask `bad_actors()` whether it is worse than chance explains.
    """
    most, value = how_many(max_groups), options.choice("value", value, _TITLES)
    totals, keys, unit = _totals(table, columns, "pareto", asset, by, value)
    ranked = totals.filter(col(value) > 0).sort(value, descending=True, maintain_order=True)
    top = ranked.head(most)
    (heights,) = floats(top, value)
    canvas = Canvas.of(ax, height=1.4 + 0.24 * max(top.height, 4))
    bars = canvas.ax.barh(np.arange(top.height), heights, color=COLOURS[0], height=0.7)
    shares = [f"{share:.0%}" if share >= 0.095 else f"{share:.1%}" for share in heights.cumsum() / ranked[value].sum()]
    canvas.ax.bar_label(bars, shares, padding=4, color=GREY, fontsize="small")
    canvas.rows([label(row) for row in top.select(keys).rows()])
    canvas.ax.set_xlim(0, 1.1 * heights.max(initial=0) or 1)
    number_axis(canvas.ax, "x")
    left_out = f"The top {top.height:,} of {totals.height:,}." if top.height < ranked.height else ""
    reading = "Beside each bar: the running share of the total." if top.height else "There is nothing to rank."
    return canvas.finish(
        age_label(unit if value == "downtime" else None, _TITLES[value]), "", left_out, reading, grid="x"
    )


def jackknife(
    table: Table,
    *,
    asset: Names | None = None,
    by: Names | None = None,
    max_groups: int = 8,
    ax: Axes | None = None,
    **columns: Unpack[LifeColumns],
) -> Axes:
    """Draw the jack-knife diagram: the failures of each item, group or mode against its mean downtime.

    The two averages divide it. To the right are chronic faults, which need better reliability. At the top are acute
    ones, which need quicker repairs. Points on the diagonal have the average total downtime. Every point is drawn,
    and the `max_groups` with the most downtime are named.
    """
    most = how_many(max_groups)
    totals, keys, unit = _totals(table, columns, "jackknife", asset, by, "downtime")
    failed = totals.filter(col("failures") > 0).with_columns(mttr=col("downtime") / col("repairs"))
    points = failed.filter(col("downtime") > 0).sort(
        col("failures") * col("mttr"), descending=True, maintain_order=True
    )
    failures, mttr = floats(points, "failures", "mttr")
    canvas, top = Canvas.of(ax), points.head(most)
    plot = canvas.ax
    plot.plot(failures[most:], mttr[most:], "o", color=COLOURS[0], markersize=3.5, alpha=0.4)
    for rank, row in enumerate(top.select(keys).rows()):
        plot.plot(failures[rank], mttr[rank], "o", color=COLOURS[1], markersize=11, zorder=3 + 1 / (rank + 1))
        number: dict[str, Any] = {"ha": "center", "va": "center_baseline", "zorder": 3 + 1 / (rank + 0.9)}
        plot.text(failures[rank], mttr[rank], str(rank + 1), color="white", fontsize="x-small", **number)
        canvas.name(label(row), marker=f"${rank + 1}$", color=COLOURS[1], linestyle="", markersize=7)
    if points.height:
        plot.set(xscale="log", yscale="log", xlim=(failures.min() / 1.5, failures.max() * 1.5))
        plot.set_ylim(mttr.min() / 1.5, mttr.max() * 1.8)
        usual = failed.select(col("failures").mean(), col("downtime").sum() / col("repairs").sum()).row(0)
        line: dict[str, Any] = {"color": GREY, "linewidth": 0.9}
        plot.axvline(usual[0], **line)
        plot.axhline(usual[1], **line)
        edges = np.array(plot.get_xlim())
        plot.plot(edges, usual[0] * usual[1] / edges, linestyle=":", **line)
        for text, x, y in (("Acute", 0.01, 0.96), ("Acute and chronic", 0.99, 0.96), ("Chronic", 0.99, 0.02)):
            plot.text(x, y, text, transform=plot.transAxes, ha="right" if x > 0.5 else "left", color=GREY)
    number_axis(plot, "x", log=points.height > 0)
    number_axis(plot, "y", log=points.height > 0)
    hidden = failed.height - points.height
    left_out = f"Not drawn: {counted(hidden, 'point')} with no downtime." if hidden else ""
    reading = (
        "Lines: the averages. Dotted: the average total downtime." if points.height else "There is nothing to draw."
    )
    return canvas.finish("Failures", age_label(unit, "Mean downtime"), reading, left_out)
