"""The likelihood around its peak: a curve for one parameter, and contours for two."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
import polars as pl

from lifeframe import options
from lifeframe.estimators.loglik import loglik
from lifeframe.estimators.mle import mle
from lifeframe.frames import Table, as_table
from lifeframe.lives.columns import LifeColumns
from lifeframe.lives.result_columns import floats
from lifeframe.models import FAMILIES, Model
from lifeframe.models.fits import read_fits
from lifeframe.models.samples import families_of, needs_of
from lifeframe.numerics.segments import Floats
from lifeframe.options import Confidence, Names
from lifeframe.plots.canvas import GREY, Canvas, age_label, number_axis, percent, precise_enough
from lifeframe.plots.groups import first_groups

if TYPE_CHECKING:
    from matplotlib.axes import Axes

POINTS = 71


def likelihood(
    table: Table,
    *,
    by: Names | None = None,
    dist: str = "weibull",
    confidence: float = 0.95,
    max_groups: int = 6,
    ax: Axes | None = None,
    **columns: Unpack[LifeColumns],
) -> Axes:
    """Draw the likelihood around its peak: a curve for the exponential, and contours for the others.

    A contour bounds the likelihood-ratio confidence region of both parameters together, so it reaches a little
    beyond each one's own limits. Groups whose regions lie apart have different lives.
    """
    (family,), level = families_of(options.choice("dist", dist, FAMILIES)), Confidence.of(confidence)
    shown = first_groups(table, columns, plot="likelihood", by=by, max_groups=max_groups, needs=needs_of([family]))
    fitted = mle(shown.table, by="group", dist=family.name)
    fits, curve = read_fits(as_table(fitted)), len(family.parameters) == 1
    across, *upward = family.parameters
    # Twice the fall in log-likelihood is chi-square, with a degree of freedom for each parameter.
    fall = level.z**2 / 2 if curve else -np.log1p(-level.level)
    usable = shown.lives.usable(needs_of([family]))
    canvas, drawn, ends = Canvas.of(ax), [], []
    wanted = precise_enough(*floats(fitted, f"{across.name}_lower", f"{across.name}_upper"))
    for index, (name, style, lives) in enumerate(shown.each(shown.lives.frame.filter(usable))):
        fit = fitted.row(index, named=True)
        remark = fit["status"].replace("_", " ") if fit["status"] != "ok" else "too wide to draw" * (not wanted[index])
        canvas.name(name, remark, **style.line)
        if remark:
            continue
        ((life, _),) = fits.take(np.array([index])).models()
        grid, relative = _surface(lives, life, fit["loglik"], fall + 2 * curve)
        ends += list(grid[across.name][[0, -1]])
        if curve:
            canvas.ax.plot(grid[across.name], np.exp(relative), **style.line)
            continue
        levels = [fall] if len(shown.labels) > 1 else [fall, *(f for f in (np.log(5), np.log(2)) if f < fall - 0.1)]
        x, y = grid[across.name], grid[upward[0].name]
        lines = canvas.ax.contour(
            x, y, relative.T, -np.array(levels), colors=style.colour, linestyles=[style.dashes], linewidths=1.6
        )
        canvas.ax.plot(fit[across.name], fit[upward[0].name], color=style.colour, marker=style.marker)
        drawn.append(lines)
    ages = across.name == "scale"
    if ends:
        canvas.ax.set_xlim(min(ends), max(ends))
    number_axis(canvas.ax, "x", log=across.above == 0 and bool(ends) and not curve)
    x_label = age_label(shown.unit if ages else None, across.name.capitalize())
    if curve:
        canvas.ax.axhline(np.exp(-fall), color=GREY, linewidth=0.8)
        canvas.ax.set_ylim(0, 1.03)
        reading = f"Each curve crosses the grey line at its {percent(level.level)} limits."
        return canvas.finish(x_label, "Relative likelihood", shown.note, reading)
    if len(shown.labels) == 1 and drawn:
        canvas.ax.clabel(drawn[0], fmt=lambda value: percent(round(-np.expm1(value), 6)), fontsize="small")
    reading = f"Outlined: the joint {percent(level.level)} confidence region."
    return canvas.finish(x_label, upward[0].name.capitalize(), shown.note, reading)


def _surface(lives: pl.DataFrame, life: Model, peak: float, fall: float) -> tuple[dict[str, Floats], Floats]:
    """Each parameter's values, and the log-likelihood below its peak, with an axis each.

    The grid starts a little wider than Wald's region, and a side moves out while the region reaches it.
    """
    reach = np.outer(np.sqrt(life.covariance[0].diagonal()), [-1, 1]) * 1.3 * np.sqrt(2 * fall)
    for _ in range(4):
        grid: dict[str, Any] = {}
        for parameter, centre, ends in zip(life.parameters, life.coordinates, reach, strict=True):
            values = centre + np.linspace(ends[0], ends[1], POINTS)
            grid[parameter.name] = np.unique(
                parameter.value(values if parameter.above is None else values.clip(-600, 600))
            )
        found = loglik(as_table(lives), dist=life.name, **grid).sort(*grid)["loglik"].to_numpy()
        relative = np.nan_to_num(found - peak, nan=-1e6).reshape([len(values) for values in grid.values()])
        reached = [
            [relative.take(end, axis).max() > -fall for end in ((-1, 0) if parameter.reciprocal else (0, -1))]
            for axis, parameter in enumerate(life.parameters)
        ]
        if not np.any(reached):
            break
        reach = reach * np.where(reached, 1.7, 1.0)
    return grid, relative
