"""The observation window: the log's, and then each asset's."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import polars as pl

from lifeframe.clock import DAY, Clock
from lifeframe.errors import OptionError, arg
from lifeframe.records.arguments import Plan
from lifeframe.records.ordering import extreme

col = pl.col


@dataclass(frozen=True)
class Window:
    """The edges that hold for every asset without its own. None where the log has no date to default to."""

    start: int | None
    end: int | None

    @classmethod
    def of(cls, plan: Plan, clock: Clock, first: int | None, last: int | None) -> Window:
        """From the arguments, and the first and last dates of the rows that count."""
        start, end = plan.start.instant(clock, first), plan.end.instant(clock, last)
        kinds = {plan.start.kind, plan.end.kind}
        if start is not None and end is not None and "column" not in kinds:
            both_given = kinds <= {"given", "today"}
            if start > end or (start == end and both_given):
                dated = f" The log runs from {clock.text(first)} to {clock.text(last)}." if first and last else ""
                raise OptionError(
                    f"The window is empty: it starts on {clock.text(start)} and ends on {clock.text(end)}.{dated} "
                    f"Give a {arg('start')} that is before {arg('end')}."
                )
        return cls(start, end)


def appearances(rows: pl.DataFrame, table: pl.DataFrame, key: str) -> pl.DataFrame:
    """The table, with the dates of each one's `first` and `last` row, and its number of `rows`."""
    groups, at, count = rows[key], rows["at"], table.height
    return table.with_columns(
        first=extreme(np.minimum, groups, at, count),
        last=extreme(np.maximum, groups, at, count),
        rows=pl.Series(np.bincount(groups.to_numpy(), minlength=count)),
    )


def asset_windows(
    plan: Plan, rows: pl.DataFrame, facts: dict[str, pl.Series], count: int, window: Window, clock: Clock
) -> pl.DataFrame:
    """A row per asset, with its `start`, `end`, `installed` and `retired`. `rows` are the dated rows that count.

    `shared_start` and `shared_end` say whether an edge is the window's, and not the asset's own.
    """
    assets = pl.DataFrame({"asset": pl.int_range(count, dtype=pl.UInt32, eager=True), **facts})
    absent = [role for role in ("installed", "retired", "start", "end") if role not in facts]
    assets = appearances(rows, assets.with_columns(pl.lit(None, pl.Int64).alias(role) for role in absent), "asset")
    last_seen = plan.end.kind == "last_seen"
    assets = assets.with_columns(
        start=col("start").fill_null(pl.lit(window.start, pl.Int64)),
        end=col("last") if last_seen else col("end").fill_null(pl.lit(window.end, pl.Int64)),
        shared_start=col("start").is_null(),
        shared_end=col("end").is_null() & (not last_seen),
    )
    return assets.with_columns(retired=_stretched(assets["retired"], rows, clock)) if "retired" in facts else assets


def _stretched(retired: pl.Series, rows: pl.DataFrame, clock: Clock) -> pl.Series:
    """A retirement at midnight is a date, and lasts to the asset's last row of that day."""
    midnight = clock.wall(retired) // DAY * DAY
    next_day = pl.select(
        pl.when(clock.from_wall(midnight) == retired).then(clock.from_wall(midnight + DAY))
    ).to_series()
    asset, at = rows["asset"], rows["at"]
    that_day = rows.filter((at > retired.gather(asset)) & (at < next_day.gather(asset)))
    latest = that_day.group_by("asset").agg(col("at").max())
    return retired.clone().scatter(latest["asset"], latest["at"])
