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

GUIDE = (ROOT / "docs/sql.md").read_text(encoding="utf-8")
*QUERIES, ATTACHING = re.findall(r"(?ms)^```sql\n(.*?)^```", GUIDE)
YEAR = {"since": "2024-01-01", "until": "2024-12-31"}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("guide")
    shutil.copytree(ROOT / "fixtures", folder, ignore=shutil.ignore_patterns("out"), dirs_exist_ok=True)
    job = folder / "job.toml"
    # The report is slow to draw, and the guide doesn't use it.
    job.write_text(re.sub(r"(?m)^report = .*$", "", job.read_text(encoding="utf-8")), encoding="utf-8")
    lf.run(job)
    return folder


@pytest.fixture
def plant(folder):
    with duckdb.connect(folder / "out/life.duckdb", read_only=True) as connection:
        yield connection


def test_queries(plant):
    lives = plant.table("lives").pl()
    year, fleet = lf.life(lives).between(**YEAR), in_polars("weibull", lives, ["model"])
    north, north_rates = (in_polars(name, lives.filter(site="North"), ["model"]) for name in ("weibull", "ttt_bounds"))
    levels = [in_polars("weibull", lives, groups) for groups in (["model", "site"], ["model"], [])]
    counts = year.group_by("ASSETNUM").agg(failures=pl.col("failed").sum())
    expected = [
        north.with_columns(mtbf=north_rates["mttf"]),
        pl.concat(levels, how="diagonal").sort("model", "site", nulls_last=True).filter(pl.col("failures") >= 10),
        in_polars("ttt_bounds", year, ["model"]),
        counts.sort("failures", "ASSETNUM", descending=[True, False]).head(10),
        lf.life(lives).periods(by="site"),
        north.with_columns(lasts_a_year=(-((365 / pl.col("scale")) ** pl.col("shape"))).exp()),
        in_polars("ttt_bounds", lives, ["site", "model"], confidence=0.9, one_sided=True),
        in_polars("kaplan_meier", lives, ["model"]),
        in_polars("weibull", lives, ["model"], modes="mode"),
        lf.life(fleet).replacement(planned_cost=4000, failure_cost=22000),
    ]
    for query, table in zip(QUERIES, expected, strict=True):
        result = plant.sql(query).pl()
        assert result.height > 1
        assert differences(result, table.select(result.columns)) == [], query


@pytest.mark.parametrize("own", [":memory:", "mine.duckdb"])
def test_an_attached_file(folder, monkeypatch, own):
    monkeypatch.chdir(folder)
    attach, search_path, query = ATTACHING.split(";")[:-1]
    with duckdb.connect(own) as connection:
        connection.execute(attach)
        with pytest.raises(duckdb.CatalogException, match=r"_life_\w+ does not exist"):
            connection.execute("FROM plant.life_mle('plant.lives')")
        connection.execute(search_path)
        result = connection.sql(query).pl()
        expected = in_polars("weibull", connection.table("plant.lives").pl(), ["model"])
        assert differences(result, expected.select(result.columns)) == []
        # The attached file is read-only, so this table is the user's own.
        connection.execute("CREATE TABLE mine AS SELECT 4 AS time, true AS failed")
        assert connection.sql("SELECT (life_rate(mine)).mttf FROM mine").fetchall() == [(4,)]


def test_the_superset_datasets_and_metrics(plant):
    seen, months = re.findall(r"(?ms)^    ```jinja\n(?: +\{%.*?%\}\n)?(.*?)^    ```", GUIDE)
    # What Superset 6.1.0 fills in for the year 2024.
    for name, date in (("from_expr", "2024-01-01"), ("to_expr", "2025-01-01")):
        seen = seen.replace(f'{{{{ dates.{name} or "NULL" }}}}', f"'{date} 00:00:00.000000'")
    assert not [kind for kind in plant.sql(seen).pl().dtypes if kind.is_temporal()]
    datasets = {"lives_seen": seen, "months": f"FROM ({months}) WHERE year(period) = 2024"}
    values = [
        plant.sql(f"SELECT {metric} FROM ({datasets[dataset]}) AS virtual_table").fetchall()[0][0]
        for dataset, metric in re.findall(r"(?m)^    \| .* \| `(lives_seen|months)` \|.*\| `(.*)` \|$", GUIDE)
    ]
    year = lf.life(plant.table("lives").pl()).between(**YEAR)
    mtbf = in_polars("ttt_bounds", year)["mttf"][0]
    assert values == pytest.approx([mtbf, in_polars("weibull", year)["shape"][0], year["failed"].sum(), mtbf])


def test_the_readmes_queries(plant):
    (block,) = re.findall(r"(?ms)^```sql\n(.*?)^```", (ROOT / "README.md").read_text(encoding="utf-8"))
    fleet, pumps = (plant.sql(query).pl() for query in block.split(";")[:-1])
    assert (
        differences(
            pumps.filter(pl.col("site").is_null()).select("shape"), fleet.filter(model="Slurry pump").select("shape")
        )
        == []
    )
