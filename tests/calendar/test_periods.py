"""`periods()`: worked answers, plain loops, and the sums that other methods give."""

import datetime as dt
import io
import tarfile
from collections import Counter
from zoneinfo import ZoneInfo

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import lifeframe as lf
from tests.calendar.support import (
    FEATURES,
    NEWER,
    ZONE,
    random_log,
    random_window,
    records,
    simulated_plant,
    small_plant,
)
from tests.records.support import call, exposure, story
from tests.support import ROOT

SUMS = ["ttt", "failures", "renewals", "repairs", "downtime", "planned_downtime", "failure_cost", "planned_cost"]


def test_the_small_plants_quarters(kind):
    result = kind.call(small_plant(), "periods", "quarter")
    assert result["period"].cast(pl.Date).to_list() == [dt.date(2024, month, 1) for month in (1, 4, 7, 10)]
    assert result.select("ttt", "failures", "renewals", "downtime").to_dict(as_series=False) == {
        "ttt": [210, 288, 366, 281],
        "failures": [2, 2, 1, 0],
        "renewals": [0, 1, 0, 0],
        "downtime": [3, 2, 2, 0],
    }
    assert result["mtbf"].to_list() == [105, 144, 366, None]
    assert result["mttr"].to_list() == [1.5, 1, 2, None]
    assert result["availability"].to_list() == pytest.approx([210 / 213, 288 / 290, 366 / 368, 1])
    assert result["status"].to_list() == ["ok", "ok", "ok", "no_failures"]


def test_the_simulated_plants_years():
    """The figures are from a separate reading of the rules, in the shared cases."""
    years = dict(simulated_plant().life.periods("year").select(pl.col("period").dt.year(), "mtbf").rows())
    assert [years[2019], years[2022], years[2024]] == pytest.approx([916.33, 1165.74, 862.84], abs=0.005)
    by_stop, warned = call(simulated_plant().with_columns(year=pl.col("stop").dt.year()), "ttt_bounds", by="year")
    assert by_stop.filter(pl.col("year").is_in([2022, 2025]))["mttf"].round().to_list() == [618, 3250]
    assert "periods()" in warned["date_in_by"]


def by_loops(lives):
    """Each group's sums for each day."""
    sums, zone = Counter(), lives["stop"].dtype.time_zone
    ticks = 3600 if lives["age_unit"][0] == "hours" else 86_400

    def share(key, name, begin, end, amount):
        date = begin.date()
        while amount:
            edges = (
                dt.datetime.combine(date + dt.timedelta(days=n), dt.time(), zone and ZoneInfo(zone)) for n in (0, 1)
            )
            low, high = map(seconds, edges)
            if low >= end:
                break
            sums[key, date, name] += amount * (min(high, end) - max(low, seconds(begin))) / (end - seconds(begin))
            date += dt.timedelta(days=1)

    def seconds(instant):
        return (instant if zone else instant.replace(tzinfo=dt.UTC)).timestamp()

    for life in lives.iter_rows(named=True):
        key, stop, failed, down = life["g"], life["stop"], life["failed"], life.get("downtime")
        share(key, "ttt", life["observed_from"], seconds(stop), life["time"] - life["entry"])
        share(key, "downtime" if failed else "planned_downtime", stop, seconds(stop) + (down or 0) * ticks, down)
        sums[key, stop.date(), "failures"] += failed
        sums[key, stop.date(), "renewals"] += life["ended_by"] == "renewal"
        sums[key, stop.date(), "repairs"] += failed and down is not None
        sums[key, stop.date(), "failure_cost" if failed else "planned_cost"] += life["event_cost"] or 0
    return {key: value for key, value in sums.items() if value > 1e-9}


