"""The estimators on Spark. The expected result, error or warning is the local one, which other tests prove."""

import datetime as dt
from decimal import Decimal

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import lifeframe as lf
from lifeframe.errors import BrokenRule
from lifeframe.spark import outcomes
from tests.spark.support import ZONE, outcome, same_as_local, settings, to_polars, to_spark
from tests.support import lives_of

pytestmark = pytest.mark.xdist_group("spark")


def fleet(rows=600, groups=12):
    """Simulated lives in whole days, with late entry, unknown ages, modes and a null group."""
    rng = np.random.default_rng(9)
    time = np.ceil(rng.weibull(1.5, rows) * 8)
    frame = pl.DataFrame(
        {
            "g": rng.integers(0, groups, rows),
            "time": time,
            "failed": rng.random(rows) < 0.7,
            "entry": np.floor(time * rng.random(rows) * (rng.random(rows) < 0.2)),
            "age_known": rng.random(rows) < 0.9,
            "cause": rng.choice(["leak", "wear"], rows),
        }
    )
    return frame.with_columns(pl.col("g").replace(0, None))


LIVES = fleet()
ONE_EACH = lives_of("5 7 4 10 3 9 6 8 2", g=range(9))


def test_the_tests_do_use_several_partitions_and_buckets(spark):
    frame = to_spark(spark, LIVES)
    assert frame.selectExpr("spark_partition_id()").distinct().count() == 3
    with settings(spark, bucketRows=200):
        assert "Sort" in lf.life(frame).mle(by="g")._jdf.queryExecution().logical().toString()


def test_keys_keep_their_spark_types(spark):
    keys = {
        "tiny": "CAST(id AS TINYINT)",
        "a.b `c`": "CAST(IF(id = 1, 'NaN', id / 10) AS FLOAT)",
        "money": "CAST(id AS DECIMAL(7, 2))",
        "day": "DATE'2024-01-01'",
        "instant": "TIMESTAMP'2024-11-03 01:30:00-05:00'",
        "wall": "TIMESTAMP_NTZ'2024-03-10 02:30:00'",
        "span": "INTERVAL 3 DAYS",
        "text": "'a' COLLATE UTF8_LCASE",
    }
    frame = spark.range(4).selectExpr(*keys.values(), "make_dt_interval(0, 36)", "true").toDF(*keys, "time", "failed")
    with settings(spark, bucketRows=2):
        result = lf.life(frame).ttt_bounds(by=list(keys))
    assert result.dtypes[: len(keys)] == frame.dtypes[: len(keys)]
    rows = result.collect()
    assert [row[:1] + row[2:8] for row in rows] == [row[:1] + row[2:8] for row in frame.collect()]
    assert (rows[1][1], rows[3]["money"], rows[3]["ttt"]) == (None, Decimal(3), 1.5)


def test_validate_keeps_the_order_and_nested_columns(spark):
    frame = spark.range(0, 9, 1, 3).selectExpr(
        "9 - id AS time", "id % 2 AS g", "map('k', id) AS tags", "array(named_struct('a', 'b')) AS notes"
    )
    frame = frame.selectExpr("*", "IF(g = 0, 'renew', 'minimal') AS repair")
    with settings(spark, bucketRows=3):
        checked = lf.life(frame).validate(failed=True, by="g")
    assert checked.dtypes[:3] == frame.dtypes[1:4]
    assert checked.select(frame.columns).collect() == frame.collect()


@pytest.mark.parametrize(
    "frame",
    [
        pytest.param(ONE_EACH.drop("failed").with_columns(time=pl.Series([*"12345678", "9*"])), id="one mark"),
        pytest.param(ONE_EACH.with_columns(time=pl.Series([*["1.234"] * 8, "12.5"])), id="one clear decimal"),
        pytest.param(ONE_EACH.with_columns(time=pl.lit("1.234")), id="no clear decimal"),
        pytest.param(ONE_EACH.with_columns(count=pl.Series([*[1.0] * 8, 0.5])), id="one fractional count"),
    ],
)
def test_one_cell_decides_for_the_whole_column(on_spark, frame):
    same_as_local(on_spark, frame, "ttt_bounds", by="g")


