"""Profile-likelihood limits: where the best fit that has a given value falls z²/2 below the peak."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.polynomial import chebyshev

from lifeframe.models.solver.likelihood import Likelihood
from lifeframe.models.solver.search import REACH, REACH_TO_LIMIT, Peak, RidgePath
from lifeframe.numerics.climb import ALL, Which, climb
from lifeframe.numerics.segments import Floats
from lifeframe.numerics.standards import Curve

Limits = tuple[Floats, Floats]
# A profile's fall from the peak, and that fall's slope, at a value.
Fall = Callable[[Floats], tuple[Floats, Floats]]
Profile = Callable[[Which], Fall]
# g, g′ and g″ of the spread, for a quantity location + g(spread): a quantile or the mean, on the scale of y.
Offset = Callable[[Floats], Curve]


def crossings(
    profile: Callable[[], Profile], estimate: Floats, error: Floats, z: float, reach: Floats | float
) -> Limits:
    """Where each profile has fallen by z²/2, below and above the estimate. Infinite where it hasn't within reach.

    The search is on the root of twice the fall, which is close to a straight line.
    """

    def side(sign: float) -> Floats:
        fall_on = profile()
        # A standard error can be vast on a ridge, where the profile is far from a parabola.
        stride = sign * np.minimum(error, reach / 100)

        def problem(which: Which) -> Callable[[Floats], tuple[Floats, Floats]]:
            fall_at, origin, step = fall_on(which), estimate[which], stride[which]

            def evaluate(distance: Floats) -> tuple[Floats, Floats]:
                fall, slope = fall_at(origin + distance * step)
                root = np.sqrt(2 * np.maximum(np.where(np.isnan(fall), np.inf, fall), 0))
                return z - root, -slope * step / root

            return evaluate

        found = climb(problem, np.full(len(estimate), z), lower=0.0, upper=reach / np.abs(stride))
        distance = np.where(found.pinned & (found.x > 0), np.inf, found.x)
        return np.where(found.converged, estimate + distance * stride, np.nan)

    return side(-1.0), side(1.0)


def spread_limits(likelihood: Likelihood, peak: Peak, z: float, *, common: bool) -> Limits:
    """Limits on each group's s. Where they have it in common, the profile is the sum of theirs."""

    def fall_on(path: RidgePath, which: Which) -> Fall:
        follow, top = path.on(which), peak.ridge.value[which]

        def fall(s: Floats) -> tuple[Floats, Floats]:
            ridge = follow(np.repeat(s, len(top)) if common else s)
            lost, slope = top - ridge.value, -ridge.slope
            return (lost.sum(keepdims=True), slope.sum(keepdims=True)) if common else (lost, slope)

        return fall

    def profile() -> Profile:
        return partial(fall_on, RidgePath(likelihood, peak.s, peak.ridge.a, peak.ridge.drift))

    sought = slice(1) if common else ALL
    lower, upper = crossings(profile, peak.s[sought], np.sqrt(peak.variance_of_s[sought]), z, 2 * REACH_TO_LIMIT)
    return np.resize(lower, len(peak.s)), np.resize(upper, len(peak.s))


@dataclass(frozen=True)
class OtherGroups:
    """What all the other groups gain or lose when a common s moves, for each group.

    Working that out afresh at each group's own s would take a time that grows with the square of their number.
    It is smooth, so it is interpolated over the limits on s, beyond which no limit on a location can lie.
    """

    low: float
    high: float
    coefficients: Floats

    @classmethod
    def of(cls, likelihood: Likelihood, peak: Peak, limits: Limits) -> OtherGroups:
        low, high = (float(np.clip(end[0], peak.s[0] - REACH_TO_LIMIT, peak.s[0] + REACH_TO_LIMIT)) for end in limits)
        nodes = chebyshev.chebpts1(12 + int(8 * (high - low)))
        follow = RidgePath(likelihood, peak.s, peak.ridge.a, peak.ridge.drift).on(ALL)
        own = np.array([follow(np.full(len(peak.s), (high + low + x * (high - low)) / 2)).value for x in nodes])
        own -= peak.ridge.value
        return cls(low, high, chebyshev.chebfit(nodes, own.sum(axis=1, keepdims=True) - own, len(nodes) - 1))

    def take(self, groups: Which) -> OtherGroups:
        return OtherGroups(self.low, self.high, self.coefficients[:, groups])

    def at(self, s: Floats) -> list[Floats]:
        """The gain, with its slope and curvature."""
        scale = 2 / (self.high - self.low)
        x = (s - self.low) * scale - 1
        series = (chebyshev.chebder(self.coefficients, order, scale) for order in range(3))
        return [np.asarray(chebyshev.chebval(x, terms, tensor=False), np.float64) for terms in series]


def location_limits(
    likelihood: Likelihood,
    peak: Peak,
    offset: Offset,
    error: Floats,
    z: float,
    *,
    reach: Floats | float,
    least_s: float = -np.inf,
    others: OtherGroups | None = None,
) -> Limits:
    """Limits on location + g(spread), measured from the likelihood's centre, with s free unless it is fixed."""
    fixed = peak.variance_of_s == 0
    lower = np.where(fixed, peak.s, np.maximum(peak.s - REACH if others is None else others.low, least_s))
    upper = np.where(fixed, peak.s, peak.s + REACH if others is None else others.high)

    def profile() -> Profile:
        latest_s = peak.s.copy()

        def on(which: Which) -> Fall:
            part, rest = likelihood.take(which), others and others.take(which)

            def fall(value: Floats) -> tuple[Floats, Floats]:
                best, slope, latest_s[which] = _best_with(
                    part, rest, offset, value, latest_s[which], (lower[which], upper[which])
                )
                return peak.ridge.value[which] - best, -slope

            return fall

        return on

    spread = np.exp(-peak.s)
    return crossings(profile, peak.ridge.a * spread + offset(spread)[0], error, z, reach)


def _best_with(
    likelihood: Likelihood, others: OtherGroups | None, offset: Offset, value: Floats, start: Floats, limits: Limits
) -> Curve:
    """The greatest log-likelihood at which the quantity has this value, its slope in the value, and its s."""
    latest = np.empty((4, len(value)))

    def problem(which: Which) -> Callable[[Floats], tuple[Floats, Floats]]:
        part, rest, target = likelihood.take(which), others and others.take(which), value[which]

        def evaluate(s: Floats) -> tuple[Floats, Floats]:
            b, spread = np.exp(s), np.exp(-s)
            g, first, second = offset(spread)
            a = b * (target - g)
            terms = part.terms(a, s)
            level, (slope, curvature) = terms.value, terms.along(a + first, a + first - spread * second)
            if rest is not None:
                gain = rest.at(s)
                level, slope, curvature = level + gain[0], slope + gain[1], curvature + gain[2]
            latest[:, which] = (s, level, slope, terms.a * b)
            return np.where(np.isfinite(slope), slope, -np.inf), curvature

        return evaluate

    s = climb(problem, start, lower=limits[0], upper=limits[1], tolerance=1e-4).x
    last_s, level, slope, in_value = latest
    return level + slope * (s - last_s) / 2, in_value, s
