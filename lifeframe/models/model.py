"""The interface between a life distribution and all that is done with it.

R is the reliability, H = −ln R the cumulative hazard and h the hazard. Call the methods with numpy's warnings off.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations_with_replacement, product
from typing import Any, ClassVar, Literal, Self

import numpy as np

from lifeframe.numerics.calculus import NODES, WEIGHTS, root
from lifeframe.numerics.segments import Floats
from lifeframe.numerics.standards import SmallestExtremeValue, Standard

# Every class that has a `name`, by that name.
FAMILIES: dict[str, type[Model]] = {}
# exp() of more than this is infinity in doubles.
GREATEST_LOG = 700.0

Age = Floats | float


@dataclass(frozen=True)
class Parameter:
    """A parameter as users know it, and its range.

    Covariances and gradients are of its coordinate, which has no range: the value itself, or its logarithm where it
    is only bounded below, or its logit between two bounds. A `reciprocal` has the coordinate of 1 / value.
    """

    name: str
    above: float | None = None
    below: float | None = None
    reciprocal: bool = False

    def coordinate(self, value: Floats) -> Floats:
        if self.above is None:
            return value if self.below is None else -np.log(self.below - value)
        result = np.log(value - self.above) - (0 if self.below is None else np.log(self.below - value))
        return -result if self.reciprocal else result

    def value(self, coordinate: Floats) -> Floats:
        if self.above is None:
            return coordinate if self.below is None else self.below - np.exp(-coordinate)
        odds = np.exp(-coordinate if self.reciprocal else coordinate)
        return self.above + (odds if self.below is None else (self.below - self.above) / (1 + 1 / odds))


class Model(ABC):
    """Many fits of one family. Each parameter is an attribute with a value per fit, against which ages broadcast.

    A family gives its `name`, its `parameters` and `cumulative_hazard`. The other methods are numerical until it
    overrides them.
    """

    name: ClassVar[str]
    parameters: ClassVar[tuple[Parameter, ...]]
    # Limits are symmetric, and probability paper is ruled, in this distribution's z and in y: ln t, or else t.
    standard: ClassVar[Standard] = SmallestExtremeValue()
    age_axis: ClassVar[Literal["log", "linear"]] = "log"
    # The H of the `landmarks`: 2.5% of the lives apart in the middle, and out to where doubles end in both tails.
    levels: ClassVar[Floats] = np.r_[np.logaddexp(0, np.sinh(np.arange(-4.4, 7, 0.1))), 1e4, 1e8, 1e16, 1e26]
    # The fractions failed between which `scatter` looks for a narrow peak.
    fractions: ClassVar[Floats] = np.linspace(0.05, 0.95, 19)

    def __init_subclass__(cls) -> None:
        for name in (parameter.name for parameter in vars(cls).get("parameters", ())):
            taken = hasattr(Model, name) or callable(getattr(cls, name, None)) or name in ("coordinates", "covariance")
            if taken or name != name.lower():
                raise TypeError(f"Rename the parameter {name!r}: it must be in lower case, and no attribute's name.")
        if "name" in vars(cls):
            FAMILIES[cls.name.casefold()] = cls

    def __init__(self, coordinates: Sequence[Floats], covariance: Floats | None = None) -> None:
        """`covariance` has a matrix for each fit, with NaN where it is unknown."""
        self.coordinates = list(coordinates)
        unknown = (*np.shape(coordinates[0]), len(coordinates), len(coordinates))
        self.covariance = np.broadcast_to(np.nan, unknown) if covariance is None else covariance
        vars(self).update({p.name: p.value(x) for p, x in zip(self.parameters, coordinates, strict=True)})

    @classmethod
    def covariance_columns(cls) -> dict[str, tuple[int, int]]:
        """The columns of a table of fits that hold the covariance, and their places in the matrix."""
        pairs = combinations_with_replacement(range(len(cls.parameters)), 2)
        return {f"cov_{first + 1}_{second + 1}": (first, second) for first, second in pairs}

    @classmethod
    def wear_out_margin(cls, limits: Mapping[str, Floats]) -> Floats | float:
        """Above 0 where the limits, such as `shape_lower`, rule out random failures. NaN where that isn't tested."""
        return np.nan

    @classmethod
    def to_y(cls, age: Age) -> Floats:
        return np.log(age) if cls.age_axis == "log" else np.asarray(age)

    @classmethod
    def to_age(cls, y: Floats) -> Floats:
        return np.exp(y) if cls.age_axis == "log" else y

    @classmethod
    def paper(cls) -> tuple[Callable[[Floats], Floats], Callable[[Floats], Floats]]:
        """The height on probability paper of a fraction failed, and the inverse of that."""
        return cls.standard.quantile, lambda z: -np.expm1(cls.standard.log_survival(z)[0])

    def take(self, rows: Any) -> Self:
        part = type(self)([x[rows] for x in self.coordinates], self.covariance[rows])
        vars(part).update({name: vars(self)[name][rows] for name in ("landmarks", "_areas") if name in vars(self)})
        return part

    def as_column(self) -> Self:
        """The same fits, each to meet a row of ages."""
        return self.take(np.s_[:, None])

    @abstractmethod
    def cumulative_hazard(self, age: Age) -> Floats:
        """H, at any age from 0 up. It may be bounded, and may overflow."""

    def hazard_between(self, start: Age, stop: Age) -> Floats:
        """H(stop) − H(start), also where both overflow."""
        later = self.cumulative_hazard(stop)
        difference = np.where(np.isinf(later), later, later - self.cumulative_hazard(start))
        return np.where(np.equal(start, stop), 0.0, difference)

    def hazard(self, age: Floats) -> Floats:
        """h. As a difference it has no value at age 0."""
        before, after = age * (1 - 1e-6), age * (1 + 1e-6)
        return self.hazard_between(before, after) / (after - before)

    def final_hazard(self) -> Floats:
        """The limit of h at great ages. It is read from the trend where H is vast, or else just short of overflow."""
        each, totals = self.as_column(), np.array([150, 300, 600, 1e10, 1e15, 1e20])
        ages = each.age_at(totals)
        rates, vast = each.hazard(ages).T, np.isclose(each.cumulative_hazard(ages)[:, -1], totals[-1])
        early, middle, late = np.where(vast, rates[3:], rates[:3])
        # Aitken's extrapolation, for a hazard that is levelling off, as a gamma's does.
        ratio = (late - middle) / (middle - early)
        limit = late + (late - middle) * ratio / (1 - ratio)
        levelling = (np.abs(ratio) < 0.9) & (np.abs(limit / middle - 1) < 0.1)
        cases = [np.isinf(ages[:, -1]), np.isclose(middle, late, rtol=1e-8, atol=0), levelling, late > middle]
        return np.select(cases, [0.0, late, limit, np.inf], 0.0)

    def age_at(self, total: Floats) -> Floats:
        """The inverse of H, infinite where H never gets there. Unlike a probability, H tells the far ages apart."""

        def excess(log_age: Floats, total: Floats, *coordinates: Floats) -> Floats:
            ratio = type(self)(coordinates).cumulative_hazard(np.exp(log_age)) / total
            return np.asarray(np.log(np.nan_to_num(ratio, nan=1e30).clip(1e-30, 1e30)))

        found = root(excess, -GREATEST_LOG, GREATEST_LOG, total, *self.coordinates)
        return np.select([found == -GREATEST_LOG, found == GREATEST_LOG], [0.0, np.inf], np.exp(found))

    def _ever_failing(self) -> Floats:
        return np.nan_to_num(-np.expm1(-self.hazard_between(0.0, np.exp(GREATEST_LOG))), nan=1.0)

    def ages_of_failing(self, totals: Floats) -> Floats:
        """For each fit, `age_at` these totals among the lives that begin at age 0 and do end."""
        each = self.as_column()
        share = each._ever_failing()
        gained = np.where(share < 1, -np.log1p(share * np.expm1(-totals)), totals)
        return each.age_at(each.cumulative_hazard(0.0) + gained)

    def scatter(self) -> Floats:
        """The span in which four fifths of the lives would end, at the density of the busiest stretch of age."""
        spans = np.diff(self.ages_of_failing(-np.log1p(-self.fractions))) / np.diff(self.fractions)
        return np.asarray(0.8 * spans.min(axis=-1))

    @cached_property
    def landmarks(self) -> Floats:
        """For each fit, rising ages from 0, so close together that nothing much happens between two of them.

        Each age at one of the `levels` has another halfway before it, which finds the lull between two modes.
        """
        ages = self.ages_of_failing(self.levels)
        ages = np.nan_to_num(ages, posinf=0.0).clip(0)
        # An H that is worked out from R breaks down as that underflows, and its leap would pass for wear-out.
        totals = self.as_column().cumulative_hazard(ages * (1 + 1e-6))
        sound = np.isfinite(totals).all(axis=-1, keepdims=True) | (self.levels < 600)
        ages = np.maximum.accumulate(np.where(sound, ages, 0.0), axis=-1)
        halfway = np.sqrt(np.insert(ages[..., :-1], 0, 0.0, axis=-1)) * np.sqrt(ages)
        return np.stack([halfway, ages], axis=-1).reshape(*ages.shape[:-1], 2 * len(self.levels))

    def _area_between(self, start: Floats, stop: Age) -> Floats:
        """∫R between two ages with no landmark between them. It is taken over ln t, in which a long tail is smooth."""
        span, total = np.log(stop / start), np.zeros(())
        for node, weight in zip(NODES, WEIGHTS, strict=True):
            age = start * np.exp(node * span)
            total = total + weight * age * np.exp(-self.cumulative_hazard(age))
        return np.where(start > 0, span * total, stop * np.exp(-self.cumulative_hazard(0.0)))

    @cached_property
    def _areas(self) -> Floats:
        before = np.insert(self.landmarks[..., :-1], 0, 0.0, axis=-1)
        return np.cumsum(self.as_column()._area_between(before, self.landmarks), axis=-1)

    def area(self, age: Age) -> Floats:
        """∫R from 0 to the age: the mean time in service of a life that is cut off there. It may be infinite."""
        passed = sum(mark <= age for mark in np.moveaxis(self.landmarks, -1, 0))
        last = np.asarray(passed)[..., None] - 1
        start, so_far = (np.take_along_axis(table, last, -1)[..., 0] for table in (self.landmarks, self._areas))
        has_mean = (self._ever_failing() == 1) & (start * np.exp(-self.cumulative_hazard(start)) <= 1e-10 * so_far)
        return so_far + np.where(np.isinf(age), np.where(has_mean, 0.0, np.inf), self._area_between(start, age))

    def first_failures(self, age: Floats, horizon: float) -> tuple[Floats, Floats]:
        """Nodes and weights for an average over the next failure, for items of these ages: waits, and their chances.

        They are short steps of time, since the quantiles may leap from one mode to the next.
        """
        edges = horizon * np.sin(np.linspace(0, np.pi / 2, 257)) ** 2
        failed = -np.expm1(-self.as_column().hazard_between(age[:, None], age[:, None] + edges))
        return (edges[:-1] + edges[1:]) / 2, np.diff(failed)

    def _steps(self) -> Sequence[Floats | float]:
        """For each coordinate, a change over which the fit stays much the same: its standard error."""
        errors = np.sqrt(np.diagonal(self.covariance, axis1=-2, axis2=-1).T)
        most = [np.inf if p.above is None and p.below is None else 1.0 for p in self.parameters]
        return [np.where(error > 0, np.minimum(error, cap), 1.0) for error, cap in zip(errors, most, strict=True)]

    def nudged(self, size: float) -> Iterator[tuple[Self, Floats]]:
        """For each coordinate, the fits with that one moved a little, and by how much."""
        for index, step in enumerate(self._steps()):
            moved = [x + size * step if at == index else x for at, x in enumerate(self.coordinates)]
            yield type(self)(moved), moved[index] - self.coordinates[index]

    def displaced(self, errors: Sequence[Floats]) -> Self:
        """Where the truth would lie, if the fits erred by so many standard errors in each independent direction."""
        scales = np.sqrt(np.diagonal(self.covariance, axis1=-2, axis2=-1))
        # The symmetric root of the correlations exists where a parameter is fixed, and is the same in any unit.
        values, vectors = np.linalg.eigh(np.nan_to_num(self.covariance / scales[:, None] / scales[..., None], posinf=0))
        roots = vectors * np.sqrt(values.clip(0))[:, None] @ vectors.swapaxes(1, 2)
        moves = scales.T * np.einsum("fij,jf->if", roots, np.asarray(errors))
        return type(self)([x + move for x, move in zip(self.coordinates, moves, strict=True)])

    def gradient(self, quantity: Callable[[Self], Floats]) -> list[Floats]:
        """The derivatives in the coordinates of any quantity, such as `lambda life: life.area(age)`."""
        pairs = zip(self.nudged(1e-4), self.nudged(-1e-4), strict=True)
        return [(quantity(up) - quantity(down)) / (rise - fall) for (up, rise), (down, fall) in pairs]

    def hazard_gradient(self, age: Age) -> Sequence[Floats]:
        """The gradient of H."""
        return self.gradient(lambda life: life.cumulative_hazard(age))

    def y_at(self, total: Floats) -> tuple[Floats, Sequence[Floats | float]]:
        """The y at which H has this value, and its gradient."""
        return self.to_y(self.age_at(total)), self.gradient(lambda life: life.to_y(life.age_at(total)))

    def variance(self, gradient: Sequence[Floats | float]) -> Floats:
        """The delta-method variance of a quantity with this gradient."""
        pairs = product(range(len(self.parameters)), repeat=2)
        return np.maximum(sum(gradient[i] * gradient[j] * self.covariance[:, i, j] for i, j in pairs), 0.0)

    def age_limits(self, total: Floats, z: float) -> list[Floats]:
        """`age_at` a total, with Wald's lower and upper limits."""
        y, gradient = self.y_at(total)
        margin = z * np.sqrt(self.variance(gradient))
        return [self.to_age(end) for end in (y, y - margin, y + margin)]

    def hazard_limits(self, total: Floats, gradient: Sequence[Floats], z: float) -> list[Floats]:
        """Wald's limits on a cumulative hazard that has this gradient."""
        centre, certain = self.standard.at_hazard(total), (total == 0) | np.isinf(total)
        slope = -self.standard.log_survival(centre)[1]
        margin = z * np.sqrt(self.variance([np.where(certain, 0.0, part / slope) for part in gradient]))
        return [-self.standard.log_survival(end)[0] for end in (centre - margin, centre + margin)]
