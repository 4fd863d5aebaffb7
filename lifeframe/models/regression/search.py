"""Newton's method for many regressions at once. Each group's path depends on that group alone."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from lifeframe.models.regression.likelihood import RegressionLikelihood, Slopes
from lifeframe.numerics.elimination import eliminate
from lifeframe.numerics.sample import Sample
from lifeframe.numerics.segments import Bools, Floats

MOST_STEPS = 300
# How far ln(spread) may go from its first guess. Beyond it, doubles can no longer tell the curvature from rounding.
REACH = 12.0
# The share of a curvature that is rounding.
NOISE = 1e-14


class Summit(NamedTuple):
    """Where each search ended: `level`, with nothing left to gain, or `escaped`, with the spread running off."""

    parameters: Floats
    level: Bools
    escaped: Bools


def least_gain(sample: Sample) -> Floats:
    """The gain in log-likelihood that is worth no further step. It grows with the rounding of a large sum."""
    failures = sample.failures
    lightest = 0.0 if sample.count is None else sample.segments.min(sample.count)
    return np.asarray(1e-10 * np.maximum(np.minimum(failures, (failures / 100).clip(1, 1000)), lightest))


def search(likelihood: RegressionLikelihood, first: Floats, free: Bools) -> Summit:
    """Climb from `first` in the `free` parameters, halving any step that loses."""
    size = len(first)
    result = Summit(first.copy(), np.zeros(size, bool), np.zeros(size, bool))
    least = least_gain(likelihood.sample)
    best, gain, step = np.full(size, -np.inf), np.full(size, np.inf), np.zeros_like(first)
    which, active = np.arange(size), np.ones(size, bool)
    for _ in range(MOST_STEPS):
        trial = result.parameters[which] + np.c_[step[which, :-1], np.log1p(step[which, -1])]
        slopes = likelihood.summed(likelihood.of_rows(trial))
        sound = np.isfinite(slopes.value + slopes.information.sum(axis=(1, 2)))
        better = active & sound & (slopes.value >= best[which] - 1e-13 * (np.abs(best[which]) + 1))
        moved = which[better]
        # The step that was too small to matter has been taken too, and gives the estimates their last digits.
        result.level[which[active]] = gain[which[active]] < least[which[active]]
        result.parameters[moved], best[moved] = trial[better], slopes.value[better]
        result.escaped[moved] = np.abs(trial[better, -1] - first[moved, -1]) > REACH
        step[which] /= 2
        step[moved], gain[moved] = _newton(Slopes(*(each[better] for each in slopes)), trial[better], free[moved])
        active &= ~(result.level | result.escaped)[which] & (np.abs(step[which]).max(axis=1) > 1e-15)
        if not active.any():
            break
        if active.sum() <= len(active) // 2:
            likelihood, which, active = likelihood.take(np.flatnonzero(active)), which[active], active[active]
    result.level[:] |= gain < least
    # A ridge that bends, as towards the far tail under late entry, is followed too slowly to get that far.
    result.escaped[:] |= ~result.level & (np.abs(result.parameters - first)[:, -1] > REACH / 4)
    return result


def _newton(slopes: Slopes, parameters: Floats, free: Bools) -> tuple[Floats, Floats]:
    """A step uphill, whose last entry is the relative change of b, and twice the gain that Newton's would promise."""
    triangle, pivots, _ = eliminate(slopes.information, free, NOISE)
    rises = np.einsum("gij,gj->gi", triangle, slopes.gradient) * free
    # Late entry can bend the likelihood upwards, where the size of the curvature still gives a fair step.
    diagonal = np.abs(np.diagonal(slopes.information, axis1=1, axis2=2))
    lengths = rises / np.maximum(np.abs(pivots), NOISE * diagonal + 1e-100)
    gain = (rises * lengths).sum(axis=1)
    lengths[:, -1] = lengths[:, -1].clip(-0.75, 3)
    step = np.einsum("gij,gi->gj", triangle, lengths)
    # A leap could land far out where the likelihood is level, and never find the way back.
    longest = 4 + 3 * np.abs(parameters[:, :-1]).max(axis=1)
    return step * np.minimum(1, longest / np.abs(step[:, :-1]).max(axis=1))[:, None], gain
