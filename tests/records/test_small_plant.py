"""A made-up plant of four pumps, whose lives were worked out from the rules."""

import polars as pl
import pytest

import lifeframe as lf
from lifeframe.frames import as_table
from lifeframe.records import FATES, build
from tests.records.support import call, exposure
from tests.support import small_plant

LOG, ASSETS = small_plant()
ARGUMENTS = {
    "asset": "asset",
    "date": "date",
    "restored": "restored",
    "failure": {"work_type": ["CM", "EM"]},
    "renewal": {"work_type": "PM"},
    "ignore": {"status": "CAN"},
    "assets": ASSETS,
    "installed": "installed",
    "retired": "retired",
    "start": "2024-01-01",
    "end": "2024-12-31",
}
LIVES = [
    ("P-1", "A", 1, 30, True, True, "failure", 0, 3),
    ("P-1", "A", 2, 100, False, True, "renewal", 3, 0),
    ("P-1", "A", 3, 120, True, True, "failure", 5, 2),
    ("P-1", "A", 4, 110, False, True, "end", None, None),
    ("P-2", "A", 1, 100, True, False, "failure", 7, 1),
    ("P-2", "A", 2, 80, True, True, "failure", 8, 1),
    ("P-2", "A", 3, 100, False, True, "removal", None, None),
    ("P-3", "B", 1, 0, True, True, "failure", 9, 0),
    ("P-3", "B", 2, 305, False, True, "end", None, None),
    ("P-4", "B", 1, 200, False, True, "end", None, None),
]
ORDERS = "failure merged other renewal ignored failure merged failure failure failure outside_window unknown_asset"


def lives_with(**changes):
    lives, warned = call(LOG, **ARGUMENTS | changes)
    assert list(warned) == ["lost_failures"]
    return lives


def ages(lives, asset):
    return lives.filter(asset=asset).select("entry", "time").rows()


def test_lives(kind):
    with pytest.warns(lf.LifeframeWarning, match=r"\[lost_failures\] 1 of 8 failures .*not in the register: 1"):
        lives = kind.call(LOG, "records", **ARGUMENTS)
    assert (
        " ".join(lives.columns)
        == "asset model life start stop entry time failed age_known repair ended_by row downtime "
        "age_unit observed_from installed_on"
    )
    assert lives[:, :-3].drop("start", "stop", "entry", "repair").sort("asset", "life").rows() == LIVES
    assert lives.select("entry", "repair").unique().rows() == [(0, "renew")]


def test_audit(kind):
    audit = kind.call(LOG, "audit", **ARGUMENTS).sort("order")
    assert audit.columns == [*LOG.columns, "row", "fate", "reason"]
    assert audit.select(LOG.columns).equals(LOG)
    assert audit["fate"].to_list() == ORDERS.split()
    assert audit["reason"][-2:].to_list() == ["after the end", "the asset is not in the register"]


def test_the_dates_of_a_life():
    dates = lives_with().filter(asset="P-2").select(pl.col("start", "stop").dt.strftime("%m-%d"))
    assert dates.rows() == [("01-01", "04-10"), ("04-11", "06-30"), ("07-01", "10-09")]


def test_original():
    assert lives_with(original=True).filter(asset="P-2").select("entry", "time", "age_known").row(0) == (365, 465, True)


def test_minimal_repair():
    lives = lives_with(original=True, repair="minimal")
    assert ages(lives, "P-1") == [(0, 30), (30, 130), (0, 120), (120, 230)]
    assert ages(lives, "P-2") == [(365, 465), (0, 80), (80, 180)]
    assert lives["repair"].unique().to_list() == ["minimal"]


def test_merge_within():
    lives = lives_with(merge_within="3d")
    assert lives["time"].to_list() == [life[3] for life in LIVES]
    assert lives["entry"].to_list() == [0 if life[2] == 1 else 3 for life in LIVES]


def test_availability():
    lives = lives_with()
    assert (exposure(lives), lives["downtime"].filter(lives["failed"]).sum()) == (1145, 7)
    assert lives.life.availability().select("mttr", "availability").row(0) == pytest.approx((1.4, 1145 / 1152))


def test_a_later_start():
    first = lives_with(start="2024-04-01").filter(life=1).select("entry", "time", "age_known")
    assert first.rows() == [(58, 100, True), (0, 9, False), (31, 305, True), (0, 200, True)]


def test_build_gives_everything_at_once():
    with pytest.warns(lf.LifeframeWarning, match="lost_failures"):
        built = build(as_table(LOG.lazy()), **ARGUMENTS)
    assert built.lives.equals(lives_with())
    assert built.audit().equals(LOG.life.audit(**ARGUMENTS))
    assert list(built.fates.items()) == [(fate, ORDERS.split().count(fate)) for fate in FATES]
    assert (built.selected, built.bad, built.lost, built.unit, built.resolution) == (10, 0, 1, "days", None)
    assert (f"{built.start:%F}", f"{built.end:%F}") == ("2024-01-01", "2024-12-31")
    assert built.dates.equals(LOG["date"].str.to_datetime())
