"""Keys, dates and names as they come, and what is refused."""

import datetime as dt
import inspect
import re
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pytest

import lifeframe as lf
from lifeframe.records.arguments import plan
from lifeframe.records.asset_keys import factorize
from lifeframe.records.ordering import in_order, running_max
from tests.records.support import ORIGIN, call, day, story

BASIC = {"asset": "asset", "date": "date", "failure": True, "start": ORIGIN, "end": day(100)}
LOG = pl.DataFrame({"asset": ["A", "A", "B"], "date": [day(10), day(30), day(50)], "site": ["x", None, "y"]})


def lives_of(log=LOG, **changes):
    return call(log, **BASIC | changes)[0]


@pytest.mark.parametrize(
    ("logged", "registered"),
    [
        ([42], ["000042", "7"]),
        (["000042"], [42, 7]),
        ([" 042 "], ["00042", "7"]),
        ([42.0], ["42", "7"]),
        ([1e17], ["100000000000000000", "7"]),
        ([Decimal("42.00")], [42, 7]),
        (["000"], [0, 7]),
        (["P-1  "], [" P-1", "P-01"]),
        (pl.Series(["042"], dtype=pl.Categorical), pl.Series(["42", "7"], dtype=pl.Enum(["7", "42"]))),
        (pl.Series([42], dtype=pl.UInt8), [42, -7]),
    ],
)
def test_keys_match_whatever_their_type_and_padding(logged, registered):
    register = pl.DataFrame({"id": registered, "model": ["hit", "other"]})
    lives = lives_of(pl.DataFrame({"asset": logged, "date": day(10)}), assets=register, assets_key="id")
    assert lives.sort("model", "life").select("model", "time").rows() == [("hit", 10), ("hit", 90), ("other", 100)]


def test_long_numbers_keep_every_digit():
    log = pl.DataFrame({"asset": [2**60 + 1], "date": day(10)})
    lives = lives_of(log, assets=pl.DataFrame({"asset": [f"00{2**60}", f"00{2**60 + 1}"]}))
    assert lives["failed"].to_list() == [False, True, False]


def test_a_key_of_two_columns(kind):
    log = pl.DataFrame({"site": ["N", "S", "S "], "no.": [1, 1, 1], "date": [day(10), day(20), day(50)]})
    register = pl.DataFrame({"SITE": ["S", "N"], "No.": ["001", "001"], "installed": ORIGIN})
    lives = kind.call(log, "records", **BASIC | {"asset": ["site", "no."]}, assets=register, installed="installed")
    assert lives.select("site", "no.", "time").rows() == [
        (site, "001", time) for site, time in zip("NNSSS", (10, 90, 20, 30, 50), strict=True)
    ]


@pytest.mark.parametrize(
    ("register", "message"),
    [
        ({"asset": ["A", "B", "A "]}, r"one row per asset, but 2 rows.*\n  row 0.*\n  row 2"),
        ({"asset": ["7", "007"]}, "leading zeros"),
        ({"asset": ["A", " "]}, "must name its asset"),
        ({"asset": ["A", "B"], "installed": ["2020-01-01", "last May"]}, "(?s)must hold a date.*row 1.*last May"),
        ({"asset": ["A"], "installed": ["2020-02-30"]}, "must hold a date"),
        ({"asset": ["A"], "installed": ["2020-02-01"], "retired": ["2020-01-01"]}, "retired before it is installed"),
    ],
)
@pytest.mark.parametrize("method", ["records", "audit"])
def test_a_bad_register_is_refused_even_with_skip(register, message, method):
    dates = {name: name for name in register if name != "asset"}
    with pytest.raises(lf.DataError, match=message):
        call(LOG, method, **BASIC, assets=pl.DataFrame(register), **dates, on_bad="skip")


def test_empty_dates_in_the_register():
    register = pl.DataFrame({"asset": ["A", "B"], "installed": ["00.00.0000", ""], "retired": [dt.date.max, None]})
    lives = lives_of(assets=register, installed="installed", retired="retired")
    assert lives.select("time", "age_known").rows() == [(10, False), (20, True), (70, True), (50, False), (50, True)]


