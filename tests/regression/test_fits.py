"""`mle(covariates=)` as a table of fits, and the totals over its rows."""

import duckdb
import numpy as np
import polars as pl
import pytest

import lifeframe as lf
from lifeframe.decisions.counts import count_limits
from tests.regression.support import COVARIATES, DISTS, derivatives, fleet, loglik, same, warns

col = pl.col
LIVES = fleet().with_columns(repair=pl.lit("minimal"))
FITS = LIVES.life.mle(covariates=COVARIATES)
# Items well beyond the loads of the fits' data, so that the error of the fit outweighs chance.
RUNNING = pl.DataFrame({"load": np.linspace(7, 9, 12), "make": list("ABC") * 4, "site": list("ns") * 6}).with_columns(
    time=50.0, failed=False, count=40
)
AT_RUNNING = LIVES.life.mle(covariates=COVARIATES, conditions=RUNNING.select(COVARIATES))
LIMITS = ["expected_failures_lower", "expected_failures_upper"]


def test_a_row_for_each_combination_with_the_coefficients_of_regress():
    assert FITS[COVARIATES].equals(LIVES[COVARIATES].unique().sort(COVARIATES))
    intercept, load, b, c = LIVES.life.regress(covariates=COVARIATES)["coefficient"]
    location = intercept + load * FITS["load"] + FITS["make"].replace_strict({"A": 0.0, "B": b, "C": c})
    np.testing.assert_allclose(FITS["scale"].log(), location)
    assert FITS["aicc"][0] == pytest.approx(-2 * FITS["loglik"][0] + 2 * 5 + 2 * 5 * 6 / (150 - 6))
    assert not FITS["extrapolated"].any()
    lf.schemas.Fits.validate(FITS)


def test_decisions_have_only_the_covariates_as_keys():
    assert FITS.life.predict(at=50).columns[:3] == [*COVARIATES, "dist"]
    best = FITS.life.replacement(planned_cost=1, failure_cost=9)
    assert best["wear_out_established"].all()
    np.testing.assert_allclose(best["interval"] / FITS["scale"], best["interval"][0] / FITS["scale"][0])


def test_several_distributions_and_a_fixed_shape():
    several = LIVES.life.mle(covariates=COVARIATES, dist=["lognormal", "weibull", "exponential"])
    same(several.filter("best").select(FITS.columns), FITS)
    fixed = LIVES.life.mle(covariates=COVARIATES, shape=1.0)
    same(*(fits.select("^(mttf|b10|loglik|aicc).*$") for fits in (fixed, several.filter(dist="exponential"))))
    assert fixed.life.replacement(planned_cost=1, failure_cost=9)["wear_out_established"].null_count() == fixed.height
    same(LIVES.life.mle(covariates=COVARIATES, shape=FITS["shape"][0])["scale", "loglik"], FITS["scale", "loglik"])


def test_conditions_as_a_frame_rows_or_columns(local_kind):
    rows = [{"load": 2, "make": "B"}, {"load": 3, "make": "B"}]
    expected = FITS.filter(col("load").is_in([2.0, 3.0]), make="B")
    for conditions in (rows, {"load": [2, 3], "MAKE": "B"}, pl.DataFrame(rows)):
        fits = local_kind.call(LIVES, "mle", covariates=COVARIATES, conditions=conditions)
        same(fits, expected, ["age_unit", "age_resolution"])


def test_conditions_for_each_group_and_further_columns():
    conditions = [{"site": "south", "load": 9, "duty": "peak"}, {"site": "east", "load": 2, "duty": "idle"}]
    with warns("unknown_conditions", "1 row.*site = 'east'"):
        fits = LIVES.life.mle(covariates="load", by="site", conditions=conditions)
    assert fits["site", "load", "duty", "extrapolated"].rows() == [("south", 9, "peak", True)]
    everywhere = LIVES.life.mle(covariates="load", by="site", conditions={"load": 9})
    same(fits.drop("duty"), everywhere.filter(site="south"))


def test_conditions_of_which_the_data_says_nothing(local_kind):
    lives = LIVES.with_columns(col("failed") & (col("make") != "C"), pounds=2 * col("load"), year=2019)
    usual = {"load": 8, "pounds": 16, "year": 2019, "make": "A"}
    changes = [{}, {"make": "C"}, {"make": "D"}, {"pounds": 8}, {"year": 2020}, {"load": 1e5, "pounds": 2e5}]
    conditions = pl.DataFrame([usual | change | {"case": at} for at, change in enumerate(changes)])
    with warns("unestimated_terms"), warns("unknown_conditions", "3 fits"):
        fits = local_kind.call(
            lives.cast({"make": pl.Categorical}), "mle", covariates=list(usual), conditions=conditions
        )
    fits = fits.sort("case")
    assert fits["status"].to_list() == ["ok", "no_failures", "no_data", "no_data", "no_data", "no_maximum"]
    assert fits["scale"].count() == fits.life.predict(at=5)["reliability"].count() == 1


