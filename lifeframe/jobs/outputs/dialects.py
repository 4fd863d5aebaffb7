"""What differs between the databases that a job writes to: types, locks and the way to load rows."""

from __future__ import annotations

import datetime as dt
import hashlib
import io
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import polars as pl
import sqlalchemy as sa
from sqlalchemy.dialects import mssql, mysql, oracle

from lifeframe.errors import DataError, OptionError, listed
from lifeframe.jobs.job_file import Outputs
from lifeframe.jobs.outputs.base import TABLE_MARK
from lifeframe.jobs.outputs.stored_types import flat
from lifeframe.reading.databases import postgres
from lifeframe.reading.databases.urls import Address

# SQLite has no comments on tables, so there the mark is the name of a constraint that always holds.
_SQLITE_MARK = "written_by_lifeframe"
_POSTGRES_TABLE = "format('%I.%I', CAST(:schema AS text), CAST(:name AS text))::regclass"
_COPY_ROWS, _INSERT_ROWS = 100_000, 5_000


@contextmanager
def connect(address: Address, settings: Outputs) -> Iterator[sa.Connection]:
    """A connection whose work is rolled back unless it is committed."""
    if address.file is None:
        with address.connect(settings.connect_timeout.total_seconds()) as connection:
            if address.kind in ("postgresql", "mysql", "mariadb"):  # to see what the run that we waited for wrote
                connection.execution_options(isolation_level="READ COMMITTED")
            if address.kind == "postgresql":
                postgres.prepare(connection)
            yield connection
        return
    file, patience = address.file, settings.lock_timeout.total_seconds()
    file.parent.mkdir(parents=True, exist_ok=True)
    engine = sa.create_engine(
        "sqlite://", creator=lambda: sqlite3.connect(file, patience, isolation_level=None), poolclass=sa.NullPool
    )
    with address.explained(), engine.connect() as connection:
        yield connection


def lock(connection: sa.Connection, place: str, patience: dt.timedelta) -> None:
    """Wait until no other run is writing to this place. The lock ends with the connection."""
    digest = hashlib.sha256(f"lifeframe {place}".encode()).digest()[:8]
    name, milliseconds = f"lifeframe_{digest.hex()}", min(max(1, round(patience.total_seconds() * 1000)), 2**31 - 1)
    granted = True
    match connection.dialect.name:
        case "sqlite":
            connection.exec_driver_sql("BEGIN IMMEDIATE")
        case "postgresql":
            # So that the server soon frees the locks of a run that was killed or cut off. Not every server can.
            for setting in ("tcp_keepalives_idle = 60", "client_connection_check_interval = 1000"):
                with suppress(sa.exc.DBAPIError), connection.begin_nested():
                    connection.exec_driver_sql(f"SET LOCAL {setting}")
            connection.exec_driver_sql(f"SET LOCAL lock_timeout = {milliseconds}")
            connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({int.from_bytes(digest[:7])})")
            # While we wait to drop a table, every new reader waits behind us.
            connection.exec_driver_sql(f"SET LOCAL lock_timeout = {min(milliseconds, 60_000)}")
        case "mysql" | "mariadb":
            granted = connection.exec_driver_sql(f"SELECT GET_LOCK('{name}', {milliseconds / 1000})").scalar() == 1
        case "mssql":
            statement = (
                f"SET NOCOUNT ON; DECLARE @result int; EXEC @result = sp_getapplock '{name}', 'Exclusive', "
                f"'Session', {milliseconds}; SELECT @result"
            )
            granted = connection.exec_driver_sql(statement).scalar_one() >= 0
    if not granted:
        raise TimeoutError(
            f"Another run is still writing after {patience.total_seconds():g} s, the job's lock_timeout."
        )


def check_schema(connection: sa.Connection, schema: str | None, place: str) -> None:
    kind = connection.dialect.name
    if schema is None or (kind != "oracle" and schema not in sa.inspect(connection).get_schema_names()):
        raise OptionError(f"{place}: there is no such schema. Create it first, or set schema to one that exists.")
    if kind == "postgresql" and not connection.scalar(sa.select(sa.func.has_schema_privilege(schema, "CREATE"))):
        raise PermissionError(f"Can't write {place}: this user may not create tables in the schema {schema!r}.")


