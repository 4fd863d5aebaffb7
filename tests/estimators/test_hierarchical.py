"""`bounds="hierarchical"` on `pool` and `shrink`, by simulation and where the answer is known."""

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from scipy import stats

import lifeframe as lf
from benchmarks.rates_coverage import covered, spreads
from benchmarks.unlike_fleets import totals
from tests.support import ROOT

TOTALS = {"samples": "item", "failures": "stops", "exposure": "hours"}
WIDE = {"bounds": "hierarchical", **TOTALS}
both = pytest.mark.parametrize("method", ["pool", "shrink"])


def half(random, size):
    return random.gamma(4, 0.25, size)


def of(stops, hours):
    return pl.DataFrame({"item": range(len(stops)), "stops": stops, "hours": hours})


@both
@pytest.mark.parametrize(("samples", "each"), [(3, 1), (3, 10), (20, 1), (20, 10)])
def test_coverage(method, samples, each):
    random = np.random.default_rng(samples)
    sites = totals(random, half, 2000, samples, each)
    result = getattr(sites.life, method)(by="group", confidence=0.9, **WIDE)
    truth = pl.Series(half(random, 2000)) if method == "pool" else sites["truth"]
    assert 88 <= int(covered([result], "rate", truth)) <= 97


def test_the_coverage_in_the_manual_is_what_the_benchmark_gives(capsys):
    spreads(np.random.default_rng(3))
    assert capsys.readouterr().out in (ROOT / "docs" / "methods-rates.md").read_text(encoding="utf-8")


@both
def test_only_the_limits_change(kind, method):
    sites = of([2, 10, 0], [1.0, 1.0, 0.5])
    wide, plain = kind.call(sites, method, **WIDE), kind.call(sites, method, **TOTALS)
    assert_frame_equal(*(result.drop("rate_lower", "rate_upper", "bounds") for result in (wide, plain)))
    assert (wide["rate_lower"] <= plain["rate_lower"]).all()
    assert (wide["rate_upper"] >= plain["rate_upper"]).all()
    assert set(wide["bounds"]) == {"hierarchical"}


def test_many_samples_show_the_true_distribution():
    row = totals(np.random.default_rng(1), half, 1, 20_000, 50).life.pool(**WIDE).row(0, named=True)
    assert (row["rate_lower"], row["rate_upper"]) == pytest.approx(stats.gamma.interval(0.95, 4, scale=0.25), rel=0.1)


@both
@pytest.mark.parametrize("sites", [of([4], [1]), of([0, 0], [1, 2]), of([1, 0], [0, 0]), of([1], [1]).clear()])
def test_where_no_spread_could_show_nothing_changes(method, sites):
    assert_frame_equal(getattr(sites.life, method)(**WIDE), getattr(sites.life, method)(**TOTALS))


@both
def test_predictions_keep_the_limits(method):
    rates = getattr(of([2, 10, 5], [1, 1, 1]).life, method)(**WIDE)
    fits = rates.select("^item$", "^rate.*$", "failures", "confidence", "one_sided", "bounds")
    for confidence in (0.95, 0.9500001):
        found = fits.life.predict(at=0.01, confidence=confidence)
        np.testing.assert_allclose(-np.log(found["reliability_lower"]), rates["rate_upper"] / 100, rtol=1e-4)


@both
def test_an_unknown_kind_of_limits(method):
    with pytest.raises(lf.OptionError, match="'plug-in', 'hierarchical'"):
        getattr(of([1], [1]).life, method)(bounds="wald", **TOTALS)
