"""`forecast()`: how many failures the items now running will have within a horizon."""

from __future__ import annotations

from datetime import timedelta
from typing import Any, Unpack

import polars as pl

from lifeframe.decisions.from_fits import from_fits
from lifeframe.frames import Table
from lifeframe.lives.columns import LifeColumns
from lifeframe.options import Names


def forecast(
    table: Table,
    fits: Any,
    *,
    horizon: float | timedelta,
    by: Names | None = None,
    per_item: bool = False,
    resolution: float | None = None,
    replace_at: float | timedelta | str | None = None,
    confidence: float | None = None,
    one_sided: bool | None = None,
    **columns: Unpack[LifeColumns],
) -> pl.DataFrame:
    """Forecast the failures of the items now running, from their ages and their fits.

    Call it on life records. An item is running when its `ended_by` is `end`; without that column, every
    suspension is. Where a repair renews, an item brings its own failure and its replacements' (the renewal
    function), or horizon / MTTF at an unknown age. Under minimal repair it brings H(age + horizon) − H(age),
    and is skipped at an unknown age. No item is added, retired or overhauled within the horizon.

    The limits are whole numbers that allow for both chance and the uncertainty of the fit (`bounds` is
    `prediction`), or for chance alone where a fit has no covariance (`chance`). They take the model as right.

    Args:
        fits: A table of fits, in any kind of frame. Each item takes the fit whose keys it shares: among
            several distributions, the one marked `best`.
        horizon: How far to look ahead, in the unit of the lives. Where the fits' `age_unit` is a unit of time, it
            may be a duration.
        by: The groups to total. They needn't be those of the fits: fit by model, and forecast by site.
        per_item: Give the running items' own rows, riskiest first, with the `probability` of at least one
            failure and the row's `expected_failures`.
        resolution: The step of the dates, of which half is added to each age, as in the fit. The default is each
            fit's `age_resolution`.
        replace_at: The age of planned replacement, or the column of the fits that has it.
        confidence: The level of the limits. The default is that of the fits, or else 0.95.
        one_sided: Whether each limit is one-sided. The default is that of the fits.
        **columns: Other names for the columns, as in `validate()`. Ages that are durations are read in the
            fits' `age_unit`, unless `unit` is given.

    Returns:
        A row per group: `running` (the items forecast), `skipped` (running items with no `ok` fit, or with an
        unknown age that matters), `expected_failures` with limits, and `status`.

    Examples:
        >>> running = pl.DataFrame({"time": [100, 300], "failed": False})
        >>> fits = pl.DataFrame({"shape": [2.0], "scale": [100.0], "repair": "minimal"})
        >>> running.life.forecast(fits, horizon=100)["expected_failures"].round(1).to_list()
        [10.0]
    """
    shared = {"horizon": horizon, "by": by, "per_item": per_item, "confidence": confidence, "one_sided": one_sided}
    return from_fits(table, fits, columns, resolution=resolution, replace_at=replace_at, **shared)  # type: ignore[arg-type]
