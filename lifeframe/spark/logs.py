"""`records()` and `audit()`: whole assets go into each bucket, with their rows of the register and the parts table.

The log is read once. On the way, its date formats are settled. A first look at the buckets then gives the window and
the components, and a second the result, with the totals on which the driver judges the checks. Inferring who
was there takes one more look, between the two.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial, reduce
from operator import add
from typing import TYPE_CHECKING, Any

import polars as pl

from lifeframe.clock import Clock
from lifeframe.frames import Table, is_spark
from lifeframe.reading.dates.parsing import DateFormat
from lifeframe.records.arguments import Plan, plan
from lifeframe.records.components import asset_columns, distinct_names
from lifeframe.records.date_columns import read_date_columns
from lifeframe.records.pipeline import Pipeline, WholeLog
from lifeframe.records.timeline.presence import Tally
from lifeframe.records.timeline.window import Window
from lifeframe.spark.buckets import BucketInput, Buckets, Shares, ascending, buckets_for, too_large
from lifeframe.spark.shares import BUCKET_ROWS, MAX_GROUP_ROWS, Share, SparkTable, by_position
from lifeframe.spark.surveys import NumberText, date_cells, joined_cells, time_cells

if TYPE_CHECKING:
    from pyspark.sql import DataFrame


@dataclass(frozen=True)
class SurveyedColumns:
    """The columns of one table that have something to settle. `dates` gives each one's pattern."""

    dates: dict[str, str | None]
    times: list[str]
    numbers: list[str]

    def survey(self, share: Share) -> tuple[dict[str, pl.Series], dict[str, pl.Series], NumberText]:
        dates = {name: date_cells(share.column(name), pattern) for name, pattern in self.dates.items()}
        return dates, {name: time_cells(share.column(name)) for name in self.times}, NumberText.of(share, self.numbers)


@dataclass(frozen=True)
class LogTask:
    """What each task is told.

    Attributes:
        plan: The plan, without the tables that come in the buckets.
        columns: The columns of the log.
        text: By table, what all of it shows of numbers held as text.
        part_names: For a parts table that comes in the buckets: its column of components, each of them once.
    """

    plan: Plan
    columns: list[str]
    audit: bool
    whole: WholeLog
    text: dict[str, NumberText]
    part_names: pl.Series | None = None

    def _start(self, shares: Shares) -> Pipeline:
        shares = shares | {name: text.clarified(shares[name]) for name, text in self.text.items()}
        call = replace(self.plan, register=shares.get("register"))
        if self.part_names is not None:
            # Rows with no asset give no item, but let every bucket choose among the same spellings.
            parts = shares["parts"]
            rows = pl.concat([parts.frame, by_position(parts.names, [self.part_names])], how="diagonal_relaxed")
            call = replace(call, components=Share(parts.names, rows))
        return Pipeline(call, shares["frame"].read(self.columns), self.whole, shares["frame"].numbers)

    def look(self, shares: Shares) -> tuple[None, tuple[int | None, int | None, pl.Series | None]]:
        run = self._start(shares)
        if not self.audit:
            run.raise_on_bad_rows()
        return None, (*run.span(), distinct_names(run.logged_components()) if self.plan.component else None)

    def tally(self, shares: Shares) -> tuple[None, Tally]:
        return None, self._start(shares).tally()

    def finish(self, shares: Shares) -> tuple[pl.DataFrame, None]:
        run = self._start(shares)
        if self.audit:
            return run.audit(), None
        lives, evidence = run.lives()
        evidence.warn()
        return lives, None


def run(log: SparkTable, arguments: dict[str, Any], *, audit: bool) -> DataFrame:
    others = {name: SparkTable(arguments[name]) for name in ("assets", "components") if is_spark(arguments.get(name))}
    arguments.update(others)
    call = plan(log, **arguments)
    columns = log.names if audit else call.log_columns
    wanted = _wanted(call)
    sources = {"frame": BucketInput(log, columns, call.asset, wanted["frame"].survey, spread_blanks=True)}
    if call.register:
        register = call.register
        sources["register"] = BucketInput(register, register.names, call.register_key, wanted["register"].survey)
    call, parts = _parts(call)
    sources |= {"parts": parts} if parts else {}
    _check_on_no_rows(call, log.read(None if audit else columns), parts)

    count = buckets_for(log, sum(_height(source) for source in sources.values())) if call.asset else 1
    buckets = Buckets(sources, count)
    if buckets.largest > (most := log.setting(MAX_GROUP_ROWS)):
        fix = f"Look for a placeholder that many rows give as their asset, or lower {BUCKET_ROWS}."
        raise too_large("On Spark, a bucket of whole assets must fit", buckets.largest, most, fix)
    work, clock = _decide(call, columns, audit, sources, wanted, buckets)
    if count > 1 or call.end.kind == "today":
        work = _with_window(work, clock, buckets)
    if count > 1 and call.presence == "inferred":
        work = replace(work, whole=replace(work.whole, tally=reduce(add, buckets.apply(work.tally).findings)))
    results = buckets.apply(work.finish)
    results.warn()
    if audit:
        return results.frame(log, order=ascending([results.names.index("row")]))
    return results.frame(*others.values(), log, order=ascending(range(len(call.asset))))


