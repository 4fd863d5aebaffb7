"""From a job's sources to its tables."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import PurePath
from typing import Any

import polars as pl

from lifeframe.accessor import life
from lifeframe.errors import DataError, Notice, arg, counted
from lifeframe.errors.notices import held_notices
from lifeframe.frames import as_table
from lifeframe.jobs import checks, methods
from lifeframe.jobs.job_file import Job, TableEntry
from lifeframe.jobs.messages import logger, within
from lifeframe.jobs.outputs.stored_types import storable
from lifeframe.jobs.results import Results
from lifeframe.lives.keys import Keys
from lifeframe.records import BuiltRecords, build
from lifeframe.records.checks.ages import CoarseDates
from lifeframe.selectors import Selection


def compute(job: Job, sources: dict[str, pl.DataFrame], results: Results) -> Callable[[], str] | None:
    """Fill in the results. What this returns draws the report, which only a job with [records] can have."""
    frames = dict(sources)
    results.log_rows = frames["log"].height
    checks.check_rows(job.checks, results.log_rows)
    for name, arguments in job.labels.items():
        logger.info("Labelling [labels.%s]", name)
        with within(f"[labels.{name}]"):
            frames["log"] = life(frames["log"]).label(name=name, **methods.converted(methods.LABEL, arguments))
    built = None
    if job.records is not None:
        logger.info("Making life records")
        with within("[records]"):
            built = _built(job, frames)
        checks.check_lost(job.checks, bad=built.bad, lost=built.lost, selected=built.selected)
        checks.check_age(job.checks, built.dates)
        if built.lives.is_empty():
            fates = ", ".join(f"{rows:,} {fate}" for fate, rows in built.fates.items() if rows)
            raise DataError(f"[records] gave no lives, so the results were left as they are. The log's rows: {fates}.")
        results.window, results.unit, results.counts = (built.start, built.end), built.unit, dict(built.fates)
        with within("[records]"):
            checks.check_schema(methods.RECORDS, built.lives)
        frames |= {"lives": built.lives, "audit": built.audit()}
        job = _with_resolution(job, built)
        logger.info("Made %s", counted(built.lives.height, "life", "lives"))
    starts = {}
    for name in methods.order(job):
        logger.info("Computing [tables.%s]", name)
        with within(f"[tables.{name}]"):
            starts[name] = _start(job, job.tables[name], frames)
            frames[name] = _table(job, job.tables[name], starts[name], frames)
    results.tables = {name: storable(frames[name]) for name in job.table_names[:-1]}
    results.first_table = next(iter(job.tables), None)
    if built is None:
        return None
    dates, step = built.dates, built.resolution

    def render() -> str:
        from lifeframe import report

        inputs = report.ReportInputs(
            title=PurePath(job.log.path[0]).name if len(job.log.path) == 1 else job.name,
            lives=frames["lives"],
            records=_log_arguments(job.records or {}, frames),
            tables={
                name: report.ResultTable(
                    entry.method,
                    methods.converted(methods.method_of(entry), entry.arguments),
                    frames[name],
                    entry.source,
                    methods.is_filtered(job, entry),
                    None if starts[name] is frames["lives"] else starts[name],
                )
                for name, entry in job.tables.items()
            },
            window=results.window,
            counts=results.counts or {},
            warnings=results.warnings,
            dates=dates,
            step=step,
        )
        return report.render(inputs)

    return render


def _built(job: Job, frames: dict[str, pl.DataFrame]) -> BuiltRecords:
    """The records, with no warning of coarse dates where every fit allows for them by itself."""
    fits = [entry for entry in job.tables.values() if entry.method in ("mle", "regress")]
    is_allowed_for = bool(fits) and all(map(methods.has_auto_resolution, fits))
    with held_notices() as notices:
        built = build(as_table(frames["log"]), **_log_arguments(job.records or {}, frames))
    for notice in notices:
        if not (is_allowed_for and isinstance(notice, CoarseDates)):
            notice.warn()
    return built


def _with_resolution(job: Job, built: BuiltRecords) -> Job:
    """The job, with resolution = "auto" as the step of the log's dates, or as none where they are fine enough."""
    lives, tables = as_table(built.lives), dict(job.tables)
    for name, entry in job.tables.items():
        if methods.has_auto_resolution(entry):
            with within(f"[tables.{name}]"):
                step = built.resolution_by(list(Keys.of(lives, entry.arguments.get("by")).names))
            tables[name] = entry.model_copy(update={"resolution": step})
    return job.model_copy(update={"tables": tables})


class SelectedOutcomes(Notice, code="mode_in_by"):
    """A `where` picks lives by how they ended."""

    column: str

    def message(self) -> str:
        return (
            f"{arg('where')} picks lives by {self.column!r}, which says how they ended. The time of all the others is "
            f"lost, so lives come out too short. For failure modes use {arg('modes', 'mode')}, or select the failures "
            f"with {arg('failed')}."
        )


def _log_arguments(given: dict[str, Any], frames: dict[str, pl.DataFrame]) -> dict[str, Any]:
    tables = {"assets": frames.get("assets"), "components": frames.get("parts")}
    present = {name: frame for name, frame in tables.items() if frame is not None}
    return methods.converted(methods.RECORDS, given) | present


def _start(job: Job, entry: TableEntry, frames: dict[str, pl.DataFrame]) -> pl.DataFrame:
    """The rows that a table is made from."""
    source = frames[methods.source_of(job, entry)]
    if entry.where is None:
        return source
    selection = Selection.of(as_table(source), methods.selector(entry.where), "where")
    selection.warn_if_unmatched(source, chosen := selection.mask(source))
    if methods.method_of(entry).takes == "lives" and entry.method not in ("forecast", "validate"):
        for name in [name for name in selection.columns if name.lower() in ("mode", "failed", "ended_by")][:1]:
            SelectedOutcomes(name).warn()
    return source.filter(chosen)


def _table(job: Job, entry: TableEntry, start: pl.DataFrame, frames: dict[str, pl.DataFrame]) -> pl.DataFrame:
    given, method = methods.given(job, entry), methods.method_of(entry)
    arguments = _log_arguments(given, frames) if methods.reads_log(entry) else methods.converted(method, given)
    arguments |= {key: frames[name] for key, name in methods.named_tables(entry).items()}
    result: pl.DataFrame = getattr(life(start), entry.method)(**arguments)
    checks.check_schema(method, result)
    return result
