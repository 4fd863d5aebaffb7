"""`query` on a file: one SELECT over the table that was read, in a DuckDB that can reach nothing else."""

from __future__ import annotations

import re
from contextlib import suppress
from typing import TYPE_CHECKING

import polars as pl

from lifeframe.errors import DataError, OptionError, arg, listed
from lifeframe.frames import unnamed
from lifeframe.reading.column_types import looks_like_dates
from lifeframe.reading.databases.driver_rows import frame_of_relation
from lifeframe.reading.databases.queries import is_select
from lifeframe.reading.notices import TextDates

if TYPE_CHECKING:
    import duckdb

_END = re.compile(r";(?=(?:[\s;]|--[^\n]*+|/\*(?s:.*?)\*/)*+\Z)")
# A quoted or a plain name, but none in a text or a comment, nor one that strptime() reads.
_NAME = re.compile(r"""(?is)'[^']*'|--[^\n]*|/\*.*?\*/|(?:try_)?strptime\s*\([^,]*|::\s*\w+|"((?:[^"]|"")*)"|(\w+)""")
_SEALED = """
    SET autoinstall_known_extensions = false;
    SET autoload_known_extensions = false;
    SET python_enable_replacements = false;
    SET enable_external_access = false;
    SET lock_configuration = true
"""


def check_query(query: object) -> str:
    """The one SELECT statement. Anything else is refused, before any file is read."""
    import duckdb

    example = arg("query", "SELECT * FROM source WHERE cost > 0")
    try:
        statements = duckdb.extract_statements(query) if isinstance(query, str) and is_select(query) else []
    except duckdb.Error as error:
        raise OptionError(f"{arg('query')} is not valid in DuckDB's SQL: {error}") from None
    if [statement.type for statement in statements] != [duckdb.StatementType.SELECT]:
        raise OptionError(f"The query on a file must be one SELECT statement over the table source, as in {example}.")
    text = str(query)
    for end in _END.finditer(text):  # without its semicolon, so that an order can follow
        with suppress(duckdb.Error):  # that one is inside quotes
            duckdb.extract_statements(text[: end.start()])
            return text[: end.start()]
    return text


def queried(frame: pl.DataFrame, query: str) -> pl.DataFrame:
    """The result of a query that `check_query` gave."""
    import duckdb

    zones = {name: zone for name, dtype in frame.schema.items() if (zone := getattr(dtype, "time_zone", None))}
    # With one thread, DISTINCT ON and first() pick the same row in every run.
    with duckdb.connect(config={"threads": 1, "temp_directory": ""}) as connection:
        columns = []
        try:
            connection.execute("SET TimeZone = ?", [next(iter(zones.values()), "UTC")])
            connection.from_arrow(frame.to_arrow()).create("source")
            connection.execute(_SEALED)
            source = connection.table("source")
            columns = [f'"{name}" {kind}' for name, kind in zip(source.columns, source.types, strict=True)]
            result = frame_of_relation(_in_order(connection, query, frame.columns))
        except duckdb.PermissionException:
            raise OptionError(
                f"{arg('query')} can read only the table source, and no other file or extension. "
                "To stack several files, give a list or a pattern of them."
            ) from None
        except duckdb.Error as error:
            raise DataError(
                f"{arg('query')} failed: {str(error).strip()}\n"
                f"Its one table is source, with the columns {listed(columns)}."
            ) from None
    _warn_of_text_dates(frame, query)
    return pl.DataFrame(
        [
            unnamed(column).dt.convert_time_zone(zones[column.name]).alias(column.name)
            if column.name in zones and getattr(column.dtype, "time_zone", None)
            else column
            for column in result
        ]
    )


def _warn_of_text_dates(frame: pl.DataFrame, query: str) -> None:
    used = {(quoted.replace('""', '"') or plain).casefold() for quoted, plain in _NAME.findall(query)}
    for column in frame:
        if column.dtype == pl.String and column.name.casefold() in used:
            text = unnamed(column).drop_nulls()
            # In ISO's form, the order of the letters is that of the days.
            if not text.str.contains("^[0-9]{4}-[0-9]{2}").all() and looks_like_dates(text):
                TextDates(column.name, text[0]).warn()


def _in_order(connection: duckdb.DuckDBPyConnection, query: str, names: list[str]) -> duckdb.DuckDBPyRelation:
    """Windows, DISTINCT and GROUP BY shuffle rows, so ask for the file's order wherever the query admits that."""
    import duckdb

    plain = connection.sql(query)
    if "rowid" not in map(str.casefold, names):
        for order in ("source.rowid", "min(source.rowid)"):
            with suppress(duckdb.Error):  # it has an order of its own, or doesn't select straight from source
                return connection.sql(f"{query}\nORDER BY {order}")
    return plain
