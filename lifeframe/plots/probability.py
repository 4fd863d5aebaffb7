"""Probability paper, on which the chosen distribution is a straight line."""

from __future__ import annotations

from typing import TYPE_CHECKING, Unpack

import numpy as np
import polars as pl

from lifeframe import options
from lifeframe.decisions.predict import accumulated_hazard
from lifeframe.estimators.mle import mle
from lifeframe.estimators.nelson_aalen import nelson_aalen
from lifeframe.estimators.turnbull import turnbull
from lifeframe.frames import Table, as_table
from lifeframe.lives.columns import LifeColumns
from lifeframe.lives.result_columns import floats
from lifeframe.models import FAMILIES, Model
from lifeframe.models.fits import Fits, read_fits
from lifeframe.models.samples import families_of, needs_of
from lifeframe.numerics.segments import Floats
from lifeframe.numerics.standards import special
from lifeframe.options import Confidence, Names
from lifeframe.plots.canvas import Canvas, age_label, limits_note, number_axis, percent, visible
from lifeframe.plots.groups import first_groups

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Where they crowd, the earlier of these win.
TICKS = (0.1, 0.5, 0.9, 0.01, 0.99, 1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8, 0.999, 0.05, 0.25, 0.75, 0.02, 0.9999)
EDGE = 1e-12


def probability(
    table: Table,
    *,
    by: Names | None = None,
    dist: str = "weibull",
    resolution: float | None = None,
    confidence: float = 0.95,
    max_groups: int = 6,
    ax: Axes | None = None,
    **columns: Unpack[LifeColumns],
) -> Axes:
    """Draw the failures on probability paper, with the line that `mle()` fits and its Wald limits.

    Points near the line support the distribution, and a bend suggests a second failure mode. Each point is at
    the middle of its step in the Kaplan-Meier curve, which allows for suspensions and late entry. Failures in
    intervals are at Turnbull's estimate. Under minimal repair the axis counts the failures per item.

    Args:
        by: The groups.
        dist: The distribution whose paper and fit to draw.
        resolution: The step of coarse dates, as in `mle()`.
        confidence: The level of the band.
        max_groups: How many groups to draw.
        ax: The axes to draw on.
        **columns: Other names for the columns.
    """
    family, level = FAMILIES[options.choice("dist", dist, FAMILIES)], Confidence.of(confidence)
    shown = first_groups(
        table, columns, plot="probability", by=by, max_groups=max_groups, needs=needs_of(families_of(dist))
    )
    fitted = mle(shown.table, by="group", dist=family.name, resolution=resolution, confidence=confidence)
    fits = read_fits(as_table(fitted))
    # An item that keeps its age fails again and again, which no probability can show.
    counting = bool((fitted["repair"] == "minimal").any())
    usable = shown.lives.usable("ages") & (shown.lives.col("count") > 0) & ~shown.lives.idle()
    canvas, heights = Canvas.of(ax), [np.empty(0)]

    def height(total: Floats) -> Floats:
        return total if counting else np.clip(-np.expm1(-total), EDGE, 1 - EDGE)

    with np.errstate(all="ignore"):
        for index, (name, style, lives) in enumerate(shown.each(shown.lives.frame.filter(usable))):
            fit, on_paper = fits.take(np.array([index])), np.isfinite(family.to_y(lives["time"].to_numpy()))
            time, total = positions(lives.filter(on_paper), fit, resolution, counting)
            kept = visible(family.to_y(time), np.log(total), cells=150)
            canvas.ax.plot(time[kept], height(total[kept]), **style.points)
            heights.append(height(total))
            status = fit.frame["status"][0]
            canvas.name(name, "" if status == "ok" else status.replace("_", " "), **style.line, marker=style.marker)
            if status == "ok" and len(time):
                ages = _ages_around(family, time)
                line, _ = accumulated_hazard(fit.repeated(ages)[0], ages, 0.0, level)
                canvas.ax.plot(ages, height(line["total"]), **style.line)
                canvas.ax.fill_between(ages, height(line["lower"]), height(line["upper"]), **style.band)
        _paper(canvas.ax, family, np.concatenate(heights), counting)
    y = "Failures so far, per item" if counting else f"Failed ({family.name.capitalize()} paper)"
    return canvas.finish(age_label(shown.unit), y, shown.note, limits_note("Shaded", level))