@pytest.mark.parametrize("features", FEATURES)
@pytest.mark.parametrize("seed", range(3))
def test_days_agree_with_plain_loops_and_add_up_to_longer_periods(seed, features):
    log, arguments = random_log(seed, features, midnights=bool(seed))
    lives = records(log, **arguments)
    days = lives.life.periods("day", by="g")
    found = {(row["g"], row["period"], name): row[name] for row in days.to_dicts() for name in SUMS if row[name]}
    assert found == pytest.approx(by_loops(lives), rel=1e-9)
    for every, step in {"week": "1w", "month": "1mo", "quarter": "1q", "year": "1y"}.items():
        summed = days.group_by("g", pl.col("period").dt.truncate(step), maintain_order=True).agg(pl.sum(*SUMS))
        longer = lives.life.periods(every, by="g").select(summed.columns)
        assert_frame_equal(longer.with_columns(pl.col(SUMS).fill_null(0)), summed, rel_tol=1e-9)


@pytest.mark.parametrize("old", [False, True])
@pytest.mark.parametrize("features", FEATURES)
@pytest.mark.parametrize("seed", range(4))
def test_adds_up_to_ttt_bounds_and_to_between(seed, features, old):
    log, arguments = random_log(seed, features, midnights=True)
    lives, window = records(log, **arguments), random_window(seed)
    lives = lives.drop(NEWER, strict=False) if old else lives
    days = lives.life.periods("day", by="g")
    for part, rows in ((lives, days), (lives.life.between(*window), days.filter(pl.col("period").is_between(*window)))):
        sums = rows.group_by("g", maintain_order=True).agg(pl.sum("failures", "ttt"))
        assert_frame_equal(sums, part.life.ttt_bounds(by="g").select(sums.columns), rel_tol=1e-9)


@pytest.mark.parametrize("features", [name for name in FEATURES if "meter" not in name])
def test_lives_without_the_newer_columns_give_the_same(features):
    log, arguments = random_log(5, features)
    lives = records(log, **arguments | {"cost": None})
    assert_frame_equal(lives.drop(NEWER, strict=False).life.periods("week"), lives.life.periods("week"))


@pytest.mark.parametrize("name", ["parquet/lives.parquet", "csv/lives.csv"])
def test_lives_that_the_first_release_stored(name):
    here = ROOT / "tests/compatibility"
    with tarfile.open(here / "stored.tar.xz") as archive:
        stored = (pl.read_csv if name.endswith("csv") else pl.read_parquet)(
            io.BytesIO(archive.extractfile(name).read())
        )
    today = records(
        lf.read(here / "work_orders.csv"),
        asset="ASSETNUM",
        date="REPORTDATE",
        restored="ACTFINISH",
        failure=pl.col("WORKTYPE").str.contains("(?i)^\\s*(CM\\s*$|EM)"),
        renewal={"JPNUM": "OVERHAUL"},
        ignore={"STATUS": "CAN"},
        assets=lf.read(here / "assets.csv"),
        installed="INSTALLDATE",
        start="2021-01-01",
        end="2025-12-31",
    )
    assert_frame_equal(stored.life.periods(by="model"), today.life.periods(by="model"))
    fits = (lives.life.between("2023-01-01", "2024-12-31").life.ttt_bounds(by="model") for lives in (stored, today))
    assert_frame_equal(*(fit.drop("n") for fit in fits))


def test_one_period_is_ttt_bounds_and_availability():
    lives = small_plant().with_columns(downtime=pl.when(pl.col("row") != 7).then("downtime"))
    options = {"by": "model", "confidence": 0.9, "one_sided": True}
    rates, uptime = lives.life.ttt_bounds(**options), lives.life.availability(**options)
    year = lives.life.periods("year", **options)
    assert year.select("^mtbf.*$").rows() == rates.select("^mttf.*$").rows()
    assert_frame_equal(year.select("mttr", "availability"), uptime.select("mttr", "availability"))


def test_a_count_is_so_many_rows():
    lives = small_plant()
    counted = lives.with_columns(
        count=pl.when(pl.col("asset") == "P-1").then(2).when(pl.col("asset") != "P-4").then(1).otherwise(0)
    )
    repeated = pl.concat([lives.filter(pl.col("asset") != "P-4"), lives.filter(asset="P-1")])
    assert_frame_equal(counted.life.periods(by="asset"), repeated.life.periods(by="asset"))


