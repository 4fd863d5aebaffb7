"""Regression on every kind of frame, in a job, on Spark and in a plot."""

import matplotlib.pyplot as plt
import polars as pl
import pytest

import lifeframe as lf
from tests.jobs.support import FILES, Site
from tests.regression.support import COVARIATES, fleet, same, warns
from tests.spark.support import SparkKind, same_as_local
from tests.support import OF_THE_PLANT, ROOT

col = pl.col
LIVES = fleet(300, late=True)
USE = pl.DataFrame({"load": [0.5, 2.0], "make": "B"})


def test_every_kind_of_frame(local_kind):
    lives = LIVES.rename({"load": "^a load$"}).with_columns(col("make").cast(pl.Categorical))
    options = {"covariates": ["^a load$", "make"], "by": "site", "asset": "asset"}
    result, expected = local_kind.call(lives, "regress", **options), lives.life.regress(**options)
    same(result, expected)


@pytest.mark.xdist_group("spark")
@pytest.mark.parametrize(
    ("method", "options", "codes"),
    [
        ("regress", {"by": "block", "asset": "asset"}, ["missing_covariates", "unestimated_terms", "few_assets"]),
        ("regress", {"asset": "asset"}, ["missing_covariates"]),
        ("mle", {"by": "block", "dist": ["weibull", "lognormal"]}, ["missing_covariates", "unestimated_terms"]),
        ("mle", {"by": "site", "conditions": USE}, ["missing_covariates"]),
        ("mle", {"by": "block", "conditions": [{"block": at, "load": 1, "make": "C"} for at in (0, 1, 2, 99)]}, None),
    ],
    ids=["groups", "condensed", "fits", "a frame of conditions", "rows of conditions"],
)
def test_spark_gives_the_local_result(spark, method, options, codes):
    """The blocks differ in their categories, and so in their terms."""
    lives = LIVES.with_columns(block=col("asset") % 8, load=pl.when(col("asset") > 9).then("load"))
    lives = lives.filter((col("block") != 1) | (col("make") != "C"))
    lives = lives.with_columns(col("failed") & ~(col("block").is_in([2, 5]) & (col("make") == "B")))
    _, warned = same_as_local(SparkKind(spark), lives, method, covariates=COVARIATES, **options)
    assert warned == codes if codes else warned.count("unknown_conditions") == 2


@pytest.mark.parametrize("conditions", ['"assets"', '[{ load = 0.5, make = "B" }, { load = 2, make = "B" }]'])
def test_conditions_in_a_job(tmp_path, conditions):
    site = Site(tmp_path)
    site.write("log.csv", LIVES.write_csv())
    site.write("assets.csv", USE.write_csv())
    tables = f'[tables.fit]\nmethod = "mle"\ncovariates = ["load", "make"]\nconditions = {conditions}'
    sources = FILES if conditions == '"assets"' else FILES.partition("[assets]")[0]
    site.run(sources=sources, records="", tables=tables)
    same(site.table("fit"), LIVES.life.mle(covariates=COVARIATES, conditions=USE))
    with pytest.raises(lf.OptionError, match=r"conditions = .use. is not a table"):
        site.run(sources=FILES.partition("[assets]")[0], records="", tables=tables.replace(conditions, '"use"'))


@OF_THE_PLANT
def test_a_report_of_a_job_with_regressions(tmp_path):
    site = Site(tmp_path)
    for name in ("work_orders.csv", "assets.csv"):
        site.write(name, (ROOT / "fixtures" / name).read_text(encoding="utf-8"))
    head = (ROOT / "fixtures/job.toml").read_text(encoding="utf-8").partition("[tables.")[0]
    tables = """
        [tables.effects]
        method = "regress"
        covariates = "site"
        [tables.fit]
        method = "mle"
        by = "model"
        covariates = "site"
        [tables.best]
        method = "replacement"
        from = "fit"
        planned_cost = 1
        failure_cost = 8
        [tables.spares]
        method = "forecast"
        fits = "fit"
        horizon = 90
    """
    site.run('[output]\nfolder = "out"\nreport = "report.html"', sources=head, records="", tables=tables)
    assert "Slurry pump" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert site.table("best")["model", "site"].equals(site.table("fit")["model", "site"])


@pytest.fixture
def _figures():
    plt.switch_backend("agg")
    yield
    plt.close("all")


@pytest.mark.usefixtures("_figures")
def test_the_plot_of_effects():
    lives = LIVES.with_columns(col("failed") & (col("make") != "C")).with_columns(col("make").replace("B", "$B_$^$"))
    with warns("unestimated_terms"):
        effects = lives.life.regress(covariates=COVARIATES)
    ax = effects.life.plot.effects("hazard_ratio")
    ax.figure.canvas.draw()
    assert [tick.get_text() for tick in ax.get_yticklabels()] == ["load", "make=$B_$^$ vs A", "make=C vs A"]
    assert ax.lines[0].get_xdata().tolist() == effects["hazard_ratio"].drop_nulls().to_list()
    assert (ax.get_xscale(), ax.texts[-1].get_text()) == ("log", "no failures")

    normal = LIVES.life.regress(covariates=COVARIATES, by="site", dist="normal")
    ax = normal.to_pandas().life.plot.effects(max_groups=4)
    assert (ax.get_xscale(), ax.get_yticklabels()[3].get_text()) == ("linear", "south · load")
    assert ax.get_title("left").startswith("The first 4 of 6 terms")
    with pytest.raises(lf.DataError, match="no hazard_ratio"):
        normal.life.plot.effects("hazard_ratio")
    with pytest.raises(lf.DataError, match="result of regress"):
        LIVES.life.plot.effects()
    assert len(LIVES.life.mle(covariates="make").life.plot.intervals().get_yticks()) == 3
