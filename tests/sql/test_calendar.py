"""life_between and life_periods give the worked figures, and what the dataframe methods give."""

import datetime as dt
import io
import tarfile
import tomllib

import duckdb
import polars as pl
import pytest

import lifeframe as lf
from tests.records.test_properties import random_case
from tests.records.test_small_plant import lives_with
from tests.sql.dated import NEWER, as_first_stored, between_differs, periods_differ, quietly, random_lives, run, unlike
from tests.sql.support import one_row, query
from tests.support import ROOT, lives_of

QUARTER = "life_between('lives', '2024-04-01', '2024-06-30')"
CALLS = [QUARTER, "life_periods('lives')"]

# Each fortnight has a new year or a change of the clocks. Sao Paulo skips a midnight, and Havana has one twice.
CASES = [
    (12, "plain", None, dt.datetime(2019, 12, 24)),
    (9, "spells", "Europe/Berlin", dt.datetime(2021, 3, 22)),
    (3, "spells meter", None, dt.datetime(2019, 12, 24)),
    (4, "components", "America/Sao_Paulo", dt.datetime(2017, 10, 8)),
    (5, "meter", "America/Sao_Paulo", dt.datetime(2018, 2, 10)),
    (6, "spells", "America/Havana", dt.datetime(2020, 10, 25)),
    (11, "spells components", None, dt.datetime(2019, 12, 24)),
]


def dated(text, starts, stops, **columns):
    return lives_of(text, start=starts, stop=stops, **columns).with_columns(pl.col("start", "stop").str.to_date())


def test_quarters_of_the_small_plant():
    """Worked by the rules."""
    found = query("FROM life_periods('lives', every := 'quarter')", lives_with())
    assert found["period"].to_list() == [dt.date(2024, month, 1) for month in (1, 4, 7, 10)]
    assert found["ttt"].to_list() == pytest.approx([210, 288, 366, 281])
    assert found.select("failures", "renewals", "downtime").rows() == [(2, 0, 3), (2, 1, 2), (1, 0, 2), (0, 0, 0)]


def test_a_quarter_of_the_small_plant():
    """Worked by the rules."""
    assert query(f"SELECT entry, time FROM {QUARTER}", lives_with()).row(0) == pytest.approx((58, 100))
    found = one_row(f"WITH seen AS (FROM {QUARTER}) FROM life_ttt_bounds('seen')", lives_with())
    assert (found["ttt"], found["failures"]) == pytest.approx((288, 2))


def test_periods_of_a_view_of_a_window():
    """The quarter above."""
    sql = f"CREATE TEMPORARY VIEW seen AS FROM {QUARTER}; SELECT ttt, failures FROM life_periods('seen', 'year')"
    assert one_row(sql, lives_with()) == pytest.approx({"ttt": 288, "failures": 2})


def test_years_of_the_simulated_plant():
    """Each life's overlap with the year, over the year's failures. By the year of `stop`, 2022 would have 618."""
    arguments = tomllib.loads((ROOT / "fixtures/job.toml").read_text(encoding="utf-8"))["records"]
    log, assets = (lf.read(ROOT / "fixtures" / name) for name in ("work_orders.csv", "assets.csv"))
    lives = quietly(log, "records", **arguments, assets=assets)
    mtbf = dict(query("SELECT year(period), mtbf FROM life_periods('lives', every := 'year')", lives).rows())
    assert [mtbf[year] for year in (2019, 2022, 2024)] == pytest.approx([916.33, 1165.74, 862.84], abs=0.005)
    sql = "SELECT (life_rate(lives, since := '2022-01-01', until := '2022-12-31')).mttf AS mtbf FROM lives"
    assert one_row(sql, lives)["mtbf"] == pytest.approx(1165.74, abs=0.005)


@pytest.mark.parametrize(("seed", "features", "zone", "origin"), CASES)
@pytest.mark.parametrize("stored", [pl.DataFrame.clone, as_first_stored], ids=["now", "first stored"])
def test_random_logs(seed, features, zone, origin, stored):
    lives = stored(random_lives(seed, features, zone, origin))
    early, change, late = (origin + dt.timedelta(days) for days in (3.5, 7, 11))
    assert between_differs(lives, str(change.date()), late.date()) == []
    assert between_differs(lives, early if seed % 2 else None, change.date() - dt.timedelta(1)) == []
    assert periods_differ(lives, "day", ["asset"]) == []
    assert periods_differ(lives, ["week", "month", "quarter", "year"][seed % 4], []) == []


def test_the_random_logs_have_both_repairs_with_and_without_a_merge_gap():
    options = [random_case(seed, features)[2] for seed, features, _, _ in CASES]
    assert len({(chosen.minimal, chosen.gap > 0) for chosen in options}) == 4


