"""The past, split into steps: each item's failures and time in service in each."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lifeframe.forecasting.past import Past
from lifeframe.numerics.scans import totals
from lifeframe.numerics.segments import Floats, Ints

# The latest steps are this many, and this many make a horizon. Before them, the length doubles every few steps.
RECENT, PER_HORIZON, DOUBLING = 42, 3, 4
# A history is split into at least so many steps, and tested on horizons no longer than this share of it.
FEWEST, LONGEST_TRIAL = 12, 1 / 3


@dataclass(frozen=True)
class Steps:
    """Arrays with a row for each step and a column for each item. A step ends at its edge, and includes it.

    Attributes:
        edges: The instant at which each step begins, and then `past.now`.
        horizon: In microseconds. It is the unit of every other length and age here.
        trial: How many of the latest steps make the horizon of a trial forecast.
        service: The item's time in service, times its count.
        life: The life that was running when the step began, or else the next one. It has a last row, for now.
    """

    past: Past
    edges: Ints
    horizon: int
    trial: int
    failures: Floats
    service: Floats
    life: Ints

    @classmethod
    def of(cls, past: Past, horizon: int) -> Steps:
        span = max(past.span, FEWEST)
        length = max(min(horizon // PER_HORIZON, span // FEWEST), 1)
        lengths = length * 2.0 ** np.r_[np.zeros(RECENT), 1 + np.arange(60 * DOUBLING) // DOUBLING]
        reach = np.r_[0, lengths.cumsum()]
        edges = past.now - reach[: np.searchsorted(reach, span) + 1].astype(np.int64)[::-1]
        count, items = len(edges) - 1, len(past.items)

        def cells(step: Ints, amounts: Floats) -> Floats:
            return totals(step * items + past.item, amounts, count * items).reshape(count, items)

        ends, begins = ((np.searchsorted(edges, at) - 1).clip(0) for at in (past.stop, past.begin))
        # A life serves each step whole from its first on, less what went before its beginning and came after its end.
        whole = cells(begins, past.count) - cells(ends, past.count)
        service = (
            np.where(np.abs(whole := whole.cumsum(axis=0)) > 1e-9, whole, 0.0) * (np.diff(edges) / horizon)[:, None]
        )
        service += cells(ends, past.count * ((past.stop - edges[ends]) / horizon))
        service -= cells(begins, past.count * ((past.begin - edges[begins]) / horizon))
        service[service < 1e-9 * length / horizon] = 0.0
        over = np.vstack([np.zeros(items), cells(ends, np.ones(len(ends))).cumsum(axis=0)]).astype(np.intp)
        life = np.minimum(past.items.starts + over, past.latest)
        trial = max(min(round(horizon / length), int(LONGEST_TRIAL * span / length)), 1)
        return cls(past, edges, horizon, trial, cells(ends, past.count * past.failed), service, life)

    def __len__(self) -> int:
        return len(self.edges) - 1

    @cached_property
    def lengths(self) -> Floats:
        return np.diff(self.edges) / self.horizon

    @cached_property
    def reach(self) -> Ints:
        """A trial forecast is made where each step begins. This is the edge that it looks to, or 0 for no trial."""
        step = np.arange(len(self))
        reach = step + np.where(step >= len(self) - RECENT, self.trial, 1)
        return np.where((step > 0) & (reach <= len(self)), reach, 0)

    @cached_property
    def spans(self) -> Floats:
        """The length of each trial."""
        return np.where(self.reach > 0, (self.edges[self.reach] - self.edges[:-1]) / self.horizon, self.lengths)

    @property
    def worth(self) -> Floats:
        """What each trial counts for, since they overlap."""
        return np.where(self.reach > 0, self.lengths / self.spans, 0.0)

    @cached_property
    def happened(self) -> Floats:
        """The failures within each trial, of the items that were in service when it was made."""
        return self.within_trials(self.failures)

    def within_trials(self, amounts: Floats) -> Floats:
        result = np.zeros_like(amounts)
        for step in np.flatnonzero(self.reach):
            present = self.past.begin[self.life[step]] <= self.edges[step]
            np.multiply(amounts[step : self.reach[step]].sum(axis=0), present, out=result[step])
        return result

    def by_group(self, values: Floats) -> Floats:
        """Sums along the last axis."""
        return np.add.reduceat(values, self.past.groups.starts, axis=-1)


@dataclass(frozen=True)
class Exposure:
    """What each item is expected to bring, relative to the rest of its group, before its own record is weighed.

    Attributes:
        past: In each step.
        trials: Within each trial.
        ahead: Within the horizon, for one unit.
        first: The same for the cumulative hazard of its first failure.
        chance: The ratio of the variance of its count to the mean.
        doubt: For each group, the relative variance that the error of an age curve gives to the total.
        penalty: For each group, what its trials' score gains by curves that were fitted to those same failures.
            It is infinite where this exposure is not to be used.
    """

    past: Floats
    trials: Floats
    ahead: Floats
    first: Floats
    chance: Floats
    doubt: Floats
    penalty: Floats

    @classmethod
    def by_time(cls, steps: Steps) -> Exposure:
        ones, none = np.ones(len(steps.past.items)), np.zeros(len(steps.past.groups))
        return cls(steps.service, steps.within_trials(steps.service), ones, ones, ones, none, none)

    def times(self, factor: Floats) -> Exposure:
        scaled = {name: getattr(self, name) * factor for name in ("past", "trials", "ahead", "first")}
        return replace(self, **scaled)
