"""`mcf`, `trend` and `availability`, against worked figures and the formulas written out item by item."""

import math

import numpy as np
import polars as pl
import pytest
from scipy import stats

import lifeframe as lf
from tests.support import lives_of, shared, small_plant


def test_valve_seats():
    seats = pl.read_csv(shared("data/lifetimes/valveseat.csv"))
    curve = seats.life.mcf(asset="engine", time="days", failed={"event": "replacement"})
    values = [curve.filter(pl.col("time") <= day)["mcf"][-1] for day in (300, 653)]
    assert values == pytest.approx([0.4634146, 1.542688], rel=1e-6)


@pytest.mark.parametrize("seed", range(10))
def test_mcf_equals_its_definition(seed):
    """With late entry, failures at one instant, failures at entry and at 0, and identical items."""
    random = np.random.default_rng(seed)
    opens = random.integers(0, 4, 8) * random.integers(0, 2, 8)
    closes, copies = opens + random.integers(0, 6, 8), random.integers(1, 3, 8)
    failures = [random.integers(a, b + 1, random.integers(0, 5)) for a, b in zip(opens, closes, strict=True)]
    rows = [(i, opens[i], t, True, copies[i]) for i in range(8) for t in failures[i]]
    rows += [(i, opens[i], closes[i], False, copies[i]) for i in range(8)]
    curve = pl.DataFrame(rows, ["item", "entry", "time", "failed", "count"], orient="row").life.mcf(asset="item")
    mean, residuals = 0, np.zeros(8)
    for time, at_risk, mcf, std_error in curve.select("time", "at_risk", "mcf", "std_error").rows():
        own = np.array([(times == time).sum() for times in failures])
        watched = (((opens < time) | (opens == 0)) & (time <= closes)) | (own > 0)
        size = copies @ watched
        mean, residuals = mean + copies @ own / size, residuals + watched * (own - copies @ own / size) / size
        assert (at_risk, mcf, std_error) == pytest.approx((size, mean, math.sqrt(copies @ residuals**2)), abs=1e-9)
    assert curve["failures"].sum() == sum(len(times) * n for times, n in zip(failures, copies, strict=True))


def test_clocks_that_differ_by_rounding_are_one_instant():
    lives = lives_of("0.1 0.2 0.3* 0.3*", item=list("aabc"), life=[1, 2, 1, 1])
    assert lives.life.mcf(asset="item").select("at_risk", "mcf").rows() == [
        (3, pytest.approx(1 / 3)),
        (3, pytest.approx(2 / 3)),
    ]


def test_one_item_has_no_limits_and_identical_items_no_spread():
    one = lives_of("1 2 3*", item=["a"] * 3)
    assert one.life.mcf(asset="item").select("mcf", "mcf_lower", "std_error").row(-1) == (2, None, None)
    assert one.with_columns(count=7).life.mcf(asset="item").select("mcf", "std_error").row(-1) == (2, 0)


def test_a_count_on_a_failure_is_that_many_failures_at_once():
    counted = lives_of("1 3* 4*", item=list("aab"), count=[2, 1, 1])
    assert counted.life.mcf(asset="item").equals(lives_of("1 1 3* 4*", item=list("aaab")).life.mcf(asset="item"))


def test_a_time_column_named_life_numbers_nothing():
    events = lives_of("2 2 5*", item=["a"] * 3).rename({"time": "Life"})
    assert events.life.mcf(asset="item", time="life")["time"].to_list() == [2, 5]


@pytest.mark.parametrize("method", ["mcf", "trend"])
@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"item": ["a", "a"], "life": [1, 1]}, "the component"),
        ({"item": ["a", None]}, r"each row's item(.|\n)*row 1"),
        ({"item": ["a", "a"], "life": [1, None]}, "each row's item"),
        ({"item": ["a", "a"], "count": [1, 3]}, "same count"),
    ],
)
def test_items_that_cannot_be_followed(method, columns, message):
    with pytest.raises(lf.DataError, match=message):
        getattr(lives_of("1 2*", **columns).life, method)(asset="item")


