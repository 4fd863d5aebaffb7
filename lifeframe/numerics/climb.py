"""A safeguarded Newton search for the peaks of many one-dimensional functions at once."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from lifeframe.numerics.segments import Bools, Floats, Ints

# Which of the functions are meant: their positions, or all of them.
Which = Ints | slice
ALL = slice(None)

# What the functions are worked out from: anything with a `take` of some of them, such as an array or a likelihood.
Data = TypeVar("Data", bound=Any)

# Doubling crosses any range that is searched in about 40 steps, and halving closes it in about 90.
MOST_STEPS = 250


@dataclass(frozen=True)
class ClimbResult:
    x: Floats
    converged: Bools
    # The function was still rising at a limit of the search, which is where x is.
    pinned: Bools


def climb(
    evaluate: Callable[[Data, Floats, Which], tuple[Floats, Floats]],
    data: Data,
    start: Floats,
    *,
    lower: Floats | float = -np.inf,
    upper: Floats | float = np.inf,
    tolerance: float = 1e-6,
) -> ClimbResult:
    """Find where each slope falls through 0.

    `evaluate(part, x, which)` gives the slopes and curvatures of the functions that are still open, at the positions
    `which`. `part` is their share of `data`.

    Newton steps that make slow progress are doubled until the peak is bracketed, and after that replaced by
    bisection. So a wrong curvature costs time, but never the answer. The search ends with a Newton step below
    `tolerance`, which leaves an error of about its square. Each function's path depends on that function alone.
    """
    size = len(start)
    result = ClimbResult(np.clip(start, lower, upper), np.zeros(size, bool), np.zeros(size, bool))
    if not size:
        return result
    which: Which = ALL
    part = data
    state = np.empty((8, size))
    for row, value in zip(state, (result.x, lower, upper, -np.inf, np.inf, 0, np.inf, np.inf), strict=True):
        row[:] = value
    active = np.ones(size, bool)
    for iteration in range(MOST_STEPS):
        x, floor, ceiling, below, above, last_step, step_before, last_newton = state
        slope, curvature = evaluate(part, x, which)
        rising = slope > 0
        np.copyto(below, x, where=rising)
        np.copyto(above, x, where=~rising)
        newton = np.where((curvature < 0) & (curvature > -np.inf), np.abs(slope / curvature), np.inf)
        newton[slope == 0] = 0
        width = above - below
        close = newton < tolerance

        step = np.fmin(newton, np.maximum(1, 2 * last_step))
        if iteration >= 3:
            step = np.where(newton < 0.6 * last_newton, step, np.maximum(step, 2 * last_step))
        useful = (newton < width) & (newton < 0.5 * step_before)
        step = np.where(close, newton, np.where(width < np.inf, np.where(useful, newton, 0.5 * width), step))
        moved = np.minimum(np.maximum(x + np.where(rising, step, -step), floor), ceiling)

        pinned = np.where(rising, x >= ceiling, x <= floor) & ~close
        settled = close | pinned | (width <= 1e-11 * np.maximum(1, np.abs(x)))
        if iteration:
            step_before[:] = last_step
        last_step[:], last_newton[:] = step, newton
        np.copyto(x, moved, where=active)
        finished = active & (settled | np.isnan(slope))
        if finished.any():
            result.converged[which] |= finished & ~np.isnan(slope)
            result.pinned[which] |= finished & pinned
            result.x[which] = x
            active &= ~finished
            remaining = np.count_nonzero(active)
            if not remaining:
                return result
            # Gathering the open functions' rows costs about as much as an evaluation of them all.
            if remaining <= len(active) // 2:
                which = np.arange(size)[which][active]
                state, active, part = state[:, active], active[active], data.take(which)
    result.x[which] = state[0]
    return result
