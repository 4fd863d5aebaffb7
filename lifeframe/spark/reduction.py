"""A group too large for one task, as fewer life records that give the same estimate.

Identical lives are one row with a `count`. A constant rate needs less still: only the number of units, and the sum of
their time at risk. The rows are condensed where they lie, and Spark adds up the counts.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from lifeframe.frames import Table, folded
from lifeframe.lives.checked import read_lives
from lifeframe.lives.columns import Layout
from lifeframe.records.result_tables import free_names
from lifeframe.spark.buckets import BucketResults, Shares
from lifeframe.spark.calls import Call
from lifeframe.spark.shares import SparkTable
from lifeframe.spark.surveys import NumberText

# `count` is last.
_ROLES = ("time", "failed", "entry", "last_ok", "age_known", "repair", "age_unit", "count")

col = pl.col


def _carried(table: Table, call: Call) -> list[str]:
    """The columns that the method reads beside those of life records."""
    terminated = [name for name in call.columns if folded(name) == "terminated"]
    named = call.named(table, "by", "modes", "samples", "compare", "covariates", "asset")
    return list(dict.fromkeys([*named, *terminated]))


def _role_names(carried: Sequence[str]) -> dict[str, str]:
    """The names of the columns of life records: their own, unless a carried column has it."""
    return dict(zip(_ROLES, free_names(_ROLES, map(str.strip, carried), "_"), strict=True))


def condense(call: Call, shares: Shares) -> tuple[pl.DataFrame, bool]:
    """A run of rows, checked and condensed, and whether its counts are whole."""
    share = call.text.clarified(shares["frame"])
    carried = {f"_carried{at}": name for at, name in enumerate(_carried(share, call))}
    lives = read_lives(share, call.life_columns, method=call.method.name, by=call.keys, extra=carried)
    if lives.has("last_ok") and call.method.condensed != "intervals":
        call.run(share)  # refuses them in its own words
    # Lives from a log are known by their having a column `ended_by`.
    mark = {"ended_by": pl.lit("")} if lives.from_log and "ended_by" not in map(folded, carried.values()) else {}
    standard = (lives.unit_of_row() if role == "age_unit" else lives.col(role) for role in _ROLES)
    rows = lives.frame.with_columns(**mark).select(*carried, *mark, *standard)
    if call.method.condensed == "exposure":
        rows = _time_on_test(rows)
    condensed = rows.group_by(rows.columns[:-1]).agg(col("count").sum())
    condensed.columns = [*carried.values(), *mark, *_role_names(list(carried.values())).values()]
    return condensed, lives.count_type.is_integer()


def _time_on_test(rows: pl.DataFrame) -> pl.DataFrame:
    """One unit has all the time of its kind, and the others none. A mean time would round the total."""
    kinds = rows.group_by(rows.drop("time", "entry", "count").columns)
    totals = kinds.agg(col("count").sum(), total=(col("count") * (col("time") - col("entry"))).sum())
    one = col("count").clip(upper_bound=1)
    holder = totals.with_columns(time=(col("total") / one).fill_nan(0.0), count=one)
    others = totals.with_columns(time=pl.lit(0.0), count=col("count") - one)
    return pl.concat([holder, others]).with_columns(entry=pl.lit(0.0)).select(rows.columns)


def merged(table: SparkTable, call: Call, condensed: BucketResults) -> tuple[SparkTable, Call]:
    """The condensed rows of every run, with their counts added up, and the call that reads them."""
    names = condensed.names
    rows = SparkTable(condensed.frame(table)).select(names)
    *alike, count = rows.columns
    reduced = SparkTable(rows.groupBy(*alike).sum(count).toDF(*names))
    arguments = call.arguments | _role_names(_carried(table, call))
    short = replace(call, arguments=arguments, columns=names, numbers=[], text=NumberText())
    return reduced, replace(short, layout=Layout.of(reduced, short.life_columns))
