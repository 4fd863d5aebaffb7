"""`lifeframe init`: looks at a log and writes a commented job file. What counts as a failure is left to the user."""

from __future__ import annotations

import datetime as dt
import os
import re
import shlex
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import polars as pl

from lifeframe.errors import DataError, Notice, OptionError, counted, listed
from lifeframe.errors.notices import held_notices
from lifeframe.errors.syntax import toml, toml_key, written_for
from lifeframe.jobs import init_columns as guess
from lifeframe.jobs.init_columns import Column
from lifeframe.jobs.variables import escaped
from lifeframe.reading import read
from lifeframe.reading.dates.parsing import read_times_of_day
from lifeframe.reading.notices import GuessedEncoding, SeveralSheets, SkippedLines, UnclearNumber
from lifeframe.records import dense_window
from lifeframe.selectors import read_flags

_CANCELLED = re.compile(r"(?i)can|cancel+ed|void(?:ed)?|storniert")
_NO_ASSET = r"(?i)^(?:\W+|0+|n/?a|none|null|nan|unknown|not assigned|tb[ad]|various|general|misc)$"
_DELETED = ("DLFL", "LÖVM")  # SAP's deletion flag, in English and German
_OTHER_COLUMNS, _OTHER_VALUES, _MOST_TABLE_ROWS = 6, 12, 50
_STACKED = 'or a list of files, stacked with their names in a column "file"'


def write_job(log: Path, assets: Path | None, output: Path) -> str:
    """Write a job file for a log, and return what to tell the user.

    Raises:
        OptionError: `output` exists already, or can't be written.
        DataError: A file can't be read, or the log has no rows or no dates.
    """
    exists = OptionError(f"{output} exists already, and init never overwrites. Remove it, or name another with -o.")
    if os.path.lexists(output):
        raise exists
    draft = _Draft(output.parent)
    draft.comment(f"A lifeframe job for {_written(log.name)}. Paths are relative to this file.")
    draft.comment("The columns below are guesses: check them. To use a setting, take away its #.")
    columns = draft.source("log", log)
    register = draft.source("assets", assets) if assets else None
    with written_for("job"):
        draft.tables(*draft.records(columns, register, log))
    try:
        output.parent.mkdir(parents=True, exist_ok=True)
        with output.open("x", encoding="utf-8", errors="replace") as file:
            file.write("\n".join(draft.lines) + "\n")
    except OSError as error:
        raise exists if output.exists() else OptionError(f"{output} can't be written: {error.strerror}.") from None
    steps = [f"  {number}. {step}" for number, step in enumerate(draft.left, 1)]
    run = f"Then run: lifeframe run {shlex.quote(output.as_posix())}"
    return "\n".join([f"Wrote {output}.", *draft.found, "Left for you, in that file:", *steps, run])


