"""The report's pictures: each group's plots as SVG, and the bars of rows per month."""

from __future__ import annotations

import base64
import datetime as dt
import io
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import matplotlib.style
import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lifeframe.errors import LifeframeWarning, counted
from lifeframe.frames import as_table
from lifeframe.lives.result_columns import floats
from lifeframe.models import FAMILIES
from lifeframe.numerics.poisson import rate_limits
from lifeframe.options import Confidence
from lifeframe.plots import curves, estimates, probability
from lifeframe.plots.canvas import Canvas, number_axis, printable, shortened, styles
from lifeframe.report import wording
from lifeframe.report.assessment import Assessment
from lifeframe.report.diagnosed import FEWEST_FAILURES
from lifeframe.report.inputs import ReportInputs

# Text stays text, and a fixed salt makes the same results give the same file.
STYLE = {"svg.fonttype": "none", "svg.hashsalt": "lifeframe", "font.size": 8.5, "axes.edgecolor": "#888888"}


@dataclass(frozen=True)
class Picture:
    caption: str
    address: str


def _picture(caption: str, x: str, y: str, draw: Callable[[Axes], object]) -> list[Picture]:
    """One picture, or none where the curve would mislead."""
    with matplotlib.style.context(["default", STYLE]), warnings.catch_warnings(record=True) as caught:
        # Among them are matplotlib's of missing glyphs, which the browser will have.
        warnings.simplefilter("always")
        figure = Figure(figsize=(3.5, 2.6))
        ax = figure.add_subplot()
        draw(ax)
        ax.set_title("", loc="left")
        ax.set_xlabel(printable(x), parse_math=False)
        ax.set_ylabel(printable(y), parse_math=False)
        # The margin follows the longest number on the axis. A layout engine would draw everything twice to find it.
        digits = max(
            (len(text) for text in ax.yaxis.get_major_formatter().format_ticks(list(ax.get_yticks()))), default=1
        )
        figure.subplots_adjust(left=min(0.11 + 0.021 * digits, 0.4), right=0.945, bottom=0.165, top=0.97)
        file = io.BytesIO()
        figure.savefig(file, format="svg", metadata={"Date": None, "Creator": None, "Format": None, "Type": None})
    if any(isinstance(w.message, LifeframeWarning) and w.message.code == "curve_ends_early" for w in caught):
        return []
    return [Picture(caption, "data:image/svg+xml;base64," + base64.b64encode(file.getvalue()).decode())]


def group_pictures(run: ReportInputs, assessment: Assessment, group: dict[str, Any]) -> list[Picture]:
    lives = assessment.diagnosed.lives.filter(pl.col("group") == group["group"]).drop("group")
    hidden = "last_ok" in lives.columns and bool((lives["last_ok"] < lives["time"]).any())
    table, dated = as_table(lives), as_table(lives.drop("last_ok", strict=False))
    common: dict[str, Any] = {"by": None, "confidence": assessment.diagnosed.level.level, "max_groups": 1}
    unit, so_far = shortened(run.unit, 20), f"Failures so far, per {run.noun}"
    pictures = []
    if group["plain_failures"] and not (run.minimal or hidden):
        pictures += _picture(
            "How many are still working at each age.",
            f"Age ({unit})",
            "Still working",
            lambda ax: curves.kaplan_meier(table, ax=ax, **common),
        )
    drawn = group["plain_shape"] and group["plain_failures"] >= FEWEST_FAILURES
    if drawn and run.minimal:
        length, period = wording.period(run)
        crowd = wording.crowd((group["rate"] or 0) * length)
        pictures += _picture(
            "The rate in each band of age, and the curve that fits them all.",
            f"Age ({unit})",
            f"Failures per {run.noun if crowd == 1 else counted(crowd, run.noun)} per {shortened(period, 12)}",
            lambda ax: _rates_by_age(ax, lives, group, length * crowd, assessment.diagnosed.level),
        )
    elif drawn:
        pictures += _picture(
            "The Weibull fit. It holds where the points follow the line."
            if group["plain"]
            else "A plain Weibull fit, without the allowances behind the shape above.",
            f"Age ({unit})",
            "Failed",
            lambda ax: probability.probability(
                table, dist="weibull", resolution=group["age_resolution"], ax=ax, **common
            ),
        )
    return pictures + _picture(
        "Failures adding up. A straight line is a steady rate.",
        f"Time in service ({unit})",
        so_far,
        lambda ax: curves.mcf(dated, asset="item", ax=ax, **common),
    )


