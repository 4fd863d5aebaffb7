"""The macros give the dataframe methods' columns, statuses and values."""

import duckdb
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lifeframe as lf
from tests.sql.support import TABLE_MACROS, differences, in_polars, in_sql, query, random_groups
from tests.support import lives_of

# An aggregate is not given the unit.
UP_TO_BOUNDS = pl.exclude("age_unit", "age_resolution")
ARGUMENTS = "time, failed, entry := entry, count := count, age_known := age_known"


def assert_same(name, lives, groups):
    actual, expected = in_sql(name, lives, groups), in_polars(name, lives, groups)
    assert differences(actual, expected) == []
    return expected


@pytest.mark.parametrize("name", TABLE_MACROS)
def test_random_groups(name):
    expected = assert_same(name, random_groups(seed=1, groups=1500), ["group"])
    if "status" in expected.columns:
        assert set(expected["status"]) == {"ok", "no_failures", "no_maximum", "no_data"}


# A few small whole numbers reach the ties and boundaries that continuous draws never do.
ROW = st.tuples(st.integers(0, 4), st.integers(0, 4), st.booleans(), st.sampled_from([1, 1, 1, 0, 3, 0.5]))


@settings(max_examples=4)
@given(st.lists(st.lists(ROW, min_size=1, max_size=5), min_size=60, max_size=60))
def test_small_whole_ages(groups):
    rows = [(at, float(e), float(e + span), f, float(c)) for at, group in enumerate(groups) for e, span, f, c in group]
    lives = pl.DataFrame(rows, ["group", "entry", "time", "failed", "count"], orient="row")
    for name in TABLE_MACROS:
        assert_same(name, lives, ["group"])


@pytest.mark.parametrize("name", TABLE_MACROS)
def test_no_groups_and_no_optional_columns(name):
    lives = random_groups(seed=2, groups=20).select("time", "failed")
    assert differences(in_sql(name, lives), in_polars(name, lives)) == []


@pytest.mark.parametrize("name", TABLE_MACROS)
@pytest.mark.parametrize("groups", [[], ["site"]])
def test_empty_table(name, groups):
    lives = lives_of("1", site=["a"]).clear()
    assert differences(in_sql(name, lives, groups), in_polars(name, lives, groups)) == []


@pytest.mark.parametrize(
    ("call", "name", "options"),
    [
        ("life_mle('lives', groups := ['group'], confidence := 0.8)", "weibull", {"confidence": 0.8}),
        (
            "life_mle('lives', dist := ' Exponential', groups := 'group', confidence := 0.999)",
            "exponential",
            {"confidence": 0.999},
        ),
        (
            "life_mle('lives', groups := ['group'], dist := 'lognormal', confidence := 0.5)",
            "lognormal",
            {"confidence": 0.5},
        ),
        ("life_kaplan_meier('lives', groups := ['group'], confidence := 0.6)", "kaplan_meier", {"confidence": 0.6}),
        ("life_ttt_bounds('lives', groups := ['group'], terminated := 'time')", "ttt_bounds", {"terminated": "time"}),
        (
            "life_ttt_bounds('lives', groups := 'group', confidence := .5, one_sided := true, terminated := 'FAILURE')",
            "ttt_bounds",
            {"confidence": 0.5, "one_sided": True, "terminated": "failure"},
        ),
    ],
)
def test_options(call, name, options):
    lives = random_groups(seed=3, groups=60).drop("entry")
    assert differences(query(f"FROM {call}", lives), in_polars(name, lives, ["group"], **options)) == []


@pytest.mark.parametrize(
    ("call", "name"),
    [
        (f"life_weibull({ARGUMENTS}, repair := repair)", "weibull"),
        (f"life_mttf({ARGUMENTS}, terminated := terminated)", "ttt_bounds"),
    ],
)
def test_aggregates(call, name):
    lives = random_groups(seed=4, groups=500)
    actual = query(f'SELECT "group", unnest({call}) FROM lives GROUP BY "group" ORDER BY 1', lives)
    assert differences(actual, in_polars(name, lives, ["group"]).select(UP_TO_BOUNDS)) == []


@pytest.mark.parametrize(("aggregate", "name"), [("life_weibull", "weibull"), ("life_mttf", "ttt_bounds")])
def test_where_and_rollup_refit(aggregate, name):
    lives = random_groups(seed=5, groups=40).drop("repair", "terminated").with_columns(site=pl.col("group") % 3)
    actual = query(
        f"""
        SELECT site, unnest(fit) FROM (
            SELECT site, {aggregate}({ARGUMENTS}, confidence := 0.9) AS fit
            FROM lives WHERE time < 100 GROUP BY ROLLUP (site)
        ) ORDER BY site NULLS LAST
        """,
        lives,
    )
    kept = lives.filter(pl.col("time") < 100)
    parts = [in_polars(name, kept, groups, confidence=0.9) for groups in (["site"], [])]
    assert differences(actual, pl.concat(parts, how="diagonal").select(UP_TO_BOUNDS)) == []


def test_the_connections_default_order_changes_nothing():
    lives = random_groups(seed=7, groups=30)
    settings = {"default_order": "DESC", "default_null_order": "NULLS_FIRST"}
    with duckdb.connect(config=settings) as connection:
        lf.sql.install(connection)
        connection.register("lives", lives.to_arrow())
        for name, (call, _, _) in TABLE_MACROS.items():
            actual = connection.sql(f"FROM {call}", params={"groups": ["group"]}).pl()
            assert differences(actual, in_polars(name, lives, ["group"])) == []


def test_a_lognormal_search_that_ends_below_the_limit_has_no_maximum():
    lives = random_groups(seed=20, groups=1500).filter(group=1147)
    assert assert_same("lognormal", lives, ["group"])["status"].to_list() == ["no_maximum"]
