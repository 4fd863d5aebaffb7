"""`presence="inferred"`, and the warnings about who was there."""

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import lifeframe as lf
from tests.records.fleets import LOG, SPAN, WINDOW, dates, fleet, mtbf
from tests.records.support import call, day, exposure
from tests.support import PLANT, ROOT

INFERRED = LOG | {"presence": "inferred"}
NEW_CODES = {"late_asset", "first_failures", "silent_group", "lost_renewals", "open_order"}


def case(name):
    return lf.read(ROOT / "tests/cases/exports" / name)


def log_of(**days):
    """Each asset's failures."""
    rows = [pl.DataFrame({"asset": name, "date": dates(list(own)), "type": "CM"}) for name, own in days.items()]
    return pl.concat(rows)


COMINGS = log_of(stays=range(10, 1000, 10), arrives=range(700, 1000, 10), leaves=range(10, 301, 10), rare=[400])
THOUSAND = {"start": day(0), "end": day(1000)}


@pytest.mark.filterwarnings("ignore:.coarse_dates")
def test_a_stay_runs_from_its_first_row_to_its_last_and_neither_is_a_failure(kind):
    lives = kind.call(COMINGS, "records", **INFERRED, **THOUSAND)
    totals = lives.group_by("asset").agg(
        (pl.col("time") - pl.col("entry")).sum(),
        pl.col("failed", "arrival_inferred", "departure_inferred").sum(),
        pl.col("ended_by").last(),
    )
    assert totals.sort("asset").rows() == [
        ("arrives", 300, 29, 1, 0, "end"),
        ("leaves", 300, 29, 0, 1, "removal"),
        ("rare", 1000, 1, 0, 0, "end"),
        ("stays", 1000, 99, 0, 0, "end"),
    ]
    audit = kind.call(COMINGS, "audit", **INFERRED, **THOUSAND).filter(pl.col("fate") != "failure")
    assert audit.select("asset", "fate").rows() == [("arrives", "outside_window"), ("leaves", "outside_window")]


def test_a_second_order_for_the_last_failure_does_not_make_it_count():
    log = pl.concat([COMINGS, log_of(leaves=[301])])
    lives = call(log, **INFERRED, **THOUSAND, merge_within="2d")[0].filter(asset="leaves")
    assert (lives["failed"].sum(), lives["stop"][-1], lives["ended_by"][-1]) == (29, day(300), "removal")


def test_the_dates_of_a_register_win():
    register = pl.DataFrame(
        {
            "asset": ["stays", "arrives", "leaves", "rare", "never"],
            "installed": [None, day(100), None, None, None],
            "retired": [None, None, day(900), None, None],
        }
    )
    dated = {"assets": register, "installed": "installed", "retired": "retired", **THOUSAND}
    lives = call(COMINGS, **INFERRED, **dated)[0]
    assert_frame_equal(lives.drop("^.*_inferred$", "closed_by", "first_seen"), call(COMINGS, **LOG, **dated)[0])
    assert exposure(call(COMINGS, **INFERRED, assets=register, **THOUSAND)[0]) == 300 + 300 + 3 * 1000


@pytest.mark.parametrize("kind_of_row", ["CM", "PM"])
def test_a_row_after_the_end_shows_nothing_of_who_was_there(kind_of_row):
    log = pl.concat([COMINGS, log_of(leaves=[1100]).with_columns(type=pl.lit(kind_of_row))])
    lives, warned = call(log, **INFERRED, **THOUSAND)
    assert exposure(lives.filter(asset="leaves")) == 300
    assert "lost_failures" not in warned


def test_a_logged_removal_keeps_its_failure():
    log = COMINGS.with_columns(scrapped=(pl.col("asset") == "leaves") & (pl.col("date") == day(300)))
    lives = call(log, **INFERRED, **THOUSAND, removal="scrapped")[0].filter(asset="leaves")
    assert (lives["failed"].sum(), lives["departure_inferred"].sum()) == (30, 0)


def test_every_part_arrives_and_leaves_with_its_asset():
    log = COMINGS.with_columns(part=pl.lit("seal"))
    lives = call(log, **INFERRED, **THOUSAND, component="part", components=["seal", "shaft"])[0]
    assert lives.filter(part="shaft")["time"].to_list() == [300, 300, 1000, 1000]


@pytest.mark.parametrize("moving", [0.3, 1])
@pytest.mark.parametrize(("mean", "shape", "services"), [(75, 1, 0), (40, 2.5, 0), (60, 0.8, 0), (150, 1.5, 2)])
def test_a_fleet_that_comes_and_goes_is_within_5_percent(moving, mean, shape, services):
    log, stays = fleet(1, 100, mean, moving=moving, shape=shape, services=services)
    truth = (stays["until"] - stays["since"]).dt.total_seconds().sum() / 86_400 / (log["type"] == "CM").sum()
    assert mtbf(call(log, **INFERRED)[0]) == pytest.approx(truth, rel=0.05)
    assert mtbf(call(log, **LOG, **WINDOW)[0]) > 1.05 * truth


@pytest.mark.parametrize("assets", [10, 200])
@pytest.mark.parametrize(("mean", "shape", "least"), [(150, 1, 10), (150, 3, 10), (60, 0.6, 10), (600, 1, 1)])
def test_a_fleet_that_stays_is_within_2_percent_of_its_register(assets, mean, shape, least):
    log, stays = fleet(2, assets, mean, shape=shape, least=least)
    with_register = mtbf(call(log, **LOG, **WINDOW, assets=stays.select("asset"))[0])
    assert mtbf(call(log, **INFERRED, **WINDOW)[0]) == pytest.approx(with_register, rel=0.02)