def _rates_by_age(ax: Axes, lives: pl.DataFrame, group: dict[str, Any], factor: float, level: Confidence) -> None:
    """Failures over time at risk in bands of age, beside the Weibull intensity. It needs no one watched from new."""
    used = lives.filter(pl.col("age_known") & (pl.col("time") > pl.col("entry")))
    entry, time = floats(used, "entry", "time")
    edges = np.linspace(entry.min(), time.max(), int(np.clip(group["plain_failures"] // 3, 2, 10)) + 1)
    exposure = np.diff([np.clip(edge, entry, time).sum() for edge in edges]) / factor
    failures = np.histogram(time[used["failed"].to_numpy()], edges)[0].astype(float)
    seen = exposure > 0
    middle, rate = ((edges[:-1] + edges[1:]) / 2)[seen], failures[seen] / exposure[seen]
    lower, upper = rate_limits(failures[seen], exposure[seen], level.tail)
    canvas, style = Canvas.of(ax), next(styles())
    ax.bar(middle, upper - lower, edges[1] - edges[0], lower, **style.band)
    ax.plot(middle, rate, **style.points)
    ages, shape, scale = np.linspace(edges[0], edges[-1], 81)[1:], group["plain_shape"], group["plain_scale"]
    ax.plot(ages, factor * shape / ages * (ages / scale) ** shape, **style.line)
    ax.set(xlim=(0, edges[-1]), ylim=(0, min(upper.max(), 2 * rate.max()) * 1.05))
    number_axis(ax, "x")
    number_axis(ax, "y")
    canvas.finish("", "")


def cost_pictures(run: ReportInputs, row: dict[str, Any], period: tuple[float, str]) -> list[Picture]:
    """The cost curve of a row of a replacement table. Costs are scaled so that their rate is per period."""
    planned, failure = (row[name] * period[0] for name in ("planned_cost", "failure_cost"))
    wanted = ("dist", "repair", *(parameter.name for parameter in FAMILIES[row["dist"]].parameters))
    fit = as_table(pl.DataFrame([{name: row["fit"][name] for name in wanted}]))
    return _picture(
        row["name"],
        f"Replacement age ({shortened(run.unit, 20)})",
        f"Cost per {shortened(period[1], 26)}",
        lambda ax: estimates.replacement(fit, planned_cost=planned, failure_cost=failure, max_groups=1, ax=ax),
    )


@dataclass(frozen=True)
class Months:
    """Each month's name, rows and whether it is in the window; labels with their places; and the rows not drawn."""

    bars: list[tuple[str, int, bool]]
    labels: list[tuple[str, float]]
    most: int
    left_out: int


def months(run: ReportInputs) -> Months | None:
    """The log's rows per month, up to half a window to either side, so that a mistyped year doesn't squash the rest."""

    def number(moment: dt.date) -> int:
        return moment.year * 12 + moment.month - 1

    dates = run.dates.drop_nulls()
    if dates.is_empty():
        return None
    month = (dates.dt.year().cast(pl.Int64) * 12 + dates.dt.month() - 1).to_numpy()
    start, end = run.window
    opens, closes = number(start) if start else int(month.min()), number(end) if end else int(month.max())
    margin = (closes - opens) // 2 + 1
    near = month[(month >= opens - margin) & (month <= closes + margin)]
    first, last = int(near.min(initial=opens)), int(near.max(initial=closes))
    counts = np.bincount(near - first, minlength=last - first + 1).tolist()
    names = [f"{dt.date(2000, at % 12 + 1, 1):%b} {at // 12}" for at in range(first, last + 1)]
    bars = [(names[at], count, opens <= first + at <= closes) for at, count in enumerate(counts)]
    step = next((s for s in (1, 2, 3, 6, 12, 24, 60, 120, 240, 600) if len(counts) <= s * (7 if s > 6 else 4)), 6000)
    places = [at for at in range(len(counts)) if (first + at) % step == 0 and at / len(counts) < 0.92]
    labels = [(names[at] if step < 12 else names[at][4:], at / len(counts)) for at in places]
    return Months(bars, labels, max(max(counts), 1), len(run.dates) - len(near))
