"""`lifeframe init`, and the real logs from it to results. Their answers are those in the data's README."""

import re
import shutil
import tomllib

import polars as pl
import pytest

import lifeframe as lf
from lifeframe.jobs.init import write_job
from tests.reading.forms import delimited
from tests.support import ROOT, shared

pytestmark = pytest.mark.filterwarnings("ignore::lifeframe.LifeframeWarning")


def init(folder, log, assets=None):
    """The job file, and what init printed."""
    job = folder / "job.toml"
    return job, write_job(log, assets, job)


def records_of(job):
    return tomllib.loads(job.read_text(encoding="utf-8"))["records"]


def run(job, settings, log=""):
    """Fill in settings as a user would, run the job without its report, and return its lives and fits."""
    text = job.read_text(encoding="utf-8").replace('report = "out/report.html"\n', "")
    for key in re.findall(r"(?m)^\w+", f"{settings}\n{log}"):
        text = re.sub(rf"(?m)^{key} = .*\n", "", text, count=1)
    job.write_text(text.replace("[records]", f"[records]\n{settings}").replace("[log]", f"[log]\n{log}"), "utf-8")
    lf.run(job)
    return pl.read_parquet(job.parent / "out/lives.parquet"), pl.read_parquet(job.parent / "out/weibull.parquet")


def test_the_fixture_plant(tmp_path):
    for name in ("work_orders.csv", "assets.csv"):
        shutil.copy(ROOT / "fixtures" / name, tmp_path)
    job, printed = init(tmp_path / "jobs", tmp_path / "work_orders.csv", tmp_path / "assets.csv")
    content = tomllib.loads(job.read_text(encoding="utf-8"))
    assert content["log"] == {"path": "../work_orders.csv"}
    assert content["records"] == {
        "asset": "ASSETNUM",
        "date": "REPORTDATE",
        "ignore": {"STATUS": ["CAN"]},
        "installed": "INSTALLDATE",
    }
    assert content["output"] == {"folder": "out", "report": "out/report.html"}
    for code, count in pl.read_csv(tmp_path / "work_orders.csv")["WORKTYPE"].value_counts().rows():
        assert f'{count:,}  "{code}"' in printed
        assert f'{count:,}  "{code}"' in job.read_text(encoding="utf-8")
    with pytest.raises(lf.OptionError, match="failure"):
        lf.run(job)
    assert run(job, 'failure = { WORKTYPE = ["CM", "EM"] }')[1].height == 6


def test_an_existing_file_is_never_overwritten(tmp_path):
    (tmp_path / "job.toml").write_text("mine")
    with pytest.raises(lf.OptionError, match="never overwrites"):
        init(tmp_path, ROOT / "fixtures/work_orders.csv")
    assert (tmp_path / "job.toml").read_text() == "mine"


def saved(folder, rows, name="log.csv", **options):
    (folder / name).write_bytes(delimited(rows, **options))
    return folder / name


def test_an_export_from_sap(tmp_path):
    header = ["Notification", "Notifictn Type", "Equipment", "Malfunct. Start", "Start Malfn (T)", "System status"]
    rows = [
        [n, f"M{1 + n % 2}", f"0000{n % 3}", f"{n:02}.01.2024", "24:00:00", "NOCO DLFL" if n == 5 else "NOCO"]
        for n in range(1, 29)
    ]
    register = saved(tmp_path, [["EQUNR", "INBDT"], *([n, 20230101] for n in range(3))], "assets.csv")
    job, _ = init(tmp_path, saved(tmp_path, [header, *rows], separator=";"), register)
    assert records_of(job) == {
        "asset": "Equipment",
        "assets_key": "EQUNR",
        "date": ["Malfunct. Start", "Start Malfn (T)"],
        "ignore": {"System status": {"regex": "DLFL"}},
        "installed": "INBDT",
    }
    assert run(job, "failure = true")[0].height >= 27


def test_assets_numbered_within_sites(tmp_path):
    rows = [[site, 7, f"2024-01-{day:02}", "CM"] for site in "NS" for day in range(1, 9)]
    job, _ = init(tmp_path, saved(tmp_path, [["SITEID", "ASSETNUM", "REPORTDATE", "WORKTYPE"], *rows]))
    assert records_of(job)["asset"] == ["SITEID", "ASSETNUM"]


