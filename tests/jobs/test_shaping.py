"""What a job does to its tables without Python: labels, `where`, and the resolution of its dates."""

import polars as pl
import pytest
from typer.testing import CliRunner

import lifeframe as lf
from lifeframe.cli import app
from tests.jobs.support import quietly
from tests.support import ROOT

TEXTS = ["Seal leak", "Noisy BRG", "seals", "paint"]
JOB = """
[log]
path = "log.csv"
[labels.part]
text = "text"
rules = { seal = "seal", bearing = ["bearing", { regex = 'br?g' }] }
[records]
asset = "pump"
date = "date"
failure = true
component = "part"
components = "all"
start = "2023-12-31"
end = "2024-01-30"
[output]
folder = "out"
"""


def tables(folder, more):
    rows = [f"P,2024-01-{day:02},{TEXTS[day % 4]}" for day in range(1, 29)]
    (folder / "log.csv").write_text("\n".join(["pump,date,text", *rows]))
    (folder / "job.toml").write_text(JOB + more)
    summary = quietly(folder / "job.toml")
    found = {name: pl.read_parquet(folder / f"out/{name}.parquet") for name in summary["tables"]}
    return found, {warning["code"] for warning in summary["warnings"]}


def test_labels_and_where(tmp_path):
    found, codes = tables(tmp_path, '[tables.seals]\nmethod = "ttt_bounds"\nwhere = { part = { regex = "^se" } }')
    assert found["seals"].select("failures", "ttt").row(0) == (14, 30)
    assert found["audit"]["part_by"].count() == 21
    assert {"unlabelled", "lost_failures"} <= codes


def test_a_where_that_selects_nothing_is_named(tmp_path):
    assert "no_match" in tables(tmp_path, '[tables.t]\nmethod = "ttt_bounds"\nwhere = { part = "sael" }')[1]


@pytest.mark.parametrize("resolution", ['"auto"', "1"])
def test_the_resolution_of_the_dates(tmp_path, resolution):
    found, codes = tables(tmp_path, f'[tables.fits]\nmethod = "mle"\nresolution = {resolution}')
    assert found["fits"]["shape"].item() == found["lives"].life.mle(resolution=1)["shape"].item()
    assert ("coarse_dates" in codes) == (resolution == "1")


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ('[labels.mode]\nrules = { leak = "leak" }', r"(?s)\[labels.mode\].*text: the column of free text"),
        ('[labels.mode]\ntext = "text"\nrule = 1', "Did you mean 'rules'"),
        ('[labels.mode]\ntext = "text"\nrules = { "…" = ["…"] }', 'rules still has "…"'),
        ('[tables.t]\nmethod = "mle"\nwhere = 5', "where = 5 is not a selector"),
        ('[tables.t]\nmethod = "mle"\nwhere = { part = ["…"] }', 'where still has "…"'),
        ('[tables.t]\nmethod = "mle"\nfrom = "log"\nresolution = "auto"', "give it as a number"),
    ],
)
def test_mistakes(tmp_path, more, message):
    with pytest.raises(lf.OptionError, match=message):
        tables(tmp_path, more)


@pytest.mark.filterwarnings("ignore:.unknown_ages")
def test_the_query_that_the_error_suggests_mends_a_register_with_a_row_per_period():
    path = ROOT / "tests/cases/exports/register_segments.csv"
    log = pl.DataFrame({"Equipment": ["P1"], "date": ["2021-01-01"]})
    rules = {"asset": "Equipment", "date": "date", "failure": True, "start": "2020-01-01"}
    with pytest.raises(lf.DataError, match="one row per asset") as caught:
        log.life.records(**rules, assets=lf.read(path))
    query = str(caught.value).split("query='''")[1].split("'''")[0]
    assert lf.read(path, query=query)["Equipment"].sort().to_list() == ["P1", "P2", "P3"]
    register = lf.read(path, query=query.replace("source", """source where "System status" not like '%DLFL%'"""))
    assert log.life.records(**rules, assets=register)["Equipment"].unique().sort().to_list() == ["P1", "P2"]


def test_fit_refuses_a_header_alone(tmp_path):
    (tmp_path / "lives.csv").write_text("time,failed\n")
    result = CliRunner().invoke(app, ["fit", str(tmp_path / "lives.csv")])
    assert (result.exit_code, "no rows" in result.output) == (2, True)


def test_a_where_that_drops_the_suspensions_is_named(tmp_path):
    assert "mode_in_by" in tables(tmp_path, '[tables.t]\nmethod = "mle"\nwhere = { ended_by = "failure" }')[1]


def test_dates_that_are_coarse_for_one_group_only(tmp_path):
    days = [("fast", 3 * n + n % 2) for n in range(15)] + [("slow", 90 * n + n % 5) for n in range(40)]
    log = pl.DataFrame(days, ["pump", "day"], orient="row")
    log.select("pump", date=(pl.col("day") + 15_000).cast(pl.Date)).write_csv(tmp_path / "log.csv")
    records = '[log]\npath = "log.csv"\n[records]\nasset = "pump"\ndate = "date"\nfailure = true\n'
    fits = '[tables.{}]\nmethod = "mle"\nresolution = "auto"\n'
    job = f'{records}{fits.format("all")}{fits.format("each")}by = "pump"\n[output]\nfolder = "out"'
    (tmp_path / "job.toml").write_text(job)
    quietly(tmp_path / "job.toml")
    steps = [pl.read_parquet(tmp_path / f"out/{name}.parquet")["age_resolution"][0] for name in ("all", "each")]
    assert steps == [None, 1]
