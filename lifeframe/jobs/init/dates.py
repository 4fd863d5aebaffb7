"""Which column dates the work, with its time of day, and the window in which the log was kept."""

from __future__ import annotations

import datetime as dt
from itertools import pairwise

import numpy as np
import polars as pl

from lifeframe.errors import DataError, counted
from lifeframe.jobs.init import headings, questions
from lifeframe.jobs.init.columns import Column, by_name, one_or_list
from lifeframe.jobs.init.draft import Draft, alternatives, written
from lifeframe.reading.dates.parsing import read_dates, read_times_of_day
from lifeframe.records import dense_window

_ORDERS = {"%d/%m/%Y": "the day first", "%m/%d/%Y": "the month first"}
_DAY = dt.timedelta(days=1)


def dates_of(columns: list[Column]) -> list[Column]:
    """The candidates for the date of the work. Every selected row needs one, so well-filled columns come first."""
    dated = [column for column in columns if column.is_date]
    ordered = by_name(dated, "date") + [column for column in dated if not column.is_named("date")]
    fullest = max((column.filled for column in dated), default=0)
    return sorted(
        ordered, key=lambda c: (c.is_named("installed"), c.distinct == 1, _is_year(c), c.filled < 0.98 * fullest)
    )


def _is_year(column: Column) -> bool:
    return isinstance(column.dates, pl.Series) and bool((column.dates.dt.ordinal_day() == 1).all())


def time_of(date: Column, columns: list[Column], role: str) -> Column | None:
    """The column that holds a date's time of day: by SAP's names, by its own name, or by its place beside it."""
    if isinstance(date.dates, pl.Series) and (date.dates.dt.truncate("1d") != date.dates).any():
        return None
    after = next((second for first, second in pairwise(columns) if first is date), None)
    is_alone = sum(column.is_date for column in columns) == 1
    other_role = "restored_time" if role == "time" else "time"
    for column in [*by_name(columns, role), *columns]:
        # SAP gives some dates and their times the same heading.
        is_twin = column.name == f"{date.name}_2"
        is_paired = headings.TIME_OF.get(date.plain_name) == column.plain_name
        is_own = column.is_named(role) and (column is after or is_alone)
        is_beside = column is after and role == "time" and not column.is_named(other_role, "downtime")
        is_named = is_beside and any(word in column.plain_name for word in ("time", "zeit", "hora", "heure"))
        is_read = column.is_clock and (is_twin or is_own or is_named)
        if is_read or (is_paired and read_times_of_day(column.values).count()):
            return column
    return None


def with_time(date: Column, columns: list[Column], role: str) -> str | list[str]:
    time = time_of(date, columns, role)
    return one_or_list([date, time] if time else [date])


def write_date(draft: Draft, dates: list[Column], columns: list[Column]) -> None:
    date, rivals = dates[0], [other for other in dates[1:] if not (other.is_named("installed") or _is_year(other))]
    others = [with_time(other, columns, "time") for other in rivals[:3]]
    value = with_time(date, columns, "time")
    if isinstance(value, str) and isinstance(date.dates, pl.Series) and (date.dates.dt.time() == dt.time()).all():
        clocks = [c for c in columns if c.is_clock and not c.is_named("restored_time", "downtime")]
        others += [[date.name, clock.name] for clock in clocks[:2]]
    doubt = ""
    if _is_year(date):
        doubt = "it holds only years"
    elif date.is_named("restored") and not date.is_named("date"):
        doubt = "it seems to be when the work ended, which is later than the failure"
    elif rivals and date.rank("date") not in (0, 1, 2, 3):
        doubt = "no heading says which date is that of the failure"
    draft.setting("date", value, alternatives(others), doubt=doubt)
    draft.report("date", written(value))


def write_format(draft: Draft, columns: list[Column]) -> None:
    """Say which of the columns that the job uses can't be read as they are."""
    unclear = [column for column in columns if column.needs_format]
    if draft.asks and unclear:
        examples = ", ".join(unclear[0].values.drop_nulls().unique(maintain_order=True).head(3).cast(pl.String))
        question = f"How does {written(unclear[0].name)} write its dates, such as {examples}?"
        if (answer := questions.one(question, list(_ORDERS.values()))) is not None:
            pattern = list(_ORDERS)[answer]
            draft.setting("date_format", {unclear[0].name: pattern} if unclear[1:] else pattern)
            vars(unclear[0])["dates"] = read_dates(unclear[0].values, date_format=pattern)
            unclear = []
    for column in columns:
        if isinstance(column.dates, DataError):
            draft.comment(str(column.dates))
            draft.left.append(
                f"Say how {column.name!r} writes its dates."
                if column.needs_format
                else f"The dates of {column.name!r} can't be read: see the comment on them."
            )
    if unclear:
        draft.offer("date_format", "%d/%m/%Y", 'day first; or "%m/%d/%Y"')


