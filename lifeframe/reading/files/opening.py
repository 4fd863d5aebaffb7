"""Opens a file and tells its format by its content, since exports are often named .xls or .txt whatever they are."""

from __future__ import annotations

import gzip
import io
import os
import re
import zipfile
import zlib
from contextlib import suppress
from pathlib import Path
from typing import IO, cast

import polars as pl

from lifeframe.errors import DataError, OptionError, nearest, phrased
from lifeframe.frames import as_table
from lifeframe.reading.column_types import TypeGuesser, finish_typed
from lifeframe.reading.files import limits
from lifeframe.reading.files.assembly import assemble
from lifeframe.reading.files.decoding import Blocks, with_text
from lifeframe.reading.files.delimited import DelimitedFile
from lifeframe.reading.files.json_lines import read_json_lines
from lifeframe.reading.files.markup import read_markup
from lifeframe.reading.files.workbooks import read_workbook
from lifeframe.reading.settings import Settings

_MARKUP = re.compile(rb"(?i)\s*<(?:!doctype|\?xml|html|head|meta|body|style|table|div|workbook|!--)")
_NOT_A_PATH = re.compile(r"(?i)://|:/.*@|\b(?:password|pwd)\s*=|^[^\\/@]{2,}[:/][^\\/@]*@|[\n\0]")
_JSON = re.compile(rb'\s*(?:\[\s*)?\{\s*["}]')


def read_files(source: object, settings: Settings) -> pl.DataFrame:
    """One file, or several stacked."""
    if not isinstance(source, list | tuple):
        return settings.renamed([_read_one(source, settings)])[0]
    if not source or not all(isinstance(path, str | os.PathLike) for path in source):
        raise OptionError("A list given to read() must hold one path or more, and nothing else.")
    frames = settings.renamed([_read_one(path, settings) for path in source])
    paths = [Path(path) for path in source]
    if len({path.resolve() for path in paths}) < len(paths):
        raise OptionError("The list of files names one of them twice, which would double its rows.")
    distinct = len({path.name for path in paths}) == len(paths)
    return _stacked(frames, [path.name if distinct else str(path) for path in paths])


def _stacked(frames: list[pl.DataFrame], names: list[str]) -> pl.DataFrame:
    columns: dict[str, list[pl.Series]] = {}
    for frame in frames:
        for column in frame:
            columns.setdefault(column.name.casefold(), []).append(column)
    label = "file"
    while label in columns:
        label += "_name"
    targets = {key: _common_type(found) for key, found in columns.items()}
    parts = [
        pl.DataFrame(
            [c.cast(targets[c.name.casefold()]).alias(columns[c.name.casefold()][0].name) for c in frame]
        ).with_columns(pl.lit(name).alias(label))
        for frame, name in zip(frames, names, strict=True)
    ]
    stacked = pl.concat(parts, how="diagonal")
    return stacked.with_columns(stacked.drop_in_place(label))


def _common_type(columns: list[pl.Series]) -> pl.DataType:
    """The type that holds a column of every file. A file in which it is empty has no say."""
    types = {column.dtype for column in columns if column.count()} or {columns[0].dtype}
    if len(types) == 1:
        return types.pop()
    if all(dtype.is_numeric() for dtype in types):
        return pl.Int64() if all(dtype.is_integer() for dtype in types) else pl.Float64()
    if pl.Boolean() in types and all(c.dtype == pl.Boolean or _is_zero_or_one(c) for c in columns if c.count()):
        return pl.Boolean()
    if types == {pl.Date(), pl.Datetime("us")}:
        return pl.Datetime("us")
    if any(dtype.is_nested() or dtype == pl.Duration for dtype in types):
        raise DataError(f"Column {columns[0].name!r} has types in these files that can't be joined. Leave it out.")
    return pl.String()


def _is_zero_or_one(column: pl.Series) -> bool:
    return column.dtype.is_numeric() and set(column.drop_nulls().unique().head(3)) <= {0, 1}


