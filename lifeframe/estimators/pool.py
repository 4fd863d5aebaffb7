"""`pool()`: one failure rate for samples whose own rates differ."""

from __future__ import annotations

from typing import Literal, Unpack

import numpy as np
import polars as pl
from scipy import special

from lifeframe.frames import Table
from lifeframe.lives.columns import LifeColumns
from lifeframe.lives.rate_samples import Population, is_hierarchical, read_samples
from lifeframe.lives.result_columns import exposure_statuses, floats, series, with_limits
from lifeframe.numerics.poisson import rate_limits
from lifeframe.numerics.spreads import new_sample_limits
from lifeframe.options import Confidence, Names, SummaryColumn


def pool(
    table: Table,
    *,
    samples: Names,
    by: Names | None = None,
    failures: SummaryColumn | None = None,
    exposure: SummaryColumn | None = None,
    bounds: Literal["plug-in", "hierarchical"] = "plug-in",
    confidence: float = 0.95,
    one_sided: bool = False,
    **columns: Unpack[LifeColumns],
) -> pl.DataFrame:
    """Estimate one failure rate from samples whose own rates differ, and how widely they do.

    For k samples with n failures in times τ, let θ = Σn / Στ and V = Σ (n − θτ)² / τ. The variance between
    their true rates is σ² = (V − (k − 1) θ) Στ / ((Στ)² − Στ²), or 0 if that is negative. `rate` is the mean of
    the n/τ with weights 1 / (θ/τ + σ²), and `spread` is σ.

    The limits say where the rate of one more such sample may lie: they are quantiles of the gamma distribution
    with that mean and spread, and never lie inside the chi-square limits of one common rate. `p_value` tests for
    such a rate, with V/θ as a chi-square on k − 1 degrees of freedom; it is rough where samples expect fewer than
    about five failures. It assumes that each sample has a constant rate. For alike samples use `ttt_bounds`, and
    for each sample's own rate use `shrink`.

    Args:
        samples: The column or columns that tell the samples apart, such as the site.
        by: The columns to group by.
        failures: For summary data, the column with each row's number of failures.
        exposure: For summary data, the column with each row's total time on test.
        bounds: `"plug-in"` takes the estimated spread as known, so its limits hold less often than `confidence`
            says. `"hierarchical"` widens them for the doubt about the spread. The estimates are the same.
        confidence: The confidence level.
        one_sided: Whether each limit is a one-sided limit at that level.
        **columns: Other names for the columns, as in `validate`.

    Returns:
        A row per group: `samples`, `failures`, `ttt`, `rate` with its limits, `spread`, `p_value` and `status`.

    Examples:
        >>> sites = pl.DataFrame({"site": ["a", "b"], "stops": [2, 10], "years": [1, 1]})
        >>> pooled = sites.life.pool(samples="site", failures="stops", exposure="years")
        >>> pooled.select(pl.col("rate", "spread", "p_value").round(3)).rows()
        [(6.0, 5.099, 0.021)]
    """
    level = Confidence.of(confidence, one_sided)
    hierarchical = is_hierarchical(bounds)
    found = read_samples(table, columns, method="pool", samples=samples, by=by, failures=failures, exposure=exposure)
    observed = ((pl.col("ttt") > 0) | (pl.col("failures") > 0)).sum().cast(pl.Int64).alias("samples")
    groups = found.keys.aggregate(found.totals.groups, [observed, pl.col("failures", "ttt").sum()])
    with np.errstate(all="ignore"):
        population = Population.of(found)
        rate, unlike = population.rate, population.variance > 0
        shape = np.where(unlike, 1 / population.variance, np.nan)
        lower, upper = rate_limits(shape, shape / rate, level.tail, extra=0.0)
        # A small spread would give narrower limits than one common rate has, so those are the least allowed.
        common_lower, common_upper = rate_limits(population.failures, population.ttt, level.tail)
        used = pl.when(pl.Series(unlike)).then(pl.lit("gamma")).otherwise(pl.lit("chi-square"))
        if hierarchical:
            seen, expected, plain = found.against_plain_rate()
            least, most = new_sample_limits(found.segments, seen, expected, level.tail)
            lower, upper = np.fmin(lower, least * plain), np.fmax(upper, most * plain)
            used = pl.when(pl.Series(np.isnan(plain))).then(used).otherwise(pl.lit("hierarchical"))
        testable = (population.df > 0) & (population.failures > 0)
        estimates = with_limits("rate", rate, np.fmin(lower, common_lower), np.fmax(upper, common_upper)) | {
            "spread": np.where(testable, rate * np.sqrt(population.variance), np.nan),
            "p_value": np.where(testable, special.chdtrc(population.df, population.statistic), np.nan),
        }
    result = groups.hstack([*series(estimates), exposure_statuses(*floats(groups, "failures", "ttt"))])
    found.totals.keys.warn_of_doubts(found.totals.groups)
    return found.keys.restored(result.with_columns(level.columns(used)))
