"""The same methods on Spark frames. Spark moves whole groups or assets into buckets, and the local code runs on each.

Nothing here imports pyspark until it is handed a Spark frame.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from lifeframe.spark import estimators, logs, parts_lists
from lifeframe.spark.shares import SparkTable
from lifeframe.spark.surveys import require_row_by_row

if TYPE_CHECKING:
    from pyspark.sql import DataFrame


def run(frame: Any, declared: Any, arguments: Mapping[str, Any]) -> DataFrame:
    """Run a local method on a Spark frame. The work is done now, so that errors and warnings come from this call."""
    table, method = SparkTable(frame), declared.function
    require_row_by_row(table, arguments)
    if method.__name__ in ("records", "audit"):
        return logs.run(table, dict(arguments), audit=method.__name__ == "audit")
    if method.__name__ == "from_dates":
        return parts_lists.run(table, dict(arguments))
    return estimators.run(table, method, dict(arguments))
