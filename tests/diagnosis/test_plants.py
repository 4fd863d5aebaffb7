"""Each fault is found in a simulated plant that has it, and the shape is the plant's own."""

import numpy as np
import polars as pl
import pytest

from benchmarks.diagnosis_plants import PLANTS
from tests.diagnosis.support import diagnosis, plant

FINDINGS = ("ageing", "rework", "unlike", "drift", "poor_fit")


@pytest.mark.parametrize(
    ("name", "pattern", "found", "said"),
    [
        ("random", "random", (), "won't help"),
        ("early", "early", (), "would add failures"),
        ("wear, new fleet", "wear_out", (), "Call replacement() on this table"),
        ("wear, short log", "wear_out", (), "It wears out"),
        ("wear, overhauls", "wear_out", (), "It wears out"),
        ("random, whole dates", "random", (), "won't help"),
        ("random, bad actors", "random", ("unlike",), "bad_actors()"),
        ("random, reporting improves", "random", ("drift",), "changes()"),
        ("wear, rework, bad actors", "wear_out", ("rework", "unlike"), "why repairs don't hold"),
        ("wear, rework, whole dates", "wear_out", ("rework",), "why repairs don't hold"),
        ("ageing", "wear_out", ("ageing",), "repair='minimal'"),
        ("ageing, rework", "wear_out", ("ageing", "rework"), "repair='minimal'"),
        ("ageing, few repeats", "wear_out", ("ageing",), "repair='minimal'"),
        ("ageing, overhauls", "wear_out", ("ageing",), "repair='minimal'"),
        ("narrow lognormal", "wear_out", ("poor_fit",), "fits poorly"),
        ("bathtub", "mixed", ("poor_fit",), "bathtub"),
        ("wear, shocks", "wear_out", ("poor_fit",), "fits poorly"),
        ("random, a few items wear", "random", ("unlike",), "bad_actors()"),
    ],
)
def test_a_plant(name, pattern, found, said):
    table = diagnosis(name)
    assert (table["pattern"] == pattern).sum() >= 28
    assert table["advice"].str.contains(said, literal=True).sum() >= 26
    assert all(table[finding].sum() >= 26 for finding in found)
    # A bathtub's early failures may or may not crowd after the repair.
    assert all(table[finding].sum() <= 8 for finding in {*FINDINGS} - {*found, "rework" * (name == "bathtub")})
    if shape := PLANTS[name].shape:
        assert table["shape"].median() == pytest.approx(shape, rel=0.25 if "short log" in name else 0.15)
        # Bad actors are far from a gamma multiplier, and the limits then cover only about three times in four.
        more = diagnosis(name, 160) if "bad actors" in name else table
        covered = more.select(pl.lit(shape).is_between("shape_lower", "shape_upper").mean()).item()
        assert covered >= (0.65 if "bad actors" in name else 0.85)


def test_ageing_is_not_told_from_drift_in_a_fleet_of_one_age():
    table = diagnosis("ageing, one age")
    assert table.select("pattern", "ageing", "drift_direction").unique().rows() == [("unclear", None, "rising")]
    assert table["advice"].str.contains("repair='minimal'").all()


def test_a_first_generation_is_not_taken_to_be_in_equilibrium():
    table = diagnosis("wear, first generation")
    assert not table["basis"].str.contains("equilibrium").any()
    assert table["advice"].str.contains("original=True").sum() >= 36


def test_overhauls_rule_out_equilibrium():
    assert not diagnosis("wear, overhauls, short log")["basis"].str.contains("equilibrium").any()


def test_rework_is_in_the_fit_that_decisions_use():
    table = diagnosis("wear, rework")
    assert table["dist"].unique().to_list() == ["weibull_rework"]
    assert table["rework_share"].mean() == pytest.approx(0.2, abs=0.02)
    assert table["rework_time"].median() == pytest.approx(10 / 365, rel=0.3)
    # A quarter of a failure follows each renewal, so the costs are 2.5 and 7.5. Shape 3 then saves 27%, not 51%.
    plan = table.life.replacement(planned_cost=1, failure_cost=6)
    assert plan.columns[:2] == ["group", "dist"]
    assert plan["saving"].median() == pytest.approx(0.27, abs=0.03)


def test_the_fit_is_for_a_typical_item():
    assert diagnosis("wear, bad actors")["scale"].median() == pytest.approx(4, rel=0.1)


def test_whole_dates_are_seen_without_being_told():
    assert diagnosis("random, whole dates")["age_resolution"].unique().to_list() == [pytest.approx(1 / 365.25)]
    assert diagnosis("random")["age_resolution"].null_count() == 40
    assert plant("random, whole dates").life.mle()["shape_lower"].item() > 1.1


def test_a_season_is_no_wear_out():
    table = diagnosis("random, seasons")
    assert set(table["pattern"]) <= {"random", "unclear", "mixed"}
    assert (table["drift_direction"] == "seasonal").sum() >= 36


def test_mild_ageing_is_not_called_random():
    assert (diagnosis("mild ageing, young fleet")["pattern"] == "random").sum() <= 5


def test_a_weaker_batch_is_named_as_a_cause():
    table = diagnosis("random, a weaker old batch").filter("ageing")
    assert table["advice"].str.contains("batch").sum() >= table.height - 3
    assert (table["pattern"] == "unclear").sum() >= 12


@pytest.mark.parametrize(
    ("booked", "days"),
    [
        (pl.col("date").dt.truncate("2w"), 14),
        (pl.col("date").dt.truncate("1q"), 91.3),
        (pl.col("date").dt.truncate("1mo") + pl.duration(minutes=480 + pl.int_range(pl.len()) * 37 % 500), 30.4),
        (pl.col("date").dt.truncate("1mo").dt.offset_by("6d").dt.truncate("1w"), 30.4),
    ],
)
@pytest.mark.filterwarnings("ignore::lifeframe.LifeframeWarning")
def test_dates_that_are_booked_in_rounds(booked, days):
    """Simulated random failures, about four steps apart."""
    rng = np.random.default_rng(1)
    log = pl.DataFrame({"item": rng.integers(0, 60, 900), "day": rng.uniform(0, 60 * days, 900)})
    log = log.with_columns(date=pl.datetime(2015, 1, 1) + pl.duration(hours=(24 * pl.col("day")).cast(pl.Int64)))
    found = (
        log.with_columns(date=booked).life.records(asset="item", date="date", failure=True).life.diagnose(asset="item")
    )
    assert found["age_resolution"].item() == pytest.approx(days, rel=0.03)
    assert found["pattern"].item() == "random"
