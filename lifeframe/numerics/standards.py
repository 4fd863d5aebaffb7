"""The three standard distributions of z = (y − location) / spread, with their tails in logs.

Each log-probability comes with its first and second derivatives in z.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from functools import reduce
from types import ModuleType

import numpy as np

from lifeframe.numerics.segments import Floats

Curve = tuple[Floats, Floats, Floats]


def special() -> ModuleType:
    """`scipy.special`, which is slow to import and which a Weibull fit's solver doesn't need."""
    import scipy.special

    return scipy.special


class Standard(ABC):
    """A distribution with a log-concave density."""

    mean = 0.0
    deviation: float
    # E exp(spread × z) is infinite from this spread up.
    widest_with_mean = math.inf
    # Whether F(z) tends to eᶻ far below.
    exponential_below = True
    # Beyond this z, doubles can't tell the upper tail from an exponential one.
    far: float

    @abstractmethod
    def log_density(self, z: Floats) -> Curve: ...

    @abstractmethod
    def log_survival(self, z: Floats) -> Curve:
        """ln S(z). Its first derivative is minus the hazard."""

    @abstractmethod
    def log_hazard(self, z: Floats) -> Curve: ...

    def log_cdf(self, z: Floats) -> Curve:
        """ln F(z). This serves a symmetric distribution."""
        value, slope, curvature = self.log_survival(-z)
        return value, -slope, curvature

    @abstractmethod
    def log_moment(self, spread: Floats) -> Curve:
        """ln E exp(spread × z), with its derivatives in the spread."""

    @abstractmethod
    def at_hazard(self, total: Floats) -> Floats:
        """The z at which −ln S has this value."""

    def quantile(self, p: Floats) -> Floats:
        return self.at_hazard(-np.log1p(-p))


class SmallestExtremeValue(Standard):
    """S(z) = exp(−eᶻ): the logarithm of a Weibull life."""

    mean = -np.euler_gamma
    deviation = math.pi / math.sqrt(6)
    far = 100.0

    def log_density(self, z: Floats) -> Curve:
        hazard = np.exp(z)
        return z - hazard, 1 - hazard, -hazard

    def log_survival(self, z: Floats) -> Curve:
        value = -np.exp(z)
        return value, value, value

    def log_hazard(self, z: Floats) -> Curve:
        return z, np.ones_like(z), np.zeros_like(z)

    def log_cdf(self, z: Floats) -> Curve:
        hazard = np.exp(np.clip(z, -700, 6.5))
        slope = hazard / np.expm1(hazard)
        value = np.where(z < -700, z, np.log(-np.expm1(-hazard)))
        return value, slope, slope * (1 - hazard - slope)

    def log_moment(self, spread: Floats) -> Curve:
        # The moment is Γ(1 + spread). Only step sizes rest on the second derivative, so two terms of its series do.
        x = 1 + spread
        trigamma = 1 / x**2 + 1 / (x + 1) ** 2 + 1 / (x + 1.5) - 1 / (12 * (x + 1.5) ** 3)
        return special().gammaln(x), special().digamma(x), trigamma

    def at_hazard(self, total: Floats) -> Floats:
        return np.log(total)


class Gaussian(Standard):
    deviation = 1.0
    far = 1000.0
    exponential_below = False

    def log_density(self, z: Floats) -> Curve:
        return -0.5 * (z * z + math.log(2 * math.pi)), -z, np.full_like(z, -1.0)

    def log_survival(self, z: Floats) -> Curve:
        value, hazard, excess = self._tail(z)
        return value, -hazard, -hazard * excess

    def log_hazard(self, z: Floats) -> Curve:
        log_survival, hazard, excess = self._tail(z)
        return np.where(z > 0, np.log(hazard), self.log_density(z)[0] - log_survival), excess, hazard * excess - 1

    @staticmethod
    def _tail(z: Floats) -> tuple[Floats, Floats, Floats]:
        """ln S(z), the hazard, and the hazard less z."""
        # One scaled tail serves both sides: S(|z|) = erfcx(|z|/√2) exp(−z²/2) / 2.
        scaled = 0.5 * special().erfcx(np.abs(z) * math.sqrt(0.5))
        exponent = -0.5 * z * z
        kernel = np.exp(exponent)
        tail = scaled * kernel
        upper = z > 0
        value = np.where(upper, np.log(scaled) + exponent, np.log1p(-tail))
        hazard = np.where(upper, 1 / scaled, kernel / (1 - tail)) / math.sqrt(2 * math.pi)
        excess = hazard - z
        if (distant := z > 10).any():
            # There the difference cancels, and Laplace's continued fraction gives it in full.
            x = z[distant]
            excess[distant] = reduce(lambda rest, k: k / (x + rest), range(16, 0, -1), 0 * x)
        return value, hazard, excess

    def log_moment(self, spread: Floats) -> Curve:
        return spread**2 / 2, spread, np.ones_like(spread)

    def at_hazard(self, total: Floats) -> Floats:
        return -np.asarray(special().ndtri_exp(-total))


class Logistic(Standard):
    """S(z) = 1 / (1 + eᶻ)."""

    deviation = math.pi / math.sqrt(3)
    far = 25.0
    widest_with_mean = 1.0

    def log_density(self, z: Floats) -> Curve:
        value, slope, curvature = self.log_survival(z)
        return z + 2 * value, 1 + 2 * slope, 2 * curvature

    def log_survival(self, z: Floats) -> Curve:
        small = np.exp(-np.abs(z))
        share = 1 / (1 + small)
        return -np.maximum(z, 0) - np.log1p(small), -np.where(z > 0, share, small * share), -small * share * share

    def log_hazard(self, z: Floats) -> Curve:
        return self.log_cdf(z)

    def log_moment(self, spread: Floats) -> Curve:
        # The moment is x / sin x, with x = π × spread.
        x = np.pi * np.where(spread < 1, spread, np.nan)
        value = np.where(spread >= 1, np.inf, np.log(x / np.sin(x)))
        return value, np.pi * (1 / x - 1 / np.tan(x)), np.pi**2 * (1 / np.sin(x) ** 2 - 1 / x**2)

    def at_hazard(self, total: Floats) -> Floats:
        return total + np.log(-np.expm1(-total))
