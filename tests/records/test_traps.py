"""Simulated logs that give a plausible, wrong answer. Each trap must be named, and its way out find the truth."""

import re

import numpy as np
import polars as pl
import pytest

import lifeframe as lf
from lifeframe.frames import as_table
from lifeframe.records import build, dense_window
from tests.records.support import ORIGIN, call, day, exposure, story
from tests.support import PLANT, ROOT

BASIC = {"asset": "asset", "date": "date", "failure": {"type": "CM"}}


def rows(asset, days, kind="CM"):
    dates = np.datetime64(ORIGIN, "us") + np.round(np.asarray(days) * 86_400).astype("timedelta64[s]")
    return pl.DataFrame({"asset": asset, "date": dates}).with_columns(type=pl.lit(kind))


def failures(assets, scale, span, shape=1.0, seed=1):
    """The failures of assets that are all new on day 0, and renewed by each repair."""
    lives = scale * np.random.default_rng(seed).weibull(shape, (assets, int(3 * span / scale) + 15))
    days = lives.cumsum(axis=1)
    return rows(np.nonzero(days <= span)[0], days[days <= span])


def fleet(assets, span=None):
    """The arguments for a register of assets installed on day 0, and watched from then."""
    register = pl.DataFrame({"asset": range(assets), "installed": ORIGIN})
    window = {} if span is None else {"start": ORIGIN, "end": day(span)}
    return BASIC | {"assets": register, "installed": "installed"} | window


def mttf(lives):
    return exposure(lives) / lives["failed"].sum()


def shape(lives, **options):
    return lives.life.mle(**options)["shape"].item()


def quiet(log, **arguments):
    lives, warned = call(log, **arguments)
    assert warned == {}
    return lives


def suggested(message, argument):
    return re.search(rf"{argument}='([^']+)'", str(message))[1]


@pytest.mark.parametrize("seed", range(12))
def test_a_clean_log_gets_no_warning(seed):
    assets, scale = [(5, 100), (200, 400), (3000, 2000)][seed % 3]
    log = failures(assets, scale, 2000, shape=[0.8, 1, 2, 3][seed % 4], seed=seed)
    assert quiet(log, **fleet(assets), start=ORIGIN)["failed"].sum() == log.height


def test_the_simulated_plant_gets_no_warning():
    lives = quiet(
        pl.read_csv(ROOT / "fixtures/work_orders.csv"),
        **PLANT,
        assets=pl.read_csv(ROOT / "fixtures/assets.csv"),
    )
    assert lives["ASSETNUM"].n_unique() == 250


def test_a_mistyped_year():
    log = failures(100, 400, 1500)
    log[17, "date"] = log[17, "date"].replace(year=2204, day=1)
    with pytest.raises(lf.OptionError, match=r"\[sparse_window\] The window ends on 2204.*row 17") as error:
        log.life.records(**fleet(100), start=ORIGIN)
    lives = quiet(log, **fleet(100), start=ORIGIN, end=suggested(error.value, "end"))
    assert mttf(lives) == pytest.approx(400, rel=0.1)
    assert dense_window(log["date"])[1] == log["date"].sort()[-2]
    assert "row 17" in call(log, **fleet(100), start=ORIGIN, end="last_seen")[1]["sparse_window"]
    assert log.life.audit(**fleet(100)).height == log.height


def test_a_mistyped_year_at_each_end():
    log = failures(100, 400, 1500)
    log[3, "date"], log[4, "date"] = ORIGIN.replace(year=1920), ORIGIN.replace(year=9020)
    with pytest.raises(lf.OptionError, match=r"row 3.*start='2020-.*row 4.*end='2024-"):
        log.life.records(**BASIC, assets=fleet(100)["assets"])


def test_an_early_date_that_touches_one_item_is_a_warning():
    log = failures(100, 400, 1500)
    log[3, "date"] = ORIGIN.replace(year=1920)
    assert "starts on 1920-01-01 (the date of row 3)" in call(log, **BASIC)[1]["sparse_window"]


def test_a_given_edge_is_a_warning_unless_the_fleet_was_new():
    log = failures(100, 400, 1500)
    assert "sparse_window" in call(log, **fleet(100, 4000))[1]
    assert "sparse_window" in call(log, **BASIC, assets=fleet(100)["assets"], start=day(-2000))[1]
    quiet(log, **fleet(100), start=day(-2000))


