"""Forecasts made at past dates of real logs, scored against what followed.

Usage: python -m benchmarks.forecast_league FOLDER

The folder holds the public data sets that docs/verification.md credits. Each forecast sees a log up to one date, and
looks to the next.
"""

import sys
import warnings
from dataclasses import dataclass
from datetime import datetime
from itertools import pairwise
from pathlib import Path

import numpy as np
import polars as pl

import lifeframe as lf

col = pl.col


@dataclass(frozen=True)
class RealLog:
    """`rules` give lives with the columns `item` and `group`. `dates` are the first, the last and the step."""

    rows: pl.DataFrame
    rules: dict
    dates: tuple
    covariates: list | None = None
    resolution: float | None = None

    def lives(self, end, presence):
        return lf.life(self.rows).records(asset="item", **self.rules, end=end, presence=presence)


def water_mains(folder):
    pipes = lf.read(folder / "water_mains/Water_Mains.csv").select(
        item="WATMAINID",
        laid="INSTALLATION_DATE",
        group=col("MATERIAL").replace_strict({name: name for name in ("CI", "DI", "PVC")}, default="other"),
        length="Shape__Length",
        diameter="PIPE_SIZE",
    )
    breaks = lf.read(folder / "water_mains/Water_Main_Breaks.csv").with_columns(item="ASSETID")
    rules = {"date": "INCIDENT_DATE", "failure": {"BREAK_TYPE": "MAIN"}, "ignore": {"STATUS": "CANCELLED"}}
    rules |= {"assets": pipes, "installed": "laid", "start": "1997-01-01", "original": True, "repair": "minimal"}
    return RealLog(breaks, rules, ("2007-01-01", "2023-01-01", "1y"), covariates=["length", "diameter"])


def excavators(folder):
    """Without excavator B, which left before the first date."""
    orders = lf.read(folder / "excavators/excavators.csv").with_columns(item="Asset", group="Asset")
    rules = {"date": "BscStartDate", "failure": {"PMType": "PM01"}, "keep": "group"}
    return RealLog(orders.filter(col("item") != "B"), rules, ("2006-01-01", "2011-10-01", "1q"), resolution=1)


def elevators(folder):
    lifts = lf.read(folder / "elevators/elevators.csv").select(item="mta_id", group=col("mta_id").str.slice(0, 3))
    outages = lf.read(folder / "elevators/outages.csv").with_columns(item="elevator")
    rules = {"date": "out_of_service", "restored": "first_missed", "assets": lifts, "start": "2018-02-21"}
    rules |= {"failure": {"reason": ["Repair", "Under Investigation"]}, "on_bad": "skip"}
    return RealLog(outages, rules, ("2018-03-21", "2018-05-16", "1w"))


def streetcars(folder):
    """A group is a hundred consecutive vehicle numbers."""
    delays = lf.read(sorted(folder.glob("streetcars/*.csv"))).with_columns(item=col("Vehicle").cast(int))
    series = [*range(10, 14), 40, 41, 44, 45, 80, 81, 83, 84, 85, 87]
    delays = delays.with_columns(group=col("item") // 100).filter(col("group").is_in(series))
    rules = {"date": ("Date", "Time"), "failure": {"Incident": "Mechanical"}, "keep": "group", "on_bad": "skip"}
    return RealLog(delays, rules, ("2020-01-01", "2023-10-01", "1q"))


def chillers(folder):
    orders = lf.read(folder / "chillers/work_orders.csv").with_columns(item="equipment_id", group="equipment_id")
    orders = orders.with_columns(corrective=col("preventive").cast(str).str.to_lowercase() == "false")
    rules = {"date": "actual_finish", "failure": "corrective", "keep": "group", "on_bad": "skip"}
    return RealLog(orders, rules, ("2014-01-01", "2022-07-01", "6mo"))


LOGS = [water_mains, excavators, elevators, streetcars, chillers]


def forecasts(log, lives, days, method):
    """By group with 90% limits, and by item."""
    life, asked = lf.life(lives), {"horizon": days, "by": "group"}
    if method == "Weibull":
        asked["fits"] = life.mle(by="group", resolution=log.resolution)
    else:
        asked |= {"asset": "item", "covariates": log.covariates}
    return life.forecast(**asked, confidence=0.9), life.forecast(**asked, per_item=True)


def scored(log, method):
    """The method is `history`, `inferred` (the same, with that `presence`) or `Weibull`. No forecast counts as 0."""
    first, last, step = log.dates
    dates = pl.datetime_range(datetime.fromisoformat(first), datetime.fromisoformat(last), step, eager=True)
    presence = "inferred" if method == "inferred" else "assumed"
    # All methods are held to the same failures.
    failures = log.lives(dates[-1], "assumed").filter("failed").select("item", col("stop").dt.replace_time_zone(None))
    groups, items = [], []
    for now, then in pairwise(dates):
        lives = log.lives(now, presence)
        by_group, by_item = forecasts(log, lives, (then - now).days, method)
        spans = {"happened": (now, then), "naive": (now - (then - now), now), "count": (datetime.min, now)}
        seen = failures.group_by("item").agg(**{k: col("stop").is_between(*v, "right").sum() for k, v in spans.items()})
        fleet = lives.select("item", "group").unique().join(seen, on="item", how="left")
        fleet = fleet.join(by_item.select("item", "expected_failures"), on="item", how="left")
        items.append(fleet.with_columns(col(*spans, "expected_failures").fill_null(0)))
        groups.append(items[-1].group_by("group").agg(col("happened", "naive").sum()).join(by_group, "group", "left"))
    numbers = pl.concat(groups).select(col("happened", "naive", "^expected_failures.*$").cast(float).fill_null(0))
    happened, naive, mean, lower, upper = numbers.to_numpy().T
    totals = {"error": abs(mean - happened), "naive": abs(naive - happened), "width": upper - lower}
    totals["caught"] = [on_riskiest(fleet, "expected_failures") for fleet in items]
    totals["by_count"] = [on_riskiest(fleet, "count") for fleet in items]
    covered = np.mean((lower <= happened) & (happened <= upper))
    return {"cases": len(mean), "covered": covered} | {name: np.sum(v) / happened.sum() for name, v in totals.items()}


def on_riskiest(fleet, risk):
    """The failures of the twentieth of the items that rank highest. Items that tie share the places left."""
    tiers = fleet.group_by(risk).agg(col("happened").mean(), size=pl.len().cast(int)).sort(risk, descending=True)
    places = (max(fleet.height // 20, 1) - col("size").cum_sum() + col("size")).clip(0, col("size"))
    return tiers.select((places * col("happened")).sum()).item()


def main():
    warnings.simplefilter("ignore", lf.LifeframeWarning)
    print("| log | method | cases | covered | error | naive | width | caught | by count |\n" + "| --- " * 9 + "|")
    for read in LOGS:
        log = read(Path(sys.argv[1]))
        for method in ["Weibull", "history", *["inferred"] * ("assets" not in log.rules)]:
            cases, covered, *rest = scored(log, method).values()
            figures = " | ".join(f"{value:.3f}" for value in rest)
            print(f"| {read.__name__.replace('_', ' ')} | {method} | {cases} | {covered:.0%} | {figures} |", flush=True)


if __name__ == "__main__":
    main()
