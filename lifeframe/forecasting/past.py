"""Each item's service on the calendar, as it was known at a date: what a forecast from the history starts from."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from lifeframe.numerics.scans import owners
from lifeframe.numerics.segments import Bools, Floats, Ints, Segments

_OF_LIVES = ("begin", "stop", "born", "age_known", "failed", "planned", "open", "unlisted", "count", "row")


@dataclass(frozen=True)
class Past:
    """Lives, item after item and in order of time, with the items group after group. Dates are in microseconds.

    Attributes:
        now: The date from which the forecast looks ahead.
        groups: The number of items in each group, which is never 0.
        items: The number of lives of each item, which is never 0.
        group_ids: The position of each group among those of the whole table.
        minimal: For each group, whether a repair keeps the age.
        covariates: Their values for each life.
        begin: The item is in service in (`begin`, `stop`], which takes in the repair before the life.
        born: The date of age 0. Where the age is not known, that on which the item was first watched.
        planned: Whether the life ended in a renewal that was not the repair of a failure.
        open: Whether it was still running when its observation ended. After an inferred departure it runs on to
            `now`, because an earlier date couldn't have known of that.
        unlisted: Whether the item's first life begins at a row of the log, because nothing else shows the item.
        row: Its position in the caller's frame, or -1 for the life that runs on past an inferred departure.
    """

    now: int
    groups: Segments
    items: Segments
    group_ids: Ints
    minimal: Bools
    covariates: Sequence[pl.Series]
    begin: Ints
    stop: Ints
    born: Ints
    age_known: Bools
    failed: Bools
    planned: Bools
    open: Bools
    unlisted: Bools
    count: Floats
    row: Ints

    @cached_property
    def item(self) -> Ints:
        """That of each life."""
        return owners(self.items)

    @cached_property
    def group(self) -> Ints:
        """That of each item."""
        return owners(self.groups)

    @cached_property
    def latest(self) -> Ints:
        """The position of each item's last life."""
        return self.items.ends - 1

    @cached_property
    def span(self) -> int:
        return self.now - int(self.begin.min(initial=self.now))

    def only(self, kept: Bools) -> Past:
        """These lives, without the items and groups that have none."""
        lives, rows = self.items.where(kept)
        items = self.groups.where(lives.sizes > 0)[0].sizes
        own: dict[str, Any] = {name: getattr(self, name)[rows] for name in _OF_LIVES}
        return replace(
            self,
            groups=Segments(items[items > 0]),
            items=Segments(lives.sizes[lives.sizes > 0]),
            group_ids=self.group_ids[items > 0],
            minimal=self.minimal[items > 0],
            covariates=[values.gather(rows) for values in self.covariates],
            **own,
        )

    def without_silences(self, gone: Bools) -> Past:
        """With these items' service ended at their last event. That event only marks the end, and doesn't count."""
        stop, failed, silent = self.stop.copy(), self.failed.copy(), self.latest[gone]
        stop[silent] = self.begin[silent]
        failed[silent[self.items.sizes[gone] > 1] - 1] = False
        return replace(self, stop=stop, failed=failed)

    def until(self, cut: int) -> Past:
        """What was known at an instant, which includes its own events."""
        past = self.only(self.begin <= cut)
        later = past.stop > cut
        return replace(
            past,
            now=cut,
            stop=np.minimum(past.stop, cut),
            failed=past.failed & ~later,
            planned=past.planned & ~later,
            open=past.open | later,
        )
