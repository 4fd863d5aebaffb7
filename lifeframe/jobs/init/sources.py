"""[log] and [assets]: the files, and what must be said for them to be read."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import polars as pl

from lifeframe.errors import DataError, Notice, counted, listed
from lifeframe.errors.notices import held_notices
from lifeframe.errors.syntax import written_for
from lifeframe.jobs.init.columns import Column, columns_of
from lifeframe.jobs.init.draft import Draft, alternatives, written
from lifeframe.reading import read
from lifeframe.reading.notices import GuessedEncoding, SeveralSheets, SkippedLines, UnclearNumber
from lifeframe.records.asset_keys import loose

_STACKED = 'or a list, or a pattern such as "orders-*.xlsx"'


def write_source(draft: Draft, section: str, paths: Sequence[Path], sheets: Sequence[str], home: Path) -> list[Column]:
    draft.section(section)
    places = [_relative(path, home) for path in paths]
    draft.setting("path", places if places[1:] else places[0], _STACKED if section == "log" and not places[1:] else "")
    options: dict[str, Any] = {"sheet": list(sheets) if sheets[1:] else sheets[0]} if sheets else {}
    if sheets:
        draft.setting("sheet", options["sheet"])
    with held_notices() as notices:
        frame = read(paths if paths[1:] else paths[0], on_shifted="skip", **options)
    name = ", ".join(path.name for path in paths)
    for notice in notices:
        _settle(draft, notice, getattr(notice, "file", name))
    if frame.is_empty():
        raise DataError(f"{name} has headings but no rows. Export it again.")
    draft.report(section, f"{name}: {counted(frame.height, 'row')}")
    draft.offer("query", "select * from source", "SQL, to leave rows out or to derive a column such as a class")
    columns = columns_of(frame)
    if rename := _other_headings(columns):
        draft.setting("rename", rename, doubt="the files seem to hold the same thing under different headings")
        with held_notices():
            return columns_of(read(paths if paths[1:] else paths[0], on_shifted="skip", rename=rename, **options))
    return columns


def _relative(path: Path, home: Path) -> str:
    whole, home = path.parent.resolve() / path.name, home.resolve()
    # Files that share no folder aren't going to be moved together.
    return (Path(os.path.relpath(whole, home)) if whole.parts[:2] == home.parts[:2] else whole).as_posix()


def _settle(draft: Draft, notice: Notice, file: str) -> None:
    """Give a warning of reading. There are no flags for what would settle it, so that goes in the job file."""

    def offer(key: str, value: object, note: str = "") -> None:
        if not any(line.startswith(f"# {key} = ") for line in draft.lines[_section_start(draft) :]):
            draft.offer(key, value, note)

    with written_for("job"):
        match notice:
            case SkippedLines(shifted=shifted) if shifted.height:
                draft.comment(str(notice.error()))
                offer("on_shifted", "skip")
                lines = listed(shifted["line"], 10)
                draft.left.append(f"{file} has shifted cells on line {lines}: correct it, or use on_shifted.")
                return
            case SeveralSheets(read=sheet, others=others):
                offer("sheet", sheet, alternatives([*others, "*"]))
                draft.left.append(
                    f"Set sheet for {file}. The guesses are for {written(sheet)}: for another, run init again with "
                    "--sheet or --assets-sheet."
                )
            case GuessedEncoding(encoding=encoding, example=example):
                offer("encoding", encoding, "if its text reads right")
                draft.left.append(f"Check the encoding of {file}, and set encoding: {written(example)} was read.")
            case UnclearNumber(example=example):
                offer("decimal", ".", f'or ","; {written(example)} can be read both ways')
                draft.left.append(f"Set decimal for {file}, if the job uses its numbers.")
    notice.warn()


def _section_start(draft: Draft) -> int:
    return max(at for at, line in enumerate(draft.lines) if line.startswith("["))


def _other_headings(columns: list[Column]) -> dict[str, str]:
    """The new name of each column that only some of the files have, and that the others have under another."""
    origin = next((column for column in columns[::-1] if column.name in ("file", "sheet")), None)
    if origin is None:
        return {}
    files = {column: set(origin.values.filter(column.values.is_not_null())) for column in columns}
    partial = [column for column in columns if 0 < len(files[column]) < origin.distinct]
    partial.sort(key=lambda column: (not column.is_named("asset", "date", "work_type", "component"), -column.filled))
    rename: dict[str, str] = {}
    for at, kept in enumerate(partial):
        for other in partial[at + 1 :]:
            is_free = not {kept.name, other.name} & rename.keys() and not files[kept] & files[other]
            if is_free and _are_alike(kept, other):
                rename[other.name] = kept.name
                files[kept] |= files[other]
    return rename


def _are_alike(one: Column, other: Column) -> bool:
    if one.plain_name == other.plain_name:
        return True
    if one.is_date and other.is_date:
        return one.is_named("date") and other.is_named("date")
    if not (one.is_label and other.is_label):
        return False
    ours, theirs = (set(loose(column.values.drop_nulls().unique())) for column in (one, other))
    named = any(one.is_named(role) and other.is_named(role) for role in ("asset", "work_type"))
    # Small whole numbers, and yes and no, are in many a column.
    telling = named or (one.values.dtype == other.values.dtype == pl.String and min(len(ours), len(theirs)) > 2)
    return telling and len(ours & theirs) > min(len(ours), len(theirs)) / 2
