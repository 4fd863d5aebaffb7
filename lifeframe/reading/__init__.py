"""Files and databases, as people save them."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping, Sequence
from typing import IO, TYPE_CHECKING, Literal

from lifeframe.errors import OptionError, arg

if TYPE_CHECKING:
    import polars as pl

__all__ = ["read"]


def read(
    source: str | os.PathLike[str] | IO[bytes] | Sequence[str | os.PathLike[str]],
    *,
    format: Literal["csv", "excel", "parquet", "jsonl"] | None = None,
    sheet: str | int | Sequence[str | int] | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    quote: str | None = None,
    header_line: int | None = None,
    decimal: Literal[".", ","] | None = None,
    date_format: str | None = None,
    types: Mapping[str, Literal["text", "number", "date"]] | None = None,
    columns: Sequence[str] | None = None,
    rename: Mapping[str, str] | None = None,
    on_shifted: Literal["raise", "skip", "keep"] = "raise",
    query: str | None = None,
    table: str | None = None,
) -> pl.DataFrame:
    r"""Read a CSV, TSV, Excel, Parquet or JSON Lines file as it was saved, or a database, into polars.

    The format, encoding, separator, header line, decimal mark and column types are worked out from the content, and
    each has an argument that overrides it. A column becomes numbers or dates only when every cell can be read in one
    way. Otherwise it stays text, and is refused by the method that uses it. Identifiers keep their zeros and digits.

    Args:
        source: A path, a file opened in binary mode, or a database URL. A list of paths, or a pattern such as
            `"orders-*.xlsx"`, is stacked by column name, with each file's name in a last column, `file`.
        format: What the file is, whatever its name and first bytes say.
        sheet: A workbook's sheet, by name or by position from 1. The default is the first that holds a table.
            A list of sheets, or `"*"` for all, is stacked, with each one's name in the column `sheet`.
        encoding: Such as `"cp1250"`.
        separator: The character between cells.
        quote: The character around cells, or `""` when quotes are ordinary text.
        header_line: The line or sheet row with the headings, from 1. With 0 there are none.
        decimal: The decimal mark. The other mark then separates thousands.
        date_format: A strptime pattern, such as `"%d/%m/%Y"`. Its order of day and month serves every date column.
        types: Columns that must be `"text"`, `"number"` or `"date"`.
        columns: Keep only these columns.
        rename: New names for columns, applied to each file before they are stacked.
        on_shifted: For rows whose cells aren't under their headings: `"skip"` leaves them out with a warning, and
            `"keep"` takes them as they stand.
        query: With a database URL, the SQL to run. With files, one SELECT in DuckDB's SQL over the table `source`,
            which is what the other arguments give.
        table: With a database URL, the table to read.

    Raises:
        DataError: The file can't be read, is past a limit, or has shifted rows. `rows` then holds each `line`.
        OptionError: An argument is wrong, or doesn't apply to this source.

    Examples:
        >>> import io
        >>> file = io.BytesIO(b"Work orders\n\nEquipment;Start;Cost\n000123;31.01.2024;1.234,50\n")
        >>> lf.read(file).rows()
        [('000123', datetime.date(2024, 1, 31), 1234.5)]
    """
    given = {name: value for name, value in locals().items() if name not in ("source", "query", "table")}
    from lifeframe.reading.settings import Settings

    settings = Settings.of(**given)
    # No message here shows the source, which may hold a password.
    if isinstance(source, str) and re.match(r"\s*[A-Za-z][\w+.:-]+://", source):
        if re.match(r"(?i)\s*(?:https?|s?ftp|s3|gs|abfss?|file)://", source):
            raise OptionError("read() takes a file's path or a database URL. Download the file, and give its path.")
        from lifeframe.reading.column_types import finish_typed
        from lifeframe.reading.databases.queries import read_database

        settings.refuse("a database", "format", "sheet", "encoding", "separator", "quote", "header_line")
        return settings.renamed([finish_typed(read_database(source, query=query, table=table), settings)])[0]
    if table is not None:
        raise OptionError(
            f"{arg('table')} needs a database URL, such as 'sqlite:///plant.db' or "
            f"'postgresql://user@host/name'. For a workbook's sheet, use {arg('sheet')}."
        )
    from lifeframe.reading.files.opening import read_files

    if query is None:
        return read_files(source, settings)
    from lifeframe.reading.files.query import check_query, queried

    statement = check_query(query)
    return queried(read_files(source, settings), statement)
