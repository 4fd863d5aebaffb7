"""Jobs from files to a folder. tests/jobs/support.py works out the small site's answers."""

import datetime as dt
import json
import logging
import sqlite3
from contextlib import closing

import duckdb
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import lifeframe as lf
from lifeframe.accessor import Life
from lifeframe.accessor.declaration import methods_of
from lifeframe.records import FATES
from tests.jobs.support import FILES, FOLDER, RECORDS, TABLES, quietly
from tests.support import ROOT, shared


def test_a_job_writes_lives_audit_its_tables_and_run_info(site):
    site.run()
    assert sorted(site.table("lives")["time"]) == [30, 60, 100, 105, 200, 235, 365]
    assert site.table("audit")["fate"].to_list() == ["failure", "renewal", "failure", "other", "failure", "other"]
    assert site.table("mttf").select("model", "ttt", "mttf").rows() == [
        ("X", 730, pytest.approx(730 / 3)),
        ("Y", 365, None),
    ]


def test_run_info_and_the_summary_describe_the_run(site):
    with pytest.warns(lf.LifeframeWarning, match=r"^\[no_match\] `ignore` selects no row"):
        summary = lf.run(site.job(records=RECORDS + 'ignore = { note = "void" }'))
    [info] = site.table("run_info").to_dicts()
    assert abs(info["run_at"] - dt.datetime.now(dt.UTC)) < dt.timedelta(minutes=10)
    expected = {
        "format_version": 1,
        "lifeframe_version": lf.__version__,
        "job": "job",
        "run_id": summary["run_id"],
        "unit": "days",
        "log_rows": 6,
    }
    assert expected.items() <= info.items()
    assert expected.items() <= json.loads(json.dumps(summary)).items()
    assert (info["window_start"], info["window_end"]) == (dt.datetime(2024, 1, 1), dt.datetime(2024, 12, 31))
    fates = dict.fromkeys(FATES, 0) | {"failure": 3, "renewal": 1, "other": 2}
    assert {fate: info[f"rows_{fate}"] for fate in FATES} == summary["fates"] == fates
    assert (info["warning_count"], info["warning_codes"]) == (1, "no_match")
    assert summary["warnings"] == [{"code": "no_match", "message": info["warnings"]}]
    rows = {"lives": 7, "audit": 6, "mttf": 2, "run_info": 1}
    assert {name: table["rows"] for name, table in json.loads(info["tables"]).items()} == summary["tables"] == rows


def test_progress_goes_to_the_logger(site, caplog):
    with caplog.at_level(logging.INFO, "lifeframe"):
        site.run()
    assert {"Read 6 rows of [log]", "Made 7 lives", "Done"} <= set(caplog.messages)


def test_paths_are_relative_to_the_job_file(site, monkeypatch):
    site.job('[output]\nfolder = "../out"', sources=FILES.replace('= "', '= "../'), file="jobs/job.toml")
    monkeypatch.chdir(site.home)
    quietly("jobs/job.toml")
    assert site.table("lives").height == 7


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_job_file_as_notepad_saves_it(site, encoding):
    job = site.job(tables="# Pompes à boue, données vérifiées\n" + TABLES.replace("mttf", '"durée"'))
    job.write_bytes(job.read_text(encoding="utf-8").replace("\n", "\r\n").encode(encoding))
    assert quietly(job)["tables"]["durée"] == 2


def test_a_pattern_selects_rows(site):
    site.run(
        records=RECORDS.replace(
            '{ type = "CM" }', "[{ note = { regex = '^SE' } }, { note = ['x', { regex = 'ring$' }] }]"
        )
    )
    assert site.table("lives")["failed"].sum() == 3


def test_variables_stand_anywhere_and_can_be_escaped(site, monkeypatch):
    monkeypatch.setenv("LAST_DAY", "2024-06-30")
    summary = site.run('[output]\nfolder = "$${x}-${LAST_DAY}"', records=RECORDS.replace("2024-12-31", '"${LAST_DAY}"'))
    assert summary["window_end"] == "2024-06-30T00:00:00"
    assert (site.home / "${x}-2024-06-30" / "lives.parquet").exists()


