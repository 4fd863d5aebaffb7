"""The estimators, and the methods on a table of fits: whole groups go into each bucket."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import polars as pl

from lifeframe.accessor.declaration import Method
from lifeframe.errors import BrokenRule, DataError
from lifeframe.estimators.between import item_columns
from lifeframe.lives.columns import read_life_dates
from lifeframe.lives.date_keys import DateInBy
from lifeframe.lives.notation import BlankLastOk, DoubtfulFailed
from lifeframe.selectors import NoMatch
from lifeframe.spark import reduction
from lifeframe.spark.buckets import (
    BucketInput,
    BucketResults,
    Buckets,
    Order,
    Shares,
    ascending,
    buckets_for,
    too_large,
)
from lifeframe.spark.calls import Call
from lifeframe.spark.shares import BUCKET_ROWS, MAX_GROUP_ROWS, SparkTable
from lifeframe.spark.types import kind_of

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

# The result columns that count units, and so are floats when some `count` is a fraction.
_COUNTS = ("n", "failures", "censored", "at_risk", "skipped")
_OF_READING = (NoMatch, DoubtfulFailed, BlankLastOk, DateInBy)


class Sizes(NamedTuple):
    rows: int
    groups: int
    largest: int


def run(table: SparkTable, method: Method, arguments: dict[str, Any]) -> DataFrame:
    call = Call.of(table, method, arguments)
    if method.name == "validate":
        return _validate(table, call)
    if method.name == "between":
        return _between(table, call)
    sizes = _measure(table, call)
    if not (call.can_condense and sizes.largest > table.setting(BUCKET_ROWS)):
        results = _apply(table, call, _count_buckets(table, call, sizes), _estimate)
        results.warn()
        if method.name == "bad_actors":
            return results.frame(table, order=partial(_worst_first, results.names.index("rate_ratio")))
        return results.frame(table, order=_riskiest_first if arguments.get("per_item") else _by_keys(call))

    condensed = _apply(table, call, None, reduction.condense)
    reduced, short = reduction.merged(table, call, condensed)
    count = _count_buckets(reduced, short, _measure(reduced, short), reduced=True)
    try:
        results = _apply(reduced, short, count, _estimate)
    except DataError as error:
        # The numbers and the count of condensed rows would mean nothing to the caller.
        raise (replace(broken, count=None).error() if (broken := BrokenRule.behind(error)) else error) from None
    # The condensed rows show all but how the caller's were read as failures, and their dates.
    of_reading = (notice for notice in condensed.notices if isinstance(notice, _OF_READING))
    for notice in [*of_reading, *results.notices]:
        notice.warn()
    whole = all(condensed.findings)
    floats = [] if whole else [name for name in results.names if name in _COUNTS and name not in call.keys]
    return results.frame(table, order=_by_keys(call), floats=floats)


def _apply(table: SparkTable, call: Call, count: int | None, task: Callable[[Call, Shares], Any]) -> BucketResults:
    source = BucketInput(table, call.columns, call.keys, call.survey)
    buckets = Buckets({"frame": source}, count)
    return buckets.apply(partial(task, call.knowing(buckets.surveys("frame"))))


def _estimate(call: Call, shares: Shares) -> tuple[pl.DataFrame, None]:
    return call.run(call.text.clarified(shares["frame"])), None


def _validate(table: SparkTable, call: Call) -> DataFrame:
    """It keeps the frame's order. Only the check that a group has one kind of `repair` needs a shuffle."""
    if not (call.keys and call.layout and "repair" in call.layout.roles):
        results = _apply(table, call, None, _estimate)
        results.warn()
        return results.frame(table)
    _apply(table, call, _count_buckets(table, call, _measure(table, call)), _only_check)
    return _validate(table, replace(call, keys=[]))


def _between(table: SparkTable, call: Call) -> DataFrame:
    """Each item's lives must be in one place, and `last` counts back from the latest date of all."""
    if call.arguments["last"] is not None:
        latest = [at for at in _apply(table, call, None, _latest).findings if at is not None]
        call = replace(call, arguments=call.arguments | {"latest": max(latest, default=None)})
    if table.get("life") is None:
        results, order = _apply(table, call, None, _estimate), None
    else:
        items = item_columns(table)
        call = replace(call, keys=[name for name in items if not table.read([name]).dtypes[0].is_nested()])
        results = _apply(table, call, _count_buckets(table, call, _measure(table, call)), _estimate)
        order = ascending(table.names.index(name) for name in call.keys)
    results.warn()
    return results.frame(table, order=order)


def _latest(call: Call, shares: Shares) -> tuple[None, Any]:
    share = shares["frame"]
    stop = share.find("stop", "stop")
    return None, read_life_dates(share.read([stop])[stop]).to_physical().max()


def _only_check(call: Call, shares: Shares) -> tuple[None, None]:
    _estimate(call, shares)
    return None, None


def _measure(table: SparkTable, call: Call) -> Sizes:
    """The rows that must be in one place count as a group."""
    if call.shares_a_shape or call.follows_history or not call.keys:
        rows = table.count()
        return Sizes(rows, 1, rows)
    keys = table.select(call.keys)
    found = keys.groupBy(*keys.columns).count().selectExpr("sum(`count`)", "count(*)", "max(`count`)").collect()
    return Sizes(*(value or 0 for value in found[0]))


def _count_buckets(table: SparkTable, call: Call, sizes: Sizes, *, reduced: bool = False) -> int:
    if sizes.largest > (most := table.setting(MAX_GROUP_ROWS)):
        needs, fix = "each group", "Split it with a further column in by=, or take a sample of the assets."
        if call.method.takes == "fits":
            needs, fix = "the table of fits", "Filter it, and call this on each part."
        elif call.shares_a_shape:
            needs, fix = "all groups, for shape='common',", "Find the shape from a sample, and give it as shape=."
        elif call.follows_history:
            needs, fix = "all groups, which learn from one another,", "Filter to some of them, or to a recent window."
        if reduced:
            fix = f"Identical lives were counted as one row, so rounding the ages may be enough. {fix}"
        raise too_large(f"On Spark, {call.method.name}() needs {needs}", sizes.largest, most, fix)
    # A few large groups are less likely to meet among many buckets, and an empty one costs little.
    return 1 if sizes.groups <= 1 else min(buckets_for(table, sizes.rows), 20 * sizes.groups)


def _by_keys(call: Call) -> Order:
    return ascending(range(len(call.keys)))


def _worst_first(ratio: int, rows: DataFrame) -> Sequence[Any]:
    """The order of `bad_actors`, from the position of its `rate_ratio`. The columns before it settle ties."""
    return [rows[f"c{ratio}"].cast("float").desc_nulls_last(), *ascending(range(ratio))(rows)]


def _riskiest_first(rows: DataFrame) -> Sequence[Any]:
    """The order of `forecast(per_item=True)`, whose last two columns are the risk. The others settle ties."""
    *own, probability, expected, _ = rows.schema.fields
    plain = [field for field in own if kind_of(field.dataType) not in ("ArrayType", "StructType", "NullType")]
    risk = [rows[field.name].desc_nulls_last() for field in (probability, expected)]
    return [*risk, *(rows[field.name].asc_nulls_last() for field in plain)]
