"""`forecast()`: how many failures the items now running will have within a horizon."""

from __future__ import annotations

from datetime import timedelta
from typing import Any, Unpack

import polars as pl

from lifeframe.decisions.from_fits import from_fits
from lifeframe.errors import OptionError, arg, call
from lifeframe.forecasting.from_history import from_history
from lifeframe.frames import Table
from lifeframe.lives.columns import LifeColumns
from lifeframe.options import Names


def forecast(
    table: Table,
    fits: Any = None,
    *,
    horizon: float | timedelta | str,
    by: Names | None = None,
    asset: Names | None = None,
    covariates: Names | None = None,
    per_item: bool = False,
    resolution: float | None = None,
    replace_at: float | timedelta | str | None = None,
    confidence: float | None = None,
    one_sided: bool | None = None,
    **columns: Unpack[LifeColumns],
) -> pl.DataFrame:
    """Forecast the failures of the items now running: from their history, or from their ages and fits.

    Call it on life records. An item is running when its `ended_by` is `end`. No item is added or retired within
    the horizon. The limits are whole numbers, for the count that will happen.

    **With no fits** it follows each group's recent rate and each item's own record, and lets age, planned renewals
    and the season count where the past shows that they help. Its limits come from how well it would have forecast
    that past. The lives need their dates. Use this unless you are asking what a change would do.

    **With fits** it takes the model as right. Where a repair renews, an item brings its own failure and its
    replacements' (the renewal function), or horizon / MTTF at an unknown age. Under minimal repair it brings
    H(age + horizon) − H(age), and is skipped at an unknown age. The limits allow for chance and the uncertainty of
    the fit (`bounds` is `prediction`), or for chance alone where a fit has no covariance (`chance`). Without
    `ended_by`, every suspension is running.

    Args:
        fits: A table of fits, in any kind of frame. Each item takes the fit whose keys it shares: among
            several distributions, the one marked `best`.
        horizon: How far to look ahead, in the unit of the lives. Where that is a unit of time, it may be a
            duration, or text such as `"90d"`. With no fits and a meter it must be one of those two.
        by: The groups to total. With no fits, each has its own rate. With fits they needn't be those of the fits:
            fit by model, and forecast by site.
        asset: With no fits, the columns that identify an item. The default is those before `life`.
        covariates: With no fits, columns that bear on an item's rate, such as its size or duty.
        per_item: Give the running items' own rows, riskiest first, with the `probability` of at least one
            failure and the row's `expected_failures`.
        resolution: With fits, the step of the dates, of which half is added to each age, as in the fit. The
            default is each fit's `age_resolution`.
        replace_at: With fits, renew each item when it reaches this age: a number, a duration, or a column of the
            fits, in which null means never. An item past it is replaced at once, and one of unknown age is taken to
            have long been on this schedule. The result gains `planned_replacements`.
        confidence: The level of the limits. The default is that of the fits, or else 0.95.
        one_sided: Whether each limit is one-sided. The default is that of the fits, or else False.
        **columns: Other names for the columns, as in `validate()`. Ages that are durations are read in the
            fits' `age_unit`, unless `unit` is given.

    Returns:
        A row per group: `running` (the items forecast), `skipped` (running items with no `ok` fit, or with an
        unknown age that matters to one), `expected_failures` with limits, and `status`.

    Examples:
        >>> log = pl.DataFrame({"date": pl.date_range(pl.date(2015, 1, 1), pl.date(2025, 1, 1), "25d", eager=True)})
        >>> lives = log.life.records(date="date", failure=True)
        >>> lives.life.forecast(horizon=500)["expected_failures"].round().to_list()
        [20.0]
        >>> running = pl.DataFrame({"time": [100, 300], "failed": False})
        >>> fits = pl.DataFrame({"shape": [2.0], "scale": [100.0], "repair": "minimal"})
        >>> running.life.forecast(fits, horizon=100)["expected_failures"].round(1).to_list()
        [10.0]
    """
    shared: dict[str, Any] = {"horizon": horizon, "by": by, "per_item": per_item}
    shared |= {"confidence": confidence, "one_sided": one_sided}
    if fits is None:
        if replace_at is not None:
            raise OptionError(
                f"{arg('replace_at')} asks what another schedule would do, which takes a model of the lives. Give "
                f"the fits of {call('mle')}, or leave it out to forecast the present practice."
            )
        return from_history(table, columns, asset=asset, covariates=covariates, **shared)
    if covariates is not None:
        raise OptionError(
            f"With fits, the covariates belong to the fit: give {arg('covariates')} to {call('mle')}. "
            "Or leave the fits out, to forecast from the history."
        )
    return from_fits(table, fits, columns, resolution=resolution, replace_at=replace_at, **shared)
