"""Life records on the calendar: the dates between which each was at risk, and the unit of its downtime."""

from __future__ import annotations

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from lifeframe import options
from lifeframe.clock import DAY, TICKS_PER_UNIT, Clock, given_date
from lifeframe.errors import DataError, Notice, OptionError, arg, bad_rows, call, listed, phrased
from lifeframe.frames import Table, unnamed
from lifeframe.lives.checked import Lives, read_lives
from lifeframe.lives.columns import LifeColumns, added_column, read_life_dates, read_numbers
from lifeframe.lives.keys import Keys
from lifeframe.lives.rules import ENDINGS
from lifeframe.selectors import read_flags

col = pl.col

Day = dt.date | str
# Ages are floats, so the dates that they imply are good to no more than this many microseconds.
_TOLERANCE = 1000
_ADDED = ("observed_from", "installed_on", "event_cost", "age_unit", "downtime_unit", "departure_inferred")


@dataclass(frozen=True)
class DatedLives:
    """Lives with their dates in microseconds.

    Beside the standard columns, with `entry` always there, `lives.frame` has:

    - `start`, `stop`, and `watched`, the instant at `entry`. The exposure lies evenly in (`watched`, `stop`].
    - `pace`, the age gained in a day, and `down_ticks`, the microseconds in the unit of `downtime`.
    - `event`, true where something happened at `stop`. That belongs to the time after `stop`, and a mere end of
      observation to the time before.
    - `ended_by`, `event_cost`, `installed_on` and `departed` (an inferred departure), where the table has them.
    """

    lives: Lives
    clock: Clock
    has_downtime: bool
    is_unit_assumed: bool

    def regrouped(self, frame: pl.DataFrame, keys: Keys) -> DatedLives:
        return replace(self, lives=replace(self.lives, frame=frame, keys=keys))


def downtime_unit(lives: Lives) -> str | None:
    """That of all the lives, where they are dated and have only one."""
    ticks = lives.frame["down_ticks"].unique().to_list() if lives.has("down_ticks") else []
    return next((unit for unit in TICKS_PER_UNIT if ticks == [TICKS_PER_UNIT[unit]]), None)


def is_dated(table: Table) -> bool:
    return table.get("start") is not None and table.get("stop") is not None


def read_dated(
    table: Table,
    columns: LifeColumns,
    *,
    method: str,
    by: object = None,
    extra: Mapping[str, str] | None = None,
    exact: bool = True,
) -> DatedLives:
    """As `read_lives`, for a method that needs the calendar, and by default the `exact` date of a failure."""
    if not is_dated(table):
        way = phrased(python=call("records"), job="A [records] section")
        raise DataError(
            f"{call(method)} needs the dates of each life, in the columns 'start' and 'stop'. {way} makes them from "
            f"a log. If your lives have such dates, rename them. The columns are {listed(table.names)}."
        )
    found = {name: table.get(name) for name in ("start", "stop", "ended_by")}
    found |= {name: added_column(table, name) for name in _ADDED}
    names = {role: name for role, name in found.items() if name is not None}
    intervals = call("mle", dist="exponential") if exact else None
    lives = read_lives(table, columns, method=method, by=by, intervals=intervals, extra={**names, **(extra or {})})
    frame, clock = _with_instants(lives.frame, names)
    frame = frame.with_columns(lives.col("entry"), *_endings(frame, names))
    exposure, span = col("time") - col("entry"), col("stop") - col("watched")
    frame, assumed_unit = _with_spans(lives.with_frame(frame), columns)
    happened = [col("failed"), (span == 0) & (exposure > 0), lives.col("downtime") > 0]
    happened += [col("ended_by") == "renewal"] * ("ended_by" in names)
    happened += [col("event_cost").is_not_null()] * ("event_cost" in names)
    # In numpy, since polars divides by way of the reciprocal, which would leave whole days a hair off.
    days, gained = (values.to_numpy() for values in frame.select(span, exposure))
    pace = np.divide(gained, days / DAY, out=np.zeros(len(days)), where=days > 0)
    frame = frame.with_columns(pace=pl.Series(pace), event=pl.any_horizontal(happened).fill_null(False))
    return DatedLives(lives.with_frame(frame), clock, table.get("downtime") is not None, assumed_unit)


