"""`availability()`: the share of the time that an item is up, from its failures and their downtime."""

from __future__ import annotations

from typing import Literal, Unpack, cast

import numpy as np
import polars as pl

from lifeframe.errors import DataError, arg, call, listed
from lifeframe.frames import Table
from lifeframe.lives.columns import LifeColumns
from lifeframe.lives.exposure import read_exposure, repair_totals
from lifeframe.lives.result_columns import floats, series, statuses, with_limits
from lifeframe.numerics.poisson import beta_quantile, rate_limits
from lifeframe.options import Confidence, Names


def availability(
    table: Table,
    *,
    by: Names | None = None,
    downtime: str | None = None,
    terminated: Literal["time", "failure"] | None = None,
    confidence: float = 0.95,
    one_sided: bool = False,
    **columns: Unpack[LifeColumns],
) -> pl.DataFrame:
    """Estimate the mean time to repair, and the long-run availability MTTF / (MTTF + MTTR).

    The MTTF is the total time on test over the r failures. The MTTR is the mean downtime of the m failures
    whose downtime is known; planned downtime doesn't count. The MTTR's limits are chi-square, with 2m degrees of
    freedom. The availability's come from the F distribution of MTTR / MTTF, with 2m and the degrees of freedom
    that `ttt_bounds` gives the MTTF.

    The limits assume exponential lives and repair times. A few very long repairs make them too narrow: to see
    that, fit the downtimes with `mle(time="downtime", failed=True, dist="lognormal")`.

    Args:
        by: The columns to group by.
        downtime: The column of downtimes, in the unit of `time`, if it isn't named `downtime`.
        terminated: Whether observation ended at a set `"time"` or at a `"failure"`, as in `ttt_bounds`.
        confidence: The confidence level.
        one_sided: Whether each limit is a one-sided limit at that level.
        **columns: Other names for the columns, as in `validate`.

    Returns:
        A row per group: `failures`, `ttt`, `repairs`, `downtime`; `mttr`, `repair_rate` and `availability` with
        their limits; and `status`, which is `no_data` where no failure has a known downtime.

    Examples:
        >>> lives = pl.DataFrame({"time": ["40", "30", "20*"], "downtime": [4, 6, None]})
        >>> lives.life.availability().select("mttr", pl.col("availability").round(3)).rows()
        [(5.0, 0.9)]
    """
    level = Confidence.of(confidence, one_sided)
    if downtime is None and table.get("downtime") is None:
        raise DataError(
            f"{call('availability')} needs a column 'downtime': how long the item was out after each failure, in the "
            f"unit of time. Name yours with {arg('downtime')}, or pass {arg('restored')} to {call('records')}. "
            f"The columns are {listed(table.names)}."
        )
    roles = cast("LifeColumns", {**columns, "downtime": downtime})
    totals = read_exposure(table, roles, method="availability", by=by, terminated=terminated, more=repair_totals)
    failures, ttt, repairs, down = floats(totals.groups, "failures", "ttt", "repairs", "downtime")
    with np.errstate(all="ignore"):
        mttr = down / repairs
        # Repairs that all took no time say nothing of how long one may take.
        timed = np.where(down > 0, down, np.nan)
        slowest, fastest = rate_limits(repairs, timed, level.tail, extra=0.0)
        # MTTR / MTTF is the ratio of the failure rate to the repair rate, and so of two gamma variables:
        # G(r) / G(m) = B / (1 − B) for a beta(r, m) variable B.
        least = beta_quantile(failures, repairs, level.tail, upper=False)
        most = beta_quantile(failures + totals.extra_failure, repairs, level.tail, upper=True)
        uptime = np.where(ttt > 0, ttt, np.nan)
        ratios = (mttr * failures / uptime, most / (1 - most) * timed / uptime, least / (1 - least) * timed / uptime)
        estimates = (
            with_limits("mttr", mttr, 1 / fastest, 1 / slowest)
            | with_limits("repair_rate", repairs / timed, slowest, fastest)
            | with_limits("availability", *(1 / (1 + ratio) for ratio in ratios))
        )
    status = statuses(no_failures=(failures == 0) & (ttt > 0), no_data=repairs == 0, no_maximum=ttt == 0)
    result = totals.groups.drop("n").hstack([*series(estimates), status])
    return totals.keys.finish(result.with_columns(level.columns("exponential")))
