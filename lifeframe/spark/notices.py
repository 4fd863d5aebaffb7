"""The estimators' warnings, each given once and judged on all the rows, and not on one bucket's."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from lifeframe.errors import counted, warn
from lifeframe.lives.checked import Lives, _warn_of_mode_keys
from lifeframe.lives.keys import Keys
from lifeframe.lives.samples import warn_of_zero_times
from lifeframe.records.asset_keys import key_frame
from lifeframe.selectors import Selection
from lifeframe.spark.outcomes import Outcome
from lifeframe.spark.shares import Share

_MOST_VALUES = 1000
# `mode_in_by` counts a key's values up to 3, and its nulls up to 5.
_ENOUGH_ROWS = 5
# What these warnings count.
_COUNTED = {"no_fit": "running item", "missing_lives": "item"}


@dataclass(frozen=True)
class Signs:
    """A few of a bucket's rows, on which the warnings that need every bucket can be judged.

    Attributes:
        unmatched: The values in the selector's columns, when it selects no row.
        keys: Rows that show which keys go with failures, and which with suspensions.
        failed: Whether each of those is a failure.
    """

    unmatched: pl.DataFrame | None = None
    keys: pl.DataFrame | None = None
    failed: pl.Series | None = None


def unmatched_values(share: Share, selection: Selection | None) -> pl.DataFrame | None:
    if selection is None:
        return None
    source = share.read(selection.columns) if selection.columns else share.frame
    if selection.mask(source).any():
        return None
    columns = pl.DataFrame(source.get_columns()[:5])
    firsts = pl.concat([column.alias("value").arg_unique().head(_MOST_VALUES) for column in columns])
    return columns[firsts.unique().sort()]


def telling_rows(keys: pl.DataFrame, failed: pl.Series) -> tuple[pl.DataFrame, pl.Series]:
    """For each key, and for failures and suspensions apart: a few rows with different values, and a few with none."""
    rows = []
    for key in key_frame(keys.get_columns()):
        frame = pl.DataFrame({"key": key, "failed": failed}).with_row_index("row")
        for kind in (frame.unique(["key", "failed"], maintain_order=True), frame.filter(pl.col("key").is_null())):
            rows.append(kind.group_by("failed").head(_ENOUGH_ROWS)["row"])
    chosen = pl.concat(rows).unique()
    return keys[chosen], failed.gather(chosen)


def warn_of_signs(signs: Sequence[Signs], selection: Selection | None) -> None:
    present = [found.unmatched for found in signs if found.unmatched is not None]
    if selection and len(present) == len(signs):
        selection.warn_if_unmatched(pl.concat(present), pl.Series([False]))
    if keys := [found.keys for found in signs if found.keys is not None]:
        failed = pl.concat(found.failed for found in signs if found.failed is not None)
        _warn_of_mode_keys(Keys(tuple(keys[0].columns)), pl.concat(keys), failed)


def repeat_warnings(outcomes: Sequence[Outcome]) -> None:
    """Give the other warnings, which one bucket is enough for, with their counts added up."""
    messages: dict[str, list[str]] = {}
    for outcome in outcomes:
        for code, message in outcome.warned.items():
            messages.setdefault(code, []).append(message)
    for code, found in messages.items():
        if code in ("no_match", "mode_in_by"):
            continue
        if len(found) == 1:
            warn(code, found[0])
        elif code == "zero_time":
            at_zero = pl.DataFrame({"time": 0.0, "failed": True, "count": _total(found, r"(\S+) failures? at age 0")})
            warn_of_zero_times(Lives(at_zero, Keys(), whole_counts=False))
        elif code == "curve_ends_early":
            groups = r"(\S+) groups? \(the first is"
            warn(code, re.sub(groups, f"{counted(_total(found, groups), 'group')} (one is", found[0], count=1))
        elif noun := _COUNTED.get(code):
            amount = rf"([0-9][0-9.,e+-]*) {noun}s?\b"
            warn(code, re.sub(amount, counted(_total(found, amount), noun), found[0], count=1))
        else:
            warn(code, found[0])


def _total(messages: Sequence[str], pattern: str) -> float:
    return sum(float(re.findall(pattern, message)[0].replace(",", "")) for message in messages)
