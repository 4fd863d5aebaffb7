"""lf.read(url): types, read-only access, snapshots and errors. Expected values are those that the test inserts."""

import datetime as dt
import socket
import sqlite3
import sys
from contextlib import closing
from decimal import Decimal

import duckdb
import polars as pl
import pytest

import lifeframe as lf
from lifeframe.reading.databases import queries
from lifeframe.reading.databases.urls import Address
from tests.jobs import postgres
from tests.jobs.support import finished, python


class Engine:
    def __init__(self, kind, url, run):
        self.kind, self.url, self.run = kind, url, run


@pytest.fixture(params=["sqlite", "duckdb", "postgresql"])
def engine(request, tmp_path):
    if request.param == "postgresql":
        database = request.getfixturevalue("database")
        database.run("CREATE TABLE spare (x INTEGER)")
        return Engine("postgresql", database.url, database.run)
    file = tmp_path / "it's a cmms.db"

    def run(statements):
        if request.param == "sqlite":
            with closing(sqlite3.connect(file)) as connection:
                connection.executescript(statements)
        else:
            with duckdb.connect(file) as connection:
                connection.execute(statements)

    run("CREATE TABLE spare (x INTEGER)")
    return Engine(request.param, f"{request.param}:///{file}", run)


def test_a_query_and_a_table_give_the_same_rows(engine):
    engine.run("CREATE TABLE orders (id INTEGER, code TEXT); INSERT INTO orders VALUES (1, '007'), (2, NULL)")
    assert lf.read(engine.url, table="orders").rows() == [(1, "007"), (2, None)]
    assert lf.read(engine.url, query="-- all\n/* of them */ SELECT * FROM orders;").rows() == [(1, "007"), (2, None)]


def test_percent_signs_and_colons_are_not_parameters(engine):
    query = "SELECT 'a:b %s ?' AS \"100%\" WHERE 'CM' LIKE 'C%'"
    assert lf.read(engine.url, query=query).to_dicts() == [{"100%": "a:b %s ?"}]


def test_a_table_name_is_quoted(engine):
    engine.run('CREATE TABLE "x""; DROP TABLE spare; 5% --" (a INTEGER); CREATE TABLE "a.b" (b INTEGER)')
    assert lf.read(engine.url, table='x"; DROP TABLE spare; 5% --').columns == ["a"]
    schema = "public" if engine.kind == "postgresql" else "main"
    assert lf.read(engine.url, table=f'{schema}."a.b"').columns == ["b"]
    assert lf.read(engine.url, table="spare").columns == ["x"]


def test_padded_codes_lose_their_padding(engine):
    engine.run("CREATE TABLE orders (code CHAR(8)); INSERT INTO orders VALUES ('CM      '), ('0042')")
    assert lf.read(engine.url, table="orders")["code"].to_list() == ["CM", "0042"]


def test_columns_that_are_null_for_their_first_thousands_of_rows(engine):
    rows = 2 * queries.BATCH_ROWS + 5
    engine.run(f"""
        CREATE TABLE orders (id INTEGER, hours DOUBLE PRECISION, meter BIGINT, code TEXT);
        INSERT INTO orders (id) WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 201)
            SELECT a.i * 201 + b.i FROM n a, n b LIMIT {rows};
        INSERT INTO orders VALUES (999999, 1.5, 9007199254740993, 'CM')""")
    frame = lf.read(engine.url, query="SELECT * FROM orders ORDER BY id")
    assert frame.dtypes[1:] == [pl.Float64, pl.Int64, pl.String]
    assert frame.row(-1) == (999999, 1.5, 9007199254740993, "CM")
    assert frame.null_count().row(0) == (0, rows, rows, rows)


@pytest.mark.parametrize(
    "query",
    [
        "DELETE FROM orders",
        "WITH gone AS (DELETE FROM orders RETURNING id) SELECT * FROM gone",
        "WITH one AS (SELECT 1) DELETE FROM orders RETURNING id",
        "SELECT 1; COMMIT; DELETE FROM orders; COMMIT",
        "SELECT * INTO copied FROM orders",
    ],
)
def test_a_query_cannot_write(engine, query):
    engine.run("CREATE TABLE orders (id INTEGER); INSERT INTO orders VALUES (1)")
    with pytest.raises(lf.LifeframeError):
        lf.read(engine.url, query=query)
    assert lf.read(engine.url, table="orders").rows() == [(1,)]


def test_a_wrong_query_gets_the_databases_words(engine):
    with pytest.raises(lf.DataError, match="wonum"):
        lf.read(engine.url, query="SELECT wonum FROM spare")


def test_repeated_column_names_are_refused(engine):
    with pytest.raises(lf.DataError, match=r"several columns named 'a'.*AS"):
        lf.read(engine.url, query="SELECT 1 AS a, 2 AS a")


