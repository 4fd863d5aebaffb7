"""The job's replacement and forecast tables, as far as the evidence supports them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import polars as pl

from lifeframe.estimators.validate import validate
from lifeframe.frames import as_table
from lifeframe.lives.columns import LifeColumns
from lifeframe.plots.groups import label
from lifeframe.report.assessment import Assessment, level_of
from lifeframe.report.diagnosed import FEWEST_FAILURES, Diagnosed
from lifeframe.report.inputs import OUTCOMES, ReportInputs, ResultTable
from lifeframe.report.schedules import COSTS, schedules

MOST_ROWS = 15

Row = dict[str, Any]
# Why a row has no schedule. The reasons `replace` and `assumed` come before these, and have one.
REASONS = {
    "disputed": "No schedule: another distribution fits about as well, and says that it wouldn't pay",
    "uncertain": "No schedule: it wears out, but a saving isn't established",
    "mistaken": "No schedule: the job's fit takes repairs to work in a way that the findings contradict",
    "unproven": "No schedule: wear-out isn't established",
    "loses": "No schedule: the job's interval would cost more than running to failure",
    "never": "No schedule: replacing early doesn't pay",
    "unfitted": "No advice: too few failures",
    "unpriced": "No advice: no costs are given",
    "by_mode": "No advice: one mode's interval misleads, since a replacement renews them all",
    "coarse": "No advice: the fit has no resolution, and the rounding of the dates looks like wear-out",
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
    """Each row has its `reason`, and where it is advised its `fit`. `diagnosed` says that the fits are `diagnose`'s."""

    advised: int
    diagnosed: bool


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
    """The job's tables give the groups and their costs. The interval is the diagnosis's, unless the job has a model."""
    found = []
    for name, table in run.tables_of("replacement").items():
        keys, rows = _named(table, "dist")
        source = run.tables.get(table.source or "")
        fits = _fits_by_key(source, keys)
        rows = [
            row | {"fit": fits.get((row["values"], row["dist"]), {}), "beyond": False, "later": False} for row in rows
        ]
        # Of several distributions, a group keeps the best, or its first where none is.
        rows.sort(key=lambda row: not row["fit"].get("best"))
        rows = list({row["values"]: row for row in reversed(rows)}.values())
        options = dict(source.arguments) if source else {}
        by = [key for key in keys if key in run.columns(options.get("by"))]
        has_model = by != keys or options.get("shape") is not None or not source or not _is_of_lives(source)
        if options.get("modes") or set(keys) & set(OUTCOMES):
            rows = [row | {"reason": "by_mode"} for row in rows]
        elif has_model:
            rows = _by_own_model(run, assessment, source, keys, by, rows)
        else:
            rows = _by_diagnosis(_diagnosed(run, assessment, source, by), rows, "interval" in table.arguments)
        order = ["replace", "assumed", *REASONS]
        rows = [row | {"advised": row["reason"] not in REASONS} for row in rows]
        rows.sort(key=lambda row: (order.index(row["reason"]), -_gain(row), row["name"]))
        advised = sum(row["advised"] for row in rows)
        found.append(Replacements(name, table, rows[:MOST_ROWS], len(rows), advised, not has_model))
    return found


def _is_of_lives(source: ResultTable) -> bool:
    return source.method in ("mle", "diagnose", "moments", "ttt_bounds")


def _fits_by_key(source: ResultTable | None, keys: list[str]) -> dict[tuple[Any, ...], Row]:
    if source is None or source.method != "mle":
        return {}
    return {(tuple(row[key] for key in keys), row["dist"]): row for row in source.frame.iter_rows(named=True)}


def _diagnosed(run: ReportInputs, assessment: Assessment, source: ResultTable | None, by: list[str]) -> Diagnosed:
    """The diagnosis of the very lives that a table was made from."""
    options, start = (dict(source.arguments), source.start) if source else ({}, None)
    columns = {name: value for name, value in options.items() if name in LifeColumns.__annotations__}
    level, resolution = level_of(options), options.get("resolution")
    own = assessment.keys, assessment.diagnosed.level, assessment.resolution
    if start is None and not columns and (by, level, resolution) == own:
        return assessment.diagnosed
    lives = run.lives if start is None else start
    return Diagnosed.of(validate(as_table(lives), **columns) if columns else lives, by, run.item, level, resolution)


