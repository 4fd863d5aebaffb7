"""`periods()`: time at risk, failures, downtime and cost in each month, or other period of the calendar."""

from __future__ import annotations

from typing import Literal, Unpack

import numpy as np
import polars as pl

from lifeframe import options
from lifeframe.clock import DAY, HOUR, Clock
from lifeframe.errors import DataError, arg, call
from lifeframe.frames import Table
from lifeframe.lives.columns import LifeColumns
from lifeframe.lives.dated import AssumedUnit, CostNotRead, DatedLives, read_dated
from lifeframe.lives.gather import numbered_groups
from lifeframe.lives.result_columns import count_column, exposure_statuses, series, with_limits
from lifeframe.numerics.poisson import rate_limits
from lifeframe.numerics.scans import owners, totals
from lifeframe.numerics.segments import Bools, Floats, Ints, Segments
from lifeframe.numerics.spreading import PeriodCells, period_of
from lifeframe.options import Confidence, Names

col = pl.col

Every = Literal["day", "week", "month", "quarter", "year"]
STEPS: dict[Every, str] = {"day": "1d", "week": "1w", "month": "1mo", "quarter": "1q", "year": "1y"}
COLUMNS = (
    *("period", "ttt", "failures", "renewals", "repairs", "downtime", "planned_downtime", "failure_cost"),
    *("planned_cost", "mtbf", "mtbf_lower", "mtbf_upper", "mttr", "availability", "status"),
    *("confidence", "one_sided", "bounds"),
)
# A result takes some 300 bytes a row while it is made.
_MOST_ROWS = 30_000_000


def periods(
    table: Table,
    every: Every = "month",
    *,
    by: Names | None = None,
    confidence: float = 0.95,
    one_sided: bool = False,
    **columns: Unpack[LifeColumns],
) -> pl.DataFrame:
    """Give the MTBF, MTTR, availability and cost of each month, or other period of the calendar.

    Each life's time at risk is shared among the periods that it ran through, and so is its downtime. A failure or a
    renewal belongs, with its cost, to the period in which it happened, first instant included. The sums add up over
    any rows, so divide them again after a filter, and never average `mtbf`.

    The MTBF is `ttt` / `failures`, with the limits of `ttt_bounds`. The MTTR is `downtime` / `repairs`, and the
    availability MTBF / (MTBF + MTTR), in which planned downtime doesn't count. Under a meter, usage is taken as even
    between a life's dates, and the availability is null unless both usage and downtime are in hours.

    Args:
        every: `"day"`, `"week"` (from Monday), `"month"`, `"quarter"` or `"year"`, in the time zone of `stop`.
        by: The columns to group by.
        confidence: The confidence level.
        one_sided: Whether each limit is a one-sided limit at that level.
        **columns: Other names for the columns, as in `validate`.

    Returns:
        A row for each group and each `period` (its first day) from the group's first to its last. The sums are
        `ttt`, `failures`, `renewals`, `repairs` (failures with a known downtime), `downtime`, `planned_downtime`,
        `failure_cost` and `planned_cost`: null where the lives lack the column. Then `mtbf` with its limits, `mttr`,
        `availability` and `status`.

    Examples:
        >>> log = pl.DataFrame({"date": ["2024-01-01", "2024-01-11", "2024-01-21", "2024-03-11"]})
        >>> lives = log.life.records(date="date", failure=True, end="2024-04-01")
        >>> lives.life.periods().select(pl.col("period").cast(str), "ttt", "failures", "mtbf").rows()
        [('2024-01-01', 31.0, 2, 15.5), ('2024-02-01', 29.0, 0, None), ('2024-03-01', 31.0, 1, 31.0)]
    """
    level, every = Confidence.of(confidence, one_sided), options.choice("every", every, STEPS)
    dated = read_dated(table, columns, method="periods", by=by)
    CostNotRead.warn_of(table)
    return dated.lives.keys.finish(periods_of(dated, every, level), COLUMNS)


def periods_of(dated: DatedLives, every: Every, level: Confidence) -> pl.DataFrame:
    """The result, with the keys under their private names."""
    lives = dated.lives
    if dated.is_unit_assumed:
        AssumedUnit().warn()
    down_for = (lives.col("downtime") * col("down_ticks")).fill_null(0).clip(upper_bound=2.0**57).round().cast(pl.Int64)
    frame = lives.frame.filter(lives.col("count") > 0) if lives.has("count") else lives.frame
    frame = frame.with_columns(back=col("stop") + pl.when(~lives.flag("departed")).then(down_for).otherwise(0))
    frame = frame.with_columns(last=pl.max_horizontal(col("stop") - (~col("event")).cast(pl.Int64), col("back") - 1))
    frame = frame.with_columns(first=pl.min_horizontal("watched", "last"))
    spans = [col("first").min(), col("last").max(), col("stop").max(), _has_availability(dated)]
    groups, group = numbered_groups(frame, lives.keys, spans)
    days, cells = _cells(groups, dated.clock, every)
    sums = _sums(dated, frame, group, cells)
    period = cells.periods
    owner = owners(cells.cells)
    observed = cells.edges[period] < groups["stop"].to_numpy()[owner]
    estimates = _estimates(sums, level, observed & groups["available"].to_numpy().astype(bool)[owner])
    counted = {
        name: count_column(name, np.nan_to_num(sums[name]), lives.count_type)
        for name in ("failures", "renewals", "repairs")
    }
    if not lives.has("ended_by"):
        counted["renewals"] = counted["renewals"].clear(len(period))
    return pl.DataFrame(
        [
            *(groups[name].gather(owner) for name in lives.keys.private),
            days.gather(period).alias("period"),
            *(counted[name] if name in counted else pl.Series(name, values) for name, values in sums.items()),
            *series(estimates),
            exposure_statuses(sums["failures"], sums["ttt"]),
        ]
    ).with_columns(level.columns("chi-square"))


