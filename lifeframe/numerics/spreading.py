"""Amounts that lie evenly between two instants, shared among the periods that they cover."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lifeframe.numerics.scans import Scans, totals
from lifeframe.numerics.segments import Floats, Ints, Segments


@dataclass(frozen=True)
class PeriodCells:
    """A cell for each group and each of its periods. The work and the memory go with the rows plus the cells.

    Attributes:
        edges: The first instant of each period of the calendar, and the end of the last.
        cells: How many consecutive periods each group has.
        first: The position in `edges` of each group's first.
        day: The length in which a pace is given, in the unit of the instants.
    """

    edges: Ints
    cells: Segments
    first: Ints
    day: int

    @cached_property
    def periods(self) -> Ints:
        """The position in `edges` of each cell's period."""
        return np.arange(self.cells.rows) + np.repeat(self.first - self.cells.starts, self.cells.sizes)

    def cell(self, group: Ints, period: Ints) -> Ints:
        return (self.cells.starts - self.first)[group] + period

    def spread(self, group: Ints, begin: Ints, end: Ints, amount: Floats) -> Floats:
        """Each cell's share of amounts that lie in [begin, end). One with no length falls at its instant."""
        head = period_of(self.edges, begin)
        tail = np.maximum(period_of(self.edges, end - 1), head)
        whole = head == tail
        sums = totals(self.cell(group[whole], head[whole]), amount[whole], self.cells.rows)
        group, begin, end, amount, head, tail = (each[~whole] for each in (group, begin, end, amount, head, tail))
        pace = amount / ((end - begin) / self.day)
        opens, closes = self.cell(group, head), self.cell(group, tail)
        sums += totals(opens, pace * ((self.edges[head + 1] - begin) / self.day), len(sums))
        sums += totals(closes, pace * ((end - self.edges[tail]) / self.day), len(sums))
        # The periods in between are covered whole, by the running sum of the paces that have begun and not ended.
        long = (tail > head + 1) & (amount != 0)
        opens, closes, pace = opens[long] + 1, closes[long], pace[long]
        running = np.cumsum(np.bincount(opens, minlength=len(sums)) - np.bincount(closes, minlength=len(sums)))
        paces = Scans(self.cells).sum(totals(opens, pace, len(sums)) - totals(closes, pace, len(sums)))
        return sums + np.where(running > 0, paces, 0.0) * (np.diff(self.edges) / self.day)[self.periods]


def period_of(edges: Ints, instants: Ints) -> Ints:
    """The period of each instant. A period's first instant belongs to it."""
    # A search for each of a million instants is slow. In a step no longer than a period, at most one edge is passed.
    lengths = np.diff(edges)
    step = lengths[lengths > 0].min()
    marks = np.arange(edges[0] - step, edges[-1] + 2 * step, step)
    passed = np.searchsorted(edges, marks, side="right")
    place = (instants - marks[0]) // step
    return np.asarray(passed[place + (instants >= np.append(edges, marks[-1])[passed][place])] - 1)
