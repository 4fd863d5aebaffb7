"""What `init` makes of made-up exports: what it chooses, what it marks as unsure, leaves blank, offers and asks."""

import io
import os
import pty
import re
import subprocess
import sys
import tomllib

import polars as pl
import pytest
import xlsxwriter
from typer.testing import CliRunner

import lifeframe as lf
from lifeframe.cli import app
from lifeframe.jobs.init import write_job
from tests.reading.test_init import init, records_of, run, saved
from tests.records.fleets import mtbf
from tests.support import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::lifeframe.LifeframeWarning")
CASES = ROOT / "tests/cases/exports"
CM = 'failure = { "Order Type" = "CM" }'


def text_of(job):
    return job.read_text(encoding="utf-8")


def test_late_arrivals(tmp_path):
    """Each truck fails every 30 days."""
    assert 30 <= mtbf(run(init(tmp_path, CASES / "late_arrivals.csv")[0], CM)[0]) <= 33


def test_the_mttf_limits_allow_for_unlike_assets(tmp_path):
    job, _ = init(tmp_path, CASES / "late_arrivals.csv")
    entry = tomllib.loads(text_of(job))["tables"]["mttf"]
    assert entry["asset"] == records_of(job)["asset"]
    run(job, CM)
    lives, stored = (pl.read_parquet(tmp_path / f"out/{name}.parquet") for name in ("lives", "mttf"))
    assert stored.equals(lives.life.ttt_bounds(by=entry.get("by"), asset=entry["asset"]))


def test_planned_orders_beyond_the_export(tmp_path):
    """Each machine fails every 10 days."""
    job, printed = init(tmp_path, CASES / "planned_future.csv")
    assert records_of(job)["end"] == "2024-06-30"
    assert 'Check end: it is the latest "Created On"' in printed
    assert mtbf(run(job, CM)[0]) == pytest.approx(10, abs=0.3)


def test_work_that_was_never_done(tmp_path):
    job, printed = init(tmp_path, CASES / "never_done.csv")
    assert "never done (NCMP)" in printed
    run(job, "failure = true")
    audit = pl.read_parquet(tmp_path / "out/audit.parquet")
    assert audit.filter(pl.col("System status").str.contains("NCMP"))["fate"].unique().to_list() == ["ignored"]


def test_a_time_of_day_is_no_asset(tmp_path):
    job, printed = init(tmp_path, CASES / "portuguese.csv")
    assert records_of(job) == {"asset": "Equipamento", "date": ["Data", "Inicio"], "presence": "inferred"}
    assert 'work type  "Manutencao"' in printed


def test_the_parts_of_a_date_are_no_date_and_no_work_type(tmp_path):
    job, printed = init(tmp_path, CASES / "epoch.csv")
    assert records_of(job)["date"] == "fullDate"
    assert "work type" not in printed
    assert re.search(r'asset = "location" +# UNSURE', text_of(job))
    assert run(job, 'failure = true\nstart = "2019-12-31"')[0]["failed"].sum() == 40


def test_a_flag_is_no_grouping_and_staff_stay_out(tmp_path):
    job, printed = init(tmp_path, CASES / "maximo.json")
    assert "by" not in tomllib.loads(text_of(job))["tables"]["weibull"]
    assert "USERA" not in text_of(job) + printed


@pytest.mark.parametrize("heading", ["Entered By", "Erfasser", "Técnico", "Who", "Crew type"])
@pytest.mark.parametrize("names", [["Ann Lee", "Raj Patel"], ["LEE, A", "PATEL, R"], ["alee", "rpatel"]])
def test_no_name_is_copied(tmp_path, heading, names):
    rows = [[f"P{n % 3}", f"2024-01-{n:02}", "CM", names[n % 2]] for n in range(1, 29)]
    job, printed = init(tmp_path, saved(tmp_path, [["Equipment", "Date", "Work Type", heading], *rows], separator=";"))
    assert not re.search("(?i)lee|patel", (text_of(job) + printed).replace(str(tmp_path), ""))


