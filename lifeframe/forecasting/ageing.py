"""Exposure weighted by age: what each item is expected to bring from the age that it has as each step begins."""

from __future__ import annotations

import numpy as np

from lifeframe.forecasting.age_curves import AgeCurves
from lifeframe.forecasting.aged_counts import counts_from
from lifeframe.forecasting.steps import Exposure, Steps
from lifeframe.numerics.scans import totals
from lifeframe.numerics.segments import Bools, Floats, Ints

# Age is tried in groups with so many failures, and no more in a horizon than so many for each renewed item.
FEWEST_FAILURES, BUSIEST, MOST_GROUPS = 3, 3.0, 5000
NODES, BLOCK = 48, 500


def by_age(steps: Steps, flat: Exposure) -> Exposure | None:
    """None where no group suits it."""
    past = steps.past
    seen, service = steps.by_group(steps.failures.sum(axis=0)), steps.by_group(steps.service.sum(axis=0))
    tried = (seen >= FEWEST_FAILURES) & (service > 0) & (past.minimal | (seen <= BUSIEST * service))
    tried[np.argsort(-seen * tried, kind="stable")[MOST_GROUPS:]] = False
    if not tried.any():
        return None
    curves, items = AgeCurves.of(past, steps.horizon, tried, seen / service), np.flatnonzero(tried[past.group])
    tables = _Tables(curves, np.repeat(~past.minimal[tried], 2), steps.lengths[-1] / 4)
    within, trials = flat.past.copy(), flat.trials.copy()
    for step, spans in enumerate(zip(steps.lengths, steps.spans, strict=True)):
        life = steps.life[step][items]
        place = tables.place(curves.curve[life], curves.ages(life, steps.edges[step]))
        for values, span in zip((within, trials), spans, strict=True):
            values[step, items] *= tables.read(span, place, 0)

    life = past.latest[items]
    own, age = curves.curve[life], curves.ages(life, past.now)
    ahead, first, chance = now = np.ones((3, len(past.items)))
    now[:, items] = [tables.read(1.0, tables.place(own, age), row) for row in range(len(now))]
    due, count = ahead[items] * (past.count * past.open)[life], len(curves.rate)
    tilt = curves.failures.shape * totals(own, due * (np.log(age + 0.5) - curves.pivot[own]), count)
    doubt, penalty = np.zeros(len(tried)), np.full(len(tried), np.inf)
    doubt[tried] = _pairs(tilt**2 * curves.variance) / np.maximum(_pairs(totals(own, due, count)) ** 2, 1e-300)
    # Half a unit for each shape, and for the height of the second curve beside the first.
    penalty[tried] = _pairs(curves.is_used) - 0.5
    return Exposure(within, trials, ahead, first, chance, doubt, penalty)


def _pairs(values: Floats | Bools) -> Floats:
    """Each group's sum over its two curves."""
    return np.asarray(values.reshape(-1, 2).sum(axis=1))


class _Tables:
    """The rows of `counts_from`, relative to the group's rate, at ages that are even in ln(1 + age / `youngest`)."""

    def __init__(self, curves: AgeCurves, renews: Bools, youngest: float) -> None:
        self._curves, self._renews, self._youngest = curves, renews, youngest
        self._width = np.log1p(curves.failures.unit / youngest) / (NODES - 1) + 1e-9
        self._logs: dict[float, Floats] = {}

    def place(self, curve: Ints, age: Floats) -> tuple[Ints, Floats]:
        """The node below each age, and how far it is from there to the next."""
        place = (np.log1p(age / self._youngest) / self._width[curve]).clip(0, NODES - 1 - 1e-9)
        return curve * NODES + place.astype(np.intp), place % 1

    def read(self, span: float, place: tuple[Ints, Floats], row: int) -> Floats:
        if span not in self._logs:
            self._logs[span] = self._solved(span)
        logs, (node, part) = self._logs[span][row], place
        return np.asarray(np.exp(logs[node] * (1 - part) + logs[node + 1] * part))

    def _solved(self, span: float) -> Floats:
        curves, rate = self._curves, self._curves.rate
        ages = self._youngest * np.expm1(self._width[:, None] * np.arange(NODES))
        parts = [
            counts_from(curves.failures, curves.renewals, self._renews, own, ages[own], span, rate, span == 1)
            for own in np.array_split(np.arange(len(rate)), len(rate) // BLOCK + 1)
        ]
        values = np.concatenate(parts, axis=1)
        values[:2] /= (rate * span)[:, None]
        return np.asarray(np.log(values.clip(1e-9, 1e9)).reshape(len(values), -1))
