"""`from_dates()`: each row gives one life, so the rows stay where they are."""

from __future__ import annotations

import re
from functools import partial
from typing import TYPE_CHECKING, Any

import polars as pl

from lifeframe.errors import counted, warn
from lifeframe.reading.dates.formats import checked_pattern
from lifeframe.records.from_dates import date_columns, from_dates, settled_arguments
from lifeframe.selectors import Selection
from lifeframe.spark.buckets import Buckets, Shares, Source
from lifeframe.spark.notices import Signs, unmatched_values, warn_of_signs
from lifeframe.spark.shares import Share, SparkTable
from lifeframe.spark.surveys import date_cells, joined_cells

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

_UNDATED = re.compile(r"selects (\S+) rows? (.*) \(the first is row (\d+)\)")


def run(table: SparkTable, arguments: dict[str, Any]) -> DataFrame:
    from_dates(table, **arguments)
    selection = Selection.of(table, arguments["failure"], "failure")
    names = date_columns(table, arguments["installed"], arguments["removed"], arguments["end"])
    survey = partial(_survey, names, checked_pattern(arguments["date_format"]))
    buckets = Buckets({"frame": Source(table, table.names, survey=survey)}, None)
    cells = joined_cells(table.read(names), buckets.surveys("frame"))
    settled = settled_arguments([cells[name] for name in names], arguments["end"], arguments["date_format"])
    results = buckets.apply(partial(_lives, arguments | settled, selection))
    warn_of_signs([signs for signs, _ in results.findings], selection)
    undated = [(o.finding[1], o.warned["lost_failures"]) for o in results.outcomes if "lost_failures" in o.warned]
    if undated:
        rows = sum(int(_UNDATED.findall(message)[0][0].replace(",", "")) for _, message in undated)
        first, message = undated[0]

        def whole(found: re.Match[str]) -> str:
            return f"selects {counted(rows, 'row')} {found[2]} (the first is row {first + int(found[3])})"

        warn("lost_failures", _UNDATED.sub(whole, message))
    return results.frame(table)


def _survey(names: list[str], pattern: str | None, share: Share) -> dict[str, pl.Series]:
    return {name: date_cells(share.column(name), pattern) for name in names}


def _lives(arguments: dict[str, Any], selection: Selection, shares: Shares) -> tuple[pl.DataFrame, tuple[Signs, Any]]:
    share = shares["frame"]
    return from_dates(share, **arguments), (Signs(unmatched_values(share, selection)), share.numbers.first())
