"""Jobs from a PostgreSQL server and back to it."""

import datetime as dt
import re
import signal
import time
import traceback
from decimal import Decimal
from pathlib import Path
from urllib.parse import quote

import polars as pl
import pytest

import lifeframe as lf
from lifeframe.reading.databases import queries
from tests.jobs import postgres
from tests.jobs.support import FILES, FOLDER, TABLES, command, finished, python, quietly
from tests.jobs.test_outputs import ODD_NAME, ODD_TYPES, with_column
from tests.support import OF_THE_PLANT, PLANT, ROOT

WAREHOUSE = '[output]\nurl = "${DATABASE_URL}"\n'
COUNTS = "SELECT (SELECT count(*) FROM lives), (SELECT count(*) FROM audit), (SELECT log_rows FROM run_info)"
TABLE_NAMES = "SELECT tablename FROM pg_tables WHERE schemaname = 'public' ORDER BY 1"


@pytest.fixture
def maximo(database):
    """The simulated plant of fixtures/, in Maximo's tables."""
    database.run(Path(__file__).with_name("maximo.sql").read_text())
    assets = pl.read_csv(ROOT / "fixtures/assets.csv").select(
        "ASSETNUM", "INSTALLDATE", siteid="site", assettype="model"
    )
    orders = pl.read_csv(ROOT / "fixtures/work_orders.csv").join(
        assets.select("ASSETNUM", "siteid"), "ASSETNUM", "left"
    )
    with database.connect() as connection:
        for table, frame in {"asset": assets, "workorder": orders}.items():
            with connection.cursor().copy(f"COPY maximo.{table} ({', '.join(frame.columns)}) FROM STDIN CSV") as copy:
                copy.write(frame.write_csv(include_header=False))
    return database


@OF_THE_PLANT
def test_the_guides_maximo_job_runs_to_a_duckdb_file_and_back_to_the_warehouse(site, maximo, monkeypatch):
    guide = (ROOT / "docs/jobs.md").read_text(encoding="utf-8")
    [job] = [block for block in re.findall(r"```toml\n(.*?)```", guide, re.DOTALL) if "maximo.workorder" in block]
    for name in ("CMMS_URL", "WAREHOUSE_URL"):
        monkeypatch.setenv(name, maximo.url)
    # The fixture's log ends in the past, so the guide's own check on its age must stop the run.
    with pytest.raises(lf.DataError, match="max_age failed"):
        quietly(site.write("job.toml", job))
    job = re.sub(r"(?m)^(max_age|start|end) .*\n", "", job)
    summary = quietly(site.write("job.toml", job))

    # The same plant from its files, by way of Python.
    lives = lf.read(ROOT / "fixtures/work_orders.csv").life.records(
        **PLANT,
        assets=lf.read(ROOT / "fixtures/assets.csv"),
    )
    fits = [
        (model, pytest.approx(shape)) for model, shape in lives.life.mle(by="model").select("model", "shape").rows()
    ]
    assert summary["tables"]["lives"] == lives.height
    assert maximo.run("SELECT assettype, shape FROM reliability.weibull ORDER BY 1") == fits
    assert site.query("SELECT assettype, shape FROM weibull ORDER BY 1") == fits
    assert site.query("SELECT assettype, shape FROM life_mle('lives', groups := ['assettype']) ORDER BY 1") == fits
    assert maximo.run("SELECT run_id, time_zone FROM reliability.run_info") == [(summary["run_id"], "UTC")]


def test_a_jobs_log_and_register_come_from_one_snapshot(site, database, monkeypatch):
    site.run(WAREHOUSE + 'prefix = "seed_"')
    database.run("CREATE TABLE assets AS SELECT DISTINCT asset, model, '2024-01-01' AS installed FROM seed_lives")
    read = queries.Database.read

    def read_and_then_change(*arguments):
        frame = read(*arguments)
        database.run("DELETE FROM assets WHERE asset = 'C'")
        return frame

    monkeypatch.setattr(queries.Database, "read", read_and_then_change)
    url = 'url = "${DATABASE_URL}"'
    site.run(
        sources=f'[log]\n{url}\nquery = "select asset, date, type from seed_audit"\n[assets]\n{url}\ntable = "assets"'
    )
    assert "C" in site.table("lives")["asset"]