def check_rights(connection: sa.Connection, names: list[str], schema: str | None, place: str) -> None:
    """Refuse tables that this connection could not empty and fill."""
    if connection.dialect.name != "postgresql":
        return
    if connection.exec_driver_sql("SHOW transaction_read_only").scalar() == "on":
        raise PermissionError(f"Can't write {place}: the connection is read-only, as one to a standby is.")
    query = sa.text(
        f"SELECT has_table_privilege({_POSTGRES_TABLE}, 'INSERT') AND has_table_privilege({_POSTGRES_TABLE}, 'DELETE')"
    )
    if denied := [name for name in names if not connection.scalar(query, {"schema": schema, "name": name})]:
        raise PermissionError(f"Can't write {place}: this user may not insert and delete rows of {listed(denied)}.")


def check_droppable(connection: sa.Connection, name: str, schema: str | None, reason: str) -> None:
    """Refuse to drop a table that a view depends on, as PostgreSQL would once the run had begun to write."""
    if connection.dialect.name != "postgresql":
        return
    query = sa.text(
        "SELECT DISTINCT ev_class::regclass::text FROM pg_depend JOIN pg_rewrite ON pg_rewrite.oid = objid "
        f"WHERE classid = 'pg_rewrite'::regclass AND refobjid = {_POSTGRES_TABLE} AND ev_class <> refobjid ORDER BY 1"
    )
    if view := connection.scalar(query, {"schema": schema, "name": name}):
        raise DataError(
            f"The table {name!r} must be dropped, because {reason}, but the view {view} depends on it. "
            "Drop the view, and run again."
        )


def recreate(connection: sa.Connection, table: sa.Table) -> None:
    """Drop a table and make it anew. In PostgreSQL, those who could read it still can."""
    grants: list[str] = []
    if connection.dialect.name == "postgresql":
        query = sa.text(
            "SELECT format('GRANT %s ON %s TO %s%s', privilege_type, oid::regclass, "
            "CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END, "
            "CASE WHEN is_grantable THEN ' WITH GRANT OPTION' END) "
            f"FROM pg_class, aclexplode(relacl) WHERE oid = {_POSTGRES_TABLE}"
        )
        grants += connection.scalars(query, {"schema": table.schema, "name": table.name})
    table.drop(connection)
    table.create(connection)
    for grant in grants:
        connection.exec_driver_sql(grant, execution_options={"no_parameters": True})


def misfits(connection: sa.Connection, table: sa.Table, frame: pl.DataFrame, *, others_too: bool) -> list[str]:
    """The columns that keep the stored table from taking these rows as it is. For PostgreSQL and SQLite.

    A column's type is worked out from its values, so it can change from one night to the next. The stored type does
    for a column with no values, and a stored fraction's type for whole numbers. With `others_too`, a stored column
    that the frame lacks is a misfit.
    """
    stored = sa.inspect(connection).get_columns(sa.quoted_name(table.name, True), table.schema)
    types = {each["name"]: each["type"] for each in stored}

    def spelt(kind: sa.types.TypeEngine[Any]) -> str:
        return "" if isinstance(kind, sa.types.NullType) else kind.compile(connection.dialect)

    def fits(column: pl.Series, wanted: sa.types.TypeEngine[Any], has: sa.types.TypeEngine[Any]) -> bool:
        if spelt(has) == spelt(wanted) or column.null_count() == len(column):
            return True
        takes_fractions = spelt(has) in (spelt(sa.Double()), spelt(sa.Numeric()))
        return takes_fractions and column.dtype.is_integer() and not (column.cast(pl.Float64).abs() >= 2**53).any()

    unfit = [
        column.name
        for column, wanted in zip(frame, table.columns, strict=True)
        if column.name not in types or not fits(column, wanted.type, types[column.name])
    ]
    return unfit + [name for name in types if others_too and name not in frame.columns]


def names_in(connection: sa.Connection, schema: str | None) -> tuple[list[str], list[str]]:
    """The schema's tables, and its views."""
    inspector = sa.inspect(connection)
    views = inspector.get_view_names(schema)
    if connection.dialect.name in ("postgresql", "oracle"):
        views += inspector.get_materialized_view_names(schema)
    return inspector.get_table_names(schema), views


def is_marked(connection: sa.Connection, name: str, schema: str | None) -> bool:
    """Whether a job created this table."""
    if connection.dialect.name == "sqlite":
        query = sa.text("SELECT sql FROM sqlite_master WHERE type = 'table' AND name = :name")
        return _SQLITE_MARK in connection.scalar(query, {"name": name})
    return sa.inspect(connection).get_table_comment(sa.quoted_name(name, True), schema)["text"] == TABLE_MARK


