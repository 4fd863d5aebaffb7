"""Planned replacement at an age T: `replace_at`, the life that it leaves, and how many replacements it takes.

An item that reaches T starts again from 0, so its hazard repeats with the period T. The time to its next failure is
then one more life distribution, and a forecast treats it like any other.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from datetime import timedelta
from typing import Any, Self

import numpy as np
import polars as pl

from lifeframe import options
from lifeframe.decisions.renewal import Renewals
from lifeframe.errors import DataError, arg, bad_rows, listed, nearest
from lifeframe.frames import Table
from lifeframe.lives.columns import read_numbers
from lifeframe.models import Model
from lifeframe.models.ages import time_unit
from lifeframe.models.fits import Fits, read_fits
from lifeframe.models.model import Age
from lifeframe.numerics.segments import Bools, Floats, Ints

# An age, or the name of a column of the fits.
Interval = float | timedelta | str

# Shares of the horizon between which a first failure is placed. They are closest at the ends, where it is steepest.
EDGES = np.sin(np.linspace(0, np.pi / 2, 129)) ** 2
# Ages, as shares of T, that stand for an item met at a random moment under minimal repair.
PHASES = (np.arange(256) + 0.5) / 256
# A life that can't end before T gets this H(T), so that its mean is a number.
LEAST_HAZARD = 1e-100


def read_scheduled_fits(
    table: Table, replace_at: Interval | None, argument: str = "replace_at", not_keys: Sequence[str] = ()
) -> Fits:
    """`read_fits`, with each fit's age of planned replacement as `replace_at` in its frame, or null."""
    name = None
    if isinstance(replace_at, str) and (name := table.get(replace_at)) is None:
        raise DataError(
            f"{arg(argument, replace_at)} is not a column of the fits.{nearest(replace_at, table.names)} Join it "
            f"to them, or give the age as a number. Their columns are {listed(table.names)}."
        )
    fits = read_fits(table, not_keys if name is None else [*not_keys, name])
    unit = time_unit(fits.frame["age_unit"])
    if name is None:
        age = None if replace_at is None else options.age(argument, replace_at, unit, above=0)
        ages = pl.repeat(age, fits.frame.height, dtype=pl.Float64, eager=True)
    else:
        ages = _read_ages(fits.source[name], unit).gather(fits.frame["row"])
    return replace(fits, frame=fits.frame.with_columns(replace_at=ages))


def _read_ages(column: pl.Series, unit: options.Unit | None) -> pl.Series:
    if column.null_count() == len(column):  # a database may give such a column any type
        return pl.repeat(None, len(column), dtype=pl.Float64, eager=True)
    if column.dtype == pl.Duration and not unit:
        raise DataError(
            f"Column {column.name!r} holds durations, but the fits don't share an `age_unit` of time. Give the ages "
            "of replacement as numbers, in the unit of the lives."
        )
    ages = read_numbers(column, unit).fill_nan(None)
    if (bad := ~ages.is_finite() | (ages <= 0)).any():
        rule = f"Column {column.name!r} must hold a finite age above 0"
        raise bad_rows(rule, bad, [column], "Leave it empty where no replacement is planned.")
    return ages


