"""`replacement()`: the age of planned replacement that costs least per unit of time."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import polars as pl

from lifeframe import options
from lifeframe.decisions.extremes import extremes
from lifeframe.decisions.schedule import Interval, read_scheduled_fits
from lifeframe.errors import Notice, OptionError, arg, bad_rows, listed, named, nearest, shown
from lifeframe.frames import Table, folded, unnamed
from lifeframe.lives.columns import read_numbers
from lifeframe.models import Model
from lifeframe.models.by_mode import is_marked, mode_keys
from lifeframe.models.fits import Fits, read_fits
from lifeframe.numerics.calculus import root
from lifeframe.numerics.segments import Bools, Floats, Ints
from lifeframe.numerics.standards import special
from lifeframe.selectors import Selection

Cost = float | str | Mapping[str, Mapping[Any, float]]

# A smaller share than this comes from replacing at an age that next to nothing reaches.
LEAST_SAVING = 1e-6
LIMITS = ("saving_lower", "saving_upper")


@dataclass(frozen=True)
class Policy:
    """The costs of each of some fits, and whether a repair is minimal."""

    planned: Floats
    failure: Floats
    minimal: Bools

    def take(self, rows: Any) -> Policy:
        return Policy(self.planned[rows], self.failure[rows], self.minimal[rows])

    def cost_rate(self, life: Model, interval: Floats) -> Floats:
        total = life.cumulative_hazard(interval)
        renewing = (self.planned * np.exp(-total) - self.failure * np.expm1(-total)) / life.area(interval)
        return np.where(self.minimal, (self.planned + self.failure * total) / interval, renewing)

    def without_replacement(self, life: Model) -> Floats:
        """The limit of the cost rate as the interval grows, which may be 0 or infinite."""
        final = life.final_hazard() if self.minimal.any() else np.nan
        return self.failure * np.where(self.minimal, final, 1 / life.area(np.inf))

    def saving(self, life: Model, interval: Floats, steady: Bools) -> Floats:
        """The share saved of the long-run rate, or where that isn't `steady`, of the cost of one more interval.

        An item that is kept from T to 2T under minimal repair costs failure × (H(2T) − H(T)).
        """
        unplanned = self.failure * life.hazard_between(interval, 2 * interval) / interval
        if steady.any():
            unplanned = np.where(steady, self.without_replacement(life), unplanned)
        return 1 - self.cost_rate(life, interval) / unplanned

    def lateness(self, life: Model, interval: Floats) -> Floats:
        """Below 0 where a longer interval costs less, and above 0 where it costs more.

        The rate falls while h∫R − F < planned / (failure − planned), or under minimal repair while
        hT − H < planned / failure. In logarithms the left sides are nearly straight, so their roots are found soon.
        """
        hazard, total = life.hazard(interval), life.cumulative_hazard(interval)
        renewing = (hazard * life.area(interval) + np.expm1(-total)) * (self.failure - self.planned)
        gain = np.where(self.minimal, (hazard * interval - total) * self.failure, renewing)
        return np.asarray(np.log(np.where(interval > 0, gain / self.planned, 0.0).clip(1e-30, 1e30)))

    def best_interval(self, life: Model) -> Floats:
        """The cheapest of the cost rate's local minima, or NaN. With several failure modes there may be several."""

        def lateness(log_age: Floats, fit: Floats) -> Floats:
            rows = fit.astype(np.intp)
            return self.take(rows).lateness(life.take(rows), np.exp(log_age))

        ages = life.landmarks
        late = self.take(np.s_[:, None]).lateness(life.as_column(), ages)
        fit, after = np.nonzero((late[:, :-1] < 0) & (late[:, 1:] >= 0))
        high = np.log(ages[fit, after + 1])
        low = np.log(np.where(ages[fit, after] > 0, ages[fit, after], 1e-30 * ages[fit, after + 1]))
        minima = np.exp(root(lateness, low, high, fit, tolerance=1e-13))
        dearest_first = np.argsort(-np.nan_to_num(self.take(fit).cost_rate(life.take(fit), minima), nan=np.inf))
        best = np.full(len(ages), np.nan)
        best[fit[dearest_first]] = minima[dearest_first]
        return best