def test_names_values_and_types_arrive_as_they_are(site, database):
    texts = ["", None, "\\.", 'a,"b"\nc', "\\N", ODD_NAME]
    sources = with_column(site, **ODD_TYPES, **{ODD_NAME: pl.Series([*texts, "a\x00b"])})
    name = '"' + ODD_NAME.replace('"', '""') + '"'
    database.run(f"CREATE SCHEMA {name}")
    in_toml = '"' + ODD_NAME.replace('"', '\\"') + '"'
    for _ in range(2):
        site.run(f"{WAREHOUSE}schema = {in_toml}", sources=sources, tables=TABLES.replace("mttf", in_toml))
    assert database.run(f"SELECT count(*) FROM {name}.{name}") == [(2,)]
    stored = database.run(f"SELECT {name}, id, seen, laid, cost FROM {name}.audit ORDER BY row")
    assert [row[0] for row in stored[:7]] == [*texts, "a\ufffdb"]
    assert stored[0][1:] == (
        12345678901234567,
        dt.datetime(2024, 7, 1, 10, tzinfo=dt.UTC),
        dt.date(1889, 1, 1),
        Decimal("1.25"),
    )


def test_views_and_other_tables_stay_and_the_jobs_old_tables_go(site, database):
    site.run(WAREHOUSE)
    database.run("CREATE VIEW failures AS SELECT * FROM lives WHERE failed; CREATE TABLE costs (cost int)")
    site.add_rows()
    site.run(WAREHOUSE, tables="")
    assert database.run("SELECT count(*) FROM failures") == [(4,)]
    assert database.run(TABLE_NAMES) == [("audit",), ("costs",), ("lives",), ("run_info",)]


def test_a_table_whose_columns_change_is_made_anew_but_never_at_the_cost_of_a_view(site, database):
    site.run(WAREHOUSE)
    site.run(WAREHOUSE, tables=TABLES.replace("model", "asset"))
    database.run("CREATE VIEW mine AS SELECT asset FROM mttf")
    site.add_rows()
    with pytest.raises(lf.DataError, match="view mine depends on"):
        site.run(WAREHOUSE)
    assert database.run(COUNTS) == [(7, 6, 6)]
    assert database.run("SELECT count(*) FROM mine") == [(3,)]


def test_a_dashboards_open_transaction_neither_blocks_a_run_nor_sees_half_of_it(site, database):
    site.run(WAREHOUSE)
    site.add_rows()
    with database.connect() as dashboard:
        dashboard.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")
        assert dashboard.execute(COUNTS).fetchall() == [(7, 6, 6)]
        site.run(WAREHOUSE + 'lock_timeout = "5s"')
        assert dashboard.execute(COUNTS).fetchall() == [(7, 6, 6)]
    assert database.run(COUNTS) == [(8, 7, 7)]


@pytest.mark.parametrize(
    ("setting", "tables", "message"),
    [
        ("", TABLES, "already has 'mttf'"),
        ('schema = "absent"', "", "no such schema"),
        ("", TABLES.replace("mttf", "x" * 64), "63 bytes"),
    ],
)
@pytest.mark.parametrize("check", [True, False])
def test_a_warehouse_that_cannot_take_the_tables_is_left_alone(site, database, setting, tables, message, check):
    database.run("CREATE TABLE mttf AS SELECT 'mine' AS note")
    with pytest.raises(lf.OptionError, match=message):
        site.run(WAREHOUSE + setting, tables=tables, check=check)
    assert (database.run(TABLE_NAMES), database.run("TABLE mttf")) == ([("mttf",)], [("mine",)])


def test_check_tries_the_warehouse_and_writes_nothing(site, database):
    assert site.run(WAREHOUSE, check=True)["status"] == "checked"
    assert database.run(TABLE_NAMES) == []
    with pytest.raises(ConnectionError, match="Can't connect"):
        site.run(f'[output]\nurl = "{database.url_at(postgres.free_port())}"', check=True)


@pytest.mark.parametrize("cut_at", [b"DELETE FROM", b"motor", b"COMMIT\x00"])
def test_a_connection_lost_while_writing_changes_no_output(site, database, monkeypatch, cut_at):
    outputs = WAREHOUSE + 'folder = "out"'
    site.run(outputs)
    site.add_rows()
    before = site.contents()
    with postgres.relay(database.port, cut_at) as port:
        monkeypatch.setenv("DATABASE_URL", database.url_at(port))
        result = command("run", site.job(outputs))
    assert (result.exit_code, "was lost" in result.stderr, "Traceback" in result.stderr) == (1, True, False)
    assert (database.run(COUNTS), site.contents()) == ([(7, 6, 6)], before)


def wait_for(database, waiting):
    query = "SELECT count(*) FROM pg_stat_activity WHERE wait_event_type = 'Lock' AND datname = current_database()"
    for _ in range(2400):
        if database.run(query) == [(waiting,)]:
            return
        time.sleep(0.05)
    pytest.fail(f"{waiting} runs never came to wait for a lock")


