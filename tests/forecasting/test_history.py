"""The forecast from the history. Expected numbers are the known rates of simulated fleets, or identities."""

import datetime as dt

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from scipy import stats

import lifeframe as lf
from benchmarks.forecast_history import OTHERS, WEIBULL, compared
from tests.calendar.support import FEATURES, random_log, records, simulated_plant
from tests.forecasting.support import ESTIMATES, LOWER, MEAN, UPPER, clockwork, date, fleet, poisson_log
from tests.support import lives_of

col = pl.col


def total(lives, **options):
    return lives.life.forecast(**{"horizon": 90} | options)[MEAN].sum()


def test_a_steady_fleet_on_every_kind_of_frame(kind):
    result = kind.call(fleet(lambda item, day: 0.02, 100, 1500), "forecast", horizon=90, asset="item", confidence=0.9)
    assert result.columns == ["running", "skipped", *ESTIMATES, "status", "confidence", "one_sided", "bounds"]
    assert result.select("running", "skipped", "status", "bounds").row(0) == (100, 0, "ok", "prediction")
    assert result.select(ESTIMATES).row(0) == pytest.approx((180, *stats.poisson.interval(0.9, 180)), rel=0.05)


@pytest.mark.parametrize("factor", [0.25, 3])
def test_it_follows_a_step_in_the_rate(factor):
    lives = fleet(lambda item, day: np.where(day < 1200, 0.02, 0.02 * factor), 200, 1500)
    assert total(lives) == pytest.approx(360 * factor, rel=0.15)


@pytest.mark.parametrize("days", [1826, 2008])
def test_it_foresees_the_season(days):
    def rate(item, day):
        return 0.01 * (1 + 0.7 * np.cos(2 * np.pi * day / 365.25))

    truth = 200 * rate(0, days + np.arange(0.5, 60)).sum()
    assert total(fleet(rate, 200, days), horizon=60) == pytest.approx(truth, rel=0.15)


def test_the_worse_items_rank_first_and_the_items_add_up():
    lives = fleet(lambda item, day: np.where(item < 10, 0.05, 0.005), 100, 1500)
    items = lives.life.forecast(horizon=90, per_item=True)
    assert items.columns == [*lives.columns, "probability", MEAN]
    assert set(items["item"][:10]) == set(range(10))
    assert items[MEAN][:10].mean() == pytest.approx(4.5, rel=0.15)
    assert items["probability"][10:].mean() == pytest.approx(1 - np.exp(-0.45), rel=0.15)
    assert items[MEAN].sum() == pytest.approx(total(lives))


def test_an_item_that_fell_silent_is_forecast_little():
    lives = fleet(lambda item, day: 0.05 * (day < np.where(item < 30, 400 + 30 * item, 1500)), 60, 1500)
    items = lives.life.forecast(horizon=90, per_item=True)
    assert items.filter(col("item") < 28)[MEAN].max() < 0.3
    assert items[MEAN].sum() == pytest.approx(30 * 4.5, rel=0.15)


def test_a_lone_bad_actor_among_like_items_ranks_first():
    lives = fleet(lambda item, day: np.where(item == 0, 0.012, 0.0005), 3000, 1000)
    own_rate = lives.filter(item=0)["failed"].sum() * 365 / 1000
    first = lives.life.forecast(horizon=365, per_item=True).row(0, named=True)
    assert (first["item"], first[MEAN] > own_rate / 2) == (0, True)
    assert lives.life.forecast(horizon=365, by="item")[MEAN][0] > own_rate / 3


def test_items_inferred_to_have_left_take_no_share():
    log = poisson_log(lambda item, day: 0.07 * (day < np.where(item < 80, 1200, 1400)), 200, 1400)
    # One row in sixteen is a failure, so only the inspections show who left.
    log = log.with_columns(failure=np.random.default_rng(1).random(log.height) < 1 / 16)
    lives = records(log, asset="item", date="date", failure="failure", presence="inferred", end=date(1400))
    running, mean = lives.life.forecast(horizon=180).select("running", MEAN).row(0)
    assert running == (lives["ended_by"] == "end").sum() <= 120
    assert mean == pytest.approx(running * 180 * 0.07 / 16, rel=0.1)