class Scheduled(Model):
    """The time to failure of a `life` that is renewed at each `interval`: H(kT + t) = k H(T) + H(t)."""

    def __init__(self, life: Model, interval: Floats) -> None:
        self.life, self.interval = life, interval
        vars(self).update(parameters=life.parameters)
        self.born = life.cumulative_hazard(0.0)  # a life that may be negative is cut off at age 0
        self.per_cycle = np.clip(life.cumulative_hazard(interval) - self.born, LEAST_HAZARD, 1 / LEAST_HAZARD)

    def take(self, rows: Any) -> Self:
        return type(self)(self.life.take(rows), self.interval[rows])

    def nudged(self, size: float) -> Iterator[tuple[Self, Floats]]:
        for moved, change in self.life.nudged(size):
            yield type(self)(moved, self.interval), change

    def _cycles(self, age: Age) -> tuple[Floats, Floats]:
        """The whole intervals in an age, and the rest."""
        whole = np.floor(age / self.interval)
        return whole, np.where(np.isinf(whole), 0.0, np.clip(age - whole * self.interval, 0, self.interval))

    def cumulative_hazard(self, age: Age) -> Floats:
        whole, rest = self._cycles(age)
        return whole * self.per_cycle + np.minimum(self.life.cumulative_hazard(rest) - self.born, self.per_cycle)

    def hazard_gradient(self, age: Age) -> Sequence[Floats]:
        whole, rest = self._cycles(age)
        parts = (self.life.hazard_gradient(at) for at in (0.0, self.interval, rest))
        return [whole * (cycle - born) + part - born for born, cycle, part in zip(*parts, strict=True)]

    def age_at(self, total: Floats) -> Floats:
        whole, rest = np.divmod(total, self.per_cycle)
        return np.asarray(whole * self.interval + np.fmin(self.life.age_at(self.born + rest), self.interval))

    def area(self, age: Age) -> Floats:
        whole, rest = self._cycles(age)
        cycles = np.expm1(-whole * self.per_cycle) / np.expm1(-self.per_cycle)
        last = np.exp(-whole * self.per_cycle) * np.where(rest > 0, self.life.area(rest), 0.0)
        return np.asarray((cycles * self.life.area(self.interval) + last) * np.exp(self.born))

    def scatter(self) -> Floats:
        return np.fmin(self.life.scatter(), self.interval)

    def first_failures(self, age: Floats, horizon: float) -> tuple[Floats, Floats]:
        edges, each = horizon * EDGES, self.as_column()
        failed = -np.expm1(self.cumulative_hazard(age)[:, None] - each.cumulative_hazard(age[:, None] + edges))
        return (edges[:-1] + edges[1:]) / 2, np.diff(failed)

    def due(self, span: Age) -> Floats:
        """The replacements of a new item that never fails, within a span. One at its very end is the next span's."""
        return np.asarray(np.maximum(np.ceil(span / self.interval - 1e-9) - 1, 0.0))

    def _reached(self, due: Floats) -> Floats:
        """How many of these a new item reaches before it first fails: R + R² + … + Rⁿ, with R = R(T)."""
        return np.asarray(-np.expm1(-due * self.per_cycle) / np.expm1(self.per_cycle))

    def _reached_between(self, spans: Floats) -> Floats:
        """The mean of that over the spans from each of these to the next, since it leaps at each multiple of T."""
        due = self.due(spans)
        reached = self._reached(due)
        # Σ k Rᵏ. Where it cancels, next to nothing fails, and so next to nothing is weighted by it.
        moment = (reached - due * np.exp(-(due + 1) * self.per_cycle)) / -np.expm1(-self.per_cycle)
        mean = np.diff(spans * reached - self.interval * moment) / np.diff(spans)
        ends = reached[..., :-1], reached[..., 1:]
        return np.clip(mean, np.minimum(*ends), np.maximum(*ends))

    def counting_planned(self, renewals: Renewals, horizon: float) -> Callable[[Ints, Floats, Bools], Floats]:
        """Under renewal, what gives items' replacements from their fits, their ages, and whether those are known.

        Each failure begins a run of replacements. At an unknown age they come at the long-run rate, R(T) / ∫₀ᵀ R.
        """
        each, steps = self.as_column(), renewals.mean.shape[1] - 1
        runs = each._reached_between(np.arange(steps + 1) * renewals.step[:, None])
        product = np.fft.rfft(np.diff(renewals.mean), 2 * steps) * np.fft.rfft(runs, 2 * steps)
        later_runs = np.insert(np.fft.irfft(product)[:, :steps].clip(0), 0, 0.0, axis=1)
        # After a first failure at each of the waits of `first_failures`: the run that it begins, and all later ones.
        left = horizon * (1 - EDGES)
        later = renewals.read(later_runs, np.arange(len(runs))[:, None], (left[:-1] + left[1:]) / 2)
        after = each._reached_between(left) + later
        settled = horizon * np.exp(-self.per_cycle - self.born) / self.life.area(self.interval)

        def planned(fit: Ints, age: Floats, known: Bools) -> Floats:
            own = self.take(fit)
            due = own.due(age + horizon)
            before = np.exp(own.cumulative_hazard(age) - own.per_cycle) * (1 + own._reached(due - 1))
            aged = np.where(due > 0, before, 0.0) + np.vecdot(after[fit], own.first_failures(age, horizon)[1])
            return np.where(known, aged, settled[fit])

        return planned

    def keeping_unknown_age(self, horizon: float) -> list[Floats]:
        """Under minimal repair, at an age that is uniform over the interval: the probability, mean, variance, gradient.

        At each age the count is Poisson, so the variance of its mean adds to the mean.
        """
        each, cycles = self.as_column(), horizon / self.interval
        means = each.hazard_between(each.interval * PHASES, each.interval * PHASES + horizon)
        mean, gradient = cycles * self.per_cycle, cycles * np.array(self.hazard_gradient(self.interval))
        return [-np.expm1(-means).mean(axis=1), mean, mean + means.var(axis=1), *gradient]
