"""Awkward tables work, and bad ones get an error that names the cause."""

import datetime as dt
import re

import duckdb
import polars as pl
import pytest

import lifeframe as lf
from tests.sql.support import TABLE_MACROS, differences, in_polars, in_sql, one_row, query
from tests.support import FOURTEEN, lives_of

SHAPE = 1.605580051  # of the fourteen lives, from R's survival 3.5-3
NAN, INF = float("nan"), float("inf")

BAD_ROWS = [
    ("time", [-1.0, 2.0, 3.0], "'time' must hold a finite number of 0 or more, but a row has -1"),
    ("time", [None, 2.0, 3.0], "'time' must .* null"),
    ("time", [NAN, 2.0, 3.0], "'time' must .* nan"),
    ("time", [INF, 2.0, 3.0], "'time' must .* inf"),
    ("time", ["1", "2 h", "3"], "'time' must .* 2 h"),
    ("time", [dt.date(2024, 1, 1)] * 3, "'time' must .* 2024-01-01"),
    ("time", [True, True, True], "'time' must .* true"),
    ("failed", [1, 2, 2], "'failed' must .* has 2"),
    ("failed", [True, None, True], "'failed' must .* null"),
    ("failed", ["T", "F", "S"], "'failed' must .* has T"),
    ("entry", [0.0, 2.5, 0.0], "'entry' must .* 2.5 with time 2"),
    ("entry", [0.0, None, 0.0], "'entry' must .* null"),
    ("count", [1, -1, 1], "'count' must .* -1"),
    ("count", [1, None, 1], "'count' must .* null"),
    ("age_known", [True, None, True], "'age_known' must .* null"),
    ("repair", ["renew", "patch", "renew"], "'repair' must hold 'renew' or 'minimal', but a row has patch"),
    ("repair", ["renew", "minimal", "renew"], "repair must have one value within a group"),
    ("last_ok", [None, 2.5, None], "'last_ok' must .* 2.5 with time 2"),
    ("downtime", [None, -1.0, None], "'downtime' must .* -1"),
]


def three_lives(column, values):
    return lives_of("1 2 3").with_columns(pl.Series(column, values))


@pytest.mark.parametrize(("column", "values", "message"), BAD_ROWS)
def test_rows_that_the_dataframe_refuses(column, values, message):
    lives = three_lives(column, values)
    with pytest.raises(lf.DataError):
        in_polars("ttt_bounds", lives)
    with pytest.raises(duckdb.Error, match=message):
        in_sql("ttt_bounds", lives)
    if column not in ("last_ok", "downtime"):
        more = "" if column in ("time", "failed") else f", {column} := {column}"
        with pytest.raises(duckdb.Error, match=message):
            query(f"SELECT life_weibull(time, failed{more}).n FROM lives", lives)


@pytest.mark.parametrize("name", TABLE_MACROS)
def test_every_table_macro_checks_its_rows(name):
    with pytest.raises(duckdb.Error, match=r"'time' must .* -1"):
        in_sql(name, lives_of("-1 2 3"))
    with pytest.raises(duckdb.Error, match="one value within a group"):
        in_sql(name, three_lives("repair", ["renew", "minimal", "renew"]))
    with pytest.raises(duckdb.Error, match=r"exact age .* 'last_ok' .* from 1 to 10"):
        in_sql(name, lives_of("10 100 1000", last_ok=[1, None, None]))


def test_life_mttf_checks_its_rows():
    with pytest.raises(duckdb.Error, match=r"'time' must .* -1"):
        query("SELECT life_mttf(time, failed).mttf FROM lives", lives_of("-1 2 3"))


@pytest.mark.parametrize(
    ("values", "message"), [(["time", "failure", "time"], "one value"), (["time", "yes", "time"], "'terminated' must")]
)
def test_terminated_column(values, message):
    with pytest.raises(duckdb.Error, match=message):
        in_sql("ttt_bounds", three_lives("terminated", values))


def test_last_ok_that_makes_no_interval_is_accepted():
    lives = lives_of("4 5 6* 7 8", last_ok=[4.0, NAN, 1.0, None, 2.0], entry=[0, 0, 0, 0, 8])
    assert differences(in_sql("weibull", lives), in_polars("weibull", lives)) == []


