"""`backtest()`: the forecasts that would have been made at past dates, beside what then happened."""

from __future__ import annotations

import numbers
from collections.abc import Sequence
from datetime import timedelta
from typing import Unpack

import numpy as np
import polars as pl

from lifeframe import options
from lifeframe.clock import DAY
from lifeframe.decisions.from_fits import from_fits
from lifeframe.errors import Notice, OptionError, arg, counted
from lifeframe.errors.notices import held_notices
from lifeframe.estimators.mle import mle
from lifeframe.forecasting.departures import departed
from lifeframe.forecasting.from_history import ESTIMATES, LEVEL, group_totals
from lifeframe.forecasting.outlook import outlook
from lifeframe.forecasting.past import Past
from lifeframe.forecasting.reading import History, read_history
from lifeframe.frames import Table, as_table
from lifeframe.lives.columns import LifeColumns
from lifeframe.lives.dated import Day, instant_of
from lifeframe.lives.result_columns import count_column
from lifeframe.models.model import FAMILIES
from lifeframe.numerics.segments import Bools, Floats
from lifeframe.options import Confidence, Names

# By default there are so many cuts, and none leaves less than this share of the history before it.
CUTS, LEAST_BEFORE = 12, 0.25


def backtest(
    table: Table,
    *,
    horizon: float | timedelta | str,
    by: Names | None = None,
    asset: Names | None = None,
    cuts: int | Day | Sequence[Day] | None = None,
    method: str = "history",
    covariates: Names | None = None,
    resolution: float | None = None,
    confidence: float = 0.95,
    one_sided: bool = False,
    **columns: Unpack[LifeColumns],
) -> pl.DataFrame:
    """Forecast from past dates, with only what was known then, and set each forecast beside what happened.

    Run it before you rely on a forecast. The limits should hold about `confidence` of the outcomes, and the forecast
    should come closer to them than `naive` does.

    Args:
        horizon: How far each forecast looks ahead, as in `forecast` with no fits.
        by: The columns to group by.
        asset: The columns that identify an item. The default is those before `life`.
        cuts: The dates to forecast from, where a day means the midnight that begins it. Or how many: they are then
            a horizon apart, and the last horizon ends with the lives. The default is up to 12, after the first
            quarter of the history.
        method: `"history"` tests `forecast` with no fits. A `dist`, such as `"weibull"`, tests the forecast from
            that distribution's fit to each group.
        covariates: Columns that bear on an item's rate, as in `forecast`, or for a `dist` as in `mle`.
        resolution: For a `dist`, the step of the dates, as in `mle`.
        confidence: The level of the limits.
        one_sided: Whether each limit is one-sided.
        **columns: Other names for the columns, as in `validate()`.

    Returns:
        A row per group and `cut`, with the columns of `forecast`; `happened`, the failures within the horizon of the
        items that were in service at the cut; and `naive`, the group's failures in as long a time before it.

    Examples:
        >>> log = pl.DataFrame({"date": pl.date_range(pl.date(2015, 1, 1), pl.date(2025, 1, 1), "25d", eager=True)})
        >>> lives = log.life.records(date="date", failure=True)
        >>> tested = lives.life.backtest(horizon=500, cuts=2)
        >>> tested.select(pl.col("expected_failures").round(), "happened", "naive").rows()
        [(20.0, 20, 20), (20.0, 20, 20)]
    """
    level, method = Confidence.of(confidence, one_sided), options.choice("method", method, ["history", *FAMILIES])
    history = read_history(
        table, columns, method="backtest", horizon=horizon, by=by, asset=asset, covariates=covariates
    )
    whole, keys, parts = history.past, history.lives.keys, []
    for cut in _cuts(cuts, history):
        past = whole.until(cut)
        running = past.open[past.latest]
        if method == "history":
            # It judges each item's silence itself, so it needs no other test of who had left.
            forecast = group_totals(history, past, running, outlook(past, history.horizon, running), level)
            forecast = forecast.with_columns(level.columns("prediction"))
        else:
            if history.infers_presence:
                running &= ~departed(past)
            forecast = _from_fits(history, past, running, method, resolution, level)
        parts.append(forecast.with_columns(*_outcomes(history, cut, past), cut=pl.lit(cut, pl.Int64)))
    rows = pl.concat(parts).sort("_group", "cut")
    CutShort(*(int(rows[name].sum()) for name in ("_leaving", "_serving"))).warn()
    rows = rows.with_columns(*history.groups[rows["_group"]], cut=history.clock.dates(rows["cut"]))
    return keys.finish(rows, ["cut", "running", "skipped", *ESTIMATES, "happened", "naive", "status", *LEVEL])