@dataclass
class _Draft:
    """The job file's `lines`, with what was `found` and what is `left` for the user."""

    home: Path
    lines: list[str] = field(default_factory=list)
    found: list[str] = field(default_factory=list)
    left: list[str] = field(default_factory=list)

    def comment(self, text: str) -> None:
        self.lines += [f"# {line}".rstrip() for line in re.sub(r"[\x00-\x09\x0b-\x1f\x7f]", " ", text).split("\n")]

    def setting(self, key: str, value: object, note: str = "", *, on: bool = True) -> None:
        line = f"{'' if on else '# '}{key} = {_written(value)}"
        self.lines.append(f"{line:<43} # {note}" if note else line)

    def report(self, label: str, text: str) -> None:
        self.found.append(f"  {label:<10} {text}")

    def source(self, section: str, path: Path) -> list[Column]:
        self.lines += ["", f"[{section}]"]
        whole, home = path.parent.resolve() / path.name, self.home.resolve()
        # Files that share no folder aren't going to be moved together.
        relative = Path(os.path.relpath(whole, home)) if whole.parts[:2] == home.parts[:2] else whole
        self.setting("path", relative.as_posix(), _STACKED if section == "log" else "")
        with held_notices() as notices:
            frame = read(path, on_shifted="skip")
        for notice in notices:
            self._settle(notice, path.name)
        if frame.is_empty():
            raise DataError(f"{path.name} has headings but no rows. Export it again.")
        self.report(section, f"{path.name}: {counted(frame.height, 'row')}")
        return guess.columns_of(frame)

    def _settle(self, notice: Notice, file: str) -> None:
        """Give a warning of reading. There are no flags for what would settle it, so that goes in the job file."""
        with written_for("job"):
            match notice:
                case SkippedLines(shifted=shifted) if shifted.height:
                    self.comment(str(notice.error()))
                    self.setting("on_shifted", "skip", on=False)
                    lines = listed(shifted["line"], 10)
                    self.left.append(f"{file} has shifted cells on line {lines}: correct it, or use on_shifted.")
                    return
                case SeveralSheets(read=sheet, others=others):
                    self.setting("sheet", sheet, _alternatives(others), on=False)
                    self.left.append(
                        f"Set sheet for {file}. The guesses are for {_written(sheet)}: to have them for another sheet, "
                        "save it as a file of its own, and run init on that."
                    )
                case GuessedEncoding(encoding=encoding, example=example):
                    self.setting("encoding", encoding, f"if {_written(example)} reads right", on=False)
                    self.left.append(f"Check the encoding of {file}, and set encoding.")
                case UnclearNumber(example=example):
                    self.setting("decimal", ".", f'or ","; {_written(example)} can be read both ways', on=False)
                    self.left.append(f"Set decimal for {file}, if the job uses its numbers.")
        notice.warn()

    def records(self, columns: list[Column], register: list[Column] | None, log: Path) -> tuple[list[str], list[str]]:
        """Write [records], and return the columns to group by, and others that would do."""
        dates, assets = guess.dates_of(columns), guess.assets_of(columns)
        if not dates:
            raise DataError(
                f"{log.name} has no column of dates, so it isn't a maintenance log. Its columns are "
                f"{listed(column.name for column in columns)}. If it holds lives already, a row for each with its "
                f"age at failure, use: lifeframe fit {shlex.quote(log.as_posix())}"
            )
        self.lines += ["", "[records]"]
        date = dates[0]
        asset = self._asset(assets, columns, register, date)
        identity = guess.joined(asset) if asset else None
        others = [_with_time(other, columns, "time") for other in dates[1:4] if other.rank("installed") is None]
        self.setting("date", _with_time(date, columns, "time"), _alternatives(others))
        self.report("date", _written(_with_time(date, columns, "time")))
        rest = [column for column in columns if column is not date and column not in asset]
        constant = [c for c in rest if identity and c.is_code and c.distinct > 1 and guess.describes(identity, c)]
        constant = [
            column for column in constant if column.rank("work_type") not in (0, 1, 2) or column.plain_name == "type"
        ]
        kind = self._work_types([column for column in rest if column not in constant])
        cancelled = self._ignore(rest, len(date.values))
        if identity and (blank := int((identity.values.is_null() & ~cancelled).sum())):
            self.setting("on_bad", "skip", f"if failures are among the {counted(blank, 'row')} with no asset", on=False)
        if asset and register is None:  # with a register, these are unknown assets, and run says so
            self._stand_ins(asset[-1])
        self._window(date, guess.time_of(date, columns, "time"), cancelled)
        installed = self._ages(rest if register is None else register, register is not None)
        self._unread_dates([date, *installed])
        self._extras(rest, columns, kind)
        groups = guess.groups_of(constant if register is None else register)
        groups = [group for group in groups if group.rank("asset") not in (0, 1)]
        if identity and register is None:  # a second name for the asset is no grouping
            groups = [group for group in groups if group.distinct < identity.distinct]
        if groups and register is None:
            self.setting("keep", [group.name for group in groups[:5]], "columns that describe the asset")
        if groups:
            return [groups[0].name], [group.name for group in groups[1:5]]
        return [part.name for part in asset] if identity and identity.distinct <= _MOST_TABLE_ROWS else [], []

    def _asset(
        self, assets: list[Column], columns: list[Column], register: list[Column] | None, date: Column
    ) -> list[Column]:
        if not assets:
            self.setting("asset", "…", f"one of {', '.join(_written(c.name) for c in columns[:30])}", on=False)
            self.left.append("Name the column that identifies the asset, as asset.")
            return []
        asset, key, share = assets[0], None, 0.0
        if register is not None:
            matches = ((candidate, *guess.register_key(candidate, register)) for candidate in assets[:5])
            first = next(matches)
            asset, key, share = first if first[2] > 0.3 else max([first, *matches], key=lambda match: match[2])
        parts, keys = [asset], [key] if key else []
        # Maximo numbers its assets within each site.
        for site in [site for site in guess.by_name(columns, "site") if site is not asset][:1]:
            sites = guess.by_name(register, "site")[:1] if register is not None else []
            several, to_and_fro = guess.at_several_sites(asset, site, date)
            maximo = site.plain_name == "siteid" and site.distinct > 1
            shared = to_and_fro or (key.distinct < key.values.count() if key else maximo)
            if shared and (sites or register is None):
                parts, keys = [site, asset], sites + keys
                share = guess.share_listed(parts, keys) if key else share
            if several and not (len(parts) > 1 and (key or maximo)):
                self.left.append(
                    f"Check asset: {counted(several, 'value')} of {asset.name} came up at more than one site. Write "
                    f"{_written(_one_or_list([site, asset]))} if each site numbers its own, "
                    f"or {_written(asset.name)} if assets move."
                )
        others = [_written(other.name) for other in assets if other is not asset and other.rank("asset") is not None]
        count = f"{guess.joined(parts).distinct:,} in the log"
        self.setting("asset", _one_or_list(parts), count + (f"; or {', '.join(others[:3])}" if others else ""))
        self.report("asset", f"{_written(_one_or_list(parts))}: {count}")
        if register is not None and key is None:
            self.setting(
                "assets_key", "…", "the register's column for it; none has the log's keys, case included", on=False
            )
            self.left.append("Name the register's asset column, as assets_key.")
        elif key is not None:
            if [part.name for part in parts] != [column.name for column in keys]:
                self.setting("assets_key", _one_or_list(keys), "the register's name for it")
            self.report("register", f"{_written(_one_or_list(keys))} holds {share:.0%} of them")
        return parts

    def _work_types(self, columns: list[Column]) -> str:
        """List the codes to choose from, and return the name of the likeliest column of them."""
        types = guess.work_types_of([column for column in columns if column.rank("task") is None])
        self.lines.append("")
        self.comment("TO FILL IN: which rows are failures, and which are planned replacements or overhauls.")
        self.comment("Codes differ by site, so ask someone who knows. A service or an inspection renews nothing.")
        self.left.insert(0, "Set failure, and renewal if the log has planned replacements or overhauls.")
        if not types:
            self.setting("failure", True, "if every row is a failure; no column of codes was found", on=False)
            return "…"
        main, counts = types[0], types[0].counts()
        rows = [f"{count:>10,}  {_code(value)}" for value, count in counts[: guess.MOST_CODES]]
        if len(counts) > len(rows):
            rows.append(f"{'':>10}  and {len(counts) - len(rows):,} more")
        self.comment("\n".join([f"Rows by {toml_key(main.name)}:", *rows]))
        self.report("work type", "\n".join([_written(main.name), *(f"{'':<9}{row}" for row in rows)]))
        for key in ("failure", "renewal"):
            self.setting(key, {main.name: ["…"]}, on=False)
        self.comment('Or failure = true takes every row, and { regex = "…" } in place of a list searches the text.')
        if types[1:]:
            self.comment("Other columns to select by:")
        for column in types[1 : 1 + _OTHER_COLUMNS]:
            counts = column.counts()
            values = [f"{_code(value)} {count:,}" for value, count in counts[:_OTHER_VALUES]]
            more = [f"and {len(counts) - len(values)} more"] if len(counts) > len(values) else []
            self.comment(_wrapped(f"  {toml_key(column.name)}: ", values + more))
        return main.name

    def _ignore(self, columns: list[Column], height: int) -> pl.Series:
        """Leave out cancelled orders and the tasks of an order, and return which rows they are."""
        found = _cancelled(columns)
        # A task is a row of its own, with its order's asset and work type, so it would count as another failure.
        for task in guess.by_name(columns, "task")[:1]:
            if (rows := read_flags(task.values).fill_null(False)).any():
                found.append(({task.name: True}, "tasks of another order", rows))
        if not found:
            return pl.repeat(False, height, eager=True)
        selectors, reasons, masks = zip(*found, strict=True)
        selector = selectors[0] if len(found) == 1 else selectors
        rows = pl.select(pl.any_horizontal(masks)).to_series()
        note = f"{counted(int(rows.sum()), 'row')}, {' or '.join(reasons)}"
        self.setting("ignore", selector, note)
        self.report("ignore", f"{_written(selector)}: {note}")
        return rows

    def _stand_ins(self, asset: Column) -> None:
        if asset.values.dtype == pl.String and len(found := asset.values.filter(asset.values.str.contains(_NO_ASSET))):
            self.left.append(
                f"Check {counted(len(found), 'row')} whose asset looks like a stand-in, but would count as a real one. "
                f"To leave such rows out, add to ignore: {_written({asset.name: sorted(set(found))[:10]})}."
            )

    def _window(self, date: Column, time: Column | None, cancelled: pl.Series) -> None:
        self.lines.append("")
        if not isinstance(date.dates, pl.Series):
            return
        dates = date.dates + read_times_of_day(time.values).fill_null(dt.timedelta()) if time else date.dates
        dates = dates.filter(~cancelled).drop_nulls()
        if (window := dense_window(dates)) is None:
            return
        self.comment("The window: the log must hold every failure between these dates.")
        outside = {"start": int((dates < window[0]).sum()), "end": int((dates > window[1]).sum())}
        edges = {"start": ("before", "first", dates.min()), "end": ("after", "last", dates.max())}
        for (key, (side, which, edge)), moment in zip(edges.items(), window, strict=True):
            note = f"the default: the log's {which} date"
            if outside[key]:
                note = f"the log is sparse {side} it: {counted(outside[key], 'row')}, as far as {str(edge)[:10]}"
            self.setting(key, _moment(moment), note, on=bool(outside[key]))
        self.comment('Or end = "last_seen" closes each asset at its own last row.')
        left_out = f", which leaves out {counted(sum(outside.values()), 'row')}" if any(outside.values()) else ""
        self.report("window", f"{window[0]:%Y-%m-%d} to {window[1]:%Y-%m-%d}{left_out}")

    def _ages(self, columns: list[Column], from_register: bool) -> list[Column]:
        used = []
        for role in ("installed", "retired"):
            for column in [column for column in guess.by_name(columns, role) if column.is_date][:1]:
                self.setting(role, column.name, "in the register" if from_register else "in the log")
                self.report(role, _written(column.name))
                used.append(column)
        self.setting("original", True, "if the log holds every renewal since installation", on=False)
        self.setting("repair", "minimal", "if a repair leaves the asset as old as it was", on=False)
        return used

    def _unread_dates(self, columns: list[Column]) -> None:
        for column in columns:
            if isinstance(column.dates, DataError):
                self.comment(str(column.dates))
                self.left.append(
                    f"Say how {column.name!r} writes its dates."
                    if column.needs_format
                    else f"The dates of {column.name!r} can't be read: see the comment on them."
                )
        if any(column.needs_format for column in columns):
            self.setting("date_format", "%d/%m/%Y", 'day first; or "%m/%d/%Y"', on=False)

    def _extras(self, rest: list[Column], columns: list[Column], kind: str) -> None:
        for column in [column for column in guess.by_name(rest, "restored") if column.is_date][:1]:
            self.setting("restored", _with_time(column, columns, "restored_time"), "back in service", on=False)
        for column in guess.by_name(rest, "mode")[:1]:
            self.setting("mode", column.name, "the failure mode", on=False)
        part = next((column.name for column in guess.by_name(rest, "component")), "…")
        self.setting("component", part, "the column of parts, to follow each by itself", on=False)
        self.setting("components", "all", "with component: every asset has every part", on=False)
        for column in guess.by_name(rest, "meter")[:1]:
            self.setting("meter", column.name, "for ages in its unit", on=False)
            self.setting("installation", {kind: ["…"]}, "the rows on which an asset enters service", on=False)
        self.setting("merge_within", "3d", "count orders this close together as one event", on=False)
        self.setting("unit", "days", "or hours, weeks, months, years", on=False)

    def tables(self, by: list[str], groups: list[str]) -> None:
        methods = {"weibull": "mle", "mttf": "ttt_bounds", "survival": "kaplan_meier"}
        for table, method in methods.items():
            self.lines += ["", f"[tables.{table}]"]
            self.setting("method", method)
            self.setting("by", by or ["…"], _alternatives(groups if method == "mle" else []), on=bool(by))
            if method == "mle":
                self.setting("resolution", 1, "if run warns of coarse_dates, with the number that it gives", on=False)
        self.lines += ["", "[output]"]
        self.setting("folder", "out")
        self.setting("format", "xlsx", 'or "csv"; the default is "parquet"', on=False)
        self.setting("report", "out/report.html")
        self.setting("duckdb", "out/life.duckdb", "for BI tools", on=False)


