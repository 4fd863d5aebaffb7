"""`bad_actors()`: the items that fail more often than chance explains."""

from __future__ import annotations

from typing import Unpack

import numpy as np
import polars as pl

from lifeframe import options
from lifeframe.errors import OptionError, arg, call
from lifeframe.frames import Table
from lifeframe.lives.checked import Lives
from lifeframe.lives.columns import LifeColumns
from lifeframe.lives.dated import CostNotRead
from lifeframe.lives.gather import numbered_groups
from lifeframe.lives.item_totals import item_totals, read_by_item
from lifeframe.lives.keys import Keys
from lifeframe.lives.result_columns import floats, series, statuses, with_limits
from lifeframe.models.families import Weibull
from lifeframe.models.solver.fitting import FitRequest, fit
from lifeframe.numerics.outliers import burstiness, calendar_weights, outliers, shrunk_ratios
from lifeframe.numerics.poisson import rate_limits
from lifeframe.numerics.sample import Sample
from lifeframe.numerics.scans import Scans, owners
from lifeframe.numerics.segments import Floats, Segments
from lifeframe.options import Confidence, Names

col = pl.col

_MANY_ITEMS = 28


def bad_actors(
    table: Table,
    *,
    asset: Names,
    by: Names | None = None,
    confidence: float = 0.95,
    one_sided: bool = False,
    **columns: Unpack[LifeColumns],
) -> pl.DataFrame:
    """Rank the items, and flag those that fail more often than chance explains.

    The top of a Pareto chart is often only unlucky, or has run longest. Here each item's failures are tested against
    the rest of its group, for its time at risk. The test allows for failures that come in bursts, for the item's age,
    and for the years in which it ran. Of the items flagged in a group, at most 5% are expected to be false alarms.

    `rate_ratio` is failures / `expected_failures`, drawn towards 1 as far as the item's history is thin and the
    group's items are alike. It makes no allowance for age. Put in `by` whatever should make items differ, such as
    the model or the duty.

    Args:
        asset: The column or columns that name an item. Include the component, where there is one.
        by: The columns to group by. Items are compared only within their group.
        confidence: The confidence level of the limits.
        one_sided: Whether each limit is a one-sided limit at that level.
        **columns: Other names for the columns, as in `validate`.

    Returns:
        A row per item, with the highest `rate_ratio` of all groups first: `failures`, `ttt`, `repairs`, `downtime`
        and `failure_cost` as in `periods`; `expected_failures` at the group's rate; `rate_ratio` with its limits;
        the item's own `p_value`; `bad_actor`; and `status`, which is `no_data` where there is nothing to compare.

    Examples:
        >>> stops = {"a": 1, "b": 3, "c": 2, "d": 14, "e": 2, "f": 4}
        >>> rows = [(pump, 700 / n, True) for pump, n in stops.items() for _ in range(n)]
        >>> lives = pl.DataFrame(rows, schema=["pump", "time", "failed"], orient="row")
        >>> lives.life.bad_actors(asset="pump").select("pump", "failures", "bad_actor").head(2).rows()
        [('d', 14, True), ('f', 4, False)]
    """
    level = Confidence.of(confidence, one_sided)
    if not options.names("asset", asset):
        raise OptionError(f"{call('bad_actors')} compares items: name the item's column with {arg('asset')}.")
    lives, group_keys = read_by_item(table, columns, method="bad_actors", asset=asset, by=by)
    CostNotRead.warn_of(table)
    items, item = numbered_groups(lives.frame, lives.keys, item_totals(lives))
    keys = Keys(lives.keys.names[:group_keys])
    groups = Segments(np.bincount(numbered_groups(items, keys)[1]))
    # Lives with no dates are put in an order that has nothing to do with their lengths, or with that of the rows.
    rank = col("time").rank("min").over(keys.private) if keys.names else col("time").rank("min")
    order = ["stop", "watched"] if lives.has("stop") else [col("entry"), rank.sin() * 1e4 % 1]
    lives = lives.with_frame(lives.frame.with_columns(item=item).sort("item", *order, "failed"))
    failures, ttt = floats(items, "failures", "ttt")
    with np.errstate(all="ignore"):
        weights, scatter = _chance(lives, groups, Segments(np.bincount(item)))
        p_value, flagged = outliers(groups, failures, [ttt, *weights], scatter)
        in_all, exposed = (groups.spread(groups.sum(values)) for values in (failures, ttt))
        expected = np.nan_to_num(in_all * (ttt / exposed))
        mean, variance = shrunk_ratios(groups, failures / scatter, expected / scatter)
        compared = (ttt > 0) & (groups.spread(groups.sum(ttt > 0)) > 1)
        mean = np.where(compared & (in_all > 0), mean, np.nan)
        limits = rate_limits(mean**2 / variance, mean / variance, level.tail, extra=0.0)
    estimates = {"expected_failures": expected} | with_limits("rate_ratio", mean, *limits)
    estimates["p_value"] = np.where(np.isnan(mean), np.nan, p_value)
    status = statuses(no_data=~compared, no_failures=in_all == 0)
    result = items.hstack([*series(estimates), pl.Series("bad_actor", flagged), status])
    # Rounded, so that items that are alike but for the last digit keep the order of their names.
    worst_first = np.argsort(-np.nan_to_num(mean.astype(np.float32), nan=-1), kind="stable")
    finished = lives.keys.restored(result[worst_first].with_columns(level.columns("gamma-poisson")))
    keys.warn_of_doubts(items)
    return finished


