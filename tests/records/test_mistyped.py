"""Simulated logs in which a few cells are wrong. Each slip must be named, and its way out give the clean answer."""

import datetime as dt

import polars as pl
import pytest

import lifeframe as lf
from tests.records.support import ORIGIN, call, day
from tests.records.test_traps import BASIC, failures, fleet, mttf, quiet, rows, shape

PUMPS = failures(40, 400, 1800, shape=3)
WATCHED = fleet(40, 1800)


def only(code, log, **arguments):
    lives, warned = call(log, **arguments)
    assert list(warned) == [code]
    return lives, warned[code]


@pytest.mark.parametrize("date", [dt.datetime(1900, 1, 1), dt.datetime(2002, 3, 5)])
def test_a_stray_row_long_before_the_window_sets_an_extreme_age(date):
    log = pl.concat([PUMPS, rows([7], [(date - ORIGIN).days])], how="vertical_relaxed")
    arguments = BASIC | {"start": ORIGIN, "end": day(1800)}
    lives, message = only("extreme_age", log, **arguments)
    assert f"is of '7', on {date:%Y-%m-%d}" in message
    assert shape(lives) < 2
    assert shape(quiet(log, **arguments, ignore=pl.col("date") == date)) == pytest.approx(3, rel=0.15)


@pytest.mark.parametrize("repair", ["renew", "minimal"])
@pytest.mark.parametrize(("placeholders", "oldest"), [(1, 2020), (12, 2020), (1, 1950)])
def test_a_placeholder_for_the_installation_sets_one_too(placeholders, oldest, repair):
    real = [dt.datetime(oldest + (2020 - oldest) * n // 39, 1, 1) for n in range(placeholders, 40)]
    arguments = WATCHED | {"original": True, "repair": repair}

    def register(unknown):
        return {"assets": pl.DataFrame({"asset": range(40), "installed": [unknown] * placeholders + real})}

    _, warned = call(PUMPS, **arguments | register(dt.datetime(1900, 1, 1)))
    # Pumps that fail each year can't have run for decades, and where there are many that shows too.
    many = repair == "renew" and (placeholders, oldest) != (1, 2020)
    assert list(warned) == ["doubtful_originals"] * many + ["extreme_age"]
    assert "is of '0', on 1900-01-01" in warned["extreme_age"]
    assert "extreme_age" not in call(PUMPS, **arguments | register(None))[1]


def test_a_new_fleet_that_runs_for_years_before_it_fails_has_no_extreme_age():
    assert "extreme_age" not in call(failures(100, 5000, 5000, shape=20), **fleet(100, 5000))[1]


def test_orders_that_two_exports_both_hold_are_repeats():
    again = PUMPS.head(10).with_columns(pl.col("date") + dt.timedelta(seconds=27))
    log = pl.concat([PUMPS, again])
    lives, message = only("repeat_failures", log, **WATCHED)
    assert f"10 of {log.height} failures" in message
    assert shape(lives) < 2
    assert shape(quiet(log, **WATCHED, merge_within="1h")) == pytest.approx(shape(quiet(PUMPS, **WATCHED)))


def test_items_that_fail_daily_may_do_so_within_the_hour():
    assert "repeat_failures" not in call(failures(3, 1, 200), **fleet(3, 200))[1]


@pytest.mark.parametrize(("row", "closed"), [(0, day(1700)), (-1, dt.datetime(2099, 12, 31))])
def test_an_order_that_is_closed_years_late_or_never(row, closed):
    log = PUMPS.with_columns(done=pl.col("date") + dt.timedelta(hours=4))
    quiet(log, **WATCHED, restored="done")
    late = log.with_columns(log["done"].clone().scatter(row % log.height, closed))
    _, message = only("long_downtime", late, **WATCHED, restored="done")
    assert f"In 1 repair the item was out for over a year: see '{log['asset'][row]}'" in message


@pytest.mark.parametrize(
    ("readings", "warned"),
    [
        ([1000, 1500, 2000, 2500, 999_999], ["meter_jump"]),
        ([0, 510_000, 510_500, 511_000, 511_500], ["meter_jump"]),
        ([1000, 1050, 1100, 4000, 4050], []),
    ],
)
def test_a_placeholder_for_a_reading(readings, warned):
    log = rows(["T"] * 5, [0, 30, 60, 90, 120], "PM").with_columns(km=pl.Series(readings))
    assert list(call(log, **BASIC | {"failure": False}, meter="km")[1]) == warned


@pytest.mark.parametrize("cells", [["10.000", "25.500", "k.A."], ["10,000", "25,500", "?"], ["100,5", "250", "400"]])
def test_readings_as_text_are_never_misread_or_skipped_for_their_marks(cells):
    log = rows(["T"] * 3, [0, 30, 60]).with_columns(km=pl.Series(cells))
    with pytest.raises(lf.DataError, match="Text in column 'km' must"):
        log.life.records(**BASIC, meter="km", on_bad="skip")


def test_one_reading_can_show_that_the_others_have_a_decimal_point():
    log = rows(["T"] * 3, [0, 30, 60]).with_columns(km=pl.Series(["10.000", "25.500", "30.5"]))
    assert call(log, **BASIC, meter="km")[0].filter("failed")["time"].to_list() == [15.5, 5]


@pytest.mark.parametrize(("one", "other"), [("P-", "p-"), ("1", "001")])
def test_two_spellings_of_an_asset_double_its_time(one, other):
    prefix = pl.when(pl.col("date") < day(900)).then(pl.lit(one)).otherwise(pl.lit(other))
    window = {"start": ORIGIN, "end": day(1800)}
    lives, warned = call(PUMPS.with_columns(asset=prefix + pl.col("asset").cast(pl.String)), **BASIC, **window)
    assert "The keys of 80 assets" in warned["doubtful_assets"]
    assert mttf(lives) == pytest.approx(2 * 40 * 1800 / PUMPS.height)


def test_a_subtotal_in_the_register_is_no_asset():
    names = [*map(str, range(40)), "Area 1 Total", "Subtotal:", "TOTALIZER-4"]
    register = pl.DataFrame({"asset": names, "installed": ORIGIN})
    _, message = only("doubtful_assets", PUMPS, **WATCHED | {"assets": register})
    assert "2 rows named like a total: 'Area 1 Total', 'Subtotal:'." in message


def test_a_missing_year_is_a_gap():
    log = PUMPS.filter(pl.col("date").dt.year() != 2022)
    _, message = only("gap_in_log", log, **WATCHED)
    last, first = log["date"].filter(log["date"] < day(731)).max(), log["date"].filter(log["date"] > day(731)).min()
    assert f"between {last:%Y-%m-%d} and {first:%Y-%m-%d}" in message


def test_a_shutdown_of_a_few_weeks_is_none():
    quiet(failures(400, 400, 1800).filter(~pl.col("date").is_between(day(900), day(960))), **fleet(400, 1800))


@pytest.mark.parametrize("selector", [{"type": ["cm", "EN"]}, [{"type": "CM"}, {"type": "EN"}]])
def test_one_mistyped_value_among_several(selector):
    log = PUMPS.with_columns(type=pl.when(pl.int_range(pl.len()) % 4 == 0).then(pl.lit("EM")).otherwise("type"))
    _, message = only("no_match", log, **WATCHED | {"failure": selector})
    assert message.endswith("failure= lists 'EN', which no row has in column 'type'. Correct the value, or drop it.")
    quiet(log, **WATCHED | {"failure": {"type": ["CM", "EM"]}})
