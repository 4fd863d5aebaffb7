"""The Weibull likelihood without intervals, where the best scale at any shape has a closed form."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from lifeframe.models.solver.likelihood import Likelihood, Ridge
from lifeframe.models.solver.terms import Terms
from lifeframe.numerics.sample import Sample, WeightedRows
from lifeframe.numerics.segments import Floats

# With fewer rows, in all or in each group, the sums over them are not where the time goes.
MANY_ROWS, MANY_IN_A_GROUP = 10_000, 15


@dataclass(frozen=True)
class WeibullLikelihood(Likelihood):
    """ℓ = r × (s − a) + b × Σ y − e⁻ᵃ × Σ (exp(b × y) − exp(b × y at entry)), with r failures in the first sum.

    y is measured from its group's greatest, so that no power overflows.
    """

    rows: WeightedRows
    failures: Floats
    failure_sum: Floats

    @classmethod
    def of(cls, sample: Sample) -> WeibullLikelihood:
        segments = sample.segments
        greatest = segments.max(sample.time)
        y = segments.spread(greatest)
        np.log(np.divide(sample.time, y, out=y), out=y)
        columns = [y]
        if sample.entry is not None:
            # A life that was watched from age 0 gets a span whose exp(−b × span) is 0 at any shape.
            columns.append(np.minimum(np.log1p((sample.time - sample.entry) / sample.entry), 1e100))
        failure_sum, centre = sample.total(y * sample.failed), np.log(greatest)
        # The shape is near c / (greatest − mean failure), where c grows from 1 to about 2.5 with the failures.
        first_s = np.log((1 + np.log1p(np.log1p(sample.failures) / 2)) * sample.failures / -failure_sum)
        return cls(
            centre=centre,
            jacobian=-failure_sum - sample.failures * centre,
            first_s=np.where(np.isfinite(first_s), first_s, 0),
            first_a=np.zeros(len(segments)),
            rows=WeightedRows(segments, columns, sample.count, light=sample.entry is None),
            failures=sample.failures,
            failure_sum=failure_sum,
        )

    def exposure(self, b: Floats) -> Floats:
        """Σ (exp(b × y) − exp(b × y at entry)), and its first two derivatives in b."""
        return self.rows.sums(_powers, 3, b.astype(self.rows.columns[0].dtype, copy=False))

    def prepared(self) -> Likelihood:
        # exp() takes most of a fit's time, and a quarter as long in single precision, which will do for a first guess.
        rows, s = self.rows, self.first_s
        if len(rows.columns) > 1 or rows.segments.rows < max(MANY_ROWS, MANY_IN_A_GROUP * len(s)):
            return self
        rough = replace(self, rows=replace(rows, columns=[rows.columns[0].astype(np.float32)]))
        for _ in range(2):
            slope, curvature = self.root_function(rough.ridge(s, s))
            s = s - np.clip(np.nan_to_num(slope / curvature), -1, 1)
        b = np.exp(s)
        return TaylorLikelihood(**vars(replace(self, first_s=s)), anchor=b, moments=rows.sums(_five_powers, 5, b).T)

    def terms(self, a: Floats, s: Floats) -> Terms:
        b = np.exp(s)
        total, first, second = self.exposure(b) * np.exp(-a)
        in_s = b * (self.failure_sum - first)
        value = self.failures * (s - a) + b * self.failure_sum - total
        return Terms(value, total - self.failures, self.failures + in_s, -total, b * first, in_s - b * b * second)

    def ridge(self, s: Floats, guess: Floats) -> Ridge:
        b, failures = np.exp(s), self.failures
        total, first, second = self.exposure(b)
        a, drift = np.log(total / failures), b * first / total
        in_s = b * self.failure_sum - failures * drift
        value = failures * (s - a - 1) + b * self.failure_sum
        curvature = in_s - failures * (b * b * second / total - drift * drift)
        found = np.ones(len(s), bool)
        return Ridge(a, drift, value, failures + in_s, curvature, -failures, found, ~found)

    def root_function(self, ridge: Ridge) -> tuple[Floats, Floats]:
        # The slope is r × (1 − X), and ln X is nearly straight in s, which saves a step or two.
        pull = self.failures - ridge.slope
        usable = pull > 0.1 * self.failures
        return np.where(usable, np.log(self.failures / pull), ridge.slope), ridge.curvature / np.where(usable, pull, 1)


@dataclass(frozen=True)
class TaylorLikelihood(WeibullLikelihood):
    """With Σ yᵏ × exp(b × y) at one b for k up to 4, Taylor's series gives the sums close to that b, with no exp()."""

    anchor: Floats
    moments: Floats

    def exposure(self, b: Floats) -> Floats:
        moments, change = self.moments.T, b - self.anchor
        last_terms = change**2 / 2 * moments[2:]
        sums: Floats = moments[:3] + change * moments[1:4] + last_terms
        # The terms fall geometrically, so where the last is 1e-8 of the first, those left out are near 1e-12.
        far = np.flatnonzero(~(last_terms[2] <= 1e-8 * moments[2]) | ~(np.abs(change) < 1e-4 * b))
        if len(far):
            sums[:, far] = self.rows.take(far).sums(_powers, 3, b[far])
        return sums


def _five_powers(b: Floats, y: Floats) -> Iterator[Floats]:
    """Each is summed before the next takes its place."""
    power = np.exp(np.multiply(b, y, out=b), out=b)
    yield power
    for _ in range(4):
        yield np.multiply(power, y, out=power)


def _powers(b: Floats, y: Floats, span: Floats | None = None) -> tuple[Floats, Floats, Floats]:
    if span is None:
        power = np.exp(np.multiply(b, y, out=b), out=b)
        first = power * y
        return power, first, first * y
    # expm1 keeps the digits of a short time at risk late in life.
    power, exponent = np.exp(b * y), -b * span
    total = -np.expm1(exponent) * power
    at_entry = np.exp(exponent) * power * span
    first = total * y + at_entry
    return total, first, (first + at_entry) * y - at_entry * span