def test_no_match_is_judged_on_all_rows(on_spark):
    frame = ONE_EACH.drop("failed").with_columns(work=pl.Series([*["PM"] * 8, "CM"]))
    assert same_as_local(on_spark, frame, "ttt_bounds", by="g", failed={"work": "CM"})[1] == []
    (message,) = outcome(lambda: on_spark.call(frame, "ttt_bounds", by="g", failed={"work": "EM"}))[1]
    assert message.startswith("[no_match] failed= selects no row. Column 'work' holds ")
    assert "'CM'" in message
    assert "'PM'" in message


def test_mode_in_by_is_judged_on_all_rows(on_spark):
    frame = LIVES.select("time", "failed", part=pl.when("failed").then(pl.col("g").fill_null(0)))
    assert same_as_local(on_spark, frame, "mle", by="part")[1] == ["mode_in_by"]
    # One suspension has a part, in whichever bucket.
    frame = pl.concat([frame, lives_of("3*", part=[5])])
    assert same_as_local(on_spark, frame, "mle", by="part")[1] == []


def test_warnings_come_once_with_their_totals(on_spark):
    assert same_as_local(on_spark, ONE_EACH.with_columns(time=0.0), "mle", by="g")[1] == ["zero_time"]
    early = pl.concat([ONE_EACH.with_columns(entry=0.0), ONE_EACH.with_columns(entry=20.0, time=30.0)])
    assert same_as_local(on_spark, early, "kaplan_meier", by="g")[1] == ["curve_ends_early"]
    totals = r"^\[curve_ends_early\] .* in 9 groups \(the first is g = 0\)"
    with pytest.warns(lf.LifeframeWarning, match=totals) as caught:
        on_spark.call(early, "kaplan_meier", by="g")
    ours = [warning for warning in caught if warning.category is lf.LifeframeWarning]
    assert [warning.filename.endswith("support.py") for warning in ours] == [True]


def test_counts_in_warnings_are_of_all_buckets(on_spark):
    lives = ONE_EACH.with_columns(failed=False, life=2)
    with pytest.warns(lf.LifeframeWarning, match=r"^\[missing_lives\] .* for 9 items\."):
        on_spark.call(lives, "trend", asset="g", by="g")
    with pytest.warns(lf.LifeframeWarning, match=r"^\[no_fit\] No fit applies to 9 running items"):
        on_spark.call(lives, "forecast", pl.DataFrame({"g": [-1], "rate": [1.0]}), by="g", horizon=1)


def test_bad_rows_are_counted_and_numbered_over_all_buckets(on_spark):
    frame = LIVES.with_columns(time=pl.when(pl.int_range(600) % 7 == 3).then(-1.0).otherwise("time"))
    error, _ = same_as_local(on_spark, frame, "mle", by="g")
    assert error.rows["row"].to_list() == list(range(3, 600, 7))


def test_only_so_many_bad_rows_reach_the_driver():
    rows = pl.DataFrame({"row": range(6), "time": -1})
    fault = BrokenRule("Ages must be positive", rows, "Fix them.", 2000)
    with pytest.raises(lf.DataError, match=r"(?s)but 4,000 rows break.*and 3,995 more; \.rows has 12\nFix them\.$"):
        outcomes.raise_faults([outcomes.Outcome(fault=fault)] * 2)


def test_bad_options_and_columns_raise_before_any_row_is_read(spark):
    unreadable = spark.range(3).selectExpr("id + CAST(raise_error('read') AS INT) AS time", "id AS cost")
    life = lf.life(unreadable)
    with pytest.raises(lf.OptionError, match="Did you mean 'weibull'"):
        life.mle(dist="weibul", failed=True)
    with pytest.raises(lf.DataError, match="need a column 'failed'"):
        life.kaplan_meier()
    with pytest.raises(lf.DataError, match="date='day' is not a column"):
        life.records(asset="cost", date="day", failure=True)
    with pytest.raises(lf.OptionError, match="failed= depends on other rows"):
        life.mle(failed=pl.col("cost") > pl.col("cost").mean())
    with settings(spark, bucketRows="many"), pytest.raises(lf.OptionError, match="bucketRows must be a whole number"):
        lf.life(to_spark(spark, LIVES)).mle()


def test_a_common_shape_is_fitted_in_one_place(on_spark):
    result, _ = same_as_local(on_spark, LIVES, "mle", by="g", shape="common")
    assert result["shape"].n_unique() == 1


