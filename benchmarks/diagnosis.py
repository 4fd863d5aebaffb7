"""How `diagnose()` and the report's advice fare on simulated plants, and how long a diagnosis takes.

Usage: python -m benchmarks.diagnosis [speed | PART OF A PLANT'S NAME ...]
"""

import sys
import time
import warnings
from dataclasses import replace

import numpy as np
import polars as pl

import lifeframe as lf
from benchmarks.diagnosis_plants import FAILURE_COST, PLANNED_COST, PLANTS, lives_of, savings
from lifeframe.models.fit_columns import FINDINGS
from lifeframe.options import Confidence
from lifeframe.report.diagnosed import Diagnosed
from lifeframe.report.schedules import schedules

GROUPS = 500
# A plant in which no schedule saves this much has nothing to gain, and any schedule counts as a loss.
NOTHING = 0.01


def common(shares):
    return ", ".join(
        f"{name} {share:.0%}" for name, share in sorted(shares.items(), key=lambda s: -s[1]) if share >= 0.05
    )


def followed(plant, diagnosed):
    """The best saving that any one interval gives, the advice's mean saving, and the share of groups that lose."""
    costs = diagnosed.table.select("group", planned_cost=PLANNED_COST, failure_cost=FAILURE_COST)
    plan = schedules(diagnosed, costs).filter(reason="replace")
    grid = np.median(plant.wait(np.random.default_rng(0), np.zeros(999), np.ones(999))) * np.geomspace(0.08, 12, 22)
    truth = {repair: savings(plant, grid, repair == "minimal") for repair in ("renew", "minimal")}
    got = np.array(
        [np.interp(np.log(age), np.log(grid), truth[repair]) for age, repair in plan["interval", "repair"].rows()]
    )
    best = max(curve.max() for curve in truth.values())
    return best * (best > NOTHING), got.sum() / GROUPS, np.sum((got <= 0) | (best <= NOTHING)) / GROUPS


def score(names):
    print("| plant | patterns | findings | covered | best saving | saved | lost in |\n" + "| --- " * 7 + "|")
    results = []
    for name in names:
        plant = PLANTS[name]
        diagnosed = Diagnosed.of(lives_of(plant, GROUPS, seed=11), ["group"], ["item"], Confidence.of(0.95), None)
        table = diagnosed.table
        patterns = common(dict(table["pattern"].value_counts(normalize=True).rows()))
        findings = common({finding: table[finding].sum() / GROUPS for finding in FINDINGS})
        covers = (
            plant.shape and table.select(pl.lit(plant.shape).is_between("shape_lower", "shape_upper").mean()).item()
        )
        results.append(followed(plant, diagnosed))
        figures = " | ".join(f"{round(100 * value)}%" for value in results[-1])
        print(f"| {name} | {patterns} | {findings} | {f'{covers:.0%}' if covers else ''} | {figures} |", flush=True)
    best, got, lost = np.array(results).T
    share = np.mean(got[best > 0] / best[best > 0])
    print(
        f"\nLost in {lost.mean():.1%}. Saved {got.sum() / best.sum():.0%} of the best in all, or {share:.0%} a plant."
    )


def speed():
    print("| plant | lives | seconds |\n" + "| --- " * 3 + "|")
    for name in ("random", "wear", "wear, bad actors", "wear, rework", "ageing", "wear, short log"):
        per_item = lives_of(PLANTS[name], 50, seed=1).height / (50 * PLANTS[name].items)
        lives, times = lives_of(replace(PLANTS[name], items=round(100 / per_item)), 10_000, seed=1), []
        for _ in range(2):
            start = time.perf_counter()
            lives.life.diagnose(asset="item", by="group")
            times.append(time.perf_counter() - start)
        print(f"| {name} | {lives.height:,} | {min(times):.1f} |", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", lf.LifeframeWarning)
    if sys.argv[1:] == ["speed"]:
        speed()
    else:
        score([name for name in PLANTS if any(part in name for part in sys.argv[1:] or [""])])
