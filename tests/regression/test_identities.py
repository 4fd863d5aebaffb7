"""What survreg can't check: late entry by an independent likelihood, and identities."""

import numpy as np
import polars as pl
import pytest
from scipy import stats

from tests.regression.support import COVARIATES, DISTS, derivatives, fleet, loglik, same, warns

col = pl.col
COUNTS = ("n", "failures", "skipped")
each_dist = pytest.mark.parametrize("dist", DISTS)


@each_dist
def test_late_entry_and_intervals_by_scipys_likelihood(dist):
    found_late = pl.when(col("failed") & (col("asset") % 3 == 0)).then((col("entry") + col("time")) / 2)
    lives = fleet(late=True).with_columns(last_ok=found_late)
    plain, robust = (lives.life.regress(covariates=COVARIATES, dist=dist, asset=asset) for asset in (None, "asset"))
    design = np.c_[np.ones(lives.height), lives["load"], lives["make"] == "B", lives["make"] == "C"]
    unit = 50 if dist == "normal" else 1
    peak = np.r_[plain["coefficient"] / unit, np.log(plain["sigma"][0])][: 4 + (dist != "exponential")]

    def of_rows(at):
        return loglik(lives, dist, design @ at[:4] * unit, np.exp(at[-1]))

    assert of_rows(peak).sum() == pytest.approx(plain["loglik"][0], rel=1e-10)
    scores = derivatives(of_rows, peak)
    covariance = np.linalg.inv(-derivatives(lambda at: derivatives(of_rows, at).sum(axis=0), peak))
    np.testing.assert_allclose(covariance @ scores.sum(axis=0), 0, atol=1e-6)
    by_asset = scores.reshape(-1, 2, len(peak)).sum(axis=1) @ covariance
    for effects, matrix in ((plain, covariance), (robust, by_asset.T @ by_asset)):
        np.testing.assert_allclose(effects["std_error"] / unit, np.sqrt(np.diag(matrix))[:4], rtol=1e-4)
        if dist == "weibull":
            slopes = derivatives(lambda at: -at[1:4] / np.exp(at[4]), peak)
            margin = stats.norm.isf(0.025) * np.sqrt(np.diag(slopes @ matrix @ slopes.T))
            upper = np.exp(-peak[1:4] / np.exp(peak[4]) + margin)
            np.testing.assert_allclose(effects["hazard_ratio_upper"][1:], upper, rtol=1e-4)


@each_dist
def test_splitting_a_life_in_two_changes_nothing(dist):
    lives, middle = fleet(late=True), (col("entry") + col("time")) / 2
    halves = pl.concat([lives.with_columns(time=middle, failed=False), lives.with_columns(entry=middle)])
    same(*(each.life.regress(covariates=COVARIATES, dist=dist, asset="asset") for each in (lives, halves)), ["n"])


@each_dist
def test_counts_equal_repeated_rows_in_any_order(dist):
    counted = fleet(late=True).with_columns(count=col("asset") % 4)
    repeated = counted[np.repeat(np.arange(counted.height), counted["count"])].drop("count").reverse()
    same(*(each.life.regress(covariates=COVARIATES, dist=dist, asset="asset") for each in (counted, repeated)))


@each_dist
@pytest.mark.parametrize("method", ["regress", "mle"])
def test_grouped_equals_separate(dist, method):
    """The groups differ in their categories, and in which is the commonest."""
    other = fleet(seed=2).with_columns(col("make").replace({"A": "Z", "C": "Z"}), col("load") * 100)
    parts = [fleet(late=True), other.with_columns(entry=0.0), fleet(seed=3).with_columns(failed=False, entry=0.0)]
    parts = [part.with_columns(group=at) for at, part in enumerate(parts)]

    def fit(lives):
        return getattr(lives.life, method)(covariates=COVARIATES, by="group", dist=dist)

    same(fit(pl.concat(parts)), pl.concat(map(fit, parts)))


