"""The job's replacement and forecast tables, as far as the evidence supports them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from lifeframe.plots.groups import label
from lifeframe.report.assessment import FEWEST_FAILURES, Assessment
from lifeframe.report.inputs import ReportInputs, ResultTable

MOST_ROWS = 15

Row = dict[str, Any]
# Why a row has no schedule. The reasons `replace` and `assumed` come before these, and have one.
REASONS = {
    "unproven": "No schedule: wear-out isn't established",
    "never": "No schedule: replacing early doesn't pay",
    "unfitted": "No advice: too few failures",
    "unpriced": "No advice: no costs are given",
}


@dataclass(frozen=True)
class Listing:
    """The first rows of one of the job's tables, each with its `name`, and how many there are in all."""

    name: str
    table: ResultTable
    rows: list[Row]
    total: int


@dataclass(frozen=True)
class Replacements(Listing):
    """Each row has its `reason` and its `fit`. `coarse` says that the fits ignore coarse dates, and none is listed."""

    advised: int
    coarse: bool


def _named(table: ResultTable, first_result: str) -> tuple[list[str], list[Row]]:
    """A result's keys, and its rows with their keys' `values` and `name`."""
    frame = table.frame
    count = frame.columns.index(first_result)
    rows = [
        dict(zip(frame.columns[count:], row[count:], strict=True))
        | {"values": row[:count], "name": table.name_of(label(row[:count]))}
        for row in frame.iter_rows()
    ]
    return frame.columns[:count], rows


def replacements(run: ReportInputs, assessment: Assessment) -> list[Replacements]:
    found = []
    for name, table in run.tables_of("replacement").items():
        keys, rows = _named(table, "dist")
        source = run.tables.get(table.source or "")
        fits = _fits_by_key(source, keys)
        coarse = bool(run.coarse_step and source and source.method == "mle" and not source.arguments.get("resolution"))
        own = {group["values"]: group for group in assessment.groups} if keys == assessment.keys else {}
        for row in rows:
            row["fit"] = fits.get((row["values"], row["dist"]), {})
            row["reason"] = _reason(row, own.get(row["values"], {}).get("verdict"))
            row["advised"] = row["reason"] not in REASONS
        # Of several distributions, a group keeps the best, or its first where none is.
        rows.sort(key=lambda row: not row["fit"].get("best"))
        rows = [] if coarse else list({row["values"]: row for row in reversed(rows)}.values())
        order = ["replace", "assumed", *REASONS]
        rows.sort(key=lambda row: (order.index(row["reason"]), -_gain(row), row["name"]))
        advised = sum(row["advised"] for row in rows)
        found.append(Replacements(name, table, rows[:MOST_ROWS], len(rows), advised, coarse))
    return found


def _fits_by_key(source: ResultTable | None, keys: list[str]) -> dict[tuple[Any, ...], Row]:
    if source is None or source.method != "mle":
        return {}
    return {(tuple(row[key] for key in keys), row["dist"]): row for row in source.frame.iter_rows(named=True)}


def _gain(row: Row) -> float:
    return float((row["run_to_failure_cost_rate"] or 0) - (row["cost_rate"] or 0)) if row["saving"] else 0.0


def _reason(row: Row, verdict: str | None) -> str:
    if row["planned_cost"] is None or row["failure_cost"] is None:
        return "unpriced"
    established = row["wear_out_established"]
    if row["status"] != "ok" or (established is not None and row["fit"].get("failures", 99) < FEWEST_FAILURES):
        return "unfitted"
    if row["interval"] is None:
        return "never"
    if established is None:
        return "unproven" if verdict in ("early", "random", "mixed") else "assumed"
    return "replace" if established and verdict in ("wear", None) else "unproven"


def forecasts(run: ReportInputs, assessment: Assessment) -> list[Listing]:
    """Each row of a table of items has the item's name, and each row of a table of groups the group's."""
    found = []
    for name, table in run.tables_of("forecast").items():
        if table.arguments.get("per_item"):
            items = table.frame.head(MOST_ROWS).iter_rows(named=True)
            rows = [row | {"name": label([row[key] for key in run.item if key in row])} for row in items]
        else:
            keys, rows = _named(table, "running")
            behind = "fitted" if "fits" in table.arguments else "failures"
            few = {group["values"] for group in assessment.groups if 0 < group[behind] < FEWEST_FAILURES}
            rows = [row | {"rough": keys == assessment.keys and row["values"] in few} for row in rows]
            rows.sort(key=lambda row: row["expected_failures"] or 0, reverse=True)
        found.append(Listing(name, table, rows[:MOST_ROWS], table.frame.height))
    return found