@pytest.mark.parametrize(("seed", "features", "zone", "origin"), CASES[:3])
def test_a_window_has_the_time_and_the_failures_of_its_periods(seed, features, zone, origin):
    sql = """
        SELECT sum(time - entry), sum(failed::INTEGER)::DOUBLE FROM life_between('lives', $since, $until)
        UNION ALL
        SELECT sum(ttt), sum(failures) FROM life_periods('lives', every := 'day') WHERE period BETWEEN $since AND $until
    """
    since, until = origin.date() + dt.timedelta(2), origin.date() + dt.timedelta(9)
    window, periods = run(sql, random_lives(seed, features, zone, origin), since=since, until=until).rows()
    assert window == pytest.approx(periods)


@pytest.mark.parametrize("name", ["lives", "unrenewed"])
def test_lives_stored_by_the_first_release(name):
    with tarfile.open(ROOT / "tests/compatibility/stored.tar.xz") as archive:
        lives = pl.read_parquet(io.BytesIO(archive.extractfile(f"parquet/{name}.parquet").read()))
    assert between_differs(lives, "2022-03-01", "2023-02-28") == []
    assert periods_differ(lives, "month", ["site", "model"]) == []


def test_inferred_departures():
    lives = lives_with().with_columns(
        downtime=pl.col("downtime").fill_null(pl.when(ended_by="removal").then(200.0)),
        event_cost=pl.when(pl.col("ended_by") != "end").then(10.0),
        arrival_inferred=pl.col("life") == 1,
        departure_inferred=pl.col("asset") == "P-2",
    )
    assert between_differs(lives, "2024-04-01", "2024-08-31") == []
    assert periods_differ(lives, "quarter", ["model"]) == []


def test_a_registers_columns_are_neither_read_nor_changed():
    lives = as_first_stored(lives_with())
    names = [*NEWER, "arrival_inferred", "departure_inferred", "mode", "design life"]
    lives = lives.select(pl.col("model").alias(name) for name in names).hstack(lives)
    assert between_differs(lives, "2024-04-01", "2024-06-30") == []
    assert periods_differ(lives, "quarter", ["age_unit"]) == []


def test_whole_days_whole_numbers_and_no_entry():
    """Ten days of which the window has the third, from noon, to the fifth."""
    lives = dated("10", ["2024-01-01"], ["2024-01-11"]).cast({"time": pl.Int32, "failed": pl.Int8}).rename(str.upper)
    assert list(one_row("FROM life_between('lives', '2024-01-03 12:00', '2024-01-05')", lives).items()) == [
        ("TIME", 5),
        ("FAILED", 0),
        ("START", dt.datetime(2024, 1, 1)),
        ("STOP", dt.datetime(2024, 1, 6)),
        ("entry", 2.5),
    ]


def test_counts_null_groups_and_periods_with_no_lives():
    starts, stops = ["2020-01-07", "2020-02-03", "2021-01-01"], ["2020-06-05", "2020-09-01", "2021-02-01"]
    lives = dated("0.7 1e9* 3", starts, stops, count=[3.0, 0.5, 2.0])
    lives = pl.concat([lives.with_columns(site=pl.lit(site, pl.String)) for site in (None, "a")])
    assert periods_differ(lives, "month", ["site"]) == []
    sql = "SELECT DISTINCT ttt, status FROM life_periods('lives') WHERE period BETWEEN '2020-09-01' AND '2020-12-01'"
    assert one_row(sql, lives) == {"ttt": 0, "status": "no_data"}


def test_usage_within_one_day_is_kept():
    lives = dated("5 7*", ["2024-05-01"] * 2, ["2024-05-01", "2024-05-09"], age_known=[False, True])
    assert query(f"SELECT time FROM {QUARTER}", lives)["time"].to_list() == [5, 7]
    assert one_row("SELECT ttt FROM life_periods('lives')", lives) == {"ttt": 12}


def test_old_and_new_lives_in_one_table():
    """Twice the small plant."""
    lives = pl.concat([lives_with(), as_first_stored(lives_with()).with_columns(model=pl.lit("C"))], how="diagonal")
    assert query("FROM life_periods('lives', 'quarter')", lives)["ttt"].to_list() == pytest.approx([420, 576, 732, 562])


@pytest.mark.parametrize(("stretch", "on_clock"), [(1, True), (1.0009, True), (1.0011, False), (0.9989, False)])
def test_ages_within_a_thousandth_of_the_clock_have_an_availability(stretch, on_clock):
    """Each life is made 100 minutes longer, which is no round number of days."""
    lives = lives_with().with_columns(
        stop=pl.col("stop") + dt.timedelta(minutes=100), time=((pl.col("time") + 100 / 1440) * stretch).round(3)
    )
    assert periods_differ(lives, "quarter", ["model"]) == []
    found = one_row("SELECT availability FROM life_periods('lives', every := 'year') LIMIT 1", lives)
    assert (found["availability"] is not None) == on_clock