def _chance(lives: Lives, groups: Segments, items: Segments) -> tuple[list[Floats], Floats]:
    """What chance may do to each item: other fair shares of its group's failures, and their scatter."""
    frame = lives.frame.with_columns(lives.col("count"), lives.col("age_known"), lives.col("repair"))
    entry, time, count = floats(frame, "entry", "time", "count")
    failed, exposure = frame["failed"].to_numpy(), (time - entry) * count
    rows = Segments(groups.sum(items.sizes).astype(np.intp))
    weights = [items.sum(_age_weights(frame, rows, exposure))]
    if lives.has("stop"):
        begin, end = frame["watched"].to_numpy(), frame["stop"].to_numpy()
        expected = calendar_weights(owners(rows), begin, end, exposure, failed * count, len(rows))
        weights.append(items.sum(expected))
        # A bad year for all is no burst. But among a few items, the group's calendar would explain their bursts away.
        exposure = np.where(rows.spread(groups.sum(items.sum(failed) > 0) >= _MANY_ITEMS), expected, exposure)
    position = Scans(items).sum(exposure) / items.spread(items.sum(exposure))
    # A row that stands for several lives doesn't say when each of them failed.
    of_failures, kept = items.where(failed & np.isfinite(position) & (items.spread(items.sum(count != 1)) == 0))
    return weights, burstiness(groups, of_failures, position[kept])


def _age_weights(frame: pl.DataFrame, groups: Segments, exposure: Floats) -> Floats:
    """The exposure, with that of known age shared out by the cumulative hazard of the group's Weibull fit."""
    entry, time, count = floats(frame, "entry", "time", "count")
    aged = frame["age_known"].to_numpy() & (exposure > 0)
    sample = Sample(groups, time, frame["failed"].to_numpy(), entry, None, count).where(aged)
    shape = np.nan_to_num(fit(FitRequest(Weibull, Confidence.of(0.95), False, None), sample)["shape"], nan=1.0)
    # Where repairs renew, a bad actor's own short lives would pass for infant mortality, and excuse it.
    shape = np.where(frame["repair"].to_numpy() == "renew", np.maximum(groups.spread(shape), 1), groups.spread(shape))
    oldest = groups.spread(groups.max(np.where(aged, time, 0.0)))
    hazard = np.where(aged, count * ((time / oldest) ** shape - (entry / oldest) ** shape), 0.0)
    scale = groups.sum(exposure * aged) / groups.sum(hazard)
    return np.where(aged, hazard * groups.spread(scale), exposure)
