"""`replacement()` warns of fits by failure mode. The lives are made up."""

import io
import warnings

import polars as pl
import pytest

import lifeframe as lf
from tests.decisions.support import weibull
from tests.sql.support import query
from tests.support import lives_of

COSTS = {"planned_cost": 1, "failure_cost": 6}
LIVES = lives_of("3 5 9 6 8 7 4* 2* 7* 9* 9*", defect=[*"ababab", *[None] * 5])
NAMED = LIVES.rename({"defect": "mode"})


def warns(match=""):
    return pytest.warns(lf.LifeframeWarning, match=rf"\[fits_by_mode\].*{match}")


def test_fits_made_with_modes_whatever_the_column_is_called(kind):
    fits = kind.call(LIVES, "mle", modes="defect")
    with warns("made with modes="):
        plan = kind.call(fits, "replacement", **COSTS)
    assert plan.columns[:3] == ["defect", "dist", "interval"]


@pytest.mark.parametrize(
    "stored",
    [
        lambda fits: pl.read_csv(io.StringIO(fits.write_csv())),
        lambda fits: fits.cast({pl.Boolean: pl.Int64}).rename(str.upper),
        lambda fits: fits.select(sorted(fits.columns)),
        lambda fits: fits.filter(defect="a").drop("defect"),
        lambda fits: pl.concat([LIVES.life.mle(), fits], how="diagonal"),
        lambda _: query("FROM life_mle('lives', modes := 'defect')", LIVES),
    ],
)
def test_the_mark_survives(stored):
    with warns("made with modes="):
        plan = stored(LIVES.life.mle(modes="defect")).life.replacement(**COSTS)
    assert "competing_risks" not in map(str.lower, plan.columns)


def test_the_plot_and_a_regression_warn_too():
    fits = LIVES.with_columns(load=pl.int_range(11) % 3).life.mle(modes="defect", covariates="load")
    with warns():
        fits.life.plot.replacement(**COSTS)


def test_fits_with_no_mark_are_known_by_their_keys():
    with warnings.catch_warnings(action="ignore"):
        grouped = [NAMED.life.mle(by="mode"), LIVES.life.mle(by="defect")]
    older = NAMED.life.mle(modes="mode", dist=["weibull", "lognormal"]).drop("competing_risks")
    for fits in [*grouped, grouped[0].drop_nulls("mode"), older, weibull(2.0, 9.0, cause=["seal", "shaft"])]:
        with warns("looks like the mode"):
            fits.life.replacement(**COSTS)


def test_groups_with_lives_of_their_own_do_not_warn():
    # Two arms of one size with few failures have the very counts that two modes would.
    arms = lives_of("3 5 9* 9* 9* 4 6 9* 9* 9*", supplier=list("aaaaabbbbb"))
    arms.life.mle(by="supplier").life.replacement(**COSTS)
    arms[1:].rename({"supplier": "mode"}).life.mle(by="mode").life.replacement(**COSTS)


def test_a_key_named_like_the_mark_stays_a_key():
    lives = NAMED.with_columns(competing_risks=True)
    assert lives.life.mle(by="competing_risks").life.replacement(**COSTS).columns[0] == "competing_risks"
    assert lives.life.mle(by="competing_risks", modes="mode").columns[-1] == "age_resolution"
    in_sql = query("FROM life_mle('lives', groups := ['competing_risks'], modes := 'mode')", lives)
    assert in_sql.columns[-1] == "age_resolution"
