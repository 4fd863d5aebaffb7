"""The season: a wave through the year, kept as far as the years agree on it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from lifeframe.clock import YEAR
from lifeframe.forecasting.past import Past
from lifeframe.numerics.scans import totals
from lifeframe.numerics.segments import Floats, Ints, Segments
from lifeframe.numerics.spreading import PeriodCells

# The year is read in twelfths, as a sum of so many waves. So many years are read at most, and at least.
PARTS, WAVES, MOST_YEARS, FEWEST_YEARS = 12, 3, 12, 2
_TWELFTH = YEAR // PARTS
_ANGLES = 2 * np.pi * np.outer(np.arange(1, WAVES + 1), np.arange(PARTS)) / PARTS
_BASIS = np.stack([np.cos(_ANGLES), np.sin(_ANGLES)], axis=1)


@dataclass(frozen=True)
class Season:
    """`factors` has a row for each twelfth of the year from `now` on, and a column for each group. Its mean is 1."""

    now: int
    factors: Floats

    @classmethod
    def of(cls, past: Past) -> Season:
        years, groups = min(past.span // (YEAR - _TWELFTH // 4), MOST_YEARS), len(past.groups)
        if years < FEWEST_YEARS:
            return cls(past.now, np.ones((PARTS, groups)))
        failures, service = (cells.reshape(groups, years, PARTS) for cells in _by_twelfth(past, years * PARTS))
        due = service * _trend(failures.reshape(groups, -1), service.reshape(groups, -1)).reshape(service.shape)
        common = _agreed(failures.sum(axis=0, keepdims=True), due.sum(axis=0, keepdims=True), 0.01)
        factors = common * _agreed(failures, due * common[:, None, :], 0.002)
        return cls(past.now, (factors / factors.mean(axis=1, keepdims=True)).T)

    def mean(self, since: Ints, until: Ints) -> Floats:
        """A row for each stretch of time."""
        running = np.vstack([np.zeros_like(self.factors[:1]), self.factors.cumsum(axis=0)])

        def area(at: Ints) -> Floats:
            whole, part = np.divmod(at - self.now, _TWELFTH)
            years, twelfth = np.divmod(whole, PARTS)
            return np.asarray(
                PARTS * years[:, None] + running[twelfth] + self.factors[twelfth] * (part / _TWELFTH)[:, None]
            )

        return np.asarray((area(until) - area(since)) / ((until - since) / _TWELFTH)[:, None])


def _by_twelfth(past: Past, count: int) -> tuple[Floats, Floats]:
    edges, groups = past.now - _TWELFTH * np.arange(count, -1, -1), len(past.groups)
    cells = PeriodCells(edges, Segments(np.full(groups, count)), np.zeros(groups, np.intp), _TWELFTH)
    rows = np.flatnonzero(past.stop > np.maximum(edges[0], past.begin - 1))
    group, begin, stop = past.group[past.item[rows]], past.begin[rows].clip(edges[0], past.now - 1), past.stop[rows]
    failures = totals(
        cells.cell(group, (stop - 1 - edges[0]) // _TWELFTH), (past.count * past.failed)[rows], groups * count
    )
    return failures, cells.spread(group, begin, stop, past.count[rows] * (stop - begin) / _TWELFTH)


def _trend(failures: Floats, service: Floats) -> Floats:
    """The rate over the year around each twelfth, or near either end over the year at that end."""
    first = (np.arange(failures.shape[1]) - PARTS // 2).clip(0, failures.shape[1] - PARTS)
    seen, time = (np.pad(values.cumsum(axis=1), ((0, 0), (1, 0))) for values in (failures, service))
    seen, time = (values[:, first + PARTS] - values[:, first] for values in (seen, time))
    return np.asarray(np.divide(seen, time, out=np.zeros_like(seen), where=time > 0))


def _agreed(failures: Floats, due: Floats, level: float) -> Floats:
    """The factors of each group's twelfths. A wave is kept where its mean stands out from its scatter over the years.

    The test is Fisher's F, with 2 and 2(years − 1) degrees of freedom. A wave that passes is shrunk by 1 − 1/F.
    """
    size = due.sum(axis=2)
    # Beyond a few dozen failures, a year's wave errs less by chance than by the weather.
    weight = np.where(due.min(axis=2) > 0, size / (size + 50), 0.0)[:, :, None, None]
    excess = (failures - due) / np.maximum(due, size[:, :, None] / (4 * PARTS) + 1e-300)
    waves = np.einsum("gyp,wcp->gywc", excess, _BASIS) * (2 / PARTS)
    freedom, total = (weight > 0).sum(axis=1) - 1, weight.sum(axis=1)
    mean = (weight * waves).sum(axis=1) / total
    scatter = (weight * (waves - mean[:, None]) ** 2).sum(axis=(1, 3))[:, :, None] / freedom
    chance = (weight**2 * (4 * PARTS / np.maximum(size, 1e-300) / PARTS)[:, :, None, None]).sum(axis=1) / total
    ratio = total * (mean**2).sum(axis=2, keepdims=True) / np.maximum(scatter, chance)
    passes = (freedom > 0) & ((1 + ratio / freedom) ** -freedom.astype(np.float64) < level)
    return np.asarray((1 + np.einsum("gwc,wcp->gp", np.where(passes, mean * (1 - 1 / ratio), 0.0), _BASIS)).clip(0.1))
