"""Samples with unlike constant rates, and the moments of those rates: what `pool` and `shrink` start from."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import polars as pl

from lifeframe import options
from lifeframe.errors import OptionError, arg, call
from lifeframe.frames import Table
from lifeframe.lives.columns import LifeColumns
from lifeframe.lives.exposure import Exposure, read_exposure
from lifeframe.lives.keys import Keys
from lifeframe.lives.result_columns import floats
from lifeframe.numerics.segments import Floats, Segments


@dataclass(frozen=True)
class Samples:
    """A row per sample in `totals`, and which of them belong to each group of `keys`."""

    keys: Keys
    totals: Exposure
    segments: Segments

    def against_plain_rate(self) -> tuple[Floats, Floats, Floats]:
        """Each sample's failures, those expected at its group's rate, and that rate: NaN where no spread could show."""
        seen, time = floats(self.totals.groups, "failures", "ttt")
        groups = self.segments
        failures = groups.sum(seen)
        rate = np.where((groups.sum(time > 0) > 1) & (failures > 0), failures / groups.sum(time), np.nan)
        return seen, time * groups.spread(rate), rate


def is_hierarchical(bounds: object) -> bool:
    return options.choice("bounds", bounds, ("plug-in", "hierarchical")) == "hierarchical"


def read_samples(
    table: Table, columns: LifeColumns, *, method: str, samples: object, by: object, failures: object, exposure: object
) -> Samples:
    keys = Keys.of(table, by)
    names = [table.find(name, "samples") for name in options.names("samples", samples)]
    if not names:
        raise OptionError(
            f"{call(method)} needs {arg('samples')}, the column that tells the samples apart, such as the site."
        )
    totals = read_exposure(
        table,
        columns,
        method=method,
        by=keys.plus(*names).names,
        terminated="time",
        failures=failures,
        exposure=exposure,
    )
    sizes = keys.aggregate(totals.groups, [pl.len()])["len"].to_numpy().astype(np.intp)
    return Samples(keys, totals, Segments(sizes))


@dataclass(frozen=True)
class Population:
    """The mean and variance of the samples' true rates by the method of moments, for each group.

    Attributes:
        failures: The failures of all its samples.
        ttt: Their time on test; NaN where there is none.
        rate: The mean of the samples' true rates.
        variance: The variance of those true rates, as a multiple of `rate` squared. It is 0 where none shows.
        precision: 1 / the sampling variance of `rate`, on the same scale: the failures that the estimate is worth.
        statistic: Pearson's chi-square for one common rate.
        df: Its degrees of freedom.
    """

    failures: Floats
    ttt: Floats
    rate: Floats
    variance: Floats
    precision: Floats
    statistic: Floats
    df: Floats

    @classmethod
    def of(cls, samples: Samples) -> Population:
        groups = samples.segments
        seen, time = floats(samples.totals.groups, "failures", "ttt")
        failures, ttt = groups.sum(seen), groups.sum(time)
        ttt[ttt == 0] = np.nan
        # In shares of the time and multiples of the plain rate Σ n / Σ τ, the time unit drops out.
        share = time / groups.spread(ttt)
        expected = share * groups.spread(failures)
        statistic = groups.sum(np.where(expected > 0, (seen - expected) ** 2 / expected, 0.0))
        df = groups.sum(time > 0) - 1
        excess = (statistic - df) / (failures * groups.sum(share * (1 - share)))
        variance = np.where((df > 0) & (statistic > df * (1 + 1e-12)), excess, 0.0)
        damping = 1 / (1 + groups.spread(variance) * expected)
        weight = groups.sum(expected * damping)
        multiple = np.where(variance > 0, groups.sum(seen * damping) / weight, 1.0)
        return cls(
            failures, ttt, multiple * failures / ttt, variance / multiple**2, weight * multiple**2, statistic, df
        )