@pytest.mark.parametrize("engine", ["duckdb", "postgresql"], indirect=True)
def test_decimals_and_zoned_timestamps_are_exact(engine):
    engine.run("""
        CREATE TABLE orders (cost DECIMAL(24, 2), seen TIMESTAMPTZ, day DATE);
        INSERT INTO orders VALUES (1234567890123456789.01, '2024-10-27 02:30:00+02', '2024-10-27'),
                                  (-0.10, '2024-10-27 02:30:00+01', NULL)""")
    frame = lf.read(engine.url, table="orders")
    assert frame["cost"].to_list() == [Decimal("1234567890123456789.01"), Decimal("-0.10")]
    assert frame["seen"].dt.convert_time_zone("UTC").dt.to_string("%H:%M").to_list() == ["00:30", "01:30"]
    assert frame["day"].to_list() == [dt.date(2024, 10, 27), None]


def test_postgres_timestamps_keep_the_sessions_zone_and_the_hour_that_repeats(database, monkeypatch):
    monkeypatch.setenv("PYARROW_IGNORE_TIMEZONE", "1")  # as importing pandera does
    database.run(f"ALTER DATABASE {database.name} SET timezone = 'Europe/Oslo'")
    query = "SELECT unnest(ARRAY['2024-10-27 00:30Z', '2024-10-27 01:30Z']::timestamptz[]) AS seen"
    seen = lf.read(database.url, query=query)["seen"]
    assert seen.dtype == pl.Datetime("us", "Europe/Oslo")
    assert seen.dt.to_string("%H:%M%z").to_list() == ["02:30+0200", "02:30+0100"]


def test_postgres_numerics_whose_scale_grows_late(database, monkeypatch):
    monkeypatch.setattr(queries, "BATCH_ROWS", 2)
    query = """SELECT * FROM (VALUES (1::numeric, 1::numeric, 1::numeric), (2, 2, 2),
               (0.000000001, 123456789012345678, 'NaN')) t(fine, id, odd)"""
    frame = lf.read(database.url, query=query)
    assert frame["fine"].to_list() == [1, 2, Decimal("0.000000001")]
    assert frame["id"].to_list() == [1, 2, 123456789012345678]
    assert frame["odd"].is_nan().to_list() == [False, False, True]


def test_postgres_columns_with_no_value_keep_their_types_and_odd_types_become_text(database):
    query = "SELECT NULL::timestamp a, NULL::int b, NULL::text c, ARRAY[1, 2] d, md5('')::uuid e, '1 day'::interval f"
    frame = lf.read(database.url, query=query)
    assert frame.dtypes == [pl.Datetime("us"), pl.Int64, pl.String, pl.String, pl.String, pl.Duration("us")]
    assert frame["e"][0] == "d41d8cd9-8f00-b204-e980-0998ecf8427e"


def test_a_postgres_function_cannot_write_either(database):
    database.run("CREATE SEQUENCE wonum")
    with pytest.raises(lf.DataError, match="read-only"):
        lf.read(database.url, query="SELECT nextval('wonum')")


@pytest.mark.parametrize("batch", [2, 100])
@pytest.mark.parametrize("engine", ["sqlite"], indirect=True)
def test_sqlite_columns_of_mixed_types(engine, monkeypatch, batch):
    monkeypatch.setattr(queries, "BATCH_ROWS", batch)
    engine.run("CREATE TABLE t (id, hours); INSERT INTO t VALUES (1, 1), (2, 2), ('P-3', 2.5)")
    assert lf.read(engine.url, table="t").rows() == [("1", 1.0), ("2", 2.0), ("P-3", 2.5)]


@pytest.mark.parametrize("engine", ["duckdb"], indirect=True)
def test_a_duckdb_query_reaches_no_other_file(engine, tmp_path):
    (tmp_path / "other.csv").write_text("a\n1\n")
    with pytest.raises(lf.DataError, match="disabled"):
        lf.read(engine.url, query=f"SELECT * FROM read_csv('{tmp_path}/other.csv')")


@pytest.mark.parametrize("engine", ["duckdb"], indirect=True)
def test_a_duckdb_file_that_a_writer_holds_times_out(engine):
    address = Address.of(engine.url)
    code = "import duckdb, sys; held = duckdb.connect(sys.argv[1]); print(flush=True); sys.stdin.read()"
    writer = python("-c", code, address.file, stdin=-1)
    try:
        writer.stdout.readline()
        with pytest.raises(TimeoutError, match="open for writing"), queries.snapshot(address, 0.3):
            pass
    finally:
        finished(writer)


@pytest.mark.parametrize("engine", ["sqlite", "postgresql"], indirect=True)
def test_two_reads_share_one_snapshot(engine):
    if engine.kind == "sqlite":
        engine.run("PRAGMA journal_mode = WAL")
    with queries.snapshot(Address.of(engine.url), 5) as database:
        database.read(None, "spare")
        engine.run("INSERT INTO spare VALUES (1)")
        assert database.read(None, "spare").height == 0
    assert lf.read(engine.url, table="spare").height == 1


