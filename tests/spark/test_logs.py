"""`records()` and `audit()` on Spark, against the local result and the answers for the public logs."""

import datetime as dt

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import lifeframe as lf
from tests.records.fleets import LOG, fleet
from tests.records.support import day, exposure
from tests.records.test_mistyped import PUMPS
from tests.records.test_properties import as_call, random_case
from tests.records.test_public_logs import EXCAVATORS, excavators, water_mains  # noqa: F401
from tests.records.test_traps import rows
from tests.spark.support import ZONE, outcome, same_as_local, settings, to_polars, to_spark

pytestmark = pytest.mark.xdist_group("spark")

YEAR = {"asset": "asset", "date": "date", "failure": True, "start": "2024-01-01", "end": "2024-12-31"}
NINE = pl.DataFrame({"asset": range(9), "date": dt.date(2024, 2, 1)})


def test_the_excavators(on_spark, excavators):  # noqa: F811
    lives, warned = same_as_local(on_spark, excavators, "records", **EXCAVATORS)
    assert (lives.height, exposure(lives)) == (3052, 16_874)
    assert warned == ["coarse_dates", "silent_asset"]


def test_the_water_mains(spark, on_spark, water_mains):  # noqa: F811
    log, arguments = water_mains
    assert "[sparse_window]" in str(same_as_local(on_spark, log, "records", **arguments)[0])
    window = {"start": "1997-01-01", "end": "2023-01-01"}
    with settings(spark, bucketRows=7000):
        register = {"assets": to_spark(spark, arguments["assets"])}
        with pytest.warns(lf.LifeframeWarning, match="lost_failures"):
            lives = lf.life(to_spark(spark, log)).records(**arguments | register, **window)
        fits = to_polars(lf.life(lives).mle(by="MATERIAL"))
    local, _ = outcome(lambda: log.life.records(**arguments, **window))
    assert_frame_equal(fits, local.life.mle(by="MATERIAL"), rel_tol=1e-9)
    assert fits["n"].sum() + fits["skipped"].sum() == 17_852
    for material, expected in {"DI": (3.141049, 90.10158), "CI": (0.1478992, 3.070426e-5)}.items():
        assert fits.filter(MATERIAL=material).select("shape", "scale").row(0) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(("seed", "method"), [(0, "records"), (1, "records"), (2, "records"), (3, "audit")])
def test_random_logs_with_every_feature(on_spark, seed, method):
    log, arguments = as_call(*random_case(seed, "spells components meter passed"))
    assert same_as_local(on_spark, log, method, **arguments)[0].height > 20


@pytest.mark.parametrize("seed", range(2))
def test_who_was_there_is_judged_on_the_whole_log(on_spark, seed):
    log = fleet(seed, 30, 40, moving=0.5)[0].with_columns(lost=pl.lit("0:30"), spent=2.5)
    lives, _ = same_as_local(on_spark, log, "records", **LOG, presence="inferred", downtime="lost", cost="spent")
    assert lives["arrival_inferred"].any()


def test_mistyped_are_judged_on_the_whole_log(on_spark):
    names = pl.format("{}-{}", pl.when(pl.col("date") < day(900)).then(pl.lit("P")).otherwise(pl.lit("p")), "asset")
    log = pl.concat([PUMPS, rows([7], [-30_000])], how="vertical_relaxed").with_columns(asset=names)
    arguments = {"asset": "asset", "date": "date", "start": day(0), "end": day(1800)}
    _, warned = same_as_local(on_spark, log, "records", **arguments, failure={"type": ["CM", "EN"]})
    assert {"doubtful_assets", "extreme_age", "no_match"} <= set(warned)


def test_one_assets_reading_shows_the_decimal_point_of_all(on_spark):
    log = pl.concat([NINE.with_columns(km=pl.lit("1.250")), NINE.head(1).with_columns(km=pl.lit("2.5"))])
    assert same_as_local(on_spark, log, "records", **YEAR, meter="km")[0].height > 0


