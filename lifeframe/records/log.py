"""The log as numbers: for each row its asset, its dates and what the selectors say of it."""

from __future__ import annotations

from dataclasses import dataclass

import polars as pl

from lifeframe.clock import DAY, Clock
from lifeframe.errors import DataError, arg, call, rows_error
from lifeframe.reading.dates.parsing import DateFormat, read_times_of_day
from lifeframe.records import fates
from lifeframe.records.amounts import read_downtimes
from lifeframe.records.arguments import KINDS, Plan
from lifeframe.records.asset_keys import plain
from lifeframe.records.assets import Fleet
from lifeframe.records.date_columns import read_date_columns, unreadable, with_times_of_day
from lifeframe.records.fates import Reason
from lifeframe.records.timeline import meters


@dataclass(frozen=True)
class Log:
    """The log, read.

    Attributes:
        rows: For each row: `row`, `asset`, `at` (its date), a flag for each kind and for `selected`, the `reason`
            that it has by itself, and `counts`, which is false when it is ignored or bad. `until` (when it was
            restored) and `reading` come with their arguments, and `overnight` with a restoration that has no date
            of its own.
        dates: The parsed date columns, by name.
    """

    rows: pl.DataFrame
    clock: Clock
    dates: dict[str, pl.Series]


def read_log(
    plan: Plan, frame: pl.DataFrame, assets: Fleet, formats: dict[str, DateFormat], times: dict[str, pl.Series]
) -> Log:
    names = [plan.date[0], *plan.restored[:1], *([] if plan.register else plan.date_facts.values())]
    dates = read_date_columns(frame, {name: plan.patterns[name] for name in names}, formats)
    clock = Clock.of(dates[plan.date[0]])

    def instants(pair: list[str]) -> pl.Series:
        days = dates[pair[0]]
        return clock.instants(with_times_of_day(days, frame[pair[1]], times.get(pair[1])) if len(pair) == 2 else days)

    masks = {kind: selection.mask(frame) for kind, selection in plan.selections.items()}
    rows = pl.DataFrame({"asset": assets.of_row, "at": instants(plan.date), **masks}).rechunk().with_row_index("row")
    rows = rows.with_columns(pl.lit(False).alias(kind) for kind in (*KINDS, "ignore") if kind not in masks)
    rows = rows.with_columns(selected=pl.any_horizontal(KINDS), unknown=pl.col("asset") >= len(assets))
    if plan.restored:
        until = instants(plan.restored)
        rows = rows.with_columns(until=until, unreadable_restored=unreadable(frame[plan.restored[0]], until))
        if len(plan.restored) == 2 and plan.restored[0] == plan.date[0]:
            rows = _on_one_date(rows, [plain(frame[name]) for name in (*plan.date[1:], plan.restored[1])], clock)
    if plan.downtime:
        lasted, unread = read_downtimes(frame[plan.downtime[0]], plan.downtime[1])
        rows = rows.with_columns(until=rows["at"] + lasted, unreadable_downtime=unread, negative_downtime=lasted < 0)
    if plan.meter:
        rows = meters.read_meter(rows, plain(frame[plan.meter]))
    reason = pl.col("reason")
    rows = rows.with_columns(fates.screen(rows)).with_columns(
        counts=~(pl.col("ignore") | reason.is_between(min(fates.BAD).value, max(fates.BAD).value).fill_null(False))
    )
    return Log(rows, clock, dates)


def _on_one_date(rows: pl.DataFrame, times: list[pl.Series], clock: Clock) -> pl.DataFrame:
    """Where both ends of a stop share a date, one that ends before it began ran past midnight."""
    untimed = pl.any_horizontal(read_times_of_day(column).is_null() for column in times)
    until = rows.select(pl.when(~untimed).then("until")).to_series()
    overnight = (until < rows["at"]).fill_null(False)
    return rows.with_columns(
        until=clock.from_wall(clock.wall(until) + DAY).zip_with(overnight, until), overnight=overnight
    )


def bad_row_error(plan: Plan, frame: pl.DataFrame, log: Log) -> DataError | None:
    """The error of `on_bad="raise"`. A bad reading counts on any row, since every reading bears on the ages."""
    bad = log.rows.filter(pl.col("reason").is_between(Reason.UNUSED_READING.value, max(fates.BAD).value))
    if bad.is_empty():
        return None
    columns = {"row": bad["row"].cast(pl.Int64), "reason": fates.described(bad["reason"])[1]}
    for name in [*plan.asset, *plan.date, *plan.repair_time, *([plan.meter] if plan.meter else [])]:
        columns[f"{name}_log" if name in ("row", "reason") else name] = frame[name].gather(bad["row"])
    needs = ["an asset", "a readable date"]
    if plan.restored:
        needs.append("no restoration before its date")
    if plan.downtime:
        needs.append("no downtime that is negative or unreadable")
    if plan.meter:
        needs.append("no meter reading below an earlier one")
        if bad["backwards"].any():
            columns["earlier_reading"] = bad["highest"]
    present = set(bad["reason"].unique())
    fix = f"Correct these rows, or pass {arg('on_bad', 'skip')} to leave them out; {call('audit')} then lists them."
    hints = {
        Reason.NO_DATE: f"If the dates are sound, say how they are written, with {arg('date_format')}.",
        Reason.UNREADABLE_RESTORED: (
            f"A time of day needs its date, as in {arg('restored', [plan.date[0], *plan.restored[-1:]])}."
        ),
        Reason.RESTORED_EARLY: (
            f"A date with no time means its midnight: {arg('restored')} also takes a (date, time of day) pair."
        ),
        Reason.METER_BACKWARDS: "The earlier reading may be the wrong one. For a new meter, add the old total.",
    }
    return rows_error(
        f"A selected row of the log must have {', '.join(needs[:-1])} and {needs[-1]}",
        pl.DataFrame(columns),
        " ".join([fix, *(hint for reason, hint in hints.items() if reason in present)]),
    )