@pytest.mark.parametrize(("sites", "asset"), [("NSNSNSNS", ["Site", "Asset"]), ("NNNNSSSS", "Asset")])
def test_a_number_at_two_sites_is_two_assets_unless_it_moved(tmp_path, sites, asset):
    rows = [[site, 7, f"2024-01-{day:02}", "CM"] for day, site in enumerate(sites, 1)]
    job, printed = init(tmp_path, saved(tmp_path, [["Site", "Asset", "Reported Date", "Work Type"], *rows]))
    assert records_of(job)["asset"] == asset
    assert "1 value of Asset came up at more than one site" in printed
    assert run(job, "failure = true")[1].height == (2 if isinstance(asset, list) else 1)


@pytest.mark.parametrize(("sites", "asset"), [("NSNSNSNS", ["SITEID", "ASSETNUM"]), ("NNNNSSSS", "ASSETNUM")])
def test_a_register_of_one_site_does_not_merge_two_sites_assets_unasked(tmp_path, sites, asset):
    rows = [[site, 7, f"2024-01-{day:02}", "CM"] for day, site in enumerate(sites, 1)]
    (tmp_path / "assets.csv").write_text("SITEID,ASSETNUM\nN,7\n")
    log = saved(tmp_path, [["SITEID", "ASSETNUM", "REPORTDATE", "WORKTYPE"], *rows])
    job, printed = init(tmp_path, log, tmp_path / "assets.csv")
    assert records_of(job)["asset"] == asset
    assert ("holds 50% of them" if isinstance(asset, list) else "came up at more than one site") in printed


def test_a_register_in_another_case_is_not_said_to_match(tmp_path):
    (tmp_path / "assets.csv").write_text("ASSETNUM,MODEL\np-7,X\n")
    log = saved(tmp_path, [["ASSETNUM", "REPORTDATE"], ["P-7", "2024-01-31"], ["P-7", "2024-03-31"]])
    job, printed = init(tmp_path, log, tmp_path / "assets.csv")
    assert "holds" not in printed
    assert "case included" in job.read_text(encoding="utf-8")


@pytest.mark.parametrize(("yes", "no"), [(1, 0), ("Y", "N"), ("true", "false")])
def test_the_tasks_of_an_order_are_not_more_failures(tmp_path, yes, no):
    rows = [["P", f"2024-01-{n:02}", "CM", "CAN" if n == 9 else "CLOSE", no if n % 2 else yes] for n in range(1, 11)]
    job, _ = init(tmp_path, saved(tmp_path, [["ASSETNUM", "REPORTDATE", "WORKTYPE", "STATUS", "ISTASK"], *rows]))
    lives, _ = run(job, 'failure = true\nstart = "2023-12-31"')
    assert lives["failed"].sum() == 4  # on the 1st, 3rd, 5th and 7th


@pytest.mark.parametrize(
    ("header", "flag"),
    [
        (["QMDAT", "EQUNR", "STTXT", "MZEIT"], "DLFL"),
        (["Actual start", "Equipment", "System status", "Actual start"], "DLFL"),
        (["Meldungsdatum", "Equipment", "Systemstatus", "Meldungsdatum"], "LÖVM"),
    ],
)
def test_the_time_of_day_counts_in_the_window(tmp_path, header, flag):
    rows = [[f"{n:02}.01.2024", 7, f"X {flag}" if n == 5 else "X", "14:30:00"] for n in range(1, 29)]
    job, _ = init(tmp_path, saved(tmp_path, [header, *rows, ["01.01.2042", 7, "X", "08:00:00"]]))
    assert records_of(job)["end"] == "2024-01-28 14:30:00"
    assert records_of(job)["ignore"] == {header[2]: {"regex": flag}}
    assert run(job, 'failure = true\nstart = "2024-01-01"')[0]["failed"].sum() == 27


def test_a_stand_in_for_an_asset_is_pointed_out(tmp_path):
    rows = [[asset, f"2024-01-{day:02}"] for day, asset in enumerate(["P-1", "N/A", "P-1", "#", "N/A"], 1)]
    _, printed = init(tmp_path, saved(tmp_path, [["Equipment", "Date"], *rows]))
    assert "Check 3 rows" in printed
    assert '{ Equipment = ["#", "N/A"] }' in printed


