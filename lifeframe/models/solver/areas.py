"""ln G(t), where G is the integral of R from t to infinity, with its derivatives in a and s.

It is for families on a log axis, with t in units of the likelihood's centre. With σ the spread and S the survival of
z, G(t) = t × σ × S(z) × exp(m), where m = ln ∫₀^∞ exp(σu) S(z + u) / S(z) du keeps its digits far out in the tail.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import reduce

import numpy as np

from lifeframe.models.solver.terms import Terms, at_point, complement
from lifeframe.numerics.segments import Floats
from lifeframe.numerics.standards import Gaussian, Logistic, SmallestExtremeValue, Standard, special

# The incomplete gamma and beta functions have no closed derivative in σ. Differences over this step in s keep 7 digits.
STEP = 3e-4
# Beyond this z, one term of a series in exp(−|z|) is exact in doubles.
FAR = 36.0
_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(3)


def _extreme_value(z: Floats, spread: Floats) -> Floats:
    total = np.exp(z)
    distant = total > 30 + 2 * spread
    young = -np.expm1(spread * z - special().gammaln(1 + spread))
    share = np.where(z < -FAR, young, special().gammaincc(spread, np.where(distant, 0.0, total)))
    m: Floats = np.log(share) + special().gammaln(spread) + total - spread * z
    # The incomplete gamma function underflows, and Legendre's continued fraction doesn't.
    x, k = total[distant], spread[distant]
    m[distant] = -np.log(reduce(lambda rest, n: x + 2 * n - 1 - k - n * (n - k) / rest, range(16, 0, -1), x))
    return m


def _gaussian(z: Floats, spread: Floats) -> Floats:
    log_ratio = Gaussian().log_hazard(z)[0] - Gaussian().log_hazard(z - spread)[0]
    return np.asarray(log_ratio + np.log(-np.expm1(-log_ratio) / spread))


def _logistic(z: Floats, spread: Floats) -> Floats:
    whole, young = np.pi / np.sin(np.pi * spread), z < 0
    first = np.where(young, spread, 1 - spread)
    part = special().betainc(first, 1 - first, special().expit(-np.abs(z)))
    part = np.where(z < -FAR, np.exp(spread * z) / (spread * whole), part)
    m = np.log(whole * np.where(young, 1 - part, part)) + np.logaddexp(0, z) - spread * z
    return np.where(z > FAR, -np.log1p(-spread), m)


RESIDUALS: dict[type[Standard], Callable[[Floats, Floats], Floats]] = {
    SmallestExtremeValue: _extreme_value,
    Gaussian: _gaussian,
    Logistic: _logistic,
}


def log_area(standard: Standard, a: Floats, b: Floats, y: Floats) -> Terms:
    """ln G at the age exp(y)."""
    scaled = b * y
    z, spread = np.broadcast_arrays(scaled - a, 1 / b)
    below, m, above = (RESIDUALS[type(standard)](z, spread * np.exp(-step)) for step in (-STEP, 0, STEP))
    m_s, m_ss = (above - below) / (2 * STEP), (above - 2 * m + below) / STEP**2
    log_survival, slope, curvature = standard.log_survival(z)
    rate = np.exp(-m)
    # Where the hazard is vast this difference cancels, and m is minus its logarithm.
    m_z = np.where(slope < -1e6, -curvature / slope, -slope - rate - spread)
    in_z, zz, zs = -rate - spread, rate * m_z, rate * m_s + spread
    mixed = zz * scaled + zs
    value = y + np.log(spread) + log_survival + m
    return Terms(value, -in_z, in_z * scaled + m_s - 1, zz, -mixed, (mixed + zs + in_z) * scaled + m_ss)


def log_mean(standard: Standard, a: Floats, b: Floats) -> Terms:
    """ln G(0)."""
    spread = 1 / b
    value, slope, _ = standard.log_moment(spread)
    # The standard's own second derivative is only good enough for step sizes.
    below, above = (standard.log_moment(spread * np.exp(step))[1] for step in (-STEP, STEP))
    in_s = -(a + slope) * spread
    return Terms(a * spread + value, spread, in_s, 0 * spread, -spread, spread * (above - below) / (2 * STEP) - in_s)


def log_area_within(standard: Standard, a: Floats, b: Floats, y: Floats, share: Floats) -> Terms:
    """ln ∫R over this last `share` of the ages up to exp(y)."""
    terms = _by_quadrature(standard, a, b, y, share)
    span = -np.log1p(-share)
    steepness = np.maximum(-standard.log_survival(b * y - a)[1], 1)
    wide = np.flatnonzero(~(np.maximum(b * steepness, 1) * span < 0.3))
    if len(wide):
        a, b, y, span = a[wide], b[wide], y[wide], span[wide]
        opening = np.where(np.isinf(span), log_mean(standard, a, b), log_area(standard, a, b, y - span))
        lasting = Terms(*(np.array(log_area(standard, a, b, y)) - opening))
        # Where next to nothing of G lies in the interval, the difference is noise, and R is all but level there.
        telling = ~(lasting.value > -1e-6)
        terms[:, wide[telling]] = (opening + complement(lasting))[:, telling]
    return Terms(*terms)


def _by_quadrature(standard: Standard, a: Floats, b: Floats, y: Floats, share: Floats) -> Floats:
    at = at_point(standard.log_survival, a, b, y + np.log1p(-share * (1 + _POINTS[:, None]) / 2))
    top = at.value[0]
    parts = _WEIGHTS[:, None] / 2 * np.exp(at.value - top)
    total = parts.sum(axis=0)

    def mean(values: Floats) -> Floats:
        return np.asarray((parts * values).sum(axis=0) / total)

    in_a, in_s = mean(at.a), mean(at.s)
    off_a, off_s = at.a - in_a, at.s - in_s
    second = (at.aa + off_a**2, at.as_ + off_a * off_s, at.ss + off_s**2)
    return np.array([y + top + np.log(total * share), in_a, in_s, *map(mean, second)])
