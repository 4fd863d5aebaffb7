"""The risk table: at each age, how many units were at risk, failed and were suspended."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lifeframe.numerics.scans import Array, Distinct, Scans, changes, following, totals
from lifeframe.numerics.segments import Bools, Floats, Ints, Segments


@dataclass(frozen=True)
class Ages:
    """Each group's distinct ages of entry and exit, and where among them each life enters and leaves.

    A life is at risk at the positions after `enters`, up to and including `leaves`. An entry of 0 is placed at the
    age −1, since such a life is at risk at age 0 too.
    """

    segments: Segments
    time: Floats
    enters: Ints | None
    leaves: Ints

    @classmethod
    def of(cls, segments: Segments, time: Floats, entry: Floats | None) -> Ages:
        if entry is None:
            ages = Distinct.of(segments, time)
            return cls(ages.segments, ages.values, None, ages.index)
        ages = Distinct.of_pairs(segments, np.where(entry > 0, entry, -1.0), time)
        return cls(ages.segments, ages.values, ages.index[0::2], ages.index[1::2])

    @cached_property
    def scans(self) -> Scans:
        return Scans(self.segments)

    def leaving(self, weights: Array) -> Floats:
        """The weight of the lives that end at each age."""
        return totals(self.leaves, weights, len(self.time))

    def staying(self, weights: Floats) -> Floats:
        """The weight of the lives that are at risk at each age and don't end there."""
        later = following(self.segments, self.leaving(weights), 0)
        if self.enters is None:
            return self.scans.sum_to_end(later)
        staying = self.scans.sum_to_end(later - totals(self.enters, weights, len(self.time)))
        if (weights == np.floor(weights)).all():
            return staying
        # Fractions that enter and leave don't cancel exactly, but nobody left must be exactly 0.
        return np.where(self.staying((weights > 0).astype(np.float64)) > 0, np.maximum(staying, 0), 0.0)

    def while_at_risk(self, values: Floats) -> Floats:
        """For each life, the sum of a value over the ages at which it is at risk."""
        running = self.scans.sum(values)
        return running[self.leaves] if self.enters is None else running[self.leaves] - running[self.enters]


@dataclass(frozen=True)
class RiskTable:
    """A row per group and distinct age, in order. `survivors` are those at risk that didn't fail there."""

    segments: Segments
    time: Floats
    failures: Array
    censored: Array
    survivors: Array

    @classmethod
    def of(cls, segments: Segments, lives: Mapping[str, Array], *, entries: bool = False) -> RiskTable:
        """The table of lives in group order, each with some time at risk and a count above 0.

        Args:
            segments: The groups.
            lives: `time` and `failed`, and optionally `entry` and `count`.
            entries: Whether to keep the ages at which lives only enter. With them, the number at risk is constant
                from just after one row up to the next.
        """
        time, failed = lives["time"], lives["failed"]
        if "entry" not in lives and "count" not in lives:
            return cls._of_single_units(segments, time, failed)
        weights = lives["count"] if "count" in lives else np.ones(len(time))
        ages = Ages.of(segments, time, lives.get("entry"))
        failures, censored = ages.leaving(weights * failed), ages.leaving(weights * ~failed)
        table = cls(ages.segments, ages.time, failures, censored, ages.staying(weights) + censored)
        if "entry" not in lives:
            return table
        return table.where(table.time >= 0 if entries else failures + censored > 0)

    @classmethod
    def _of_single_units(cls, segments: Segments, time: Floats, failed: Bools) -> RiskTable:
        # The bits of a float that isn't negative sort as it does, and its sign bit makes room for the flag.
        # Sorting values is several times quicker than finding their order.
        packed = time.view(np.uint64) << np.uint64(1)
        packed |= failed
        packed = Scans(segments).sorted(packed)
        failures = (packed & np.uint64(1)).view(np.int64)
        packed >>= np.uint64(1)
        at_risk = np.repeat(segments.ends, segments.sizes) - np.arange(segments.rows)
        new = changes(segments, packed.view(np.float64), ages=True)
        if new.all():
            return cls(segments, packed.view(np.float64), failures, 1 - failures, at_risk - failures)
        runs, rows = segments.where(new)
        failures = np.add.reduceat(failures, rows)
        censored = np.diff(rows, append=segments.rows) - failures
        return cls(runs, packed.view(np.float64)[rows], failures, censored, at_risk[rows] - failures)

    @cached_property
    def at_risk(self) -> Array:
        at_risk: Array = self.survivors + self.failures
        return at_risk

    @cached_property
    def scans(self) -> Scans:
        return Scans(self.segments)

    def where(self, keep: Bools) -> RiskTable:
        segments, rows = self.segments.where(keep)
        return RiskTable(segments, self.time[rows], self.failures[rows], self.censored[rows], self.survivors[rows])

    def reliability(self) -> Floats:
        """The Kaplan-Meier product Π (1 − d/n)."""
        return self.scans.product(np.fmin(self.survivors / self.at_risk, 1.0))  # 0/0 where nobody is at risk

    def greenwood(self) -> Floats:
        """The variance of ln R, Σ d / (n (n − d)). It is infinite once R is 0."""
        return self.scans.sum(np.fmax(self.failures / self.at_risk / self.survivors, 0.0))

    def ends_early(self) -> Bools:
        """For each group, whether everyone at risk failed at some age, though lives were seen after it."""
        early = np.zeros(len(self.segments), bool)
        rows = np.flatnonzero(self.survivors == 0)
        rows = rows[self.failures[rows] > 0]
        groups = np.searchsorted(self.segments.ends, rows, side="right")
        early[groups[rows + 1 < self.segments.ends[groups]]] = True
        return early


def reliability_limits(reliability: Floats, variance: Floats, z: float, bounds: str) -> dict[str, Floats]:
    """The curve with its pointwise limits and standard error, from the variance of ln R. NaN where R is 0."""
    error = np.sqrt(variance)
    std_error = reliability * error
    error *= z
    if bounds == "log-log":
        # R ** exp(± z σ / ln R). Where R is 1 the exponent is 0/0, which fmax replaces.
        logarithm = np.log(reliability)
        error /= logarithm
        factor = np.exp(np.fmax(error, -700.0, out=error), out=error)
        lower, upper = logarithm / factor, np.multiply(logarithm, factor, out=factor)
        np.exp(lower, out=lower)
        np.exp(upper, out=upper)
    elif bounds == "log":
        lower, upper = reliability * np.exp(-error), np.minimum(reliability * np.exp(error), 1.0)
    else:
        lower, upper = np.maximum(reliability - z * std_error, 0.0), np.minimum(reliability + z * std_error, 1.0)
    ended = np.flatnonzero(reliability == 0)
    lower[ended] = upper[ended] = std_error[ended] = np.nan
    return {"reliability": reliability, "reliability_lower": lower, "reliability_upper": upper, "std_error": std_error}


def log_limits(name: str, estimate: Floats, variance: Floats, z: float) -> dict[str, Floats]:
    """A cumulative count with the limits x exp(± z σ / x), which are 0 where it is, and its standard error."""
    std_error = np.sqrt(variance)
    factor = np.exp(z * std_error / np.where(estimate > 0, estimate, 1.0))
    limits = {f"{name}_lower": estimate / factor, f"{name}_upper": estimate * factor}
    return {name: estimate, **limits, "std_error": std_error}
