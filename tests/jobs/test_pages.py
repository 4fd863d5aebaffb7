"""The guide's and the reference's TOML runs, and the reference names every key, flag and column."""

import inspect
import re
import shutil
import sqlite3
import tomllib
from contextlib import closing

import polars as pl
import pytest
import typer

import lifeframe as lf
from lifeframe.cli import app
from lifeframe.jobs import job_file, loading
from lifeframe.reading.databases.secrets import Secrets
from tests.jobs.support import quietly
from tests.support import ROOT

GUIDE, REFERENCE = ((ROOT / "docs" / name).read_text(encoding="utf-8") for name in ("jobs.md", "job-file.md"))


def blocks(page):
    return re.findall(r"```toml\n(.*?)```", page, re.DOTALL)


@pytest.fixture
def plant(site):
    for name in ("work_orders.csv", "assets.csv"):
        shutil.copy(ROOT / "fixtures" / name, site.home)
    return site


@pytest.mark.parametrize("job", blocks(GUIDE), ids=["first", "maximo", "sap"])
def test_each_job_of_the_guide_is_valid(site, job, monkeypatch):
    for name in ("CMMS_URL", "WAREHOUSE_URL"):
        monkeypatch.setenv(name, "sqlite:///cmms.db")
    assert loading.load(site.write("job.toml", job), Secrets()).tables


def test_the_first_job_runs(plant):
    summary = quietly(plant.write("job.toml", blocks(GUIDE)[0]))
    assert list(summary["tables"]) == ["lives", "audit", "weibull", "intervals", "run_info"]


def test_the_sap_job_runs_on_simulated_tables(site, monkeypatch):
    with closing(sqlite3.connect(site.home / "sap.db")) as connection:
        connection.executescript("""
            CREATE TABLE equi (mandt, equnr, eqart, inbdt);
            CREATE TABLE qmel (mandt, qmnum, qmart, kzloesch);
            CREATE TABLE qmih (mandt, qmnum, equnr, msaus, ausvn, auztv);
            INSERT INTO equi VALUES ('100', '000000000010000001', 'PUMP', '20240101');
            INSERT INTO qmel VALUES ('100', '1', 'M2', ''), ('100', '2', 'M2', 'X'), ('100', '3', 'M1', '');
            INSERT INTO qmih VALUES ('100', '1', '000000000010000001', 'X', '20240131', '120000'),
                ('100', '2', '000000000010000001', 'X', '20240215', '080000'),
                ('100', '3', '000000000010000001', '', '20240101', '000000');
        """)
    monkeypatch.setenv("CMMS_URL", "sqlite:///sap.db")
    quietly(site.write("job.toml", blocks(GUIDE)[2]))
    assert site.table("lives").filter("failed")["time"].to_list() == [30.5]


def test_the_references_sections_make_a_job_that_runs(plant):
    orders = pl.read_csv(plant.home / "work_orders.csv")
    for year, half in zip((2023, 2024), orders.iter_slices(orders.height // 2 + 1), strict=True):
        day_first = pl.col("REPORTDATE").str.to_datetime().dt.to_string("%d/%m/%Y")
        columns = half.select("ASSETNUM", "WORKTYPE", "DESCRIPTION", day_first, pl.lit("1").alias("Equipment no."))
        columns.write_excel(plant.home / f"orders-{year}.xlsx", worksheet="Orders")
    job = "\n".join(['[assets]\npath = "assets.csv"', *blocks(REFERENCE)])
    job = job.replace("[records]", '[records]\ninstalled = "INSTALLDATE"')
    summary = quietly(plant.write("job.toml", job))
    assert set(tomllib.loads(job)["tables"]) < set(summary["tables"])
    assert (summary["log_rows"], (plant.out / "results.xlsx").exists()) == (orders.height, True)


def test_the_reference_names_everything(site):
    summary = site.run()
    sections = (job_file.Job, job_file.Source, job_file.TableEntry, job_file.Checks, job_file.Outputs)
    names = [field.alias or name for section in sections for name, field in section.model_fields.items()]
    names += [*summary, *site.table("run_info").columns, *inspect.signature(lf.read).parameters]
    names.remove("source")
    for command in typer.main.get_command(app).commands.values():
        names += [flag for parameter in command.params for flag in parameter.opts if flag.startswith("-")]
    assert [name for name in names if not re.search(f"`{name}[` ]", REFERENCE)] == []
