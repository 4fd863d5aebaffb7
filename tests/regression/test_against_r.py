"""Regressions against R's survreg, on the simulated lives from tests/reference/regression.R, and published ones."""

from contextlib import nullcontext

import numpy as np
import polars as pl
import pytest
from scipy import stats

from tests.regression.support import DISTS, warns
from tests.support import ROOT, shared

LIVES, TERMS, FITS = (
    pl.read_csv(ROOT / "tests" / "reference" / f"regression_{name}.csv", infer_schema_length=None)
    for name in ("simulated_lives", "terms", "fits")
)
MODEL = {"covariates": ["load", "make", "year"], "by": "case"}
Z = stats.norm.isf(0.025)


def close(ours, theirs):
    np.testing.assert_allclose(ours, theirs, rtol=1e-6)


def as_simulated(dist):
    """A make stretches these lives, and their standard deviation with them, which a normal regression holds fixed."""
    return warns("doubtful_terms", "shape differs with 'make=") if dist == "normal" else nullcontext()


@pytest.mark.parametrize("asset", [None, "asset"])
@pytest.mark.parametrize("dist", DISTS)
def test_every_kind_of_censoring(dist, asset):
    with as_simulated(dist):
        effects = LIVES.life.regress(**MODEL, dist=dist, asset=asset)
    both = effects.join(TERMS, on=["case", "dist", "term"], suffix="_r").join(FITS, on=["case", "dist"], suffix="_r")
    assert both.height == effects.height == 50
    assert set(both["bounds"]) == {"robust" if asset else "wald"}
    for name in ("coefficient", "sigma", "loglik"):
        close(both[name], both[f"{name}_r"])
    error = both["robust_error" if asset else "std_error_r"]
    close(both["std_error"], error)
    close(both["coefficient_upper"] - both["coefficient"], Z * error)
    np.testing.assert_allclose(both["p_value"], 2 * stats.norm.sf((both["coefficient_r"] / error).abs()), rtol=1e-5)
    of_sigma = both["robust_log_sigma_error" if asset else "log_sigma_error"].fill_null(0)
    close(both["sigma_upper"], both["sigma_r"] * (Z * of_sigma).exp())


@pytest.mark.parametrize("dist", DISTS)
def test_a_quantile_at_a_condition(dist):
    with as_simulated(dist):
        fits = LIVES.life.mle(**MODEL, dist=dist, conditions=[{"load": 90, "make": "C", "year": 2010}])
    answers = FITS.filter(dist=dist).sort("case")
    b10, error = answers["b10"], answers["b10_error"]
    upper = b10 + Z * error if dist == "normal" else b10 * (Z * error / b10).exp()
    quantiles = fits.life.quantiles(p=0.1)
    close([fits["b10"], quantiles["time"]], [b10, b10])
    close([fits["b10_upper"], quantiles["time_upper"]], [upper, upper])
    assert fits["extrapolated"].all()


def published(name):
    """The figures below are from the README beside these files, where R and SciPy gave them."""
    return pl.read_csv(shared(f"data/models/{name}.csv"), infer_schema_length=None)


def check(effects, coefficients, sigma, loglik, errors=None):
    close(effects["coefficient"], coefficients)
    close([effects["sigma"][0], effects["loglik"][0]], [sigma, loglik])
    if errors:
        close(effects["std_error"], errors)


def test_motors():
    lives = published("motors").filter(pl.col("celsius") > 150).with_columns(x=1000 / (273.2 + pl.col("celsius")))
    model = {"covariates": "x", "dist": "lognormal"}
    check(lives.life.regress(**model), [-10.47056, 8.322083], 0.6040346, -145.8672, [2.771921, 1.284124])
    fits = lives.life.mle(**model, conditions={"x": 1000 / 403.2})
    close(fits.life.quantiles(p=[0.1, 0.5, 0.9])["time"], [12_033.18, 26_095.68, 56_592.19])


def test_capacitors():
    effects = published("capacitors").life.regress(covariates=["temperature", "voltage"])
    check(effects, [13.40702, -0.02890466, -0.00591082], 0.3638092, -244.2423, [2.295838, 0.01289695, 0.001039793])


def test_load():
    effects = published("load").with_columns(pl.col("load").log()).life.regress(covariates="load")
    check(effects, [np.log(398_816.3), -1.417306], 1 / 3.017297, -76.85411)


def test_insulators_with_late_entry():
    effects = published("insulators").life.regress(covariates=["pHCl", "pH2SO4", "HNO3"])
    check(effects, [3.92605, -2.028557, 1.375774, -1.768808], 0.4599229, -12108.46)
