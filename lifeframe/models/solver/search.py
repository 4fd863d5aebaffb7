"""Maximum likelihood for all groups at once: a search in the spread, along the ridge of best locations."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from lifeframe.models import LocationScale
from lifeframe.models.families import Weibull
from lifeframe.models.solver.boundary import Boundary
from lifeframe.models.solver.likelihood import Likelihood, MixedLikelihood, Ridge
from lifeframe.models.solver.weibull_likelihood import WeibullLikelihood
from lifeframe.numerics.climb import ALL, Which, climb
from lifeframe.numerics.sample import Sample
from lifeframe.numerics.segments import Bools, Floats, Ints

# How far ln(spread) is searched from its first guess: further than doubles can tell ages apart.
REACH = 40.0
# How far it is searched towards a limit that is known to exist, where the likelihood is by then level.
REACH_TO_LIMIT = 14.0
# With late entry, about one small group in 500 has a second peak, which a start on one side or the other finds.
FURTHER_STARTS = (-2.5, 2.0)
# A peak must beat the likelihood's limit by more than rounding could.
MARGIN = 1e-9
# A search that is this near a limit, and this level, has nothing more to find.
LEVEL = 1e-6


class Status(IntEnum):
    ok = 0
    no_failures = 1
    no_maximum = 2
    not_converged = 3
    no_data = 4


@dataclass(frozen=True)
class Peak:
    """Each group's fit, in the likelihood's own coordinates. Only `status` means anything where it isn't ok."""

    status: Ints
    s: Floats
    ridge: Ridge
    # 0 where the spread is fixed.
    variance_of_s: Floats

    def take(self, groups: Which) -> Peak:
        ridge = Ridge(*(values[groups] for values in self.ridge))  # type: ignore[arg-type]
        return Peak(self.status[groups], self.s[groups], ridge, self.variance_of_s[groups])

    def path(self) -> RidgePath:
        return RidgePath(self.s, self.ridge.a, self.ridge.drift)


def likelihood_of(family: type[LocationScale], sample: Sample) -> Likelihood:
    if issubclass(family, Weibull) and not sample.in_interval.any():
        return WeibullLikelihood.of(sample)
    return MixedLikelihood.of(family, sample)


class RidgePath:
    """Follows the ridge from one s to the next, starting each search for `a` where the last one points."""

    def __init__(self, s: Floats, a: Floats, drift: Floats | float = 0.0) -> None:
        self._state = np.array([s, a, np.broadcast_to(drift, s.shape)])

    def follow(self, part: Likelihood, s: Floats, which: Which = ALL) -> Ridge:
        """The ridge at s of the groups `which`, whose likelihood is `part`."""
        if isinstance(part, WeibullLikelihood):
            return part.ridge(s, s)
        last_s, last_a, drift = self._state[:, which]
        guess = last_a + drift * np.expm1(s - last_s)
        ridge = part.ridge(s, np.where(np.isfinite(guess), guess, part.first_a))
        # The far tail is level, and a search that began there could miss a peak further in.
        self._state[:, which] = (s, np.where(ridge.pinned, np.nan, ridge.a), ridge.drift)
        return ridge


def solve(likelihood: Likelihood, boundary: Boundary, several_peaks: Bools) -> Peak:
    """Fit each group's location and spread. Groups that may have several peaks are searched from both sides too."""
    best = _search(likelihood.prepared(), boundary, ALL, 0.0)
    groups = np.flatnonzero(several_peaks & ~boundary.unbeatable)
    for offset in FURTHER_STARTS if len(groups) else ():
        found = best.status[groups] == Status.ok
        other = _search(likelihood, boundary, groups, offset, np.where(found, best.s[groups], np.nan))
        better = (other.status == Status.ok) & (~found | (other.ridge.value > best.ridge.value[groups] + MARGIN))
        for kept, new in zip(_arrays(best), _arrays(other), strict=True):
            kept[groups[better]] = new[better]
    return best


def _arrays(peak: Peak) -> list[Floats | Ints | Bools]:
    return [peak.status, peak.s, peak.variance_of_s, *peak.ridge]


