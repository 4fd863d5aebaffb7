"""The forest plot of a regression's effects."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import polars as pl

from lifeframe import options
from lifeframe.errors import DataError, arg, listed
from lifeframe.frames import Table, as_table
from lifeframe.lives.columns import read_numbers
from lifeframe.numerics.segments import Floats
from lifeframe.plots.canvas import COLOURS, GREY, Canvas, number_axis, plain_number, precise_enough, shortened
from lifeframe.plots.estimates import draw_limits, level_note
from lifeframe.plots.groups import first_note, how_many, label

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TITLES = {
    "life_ratio": "Life ratio (above 1: lasts longer)",
    "hazard_ratio": "Hazard ratio (above 1: fails more often)",
    "coefficient": "Coefficient (above 0: lasts longer)",
}


def effects(table: Table, of: str | None = None, *, max_groups: int = 30, ax: Axes | None = None) -> Axes:
    """Draw each term of a result of `regress()` with its limits, in the table's order: a forest plot.

    A term whose line crosses the upright one may have no effect. That of a number is for one unit of it.

    Args:
        of: `life_ratio`, `hazard_ratio` or `coefficient`. The default is the first, or for a normal fit the last.
        max_groups: How many terms to draw.
        ax: The axes to draw on.
    """
    most = how_many(max_groups)
    if None in map(table.get, ("term", "reference", "coefficient", "dist", "status")):
        raise DataError(f"plot.effects() draws the result of regress(), but this table has {listed(table.names)}.")
    whole = table.read()
    source, keys = as_table(whole), table.names[: table.names.index(table.find("term", "term"))]
    whole = whole.filter(whole[source.find("term", "term")].cast(pl.String) != "intercept")
    frame = whole.head(most)

    def column(name: str) -> pl.Series:
        return frame[source.find(name, "of")]

    normal = bool((column("dist").cast(pl.String) == "normal").any())
    name = options.choice("of", ("coefficient" if normal else "life_ratio") if of is None else of, _TITLES)
    value, lower, upper = (read_numbers(column(name + end)).to_numpy() for end in ("", "_lower", "_upper"))
    if np.isnan(value).all() and read_numbers(column("coefficient")).fill_nan(None).count():
        raise DataError(f"These fits have no {name}. Draw them with {arg('of', 'coefficient')}.")
    terms = [
        f"{term} vs {reference}" if status != "constant" and reference not in (None, "") else term
        for term, reference, status in zip(column("term"), column("reference"), column("status"), strict=True)
    ]
    canvas, is_ratio = Canvas.of(ax, height=1.3 + 0.28 * max(frame.height, 4)), name != "coefficient"
    left, right = _range(value, lower, upper, is_ratio)
    draw_limits(canvas, value, lower, upper, left, right)
    canvas.ax.axvline(float(is_ratio), color=COLOURS[-1], linewidth=0.8, zorder=1)
    canvas.ax.set_xlim(left, right)
    number_axis(canvas.ax, "x", log=is_ratio)
    canvas.rows([label([*(frame[key][row] for key in keys), term]) for row, term in enumerate(terms)])
    # The figures stand beside the plot, since an effect per unit may be too small to see, and still matter.
    for row, status in enumerate(column("status")):
        text = _figures(value[row], lower[row], upper[row]) if status == "ok" else str(status).replace("_", " ")
        place = canvas.ax.get_yaxis_transform()
        canvas.ax.text(1.02, row, text, transform=place, va="center", color=GREY, size="small", parse_math=False)
    notes = first_note(most, whole.height, "terms"), level_note(source, frame), "A number's effect is per unit."
    return canvas.finish(_TITLES[name], shortened(", ".join([*keys, "term"])), *notes, grid="x")


@np.errstate(all="ignore")
def _range(value: Floats, lower: Floats, upper: Floats, is_ratio: bool) -> tuple[float, float]:
    """It takes in the line of no effect."""
    numbers = np.array([value, lower, upper])
    numbers = np.log(numbers[:, precise_enough(lower, upper)]).clip(-200, 200) if is_ratio else numbers
    numbers = np.append(numbers[np.isfinite(numbers)], 0.0)
    margin = 0.06 * (np.ptp(numbers) or 1)
    ends = np.array([numbers.min() - margin, numbers.max() + margin])
    left, right = np.exp(ends) if is_ratio else ends
    return left, right


def _figures(value: float, lower: float, upper: float) -> str:
    """With enough digits to tell the limits apart."""
    if not np.isfinite(value):
        return "off the scale"
    if not upper > lower:
        return plain_number(float(f"{value:.3g}"))
    digits = int(np.clip(2 + np.ceil(np.log10(max(abs(value) / (upper - lower), 1))), 3, 10))
    return "{} ({} to {})".format(*(plain_number(float(f"{each:.{digits}g}")) for each in (value, lower, upper)))
