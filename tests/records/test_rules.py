"""One rule at a time, on logs short enough to work out by eye. `story` explains the notation."""

import datetime as dt

import polars as pl
import pytest

import lifeframe as lf
from tests.records.support import ORIGIN, call, day, story

NEW = {"assets": pl.DataFrame({"asset": "A", "installed": ORIGIN}), "installed": "installed"}
WINDOW = {"start": ORIGIN, "end": day(100)}


def told(text, *shown, columns=None, **changes):
    """The lives, as (entry, time, ended_by, *shown), and the fates."""
    log, arguments = story(text, **columns or {})
    lives, audit = (call(log, method, **arguments | changes)[0] for method in ("records", "audit"))
    return lives.select("entry", "time", "ended_by", *shown).rows(), " ".join(audit["fate"])


def test_an_item_known_only_from_the_log_is_observed_after_its_first_row():
    assert told("F10 F30 O50", "age_known") == (
        [(0, 20, "failure", True), (0, 20, "end", True)],
        "outside_window failure other",
    )
    assert told("O10 F30", "age_known")[0] == [(0, 20, "failure", False), (0, 0, "end", True)]
    assert told("F200", **WINDOW) == ([], "outside_window")


def test_ignored_and_bad_rows_do_not_widen_the_window():
    assert told("FC0 O10 F30 O40 F90-80 FC99", on_bad="skip")[0] == [(0, 20, "failure"), (0, 10, "end")]


def test_an_item_that_is_down_at_the_close_is_still_in_service():
    assert told("F90-110", "downtime", **NEW, **WINDOW)[0] == [(0, 90, "failure", 20), (0, 0, "end", None)]


def test_an_episode_grows_with_each_row_and_its_downtime_has_no_gaps():
    assert told("F10-12 F14-15 R17 F21", "downtime", **NEW, **WINDOW, merge_within="3d") == (
        [(0, 10, "failure", 3), (3, 4, "failure", None), (3, 79, "end", None)],
        "failure merged merged failure",
    )


def test_a_fault_found_during_an_overhaul_is_no_failure():
    assert told("R10-20 F15", **NEW, **WINDOW) == ([(0, 10, "renewal"), (0, 80, "end")], "renewal merged")


def test_the_mode_is_the_earliest_and_then_the_first_in_order():
    modes = {"mode": [" ", "wear", "leak", "crack", "x"]}
    lives = told("F10-20 F11 F11 F12 R50", "mode", columns=modes, mode="mode", **NEW, **WINDOW)[0]
    assert [life[-1] for life in lives] == ["leak", None, None]


def test_minimal_repair_at_an_unknown_age_stays_unknown_until_a_renewal():
    assert told("F10-15 F30 R50", "age_known", **WINDOW, repair="minimal")[0] == [
        (0, 10, "failure", False),
        (10, 25, "failure", False),
        (25, 45, "renewal", False),
        (0, 50, "end", True),
    ]


def test_installations_and_removals():
    assert told("I10 FX30 F35 I50 I60 X80", "row", **WINDOW) == (
        [(0, 20, "failure", 1), (0, 10, "renewal", 4), (0, 20, "removal", 5)],
        "installation failure outside_window installation renewal removal",
    )


def test_a_removal_and_an_installation_at_one_instant_are_a_swap():
    assert told("I40 X40", "age_known", **WINDOW) == (
        [(0, 40, "removal", False), (0, 60, "end", True)],
        "installation removal",
    )


def test_an_item_dead_on_arrival_may_be_replaced_that_day():
    assert told("I0 X5 I10 FX10 I10 F40", **WINDOW) == (
        [(0, 5, "removal"), (0, 0, "failure"), (0, 30, "failure"), (0, 60, "end")],
        "installation removal installation failure installation failure",
    )
    assert told("I10 FX10 I10 F40", **WINDOW)[0] == [(0, 0, "failure"), (0, 30, "failure"), (0, 60, "end")]
    assert told("I0 X5 I10 FX10", **WINDOW)[0] == [(0, 5, "removal"), (0, 0, "failure")]


