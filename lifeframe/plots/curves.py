"""The plots that assume no distribution: Kaplan-Meier, the scaled TTT plot and the Nelson plot."""

from __future__ import annotations

from typing import TYPE_CHECKING, Unpack

import numpy as np
import polars as pl

from lifeframe import options
from lifeframe.estimators import kaplan_meier as product_limit
from lifeframe.estimators import mcf as mean_cumulative
from lifeframe.estimators.ttt_curve import ttt_curve
from lifeframe.frames import Table
from lifeframe.lives.columns import LifeColumns
from lifeframe.lives.result_columns import floats
from lifeframe.options import Confidence, Names
from lifeframe.plots.canvas import GREY, Canvas, Style, age_label, limits_note, number_axis, visible
from lifeframe.plots.groups import first_groups

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# More marks for suspensions than this would hide the curve.
MOST_MARKS = 40


def kaplan_meier(
    table: Table,
    *,
    by: Names | None = None,
    confidence: float = 0.95,
    max_groups: int = 6,
    ax: Axes | None = None,
    **columns: Unpack[LifeColumns],
) -> Axes:
    """Draw the share still working at each age, from `kaplan_meier()`, with its limits.

    Ticks mark the suspensions, where there are few enough to tell apart.
    """
    from matplotlib import ticker

    level = Confidence.of(confidence)
    shown = first_groups(
        table, columns, plot="kaplan_meier", by=by, max_groups=max_groups, needs="ages", intervals="plot.probability()"
    )
    result = product_limit.kaplan_meier(shown.table, by="group", confidence=confidence).drop_nulls("time")
    canvas = Canvas.of(ax)
    for name, style, rows in shown.each(result):
        canvas.name(name, "no lives of known age" if rows.is_empty() else "", **style.line)
        _steps(canvas.ax, rows, "reliability", 1.0, style)
        suspended = rows.filter(pl.col("censored") > 0)
        if suspended.height <= MOST_MARKS:
            canvas.ax.plot(*floats(suspended, "time", "reliability"), "|", color=style.colour)
    canvas.ax.set(xlim=(0, None), ylim=(0, 1.02))
    canvas.ax.yaxis.set_major_formatter(ticker.PercentFormatter(1))
    number_axis(canvas.ax, "x")
    return canvas.finish(age_label(shown.unit), "Still working", shown.note, limits_note("Shaded", level))


def mcf(
    table: Table,
    *,
    asset: Names,
    by: Names | None = None,
    confidence: float = 0.95,
    max_groups: int = 6,
    ax: Axes | None = None,
    **columns: Unpack[LifeColumns],
) -> Axes:
    """Draw the Nelson plot: the mean number of failures so far per item, from `mcf()`, with its limits.

    A straight line is a steady rate. One that steepens means that the items are getting worse.
    `asset` names the column, or columns, that tell the items apart.
    """
    level = Confidence.of(confidence)
    assets = {f"asset{at}": table.find(name, "asset") for at, name in enumerate(options.names("asset", asset))}
    life = table.get("life")
    numbered = {"life": life} if life and life not in (*assets.values(), table.get(columns.get("time") or "")) else {}
    shown = first_groups(
        table, columns, plot="mcf", by=by, max_groups=max_groups, intervals="mle()", extra=assets | numbered
    )
    result = mean_cumulative.mcf(shown.table, asset=list(assets), by="group", confidence=confidence).drop_nulls("time")
    canvas = Canvas.of(ax)
    for name, style, rows in shown.each(result):
        canvas.name(name, "no data" if rows.is_empty() else "", **style.line)
        _steps(canvas.ax, rows, "mcf", 0.0, style)
    canvas.ax.set(xlim=(0, None), ylim=(0, None))
    number_axis(canvas.ax, "x")
    number_axis(canvas.ax, "y")
    banded = limits_note("Shaded", level) if result["mcf_upper"].is_not_null().any() else ""
    x = age_label(shown.unit, "Time in service")
    return canvas.finish(x, "Failures so far, per item", shown.note, banded)


def _steps(ax: Axes, rows: pl.DataFrame, name: str, start: float, style: Style) -> None:
    if rows.is_empty():
        return
    time, *curves = floats(rows, "time", name, f"{name}_lower", f"{name}_upper")
    kept = visible(time, curves[0])
    time, (value, lower, upper) = np.r_[0, time[kept]], (np.r_[start, curve[kept]] for curve in curves)
    ax.step(time, value, where="post", **style.line)
    ax.fill_between(time, lower, upper, step="post", **style.band)


def ttt(
    table: Table,
    *,
    by: Names | None = None,
    max_groups: int = 6,
    ax: Axes | None = None,
    **columns: Unpack[LifeColumns],
) -> Axes:
    """Draw the scaled total time on test, from `ttt_curve()`.

    Random failures follow the diagonal. Wear-out bows above it, and early failures sag below.
    """
    shown = first_groups(
        table, columns, plot="ttt", by=by, max_groups=max_groups, needs="ages", intervals="plot.probability()"
    )
    result = ttt_curve(shown.table, by="group").drop_nulls("scaled_ttt")
    canvas = Canvas.of(ax)
    for name, style, rows in shown.each(result):
        canvas.name(name, "no failures" if rows.is_empty() else "", **style.line)
        fraction, scaled = (np.r_[0, values] for values in floats(rows, "fraction", "scaled_ttt"))
        kept = visible(fraction, scaled)
        canvas.ax.plot(fraction[kept], scaled[kept], **style.line)
    canvas.ax.plot([0, 1], [0, 1], color=GREY, linewidth=0.8, zorder=1)
    canvas.ax.set(xlim=(0, 1), ylim=(0, 1))
    reading = "Above the diagonal: wear-out. Below: early failures."
    return canvas.finish("Fraction of the failures", "Scaled total time on test", shown.note, reading)
