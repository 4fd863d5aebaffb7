"""The Weibull with botched repairs, which `diagnose` gives where it finds rework."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from lifeframe.models.model import Age, Model, Parameter
from lifeframe.numerics.segments import Floats


class WeibullWithRework(Model):
    """H = (t / scale)^shape − ln(1 − rework_share) × (1 − exp(−t / rework_time)).

    So that share of all lives would end early, at ages of about `rework_time`, and the rest last as the Weibull does.
    """

    name = "weibull_rework"
    parameters = (
        Parameter("scale", above=0),
        Parameter("shape", above=0, reciprocal=True),
        Parameter("rework_share", above=0, below=1),
        Parameter("rework_time", above=0),
    )
    scale: Floats
    shape: Floats
    rework_share: Floats
    rework_time: Floats

    @classmethod
    def wear_out_margin(cls, limits: Mapping[str, Floats]) -> Floats | float:
        return limits["shape_lower"] - 1

    def cumulative_hazard(self, age: Age) -> Floats:
        return (age / self.scale) ** self.shape + np.log1p(-self.rework_share) * np.expm1(-age / self.rework_time)

    def hazard(self, age: Floats) -> Floats:
        early = -np.log1p(-self.rework_share) / self.rework_time * np.exp(-age / self.rework_time)
        return self.shape / self.scale * (age / self.scale) ** (self.shape - 1) + early

    def final_hazard(self) -> Floats:
        return np.asarray(np.inf ** (self.shape - 1) / self.scale)
