"""`binomial()`: the probability of failure from counts of units and of failures."""

from __future__ import annotations

import numpy as np
import polars as pl

from lifeframe import options
from lifeframe.errors import OptionError, bad_rows, call, phrased
from lifeframe.frames import Table
from lifeframe.lives.amounts import Amount
from lifeframe.lives.keys import Keys
from lifeframe.lives.result_columns import count_type, floats, rate_and_mttf, series, statuses, with_limits
from lifeframe.numerics.poisson import beta_quantile
from lifeframe.options import Confidence, Names, NumberColumn, Unit


def binomial(
    table: Table,
    *,
    units: float | NumberColumn = "units",
    failures: NumberColumn = "failures",
    duration: float | NumberColumn | None = None,
    by: Names | None = None,
    confidence: float = 0.95,
    one_sided: bool = False,
    unit: Unit = "days",
) -> pl.DataFrame:
    """Estimate the probability of failure from counts alone, with exact (Clopper-Pearson) limits.

    With r failures among n units, p = r / n. The limits are quantiles of the beta(r, n − r + 1) and
    beta(r + 1, n − r) distributions. A group's rows are added up. It assumes that the units fail independently,
    each with the same probability. Where the failure times are known, `ttt_bounds` or `mle` use more of the data.

    Args:
        units: The column with the number of units or demands, or that number for every row.
        failures: The column with how many of them failed. With `units=1` it may be true or false.
        duration: How long every unit ran, or a column with one value per group. It adds the constant rate
            −ln(1 − p) / duration and its reciprocal, the MTTF.
        by: The columns to group by.
        confidence: The confidence level.
        one_sided: Whether each limit is a one-sided limit at that level.
        unit: The unit that a column of durations is converted to.

    Returns:
        A row per group: `units`, `failures`, `probability` with its limits; with `duration`, `rate` and `mttf`
        with theirs; and `status`.

    Examples:
        >>> result = pl.DataFrame({"units": [50], "failures": [6]}).life.binomial(duration=30)
        >>> result.select("probability", pl.col("probability_upper", "mttf").round(3)).rows()
        [(0.12, 0.243, 234.681)]
    """
    level = Confidence.of(confidence, one_sided)
    unit = options.choice("unit", unit, options.SECONDS_PER_UNIT)
    keys = Keys.of(table, by)
    if not isinstance(failures, str):
        raise OptionError(
            "failures must name a column. For one result, make a "
            + phrased(
                python="frame of one row, such as pl.DataFrame({'units': [50], 'failures': [6]}).",
                job="file of one row.",
            )
        )
    tried, failed = Amount.of(table, units, "units"), Amount.of(table, failures, "failures")
    period = None if duration is None else Amount.of(table, duration, "duration", positive=True)
    source = table.read([*keys.names, *tried.names, *failed.names, *(period.names if period else [])])
    # A yes/no column, with units=1, has a row per trial.
    outcomes = source[failed.names[0]]
    outcomes = failed.read(outcomes.cast(pl.UInt8).to_frame() if outcomes.dtype == pl.Boolean else source)
    rows = pl.DataFrame([*keys.columns(source), tried.read(source), outcomes])
    if (bad := rows["failures"] > rows["units"]).any():
        raise bad_rows(
            f"Column {failed.names[0]!r} must not exceed the number of units",
            bad,
            [source[name] for name in (*failed.names, *tried.names)],
            f"Where a unit can fail more than once, use {call('ttt_bounds', failures=..., exposure=...)}.",
        )
    totals = [pl.col("units", "failures").sum().cast(count_type(rows["units"], rows["failures"]))]
    if period:
        rows, totals = rows.hstack([period.read_per_group(source, keys, unit)]), [*totals, period.of_group()]
    groups = keys.aggregate(rows, totals)
    n, r = floats(groups, "units", "failures")
    with np.errstate(all="ignore"):
        lower = beta_quantile(r, n - r + 1, level.tail, upper=False)
        upper = beta_quantile(r + 1, n - r, level.tail, upper=True)
        limits = (np.where(r == 0, 0.0, lower), np.where(r == n, 1.0, upper))
        probability = [np.where(n > 0, values, np.nan) for values in (r / n, *limits)]
        estimates = with_limits("probability", *probability)
        if period:
            rate, rate_lower, rate_upper = (-np.log1p(-p) / floats(groups, "duration")[0] + 0.0 for p in probability)
            # When every unit failed the rate has no finite estimate, and neither has its reciprocal.
            estimates |= rate_and_mttf(np.where(r < n, rate, np.nan), rate_lower, rate_upper)
    status = statuses(no_data=n == 0, no_failures=r == 0, no_maximum=(r == n) & (period is not None))
    result = groups.drop("duration", strict=False).hstack([*series(estimates), status])
    return keys.finish(result.with_columns(level.columns("clopper-pearson")))
