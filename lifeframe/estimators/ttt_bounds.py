"""`ttt_bounds()`: a constant failure rate from the total time on test, with exact limits."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal, Unpack

import numpy as np
import polars as pl
from scipy import special

from lifeframe import options
from lifeframe.errors import OptionError, arg, shown
from lifeframe.frames import Table
from lifeframe.lives.columns import LifeColumns
from lifeframe.lives.exposure import read_exposure
from lifeframe.lives.result_columns import exposure_statuses, floats, rate_and_mttf, series
from lifeframe.numerics.poisson import rate_limits
from lifeframe.numerics.segments import Floats
from lifeframe.numerics.unlike_rates import worth_of_failures
from lifeframe.options import Confidence, Names, SummaryColumn


def ttt_bounds(
    table: Table,
    *,
    by: Names | None = None,
    asset: Names | None = None,
    terminated: Literal["time", "failure"] | None = None,
    claim: float | None = None,
    failures: SummaryColumn | None = None,
    exposure: SummaryColumn | None = None,
    prior: Sequence[float] | None = None,
    modes: str | None = None,
    confidence: float = 0.95,
    one_sided: bool = False,
    **columns: Unpack[LifeColumns],
) -> pl.DataFrame:
    """Estimate a constant failure rate and the MTTF from the total time on test, with chi-square limits.

    With r failures in a total time T = Σ count × (time − entry), the rate is r / T and the MTTF is T / r. The
    MTTF's limits are 2T / χ². The upper has 2r degrees of freedom. The lower has 2r + 2, or 2r when a failure
    ended the test. With no failures the rate is 0, and the lower limit of the MTTF still exists.

    It assumes that the rate doesn't change with age, so lives of unknown age count too. Check that with
    `ttt_curve` or `trend`, and for wear-out use `mle`. The limits also assume that the items are alike. With a few
    bad actors they are far too narrow, so for a fleet give `asset`.

    Args:
        by: The columns to group by.
        asset: The columns that identify an item. The limits are then for the mean rate of all such items, and allow
            for their being unlike. They are never narrower than chi-square, and `bounds` says `unlike-items`. A
            group with one item, or with no failure, keeps its chi-square limits.
        terminated: `"time"` for field data and for a test that stopped at a set time (Type I), or `"failure"`
            for one that stopped at a failure (Type II). The default is the column `terminated`, else `"time"`.
        claim: An MTTF. It adds `claim_confidence`, the confidence that the true MTTF is at least this.
        failures: For summary data, the column with each row's number of failures. `n` then counts the rows.
        exposure: For summary data, the column with each row's total time on test.
        prior: The (shape, rate) of a gamma prior on the failure rate. The limits are then those of the
            posterior, gamma(shape + r, rate + T); `rate` is its mean, and `mttf` the reciprocal of that.
        modes: The column of failure modes, for a result per mode. The other modes count as suspensions.
        confidence: The confidence level.
        one_sided: Whether each limit is a one-sided limit at that level.
        **columns: Other names for the columns, as in `validate`.

    Returns:
        A row per group: `n`, `failures`, `ttt`, `rate` and `mttf` with their limits, and `status`.

    Examples:
        >>> lives = pl.DataFrame({"time": [5, 7, 4, 8], "failed": [True, True, True, False]})
        >>> result = lives.life.ttt_bounds()
        >>> result.select("ttt", "mttf", pl.col("mttf_lower", "mttf_upper").round(2)).rows()
        [(24.0, 8.0, 2.74, 38.79)]
    """
    level = Confidence.of(confidence, one_sided)
    claimed = None if claim is None else options.number("claim", claim, above=0)
    prior_failures, prior_time = (0.0, 0.0) if prior is None else _prior(prior)
    if prior is not None and options.names("asset", asset):
        raise OptionError(
            f"{arg('prior')} is for one rate that all the items share, and {arg('asset')} is for items whose rates "
            "differ. Give one or the other."
        )
    totals = read_exposure(
        table,
        columns,
        method="ttt_bounds",
        by=by,
        modes=modes,
        terminated=terminated,
        failures=failures,
        exposure=exposure,
        asset=asset,
    )
    seen, ttt = floats(totals.groups, "failures", "ttt")
    # A prior adds its own failures and time to those of a group that has any, and no stopping rule affects it.
    shape, time = seen + prior_failures, np.where((seen > 0) | (ttt > 0), ttt + prior_time, 0.0)
    extra: Floats | float = totals.extra_failure if prior is None else 0.0
    status = exposure_statuses(seen, time)
    time[time == 0] = np.nan
    bounds = pl.lit("chi-square" if prior is None else "gamma-poisson")
    with np.errstate(all="ignore"):
        rate, mttf = shape / time, time / shape
        if totals.items is not None:
            several, worth, unseen = worth_of_failures(*totals.items)
            shape, time, extra = np.where(several, [worth, worth * mttf, unseen], [shape, time, totals.extra_failure])
            bounds = pl.when(pl.Series(several)).then(pl.lit("unlike-items")).otherwise(bounds)
        estimates = rate_and_mttf(rate, *rate_limits(shape, time, level.tail, extra)) | {"mttf": mttf}
        demonstrated = {} if claimed is None else {"claim_confidence": special.gammainc(shape + extra, time / claimed)}
    result = totals.groups.hstack([*series(estimates), status, *series(demonstrated)])
    return totals.keys.finish(result.with_columns(level.columns(bounds)))


def _prior(prior: object) -> tuple[float, float]:
    values = list(prior) if isinstance(prior, list | tuple | np.ndarray) else []
    if len(values) != 2:
        raise OptionError(
            f"prior must be the (shape, rate) of a gamma distribution, not {shown(prior)}. "
            f"{arg('prior', (2, 5000))} is worth 2 failures in a time on test of 5000."
        )
    shape, rate = values
    return options.number("The shape in prior", shape, above=0), options.number("The rate in prior", rate, at_least=0)