@pytest.mark.parametrize(
    "header",
    [
        ["Auftrag", "Equipment", "Auftragsart", "Erfassungsdatum", "Störungsbeginn", "Gesamtkosten Ist"],
        ["Orden", "Equipo", "Clase de orden", "Creado el", "Inicio avería", "Costes totales reales"],
        ["Ordem", "Equipamento", "Tipo de ordem", "Criado em", "Início da avaria", "Custos totais reais"],
        ["Ordre", "Équipement", "Type d'ordre", "Créé le", "Début de panne", "Coûts réels"],
        ["Ordine", "Apparecchiatura", "Tipo di ordine", "Creato il", "Inizio guasto", "Costi"],
        ["订单", "设备", "订单类型", "创建日期", "故障开始", "成本"],
    ],
)
def test_other_languages(tmp_path, header):
    rows = [[n // 2, 700 + n % 3, f"Z{n % 2}", f"2024-02-{n:02}", f"2024-01-{n:02}", n + 0.5] for n in range(1, 29)]
    job, printed = init(tmp_path, saved(tmp_path, [header, *rows]))
    assert (records_of(job)["asset"], records_of(job)["date"]) == (header[1], header[4])
    assert f'work type  "{header[2]}"' in printed
    assert f'# cost = "{header[5]}"' in text_of(job)
    assert "UNSURE" not in text_of(job)


def test_an_asset_that_nothing_points_to_is_left_blank(tmp_path):
    rows = [[f"2024-01-{n:02}", ["north", "south", "east"][n % 3], ["red", "blue"][n % 2], "EA"] for n in range(1, 29)]
    job, _ = init(tmp_path, saved(tmp_path, [["Date", "Area", "Colour", "Unit"], *rows]))
    assert re.search('asset = "…" +# TO FILL IN: perhaps one of "Area", "Colour"\n', text_of(job))
    with pytest.raises(lf.OptionError, match='asset still has "…"'):
        run(job, "failure = true")


def test_one_machine_goes_all_the_way_to_a_report(tmp_path):
    job, printed = init(
        tmp_path, saved(tmp_path, [["Date", "Lost"], *([f"2024-{n:02}-15", n + 0.5] for n in range(1, 13))])
    )
    assert "taken for that of one machine" in printed
    job.write_text(text_of(job).replace("# failure = true", "failure = true"), "utf-8")
    assert lf.run(job)["fates"]["failure"] == 11
    assert "All equipment" in (tmp_path / "out/report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("name", "line", "hours"),
    [
        ("overnight.csv", 'restored = ["date", "to"]', [0.5, 4 / 3, 1]),
        ("duration.csv", 'downtime = ["hours", "hours"]', [0.5, 0, 2.25]),
    ],
)
def test_what_is_offered_for_downtime_works(tmp_path, name, line, hours):
    job, _ = init(tmp_path, CASES / name)
    assert f"# {line}" in text_of(job)
    lives, _ = run(job, f'failure = true\n{line}\nstart = "2024-01-01"\nunit = "hours"')
    assert lives.filter("failed")["downtime"].to_list() == pytest.approx(hours)


def test_sheets_and_several_files(tmp_path):
    for year in (2023, 2024):
        with xlsxwriter.Workbook(tmp_path / f"{year}.xlsx") as book:
            pl.DataFrame({"note": ["by hand"], "page": 1}).write_excel(book, "Cover")
            pl.DataFrame({"Asset": "P", "Date": [f"{year}-{n:02}-01" for n in range(1, 13)]}).write_excel(book, "Log")
            pl.DataFrame({"Asset": ["P", "Q"], "Model": "M"}).write_excel(book, "Assets")
    files, job = [str(tmp_path / f"{year}.xlsx") for year in (2023, 2024)], tmp_path / "job.toml"
    result = CliRunner().invoke(app, ["init", *files, "--sheet", "Log", "--assets-sheet", "Assets", "-o", str(job)])
    assert result.exit_code == 0, result.output
    assert tomllib.loads(text_of(job))["log"] == {"path": ["2023.xlsx", "2024.xlsx"], "sheet": "Log"}
    lives, _ = run(job, "failure = true")
    assert (lives["failed"].sum(), lives["Asset"].n_unique()) == (23, 2)


def asked(tmp_path, monkeypatch, answers, log, assets=None):
    monkeypatch.setattr(sys, "stdin", io.StringIO(answers))
    write_job(log, assets, tmp_path / "job.toml", asks=True)
    return records_of(tmp_path / "job.toml")


def test_the_questions(tmp_path, monkeypatch, capsys):
    log, register = (ROOT / "fixtures" / name for name in ("work_orders.csv", "assets.csv"))
    records = asked(tmp_path, monkeypatch, "9\ncm, EM\n?\nJPNUM\nx\n2\noverhaul\n2\n", log, register)
    assert (records["failure"], records["repair"]) == ({"WORKTYPE": ["CM", "EM"]}, "minimal")
    assert records["renewal"] == {"JPNUM": ["OVERHAUL"]}
    count = (pl.read_csv(log)["WORKTYPE"] == "PM").sum()
    assert re.search(rf'"PM" +{count:,} rows  Annual inspection', capsys.readouterr().out)


def test_no_answer_leaves_the_job_as_it_is_without_a_terminal(tmp_path, monkeypatch):
    log = ROOT / "fixtures/work_orders.csv"
    asked(tmp_path / "a", monkeypatch, "\n", log)
    assert text_of(tmp_path / "a/job.toml") == text_of(init(tmp_path / "b", log)[0])


def test_the_asset_and_the_order_of_dates_are_asked_for(tmp_path, monkeypatch):
    rows = [[f"0{n}/03/2024", ["north", "south"][n % 2], ["red", "blue", "green"][n % 3]] for n in range(1, 10)]
    records = asked(tmp_path, monkeypatch, "2\nyes\n1\n", saved(tmp_path, [["Date", "Area", "Colour"], *rows]))
    assert (records["asset"], records["failure"], records["date_format"]) == ("Area", True, "%d/%m/%Y")


@pytest.mark.parametrize(("flags", "failure"), [([], {"Manutencao": ["CORR"]}), (["--no-input"], None)])
def test_it_asks_on_a_terminal(tmp_path, flags, failure):
    ours, theirs = pty.openpty()
    command = [sys.executable, "-m", "lifeframe", "init", CASES / "portuguese.csv", "-o", tmp_path / "job.toml", *flags]
    os.write(ours, b"corr\n\n")
    try:
        subprocess.run(command, stdin=theirs, stdout=theirs, check=True, timeout=120, cwd=ROOT)
    finally:
        os.close(ours)
        os.close(theirs)
    assert records_of(tmp_path / "job.toml").get("failure") == failure


@pytest.mark.parametrize("header", [["Unit", "Equipment"], ["Fleet", "Asset"], ["Machine", "Machine ID"]])
def test_of_two_headings_for_an_asset_the_surer_or_finer_is_taken(tmp_path, header):
    rows = [[f"U{n % 2}", f"P{n % 7}", f"2024-01-{n:02}"] for n in range(1, 29)]
    assert records_of(init(tmp_path, saved(tmp_path, [[*header, "Date"], *rows]))[0])["asset"] == header[1]


def test_a_file_for_each_machine_is_not_one_machine(tmp_path):
    rows = [["Date", "Lost"], *([f"2024-{n:02}-15", n + 0.5] for n in range(1, 13))]
    job, _ = init(tmp_path, [saved(tmp_path, rows, name) for name in ("press.csv", "saw.csv")])
    assert re.search('\nasset = "…" +# TO FILL IN: perhaps one of "file"', text_of(job))


def test_codes_that_are_numbers_are_answered_as_themselves(tmp_path, monkeypatch):
    rows = [["P", f"2024-01-{n:02}", 1 if n < 3 else 3] for n in range(1, 29)]
    log = saved(tmp_path, [["Asset", "Date", "Work Type"], *rows])
    assert asked(tmp_path, monkeypatch, "1\n\n", log)["failure"] == {"Work Type": [1]}