def test_a_spare_does_not_wait_for_the_repair_of_the_item_it_replaces():
    assert told("I0 FX10-50 I12 F20", **WINDOW)[0] == [(0, 10, "failure"), (0, 8, "failure"), (0, 80, "end")]


def test_an_item_installed_after_the_end_is_never_in_service():
    assert told("I150", assets=NEW["assets"].select("asset"), **WINDOW) == ([], "outside_window")


def test_retirement_wins_a_tie_with_the_end():
    register = NEW["assets"].with_columns(retired=day(100))
    assert told("O5", **NEW | {"assets": register}, retired="retired", **WINDOW)[0] == [(0, 100, "removal")]


def test_passes():
    assert told("P10 P20 F30 P30 F50 P70 R75 P90", "last_ok", **NEW, **WINDOW) == (
        [(0, 30, "failure", 20), (0, 20, "failure", 0), (0, 20, "renewal", None), (0, 15, "end", None)],
        "passed passed failure passed failure passed renewal passed",
    )


def test_a_life_running_at_the_start_enters_at_its_latest_pass():
    window = {"start": day(25), "end": day(40)}
    assert told("P10 P20 F30", "last_ok", **NEW, **window, original=True)[0][0] == (20, 30, "failure", 20)
    assert told("P10 P20 F30", "last_ok", "age_known", **window)[0][0] == (0, 10, "failure", 0, False)


def test_a_meter_is_interpolated_and_ends_observation():
    hours = {"hours": [None, 100, None, 500, 650, None]}
    assert told("I0 O10 F20 O30 O40 F50", columns=hours, meter="hours", **WINDOW) == (
        [(0, 300, "failure"), (0, 350, "end")],
        "installation other failure other other outside_window",
    )


def test_every_missing_reading_may_come_before_the_first():
    assert told("F10 O20 F30 O40", columns={"hours": [None, 100, 150, 400]}, meter="hours", **WINDOW) == (
        [(0, 50, "failure"), (0, 250, "end")],
        "outside_window other failure other",
    )
    assert told("F10", columns={"hours": [None]}, meter="hours", **NEW, **WINDOW) == ([], "outside_window")


def test_a_meter_gives_the_age_at_the_start_and_at_the_end():
    arguments = {"columns": {"hours": [1000, 2000]}, "meter": "hours", "start": day(10), "end": day(75)}
    assert told("F50 O100", **arguments, **NEW, original=True)[0] == [(200, 1000, "failure"), (0, 500, "end")]
    assert told("F50 O100", **arguments) == ([(0, 500, "end")], "outside_window other")


def test_a_failure_counts_though_the_meter_has_not_moved():
    hours = {"hours": [40, 40, 90]}
    assert told("F10 F20 O30", columns=hours, meter="hours", **NEW, **WINDOW)[0][1] == (0, 0, "failure")


def test_a_closing_reading():
    log, arguments = story("F50", hours=[400])
    arguments |= NEW | WINDOW | {"meter": "hours", "meter_at_end": "now"}
    register = pl.DataFrame({"asset": ["A", "B"], "installed": ORIGIN, "now": [900, 300]})
    assert log.life.records(**arguments | {"assets": register})["time"].to_list() == [400, 500, 300]
    with pytest.raises(lf.DataError, match=r"asset A: meter_at_end = 300.0, logged = 400.0"):
        log.life.records(**arguments | {"assets": register.with_columns(now=300)})


PARTS = {"asset": [*"AAAAB"], "part": ["Seal", None, None, "seal ", "motor"]}
PLANT = WINDOW | {
    "assets": pl.DataFrame({"asset": [*"ABC"], "model": [*"xxy"], "installed": ORIGIN}),
    "installed": "installed",
    "component": "part",
}


def test_a_renewal_with_no_component_renews_them_all():
    lives, fates = told("F10 R20 F30 F50 F60", "asset", "part", columns=PARTS, **PLANT, components=["seal", "motor"])
    assert fates == "failure renewal no_component failure failure"
    assert [(part, time) for _, time, _, asset, part in lives if asset == "A"] == [
        ("motor", 20),
        ("motor", 80),
        *(("seal", time) for time in (10, 10, 30, 50)),
    ]