def _by_diagnosis(diagnosed: Diagnosed, rows: list[Row], has_interval: bool) -> list[Row]:
    number, given = (
        {values: group for group, values in enumerate(diagnosed.values)},
        [*COSTS, *["interval"] * has_interval],
    )
    costs = [(number.get(row["values"]), *(row[name] for name in given)) for row in rows]
    schema = {"group": pl.UInt32} | dict.fromkeys(given, pl.Float64)
    plan = schedules(diagnosed, pl.DataFrame(costs, schema=schema, orient="row"))
    advised = diagnosed.table.join(plan.filter(reason="replace"), on="group", how="semi")
    fits = {fit["group"]: fit for fit in advised.iter_rows(named=True)}
    found = {row["group"]: row | {"fit": fits.get(row["group"], {})} for row in plan.iter_rows(named=True)}
    return [row | found.get(group, {"reason": "unfitted"}) for row, (group, *_) in zip(rows, costs, strict=True)]


def _by_own_model(
    run: ReportInputs,
    assessment: Assessment,
    source: ResultTable | None,
    keys: list[str],
    by: list[str],
    rows: list[Row],
) -> list[Row]:
    """A fixed or common shape, or a regression, knows what the diagnosis doesn't. So that only has a veto."""
    findings: dict[tuple[Any, ...], Row] = {}
    if source and _is_of_lives(source):
        diagnosed = _diagnosed(run, assessment, source, by)
        findings = {diagnosed.values[row["group"]]: row for row in diagnosed.table.iter_rows(named=True)}
    coarse = run.coarse_step and source and source.method == "mle" and not source.arguments.get("resolution")
    checked = []
    for row in rows:
        own = findings.get(tuple(value for key, value in zip(keys, row["values"], strict=True) if key in by), {})
        beyond = (row["interval"] or 0) > (own.get("oldest_age") or float("inf"))
        checked.append(row | {"reason": "coarse" if coarse else _reason(row, own), "beyond": beyond})
    return checked


def _gain(row: Row) -> float:
    return float((row["run_to_failure_cost_rate"] or 0) - (row["cost_rate"] or 0)) if row["saving"] else 0.0


def _reason(row: Row, diagnosis: Row) -> str:
    if row["planned_cost"] is None or row["failure_cost"] is None:
        return "unpriced"
    established = row["wear_out_established"]
    if row["status"] != "ok" or (established is not None and row["fit"].get("failures", 99) < FEWEST_FAILURES):
        return "unfitted"
    if row["interval"] is None:
        return "never"
    # The job's model takes a repair to be what the lives say, and never botched.
    mistaken = diagnosis.get("rework") or diagnosis.get("repair") != row["fit"].get("repair", diagnosis.get("repair"))
    if mistaken:
        return "mistaken"
    if established is False or diagnosis.get("pattern") in ("early", "random", "mixed"):
        return "unproven"
    if row["fit"] and not (row.get("saving_lower") or 0) > 0:
        return "uncertain"
    return "replace" if established and diagnosis.get("pattern", "wear_out") == "wear_out" else "assumed"


def forecasts(run: ReportInputs, assessment: Assessment) -> list[Listing]:
    """Each row of a table of items has the item's name, and each row of a table of groups the group's."""
    found = []
    for name, table in run.tables_of("forecast").items():
        if table.arguments.get("per_item"):
            items = table.frame.head(MOST_ROWS).iter_rows(named=True)
            rows = [row | {"name": label([row[key] for key in run.item if key in row])} for row in items]
        else:
            keys, rows = _named(table, "running")
            behind = "plain_failures" if "fits" in table.arguments else "failures"
            few = {group["values"] for group in assessment.groups if 0 < group[behind] < FEWEST_FAILURES}
            rows = [row | {"rough": keys == assessment.keys and row["values"] in few} for row in rows]
            rows.sort(key=lambda row: row["expected_failures"] or 0, reverse=True)
        found.append(Listing(name, table, rows[:MOST_ROWS], table.frame.height))
    return found
