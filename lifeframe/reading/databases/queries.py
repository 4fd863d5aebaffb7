"""Reads from a database: read-only, and every read of one opening from the same snapshot."""

from __future__ import annotations

import re
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, closing, contextmanager
from dataclasses import dataclass
from typing import Any

import polars as pl

from lifeframe.errors import DataError, OptionError, arg, phrased
from lifeframe.frames.duckdb_table import quoted
from lifeframe.reading.databases import postgres
from lifeframe.reading.databases.driver_rows import frame_of, frame_of_relation
from lifeframe.reading.databases.secrets import Secrets
from lifeframe.reading.databases.urls import CONNECT_TIMEOUT, Address, cause_of

BATCH_ROWS = 20_000

OnRows = Callable[[int], None]

# Each piece can match in only one way, so a long run of comments takes linear time.
_LEAD = re.compile(r"(?:[\s(;]|--[^\n]*+|/\*(?s:.*?)\*/)*+(\w*)")
_NAME_PART = r'"(?:[^"]|"")+"|[^."][^.]*'
_ONE_SELECT = "The query must be one SELECT statement, which may begin with WITH."
_SNAPSHOT = {
    "postgresql": ["SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY"],
    "mysql": [
        "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ",
        "START TRANSACTION WITH CONSISTENT SNAPSHOT, READ ONLY",
    ],
    "oracle": ["SET TRANSACTION READ ONLY"],
}
_SNAPSHOT["mariadb"] = _SNAPSHOT["mysql"]


def read_database(url: str, *, query: str | None = None, table: str | None = None) -> pl.DataFrame:
    """The rows of a query or of a whole table."""
    secrets = Secrets()
    secrets.add_url(url)

    def work() -> pl.DataFrame:
        check_request(query, table)
        with snapshot(Address.of(url), CONNECT_TIMEOUT) as database:
            return database.read(query, table)

    return secrets.guard(work)


def check_request(query: object, table: object) -> None:
    """Refuse anything but one table's name or one query that reads."""
    if (query is None) == (table is None) or not isinstance(table if query is None else query, str):
        either = phrased(python='query="select …" or table="name"', job='query = "select …" or table = "name"')
        raise OptionError(f"A database needs either {either}, and not both.")
    if isinstance(table, str):
        name_parts(table)
    elif not is_select(str(query)):
        raise OptionError(_ONE_SELECT)


def is_select(query: str) -> bool:
    """Whether a statement begins as one that only reads."""
    lead = _LEAD.match(query)
    return lead is not None and lead[1].lower() in ("select", "with", "from", "table", "values")


def name_parts(table: str) -> list[tuple[str, bool]]:
    """The parts of `schema.table`, each with whether it was in double quotes."""
    if not re.fullmatch(rf"(?:{_NAME_PART})(?:\.(?:{_NAME_PART}))*", table):
        raise OptionError(
            f"""{arg("table", table)} is not a table's name. Write name or schema.name, with "…" around a dot."""
        )
    parts = re.findall(_NAME_PART, table)
    return [(part[1:-1].replace('""', '"'), True) if part[0] == '"' else (part, False) for part in parts]


@dataclass(frozen=True)
class Database:
    """An open, read-only transaction. `quote` is given a part of a name, and whether its case is exact."""

    fetch: Callable[[str, OnRows], pl.DataFrame]
    quote: Callable[[str, bool], str] = lambda name, _: quoted(name)

    def read(self, query: str | None, table: str | None, on_rows: OnRows = lambda _: None) -> pl.DataFrame:
        if query is None:
            query = "SELECT * FROM " + ".".join(self.quote(*part) for part in name_parts(table or ""))
        return self.fetch(query.strip().rstrip("; \t\r\n"), on_rows)


def snapshot(address: Address, timeout: float) -> AbstractContextManager[Database]:
    """Open a database for reading."""
    if address.file is not None and not address.file.is_file():
        raise DataError(f"There is no database file {address}. A relative path has three slashes, an absolute four.")
    return {"sqlite": _sqlite, "duckdb": _duckdb}.get(address.kind, _server)(address, timeout)