def positions(lives: pl.DataFrame, fit: Fits, resolution: float | None, counting: bool) -> tuple[Floats, Floats]:
    """The ages of one group's failures, and the cumulative hazard at which to draw each.

    That is the middle of the Kaplan-Meier curve's step, or of Nelson-Aalen's under minimal repair, plus the fit's
    hazard before the first entry. Where all at risk fail before others enter, Nelson-Aalen's step lets the curve go on.
    """
    if not lives["failed"].any():
        return np.empty(0), np.empty(0)
    first = lives["entry"].to_numpy().min() if "entry" in lives.columns else 0.0
    if "last_ok" in lives.columns and lives["last_ok"].is_not_null().any():
        time, after = floats(turnbull(as_table(lives)), "time", "reliability")
        total = -np.log(after)  # an interval's probability is all spent only at its end
    else:
        steps = nelson_aalen(as_table(lives)).filter(pl.col("failures") > 0)
        time, failures, at_risk = floats(steps, "time", "failures", "at_risk")
        share = failures / at_risk
        unspent = 0.0 if resolution else 0.5  # rounded ages are drawn at the end of their step
        if counting:
            total = np.cumsum(share) - unspent * share
        else:
            rises = np.where((share == 1) & (time < lives["time"].to_numpy().max()), _tied(failures), -np.log1p(-share))
            total = np.r_[0, np.cumsum(rises)[:-1]] - np.log1p(np.expm1(-rises) * (1 - unspent))
    half = (resolution or 0.0) / 2
    before_entry = sum(life.cumulative_hazard(first + half)[0] for life, _ in fit.models() if first + half)
    time, total = time + half, total + before_entry
    drawn = np.isfinite(total) & np.isfinite(time) & (total > 0)
    return time[drawn], total[drawn]


def _tied(failures: Floats) -> Floats:
    """1 + 1/2 + ... + 1/d: the Nelson-Aalen step when all d units at risk fail."""
    return special().digamma(failures + 1) + np.euler_gamma  # type: ignore[no-any-return]


def _ages_around(family: type[Model], time: Floats) -> Floats:
    low, high = family.to_y(time[[0, -1]])
    margin = 0.06 * (high - low) or family.to_y(np.exp(0.5) * time[-1]) - high
    return family.to_age(np.linspace(low - margin, high + margin, 60))


def _paper(ax: Axes, family: type[Model], heights: Floats, counting: bool) -> None:
    """Scale the axes. They stay in ages and probabilities, so that a caller can draw on them."""
    from matplotlib import ticker

    if not len(heights):
        heights = np.array([0.05, 0.9])
        ax.set_xlim(1, 100)
    number_axis(ax, "x", log=family.age_axis == "log")
    if counting:
        ax.set_ylim(heights.min() / 2, heights.max() * 2)
        number_axis(ax, "y", log=True)
        return
    height, fraction = family.paper()

    def forward(p: Floats) -> Floats:
        return height(np.clip(p, EDGE, 1 - EDGE))

    @np.errstate(all="ignore")
    def inverse(z: Floats) -> Floats:
        return fraction(np.atleast_1d(z)).reshape(np.shape(z))

    ends = forward(np.array([heights.min(), heights.max()]))
    low, high = ends + np.array([-1, 1]) * max(0.05 * np.ptp(ends), 1 - np.ptp(ends) / 2, 0.2)
    ax.set_yscale("function", functions=(forward, inverse))
    ax.set_ylim(*inverse(np.array([low, high])))
    ticks: list[float] = []
    for tick in TICKS:
        z = forward(np.array([tick, *ticks]))
        if low <= z[0] <= high and (np.abs(z[1:] - z[0]) > (high - low) / 16).all():
            ticks.append(tick)
    ax.yaxis.set_major_locator(ticker.FixedLocator(sorted(ticks)))
    ax.yaxis.set_major_formatter(ticker.FuncFormatter(lambda p, _: percent(p)))
