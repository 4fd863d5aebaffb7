"""Reads a job's log, register and parts table."""

from __future__ import annotations

import json
import os
from contextlib import ExitStack, suppress
from functools import cache, partial
from pathlib import Path

import polars as pl

from lifeframe.errors import DataError, counted
from lifeframe.jobs.job_file import Job, Source
from lifeframe.jobs.messages import logger, within
from lifeframe.reading import read
from lifeframe.reading.column_types import finish_typed
from lifeframe.reading.databases.queries import Database, snapshot
from lifeframe.reading.databases.urls import Address
from lifeframe.reading.files.patterns import is_pattern, matching
from lifeframe.reading.settings import Settings

_ROWS_PER_LINE = 1_000_000


def located(path: str, home: Path) -> Path:
    """A path of the job file, which is relative to that file."""
    return (home / os.path.expanduser(path)).resolve()  # Path's own raises on a name such as ~$orders.xlsx


def input_files(job: Job, home: Path) -> list[Path]:
    """Every file that the job reads, databases included."""
    files = []
    for section, source in job.sources:
        with within(f"[{section}]"):
            files += [file.resolve() for file in _files(source, job, home)]
            if source.url and (file := Address.of(source.url, home).file):
                files.append(file)
    return files


def read_sources(job: Job, home: Path) -> dict[str, pl.DataFrame]:
    """The frames by section. Those in one database come from one transaction, so they agree with each other."""
    frames = {}
    with ExitStack() as opened:
        databases: dict[Address, Database] = {}
        for section, source in job.sources:
            with within(f"[{section}]"):
                address = Address.of(source.url, home) if source.url else None
                place = str(address or ", ".join(source.path))
                logger.info("Reading [%s] from %s", section, place)
                if address is None:
                    files = _files(source, job, home)
                    stacks = source.is_list or is_pattern(home / os.path.expanduser(source.path[0]))
                    frame = read(files if stacks else files[0], query=source.query, **source.options)
                else:
                    settings = Settings.of(**source.options)
                    settings.refuse("a database", "format", "sheet", "encoding", "separator", "quote", "header_line")
                    if address not in databases:
                        timeout = max(source.connect_timeout.total_seconds(), 1)  # to drivers, 0 means for ever
                        databases[address] = opened.enter_context(snapshot(address, timeout))
                    frame = databases[address].read(source.query, source.table, partial(_note_rows, section))
                    frame = settings.renamed([finish_typed(frame, settings)])[0]
                if frame.is_empty():
                    raise DataError(f"{place} gave no rows, so the results were left as they are.")
            logger.info("Read %s of [%s]", counted(frame.height, "row"), section)
            frames[section] = frame
    return frames


def _files(source: Source, job: Job, home: Path) -> list[Path]:
    """A source's files. A pattern passes over job files, and over what this job has written."""

    def is_data(file: Path) -> bool:
        return file.suffix != ".toml" and file.parent.resolve() / file.name not in written()

    written = cache(partial(_written, job, home))
    return [file for path in source.path for file in matching(home / os.path.expanduser(path), is_data)]


def _written(job: Job, home: Path) -> set[Path]:
    """The job's own files. A folder may hold the user's too, and the guard on the inputs must see those."""
    from lifeframe.jobs.outputs.folder import MANIFEST  # which imports this module

    output = job.output
    files = {located(path, home) for path in (output.duckdb, output.report) if path}
    if output.url and (database := Address.of(output.url, home).file):
        files.add(database)
    if output.folder:
        folder = located(output.folder, home)
        with suppress(OSError, ValueError, KeyError, TypeError):
            files |= {folder / name for name in json.loads((folder / MANIFEST).read_bytes())["files"]}
    return files


def _note_rows(section: str, rows: int) -> None:
    log = logger.debug if rows % _ROWS_PER_LINE else logger.info
    log("Reading [%s]: %s so far", section, counted(rows, "row"))
