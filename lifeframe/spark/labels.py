"""`label()`: the rows stay where they are. The known ones go to the driver, which learns from them for every task."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

import polars as pl

from lifeframe.labels import Labelling
from lifeframe.labels.learning import Learner
from lifeframe.spark.buckets import BucketInput, Buckets, Shares
from lifeframe.spark.shares import Share, SparkTable

if TYPE_CHECKING:
    from pyspark.sql import DataFrame


def run(table: SparkTable, arguments: dict[str, Any]) -> DataFrame:
    call = Labelling.of(table, **arguments)
    none = call.examples(table.read())
    buckets = Buckets({"frame": BucketInput(table, table.names, survey=partial(_examples, call))}, None)
    results = buckets.apply(partial(_labelled, call, call.learner([none, *buckets.surveys("frame")])))
    results.warn()
    return results.frame(table)


def _examples(call: Labelling, share: Share) -> pl.DataFrame:
    return call.examples(share.read())


def _labelled(call: Labelling, learner: Learner | None, shares: Shares) -> tuple[pl.DataFrame, None]:
    return call.labelled(shares["frame"].read(), learner), None