@pytest.mark.parametrize(
    ("components", "items", "last_fate"),
    [
        ("all", "ASeal Amotor BSeal Bmotor CSeal Cmotor", "failure"),
        ("seen", "ASeal Bmotor", "failure"),
        (["fan"], "Afan Bfan Cfan", "no_component"),
        (pl.DataFrame({"part": ["fan"]}), "Afan Bfan Cfan", "no_component"),
        (pl.DataFrame({"Model": [*"xyy"], "part": ["motor", "fan", "fan"]}), "Amotor Bmotor Cfan", "failure"),
        (pl.DataFrame({"asset": [*"AC"], "part": "motor", "note": ""}).to_pandas(), "Amotor Cmotor", "no_component"),
    ],
)
def test_which_components_an_asset_has(components, items, last_fate):
    lives, fates = told("F10 R20 F30 F50 F60", "asset", "part", columns=PARTS, **PLANT, components=components)
    assert list(dict.fromkeys(asset + part for *_, asset, part in lives)) == items.split()
    assert fates.split()[-1] == last_fate


def test_a_parts_table_defines_the_population_when_there_is_no_register():
    parts = pl.DataFrame({"asset": ["A", "Z"], "part": "seal"})
    arguments = {"columns": {"part": ["seal"]}, "component": "part", "components": parts}
    assert told("F10", "asset", **arguments, **WINDOW)[0][-1] == (0, 100, "end", "Z")


def test_windows_from_the_register_fall_back_on_the_log():
    register = pl.DataFrame({"asset": ["A", "B"], "since": [day(20), None], "till": [day(60), None]})
    assert told("F10 F30 F70", "asset", assets=register, start="since", end="Till") == (
        [(10, 20, "failure", "A"), (0, 30, "end", "A"), (0, 60, "end", "B")],
        "outside_window failure outside_window",
    )


def test_today_is_its_midnight():
    before = dt.date.today()
    lives = call(story("F10")[0], **story("F10")[1], end="today")[0]
    assert lives["stop"][-1] in {dt.datetime.combine(date, dt.time()) for date in (before, dt.date.today())}


def test_daylight_saving_is_real_time():
    # The clocks of Berlin went forward on 31 March 2024.
    dates = pl.Series([dt.datetime(2024, 4, 1)]).dt.replace_time_zone("Europe/Berlin")
    register = pl.DataFrame({"asset": [1], "installed": [dt.date(2024, 3, 31)]})
    log = pl.DataFrame({"asset": 1, "date": dates})
    arguments = {"asset": "asset", "date": "date", "failure": True, "assets": register, "installed": "installed"}
    assert log.life.records(**arguments, start="2024-01-01", end="2024-04-02", unit="hours")["time"].to_list() == [
        23,
        24,
    ]


def test_a_midnight_that_the_clocks_skip():
    # In São Paulo, 4 November 2018 began at 01:00.
    dates = pl.Series([dt.datetime(2018, 11, 4, 12)]).dt.replace_time_zone("America/Sao_Paulo")
    log = pl.DataFrame({"asset": 1, "date": dates})
    assert call(log, asset="asset", date="date", failure=True, start="2018-11-04", unit="hours")[0]["time"][0] == 11


def test_a_date_and_a_time_of_day():
    log = pl.DataFrame(
        {
            "asset": 1,
            "day": ["13.01.2020", "14.01.2020", "16.01.2020", "17.01.2020"],
            "clock": ["06:00:00", "24:00:00", "", "noonish"],
            "end_day": ["13.01.2020", "00.00.0000", None, None],
            "end_clock": ["18:00:00", "00:00:00", None, None],
        }
    )
    arguments = {"asset": "asset", "date": ("day", "clock"), "restored": ["end_day", "end_clock"], "failure": True}
    lives = call(log, **arguments, start="2020-01-13", unit="hours", on_bad="skip")[0]
    assert lives.select("time", "downtime").rows() == [(6, 12), (30, None), (24, None), (0, None)]
    assert log.life.audit(**arguments)["fate"][-1] == "bad"