def _batches(fetch: Callable[[int], Sequence[Any]], on_rows: OnRows) -> Iterator[Sequence[Any]]:
    rows = 0
    while batch := fetch(BATCH_ROWS):
        rows += len(batch)
        on_rows(rows)
        yield batch


@contextmanager
def _server(address: Address, timeout: float) -> Iterator[Database]:
    def quote(name: str, exact: bool) -> str:
        if address.kind == "oracle" and not exact and name.islower():
            name = name.upper()  # Oracle stores plain names in capitals
        text = connection.dialect.identifier_preparer.quote_identifier(name)
        # SQLAlchemy doubles % for the driver's parameters, and this statement is sent without any.
        return text.replace("%%", "%") if text.count("%") > name.count("%") else text

    def fetch(query: str, on_rows: OnRows) -> pl.DataFrame:
        # A cursor on the server keeps the rows there until they are asked for, and takes nothing but a query.
        options = {"no_parameters": True, "stream_results": True, "max_row_buffer": BATCH_ROWS}
        with address.explained(), connection.exec_driver_sql(query, execution_options=options) as result:
            if not result.returns_rows:
                raise DataError("The query gives no table. It must be one SELECT statement.")
            described = result.cursor.description
            declared = [postgres.declared_type(column) for column in described] if address.kind == "postgresql" else []
            return frame_of([column[0] for column in described], _batches(result.fetchmany, on_rows), declared)

    with address.connect(timeout) as connection:
        if address.kind == "mssql":
            allowed = "SELECT snapshot_isolation_state FROM sys.databases WHERE database_id = DB_ID()"
            has_snapshots = connection.exec_driver_sql(allowed).scalar() == 1
            connection.rollback()
            if has_snapshots:  # the stricter levels would lock the CMMS's users out while we read
                connection.execution_options(isolation_level="SNAPSHOT")
        for statement in _SNAPSHOT.get(address.kind, []):
            connection.exec_driver_sql(statement)
        if address.kind == "postgresql":
            postgres.prepare(connection)
        yield Database(fetch, quote)


@contextmanager
def _sqlite(address: Address, timeout: float) -> Iterator[Database]:
    import sqlite3

    def fetch(query: str, on_rows: OnRows) -> pl.DataFrame:
        cursor = connection.execute(query)
        return frame_of([column[0] for column in cursor.description], _batches(cursor.fetchmany, on_rows))

    assert address.file is not None
    try:
        with closing(sqlite3.connect(address.file.as_uri() + "?mode=ro", uri=True, timeout=timeout)) as connection:
            connection.execute("BEGIN")
            yield Database(fetch)
    except sqlite3.Error as error:
        passing = getattr(error, "sqlite_errorname", "").startswith(("SQLITE_BUSY", "SQLITE_IOERR", "SQLITE_CANTOPEN"))
        raise (OSError if passing else DataError)(f"{address} answered: {error}") from None


@contextmanager
def _duckdb(address: Address, timeout: float) -> Iterator[Database]:
    import duckdb

    def fetch(query: str, on_rows: OnRows) -> pl.DataFrame:
        if [statement.type for statement in duckdb.extract_statements(query)] != [duckdb.StatementType.SELECT]:
            raise OptionError(_ONE_SELECT)
        frame = frame_of_relation(connection.sql(query))
        on_rows(frame.height)
        return frame

    deadline = time.monotonic() + timeout
    path = "'" + str(address.file).replace("'", "''") + "'"
    with duckdb.connect() as connection:
        try:
            while True:
                try:
                    connection.execute(f"ATTACH {path} AS lifeframe_source (TYPE duckdb, READ_ONLY)")
                    break
                except duckdb.Error as error:
                    if not re.search("set lock|file handle conflict|another process", str(error)):
                        raise
                    if time.monotonic() >= deadline:
                        raise TimeoutError(f"{address} is open for writing elsewhere: {error}") from None
                    time.sleep(0.2)
            # DuckDB runs in this process, where a query could otherwise reach any file or load an extension.
            connection.execute("SET enable_external_access = false; SET lock_configuration = true")
            connection.execute("USE lifeframe_source; BEGIN")
            yield Database(fetch)
        except duckdb.Error as error:
            raise DataError(f"{address} answered: {cause_of(error)}") from None
