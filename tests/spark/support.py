"""Spark for the tests: a small local session, and the `Kind` that runs a call on it."""

import importlib.util
import math
import os
import shutil
import socket
import sys
import warnings
from contextlib import contextmanager

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import lifeframe as lf
from tests.support import Kind

ZONE = "America/New_York"
PARTITIONS = 3

SETTINGS = {
    "spark.driver.bindAddress": "127.0.0.1",
    "spark.driver.host": "127.0.0.1",
    "spark.driver.memory": "768m",
    # The optimising compiler would take longer than these small jobs do.
    "spark.driver.extraJavaOptions": "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC -XX:ReservedCodeCacheSize=256m",
    "spark.ui.enabled": "false",
    "spark.ui.showConsoleProgress": "false",
    "spark.log.level": "ERROR",
    "spark.sql.session.timeZone": ZONE,
    "spark.sql.shuffle.partitions": str(PARTITIONS),
    "spark.default.parallelism": str(PARTITIONS),
    # The same JVM serves Spark Connect, on the port in `spark.connect.grpc.binding.port`.
    "spark.plugins": "org.apache.spark.sql.connect.SparkConnectPlugin",
    "spark.connect.grpc.binding.address": "127.0.0.1",
    # Each batch is then a partition of its own, and a frame has several.
    "spark.sql.execution.arrow.localRelationThreshold": "0",
}


def require_spark():
    """Skip, saying why, where Spark can't run. CI must run it, unless it says otherwise."""
    if os.environ.get("LIFEFRAME_TEST_SPARK") == "0":
        pytest.skip("Spark is turned off by LIFEFRAME_TEST_SPARK=0")
    home = os.environ.get("JAVA_HOME")
    if importlib.util.find_spec("pyspark") is None:
        reason = "Spark needs pyspark: install lifeframe[spark]"
    elif not shutil.which("java", path=os.path.join(home, "bin") if home else None):
        reason = "Spark needs Java 17 or later, and there is no `java`"
    else:
        return
    (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(reason)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextmanager
def local_session(folder):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SPARK_LOCAL_IP", "127.0.0.1")
        patch.setenv("PYSPARK_PYTHON", sys.executable)
        with warnings.catch_warnings(action="ignore"):
            from pyspark.sql import SparkSession

            own = {
                "spark.local.dir": str(folder),
                "spark.sql.warehouse.dir": str(folder / "warehouse"),
                "spark.connect.grpc.binding.port": str(free_port()),
            }
            session = SparkSession.builder.master("local[2]").config(map=SETTINGS | own).getOrCreate()
    try:
        yield session
    finally:
        session.stop()


@contextmanager
def settings(session, **values):
    """Set `spark.lifeframe.*` for a while."""
    for name, value in values.items():
        session.conf.set(f"spark.lifeframe.{name}", str(value))
    try:
        yield
    finally:
        for name in values:
            session.conf.unset(f"spark.lifeframe.{name}")


def to_spark(session, frame):
    """The frame in several partitions, in its order."""
    from lifeframe.spark.types import spark_schema, to_arrow

    session.conf.set("spark.sql.execution.arrow.maxRecordsPerBatch", max(math.ceil(frame.height / PARTITIONS), 1))
    try:
        return session.createDataFrame(to_arrow(frame).combine_chunks(), spark_schema(frame))
    finally:
        session.conf.unset("spark.sql.execution.arrow.maxRecordsPerBatch")


def to_polars(frame):
    return pl.DataFrame(frame.toArrow())


class SparkKind(Kind):
    """However few the rows, they are spread over several partitions and several buckets."""

    def __init__(self, session):
        from pyspark.sql import DataFrame

        super().__init__("spark", lambda frame: to_spark(session, frame), DataFrame, to_polars)
        self.session = session

    def call(self, frame, method, /, *args, **options):
        with settings(self.session, bucketRows=max(math.ceil(frame.height / PARTITIONS), 1)):
            return super().call(frame, method, *args, **options)


def outcome(call):
    """What a call gives or raises, and its warnings in order."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", lf.LifeframeWarning)
        try:
            result = call()
        except lf.LifeframeError as error:
            result = error
    return result, [str(found.message) for found in caught if found.category is lf.LifeframeWarning]


def same_as_local(on_spark, frame, method, /, **options):
    """Check that Spark gives the local rows, types, error and warnings. Returns the result and the warnings' codes."""
    expected, expected_warnings = outcome(lambda: getattr(frame.life, method)(**options))
    result, warned = outcome(lambda: on_spark.call(frame, method, **options))
    if isinstance(expected, Exception):
        assert (type(result), str(result)) == (type(expected), str(expected))
        if isinstance(expected, lf.DataError):
            assert_frame_equal(result.rows, expected.rows)
        return result, []
    assert isinstance(result, pl.DataFrame), result
    instants = pl.selectors.datetime(time_zone="*").dt.convert_time_zone("UTC")
    assert_frame_equal(result.with_columns(instants), expected.with_columns(instants), rel_tol=1e-9, abs_tol=1e-12)
    assert warned == expected_warnings
    return result, [message[1:].partition("]")[0] for message in warned]
