"""The calendar methods in a job, the entry that `init` writes, and the guide's measures on what it stores."""

import re
import tomllib

import polars as pl
import pytest

import lifeframe as lf
from lifeframe.jobs.init import write_job
from tests.jobs.support import RECORDS, Site, quietly
from tests.support import ROOT

TO_DUCKDB = '[output]\nfolder = "out"\nduckdb = "out/life.duckdb"\n'


@pytest.fixture
def site(tmp_path):
    return Site(tmp_path)


def test_a_window_feeds_other_tables_and_asset_is_filled_in(site):
    tables = """
    [tables]
    spring = { method = "between", since = 2024-03-01, until = 2024-05-31 }
    rates = { method = "ttt_bounds", from = "spring" }
    worst = { method = "bad_actors", from = "spring" }
    models = { method = "bad_actors", asset = "model" }
    fixed = { method = "changes", date = 2024-06-01 }
    """
    site.run(tables=tables)
    assert site.table("rates").select("failures", "ttt").row(0) == (1, 3 * 92)
    assert site.table("worst").select("asset", "failures").rows() == [("A", 1), ("B", 0), ("C", 0)]
    assert site.table("models").columns[:2] == ["model", "failures"]
    assert site.table("fixed").select("failures_before", "failures_after").row(0) == (2, 1)


def test_the_filled_in_asset_has_the_component_of_its_own_records(site):
    tables = """
    [tables]
    by_part = { method = "records", component = "note", components = ["seal", "bearing"] }
    worst = { method = "bad_actors", from = "by_part" }
    """
    site.run(tables=tables)
    assert site.table("worst").columns[:3] == ["asset", "note", "failures"]
    with pytest.raises(lf.OptionError, match="Left to fill in:\n  asset"):
        site.run(tables='[tables.worst]\nmethod = "bad_actors"\nfrom = "log"')
    with pytest.raises(lf.OptionError, match=r"Left to fill in|each need the other"):
        site.run(tables='[tables.worst]\nmethod = "bad_actors"\nfrom = "worst"')


def test_the_guides_measures_on_the_stored_periods(site):
    site.write("assets.csv", "asset,model,site,installed\nA,X,N,2024-01-01\nB,X,S,2024-01-01\nC,Y,S,2024-01-01\n")
    site.write(
        "log.csv",
        "asset,date,type,days,cost\nA,2024-01-31,CM,3,100\nB,2024-03-01,PM,1,40\nA,2024-05-10,CM,,7\nB,2024-09-17,CM,1,\n",
    )
    guide = (ROOT / "docs/calendar.md").read_text(encoding="utf-8")
    entry, query = (re.search(rf"```{language}\n(.*?)```", guide, re.S)[1] for language in ("toml", "sql"))
    records = RECORDS + 'downtime = ["days", "days"]\ncost = "cost"\n'
    site.run(TO_DUCKDB, records=records, tables=entry.replace("ASSETNUM", "asset"))
    # X is watched for 730 days and down for 5. Two of its three failures have a downtime, of 3 days and 1.
    assert sorted(site.query(query)) == [
        ("X", pytest.approx(725 / 3), pytest.approx(2), pytest.approx(725 / 731), 147),
        ("Y", None, None, 1, 0),
    ]


def test_init_stores_periods_by_asset_with_the_registers_columns(site):
    header = "Asset No,model,STATUS,Period,Size,Install Date\n"
    site.write("assets.csv", header + "".join(f"{name},X,on,1,2.5,2024-01-01\n" for name in "ABC"))
    write_job(site.home / "log.csv", site.home / "assets.csv", job := site.home / "job.toml")
    text = job.read_text(encoding="utf-8")
    entry = {"method": "periods", "every": "month", "by": ["asset", "model", "Size"]}
    assert tomllib.loads(text)["tables"]["periods"] == entry
    text = re.sub(r"(?m)^failure = .*\n", "", text).replace("[records]", '[records]\nfailure = { type = "CM" }')
    quietly(site.write("job.toml", text))
    assert site.table("periods")["ttt"].sum() == pytest.approx(site.table("mttf")["ttt"].sum())
    assert site.table("periods").filter(asset="C").select("model", "Size").unique().rows() == [("X", 2.5)]


def test_init_takes_longer_periods_where_months_would_be_too_many(site):
    names = pl.DataFrame({"asset": ["A", "B", *(f"P-{number}" for number in range(90_000))]})
    names.write_csv(site.home / "assets.csv")
    write_job(site.home / "log.csv", site.home / "assets.csv", job := site.home / "job.toml")
    assert tomllib.loads(job.read_text(encoding="utf-8"))["tables"]["periods"]["every"] == "quarter"
