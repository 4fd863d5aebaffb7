"""The plots of result tables: limits compared across groups, and the cost of each replacement interval."""

from __future__ import annotations

import itertools
from typing import TYPE_CHECKING

import numpy as np
import polars as pl

from lifeframe import options
from lifeframe.decisions.replacement import Cost, read_policy, replacement_table
from lifeframe.errors import DataError, listed, nearest
from lifeframe.frames import Table, as_table, folded
from lifeframe.lives.columns import read_numbers
from lifeframe.lives.result_columns import floats
from lifeframe.models.ages import age_columns, read_ages, shared_unit
from lifeframe.numerics.segments import Bools, Floats
from lifeframe.options import Confidence, Names
from lifeframe.plots.canvas import (
    COLOURS,
    GREY,
    Canvas,
    age_label,
    limits_note,
    number_axis,
    plain_number,
    precise_enough,
    shortened,
    styles,
)
from lifeframe.plots.groups import first_note, how_many, label
from lifeframe.selectors import read_flags

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# In every result, the keys stand before the first of these.
_AFTER_KEYS = frozenset({"dist", "n", "units", "samples", "failures", "running", "at_risk"})
_AGES = ("scale", "mttf", "b10")
_TITLES = {"mttf": "Mean time to failure", "mttr": "Mean time to repair", "b10": "B10 life", "rate": "Failure rate"}


def intervals(
    table: Table, of: str | None = None, *, by: Names | None = None, max_groups: int = 25, ax: Axes | None = None
) -> Axes:
    """Compare an estimate and its limits across the rows of a result table, in the table's order.

    Args:
        of: A column that has limits, such as `shape` or `b10`. The default is `mttf`, or else the first such.
        by: The columns that name the rows. The default is the table's keys.
        max_groups: How many rows to draw. Sort the table first to see the worst.
        ax: The axes to draw on.
    """
    most, names = how_many(max_groups), [folded(name) for name in table.names]
    limited = [name for name in names if f"{name}_lower" in names and f"{name}_upper" in names]
    name = folded(table.find(of, "of")) if of is not None else "mttf" if "mttf" in limited else next(iter(limited), "")
    if name not in limited:
        raise DataError(
            f"plot.intervals() needs a column with limits, as mttf has mttf_lower and mttf_upper."
            f"{nearest(name, limited)} This table has {listed(limited)}. Start from a result such as that of mle()."
        )
    whole = table.read()
    source = as_table(whole)
    if by is None:
        keys = list(itertools.takewhile(lambda key: folded(key) not in {*_AFTER_KEYS, *limited}, table.names))
        varying = (source.get(key) for key in ("dist", "p" if name == "time" else "time"))
        keys += [key for key in varying if key and key not in keys and whole[key].n_unique() > 1]
    else:
        keys = [table.find(key, "by") for key in options.names("by", by)]
    frame = whole.head(most)
    labels = [label([frame[key][row] for key in keys]) or "All" for row in range(frame.height)]
    value, lower, upper = (
        read_numbers(frame[source.find(name + e, "of")]).to_numpy() for e in ("", "_lower", "_upper")
    )
    canvas = Canvas.of(ax, height=1.3 + 0.26 * max(len(labels), 4))
    _draw_intervals(canvas, value, lower, upper)
    canvas.rows(labels)
    if name == "shape":
        canvas.ax.axvline(1, color=GREY, linewidth=0.8, zorder=1)
    title = _TITLES.get(name, name.replace("_", " ").capitalize())
    if name in _AGES:
        title = age_label(shared_unit(read_ages(frame, age_columns(table.names))[0]), title)
    notes = first_note(most, whole.height, "rows"), level_note(source, frame)
    return canvas.finish(title, shortened(", ".join(keys)) or "Group", *notes, grid="x")


def level_note(table: Table, frame: pl.DataFrame) -> str:
    confidence, one_sided = table.get("confidence"), table.get("one_sided")
    levels = read_numbers(frame[confidence]).drop_nulls().unique() if confidence else pl.Series()
    if len(levels) != 1:
        return "Lines: limits."
    return limits_note("Lines", Confidence(levels[0], bool(one_sided and read_flags(frame[one_sided]).all())))


def _draw_intervals(canvas: Canvas, value: Floats, lower: Floats, upper: Floats) -> None:
    ax, row = canvas.ax, np.arange(len(value))
    numbers = np.array([value, lower, upper])[:, precise_enough(lower, upper)]
    numbers = numbers[np.isfinite(numbers)] if np.isfinite(numbers).any() else np.array([0.0, 1.0])
    low, high = numbers.min(), numbers.max()
    log = bool(low > 0 and high > 12 * np.median(numbers))
    margin = 0.06 * ((high - min(low, 0)) or 1)
    left, right = (low / 1.5, high * 1.5) if log else (0 if low >= 0 else low - margin, high + margin)
    limited, inside = draw_limits(canvas, value, lower, upper, left, right)
    for at in row[~inside & (np.isfinite(value) | ~limited)]:
        remark = (
            f"{plain_number(float(f'{value[at]:.3g}'))}, off the scale" if np.isfinite(value[at]) else "no estimate"
        )
        ax.text(0.02, at, remark, transform=ax.get_yaxis_transform(), va="bottom", color=GREY, size="small")
    ax.set_xlim(left, right)
    number_axis(ax, "x", log=log)


