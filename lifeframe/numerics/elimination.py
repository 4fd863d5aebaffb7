"""Gaussian elimination of many small symmetric matrices at once, which passes over columns that add nothing."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from lifeframe.numerics.segments import Bools, Floats


class Elimination(NamedTuple):
    """For each matrix M, a lower triangle T with ones on its diagonal, such that T M Tᵀ is diagonal.

    Row j of T takes from column j all that the earlier `kept` columns explain, and `pivots` has what is left. So where
    M is XᵀX and a column isn't kept for want of a pivot, its row of T is a combination of X's columns that is 0.
    """

    triangle: Floats
    pivots: Floats
    kept: Bools

    def inverse_root(self) -> Floats:
        """R, where R Rᵀ is the inverse of M's kept part, and 0 elsewhere. R's last row has only its last entry."""
        scales = np.where(self.kept, 1 / np.sqrt(self.pivots), 0.0)
        return (self.triangle * scales[:, :, None]).transpose(0, 2, 1)


def eliminate(matrices: Floats, candidates: Bools, tolerance: float) -> Elimination:
    """A candidate is kept where more than `tolerance` of its diagonal entry is left."""
    size = matrices.shape[-1]
    # With the matrices along the last axis, each step is a few long loops.
    left = matrices.transpose(1, 2, 0).copy()
    triangle = np.repeat(np.eye(size)[:, :, None], len(matrices), axis=2)
    least, kept = tolerance * np.abs(np.diagonal(matrices, axis1=1, axis2=2)), candidates.copy()
    for at in range(size):
        kept[:, at] &= np.abs(left[at, at]) > least[:, at]
        factors = np.where(kept[:, at], left[at + 1 :, at] / left[at, at], 0.0)[:, None]
        left[at + 1 :, at + 1 :] -= factors * left[at, at + 1 :]
        triangle[at + 1 :, : at + 1] -= factors * triangle[at, : at + 1]
    return Elimination(triangle.transpose(2, 0, 1), np.diagonal(left), kept)
