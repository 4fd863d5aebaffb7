"""`from_dates()`: each row gives one life, so the rows stay where they are."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

import polars as pl

from lifeframe.reading.dates.formats import checked_pattern
from lifeframe.records.from_dates import date_columns, decided_arguments, from_dates
from lifeframe.spark.buckets import BucketInput, Buckets, Shares
from lifeframe.spark.shares import Share, SparkTable
from lifeframe.spark.surveys import date_cells, joined_cells

if TYPE_CHECKING:
    from pyspark.sql import DataFrame


def run(table: SparkTable, arguments: dict[str, Any]) -> DataFrame:
    from_dates(table, **arguments)
    names = date_columns(table, arguments["installed"], arguments["removed"], arguments["end"])
    survey = partial(_survey, names, checked_pattern(arguments["date_format"]))
    buckets = Buckets({"frame": BucketInput(table, table.names, survey=survey)}, None)
    cells = joined_cells(table.read(names), buckets.surveys("frame"))
    decided = decided_arguments([cells[name] for name in names], arguments["end"], arguments["date_format"])
    results = buckets.apply(partial(_lives, arguments | decided))
    results.warn()
    return results.frame(table)


def _survey(names: list[str], pattern: str | None, share: Share) -> dict[str, pl.Series]:
    return {name: date_cells(share.column(name), pattern) for name in names}


def _lives(arguments: dict[str, Any], shares: Shares) -> tuple[pl.DataFrame, None]:
    return from_dates(shares["frame"], **arguments), None