def _search(
    likelihood: Likelihood, boundary: Boundary, groups: Which, offset: float, known: Floats | None = None
) -> Peak:
    """Climb from `offset` beside the first guess of s, and give up on nearing a peak that is `known`."""
    likelihood = likelihood.take(groups)
    sharp, flat, unbeatable = boundary.sharp[groups], boundary.flat[groups], boundary.unbeatable[groups]
    first, limit = likelihood.first_s, np.maximum(sharp, flat)
    path = RidgePath(first, likelihood.first_a)

    def evaluate(part: Likelihood, s: Floats, which: Which) -> tuple[Floats, Floats]:
        ridge, level = path.follow(part, s, which), limit[which]
        arrived = (np.abs(ridge.value - level) + np.abs(ridge.slope) < LEVEL) & (ridge.value < level + MARGIN)
        slope, curvature = part.root_function(ridge)
        return np.where(unbeatable[which] | arrived, 0, _defined(slope)), curvature

    start, lower, upper = first + offset, first - _reach(flat), first + _reach(sharp)
    if known is not None:
        lower = np.where(known < start, np.minimum(known + 0.3, start), lower)
        upper = np.where(known > start, np.maximum(known - 0.3, start), upper)
    peaks = climb(evaluate, likelihood, start, lower=lower, upper=upper, tolerance=2e-5)
    ridge = path.follow(likelihood, peaks.x)
    # One more Newton step gives the estimates their last digits. It is seldom large enough to change the curvatures.
    step = -ridge.slope / ridge.curvature
    step[~(np.abs(step) < 1e-5)] = 0
    ridge = ridge._replace(a=ridge.a + ridge.drift * step)
    moved = np.flatnonzero(np.abs(step) > 1e-10)
    if len(moved):
        for kept, new in zip(ridge, path.follow(likelihood.take(moved), (peaks.x + step)[moved], moved), strict=True):
            kept[moved] = new
    at_limit = peaks.pinned | ridge.pinned
    status = _status(ridge.value, ridge.curvature, limit, peaks.converged & ridge.converged, at_limit)
    return Peak(np.where(unbeatable, Status.no_maximum, status), peaks.x + step, ridge, -1 / ridge.curvature)


def solve_at(likelihood: Likelihood, s: Floats) -> Peak:
    """Fit each group's location at a given spread."""
    path = RidgePath(s, likelihood.first_a)
    # The second pass starts at the peak, and so gives the curvature there.
    path.follow(likelihood, s)
    ridge = path.follow(likelihood, s)
    status = np.where(ridge.pinned, Status.no_maximum, np.where(ridge.converged, Status.ok, Status.not_converged))
    return Peak(status, s, ridge, np.zeros(len(s)))


def solve_common(likelihood: Likelihood, boundary: Boundary, failures: Floats) -> Peak:
    """Fit a location for each group, and one spread for them all."""
    size = len(failures)
    # One group that rules out a limit loses faster than any other can gain there.
    sharp, flat = (np.array([-np.inf if (v == -np.inf).any() else v.sum()]) for v in (boundary.sharp, boundary.flat))
    weights = np.where(boundary.sharp == -np.inf, failures, 1e-9 * failures)
    first = np.array([np.average(likelihood.first_s, weights=weights) if size else 0.0])
    path = RidgePath(likelihood.first_s, likelihood.first_a)

    def evaluate(everyone: Likelihood, s: Floats, _: Which) -> tuple[Floats, Floats]:
        ridge = path.follow(everyone, np.repeat(s, size))
        return _defined(ridge.slope.sum(keepdims=True)), ridge.curvature.sum(keepdims=True)

    peaks = climb(evaluate, likelihood, first, lower=first - _reach(flat), upper=first + _reach(sharp))
    s = np.repeat(peaks.x, size)
    ridge = path.follow(likelihood, s)
    value, curvature = ridge.value.sum(keepdims=True), ridge.curvature.sum(keepdims=True)
    shared = _status(value, curvature, np.maximum(sharp, flat), peaks.converged & ridge.converged.all(), peaks.pinned)
    return Peak(np.where(ridge.pinned, Status.no_maximum, shared), s, ridge, np.repeat(-1 / curvature, size))


def _reach(limit: Floats) -> Floats:
    return np.where(limit > -np.inf, REACH_TO_LIMIT, REACH)


def _defined(slope: Floats) -> Floats:
    """Only a spread that is far too small overflows."""
    return np.where(np.isfinite(slope), slope, -np.inf)


def _status(value: Floats, curvature: Floats, limit: Floats, converged: Bools, at_limit: Bools) -> Ints:
    beaten = value > limit + MARGIN + 1e-12 * np.abs(value)
    found = converged & ~at_limit & (curvature < 0)
    no_maximum = (limit > -np.inf) & (at_limit | ~beaten)
    return np.where(no_maximum, Status.no_maximum, np.where(found & beaten, Status.ok, Status.not_converged))
