"""The plot of a backtest: each past forecast with its limits, and what happened."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl

from lifeframe.errors import DataError, counted, listed
from lifeframe.frames import Table
from lifeframe.lives.columns import read_life_dates, read_numbers
from lifeframe.lives.gather import numbered_groups
from lifeframe.lives.keys import Keys
from lifeframe.lives.result_columns import floats
from lifeframe.numerics.segments import Floats
from lifeframe.plots.canvas import COLOURS, GREY, Canvas, date_axis, number_axis, told_apart
from lifeframe.plots.estimates import level_note
from lifeframe.plots.groups import first_note, how_many, label

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NUMBERS = ("expected_failures", "expected_failures_lower", "expected_failures_upper", "happened", "naive")


def backtest(table: Table, *, max_groups: int = 6, ax: Axes | None = None) -> Axes:
    """Draw a result of `backtest()`: each forecast with its limits, what happened, and the period before.

    Several groups stand side by side, each with its cuts in order. The title scores the whole table: the share of
    outcomes inside the limits, and the sum of the errors over the sum of what happened.
    """
    most = how_many(max_groups)
    if None in map(table.get, ("cut", *_NUMBERS)):
        raise DataError(f"plot.backtest() draws the result of backtest(), but this table has {listed(table.names)}.")
    source, cut = table.read(), table.find("cut", "cut")
    keys = Keys(tuple(table.names[: table.names.index(cut)]))
    numbers = [read_numbers(source[table.find(name, name)]).alias(name) for name in _NUMBERS]
    whole = pl.DataFrame([*keys.columns(source), read_life_dates(source[cut]).alias("cut"), *numbers])
    groups, group = numbered_groups(whole, keys)
    rows = whole.with_columns(group=group).filter(pl.col("group") < most)
    rows = rows.with_columns(pl.col("cut").dt.replace_time_zone(None))
    mean, lower, upper, happened, naive = floats(rows, *_NUMBERS)
    canvas, days = Canvas.of(ax), ""
    if groups.height > 1:
        x = _side_by_side(canvas, rows, [label(row) for row in groups.head(most).select(keys.private).rows()])
        days = f"Cuts from {rows['cut'].min():%Y-%m-%d} to {rows['cut'].max():%Y-%m-%d}, in order"  # type: ignore[str-bytes-safe]
    else:
        x = rows["cut"].to_numpy()
        date_axis(canvas.ax)
    width, missed = float(np.clip(200 / max(len(x), 1), 1.5, 8)), (happened < lower) | (happened > upper)
    canvas.ax.vlines(x, lower, upper, color=COLOURS[0], alpha=0.25, linewidth=width)
    canvas.name("limits", color=COLOURS[0], alpha=0.25, linewidth=6)
    marks: list[tuple[str, Floats, dict[str, Any]]] = [
        ("forecast", mean, {"marker": "_", "color": COLOURS[0], "markersize": width + 3, "markeredgewidth": 1.8}),
        ("the period before", naive, {"marker": "x", "color": GREY, "markersize": 3.5, "markeredgewidth": 0.7}),
        ("happened", np.where(missed, np.nan, happened), {"marker": "o", "color": "black", "markersize": 3.5}),
        (
            "happened, outside",
            np.where(missed, happened, np.nan),
            {"marker": "D", "color": COLOURS[1], "markersize": 4},
        ),
    ]
    for name, values, look in marks:
        canvas.ax.plot(x, values, linestyle="", clip_on=False, **look)
        canvas.name(name, linestyle="", **look)
    number_axis(canvas.ax, "y")
    scale = _count_axis(canvas.ax, rows)
    notes = [first_note(most, groups.height), level_note(table, source).replace("Lines", "Bars"), _scores(whole)]
    return canvas.finish(days or "Cut", "Failures within the horizon" + scale, *notes, grid="y")


def _side_by_side(canvas: Canvas, rows: pl.DataFrame, labels: list[str]) -> Any:
    cuts = rows["cut"].n_unique()
    slant: dict[str, Any] = {"rotation": 30, "ha": "right"} if max(map(len, labels)) * len(labels) > 70 else {}
    canvas.ax.set_xticks(np.arange(len(labels)) + 0.5, told_apart(labels), parse_math=False, **slant)
    canvas.ax.tick_params(axis="x", length=0)
    canvas.ax.set_xlim(0, len(labels))
    for edge in range(1, len(labels)):
        canvas.ax.axvline(edge, color=GREY, linewidth=0.5)
    return rows["group"].to_numpy() + rows["cut"].rank("dense").to_numpy() / (cuts + 1)


def _count_axis(ax: Axes, rows: pl.DataFrame) -> str:
    """From 0. Where one group would flatten another, by the square root, on which chance is the same at any height."""
    from matplotlib import ticker

    (tops,) = floats(rows.group_by("group").agg(top=pl.col("expected_failures_upper").max().fill_null(0)), "top")
    if is_bent := bool(len(tops) and tops.max() > 8 * max(tops.min(), 3)):
        ax.set_yscale("function", functions=(lambda y: np.sign(y) * np.sqrt(np.abs(y)), lambda y: y * np.abs(y)))
        marks = np.outer(10.0 ** np.arange(12), [1, 2, 3, 5]).ravel()
        ax.yaxis.set_major_locator(ticker.FixedLocator([0, *marks[marks > tops.max() / 150]]))
    ax.set_ylim(0, max(ax.get_ylim()[1], 1))
    return " (square-root scale)" * is_bent


def _scores(whole: pl.DataFrame) -> str:
    """A forecast that is absent counts as one of none."""
    mean, lower, upper, happened, naive = np.nan_to_num(floats(whole.drop_nulls("happened"), *_NUMBERS))
    if not happened.sum():
        return ""
    held = f"They hold {np.mean((lower <= happened) & (happened <= upper)):.0%} of {counted(len(happened), 'outcome')}."
    error, of_naive = (np.abs(values - happened).sum() / happened.sum() for values in (mean, naive))
    beside = (
        "" if whole.drop_nulls("happened")["naive"].has_nulls() else f", against {of_naive:.0%} for the period before"
    )
    return f"{held}\nThe error is {error:.0%}{beside}."
