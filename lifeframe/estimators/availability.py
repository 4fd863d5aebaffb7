"""`availability()`: the share of the time that an item is up, from its failures and their downtime."""

from __future__ import annotations

from typing import Literal, Unpack, cast

import numpy as np
import polars as pl
from scipy import special

from lifeframe import options
from lifeframe.errors import DataError, arg, call, listed
from lifeframe.frames import Table
from lifeframe.lives.checked import Lives
from lifeframe.lives.columns import LifeColumns
from lifeframe.lives.exposure import Exposure, read_exposure, repair_totals
from lifeframe.lives.result_columns import floats, series, statuses, with_limits
from lifeframe.numerics.poisson import beta_quantile, rate_limits
from lifeframe.numerics.repair_times import lognormal_mean_limits
from lifeframe.numerics.segments import Floats
from lifeframe.options import Confidence, Names

_SCATTER = ("_timed", "_mu", "_log_squares", "_squares", "_longest")


def availability(
    table: Table,
    *,
    by: Names | None = None,
    downtime: str | None = None,
    terminated: Literal["time", "failure"] | None = None,
    bounds: Literal["exponential", "lognormal"] = "exponential",
    confidence: float = 0.95,
    one_sided: bool = False,
    **columns: Unpack[LifeColumns],
) -> pl.DataFrame:
    """Estimate the mean time to repair, and the long-run availability MTTF / (MTTF + MTTR).

    The MTTF is the total time on test over the r failures. The MTTR is the mean downtime of the m failures
    whose downtime is known; planned downtime doesn't count. The MTTR's limits are chi-square, with 2m degrees of
    freedom. The availability's come from the F distribution of MTTR / MTTF, with 2m and the degrees of freedom
    that `ttt_bounds` gives the MTTF.

    The limits assume exponential lives, and by default exponential repair times. Real repair times are mostly more
    skewed, with a few very long ones, and those limits are then too narrow: use `bounds="lognormal"`.

    Args:
        by: The columns to group by.
        downtime: The column of downtimes, in the unit of `time`, if it isn't named `downtime`.
        terminated: Whether observation ended at a set `"time"` or at a `"failure"`, as in `ttt_bounds`.
        bounds: `"lognormal"` widens the limits for skewed repair times, and leaves the estimates as they are. A
            group needs two different downtimes above 0, or it keeps `exponential`, as its `bounds` then says.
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
    skewed = options.choice("bounds", bounds, ("exponential", "lognormal")) == "lognormal"
    if downtime is None and table.get("downtime") is None:
        raise DataError(
            f"{call('availability')} needs a column 'downtime': how long the item was out after each failure, in the "
            f"unit of time. Name yours with {arg('downtime')}, or pass {arg('restored')} to {call('records')}. "
            f"The columns are {listed(table.names)}."
        )
    roles = cast("LifeColumns", {**columns, "downtime": downtime})
    sums = _with_scatter if skewed else repair_totals
    totals = read_exposure(table, roles, method="availability", by=by, terminated=terminated, more=sums)
    used = pl.lit("exponential")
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
        if skewed:
            longer, shorter, worse, better = _lognormal_factors(totals, level.tail)
            slowest, fastest = np.fmin(slowest, 1 / (mttr * longer)), np.fmax(fastest, 1 / (mttr * shorter))
            ratios = (ratios[0], np.fmax(ratios[1], ratios[0] * worse), np.fmin(ratios[2], ratios[0] * better))
            used = pl.when(pl.Series(np.isnan(longer))).then(used).otherwise(pl.lit("lognormal"))
        estimates = (
            with_limits("mttr", mttr, 1 / fastest, 1 / slowest)
            | with_limits("repair_rate", repairs / timed, slowest, fastest)
            | with_limits("availability", *(1 / (1 + ratio) for ratio in ratios))
        )
    status = statuses(no_failures=(failures == 0) & (ttt > 0), no_data=repairs == 0, no_maximum=ttt == 0)
    result = totals.groups.drop("n", *_SCATTER * skewed).hstack([*series(estimates), status])
    return totals.keys.finish(result.with_columns(level.columns(used)))


def _with_scatter(lives: Lives) -> list[pl.Expr]:
    """Aggregates: `repair_totals`, and `_SCATTER`, whose first three are of the downtimes above 0."""
    downtime = pl.when("failed").then(lives.col("downtime"))
    logarithm = pl.when(downtime > 0).then(downtime.log())

    def mean(values: pl.Expr) -> pl.Expr:
        return lives.total(values) / lives.units(values.is_not_null())

    squares = (lives.total((values - mean(values)) ** 2) for values in (logarithm, downtime))
    longest = (downtime.filter(pl.col("count") > 0) if lives.has("count") else downtime).max()
    sums = (lives.units(logarithm.is_not_null()), mean(logarithm), *squares, longest)
    return [*repair_totals(lives), *(total.alias(name) for total, name in zip(sums, _SCATTER, strict=True))]


def _lognormal_factors(totals: Exposure, tail: float) -> Floats:
    """The upper and lower limit as multiples of the MTTR, then of MTTR / MTTF. NaN where no scatter shows."""
    failures, repairs, down = floats(totals.groups, "failures", "repairs", "downtime")
    timed, mu, log_squares, squares, longest = floats(totals.groups, *_SCATTER)
    mttr, variance = down / repairs, log_squares / (timed - 1)
    variance[(timed < 2) | (variance < 1e-18)] = np.nan
    lower, upper = lognormal_mean_limits(repairs, timed, mu, variance, tail) - np.log(mttr)
    # Where the times aren't lognormal, that model closes in on the wrong mean. Student's limits on ln MTTR don't.
    plain = -special.stdtrit(repairs - 1, tail) * np.sqrt(squares / (repairs - 1) / repairs) / mttr
    # Rare long waits make those too low, so the upper one allows for two more like the longest.
    above, below = np.maximum(upper, plain + np.log1p(2 * (longest - mttr) / down)), np.maximum(-lower, plain)
    rarer, oftener = np.log(rate_limits(failures, failures, tail, totals.extra_failure))
    return np.asarray(np.exp([above, -below, np.hypot(above, oftener), -np.hypot(below, rarer)]))