class FitsByMode(Notice, code="fits_by_mode"):
    """The fits are `marked` as made with `modes`, or have `keys` that look like the mode."""

    marked: bool
    keys: tuple[str, ...]

    @classmethod
    def of(cls, table: Table, fits: Fits) -> FitsByMode:
        counts = {name: pl.lit(None, pl.Float64) for name in ("n", "failures", "skipped")}
        for name in counts:
            if (found := table.get(name)) and (column := unnamed(fits.source[found])).dtype.is_numeric():
                counts[name] = pl.lit(column.gather(fits.frame["row"]).cast(pl.Float64))
        return cls(is_marked(fits.source), tuple(mode_keys(fits.keys, fits.frame.with_columns(**counts))))

    def message(self) -> str:
        if not (self.marked or self.keys):
            return ""
        how = f"made with {arg('modes')}" if self.marked else f"split by {self.keys[0]!r}, which looks like the mode"
        return (
            f"These fits are {how}, so each is of one way to fail. Its interval and saving ignore the other modes, "
            "whose failures renew the item too, and each charges the whole planned cost. Use a fit of all the item's "
            f"failures. Where each mode is a part that is replaced alone, make it the records' {arg('component')}."
        )


def replacement(
    table: Table, *, planned_cost: Cost, failure_cost: Cost, interval: Interval | None = None
) -> pl.DataFrame:
    """Find the age of planned replacement that costs least per unit of time, for each fit.

    With H = −ln R, the long-run cost rate at the interval T is (planned × R(T) + failure × (1 − R(T))) / ∫₀ᵀ R
    where a repair renews, and (planned + failure × H(T)) / T under minimal repair. The fit's `repair` says
    which. A replacement is taken to be as good as new, and costs aren't discounted. Each fit must be
    of all the ways in which its item fails: `fits_by_mode` warns of those that are of one mode.

    Act on `interval` only where `saving_lower` is above 0. The limits say what that interval may really save, at the
    fit's confidence, and a negative saving is a loss. They hold within the fit's family: to see whether another
    agrees, give its fits this `interval`. `wear_out_established` is a weaker test. It is false where the limits of
    the shape allow random failures, against which replacing does nothing, and null where the shape wasn't estimated.

    Under minimal repair, running to failure seldom has a steady cost, and `saving` is then null. The limits are then
    on the saving over the next interval, from replacing an item at the age T and not keeping it until 2T.

    Args:
        planned_cost: The cost of a planned replacement: a number, the name of a column of the fits, or one
            column with a cost for each of its values, as in `{"model": {"A": 400, "B": 900}}`. A fit that is
            given no cost has the status `no_data`.
        failure_cost: The whole cost of a failure, its repair and its consequences, given in the same ways.
        interval: An age of replacement to cost in place of the best, or the name of a column of the fits that holds
            one for each. A fit whose cell is empty has the status `no_data`.

    Returns:
        A row per fit: its keys, `dist`, `interval` (null where replacing never pays), `cost_rate`,
        `run_to_failure_cost_rate` (null where it has no steady value), `saving` as a fraction of that,
        `saving_lower` and `saving_upper` (null with no interval or no covariance, or where the loss has no bound),
        `wear_out_established`, `planned_cost`, `failure_cost` and `status`.

    Examples:
        >>> fits = pl.DataFrame({"shape": [2.5], "scale": [1000.0]})
        >>> best = fits.life.replacement(planned_cost=1, failure_cost=5)
        >>> round(best["interval"][0]), round(best["saving"][0], 2)
        (493, 0.39)
        >>> round(fits.life.replacement(planned_cost=1, failure_cost=5, interval=100)["saving"][0], 2)
        -0.8
    """
    fits, policy = read_policy(table, planned_cost, failure_cost, interval)
    return replacement_table(fits, policy)


