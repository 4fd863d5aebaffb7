"""The likelihood with lives of unknown age, each met at a random moment of a long run of renewals.

With G(t) the integral of R from t up, the rest of such a life has the survival G(t) / G(0) and density R(t) / G(0).
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from lifeframe.models import LocationScale
from lifeframe.models.solver.areas import RESIDUALS, log_area, log_area_within, log_mean
from lifeframe.models.solver.boundary import mixed_boundary
from lifeframe.models.solver.likelihood import MixedLikelihood
from lifeframe.models.solver.search import MARGIN, REACH, Peak, RidgePath, Status
from lifeframe.models.solver.terms import Terms, at_point
from lifeframe.numerics.climb import Which, climb
from lifeframe.numerics.sample import Sample, WeightedRows
from lifeframe.numerics.segments import Bools, Floats, Ints, Segments

# The range of 1 / spread that is searched. Beyond it the wait for a failure hardly changes, and stands for its limit.
FLATTEST, SHARPEST = 0.05, 200.0
# Where the mean life can be infinite, the search stays this far from that in s.
SHORT_OF_NO_MEAN = 0.01
# The values of 1 / spread, beside the two ends, whose best is where the search starts.
STARTS = (0.4, 1.2, 3.0, 10.0)


@dataclass(frozen=True)
class SteadySample(Sample):
    """A sample in which some rows are of `unknown` age: their ages count from when they were first seen."""

    unknown: Bools = field(kw_only=True)

    def _rows(self, segments: Segments, rows: Ints) -> SteadySample:
        return SteadySample(**vars(super()._rows(segments, rows)), unknown=self.unknown[rows])

    def take(self, groups: Ints) -> SteadySample:
        return self._rows(*self.segments.take(groups))

    def plain(self) -> Sample:
        return Sample(self.segments, self.time, self.failed, self.entry, self.last_ok, self.count)


def has_equilibrium(family: type[LocationScale]) -> bool:
    """Renewals need lives above 0."""
    return family.age_axis == "log" and type(family.standard) in RESIDUALS


@dataclass(frozen=True)
class EquilibriumLikelihood(MixedLikelihood):
    """The terms of the known ages, and four more.

    An exact failure gives R (`ended`), and one in an interval ∫R (`ended_within`). A suspension gives G, and a late
    entry 1 / G: both are `areas`. Any other entry gives 1 / G(0), and is `met` as a row with a negative weight.
    """

    ended: WeightedRows
    ended_within: WeightedRows
    areas: WeightedRows
    met: WeightedRows
    least_s: Floats
    most_s: Floats
    # A failure of known age outlasts all else, so the likelihood has no bound.
    unbounded: Bools

    @classmethod
    def of_steady(cls, family: type[LocationScale], sample: SteadySample) -> EquilibriumLikelihood:
        segments, unknown, failed = sample.segments, sample.unknown, sample.failed
        known = MixedLikelihood.of(family, sample, ~unknown)
        entry = np.zeros_like(sample.time) if sample.entry is None else sample.entry
        y, entry_y = (np.log(age) - segments.spread(known.centre) for age in (sample.time, entry))
        count = np.ones(len(y)) if sample.count is None else sample.count
        exact = unknown & failed & ~sample.in_interval
        # Such a life is at least as long as its watch, which is all that bears on whether every life can be equal.
        at_least = np.where(unknown, sample.alive_until, sample.time)
        last_ok = None if sample.last_ok is None else np.where(unknown, np.nan, sample.last_ok)
        sharp = mixed_boundary(family, Sample(segments, at_least, failed & ~unknown, None, last_ok, sample.count)).sharp
        no_mean = SHORT_OF_NO_MEAN - np.log(family.standard.widest_with_mean)
        twice = Segments(2 * segments.sizes)
        return cls(
            **vars(replace(known, jacobian=known.jacobian - sample.total(exact) * known.centre)),
            ended=sample.rows(exact, y),
            ended_within=sample.rows(unknown & sample.in_interval, y, (sample.time - sample.alive_until) / sample.time),
            areas=_distinct(
                twice,
                np.c_[unknown & ~failed, unknown & (entry > 0)].ravel(),
                np.c_[y, entry_y].ravel(),
                np.c_[count, -count].ravel(),
            ),
            met=_distinct(segments, unknown & (entry == 0), np.zeros(len(y)), -count),
            least_s=np.full(len(segments), max(np.log(FLATTEST), no_mean)),
            most_s=np.where(sharp == -np.inf, REACH / 2, np.log(SHARPEST)),
            unbounded=sharp == np.inf,
        )

    def kinds(self) -> Sequence[tuple[WeightedRows, Callable[..., Terms]]]:
        standard = self.standard
        return (
            *super().kinds(),
            (self.ended, partial(at_point, standard.log_survival)),
            (self.ended_within, partial(log_area_within, standard)),
            (self.areas, partial(log_area, standard)),
            (self.met, lambda a, b, _: log_mean(standard, a, b)),
        )

    def range_of_s(self) -> tuple[Floats | float, Floats | float]:
        return self.least_s, self.most_s


def _distinct(segments: Segments, keep: Bools, y: Floats, weight: Floats) -> WeightedRows:
    """Each group's equal values as one row. G is slow to work out, and most items share the window's two ends."""
    kept, rows = segments.where(keep)
    group = np.repeat(np.arange(len(kept)), kept.sizes)
    rows = rows[np.lexsort((y[rows], group))]
    first = (np.diff(y[rows], prepend=np.nan) != 0) | (np.diff(group, prepend=-1) != 0)
    distinct, starts = kept.where(first)
    return WeightedRows(distinct, [y[rows[starts]]], Segments(np.diff(starts, append=len(rows))).sum(weight[rows]))


def solve(likelihood: EquilibriumLikelihood) -> Peak:
    """Climb from the best of a few spreads. A peak must beat both ends of their range, which stand for the limits."""
    least, most = likelihood.least_s, likelihood.most_s
    inner = (np.maximum(np.log(start), least) for start in STARTS)
    starts = np.array([least, *inner, np.minimum(most, np.log(SHARPEST))])
    ridges = [likelihood.ridge(s, _guess(likelihood, s)) for s in starts]
    values = np.nan_to_num([ridge.value for ridge in ridges], nan=-np.inf, neginf=-np.inf)
    best, groups = 1 + values[1:-1].argmax(axis=0), np.arange(len(least))
    path = RidgePath(starts[best, groups], *np.array([ridge[:2] for ridge in ridges])[best, :, groups].T)

    def evaluate(part: EquilibriumLikelihood, s: Floats, which: Which) -> tuple[Floats, Floats]:
        ridge = path.follow(part, s, which)
        return np.where(np.isfinite(ridge.slope), ridge.slope, -np.inf), ridge.curvature

    peaks = climb(evaluate, likelihood, starts[best, groups], lower=least, upper=most, tolerance=2e-5)
    # The second pass starts at the peak, and so gives the curvature there.
    path.follow(likelihood, peaks.x)
    ridge = path.follow(likelihood, peaks.x)
    limit = np.maximum(values[0], np.where(most > starts[-1], -np.inf, values[-1]))
    beaten = (ridge.value > limit + 1e3 * MARGIN) & ~(peaks.pinned | ridge.pinned | likelihood.unbounded)
    found = peaks.converged & ridge.converged & (ridge.curvature < 0)
    status = np.where(beaten, np.where(found, Status.ok, Status.not_converged), Status.no_maximum)
    return Peak(status, peaks.x, ridge, -1 / ridge.curvature)


def _guess(likelihood: EquilibriumLikelihood, s: Floats) -> Floats:
    """An `a` at which the mean life is somewhat beyond the failures, and no hazard overflows."""
    b = np.exp(s)
    return np.asarray(b * (np.maximum(likelihood.first_a, 0) + 1 - likelihood.standard.log_moment(1 / b)[0]))


def least_location(likelihood: EquilibriumLikelihood, s: Floats, tail: float) -> Floats:
    """For groups with no failure: the location at which that has the chance `tail`."""

    def evaluate(part: EquilibriumLikelihood, a: Floats, which: Which) -> tuple[Floats, Floats]:
        terms = part.terms(a, s[which])
        # The logarithm of the expected failures is nearly straight in `a`.
        excess = np.log(terms.value / np.log(tail))
        return np.where(np.isnan(excess), np.where(terms.value >= 0, -np.inf, np.inf), excess), terms.a / terms.value

    found = climb(evaluate, likelihood, np.zeros(len(s)))
    return np.where(found.converged, likelihood.centre + found.x * np.exp(-s), np.nan)