def test_a_short_column_takes_the_order_of_its_neighbour():
    log = pl.DataFrame({"asset": "A", "date": ["25/01/2020", "01/02/2020"], "restored": [None, "03/02/2020"]})
    register = pl.DataFrame({"asset": ["A"], "installed": ["01/13/2020"], "retired": ["03/02/2020"]})
    lives = lives_of(log, restored="restored", assets=register, installed="installed", retired="retired")
    # The log is day first and the register month first: 13 January, 25 January, 1 to 3 February, 2 March.
    assert lives["time"].to_list() == [12, 7, 28]


def test_the_log_lends_no_order_to_the_register():
    log = pl.DataFrame({"asset": "A", "date": ["25/03/2020"]})
    arguments = {"assets": pl.DataFrame({"asset": ["A"], "installed": ["02/03/2020"]}), "installed": "installed"}
    with pytest.raises(lf.DataError, match=r"(?s)'installed'.*date_format"):
        lives_of(log, **arguments)
    assert lives_of(log, **arguments, date_format="%d/%m/%Y")["time"][0] == 23
    assert lives_of(log, **arguments, date_format={"Installed": "%m/%d/%Y"})["time"][0] == 51


def test_bad_rows_are_all_named():
    log = pl.DataFrame(
        {
            "asset": ["A", " ", "A", "A", "A", "A", None],
            "date": ["2020-01-05", "2020-01-06", "then", "2020-01-08", "2020-01-09", None, "then"],
            "restored": [None, None, None, "2020-01-07", "later", None, None],
            "failed": [True] * 6 + [False],
        }
    )
    arguments = BASIC | {"failure": "failed", "restored": "restored"}
    with pytest.raises(lf.DataError, match=r"(?s)5 rows.*row 1: reason = 'no asset'.*on_bad='skip'") as error:
        log.life.records(**arguments)
    assert error.value.rows["row"].to_list() == [1, 2, 3, 4, 5]
    assert log.life.audit(**arguments)["fate"].to_list() == ["failure", *["bad"] * 5, "other"]


@pytest.mark.parametrize(("reading", "reason"), [("50", "below an earlier"), ("-1", "not a number"), ("x", "not a")])
@pytest.mark.parametrize(("kind_of_row", "fate"), [("F", "bad"), ("O", "other")])
def test_bad_meter_readings(reading, reason, kind_of_row, fate):
    log, arguments = story(f"I0 F10 {kind_of_row}20 O30", hours=["", "100", reading, "300"])
    with pytest.raises(lf.DataError, match=f"row 2: reason = .*{reason if fate == 'bad' else 'reading is bad'}"):
        log.life.records(**arguments, meter="hours")
    assert log.life.audit(**arguments, meter="hours")["fate"][2] == fate
    assert call(log, **arguments, meter="hours", on_bad="skip")[0]["time"].to_list() == [100, 200]


def test_columns_of_the_log_describe_the_asset():
    log = LOG.with_columns(since=pl.Series([None, day(5), day(40)]))
    lives = lives_of(log, keep="site", installed="since")
    assert lives.select("site", "time").rows() == [("x", 5), ("x", 20), ("x", 70), ("y", 10), ("y", 50)]
    with pytest.raises(lf.DataError, match="keep='site' describes the asset") as error:
        lives_of(LOG.fill_null("z"), keep="site")
    assert error.value.rows["row"].to_list() == [0, 1]


def test_carried_columns_never_take_a_name_of_life_records():
    register = pl.DataFrame({"asset": ["A", "B"], "Count": 4, "time": 1, "time_asset": 2, "SITE": "s", "downtime": 9})
    lives, warned = call(LOG, **BASIC, assets=register, keep="site")
    assert lives.columns[1:7] == [
        "Count_asset",
        "time_asset_asset",
        "time_asset",
        "SITE",
        "downtime_asset",
        "site_asset",
    ]
    assert "'Count' is now 'Count_asset'" in warned["renamed_column"]


def test_the_audit_renames_the_columns_of_the_log():
    audit = LOG.with_columns(Row=7, fate=1).life.audit(**BASIC)
    assert audit.columns[3:] == ["Row_log", "fate_log", "row", "fate", "reason"]


def test_odd_names(local_kind):
    names = {"asset": "*", "date": '^"é.*$', "site": "item"}
    log = pl.DataFrame([column.alias(names[column.name]) for column in LOG]).with_columns(pl.lit("a").alias("^a$"))
    arguments = BASIC | {"asset": "*", "date": names["date"], "keep": "item", "component": "^a$", "components": "all"}
    with pytest.warns(lf.LifeframeWarning, match="unknown_ages"):
        lives = local_kind.call(log, "records", **arguments)
    assert lives.columns[:3] == ["*", "^a$", "item"]
    assert lives["time"].to_list() == [10, 20, 70, 50, 50]


