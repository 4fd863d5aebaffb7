"""The failures to come from an item of a given age, where failures and planned renewals compete to end its life."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from lifeframe.numerics.segments import Bools, Floats, Ints

# The time is cut into so many slices, and an event falls in the middle of its own. That holds up to so many lives.
SLICES, MOST_LIVES = 24, 4.0


@dataclass(frozen=True)
class Curves:
    """Hazards that are `early` up to the age `settled`, and then those of H(t) = `height` × (t / `unit`)^`shape`."""

    shape: Floats
    unit: Floats
    height: Floats
    settled: Floats
    early: Floats

    def gains(self, own: Ints, ages: Floats) -> Floats:
        """The rise of H between ages, which have an axis for the curves, one for the items and one for the slices."""
        if not (self.height[own].any() or self.early[own].any()):
            return np.zeros_like(ages[..., 1:])
        shape, unit, height, settled, early = (values[own, None, None] for values in vars(self).values())
        weibull = height * (ages.clip(settled, 1e6 * unit) / unit) ** shape
        return np.asarray(np.diff(weibull + early * np.minimum(ages, settled)))


def counts_from(
    failures: Curves, renewals: Curves, renews: Bools, own: Ints, ages: Floats, span: float, rate: Floats, whole: bool
) -> Floats:
    """For these curves and a row of ages each, the mean count within the span.

    With `whole`, also the cumulative hazard of a first failure, and the ratio of the count's variance to its mean.
    After a renewal an item follows curve `own` − `own` % 2. Beyond `MOST_LIVES`, it fails at its group's `rate`.
    """
    renewed = renews[own, None, None]
    solved = np.where(renews[own], np.minimum(span, MOST_LIVES / rate[own]), span)
    grid = solved[:, None, None] * np.linspace(0, 1, SLICES + 1)
    gains = [
        (failures.gains(curves, at), renewals.gains(curves, at))
        for curves, at in ((own - own % 2, grid), (own, ages[:, :, None] + grid))
    ]
    (failing, ending), (fails, ends) = (_chances(failure, renewal + failure * renewed) for failure, renewal in gains)
    new = _from_new(failing.cumsum(axis=-1), ending)
    mean = (fails + ends * _left(new)).sum(axis=-1)
    total: Floats = mean + (rate[own] * (span - solved))[:, None]
    if not whole:
        return total[None]
    # The square of a count is 1 + 2 × the rest + the rest², after a failure.
    twice = 2 * _convolved(failing, _middles(new))
    square = (fails * (1 + 2 * _left(new)) + ends * _left(_from_new(failing.cumsum(axis=-1) + twice, ending))).sum(-1)
    chance = np.where(renewed[..., 0] & (mean > 0), (square - mean**2) / mean, 1.0)
    (failing, ending), (fails, ends) = (_chances(failure, failure + renewal) for failure, renewal in gains)
    probability = (fails + (ends - fails) * _left(_from_new(failing.cumsum(axis=-1), ending - failing))).sum(axis=-1)
    return np.stack([total, -np.log1p(-probability.clip(0, 1 - 1e-15)), chance.clip(0.05)])


def _chances(failure: Floats, ending: Floats) -> tuple[Floats, Floats]:
    """From the rises of two cumulative hazards: each slice's failures within the present life, and that life's end."""
    alive = np.exp(ending - ending.cumsum(axis=-1)) if ending.any() else np.ones_like(ending)
    ends = -np.expm1(-ending)
    return alive * failure * np.where(ending > 0, ends / ending, 1.0), alive * ends


def _from_new(own: Floats, ends: Floats) -> Floats:
    """The solution of x = own + ends ∗ x at the end of each slice, after a first 0."""
    result = np.zeros((*own.shape[:-1], SLICES + 1))
    for at in range(SLICES):
        known = (ends[..., : at + 1] * _left(result[..., : at + 2])).sum(axis=-1)
        result[..., at + 1] = (own[..., at] + known) / (1 - ends[..., 0] / 2)
    return result


def _middles(values: Floats) -> Floats:
    return (values[..., 1:] + values[..., :-1]) / 2


def _left(values: Floats) -> Floats:
    """What a new item brings in the time that is left after an event in each slice."""
    return _middles(values)[..., ::-1]


def _convolved(first: Floats, second: Floats) -> Floats:
    return np.stack([(first[..., : at + 1] * second[..., at::-1]).sum(axis=-1) for at in range(SLICES)], axis=-1)
