"""Each group's failures and total time on test, from life records or from summary data."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import polars as pl

from lifeframe import options
from lifeframe.errors import OptionError, arg, call
from lifeframe.frames import Table
from lifeframe.lives.amounts import Amount, summary_unit
from lifeframe.lives.checked import Lives, read_lives, require_one_per_group
from lifeframe.lives.columns import LifeColumns, read_words
from lifeframe.lives.item_numbers import asset_columns, item_numbers
from lifeframe.lives.keys import Keys
from lifeframe.lives.result_columns import count_type, floats
from lifeframe.numerics.segments import Floats, Segments

TERMINATIONS = ("time", "failure")


@dataclass(frozen=True)
class Exposure:
    """`groups` has a row per group, in order: the private keys, `n`, `failures` and `ttt`."""

    keys: Keys
    groups: pl.DataFrame
    # 1 where the next failure may have been just about to happen, and 0 where a failure ended the test.
    extra_failure: Floats
    # With `asset`: the layout of each group's items, and their failures and time on test.
    items: tuple[Segments, Floats, Floats] | None = None


def read_exposure(
    table: Table,
    columns: LifeColumns,
    *,
    method: str,
    by: object,
    modes: str | None = None,
    terminated: object = None,
    failures: object = None,
    exposure: object = None,
    asset: object = None,
    more: Callable[[Lives], Iterable[pl.Expr]] = lambda _: (),
) -> Exposure:
    """Add up each group. `terminated` is the caller's, and `more` gives further aggregates of life records."""
    ending = None if terminated is None else options.choice("terminated", terminated, TERMINATIONS)
    column = None if ending else table.get("terminated")
    assets = asset_columns(table, asset)
    if failures is None and exposure is None:
        lives = read_lives(
            table,
            columns,
            method=method,
            by=by,
            modes=modes,
            intervals=call("mle", dist="exponential"),
            extra=assets | ({"_type_two": column} if column else {}),
            positions=bool((column or assets) and modes),
        )
        keys, frame = lives.keys, lives.frame
        if column:
            frame = frame.with_columns(_type_two=_type_two_of_lives(lives, column))
        if assets:
            frame = frame.with_columns(_item=_items_of_lives(lives, assets))
        failed = lives.units(pl.col("failed")).alias("failures")
        at_risk = pl.col("time") - pl.col("entry") if lives.has("entry") else pl.col("time")
        totals = [lives.units().alias("n"), failed, lives.total(at_risk).alias("ttt"), *more(lives)]
    else:
        keys = Keys.of(table, by)
        unit = summary_unit({**columns, "modes": modes}, f"{arg('failures')} and {arg('exposure')}")
        frame = _summary_rows(table, keys, failures, exposure, unit, column, assets)
        failed = pl.col("failures").sum().cast(count_type(frame["failures"]))
        totals = [pl.len().cast(pl.Int64).alias("n"), failed, pl.col("exposure").sum().alias("ttt")]
    type_two = pl.col("_type_two").any() if column else pl.lit(ending == "failure")
    groups = keys.aggregate(frame, [*totals, type_two.alias("_type_two")])
    ended = groups["_type_two"].to_numpy() & (groups["failures"].to_numpy() > 0)
    items = _by_item(frame, keys, totals) if assets else None
    return Exposure(keys, groups.drop("_type_two"), np.where(ended, 0.0, 1.0), items)


def _items_of_lives(lives: Lives, assets: Mapping[str, str]) -> pl.Series:
    if not lives.has("_row"):
        return item_numbers(lives.frame, assets)
    # `modes` has repeated the rows, and an error must count and name the caller's own.
    return item_numbers(lives.frame.unique("_row", keep="first").sort("_row"), assets).gather(lives.frame["_row"])


def _by_item(frame: pl.DataFrame, keys: Keys, totals: list[pl.Expr]) -> tuple[Segments, Floats, Floats]:
    item = [*keys.private, "_item"]
    items = frame.group_by(item).agg(totals).sort(item, nulls_last=True)
    failures, ttt = floats(items, "failures", "ttt")
    return Segments(keys.aggregate(items, [pl.len()])["len"].to_numpy().astype(np.intp)), failures, ttt


def repair_totals(lives: Lives) -> list[pl.Expr]:
    """Aggregates: `repairs`, the failures with a known downtime, and their `downtime`."""
    timed = pl.col("failed") & lives.col("downtime").is_not_null()
    downtime = pl.when(timed).then(lives.col("downtime")).otherwise(0.0)
    return [lives.units(timed).alias("repairs"), lives.total(downtime).alias("downtime")]


def _summary_rows(
    table: Table,
    keys: Keys,
    failures: object,
    exposure: object,
    unit: options.Unit,
    ending: str | None,
    assets: Mapping[str, str],
) -> pl.DataFrame:
    if failures is None or exposure is None:
        raise OptionError(
            f"Summary data needs both {arg('failures')} and {arg('exposure')}: the columns with the number of failures "
            "and the time in which they happened. For life records, name the censoring indicator with "
            f"{arg('failed')}."
        )
    failed = Amount("failures", table.find(failures, "failures"))
    exposed = Amount("exposure", table.find(exposure, "exposure"))
    source = table.read([*keys.names, *failed.names, *exposed.names, *assets.values(), *([ending] if ending else [])])
    frame = pl.DataFrame([*keys.columns(source), failed.read(source), exposed.read(source, unit)])
    if assets:
        named = pl.DataFrame({alias: source[name] for alias, name in assets.items()})
        frame = frame.with_columns(_item=item_numbers(named, assets))
    return frame.with_columns(_type_two=_type_two(source[ending], keys, source)) if ending else frame


def _type_two(column: pl.Series, keys: Keys, source: pl.DataFrame) -> pl.Series:
    flags = read_words(column, TERMINATIONS, "whether the test stopped at a set time or at a failure") == "failure"
    require_one_per_group(flags, column, keys, source)
    return flags


def _type_two_of_lives(lives: Lives, name: str) -> pl.Series:
    """The same, where `modes` may have repeated the rows: an error must count and name the caller's own."""
    frame, keys = lives.frame, lives.keys
    if lives.has("_row"):
        frame, keys = frame.unique("_row", keep="first").sort("_row"), Keys(keys.names[:-1])
    source = pl.DataFrame({key: frame[alias] for key, alias in zip(keys.names, keys.private, strict=True)})
    flags = _type_two(frame["_type_two"].alias(name), keys, source)
    return flags.gather(lives.frame["_row"]) if lives.has("_row") else flags