def test_several_files_are_stacked_and_read_options_pass_through(site):
    site.write("more.csv", "unit;date;type\nC;2024-10-01;CM\n")
    site.run(sources=FILES.replace('"log.csv"', '["log.csv", "more.csv"]\nrename = { unit = "asset" }'))
    assert site.table("mttf")["failures"].to_list() == [3, 1]


def test_a_parts_table_gives_each_asset_its_components(site):
    site.write("parts.csv", "model,note\nX,seal\nX,bearing\nY,motor\n")
    records = RECORDS.replace('renewal = { type = "PM" }', 'component = "note"')
    site.run(sources=FILES + '[parts]\npath = "parts.csv"', records=records)
    # Two assets of two parts, and one of one, for 365 days each.
    assert site.table("mttf")["ttt"].to_list() == [4 * 365, 365]


@pytest.mark.parametrize("kind", ["sqlite", "duckdb"])
def test_a_database_file_gives_what_the_files_give(site, kind):
    site.run()
    expected = site.table("mttf")
    with closing((sqlite3 if kind == "sqlite" else duckdb).connect(site.home / "cmms.db")) as connection:
        for name in ("log", "assets"):
            frame = pl.read_csv(site.home / f"{name}.csv")
            connection.execute(f"CREATE TABLE {name} ({', '.join(f'{column} TEXT' for column in frame.columns)})")
            connection.executemany(f"INSERT INTO {name} VALUES ({', '.join('?' * frame.width)})", frame.rows())
        connection.commit()
    url = f'url = "{kind}:///cmms.db"'
    site.run(sources=f'[log]\n{url}\nquery = "select * from log"\n[assets]\n{url}\ntable = "assets"')
    assert_frame_equal(site.table("mttf"), expected)


# Each entry's method, its table, and its arguments. A forecast comes before its fits: order doesn't matter.
CALLS = {
    "backtest": ("lives", {"by": "model", "horizon": "365d", "cuts": 2}),
    "forecast": ("lives", {"fits": "mle", "by": "model", "horizon": 365}),
    "mle": ("lives", {"by": "model"}),
    "regress": ("lives", {"covariates": "site", "by": "model"}),
    "predict": ("mle", {"at": [100, 200]}),
    "quantiles": ("mle", {"p": [0.1]}),
    "replacement": ("mle", {"planned_cost": 1, "failure_cost": 8}),
    "ttt_bounds": ("lives", {"by": "model", "confidence": 0.9, "one_sided": True}),
    "binomial": ("ttt_bounds", {"units": "n", "failures": "failures", "by": "model"}),
    "validate": ("lives", {}),
    "kaplan_meier": ("lives", {"at": [100]}),
    "nelson_aalen": ("lives", {}),
    "summary": ("lives", {}),
    "turnbull": ("lives", {}),
    "ttt_curve": ("lives", {}),
    "availability": ("lives", {}),
    "moments": ("lives", {"dist": "normal", "failed": True}),
    "mean_bounds": ("lives", {"failed": True}),
    "loglik": ("lives", {"dist": "weibull", "shape": [1, 2], "scale": 500}),
    "mcf": ("lives", {"asset": "ASSETNUM"}),
    "trend": ("lives", {"asset": "ASSETNUM"}),
    "between": ("lives", {"since": "2022-01-01", "until": "2023-12-31"}),
    "periods": ("between", {"every": "quarter", "by": "model"}),
    "diagnose": ("lives", {"asset": "ASSETNUM", "by": "model"}),
    "bad_actors": ("lives", {"asset": "ASSETNUM", "by": "model"}),
    "changes": ("lives", {"by": "model"}),
    "logrank": ("lives", {"compare": "site"}),
    "pool": ("lives", {"samples": "site"}),
    "shrink": ("lives", {"samples": "site"}),
    "life_test": ("quantiles", {"units": 30}),
    "label": ("log", {"text": "DESCRIPTION", "known": "PROBLEMCODE"}),
    "from_dates": ("log", {"installed": "REPORTDATE", "removed": "ACTFINISH", "failure": True, "end": "2030-01-01"}),
}


