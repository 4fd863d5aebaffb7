"""A warehouse from night to night: types that drift, grants, and what --check can foresee."""

import datetime as dt
import sqlite3
from contextlib import closing
from decimal import Decimal

import polars as pl
import pytest

import lifeframe as lf
from tests.jobs.support import TABLES
from tests.jobs.test_outputs import SQLITE, with_column
from tests.jobs.test_postgres import COUNTS, TABLE_NAMES, WAREHOUSE


def in_sqlite(site, statement):
    with closing(sqlite3.connect(site.home / "warehouse.db", isolation_level=None)) as connection:
        return connection.execute(statement).fetchall()


@pytest.mark.parametrize(
    "costs",
    [
        [Decimal("1.5"), Decimal("1.255"), 2, None, Decimal("1.5")],
        [1.5, 2, None, 2.5],
        [dt.date(2024, 1, 1), None, dt.date(2024, 1, 2)],
    ],
)
def test_a_view_outlasts_a_column_whose_type_drifts(site, database, costs):
    for cost in costs:
        site.run(WAREHOUSE, sources=with_column(site, cost=pl.Series([cost])))
        database.run("CREATE OR REPLACE VIEW costs AS SELECT cost FROM audit WHERE row = 0")
        assert database.run("TABLE costs") == [(cost,)]


def test_a_table_that_is_made_anew_keeps_its_grants(site, database):
    site.run(WAREHOUSE, sources=with_column(site, cost=pl.Series([1])))
    role = f"{database.name} 100% BI"
    database.run(f'CREATE ROLE "{role}"; GRANT SELECT ON audit TO "{role}"')
    site.run(WAREHOUSE, sources=with_column(site, cost=pl.Series([1.5])))
    assert database.run(f"SELECT cost, has_table_privilege('{role}', 'audit', 'SELECT') FROM audit WHERE row = 0") == [
        (1.5, True)
    ]


def test_a_column_that_the_user_adds_stays_and_one_that_they_drop_returns(site, database):
    site.run(WAREHOUSE)
    database.run("ALTER TABLE lives ADD note text; ALTER TABLE mttf DROP n")
    site.run(WAREHOUSE)
    assert database.run("SELECT (SELECT count(note) FROM lives), (SELECT sum(n) FROM mttf)") == [(0, 7)]


def test_a_table_that_the_user_has_taken_over_is_not_dropped(site, database):
    outputs = [WAREHOUSE + 'duckdb = "out/life.duckdb"', SQLITE]
    for output in outputs:
        site.run(output, tables=TABLES + TABLES.replace("mttf", "gone"))
    with lf.sql._connect(site.out / "life.duckdb") as connection:
        for statement in ("DROP TABLE mttf", "CREATE TABLE mttf AS SELECT 'mine' AS note"):
            database.run(statement)
            in_sqlite(site, statement)
            connection.execute(statement)
    for output in outputs:
        site.run(output, tables="")
    names = [("audit",), ("lives",), ("mttf",), ("run_info",)]
    assert database.run(TABLE_NAMES) == names
    assert in_sqlite(site, "SELECT name FROM sqlite_master ORDER BY 1") == names
    assert site.query("SHOW TABLES") == names


def test_a_servers_date_style_does_not_stop_the_second_run(site, database):
    database.run(f"ALTER DATABASE {database.name} SET DateStyle = 'German'")
    for _ in range(2):
        site.run(WAREHOUSE)
    assert database.run(COUNTS) == [(7, 6, 6)]


def test_an_offset_with_seconds_keeps_its_instant(site, database):
    instant = dt.datetime(1880, 7, 1, 12, tzinfo=dt.UTC)  # Berlin was 53 minutes and 28 seconds ahead
    site.run(WAREHOUSE, sources=with_column(site, laid=pl.Series([instant]).dt.convert_time_zone("Europe/Berlin")))
    assert database.run("SELECT laid FROM audit WHERE row = 0") == [(instant,)]


def test_sqlite_keeps_every_digit_of_a_long_decimal(site):
    for serial, stored in ((Decimal("1.25"), 1.25), (Decimal("12345678901234567891"), "12345678901234567891")):
        site.run(SQLITE, sources=with_column(site, serial=pl.Series([serial])))
        assert in_sqlite(site, "SELECT serial FROM audit WHERE row = 0") == [(stored,)]


@pytest.mark.parametrize(
    ("tables", "reason"), [(TABLES.replace("model", "asset"), "columns 'asset'.*'model'"), ("", "no longer has it")]
)
def test_check_sees_a_view_in_the_way(site, database, tables, reason):
    site.run(WAREHOUSE)
    database.run("CREATE VIEW mine AS SELECT n FROM mttf")
    with pytest.raises(lf.DataError, match=f"{reason}, but the view mine depends on it"):
        site.run(WAREHOUSE, tables=tables, check=True)


def test_check_sees_that_the_connection_may_not_write(site, database, monkeypatch):
    site.run(WAREHOUSE)
    role = database.name
    database.run(f"CREATE ROLE {role}; GRANT ALL ON SCHEMA public TO {role}; GRANT SELECT ON run_info TO {role}")
    for setting, message in {
        "default_transaction_read_only%3Don": "read-only",
        f"role%3D{role}": "may not insert",
    }.items():
        monkeypatch.setenv("DATABASE_URL", f"{database.url}?options=-c%20{setting}")
        with pytest.raises(PermissionError, match=message):
            site.run(WAREHOUSE, check=True)


def test_check_sees_that_an_sqlite_file_has_no_place(site):
    with pytest.raises(lf.OptionError, match="needs a folder there"):
        site.run(SQLITE.replace("warehouse.db", "log.csv/warehouse.db"), check=True)


def test_plain_sums_of_the_stored_periods_give_the_mtbf(site, database):
    tables = '[tables.periods]\nmethod = "periods"\nby = ["asset", "model"]\n'
    query = "SELECT sum(ttt), sum(failures) FROM periods WHERE model = 'X' AND period < '2024-07-01'"
    site.run(WAREHOUSE, tables=tables)
    site.run(SQLITE, tables=tables)
    # Two assets for the 182 days of the first half of 2024, in which A fails twice.
    assert database.run(query) == in_sqlite(site, query) == [(364, 2)]
