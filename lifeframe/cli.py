"""The command line. Each command imports what it needs as it runs, so that `--help` answers at once."""

import enum
import io
import json
import os
import re
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

from lifeframe._version import __version__
from lifeframe.errors import DataError, LifeframeError
from lifeframe.errors.syntax import written_for
from lifeframe.jobs.messages import printable

app = typer.Typer(
    help="From maintenance logs to reliability estimates.",
    epilog="Exit codes: 0 done, 2 bad job file, arguments or data, 1 anything else.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,  # they print local variables, passwords among them
    context_settings={"help_option_names": ["-h", "--help"]},
)
sql_app = typer.Typer(help="Install or print the DuckDB macros.", no_args_is_help=True, rich_markup_mode=None)
app.add_typer(sql_app, name="sql")


class Format(enum.StrEnum):
    table = "table"
    csv = "csv"
    json = "json"


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"lifeframe {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> None:
    """Options that come before a command."""


@app.command()
def init(
    log: Annotated[
        list[Path],
        typer.Argument(metavar="LOG...", help="The work orders: CSV, Excel, Parquet or JSON. Several are stacked."),
    ],
    assets: Annotated[Path | None, typer.Option(metavar="FILE", help="The asset register.")] = None,
    sheet: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="The log's sheet. Repeatable, or '*' for all.")
    ] = None,
    assets_sheet: Annotated[str | None, typer.Option(metavar="NAME", help="The register's sheet.")] = None,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="The job file.")] = Path("job.toml"),
    no_input: Annotated[bool, typer.Option("--no-input", help="Ask nothing, even on a terminal.")] = False,
) -> None:
    """Look at a log, and write a commented job file for it. On a terminal, ask what only you can say."""
    with _exit_codes(), written_for("command", ["sheet"]):
        from lifeframe.jobs import terminal
        from lifeframe.jobs.init import write_job

        asks = not no_input and sys.stdin is not None and sys.stdin.isatty() and sys.stdout.isatty()
        with terminal.printed_warnings():
            message = write_job(log, assets, output, sheets=sheet or [], assets_sheet=assets_sheet, asks=asks)
        print(printable(message))


@app.command()
def run(
    job: Annotated[Path, typer.Argument(metavar="JOB", help="The job file.")],
    check: Annotated[bool, typer.Option("--check", help="Do everything but write.")] = False,
    quiet: Annotated[bool, typer.Option("--quiet", "-q", help="Print only errors, and the JSON if asked.")] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print the summary, or the error, as JSON.")] = False,
) -> None:
    """Run a job: log, life records, tables, outputs."""
    with _exit_codes(as_json=as_json):
        from lifeframe.jobs import terminal
        from lifeframe.jobs.runner import run_job

        with terminal.progress(quiet=quiet) as on_warning:
            results = run_job(job, check=check, on_warning=on_warning)
        if as_json:
            print(json.dumps(results.summary(check=check)))
        elif not quiet:
            terminal.print_summary(results, check=check)


@app.command()
def fit(
    context: typer.Context,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Life records: a row for each life.")],
    by: Annotated[list[str] | None, typer.Option(metavar="COLUMN", help="Fit each group. Repeatable.")] = None,
    dist: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME", help="weibull (the default), exponential, lognormal, normal or loglogistic. Repeatable."
        ),
    ] = None,
    time: Annotated[str | None, typer.Option(metavar="COLUMN", help="The ages, if not named time.")] = None,
    failed: Annotated[
        str | None,
        typer.Option(metavar="COLUMN", help="The failure flags, if not named failed; or true if every row failed."),
    ] = None,
    entry: Annotated[str | None, typer.Option(metavar="COLUMN", help="The ages at entry, if not named entry.")] = None,
    last_ok: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="The ages last seen working, if not named last_ok.")
    ] = None,
    count: Annotated[str | None, typer.Option(metavar="COLUMN", help="The units per row, if not named count.")] = None,
    confidence: Annotated[float, typer.Option(metavar="LEVEL", help="The limits' confidence.")] = 0.95,
    form: Annotated[Format, typer.Option("--format", help="csv and json have every column.")] = Format.table,
    sheet: Annotated[str | None, typer.Option(metavar="NAME", help="A workbook's sheet.")] = None,
    encoding: Annotated[str | None, typer.Option(metavar="NAME", help="Such as cp1250.")] = None,
    separator: Annotated[str | None, typer.Option(metavar="CHARACTER", help="The mark between cells.")] = None,
    decimal: Annotated[str | None, typer.Option(metavar="CHARACTER", help="The decimal mark.")] = None,
    header_line: Annotated[int | None, typer.Option(metavar="NUMBER", help="The headings' line, from 1.")] = None,
) -> None:
    """Fit a distribution to a file of life records."""
    with _exit_codes(), written_for("command", context.params):
        from lifeframe.accessor import life
        from lifeframe.jobs import terminal
        from lifeframe.reading import read

        with terminal.printed_warnings():
            marks: dict[str, Any] = {"separator": separator, "decimal": decimal}
            lives = read(file, sheet=sheet, encoding=encoding, header_line=header_line, **marks)
            if lives.is_empty():
                raise DataError(f"{file.name} has headings but no rows. Export it again.")
            named = {"time": time, "failed": failed, "entry": entry, "last_ok": last_ok, "count": count}
            options: dict[str, Any] = {name: column for name, column in named.items() if column is not None}
            if failed in ("true", "True", "TRUE") and failed not in lives.columns:
                options["failed"] = True
            if dist:
                options["dist"] = dist if len(dist) > 1 else dist[0]
            fits = life(lives).mle(by=by or None, confidence=confidence, **options)
        {"table": terminal.print_table, "csv": terminal.print_csv, "json": terminal.print_json}[form](fits)


@sql_app.command("install")
def sql_install(file: Annotated[Path, typer.Argument(metavar="FILE", help="Created if absent.")]) -> None:
    """Create or upgrade the macros in a DuckDB file."""
    with _exit_codes():
        from lifeframe import sql

        storage = sql._install_file(file)
        print(f"Installed the macros of lifeframe {__version__} in {file}.")
        if tuple(map(int, re.findall(r"\d+", storage)[:2])) > (1, 4):
            print(f"The file keeps its storage format, {storage}, which the drivers of earlier DuckDBs can't open.")


@sql_app.command("print")
def sql_print() -> None:
    """Print the macros as a script, for dbt or the DuckDB shell."""
    with _exit_codes():
        from lifeframe import sql

        sys.stdout.write(sql._script())


@contextmanager
def _exit_codes(*, as_json: bool = False) -> Iterator[None]:
    """A message and an exit code in place of a traceback."""
    try:
        yield
        sys.stdout.flush()
    except BrokenPipeError:  # `| head` has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise typer.Exit(1) from None
    except KeyboardInterrupt:
        code, message = 1, "Interrupted."
    except Exception as error:
        code = 2 if isinstance(error, LifeframeError) else 1
        message = str(error)
        if not isinstance(error, LifeframeError | OSError | MemoryError):
            traceback.print_exception(error)  # a fault of ours, which whoever mends it needs to see
        if not isinstance(error, LifeframeError | OSError):
            message = f"{type(error).__name__}: {message}"
    else:
        return
    print(f"Error: {printable(message)}", file=sys.stderr)
    if as_json:
        print(json.dumps({"status": "error", "exit_code": code, "error": message}))
    raise typer.Exit(code)


def main() -> None:
    """The program `lifeframe`."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # cron's locale may have no way to write an asset's name
            stream.reconfigure(errors="backslashreplace")
    app(prog_name="lifeframe")
