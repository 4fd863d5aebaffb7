"""A fit doesn't depend on row order, on the time unit, on the other groups, or on how units are counted."""

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

from tests.fits.oracle import DISTS, awkward_groups

ROW = st.fixed_dictionaries(
    {
        "g": st.sampled_from(["a", "b", None]),
        "time": st.integers(1, 12).map(float),
        "failed": st.booleans(),
        "entry": st.sampled_from([0, 0, 0, 0.25, 0.5, 1]),
        "last_ok": st.sampled_from([None, None, None, 0, 0.5]),
        "count": st.integers(0, 3),
    }
)
SCHEMA = {"g": pl.String, "time": float, "failed": bool, "entry": float, "last_ok": float, "count": int}
LIVES = st.lists(ROW, min_size=1, max_size=16).map(
    lambda rows: pl.DataFrame(rows, SCHEMA).with_columns(pl.col("entry", "last_ok") * pl.col("time"))
)
# Repeating rows can make the null key look like the suspensions' mode.
pytestmark = pytest.mark.filterwarnings(r"ignore:\[(mode_in_by|unknown_ages)\]")
few = settings(max_examples=25)


def same(first, second):
    assert_frame_equal(first, second, rel_tol=1e-6, abs_tol=1e-8)


@pytest.mark.parametrize("dist", DISTS)
@few
@given(LIVES)
def test_order_counts_and_other_groups(dist, lives):
    def fit(frame):
        return frame.life.mle(by="g", dist=dist)

    fits = fit(lives)
    same(fit(lives.reverse()), fits)
    same(fit(lives.filter(g="a")), fits.filter(g="a"))
    repeated = lives[[row for row, count in enumerate(lives["count"]) for _ in range(count)]].drop("count")
    same(fit(repeated), fits.filter(pl.col("n") + pl.col("skipped") > 0))


@pytest.mark.parametrize("dist", DISTS)
@few
@given(LIVES, st.sampled_from([1e-9, 1 / 365.25, 24, 1e12]))
def test_time_unit(dist, lives, factor):
    kept = pl.col("^(status|n|failures|shape.*|b10|b10_lower|var_log_spread)$")
    scaled = lives.with_columns(pl.col("time", "entry", "last_ok") * factor).life.mle(by="g", dist=dist)
    same(scaled.select(kept).with_columns(pl.col("^b10.*$") / factor), lives.life.mle(by="g", dist=dist).select(kept))


@pytest.mark.parametrize("dist", DISTS)
def test_blocks_and_pieces_change_nothing(dist, monkeypatch):
    lives = awkward_groups(400, seed=3).with_columns(pl.col("group").clip(100) // 8)
    whole = lives.life.mle(by="group", dist=dist)
    monkeypatch.setattr("lifeframe.lives.gather.BLOCK_ROWS", 300)
    monkeypatch.setattr("lifeframe.numerics.sample.PIECE_ROWS", 70)
    same(lives.life.mle(by="group", dist=dist), whole)


@pytest.mark.parametrize("bounds", ["wald", "likelihood"])
def test_the_quick_way_for_many_rows_changes_nothing(bounds, monkeypatch):
    awkward = awkward_groups(2000, seed=5).drop("entry", "last_ok")
    random = np.random.default_rng(5)
    group = random.integers(2000, 2100, 20_000)
    time = random.weibull(0.2 + (group - 2000) ** 2 / 300) * 10.0 ** (group % 7)
    large = pl.DataFrame({"group": group, "time": time, "failed": random.random(20_000) < 0.5, "count": 1})
    lives, fits = pl.concat([awkward, large], how="vertical_relaxed"), []
    for rows in (0, 10**9):
        monkeypatch.setattr("lifeframe.models.solver.weibull_likelihood.MANY_ROWS", rows)
        monkeypatch.setattr("lifeframe.models.solver.weibull_likelihood.MANY_IN_A_GROUP", 0)
        fits.append(lives.life.mle(by="group", bounds=bounds))
    assert_frame_equal(*fits, rel_tol=1e-7)
    assert_frame_equal(*(fit.select("shape", "loglik", "var_log_spread") for fit in fits), rel_tol=1e-9)
