"""Roots and integrals of many functions at once."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from lifeframe.numerics.segments import Floats

# 24 Gauss-Legendre nodes and weights on (0, 1), crowded towards both ends, where an integrand is most often steep.
_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(24)
NODES = (2 + 3 * _POINTS - _POINTS**3) / 4
WEIGHTS = 0.75 * (1 - _POINTS**2) * _WEIGHTS


def root(rising: Callable[..., Floats], low: Any, high: Any, *arguments: Any, tolerance: float = 1e-15) -> Floats:
    """Where each `rising(x, *arguments)` passes 0. It is `low` or `high` where that happens further out."""
    from scipy.optimize.elementwise import find_root  # slow to import, and no fit needs it

    found: Any = find_root(rising, (low, high), args=arguments, tolerances={"xatol": tolerance})
    at_low, at_high = found.f_bracket
    return np.where(found.success, found.x, np.where(at_low > 0, low, np.where(at_high < 0, high, np.nan)))