def test_planned_orders_after_the_history():
    history = failures(200, 365, 5 * 365)
    log = pl.concat([history, rows(np.arange(1200) % 200, np.linspace(0, 6 * 365, 1200), "INSP")])
    with pytest.raises(lf.OptionError, match=r"\[sparse_window\].*hold no failure") as error:
        log.life.records(**fleet(200), start=ORIGIN)
    last = history["date"].max()
    assert suggested(error.value, "end") == str(last)
    assert dense_window(log["date"], log["type"] == "CM")[1] == last
    right = quiet(log, **fleet(200), start=ORIGIN, end=last)
    wrong, warned = call(log, **fleet(200, 6 * 365))
    assert list(warned) == ["sparse_window"]
    assert mttf(right) == pytest.approx(365, rel=0.07)
    assert mttf(wrong) == pytest.approx(1.2 * mttf(right), rel=0.01)


def test_unknown_ages():
    log = failures(500, 1000, 740, shape=3)
    lives, warned = call(log, **fleet(500), start=log["date"].min())
    with pytest.warns(lf.LifeframeWarning, match="unknown_ages.*are skipped"):
        assert lives.life.mle()["failures"].item() < 10
    lives = quiet(log, **fleet(500), start=suggested(warned["unknown_ages"], "start"))
    assert lives.life.mle()["failures"].item() == log.height > 150
    assert shape(lives) == pytest.approx(3, rel=0.15)


def test_a_code_with_a_stray_mark_is_named():
    log = pl.concat([rows([0], [5]), rows([0], [9], "CM."), rows([0], [12], "C.M")])
    assert "failure= misses 'CM.' in column 'type'" in call(log, **fleet(1, 20))[1]["no_match"]


def test_failures_that_were_exported_for_fewer_years_than_the_services():
    log = failures(20, 50, 1400)
    log = pl.concat([log.filter(pl.col("date") > day(700)), rows(np.arange(100) % 20, np.arange(100) * 14, "PM")])
    lives, warned = call(log, **BASIC, presence="inferred")
    assert mttf(lives) > 90
    assert mttf(quiet(log, **BASIC, start=suggested(warned["gap_in_log"], "start"))) == pytest.approx(50, rel=0.15)


def test_keys_that_differ_by_a_hyphen():
    log = rows(["P-100", "P100", "P1-11", "P11-1"], [5, 9, 12, 15])
    assert "2 assets differ" in call(log, **BASIC, start=ORIGIN)[1]["doubtful_assets"]


def test_a_new_fleet_with_no_start_is_pointed_to_its_installation():
    log = pl.concat([rows([0], [5]), failures(500, 1000, 850, shape=5)])
    with pytest.raises(lf.OptionError, match="since the first installation, give start='2020-01-01'"):
        log.life.records(**fleet(500))


def test_the_failure_on_the_day_of_retirement_counts():
    days = np.arange(100, 400, 3)
    arguments = fleet(100, 500)
    arguments["assets"] = arguments["assets"].with_columns(retired=rows(days, days)["date"].dt.date())
    lives = quiet(rows(np.arange(100), days + 14 / 24), **arguments, retired="retired")
    assert lives["failed"].all()
    assert lives["time"].to_list() == pytest.approx(days + 14 / 24)


def test_unseen_items():
    log = failures(1000, 20 * 365.25, 5 * 365.25)
    lives, warned = call(log, **BASIC, start=ORIGIN, end=day(5 * 365.25), unit="years")
    assert "assets=" in warned["unseen_items"]
    assert mttf(lives) == pytest.approx(4.4, rel=0.05)
    assert mttf(quiet(log, **fleet(1000, 5 * 365.25), unit="years")) == pytest.approx(20, rel=0.15)


