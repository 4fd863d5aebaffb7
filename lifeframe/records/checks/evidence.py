"""What every check is: it takes a few totals from the evidence of a log, and later judges their sum over its parts."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import polars as pl
from numpy.typing import NDArray

from lifeframe.clock import Clock
from lifeframe.errors import Notice, counted
from lifeframe.records.arguments import Plan
from lifeframe.records.checks.density import calendar
from lifeframe.records.fates import Reason
from lifeframe.records.timeline.episodes import END
from lifeframe.records.timeline.meters import Meter
from lifeframe.records.timeline.window import Window

CHECKS: dict[str, type[Check]] = {}


class Scope(NamedTuple):
    """What is the same in every part of a log. The plan is without its tables."""

    plan: Plan
    clock: Clock
    window: Window


@dataclass(frozen=True)
class Evidence:
    """All that was worked out from a log, or from a part of one that holds whole assets.

    Attributes:
        frame: The log as it came.
        numbers: The number of each of its rows, when that is not its position.
        rows: The log as it was read: see `Log`. Each row has its `item` too.
        dated: The rows that count and have a date, whether or not they are selected.
        reasons: Each row's `Reason`.
        keys: The key of each asset, in the order of `assets`. `carried` has the columns that describe it.
        lives: Each with its `asset`.
        swallowed: The failures that joined an episode which lasts over a year beyond the end.
        renamed: The new names of carried columns.
    """

    plan: Plan
    clock: Clock
    window: Window
    frame: pl.DataFrame
    numbers: pl.Series | None
    rows: pl.DataFrame
    dated: pl.DataFrame
    reasons: pl.Series
    keys: pl.DataFrame
    carried: list[pl.Series]
    assets: pl.DataFrame
    spells: pl.DataFrame
    lives: pl.DataFrame
    meter: Meter | None
    swallowed: int
    renamed: dict[str, str]

    @cached_property
    def scope(self) -> Scope:
        return Scope(replace(self.plan, register=None, components=None), self.clock, self.window)

    @cached_property
    def failed(self) -> pl.DataFrame:
        """The lives that ended in failure."""
        return self.lives.select("spell", "stop", "time", "known").filter(self.lives["failed"])

    @cached_property
    def watched(self) -> pl.DataFrame:
        """The spells that are observed."""
        return self.spells.filter("exists")

    @cached_property
    def running(self) -> pl.Series:
        """For each asset, whether any of its items is in service at the end."""
        last = self.lives["asset"].filter(self.lives.select(pl.col("ending") == END).to_series())
        return pl.Series(np.bincount(last.to_numpy(), minlength=self.assets.height) > 0)

    @cached_property
    def days(self) -> pl.DataFrame:
        return calendar(self.dated["at"], self.dated["failure"], self.clock)

    @cached_property
    def by_reason(self) -> NDArray[np.int64]:
        """The number of rows with each `Reason`."""
        return np.bincount(self.reasons.to_numpy(), minlength=len(Reason))

    @cached_property
    def failures_by_reason(self) -> NDArray[np.int64]:
        """The same, for the rows that `failure` selects."""
        return np.bincount(self.reasons.filter(self.rows["failure"]).to_numpy(), minlength=len(Reason))

    def warn(self) -> None:
        """Warn of each trap, or raise where a default window would mislead."""
        for check in CHECKS.values():
            check.of(self).warn()


class Check(Notice):
    """A warning about a log. Its fields must add up over the parts, as those of any `Notice` do."""

    scope: Scope

    def __init_subclass__(cls, code: str | None = None) -> None:
        super().__init_subclass__(code)
        if code is not None:
            CHECKS[cls.__qualname__] = cls

    @classmethod
    @abstractmethod
    def of(cls, log: Evidence) -> Self:
        """Take the totals. Judge nothing here, since this may be only a part of the log."""


def count(table: pl.DataFrame, condition: pl.Expr) -> int:
    return int(table.select(condition.sum()).item())


def earliest(instants: pl.Series) -> int | None:
    return found if isinstance(found := instants.min(), int) else None


def latest(instants: pl.Series) -> int | None:
    return found if isinstance(found := instants.max(), int) else None


def share(part: int, whole: int, noun: str) -> str:
    percent = f"{part / whole:.0%}" if 100 * part >= whole or not part else "under 1%"
    return f"{part:,} of {counted(whole, noun)} ({percent})"


def span(days: float) -> str:
    return counted(round(days / 365.25, 1), "year") if days > 730 else counted(round(days), "day")
