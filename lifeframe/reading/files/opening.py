"""Opens a file and tells its format by its content, since exports are often named .xls or .txt whatever they are."""

from __future__ import annotations

import gzip
import io
import os
import re
import zipfile
import zlib
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import IO, cast

import polars as pl

from lifeframe.errors import DataError, OptionError, nearest, phrased
from lifeframe.errors.notices import held_notices
from lifeframe.reading.column_types import TypeGuesser
from lifeframe.reading.files import limits
from lifeframe.reading.files.assembly import assemble
from lifeframe.reading.files.decoding import Blocks, with_text
from lifeframe.reading.files.delimited import DelimitedFile
from lifeframe.reading.files.json_lines import read_json_lines
from lifeframe.reading.files.markup import read_markup
from lifeframe.reading.files.parquet import read_parquet
from lifeframe.reading.files.patterns import is_pattern, matching
from lifeframe.reading.files.sheets import SparseTables, Tables
from lifeframe.reading.files.stacking import Part, stacked
from lifeframe.reading.files.workbooks import read_workbook
from lifeframe.reading.settings import Settings

_MARKUP = re.compile(rb"(?i)\s*<(?:!doctype|\?xml|html|head|meta|body|style|table|div|workbook|!--)")
_NOT_A_PATH = re.compile(r"(?i)://|:/.*@|\b(?:password|pwd)\s*=|^[^\\/@]{2,}[:/][^\\/@]*@|[\n\0]")
_DATABASE = re.compile(rb"(?s)(?P<sqlite>SQLite format 3\0)|(?P<duckdb>.{8}DUCK.\0)")
_JSON = re.compile(rb'\s*(?:\[\s*)?\{\s*["}]')


def read_files(source: object, settings: Settings) -> pl.DataFrame:
    """One table, or those of several files or sheets stacked."""
    if hasattr(source, "read"):
        data = source.read()
        data = data.encode() if isinstance(data, str) else data
        name = Path(str(getattr(source, "name", ""))).name or "The file"
        parts = _parts(lambda given: _read_open(io.BytesIO(data), None, name, given), settings, {})
    elif isinstance(source, list | tuple) or is_pattern(_as_path(source)):
        parts = [
            part
            for label, path in _labelled(source if isinstance(source, list | tuple) else [source]).items()
            for part in _parts(partial(_read_path, path), settings, {"file": label})
        ]
    else:
        parts = _parts(partial(_read_path, _as_path(source)), settings, {})
    frames = settings.renamed([part.frame for part in parts])
    return stacked([replace(part, frame=frame) for part, frame in zip(parts, frames, strict=True)])


def _labelled(sources: Sequence[object]) -> dict[str, Path]:
    """The files of a list of paths and patterns, by what the column `file` says of each."""
    if not sources or not all(isinstance(path, str | os.PathLike) for path in sources):
        raise OptionError("A list given to read() must hold one path or more, and nothing else.")
    paths = [file for source in sources for file in matching(_as_path(source))]
    path, count = Counter(path.resolve() for path in paths).most_common(1)[0]
    if count > 1:
        raise OptionError(f"The list of files names {path.name} twice, which would double its rows.")
    distinct = len({path.name for path in paths}) == len(paths)
    return {path.name if distinct else str(path): path for path in paths}


def _parts(read: Callable[[Settings], Tables], settings: Settings, labels: dict[str, str]) -> list[Part]:
    def as_written(sheet: str, names: list[str], positions: list[int]) -> pl.DataFrame:
        types = {**settings.types, **{names[at]: "text" for at in positions}}
        with held_notices():  # they have been given once
            return read(replace(settings, sheet=sheet or None, types=types))[sheet]

    tables = read(settings)
    return [
        Part(
            frame,
            ({"sheet": sheet} if settings.stacks_sheets else {}) | labels,
            partial(as_written, sheet, frame.columns),
            frozenset(name.casefold() for name in frame.columns),
            isinstance(tables, SparseTables),
        )
        for sheet, frame in tables.items()
    ]


def _as_path(source: object) -> Path:
    if not isinstance(source, str | os.PathLike):
        raise OptionError(f"read() takes a path, an open file or a database URL, not {type(source).__name__}.")
    if _NOT_A_PATH.search(str(source)) and not os.path.exists(source):  # it may hold a password, so it isn't shown
        advice = phrased(
            python="A URL is text such as 'postgresql://user@host/name'",
            job='In a job file, a database is url = "postgresql://user@host/name"',
        )
        raise OptionError(f"The source is neither a file nor a database URL. {advice}.")
    return Path(os.path.expanduser(source))


def _read_path(path: Path, settings: Settings) -> Tables:
    try:
        if path.is_dir():
            stack = f", or stack its files with a pattern such as {path / '*.csv'}"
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


def _read_open(file: IO[bytes], path: Path | None, name: str, settings: Settings) -> Tables:
    head = file.read(16)
    file.seek(0)
    found = settings.format
    if found is None and head.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        found = "excel"
    elif found is None and re.match(rb"PAR1[\x00-\x1f]", head):
        found = "parquet"
    try:
        if found == "parquet":
            return {"": read_parquet(path or file, name, settings)}
        if found == "excel":
            settings.refuse("a workbook", "encoding", "separator", "quote")
            if head.startswith(b"PK") and not zipfile.is_zipfile(file):
                raise EOFError
            file.seek(0)
            return read_workbook(file.read(), name, settings)
        if database := _DATABASE.match(head):
            kind = database.lastgroup
            raise DataError(f"{name} is a database. Give it as a URL, such as {kind}:///{name}.")
        if head.startswith(b"%PDF"):
            raise DataError(f"{name} is a PDF. Export the table as CSV or Excel.")
        if head.startswith(b"\x1f\x8b"):
            file = cast(IO[bytes], gzip.GzipFile(fileobj=file))
        return with_text(file, name, settings.encoding, lambda blocks: _read_text(blocks, name, settings))
    except (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError):
        raise DataError(f"{name} is damaged or cut short. Export or copy it again.") from None


def _read_text(blocks: Blocks, name: str, settings: Settings) -> Tables:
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
        return SparseTables({"": read_json_lines(blocks, name, settings)})
    settings.refuse(f"{name}, which is a text file", "sheet")
    file = DelimitedFile.of(name, blocks, settings)
    guesser = TypeGuesser(name, settings, usual_decimal="." if file.dialect.separator == "," else None)
    return {"": assemble(file.rows, file.header, guesser)}