def test_a_month_with_a_clock_change_has_743_hours():
    log = pl.DataFrame({"date": pl.Series([dt.datetime(2020, 2, 1)]).dt.replace_time_zone(ZONE)})
    lives = records(log, date="date", failure=True, end="2020-05-01", unit="hours")
    assert lives.life.periods()["ttt"].to_list() == [29 * 24, 743, 30 * 24]


def test_a_repair_that_outlasts_the_log_has_downtime_but_no_availability():
    log, arguments = story("I0 F21-70")
    result = records(log, **arguments, end="2020-01-31").life.periods()
    assert result.select("ttt", "downtime", "availability", "status").rows() == [
        (21, 10, 21 / 31, "ok"),
        (0, 29, None, "no_data"),
        (0, 10, None, "no_data"),
    ]


def test_a_spell_out_of_service_has_empty_rows():
    log, arguments = story("I0 X31 I91 O121")
    assert records(log, **arguments).life.periods()["ttt"].to_list() == [31, 0, 0, 30]


@pytest.mark.parametrize(
    ("usage", "unit", "availability"), [(60, "hours", 60 / 108), (60, "days", None), (9000, "hours", None)]
)
def test_under_a_meter_availability_needs_hours_on_both_sides(usage, unit, availability):
    log, arguments = story("I0 F30-32", hours=[0, usage])
    lives = records(log, **arguments, meter="hours", unit=unit)
    per_day = 24 if unit == "hours" else 1
    assert lives.life.periods()["downtime"].to_list() == [per_day, per_day]
    assert lives.life.periods("year")["availability"].item() == pytest.approx(availability)


def test_what_the_lives_lack_is_null_and_the_registers_cost_is_not_ours():
    lives = small_plant().drop("downtime", "ended_by").select(pl.lit(9.0).alias("event_cost"), pl.all())
    result, warned = call(lives, "periods", every="year")
    assert "rename it there" in warned["cost_not_read"]
    assert result.select("renewals", "downtime", "failure_cost", "mttr", "availability").row(0) == (None,) * 5
    assert result["ttt"].item() == exposure(lives)


def test_the_order_that_closes_an_inferred_stay_keeps_its_cost():
    trucks = pl.DataFrame({"truck": ["stays"] * 36 + ["leaves"] * 12, "month": [*range(36), *range(12)], "cost": 1})
    trucks = trucks.with_columns(date=pl.date(2021, 1, 15) + pl.duration(days=30 * pl.col("month")))
    lives = records(
        trucks, asset="truck", date="date", failure=True, cost="cost", start="2021-01-01", presence="inferred"
    )
    left = lives.filter(truck="leaves").life.periods("year")
    assert left.select("failures", "failure_cost", "planned_cost").rows() == [(11, 12, 0)]


def test_no_lives_give_no_rows(kind):
    assert kind.call(small_plant().clear(), "periods", by="model").is_empty()


def test_a_result_too_large_for_memory_is_refused():
    lives = pl.DataFrame({"g": range(900), "start": dt.date(1920, 1, 1), "stop": dt.date(2020, 1, 1), "time": 36_525})
    with pytest.raises(lf.DataError, match="would give 32,872,500 rows"):
        lives.life.periods("day", by="g", failed=False)


def test_old_and_new_lives_may_be_stacked():
    lives = small_plant(start="2024-04-01")
    stacked = pl.concat([lives.head(3).drop(NEWER, strict=False), lives.slice(3)], how="diagonal")
    assert_frame_equal(stacked.life.periods(), lives.life.periods())


def test_a_unit_that_nothing_shows_is_asked_for():
    own = pl.DataFrame({"start": ["2020-01-01"], "stop": "2020-01-31", "time": 360, "failed": True, "downtime": 12})
    assert "taken to be days" in call(own, "periods")[1]["assumed_unit"]
    assert own.life.periods(unit="hours").select("downtime", "availability").rows() == [(12, 360 / 372)]


def test_rounded_ages_keep_their_availability():
    lives = simulated_plant()
    rounded = lives.with_columns(pl.col("entry", "time").round(2)).life.periods("year")
    assert rounded["availability"].to_list() == pytest.approx(lives.life.periods("year")["availability"].to_list())
