"""`changes()`: whether a group's failure rate changed, and when."""

from __future__ import annotations

from typing import Unpack

import numpy as np
import polars as pl

from lifeframe.clock import DAY, YEAR, Clock
from lifeframe.frames import Table
from lifeframe.lives.columns import LifeColumns
from lifeframe.lives.dated import Day, instant_of, read_dated
from lifeframe.lives.result_columns import count_column, floats, series, statuses, with_limits
from lifeframe.lives.running_totals import RunningTotals
from lifeframe.numerics import scans
from lifeframe.numerics.change_points import Scatter, Split, clearest
from lifeframe.numerics.segments import Bools, Ints, Segments
from lifeframe.options import Confidence, Names

col = pl.col

_SIDES = ("before", "after")
# A block is a year, halved until a group's history has this many. It has four cells.
_FEWEST_BLOCKS = 2.5
_MOST_HALVINGS = 6


def changes(
    table: Table,
    *,
    by: Names | None = None,
    date: Day | None = None,
    confidence: float = 0.95,
    one_sided: bool = False,
    **columns: Unpack[LifeColumns],
) -> pl.DataFrame:
    """Find the date at which each group's failure rate most clearly changed, or test a given date.

    The rate is failures over time at risk, so a fleet that grows or shrinks is no change. The date is the one with the
    greatest Poisson likelihood ratio. The p-value allows for having searched, for failures in bursts, and for good
    and bad years: a step must stand out from the scatter on either side of it.

    It fits one step. A slow drift shows as a step near its middle, and a rise that falls back may not show at all.
    So look at `plot.periods()` too, and search either side with `between()`.

    Args:
        by: The columns to group by.
        date: The first day after a fix, to test that alone. Choose it before looking at the failures. A fix that a
            bad spell prompted looks good if the spell merely ends, so keep a long history before it.
        confidence: The confidence level. `changed` is true where `p_value` is below 1 less this.
        one_sided: Whether each limit is a one-sided limit at that level. The p-value is always two-sided.
        **columns: Other names for the columns, as in `validate`.

    Returns:
        A row per group: `date`, the first day at the new rate; `failures_before`, `failures_after`, `ttt_before`,
        `ttt_after`, `rate_before` and `rate_after`; `rate_ratio` (after / before) with its limits; `p_value`;
        `changed`; and `status`, which is `no_data` where one side has no time at risk.

    Examples:
        >>> days = [*range(0, 2800, 200), *range(2800, 3300, 25)]
        >>> log = pl.DataFrame({"day": days}).select(date=pl.date(2012, 1, 1) + pl.duration(days="day"))
        >>> lives = log.life.records(date="date", failure=True)
        >>> lives.life.changes().select(pl.col("date").cast(str), pl.col("rate_ratio").round(), "changed").rows()
        [('2019-09-01', 9.0, True)]
    """
    level = Confidence.of(confidence, one_sided)
    dated = read_dated(table, columns, method="changes", by=by)
    lives, clock = dated.lives, dated.clock
    given = None if date is None else instant_of("date", date, clock)
    running = RunningTotals.of(lives)
    groups = running.groups
    with np.errstate(all="ignore"):
        at, found = _search(running, clock) if given is None else (np.full(groups.height, given), True)
        split = _split(running, np.arange(groups.height), at)
        tested = found & (split.time > 0).all(axis=0) & (split.failures.sum(axis=0) > 0)
        scatter = _scatter(running, split, at)
        p_value = scatter.p_value(split, searched=given is None)
        rates = np.where(found & (split.time > 0), split.failures / split.time, np.nan)
        limits = scatter.ratio_limits(split, level.tail, searched=given is None)
        judged = with_limits("rate_ratio", rates[1] / rates[0], *limits) | {"p_value": p_value}
    dates = clock.wall(pl.Series(at, dtype=pl.Int64)).cast(pl.Datetime("us")).dt.date()
    sides = [
        *(count_column(f"failures_{side}", split.failures[n], lives.count_type) for n, side in enumerate(_SIDES)),
        *series({f"ttt_{side}": split.time[n] for n, side in enumerate(_SIDES)}),
    ]
    failures, ttt = floats(groups, "failures", "ttt")
    result = pl.DataFrame([*(groups[name] for name in lives.keys.private), dates.alias("date"), *sides])
    has_date = pl.Series(np.broadcast_to(found, groups.height))
    return lives.keys.finish(
        result.with_columns(
            pl.when(has_date).then(col("date", *(side.name for side in sides))),
            *series({f"rate_{side}": rates[n] for n, side in enumerate(_SIDES)}),
            *series({name: np.where(tested, values, np.nan) for name, values in judged.items()}),
            pl.Series("changed", tested & (p_value < 1 - level.level)),
            statuses(no_failures=(failures == 0) & (ttt > 0), no_data=~tested),
        ).with_columns(level.columns("quasi-poisson"))
    )


def _split(running: RunningTotals, group: Ints, at: Ints) -> Split:
    failures, time = running.before(group, at)
    all_failures, all_time = (total[group] for total in floats(running.groups, "failures", "ttt"))
    after = np.where(all_time - time > 1e-12 * all_time, all_time - time, 0.0)
    return Split(np.array([failures, all_failures - failures]), np.array([time, after]))


def _search(running: RunningTotals, clock: Clock) -> tuple[Ints, Bools]:
    """Each group's clearest date, and whether it has one. A rate rises on a day with a failure, or falls after one."""
    failed = running.steps.filter(col("failed") > 0)
    days = failed.select("group", day=clock.wall(failed["at"]) // DAY).unique()
    days = pl.concat([days, days.with_columns(col("day") + 1)]).unique().sort("group", "day")
    group, at = days["group"].to_numpy(), clock.from_wall(days["day"] * DAY).to_numpy()
    best = clearest(Segments(np.bincount(group, minlength=running.groups.height)), _split(running, group, at))
    return np.append(at, 0)[best], best >= 0


def _scatter(running: RunningTotals, split: Split, date: Ints) -> Scatter:
    """From quarters within years, cut at each group's date. A short history has shorter ones."""
    first, last = (running.groups[name].to_numpy().astype(np.int64) for name in ("first", "last"))
    halvings = np.ceil(np.log2(_FEWEST_BLOCKS * YEAR / (last - first))).clip(0, _MOST_HALVINGS).astype(np.int64)
    width = YEAR // 4 >> halvings
    # Each cell is known by its end, and the date ends one more.
    cells = Segments(last // width - first // width + 2)
    group = scans.owners(cells)
    ends = (np.arange(cells.rows) + (first // width - cells.starts)[group] + 1) * width[group]
    ends[cells.ends - 1] = date
    ends = scans.Scans(cells).sorted(ends)
    failures, time = (total - scans.previous(cells, total, 0) for total in running.before(group, ends))
    kept = time > 1e-12 * running.groups["ttt"].to_numpy()[group]
    side, quarter = (2 * group + (ends > date[group]))[kept], ((ends - 1) // width[group])[kept]

    def of_years(year: Ints) -> Scatter:
        block = np.cumsum((np.diff(side, prepend=-1) != 0) | (np.diff(year, prepend=0) != 0)) - 1
        return Scatter.of(split, side, block, failures[kept], time[kept])

    # A hard winter or a budget falls in two calendar years, which would then seem to scatter less than years do.
    return Scatter.widest([of_years((quarter + shift) // 4) for shift in range(4)], split)
