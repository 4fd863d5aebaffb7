"""`logrank(asset=)`, against R's robust score test, a worked case and simulation."""

import numpy as np
import polars as pl
import pytest

import lifeframe as lf
from benchmarks.unlike_fleets import MIXES, sites
from lifeframe.numerics import logrank
from tests.support import ROOT, lives_of

FOLDER = ROOT / "tests" / "reference"
LIVES = pl.read_csv(FOLDER / "logrank_items_simulated_lives.csv")
ROBUST = dict(pl.read_csv(FOLDER / "logrank_items_tests.csv").rows())


def test_the_robust_statistic_is_that_of_coxph(monkeypatch):
    both = logrank.statistics_by_item

    def robust_alone(*arguments):
        robust, _, telling = both(*arguments)
        return robust, robust, telling

    monkeypatch.setattr(logrank, "statistics_by_item", robust_alone)
    result = LIVES.life.logrank(compare="sample", by="case", asset="item")
    assert dict(result.select("case", "statistic").rows()) == pytest.approx(ROBUST, rel=1e-9)


def test_it_is_never_above_the_robust_or_the_plain_statistic(kind):
    result = kind.call(LIVES, "logrank", compare="sample", by="case", asset="item")
    plain = LIVES.life.logrank(compare="sample", by="case")
    assert result.drop("statistic", "p_value").equals(plain.drop("statistic", "p_value"))
    assert (result["statistic"] <= plain["statistic"]).all()
    assert all(value <= ROBUST[case] * (1 + 1e-9) for case, value in result.select("case", "statistic").rows())


def test_worked_dispersion():
    """Four items have four lives each, and all 4 failures are those of one item, at age 1.

    The score is 4 − 2, with the plain variance 4 × (12/15) / 4 = 4/5. Each item expects 1 failure, so the dispersion is
    (9 + 1 + 1 + 1) / 3 = 4, and the pooled variance 4/5 + 3 × 4 × (1/2)² = 19/5. The robust one is (9 + 1 + 1 + 1) / 4.
    """
    lives = lives_of("1 1* 1* 1*", site=[*"aabb"], item=range(4), count=[4] * 4)
    assert lives.life.logrank(compare="site", asset="item")["statistic"].item() == pytest.approx(20 / 19)


@pytest.mark.parametrize("asset", ["site", "all"])
def test_a_site_of_one_item_cannot_be_told_from_its_item(asset):
    lives = lives_of("1 2 3 7 8 9", site=[*"aaabbb"], all=[0] * 6)
    assert lives.life.logrank(compare="site", asset=asset).select("p_value", "status").row(0) == (None, "no_data")


def test_refusals():
    with pytest.raises(lf.DataError, match="each row must name its item"):
        lives_of("1 2", site=[1, 2], item=[1, None]).life.logrank(compare="site", asset="item")
    many = pl.DataFrame({"time": range(201), "failed": True, "site": range(201)})
    with pytest.raises(lf.DataError, match="up to 200 with asset="):
        many.life.logrank(compare="site", asset="site")


def rejected(lives):
    return (lives.life.logrank(compare="site", by="group", asset="item")["p_value"].fill_null(1) < 0.05).mean()


@pytest.mark.parametrize("mix", MIXES)
@pytest.mark.parametrize("sizes", [(5, 5), (20, 20), (8, 40), (5, 5, 5)])
def test_identical_sites_are_seldom_told_apart(mix, sizes):
    assert rejected(sites(np.random.default_rng(5), MIXES[mix], 1000, sizes, 3)) <= 0.07


def test_a_change_within_unlike_items_is_found():
    random, own = np.random.default_rng(6), np.random.default_rng(7).gamma(1, 1, (300, 1, 20))

    def before_and_after(ratio):
        lives = sites(random, lambda *_: np.repeat(own, 2, axis=1).ravel(), 300, (20, 20), 5, ratio)
        return lives.with_columns(pl.col("item") % 20)

    assert rejected(before_and_after(1)) <= 0.07
    assert rejected(before_and_after(2)) >= 0.8