EVERYTHING = {
    "renewal": False,
    "installation": False,
    "removal": False,
    "passed": False,
    "restored": "date",
    "mode": "site",
    "keep": "site",
    "repair": "minimal",
    "merge_within": "1d",
}


@pytest.mark.parametrize(
    "more", [{}, EVERYTHING, EVERYTHING | {"meter": "hours", "component": "part", "components": "all"}]
)
@pytest.mark.parametrize("window", [{}, {"start": None, "end": None}, {"end": "last_seen"}])
def test_an_empty_log(more, window):
    log = LOG.with_columns(hours=1.0, part=pl.lit("a"))
    untyped = pl.DataFrame(schema=dict.fromkeys(log.columns, pl.Null))
    assert lives_of(log.clear(), **more, **window).schema == lives_of(log, **more, **window).schema
    assert lives_of(untyped, **more, **window).is_empty()
    assert lives_of(log, **more, **window, ignore=True).is_empty()
    assert call(log.clear(), "audit", **BASIC | more | window)[0].is_empty()
    assert lives_of(log, **more, **window, assets=log.select("asset").clear()).is_empty()


def test_an_empty_log_with_a_register(kind):
    with pytest.warns(lf.LifeframeWarning, match="no row that counts"):
        lives = kind.call(LOG.clear(), "records", **BASIC, assets=LOG.select("asset").unique())
    assert lives.select("asset", "time", "ended_by").rows() == [("A", 100, "end"), ("B", 100, "end")]


def test_a_register_with_no_window_at_all_is_refused():
    with pytest.raises(lf.OptionError, match=r"no date.*start= and end="):
        lives_of(LOG.clear(), assets=LOG.select("asset").unique(), start=None)


def test_pandas_keeps_its_categories_and_is_not_changed():
    log = LOG.to_pandas().astype({"asset": pd.CategoricalDtype(["B", "A"])})
    before = log.copy()
    lives = call(log, **BASIC)[0]
    assert lives["asset"].dtype == log["asset"].dtype
    assert list(lives["asset"]) == [*"BBAAA"]
    pd.testing.assert_frame_equal(log, before)


@pytest.mark.parametrize(
    "gap", ["36h", "1d 12h", "1.5 days", dt.timedelta(hours=36), pd.Timedelta("36h"), np.timedelta64(36, "h")]
)
def test_ways_to_write_merge_within(gap):
    assert lives_of(merge_within=gap)["entry"][1] == 1.5


@pytest.mark.parametrize("start", ["2020-01-06", day(5).date(), pd.Timestamp(day(5)), np.datetime64("2020-01-06")])
def test_ways_to_write_start(start):
    assert lives_of(start=start)["time"][0] == 5


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"asset": []}, "asset is empty"),
        ({"date": ["date", "site", "asset"]}, "pair of a date and a time"),
        ({"failure": None}, "is not a selector"),
        ({"start": "01/02/2020"}, "ISO date"),
        ({"start": pd.NaT}, "is not a date"),
        ({"start": 2020}, "is not a date"),
        ({"end": "lastseen"}, "Did you mean 'last_seen'"),
        ({"end": ORIGIN}, "The window is empty"),
        ({"start": day(60), "end": None}, "The log runs from 2020-01-11 to 2020-02-20"),
        ({"merge_within": 3}, "text with its unit"),
        ({"merge_within": "1mo"}, "not a length of time"),
        ({"merge_within": "-3d"}, "not a length of time"),
        ({"merge_within": dt.timedelta(-1)}, "not a length of time"),
        ({"repair": "perfect"}, "'renew', 'minimal'"),
        ({"original": "false"}, "True or False"),
        ({"component": "site"}, "needs components="),
        ({"components": "all"}, "component= is missing"),
        ({"component": "asset", "components": "all"}, "repeat the name"),
        ({"meter_at_end": "site"}, "meter= is missing"),
        ({"assets_key": "site"}, "assets= is missing"),
        ({"assets": "assets.csv"}, "lf.read"),
        ({"assets": pl.DataFrame({"id": ["A"]})}, "assets_key="),
        ({"assets": pl.DataFrame({"asset": ["A"]}), "installed": "date"}, "is a column of the log"),
        ({"date_format": {"when": "%d/%m/%Y"}}, "the date columns are 'date'"),
        ({"date_format": "dd/mm/yyyy"}, "not a date format"),
    ],
)
def test_bad_arguments(changes, message):
    with pytest.raises(lf.OptionError, match=message):
        lives_of(**changes)


