"""Each group's Weibull curves of failure and of planned renewal, by age.

A group has a pair for known ages and, apart, one for unknown ages. Those count from when the item was first watched,
with a head start. A renewal makes any age known.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from lifeframe.errors.notices import held_notices
from lifeframe.estimators.mle import mle
from lifeframe.forecasting.aged_counts import Curves
from lifeframe.forecasting.past import Past
from lifeframe.frames import as_table
from lifeframe.numerics.scans import totals
from lifeframe.numerics.segments import Bools, Floats, Ints

# As shares of a curve's mean life: the stretch after a repair that has its own hazard, and the start of an unknown age.
EARLY, HEAD_START = 0.05, 0.5
# The range of the shapes. The steepest stands for a renewal at a fixed age.
FLATTEST, STEEPEST_FAILURES, STEEPEST_RENEWALS = 0.2, 8.0, 30.0


@dataclass(frozen=True)
class AgeCurves:
    """Ages are in horizons. The g-th of the groups that are fitted has the curves 2g, for known ages, and 2g + 1.

    Attributes:
        curve: That of each life. It and the next two mean nothing in a group that isn't fitted.
        head_start: What is added to each life's age.
        least: The least age that each life is given.
        rate: For each curve, its group's failures over its time in service.
        variance: That of the logarithm of the failures' shape. It is 0 for a curve with no failure.
        pivot: The mean logarithm of the ages at failure, about which an error in the shape tilts the curve.
        is_used: Whether any life served under the curve.
    """

    past: Past
    horizon: int
    curve: Ints
    head_start: Floats
    least: Floats
    failures: Curves
    renewals: Curves
    rate: Floats
    variance: Floats
    pivot: Floats
    is_used: Bools

    @classmethod
    def of(cls, past: Past, horizon: int, fitted: Bools, rate: Floats) -> AgeCurves:
        """`fitted` and `rate` have a value for each group."""
        group, rate = past.group[past.item], np.repeat(rate[fitted], 2)
        curve, rows = 2 * (fitted.cumsum() - 1)[group] + ~past.age_known, np.flatnonzero(fitted[group])
        entry, time = ((at - past.born)[rows].clip(0) / horizon for at in (past.begin, past.stop))
        spells = _Spells(curve[rows], entry, time, past.count[rows], len(rate))
        length = np.nan_to_num(spells.total(time - entry) / spells.total(time > entry))
        settled = EARLY * length * (np.arange(len(rate)) % 2 == 0)
        head_start = HEAD_START * length[curve] * ~past.age_known
        # An item's first life follows no repair, so it skips the early stretch.
        least = settled[curve] * (np.diff(past.item, prepend=-1) > 0)
        entry, time = (np.maximum(age + head_start[rows], least[rows]) for age in (entry, time))
        spells = replace(spells, entry=entry, time=time)
        failures, variance = _failure_curves(spells, past.failed[rows], rate, settled)
        failed = past.failed[rows] & (time > settled[spells.curve])
        pivot = spells.total(np.log(np.where(failed, time, 1.0))) / np.maximum(seen := spells.total(failed), 1e-9)
        fits = (failures, _renewal_curves(spells, past.planned[rows]), rate, variance * (seen > 0), pivot)
        return cls(past, horizon, curve, head_start, least, *fits, spells.total(time > entry) > 0)

    def ages(self, life: Ints, at: int) -> Floats:
        """Those of these lives at an instant, or at the nearest that they reach."""
        past = self.past
        age = (np.clip(at, past.begin[life], past.stop[life]) - past.born[life]).clip(0) / self.horizon
        return np.asarray(np.maximum(age + self.head_start[life], self.least[life]))


@dataclass(frozen=True)
class _Spells:
    """The ages between which each life was at risk, under one of so many curves."""

    curve: Ints
    entry: Floats
    time: Floats
    count: Floats
    curves: int

    def total(self, values: Floats | Bools) -> Floats:
        return totals(self.curve, self.count * values, self.curves)

    def log_shapes(self, ended: Bools) -> tuple[Floats, Floats]:
        """Each curve's ln(shape) and its variance. That is infinite where there is no fit."""
        lives = pl.DataFrame({"curve": self.curve, "entry": self.entry, "time": self.time, "failed": ended})
        if (self.count != 1).any():
            lives = lives.with_columns(count=self.count)
        estimate, variance = np.zeros(self.curves), np.full(self.curves, np.inf)
        if ended.any():
            with held_notices():
                fits = mle(as_table(lives), by="curve").filter(status="ok")
            own, shape = fits["curve"].to_numpy(), fits["shape"].to_numpy()
            estimate[own], variance[own] = np.log(shape), (np.log(fits["shape_upper"].to_numpy() / shape) / 1.96) ** 2
        return estimate, np.where(variance > 0, variance, np.inf)

    def curves_with(self, shape: Floats, events: Floats) -> Curves:
        """Those of these shapes that would have brought so many events. With no time at risk the hazard is constant."""
        oldest = np.full(self.curves, 1e-9)
        np.maximum.at(oldest, self.curve, self.time)
        power, unit = shape[self.curve], oldest[self.curve]
        area = self.total((self.time / unit) ** power - (self.entry / unit) ** power)
        return Curves(shape, oldest, np.where(area > 0, events / area, 0.0), *np.zeros((2, self.curves)))


def _failure_curves(spells: _Spells, failed: Bools, rate: Floats, settled: Floats) -> tuple[Curves, Floats]:
    """With each ln(shape) drawn towards those of the other groups, and the variance that is left."""
    edge = settled[spells.curve]
    soon = spells.total(failed & (spells.time < edge))
    young = spells.total(np.minimum(spells.time, edge) - np.minimum(spells.entry, edge))
    failed = failed & (spells.time > edge)
    spells = replace(spells, entry=np.maximum(spells.entry, edge), time=np.maximum(spells.time, edge))
    estimate, variance = (values.reshape(-1, 2) for values in spells.log_shapes(failed))
    centre, spread = np.zeros(2), np.ones(2)
    for _ in range(20):
        # The population is normal. It starts from two imagined groups, at shapes of 1/e and e.
        pull = 1 / (1 + spread / variance)
        log_shape, left, known = centre + (1 - pull) * (estimate - centre), pull * spread, np.isfinite(variance)
        centre = (log_shape * known).sum(axis=0) / (known.sum(axis=0) + 2)
        spread = ((((log_shape - centre) ** 2 + left) * known).sum(axis=0) + 2) / (known.sum(axis=0) + 2)
    service = spells.total(spells.time - spells.entry)
    shape = np.where(service > 0, np.exp(log_shape.ravel()).clip(FLATTEST, STEEPEST_FAILURES), 1.0)
    # Half a failure at the group's own rate keeps a curve with none from being nil.
    curves = spells.curves_with(shape, (spells.total(failed) + 0.5) * service / (service + 0.5 / rate))
    height = np.where(service > 0, curves.height, rate * curves.unit)
    usual = np.nan_to_num(height * (settled / curves.unit) ** shape / settled)
    early = (soon + 0.5) / (young + 0.5 / np.maximum(usual, rate * (soon > 0)))
    return Curves(shape, curves.unit, height, settled, early), left.ravel()


def _renewal_curves(spells: _Spells, planned: Bools) -> Curves:
    estimate, variance = spells.log_shapes(planned)
    events = spells.total(planned)
    shape = np.where(np.isfinite(variance), np.exp(estimate), np.where(events >= 3, STEEPEST_RENEWALS, 1.0))
    return spells.curves_with(shape.clip(FLATTEST, STEEPEST_RENEWALS), events)
