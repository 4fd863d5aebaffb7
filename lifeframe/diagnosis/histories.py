"""Each item's lives on the clocks that a diagnosis compares, and the spans of age that one model is fitted to."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from lifeframe.numerics.scans import owners
from lifeframe.numerics.segments import Bools, Floats, Ints, Segments

# Stands for ln 0. Its exponential is 0 for any shape, and its powers are finite.
LOG_OF_ZERO = -1e5


@dataclass(frozen=True)
class Histories:
    """Lives, group after group, item after item and in order of time. Ages are in the group's MTBF, and NaN if unknown.

    Attributes:
        first: True for an item's first life.
        renewed: True where it ended in a planned renewal.
        cut_in: True where its age is unknown and its start is cut off, as by `between`.
        length: The time at risk.
        doubt: How long before the end of that a failure may have come: 0 where it is exact.
        since_repair: The time since the last repair or renewal, as the life came under observation.
        since_renewal: The same since the last planned renewal, or else the installation.
        since_installed: The same since the installation.
        date: The calendar at that instant, in spans of the group's log from its middle.
        calendar_pace: How far that moves in a unit of age.
        years: That span in years.
        shift: Half a step of whole dates, which a life has on average run when its first date ends.
    """

    rows: Segments
    first: Bools
    failed: Bools
    renewed: Bools
    cut_in: Bools
    length: Floats
    doubt: Floats
    since_repair: Floats
    since_renewal: Floats
    since_installed: Floats
    date: Floats
    calendar_pace: Floats
    years: Floats
    shift: Floats

    def take(self, groups: Ints) -> Histories:
        if len(groups) == len(self.rows):
            return self
        rows, at = self.rows.take(groups)
        return Histories(rows, *(getattr(self, field.name)[at] for field in fields(self)[1:]))

    def age(self, minimal: Bools) -> Floats:
        """The clock on which each group's hazard runs."""
        return np.where(self.rows.spread(minimal), self.since_renewal, self.since_repair)

    def reset_by_renewals(self, resets: Bools) -> Histories:
        """In the other groups, a planned renewal leaves the item as old as it was."""
        return replace(self, since_renewal=np.where(self.rows.spread(resets), self.since_renewal, self.since_installed))

    def early(self, stretch: Floats) -> tuple[Floats, Bools]:
        """The time at risk within each group's stretch after a repair, and whether the life failed in it."""
        left = np.fmax(self.rows.spread(stretch) - self.since_repair, 0.0)
        inside = self.failed & (self.length - self.doubt / 2 <= left)
        return np.where(inside, self.length, np.minimum(left, self.length)), inside

    def within(self, stretch: Floats) -> Histories:
        length, failed = self.early(stretch)
        return replace(self, length=length, failed=failed)

    def beyond(self, stretch: Floats) -> Histories:
        """The same lives, with late entry at the end of the stretch."""
        if not stretch.any():
            return self
        delay, inside = self.early(stretch)
        return replace(
            self,
            length=self.length - delay,
            failed=self.failed & ~inside,
            since_repair=self.since_repair + delay,
            since_renewal=self.since_renewal + delay,
            since_installed=self.since_installed + delay,
            date=self.date + delay * self.calendar_pace,
        )

    def spans(self, age: Floats, steady: Bools | None = None) -> Spans:
        """The lives that have time at risk from a known `age`, and those marked as `steady`, whose age is unknown."""
        used = (self.length > 1e-12) & (~np.isnan(age) if steady is None else ~np.isnan(age) | steady)
        rows, at = self.rows.where(used)
        item = np.cumsum(self.first)[at]
        groups, firsts = rows.where(np.diff(item, prepend=-1) != 0)
        entry = np.nan_to_num(age[at]) + self.shift[at]
        time, failed = entry + self.length[at], self.failed[at]
        doubt = np.minimum(self.doubt[at], self.length[at]) * failed
        residual = np.zeros(len(at), bool) if steady is None else steady[at]
        time, doubt = time - residual * doubt / 2, doubt * ~residual
        last_ok = _log(np.maximum(time - doubt, entry)) if doubt.any() else None
        return Spans(
            groups,
            Segments(np.diff(firsts, append=len(at))),
            at,
            failed,
            residual,
            _log(entry) if entry.any() else None,
            _log(time),
            None if last_ok is None else np.where(doubt > 0, last_ok, np.nan),
        )


def _log(age: Floats) -> Floats:
    return np.maximum(np.log(age), LOG_OF_ZERO)


@dataclass(frozen=True)
class Spans:
    """Spans of age at risk, as logarithms. `groups` lays out the items, and `items` the spans.

    `source` is each one's row in the histories. `last_ok` is NaN but for a failure in an interval. A `residual` span
    is the rest of a life of unknown age, from when its observation began.
    """

    groups: Segments
    items: Segments
    source: Ints
    failed: Bools
    residual: Bools
    entry: Floats | None
    time: Floats
    last_ok: Floats | None

    def take(self, groups: Ints) -> Spans:
        if len(groups) == len(self.groups):
            return self
        taken, items = self.groups.take(groups)
        layout, at = self.items.take(items)
        entry, last_ok = (None if values is None else values[at] for values in (self.entry, self.last_ok))
        return Spans(taken, layout, self.source[at], self.failed[at], self.residual[at], entry, self.time[at], last_ok)

    @cached_property
    def rows(self) -> Segments:
        return Segments(self.groups.sum(self.items.sizes).astype(np.intp))

    @cached_property
    def item_failures(self) -> Floats:
        """Those of known age."""
        return self.items.sum(self.failed & ~self.residual)

    @cached_property
    def has_residuals(self) -> bool:
        return bool(self.residual.any())

    @cached_property
    def residual_failures(self) -> Floats:
        """For each item, 1 or 0."""
        return self.items.sum(self.residual & self.failed) if self.has_residuals else np.zeros(len(self.items))

    @cached_property
    def quiet(self) -> Bools:
        """The items that have only a residual span, with no failure."""
        return self.items.sum(self.residual & ~self.failed) > 0

    @cached_property
    def failures(self) -> Floats:
        return self.rows.sum(self.failed)

    @cached_property
    def exact(self) -> Bools:
        known = self.failed & ~self.residual
        return known if self.last_ok is None else known & np.isnan(self.last_ok)

    @cached_property
    def intervals(self) -> tuple[Segments, Ints, Ints]:
        """The failures in intervals: their layout by item, their spans and their items."""
        layout, at = self.items.where(self.failed & ~self.residual & ~self.exact)
        return layout, at, owners(layout)
