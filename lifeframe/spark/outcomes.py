"""Errors and warnings: caught in the tasks, and raised on the driver as if there had been one table."""

from __future__ import annotations

import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from lifeframe.errors import SHOWN_ROWS, DataError, LifeframeError, LifeframeWarning, OptionError, rows_error
from lifeframe.spark.shares import Share

# The bad rows that the driver is sent, over all buckets.
MOST_BAD_ROWS = 100_000

_BAD_ROWS = re.compile(r"(.*?), but [\d,]+ rows? breaks? this rule:\n.*\n([^\n]*)", re.DOTALL)
# The rules that are about another table than the caller's own frame, as their wording names it.
_OTHER_TABLES = {"register": re.compile(r"[Tt]he register"), "parts": re.compile(r"[Tt]he parts table")}


@dataclass(frozen=True)
class Fault:
    """An error in one bucket. One about rows has its `rule` and `fix`, their `count`, and the first of them."""

    error: type[LifeframeError]
    rule: str
    fix: str = ""
    count: int = 0
    rows: pl.DataFrame | None = None


@dataclass(frozen=True)
class Outcome:
    """All that the driver learns of a bucket: its result's columns, what the task found, and its warnings by code."""

    schema: dict[str, pl.DataType] = field(default_factory=dict)
    finding: Any = None
    warned: dict[str, str] = field(default_factory=dict)
    fault: Fault | None = None


def attempt(
    task: Callable[[dict[str, Share]], tuple[pl.DataFrame | None, Any]], shares: dict[str, Share], tasks: int
) -> tuple[pl.DataFrame | None, Outcome]:
    """Run one of so many tasks. An error that escaped would be retried by Spark, and arrive in a Java stack trace."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", LifeframeWarning)
        try:
            result, finding = task(shares)
        except LifeframeError as error:
            return None, Outcome(fault=_fault(error, shares, max(MOST_BAD_ROWS // max(tasks, 1), SHOWN_ROWS + 1)))
    ours = [found.message for found in caught if isinstance(found.message, LifeframeWarning)]
    warned = {warning.code: str(warning).partition("] ")[2] for warning in ours}
    return result, Outcome({} if result is None else dict(result.schema), finding, warned)


def _fault(error: LifeframeError, shares: Mapping[str, Share], most: int) -> Fault:
    if not isinstance(error, DataError):
        return Fault(OptionError, str(error))
    if not (error.rows.height and (parts := _BAD_ROWS.fullmatch(str(error)))):
        return Fault(DataError, str(error))
    rule, fix = parts.groups()
    rows = error.rows.head(most)
    if rows.columns[0] == "row":
        named = (name for name, words in _OTHER_TABLES.items() if name in shares and words.search(rule))
        numbers = shares[next(named, next(iter(shares)))].numbers
        rows = rows.with_columns(numbers.gather(rows["row"]).alias("row"))
    return Fault(DataError, rule, fix, error.rows.height, rows)


def raise_faults(outcomes: Sequence[Outcome]) -> None:
    """Raise the error of the earliest bad row, with the rows of every bucket that stopped at the same rule."""
    faults = [outcome.fault for outcome in outcomes if outcome.fault]
    for fault in faults:
        if fault.rows is None:
            raise fault.error(fault.rule)
    found = [(fault, fault.rows) for fault in faults if fault.rows is not None]
    if not found:
        return
    first, _ = min(found, key=lambda pair: (pair[1].columns[0], pair[1].item(0, 0)))
    rows = pl.concat([rows for fault, rows in found if fault.rule == first.rule], how="diagonal_relaxed")
    count = sum(fault.count for fault in faults if fault.rule == first.rule)
    error = rows_error(first.rule, rows.sort(pl.nth(0), maintain_order=True), first.fix)
    if count == rows.height:
        raise error
    message = str(error).replace(f", but {rows.height:,} rows break", f", but {count:,} rows break", 1)
    rest = f"and {rows.height - SHOWN_ROWS:,} more, all in the error's .rows"
    raise DataError(message.replace(rest, f"and {count - SHOWN_ROWS:,} more; .rows has {rows.height:,}"), error.rows)