@pytest.mark.parametrize("call", CALLS)
def test_failed_as_t_and_f(call):
    written = lives_with().with_columns(failed=pl.when("failed").then(pl.lit("t")).otherwise(pl.lit("f")))
    assert (
        unlike(*(query(f"FROM {call}", lives).drop("failed", strict=False) for lives in (written, lives_with()))) == []
    )


def test_a_window_with_no_t_left_has_no_failures():
    lives = dated("10 200*", ["2024-01-01"] * 2, ["2024-01-11", "2024-07-19"]).with_columns(
        failed=pl.Series(["t", "f"])
    )
    sql = "WITH seen AS (FROM life_between('lives', '2024-04-01')) SELECT failures FROM life_ttt_bounds('seen')"
    assert one_row(sql, lives) == {"failures": 0}


def test_items_are_told_apart_by_any_columns_before_life():
    """Four plants, whose names differ only in where the comma is, or in a null, and a column of notes after `life`."""
    names = [("a, b", "c"), ("a", "b, c"), ("NULL", "c"), (None, "c")]
    lives = pl.concat(
        lives_with().select(pl.lit(one, pl.String).alias("site, life "), pl.lit(two).alias('"area"'), pl.all())
        for one, two in names
    )
    assert between_differs(lives.with_columns(note=pl.int_range(pl.len())), "2024-04-01", "2024-06-30") == []


def test_a_line_break_in_a_name_hides_no_column():
    lives = lives_with().with_columns(pl.lit("x").alias("work\norder"), event_cost=pl.when("failed").then(10.0))
    assert periods_differ(lives, "quarter", []) == []


def test_a_group_that_is_the_failure_mode_is_flagged():
    lives = lives_with().with_columns(mode=pl.when("failed").then("model"))
    assert set(query("FROM life_periods('lives', groups := ['mode'])", lives)["status"]) == {"mode_in_groups"}


def test_limits_are_those_of_the_periods_totals():
    sql = "FROM life_periods('lives', every := ' Year', confidence := 0.9, one_sided := true)"
    year, whole = one_row(sql, lives_with()), lives_with().life.ttt_bounds(confidence=0.9, one_sided=True)
    assert (year["mtbf_lower"], year["mtbf_upper"]) == pytest.approx(whole.select("mttf_lower", "mttf_upper").row(0))


@pytest.mark.parametrize("call", CALLS)
def test_empty_table(call):
    assert query(f"FROM {call}", lives_with().clear()).schema == query(f"FROM {call}", lives_with()).schema


@pytest.mark.parametrize("call", CALLS)
@pytest.mark.parametrize(
    ("lives", "message"),
    [
        (lives_of("1"), "needs the dates of each life"),
        (lives_with().cast({"start": pl.String, "stop": pl.String}), "of the type DATE or TIMESTAMP"),
        (lives_with().with_columns(start=1, stop=2), "of the type DATE or TIMESTAMP"),
        (lives_with().drop("failed"), "need a column 'time'"),
        (dated("1", ["2020-01-02"], ["2020-01-01"]), "in that order"),
        (dated("1 1", ["2020-01-01"] * 2, ["2020-01-02", None]), "in that order"),
        (dated("1 1", ["2020-01-01"] * 2, ["2020-01-02"] * 2, count=[1, -1]), "Column 'count' must"),
        (dated("1", ["2020-01-01"], ["2020-01-02"], downtime=[-1]), "Column 'downtime' must"),
        (dated("1", ["2020-01-01"], ["2020-01-02"], last_ok=[0.5]), "exact age of each failure"),
    ],
)
def test_bad_lives_are_refused_even_outside_the_window(call, lives, message):
    with pytest.raises(duckdb.Error, match=message):
        query(f"SELECT count(*) FROM {call}", lives)


@pytest.mark.parametrize(
    ("call", "change", "message"),
    [
        ("life_periods('lives', every := 'hour')", {}, "every := hour is not known"),
        ("life_periods('lives', confidence := 95)", {}, "confidence must be a fraction"),
        ("life_periods('lives', groups := ['period'])", {"period": 1}, "named like one of the result columns"),
        ("life_periods('lives')", {"age_unit": pl.col("model")}, "both A and B"),
        ("life_periods('lives')", {"event_cost": pl.lit("$5")}, "Column 'event_cost' must"),
        (QUARTER, {"time": pl.col("stop") - pl.col("start")}, "needs numbers in 'time'"),
        ("life_between('lives', '2024-02-01', '2024-01-31')", {}, "is empty"),
        ("life_between('lives', '2024-02-01 12:00')", {"observed_from": pl.col("start").dt.date()}, "time of day"),
    ],
)
def test_refusals(call, change, message):
    with pytest.raises(duckdb.Error, match=message):
        query(f"FROM {call}", lives_with().with_columns(**change))
