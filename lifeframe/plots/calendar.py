"""The plots by calendar time: a measure by period, and reliability growth."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Literal, Unpack

import numpy as np
import polars as pl

from lifeframe import options
from lifeframe.estimators.periods import STEPS, Every, periods_of
from lifeframe.frames import Table
from lifeframe.lives.columns import LifeColumns
from lifeframe.lives.dated import DatedLives, downtime_unit, read_dated
from lifeframe.lives.keys import Keys
from lifeframe.lives.result_columns import floats
from lifeframe.lives.running_totals import RunningTotals
from lifeframe.numerics.poisson import rate_limits
from lifeframe.numerics.segments import Floats
from lifeframe.options import Confidence, Names
from lifeframe.plots.canvas import GREY, Canvas, Style, age_label, date_axis, limits_note, number_axis, percent, visible
from lifeframe.plots.groups import PlottedGroups, chosen_groups, how_many
from lifeframe.plots.ranking import missing_amount

if TYPE_CHECKING:
    from matplotlib.axes import Axes

col = pl.col

_MOST_SHADED = 3
Measure = Literal["mtbf", "rate", "failures", "mttr", "availability", "downtime", "failure_cost"]
_TITLES: dict[Measure, str] = {
    "mtbf": "MTBF",
    "rate": "Failure rate",
    "failures": "Failures",
    "mttr": "MTTR",
    "availability": "Availability",
    "downtime": "Downtime",
    "failure_cost": "Cost of failures",
}


def _shown(
    table: Table, columns: LifeColumns, plot: str, by: Names | None, max_groups: int
) -> tuple[PlottedGroups, DatedLives]:
    """The groups to draw, and their lives with the group's number as the only key."""
    most = how_many(max_groups)
    dated = read_dated(table, columns, method=f"plot.{plot}", by=by)
    shown = chosen_groups(dated.lives, most, columns)
    return shown, dated.regrouped(shown.lives.frame.with_columns(_key0="group"), Keys(("group",)))


def periods(
    table: Table,
    every: Every = "month",
    *,
    by: Names | None = None,
    value: Measure = "mtbf",
    confidence: float = 0.95,
    max_groups: int = 6,
    ax: Axes | None = None,
    **columns: Unpack[LifeColumns],
) -> Axes:
    """Draw the MTBF of each period, from `periods()`, with its limits for up to three groups.

    A period with no failure has no MTBF, so a triangle marks its lower limit. Where there are many of those, give a
    longer `every`. `value` may also be `"rate"`, `"failures"`, `"mttr"`, `"availability"`, `"downtime"` or
    `"failure_cost"`.
    """
    from matplotlib import dates, ticker

    level, every = Confidence.of(confidence), options.choice("every", every, STEPS)
    value = options.choice("value", value, _TITLES)
    shown, dated = _shown(table, columns, "periods", by, max_groups)
    result = periods_of(dated, every, level).with_columns(
        group="_key0",
        rate=col("failures") / col("ttt"),
        rate_lower=1 / col("mtbf_upper"),
        rate_upper=1 / col("mtbf_lower"),
    )
    if value in ("mttr", "availability", "downtime", "failure_cost") and not result[value].is_finite().any():
        raise missing_amount(value)
    canvas, is_mtbf, open_ended = Canvas.of(ax), value == "mtbf", False
    shaded = value in ("mtbf", "rate") and len(shown.labels) <= _MOST_SHADED
    for name, style, rows in shown.each(result):
        canvas.name(name, "" if rows["failures"].sum() else "no failures", **style.line)
        edges = np.append(rows["period"].to_numpy(), rows["period"].dt.offset_by(STEPS[every]).tail(1).to_numpy())
        edges = np.asarray(dates.date2num(edges))  # type: ignore[no-untyped-call]
        open_ended |= _by_period(canvas.ax, edges, rows, value, style, shaded)
    partial = value in ("failures", "downtime", "failure_cost") and _shade_partial(canvas.ax, dated, every)
    date_axis(canvas.ax)
    values, lowest = floats(result, value, "mtbf_lower")
    drawn = np.where(np.isfinite(values), values, lowest * is_mtbf)
    drawn = drawn[drawn > 0]
    if is_mtbf and len(drawn):
        canvas.ax.set(yscale="log", ylim=(drawn.min() / 3, drawn.max() * 3))
    elif value != "availability":
        canvas.ax.set_ylim(0, 1.5 * drawn.max() if value == "rate" and len(drawn) else None)
    number_axis(canvas.ax, "y", log=is_mtbf and len(drawn) > 0)
    if value == "availability":
        canvas.ax.yaxis.set_major_formatter(ticker.PercentFormatter(1))
    down = downtime_unit(dated.lives)
    unit = {"mtbf": shown.unit, "rate": shown.unit and f"1 / {shown.unit}", "mttr": down, "downtime": down}.get(value)
    notes = [shown.note, limits_note("Shaded", level) * shaded]
    notes.append("Triangles: no failure, so at least this." * open_ended)
    notes.append("Grey: only partly observed, so the sum is low." * partial)
    return canvas.finish(every.capitalize(), age_label(unit, _TITLES[value]), *notes)