def _cancelled(columns: list[Column]) -> list[tuple[dict[str, object], str, pl.Series]]:
    """The selector, reason and rows for the first status that shows cancelled orders, if any does."""
    for status in guess.by_name([column for column in columns if column.values.dtype == pl.String], "status"):
        words = status.values.unique().drop_nulls().sort()
        if void := [word for word in words if _CANCELLED.fullmatch(word)]:
            return [({status.name: void}, "cancelled", status.values.is_in(pl.Series(void).implode()).fill_null(False))]
        if flags := "|".join(flag for flag in _DELETED if words.str.contains(rf"\b{flag}\b").any()):
            return [({status.name: {"regex": flags}}, "cancelled", status.values.str.contains(flags).fill_null(False))]
    return []


def _written(value: object) -> str:
    """A value as TOML that a job reads back as it is, also where its text looks like a variable."""
    return toml(escaped(value))


def _alternatives(values: Sequence[object]) -> str:
    return f"or {', '.join(map(_written, values))}" if values else ""


def _code(value: object) -> str:
    return _written(value if isinstance(value, bool | int | float) else str(value or "")[:80])


def _one_or_list(columns: list[Column]) -> str | list[str]:
    return columns[0].name if len(columns) == 1 else [column.name for column in columns]


def _with_time(date: Column, columns: list[Column], role: str) -> str | list[str]:
    time = guess.time_of(date, columns, role)
    return _one_or_list([date, time] if time else [date])


def _moment(moment: dt.datetime) -> str:
    return moment.replace(tzinfo=None).isoformat(" ").removesuffix(" 00:00:00")


def _wrapped(start: str, items: list[str]) -> str:
    lines = [start + items[0]]
    for item in items[1:]:
        lines[-1:] = [f"{lines[-1]}, {item}"] if len(lines[-1] + item) < 110 else [f"{lines[-1]},", f"      {item}"]
    return "\n".join(lines)
