"""The rules that every method shares: kinds of frame, column names, keys and their types."""

import datetime as dt
import subprocess
import sys

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from polars.testing import assert_frame_equal

import lifeframe as lf
from tests.support import lives_of

LIVES = lives_of("5 7 4 10* 3 9")


def rates(data, **options):
    return lf.life(data).mle(dist="exponential", **options)


def test_the_accessor_is_on_polars_and_pandas():
    for frame in (LIVES, LIVES.lazy(), LIVES.to_pandas()):
        assert type(frame.life) is type(lf.life(frame))
        assert type(frame.life.mle()) is type(frame)


@pytest.mark.parametrize("imports", ["lifeframe, polars, pandas", "polars, pandas, lifeframe"])
def test_imports_may_come_in_any_order_and_load_nothing_slow(imports):
    program = f"""
import sys, {imports}
assert not {{"scipy", "pandera", "duckdb", "matplotlib", "sqlalchemy", "pyspark"}} & set(sys.modules)
for library in (polars, pandas):
    print(library.DataFrame({{"time": [2, 4]}}).life.mle(dist="exponential", failed=True)["mttf"][0])
"""
    assert subprocess.check_output([sys.executable, "-c", program], text=True).split() == ["3.0", "3.0"]


def test_what_is_not_a_frame():
    with pytest.raises(lf.OptionError, match=r"lf\.read\(path\)"):
        lf.life("lives.csv")
    with pytest.raises(lf.OptionError, match="not dict"):
        lf.life({"time": [1]})


def test_keys_come_first_and_sorted_with_null_last(kind):
    lives = LIVES.with_columns(site=pl.Series(["b", None, "a", "b", None, "b"]), line=pl.Series([2, 1, None, 1, 1, 2]))
    result = kind.call(lives, "mle", dist="exponential", by=["site", "line"])
    assert result.columns[:3] == ["site", "line", "dist"]
    assert result.select("site", "line", "mttf").rows() == [("a", None, 4), ("b", 1, None), ("b", 2, 7), (None, 1, 5)]


@pytest.mark.parametrize("name", ["Größe d'unité", 'a "b"; DROP', "^.*$", "a.b", "_key0", "entry"])
def test_awkward_names(local_kind, name):
    lives = LIVES.rename({"time": " Run Hours "}).with_columns(pl.Series(name, [0, 0, 0, 1, 1, 1]))
    entry = {"entry": "late"} if name == "entry" else {}
    result = local_kind.call(lives.with_columns(late=0), "mle", dist="exponential", time="run hours", by=name, **entry)
    assert result.columns[0] == name
    assert result["mttf"].to_list() == [16 / 3, 11]


def test_an_exact_name_wins_and_a_loose_one_must_be_clear():
    lives = LIVES.with_columns(Hours=pl.col("time"), HOURS=pl.col("time") * 2)
    assert rates(lives, time="HOURS")["mttf"].item() == 76 / 5
    with pytest.raises(lf.DataError, match="Several columns match 'hours': 'Hours', 'HOURS'"):
        rates(lives, time="hours")
    with pytest.raises(lf.DataError, match=r"by='modle' is not a column. Did you mean 'model'\? The columns are"):
        rates(LIVES.with_columns(model=1), by="modle")


def test_a_key_named_like_a_result_column(kind):
    with pytest.raises(lf.OptionError, match="'STATUS' is named like the result column 'status'"):
        kind.call(LIVES.with_columns(STATUS=pl.lit("open")), "mle", by="status")


def test_bad_keys():
    with pytest.raises(lf.OptionError, match="repeat a name"):
        rates(LIVES.with_columns(g=1), by=["g", "G"])
    with pytest.raises(lf.OptionError, match="column name"):
        rates(LIVES, by=pl.col("time"))
    with pytest.raises(lf.DataError, match="can't serve as a key"):
        rates(LIVES.with_columns(g=pl.concat_list("time")), by="g")


def test_nan_and_null_are_one_key():
    lives = LIVES.with_columns(g=pl.Series([1.0, 1.0, 1.0, np.nan, None, np.nan]))
    assert rates(lives, by="g").select("g", "n").rows() == [(1, 3), (None, 3)]


@pytest.mark.parametrize(
    "key",
    [
        pl.Series([2, 1], dtype=pl.Int8),
        pl.Series(["a", "z"], dtype=pl.Enum(["z", "a"])),
        pl.Series(["b", "a"], dtype=pl.Categorical),
        pl.Series([dt.date(2024, 2, 1), dt.date(2024, 1, 1)]),
        pl.Series([True, False]),
    ],
)
def test_polars_keys_keep_their_types(key):
    result = rates(lives_of("5 7", g=key), by="g")
    assert (result["g"].dtype, result["g"].to_list()) == (key.dtype, key.reverse().to_list())


