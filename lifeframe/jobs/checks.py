"""[checks]: what must hold before a run's results may replace the last good ones."""

from __future__ import annotations

import datetime as dt
from dataclasses import replace

import polars as pl

from lifeframe import schemas
from lifeframe.accessor.declaration import Method
from lifeframe.errors import BrokenRule, DataError, LifeframeWarning, counted
from lifeframe.jobs.job_file import Checks


class FailedOnWarningsError(DataError):
    """`fail_on` has failed. The message repeats the warnings that have these `codes`."""

    codes: list[str]


def check_rows(checks: Checks, rows: int) -> None:
    if rows < checks.min_rows:
        raise _failed("min_rows", f"the log has {counted(rows, 'row')}, fewer than {checks.min_rows:,}")


def check_lost(checks: Checks, *, bad: int, lost: int, selected: int) -> None:
    """The share is of the selected rows, so that a great many inspections can't hide lost failures."""
    if checks.max_lost_share is not None and (share := (bad + lost) / max(selected, 1)) > checks.max_lost_share:
        raise _failed(
            "max_lost_share",
            f"of {counted(selected, 'selected row')}, {bad:,} can't be read and {lost:,} can't be placed in an asset's "
            f"service: a share of {share:.3g}, above {checks.max_lost_share:g}",
        )


def check_age(checks: Checks, dates: pl.Series) -> None:
    """Rows in the future are planned work or slips of the keyboard, and say nothing on whether the log is fed."""
    if checks.max_age is None:
        return
    is_zoned = getattr(dates.dtype, "time_zone", None) is not None
    if is_zoned:
        dates = dates.dt.convert_time_zone("UTC")
    now = dt.datetime.now(dt.UTC if is_zoned else None)
    newest = dates.filter(dates <= now).max()
    if not isinstance(newest, dt.datetime):
        raise _failed("max_age", "no row of the log is dated in the past")
    if now - newest > checks.max_age:
        raise _failed(
            "max_age",
            f"the newest row, of {newest.isoformat(' ', 'minutes')}, is {_spelt(now - newest)} old, "
            f"more than {_spelt(checks.max_age)}",
        )


def check_warnings(checks: Checks, warnings: list[LifeframeWarning]) -> None:
    if codes := sorted({warning.code for warning in warnings} & set(checks.fail_on)):
        told = "\n".join(str(warning) for warning in warnings if warning.code in codes)
        error = FailedOnWarningsError(f"{_failed('fail_on', 'the run warned of ' + ' and '.join(codes))}\n{told}")
        error.codes = codes
        raise error


def check_schema(method: Method, result: pl.DataFrame) -> None:
    """The user's columns come first in a result, and are left out: their `count` or `shape` may mean anything."""
    if method.gives == "lives" and method.name != "between":  # which keeps the user's own names and order
        schema, first = "LifeRecords", "entry" if method.takes == "log" else "time"
    elif method.gives == "fits":
        schema, first = "Fits", "items" if method.name == "diagnose" else "dist"
    else:
        return
    model = getattr(schemas, schema)
    from pandera.errors import SchemaError  # only now, since `schemas` undoes the side effects of importing pandera

    try:
        model.validate(result[:, result.get_column_index(first) :])
    except SchemaError as error:
        # A rule's own advice is for tables that a user has made.
        broken = BrokenRule.behind(error.__cause__)
        fault = replace(broken, fix="That is a fault in lifeframe: please report it.", count=None) if broken else None
        told = f"gave {method.gives} that break the schema {schema}, so the results were left as they are."
        told += f" {fault.error() if fault else error}"
        raise DataError(told, getattr(error.__cause__, "rows", None)) from None


def _failed(key: str, finding: str) -> DataError:
    return DataError(f"[checks] {key} failed: {finding}. The results were left as they are.")


def _spelt(span: dt.timedelta) -> str:
    hours = span.total_seconds() / 3600
    return counted(round(hours / 24, 1), "day") if hours >= 48 else counted(round(hours, 2), "hour")
