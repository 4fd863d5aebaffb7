"""`bad_actors()`: the exact test, and its error rates on simulated fleets."""

import polars as pl
import pytest
from polars.testing import assert_frame_equal
from scipy import stats

import lifeframe as lf
from benchmarks.calendar_fleets import fleets
from tests.calendar.support import small_plant
from tests.support import lives_of


def even(**failures):
    """Items that each ran for 600, with their failures evenly spaced, at ages that no fit can use."""
    rows = [(item, 600 / max(n, 1), n > 0, False) for item, n in failures.items() for _ in range(max(n, 1))]
    return pl.DataFrame(rows, ["item", "time", "failed", "age_known"], orient="row")


def test_the_small_plants_sums(kind):
    result = kind.call(small_plant(), "bad_actors", asset="asset", by="model").sort("asset")
    assert result.select("model", "asset", "failures", "ttt", "downtime", "failure_cost", "bad_actor").rows() == [
        ("A", "P-1", 2, 360, 5, None, False),
        ("A", "P-2", 2, 280, 2, None, False),
        ("B", "P-3", 1, 305, 0, None, False),
        ("B", "P-4", 0, 200, 0, None, False),
    ]
    assert result["expected_failures"].to_list() == pytest.approx([4 * 360 / 640, 4 * 280 / 640, 305 / 505, 200 / 505])


def test_the_worst_of_all_groups_come_first(kind):
    lives = pl.concat([even(a=2, b=3, c=1).with_columns(g=1), even(d=1, e=20, f=2, h=0).with_columns(g=2)])
    result = kind.call(lives, "bad_actors", asset="item", by="g")
    assert result["rate_ratio"].is_sorted(descending=True)
    assert result["item"][0] == "e"
    assert result.filter("bad_actor")["item"].to_list() == ["e"]


def test_without_bursts_the_p_value_is_the_binomial_tail():
    result = even(a=4, b=8, c=4, d=4, e=0).life.bad_actors(asset="item").sort("item")
    assert result["p_value"].to_list() == pytest.approx(stats.binom.sf([3, 7, 3, 3, -1], 20, 1 / 5), rel=1e-4)


def test_the_ratio_is_drawn_towards_one_and_a_long_history_outweighs_that():
    thin, long = (even(a=n, b=n, c=n, d=5 * n).life.bad_actors(asset="item").row(0, named=True) for n in (1, 400))
    assert 1 < thin["rate_ratio"] < 2
    assert thin["rate_ratio_lower"] < 1
    assert long["rate_ratio"] == pytest.approx(2.5, rel=0.01)
    assert long["rate_ratio_lower"] < 2.5 < long["rate_ratio_upper"]


def test_one_glaring_item_among_thousands_is_not_drawn_in_to_them():
    lives = even(bad=25, **{str(n): 4 + n % 3 for n in range(2000)})
    worst = lives.life.bad_actors(asset="item").row(0, named=True)
    assert worst["rate_ratio_lower"] < 5 < worst["rate_ratio_upper"]


def test_groups_with_nothing_to_compare_say_so():
    lives = pl.concat([even(a=9).with_columns(g=1), even(b=0, c=0).with_columns(g=2)])
    result = lives.life.bad_actors(asset="item", by="g")
    assert result.select("rate_ratio", "p_value", "bad_actor", "status").rows() == [
        (None, None, False, "no_data"),
        *[(None, None, False, "no_failures")] * 2,
    ]
    assert lives.clear().life.bad_actors(asset="item", by="g").columns == result.columns


def test_it_needs_an_item_which_may_share_a_column_with_by():
    with pytest.raises(lf.OptionError, match="name the item's column"):
        lives_of("1 2").life.bad_actors(asset=[])
    result = small_plant().life.bad_actors(asset=["model", "asset"], by="model")
    assert result.columns[:3] == ["model", "asset", "failures"]


def test_row_order_other_groups_and_the_unit_change_nothing():
    lives = fleets(4, 30, 3, bad=1, bad_failures=15, burst=1.5)
    for table in (lives, lives.drop("start", "stop")):
        whole = table.life.bad_actors(asset="item", by="group").filter(group=2)
        alone = table.filter(group=2).sample(fraction=1, shuffle=True, seed=1)
        assert_frame_equal(alone.life.bad_actors(asset="item", by="group"), whole)
        hours = alone.with_columns(pl.col("entry", "time") * 24).life.bad_actors(asset="item", by="group")
        assert_frame_equal(hours.drop("ttt"), whole.drop("ttt"))


@pytest.mark.slow
@pytest.mark.parametrize(
    "kind_of_fleet",
    [
        {},
        {"shape": 3, "staggered": True},
        {"shape": 3, "staggered": True, "minimal": True},
        {"burst": 3},
        {"shape": 0.7},
    ],
    ids=str,
)
@pytest.mark.parametrize(("size", "usual"), [(20, 2), (40, 6)])
def test_identical_items_are_rarely_flagged(size, usual, kind_of_fleet):
    result = fleets(600, size, usual, **kind_of_fleet).life.bad_actors(asset="item", by="group")
    assert result.filter("bad_actor")["group"].n_unique() <= 0.07 * 600


@pytest.mark.slow
@pytest.mark.parametrize(("usual", "failures", "share"), [(2, 10, 0.6), (5, 25, 0.95)])
def test_bad_items_are_found(usual, failures, share):
    result = fleets(400, 50, usual, bad=1, bad_failures=failures).life.bad_actors(asset="item", by="group")
    assert result.filter(pl.col("item") % 50 == 0)["bad_actor"].mean() >= share


@pytest.mark.slow
def test_an_item_that_went_bad_lately_is_not_excused_as_a_burst():
    result = fleets(300, 10, 5, bad=1, bad_failures=25, lately=True).life.bad_actors(asset="item", by="group")
    assert result.filter(pl.col("item") % 10 == 0)["bad_actor"].mean() >= 0.95


@pytest.mark.parametrize("counts", [{"a": 40, "b": 20, "c": 2}, {"a": 900, "b": 30, **dict.fromkeys("cdefghijkl", 2)}])
def test_an_item_that_is_better_than_the_average_is_not_flagged(counts):
    assert even(**counts).life.bad_actors(asset="item").filter("bad_actor")["item"].to_list() == ["a"]
