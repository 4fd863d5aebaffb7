"""life_fit and life_rate read every column of the row, and refuse what they can't read."""

import datetime as dt

import duckdb
import polars as pl
import pytest

from tests.records.test_small_plant import lives_with
from tests.sql.dated import as_first_stored, quietly, random_lives, run, unlike
from tests.sql.support import differences, in_polars, one_row, query, random_groups
from tests.support import FOURTEEN, lives_of

UP_TO_BOUNDS = pl.exclude("age_unit", "age_resolution")


def grouped(call, key):
    return f'SELECT "{key}", unnest(fit) FROM (SELECT "{key}", {call} AS fit FROM lives GROUP BY 1) ORDER BY 1'


def rate(lives, options=""):
    found = one_row(f"SELECT life_rate(lives{options}) AS rate FROM lives", lives)["rate"]
    return found["failures"], found["ttt"]


def test_fourteen_lives():
    """R survival 3.5-3."""
    fit = one_row("SELECT life_fit(lives) AS fit FROM lives", lives_of(FOURTEEN))["fit"]
    assert (fit["shape"], fit["shape_lower"], fit["scale"]) == pytest.approx((1.605580051, 1.001376957, 18.02566291))


@pytest.mark.parametrize(
    ("call", "name", "options"),
    [
        ("life_fit(lives, confidence := 0.8)", "weibull", {"confidence": 0.8}),
        (
            "life_rate(lives, confidence := 0.9, one_sided := true)",
            "ttt_bounds",
            {"confidence": 0.9, "one_sided": True},
        ),
    ],
)
def test_every_column_counts_whatever_its_case(call, name, options):
    lives = random_groups(seed=4, groups=300)
    actual = query(grouped(call, "group"), lives.rename(lambda name: name if name == "group" else name.title()))
    assert differences(actual, in_polars(name, lives, ["group"], **options).select(UP_TO_BOUNDS)) == []


@pytest.mark.parametrize(("macro", "name"), [("life_fit", "weibull"), ("life_rate", "ttt_bounds")])
def test_a_mode_suspends_the_other_failures(macro, name):
    lives = lives_of(FOURTEEN, mode=["leak", "noise", None, "leak", "leak", "noise", "leak"] * 2)
    actual = query(f"SELECT unnest(fit) FROM (SELECT {macro}(lives, mode := 'leak') AS fit FROM lives)", lives)
    assert differences(actual, in_polars(name, lives, modes="mode").filter(mode="leak").select(actual.columns)) == []


def test_a_quarter_of_the_small_plant():
    """Worked by the rules: 288 days and 2 failures, from the newer columns or without them."""
    for lives in (lives_with(), as_first_stored(lives_with())):
        assert rate(lives, ", since := '2024-04-01', until := DATE '2024-06-30'") == (2, 288)


def test_each_row_may_have_its_own_window():
    sql = """
        SELECT (life_rate(lives, since := day, until := day + INTERVAL 3 MONTH)).ttt AS ttt
        FROM lives, range(DATE '2024-01-01', DATE '2025-01-01', INTERVAL 3 MONTH) AS quarters(day)
        GROUP BY day ORDER BY day
    """
    assert query(sql, lives_with())["ttt"].to_list() == pytest.approx([210, 288, 366, 281])


@pytest.mark.parametrize(
    ("seed", "features", "zone"), [(1, "plain", None), (2, "spells", "Europe/Berlin"), (3, "spells meter", None)]
)
def test_a_window_gives_the_estimates_of_between(seed, features, zone):
    """An aggregate can't add the row of an item under repair at the cut, which changes only `n` and `skipped`."""
    lives = random_lives(seed, features, zone, dt.datetime(2021, 3, 22)).with_columns(site=pl.col("asset").str.head(2))
    seen = quietly(lives, "between", "2021-03-26", "2021-04-02")
    for macro, name, counts in [("life_fit", "weibull", "skipped"), ("life_rate", "ttt_bounds", "n")]:
        call = f"{macro}(lives, since := '2021-03-26', until := '2021-04-02')"
        actual = run(grouped(call, "site"), lives).drop(counts)
        assert unlike(actual, in_polars(name, seen, ["site"]).select(actual.columns)) == []


def test_no_rows_and_subtotals():
    sql = "SELECT (life_fit(l)).status AS fit, (life_rate(l)).status AS rate FROM lives AS l WHERE time < 0"
    assert one_row(sql, lives_of("1 2")) == {"fit": "no_data", "rate": "no_data"}
    sql = "SELECT (life_rate(lives)).mttf AS mtbf, 2 * mtbf FROM lives GROUP BY ROLLUP (site) ORDER BY mtbf"
    assert query(sql, lives_of("1 2 9", site=["a", "a", "b"]))["mtbf"].to_list() == [1.5, 4, 9]


