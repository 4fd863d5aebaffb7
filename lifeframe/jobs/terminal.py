"""What the commands print: progress on standard error, results on standard output."""

from __future__ import annotations

import datetime as dt
import logging
import shutil
import sys
import textwrap
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

import polars as pl
from rich.cells import cell_len

from lifeframe.errors import LifeframeWarning, counted
from lifeframe.jobs.checks import FailedOnWarningsError
from lifeframe.jobs.messages import caught_warnings, logger, printable
from lifeframe.jobs.results import Results

PREVIEW_ROWS = 20
# Needed to predict from a fit, but not to read one.
_WORKING_COLUMNS = ("var_location", "var_log_spread", "covariance")
_SETTINGS = ("confidence", "one_sided", "bounds", "repair", "dist", "age_unit", "age_resolution")


class _LogLines(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        moment = dt.datetime.fromtimestamp(record.created).astimezone().isoformat(timespec="seconds")
        print(moment, record.levelname, printable(record.getMessage()), file=sys.stderr, flush=True)


class _Spinner(logging.Handler):
    def __init__(self, shown: ExitStack) -> None:
        from rich.console import Console
        from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

        super().__init__()
        columns = SpinnerColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False)
        self._display = shown.enter_context(Progress(*columns, console=Console(stderr=True), transient=True))
        self._task = self._display.add_task("Starting", total=None)

    def emit(self, record: logging.LogRecord) -> None:
        message = printable(record.getMessage())
        if record.levelno >= logging.WARNING:
            self._display.console.print(f"Warning: {message}", markup=False, highlight=False)
        else:
            self._display.update(self._task, description=message, refresh=record.levelno > logging.DEBUG)


@contextmanager
def progress(*, quiet: bool) -> Iterator[Callable[[LifeframeWarning], None]]:
    """Show a run's progress. What this gives takes its warnings, which the summary shows unless the run fails."""
    warnings: list[LifeframeWarning] = []
    try:
        with ExitStack() as shown:
            on_terminal = sys.stderr.isatty() and not quiet
            handler = logging.NullHandler() if quiet else _Spinner(shown) if on_terminal else _LogLines()
            shown.callback(logger.setLevel, logger.level)
            shown.callback(logger.removeHandler, handler)
            logger.setLevel(logging.DEBUG if on_terminal else logging.INFO)
            logger.addHandler(handler)
            yield warnings.append
    except Exception as error:
        repeated = error.codes if isinstance(error, FailedOnWarningsError) else []
        _print_warnings([warning for warning in warnings if warning.code not in repeated])
        raise


@contextmanager
def printed_warnings() -> Iterator[None]:
    """Print the warnings of a piece of work as plain lines, on standard error."""
    warnings: list[LifeframeWarning] = []
    try:
        with caught_warnings(warnings):
            yield
    finally:
        _print_warnings(warnings)


def _print_warnings(warnings: list[LifeframeWarning]) -> None:
    for warning in warnings:
        print(f"Warning: {printable(str(warning))}", file=sys.stderr)


def print_summary(results: Results, *, check: bool) -> None:
    """The window, the audit's counts, the warnings, the first table, and where the results are."""
    if results.counts is not None:
        start, end = (_cell(edge) if edge else "each asset's own" for edge in results.window)
        lives = results.tables["lives"]
        print(f"Window  from {start} to {end}")
        print(
            f"Lives   {lives.height:,}, with {counted(int(lives['failed'].sum()), 'failure')}; ages in {results.unit}"
        )
    print(f"Log     {counted(results.log_rows, 'row')}")
    for fate, rows in (results.counts or {}).items():
        if rows:
            print(f"  {rows:>12,}  {fate}")
    for warning in results.warnings:
        print()
        for line in printable(f"Warning: {warning}").splitlines():
            print(textwrap.fill(line, _width(), subsequent_indent="  ", break_on_hyphens=False, break_long_words=False))
    if results.first_table is not None:
        frame = results.tables[results.first_table]
        print(f"\n{results.first_table}: {counted(frame.height, 'row')}")
        print_table(frame, PREVIEW_ROWS)
    print()
    if check:
        print("The check passed, and nothing was written.")
    elif not results.outputs:
        print('Nothing was written: the job has no [output], such as folder = "out".')
    for place in results.outputs:
        print(printable(f"{'A run would write' if check else 'Wrote'} {place}"))


def print_table(frame: pl.DataFrame, most_rows: int | None = None) -> None:
    """A table for reading. One too wide for the terminal goes on below, each block with its first columns again."""
    frame = pl.DataFrame([column for column in frame if column.name not in _WORKING_COLUMNS])
    constant = [c for c in frame if c.name in _SETTINGS and c.n_unique() == 1 and frame.width > len(_SETTINGS)]
    shown = [c.head(most_rows or len(c)) for c in frame if c.name not in [each.name for each in constant]]
    columns = [_aligned(column) for column in shown]
    # The keys come first, and end at the first number that is a result.
    keys = next((i for i, c in enumerate(shown) if c.name in ("n", "failures") or c.dtype.is_float()), 1)
    blocks: list[list[list[str]]] = [columns[:keys]]
    for index, column in enumerate(columns[keys:], start=keys):
        # An estimate and its limits stay together.
        is_limit = shown[index].name.endswith(("_lower", "_upper"))
        has_limits = f"{shown[index].name}_lower" in frame.columns
        needed = sum(
            cell_len(each[0]) + 2 for each in [*blocks[-1], *columns[index : index + (3 if has_limits else 1)]]
        )
        if not is_limit and needed - 2 > _width() and len(blocks[-1]) > keys:
            blocks.append(columns[:keys])
        blocks[-1].append(column)
    print("\n\n".join("\n".join("  ".join(cells).rstrip() for cells in zip(*block, strict=True)) for block in blocks))
    if most_rows is not None and frame.height > most_rows:
        print(f"and {counted(frame.height - most_rows, 'more row')}")
    if constant := [column for column in constant if column.count()]:
        print("In every row: " + ", ".join(f"{column.name} {_cell(column[0])}" for column in constant))


def print_csv(frame: pl.DataFrame) -> None:
    from lifeframe.jobs.outputs.spreadsheets import write_csv

    write_csv(frame, sys.stdout.buffer, mark=False)


def print_json(frame: pl.DataFrame) -> None:
    sys.stdout.buffer.write(frame.write_json().encode() + b"\n")


def _width() -> int:
    return shutil.get_terminal_size((120, 24)).columns


def _aligned(column: pl.Series) -> list[str]:
    cells = [_cell(column.name), *map(_cell, column)]
    width = max(map(cell_len, cells))
    gaps = [" " * (width - cell_len(cell)) for cell in cells]
    return [gap + cell if column.dtype.is_numeric() else cell + gap for cell, gap in zip(cells, gaps, strict=True)]


def _cell(value: object) -> str:
    if value is None:
        return "-"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:.0f}" if 1e4 <= abs(value) < 1e12 else f"{value:.5g}"
    if isinstance(value, dt.datetime):
        return value.isoformat(" ", "seconds").removesuffix(" 00:00:00")
    return printable(str(value)).replace("\n", "\\n").replace("\t", "\\t")
