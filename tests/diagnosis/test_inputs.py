import io

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import lifeframe as lf
from tests.diagnosis.support import diagnosis, plant

col = pl.col

MIXED = ("wear, rework", "ageing", "wear, short log", "random, whole dates", "random, bad actors", "ageing, overhauls")
FEW = pl.DataFrame({"item": list("aabbc"), "time": [3.0, 5, 4, 9, 6], "failed": [True, True, True, False, True]})


def test_a_group_depends_neither_on_the_others_nor_on_the_order_of_rows():
    lives = pl.concat(plant(name, 3).with_columns(plant=pl.lit(name)) for name in MIXED)
    together = lives.sample(fraction=1, shuffle=True, seed=1).life.diagnose(asset="item", by=["plant", "group"])
    alone = pl.concat(diagnosis(name, 3) for name in sorted(MIXED))
    assert_frame_equal(together.drop("plant"), alone, rel_tol=1e-6)


@pytest.mark.parametrize("name", MIXED)
def test_the_unit_of_time_changes_only_the_scale(name):
    lives = plant(name, 3).with_columns(col("time", "entry") * 365.25, age_unit=pl.lit("days"))
    days, years = lives.life.diagnose(asset="item", by="group"), diagnosis(name, 3)
    same = ["pattern", "basis", "shape", "shape_lower", "advice"]
    assert_frame_equal(days.select(same), years.select(same), rel_tol=1e-4)
    assert days["scale"].to_numpy() == pytest.approx(years["scale"].to_numpy() * 365.25, rel=1e-4)


def test_every_kind_of_frame(kind):
    found = kind.call(FEW, "diagnose", asset="item")
    assert found.select("items", "failures", "pattern", "ageing").rows() == [(3, 4, "unclear", None)]


def test_a_stored_diagnosis_is_still_a_table_of_fits():
    table = pl.concat([diagnosis("wear, rework", 2), diagnosis("ageing", 2).with_columns(col("group") + 2)])
    stored = pl.read_csv(io.StringIO(table.write_csv()))
    plans = [fits.life.replacement(planned_cost=1, failure_cost=6) for fits in (table, stored)]
    assert_frame_equal(*plans)
    assert (plans[0]["saving_lower"] > 0).all()


def test_in_other_fits_such_names_stay_keys():
    fits = pl.DataFrame({"pattern": ["chevron"], "basis": ["vendor"], "shape": [2.0], "scale": [5.0]})
    assert fits.life.predict(at=1).columns[:2] == ["pattern", "basis"]


@pytest.mark.parametrize(
    ("change", "pattern", "status"),
    [
        (lambda lives: lives.clear(), "unclear", "no_data"),
        (lambda lives: lives.with_columns(failed=False), "no_failures", "no_failures"),
        (lambda lives: lives.with_columns(time=0.0), "unclear", "no_data"),
        (lambda lives: lives.with_columns(time=5.0), "unclear", "no_maximum"),
        (lambda lives: lives.with_columns(age_known=False), "unclear", "no_data"),
        (lambda lives: lives.head(2), "unclear", "no_maximum"),
    ],
)
def test_next_to_no_data(change, pattern, status):
    found = change(FEW).life.diagnose(asset="item")
    assert found.select("pattern", "status", "shape").rows() == [(pattern, status, None)]
    assert found["advice"].item()


def test_no_groups():
    assert FEW.clear().life.diagnose(asset="item", by="item").is_empty()


def test_a_count_is_so_many_items_with_that_history():
    counted = FEW.with_columns(count=pl.Series([3, 3, 1, 1, 0]), site=pl.Series(list("xxxxy")))
    copies = pl.concat([FEW[:2].with_columns(item=pl.lit(name)) for name in "xyz"] + [FEW[2:4]])
    found = counted.life.diagnose(asset="item", by="site")
    assert_frame_equal(found[0].drop("site"), copies.life.diagnose(asset="item"))
    assert found.select("site", "items", "status").row(1) == ("y", 0, "no_data")


def test_numbered_lives_without_dates_can_drift():
    waits = pl.DataFrame({"item": 1, "life": range(1, 61), "failed": True})
    waits = waits.with_columns(time=(1.5 + col("life").sin()) * 0.95 ** col("life"))
    assert waits.life.diagnose(asset="item")["drift_direction"].item() == "rising"
    assert waits.drop("life").life.diagnose(asset="item")["drift"].item() is None


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: FEW.life.diagnose(asset=[]), "name the item's column"),
        (lambda: FEW.with_columns(item=None).life.diagnose(asset="item"), "must know each row's item"),
        (lambda: FEW.with_columns(count=0.5).life.diagnose(asset="item"), "needs whole counts"),
        (lambda: FEW.with_columns(count=10**7).life.diagnose(asset="item"), "counts of up to"),
        (lambda: FEW.life.diagnose(asset="item", resolution=0), "above 0"),
        (lambda: plant("wear", 1).life.diagnose(asset="group"), "two lives at once"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(lf.LifeframeError, match=message):
        call()