@pytest.mark.parametrize(
    "key",
    [
        pd.Categorical(["high", "low"], ["low", "high"], ordered=True),
        pd.Categorical([20, 10]),
        pd.cut([15, 5], [0, 10, 20]),
        pd.array([None, 1], dtype="Int32"),
        pd.array([2, 1], dtype="Int64"),
        pd.array(["b", "a"], dtype="string"),
        pd.Series(["b", "a"], dtype=object),
        pd.Series([dt.date(2024, 2, 1), dt.date(2024, 1, 1)]),
        pd.to_datetime(["2024-02-01", "2024-01-01"]).tz_localize("Europe/Oslo"),
        pd.PeriodIndex(["2024-02", "2024-01"], freq="M"),
    ],
)
def test_pandas_keys_keep_their_types(key):
    lives = pd.DataFrame({"time": [5, 7], "failed": True, "g": key})
    pd.testing.assert_series_equal(rates(lives, by="g")["g"], lives["g"][::-1].reset_index(drop=True))


def test_pandas_input_is_unchanged_and_the_index_is_fresh():
    lives = pd.DataFrame({"time": [5.0, 7, 3], "failed": "Failed", "id": [1, "x", 1], "junk": [{}, 1, []]})
    lives.index = pd.Index(["q", "p", "q"], name="site")
    before = lives.copy()
    assert rates(lives, by="id")["mttf"].tolist() == [4, 7]
    result = rates(lives, by="site")
    assert result["site"].tolist() == ["p", "q"]
    assert result.index.identical(pd.RangeIndex(2))
    pd.testing.assert_frame_equal(lives, before)


def test_python_datetimes_in_pandas_keep_their_offsets(monkeypatch):
    monkeypatch.setenv("PYARROW_IGNORE_TIMEZONE", "1")  # as importing pandera does
    # The clocks go forward between these two noons, which are 23 hours apart.
    noons = [dt.datetime.fromisoformat(text) for text in ("2024-03-30T12:00+01:00", "2024-03-31T12:00+02:00")]
    parts = pd.DataFrame({"fitted": noons[:1], "removed": noons[1:]}, dtype=object)
    call = {"installed": "fitted", "removed": "removed", "failure": True, "unit": "hours"}
    assert parts.life.from_dates(**call)["time"].tolist() == [23]
    mixed = pd.DataFrame({"fitted": [noons[0], dt.datetime(2024, 1, 1)], "removed": noons[1]}, dtype=object)
    with pytest.raises(lf.DataError, match="zone"):
        mixed.life.from_dates(**call)


@pytest.mark.parametrize("make", [pd.DataFrame, pa.Table.from_pandas])
def test_an_offset_of_part_of_an_hour(make):
    def hours(offset):
        parts = pd.DataFrame({"fitted": pd.to_datetime([f"2024-01-01T10:00{offset}"]), "removed": pd.NaT})
        call = {"installed": "fitted", "removed": "removed", "failure": True, "unit": "hours"}
        return np.asarray(lf.life(make(parts)).from_dates(**call, end="2024-01-02")["time"])[0]

    assert hours("+05:30") == 14  # to midnight on the column's own clock
    with pytest.raises(lf.DataError, match=r"'fitted' has the offset -03:30"):
        hours("-03:30")


def test_a_pandas_frame_that_changes_is_read_afresh():
    lives = LIVES.to_pandas()
    accessor = lives.life
    lives["time"] *= 2
    assert accessor.mle(dist="exponential")["mttf"].item() == 76 / 5


def test_arrow_keys_keep_their_types():
    table = pa.table({"time": [5, 7], "failed": [1, 1], "g": ["b", "a"], "h": pa.array([1, 2], pa.uint8())})
    assert rates(table, by=["g", "h"]).schema.types[:2] == [pa.string(), pa.uint8()]


def test_a_relation_stays_on_its_connection():
    with duckdb.connect() as connection:
        connection.sql("""
            CREATE TABLE lives AS
            SELECT kind::ENUM('z', 'a') AS kind, to_hours(hours) AS "time", true AS failed
            FROM (VALUES ('a', 48), ('z', 12)) AS v(kind, hours)
        """)
        lives = connection.table("lives")
        result = rates(lives, by="kind")
        assert result.types[0] == lives.types[0]
        assert result.select("kind, mttf").fetchall() == [("z", 0.5), ("a", 2)]
        assert len(result.set_alias("r").join(lives.set_alias("l"), "kind")) == 2
        assert connection.sql("SHOW TABLES").fetchall() == [("lives",)]


def test_a_lazy_frame_computes_only_the_columns_in_use():
    lives = LIVES.lazy().with_columns(broken=(pl.col("time") * 1000).cast(pl.Int8))
    assert_frame_equal(rates(lives).collect(), rates(LIVES))


@pytest.mark.parametrize("method", ["mle", "ttt_bounds", "moments"])
def test_empty_frames(kind, method):
    empty = LIVES.with_columns(g=pl.lit("a")).clear()
    assert kind.call(empty, method)["status"].to_list() == ["no_data"]
    assert kind.call(empty, method, by="g").height == 0


def test_names_that_look_like_patterns():
    columns = {"^t$": ["1", "2*", "4"], "^g$": [1.5, None, 1.5], "^k$": ["yes"] * 3, "^m$": ["a", None, "a"]}
    lives = pl.DataFrame(columns)
    assert rates(lives, time="^t$", by="^g$", age_known="^k$", modes="^m$")["mttf"].to_list() == [2.5, None]
    assert rates(lives.drop_nulls(), time="^g$", failed={"^m$": "a"})["mttf"].item() == 1.5
    with pytest.raises(lf.DataError, match=r"row 1: \^g\$ = null"):
        rates(lives, time="^g$", failed="^k$")
