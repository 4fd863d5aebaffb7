"""The warnings of a forecast from fits. The fleets are simulated, so the truth is known."""

import numpy as np
import polars as pl
import pytest

import lifeframe as lf
from benchmarks.forecast_schedules import NOT_OVERHAULED, alarms, backtest, quietly, simulate
from lifeframe.errors.notices import held_notices, merged
from tests.decisions.support import running, weibull
from tests.support import PLANT, ROOT, lives_of

NEVER = np.inf


def fleet(*case, fleets=1):
    return simulate(fleets, *case, np.random.default_rng(5))[0]


def codes(lives, fits, **options):
    return quietly(lives.life.forecast, fits, **{"horizon": 1} | options)[1]


def fitted(lives, **options):
    return quietly(lives.life.mle, **options)[0]


def in_days(lives):
    return lives.with_columns(pl.col("entry", "time") * 365.25)


HEALTHY = fleet(100, 2.5, 4, "renew", NEVER, 10)
OVERHAULED = fleet(100, 2.5, 4, "renew", 3, 10)


@pytest.fixture(scope="module")
def plant():
    log, assets = (lf.read(ROOT / "fixtures" / name) for name in ("work_orders.csv", "assets.csv"))
    return log.life.records(**PLANT, assets=assets)


def test_transformers_that_outlast_the_log(plant, kind):
    lives = plant.filter(model="Transformer").select("model", "time", "failed", "age_known", "ended_by")
    message = r"^\[doubtful_fit\].*unknown age \(model = 'Transformer': 5 failures where.*exponential.*the history"
    with pytest.warns(lf.LifeframeWarning, match=message):
        result = kind.call(lives, "forecast", fitted(lives, by="model"), horizon=365)
    # The truth is 22 items with a mean life of 9000 Γ(5/3) = 8125 days, or about one failure a year.
    assert result["expected_failures"][0] < 0.2
    advised = lives.life.forecast(lives.life.mle(dist="exponential"), horizon=365)
    assert advised["expected_failures"][0] == pytest.approx(22 * 365 / 8125, rel=0.2)


def test_the_plant_is_quiet_once_it_has_its_schedule(plant):
    lives = plant.filter(pl.col("model") != "Transformer")
    ages = pl.DataFrame({"model": ["Slurry pump", "Air compressor", "Conveyor gearbox"], "overhaul": [540, 730, 1460]})
    fits = lives.life.mle(by="model")
    assert codes(lives, fits, horizon=365) == {"planned_renewals"}
    assert not codes(lives, fits.join(ages, on="model", how="left"), horizon=365, replace_at="overhaul")


def test_a_short_log_is_warned_of_where_the_forecast_is_far_out():
    result = alarms((200, 1.5, 10, "renew", NEVER, 3), 150, seed=1)
    far = result.filter(pl.col("ratio") < 1 / 3)
    assert far.height >= 5
    assert far["codes"].to_list() == [["doubtful_fit"]] * far.height


@pytest.mark.parametrize("case", [case for case in NOT_OVERHAULED if case[-1] >= 4])
def test_healthy_fleets_raise_nothing(case):
    assert alarms(case, 15, seed=2)["codes"].list.len().sum() == 0


@pytest.mark.parametrize("dist", ["weibull", "lognormal", "loglogistic", "exponential"])
def test_many_small_groups_raise_nothing(dist):
    lives = fleet(10, 1.5, 2, "renew", NEVER, 10, fleets=500)
    assert not codes(lives, fitted(lives, by="fleet", dist=dist), by="fleet")


def test_a_young_fleets_wear_out_is_no_contradiction():
    lives = fleet(3000, 6.0, 14, "renew", NEVER, 10)
    result = lives.life.forecast(lives.life.mle(), horizon=3)
    at_the_past_rate = 3 * 3000 * lives["failed"].sum() / lives["time"].sum()
    assert result["expected_failures"][0] > 5 * at_the_past_rate


def test_failures_found_at_checks_are_no_contradiction():
    # An exponential life of mean 1, checked every 5: its H at the check is five times too much.
    times = np.ceil(np.random.default_rng(1).exponential(size=300) / 5) * 5
    lives = pl.concat([pl.DataFrame({"time": times, "failed": True}), running([0.1] * 20)])
    lives = lives.with_columns(last_ok=pl.when("failed").then(pl.col("time") - 5))
    assert codes(lives, weibull(1.0, 1.0)) == {"hidden_failures"}


def test_one_survivor_is_no_contradiction():
    lives = pl.concat([HEALTHY.select("time", "failed"), running([100.0])])
    assert not codes(lives, weibull(2.5, 4.0))


@pytest.mark.parametrize("scale", [2.5, 6.5])
def test_fits_of_other_equipment(scale):
    with pytest.warns(lf.LifeframeWarning, match=rf"^\[doubtful_fit\].*\({HEALTHY['failed'].sum()} failures where"):
        HEALTHY.life.forecast(weibull(2.5, scale), horizon=1, per_item=True)


@pytest.mark.parametrize(
    "case",
    [(2.5, 4, "renew", 3, 10), (2.5, 4, "renew", 3, 2), (0.6, 4, "renew", 1, 10), (2.0, 4, "minimal", 3, 10)],
)
def test_overhauls_that_matter(case):
    lives, fits = fleet(200, *case), weibull(*map(float, case[:2]))
    effect = "avert" if case[0] > 1 else "add"
    with pytest.warns(lf.LifeframeWarning, match=rf"^\[planned_renewals\].*which {effect} failures.*replace_at="):
        lives.life.forecast(fits, horizon=1)
    assert not codes(lives, fits, replace_at=case[3])