def test_trend_of_two_items(kind):
    # Item a is watched over (0, 10]. Item b is watched over (2, 8], and its failure at 8 only closes that.
    events = lives_of("6 9 10* 5 8", item=list("aaabb"), entry=[0, 0, 0, 2, 2])
    laplace = (1 + 4 + 0) / math.sqrt((100 + 100 + 36) / 12)
    mil_hdbk = 2 * math.log(10 / 6 * 10 / 9 * 6 / 3)
    assert kind.call(events, "trend", asset="item").row(0) == pytest.approx(
        (2, 4, laplace, 2 * stats.norm.sf(laplace), mil_hdbk, 2 * stats.chi2.cdf(mil_hdbk, 6), "ok")
    )


def test_trend_follows_an_item_across_its_lives():
    lives = lives_of("1* 6 3 2*", item=["a"] * 4, life=[4, 1, 3, 2], entry=[0, 1, 0, 0])
    ages = lives_of("6 11 12*", item=["a"] * 3, entry=[1] * 3)
    assert lives.life.trend(asset="item").equals(ages.life.trend(asset="item"))


def test_trend_with_little_to_go_on():
    result = lives_of("4* 4 0 4*", item=list("abcc")).life.trend(asset="item", by="item")
    assert result.select("laplace", "mil_hdbk", "mil_hdbk_p_value", "status").rows() == [
        (None, None, None, "no_failures"),
        (None, None, None, "no_data"),
        (pytest.approx(-math.sqrt(3)), None, None, "ok"),
    ]


def test_trend_rejects_a_constant_rate_as_often_as_it_says():
    random = np.random.default_rng(6)
    item, life = np.divmod(np.arange(4000 * 10), 10)
    lives = pl.DataFrame({"item": item, "life": life, "time": random.exponential(1, len(item)), "failed": True})
    result = lives.life.trend(asset="item", by="item")
    assert [(result[f"{name}_p_value"] < 0.1).mean() for name in ("laplace", "mil_hdbk")] == pytest.approx(
        [0.1] * 2, abs=0.015
    )


# The small plant's lives: 5 failures with 7 days of downtime in 1,145 days.
PLANT = lives_of("30 100* 120 110* 100 80 100* 0 305* 200*", downtime=[3, 9, 2, None, 1, 1, None, 0, None, None])


def test_availability(kind):
    row = kind.call(PLANT, "availability").row(0, named=True)
    assert [row[name] for name in ("failures", "ttt", "repairs", "downtime", "status")] == [5, 1145, 5, 7, "ok"]
    assert (row["mttr"], row["repair_rate"], row["availability"]) == pytest.approx((1.4, 5 / 7, 1145 / 1152))
    assert (row["mttr_upper"], row["mttr_lower"]) == pytest.approx(14 / np.array(stats.chi2.interval(0.95, 10)))
    assert row["availability_lower"] == pytest.approx(1 / (1 + 1.4 * 6 / 1145 * stats.f.ppf(0.975, 12, 10)))
    assert row["availability_upper"] == pytest.approx(1 / (1 + 1.4 * 5 / 1145 * stats.f.ppf(0.025, 10, 10)))


def test_availability_after_a_set_number_of_failures():
    lives = lives_of("40 50 30", out=[4, None, 6])
    row = lives.life.availability(downtime="out", terminated="failure").row(0, named=True)
    assert (row["repairs"], row["availability"]) == (2, pytest.approx(40 / 45))
    assert row["availability_lower"] == pytest.approx(1 / (1 + 5 / 40 * stats.f.ppf(0.975, 6, 4)))


def test_availability_with_little_to_go_on():
    lives = lives_of("4* 4 4 0", g=list("abcd"), downtime=[1, None, 0, 2])
    assert lives.life.availability(by="g").select("mttr", "availability", "availability_lower", "status").rows() == [
        (None, None, None, "no_failures"),
        (None, None, None, "no_data"),
        (0, 1, None, "ok"),
        (2, None, None, "no_maximum"),
    ]
    assert lives.with_columns(downtime=None).life.availability()["status"][0] == "no_data"
    with pytest.raises(lf.DataError, match="restored="):
        lives.drop("downtime").life.availability()