def exact(frame: pl.DataFrame, kind: str) -> pl.DataFrame:
    """SQLite would round a decimal to a float. One of more than 15 digits is kept whole, as text."""

    def is_long(column: pl.Series) -> bool:
        if not isinstance(column.dtype, pl.Decimal) and column.dtype not in (pl.UInt64, pl.Int128):
            return False
        digits = column.cast(pl.String).str.replace_all(r"\D", "").str.strip_chars("0")
        return (digits.str.len_bytes() > 15).any() or (column.cast(pl.Float64).abs() >= 1e15).any()

    return pl.DataFrame([c.cast(pl.String) if is_long(c) else c for c in frame]) if kind == "sqlite" else frame


def table_for(name: str, frame: pl.DataFrame, schema: str | None, kind: str) -> sa.Table:
    """The table that holds a frame. The keys stand in for the columns' names, which may hold any character."""
    long_text = name.endswith("run_info")
    columns = [
        sa.Column(column, _type_of(dtype, kind, long_text), key=f"c{index}", quote=True)
        for index, (column, dtype) in enumerate(flat(frame.clear()).schema.items())
    ]
    mark = [sa.CheckConstraint("1", name=_SQLITE_MARK)] if kind == "sqlite" else []
    return sa.Table(
        name, sa.MetaData(), *columns, *mark, schema=schema, quote=True, quote_schema=True, comment=TABLE_MARK
    )


def _type_of(dtype: pl.DataType, kind: str, long_text: bool) -> sa.types.TypeEngine[Any]:
    if dtype == pl.Boolean:
        return sa.Boolean()
    if isinstance(dtype, pl.Decimal) or dtype in (pl.UInt64, pl.Int128):
        # Where a column needs no scale, it goes on serving when the values gain a decimal place.
        return sa.Numeric() if kind in ("postgresql", "sqlite") else sa.Numeric(38, getattr(dtype, "scale", 0))
    if dtype.is_integer():
        return sa.BigInteger()
    if dtype.is_float():
        return sa.Double()
    if dtype == pl.Date:
        return sa.Date()
    if isinstance(dtype, pl.Datetime):
        plain = sa.DateTime(timezone=kind == "postgresql" and dtype.time_zone is not None)
        # On these, the plain type would round to seconds or milliseconds.
        precise = plain.with_variant(mysql.DATETIME(fsp=6), "mysql", "mariadb").with_variant(oracle.TIMESTAMP, "oracle")
        return precise.with_variant(mssql.DATETIME2, "mssql")
    if kind == "oracle":
        return sa.Text() if long_text else sa.String(4000)
    return sa.Unicode() if kind == "mssql" else sa.Text()


def fill(connection: sa.Connection, table: sa.Table, frame: pl.DataFrame) -> None:
    """Load the rows, a slice at a time."""
    kind = connection.dialect.name
    if connection.dialect.driver == "psycopg":
        _copy(connection, table, frame)
        return
    for piece in frame.iter_slices(_INSERT_ROWS):
        rows = [_portable(column, kind).alias(f"c{index}") for index, column in enumerate(flat(piece))]
        connection.execute(table.insert(), pl.DataFrame(rows).to_dicts())


def _portable(column: pl.Series, kind: str) -> pl.Series:
    if isinstance(column.dtype, pl.Datetime) and column.dtype.time_zone:
        instants = column.dt.convert_time_zone("UTC")
        return instants if kind == "postgresql" else instants.dt.replace_time_zone(None)
    if column.dtype == pl.String and kind == "postgresql":
        return column.str.replace_all("\x00", "\ufffd", literal=True)  # its text can't hold a NUL
    if column.dtype.is_float():
        return pl.select(pl.when(column.is_finite()).then(column)).to_series()
    return column.cast(pl.String) if column.dtype == pl.Time else column


def _copy(connection: sa.Connection, table: sa.Table, frame: pl.DataFrame) -> None:
    import psycopg
    from psycopg import sql

    driver = connection.connection.driver_connection
    assert isinstance(driver, psycopg.Connection)
    statement = sql.SQL("COPY {} ({}) FROM STDIN (FORMAT csv, ENCODING 'UTF8')").format(
        sql.Identifier(str(table.schema), table.name), sql.SQL(", ").join(map(sql.Identifier, frame.columns))
    )
    try:
        with driver.cursor() as cursor, cursor.copy(statement) as copy:
            for piece in frame.iter_slices(_COPY_ROWS):
                text = io.BytesIO()
                rows = pl.DataFrame([_portable(c, "postgresql").alias(c.name) for c in flat(piece)])
                rows.write_csv(text, include_header=False, quote_style="non_numeric")
                copy.write(text.getbuffer())
    except psycopg.Error as error:
        lost = driver.broken or driver.closed
        connection.invalidate()
        raise sa.exc.DBAPIError.instance(None, None, error, psycopg.Error, connection_invalidated=lost) from None