def test_overhauls_that_dont_matter():
    assert not codes(fleet(200, 1.0, 4, "renew", 2, 10), weibull(1.0, 4.0))
    small = fleet(20, 1.0, 4, "renew", 2, 10, fleets=20)
    assert not codes(small, small.life.mle(by="fleet"))
    # Few are due within a week, and few lives get to the age of 6.5.
    assert not codes(OVERHAULED, OVERHAULED.life.mle(), horizon=0.02)
    assert not codes(fleet(500, 2.5, 4, "renew", 6.5, 10), weibull(2.5, 4.0))


@pytest.mark.parametrize("case", [(200, 2.5, 4, "renew", 3, 10), (200, 2.0, 4, "minimal", 3, 10)])
def test_the_limits_hold_under_a_schedule(case):
    result = backtest(case, 500, seed=3)
    assert result["expected_failures"].mean() == pytest.approx(result["happened"].mean(), rel=0.03)
    assert 0.86 < result["covered"].mean() < 0.96


TWO = pl.concat(
    [lives_of("1 2 3 4 2* 3*").with_columns(g=pl.lit("a")), lives_of("5* 6* 7*").with_columns(g=pl.lit("b"))]
)


def test_a_total_that_leaves_out_a_failed_fit(kind):
    message = r"^\[partial_total\] 1 total is too low, with 3 of 5 running items .* status no_failures.*the history"
    with pytest.warns(lf.LifeframeWarning, match=message):
        result = kind.call(TWO, "forecast", TWO.life.mle(by="g"), horizon=1)
    assert result.select("running", "skipped", "status").row(0) == (2, 3, "ok")


def test_what_is_left_out_is_told_once():
    fits = TWO.life.mle(by="g")
    assert not codes(TWO, fits, by="g")
    assert not codes(TWO, fits, per_item=True)
    assert codes(TWO, fits.filter(g="a")) == {"no_fit"}


@pytest.mark.parametrize("history", ["all", "unknown ages", "running"])
@pytest.mark.parametrize("lives_in_days", [True, False])
def test_units_that_nothing_names(history, lives_in_days):
    lives, fit_on = (in_days(HEALTHY), HEALTHY) if lives_in_days else (HEALTHY, in_days(HEALTHY))
    lives = lives.filter(~pl.col("failed") | (history != "running")).with_columns(age_known=history != "unknown ages")
    stored = fit_on.life.mle().drop("age_unit", "age_resolution")
    horizon = 365 if lives_in_days else 1
    assert codes(lives, stored, horizon=horizon) == {"mixed_units"}
    if history != "running" or lives_in_days:
        assert codes(lives, stored["shape", "scale"], horizon=horizon) == {"mixed_units"}


def test_the_running_lives_alone_raise_nothing():
    lives = HEALTHY.filter(~pl.col("failed"))
    assert not codes(lives, HEALTHY.life.mle(), horizon=0.01)
    # Nor do young items with a handbook's mean life.
    assert not codes(lives, pl.DataFrame({"mttf": [1e4]}))


def named(lives, unit):
    return lives.with_columns(life=1, age_unit=pl.lit(unit))


def test_a_unit_is_doubted_once_and_only_where_it_is_not_named():
    fits = named(in_days(HEALTHY), "days").life.mle()
    assert codes(HEALTHY, fits) == {"mixed_units"}
    assert codes(named(HEALTHY, "days"), fits) == {"doubtful_fit"}
    with pytest.warns(lf.LifeframeWarning, match="are in 'years', but their fit's are in 'days'") as caught:
        named(HEALTHY, "years").life.forecast(fits, horizon=1)
    assert len(caught) == 1


def test_small_groups_add_up_to_a_warning():
    lives = fleet(1, 2.5, 4, "renew", 3, 10, fleets=60)
    with pytest.warns(lf.LifeframeWarning, match=r"^\[planned_renewals\].*all 60 fits together.*mean age of 3,"):
        lives.life.forecast(weibull(2.5, 4.0, fleet=range(60)), horizon=1)


def test_counts_equal_repeated_rows():
    def message(lives):
        with pytest.warns(lf.LifeframeWarning) as caught:
            lives.life.forecast(weibull(2.5, 7.0), horizon=1)
        return [str(each.message) for each in caught]

    assert message(OVERHAULED.with_columns(count=2)) == message(pl.concat([OVERHAULED, OVERHAULED]))


def troubled():
    """Four kinds of item, each with one of the faults, spread over eight sites."""
    parts = {"overhauled": OVERHAULED, "other": HEALTHY, "in days": in_days(HEALTHY), "unfitted": HEALTHY}
    lives = pl.concat(part.with_columns(model=pl.lit(name)) for name, part in parts.items())
    fits = weibull([2.5, 2.5, 2.5, None], [4.0, 6.5, 4.0, None], model=list(parts))
    return lives.with_columns(site=pl.int_range(pl.len()) % 8), fits


def test_the_parts_add_up_to_the_warnings_of_the_whole(kind):
    lives, fits = troubled()
    with held_notices() as notices:
        for part in lives.partition_by("site"):
            part.life.forecast(fits, by="site", horizon=1)
    with pytest.warns(lf.LifeframeWarning) as caught:
        kind.call(lives, "forecast", fits, by="site", horizon=1)
    of_parts = {f"[{notice.code}] {text}" for notice in merged(notices) if (text := notice.message())}
    ours = [each.message for each in caught if each.category is lf.LifeframeWarning]
    assert set(map(str, ours)) == of_parts
    assert [warning.code for warning in ours] == ["mixed_units", "doubtful_fit", "planned_renewals", "partial_total"]