def _wanted(call: Plan) -> dict[str, SurveyedColumns]:
    facts = list(call.date_facts.values())
    closing = [name for role, name in call.facts.items() if role == "meter_at_end"]
    numbers = [name for name in (call.meter, call.cost, call.downtime and call.downtime[0]) if name]
    dates, times = [call.date[0], *call.restored[:1]], [*call.date[1:], *call.restored[1:]]

    def patterns(names: list[str]) -> dict[str, str | None]:
        return {name: call.patterns[name] for name in names}

    if call.register is None:
        return {"frame": SurveyedColumns(patterns(dates + facts), times, numbers + closing)}
    return {
        "frame": SurveyedColumns(patterns(dates), times, numbers),
        "register": SurveyedColumns(patterns(facts), [], closing),
    }


def _parts(call: Plan) -> tuple[Plan, BucketInput | None]:
    """A parts table that names assets goes into their buckets. One that names models goes whole to every task."""
    table = call.components
    if not isinstance(table, Table):
        return call, None
    if (component := table.get(call.component or "")) and (keys := asset_columns(call, table)):
        return call, BucketInput(table, table.names, keys, partial(_part_names, component), spread_blanks=True)
    rows = table.collect("A parts table without the asset columns") if isinstance(table, SparkTable) else table.read()
    return replace(call, components=Share(table.names, by_position(table.names, rows))), None


def _part_names(component: str, share: Share) -> pl.Series:
    return distinct_names(share.column(component)).alias(component)


def _check_on_no_rows(call: Plan, empty: pl.DataFrame, parts: BucketInput | None) -> None:
    """Raise what the columns' names and types are enough for."""

    def without_rows(table: Table) -> Share:
        return Share(table.names, by_position(table.names, table.read().clear()))

    call = replace(call, register=call.register and without_rows(call.register))
    Pipeline(replace(call, components=without_rows(parts.table)) if parts else call, empty).lives()


def _height(source: BucketInput) -> int:
    table = source.table
    return table.count() if isinstance(table, SparkTable) else table.read(source.keys).height


def _decide(
    call: Plan,
    columns: list[str],
    audit: bool,
    sources: dict[str, BucketInput],
    wanted: dict[str, SurveyedColumns],
    buckets: Buckets,
) -> tuple[LogTask, Clock]:
    """Decide what the cells that were surveyed on the way are enough for."""
    formats: dict[str, dict[str, DateFormat]] = {"frame": {}, "register": {}}
    dates, text = {}, {}
    for name, own in wanted.items():
        surveys, table = buckets.surveys(name), sources[name].table
        cells = joined_cells(table.read(own.dates).clear(), (found for found, _, _ in surveys))
        dates[name] = read_date_columns(cells, own.dates, formats[name])
        text[name] = NumberText.merged([found for _, _, found in surveys])
    times = joined_cells(
        sources["frame"].table.read(wanted["frame"].times), (t for _, t, _ in buckets.surveys("frame"))
    )
    whole = WholeLog(formats["frame"], formats["register"], times={column.name: column for column in times})
    part_names = None
    if parts := sources.get("parts"):
        component = parts.table.find(call.component, "component")
        none = parts.table.read([component])[component].clear()
        part_names = pl.concat(buckets.surveys("parts") or [none]).alias("names").unique().alias(component)
    bare = replace(call, register=None, components=None if parts else call.components)
    return LogTask(bare, columns, audit, whole, text, part_names), Clock.of(dates["frame"][call.date[0]])


def _with_window(work: LogTask, clock: Clock, buckets: Buckets) -> LogTask:
    """Settle the window and the components, with a look at the rows unless the arguments give both."""
    call, first, last, components = work.plan, None, None, None
    logged = isinstance(call.components, str)
    if logged or not {call.start.kind, call.end.kind} <= {"given", "today"}:
        firsts, lasts, names = zip(*buckets.apply(work.look).findings, strict=True)
        first = min((instant for instant in firsts if instant is not None), default=None)
        last = max((instant for instant in lasts if instant is not None), default=None)
        components = pl.concat(names) if logged else None
    window = Window.of(call, clock, first, last)
    return replace(work, whole=replace(work.whole, window=window, components=components))