def test_unseen_components():
    log = failures(400, 4000, 1000).with_columns(part=pl.col("asset") % 4, asset=pl.col("asset") // 4)
    arguments = fleet(100, 1000) | {"component": "part"}
    assert "parts table" in call(log, **arguments, components="seen")[1]["unseen_items"]
    assert exposure(quiet(log, **arguments, components="all")) == pytest.approx(400 * 1000)


def test_closed_on_failure():
    log = failures(1000, 1000, 2000)
    lives, warned = call(log, **fleet(1000), start=ORIGIN, end="last_seen")
    assert set(warned) == {"closed_on_failure", "unseen_items"}
    assert f"for {1000 - log['asset'].n_unique()} of 1,000 assets" in warned["unseen_items"]
    # The last of a Poisson process's failures comes on average at T − (1 − e^(−T/m)) m, and there are T / m of them.
    assert mttf(lives) == pytest.approx((2000 - (1 - np.exp(-2)) * 1000) / 2, rel=0.05)
    assert mttf(quiet(log, **fleet(1000, 2000))) == pytest.approx(1000, rel=0.05)


def test_a_meter_read_only_at_failures():
    log = failures(1000, 1000, 2000).with_columns(hours=(pl.col("date") - ORIGIN).dt.total_seconds() / 86_400 * 10)
    arguments = fleet(1000, 2000) | {"meter": "hours"}
    assert "meter_at_end=" in call(log, **arguments)[1]["closed_on_failure"]
    arguments["assets"] = arguments["assets"].with_columns(hours_now=20_000)
    assert mttf(quiet(log, **arguments, meter_at_end="hours_now")) == pytest.approx(10_000, rel=0.05)


def test_many_renewals():
    asset, month = np.divmod(np.arange(300 * 100), 100)
    log = pl.concat([failures(300, 400, 3000, shape=3), rows(asset, 30 * month + asset % 30, "PM")])
    lives, warned = call(log, **fleet(300, 3000), renewal={"type": "PM"})
    assert "many_renewals" in warned
    assert shape(lives) == pytest.approx(1, abs=0.1)
    assert shape(quiet(log, **fleet(300, 3000))) == pytest.approx(3, abs=0.15)


@pytest.mark.parametrize(("true_shape", "scale", "unguarded"), [(1, 5, 1.2), (3, 6, 3)])
def test_coarse_dates(true_shape, scale, unguarded):
    log = failures(40, scale, 1000, shape=true_shape)
    quiet(log, **fleet(40, 1000))
    lives, warned = call(log.with_columns(pl.col("date").dt.date()), **fleet(40, 1000))
    assert list(warned) == ["coarse_dates"]
    assert "mle(resolution=1)" in warned["coarse_dates"]
    lives = lives.filter(pl.col("time") > 0)  # a fit skips the failures on the day of installation
    assert shape(lives) == pytest.approx(unguarded, rel=0.06)
    assert shape(lives, resolution=1) == pytest.approx(true_shape, rel=0.04)


@pytest.mark.parametrize(
    ("rounded", "scale", "step", "hours"),
    [
        (pl.col("date").dt.truncate("1h"), 0.3, "hour", 1),
        (pl.col("date").dt.truncate("1d").dt.offset_by("6h"), 5, "day", 24),
        (pl.col("date").dt.truncate("1d").dt.replace_time_zone("CET").dt.convert_time_zone("UTC"), 5, "day", 24),
        (pl.col("date").dt.truncate("1w"), 40, "week", 168),
        (pl.col("date").dt.truncate("1mo"), 150, "month", 730.5),
        (pl.col("date").dt.date().dt.month_end(), 150, "month", 730.5),
        (pl.col("date").dt.truncate("1y"), 1000, "year", 8766),
    ],
)
def test_the_step_of_the_dates(rounded, scale, step, hours):
    log = failures(10, scale, 80 * scale).with_columns(rounded)
    with pytest.warns(lf.LifeframeWarning, match=f"in whole {step}s"):
        assert build(as_table(log), **BASIC, unit="hours").resolution == hours


def test_the_merge_gap_is_not_exposure():
    lives = quiet(failures(100, 30, 3000), **fleet(100, 3000), merge_within="3d")
    assert shape(lives) == pytest.approx(1, abs=0.03)
    assert mttf(lives) == pytest.approx(30, rel=0.03)
    assert shape(lives.drop("entry")) == pytest.approx(1.19, abs=0.03)


def test_hidden_failures():
    asset, check = np.divmod(np.arange(2000 * 3), 3)
    found = np.random.default_rng(1).random(len(asset)) > np.exp(-2 / 5)
    log = rows(asset, (check + 1) * 2 * 365.25).with_columns(type=pl.Series(np.where(found, "CM", "OK")))
    lives = quiet(log, **fleet(2000, 7.4 * 365.25), passed={"type": "OK"}, unit="years")
    assert lives.life.mle(dist="exponential")["mttf"].item() == pytest.approx(5, rel=0.05)
    to_the_end = lives.with_columns(time=pl.col("time") + 1.4 * ~pl.col("failed"))
    assert to_the_end.life.mle(dist="exponential")["mttf"].item() > 6


def test_silent_asset():
    log = failures(20, 30, 3000).filter((pl.col("asset") != 7) | (pl.col("date") < day(1000)))
    arguments = fleet(20, 3000)
    assert call(log, **arguments)[1]["silent_asset"].startswith(
        "[silent_asset] 1 asset fell silent long before the end: '7'"
    )
    arguments["assets"] = arguments["assets"].with_columns(retired=pl.when(asset=7).then(day(1000)))
    assert mttf(quiet(log, **arguments, retired="retired")) == pytest.approx(30, rel=0.05)


def test_lost_failures_are_counted_by_cause():
    log, arguments = story("F1 F20 F30 F40-35 F50 F90 F200 FC3", asset=[*"AABAAAAA"], part=[*"aaaa", None, *"aaa"])
    register = pl.DataFrame({"asset": "A", "installed": day(10), "retired": day(80)})
    arguments |= {"assets": register, "installed": "installed", "retired": "retired", "on_bad": "skip"}
    message = call(log, **arguments, component="part", components="all", start=ORIGIN)[1]["lost_failures"]
    assert "6 of 7 failures (86%)" in message
    for cause in ["retirement: 2", "installation: 1", "register: 1", "no component: 1", "before its date: 1"]:
        assert cause in message


def test_a_mistyped_restoration_swallows_the_later_failures():
    log, arguments = story("I0 F10-65000 F50-51 F90-91")
    assert "2 failures merged" in call(log, **arguments)[1]["lost_failures"]


def test_a_selector_that_matches_nothing_lists_the_values():
    log = failures(5, 100, 1000)
    for method in ("records", "audit"):
        warned = call(log, method, **fleet(5, 1000), renewal={"type": "PM"})[1]
        assert warned == {"no_match": "[no_match] renewal= selects no row. Column 'type' holds 'CM'."}


@pytest.mark.parametrize("window", [(2000, 2365), (-400, -35)])
def test_a_window_that_misses_the_log(window):
    log = failures(5, 100, 1000)
    warned = call(log, **fleet(5), start=day(window[0]), end=day(window[1]))[1]
    assert f"holds no row of the log, which runs from {log['date'].min()}" in warned["sparse_window"]


def test_a_selector_that_loses_all_its_rows_to_another():
    log, arguments = story("F10 R20 P30 F40")
    arguments |= {"start": ORIGIN, "end": day(50), "installed": "new"}
    log = log.with_columns(new=ORIGIN)
    quiet(log, **arguments)
    message = call(log, **arguments | {"failure": True})[1]["no_match"]
    assert "renewal= selects (1 row) counts as failure" in message
    assert "passed= selects (1 row) counts as failure" in message
    quiet(log, **arguments | {"failure": True, "passed": None}, repair="minimal")
    assert "voids all that failure= selects (2 rows)" in call(log, **arguments, ignore={"kinds": "F"})[1]["no_match"]


def test_a_meter_and_downtime_in_unlike_units():
    log, arguments = story("I0 F50-51 O100", hours=[0, 400, 776], km=[0, 9000, 20_000])
    assert "unit='hours'" in call(log, **arguments, meter="hours")[1]["mixed_units"]
    assert "faster than the clock" in call(log, **arguments, meter="km", unit="hours")[1]["mixed_units"]
    quiet(log, **arguments | {"restored": None}, meter="km")
    # 776 hours of running, and one repair of 24.
    lives = quiet(log, **arguments, meter="hours", unit="hours")
    assert lives.life.availability()["availability"].item() == pytest.approx(776 / 800)
