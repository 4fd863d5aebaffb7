"""How often the limits and tests of rates hold, on simulated fleets. Run: python -m benchmarks.rates_coverage [DATA]

It prints the tables of docs/methods-rates.md and the one of `logrank` in docs/methods-curves.md. With DATA, the folder
of the real logs, repair times are also drawn from those of the elevators.
"""

import sys
import warnings
from pathlib import Path

import numpy as np
import polars as pl

import lifeframe as lf
from benchmarks import forecast_league, unlike_fleets
from benchmarks.unlike_fleets import MIXES, lognormal

GROUPS = 4000
SUMMARY = {"by": "group", "failures": "stops", "exposure": "hours"}
DOWNTIMES = {f"lognormal, σ = {sigma}": lognormal(sigma) for sigma in (0.5, 1, 1.5, 2)} | {
    "σ = 1.5, a third 0": lambda random, size: lognormal(1.5)(random, size) * (random.random(size) < 2 / 3) * 1.5,
    "exponential": lambda random, size: random.exponential(1, size),
    "gamma, shape 0.5": lambda random, size: random.gamma(0.5, 2, size),
    "Pareto, index 2": lambda random, size: random.pareto(2, size),
    "σ = 0.5, one in 20 waits 30 times as long": lambda random, size: (
        lognormal(0.5)(random, size) * np.where(random.random(size) < 0.05, 30, 1) / 2.45
    ),
}


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def heading(*cells):
    print()
    row(*cells)
    row(*["---"] * len(cells))


def covered(results, name, truth):
    """The percentages for each result, among the groups that have limits."""
    held = [(result[f"{name}_lower"] <= truth) & (result[f"{name}_upper"] >= truth) for result in results]
    return " / ".join(f"{100 * each.mean():.0f}" for each in held)


def rates(random):
    heading("items", "failures each", *list(MIXES)[1:], "width when alike")
    for items, each in [(5, 1), (5, 3), (5, 10), (10, 3), (10, 10), (15, 5), (15, 10), (15, 30), (20, 3), (20, 10),
                        (30, 10), (60, 3), (60, 30), (200, 3)]:  # fmt: skip
        cells = []
        for mix in MIXES.values():
            life = unlike_fleets.totals(random, mix, GROUPS, items, each).life
            results = [life.ttt_bounds(asset=asset, **SUMMARY) for asset in (None, "item")]
            plain, wide = ((result["rate_upper"] / result["rate_lower"]).log() for result in results)
            width = f"{(wide / plain).fill_nan(None).median():.1f}×"
            cells.append(width if mix is MIXES["alike"] else covered(results, "rate", 1))
        row(items, each, *cells[1:], cells[0])


def logrank(random):
    heading("items at each site", *MIXES, "alike, one site twice as bad")
    for sizes in [(3, 3), (5, 5), (10, 10), (30, 30), (100, 100), (5, 50), (5,) * 4, (3,) * 10]:
        cells = []
        for mix, ratio in [*((mix, 1) for mix in MIXES.values()), (MIXES["alike"], 2)]:
            life = unlike_fleets.sites(random, mix, GROUPS // 2, sizes, 3, ratio).life
            tests = (life.logrank(compare="site", by="group", asset=asset) for asset in (None, "item"))
            cells.append(" / ".join(f"{100 * (test['p_value'].fill_null(1) < 0.05).mean():.0f}" for test in tests))
        row(" and ".join(map(str, sizes)) if len(sizes) == 2 else f"{sizes[0]}, at {len(sizes)} sites", *cells)


def availability(random, downtimes):
    sizes = (5, 10, 30, 200)
    heading("repair times", *(f"{size} repairs" for size in sizes))
    for name, draw in downtimes.items():
        cells = []
        for size in sizes:
            life = unlike_fleets.repairs(random, draw, GROUPS, size).life
            results = [life.availability(by="group", bounds=bounds) for bounds in ("exponential", "lognormal")]
            cells.append(covered(results, "availability", 10 / 11))
        row(name, *cells)


def elevators(folder):
    log = forecast_league.elevators(folder)
    with warnings.catch_warnings(action="ignore", category=lf.LifeframeWarning):
        lives = log.rows.life.records(asset="item", **log.rules)
    down = lives.filter("failed")["downtime"].drop_nulls().to_numpy()
    name = f"drawn from {len(down):,} real elevator outages"
    return {name: lambda random, size: random.choice(down, size) / down.mean()}


def spreads(random):
    mixes = {"spread 0.5": lambda random, size: random.gamma(4, 0.25, size), "spread 1": MIXES["gamma"]}
    heading("samples", "failures each", *(f"`{method}`, {name}" for method in ("pool", "shrink") for name in mixes))
    for samples, each in [(3, 1), (3, 10), (20, 1), (20, 10)]:
        cells = []
        for method in ("pool", "shrink"):
            for mix in mixes.values():
                sites = unlike_fleets.totals(random, mix, GROUPS, samples, each)
                estimate, asked = getattr(sites.life, method), {"samples": "item", "confidence": 0.9, **SUMMARY}
                results = [estimate(bounds=bounds, **asked) for bounds in ("plug-in", "hierarchical")]
                truth = pl.Series(mix(random, GROUPS)) if method == "pool" else sites["truth"]
                cells.append(covered(results, "rate", truth))
        row(samples, each, *cells)


def main():
    rates(np.random.default_rng(1))
    availability(np.random.default_rng(2), DOWNTIMES | (elevators(Path(sys.argv[1])) if sys.argv[1:] else {}))
    spreads(np.random.default_rng(3))
    logrank(np.random.default_rng(4))


if __name__ == "__main__":
    main()
