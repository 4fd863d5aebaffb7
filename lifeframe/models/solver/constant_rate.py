"""The likelihood of a constant hazard: the exponential fit, and a limit that the other families run into."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from lifeframe.numerics.climb import Which, climb
from lifeframe.numerics.sample import Sample, WeightedRows
from lifeframe.numerics.segments import Bools, Floats
from lifeframe.numerics.standards import Curve, SmallestExtremeValue


@dataclass(frozen=True)
class ConstantRate:
    """With x = ln(rate), ℓ = exact × x − eˣ × exposure + Σ ln(1 − exp(−eˣ × width)), which is concave."""

    exact: Floats
    failures: Floats
    exposure: Floats
    log_widths: WeightedRows

    @classmethod
    def of(cls, sample: Sample) -> ConstantRate:
        survived = sample.alive_until if sample.entry is None else sample.alive_until - sample.entry
        widths = sample.rows(sample.in_interval, sample.time, sample.alive_until)
        exact = sample.failures if sample.last_ok is None else sample.total(sample.failed & ~sample.in_interval)
        log_widths = replace(widths, columns=[np.log(widths.columns[0] - widths.columns[1])])
        return cls(exact, sample.failures, sample.total(survived), log_widths)

    def take(self, groups: Which) -> ConstantRate:
        return ConstantRate(
            self.exact[groups], self.failures[groups], self.exposure[groups], self.log_widths.take(groups)
        )

    def curve(self, x: Floats) -> Curve:
        value, slope, curvature = self.log_widths.sums(lambda x, width: SmallestExtremeValue().log_cdf(x + width), 3, x)
        expected = np.exp(x + np.log(self.exposure))
        return value + self.exact * x - expected, slope + self.exact - expected, curvature - expected

    def peak(self) -> tuple[Floats, Bools]:
        """The best x, and whether it was found. It is not finite without both failures and exposure."""
        x = np.log(self.failures) - np.log(self.exposure)
        converged = np.ones(len(x), bool)
        groups = np.flatnonzero(np.isfinite(x) & (self.log_widths.segments.sizes > 0))
        peaks = climb(lambda part, x, _: part.curve(x)[1:], self.take(groups), x[groups])
        x[groups], converged[groups] = peaks.x, peaks.converged
        return x, converged
