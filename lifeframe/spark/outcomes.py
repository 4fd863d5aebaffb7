"""Errors and warnings: kept as data in the tasks, and raised on the driver as if there had been one table."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import polars as pl

from lifeframe.errors import SHOWN_ROWS, BrokenRule, LifeframeError, Notice
from lifeframe.errors.notices import held_notices
from lifeframe.spark.shares import Share

# The bad rows that the driver is sent, over all buckets.
MOST_BAD_ROWS = 100_000


@dataclass(frozen=True)
class Outcome:
    """All that the driver learns of a bucket: its result's columns, what the task found, and its notices or error."""

    schema: dict[str, pl.DataType] = field(default_factory=dict)
    finding: Any = None
    notices: list[Notice] = field(default_factory=list)
    fault: BrokenRule | LifeframeError | None = None


def attempt(
    task: Callable[[dict[str, Share]], tuple[pl.DataFrame | None, Any]], shares: dict[str, Share], tasks: int
) -> tuple[pl.DataFrame | None, Outcome]:
    """Run one of so many tasks. An error that escaped would be retried by Spark, and arrive in a Java stack trace."""
    try:
        with held_notices() as notices:
            result, finding = task(shares)
    except LifeframeError as error:
        broken, most = BrokenRule.behind(error), max(MOST_BAD_ROWS // max(tasks, 1), SHOWN_ROWS + 1)
        return None, Outcome(fault=error if broken is None else _renumbered(broken, shares, most))
    return result, Outcome({} if result is None else dict(result.schema), finding, notices)


def _renumbered(broken: BrokenRule, shares: Mapping[str, Share], most: int) -> BrokenRule:
    """With its first rows only, and their numbers in the whole table."""
    rows = broken.rows.head(most)
    if rows.columns[0] == "row" and broken.table in shares:
        rows = rows.with_columns(shares[broken.table].numbers.gather(rows["row"]).alias("row"))
    return replace(broken, rows=rows)


def raise_faults(outcomes: Sequence[Outcome]) -> None:
    """Raise the error of the earliest bad row, with the rows of every bucket that stopped at the same rule."""
    for outcome in outcomes:
        if isinstance(outcome.fault, LifeframeError):
            raise outcome.fault
    if faults := [outcome.fault for outcome in outcomes if isinstance(outcome.fault, BrokenRule)]:
        first = min(faults, key=lambda fault: (fault.rows.columns[0], fault.rows.item(0, 0)))
        alike = [fault for fault in faults if fault.rule == first.rule]
        rows = pl.concat([fault.rows for fault in alike], how="diagonal_relaxed").sort(pl.nth(0), maintain_order=True)
        raise replace(first, rows=rows, count=sum(fault.count or 0 for fault in alike)).error()
