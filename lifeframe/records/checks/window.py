"""Stretches of the window in which the log was probably not kept, and which would count as free of failures."""

from __future__ import annotations

from typing import Self

import numpy as np
import polars as pl

from lifeframe.clock import DAY
from lifeframe.errors import OptionError, arg, counted, merged_by
from lifeframe.records.checks.density import FAILURES_DUE, failure_gaps, failures_due, joined_calendars, sparse_edges
from lifeframe.records.checks.evidence import Check, Evidence, Scope, count, earliest, share, span

col = pl.col


def _within_window(scope: Scope, days: pl.DataFrame) -> tuple[int, int, pl.DataFrame]:
    """The window's first and last day, and the calendar between them."""
    first, last = scope.clock.wall(pl.Series([scope.window.start, scope.window.end])) // DAY
    return first, last, days.filter(col("day").is_between(first, last))


class SparseWindow(Check, code="sparse_window"):
    """An edge of the window lies far beyond the bulk of the rows. Where it is a default, that is an error.

    Attributes:
        first_row: The date and the number of the log's first row. `last_row` is its last.
        at_start: The spells whose observation opens at the window's start. `at_end` is the like.
        near_start: Those that were in service by then.
    """

    days: pl.DataFrame = merged_by(joined_calendars)
    first_row: tuple[int, int] | None = merged_by(min)
    last_row: tuple[int, int] | None = merged_by(max)
    installed: int | None = merged_by(min)
    at_start: int
    near_start: int
    at_end: int
    unretired: int

    @classmethod
    def of(cls, log: Evidence) -> Self:
        def dated_row(position: int | None) -> tuple[int, int] | None:
            if position is None:
                return None
            row = log.dated["row"][position]
            return log.dated["at"][position], row if log.numbers is None else log.numbers[row]

        older = col("shared_start") & ~col("new")
        from_own_row = col("log_only") & col("born").is_null() & (log.plan.start.kind != "given")
        return cls(
            log.scope,
            log.days,
            first_row=dated_row(log.dated["at"].arg_min()),
            last_row=dated_row(log.dated["at"].arg_max()),
            installed=earliest(log.spells["born"]),
            at_start=count(log.watched, older & (col("open") == col("start")) & ~from_own_row),
            near_start=count(log.watched, older),
            at_end=count(log.watched, col("shared_end") & (col("close") == col("end")) & ~col("retires")),
            unretired=count(log.watched, ~col("retires")),
        )

    def message(self) -> str:
        plan, clock, window = self.scope
        start, end = window.start, window.end
        if self.first_row is None and self.unretired:
            return "The log has no row that counts, so all of the window counts as free of failures. Check the export."
        if start is None or end is None or self.first_row is None or self.last_row is None:
            return ""
        first, last, inside = _within_window(self.scope, self.days)
        if inside.is_empty():
            # A register's columns may give each asset a window of its own.
            if "column" in (plan.start.kind, plan.end.kind):
                return ""
            return (
                f"The window, from {clock.text(start)} to {clock.text(end)}, holds no row of the log, which runs from "
                f"{clock.text(self.first_row[0])} to {clock.text(self.last_row[0])}. All of it counts as free "
                f"of failures. Correct {arg('start')} and {arg('end')}."
            )
        days = np.union1d(inside["day"].to_numpy(), [first, last])
        early, late = sparse_edges(days)
        opening, closing = int(days[early]), int(days[-1 - late])
        dense = inside.filter(col("day").is_between(opening, closing))
        # A default that is in use must be replaced. Any other edge is the caller's choice, or touches few items.
        refuse_start = plan.start.kind != "given" and self.at_start > 0
        refuse_end = plan.end.kind in ("default", "column") and self.at_end > 0
        found: list[tuple[bool, str]] = []

        def edge(name: str, instant: int, row: int, given: bool) -> str:
            return f"The window {name}s on {clock.text(instant)}" + ("" if given else f" (the date of row {row})")

        def thin(outer: pl.Expr, length: int) -> str:
            rows = share(int(inside.filter(outer)["rows"].sum()), int(inside["rows"].sum()), "row")
            return f"{span(length)}, {length / (last - first):.0%} of it, hold only {rows}"

        from_new = self.installed is not None and start <= self.installed
        if early and (refuse_start or (self.near_start and not from_new and not plan.meter)):
            dense_from = clock.text(clock.from_wall(pl.Series([opening * DAY]))[0])
            text = (
                f"{edge('start', start, self.first_row[1], plan.start.kind == 'given')}, but its first "
                f"{thin(col('day') < opening, opening - first)}. If the log is incomplete there, that time counts as "
                f"free of failures. Correct a mistyped date, or give {arg('start', dense_from)}, where the rows become "
                "dense."
            )
            if self.installed is not None and not from_new:
                way_out = arg("start", clock.text(self.installed))
                text += f" If the log is complete since the first installation, give {way_out}."
            found.append((refuse_start, text))
        failed = dense.filter(col("failures") > 0)
        due = failures_due(failed["day"].to_numpy(), closing) if self.at_end else 0
        last_seen = plan.end.kind == "last_seen" and self.unretired and not plan.meter
        ends = edge("end", end, self.last_row[1], plan.end.kind in ("given", "today"))
        if late and (self.at_end or last_seen) and dense.height:
            dense_to = clock.text(failed["last_failure"][-1] if due else dense["last"][-1])
            text = (
                f"{ends}, but its last {thin(col('day') > closing, last - closing)}. That time counts as free of "
                f"failures. Correct a mistyped date, or give {arg('end', dense_to)}, up to which the rows are dense."
            )
            found.append((refuse_end, text))
        elif due:
            text = (
                f"{ends}, but its last {span(last - failed['day'][-1])} hold no failure, where at least {due:,.0f} "
                "were due. If the rows there are planned work, that time has not been lived yet. Give the date of the "
                f"export, or the last failure's: {arg('end', clock.text(failed['last_failure'][-1]))}."
            )
            found.append((refuse_end, text))
        message = " ".join(text for _, text in found)
        if any(refuse for refuse, _ in found):
            raise OptionError(f"[{self.code}] {message}")
        return message


