"""What a regression, and a forecast from one, warn of, and what they rightly don't. The lives are simulated."""

import numpy as np
import polars as pl
import pytest

import lifeframe as lf
from benchmarks.forecast_schedules import quietly, simulate
from lifeframe.errors.notices import held_notices, merged
from tests.regression.support import COVARIATES, fleet, same, warns

col = pl.col
LIVES = fleet(300)
RANDOM = np.random.default_rng(2)
# Nearly every life has a load of its own, so a fit's lives either all failed or are all running.
MEASURED = LIVES.with_columns(load=(col("load") + RANDOM.random(300)).round(2))


def codes(lives, fits, **options):
    return quietly(lives.life.forecast, fits, **{"horizon": 50} | options)[1]


def test_rounded_pounds_beside_kilograms():
    lives = MEASURED.with_columns(pounds=(col("load") * 2.20462).round(1))
    with warns("doubtful_terms", "Nearly collinear.*: 'load'; 'pounds'. Keep"):
        lives.life.regress(covariates=[*COVARIATES, "pounds"])


@pytest.mark.parametrize("method", ["regress", "mle"])
@pytest.mark.parametrize("code", [-9999, 999])
def test_a_code_for_unknown_among_the_numbers(method, code):
    lives = LIVES.with_columns(load=pl.when(col("asset") < 3).then(code).otherwise("load"))
    with warns("doubtful_terms", f"so far from the rest.*'load' = {code}. If"):
        getattr(lives.life, method)(covariates=COVARIATES)


@pytest.mark.parametrize("method", ["regress", "mle"])
@pytest.mark.parametrize("dist", ["weibull", "lognormal"])
@pytest.mark.parametrize("power", [0.4, 2.5])
def test_a_category_with_another_shape(method, dist, power):
    """A power of a Weibull life has the shape over that power."""
    lives = fleet(600).with_columns(time=pl.when(make="B").then(100 * (col("time") / 100) ** power).otherwise("time"))
    with warns("doubtful_terms", "shape differs with 'make=B'.*by="):
        getattr(lives.life, method)(covariates=COVARIATES, dist=dist)
    getattr(lives.life, method)(covariates="load", by="make", dist=dist)


def test_no_huge_coefficient_goes_unnamed():
    """With late entry, a small group's likelihood may peak at a huge sigma, and huge coefficients with it."""
    for seed in range(40):
        lives = fleet(12, seed).with_columns(entry=col("time") * 0.8)
        effects, warned = quietly(lives.life.regress, covariates=COVARIATES)
        assert "doubtful_terms" in warned or not (effects["coefficient"][1:].abs() > 10).any()


def test_healthy_groups_have_no_doubtful_term():
    lives = pl.concat(fleet(100, seed, late=True).with_columns(group=seed) for seed in range(100))
    lives = lives.with_columns(square=col("load") ** 2, flag=(col("site") == "north").cast(int))
    lives.life.regress(covariates=[*COVARIATES, "square", "flag"], by="group")


def test_the_doubts_of_parts_add_up():
    lives = LIVES.with_columns(load=pl.when(col("asset") < 10).then(999).otherwise("load"), block=col("asset") % 6)
    with held_notices() as notices:
        for part in lives.partition_by("block"):
            part.life.regress(covariates="load", by="block")
    with warns("doubtful_terms") as caught:
        lives.life.regress(covariates="load", by="block")
    assert [f"[{each.code}] {text}" for each in merged(notices) if (text := each.message())] == [str(caught[0].message)]


@pytest.mark.parametrize("assets", [1, 4])
@pytest.mark.parametrize("sign", [1, -1])
def test_zeros_and_ones_rest_on_as_few_assets_as_true_and_false(assets, sign):
    lives, errors = LIVES.with_columns(flag=col("asset") < assets), []
    for each in (lives, lives.with_columns(col("flag").cast(int) * sign)):
        with warns("few_assets", f"has {assets} asset"):
            errors.append(each.life.regress(covariates=["load", "flag"], asset="asset")["std_error"][2])
    assert errors[1] == (None if assets == 1 else pytest.approx(errors[0]))


