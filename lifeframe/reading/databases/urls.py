"""A database's URL: checked, named without its password, and connected to."""

from __future__ import annotations

import importlib.util
import math
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lifeframe.errors import DataError, OptionError, nearest

if TYPE_CHECKING:
    from sqlalchemy import URL, Connection

CONNECT_TIMEOUT = 30.0

# For each kind of server: its usual driver, and the extra that installs it.
_SERVERS = {
    "postgresql": ("psycopg", "postgres"),
    "mysql": ("pymysql", "mysql"),
    "mariadb": ("pymysql", "mysql"),
    "mssql": ("pyodbc", "mssql"),
    "oracle": ("oracledb", "oracle"),
}
_FILES = ("sqlite", "duckdb")
_ALIASES = {"postgres": "postgresql", "sqlserver": "mssql"}
_TIMEOUT_ARGUMENT = {
    "psycopg": "connect_timeout",
    "psycopg2": "connect_timeout",
    "pg8000": "timeout",
    "pymysql": "connect_timeout",
    "mysqldb": "connect_timeout",
    "mysqlconnector": "connection_timeout",
    "mariadbconnector": "connect_timeout",
    "pyodbc": "timeout",
    "pymssql": "login_timeout",
    "oracledb": "tcp_connect_timeout",
}
# Without these, a connection that a firewall has silently dropped would hang for hours.
_KEEPALIVES = {"keepalives_idle": 60, "keepalives_interval": 10, "keepalives_count": 6, "application_name": "lifeframe"}
_FORM = "Write it as postgresql://user:password@host/database, or sqlite:///file.db."


@dataclass(frozen=True)
class Address:
    """Where a database is. Two addresses are equal when one connection serves both."""

    kind: str
    file: Path | None = None
    url: URL | None = field(default=None, repr=False)

    @classmethod
    def of(cls, text: str, folder: Path | None = None) -> Address:
        """Check a URL. No message repeats it. A file's path is taken from the folder."""
        scheme, separator, rest = text.strip().partition("://")
        if not separator or not re.fullmatch(r"[\w+]+", scheme):
            raise OptionError(f"The database URL can't be understood. {_FORM}")
        kind, _, driver = scheme.lower().partition("+")
        kind = _ALIASES.get(kind, kind)
        if kind in _FILES:
            path = rest[1:].partition("?")[0]
            if not rest.startswith("/") or path in ("", ":memory:"):
                raise OptionError(f"Name the file as {kind}:///relative/file, or {kind}:////absolute/file.")
            return cls(kind, file=((folder or Path()) / os.path.expanduser(path)).resolve())
        if kind not in _SERVERS:
            kinds = [*_SERVERS, *_FILES]
            raise OptionError(f"{kind!r} is not a kind of database.{nearest(kind, kinds)} Use {', '.join(kinds)}.")
        return cls(kind, url=_server_url(f"{kind}+{driver or _SERVERS[kind][0]}", rest))

    def __str__(self) -> str:
        """The database as messages name it: with no user, password or parameters."""
        if self.url is None:
            return str(self.file)
        port = f":{self.url.port}" if self.url.port else ""
        return f"{self.kind}://{self.url.host or ''}{port}/{self.url.database or ''}"

    @contextmanager
    def connect(self, timeout: float) -> Iterator[Connection]:
        """A connection to a server. What isn't committed is rolled back."""
        import sqlalchemy as sa

        assert self.url is not None
        driver = self.url.get_driver_name()
        # Without an encoding, psycopg gives bytes for the text of an SQL_ASCII database.
        arguments: dict[str, Any] = {**_KEEPALIVES, "client_encoding": "utf8"} if driver.startswith("psycopg") else {}
        if driver in _TIMEOUT_ARGUMENT:
            arguments[_TIMEOUT_ARGUMENT[driver]] = math.ceil(timeout)
        arguments = {name: value for name, value in arguments.items() if name not in self.url.query}
        try:
            engine = sa.create_engine(self.url, poolclass=sa.NullPool, connect_args=arguments, hide_parameters=True)
        except ImportError as error:
            raise OptionError(self._missing(driver, error)) from None
        except (sa.exc.ArgumentError, TypeError, ValueError) as error:
            raise OptionError(f"The URL of {self} can't be used: {error}. {_FORM}") from None
        if engine.dialect.is_async:
            raise OptionError(f"The driver {driver} is asynchronous. Leave +{driver} out of the URL.")
        try:
            connection = engine.connect()
        except Exception as error:  # each driver has errors of its own
            raise ConnectionError(f"Can't connect to {self}: {cause_of(error)}") from None
        with connection, self.explained():
            yield connection

    @contextmanager
    def explained(self) -> Iterator[None]:
        """Turn a driver's error into ours: the fault of the query, or else of the connection or the server."""
        import sqlalchemy as sa

        try:
            yield
        except sa.exc.DBAPIError as error:
            if error.connection_invalidated:
                raise ConnectionError(f"The connection to {self} was lost: {cause_of(error)}") from None
            # MySQL's drivers class an unknown column (1054) and a write in a read-only transaction as operational.
            mistaken = self.kind in ("mysql", "mariadb") and getattr(error.orig, "args", ())[:1] in ((1054,), (1792,))
            passing = isinstance(error, sa.exc.OperationalError | sa.exc.InterfaceError) and not mistaken
            raise (OSError if passing else DataError)(f"{self} answered: {cause_of(error)}") from None

    def _missing(self, driver: str, error: ImportError) -> str:
        usual, extra = _SERVERS[self.kind]
        if driver != usual:
            return (
                f"The driver {driver} can't be loaded ({error}). Install it, or leave +{driver} out of the URL "
                f"and run: pip install 'lifeframe[{extra}]'"
            )
        system = " It also needs unixODBC and Microsoft's ODBC Driver for SQL Server." if driver == "pyodbc" else ""
        state = "is not installed" if importlib.util.find_spec(driver) is None else f"can't be loaded ({error})"
        return f"The driver {driver} {state}. Run: pip install 'lifeframe[{extra}]'.{system}"


def cause_of(error: Exception) -> str:
    """The driver's own words, without its excerpt of the statement: a secret cut in half there could not be masked."""
    return re.sub(r"\n+LINE \d+: .*\n *\^+", "", str(getattr(error, "orig", None) or error)).strip()


def _server_url(scheme: str, rest: str) -> URL:
    import sqlalchemy as sa

    # The text after an unescaped @ in a password would be taken for the host, and printed or even looked up.
    if rest.partition(":")[2].count("@") > 1:
        raise OptionError("The database URL has a second @ after the user's name. Write an @ in a password as %40.")
    try:
        url = sa.make_url(f"{scheme}://{rest}")
    except (sa.exc.ArgumentError, ValueError):
        url = None  # the error quotes the URL, so it must not become a cause
    if url is None:
        raise OptionError(f"The database URL can't be understood. {_FORM}")
    for name, values in url.normalized_query.items():
        names_library = any(re.search(r"(?i)\bdriver\s*=[^;]*[/\\]", f"{name}={value}") for value in values)
        if name.lower() in ("plugin", "local_infile", "init_command", "thick_mode") or names_library:
            raise OptionError(f"The URL's parameter {name!r} could load or run code, so it is refused.")
    return url
