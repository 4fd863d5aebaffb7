"""`replacement()`: the age of planned replacement that costs least per unit of time."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from lifeframe import options
from lifeframe.decisions.distribution import Distribution
from lifeframe.errors import OptionError, bad_rows, listed, nearest, shown
from lifeframe.frames import Table
from lifeframe.lives.columns import read_numbers
from lifeframe.models.fits import Fits, read_fits
from lifeframe.numerics.segments import Bools, Floats, Ints
from lifeframe.selectors import Selection

Cost = float | str | Mapping[str, Mapping[Any, float]]

# A smaller share than this comes from replacing at an age that next to nothing reaches.
LEAST_SAVING = 1e-6

# The spread at which lives scatter as much as random ones do: their standard deviation equals their mean.
# Lognormal: exp(σ²) = 2. Loglogistic: tan(πσ) = 2πσ.
RANDOM_SPREAD = {"weibull": 1.0, "exponential": 1.0, "lognormal": 0.8325546111576977, "loglogistic": 0.3710096482035516}


@dataclass(frozen=True)
class Policy:
    """The costs of each of some fits, and whether a repair is minimal."""

    planned: Floats
    failure: Floats
    minimal: Bools

    def take(self, rows: Ints) -> Policy:
        return Policy(self.planned[rows], self.failure[rows], self.minimal[rows])

    def cost_rate(self, life: Distribution, interval: Floats) -> Floats:
        total = life.cumulative_hazard(interval)
        renewing = (self.planned * np.exp(-total) - self.failure * np.expm1(-total)) / life.area(interval)
        return np.where(self.minimal, (self.planned + self.failure * total) / interval, renewing)

    def without_replacement(self, life: Distribution) -> Floats:
        """The limit of the cost rate as the interval grows, which may be 0 or infinite."""
        return self.failure * np.where(self.minimal, life.final_hazard(), 1 / life.area(np.inf))

    def best_interval(self, life: Distribution) -> Floats:
        """The cost rate's only local minimum, or else the age at which the hazard stops rising.

        The rate falls while h∫R − F < planned / (failure − planned), or under minimal repair while
        hT − H < planned / failure. The left sides rise exactly while the hazard h does, and it has at most one peak.
        """
        low, high = life.standard_range()
        for _ in range(64):
            z = (low + high) / 2
            age, total = life.age(z), life.standard_cumulative_hazard(z)
            hazard = life.hazard(age)
            renewing = (hazard * life.area(age) + np.expm1(-total)) * (self.failure - self.planned)
            gain = np.where(self.minimal, (hazard * age - total) * self.failure, renewing)
            later = (age <= 0) | ((gain < self.planned) & life.hazard_rises(z))
            low, high = np.where(later, z, low), np.where(later, high, z)
        return life.age(high)


def replacement(table: Table, *, planned_cost: Cost, failure_cost: Cost) -> pl.DataFrame:
    """Find the age of planned replacement that costs least per unit of time, for each fit.

    With H = −ln R, the long-run cost rate at the interval T is (planned × R(T) + failure × (1 − R(T))) / ∫₀ᵀ R
    where a repair renews, and (planned + failure × H(T)) / T under minimal repair. The fit's `repair` says
    which. A replacement is taken to be as good as new, and costs aren't discounted.

    Act on `interval` only where `wear_out_established` is true. It is false where the limits of the shape
    allow random failures, against which replacing does nothing, and null where the shape wasn't estimated.

    Args:
        planned_cost: The cost of a planned replacement: a number, the name of a column of the fits, or one
            column with a cost for each of its values, as in `{"model": {"A": 400, "B": 900}}`. A fit that is
            given no cost has the status `no_data`.
        failure_cost: The whole cost of a failure, its repair and its consequences, given in the same ways.

    Returns:
        A row per fit: its keys, `dist`, `interval` (null where replacing never pays), `cost_rate`,
        `run_to_failure_cost_rate` (null where it has no steady value), `saving` as a fraction of that,
        `wear_out_established`, `planned_cost`, `failure_cost` and `status`.

    Examples:
        >>> fits = pl.DataFrame({"shape": [2.5], "scale": [1000.0]})
        >>> best = fits.life.replacement(planned_cost=1, failure_cost=5)
        >>> round(best["interval"][0]), round(best["saving"][0], 2)
        (493, 0.39)
    """
    fits, policy = read_policy(table, planned_cost, failure_cost)
    return replacement_table(fits, policy)


def read_policy(table: Table, planned_cost: Cost, failure_cost: Cost) -> tuple[Fits, Policy]:
    costs = {"planned_cost": planned_cost, "failure_cost": failure_cost}
    named = [table.find(cost, argument) for argument, cost in costs.items() if isinstance(cost, str)]
    # The result has columns of these two names, which state the costs that were used.
    fits = read_fits(table, [*named, *(found for argument in costs if (found := table.get(argument)))])
    rows = fits.frame["row"].to_numpy()
    planned, failure = (_costs(table, fits.source, argument, cost)[rows] for argument, cost in costs.items())
    return fits, Policy(planned, failure, (fits.frame["repair"] == "minimal").fill_null(False).to_numpy())


def replacement_table(fits: Fits, policy: Policy) -> pl.DataFrame:
    priced = ~np.isnan(policy.planned + policy.failure)

    def evaluate(life: Distribution, rows: Ints) -> list[Floats]:
        own = policy.take(rows)
        interval, unplanned = own.best_interval(life), own.without_replacement(life)
        rate = own.cost_rate(life, interval)
        pays = (rate < unplanned * (1 - LEAST_SAVING)) & (own.minimal | (own.planned < own.failure))
        # A rate that falls or grows for ever has no value to state.
        steady = np.where((unplanned > 0) & np.isfinite(unplanned) & priced[rows], unplanned, np.nan)
        rate = np.where(pays, rate, steady)
        return [np.where(pays, interval, np.nan), rate, steady, 1 - rate / steady]

    values = fits.map(["interval", "cost_rate", "run_to_failure_cost_rate", "saving"], evaluate)
    threshold = pl.col("dist").replace_strict(RANDOM_SPREAD, default=None, return_dtype=pl.Float64)
    established = (
        pl.when(pl.col("status") != "ok")
        .then(None)
        .when(pl.col("dist") == "exponential")
        .then(False)
        .when(~pl.col("given"))
        .then(pl.col("spread_upper") < threshold)
    )
    columns: dict[str, Floats | pl.Series] = {
        **values,
        "wear_out_established": fits.frame.select(established).to_series(),
        "planned_cost": policy.planned,
        "failure_cost": policy.failure,
    }
    unpriced = pl.Series(~priced) & (fits.frame["status"] == "ok")
    return fits.table(columns, pl.when(unpriced).then(pl.lit("no_data")).otherwise("status").alias("status"))


def _costs(table: Table, source: pl.DataFrame, argument: str, cost: object) -> Floats:
    """Each row's cost, with NaN where none is given."""
    if isinstance(cost, str):
        column = source[table.find(cost, argument)]
        values = read_numbers(column).fill_nan(None)
        if (bad := ~values.is_finite() | (values <= 0)).any():
            rule = f"Column {column.name!r} must hold a finite cost above 0"
            raise bad_rows(rule, bad, [column], "Leave it empty where the cost is unknown.")
        return values.to_numpy()
    if not isinstance(cost, Mapping):
        return np.full(source.height, options.number(argument, cost, above=0))
    name, prices = next(iter(cost.items()), (None, None))
    if len(cost) != 1 or not isinstance(prices, Mapping):
        raise OptionError(
            f"{argument} must be a number, a column's name, or one column with the cost of each of its values, "
            f"as in {argument}={{'model': {{'A': 400, 'B': 900}}}}, not {shown(cost)}."
        )
    column = source[table.find(name, argument)]
    costs = np.full(source.height, np.nan)
    for value, price in prices.items():
        rows = Selection.of(table, {column.name: [value]}, argument).mask(source).to_numpy()
        if not rows.any() and source.height:
            present = column.unique(maintain_order=True)
            raise OptionError(
                f"{argument} has a cost for {shown(value)}, which is not in column {column.name!r}."
                f"{nearest(value, map(str, present))} It holds {listed(present)}."
            )
        if not np.isnan(costs[rows]).all():
            raise OptionError(f"{argument} has two costs for {shown(value)}, case aside. Keep one.")
        costs[rows] = options.number(f"{argument} for {shown(value)}", price, above=0)
    return costs