def _shade_partial(ax: Axes, dated: DatedLives, every: Every) -> bool:
    """Shade the first and the last period where over a tenth is unobserved, and tell whether either is."""
    frame, shaded = dated.lives.frame, False
    if frame.is_empty():
        return False
    seen = dated.clock.wall(pl.Series([frame["watched"].min(), frame["stop"].max()])).cast(pl.Datetime("us"))
    opens = seen.dt.truncate(STEPS[every])
    for begin, end in set(zip(opens, opens.dt.offset_by(STEPS[every]), strict=True)):
        if 0 < (min(end, seen[1]) - max(begin, seen[0])) / (end - begin) < 0.9:
            ax.axvspan(begin, end, color=GREY, alpha=0.15, linewidth=0)
            shaded = True
    return shaded


def _by_period(ax: Axes, edges: Floats, rows: pl.DataFrame, value: str, style: Style, shaded: bool) -> bool:
    """Draw a group, and tell whether some period has only a lower limit."""
    middle, (values,) = (edges[:-1] + edges[1:]) / 2, floats(rows, value)
    ax.plot(middle, values, marker=style.marker, markersize=3.5 if len(middle) < 150 else 1.5, **style.line)
    if value not in ("mtbf", "rate"):
        return False
    lower, upper = floats(rows, f"{value}_lower", f"{value}_upper")
    bounded = np.isfinite(upper)
    if shaded:
        low, high = (np.where(bounded, limit, np.nan).repeat(2) for limit in (lower, upper))
        ax.fill_between(edges.repeat(2)[1:-1], low, high, **style.band)
    at_least = ~bounded & np.isfinite(lower)
    ax.plot(middle[at_least], lower[at_least], "^", color=style.colour, markersize=4.5, markerfacecolor="none")
    return bool(at_least.any())


def growth(
    table: Table,
    *,
    by: Names | None = None,
    confidence: float = 0.95,
    max_groups: int = 6,
    ax: Axes | None = None,
    **columns: Unpack[LifeColumns],
) -> Axes:
    """Draw the Crow-AMSAA plot: failures so far against time at risk so far, in the order of the calendar.

    Both axes are logarithmic, and the line is the power law's maximum-likelihood fit. Its slope, beta, is below 1
    where failures are getting rarer, and above 1 where they are getting commoner. Its limits assume failures at
    random. A kink marks a change: test it with `changes()`. The time is that of all the group's items, so a fleet
    that grows doesn't look as if it were worsening.
    """
    level = Confidence.of(confidence)
    shown, dated = _shown(table, columns, "growth", by, max_groups)
    canvas, drawn = Canvas.of(ax), False
    for name, style, time, failed, total in _failures_so_far(shown, RunningTotals.of(dated.lives)):
        so_far, timed = np.cumsum(failed), time > 0
        spread = float(np.sum(failed[timed] * np.log(total / time[timed])))
        beta = failed[timed].sum() / spread if spread > 0 and timed.sum() > 1 else None
        remark = "too few failures"
        if beta:
            # Given the n failures, 2 × the true beta × `spread` is chi-square with 2n degrees of freedom.
            low, high = rate_limits(failed[timed].sum(keepdims=True), np.array([spread]), level.tail, extra=0.0)
            remark = f"beta {beta:.2f}, {low[0]:.2f} to {high[0]:.2f}"
        canvas.name(name, remark, marker=style.marker, **style.line)
        if timed.any():
            kept = visible(np.log(time[timed]), np.log(so_far[timed]))
            canvas.ax.plot(time[timed][kept], so_far[timed][kept], **style.points)
            drawn = True
        if beta:
            ends = np.array([max(time[timed][0], total * (0.5 / so_far[-1]) ** (1 / beta)), total])
            canvas.ax.plot(ends, so_far[-1] * (ends / total) ** beta, **style.line)
    number_axis(canvas.ax, "x", log=drawn)
    number_axis(canvas.ax, "y", log=drawn)
    reading = f"Beta, with {percent(level.level)} limits: below 1 is improving, and above 1 worsening."
    return canvas.finish(age_label(shown.unit, "Time at risk so far"), "Failures so far", shown.note, reading)


def _failures_so_far(
    shown: PlottedGroups, running: RunningTotals
) -> Iterator[tuple[str, Style, Floats, Floats, float]]:
    """Each group's label and style, its time at risk at each failure, the failures then, and its time in all."""
    steps = running.steps.with_columns(group=running.groups["_key0"].gather(running.steps["group"]))
    for name, style, rows in shown.each(steps):
        time, failed = floats(rows.filter(col("failed") > 0), "ttt", "failed")
        yield name, style, time, failed, rows["ttt"][-1] if rows.height else 0.0