def _read_one(source: object, settings: Settings) -> pl.DataFrame:
    if hasattr(source, "read"):
        data = source.read()
        name = Path(str(getattr(source, "name", ""))).name or "The file"
        return _read_open(io.BytesIO(data.encode() if isinstance(data, str) else data), None, name, settings)
    if not isinstance(source, str | os.PathLike):
        raise OptionError(f"read() takes a path, an open file or a database URL, not {type(source).__name__}.")
    if _NOT_A_PATH.search(str(source)) and not os.path.exists(source):  # it may hold a password, so it isn't shown
        advice = phrased(
            python="A URL is text such as 'postgresql://user@host/name'",
            job='In a job file, a database is url = "postgresql://user@host/name"',
        )
        raise OptionError(f"The source is neither a file nor a database URL. {advice}.")
    path = Path(os.path.expanduser(source))
    try:
        if path.is_dir():
            stack = ", or give a list of its files to stack them"
            raise DataError(f"{path} is a folder. Name a file in it{phrased(python=stack, job=stack, command='')}.")
        with path.open("rb") as file:
            if not file.seekable():  # a pipe
                return _read_open(io.BytesIO(file.read()), None, path.name, settings)
            limits.check_size(path.name, path.stat().st_size)
            return _read_open(file, path, path.name, settings)
    except FileNotFoundError:
        neighbours = os.listdir(path.parent) if path.parent.is_dir() else []
        raise DataError(f"There is no file {path}.{nearest(path.name, neighbours)}") from None
    except OSError as error:
        hint = " If it is open in Excel, close it." if isinstance(error, PermissionError) else ""
        raise DataError(f"{path} can't be read: {error.strerror or error}.{hint}") from None


def _read_open(file: IO[bytes], path: Path | None, name: str, settings: Settings) -> pl.DataFrame:
    head = file.read(8)
    file.seek(0)
    found = settings.format
    if found is None and head.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        found = "excel"
    elif found is None and re.match(rb"PAR1[\x00-\x1f]", head):
        found = "parquet"
    try:
        if found == "parquet":
            return _read_parquet(path or file, name, settings)
        if found == "excel":
            settings.refuse("a workbook", "encoding", "separator", "quote")
            if head.startswith(b"PK") and not zipfile.is_zipfile(file):
                raise EOFError
            file.seek(0)
            return read_workbook(file.read(), name, settings)
        if head.startswith(b"%PDF"):
            raise DataError(f"{name} is a PDF. Export the table as CSV or Excel.")
        if head.startswith(b"\x1f\x8b"):
            file = cast(IO[bytes], gzip.GzipFile(fileobj=file))
        return with_text(file, name, settings.encoding, lambda blocks: _read_text(blocks, name, settings))
    except (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError):
        raise DataError(f"{name} is damaged or cut short. Export or copy it again.") from None


def _read_parquet(source: Path | IO[bytes], name: str, settings: Settings) -> pl.DataFrame:
    settings.refuse("Parquet", "sheet", "encoding", "separator", "quote", "header_line")
    try:
        scan = _scan_parquet(source)
        names = scan.collect_schema().names()
        limits.check_columns(name, len(names))
        if settings.columns:
            wanted = dict.fromkeys([*settings.kept(names), *settings.forced(names)])
            scan = scan.select(pl.nth(names.index(column)) for column in wanted)
        frame = scan.collect()
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
        cause = str(error).splitlines()[0]
        raise DataError(f"{name} can't be read as Parquet ({cause}). It may be cut short: copy it again.") from None
    return finish_typed(frame, settings, name)


def _scan_parquet(source: Path | IO[bytes]) -> pl.LazyFrame:
    import pyarrow as pa
    import pyarrow.parquet as pq

    # Polars panics at an offset such as +05:30 for a zone. What is wrong with a damaged file, it says itself.
    with suppress(pa.ArrowException, OSError):
        if any(re.search(":(?!00)", getattr(kind, "tz", None) or "") for kind in pq.read_schema(source).types):
            return as_table(pq.ParquetFile(source).read()).read().lazy()
    if not isinstance(source, Path):
        source.seek(0)
    return pl.scan_parquet(source, glob=False, hive_partitioning=False)


def _read_text(blocks: Blocks, name: str, settings: Settings) -> pl.DataFrame:
    head = next(blocks(), b"")[:4096]
    if settings.format is None and _MARKUP.match(head):
        settings.refuse("a table in HTML or XML", "separator", "quote")
        return read_markup(b"".join(blocks()).decode(), name, settings)
    if settings.format is None and head.upper().startswith(b"MIME-VERSION:"):
        raise DataError(f"{name} is a web archive (MHTML). Open it in Excel, and save it as .xlsx.")
    if settings.format == "jsonl" or (
        settings.format is None and (_JSON.match(head) or name.lower().endswith((".jsonl", ".ndjson", ".json")))
    ):
        settings.refuse("JSON", "sheet", "separator", "quote", "header_line")
        return read_json_lines(blocks, name, settings)
    settings.refuse(f"{name}, which is a text file", "sheet")
    file = DelimitedFile.of(name, blocks, settings)
    guesser = TypeGuesser(name, settings, usual_decimal="." if file.dialect.separator == "," else None)
    return assemble(file.rows, file.header, guesser)