def test_trucks_that_arrive_three_years_late():
    """Each fails every 30 days."""
    rules = {"asset": "Equipment", "date": "Basic start date", "failure": {"Order Type": "CM"}, "start": "2020-01-01"}
    lives, warned = call(case("late_arrivals.csv"), **rules)
    assert round(mtbf(lives)) == 61
    assert "8 assets first appeared long after the start: 'T05'" in warned["late_asset"]
    lives, warned = call(case("late_arrivals.csv"), **rules, presence="inferred")
    assert 30 <= mtbf(lives) <= 31
    assert "late_asset" not in warned


def test_first_failures_count_or_are_counted():
    lives, warned = call(case("first_failures.csv"), **LOG, on_bad="skip")
    assert lives["failed"].sum() == 2
    assert "20 of 22 failures (91%) don't count" in warned["first_failures"]
    lives, warned = call(case("first_failures.csv"), **INFERRED, on_bad="skip")
    assert (lives["failed"].sum(), "first_failures" in warned) == (21, False)


ORDERS, REGISTER = (lf.read(ROOT / "fixtures" / name) for name in ("work_orders.csv", "assets.csv"))
SOUTH = pl.col("ASSETNUM").is_in(REGISTER.filter(site="South")["ASSETNUM"].implode())


@pytest.mark.filterwarnings("ignore:.(silent|late)_asset")
@pytest.mark.parametrize(("year", "since"), [(2000, ""), (2024, " after 2023-12")])
def test_a_site_whose_orders_are_missing(kind, year, since):
    log = ORDERS.filter(~SOUTH | (pl.col("REPORTDATE").dt.year() < year))
    named = f"silent_group.*no row{since}.* the {(REGISTER['site'] == 'South').sum()} assets whose 'site' is 'South'"
    with pytest.warns(lf.LifeframeWarning, match=named):
        kind.call(log, "records", **PLANT, assets=REGISTER)


def test_overhauls_keyed_in_another_case(kind):
    key = pl.when(JPNUM="OVERHAUL").then(pl.col("ASSETNUM").str.to_lowercase()).otherwise("ASSETNUM")
    count = ORDERS.filter(pl.col("STATUS") != "CAN", JPNUM="OVERHAUL").height
    with pytest.warns(lf.LifeframeWarning, match=rf"lost_renewals\] {count} of {count} .*Case.*'ac-101' for 'AC-101"):
        kind.call(ORDERS.with_columns(ASSETNUM=key), "records", **PLANT, assets=REGISTER)


@pytest.mark.parametrize(("unclosed", "is_named"), [([4], True), ([2], False), ([0, 1, 2, 4], False)])
def test_a_last_order_that_was_never_closed(unclosed, is_named):
    log = log_of(pump=[50, 100, 150, 200, 274]).with_row_index()
    log = log.with_columns(done=pl.when(~pl.col("index").is_in(unclosed)).then(pl.col("date") + pl.duration(hours=9)))
    warned = call(log, **LOG, restored="done", start=day(0), end=day(365))[1]
    assert ("'pump', the first since 2020-10-01. If still down, 91 days" in warned.get("open_order", "")) == is_named
    assert ("open_order" in warned) == is_named


@pytest.mark.slow
def test_each_warning_is_rare_on_clean_logs():
    fired = dict.fromkeys(NEW_CODES, 0)
    for seed in range(200):
        assets, mean = [(8, 60), (40, 200), (150, 1500), (300, 9000), (30, 30)][seed % 5]
        log, stays = fleet(seed, assets, mean, shape=[0.8, 1, 2, 3][seed % 4], services=seed % 3, least=0)
        log = log.with_columns(done=pl.col("date") + pl.duration(hours=5))
        register = stays.select("asset", site=pl.col("asset") % 3, model=pl.col("asset") // 5 % 7)
        population = {"assets": register, **WINDOW} if seed % 7 else {"presence": "inferred", "end": day(SPAN)}
        for code in call(log, **LOG, restored="done", renewal={"type": "PM"}, **population)[1].keys() & NEW_CODES:
            fired[code] += 1
    assert max(fired.values()) < 0.02 * 200, fired


def test_a_long_repair_is_no_departure():
    long = (pl.col("asset") == "leaves") & (pl.col("date") == day(300))
    log = COMINGS.with_columns(done=pl.when(long).then(day(995)).otherwise("date"))
    lives = call(log, **INFERRED, **THOUSAND, restored="done")[0].filter(asset="leaves")
    assert (lives["failed"].sum(), lives["downtime"].sum(), lives["ended_by"][-1]) == (30, 695, "end")


def test_histories_too_thin_to_infer_from_are_pointed_out():
    log, _ = fleet(3, 200, 120, moving=1, least=1)
    assert "have under ten rows" in call(log, **INFERRED)[1]["silent_asset"]


@pytest.mark.parametrize(("column", "is_named"), [("site", True), ("model", False)])
def test_a_kind_that_never_failed_is_not_a_site_that_was_left_out(column, is_named):
    register = pl.DataFrame({"asset": range(40), column: ["a"] * 30 + ["b"] * 10})
    assert ("silent_group" in call(fleet(4, 30, 100)[0], **LOG, **WINDOW, assets=register)[1]) == is_named
