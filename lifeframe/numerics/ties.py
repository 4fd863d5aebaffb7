"""Which ages are one age, though floating point has left them a hair apart: 1500.4 − 1000.1 and 2500.5 − 2000.2.

Only the two ages are looked at, so no other row or group has a say. `_life_tied` in SQL is the same rule.
"""

from __future__ import annotations

import numpy as np

from lifeframe.numerics.segments import Bools, Floats, Ints

# Any arithmetic may leave ages this far apart, in ratio.
ROUNDING = 1e-12
# No ages tie that are further apart than this, in ratio.
NEAR = 2.0**-27
_NEAR_STEPS = np.uint64(NEAR * 2**53)
# So many rows stay in the processor's cache.
_PIECE = 16_384


def tied(lower: Floats, upper: Floats) -> Bools:
    """Whether each pair agrees to 12 digits, or differs by no more than a subtraction lost. Whole numbers are exact.

    A small difference of large readings is a multiple of their last binary place, and is wrong by about that much.
    So an age that is such a multiple may be off by it, unless it is as round as 500 or 500.25, which lost nothing.
    """
    gap = upper - lower
    with np.errstate(all="ignore"):
        place = np.exp2(np.ceil(np.log2(gap)) - 2)
        round_place = np.minimum(np.exp2(np.floor(np.log2(upper)) - 24), 2.0**-12)
        lossy = [(np.fmod(age, place) == 0) & (np.fmod(age, round_place) != 0) for age in (lower, upper)]
    whole = (lower == np.floor(lower)) & (upper == np.floor(upper)) & (upper < 2.0**53)
    same = (gap <= ROUNDING * upper) | ((gap <= NEAR * upper) & (lossy[0] | lossy[1]))
    return np.asarray((gap == 0) | (same & ~whole))


def split_pairs(first: Floats, second: Floats) -> Ints:
    """The positions at which two ages differ, either way, and yet tie."""
    found = [np.empty(0, np.intp)]
    for start in range(0, len(first), _PIECE):
        # The bits of floats count their steps. 0 steps wraps round to the greatest count, so one test finds the near.
        steps = first[start : start + _PIECE].view(np.int64) - second[start : start + _PIECE].view(np.int64)
        np.abs(steps, out=steps)
        steps -= 1
        if steps.view(np.uint64).min() < _NEAR_STEPS:
            found.append(start + np.flatnonzero(steps.view(np.uint64) < _NEAR_STEPS))
    near = np.concatenate(found)
    return near[tied(np.minimum(first[near], second[near]), np.maximum(first[near], second[near]))]