def _with_spans(lives: Lives, columns: LifeColumns) -> tuple[pl.DataFrame, bool]:
    """Add `watched` and `down_ticks`, and tell whether the unit of some downtime had to be assumed."""
    nothing = pl.lit(None, pl.Int64)
    named = [
        col(name).cast(pl.String).replace_strict(TICKS_PER_UNIT, default=None, return_dtype=pl.Int64)
        for name in ("downtime_unit", "age_unit")
        if lives.has(name)
    ]
    watched = col("observed_from") if lives.has("observed_from") else nothing
    frame = lives.frame.with_columns(watched=watched, down_ticks=pl.coalesce(*named, nothing))
    is_assumed = False
    if frame["watched"].has_nulls() or frame["down_ticks"].has_nulls():
        shown = unit_of_ages(frame)
        unit = options.choice("unit", columns.get("unit") or shown or "days", TICKS_PER_UNIT)
        unnamed_downtime = col("down_ticks").is_null() & (lives.col("downtime") > 0)
        is_assumed = not (shown or columns.get("unit")) and frame.select(unnamed_downtime.any()).item()
        frame = frame.with_columns(
            col("watched").fill_null(_watched(lives, shown)), col("down_ticks").fill_null(TICKS_PER_UNIT[unit])
        )
    return frame.with_columns(col("watched").clip(col("start"), col("stop"))), is_assumed


def _with_instants(frame: pl.DataFrame, names: Mapping[str, str]) -> tuple[pl.DataFrame, Clock]:
    roles = [role for role in ("start", "stop", "observed_from", "installed_on") if role in names]
    dates = {role: read_life_dates(frame[role]) for role in roles}
    clock = Clock.of(dates["stop"])
    instants = pl.DataFrame({role: clock.instants(values) for role, values in dates.items()})
    if (bad := (instants["stop"] < instants["start"]).fill_null(True)).any():
        raise bad_rows(
            f"Columns {names['start']!r} and {names['stop']!r} must hold dates, in that order",
            bad,
            [frame[role].alias(names[role]) for role in ("start", "stop")],
            "They are when the life began, and when it ended or was last seen. As text, write them year first.",
        )
    return frame.with_columns(*instants), clock


def _endings(frame: pl.DataFrame, names: Mapping[str, str]) -> list[pl.Expr | pl.Series]:
    """`ended_by`, `event_cost` and `departed`, as far as the table has them."""
    read: list[pl.Expr | pl.Series] = []
    if "event_cost" in names:
        read.append(read_numbers(frame["event_cost"]).fill_nan(None).alias("event_cost"))
    if "ended_by" in names:
        read.append(ended_by := unnamed(frame["ended_by"]).cast(pl.String).alias("ended_by"))
        if "departure_inferred" in names:
            departed = read_flags(frame["departure_inferred"]) & (ended_by == ENDINGS[2])
            read.append(departed.fill_null(False).alias("departed"))
    return read


def unit_of_ages(frame: pl.DataFrame) -> options.Unit | None:
    """The unit of time that the dates show the ages to be in, for lives that don't say. None under a meter."""
    span = col("stop") - col("start")
    units: list[options.Unit] = ["days", "hours", "weeks", "months", "years"]
    for unit in units:
        least, most = (col("time") - col("entry")) * TICKS_PER_UNIT[unit], col("time") * TICKS_PER_UNIT[unit]
        if frame.select(span.is_between(least - _TOLERANCE, most + _TOLERANCE).all()).item():
            return unit
    return None


def _watched(lives: Lives, unit: options.Unit | None) -> pl.Expr:
    """The instant at `entry`, for lives with no `observed_from`. Under minimal repair `start` is not at age 0."""
    exposure, span = col("time") - col("entry"), col("stop") - col("start")
    renewed = pl.when(col("time") > 0).then(span * (exposure / col("time"))).otherwise(span)
    ticks = (
        pl.when(lives.col("repair") == "renew")
        .then(renewed)
        .otherwise(exposure * TICKS_PER_UNIT[unit] if unit else span)
    )
    return col("stop") - ticks.round().cast(pl.Int64)


def instant_of(argument: str, value: object, clock: Clock, *, whole_day: bool = False) -> int:
    """An argument that is a date or an instant. With `whole_day`, a date means the midnight that ends it."""
    date, is_day = given_date(value)
    if date:
        return clock.instant(date, later=DAY * (whole_day and is_day))
    raise OptionError(
        f"{arg(argument, value)} is not a date. Write it year first, as in {arg(argument, '2024-12-31')}."
    )


class AssumedUnit(Notice, code="assumed_unit"):
    """Downtime is to be put on the calendar, and nothing shows its unit."""

    def message(self) -> str:
        return (
            "The lives don't name the unit of their downtime, and their ages don't match their dates in any unit, so "
            f"it is taken to be days. Say which it is, as in {arg('unit', 'hours')} or {arg('unit', 'days')}."
        )


class CostNotRead(Notice, code="cost_not_read"):
    """The table has an `event_cost` that `records()` didn't add."""

    column: str

    @classmethod
    def warn_of(cls, table: Table) -> None:
        if added_column(table, "event_cost") is None and (name := table.get("event_cost")):
            cls(name).warn()

    def message(self) -> str:
        return (
            f"Column {self.column!r} doesn't stand after 'life', so it is taken for one of your own, and the costs are "
            f"null. If it came from the register, rename it there, so that {arg('cost')} can add lifeframe's."
        )