@pytest.mark.parametrize(
    ("name", "text"),
    [("count", "how many lives"), ("intercept", "of its own"), ("best", "own meaning"), ("TTT", "own meaning")],
)
def test_a_covariate_whose_name_has_another_use(name, text):
    with pytest.raises(lf.LifeframeError, match=text):
        LIVES.rename({"load": name}).life.mle(covariates=name)


def test_a_regression_is_not_doubted_by_its_own_lives():
    assert not codes(MEASURED, MEASURED.life.mle(covariates=COVARIATES))
    lives = pl.concat([MEASURED, MEASURED.filter(~col("failed")).with_columns(failed=True).head(3)])
    assert not codes(lives, lives.life.mle(covariates=COVARIATES, conditions=lives.filter(~col("failed"))[COVARIATES]))


def test_a_bad_actor_is_no_fault_of_a_regression():
    size = np.linspace(1, 2, 200)
    failures = np.random.default_rng(1).poisson(size) + 15 * (np.arange(200) == 7)
    items = pl.DataFrame({"size": size, "failures": failures, "repair": "minimal"})
    failed = items.with_columns(failed=True, time=1 / (col("failures") + 1), count="failures")
    lives = pl.concat([failed, failed.with_columns(failed=False, count=1)], how="vertical_relaxed").drop("failures")
    assert not codes(lives, lives.life.mle(covariates="size", dist="exponential"), horizon=1)


@pytest.mark.parametrize(("factor", "code"), [(1.8, "doubtful_fit"), (1 / 1.8, "doubtful_fit"), (365, "mixed_units")])
def test_a_regression_of_other_lives(factor, code):
    fits = MEASURED.with_columns(col("time") * factor).life.mle(covariates=COVARIATES, by="site")
    with warns(code, "the regression 'north weibull loglik"):
        MEASURED.life.forecast(fits, horizon=50)


def test_one_category_of_a_regression_that_is_overhauled():
    cases = {"A": (3000, 2.5, 4, "renew", np.inf, 10), "B": (100, 2.5, 4, "renew", 3, 10)}
    lives = pl.concat(simulate(1, *case, RANDOM)[0].with_columns(make=pl.lit(make)) for make, case in cases.items())
    with warns("planned_renewals", "make = 'B'"):
        lives.life.forecast(lives.life.mle(covariates="make"), horizon=1)


def test_an_empty_covariate_is_told_at_the_callers_line():
    lives = LIVES.with_columns(load=pl.when(col("failed") | (col("asset") > 9)).then("load"))
    with warns("partial_total", "Fill in empty covariates") as caught:
        lives.life.forecast(lives.life.mle(covariates="load"), horizon=50)
    assert [each.filename for each in caught] == [__file__]


def test_covariates_that_a_file_has_rounded(tmp_path):
    lives = MEASURED.with_columns(col("load").log().cast(pl.Float32))
    fits = lives.life.mle(covariates=COVARIATES)
    fits.write_csv(file := tmp_path / "fits.csv")
    same(lives.life.forecast(lf.read(file), horizon=50), lives.life.forecast(fits, horizon=50))
    assert codes(lives, fits.with_columns(col("load") * 1.00001)) == {"no_fit"}
    lives = LIVES.with_columns(tag=col("asset") + 1e8)
    tagged = lives.life.mle(covariates=COVARIATES, conditions=lives.filter(col("asset") > 9)[["tag", *COVARIATES]])
    skipped = quietly(lives.life.forecast, tagged, horizon=50)[0]["skipped"][0]
    assert skipped == lives.filter(col("asset") <= 9, ~col("failed")).height


def test_copies_of_one_fit_in_a_total():
    fit = LIVES.head(30).life.mle()
    running = pl.DataFrame({"line": range(10), "time": 50.0, "failed": False, "count": 50})
    copies = fit.join(running.select("line", overhaul=100 + col("line")), how="cross")
    assert codes(running, copies, replace_at="overhaul") == {"shared_errors"}
    assert not codes(running, copies, replace_at="overhaul", by="line")
    assert not codes(LIVES, LIVES.life.mle(by=COVARIATES, shape="common"))
