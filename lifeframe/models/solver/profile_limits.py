"""Profile-likelihood limits: where the best fit that has a given value falls z²/2 below the peak.

That is where r, the root of twice the fall, is z. With a `Calibration` they are where the modified root is z.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.polynomial import chebyshev

from lifeframe.models.solver.calibration import Calibration, Departure
from lifeframe.models.solver.likelihood import Likelihood
from lifeframe.models.solver.search import REACH, REACH_TO_LIMIT, Peak, RidgePath
from lifeframe.numerics.climb import ALL, Data, Which, climb
from lifeframe.numerics.segments import Bools, Floats
from lifeframe.numerics.standards import Curve

Limits = tuple[Floats, Floats]
# At a value: a profile's fall from the peak, that fall's slope, and what a `Calibration` makes of it. Its
# arguments are as `climb` gives them.
Fallen = tuple[Floats, Floats, Departure | None]
Fall = Callable[[Data, Floats, Which], Fallen]
# g, g′ and g″ of the spread, for a quantity location + g(spread): a quantile or the mean, on the scale of y.
Offset = Callable[[Floats], Curve]


def crossings(
    profile: Callable[[], Fall[Data]], data: Data, estimate: Floats, error: Floats, z: float, reach: Floats | float
) -> Limits:
    """Where each profile has fallen by z²/2, below and above the estimate. Infinite where it hasn't within reach.

    The search is on the root of twice the fall, which is close to a straight line. Each side gets a new
    `profile()`, since one may start each search from where its last one ended.
    """

    def side(sign: float) -> Floats:
        fall_at = profile()
        # A standard error can be vast on a ridge, where the profile is far from a parabola.
        stride = sign * np.minimum(error, reach / 100)

        last = np.full((2, len(estimate)), np.nan)

        def evaluate(part: Data, distance: Floats, which: Which) -> tuple[Floats, Floats]:
            fall, slope, departure = fall_at(part, estimate[which] + distance * stride[which], which)
            root = np.sqrt(2 * np.maximum(np.where(np.isnan(fall), np.inf, fall), 0))
            rise = slope * stride[which] / root
            if departure is None:
                return z - root, -rise
            shift = departure.shift(root, sign)
            # The shift has no slope in closed form, and the last two points give it well enough.
            secant = (shift - last[1, which]) / (distance - last[0, which])
            last[:, which] = distance, shift
            return z - root - shift, -rise - np.where(np.abs(secant) < 0.8 * rise, secant, 0.0)

        found = climb(evaluate, data, np.full(len(estimate), z), lower=0.0, upper=reach / np.abs(stride))
        distance = np.where(found.pinned & (found.x > 0), np.inf, found.x)
        return np.where(found.converged, estimate + distance * stride, np.nan)

    return side(-1.0), side(1.0)


def spread_limits(
    likelihood: Likelihood, peak: Peak, z: float, *, common: bool, calibration: Calibration | None = None
) -> Limits:
    """Limits on each group's s. Where they have it in common, the profile is the sum of theirs."""

    def fall(path: RidgePath, part: Likelihood, s: Floats, which: Which) -> Fallen:
        within = np.repeat(s, len(peak.s)) if common else np.clip(s, *part.range_of_s())
        ridge = path.follow(part, within, which)
        lost, slope = peak.ridge.value[which] - ridge.value, np.where(within == s, -ridge.slope, 0.0)
        if common:
            return lost.sum(keepdims=True), slope.sum(keepdims=True), None
        if calibration is None:
            return lost, slope, None
        return lost, slope, calibration.take(which).of_spread(ridge.a, within, part.terms(ridge.a, within))

    sought = slice(1) if common else ALL
    estimate, error = peak.s[sought], np.sqrt(peak.variance_of_s[sought])
    lower, upper = crossings(lambda: partial(fall, peak.path()), likelihood, estimate, error, z, 2 * REACH_TO_LIMIT)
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
        path, points = peak.path(), (high + low + nodes * (high - low)) / 2
        own = np.array([path.follow(likelihood, np.full(len(peak.s), s)).value for s in points])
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
    calibration: Calibration | None = None,
) -> Limits:
    """Limits on location + g(spread), measured from the likelihood's centre, with s free unless it is fixed."""
    fixed = peak.variance_of_s == 0
    lower = np.where(fixed, peak.s, np.maximum(peak.s - REACH if others is None else others.low, least_s))
    upper = np.where(fixed, peak.s, peak.s + REACH if others is None else others.high)
    lower, upper = (np.where(fixed, end, np.clip(end, *likelihood.range_of_s())) for end in (lower, upper))

    def departure(calibration: Calibration, part: Likelihood, value: Floats, s: Floats, inside: Bools) -> Departure:
        spread = np.exp(-s)
        g, first, second = offset(spread)
        a = (value - g) / spread
        if fixed.all():
            return calibration.of_location(a, s, part.terms(a, s))
        u, information = calibration.of_quantity(a, s, part.terms(a, s), a + first, a + first - spread * second)
        return Departure(u, np.where(inside, information, 0.0))

    def fall(latest_s: Floats, part: Likelihood, value: Floats, which: Which) -> Fallen:
        rest, limits = others and others.take(which), (lower[which], upper[which])
        # With late entry the likelihood levels out as the spread grows, and a search that began there would stay.
        start = np.where(latest_s[which] > peak.s[which] - 1, latest_s[which], peak.s[which])
        best, slope, latest_s[which] = _best_with(part, rest, offset, value, start, limits)
        lost, s = peak.ridge.value[which] - best, latest_s[which]
        if calibration is None:
            return lost, -slope, None
        return lost, -slope, departure(calibration.take(which), part, value, s, (limits[0] < s) & (s < limits[1]))

    spread = np.exp(-peak.s)
    estimate = peak.ridge.a * spread + offset(spread)[0]
    # Beyond a limit the profile may rise again to that level part. Short first steps find the limit nearest the peak.
    stride = error if calibration is None or fixed.all() else error / 4
    return crossings(lambda: partial(fall, peak.s.copy()), likelihood, estimate, stride, z, reach)


def _best_with(
    likelihood: Likelihood, others: OtherGroups | None, offset: Offset, value: Floats, start: Floats, limits: Limits
) -> Curve:
    """The greatest log-likelihood at which the quantity has this value, its slope in the value, and its s."""
    latest = np.empty((4, len(value)))

    def evaluate(part: Likelihood, s: Floats, which: Which) -> tuple[Floats, Floats]:
        b, spread = np.exp(s), np.exp(-s)
        g, first, second = offset(spread)
        a = b * (value[which] - g)
        terms = part.terms(a, s)
        level, (slope, curvature) = terms.value, terms.along(a + first, a + first - spread * second)
        if others is not None:
            gain = others.take(which).at(s)
            level, slope, curvature = level + gain[0], slope + gain[1], curvature + gain[2]
        latest[:, which] = (s, level, slope, terms.a * b)
        # Where the mean is about to be infinite the curve is so sharp that a Newton step would pass for the peak.
        return np.where(np.isfinite(slope), slope, -np.inf), np.where(s > limits[0][which], curvature, -np.inf)

    s = climb(evaluate, likelihood, start, lower=limits[0], upper=limits[1], tolerance=1e-4).x
    last_s, level, slope, in_value = latest
    return level + slope * (s - last_s) / 2, in_value, s
