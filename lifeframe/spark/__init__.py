"""The same methods on Spark frames. Spark moves whole groups or assets into buckets, and the local code runs on each.

Nothing here imports pyspark until it is handed a Spark frame.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from lifeframe.accessor.declaration import Method
from lifeframe.spark import estimators, labels, logs, parts_lists
from lifeframe.spark.shares import SparkTable
from lifeframe.spark.surveys import require_row_by_row

if TYPE_CHECKING:
    from pyspark.sql import DataFrame


def run(frame: Any, method: Method, arguments: dict[str, Any]) -> DataFrame:
    """Run a method on a Spark frame. The work is done now, so that errors and warnings come from this call."""
    table = SparkTable(frame)
    require_row_by_row(table, {name: arguments.get(name) for name in method.marked("selector")})
    if method.gives == "log":
        return labels.run(table, arguments)
    if method.takes == "log":
        return logs.run(table, arguments, audit=method.gives != "lives")
    if method.takes == "parts":
        return parts_lists.run(table, arguments)
    return estimators.run(table, method, arguments)