@pytest.mark.parametrize("absent", ["time", "failed"])
def test_missing_column(absent):
    with pytest.raises(duckdb.Error, match=r"need a column 'time'.*maintenance log"):
        in_sql("weibull", lives_of("1 2").drop(absent))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ("FROM life_mle('lives', dist := 'normal')", "dist := normal is not known"),
        ("FROM life_mle('lives', confidence := 95)", "confidence must be a fraction .* not 95"),
        ("FROM life_kaplan_meier('lives', confidence := NULL)", "confidence must be a fraction .* not null"),
        ("FROM life_ttt_bounds('lives', confidence := 0.05, one_sided := true)", "not the risk"),
        ("FROM life_ttt_bounds('lives', one_sided := NULL)", "one_sided must be true or false"),
        ("FROM life_ttt_bounds('lives', terminated := 'I')", "terminated := I is not known"),
        ("FROM life_mle('lives', groups := ['plant'])", "plant"),
        ("FROM life_mle('lives', groups := ['site', 'SITE'])", "each column once"),
        ("FROM life_mle('lives', groups := ['STATUS'])", r"\[STATUS\] is named like one of the result columns"),
        ("FROM life_kaplan_meier('lives', groups := ['time'])", "named like one of the result columns"),
        ("SELECT life_weibull(time, failed, confidence := 1).n FROM lives", "confidence must be a fraction"),
        ("SELECT life_mttf(time, failed, confidence := 95).n FROM lives", "confidence must be a fraction"),
        ("SELECT life_chi2_quantile(95, 2)", "needs p from 0 to 1"),
        ("SELECT life_chi2_quantile(0.5, -2)", "df of 0 or more"),
        ("SELECT life_weibull_quantile(10, 2, 100)", "fraction p from 0 to 1"),
        ("SELECT life_weibull_reliability(-1, 2, 100)", "age t of 0 or more"),
        ("SELECT life_weibull_reliability(1, 0, 100)", "finite and above 0"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(duckdb.Error, match=message):
        query(call, lives_of("1 2", site=["a", "a"], STATUS=["x", "x"]))


@pytest.mark.parametrize(
    "columns",
    [
        "time::INTEGER AS time, failed::INTEGER AS failed",
        "time::DECIMAL(9, 2) AS time, failed::INTEGER::DOUBLE AS failed, 1::UTINYINT AS count",
        "concat(' ', time) AS time, if(failed, ' Failed', 'S') AS failed, 'Yes' AS age_known, ' RENEW' AS repair",
        "to_hours(24 * time::INTEGER) AS time, if(failed, 'F', 'S')::ENUM('F', 'S') AS failed, '' AS last_ok",
        "time AS \" Time \", failed AS FAILED, NULL AS last_ok, 'x' AS age, 'x' AS units, 'x' AS life_key",
    ],
)
def test_types_and_spellings(columns):
    row = one_row(f"WITH spelt AS (SELECT {columns} FROM lives) FROM life_mle('spelt')", lives_of(FOURTEEN))
    assert (row["shape"], row["scale"]) == pytest.approx((SHAPE, 18.02566291))


def test_optional_column_is_found_whatever_its_case_and_spaces():
    lives = lives_of("4 5 6* 9", **{" Entry ": [1, 2, 0, 3], "COUNT": [1, 2, 3, 4]})
    assert differences(in_sql("weibull", lives), in_polars("weibull", lives)) == []


@pytest.mark.parametrize("name", ["weibull", "kaplan_meier"])
def test_awkward_groups_keep_their_order_types_and_nulls(name):
    names = ['say "when"', "it's", "Größe", "a.b", "x); DROP TABLE lives; --", "select", ".*", "[a, b]"]
    keys = {key: [(row // 4 + at) % 2 for row in range(14)] for at, key in enumerate(names)}
    keys |= {"it's": ["b", None] * 7, "Größe": [dt.date(2024, 1, 1 + row // 7) for row in range(14)]}
    lives, groups = lives_of(FOURTEEN, **keys), [*reversed(names[:6]), *names[6:]]
    actual, expected = in_sql(name, lives, groups), in_polars(name, lives, groups)
    assert differences(actual, expected) == []
    assert actual.dtypes[: len(groups)] == expected.dtypes[: len(groups)]


def test_group_may_be_a_column_of_the_records_in_another_case():
    lives = lives_of(FOURTEEN, age_known=[True, False] * 7, repair=["renew", "minimal"] * 7)
    groups = ["REPAIR", "age_known"]
    assert differences(in_sql("ttt_bounds", lives, groups), in_polars("ttt_bounds", lives, groups)) == []


def test_table_and_group_names_are_never_code():
    view = """CREATE TEMPORARY VIEW "it's (a) view" AS FROM lives; FROM life_mle('"it''s (a) view"')"""
    assert one_row(view, lives_of(FOURTEEN))["shape"] == pytest.approx(SHAPE)
    with pytest.raises(duckdb.CatalogException, match="does not exist"):
        query("FROM life_mle('(SELECT 1 AS time, true AS failed)')")
    with pytest.raises(duckdb.BinderException, match="not found"):
        query("FROM life_mle('lives', groups := ['time > 3'])", lives_of(FOURTEEN))


def test_a_callers_names_do_not_reach_inside_the_aggregates():
    script = lf.sql._script()
    tables = sorted({name.lstrip("_") for name in re.findall(r"\b(\w+)\.[a-z]\w", script)} - {"", "lives"})
    fields = sorted({*re.findall(r"\.([a-z]\w*)", script), *tables} - {"time", "failed"})
    columns = ", ".join(f'1 AS "{name}"' for name in fields)
    others = ", ".join(f'decoy AS "{name}"' for name in tables)
    row = query(
        f"WITH decoy AS (SELECT {columns}) "
        f"SELECT life_weibull(time, failed).shape, life_mttf(time, failed).mttf FROM lives, {others}",
        lives_of(FOURTEEN),
    ).row(0)
    assert row == pytest.approx((SHAPE, 200 / 11))


def test_results_can_be_used_by_alias_and_to_order_a_window():
    ranked = query(
        """
        SELECT life_weibull(time, failed).b10 AS b10, life_weibull_reliability(b10, 1, b10) AS share, 1 - share AS rest,
            rank() OVER (ORDER BY life_mttf(time, failed).mttf) AS place
        FROM lives GROUP BY site ORDER BY site
        """,
        lives_of("10 20 1 2", site=["a", "a", "b", "b"]),
    )
    assert ranked["place"].to_list() == [2, 1]
    assert ranked["rest"].to_list() == pytest.approx([0.6321205588] * 2)  # 1 - 1/e
