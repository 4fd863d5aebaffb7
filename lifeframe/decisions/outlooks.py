"""What each running item's fit expects of it within a horizon."""

from __future__ import annotations

import numpy as np
import polars as pl

from lifeframe.decisions.renewal import Renewals, grids
from lifeframe.decisions.schedule import Scheduled
from lifeframe.lives.gather import in_parallel
from lifeframe.models import Model
from lifeframe.models.fits import Fits
from lifeframe.numerics.segments import Bools, Floats, Ints, Segments

# For each item: its planned replacements, its probability of failing, and the mean and variance of its failures.
# The mean's gradient follows.
OUTLOOK = ("planned", "probability", "mean", "chance")
GRADIENT = pl.col(r"^slope_\d+$")
NUDGE = 1e-4
BLOCK_ITEMS = 5_000


@np.errstate(all="ignore")
def outlooks(fits: Fits, items: pl.DataFrame, horizon: float) -> list[pl.Series]:
    """`OUTLOOK` and `GRADIENT` for each item. They are null for one that can't be forecast."""
    names = [*OUTLOOK, *(f"slope_{index}" for index in range(fits.coordinates.shape[1]))]
    result = np.full((len(names), items.height), np.nan)
    fit, age = items["_fit"].cast(pl.Int64).fill_null(-1).to_numpy(), items["time"].to_numpy()
    known, minimal = items["age_known"].to_numpy(), items["_minimal"].to_numpy()
    intervals = fits.frame["replace_at"].to_numpy()
    interval = np.append(intervals, np.nan)[fit]
    # An item of unknown age is at least as old as it has been seen to get.
    overdue = age >= interval
    age, known = np.where(overdue, 0.0, age), known | overdue
    reaching = np.where(known, age + horizon, np.inf) > interval

    for plain, rows in fits.models():
        position = np.full(fits.frame.height + 1, -1)
        position[rows] = np.arange(len(rows))
        own, filled = position[fit], len(OUTLOOK) + len(plain.parameters)
        for life, among in ((plain, ~reaching), (Scheduled(plain, intervals[rows]), reaching)):
            for outlook, chosen in ((_keeping_age, minimal), (_renewing, ~minimal)):
                if len(at := np.flatnonzero((own >= 0) & among & chosen)):
                    used, its = np.unique(own[at], return_inverse=True)
                    result[:filled, at] = outlook(life.take(used), its, age[at], known[at], horizon)
    result[OUTLOOK.index("planned")] += overdue
    result[:, ~np.isfinite(result[OUTLOOK.index("mean")])] = np.nan
    return [pl.Series(name, values, nan_to_null=True) for name, values in zip(names, result, strict=True)]


def _keeping_age(life: Model, fit: Ints, age: Floats, known: Bools, horizon: float) -> Floats:
    """Under minimal repair, failures are a Poisson count with the mean H(age + horizon) − H(age)."""
    own = life.take(fit)
    mean = own.hazard_between(age, age + horizon)
    gradient = np.subtract(own.hazard_gradient(age + horizon), own.hazard_gradient(age))
    planned = own.due(age + horizon) if isinstance(own, Scheduled) else np.zeros(len(age))
    result = np.where(known, [planned, -np.expm1(-mean), mean, mean, *gradient], np.nan)
    if isinstance(life, Scheduled) and not known.all():
        result[:, ~known] = np.array([horizon / life.interval, *life.keeping_unknown_age(horizon)])[:, fit[~known]]
    return result


def _renewing(life: Model, fit: Ints, age: Floats, known: Bools, horizon: float) -> Floats:
    """Under renewal. The derivatives are differences, between solutions on the same grid."""
    result = np.zeros((len(OUTLOOK) + len(life.parameters), len(fit)))
    order, items_of = np.argsort(fit, kind="stable"), Segments(np.bincount(fit))

    def solve(grid: tuple[Ints, Floats, int]) -> None:
        block, step, steps = grid
        base = life.take(block)
        nudged, nudges = zip(*base.nudged(NUDGE), strict=True)
        solutions = [Renewals.solve(variant, step, steps) for variant in (base, *nudged)]
        settled = [np.array(solution.of_settled(horizon)) for solution in solutions]
        count_planned = base.counting_planned(solutions[0], horizon) if isinstance(base, Scheduled) else None
        layout, rows = items_of.take(block)
        owners = np.repeat(np.arange(len(block)), layout.sizes)
        for first in range(0, len(rows), BLOCK_ITEMS):
            items, owner = order[rows[first : first + BLOCK_ITEMS]], owners[first : first + BLOCK_ITEMS]
            here, *moved = (
                np.where(known[items], solution.of_aged(owner, age[items], horizon), unknown[:, owner])
                for solution, unknown in zip(solutions, settled, strict=True)
            )
            slopes = [(there[1] - here[1]) / nudge[owner] for there, nudge in zip(moved, nudges, strict=True)]
            result[1:, items] = [*here, *slopes]
            if count_planned:
                result[0, items] = count_planned(owner, age[items], known[items])

    in_parallel(solve, list(grids(life, horizon)))
    return result