@pytest.mark.parametrize("method", ["records", "audit"])
def test_the_methods_have_the_keywords_and_defaults_of_the_plan(method):
    public = inspect.signature(getattr(LOG.life, method)).parameters
    assert list(public.values()) == list(inspect.signature(plan).parameters.values())[1:]


def test_a_key_named_like_a_result_column_is_refused():
    with pytest.raises(lf.OptionError, match="Rename it first"):
        lives_of(LOG.rename({"asset": "Row"}), asset="row")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"meter": "date"}, "must hold numbers"),
        ({"asset": "nested"}, "'nested'.*can't serve as a key"),
        ({"component": "site", "components": pl.DataFrame({"part": ["a"]})}, "needs the column 'site'"),
        ({"component": "site", "components": pl.DataFrame({"site": ["a"], "model": ["b"]})}, "which assets have"),
    ],
)
def test_bad_columns(changes, message):
    with pytest.raises(lf.DataError, match=message):
        lives_of(LOG.with_columns(nested=[1]), **changes)


def test_free_text_as_the_component_is_refused_before_it_fills_memory():
    log = pl.DataFrame({"asset": range(5000), "part": range(5000), "date": day(1)})
    with pytest.raises(lf.OptionError, match="5,000 assets with 5,000 components each"):
        lives_of(log, component="part", components="all")


def test_factorize_is_exact_when_keys_share_slots():
    keys = pl.DataFrame({"key0": np.random.default_rng(1).integers(0, 4000, 5000)}).cast(pl.String)
    distinct, codes = factorize(keys)
    assert distinct[codes].equals(keys)
    assert distinct.height == keys.n_unique()


def test_the_packed_sort_is_exact_when_dates_lose_bits():
    rng = np.random.default_rng(1)
    at = np.append(rng.integers(0, 50, 5000), [-(2**57), 2**57])
    events = pl.DataFrame({"item": rng.choice([0, 9, 2**31], len(at)), "at": at}).with_row_index("row")
    assert in_order(events, ["row"]).equals(events.sort("item", "at", "row"))


def test_running_max():
    rng = np.random.default_rng(1)
    rows = pl.DataFrame({"group": np.sort(rng.integers(0, 20, 3000)), "value": rng.integers(0, 10_000, 3000)})
    assert running_max(rows["value"], rows["group"]).equals(
        rows.select(pl.col("value").cum_max().over("group"))["value"]
    )


@pytest.mark.parametrize("missing", [None, np.nan, np.float32("nan"), pd.NA, pd.NaT])
@pytest.mark.parametrize(("cells", "value"), [(["CAN", None, "OK"], "CAN"), ([9.0, float("nan"), 1.0], 9)])
def test_any_missing_value_selects_the_empty_cells(missing, cells, value):
    log = LOG.with_columns(status=pl.Series(cells))
    audit = log.life.audit(**BASIC, ignore={"status": [value, missing]})
    assert audit["fate"].to_list() == ["ignored", "ignored", "failure"]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"failure": {"site": re.compile(b"x")}}, "can't match a column against"),
        ({"merge_within": "3M"}, "'3M' is not a length of time"),
        ({"keep": "tags"}, "Column 'tags' holds List"),
    ],
)
def test_arguments_that_are_nearly_right(changes, message):
    with pytest.raises(lf.LifeframeError, match=message):
        lives_of(LOG.with_columns(tags=pl.concat_list("asset")), **changes)


@pytest.mark.parametrize("zone", ["America/New_York", "Asia/Tokyo"])
def test_the_widest_window_in_a_zone(zone):
    log = LOG.with_columns(pl.col("date").dt.replace_time_zone(zone))
    warned = call(log, **BASIC | {"start": ORIGIN, "end": dt.datetime.max})[1]
    assert "9999-12-31 23:59:59" in warned["sparse_window"]
    assert "0001-01-01" in call(log, **BASIC | {"start": dt.date.min})[1]["sparse_window"]
