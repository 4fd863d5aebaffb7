"""The estimators as plain DuckDB macros, stored in a database file, for tools where no Python runs."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING

from lifeframe._version import __version__
from lifeframe.errors import DataError, OptionError, listed

if TYPE_CHECKING:
    import duckdb

__all__ = ["install"]

# A file in a newer format doesn't open in the drivers that BI tools ship.
_STORAGE_VERSION = "v1.4.0"

# Every macro's comment starts with this, which is how an upgrade tells ours from the user's.
_MARK = "lifeframe: "

_VERSION_MACRO = f"""\
CREATE OR REPLACE MACRO life_version() AS '{__version__}';
COMMENT ON MACRO life_version IS '{_MARK}the version that installed these macros.';
"""


def install(connection: duckdb.DuckDBPyConnection) -> None:
    """Create or upgrade the SQL macros in a DuckDB connection's current database and schema.

    The macros are stored with the database, and need neither Python nor an extension. They replace those of any
    other version in one transaction, which is the caller's own if one is open. Nothing else is changed, and
    `life_version()` then tells what is installed.

    A file keeps the storage format that it was created with. For one that drivers from DuckDB 1.4 on can open, use
    `lifeframe sql install FILE`, or create it with `config={"storage_compatibility_version": "v1.4.0"}`.

    Args:
        connection: An open connection that may write.

    Raises:
        OptionError: It is not a DuckDB connection, or it is read-only.
        DataError: A macro of the user's own has the name of one of these.

    Examples:
        >>> import duckdb
        >>> connection = duckdb.connect()
        >>> lf.sql.install(connection)
        >>> connection.sql("SELECT life_version()").fetchall() == [(lf.__version__,)]
        True
    """
    import duckdb

    if not isinstance(connection, duckdb.DuckDBPyConnection):
        raise OptionError(
            f"install() takes a DuckDB connection, not {type(connection).__name__}. "
            "Pass duckdb.connect(path), or run `lifeframe sql install FILE`."
        )
    if connection.execute(
        "SELECT 1 FROM duckdb_databases() WHERE database_name = current_database() AND readonly"
    ).fetchall():
        raise OptionError("The connection is read-only. Open the database for writing to install the macros.")
    if _in_transaction(connection):
        _replace_macros(connection)
        return
    connection.begin()
    try:
        _replace_macros(connection)
    except BaseException:
        connection.rollback()
        raise
    connection.commit()


def _script() -> str:
    """The whole installation as SQL text: one transaction."""
    heading = f"-- The SQL macros of lifeframe {__version__}, for DuckDB 1.4 and later."
    return f"{heading}\n\nBEGIN TRANSACTION;\n\n{_definitions()}\nCOMMIT;\n"


def _is_database(file: Path) -> bool:
    """DuckDB would open a CSV or Parquet file too, as a view in memory, and what we wrote would be lost."""
    with file.open("rb") as stream:
        return stream.read(12)[8:] == b"DUCK"


def _connect(path: str | os.PathLike[str]) -> duckdb.DuckDBPyConnection:
    """Open a DuckDB file for writing. A new one gets the oldest format we support; an existing one keeps its own."""
    import duckdb

    # An absolute path can't be taken for ":memory:" or for the address of a service.
    file = Path(path).absolute()
    if file.is_file() and not _is_database(file):
        raise DataError(f"{file} is not a DuckDB database. Name one that is, or a new file.")
    try:
        if not file.exists():
            file.parent.mkdir(parents=True, exist_ok=True)
            duckdb.connect(file, config={"storage_compatibility_version": _STORAGE_VERSION}).close()
        return duckdb.connect(file)
    except (duckdb.IOException, duckdb.ConnectionException) as error:
        raise OSError(
            f"Can't open {file} for writing. If a BI tool or another program has it open, close that first. "
            f"DuckDB says: {error}"
        ) from error


def _install_file(path: str | os.PathLike[str]) -> str:
    """Install the macros in a file, creating it if need be. Returns its storage format, such as `v1.4.0+`."""
    from lifeframe.reading.databases.secrets import is_url

    if is_url(path):
        raise OptionError("The macros go in a DuckDB file. Give its path, such as life.duckdb, and not a URL.")
    with _connect(path) as connection:
        install(connection)
        query = "SELECT tags['storage_version'] FROM duckdb_databases() WHERE database_name = current_database()"
        return str(connection.execute(query).fetchall()[0][0])


def _definitions() -> str:
    """The statements that define the macros. The files are numbered so that each macro follows those it calls."""
    package = Path(__file__).parent
    folder = package / "_macros" if (package / "_macros").is_dir() else package.parent / "sql"
    return "\n".join([*(file.read_text(encoding="utf-8") for file in sorted(folder.glob("*.sql"))), _VERSION_MACRO])


def _in_transaction(connection: duckdb.DuckDBPyConnection) -> bool:
    # Trying BEGIN would abort the caller's transaction. Outside one, each statement gets a number of its own.
    first, second = (connection.execute("SELECT txid_current()").fetchall() for _ in range(2))
    return first == second


def _replace_macros(connection: duckdb.DuckDBPyConnection) -> None:
    for name in _replaceable_macros(connection):
        connection.execute(f"DROP MACRO {name}")
    connection.execute(_definitions())


def _replaceable_macros(connection: duckdb.DuckDBPyConnection) -> list[str]:
    """The macros that lifeframe installed before. One of the user's that is in the way is refused."""
    definitions = _definitions()
    present = connection.execute(
        f"""
        SELECT DISTINCT function_name, coalesce(starts_with(comment, '{_MARK}'), false)
        FROM duckdb_functions()
        WHERE database_name = current_database() AND schema_name = current_schema()
            AND function_type IN ('macro', 'table_macro') AND regexp_full_match(function_name, '(?i)_?life_[a-z0-9_]+')
        """
    ).fetchall()
    if taken := [name for name, ours in present if not ours and f"REPLACE MACRO {name.lower()}(" in definitions]:
        raise DataError(
            f"The database has macros of its own named {listed(sorted(taken))}, which lifeframe's would replace. "
            "Rename or drop them, or install in another schema."
        )
    return [name for name, ours in present if ours]
