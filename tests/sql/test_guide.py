"""The guide's queries run on the simulated plant, and give what the dataframe methods give."""

import re
import shutil

import duckdb
import polars as pl
import pytest

import lifeframe as lf
from tests.sql.support import differences, in_polars
from tests.support import OF_THE_PLANT, ROOT

pytestmark = OF_THE_PLANT

QUERIES = re.findall(
    r"^```sql\n(.*?)^```", (ROOT / "docs/sql.md").read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE
)


@pytest.fixture(scope="module")
def plant(tmp_path_factory):
    folder = tmp_path_factory.mktemp("guide")
    shutil.copytree(ROOT / "fixtures", folder, ignore=shutil.ignore_patterns("out"), dirs_exist_ok=True)
    job = folder / "job.toml"
    # The report is slow to draw, and the guide doesn't use it.
    job.write_text(re.sub(r"(?m)^report = .*$", "", job.read_text(encoding="utf-8")), encoding="utf-8")
    lf.run(job)
    with duckdb.connect(folder / "out/life.duckdb", read_only=True) as connection:
        yield connection


def test_queries(plant):
    lives = plant.table("lives").pl()
    north = in_polars("weibull", lives.filter(site="North"), ["model"])

    def rolled_up(name, groups):
        levels = [in_polars(name, lives, groups[:depth]) for depth in range(len(groups), -1, -1)]
        return pl.concat(levels, how="diagonal").sort(groups, nulls_last=True)

    expected = [
        in_polars("weibull", lives, ["model"]),
        in_polars("ttt_bounds", lives, ["site", "model"], confidence=0.9, one_sided=True),
        in_polars("kaplan_meier", lives, ["model"]),
        north.with_columns(lasts_a_year=(-((365 / pl.col("scale")) ** pl.col("shape"))).exp()),
        north,
        rolled_up("weibull", ["model", "site"]).filter(pl.col("failures") >= 10),
        rolled_up("ttt_bounds", ["site"]),
    ]
    for query, table in zip(QUERIES, expected, strict=True):
        result = plant.sql(query).pl()
        assert result.height > 1
        assert differences(result, table.select(result.columns)) == [], query


def test_the_readmes_queries(plant):
    (block,) = re.findall(r"(?ms)^```sql\n(.*?)^```", (ROOT / "README.md").read_text(encoding="utf-8"))
    fleet, pumps = (plant.sql(query).pl() for query in block.split(";")[:-1])
    assert (
        differences(
            pumps.filter(pl.col("site").is_null()).select("shape"), fleet.filter(model="Slurry pump").select("shape")
        )
        == []
    )