def write_window(draft: Draft, date: Column, columns: list[Column], void: pl.Series) -> None:
    if not isinstance(date.dates, pl.Series):
        return
    time = time_of(date, columns, "time")
    dates = date.dates + read_times_of_day(time.values).fill_null(dt.timedelta()) if time else date.dates
    dates = dates.dt.replace_time_zone(None).alias("date")
    logged = dates.filter(~void).drop_nulls()
    exported, witness = _exported(logged, date, columns)
    joint = _joint_start(pl.select(pl.when(~void).then(dates)).to_series(), columns)
    inside = logged.filter(logged.dt.date() <= (exported or dt.datetime.now()).date())
    if (window := dense_window(inside)) is None:
        return
    start, end = _after_stragglers(inside.filter(inside >= window[0]), window[0]), window[1]
    doubts = {"start": "the log is sparse before it", "end": "the log is sparse after it"}
    if joint and start < joint:
        start, doubts["start"] = joint, "the files run side by side, and one begins only then"
    if len(inside) < len(logged) and end == inside.max():
        end, doubts["end"] = max(end, exported or end), f"it is {witness}, so later rows are taken for planned work"
    draft.comment("The window: the log must hold every failure between these dates.")
    outside = {"start": int((logged < start).sum()), "end": int((logged > end).sum())}
    for key, moment, which, edge in (("start", start, "first", logged.min()), ("end", end, "last", logged.max())):
        value = moment.isoformat(" ").removesuffix(" 00:00:00")
        if outside[key]:
            note = f"that leaves out {counted(outside[key], 'row')}, as far as {str(edge)[:10]}"
            draft.setting(key, value, note, doubt=doubts[key])
        else:
            draft.offer(key, value, f"the default: the log's {which} date")
    left_out = f", which leaves out {counted(sum(outside.values()), 'row')}" if any(outside.values()) else ""
    draft.report("window", f"{start:%Y-%m-%d} to {end:%Y-%m-%d}{left_out}")


def _after_stragglers(dates: pl.Series, start: dt.datetime) -> dt.datetime:
    """Past the first few rows, where they come at under a tenth of the log's pace and a hundred more were due.

    An export often opens with the older orders that were still open on its first day.
    """
    days = (dates.sort() - start).dt.total_days().to_numpy()
    rows = np.arange(1, len(days) // 100 + 1)
    due = days[rows] * len(days) / (days[-1] + 1)
    beyond = due - 10 * rows
    return start + int(days[rows[beyond.argmax()]]) * _DAY if (beyond > 100).any() else start


def _exported(logged: pl.Series, date: Column, columns: list[Column]) -> tuple[dt.datetime | None, str]:
    """When the log was exported, if a column shows it, and which. Orders go on being written up to that day."""
    today = dt.datetime.combine(dt.date.today(), dt.time())
    found = []
    for column in by_name(columns, "stamp"):
        if column is not date and isinstance(column.dates, pl.Series) and column.filled > 0.5:
            stamps = column.dates.dt.replace_time_zone(None)
            window = dense_window(stamps.filter(stamps < today + _DAY))
            # A date on which the equipment or its plan was created lies before most of the work.
            if window and (logged <= window[1] + _DAY).sum() > len(logged) / 4:
                found.append((window[1], f"the latest {written(column.name)}"))
    return max(found) if found else (None, "the last date in the past")


def _joint_start(dates: pl.Series, columns: list[Column]) -> dt.datetime | None:
    """Where files hold different kinds of row for the same years, the first day from which there are all of them."""
    origin = next((column for column in columns if column.name in ("file", "sheet") and column.distinct > 1), None)
    if origin is None:
        return None
    rows = pl.DataFrame({"origin": origin.values, "date": dates}).drop_nulls()
    spans = rows.group_by("origin").agg(first=pl.col("date").min(), last=pl.col("date").max(), rows=pl.len())
    first, last, shared_from, shared_to, fewest = spans.select(
        a=pl.min("first"), b=pl.max("last"), c=pl.max("first"), d=pl.min("last"), e=pl.min("rows")
    ).row(0)
    if first is None or shared_to - shared_from <= (last - first) / 5:
        return None
    # Exports that overlap hold the same rows for the time that they share.
    cells = pl.DataFrame([column.values for column in columns if column.name not in ("file", "sheet")])
    if cells.is_duplicated().sum() > dates.is_between(shared_from, shared_to).sum() / 2:
        return None
    # By chance, a file's first row comes a few of its usual gaps after the start.
    usual_gap = (shared_to - shared_from) / fewest
    if shared_from - first < max(20 * usual_gap, (last - first) / 20):
        return None
    start: dt.datetime = shared_from - usual_gap
    return dt.datetime.combine(start.date(), dt.time())
