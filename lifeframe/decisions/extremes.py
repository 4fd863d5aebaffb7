"""Limits on a quantity that is far from linear in a fit's parameters: its extremes over the fits that are plausible."""

from __future__ import annotations

from collections.abc import Callable
from itertools import product

import numpy as np

from lifeframe.models import Model
from lifeframe.numerics.segments import Floats

# As shares of the radius.
STEPS = (0.5, 0.25, 0.125, 0.0625)
# Where the data leave the scale wide open, a peak may be narrow. One circle is cheap enough to start from all round.
AROUND = np.linspace(0, 2 * np.pi, 32, endpoint=False)


def extremes(life: Model, quantity: Callable[[Model], Floats], radius: Floats) -> list[Floats]:
    """The least and the greatest value over the fits at `radius` standard errors, as a profile likelihood has it.

    For a linear quantity these are Wald's limits. It is a compass search on the unit sphere. That needs no gradient,
    and takes the same steps for each fit whatever the others are. The estimate itself is always within the limits.
    """
    size, count = len(life.parameters), len(radius)
    moves = [sign * axis[:, None] for axis in np.eye(size) for sign in (1, -1)]

    def value_at(point: Floats) -> Floats:
        return quantity(life.displaced(list(point * radius)))

    starts = np.c_[np.cos(AROUND), np.sin(AROUND)][..., None] if size == 2 else np.array(moves)
    values, estimate = np.array([value_at(start) for start in starts]), quantity(life)
    limits = []
    for side in (-1, 1):
        best = np.where(np.isnan(values), -np.inf, side * values).argmax(axis=0)
        point, furthest = starts[best, :, 0].T, side * values[best, np.arange(count)]
        for step, move in product(STEPS[2:] if size == 2 else (0.9, *STEPS), moves):
            trial = point + step * move
            trial /= np.linalg.norm(trial, axis=0)
            value = side * value_at(trial)
            # A gain that is only rounding mustn't steer the search, or the unit of time would.
            better = value > furthest + 1e-10
            point, furthest = np.where(better, trial, point), np.where(better, value, furthest)
        limits.append(side * np.maximum(furthest, side * estimate))
    # Where the numbers break down for a plausible fit, nothing shows how far the quantity goes.
    return [np.where(np.isnan(values).any(axis=0), np.nan, limit) for limit in limits]
