"""Exposure weighted by age: what an item of each age is expected to bring, by Weibull curves fitted to its group.

A group has a curve for failures and one for planned renewals, each for known ages and, apart, for unknown ones, whose
age is the time that they have been watched. A renewal makes any age known.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from lifeframe.errors.notices import held_notices
from lifeframe.estimators.mle import mle
from lifeframe.forecasting.aged_counts import Curves, counts_from
from lifeframe.forecasting.steps import Exposure, Steps
from lifeframe.frames import as_table
from lifeframe.numerics.scans import totals
from lifeframe.numerics.segments import Bools, Floats, Ints

# Age is tried in groups with so many failures, and no more in a horizon than so many for each renewed item.
FEWEST_FAILURES, BUSIEST, MOST_GROUPS = 3, 3.0, 5000
# As shares of a curve's mean life: the stretch after a repair that has its own hazard, and the start of an unknown age.
EARLY, HEAD_START = 0.05, 0.5
NODES, BLOCK = 48, 500
# The range of the shapes. The steepest stands for a renewal at a fixed age.
FLATTEST, STEEPEST_FAILURES, STEEPEST_RENEWALS = 0.2, 8.0, 30.0


@dataclass(frozen=True)
class _Spells:
    """The lives' ages, in horizons. Group g has the curves 2g, for known ages, and 2g + 1."""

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


def by_age(steps: Steps, flat: Exposure) -> Exposure | None:
    """None where no group suits it."""
    past, group = steps.past, steps.past.group[steps.past.item]
    seen, service = steps.by_group(steps.failures.sum(axis=0)), steps.by_group(steps.service.sum(axis=0))
    tried = (seen >= FEWEST_FAILURES) & (service > 0) & (past.minimal | (seen <= BUSIEST * service))
    tried[np.argsort(-seen * tried, kind="stable")[MOST_GROUPS:]] = False
    if not tried.any():
        return None
    curve = np.where(tried[group], 2 * (tried.cumsum() - 1)[group] + ~past.age_known, -1)
    rows = np.flatnonzero(curve >= 0)
    entry, time = ((at - past.born)[rows].clip(0) / steps.horizon for at in (past.begin, past.stop))
    spells = _Spells(curve[rows], entry, time, past.count[rows], 2 * int(tried.sum()))
    length = np.nan_to_num(spells.total(time - entry) / spells.total(time > entry))
    is_known = np.arange(spells.curves) % 2 == 0
    head_start = HEAD_START * length * ~is_known
    settled = EARLY * length * is_known
    # An item's first life follows no repair, so it skips the early stretch.
    least = settled[curve] * (np.diff(past.item, prepend=-1) > 0)
    entry, time = (np.maximum(age + head_start[spells.curve], least[rows]) for age in (entry, time))
    spells = replace(spells, entry=entry, time=time)
    rate = np.repeat((seen / service)[tried], 2)
    failures, variance = _failure_curves(spells, past.failed[rows], rate, settled)
    renewals = _renewal_curves(spells, past.planned[rows])
    renews = np.repeat(~past.minimal[tried], 2)

    items = np.flatnonzero(tried[past.group])
    youngest = steps.lengths[-1] / 4
    width = np.log1p(failures.unit / youngest) / (NODES - 1) + 1e-9
    ages = youngest * np.expm1(width[:, None] * np.arange(NODES))
    tables: dict[float, Floats] = {}

    def table(span: float) -> Floats:
        """The logarithms of the relative rate, of the relative hazard of a first failure, and of `chance`."""
        if span not in tables:
            blocks = (np.arange(at, min(at + BLOCK, len(rate))) for at in range(0, len(rate), BLOCK))
            parts = [counts_from(failures, renewals, renews, own, ages[own], span, rate, span == 1) for own in blocks]
            values = np.concatenate(parts, axis=1)
            values[:2] /= (rate * span)[:, None]
            tables[span] = np.log(values.clip(1e-9, 1e9)).reshape(len(values), -1)
        return tables[span]

    def at_edge(step: int) -> tuple[Ints, Floats, Floats]:
        life = steps.life[step][items]
        own = curve[life]
        age = (
            np.maximum(np.clip(steps.edges[step], past.begin[life], past.stop[life]) - past.born[life], 0)
            / steps.horizon
            + head_start[own]
        )
        age = np.maximum(age, least[life])
        place = (np.log1p(age / youngest) / width[own]).clip(0, NODES - 1 - 1e-9)
        return own * NODES + place.astype(np.intp), place % 1, age

    def read(values: Floats, node: Ints, part: Floats) -> Floats:
        return np.asarray(np.exp(values[node] * (1 - part) + values[node + 1] * part))

    within, trials = flat.past.copy(), flat.trials.copy()
    for step, (length, span) in enumerate(zip(steps.lengths, steps.spans, strict=True)):
        node, part, _ = at_edge(step)
        within[step, items] *= read(table(length)[0], node, part)
        trials[step, items] *= read(table(span)[0], node, part)
    node, part, age = at_edge(len(steps))
    ahead, first, chance = (values.copy() for values in (flat.ahead, flat.first, flat.chance))
    for values, logs in zip((ahead, first, chance), table(1.0), strict=True):
        values[items] *= read(logs, node, part)

    # A shape's error tilts the curve about the mean ln(age) of the failures so far.
    own, due = node // NODES, (ahead * (past.count * past.open)[past.latest])[items]
    failed = past.failed[rows] & (spells.time > settled[spells.curve])
    pivot = spells.total(np.log(np.where(failed, spells.time, 1.0))) / np.maximum(spells.total(failed), 1e-9)
    tilt = failures.shape * totals(own, due * (np.log(age + 0.5) - pivot[own]), len(rate)) * (spells.total(failed) > 0)
    doubt, penalty = np.zeros(len(tried)), np.full(len(tried), np.inf)
    doubt[tried] = _pairs(tilt**2 * variance) / np.maximum(_pairs(totals(own, due, len(rate))) ** 2, 1e-300)
    penalty[tried] = _pairs(spells.total(spells.time > spells.entry) > 0) - 0.5
    return Exposure(within, trials, ahead, first, chance, doubt, penalty)


def _pairs(values: Floats | Bools) -> Floats:
    return np.asarray(values.reshape(-1, 2).sum(axis=1))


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