@pytest.mark.filterwarnings("ignore::lifeframe.LifeframeWarning")
def test_each_table_is_what_the_method_gives_in_python(site):
    entries = "\n".join(
        f'[tables.{method}]\nmethod = "{method}"\nfrom = "{source}"\n'
        + "\n".join(f"{key} = {json.dumps(value)}" for key, value in arguments.items())
        for method, (source, arguments) in CALLS.items()
    )
    for name in ("work_orders.csv", "assets.csv"):
        site.write(name, (ROOT / "fixtures" / name).read_text(encoding="utf-8"))
    head = (ROOT / "fixtures/job.toml").read_text(encoding="utf-8").partition("[tables.")[0]
    site.run(sources=head, records="", tables=entries)
    assert {*CALLS, "records", "audit"} == set(methods_of(Life))
    for method, (source, arguments) in CALLS.items():
        frame = lf.read(site.home / "work_orders.csv") if source == "log" else site.table(source)
        given = arguments | ({"fits": site.table("mle")} if "fits" in arguments else {})
        assert_frame_equal(site.table(method), getattr(frame.life, method)(**given), check_dtypes=False)


def test_a_forecast_takes_the_resolution_of_its_fits(site):
    tables = """
        [tables.fit]
        method = "mle"
        resolution = 30
        [tables.spares]
        method = "forecast"
        fits = "fit"
        horizon = 30
    """
    site.run(tables=tables)
    lives, fit = site.table("lives"), site.table("fit")
    assert_frame_equal(site.table("spares"), lives.life.forecast(fit, horizon=30, resolution=30), check_dtypes=False)
    exact = lives.life.forecast(fit.drop("age_resolution"), horizon=30)
    assert site.table("spares")["expected_failures"][0] != exact["expected_failures"][0]


def test_the_log_can_be_read_a_second_way(site):
    tables = """
        [tables.worn]
        method = "records"
        repair = "minimal"
        [tables.seals]
        method = "audit"
        failure = { note = "seal" }
    """
    site.run(tables=tables)
    assert site.table("worn").filter(asset="A").select("entry", "time").rows() == [(0, 30), (30, 130), (130, 365)]
    assert (site.table("seals")["fate"] == "failure").sum() == 2


def test_a_job_without_records_starts_from_the_log_or_from_its_own_lives(site):
    site.write("log.csv", "fitted,removed\n2024-01-01,2024-01-11\n2024-01-01,\n")
    tables = """
        [tables.mttf]
        method = "ttt_bounds"
        [tables.lives]
        method = "from_dates"
        installed = "fitted"
        removed = "removed"
        failure = true
        end = 2024-01-31
    """
    summary = site.run(sources='[log]\npath = "log.csv"', records="", tables=tables)
    assert site.table("mttf")["mttf"].to_list() == [10 + 30]
    assert (summary["fates"], list(summary["tables"])) == (None, ["mttf", "lives", "run_info"])


def test_the_azure_log_in_two_files(site):
    folder = shared("data/azure_machines").as_posix()
    job = f"""
        [log]
        path = ["{folder}/PdM_failures.csv", "{folder}/PdM_maint.csv"]
        rename = {{ failure = "comp" }}
        [records]
        asset = "machineID"
        date = "datetime"
        component = "comp"
        components = "all"
        failure = {{ file = {{ regex = "failures" }} }}
        renewal = {{ file = {{ regex = "maint" }} }}
        start = 2015-01-01 06:00:00
        end = 2016-01-01 06:00:00
    """
    summary = site.run(FOLDER, sources=job, records="", tables="")
    # From ../shared/data/README.md.
    assert (summary["tables"]["lives"], summary["fates"]["failure"]) == (3295, 761)