@each_dist
@pytest.mark.parametrize("resolution", [None, 10])
def test_a_category_alone_is_a_common_shape(dist, resolution):
    lives = fleet(late=True).with_columns(col("time").ceil(), col("entry").floor(), age_known=col("asset") % 9 > 0)
    options = {"dist": dist, "resolution": resolution}
    ours = lives.life.mle(covariates="make", **options)
    theirs = lives.life.mle(by="make", shape=None if dist == "exponential" else "common", **options)
    same(ours.select(theirs.columns), theirs, [*COUNTS, "loglik", "aicc"])
    for name in (*COUNTS, "loglik"):
        assert ours[name].to_list() == pytest.approx([theirs[name].sum()] * 3)


@pytest.mark.parametrize(("scale", "shift"), [(1e6, 0), (1e-6, 0), (1, 2019), (1e-150, 0), (-1, 1e9)])
def test_the_unit_of_a_covariate_only_rescales_its_coefficient(scale, shift):
    lives = fleet(late=True)
    plain = lives.life.regress(covariates=COVARIATES)
    scaled = lives.with_columns(col("load") * scale + shift).life.regress(covariates=COVARIATES)
    np.testing.assert_allclose(scaled["coefficient"][1:] * np.array([scale, 1, 1]), plain["coefficient"][1:], rtol=1e-8)
    np.testing.assert_allclose(scaled["p_value"][1:], plain["p_value"][1:], rtol=1e-6)
    assert scaled["coefficient"][0] + shift * scaled["coefficient"][1] == pytest.approx(plain["coefficient"][0], 1e-6)


def test_one_wild_value_on_a_suspension_that_it_explains_changes_nothing():
    lives = fleet()
    wild = pl.concat([lives, lives.head(1).with_columns(load=-1e9, failed=False)])
    with warns("doubtful_terms", "so far from the rest"):
        same(*(each.life.regress(covariates=COVARIATES) for each in (lives, wild)), ["n"])


def test_an_exponential_by_hand_with_ages_that_are_unknown_or_0():
    """Two failures in 40 days against one in 60: the life ratio is 3, and its logarithm's variance 1/2 + 1/1."""
    lives = pl.DataFrame(
        {"time": [0, 40, 25, 45], "entry": [0, 0, 10, 0], "failed": [True, True, True, False], "age_known": False}
    ).with_columns(lined=pl.Series([False, False, True, True]))
    row = lives.life.regress(covariates="lined", dist="exponential", confidence=0.9, one_sided=True).row(1, named=True)
    assert (row["term"], row["reference"], row["n"], row["shape"]) == ("lined=true", "false", 4, None)
    assert (row["life_ratio"], row["hazard_ratio"], row["std_error"]) == pytest.approx((3, 1 / 3, 1.5**0.5))
    assert row["life_ratio_lower"] == pytest.approx(3 * np.exp(-stats.norm.isf(0.1) * 1.5**0.5))


def test_modes_take_the_others_as_suspensions():
    lives = fleet(300).with_columns(mode=pl.when("failed").then(col("site")))
    for method in ("regress", "mle"):
        both = getattr(lives.life, method)(covariates=COVARIATES, modes="mode")
        alone = getattr(lives.life, method)(covariates=COVARIATES, failed={"mode": "south"})
        if method == "mle":
            assert both.drop_in_place("competing_risks").all()
        same(both.filter(mode="south").drop("mode"), alone, ["error_group"] * (method == "mle"))


def test_rows_with_an_empty_covariate_are_skipped_and_counted():
    lives = fleet().with_columns(
        load=pl.when(col("asset") == 0).then(np.nan).when(col("asset") > 2).then("load"),
        make=pl.when(col("asset") == 3).then(pl.lit(" ")).when(col("asset") != 4).then("make"),
    )
    with warns("missing_covariates", "10 of 150 lives.*'load', 'make'"):
        effects = lives.life.regress(covariates=COVARIATES)
    same(effects, lives.filter(col("asset") > 4).life.regress(covariates=COVARIATES), ["skipped"])
    assert effects["skipped"][0] == 10
    assert lives.filter(col("asset") > 3).life.regress(covariates=COVARIATES)["skipped"][0] == 2