def test_a_run_killed_half_way_changes_nothing_and_one_that_waited_for_it_goes_on(site, database):
    site.run(WAREHOUSE)
    site.add_rows()
    with database.connect() as blocker:
        blocker.execute("LOCK TABLE lives IN SHARE MODE")  # the first run stops here, with its other tables emptied
        first = python("-m", "lifeframe", "run", site.job(WAREHOUSE))
        wait_for(database, 1)
        second = python("-m", "lifeframe", "run", site.home / "job.toml")
        wait_for(database, 2)
        first.kill()
        assert finished(first)[0] == -signal.SIGKILL
        wait_for(database, 1)  # the server has noticed, and the second run has taken its place
        assert database.run(COUNTS) == [(7, 6, 6)]
    assert finished(second)[0] == 0
    assert database.run(COUNTS) == [(8, 7, 7)]


def test_two_runs_at_once_do_not_double_the_rows(site, database):
    site.run(WAREHOUSE)
    with database.connect() as blocker:
        blocker.execute("LOCK TABLE lives IN SHARE MODE")
        runs = [python("-m", "lifeframe", "run", site.home / "job.toml") for _ in range(2)]
        wait_for(database, 2)
    assert [finished(run)[0] for run in runs] == [0, 0]
    assert database.run(COUNTS) == [(7, 6, 6)]


def shows_password(text, password=postgres.PASSWORD):
    return any(piece in text for piece in (password, quote(password, safe=""), password[:4], password[-4:]))


def test_a_password_of_its_own_variable_may_hold_any_character_and_reaches_no_output(site, database, monkeypatch):
    monkeypatch.setenv("DB_LOGIN", postgres.PASSWORD)
    url = f'url = "postgresql://owner:${{DB_LOGIN}}@127.0.0.1:{database.port}/{database.name}"\n'
    site.run(WAREHOUSE + 'prefix = "seed_"')
    sources = FILES.replace('path = "log.csv"', url + 'query = "select asset, date, type from seed_audit"')
    result = command("run", "--json", site.job(FOLDER + url + 'format = "csv"\nreport = "out/r.html"', sources=sources))
    assert result.exit_code == 0
    written = [data.decode() for data in site.contents().values()]
    everything = "".join([result.output, *written, str(database.run("TABLE run_info"))])
    assert postgres.PASSWORD not in everything
    assert quote(postgres.PASSWORD, safe="") not in everything


@pytest.mark.parametrize(
    ("url", "query", "said"),
    [
        ("postgresql://owner:{escaped}x@{host}/{name}", "select 1", "authentication failed"),
        ("postgresql://owner:{escaped}@127.0.0.1:{closed}/{name}", "select 1", "Can't connect"),
        # In these the driver's own message quotes the password.
        ("postgresql://owner:{escaped}@{host}/{name}", "select '{plain}'::int", 'integer: "***"'),
        ("postgresql://owner@{host}/{name}?password={escaped}&sslmode={escaped}", "select 1", '"***"'),
        ("postgresql://owner:{escaped}@{host}/{name}", 'select 1 as \\"{plain}\\"', "columns are '***'"),
        # Malformed, so that a parser would take part of the password for something else.
        ("postgresql://owner:{plain}@{host}/{name}", "select 1", "%40"),
        ("postgresql://owner:{escaped}", "select 1", "can't be understood"),
        ("postgresql:/owner:{escaped}@{host}/{name}", "select 1", "can't be understood"),
        ("host=127.0.0.1 password={plain}", "select 1", "can't be understood"),
    ],
)
def test_no_error_shows_the_password(site, database, monkeypatch, url, query, said):
    values = {"plain": postgres.PASSWORD, "escaped": quote(postgres.PASSWORD, safe=""), "name": database.name}
    monkeypatch.setenv("CMMS", url.format(host=f"127.0.0.1:{database.port}", closed=postgres.free_port(), **values))
    job = site.job(sources=f'[log]\nurl = "${{CMMS}}"\nquery = "{query.format(**values)}"')
    result = command("run", "--json", job)
    assert result.exit_code in (1, 2)
    assert said in result.stderr
    assert not shows_password(result.output)
    with pytest.raises((lf.LifeframeError, OSError)) as raised:
        lf.run(job)
    error = raised.value
    while error is not None:  # also the causes that a traceback hides, and an error tracker doesn't
        assert not shows_password("".join(traceback.format_exception(error)) + repr(error))
        error = error.__cause__ or error.__context__


def test_read_hides_the_password_too(database):
    with pytest.raises(lf.DataError, match=r'integer: "\*\*\*"'):
        lf.read(database.url, query=f"select '{postgres.PASSWORD}'::int")


@pytest.mark.parametrize(("ci", "outcome"), [("true", pytest.fail.Exception), ("", pytest.skip.Exception)])
def test_without_a_server_these_tests_skip_but_not_in_ci(monkeypatch, ci, outcome):
    monkeypatch.setenv("CI", ci)
    with pytest.raises(outcome, match="no server"):
        postgres.unavailable("no server")