@pytest.mark.parametrize(
    ("options", "text"),
    [
        ({"covariates": None, "conditions": {"load": 1}}, "name those in covariates"),
        ({"bounds": "likelihood"}, "Wald's"),
        ({"shape": "common"}, "already share"),
        ({"conditions": {"lode": 1}}, "column for the covariate 'load'"),
        ({"conditions": {"load": [1, None]}}, "must give 'load'"),
        ({"conditions": {"load": ["high"]}}, "must hold numbers"),
        ({"conditions": [1, 2]}, "must be rows"),
        ({"conditions": "use"}, "frame or rows"),
    ],
    ids=str,
)
def test_refusals(options, text):
    with pytest.raises(lf.LifeframeError, match=text):
        LIVES.life.mle(**{"covariates": "load"} | options)


def total(fits, running=RUNNING, **options):
    return running.life.forecast(fits, horizon=30, **options)


@pytest.mark.parametrize("dist", DISTS)
def test_a_total_by_the_delta_method_on_scipys_likelihood(dist):
    """Under minimal repair the mean count is a sum of H(80) − H(50), which is minus a suspension's log-likelihood."""
    effects, unit = LIVES.life.regress(covariates=COVARIATES, dist=dist), 50 if dist == "normal" else 1
    peak = np.r_[effects["coefficient"] / unit, np.log(effects["sigma"][0])][: 4 + (dist != "exponential")]

    def summed(lives):
        design = np.c_[np.ones(lives.height), lives["load"], lives["make"] == "B", lives["make"] == "C"]
        lives = lives.with_columns(last_ok=np.nan)
        return lambda at: loglik(lives, dist, design @ at[:4] * unit, np.exp(at[-1])).sum()

    covariance = np.linalg.inv(-derivatives(lambda at: derivatives(summed(LIVES.with_columns(entry=0)), at), peak))
    fits = LIVES.life.mle(covariates=COVARIATES, dist=dist, conditions=RUNNING.select(COVARIATES))
    for row in total(fits, by="site").iter_rows(named=True):
        one = summed(RUNNING.filter(site=row["site"]).with_columns(entry=50.0, time=80.0))
        mean, slopes = np.array([-40 * one(peak)]), 40 * derivatives(one, peak)
        limits = np.ravel(count_limits(mean, mean, np.array([slopes @ covariance @ slopes]), 0.025))
        assert row["expected_failures"] == pytest.approx(mean[0])
        assert [row[name] for name in LIMITS] == pytest.approx(limits, abs=1)


def test_taken_as_independent_the_limits_would_be_far_too_narrow():
    apart = AT_RUNNING.drop("error_group", "error_weights")
    with warns("shared_errors", "1 total may be much too narrow"):
        narrow = total(apart)
    assert np.ptp(total(AT_RUNNING)[LIMITS].row(0)) > 2 * np.ptp(narrow[LIMITS].row(0))


def test_a_total_survives_storing_sorting_and_filtering(tmp_path):
    AT_RUNNING.write_csv(file := tmp_path / "fits.csv")
    with duckdb.connect() as connection:
        stored = [lf.read(file), pl.read_csv(file), connection.read_csv(str(file)).pl()]
    for fits in (*stored, AT_RUNNING.reverse(), AT_RUNNING.to_pandas()):
        same(total(fits), total(AT_RUNNING))
    same(total(AT_RUNNING.filter(make="B"), RUNNING.filter(make="B")), total(AT_RUNNING, RUNNING.filter(make="B")))


def test_separate_regressions_err_apart_even_when_stacked():
    """The two sites have the same lives, so that as one regression their errors would add up in full."""
    lives = pl.concat([LIVES.with_columns(site=pl.lit(site)) for site in "ns"])
    one = RUNNING.head(1)
    running = pl.concat([one, one.with_columns(site=pl.lit("s"))])
    fits = lives.life.mle(covariates=COVARIATES, by="site", conditions=one.select(COVARIATES))
    apart = fits.drop("error_group", "error_weights")
    mixed = pl.concat([fits[0], apart[1]], how="diagonal")
    with warns("shared_errors"):  # with nothing to tell them apart, the two look like copies of one fit
        independent = total(apart, running)
    same(total(fits, running), independent)
    same(total(mixed, running), independent)


def test_weights_that_were_cut_short_are_refused():
    with pytest.raises(lf.DataError, match="cut short"):
        FITS.with_columns(col("error_weights").str.head(12)).life.predict(at=1)


def test_a_key_named_like_one_of_the_columns_stays_a_key():
    fits = LIVES.with_columns(error_group="site", extrapolated=1).life.mle(by=["error_group", "extrapolated"])
    assert fits.life.predict(at=1).columns[:3] == ["error_group", "extrapolated", "dist"]
