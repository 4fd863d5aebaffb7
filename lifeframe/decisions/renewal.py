"""How often an item fails within a horizon, when each failure is replaced by a new item."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from lifeframe.models import Model
from lifeframe.numerics.segments import Floats, Ints

FEWEST_STEPS, MOST_STEPS = 128, 32_768
STEPS_PER_LIFE = 12
BLOCK_CELLS = 200_000
# The cumulative hazard that one life in a thousand outlasts.
LONG = np.log([1000.0])
# Where a transform wraps around, the wrapped terms are this much smaller than the wanted ones.
DAMPING = 1e-11


def grids(life: Model, horizon: float) -> Iterator[tuple[Ints, Floats, int]]:
    """Blocks of fits that need the same number of steps: their positions, their steps' lengths, and that number.

    A fit's step depends on that fit alone. It is short beside the mean life and beside the scatter of lives.
    """
    wanted = np.fmin(life.scatter(), life.area(horizon) * np.exp(life.cumulative_hazard(0.0))) / STEPS_PER_LIFE
    needed = np.clip(np.nan_to_num(horizon / wanted, nan=0.0), FEWEST_STEPS, None)
    steps = 2 ** np.ceil(np.log2(np.minimum(needed, MOST_STEPS))).astype(np.intp)
    # A grid may end short of the horizon, but not before twenty of the longest lives have passed.
    step = np.fmax(horizon / np.maximum(steps, needed), np.fmin(horizon, 20 * life.ages_of_failing(LONG)[:, 0]) / steps)
    for count in np.unique(steps).tolist():
        alike, size = np.flatnonzero(steps == count), max(1, BLOCK_CELLS // count)
        for first in range(0, len(alike), size):
            block = alike[first : first + size]
            yield block, step[block], count


@dataclass(frozen=True)
class Renewals:
    """The mean M (the renewal function) and the variance of a new item's failures, at 0, step, 2 step, ... per fit."""

    life: Model
    step: Floats
    mean: Floats
    variance: Floats

    @classmethod
    def solve(cls, life: Model, step: Floats, steps: int) -> Renewals:
        """Solve M = F + M * dF, and Q = 2M − F + Q * dF for the mean square, taking both as straight within a step.

        With A the mean reliability within each step, each is then a division of power series by (1 − z) A(z),
        which a damped Fourier transform does at once. A keeps the mean life, so M has the right slope at any step.
        """
        each, width, index = life.as_column(), step[:, None], np.arange(steps + 1)
        born = each.cumulative_hazard(0.0)  # a life that may be negative, as a normal one, is cut off at age 0
        failed = -np.expm1(born - each.cumulative_hazard(index * width))
        gauss = (0.5 - 12**-0.5, 0.5 + 12**-0.5)
        within = np.mean([np.exp(born - each.cumulative_hazard((index + at) * width)) for at in gauss], axis=0)
        within[:, :1] = life.area(step)[:, None] * np.exp(born) / width
        length = 2 * steps
        damping = DAMPING ** (index / length)
        source = np.fft.rfft(failed * damping, length)
        divisor = np.fft.rfft(np.diff(within, prepend=0.0) * damping, length)
        mean, square = (
            np.fft.irfft(series, length)[:, : steps + 1] / damping
            for series in (source / divisor, (2 * source / divisor - source) / divisor)
        )
        return cls(life, step, np.maximum(mean, 0.0), np.maximum(square - mean**2, 0.0))

    def read(self, table: Floats, fit: Ints, time: Floats) -> Floats:
        """Interpolate. A grid that ends short of the time spans so many lives that it goes on as a straight line."""
        steps = table.shape[1] - 1
        position = np.nan_to_num(time / self.step[fit])
        below = np.minimum(position, steps - 1).astype(np.intp)
        left = table[fit, below]
        slope = table[fit, below + 1] - left
        if (beyond := position > steps).any():
            slope = np.where(beyond, (table[fit, steps] - table[fit, steps // 2]) / (steps // 2), slope)
        return np.asarray(left + slope * (position - below))

    def of_aged(self, fit: Ints, age: Floats, horizon: float) -> tuple[Floats, Floats, Floats]:
        """The probability of a failure, and the mean and variance of their number, for items of known age.

        An item that fails after x brings 1 + M(horizon − x) failures. That is averaged over x.
        """
        life = self.life.take(fit)
        probability = -np.expm1(-life.hazard_between(age, age + horizon))
        waits, chances = life.first_failures(age, horizon)
        remaining = horizon - waits
        count = 1 + self.read(self.mean, fit[:, None], remaining)
        mean = np.vecdot(count, chances)
        square = np.vecdot(count**2 + self.read(self.variance, fit[:, None], remaining), chances)
        return probability, mean, np.maximum(square - mean**2, 0.0)

    def of_settled(self, horizon: float) -> tuple[Floats, Floats, Floats]:
        """The same for each fit, for an item met at a random moment. NaN where the mean life μ is infinite.

        Over a span s the probability is ∫R / μ, the mean s / μ and the variance s / μ + 2 ∫M / μ − (s / μ)².
        """
        whole = self.life.area(np.inf)
        rate = np.where(np.isfinite(whole), np.exp(-self.life.cumulative_hazard(0.0)) / whole, np.nan)
        span = self.step * (self.mean.shape[1] - 1)
        variance = rate * (span + 2 * self.step * np.trapezoid(self.mean) - rate * span**2)
        return self.life.area(horizon) / whole, rate * horizon, np.maximum(variance, 0.0) * horizon / span