def test_a_local_register_keeps_its_assets_that_never_failed(spark):
    register = pl.DataFrame(
        {"asset": [f"{number:04}" for number in range(40)], "size": pl.Series(range(40), dtype=pl.UInt8)}
    )
    register = register.with_columns(model=pl.lit("A", pl.Categorical), fitted=pl.lit("31.12.2023"))
    options = YEAR | {"installed": "fitted", "original": True}
    with settings(spark, bucketRows=10):
        lives = lf.life(to_spark(spark, NINE)).records(**options, assets=register.to_pandas())
    expected = NINE.life.records(**options, assets=register).cast({"model": pl.String, "size": pl.Int16})
    assert_frame_equal(to_polars(lives), expected)
    assert expected.height == 49


def test_an_empty_local_register(spark):
    with pytest.warns(lf.LifeframeWarning, match="9 of 9 failures"):
        assert lf.life(to_spark(spark, NINE)).records(**YEAR, assets=NINE.select("asset").clear()).count() == 0


def test_one_cell_settles_the_date_format_and_the_time_of_day(on_spark):
    log = NINE.with_columns(date=pl.Series(["01/02/2024"] * 8 + ["13/02/2024"]), clock=pl.Series([1430] * 8 + [143000]))
    lives, _ = same_as_local(on_spark, log, "records", **YEAR | {"date": ["date", "clock"]})
    assert lives["stop"][0] == dt.datetime(2024, 2, 1, 0, 14, 30)


def test_dates_that_no_cell_settles_are_refused(on_spark):
    error, _ = same_as_local(on_spark, NINE.with_columns(date=pl.lit("01/02/2024")), "records", **YEAR)
    assert "can't be told" in str(error)


@pytest.mark.parametrize(("zone", "hours"), [(ZONE, 23), (None, 24)])
def test_zoned_timestamps_honour_daylight_saving_and_naive_ones_do_not(on_spark, zone, hours):
    log = NINE.with_columns(date=pl.lit(dt.datetime(2024, 3, 10, 12)).dt.replace_time_zone(zone))
    lives, _ = same_as_local(on_spark, log, "records", **YEAR | {"start": "2024-03-09 12:00"}, unit="hours")
    assert lives["time"][0] == hours


@pytest.mark.parametrize(
    "components",
    [
        "all",
        pl.DataFrame({"asset": [*range(9), 11], "part": ["seal"] * 9 + ["SEAL"]}),
        pl.DataFrame({"model": ["A", "A"], "part": ["seal", "shaft"]}),
    ],
    ids=["all", "by asset", "by model"],
)
def test_every_bucket_has_the_same_components(on_spark, components):
    log = NINE.with_columns(part=pl.Series(["seal"] * 7 + ["Seal", "shaft"]), model=pl.lit("A"))
    lives, _ = same_as_local(on_spark, log, "records", **YEAR, component="part", components=components, keep="model")
    assert lives["part"].str.to_lowercase().n_unique() == lives["part"].n_unique()


def test_bad_rows_of_the_log_and_of_the_register(on_spark):
    log = NINE.with_columns(pl.col("asset").replace([2, 7], None))
    assert same_as_local(on_spark, log, "records", **YEAR)[0].rows["row"].to_list() == [2, 7]
    register = pl.DataFrame({"asset": [*range(20), 4]})
    assert same_as_local(on_spark, NINE, "records", **YEAR, assets=register)[0].rows["row"].to_list() == [4, 20]


def test_an_audit_has_the_order_of_the_log_and_one_warning(on_spark):
    log = NINE.reverse().with_columns(work=pl.lit("CM"), row=pl.lit("a"))
    audit, warned = same_as_local(on_spark, log, "audit", **YEAR, renewal={"work": "PM"})
    assert (audit["row"].to_list(), warned) == (list(range(9)), ["no_match"])


def test_an_asset_over_the_limit_is_refused(on_spark):
    with settings(on_spark.session, maxGroupRows=8), pytest.raises(lf.DataError, match=r"9 rows.*a placeholder"):
        on_spark.call(NINE.with_columns(asset=0), "records", **YEAR)