def test_every_commented_setting_can_be_used(tmp_path):
    rows = [[f"P{n % 3}" if n > 1 else "", f"2024-01-{n:02}", "CM" if n % 2 else "PM", n] for n in range(1, 29)]
    job, _ = init(tmp_path, saved(tmp_path, [["asset", "date", "type", "odometer"], *rows]))
    job.write_text(re.sub(r"(?m)^# (?=\w+ = )", "", job.read_text(encoding="utf-8")), encoding="utf-8")
    assert {"on_bad", "installation", "component"} < set(records_of(job))
    with pytest.raises(lf.OptionError, match='failure still has "…"'):
        lf.run(job)


def test_a_pasted_no_break_space_is_named(tmp_path):
    (tmp_path / "job.toml").write_text('[log]\npath =\xa0"log.csv"\n', encoding="utf-8")
    with pytest.raises(lf.OptionError, match=r"line 2, column 7.*no-break space"):
        lf.run(tmp_path / "job.toml")


def test_the_job_writes_its_report(tmp_path):
    job, _ = init(tmp_path, ROOT / "fixtures/work_orders.csv", ROOT / "fixtures/assets.csv")
    text = job.read_text(encoding="utf-8").replace('# failure = { WORKTYPE = ["…"]', 'failure = { WORKTYPE = ["CM"]')
    job.write_text(text, encoding="utf-8")
    lf.run(job)
    assert "Slurry pump" in (tmp_path / "out/report.html").read_text(encoding="utf-8")


def test_odd_names_and_codes_stay_text(tmp_path):
    header = ["^a$", 'when "${X}"\\', "kind\x7f"]
    rows = [[f"P{n % 4}", f"2024-01-{n:02}", "x\n[checks]\x01" if n % 3 else "y"] for n in range(1, 29)]
    job, _ = init(tmp_path, saved(tmp_path, [header, *rows], "log ${HOME}.csv"))
    assert list(tomllib.loads(job.read_text(encoding="utf-8"))) == ["log", "records", "tables", "output"]
    assert records_of(job) == {"asset": "^a$", "date": 'when "$${X}"\\', "presence": "inferred"}


def test_what_init_cannot_decide_is_left_to_the_user(tmp_path):
    rows = [["asset", "date", "type"], *(["P", f"0{n}/03/2024", "CM"] for n in range(1, 9)), ["P", "a", "b", "c"]]
    job, printed = init(tmp_path, saved(tmp_path, rows))
    assert "shifted cells on line 10" in printed
    assert "how 'date' writes its dates" in printed
    with pytest.raises(lf.DataError, match="line 10"):
        run(job, "failure = true")
    assert run(job, 'date_format = "%d/%m/%Y"', log='on_shifted = "skip"')[0]["time"].max() == 1


@pytest.mark.parametrize(("rows", "message"), [([["time", "failed"], [5, 1]], "lifeframe fit"), ([["a"]], "no rows")])
def test_a_file_that_is_no_log(tmp_path, rows, message):
    with pytest.raises(lf.DataError, match=message):
        init(tmp_path, saved(tmp_path, rows))
    assert not (tmp_path / "job.toml").exists()


def test_excavators(tmp_path):
    job, _ = init(tmp_path, shared("data/excavators/excavators.csv"))
    lives, fits = run(job, 'failure = { PMType = "PM01" }\nrenewal = { PMType = "PM02" }')
    # The README's answers are for end = "last_seen". Here the four that left don't count their last row as a failure.
    assert (lives["failed"].sum(), lives["departure_inferred"].sum()) == (2998 - 4, 4)
    assert (lives["time"] - lives["entry"]).sum() == 11_957
    assert fits.filter(Asset="D")["shape"].item() == pytest.approx(0.7861245, rel=3e-3)


def test_water_mains(tmp_path):
    job, _ = init(
        tmp_path, shared("data/water_mains/Water_Main_Breaks.csv"), shared("data/water_mains/Water_Mains.csv")
    )
    assert "# failure = { BREAK_TYPE" in job.read_text(encoding="utf-8")
    lives, fits = run(job, 'failure = { BREAK_TYPE = "MAIN" }\nend = "2023-01-01"\noriginal = true\nrepair = "minimal"')
    assert (lives.height, lives["failed"].sum()) == (17_852, 1956)
    assert fits.filter(MATERIAL="DI")["shape"].item() == pytest.approx(3.141049, rel=1e-6)


