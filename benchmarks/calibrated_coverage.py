"""How often 90% calibrated limits cover the truth, on simulated lives. Run: python -m benchmarks.calibrated_coverage

Each design gives the lives of many groups, with so many failures on average. Coverage is among the groups with a fit.
"""

import math
import time
import warnings
from functools import partial

import numpy as np
import polars as pl

import lifeframe as lf
from benchmarks.limits_coverage import SCALE, SHAPE, TRUTH

GROUPS = 20_000


def lives_of(time, failed, entry=0.0, keep=True, **constants):
    """From arrays whose first axis is the group."""
    group = np.arange(len(time)).reshape(-1, *[1] * (time.ndim - 1))
    *columns, keep = np.broadcast_arrays(group, time, failed, entry, keep)
    names = ("group", "time", "failed", "entry")
    lives = pl.DataFrame({name: column[keep] for name, column in zip(names, columns, strict=True)})
    return lives.group_by(names).len("count").with_columns(**{name: pl.lit(v) for name, v in constants.items()})


def draw(random, *size):
    return SCALE * random.weibull(SHAPE, size)


def stretch(ratios, failures):
    """The factor on the watches at which a group has so many failures on average."""
    return np.quantile(ratios, failures / ratios[0].size, method="midpoint")


def type_two(random, groups, failures, units):
    life = draw(random, groups, units)
    stop = np.sort(life)[:, [failures - 1]]
    return lives_of(np.minimum(life, stop), life <= stop)


def type_one(random, groups, failures, units):
    life, stop = draw(random, groups, units), SCALE * (-math.log(1 - failures / units)) ** (1 / SHAPE)
    return lives_of(np.minimum(life, stop), life < stop)


def censored(random, groups, failures, units, *, staggered):
    life = draw(random, groups, units)
    watch = random.random(life.shape) if staggered else random.exponential(size=life.shape)
    watch *= stretch(life / watch, failures)
    return lives_of(np.minimum(life, watch), life < watch)


def late_entry(random, groups, failures, units):
    entry = 1.2 * SCALE * random.random((groups, units))
    life = (entry**SHAPE + draw(random, groups, units) ** SHAPE) ** (1 / SHAPE)
    stop = entry + stretch(life - entry, failures)
    return lives_of(np.minimum(life, stop), life < stop, entry)


def window(random, groups, failures, items, *, opens=0.0, repair="renew", ages_known=True):
    """Items that are repaired at each failure, and watched for a while from the date `opens`."""
    gaps = draw(random, groups, items, 30)
    stop = gaps.cumsum(axis=2) if repair == "renew" else (gaps**SHAPE).cumsum(axis=2) ** (1 / SHAPE)
    start = np.insert(stop[:, :, :-1], 0, 0.0, axis=2)
    closes = stretch(np.where(stop > opens, stop, 1e99), failures)
    seen = np.maximum(start, opens)
    born = 0.0 if repair == "minimal" else start if ages_known else seen
    columns = (np.minimum(stop, closes) - born, stop < closes, seen - born)
    watched = (start < closes) & (stop > opens)
    if ages_known:
        return lives_of(*columns, watched, repair=repair)
    return pl.concat(
        lives_of(*columns, watched & ((start >= opens) == known), age_known=known) for known in (True, False)
    )


def in_whole_steps(design, step):
    """The same lives, with ages as differences of dates that are `step` apart."""

    def rounded(random, *sizes):
        lives = design(random, *sizes)
        phase = random.random(lives["group"].max() + 1)[lives["group"]]
        return lives.with_columns((pl.col("time", "entry") / step + phase).floor() * step)

    return rounded


def inspected(random, groups, failures, units):
    lives = type_one(random, groups, failures, units)
    gap = lives["time"].max() / 6
    found = (pl.col("time") / gap - 1e-9).ceil()
    return lives.with_columns(time=found * gap, last_ok=(found - 1) * gap)


OLD = partial(window, opens=5 * SCALE)
DAYS = {"resolution": 5.0}
# The design, the options of its fit, and its pairs of failures and units or items.
DESIGNS = {
    "complete": (type_two, {}, [(3, 3), (5, 5), (20, 20)]),
    "stopped at a failure (Type II)": (type_two, {}, [(3, 4), (3, 1000), (5, 50)]),
    "stopped at an age (Type I)": (type_one, {}, [(3, 4), (3, 30), (3, 1000), (5, 6), (5, 50), (5, 1000)]),
    "random suspensions": (partial(censored, staggered=False), {}, [(3, 4), (5, 7), (5, 50)]),
    "staggered starts": (partial(censored, staggered=True), {}, [(3, 30), (5, 7), (5, 100)]),
    "late entry": (late_entry, {}, [(3, 4), (3, 30), (5, 7), (5, 50)]),
    "renewals in a window": (window, {}, [(3, 1), (5, 3)]),
    "the same, entered late, whole dates": (in_whole_steps(OLD, 5.0), DAYS, [(3, 2), (5, 2), (5, 20)]),
    "minimal repair": (partial(window, repair="minimal"), {}, [(3, 1), (5, 5)]),
    "six inspections": (inspected, {}, [(5, 7), (5, 30)]),
    "unknown ages": (partial(OLD, ages_known=False), {"unknown_ages": "equilibrium"}, [(5, 2), (10, 10), (20, 10)]),
}


def misses(fits, name, truth):
    """The percentages of the fits whose limits lie wholly above the truth, and wholly below it."""
    return [
        100 * (side.fill_null(False)).mean() for side in (fits[f"{name}_lower"] > truth, fits[f"{name}_upper"] < truth)
    ]


def row(design, options, failures, units, groups=GROUPS):
    lives = lf.life(design(np.random.default_rng([failures, units]), groups, failures, units))
    fit = partial(lives.mle, by="group", confidence=0.9, **options)
    fits = fit(bounds="calibrated").filter(status="ok")
    tails = [misses(fits, name, truth) for name, truth in TRUTH.items()]
    plain = fit(bounds="likelihood").filter(status="ok")
    worst = min(100 - sum(misses(plain, name, truth)) for name, truth in TRUTH.items())
    cells = [f"{failures} of {units:,}", f"{1 - fits.height / groups:.0%}", *(f"{100 - sum(two):.1f}" for two in tails)]
    return [*cells, f"{np.min(tails):.1f} to {np.max(tails):.1f}", f"{worst:.1f}"]


def speed() -> None:
    for name, groups, units in (("staggered starts", 1000, 30), ("the same, entered late, whole dates", 1000, 20)):
        design, options, _ = DESIGNS[name]
        lives = lf.life(design(np.random.default_rng(0), groups, 5, units))
        began = time.perf_counter()
        lives.mle(by="group", bounds="calibrated", **options)
        print(f"{name}: {groups:,} groups of {units} in {time.perf_counter() - began:.1f} s")


def main() -> None:
    heads = ["lives", "failures", "no fit", *(f"`{name}`" for name in TRUTH), "one tail", "`likelihood`"]
    print("| " + " | ".join(heads) + " |\n" + "| --- " * len(heads) + "|")
    with warnings.catch_warnings(action="ignore", category=lf.LifeframeWarning):
        for name, (design, options, sizes) in DESIGNS.items():
            for at, size in enumerate(sizes):
                print("| " + " | ".join(["" if at else name, *row(design, options, *size)]) + " |", flush=True)
        speed()


if __name__ == "__main__":
    main()
