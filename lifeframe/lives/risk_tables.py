"""What the estimates without a distribution share: the lives that they can use, and a table with a row per age."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from lifeframe.errors import Notice, call, counted
from lifeframe.lives.checked import Lives
from lifeframe.lives.gather import Arrays, Gathered, gather, in_parallel
from lifeframe.lives.keys import Keys, finite
from lifeframe.lives.result_columns import count_column
from lifeframe.lives.unknown_ages import gather_judged
from lifeframe.numerics.scans import owners, totals
from lifeframe.numerics.segments import Bools, Segments

COUNTS = ("at_risk", "failures", "censored")


def gather_aged(lives: Lives, more: Sequence[str] = (), aggregates: Iterable[pl.Expr] = ()) -> Gathered:
    """Each group's lives of a known age with time at risk, with its count of the others as `skipped`.

    The arrays are those that `RiskTable.of` takes, and `more`. The aggregates see every row, skipped or not.
    """
    names = [name for name in ("time", "failed", "entry", "count", *more) if lives.has(name)]
    if not any(lives.has(name) for name in ("entry", "count", "age_known")):
        whole = gather(lives.frame, lives.keys, names, [*aggregates, pl.lit(0, lives.count_type).alias("skipped")])
    else:
        usable = lives.usable("ages")
        frame = lives.frame.with_columns(_skipped=~usable, _used=usable & (lives.col("count") > 0))
        aggregates = [*aggregates, lives.units(pl.col("_skipped")).alias("skipped")]
        whole = gather_judged(lives, frame, names if frame["_used"].all() else [*names, "_used"], aggregates)
        if "_used" in whole.arrays:
            whole = _where(whole, whole.arrays.pop("_used"))
    return _without_idle(whole, lives.count_type) if lives.from_log else whole


def _where(whole: Gathered, keep: Bools) -> Gathered:
    segments, rows = whole.segments.where(keep)
    return Gathered(whole.groups, segments, {name: values[rows] for name, values in whole.arrays.items()})


def _without_idle(whole: Gathered, count_type: pl.DataType) -> Gathered:
    """Skip the `idle` rows at age 0 where they would tell: beside failures at that age, or as a group's only lives."""
    segments, arrays = whole.segments, whole.arrays
    rows = np.flatnonzero(arrays["time"] == 0)
    group, failed = np.searchsorted(segments.ends, rows, side="right"), arrays["failed"][rows]
    tells = (totals(group, failed, len(segments)) > 0) | (np.bincount(group, minlength=len(segments)) == segments.sizes)
    if not (idle := ~failed & tells[group]).any():
        return whole
    units = totals(group, idle * arrays["count"][rows] if "count" in arrays else idle, len(segments))
    groups = whole.groups.with_columns(pl.col("skipped") + count_column("skipped", units, count_type))
    keep = np.ones(segments.rows, bool)
    keep[rows[idle]] = False
    return _where(Gathered(groups, segments, arrays), keep)


@dataclass(frozen=True)
class Curves:
    """The rows of a block of groups; and for each group, whether its curve fell to 0 too soon, and its status."""

    segments: Segments
    columns: Arrays
    ends_early: Bools | None = None
    status: pl.Series | None = None


def curve_table(
    lives: Lives,
    gathered: Gathered,
    curves: Callable[[Segments, Arrays], Curves],
    constants: Sequence[pl.Expr] = (),
) -> pl.DataFrame:
    """The public table of a method with many rows per group, followed by each group's own columns and the constants.

    A group that has units but no curve keeps one row, with a null `time`, so that it doesn't vanish uncounted.
    """
    keys, groups = lives.keys, gathered.groups.drop("_rows", strict=False)
    has_units = gathered.segments.sizes > 0
    if "skipped" in groups.columns:
        has_units |= groups["skipped"].to_numpy() > 0
    blocks = gathered.blocks()
    starts = np.cumsum([0, *(len(segments) for segments, _ in blocks)]).tolist()
    # A column with one value for all takes no memory as a literal, and the table can be as long as the input.
    own = [name for name in groups.columns if name not in keys.private]
    same = {name: groups[name][0] for name in own if groups.height and groups[name].n_unique() == 1}
    varying = groups.drop(same).rechunk()

    def block_rows(block: int) -> tuple[pl.DataFrame, Bools | None]:
        found = curves(*blocks[block])
        first, last = starts[block], starts[block + 1]
        segments, columns = _with_blank_rows(found.segments, found.columns, has_units[first:last])
        index = pl.Series(owners(segments) + first, dtype=pl.get_index_type())
        values = [_column(name, array, lives.count_type) for name, array in columns.items()]
        if found.status is not None:
            values.append(found.status.gather(index - first))
        return pl.DataFrame([*(column.gather(index) for column in varying), *values]), found.ends_early

    parts = in_parallel(block_rows, range(len(blocks)))
    result = pl.concat([rows for rows, _ in parts], rechunk=False)
    status = ["status"] if "status" in result.columns else []
    order = [*keys.private, *(name for name in result.columns if name not in (*groups.columns, *status))]
    closing = [pl.lit(same[name], groups.schema[name]).alias(name) if name in same else pl.col(name) for name in own]
    result = result.with_columns(*closing, *constants)
    result = result.select(*order, *own, *status, *(constant.meta.output_name() for constant in constants))
    # The columns are finite already, so the keys only need to check and restore their names.
    result.columns = keys.restored(result.clear()).columns
    keys.warn_of_doubts(groups)
    if early := [flags for _, flags in parts if flags is not None]:
        warn_of_early_ends(keys, groups, np.concatenate(early))
    return result


def _with_blank_rows(
    segments: Segments, columns: Arrays, has_units: Bools
) -> tuple[Segments, Mapping[str, np.ndarray]]:
    blank = has_units & (segments.sizes == 0)
    if not blank.any():
        return segments, columns
    at = segments.starts[blank]
    filled = {name: np.insert(array, at, 0 if name in COUNTS else np.nan) for name, array in columns.items()}
    return Segments(segments.sizes + blank), filled


def _column(name: str, array: np.ndarray, count_type: pl.DataType) -> pl.Series:
    return count_column(name, array, count_type) if name in COUNTS else finite(pl.Series(name, array))


def warn_of_early_ends(keys: Keys, groups: pl.DataFrame, early: Bools) -> None:
    if early.any():
        CurveEndsEarly(keys, int(early.sum()), groups.slice(int(early.argmax()), 1)).warn()


class CurveEndsEarly(Notice, code="curve_ends_early"):
    """Reliability falls to 0 before some lives have entered, in so many groups. `examples` has the first one's keys."""

    keys: Keys
    groups: int
    examples: pl.DataFrame

    def message(self) -> str:
        where = ""
        if self.keys.names:
            values = self.keys.described(self.examples.sort(self.keys.private, nulls_last=True))
            where = f" in {counted(self.groups, 'group')} (the first is {values})"
        return (
            f"Reliability falls to 0{where} before some lives have entered: the few units at risk at an early age all "
            "failed, so the later lives count for nothing. Start from an age at which more are at risk, by keeping the "
            f"lives that outlast it and raising their entry to it, or use {call('nelson_aalen')} or {call('mle')}."
        )