def test_buses(tmp_path):
    job, _ = init(tmp_path, shared("data/buses/events.csv"))
    selectors = 'failure = { event = "engine_replaced" }\ninstallation = { event = "purchased" }'
    lives, _ = run(job, f'{selectors}\nmeter = "odometer_miles"')
    assert (lives.height, lives["failed"].sum(), (lives["time"] - lives["entry"]).sum()) == (286, 124, 46_754_930)


def test_chillers(tmp_path):
    """The README has no answer for them, but says that there are 4,249 orders."""
    job, _ = init(tmp_path, shared("data/chillers/work_orders.csv"))
    assert records_of(job) == {"asset": "equipment_id", "date": "actual_finish", "presence": "inferred"}
    faults = 'failure = { primary_code_description = { regex = "fail|malfunction|leak$|plugged|error|rupture" } }'
    assert "ok" in run(job, faults)[1]["status"]
    assert pl.read_parquet(tmp_path / "out/audit.parquet").height == 4249


def test_azure_machines(tmp_path):
    failures, work, machines = (
        shared(f"data/azure_machines/PdM_{name}.csv") for name in ("failures", "maint", "machines")
    )
    job, printed = init(tmp_path, [work, failures], machines)
    lives, fits = run(job, 'failure = { file = "PdM_failures.csv" }\nrenewal = { file = "PdM_maint.csv" }')
    assert "Check rename" in printed
    assert (lives["failed"].sum(), fits.columns[:2]) == (761, ["model", "comp"])
    # The README's window opens six hours later.
    assert (lives["time"] - lives["entry"]).sum() == pytest.approx(146_000 + 400 / 4)


def test_elevators(tmp_path):
    """Its first outages are those still open when the data began to be collected, on 21 February."""
    job, printed = init(tmp_path, shared("data/elevators/outages.csv"), shared("data/elevators/elevators.csv"))
    assert records_of(job)["start"] in ("2018-02-20", "2018-02-21")
    assert "Check start" in printed
    assert '# restored = "first_missed"' in job.read_text(encoding="utf-8")
    lives, _ = run(job, 'failure = { reason = ["Repair", "Under Investigation"] }\nrestored = "first_missed"')
    assert lives["elevator"].n_unique() == 271


def test_streetcars(tmp_path):
    """The cars numbered from 4000 to 4199 were withdrawn by the end of 2019, and those from 4400 run on."""
    job, _ = init(tmp_path, [shared(f"data/streetcars/delays_{year}.csv") for year in range(2019, 2024)])
    assert (records_of(job)["date"], records_of(job)["ignore"]) == (["Date", "Time"], {"Vehicle": [0]})
    query = 'query = "select * from source where Vehicle between 4000 and 4699"'
    lives, _ = run(job, 'failure = { Incident = "Mechanical" }\non_bad = "skip"', log=query)
    running = lives.filter(ended_by="end")["Vehicle"]
    assert (running < 4200).sum() < 0.1 * (lives["Vehicle"].unique() < 4200).sum()
    assert running.is_between(4400, 4603).sum() > 0.9 * 204


def test_the_excavators_by_part_from_a_job_file_alone(tmp_path):
    log = shared("data/excavators/excavators.csv")
    job, _ = init(tmp_path, log)
    text = job.read_text(encoding="utf-8").replace('by = ["Asset"]', 'by = ["part"]')
    assert re.search(r"#   bucket \d+, oil \d+, engine \d+", text)
    text = re.sub(r"(?m)^# (?=\[labels|text =|component)", "", text)
    job.write_text(text.replace("# rules = ", 'rules = { bucket = "bucket", engine = ["engine", "eng"] }\n# '), "utf-8")
    lives, fits = run(job, 'failure = { PMType = "PM01" }')
    assert fits["part"].to_list() == ["bucket", "engine"]
    orders = pl.read_csv(log, infer_schema=False).filter(PMType="PM01")
    said = pl.col("OriginalShorttext").str.contains
    days = orders.filter(said(r"(?i)\bbuckets?\b") & ~said(r"(?i)\beng(ine)?s?\b")).n_unique(["Asset", "BscStartDate"])
    assert lives.filter(part="bucket")["failed"].sum() == pytest.approx(days, abs=8)