class GapInLog(Check, code="gap_in_log"):
    """Failures pause, or wait to begin, for far longer than chance explains. `older` spells began before the window."""

    days: pl.DataFrame = merged_by(joined_calendars)
    older: int

    @classmethod
    def of(cls, log: Evidence) -> Self:
        return cls(log.scope, log.days, count(log.watched, ~col("new")))

    def _late_start(self, first: int, days: pl.DataFrame) -> str:
        """Other work is logged long before any failure. Items that are new at the start may well not fail for long."""
        failed = days.filter(col("failures") > 0)["day"].to_numpy()
        if not (self.older and (due := failures_due(-failed[::-1], -first))):
            return ""
        if 10 * (failed[0] - first) < failed[-1] - first or count(days, col("day") < failed[0]) < FAILURES_DUE:
            return ""
        since = str(failed[0].astype("M8[D]"))
        return (
            f"The log has other rows, but no failure, in the {span(int(failed[0] - first))} before {since}, where at "
            f"least {due:,.0f} were due. If the failures were exported only from then, or had another code before, "
            f"give {arg('start', since)}, or mend that."
        )

    def message(self) -> str:
        plan, _, window = self.scope
        # Where each asset has a window of its own, there may be times at which none is watched.
        if window.start is None or window.end is None or "column" in (plan.start.kind, plan.end.kind):
            return ""
        first, _, inside = _within_window(self.scope, self.days)
        days = inside.filter(col("failures") > 0)["day"].to_numpy()
        before, due = failure_gaps(days)
        if not len(before):
            return "" if plan.meter else self._late_start(first, inside)
        lengths = days[before + 1] - days[before]
        since, till = days[before[lengths.argmax()] + np.arange(2)].astype("M8[D]")
        others = f" With {counted(len(before) - 1, 'other such gap')}, that" if len(before) > 1 else " That"
        return (
            f"There is no failure between {since} and {till}, where at least {due[lengths.argmax()]:,.0f} were due."
            f"{others} is {span(int(lengths.sum()))} counted as free of failures. If a file is missing, or heads a "
            f"column or codes its failures differently, mend that. If the items stood idle, use {arg('meter')}."
        )