@pytest.mark.parametrize("kind", ["sqlite", "duckdb"])
def test_a_missing_file_is_not_created_and_another_kind_of_file_is_refused(kind, tmp_path):
    with pytest.raises(lf.DataError, match="no database file"):
        lf.read(f"{kind}:///{tmp_path}/absent.db", table="t")
    assert not list(tmp_path.iterdir())
    (tmp_path / "text.db").write_text("not a database\n" * 100)
    with pytest.raises(lf.DataError, match="database"):
        lf.read(f"{kind}:///{tmp_path}/text.db", table="t")


@pytest.mark.parametrize(
    ("scheme", "driver", "extra"),
    [
        ("postgresql", "psycopg", "postgres"),
        ("mysql", "pymysql", "mysql"),
        ("mssql", "pyodbc", "mssql"),
        ("oracle", "oracledb", "oracle"),
    ],
)
def test_a_missing_driver_names_what_to_install(monkeypatch, scheme, driver, extra):
    monkeypatch.setitem(sys.modules, driver, None)
    with pytest.raises(lf.OptionError, match=rf"{driver} .*pip install 'lifeframe\[{extra}\]'"):
        lf.read(f"{scheme}://me@127.0.0.1:{postgres.free_port()}/cmms", table="t")


def test_a_server_that_never_answers_times_out():
    pytest.importorskip("psycopg")
    with socket.create_server(("127.0.0.1", 0)) as silent:
        address = Address.of(f"postgresql://me@127.0.0.1:{silent.getsockname()[1]}/cmms")
        with pytest.raises(ConnectionError, match="timeout"), queries.snapshot(address, 1):
            pass


def test_a_connection_lost_half_way_gives_no_rows(database):
    query = "SELECT CASE WHEN i < 50000 THEN 'early' ELSE 'LA' || 'TE' END FROM generate_series(1, 60000) i"
    with postgres.relay(database.port, b"LATE") as port, pytest.raises(ConnectionError, match="was lost"):
        lf.read(database.url_at(port), query=query)


@pytest.mark.parametrize(
    ("url", "options", "message"),
    [
        ("postgress://127.0.0.1/db", {"table": "t"}, "Did you mean 'postgresql'"),
        ("sqlite://", {"table": "t"}, "Name the file"),
        ("sqlite:///a.db", {}, "either query"),
        ("sqlite:///a.db", {"table": "t", "query": "select 1"}, "not both"),
        ("sqlite:///a.db", {"table": "a..b"}, "not a table's name"),
    ],
)
def test_bad_requests(url, options, message):
    with pytest.raises(lf.OptionError, match=message):
        lf.read(url, **options)


@pytest.mark.parametrize("engine", ["duckdb", "postgresql"], indirect=True)
def test_dates_outside_the_calendar_are_null(engine):
    engine.run("""
        CREATE TABLE assets (id INTEGER, day DATE, seen TIMESTAMP, zoned TIMESTAMPTZ);
        INSERT INTO assets VALUES (1, 'infinity', '-infinity', 'infinity'), (2, '9999-12-31', '2024-01-31 12:00', NULL),
                                  (3, '20240-01-31', '20240-01-31', '20240-01-31')""")
    assert lf.read(engine.url, query="SELECT * FROM assets ORDER BY id").rows() == [
        (1, None, None, None),
        (2, dt.date(9999, 12, 31), dt.datetime(2024, 1, 31, 12), None),
        (3, None, None, None),
    ]


@pytest.mark.parametrize("engine", ["duckdb", "postgresql"], indirect=True)
def test_intervals_whole_decimals_json_and_zoned_times_of_day(engine):
    query = """SELECT INTERVAL '2 days 3 hours' AS down, 42::DECIMAL(10, 0) AS "ID", '{"a": true}'::JSON AS "id 2",
               '12:00:00+02'::TIMETZ AS shift"""
    frame = lf.read(engine.url, query=query)
    assert frame.to_dicts() == [
        {"down": dt.timedelta(2, 10_800), "ID": 42, "id 2": '{"a": true}', "shift": "12:00:00+02"}
    ]
    assert frame["ID"].dtype == pl.Int64


def test_a_postgres_servers_styles_change_no_value(database):
    for setting in ("DateStyle = 'SQL, DMY'", "IntervalStyle = iso_8601", "extra_float_digits = -3"):
        database.run(f"ALTER DATABASE {database.name} SET {setting}")
    query = "SELECT '01/07/2024 10:00Z'::timestamptz AS a, '2 days'::interval AS b, 1 / 3::float8 AS c"
    assert lf.read(database.url, query=query).row(0) == (
        dt.datetime(2024, 7, 1, 10, tzinfo=dt.UTC),
        dt.timedelta(2),
        1 / 3,
    )


def test_a_postgres_database_with_no_encoding_gives_text(database):
    database.run(f"CREATE DATABASE {database.name}_ascii ENCODING 'SQL_ASCII' TEMPLATE template0")
    assert lf.read(database.url + "_ascii", query="SELECT 'CM' AS code").rows() == [("CM",)]


def test_a_postgres_numeric_with_no_value_has_its_declared_scale(database):
    frame = lf.read(database.url, query="SELECT NULL::numeric(10, 2) AS cost, NULL::numeric(9) AS id")
    assert frame.dtypes == [pl.Decimal(38, 2), pl.Int64]