@pytest.mark.parametrize(
    "lives",
    [
        pl.DataFrame({"time": ["5", "7"], "failed": ["F", "s"]}),
        pl.DataFrame({"time": [dt.timedelta(5), dt.timedelta(7)], "failed": [1, 0]}),
        pl.DataFrame({"time": [5, None], "failed": [True, False], "last_ok": [None, 7]}),
        lives_of("5 7*", start=["new", "used"], stop=[1, 2]),
        lives_of("5 7*", **{"door entry": [1, 1], "count (kg)": [3, 3], "size": [{"a": 1, "count": 2}] * 2}),
        lives_of("5 7*", size=[{"box": {"width": 1}, "count": 2}] * 2),
    ],
    ids=["text", "intervals", "no end", "start and stop are not dates", "names that hold ours", "nested names"],
)
def test_other_notations(lives):
    assert rate(lives) == (1, 12)


def test_a_registers_columns_are_not_read():
    lives = as_first_stored(lives_with())
    register = {"age_unit": pl.col("asset"), "observed_from": pl.lit("north"), "event_cost": pl.lit(9)}
    lives = lives.select(**register).hstack(lives)
    assert rate(lives, ", since := '2024-04-01', until := '2024-06-30'") == (2, 288)


@pytest.mark.parametrize(
    ("lives", "options", "message"),
    [
        (pl.DataFrame({"asset": ["a"]}), "", "need a column 'time'"),
        (pl.DataFrame({"time": [1]}), "", "need a column 'time'"),
        (lives_of("1", **{"Entry ": [1]}), "", "space before or after"),
        (pl.DataFrame({"time": [1, 2], "failed": ["t", "f"]}), "", "failed::BOOLEAN"),
        (lives_of("1 2", entry=[0, None]), "", "Column 'entry' must"),
        (lives_of("1 2", entry=[0, -1]), "", "Column 'entry' must"),
        (lives_of("1 2", entry=[0, 3]), "", "Column 'entry' must"),
        (lives_of("1").with_columns(time=float("inf")), "", "Column 'time' must"),
        (lives_of("1").with_columns(time=float("nan")), "", "Column 'time' must"),
        (lives_of("1 2", count=[1.0, float("inf")]), "", "Column 'count' must"),
        (lives_of("1 2", downtime=[None, -1]), "", "Column 'downtime' must"),
        (lives_of("1 2", downtime=["1", "long"]), "", "Column 'downtime' must"),
        (lives_with().with_columns(event_cost=pl.lit("$5")), ", since := '2024-01-01'", "Column 'event_cost' must"),
        (lives_with().with_columns(start="stop", stop="start"), ", since := '2024-01-01'", "in that order"),
        (lives_with().with_columns(stop=pl.when("failed").then("stop")), ", since := '2024-01-01'", "in that order"),
        (lives_of("1 2", count=[1, -1]), "", "Column 'count' must"),
        (lives_of("1 2", age_known=[True, None]), "", "Column 'age_known' must"),
        (lives_of("1 2", last_ok=[None, 1]), "", "exact age of each failure"),
        (lives_of("1 2", repair=["renew", "minimal"]), "", "both renew and minimal"),
        (lives_of("1 2", life=[1, 1], age_unit=["days", "km"]), "", "both days and km"),
        (lives_of("1"), ", confidence := 95", "confidence must be a fraction"),
        (lives_of("1"), ", mode := 'leak'", "no failure modes"),
        (lives_of("1", mode=["leak"], life=[1]), ", mode := 'leak'", "no failure modes"),
        (lives_of("1"), ", since := '2024-01-01'", "needs the dates of each life"),
        (lives_with(), ", since := '01/02/24'", "since must be a date"),
        (lives_with(), ", until := 2024", "until must be a date"),
        (lives_with(), ", since := '2024-02-01', until := '2024-01-31'", "is empty"),
        (as_first_stored(lives_with(repair="minimal")), ", until := '2024-06-30'", "cut them first"),
    ],
)
def test_refusals(lives, options, message):
    with pytest.raises(duckdb.Error, match=message):
        rate(lives, options)


def test_a_fit_is_checked_too():
    with pytest.raises(duckdb.Error, match="Column 'time' must"):
        query("SELECT (life_fit(lives)).shape FROM lives", lives_of("-1 2 3"))
