"""`from_dates()`: life records from the dates on which parts were fitted and removed."""

from __future__ import annotations

import datetime as dt

import polars as pl

from lifeframe import options
from lifeframe.clock import Clock
from lifeframe.errors import Notice, OptionError, arg, bad_rows, counted, merged_by, nearest
from lifeframe.frames import Table, folded
from lifeframe.lives.columns import read_numbers
from lifeframe.lives.result_columns import carried
from lifeframe.options import Unit
from lifeframe.reading.dates.parsing import DateFormat, decide_format, is_empty_date, parse_dates, read_dates
from lifeframe.records.arguments import Edge
from lifeframe.selectors import Selection, Selector, is_text


class DecidedFormats(dict[str, DateFormat]):
    """In place of a pattern: the format of each column, decided from a whole table of which this is a part."""


class UndatedFailures(Notice, code="lost_failures"):
    """Parts that are said to have failed have no date in the column of removals."""

    column: str
    rows: int
    first_row: int = merged_by(min)

    def message(self) -> str:
        return (
            f"{arg('failure')} selects {counted(self.rows, 'row')} with no date in {self.column!r} (the first is row "
            f"{self.first_row}). Such parts count as running, so lives come out too long. Fill in the dates."
        )


def from_dates(
    table: Table,
    *,
    installed: str,
    removed: str,
    failure: Selector,
    end: str | dt.date | None = None,
    unit: Unit = "days",
    date_format: str | None = None,
) -> pl.DataFrame:
    """Turn a list of fitted parts, each with the dates of its fitting and its removal, into life records.

    `time` is `removed` − `installed`. A part whose `removed` is empty, or later than `end`, is a suspension at
    `end`. It assumes that each part was new when fitted, and that the list holds every part, also those still
    running. For a log with a row per event, use `records`.

    Args:
        installed: The column with the date of fitting.
        removed: The column with the date of removal or failure.
        failure: A selector for the removals that were failures, such as `{"reason": "failed"}`. `True` says
            that all were.
        end: When observation ended: a date, ISO text, `"today"`, or a column. A date means its midnight. It
            may be left out only when every part was removed.
        unit: The unit of `time`: `"hours"`, `"days"`, `"weeks"`, `"months"` or `"years"`.
        date_format: A strptime pattern, for text whose order of day and month can't be told from its values.

    Returns:
        The frame's rows and columns, then `time`, `failed` and `ended_by` (`failure`, `removal` or `end`). A
        column that has one of those names is kept with the suffix `_original`.

    Examples:
        >>> parts = pl.DataFrame({"fitted": ["2024-01-01", "2024-03-01"], "out": ["2024-01-31", None]})
        >>> lives = parts.life.from_dates(installed="fitted", removed="out", failure=True, end="2024-03-11")
        >>> lives.select("time", "failed", "ended_by").rows()
        [(30.0, True, 'failure'), (10.0, False, 'end')]
    """
    unit = options.choice("unit", unit, options.SECONDS_PER_UNIT)
    names = date_columns(table, installed, removed, end)
    selection = Selection.of(table, failure, "failure")
    source = table.read()
    cells = [source[name] for name in names]
    clock, (start, taken_out, *closing) = _instants(cells, date_format)
    last = _end(table, end).instant(clock)
    close = closing[0] if closing else pl.repeat(last, len(start), dtype=pl.Int64, eager=True)
    if start.has_nulls():
        raise bad_rows(
            f"Column {names[0]!r} must say when each part was fitted",
            start.is_null(),
            cells,
            "No age is made up for these. Fill in the dates, or filter the rows out.",
        )
    was_removed = taken_out.is_not_null() & (taken_out <= close).fill_null(True)
    stop = taken_out.zip_with(was_removed, close)
    if stop.has_nulls():
        raise bad_rows(
            f"A part with no date in {names[1]!r} is still running, and needs an end of observation",
            stop.is_null(),
            cells,
            f"Give {arg('end')} the date on which the list was made, 'today', or a column that has a date for each "
            "of these.",
        )
    if (bad := stop < start).any():
        raise bad_rows(
            "A part must be fitted no later than its removal and the end of observation",
            bad,
            cells,
            f"Correct the dates, or filter out the parts that were fitted after {arg('end')}.",
        )
    selected = selection.mask(source)
    selection.warn_if_unmatched(source, selected)
    undated = (selected & taken_out.is_null()).arg_true()
    if selection.columns and len(undated):
        UndatedFailures(names[1], len(undated), table.row_number(undated[0])).warn()
    failed = selected & was_removed
    lives = [
        read_numbers((stop - start).cast(pl.Duration("us")), unit).alias("time"),
        failed.alias("failed"),
        pl.Series("ended_by", ["end", "removal", "failure"]).gather(
            was_removed.cast(pl.UInt32) + failed.cast(pl.UInt32)
        ),
    ]
    return pl.DataFrame([*carried(source, (column.name for column in lives)), *lives])


def date_columns(table: Table, installed: str, removed: str, end: object) -> list[str]:
    names = [table.find(installed, "installed"), table.find(removed, "removed")]
    return [*names, table.find(end, "end")] if _end(table, end).kind == "column" else names


def decided_arguments(cells: list[pl.Series], end: object, date_format: str | None) -> dict[str, object]:
    """The `date_format` and `end` with which each part of a table is read as in the whole, given its `date_columns`."""
    together = decide_format(_joined_text(cells), date_format=date_format)
    formats = DecidedFormats(
        (column.name, together if is_text(column.dtype) else decide_format(column, date_format=date_format))
        for column in cells
    )
    if isinstance(end, str) and folded(end) == "today":
        clock, _ = _instants([column.clear() for column in cells], formats)
        end = clock.date(clock.today())
    return {"date_format": formats, "end": end}


def _end(table: Table, end: object) -> Edge:
    if edge := Edge.of(table, end, ["today"]):
        return edge
    raise OptionError(
        f"{arg('end', end)} is not a date, 'today' or a column.{nearest(end, table.names)} "
        f"Write a date year first, as in {arg('end', '2024-12-31')}."
    )


def _joined_text(cells: list[pl.Series]) -> pl.Series:
    texts = [column for column in cells if is_text(column.dtype)]
    joined = pl.concat([pl.Series(dtype=pl.String), *(column.cast(pl.String) for column in texts)])
    return joined.alias(" and ".join(column.name for column in texts))


def _instants(cells: list[pl.Series], date_format: str | DecidedFormats | None) -> tuple[Clock, list[pl.Series]]:
    """Each column on the clock of the first that has a zone. Those of text are read together, in one order."""
    texts = [at for at, column in enumerate(cells) if is_text(column.dtype)]
    if not isinstance(date_format, DecidedFormats):
        together = read_dates(_joined_text(cells), date_format=date_format)
    dates = []
    for at, column in enumerate(cells):
        if isinstance(date_format, DecidedFormats):
            read = parse_dates(column, date_format[column.name])
        elif at in texts:
            read = together.slice(texts.index(at) * len(column), len(column))
        else:
            read = read_dates(column, date_format=date_format)
        if (bad := read.is_null() & ~is_empty_date(column)).any():
            raise bad_rows(
                f"Column {column.name!r} must hold dates",
                bad,
                [column],
                f"Correct these cells, or give their pattern, as in {arg('date_format', '%d.%m.%Y')}.",
            )
        dates.append(read)
    clock = next((clock for clock in map(Clock.of, dates) if clock.zone), Clock(None))
    return clock, [clock.instants(column) for column in dates]
