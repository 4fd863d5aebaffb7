"""The life distributions that come with lifeframe, with their closed forms."""

from __future__ import annotations

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from lifeframe.models.location_scale import MU, RATE, SCALE, SHAPE, SIGMA, LocationScale
from lifeframe.models.model import Age, Parameter
from lifeframe.numerics.segments import Floats
from lifeframe.numerics.standards import Gaussian, Logistic, special

# A hazard with at most one peak, whose area has a closed form, needs few landmarks.
FEW_LEVELS = np.exp([-60, -16, -6, -3, -1, 1, 4, 60])


class Weibull(LocationScale):
    name = "weibull"
    parameters: ClassVar[tuple[Parameter, ...]] = (SCALE, SHAPE)
    levels = FEW_LEVELS

    @classmethod
    def wear_out_margin(cls, limits: Mapping[str, Floats]) -> Floats | float:
        return limits["shape_lower"] - 1

    def final_hazard(self) -> Floats:
        return np.inf ** (1 / self.spread - 1) * np.exp(-self.location)

    def area(self, age: Age) -> Floats:
        total, spread = self.cumulative_hazard(age), self.spread
        # At young ages the incomplete gamma function underflows, and Kummer's series doesn't.
        young: Floats = age * np.exp(-total) * special().hyp1f1(1, 1 + spread, np.where(total < 1, total, 0))
        old: Floats = np.exp(self.location + special().gammaln(1 + spread) + np.log(special().gammainc(spread, total)))
        return np.where(total < 1, young, old)


class Exponential(Weibull):
    """The Weibull with its spread fixed at 1."""

    name = "exponential"
    constant_rate = True
    parameters = (RATE,)

    @classmethod
    def wear_out_margin(cls, limits: Mapping[str, Floats]) -> Floats | float:
        return 0.0


class Lognormal(LocationScale):
    name = "lognormal"
    parameters = (MU, SIGMA)
    standard = Gaussian()
    levels = FEW_LEVELS

    @classmethod
    def wear_out_margin(cls, limits: Mapping[str, Floats]) -> Floats | float:
        # Random lives have a standard deviation that equals their mean. These have where exp(σ²) = 2.
        return 0.8325546111576977 - limits["sigma_upper"]

    def area(self, age: Age) -> Floats:
        z = self.z(age)
        failed: Floats = np.exp(self.location + self.spread**2 / 2 + special().log_ndtr(z - self.spread))
        return np.where(np.isinf(age), 0.0, age * special().ndtr(-z)) + failed


class Normal(LocationScale):
    name = "normal"
    parameters = (MU, SIGMA)
    standard = Gaussian()
    age_axis = "linear"
    levels = FEW_LEVELS

    def area(self, age: Age) -> Floats:
        def beyond(z: Floats) -> Floats:
            """∫S from z up, which is φ(z) − z S(z)."""
            return np.where(np.isposinf(z), 0.0, np.exp(-z * z / 2) / np.sqrt(2 * np.pi) - z * special().ndtr(-z))

        return self.spread * (beyond(self.z(0.0)) - beyond(self.z(age)))


class Loglogistic(LocationScale):
    name = "loglogistic"
    parameters = (SCALE, SHAPE)
    standard = Logistic()
    levels = FEW_LEVELS

    @classmethod
    def wear_out_margin(cls, limits: Mapping[str, Floats]) -> Floats | float:
        # The standard deviation equals the mean where tan(π / shape) = 2π / shape.
        return limits["shape_lower"] - 1 / 0.3710096482035516

    def area(self, age: Age) -> Floats:
        z, spread = self.z(age), self.spread
        mean = np.exp(self.location + self.mean_offset(spread)[0])
        left = special().betaincc(1 - spread, spread, np.exp(-self.cumulative_hazard(age)))
        heavy = np.where(np.isinf(age), np.inf, age * special().hyp2f1(1, spread, 1 + spread, -np.exp(z)))
        return np.where((spread < 1) & (z > 0), mean * left, heavy)
