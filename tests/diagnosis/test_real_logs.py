"""Published fits, and what is known of the public logs. The figures are those in the data's own README."""

import polars as pl
import pytest

from benchmarks import forecast_league as league
from tests.support import shared

pytestmark = pytest.mark.filterwarnings("ignore::lifeframe.LifeframeWarning")


def diagnosed(read):
    log = read(shared("data"))
    table = log.lives(log.dates[1], "assumed").life.diagnose(asset="item", by="group")
    return {row["group"]: row for row in table.iter_rows(named=True)}


def test_excavator_d_does_not_wear_out_on_its_whole_dates():
    orders = pl.read_csv(shared("data/excavators/excavators.csv"), infer_schema=False).filter(Asset="D")
    rules = {"failure": {"PMType": "PM01"}, "renewal": {"PMType": "PM02"}, "end": "last_seen"}
    found = orders.life.records(asset="Asset", date="BscStartDate", **rules).life.diagnose(asset="Asset")
    assert found.select("pattern", "age_resolution").row(0) == ("early", 1)
    assert found.select("shape", "scale").row(0) == pytest.approx((0.7861245, 1.597727), rel=1e-3)


def test_transformers_with_late_entry():
    lives = pl.read_csv(shared("data/lifetimes/power_transformer.csv")).with_row_index("item")
    found = lives.life.diagnose(asset="item", failed="event")
    assert found.select("shape", "scale").row(0) == pytest.approx((3.465972, 81.44324), rel=1e-4)
    assert found.select("pattern", "unlike").row(0) == ("wear_out", None)


def test_water_mains_break_again_and_differ_by_batch():
    # Per 1,000 pipes, ductile iron of the 1960s broke 9 to 12 times a year throughout, and that of the 1980s 1 to 2.
    found = diagnosed(league.water_mains)
    assert (found["DI"]["pattern"], found["DI"]["ageing"], found["CI"]["ageing"]) == ("unclear", True, False)
    assert "batches may differ" in found["DI"]["advice"]
    assert all(found[material][finding] for material in ("CI", "DI") for finding in ("rework", "unlike"))
