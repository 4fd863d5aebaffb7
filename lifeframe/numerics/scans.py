"""Running sums, running products and sorting within each group, for all groups at once.

One running sum over a whole array, less its value at each group's start, would carry the rounding of a large group
into the next. So groups of like size are laid out as the rows of a matrix, and numpy works along those rows.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lifeframe.numerics.segments import Bools, Floats, Ints, Segments
from lifeframe.numerics.ties import split_pairs

Array = NDArray[Any]


class Scans:
    """The operations along the groups of one layout. A group's result never depends on another group."""

    def __init__(self, segments: Segments) -> None:
        self.segments = segments
        sizes = segments.sizes
        # Each matrix: the positions of its values in the array, and which of its cells hold one.
        self._matrices: list[tuple[Ints | slice, Bools]] = []
        if len(sizes) <= 1 or not segments.rows:
            return
        if sizes.max() * len(sizes) <= 2 * segments.rows:
            self._matrices.append((slice(None), _filled(sizes)))
            return
        classes = np.frexp(sizes)[1]
        for size_class in np.unique(classes[sizes > 0]):
            taken, rows = segments.take(np.flatnonzero(classes == size_class))
            self._matrices.append((rows, _filled(taken.sizes)))

    def _along(self, operation: Callable[[Array], Array], values: Array, padding: float, dtype: Any = None) -> Array:
        if not self._matrices:
            return operation(values[np.newaxis]).reshape(-1)
        result = np.empty(len(values), dtype or values.dtype)
        for rows, filled in self._matrices:
            matrix = np.full(filled.shape, padding, values.dtype)
            matrix[filled] = values[rows]
            if isinstance(rows, slice):
                return operation(matrix)[filled]
            result[rows] = operation(matrix)[filled]
        return result

    def sum(self, values: Array) -> Array:
        """The sum of each value and those before it in its group."""
        return self._along(lambda matrix: matrix.cumsum(axis=1), values, 0)

    def sum_to_end(self, values: Array) -> Array:
        """The sum of each value and those after it in its group."""
        return self._along(lambda matrix: matrix[:, ::-1].cumsum(axis=1)[:, ::-1], values, 0)

    def min_to_end(self, values: Floats) -> Floats:
        """The least of each value and those after it in its group."""
        return self._along(lambda matrix: np.minimum.accumulate(matrix[:, ::-1], axis=1)[:, ::-1], values, np.inf)

    def product(self, values: Floats) -> Floats:
        return self._along(lambda matrix: matrix.cumprod(axis=1), values, 1)

    def sorted(self, values: Array) -> Array:
        return self._along(np.sort, values, _largest(values))

    def order(self, values: Array) -> Ints:
        """The positions that sort each group. No value may be NaN, infinite, or the largest of its type."""
        within = self._along(np.argsort, values, _largest(values), np.intp)
        return within + np.repeat(self.segments.starts, self.segments.sizes) if self._matrices else within


def _filled(sizes: Ints) -> Bools:
    return np.arange(sizes.max()) < sizes[:, np.newaxis]


def _largest(values: Array) -> float:
    return np.inf if values.dtype.kind == "f" else np.iinfo(values.dtype).max


def firsts(segments: Segments) -> Ints:
    """The position of the first row of each group that has one."""
    return segments.starts[segments.sizes > 0]


def owners(segments: Segments) -> Ints:
    """The group of each row."""
    return np.repeat(np.arange(len(segments)), segments.sizes)


def previous(segments: Segments, values: Array, first: float) -> Array:
    """Each row's predecessor in its group, and `first` where it has none."""
    result = np.empty_like(values)
    result[1:] = values[:-1]
    result[firsts(segments)] = first
    return result


def following(segments: Segments, values: Array, last: float) -> Array:
    """Each row's successor in its group, and `last` where it has none."""
    result = np.empty_like(values)
    result[:-1] = values[1:]
    result[segments.ends[segments.sizes > 0] - 1] = last
    return result


def changes(segments: Segments, values: Array, *, ages: bool = False) -> Bools:
    """True on the first row of each run of equal values, or of sorted `ages` that tie."""
    new = np.empty(len(values), bool)
    np.not_equal(values[1:], values[:-1], out=new[1:])
    if ages:
        new[1 + split_pairs(values[:-1], values[1:])] = False
    new[firsts(segments)] = True
    return new


def totals(index: Ints, weights: Array, length: int) -> Floats:
    """The sum of the weights at each index."""
    return np.bincount(index, weights, length).astype(np.float64, copy=False)


@dataclass(frozen=True)
class Distinct:
    """Each group's distinct values in order, and the position among them of each value that was given.

    Floats are ages, and those that tie count as the least of them.
    """

    segments: Segments
    values: Array
    index: Ints

    @classmethod
    def of(cls, segments: Segments, values: Array) -> Distinct:
        order = Scans(segments).order(values)
        ordered = values[order]
        new = changes(segments, ordered, ages=values.dtype == np.float64)
        runs, rows = segments.where(new)
        index = np.empty(len(values), np.intp)
        index[order] = np.cumsum(new) - 1
        return cls(runs, ordered[rows], index)

    @classmethod
    def of_pairs(cls, segments: Segments, first: Array, second: Array) -> Distinct:
        """The same over two values per row: `index[0::2]` places the first, and `index[1::2]` the second."""
        return cls.of(Segments(2 * segments.sizes), np.column_stack([first, second]).ravel())
