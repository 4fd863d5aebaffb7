"""A line for each item, with a mark where each of its lives ended."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
import polars as pl

from lifeframe import options
from lifeframe.frames import Table
from lifeframe.lives.columns import LifeColumns, read_numbers
from lifeframe.lives.result_columns import floats
from lifeframe.options import Names
from lifeframe.plots.canvas import COLOURS, GREY, Canvas, age_label, date_axis, number_axis, shortened
from lifeframe.plots.groups import first_groups, first_note, how_many

if TYPE_CHECKING:
    from matplotlib.axes import Axes

ENDINGS = {
    "failure": ("Failure", "x", COLOURS[1]),
    "renewal": ("Planned renewal", "o", COLOURS[0]),
    "removal": ("Removed", "s", COLOURS[2]),
    "end": ("Still running", ">", GREY),
    "suspension": ("Suspension", ">", GREY),
}


def timeline(
    table: Table,
    *,
    asset: Names | None = None,
    max_items: int = 30,
    ax: Axes | None = None,
    **columns: Unpack[LifeColumns],
) -> Axes:
    """Draw a line for each of the first `max_items` items, with a mark for how each of its lives ended.

    The axis is the calendar where the lives have `start` and `stop` dates, as those from `records()` do, and
    else the time in service. Without `asset`, each row is a line of its own.
    """
    from matplotlib import dates

    most, assets = how_many(max_items, "max_items"), options.names("asset", asset)
    for name in assets:
        table.find(name, "asset")
    taken = {table.get(name) for name in [*assets, *columns.values()] if isinstance(name, str)} | {None}
    extra = {
        role: str(table.get(role)) for role in ("start", "stop", "life", "ended_by") if table.get(role) not in taken
    }
    shown = first_groups(table, columns, plot="timeline", by=assets, max_groups=most, extra=extra)
    frame, labels = shown.lives.frame.with_columns(shown.lives.col("entry")), shown.labels
    note = shown.note.replace("groups", "items")
    if not assets:
        note, frame = first_note(most, frame.height, "lives"), frame.head(most)
        frame, labels = frame.with_columns(group=np.arange(frame.height)), [str(row) for row in range(frame.height)]
    dated = all(frame.schema.get(name) in (pl.Date, pl.Datetime) for name in ("start", "stop"))
    if dated:
        # matplotlib counts days. A date in a time zone is drawn in UTC.
        to_days: Any = dates.date2num
        start, stop = (to_days(frame[name].cast(pl.Datetime("us")).to_numpy()) for name in ("start", "stop"))
    elif "life" in extra:
        frame = frame.with_columns(read_numbers(frame["life"])).sort("life")
        at_risk = pl.col("time") - pl.col("entry")
        frame = frame.with_columns(stop=(pl.col("entry").first() + at_risk.cum_sum()).over("group"))
        start, stop = floats(frame.with_columns(start=pl.col("stop") - at_risk), "start", "stop")
    else:
        start, stop = floats(frame, "entry", "time")
    said = pl.col("ended_by").cast(pl.String) if "ended_by" in extra else pl.lit("")
    ending = pl.when("failed").then(pl.lit("failure")).when(said.is_in(list(ENDINGS)[1:])).then(said)
    endings = frame.with_columns(ending=ending.otherwise(pl.lit("suspension")))["ending"].to_numpy()

    canvas, row = Canvas.of(ax, height=1.4 + 0.2 * max(len(labels), 6)), frame["group"].to_numpy()
    canvas.ax.hlines(row, start, stop, color="#b0b0b0", linewidth=1.5)
    for word, (name, marker, colour) in ENDINGS.items():
        if (ended := endings == word).any():
            look: dict[str, Any] = {
                "marker": marker,
                "color": colour,
                "linestyle": "",
                "markersize": 5,
                "markeredgewidth": 1.2,
            }
            canvas.ax.plot(stop[ended], row[ended], **look)
            canvas.name(name, **look)
    canvas.rows(labels)
    if dated:
        date_axis(canvas.ax)
    else:
        number_axis(canvas.ax, "x")
    x = "Date" if dated else age_label(shown.unit, "Time in service" if assets else "Age")
    return canvas.finish(x, shortened(", ".join(shown.lives.keys.names)) or "Row", note, grid="x")
