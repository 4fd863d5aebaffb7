"""`lifeframe init`: looks at a log and writes a commented job file. What counts as a failure is left to the user.

A column is judged by its heading and by its values. A choice that rests on little is marked, and one that rests on
nothing is left blank.
"""

from __future__ import annotations

import os
import shlex
from collections.abc import Sequence
from pathlib import Path

import polars as pl

from lifeframe.errors import DataError, OptionError, counted, listed
from lifeframe.errors.syntax import written_for
from lifeframe.jobs.init import assets as asset_columns
from lifeframe.jobs.init import dates, extras, work
from lifeframe.jobs.init.columns import Column, joined
from lifeframe.jobs.init.draft import BLANK, Draft, alternatives, written
from lifeframe.jobs.init.periods import write_periods
from lifeframe.jobs.init.sources import write_source

_MOST_TABLE_ROWS = 50


def write_job(
    log: Path | Sequence[Path],
    assets: Path | None,
    output: Path,
    *,
    sheets: Sequence[str] = (),
    assets_sheet: str | None = None,
    asks: bool = False,
) -> str:
    """Write a job file for a log, and return what to tell the user.

    Raises:
        OptionError: `output` exists already, or can't be written.
        DataError: A file can't be read, or the log has no rows or no dates.
    """
    exists = OptionError(f"{output} exists already, and init never overwrites. Remove it, or name another with -o.")
    if os.path.lexists(output):
        raise exists
    logs = [log] if isinstance(log, Path) else log
    assets = assets or (logs[0] if assets_sheet else None)
    draft = Draft(asks)
    draft.comment(f"A lifeframe job for {', '.join(written(path.name) for path in logs)}.")
    draft.comment("Paths are relative to this file. To use a setting, take away its #.")
    columns = write_source(draft, "log", logs, sheets, output.parent)
    register = None
    if assets:
        register = write_source(draft, "assets", [assets], [assets_sheet] if assets_sheet else [], output.parent)
    with written_for("job"):
        _write_tables(draft, *_write_records(draft, columns, register, logs[0]))
        write_periods(draft, columns, register)
        _write_output(draft)
    try:
        output.parent.mkdir(parents=True, exist_ok=True)
        with output.open("x", encoding="utf-8", errors="replace") as file:
            file.write("\n".join(draft.lines) + "\n")
    except OSError as error:
        raise exists if output.exists() else OptionError(f"{output} can't be written: {error.strerror}.") from None
    steps = [f"  {number}. {step}" for number, step in enumerate(draft.left, 1)]
    left = ["Left for you, in that file:", *steps] if steps else []
    run = f"Then run: lifeframe run {shlex.quote(output.as_posix())}"
    return "\n".join([*([""] if asks else []), f"Wrote {output}.", *draft.found, *left, run])


def _write_records(
    draft: Draft, columns: list[Column], register: list[Column] | None, log: Path
) -> tuple[list[str], list[str]]:
    """Write [records], and return the columns to group by, and others that would do."""
    if not (dated := dates.dates_of(columns)):
        raise DataError(
            f"{log.name} has no column of dates, so it isn't a maintenance log. Its columns are "
            f"{listed(column.name for column in columns)}. If it holds lives already, a row for each with its "
            f"age at failure, use: lifeframe fit {shlex.quote(log.as_posix())}"
        )
    draft.section("records")
    date = dated[0]
    asset = asset_columns.write_asset(draft, columns, register, date)
    identity = joined(asset) if asset else None
    dates.write_date(draft, dated, columns)
    if register is None:
        draft.setting("presence", "inferred", "with no register, the rows show who arrived late or left early")
    rest = [column for column in columns if column is not date and column not in asset]
    constant = [
        column
        for column in rest
        if identity and column.is_code and column.distinct > 1 and asset_columns.describes(identity, column)
        if column.rank("work_type") not in (0, 1, 2) or (column.rank("group") == 1 and not column.is_work)
    ]
    varying = [column for column in rest if column not in constant]
    text = extras.text_of(varying)
    kind = work.write_work(draft, varying, text)
    # With a register these are unknown assets, and run says so.
    stand_ins = _stand_ins(draft, asset[-1]) if asset and register is None else []
    void = work.write_ignore(draft, rest, stand_ins, len(date.values))
    if identity and (blank := int((identity.values.is_null() & ~void).sum())):
        draft.offer("on_bad", "skip", f"if failures are among the {counted(blank, 'row')} with no asset")
    draft.lines.append("")
    installed = extras.write_ages(draft, rest if register is None else register, register is not None)
    dates.write_format(draft, [date, *installed])
    dates.write_window(draft, date, columns, void)
    draft.lines.append("")
    extras.offer_amounts(draft, date, rest, columns)
    parts = extras.write_parts(draft, varying, identity, text)
    extras.offer_others(draft, rest, kind)
    groups = asset_columns.groups_of(constant if register is None else register)
    if identity and register is None:  # a second name for the asset is no grouping
        groups = [group for group in groups if group.distinct < identity.distinct]
    if groups and register is None:
        draft.setting("keep", [group.name for group in groups[:5]], "columns that describe the asset")
    if text and not parts:
        extras.offer_labels(draft, text, columns)
    names = [group.name for group in groups[:5]]
    if groups and groups[0].is_named("group"):
        return [names[0], *parts], names[1:]
    is_few = identity is not None and identity.distinct <= _MOST_TABLE_ROWS
    return parts or [column.name for column in asset if is_few], names


def _stand_ins(draft: Draft, asset: Column) -> list[work.Void]:
    if not (values := asset_columns.stand_ins(draft, asset)):
        return []
    rows = asset.values.is_in(pl.Series(values, dtype=asset.values.dtype).implode()).fill_null(False)
    whole = [int(value) if isinstance(value, float) else value for value in values]
    return [({asset.name: whole}, "with a stand-in for their asset", rows)]


def _write_tables(draft: Draft, by: list[str], groups: list[str]) -> None:
    if not by:
        draft.left.append("All assets are taken as one kind. If they differ, set by in each table.")
    tables = {"weibull": "mle", "mttf": "ttt_bounds", "survival": "kaplan_meier"}
    asset = draft.values.get("asset")
    named = bool(asset) and BLANK not in (asset if isinstance(asset, list) else [asset])
    if named:
        tables["diagnosis"] = "diagnose"
    for table, method in tables.items():
        draft.section(f"tables.{table}")
        draft.setting("method", method)
        draft.setting("by", by or [BLANK], alternatives(groups if method == "mle" else []), on=bool(by))
        if method == "mle":
            draft.setting("resolution", "auto", "allows for dates so coarse that they would look like wear-out")
        if method == "ttt_bounds":
            draft.setting("asset", asset if named else BLANK, "widens the limits where assets are unlike", on=named)


def _write_output(draft: Draft) -> None:
    draft.section("output")
    draft.setting("folder", "out")
    draft.offer("format", "xlsx", 'or "csv"; the default is "parquet"')
    draft.setting("report", "out/report.html")
    draft.offer("duckdb", "out/life.duckdb", "for BI tools")
