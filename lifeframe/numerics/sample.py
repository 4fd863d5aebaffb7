"""Life records as arrays, and weighted rows whose sums are taken group by group."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lifeframe.numerics.climb import Which
from lifeframe.numerics.segments import Bools, Floats, Ints, Segments

# The most rows that are evaluated at a time. They stay in the processor's cache, and a huge group takes no more memory.
PIECE_ROWS = 60_000


@dataclass(frozen=True)
class Sample:
    """The lives of many groups. An absent array is at its default, and `last_ok` is NaN but for intervals."""

    segments: Segments
    time: Floats
    failed: Bools
    entry: Floats | None = None
    last_ok: Floats | None = None
    count: Floats | None = None

    def _rows(self, segments: Segments, rows: Ints) -> Sample:
        optional = (None if array is None else array[rows] for array in (self.entry, self.last_ok, self.count))
        return Sample(segments, self.time[rows], self.failed[rows], *optional)

    def where(self, keep: Bools) -> Sample:
        """These rows, in the same groups."""
        return self if keep.all() else self._rows(*self.segments.where(keep))

    def take(self, groups: Ints) -> Sample:
        return self._rows(*self.segments.take(groups))

    def total(self, values: Floats | Bools) -> Floats:
        """Each group's sum over its units."""
        return self.segments.sum(values if self.count is None else values * self.count)

    @cached_property
    def units(self) -> Floats:
        return self.segments.sizes.astype(float) if self.count is None else self.segments.sum(self.count)

    @cached_property
    def failures(self) -> Floats:
        return self.total(self.failed)

    @cached_property
    def in_interval(self) -> Bools:
        return np.zeros(len(self.time), bool) if self.last_ok is None else ~np.isnan(self.last_ok)

    @cached_property
    def alive_until(self) -> Floats:
        """The greatest age at which each unit is known to have worked."""
        return self.time if self.last_ok is None else np.where(self.in_interval, self.last_ok, self.time)

    def rows(self, keep: Bools, *columns: Floats) -> WeightedRows:
        segments, rows = self.segments.where(keep)
        return WeightedRows(
            segments, [column[rows] for column in columns], None if self.count is None else self.count[rows]
        )


@dataclass(frozen=True)
class WeightedRows:
    """Some columns of weighted rows, in groups."""

    segments: Segments
    columns: Sequence[Floats]
    weight: Floats | None
    # Where little is computed from each row, the cost of numpy's calls outweighs the cache, and pieces are longer.
    light: bool = False

    def take(self, groups: Which) -> WeightedRows:
        if isinstance(groups, slice):
            return self
        segments, rows = self.segments.take(groups)
        weight = None if self.weight is None else self.weight[rows]
        return WeightedRows(segments, [column[rows] for column in self.columns], weight, self.light)

    def sums(self, function: Callable[..., Iterable[Floats]], width: int, *per_group: Floats) -> Floats:
        """The weighted sums, `width` by groups, of what `function(*per_group, *columns)` gives for each row."""
        totals = np.zeros((width, len(self.segments)))
        for groups, rows, segments in self._pieces:
            arguments = [segments.spread(values[groups]) for values in per_group]
            results = function(*arguments, *(column[rows] for column in self.columns))
            for total, values in zip(totals, results, strict=True):
                total[groups] += segments.sum(values if self.weight is None else values * self.weight[rows])
        return totals

    @cached_property
    def _pieces(self) -> list[tuple[slice, slice, Segments]]:
        whole, size = self.segments, PIECE_ROWS * (5 if self.light else 1)
        if whole.rows <= size:
            return [(slice(None), slice(None), whole)] if whole.rows else []
        pieces = []
        for start in range(0, whole.rows, size):
            stop = min(start + size, whole.rows)
            groups = slice(np.searchsorted(whole.ends, start, "right"), np.searchsorted(whole.starts, stop))
            sizes = np.minimum(whole.ends[groups], stop) - np.maximum(whole.starts[groups], start)
            pieces.append((groups, slice(start, stop), Segments(sizes)))
        return pieces
