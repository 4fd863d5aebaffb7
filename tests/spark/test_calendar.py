"""The calendar methods on Spark. The expected result, error or warning is the local one, which other tests prove."""

import polars as pl
import pytest

from tests.calendar.support import random_log, records, simulated_plant
from tests.spark.support import ZONE, SparkKind, same_as_local

pytestmark = pytest.mark.xdist_group("spark")


@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("between", {"since": "2020-02-10", "until": "2020-03-20"}),
        ("between", {"last": "70d"}),
        ("between", {"since": "2030-01-01"}),
        ("periods", {"every": "week", "by": "g"}),
        ("diagnose", {"asset": "asset", "by": "g"}),
        ("bad_actors", {"asset": "asset", "by": "g"}),
        ("changes", {"by": "g"}),
        ("changes", {"by": "g", "date": "2020-03-01"}),
        ("forecast", {"by": "g", "horizon": "20d"}),
        ("forecast", {"by": "g", "horizon": "20d", "asset": "asset", "per_item": True}),
        ("backtest", {"by": "g", "horizon": "20d", "cuts": 2}),
        ("backtest", {"by": "g", "horizon": "20d", "cuts": "2020-03-15", "method": "exponential"}),
    ],
    ids=str,
)
def test_same_as_local(spark, method, options):
    log, arguments = random_log(1, "minimal gap zone")
    lives = records(log, **arguments).with_columns(pl.selectors.datetime().dt.convert_time_zone(ZONE))
    same_as_local(SparkKind(spark), lives, method, **options)


@pytest.mark.parametrize("key", [pl.col("stop").dt.year(), pl.col("stop").dt.year() > 2024], ids=["small", "condensed"])
def test_a_key_from_dates_is_seen_across_buckets(spark, key):
    lives = simulated_plant().with_columns(key=key)
    assert same_as_local(SparkKind(spark), lives, "ttt_bounds", by="key")[1] == ["date_in_by"]
