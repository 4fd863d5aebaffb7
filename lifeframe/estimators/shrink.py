"""`shrink()`: each sample's failure rate, drawn towards those of the others."""

from __future__ import annotations

from typing import Literal, Unpack

import numpy as np
import polars as pl

from lifeframe.frames import Table
from lifeframe.lives.columns import LifeColumns
from lifeframe.lives.rate_samples import Population, is_hierarchical, read_samples
from lifeframe.lives.result_columns import floats, series, statuses, with_limits
from lifeframe.numerics.poisson import rate_limits
from lifeframe.numerics.spreads import own_limits
from lifeframe.options import Confidence, Names, SummaryColumn


def shrink(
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
    """Estimate each sample's failure rate, drawn towards the others' as far as its own data are thin.

    The prior is the gamma(α, β) distribution with the mean and spread that `pool` finds. A sample with n
    failures in a time τ gets the posterior mean (α + n) / (β + τ). Its limits are those of the posterior,
    widened by the sampling error of the pooled mean. Where no spread shows, every sample gets the group's rate
    and chi-square limits. Where the whole group has no failure, each sample keeps its own upper limit.

    It assumes constant rates, and that nothing known beforehand sets a sample apart: put what does in `by`.
    For limits that keep their confidence, give `bounds="hierarchical"`. For rates that borrow nothing, use
    `ttt_bounds`.

    Args:
        samples: The column or columns that tell the samples apart, such as the asset.
        by: The columns to group by. Samples borrow only within their group.
        failures: For summary data, the column with each row's number of failures.
        exposure: For summary data, the column with each row's total time on test.
        bounds: `"plug-in"` takes the estimated spread as known, so its limits hold less often than `confidence`
            says. `"hierarchical"` widens them for the doubt about the spread. The estimates are the same.
        confidence: The confidence level.
        one_sided: Whether each limit is a one-sided limit at that level.
        **columns: Other names for the columns, as in `validate`.

    Returns:
        A row per group and sample: `failures`, `ttt`, `own_rate`, `rate` with its limits, and `status`.

    Examples:
        >>> sites = pl.DataFrame({"site": ["a", "b"], "stops": [2, 10], "years": [1, 1]})
        >>> rates = sites.life.shrink(samples="site", failures="stops", exposure="years")
        >>> rates.select("site", "own_rate", pl.col("rate").round(2)).rows()
        [('a', 2.0, 2.75), ('b', 10.0, 9.25)]
    """
    level = Confidence.of(confidence, one_sided)
    hierarchical = is_hierarchical(bounds)
    found = read_samples(table, columns, method="shrink", samples=samples, by=by, failures=failures, exposure=exposure)
    seen, time = floats(found.totals.groups, "failures", "ttt")
    spread = found.segments.spread
    with np.errstate(all="ignore"):
        population = Population.of(found)
        mean, variance, in_all = spread(population.rate), spread(population.variance), spread(population.failures)
        # The prior is gamma(α = 1 / variance, β = α / mean), and `pull` is its weight β / (β + τ).
        pull = 1 / (1 + variance * mean * time)
        multiple = pull * (1 + variance * seen)
        # The posterior's variance, and that of the estimated mean, which a plain posterior would take as known.
        uncertainty = pull * variance * multiple + pull**2 / spread(population.precision)
        unlike = variance > 0
        # Alike samples share the group's limits. With no failure at all, nothing shows that they are alike.
        shape = np.where(unlike, multiple**2 / uncertainty, in_all)
        exposed = np.where(unlike, shape / (mean * multiple), np.where(in_all > 0, spread(population.ttt), time))
        exposed[exposed == 0] = np.nan
        limits = rate_limits(shape, exposed, level.tail, np.where(unlike, 0.0, 1.0))
        used = pl.when(pl.Series(unlike)).then(pl.lit("gamma-poisson")).otherwise(pl.lit("chi-square"))
        if hierarchical:
            _, expected, plain = found.against_plain_rate()
            least, most = own_limits(found.segments, seen, expected, level.tail)
            limits = np.fmin(limits[0], least * spread(plain)), np.fmax(limits[1], most * spread(plain))
            used = pl.when(pl.Series(np.isnan(expected))).then(used).otherwise(pl.lit("hierarchical"))
        estimates = {"own_rate": seen / time} | with_limits("rate", shape / exposed, *limits)
    unknown = np.isnan(exposed)
    status = statuses(no_data=unknown & (in_all == 0), no_maximum=unknown, no_failures=in_all == 0)
    result = found.totals.groups.drop("n").hstack([*series(estimates), status])
    return found.totals.keys.finish(result.with_columns(level.columns(used)))
