"""One row's log-probability, with its derivatives in a and s, where z = b × y − a and b = eˢ."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lifeframe.numerics.segments import Floats
from lifeframe.numerics.standards import Curve, Standard

# Over a step in z below this, the midpoint rule keeps more digits than the difference of two tails does.
NARROW = 2e-4


class Terms(NamedTuple):
    """A log-likelihood and its derivatives in a and s."""

    value: Floats
    a: Floats
    s: Floats
    aa: Floats
    as_: Floats
    ss: Floats

    def along(self, drift: Floats, bend: Floats | float = 0.0) -> tuple[Floats, Floats]:
        """The slope and curvature in s along a path on which da/ds is `drift` and d²a/ds² is `bend`."""
        return self.s + self.a * drift, self.ss + drift * (2 * self.as_ + drift * self.aa) + self.a * bend


def at_point(log_probability: Callable[[Floats], Curve], a: Floats, b: Floats, y: Floats) -> Terms:
    scaled = b * y
    value, slope, curvature = log_probability(scaled - a)
    in_s, mixed = slope * scaled, curvature * scaled
    return Terms(value, -slope, in_s, curvature, -mixed, mixed * scaled + in_s)


def lasting(standard: Standard, a: Floats, b: Floats, y: Floats, span: Floats) -> Terms:
    """Surviving to y, given survival to y − span."""
    scaled, step = b * y, b * span
    z = scaled - a
    opening = standard.log_survival(z - step)
    value, slope, curvature = (end - start for end, start in zip(standard.log_survival(z), opening, strict=True))
    if (narrow := step < NARROW).any():
        width = step[narrow]
        log_hazard, first, second = standard.log_hazard(z[narrow] - width / 2)
        lost, bend = -width * np.exp(log_hazard), first * first + second
        value[narrow], slope[narrow], curvature[narrow] = lost * (1 + bend * width**2 / 24), lost * first, lost * bend
    in_s, opened = slope * scaled + opening[1] * step, opening[2] * step
    mixed = curvature * scaled + opened
    return Terms(value, -slope, in_s, curvature, -mixed, (mixed + opened) * scaled - opened * step + in_s)


def failing_within(standard: Standard, a: Floats, b: Floats, y: Floats, span: Floats) -> Terms:
    """Failing by y, given survival to y − span."""
    survival = lasting(standard, a, b, y, span)
    terms = complement(survival)
    # Far out in the lower tail ln S rounds to 0, and the distribution function keeps the digits.
    if (early := survival.value > -1e-280).any():
        by_end, by_start = (np.array(at_point(standard.log_cdf, a[early], b[early], x[early])) for x in (y, y - span))
        terms[:, early] = by_end + complement(Terms(*(by_start - by_end)))
    return Terms(*terms)


def complement(log_p: Terms) -> Floats:
    """The terms of ln(1 − p)."""
    odds = -1 / np.expm1(-log_p.value)
    in_a, in_s = odds * log_p.a, odds * log_p.s
    terms = np.array(
        [
            np.log(-np.expm1(log_p.value)),
            in_a,
            in_s,
            odds * log_p.aa + in_a * (log_p.a - in_a),
            odds * log_p.as_ + in_a * (log_p.s - in_s),
            odds * log_p.ss + in_s * (log_p.s - in_s),
        ]
    )
    # NaN is the difference of two tails that both overflow, where p is 0 too.
    terms[:, ~(log_p.value > -700)] = 0
    return terms
