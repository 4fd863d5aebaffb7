"""An item that is under repair at the close has a last row with no time at risk, which changes no estimate."""

import math

import numpy as np
import polars as pl
import pytest
from matplotlib.figure import Figure
from polars.testing import assert_frame_equal

from tests.sql.support import TABLE_MACROS, differences, in_polars, in_sql
from tests.support import lives_of

pytestmark = pytest.mark.filterwarnings(r"ignore:\[(zero_time|unknown_ages)\]")

# Group 1 has a failure at age 0, group 2 only a life of unknown age, and group 3 neither.
LIVES = lives_of(
    "0 4 7 9* 5 3 6 8 2*", g=[1, 1, 1, 1, 2, 3, 3, 3, 3], item=list("aaabcddde"), life=[1, 2, 3, 1, 1, 1, 2, 3, 1]
).with_columns(
    entry=0.0,
    age_known=pl.col("g") != 2,
    downtime=1.0,
    stop=pl.col("time").cum_sum().over("item"),
    ended_by=pl.when("failed").then(pl.lit("failure")).otherwise(pl.lit("end")),
)
COUNTS = ["n", "censored", "at_risk", "skipped", "aicc"]


def closed(lives, age=0.0):
    last = lives.filter(pl.col("life") == pl.col("life").max().over("item"), "failed")
    ends = last.with_columns(
        pl.col("life") + 1, time=age, entry=age, failed=False, age_known=True, stop=20.0, ended_by=pl.lit("end")
    )
    return pl.concat([lives, ends])


def estimates(result):
    """Without the counts of rows, or a curve's row at age 0 where nothing fails."""
    if ("censored" in result.columns and "time" in result.columns) or "cumulative_hazard" in result.columns:
        result = result.filter(pl.col("time").ne_missing(0) | (pl.col("failures") > 0))
    return result.drop(COUNTS, strict=False)


@pytest.mark.parametrize("age", [0.0, pl.col("time")], ids=["renew", "minimal"])
@pytest.mark.parametrize(
    ("method", "options"),
    [
        *((name, {}) for name in ("ttt_bounds", "availability", "kaplan_meier", "summary", "nelson_aalen")),
        *((name, {}) for name in ("ttt_curve", "turnbull")),
        *(("mle", {"dist": dist}) for dist in ("weibull", "exponential", "normal")),
        ("mle", {"resolution": 1}),
        ("loglik", {"dist": "normal", "mu": 1, "sigma": 3}),
        ("logrank", {"compare": "item"}),
        *((name, {"asset": "item"}) for name in ("mcf", "trend")),
        *((name, {"samples": "item"}) for name in ("pool", "shrink")),
    ],
)
def test_every_estimate_stays(method, options, age):
    without, with_it = (getattr(lives.life, method)(by="g", **options) for lives in (LIVES, closed(LIVES, age)))
    assert_frame_equal(estimates(with_it), estimates(without))


def test_on_every_kind_of_frame(kind):
    # Of the four lives of group 1, one fails at age 0.
    curve = kind.call(closed(LIVES), "kaplan_meier", by="g")
    assert curve.select("time", "at_risk", "reliability", "skipped").row(0) == (0, 4, 0.75, 1)


@pytest.mark.parametrize("age", [0.0, pl.col("time")], ids=["renew", "minimal"])
@pytest.mark.parametrize("name", TABLE_MACROS)
def test_in_sql(name, age):
    lives = closed(LIVES, age)
    assert differences(in_sql(name, lives, ["g"]), in_polars(name, lives, ["g"])) == []


def test_complete_lives_stay_complete():
    lives = closed(LIVES.filter(item="d"))
    assert lives.life.mean_bounds().select("n", "skipped", "mean").row(0) == (3, 1, pytest.approx(17 / 3))
    assert lives.life.moments(dist="exponential").select("n", "skipped", "rate").row(0) == (3, 1, pytest.approx(3 / 17))


def test_an_item_that_was_down_all_along_is_never_at_risk():
    down = closed(LIVES).tail(1).with_columns(item=pl.lit("z"), life=pl.lit(1, pl.Int64))
    assert_frame_equal(pl.concat([LIVES, down]).life.mcf(asset="item"), LIVES.life.mcf(asset="item"))


def test_a_failure_at_the_very_close_is_tested_for_a_trend():
    # Failures at 3, 9 and 17 in a window that was set to close at 17, each mended at once.
    lives = closed(LIVES.filter(item="d")).with_columns(pl.col("stop").clip(upper_bound=17), downtime=0.0)
    assert lives.life.trend(asset="item")["laplace"].item() == pytest.approx((29 - 3 * 8.5) / math.sqrt(3 * 17**2 / 12))


@pytest.mark.parametrize(
    ("plot", "options"),
    [("probability", {"dist": "normal"}), ("ttt", {}), ("mcf", {"asset": "item"}), ("kaplan_meier", {})],
)
def test_the_plots(plot, options):
    def points(lives):
        ax = getattr(lives.filter(pl.col("g") < 3).life.plot, plot)(by="g", ax=Figure().subplots(), **options)
        return np.concatenate([line.get_xydata() for line in ax.lines])

    assert points(closed(LIVES)) == pytest.approx(points(LIVES))


@pytest.mark.parametrize(("repair", "age", "total"), [("renew", 0.0, 1.0), ("minimal", 8.0, 1.8**2 - 0.8**2)])
def test_the_item_is_forecast(repair, age, total):
    fits = pl.DataFrame({"shape": 2.0, "scale": 10.0, "repair": repair})
    item = closed(LIVES.filter(item="d"), age).life.forecast(fits, horizon=10, per_item=True)
    assert item["probability"].item() == pytest.approx(1 - math.exp(-total))