def _has_availability(dated: DatedLives) -> pl.Expr:
    """An aggregate: whether the ages are in the unit of the downtime, by the clock or on an hour meter."""
    usage, span = (col("time") - col("entry")) * col("down_ticks"), col("stop") - col("watched")
    # Dates with no time of day can hide up to a day.
    in_hours = (col("down_ticks") == HOUR).all() & ((usage - span - DAY).sum() <= 0)
    on_clock = (usage - span).sum().abs() <= 0.001 * span.cast(pl.Float64).sum()
    return ((on_clock | in_hours) & dated.has_downtime).alias("available")


def _cells(groups: pl.DataFrame, clock: Clock, every: Every) -> tuple[pl.Series, PeriodCells]:
    """The first day of each period, and each group's run of them."""
    first, last = (groups[name].to_numpy().astype(np.int64) for name in ("first", "last"))
    ends = pl.Series([first.min(), last.max()] if len(first) else [0, 0], dtype=pl.Int64)
    lowest, highest = (pl.lit(wall).cast(pl.Datetime("us")).dt.date() for wall in clock.wall(ends))
    step = STEPS[every]
    # A second period is added, since where clocks go back at midnight the wall can show the day before.
    days = pl.date_range(lowest.dt.truncate(step), highest.dt.offset_by(step).dt.offset_by(step), step, eager=True)
    edges = clock.from_wall(days.to_physical().cast(pl.Int64) * DAY).to_numpy()
    opening = period_of(edges, first)
    sizes = period_of(edges, last) - opening + 1
    if sizes.sum() > _MOST_ROWS:
        raise DataError(
            f"{call('periods')} would give {sizes.sum():,} rows, from {clock.text(ends[0])} to {clock.text(ends[1])}, "
            f"and the limit is {_MOST_ROWS:,}. Give a longer {arg('every')} or fewer groups, or cut the lives with "
            f"{call('between')} first."
        )
    return days, PeriodCells(edges, Segments(sizes), opening, DAY)


def _sums(dated: DatedLives, frame: pl.DataFrame, group: Ints, cells: PeriodCells) -> dict[str, Floats]:
    lives, size = dated.lives, cells.cells.rows
    watched, stop, back, last = (frame[name].to_numpy() for name in ("watched", "stop", "back", "last"))
    # A life that merely closes on a period's first instant has nothing for that period, which may have no cell.
    at = np.minimum(stop, last)
    ending = cells.cell(group, period_of(cells.edges, at))

    def weighted(value: pl.Expr) -> Floats:
        return frame.with_columns(value=(value * lives.col("count")).fill_null(0.0))["value"].to_numpy()

    def downtime(of: pl.Expr) -> Floats:
        if not dated.has_downtime:
            return np.full(size, np.nan)
        amount = weighted(pl.when(of).then(lives.col("downtime")))
        rows = np.flatnonzero(amount)
        return cells.spread(group[rows], stop[rows], back[rows], amount[rows])

    def at_ending(value: pl.Expr, needs: str = "failed") -> Floats:
        return totals(ending, weighted(value), size) if lives.has(needs) else np.full(size, np.nan)

    failed, departed = col("failed"), lives.flag("departed")
    return {
        "ttt": cells.spread(group, np.minimum(watched, at), stop, weighted(col("time") - col("entry"))),
        "failures": at_ending(failed),
        "renewals": at_ending((col("ended_by") == "renewal") & ~failed, "ended_by"),
        "repairs": at_ending(failed & lives.col("downtime").is_not_null()),
        "downtime": downtime(failed),
        "planned_downtime": downtime(~failed & ~departed),
        "failure_cost": at_ending(col("event_cost") * (failed | departed), "event_cost"),
        "planned_cost": at_ending(col("event_cost") * ~(failed | departed), "event_cost"),
    }


def _estimates(sums: dict[str, Floats], level: Confidence, available: Bools) -> dict[str, Floats]:
    ttt, failures, repairs, downtime = (sums[name] for name in ("ttt", "failures", "repairs", "downtime"))
    time = np.where(ttt > 0, ttt, np.nan)
    with np.errstate(all="ignore"):
        lowest, highest = rate_limits(failures, time, level.tail)
        # A failure whose downtime is unknown is taken to be like the others.
        lost = np.where(failures > 0, downtime * failures / np.where(repairs > 0, repairs, np.nan), downtime)
        availability = np.where(available, ttt / (ttt + lost), np.nan)
        mtbf = with_limits("mtbf", time / failures, 1 / highest, 1 / lowest)
        return mtbf | {"mttr": downtime / repairs, "availability": availability}
