"""A result per failure mode, and the status for a grouping column that is the mode."""

import warnings

import duckdb
import numpy as np
import polars as pl
import pytest

import lifeframe as lf
from tests.sql.support import TABLE_MACROS, differences, in_polars, in_sql, query, random_groups
from tests.support import lives_of

WITH_STATUS = [name for name in TABLE_MACROS if name != "kaplan_meier"]


def per_mode(name, lives, groups=(), modes="mode"):
    call = TABLE_MACROS[name][0].removesuffix(")")
    return query(f"FROM {call}, modes := $modes)", lives, groups=list(groups), modes=modes)


def assert_same(name, lives, groups=(), modes="mode"):
    actual, expected = per_mode(name, lives, groups, modes), in_polars(name, lives, groups, modes=modes)
    assert differences(actual, expected) == []
    assert actual.dtypes[: len(groups) + 1] == expected.dtypes[: len(groups) + 1]


def test_each_mode_has_the_whole_time_on_test():
    lives = lives_of("1 2 3 4* 10*", site=list("aaaab"), mode=["seal", None, "seal", "only a remark", None])
    rates = per_mode("ttt_bounds", lives, ["site"]).select("site", "mode", "failures", "ttt", "status")
    # 1 + 2 + 3 + 4 at site a. A failure with no mode is a mode of its own, and so site b keeps a row.
    assert rates.rows() == [("a", "seal", 2, 10, "ok"), ("a", None, 1, 10, "ok"), ("b", None, 0, 10, "no_failures")]


@pytest.mark.parametrize("name", TABLE_MACROS)
def test_random_groups(name):
    lives = random_groups(seed=8, groups=300)
    # Suspensions have modes too, which must be ignored.
    modes = np.random.default_rng(8).choice(["seal", "bearing", "shaft", None], lives.height, p=[0.5, 0.3, 0.1, 0.1])
    lives = lives.with_columns(mode=pl.Series(list(modes)), site=pl.when(pl.col("group") % 3 > 0).then(pl.lit("North")))
    assert_same(name, lives, ["site", "group"])
    assert_same(name, lives.drop("repair", "terminated").filter(pl.col("group") < 20))


@pytest.mark.parametrize("groups", [[], ["site"]])
@pytest.mark.parametrize("rows", [0, 2])
def test_no_failures_and_no_rows(groups, rows):
    assert_same("weibull", lives_of("1* 2*", site=["a", "b"], mode=["x", None]).head(rows), groups)


@pytest.mark.parametrize("modes", ["Problem code", "age", "life_key", "outcomes", ".*"])
def test_any_name_and_type(modes):
    assert_same("weibull", lives_of("1 2 3 4 5*", units=list("aaaab"), **{modes: [7, 3, 7, 3, None]}), ["units"], modes)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("modes := 'cause'", "cause"),
        ("groups := ['mode'], modes := 'MODE'", "each column once"),
        ("modes := 'status'", "named like one of the result columns"),
        ("modes := ['mode', 'status']", r"\[mode, status\]"),
    ],
)
def test_bad_modes(arguments, message):
    with pytest.raises(duckdb.Error, match=message):
        query(f"FROM life_mle('lives', {arguments})", lives_of("1 2", mode=["a", "b"], status=["x", "x"]))


def twelve_lives(column, of_failures, of_suspensions):
    """Six failures and six suspensions at two sites. Each letter is a value, and a dash is null."""
    values = [None if letter == "-" else letter for letter in of_failures + of_suspensions]
    return lives_of("1 2 3 4 5 6 7* 8* 9* 10* 11* 12*", site=["a", "b"] * 6, **{column: values})


def python_warns(lives, groups):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        lf.life(lives).ttt_bounds(by=groups)
    return any(warning.message.code == "mode_in_by" for warning in caught)


@pytest.mark.parametrize(
    ("column", "of_failures", "of_suspensions", "is_mode"),
    [
        ("mode", "aabbcc", "------", True),
        ("mode", "aaaaaa", "------", True),
        ("Root Cause", "aabb--", "nnnnnn", True),
        ("PROBLEMCODE", "aabb--", "------", True),
        ("what broke", "aabbcc", "------", True),
        ("what broke", "aaaaaa", "------", False),
        ("component", "aabbcc", "aabbcc", False),
        ("component", "aabbcc", "aaaaaa", False),
        ("model", "aabbc-", "------", False),
        ("mode", "aabbaa", "aabbaa", False),
        ("mode", "------", "------", False),
    ],
)
def test_the_status_is_set_where_python_warns(column, of_failures, of_suspensions, is_mode):
    lives, groups = twelve_lives(column, of_failures, of_suspensions), ["site", column]
    assert python_warns(lives, groups) == is_mode
    assert set(in_sql("ttt_bounds", lives, groups)["status"] == "mode_in_groups") == {is_mode}


@pytest.mark.parametrize("name", WITH_STATUS)
def test_only_the_status_changes(name):
    lives = twelve_lives("mode", "aaabbb", "------")
    expected = in_polars(name, lives, ["mode"]).with_columns(status=pl.lit("mode_in_groups"))
    assert differences(in_sql(name, lives, ["mode"]), expected) == []


def test_four_nulls_on_the_suspensions_may_be_chance():
    lives = twelve_lives("maker", "aabbcc", "------")
    for rows, is_mode in [(10, False), (11, True)]:
        assert set(in_sql("ttt_bounds", lives.head(rows), ["maker"])["status"] == "mode_in_groups") == {is_mode}


@pytest.mark.parametrize("rows", [6, 12])
def test_an_operating_mode_is_sound_even_if_few_were_suspended(rows):
    lives = twelve_lives("Operating mode", "aaabbb", "bbbbbb").head(rows)
    assert set(in_sql("weibull", lives, ["Operating mode"])["status"]) == {"ok"}