def test_an_observation_that_ends_at_the_last_failure_is_no_surge():
    rules = {"asset": "item", "date": "date", "failure": True, "end": "last_seen"}
    assert total(records(poisson_log(lambda item, day: 0.01, 100, 1500), **rules)) == pytest.approx(90, rel=0.15)


def test_covariates_rank_items_that_never_failed():
    size, salty = 1 + np.arange(3000) % 100, np.arange(3000) % 7 == 0
    truth = 2e-6 * size * np.where(salty, 4, 1)
    soil = pl.Series(np.where(salty, "salt", "clay"))
    lives = fleet(lambda item, day: truth[item], 3000, 1500, size=size, soil=soil, blank=pl.lit(None, pl.Float64))
    options = {"horizon": 365, "per_item": True, "covariates": ["size", "soil", "blank"]}
    items = lives.life.forecast(**options).sort("item")
    assert stats.spearmanr(items[MEAN], truth).statistic > 0.95
    assert items[MEAN].sum() == pytest.approx(365 * truth.sum(), rel=0.15)
    # Only the order of a number's values matters.
    rescaled = lives.with_columns(col("size").cast(float) ** 9).life.forecast(**options).sort("item")
    assert rescaled[MEAN].to_numpy() == pytest.approx(items[MEAN].to_numpy())


def test_a_thin_group_borrows_and_none_is_left_out():
    new = col("item") >= 200
    register = pl.DataFrame({"item": range(205)}).with_columns(
        g=col("item") // 10, installed=pl.when(new).then(date(1499)).otherwise(date(0))
    )
    rules = {"asset": "item", "date": "date", "failure": True, "installed": "installed"}
    lives = records(poisson_log(lambda item, day: 0.01, 200, 1500), assets=register, **rules, end=date(1500))
    result = lives.life.forecast(horizon=90, by="g")
    assert (result["running"].sum(), result["skipped"].sum(), set(result["status"])) == (205, 0, {"ok"})
    assert result[MEAN][-1] == pytest.approx(5 * 0.9, rel=0.2)


def test_a_group_that_never_failed_takes_little_from_a_busy_one():
    lives = fleet(lambda item, day: 0.05 * (item < 20), 500, 1500, g=col("item") < 20)
    quiet = lives.life.forecast(horizon=365, by="g").row(0, named=True)
    # The rule of three: no failure in 1,500 days puts the rate below 3 in that time.
    assert 0 < quiet[MEAN] < 3 * 365 / 1500
    assert (quiet[LOWER], quiet["status"]) == (0, "ok")


@pytest.mark.parametrize("name", ["wear-out", "early failures", "young fleet of one age", "ageing, minimal repair"])
def test_where_a_weibull_is_the_truth_it_does_as_well(name):
    outcome, (mean, error, covered), (_, of_weibull, _) = compared(WEIBULL[name], 250, seed=3, alone=False)
    assert mean == pytest.approx(outcome, rel=0.04)
    assert error < 1.15 * of_weibull
    assert 0.86 <= covered <= 0.96


def test_one_young_fleet_sees_its_wear_out_coming():
    outcome, (mean, *_), _ = compared(WEIBULL["young fleet of one age"], 20, seed=3)
    assert mean == pytest.approx(outcome, rel=0.15)


@pytest.mark.parametrize("name", list(OTHERS)[:3])
def test_with_overhauls_rework_or_a_short_log(name):
    outcome, (mean, error, covered), (_, of_weibull, _) = compared(OTHERS[name], 250, seed=3, alone=False)
    assert mean == pytest.approx(outcome, rel=0.05)
    assert error < of_weibull
    assert 0.86 <= covered <= 0.96


