"""The Weibull with botched repairs, which `diagnose` gives where it finds rework."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import pairwise

import numpy as np

from lifeframe.models.families import FEW_LEVELS, Weibull
from lifeframe.models.location_scale import SCALE, SHAPE
from lifeframe.models.model import Age, Model, Parameter
from lifeframe.numerics.calculus import NODES, WEIGHTS
from lifeframe.numerics.segments import Floats

# In `rework_time`. Beyond the last, the botched lives have all ended.
_PANELS = (0, 0.05, 4, 30)


class WeibullWithRework(Model):
    """H = (t / scale)^shape − ln(1 − rework_share) × (1 − exp(−t / rework_time)).

    So that share of all lives would end early, at ages of about `rework_time`, and the rest last as the Weibull does.
    """

    name = "weibull_rework"
    parameters = (
        SCALE,
        SHAPE,
        Parameter("rework_share", above=0, below=1),
        Parameter("rework_time", above=0),
    )
    levels = np.sort(np.r_[FEW_LEVELS, np.geomspace(0.003, 20, 16)])
    scale: Floats
    shape: Floats
    rework_share: Floats
    rework_time: Floats

    @classmethod
    def wear_out_margin(cls, limits: Mapping[str, Floats]) -> Floats | float:
        return limits["shape_lower"] - 1

    def cumulative_hazard(self, age: Age) -> Floats:
        early = np.log1p(-self.rework_share) * np.expm1(-age / self.rework_time)
        return np.asarray((age / self.scale) ** self.shape + early)

    def hazard(self, age: Floats) -> Floats:
        early = -np.log1p(-self.rework_share) / self.rework_time * np.exp(-age / self.rework_time)
        return np.asarray(self.shape / self.scale * (age / self.scale) ** (self.shape - 1) + early)

    def area(self, age: Age) -> Floats:
        """The Weibull's own for the sound lives, and for the botched ones a quadrature over their short span."""
        sound, total = 1 - self.rework_share, np.zeros(())
        for first, last in pairwise(_PANELS):
            start, stop = (np.minimum(age, edge * self.rework_time) for edge in (first, last))
            for node, weight in zip(NODES, WEIGHTS, strict=True):
                at = start + node * (stop - start)
                botched = sound ** -np.expm1(-at / self.rework_time) - sound
                total = total + weight * (stop - start) * botched * np.exp(-((at / self.scale) ** self.shape))
        return np.asarray(sound * Weibull(self.coordinates[:2]).area(age) + total)

    def final_hazard(self) -> Floats:
        return np.asarray(np.inf ** (self.shape - 1) / self.scale)