def _cuts(cuts: object, history: History) -> list[int]:
    past, horizon, clock = history.past, history.horizon, history.clock
    opening = past.now - past.span
    if cuts is None or isinstance(cuts, numbers.Real):
        count = CUTS if cuts is None else options.number("cuts", cuts, at_least=1)
        # Where items are watched to different dates, the last horizon ends while most still are.
        ends = np.sort(past.stop[past.open])
        end = int(ends[len(ends) // 2]) if len(ends) else past.now
        room = int((end - opening) * (1 - LEAST_BEFORE) if cuts is None else end - opening - 1) // horizon
        if count != int(count):
            raise OptionError(f"{arg('cuts', cuts)} must be a whole number, or dates.")
        chosen = [end - back * horizon for back in range(min(int(count), room), 0, -1)]
        if past.items.rows and len(chosen) < (1 if cuts is None else count):
            raise OptionError(
                f"The history is {past.span / DAY:.4g} days long, which leaves room for {counted(len(chosen), 'cut')} "
                f"at a horizon of {horizon / DAY:.4g} days. Give a shorter {arg('horizon')}"
                + ("." if cuts is None else f", or fewer {arg('cuts')}.")
            )
    else:
        chosen = sorted({instant_of("cuts", cut, clock) for cut in options.several("cuts", cuts)})
        if past.items.rows and (bad := [cut for cut in chosen if not opening < cut < past.now]):
            raise OptionError(
                f"The cut {clock.text(bad[0])} is outside the history, which runs from {clock.text(opening)} to "
                f"{clock.text(past.now)}. Give {arg('cuts')} within it."
            )
    return chosen or [0]


def _outcomes(history: History, cut: int, past: Past) -> list[pl.Series]:
    """For each group of the past at a cut. A count is null where the group wasn't watched for all of its period."""
    whole, horizon = history.past, history.horizon
    # A log's first and last rows are seldom at the very edges of a period.
    slack, failures = horizon // 100, whole.count * whole.failed

    def of_groups(of_items: Floats | Bools) -> Floats:
        return whole.groups.sum(of_items)[np.searchsorted(whole.group_ids, past.group_ids)]

    def failures_in(since: int) -> Floats:
        return whole.items.sum(np.where((whole.stop > since) & (whole.stop <= since + horizon), failures, 0.0))

    last = whole.latest
    serving = (whole.items.max((whole.begin <= cut) & (whole.stop > cut)) > 0) | (
        whole.open[last] & (whole.stop[last] <= cut)
    )
    leaves = serving & (whole.stop[last] < cut + horizon - slack)
    is_watched = (of_groups(leaves & whole.open[last]) == 0) | (of_groups(serving & ~leaves) > 0)
    has_past = past.groups.min(past.begin[past.items.starts]) <= cut - horizon + slack

    def counts(name: str, values: Floats, is_known: Bools) -> pl.Series:
        return count_column(name, values, history.lives.count_type).scatter(np.flatnonzero(~is_known), None)

    return [
        counts("happened", of_groups(failures_in(cut) * serving), is_watched),
        counts("naive", of_groups(failures_in(cut - horizon)), has_past),
        pl.Series("_serving", of_groups(serving) * is_watched),
        pl.Series("_leaving", of_groups(leaves) * is_watched),
    ]


def _from_fits(
    history: History, past: Past, running: Bools, dist: str, resolution: float | None, level: Confidence
) -> pl.DataFrame:
    """The fits' own warnings would repeat at every cut, and the outcomes say more."""
    if (ticks := history.ticks) is None:
        raise OptionError(
            f"A forecast from fits looks ahead by the meter, so {arg('method', dist)} can't be tried on the calendar. "
            f"Build the lives without {arg('meter')}, or use {arg('method', 'history')}."
        )
    entry, time = ((at - past.born).clip(0) / ticks for at in (past.begin, past.stop))
    if not history.infers_presence:
        own = history.lives.frame.select("entry", "time", "stop")[past.row]
        time = (own["time"].to_numpy() - (own["stop"].to_numpy() - past.stop) / ticks).clip(0)
        entry = np.minimum(own["entry"].to_numpy(), time)
    is_running = np.zeros(len(time), bool)
    is_running[past.latest[running]] = True
    group = past.group[past.item]
    traits = [values.alias(f"_covariate{at}") for at, values in enumerate(past.covariates)]
    lives = pl.DataFrame({"_group": past.group_ids[group], "entry": entry, "time": time, "failed": past.failed})
    lives = lives.with_columns(
        pl.col("_group").cast(pl.get_index_type()),
        *traits,
        count=count_column("count", past.count, history.lives.count_type),
        age_known=past.age_known,
        repair=pl.Series(["renew", "minimal"]).gather(past.minimal[group].astype(np.intp)),
        ended_by=pl.Series(["removal", "end"]).gather(is_running.astype(np.intp)),
    )
    names = [values.name for values in traits] or None
    with held_notices():
        fits = mle(as_table(lives), by="_group", dist=dist, covariates=names, resolution=resolution)
        return from_fits(
            as_table(lives),
            fits,
            {},
            horizon=history.horizon / ticks,
            by="_group",
            per_item=False,
            resolution=None,
            replace_at=None,
            confidence=level.level,
            one_sided=level.one_sided,
        )


class CutShort(Notice, code="cut_short"):
    """Of the items `serving` at the cuts, so many were `leaving` service, or observation, within the horizon."""

    leaving: int
    serving: int

    def message(self) -> str:
        if self.leaving <= 0.1 * self.serving:
            return ""
        return (
            f"Of the items in service at the cuts, {self.leaving / self.serving:.0%} were retired or no longer watched "
            "within the horizon. A forecast assumes that all stay, so it will be above 'happened'. If parts were "
            f"replaced, name their position with {arg('asset')}, and not their serial number."
        )