@pytest.mark.parametrize(
    ("method", "options", "most"),
    [
        ("ttt_bounds", {"modes": "cause"}, 50),
        ("ttt_bounds", {"count": "share", "by": "age_known"}, 50),
        ("ttt_bounds", {"asset": "unit", "modes": "cause"}, 250),
        ("logrank", {"asset": "unit", "compare": "cause"}, 599),
        ("kaplan_meier", {}, 250),
        ("mle", {"failed": {"cause": "wear"}}, 250),
    ],
)
def test_a_group_over_the_limit_is_reduced_first(on_spark, method, options, most):
    with settings(on_spark.session, maxGroupRows=most):
        same_as_local(on_spark, LIVES.with_columns(share=0.5, unit=pl.col("g").fill_null(0) % 6), method, **options)


def test_a_reduced_group_is_still_checked(on_spark):
    found_late = LIVES.with_columns(last_ok=pl.when(pl.int_range(600) > 590).then("entry"))
    assert "needs the exact age" in str(same_as_local(on_spark, found_late, "kaplan_meier")[0])
    mixed = LIVES.with_columns(repair=pl.Series(["renew"] * 200 + ["minimal"] * 400))
    with pytest.raises(lf.DataError, match=r"'repair' must have one value within a group, but these values"):
        on_spark.call(mixed, "ttt_bounds")


def test_what_must_be_in_one_place_is_refused_past_the_limit(on_spark):
    with settings(on_spark.session, maxGroupRows=100):
        with pytest.raises(lf.DataError, match=r"all groups, for shape='common', in one task.* the limit is 100\."):
            on_spark.call(LIVES, "mle", by="g", shape="common")
        with pytest.raises(lf.DataError, match=r"mcf\(\) needs each group .* that is 600 rows.*maxGroupRows"):
            on_spark.call(LIVES, "mcf", asset="g")


def test_fits_go_on_to_decisions_without_leaving_spark(spark):
    lives = LIVES.drop("age_known")
    with settings(spark, bucketRows=200):
        life = lf.life(to_spark(spark, lives))
        fits = life.mle(by="g")
        results = [lf.life(fits).predict(at=[1, 5]), life.forecast(fits, by="g", horizon=3)]
    local = lives.life.mle(by="g")
    for result, expected in zip(
        results, [local.life.predict(at=[1, 5]), lives.life.forecast(local, by="g", horizon=3)], strict=True
    ):
        assert_frame_equal(to_polars(result), expected)


def test_from_dates_settles_the_format_and_the_warning(on_spark):
    parts = pl.DataFrame(
        {
            "fitted": ["01/02/2024"] * 8 + ["13/02/2024"],
            "removed": ["03/04/2024"] * 4 + [None, "03/04/2024", "03/04/2024", None, "03/04/2024"],
            "why": "worn",
        }
    )
    options = {"installed": "fitted", "removed": "removed", "failure": {"why": "worn"}, "end": "today"}
    result, warned = same_as_local(on_spark, parts, "from_dates", **options)
    assert (result["time"][0], warned) == (62, ["lost_failures"])  # 1 February to 3 April


def test_timestamps_are_in_the_zone_of_the_session(on_spark):
    fitted = pl.Series([dt.datetime(2024, 3, 9, 12)]).dt.replace_time_zone(ZONE)
    parts = pl.DataFrame({"fitted": fitted, "removed": fitted.clear(1)})
    options = {"installed": "fitted", "removed": "removed", "failure": True, "end": "2024-03-10 12:00", "unit": "hours"}
    assert same_as_local(on_spark, parts, "from_dates", **options)[0]["time"].item() == 23


def test_condensed_lives_keep_their_unit_their_closing_rows_and_their_warnings(on_spark):
    lives = lives_of("0 0* 4 7 9* 5", entry=0.0, life=1, age_unit="hours", ended_by="end")
    assert same_as_local(on_spark, lives, "kaplan_meier")[0]["reliability"][0] == 4 / 5
    fit, codes = same_as_local(on_spark, lives.slice(2).with_columns(failed=pl.lit("f")), "mle")
    assert (fit["age_unit"].item(), codes) == ("hours", ["doubtful_failed"])
