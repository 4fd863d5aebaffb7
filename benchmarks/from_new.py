"""How often `doubtful_originals` and `new_fleet` warn on simulated fleets, rightly and wrongly.

python -m benchmarks.from_new
"""

from __future__ import annotations

import datetime as dt
import warnings
from collections.abc import Callable
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import polars as pl
from scipy import special

import lifeframe as lf
from benchmarks.calendar_fleets import START, dated

MEAN_LIFE, TRIALS = 300.0, 50


def fleet(
    seed: int,
    *,
    items: int = 50,
    shape: float = 3,
    oldest: float = 0,
    watched: float = 4,
    hidden: bool = False,
    bad: float = 0,
    botched: float = 0,
    ageing: bool = False,
) -> tuple[pl.DataFrame, dict[str, Any]]:
    """A log, and the arguments of `records`. Items are up to `oldest` mean lives old, and `watched` for so many.

    The register gives each item's last renewal before the log, so its age is true, unless those are `hidden`. A share
    `bad` of the items fail five times as soon, and a share `botched` of the repairs fail at once.
    """
    rng, size = np.random.default_rng(seed), (items, 40 * int(oldest + watched + 1))
    scale = MEAN_LIFE / special.gamma(1 + 1 / shape) / np.where(rng.random((items, 1)) < bad, 5, 1)
    steps = rng.exponential(size=size)
    lengths = scale * steps ** (1 / shape)
    lengths[:, 1:] *= np.where(rng.random(size) < botched, 0.02, 1)[:, 1:]
    born = -rng.uniform(0, oldest * MEAN_LIFE, (items, 1))
    days = born + (scale * steps.cumsum(axis=1) ** (1 / shape) if ageing else lengths.cumsum(axis=1))
    installed = born[:, 0] if hidden else np.where(days <= 0, days, born).max(axis=1)
    item, nth = np.nonzero((days > 0) & (days < watched * MEAN_LIFE))
    register = pl.DataFrame({"item": np.arange(items), "installed": dated(installed)})
    window = {"start": START, "end": START + dt.timedelta(days=watched * MEAN_LIFE)}
    arguments = {"asset": "item", "date": "date", "failure": True, "assets": register, "installed": "installed"}
    return pl.DataFrame({"item": item, "date": dated(days[item, nth])}), arguments | window


def warned(code: str, call: Callable[[], pl.DataFrame]) -> tuple[bool, pl.DataFrame]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = call()
    return any(getattr(warning.message, "code", "") == code for warning in caught), result


def originals(seed: int, **plant: Any) -> dict[str, float]:
    log, arguments = fleet(seed, **plant)
    doubted, lives = warned("doubtful_originals", partial(lf.life(log).records, **arguments, original=True))
    return {"warned": doubted, "fitted shape": warned("", lf.life(lives).mle)[1]["shape"][0]}


def trends(seed: int, **plant: Any) -> dict[str, float | None]:
    log, arguments = fleet(seed, **plant)
    lives = warned("", partial(lf.life(log).records, **arguments))[1]
    doubted, tests = warned("new_fleet", partial(lf.life(lives).trend, asset="item"))
    rejected = tests.select(pl.min_horizontal("laplace_p_value", "mil_hdbk_p_value") < 0.05).item()
    return {"rejected": rejected, "of those, warned": doubted if rejected else None}


def show(judge: Callable[..., dict[str, Any]], plants: list[dict[str, Any]]) -> None:
    for plant in plants:
        means = pl.DataFrame([judge(seed, **plant) for seed in range(TRIALS)], infer_schema_length=None).mean()
        print(plant, {name: value and round(value, 2) for name, value in means.row(0, named=True).items()}, flush=True)


def main() -> None:
    faults: list[dict[str, float]] = [{}, {"shape": 1}, {"shape": 0.7}, {"shape": 0.5}, {"bad": 0.1}, {"botched": 0.2}]
    faults += [{"shape": 1, "bad": 0.1, "botched": 0.2}]
    print("True ages")
    cases = product(faults, [30, 500], [0.5, 2, 4])
    show(originals, [fault | {"items": items, "oldest": 6, "watched": span} for fault, items, span in cases])
    print("Hidden failures")
    sizes = product([30, 200], [(2, 4), (6, 4), (6, 2), (6, 1)])
    show(originals, [{"hidden": True, "items": n, "oldest": age, "watched": span} for n, (age, span) in sizes])
    print("New fleets that renew")
    show(trends, [{"shape": shape, "watched": span} for shape, span in product([0.6, 3], [1, 4, 10])])
    print("New fleets that age")
    show(trends, [{"ageing": True, "shape": 2, "watched": span} for span in (1, 2, 4)])


if __name__ == "__main__":
    main()
