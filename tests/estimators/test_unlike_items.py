"""`ttt_bounds(asset=)`. The figures are worked from the manual's formulas with SciPy's quantiles, or are coverages."""

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from scipy import stats

import lifeframe as lf
from benchmarks.unlike_fleets import MIXES, totals
from tests.support import lives_of

SUMMARY = {"failures": "stops", "exposure": "hours"}
# Three pumps with 10 days each, and 1, 2 and 9 failures.
PUMPS = lives_of("4 6* 3 3 4* 1 1 1 1 1 1 1 1 1 1*", pump=[*"aabbbcccccccccc"])
# Their shares of the failures exceed 1/3 by −3/12, −2/12 and 5/12, so the variance is (38/144) / (2/3)² = 19/32.
WORTH = 32 / 19
EXTRA = WORTH * (2 * 5 / 12 + 0.9**3)


def test_worked_limits(kind):
    row = kind.call(PUMPS, "ttt_bounds", asset="pump", claim=1).row(0, named=True)
    scale = 0.4 / WORTH
    assert (row["n"], row["failures"], row["rate"], row["mttf"], row["bounds"]) == (15, 12, 0.4, 2.5, "unlike-items")
    assert row["rate_lower"] == pytest.approx(stats.gamma.ppf(0.025, WORTH, scale=scale))
    assert row["rate_upper"] == pytest.approx(stats.gamma.ppf(0.975, WORTH + EXTRA, scale=scale))
    assert row["mttf_lower"] == pytest.approx(1 / row["rate_upper"])
    assert row["claim_confidence"] == pytest.approx(stats.gamma.cdf(1, WORTH + EXTRA, scale=scale))


def test_counts_totals_and_several_columns_say_the_same():
    expected = PUMPS.life.ttt_bounds(asset="pump")
    counted = PUMPS.group_by(PUMPS.columns).len("count")
    absent = pl.concat([counted, counted.head(1).with_columns(pump=pl.lit("d"), count=pl.col("count") * 0)])
    assert_frame_equal(absent.life.ttt_bounds(asset="pump"), expected)
    split = PUMPS.with_columns(site=pl.col("pump") == "a", number=pl.col("pump") == "c")
    assert_frame_equal(split.life.ttt_bounds(asset=["site", "number"]), expected)
    summary = pl.DataFrame({"pump": [*"abcc"], "stops": [1, 2, 4, 5], "hours": [10, 10, 3, 7]})
    assert_frame_equal(summary.life.ttt_bounds(asset="pump", **SUMMARY).drop("n"), expected.drop("n"))


@pytest.mark.parametrize(
    ("lives", "by"),
    [
        pytest.param(PUMPS, "pump", id="a group is one item"),
        pytest.param(PUMPS.with_columns(failed=False), None, id="no failure"),
        pytest.param(PUMPS.with_columns(time=0.0), None, id="no time"),
        pytest.param(PUMPS.clear(), None, id="no rows"),
        pytest.param(PUMPS.clear(), "pump", id="no groups"),
    ],
)
def test_with_no_scatter_to_see_the_limits_are_chi_square(lives, by):
    assert_frame_equal(lives.life.ttt_bounds(by=by, asset="pump"), lives.life.ttt_bounds(by=by))


def test_an_item_counts_in_each_of_its_groups_and_modes():
    lives = PUMPS.with_columns(year=pl.int_range(15) % 2, cause=pl.int_range(15) % 3)
    result = lives.life.ttt_bounds(by="year", modes="cause", asset="pump")
    for year, cause in result.select("year", "cause").rows():
        alone = lives.filter(year=year).life.ttt_bounds(
            asset="pump", failed=pl.col("failed") & (pl.col("cause") == cause)
        )
        assert_frame_equal(result.filter(year=year, cause=cause).drop("year", "cause"), alone)


def test_refusals():
    unnamed = PUMPS.with_columns(pl.col("pump").replace("b", None), cause=pl.int_range(15) % 3)
    with pytest.raises(lf.DataError, match="each row must name its item") as caught:
        unnamed.life.ttt_bounds(asset="pump", modes="cause")
    assert caught.value.rows["row"].to_list() == [2, 3, 4]
    with pytest.raises(lf.OptionError, match="Give one or the other"):
        PUMPS.life.ttt_bounds(asset="pump", prior=(1, 1))


@pytest.mark.parametrize("level", [{}, {"confidence": 0.8}, {"confidence": 0.99, "one_sided": True}])
def test_predictions_keep_the_wider_limits_at_any_confidence(level):
    found = PUMPS.life.ttt_bounds(asset="pump").life.predict(at=1, **level)
    rates = PUMPS.life.ttt_bounds(asset="pump", **level)
    assert found["reliability_lower"].item() == pytest.approx(np.exp(-rates["rate_upper"].item()))
    assert found["reliability_upper"].item() == pytest.approx(np.exp(-rates["rate_lower"].item()))
    assert found["bounds"].item() == "unlike-items"


def test_a_forecast_rests_on_what_the_failures_are_worth():
    typed = pl.DataFrame({"stops": [WORTH], "hours": [WORTH / 0.4]}).life.ttt_bounds(**SUMMARY)
    wide, same, plain = (
        PUMPS.life.forecast(fits, horizon=50)
        for fits in (PUMPS.life.ttt_bounds(asset="pump"), typed, PUMPS.life.ttt_bounds())
    )
    assert_frame_equal(wide, same)
    assert wide["expected_failures_upper"].item() > 2 * plain["expected_failures_upper"].item()


@pytest.mark.parametrize("mix", MIXES)
@pytest.mark.parametrize(("items", "each"), [(5, 3), (10, 5), (20, 1), (30, 10), (200, 3)])
def test_coverage_and_width(mix, items, each):
    fleets = totals(np.random.default_rng(items), MIXES[mix], 2000, items, each)
    wide, plain = (fleets.life.ttt_bounds(by="group", asset=asset, **SUMMARY) for asset in ("item", None))
    assert ((wide["rate_lower"] <= 1) & (wide["rate_upper"] >= 1)).mean() >= 0.92
    assert (wide["rate_lower"] <= plain["rate_lower"] * (1 + 1e-12)).all()
    assert (wide["rate_upper"] >= plain["rate_upper"] * (1 - 1e-12)).all()
    if mix == "alike":
        widths = [(result["rate_upper"] / result["rate_lower"]).log() for result in (wide, plain)]
        assert (widths[0] / widths[1]).median() < (1.2 if items == 200 else 1.7)