def read_policy(
    table: Table, planned_cost: Cost, failure_cost: Cost, interval: Interval | None = None
) -> tuple[Fits, Policy]:
    costs = {"planned_cost": planned_cost, "failure_cost": failure_cost}
    columns = [table.find(cost, argument) for argument, cost in costs.items() if isinstance(cost, str)]
    # The result has columns of these two names, which state the costs that were used.
    columns += [found for argument in costs if (found := table.get(argument))]
    if interval is not None:
        # Limits that were joined in with the interval are another fit's, and as keys would pass for this one's.
        columns += [found for name in LIMITS if (found := table.get(name))]
    fits = read_fits(table, columns) if interval is None else read_scheduled_fits(table, interval, "interval", columns)
    FitsByMode.of(table, fits).warn()
    rows = fits.frame["row"].to_numpy()
    planned, failure = (_costs(table, fits.source, argument, cost)[rows] for argument, cost in costs.items())
    return fits, Policy(planned, failure, (fits.frame["repair"] == "minimal").fill_null(False).to_numpy())


def replacement_table(fits: Fits, policy: Policy) -> pl.DataFrame:
    """The result for the fits' `replace_at` where they have that column, and else for the best intervals."""
    given = fits.frame["replace_at"].to_numpy() if "replace_at" in fits.frame.columns else None
    priced = ~np.isnan(policy.planned + policy.failure + (0 if given is None else given))
    radius = -special().ndtri(np.nan_to_num(fits.frame["tail"].to_numpy(), nan=0.025).clip(max=0.5))

    def evaluate(life: Model, rows: Ints) -> list[Floats]:
        own = policy.take(rows)
        unplanned = own.without_replacement(life)
        interval = own.best_interval(life) if given is None else given[rows]
        rate = own.cost_rate(life, interval)
        if given is None:
            planned = (rate < unplanned * (1 - LEAST_SAVING)) & (own.minimal | (own.planned < own.failure))
            # With no interval, a result says that replacing never pays. A family's numbers may fail to show either.
            lost = np.isnan(unplanned) | (np.isinf(unplanned) & ~planned)
        else:
            planned, lost = priced[rows], np.isnan(unplanned) | ~np.isfinite(rate)
        # A rate that falls or grows for ever has no value to state.
        steady = np.where((unplanned > 0) & np.isfinite(unplanned) & priced[rows], unplanned, np.nan)
        interval, rate = np.where(planned, interval, np.nan), np.where(planned, rate, steady)
        limits = _saving_limits(life, own, interval, ~np.isnan(steady), radius[rows])
        return [interval, rate, steady, 1 - rate / steady, *limits, np.where(priced[rows], lost, 0.0)]

    values = fits.map(["interval", "cost_rate", "run_to_failure_cost_rate", "saving", *LIMITS, "lost"], evaluate)
    lost = pl.Series(values.pop("lost") == 1)
    taken = set(LIMITS) & set(map(folded, fits.keys.names))
    columns: dict[str, Floats | pl.Series] = {
        **{name: value for name, value in values.items() if name not in taken},
        "wear_out_established": fits.frame["wears_out"],
        "planned_cost": policy.planned,
        "failure_cost": policy.failure,
    }
    unpriced = pl.Series(~priced) & (fits.frame["status"] == "ok")
    status = pl.when(unpriced).then(pl.lit("no_data")).when(lost).then(pl.lit("not_converged")).otherwise("status")
    return fits.table(columns, status.alias("status"))


def _saving_limits(life: Model, policy: Policy, interval: Floats, steady: Bools, radius: Floats) -> Floats:
    limits = np.full((2, len(interval)), np.nan)
    known = ~np.isnan(interval) & np.isfinite(life.covariance).all(axis=(1, 2)) & (steady | policy.minimal)
    if known.any():
        saving = partial(policy.take(known).saving, interval=interval[known], steady=steady[known])
        limits[:, known] = extremes(life.take(known), saving, radius[known])
    return limits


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
            f"{named(argument)} must be a number, a column's name, or one column with the cost of each of its values, "
            f"as in {arg(argument, {'model': {'A': 400, 'B': 900}})}, not {shown(cost)}."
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
