"""The families in which y, which is t or ln t, is location + spread × z for a standard z. `mle()` can fit any."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Self, TypeGuard

import numpy as np

from lifeframe.models.model import Age, Model, Parameter
from lifeframe.numerics.calculus import NODES, WEIGHTS
from lifeframe.numerics.segments import Floats
from lifeframe.numerics.standards import Curve

# The coordinate of each of these is the location,
SCALE, RATE, MU = Parameter("scale", above=0), Parameter("rate", above=0, reciprocal=True), Parameter("mu")
# and of each of these ln(spread).
SHAPE, SIGMA = Parameter("shape", above=0, reciprocal=True), Parameter("sigma", above=0)
COVARIANCE = {"var_location": (0, 0), "var_log_spread": (1, 1), "covariance": (0, 1)}


class LocationScale(Model):
    """A family gives its `standard`, its `age_axis`, and two `parameters`: the location's, and then the spread's."""

    constant_rate = False
    fractions = np.array([0.1, 0.9])

    def __init_subclass__(cls) -> None:
        ranges = [(parameter.above, parameter.below) for parameter in getattr(cls, "parameters", ())]
        locations = [(None, None), *[(0, None)] * (cls.age_axis == "log")]
        allowed = [[location, (0, None)][: 2 - cls.constant_rate] for location in locations]
        if ranges and (ranges not in allowed or cls.parameters[0] in (SHAPE, SIGMA)):
            raise TypeError(
                f"{cls.__name__}.parameters must be the location's and then the spread's. The first is like MU, or "
                "on a log axis like SCALE, and the second like SIGMA or SHAPE."
            )
        super().__init_subclass__()

    @classmethod
    def covariance_columns(cls) -> dict[str, tuple[int, int]]:
        return {name: place for name, place in COVARIANCE.items() if max(place) < len(cls.parameters)}

    @classmethod
    def mean_offset(cls, spread: Floats) -> Curve:
        """g, g′ and g″, where location + g(spread) is the mean life on the scale of y."""
        if cls.age_axis == "log":
            return cls.standard.log_moment(spread)
        return cls.standard.mean * spread, np.full_like(spread, cls.standard.mean), np.zeros_like(spread)

    @property
    def location(self) -> Floats:
        return self.coordinates[0]

    @cached_property
    def spread(self) -> Floats:
        return np.exp(self.coordinates[1]) if len(self.coordinates) > 1 else np.ones_like(self.location)

    def z(self, age: Age) -> Floats:
        return (self.to_y(age) - self.location) / self.spread

    def cumulative_hazard(self, age: Age) -> Floats:
        return -self.standard.log_survival(self.z(age))[0]

    def hazard(self, age: Floats) -> Floats:
        per_y = -self.standard.log_survival(self.z(age))[1] / self.spread
        if self.age_axis == "linear":
            return per_y
        # Where the lower tail of z is eᶻ, the hazard near age 0 is a multiple of t^(1/spread − 1).
        at_birth = 0.0 ** (1 / self.spread - 1) * np.exp(-self.location) if self.standard.exponential_below else 0.0
        return np.where(age > 0, per_y / age, at_birth)

    def age_at(self, total: Floats) -> Floats:
        return self.to_age(self.location + self.spread * self.standard.at_hazard(total))

    def first_failures(self, age: Floats, horizon: float) -> tuple[Floats, Floats]:
        # With one peak of failures the quantiles are smooth, and a few of them do.
        probability = -np.expm1(-self.hazard_between(age, age + horizon))[:, None]
        so_far = self.cumulative_hazard(age)[:, None]
        waits = self.as_column().age_at(so_far - np.log1p(-probability * NODES)) - age[:, None]
        return np.where(np.isfinite(so_far), np.clip(waits, 0, horizon), 0.0), probability * WEIGHTS

    def _steps(self) -> Sequence[Floats | float]:
        return (self.spread, 1.0)[: len(self.parameters)]

    def displaced(self, errors: Sequence[Floats]) -> Self:
        """The directions are the spread, and z at the age where the two err independently: the middle of the data.

        A change of spread then turns the fit about that age, as the likelihood does, however heavy the censoring.
        With v the variance of ln(spread), fitted over true spread is nearly a gamma variable of shape 1/v − 1 and
        scale v. Its Cornish-Fisher quantile allows for the spread's being too small with few failures.
        """
        if len(self.parameters) == 1:
            return super().displaced(errors)
        (of_location, shared), (_, v) = np.moveaxis(self.covariance, 0, -1)
        lever = np.where(v == 0, 0.0, shared / v)
        at_middle = errors[0] * np.sqrt(np.maximum(of_location - lever * shared, 0.0))
        widening = errors[1] * np.sqrt(v) * (1 + v / 2) + v * (4 / 3 + errors[1] ** 2 / 6)
        location = self.location - lever + np.exp(widening) * (lever + at_middle)
        return type(self)([location, self.coordinates[1] + widening])

    def hazard_gradient(self, age: Age) -> Sequence[Floats]:
        z = self.z(age)
        slope = self.standard.log_survival(z)[1]
        return (slope / self.spread, np.where(slope < 0, slope * z, 0.0))[: len(self.parameters)]

    def y_at(self, total: Floats) -> tuple[Floats, Sequence[Floats | float]]:
        offset = self.spread * self.standard.at_hazard(total)
        return self.location + offset, (1.0, offset)


def variance_behind(widening: Floats, z: float) -> Floats:
    """About the variance of ln(spread) at which `displaced`, at z standard errors, raises it by so much."""
    bend = 4 / 3 + z**2 / 6
    return ((np.sqrt(z**2 + 4 * bend * widening) - z) / (2 * bend)) ** 2


def is_location_scale(family: type[Model]) -> TypeGuard[type[LocationScale]]:
    """By an attribute, as `constant_rate` is, and not by the class, which a reloaded module makes anew."""
    return hasattr(family, "constant_rate")