def draw_limits(
    canvas: Canvas, value: Floats, lower: Floats, upper: Floats, left: float, right: float
) -> tuple[Bools, Bools]:
    """A point and a line for each row. A limit that doesn't exist, or lies off the plot, is an arrow at the edge.

    It gives the rows that have a line, and those that have a point.
    """
    ax, row = canvas.ax, np.arange(len(value))
    limited, inside = np.isfinite(lower) | np.isfinite(upper), (value >= left) & (value <= right)
    starts, stops = np.fmax(lower, left), np.fmin(upper, right)
    ax.hlines(row[limited], starts[limited], stops[limited], color=COLOURS[0], linewidth=2, alpha=0.55)
    ax.plot(value[inside], row[inside], "o", color=COLOURS[0], markersize=6, clip_on=False, zorder=3)
    for within, edge, marker in ((lower >= left, left, "<"), (upper <= right, right, ">")):
        if (beyond := limited & ~within).any():
            ax.plot(np.full(beyond.sum(), edge), row[beyond], marker, color=COLOURS[0], clip_on=False)
    return limited, inside


def replacement(
    table: Table, *, planned_cost: Cost, failure_cost: Cost, max_groups: int = 6, ax: Axes | None = None
) -> Axes:
    """Draw each fit's cost per unit of time against the replacement age, with the costs as in `replacement()`.

    A flat bottom means that a convenient interval nearby costs little more than the best.
    """
    fits, policy = read_policy(table, planned_cost, failure_cost)
    total, several = fits.frame.height, fits.frame["dist"].n_unique() > 1
    first = np.arange(min(how_many(max_groups), total))
    fits, policy = fits.take(first), policy.take(first)
    best, canvas = replacement_table(fits, policy), Canvas.of(ax)
    with np.errstate(all="ignore"):
        spans = fits.map(["life"], lambda life, _: [life.ages_of_failing(np.array([2.0]))[:, 0]])["life"]
        interval, steady = floats(best, "interval", "run_to_failure_cost_rate")
        # The fits with a minimum to show set the range, since one from a few failures may reach millions of years.
        clear = np.isfinite(interval) & best["wear_out_established"].fill_null(True).to_numpy()
        reach = np.fmax(spans, 2.5 * interval)[clear] if clear.any() else spans[np.isfinite(spans)]
        longest = float(reach.max() if clear.any() else np.median(reach)) if len(reach) else 1.0
        ages, tops = longest * np.linspace(0, 1, 301)[1:] ** 2, []
        for index, style in zip(range(len(first)), styles(), strict=False):
            row, one = best.row(index, named=True), np.array([index])
            name = label([*best.row(index)[: len(fits.keys.names)], *([row["dist"]] if several else [])])
            canvas.name(name, _remark({key: row[key] for key in best.columns[len(fits.keys.names) :]}), **style.line)
            if row["status"] != "ok":
                continue
            (life, _), *_ = fits.take(one).models()
            rates = policy.take(one).cost_rate(life, ages)
            canvas.ax.plot(ages, rates, **style.line)
            canvas.ax.hlines(steady[one], 0, longest, color=style.colour, linewidth=0.7, alpha=0.7)
            if row["interval"]:
                canvas.ax.plot(row["interval"], row["cost_rate"], "o", color=style.colour)
            tops.append(1.6 * np.fmax(steady[index], rates.min() * 1.25))
    canvas.ax.set(xlim=(0, longest), ylim=(0, max(tops, default=1)))
    number_axis(canvas.ax, "x")
    number_axis(canvas.ax, "y")
    reading = (
        "Dot: the cheapest." + " Thin line: run to failure." * best["run_to_failure_cost_rate"].is_not_null().any()
    )
    x = age_label(shared_unit(fits.frame["age_unit"]), "Replacement age")
    return canvas.finish(x, "Cost per unit of time", first_note(len(first), total, "fits"), reading)


def _remark(row: dict[str, object]) -> str:
    if row["status"] != "ok":
        return str(row["status"]).replace("_", " ")
    if row["interval"] is None:
        return "never pays"
    if row["wear_out_established"] is False:
        return "wear-out not established"
    least = row.get("saving_lower")
    # With an upper limit alone, the loss has no bound.
    doubtful = least <= 0 if isinstance(least, float) else "saving_lower" in row and row.get("saving_upper") is not None
    return "may not pay" if doubtful else ""