@pytest.mark.filterwarnings(r"ignore:\[lost_failures\]")
@pytest.mark.parametrize("repair", ["renew", "minimal"])
def test_the_small_plant_from_its_log(repair):
    log, assets = small_plant()
    lives = log.life.records(
        asset="asset",
        date="date",
        restored="restored",
        failure={"work_type": ["CM", "EM"]},
        renewal={"work_type": "PM"},
        ignore={"status": "CAN"},
        assets=assets,
        installed="installed",
        retired="retired",
        start="2024-01-01",
        end="2024-12-31",
        repair=repair,
    )
    assert lives.life.availability()["availability"][0] == pytest.approx(1145 / 1152)
    # Each pump's lives end to end: P-3 fails at 0, P-1 at 30 and 250, P-2 at 100 and 180, and P-4 leaves at 200.
    steps = lives.life.mcf(asset="asset").filter(pl.col("failures") > 0)
    assert steps.select("time", "at_risk").rows() == [(0, 4), (30, 4), (100, 4), (180, 4), (250, 3)]


@pytest.mark.parametrize("method", ["mcf", "trend"])
def test_lives_that_were_filtered_out_are_warned_of(kind, method):
    lives = lives_of("1 2 3* 4 5* 6 7*").with_columns(item=pl.Series(list("aaabbcc")))
    lives = lives.with_columns(life=pl.Series([1, 2, 4, 2, 3, 1, 2]))
    with pytest.warns(lf.LifeframeWarning, match=r"^\[missing_lives\] Column 'life' skips a number for 2 items"):
        kind.call(lives, method, asset="item")


def test_an_item_is_not_at_risk_in_a_gap(kind):
    # A is watched over (0, 3] and (8, 10], so only B is at risk at 5. R's survfit gives 1 too.
    events = lives_of("3* 10* 5 10*", item=list("AABB"), entry=[0, 8, 0, 5])
    curve = kind.call(events, "mcf", asset="item")
    assert curve.select("time", "at_risk", "mcf").rows() == [(3, 2, 0), (5, 1, 1), (10, 2, 1)]


@pytest.mark.parametrize("seed", range(10))
def test_mcf_with_gaps_equals_its_definition(seed):
    """Each of six items is watched in some of twelve steps, and may fail at the end of each."""
    random = np.random.default_rng(seed)
    watched = random.random((6, 12)) < 0.6
    failed = watched & (random.random((6, 12)) < 0.4)
    item, step = np.nonzero(watched)
    events = pl.DataFrame({"item": item, "entry": step, "time": step + 1, "failed": failed[watched]})
    size = np.maximum(watched.sum(axis=0), 1)
    rise = failed.sum(axis=0) / size
    variance = ((watched * (failed - rise) / size).cumsum(axis=1) ** 2).sum(axis=0)
    curve = events.sample(fraction=1, shuffle=True, seed=seed).life.mcf(asset="item")
    at = curve["time"].cast(int).to_numpy() - 1
    wanted = np.column_stack([size, rise.cumsum(), np.sqrt(variance)])[at]
    assert curve.select("at_risk", "mcf", "std_error").to_numpy() == pytest.approx(wanted, abs=1e-7)


def test_trend_closes_up_the_gaps():
    # Watched over (0, 3] and (8, 10], so the failures at 3 and 9 come after 3 and 4 of its 5 units of time.
    result = lives_of("3 9 10*", item=["a"] * 3, entry=[0, 8, 9]).life.trend(asset="item")
    wanted = (1, (0.5 + 1.5) / math.sqrt(2 * 25 / 12), 2 * math.log(5 / 3 * 5 / 4))
    assert result.select("n", "laplace", "mil_hdbk").row(0) == pytest.approx(wanted)
