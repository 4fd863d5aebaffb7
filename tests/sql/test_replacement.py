"""life_replacement gives the worked answers, and what replacement() gives."""

import itertools
import math

import duckdb
import polars as pl
import pytest

import lifeframe as lf
from tests.sql.support import differences, in_polars, one_row, query, random_groups
from tests.support import lives_of

NUMBERS = ["interval", "cost_rate", "run_to_failure_cost_rate"]


def best(arguments):
    return one_row(f"SELECT unnest(life_replacement({arguments}))")


def assert_same(actual, expected):
    expected = expected.drop("saving_lower", "saving_upper")  # the macro is given no covariance
    # A saving is one less a ratio, and is exact to a share of 1, not of itself.
    actual, expected = (table.with_columns(1 + pl.col("saving")) for table in (actual, expected))
    assert differences(actual, expected) == []


def test_worked_answers():
    # From SciPy's quadrature and root finder, and under minimal repair from the closed form.
    renewing, minimal = best("2.5, 1000, 1, 5"), best("2.5, 1000, 1, 5, repair := ' Minimal'")
    assert [renewing[name] for name in NUMBERS] == pytest.approx([493.047, 0.003462043, 0.005635302], rel=1e-6)
    assert [minimal[name] for name in NUMBERS] == pytest.approx([1000 * 7.5**-0.4, 0.003731412, None])


def test_same_as_python_over_a_wide_range():
    shapes = [0.05, 0.5, 1, 1.0001, 1.01, 1.1, 1.3, 2, 3.5, 8, 40, 300, None]
    failure_costs = [1e-3, 1, 7, 7.001, 7.5, 9, 14, 35, 700, 7e4, 7e8, 7e14, None]
    rows = itertools.product(shapes, [1e-6, 365, 1e12], [7.0, None], failure_costs, ["renew", "minimal"])
    columns = dict.fromkeys(["shape", "scale", "planned_cost", "failure_cost"], pl.Float64) | {"repair": pl.String}
    fits = pl.DataFrame(list(rows), columns, orient="row").with_row_index("case")
    fits = fits.with_columns(scale=pl.when(pl.col("shape").is_not_null()).then("scale"))
    actual = query(
        """
        SELECT "case", unnest(life_replacement(shape, scale, planned_cost, failure_cost, repair := repair))
        FROM lives ORDER BY 1
        """,
        fits,
    )
    assert_same(actual, lf.life(fits).replacement(planned_cost="planned_cost", failure_cost="failure_cost"))


@pytest.mark.parametrize("repair", ["renew", "minimal"])
def test_a_ratio_of_costs_beyond_any_float(repair):
    # Where next to nothing fails before it, both kinds of repair have T = scale (ratio / (shape - 1))^(1 / shape).
    row = best(f"4, 1, 3e-200, 1e200, repair := '{repair}'")
    assert (row["interval"], row["cost_rate"]) == pytest.approx((1e-100, 4e-100), rel=1e-10, abs=0)


def test_an_interval_beyond_any_float_is_not_taken_for_none():
    row = best("1.001, 1e300, 1e300, 1, repair := 'minimal'")
    assert (row["interval"], row["status"]) == (None, "not_converged")


def test_at_the_best_age_the_cost_rate_is_the_extra_cost_times_the_hazard():
    for shape, failure_cost in [(1.2, 9), (2, 1.5), (5, 1.05), (50, 1e6)]:
        row = best(f"{shape}, 1, 1, {failure_cost}")
        hazard = shape * math.pow(row["interval"], shape - 1)
        assert row["cost_rate"] == pytest.approx((failure_cost - 1) * hazard, rel=1e-11)


def test_on_the_fields_of_an_aggregate():
    lives = random_groups(seed=9, groups=200)
    actual = query(
        """
        WITH fits AS (
            SELECT "group", life_weibull(
                time, failed, entry := entry, count := count, age_known := age_known, repair := repair
            ) AS fit
            FROM lives GROUP BY 1
        ),
        plans AS (
            SELECT "group", life_replacement(
                fit.shape, fit.scale, 1, 6, repair := fit.repair, shape_lower := fit.shape_lower
            ) AS best
            FROM fits
        )
        SELECT "group", unnest(best) FROM plans ORDER BY 1
        """,
        lives,
    )
    expected = lf.life(in_polars("weibull", lives, ["group"])).replacement(planned_cost=1, failure_cost=6)
    assert set(expected["wear_out_established"]) == {True, False, None}
    # The macro isn't told why there is no fit.
    status = pl.col("status").replace(["no_failures", "no_maximum"], "no_data")
    assert_same(actual, expected.with_columns(status))


def test_as_one_metric_that_is_used_by_alias():
    lives = lives_of("8 9 10 11 12*")
    row = one_row(
        """
        SELECT
            life_replacement(life_weibull(time, failed).shape, life_weibull(time, failed).scale, 1, 5).interval AS age,
            2 * age AS twice
        FROM lives
        """,
        lives,
    )
    expected = lf.life(in_polars("weibull", lives)).replacement(planned_cost=1, failure_cost=5)["interval"][0]
    assert (row["age"], row["twice"]) == pytest.approx((expected, 2 * expected))


@pytest.mark.parametrize(
    "arguments", ["NULL, NULL, 1, 5", "2, NULL, 1, 5", "2, 9, NULL, 5", "2, 9, 1, 'nan'", "2, 9, 1, 5, repair := NULL"]
)
def test_a_missing_value_gives_no_data(arguments):
    row = best(arguments)
    assert [row[name] for name in [*NUMBERS, "saving", "status"]] == [None] * 4 + ["no_data"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("2, 9, 0, 5", "finite costs above 0, not planned_cost = 0"),
        ("2, 9, NULL, -5", "failure_cost = -5"),
        ("2, 9, 1, 'inf'", "failure_cost = inf"),
        ("0, 9, 1, 5", "shape and scale must be finite and above 0"),
        ("2, -9, 1, 5", "shape and scale must be finite and above 0"),
        ("2, 9, 1, 5, repair := 'patch'", "'renew' or 'minimal', not patch"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(duckdb.Error, match=message):
        best(arguments)