def test_a_one_sided_limit_holds_the_spares_needed():
    def rate(item, day):
        return 0.004

    lives = fleet(rate, 2000, 730, g=col("item") // 5)
    result = lives.life.forecast(horizon=120, by="g", confidence=0.95, one_sided=True)
    assert 0.95 <= stats.poisson.cdf(result[UPPER], 5 * 0.004 * 120).mean() < 0.99


def test_the_demo_plants_transformers():
    # Of 22 transformers with a mean life of 8,125 days, about 22 × 365 / 8125 fail in a year.
    result = simulated_plant().life.forecast(horizon=365, by="model").filter(model="Transformer")
    assert result[MEAN].item() == pytest.approx(0.99, rel=0.3)


@pytest.mark.parametrize("features", FEATURES)
def test_the_order_of_the_rows_and_the_way_of_asking_change_nothing(features):
    log, arguments = random_log(2, features)
    lives = records(log, **arguments)
    plain = lives.life.forecast(horizon="20d", by="g", asset="asset")
    assert plain["running"].sum() == (lives["ended_by"] == "end").sum()
    shuffled = lives.sample(fraction=1, shuffle=True, seed=1)
    assert_frame_equal(shuffled.life.forecast(horizon=dt.timedelta(days=20), by="g"), plain)


def test_the_unit_of_the_ages_changes_nothing():
    in_years = clockwork(unit="years").life.forecast(horizon=100 / 365.25)
    assert_frame_equal(in_years, clockwork().life.forecast(horizon=100))
    assert in_years[MEAN].item() == pytest.approx(20, rel=0.01)
    of_first_release = clockwork(unit="years").drop("age_unit", "observed_from", "installed_on")
    assert_frame_equal(of_first_release.life.forecast(horizon=100 / 365.25), in_years)


def test_a_count_is_so_many_items():
    result = clockwork().with_columns(count=3).life.forecast(horizon=100)
    assert result.select("running", MEAN).row(0) == (3, pytest.approx(60, rel=0.01))
    assert clockwork().with_columns(count=0).life.forecast(horizon=100).select("running", MEAN).row(0) == (0, 0)


def test_nothing_to_go_on():
    lives = fleet(lambda item, day: 0, 10, 400)
    assert lives.life.forecast(horizon=100).select("running", LOWER, "status").row(0) == (10, 0, "no_failures")
    assert lives.clear().life.forecast(horizon=100, by="item").is_empty()
    new = lives.with_columns(start="stop", observed_from="stop", time=0.0).life.forecast(horizon=100)
    assert new.select("running", "skipped", MEAN, "status").row(0) == (0, 10, None, "no_data")


def test_the_warnings():
    with pytest.warns(lf.LifeframeWarning, match=r"\[short_history\] The history is 1000 days long.* 800 days"):
        assert total(clockwork(), horizon=800) == pytest.approx(160, rel=0.01)
    with pytest.warns(lf.LifeframeWarning, match=r"\[partial_history\].* 1 of 1 item"):
        total(clockwork().filter(col("life") % 2 == 1))


@pytest.mark.parametrize(
    ("lives", "options", "message"),
    [
        (lives_of("5 7*"), {}, "needs the dates of each life"),
        (clockwork().drop("life"), {}, "name the item's column with asset="),
        (clockwork().with_columns(age_unit=pl.lit("km")), {}, "horizon='365d'"),
        (fleet(lambda item, day: 0.01, 4, 400, site=0), {"asset": "site"}, "one life at a time"),
        (clockwork(), {"replace_at": 5}, "takes a model"),
        (clockwork(), {"horizon": 0}, "above 0"),
        (clockwork(), {"horizon": 1e300}, "a thousand years"),
        (clockwork(), {"covariates": "load"}, "load"),
        (clockwork(), {"covariates": "life", "fits": pl.DataFrame({"rate": [1.0]})}, "belong to the fit"),
    ],
)
def test_refusals(lives, options, message):
    with pytest.raises(lf.LifeframeError, match=message):
        total(lives, **options)
