"""How often the limits of `replacement()` hold the true saving of its interval, on simulated Weibull lives.

python -m benchmarks.saving_limits
"""

from __future__ import annotations

from itertools import product

import numpy as np
import polars as pl
from scipy import special

import lifeframe as lf

TRIALS = 2000


def lives(shape: float, failures: int, kind: str, trials: int = TRIALS) -> pl.DataFrame:
    """Groups with about so many failures and a scale of 1. Under `heavy` censoring a tenth fail, under `light` 90%."""
    rng = np.random.default_rng([failures, round(10 * shape), len(kind)])
    if kind == "minimal":
        # Five items, each watched from new to the age at which it expects a fifth of the failures.
        group = np.arange(trials).repeat(rng.poisson(failures, trials))
        end = (failures / 5) ** (1 / shape)
        failed = pl.DataFrame({"group": group, "time": end * rng.random(len(group)) ** (1 / shape), "failed": True})
        items = pl.DataFrame({"group": np.arange(trials).repeat(5), "time": end, "failed": False})
        failed = failed.with_columns(item=rng.integers(5, size=len(group)))
        events = pl.concat([failed, items.with_columns(item=np.tile(np.arange(5), trials))]).sort("time")
        return events.with_columns(entry=pl.col("time").shift(fill_value=0).over("group", "item"), repair=pl.lit(kind))
    share = {"light": 0.9, "heavy": 0.1}[kind]
    size, end = round(failures / share), (-np.log1p(-share)) ** (1 / shape)
    counts = rng.binomial(size, share, trials)
    group = np.arange(trials).repeat(counts)
    time = (-np.log1p(-share * rng.random(len(group)))) ** (1 / shape)
    survivors = pl.DataFrame({"group": np.arange(trials), "time": end, "failed": False, "count": size - counts})
    failed = pl.DataFrame({"group": group, "time": time, "failed": True, "count": 1})
    return pl.concat([failed, survivors], how="vertical_relaxed")


def judged(fits: pl.DataFrame, shape: float, ratio: float) -> dict[str, float]:
    """The shares of all groups whose true saving lies below the limits, or above, and whose lower limit is above 0."""
    plan = lf.life(fits).replacement(planned_cost=1, failure_cost=ratio)
    interval, lower, upper = (plan[name].to_numpy() for name in ("interval", "saving_lower", "saving_upper"))
    total = interval**shape
    if fits["repair"][0] == "minimal":
        true = 1 - (1 + ratio * total) / (ratio * total * (2**shape - 1))
    else:
        true = 1 - (ratio - (ratio - 1) * np.exp(-total)) / special.gammainc(1 / shape, total) / ratio
    found = {"below": true < lower, "above": true > upper, "advised": lower > 0, "needless": (lower > 0) & (true < 0)}
    found["missed"] = found["below"] | found["above"]
    found["established"] = plan["wear_out_established"].fill_null(False).to_numpy()
    return {name: 100 * float(np.mean(value)) for name, value in found.items()}


def main() -> None:
    rows = []
    cases = product(["light", "heavy", "minimal"], [5, 10, 30, 200], [1, 1.5, 2.5, 4], [False, True])
    for kind, failures, shape, fixed in cases:
        fits = lf.life(lives(shape, failures, kind)).mle(by="group", shape=shape if fixed else None)
        case = {"fixed": fixed, "kind": kind, "failures": failures, "shape": float(shape)}
        rows += [case | {"ratio": ratio} | judged(fits, shape, ratio) for ratio in (3, 6, 20)]
    table = pl.DataFrame(rows)
    worst = [
        pl.col("missed", "below", "above", "needless").max(),
        pl.col("advised").filter(shape=1).max().alias("when_random"),
    ]
    with pl.Config(tbl_rows=-1, tbl_cols=-1, float_precision=1):
        print("The worst percentage over the shapes and cost ratios:")
        print(table.group_by("fixed", "kind", "failures", maintain_order=True).agg(worst))
        print("How often the lower limit is above 0, at a cost ratio of 6:")
        print(table.filter(~pl.col("fixed"), ratio=6).select("kind", "failures", "shape", "advised", "established"))


if __name__ == "__main__":
    main()
