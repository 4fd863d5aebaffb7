"""A group too large for one task, as fewer life records that give the same estimate.

Identical lives are one row with a `count`. A constant rate needs less still: only the number of units, and the sum of
their time at risk. The rows are condensed where they lie, and Spark adds up the counts.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from lifeframe.errors import DataError
from lifeframe.frames import Table, folded
from lifeframe.lives.checked import read_lives
from lifeframe.records.result_tables import free_names
from lifeframe.spark.buckets import Results, Shares
from lifeframe.spark.calls import Call
from lifeframe.spark.notices import Signs
from lifeframe.spark.shares import SparkTable
from lifeframe.spark.surveys import NumberText

_RATES = ("ttt_bounds", "pool", "shrink")
_CURVES = ("kaplan_meier", "nelson_aalen", "summary", "ttt_curve", "logrank")
_WITH_INTERVALS = ("mle", "loglik", "turnbull")
# `count` is last.
_ROLES = ("time", "failed", "entry", "last_ok", "age_known", "repair", "count")

col = pl.col


def applies(call: Call) -> bool:
    return call.layout is not None and call.name in (*_RATES, *_CURVES, *_WITH_INTERVALS)


def _carried(table: Table, call: Call) -> list[str]:
    """The columns that the method reads beside those of life records."""
    terminated = [name for name in call.columns if folded(name) == "terminated"]
    return list(dict.fromkeys([*call.named(table, "by", "modes", "samples", "compare"), *terminated]))


def _role_names(carried: Sequence[str]) -> dict[str, str]:
    """The names of the columns of life records: their own, unless a carried column has it."""
    return dict(zip(_ROLES, free_names(_ROLES, map(str.strip, carried), "_"), strict=True))


def condense(call: Call, shares: Shares) -> tuple[pl.DataFrame, tuple[Signs, bool]]:
    """A run of rows, checked and condensed; its signs; and whether its counts are whole."""
    share, call = call.on(shares["frame"])
    carried = {f"_carried{at}": name for at, name in enumerate(_carried(share, call))}
    lives = read_lives(share, call.life_columns, method=call.name, by=call.keys, extra=carried)
    if lives.has("last_ok") and call.name not in _WITH_INTERVALS:
        call.method(share, **call.arguments)  # refuses them in its own words
    rows = lives.frame.select(*carried, *(lives.col(role) for role in _ROLES))
    if call.name in _RATES:
        rows = _time_on_test(rows)
    condensed = rows.group_by(rows.columns[:-1]).agg(col("count").sum())
    condensed.columns = [*carried.values(), *_role_names(list(carried.values())).values()]
    return condensed, (call.signs(share), lives.whole_counts)


def _time_on_test(rows: pl.DataFrame) -> pl.DataFrame:
    """One unit has all the time of its kind, and the others none. A mean time would round the total."""
    kinds = rows.group_by(rows.drop("time", "entry", "count").columns)
    totals = kinds.agg(col("count").sum(), total=(col("count") * (col("time") - col("entry"))).sum())
    one = col("count").clip(upper_bound=1)
    holder = totals.with_columns(time=(col("total") / one).fill_nan(0.0), count=one)
    others = totals.with_columns(time=pl.lit(0.0), count=col("count") - one)
    return pl.concat([holder, others]).with_columns(entry=pl.lit(0.0)).select(rows.columns)


def merged(table: SparkTable, call: Call, condensed: Results) -> tuple[SparkTable, Call]:
    """The condensed rows of every run, with their counts added up, and the call that reads them."""
    names = condensed.names
    rows = SparkTable(condensed.frame(table)).select(names)
    *alike, count = rows.columns
    reduced = SparkTable(rows.groupBy(*alike).sum(count).toDF(*names))
    arguments = call.arguments | _role_names(_carried(table, call))
    return reduced, replace(call, arguments=arguments, columns=names, numbers=[], text=NumberText())


def without_row_numbers(error: DataError) -> DataError:
    """The error about condensed rows, whose numbers and count would mean nothing to the caller."""
    message = re.sub(r", but [\d,]+ rows? breaks? this rule:", ", but these values break this rule:", str(error))
    lines = re.sub(r"(?m)^  row \d+: ", "  ", message).splitlines()
    return DataError("\n".join(dict.fromkeys(line for line in lines if not line.endswith("the error's .rows"))))
