"""`predict()` and `quantiles()`: a fit's reliability at given ages, and its ages at given probabilities."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import timedelta

import numpy as np
import polars as pl

from lifeframe import options
from lifeframe.errors import OptionError, arg, named
from lifeframe.frames import Table
from lifeframe.models import Model
from lifeframe.models.ages import time_unit
from lifeframe.models.fits import Fits, read_fits
from lifeframe.numerics.segments import Floats, Ints
from lifeframe.options import Confidence


def predict(
    table: Table,
    *,
    at: float | timedelta | Sequence[float | timedelta],
    age: float | timedelta = 0.0,
    confidence: float | None = None,
    one_sided: bool | None = None,
) -> pl.DataFrame:
    """Give each fit's reliability and hazard at some ages.

    Call it on a table of fits: the result of `mle()`, also after a trip through a file or a database, or known
    parameters typed by hand. The reliability is R(time) / R(age). Under minimal repair that is the probability
    of no failure between the two ages, and the hazard is the rate at which failures occur.

    The limits are Wald's, from the fit's covariance, and null without one. A fit with one parameter
    (exponential, or a fixed shape) passes its own limits on. A fit that isn't `ok` gives nulls.

    Args:
        at: The ages, counted from new, in the unit of the fit. None may be below `age`. Where the fits' `age_unit`
            is a unit of time, these may be durations.
        age: An age that the item is known to have survived.
        confidence: The level of the limits. The default is that of the fits, or else 0.95.
        one_sided: Whether each limit is one-sided. The default is that of the fits.

    Returns:
        A row per fit and age: the fits' keys, `dist`, `time`, `reliability` with limits, `hazard` and `status`.

    Examples:
        >>> fits = pl.DataFrame({"shape": [2.0], "scale": [1000.0]})
        >>> fits.life.predict(at=[500, 1000])["reliability"].round(4).to_list()
        [0.7788, 0.3679]
    """
    fits = read_fits(table)
    unit = time_unit(fits.frame["age_unit"])
    ages = np.unique([options.age("at", each, unit, at_least=0) for each in options.several("at", at)])
    survived = options.age("age", age, unit, at_least=0)
    if ages[0] < survived:
        raise OptionError(
            f"{_given('at', ages[0])} is below {_given('age', survived)}. Each time is an age, counted from new: "
            f"for the next {ages[0]:g}, write {_given('at', survived + ages[0])}."
        )
    level = fits.level(confidence, one_sided)
    fits, time = fits.repeated(ages)
    hazards, bounds = accumulated_hazard(fits, time, survived, level)
    values = {
        "time": time,
        "reliability": np.exp(-hazards["total"]),
        "reliability_lower": np.exp(-hazards["upper"]),
        "reliability_upper": np.exp(-hazards["lower"]),
        "hazard": hazards["hazard"],
    }
    return fits.table(values, "status", *level.columns(bounds))


def accumulated_hazard(fits: Fits, time: Floats, age: float, level: Confidence) -> tuple[dict[str, Floats], pl.Expr]:
    """The hazard's `total` from `age` to each fit's time, its `lower` and `upper` limits, and the `hazard` there."""

    def total(life: Model, rows: Ints) -> list[Floats]:
        return [life.hazard_between(age, time[rows]) if age else life.cumulative_hazard(time[rows])]

    def evaluate(life: Model, rows: Ints) -> list[Floats]:
        (estimate,), gradient = total(life, rows), life.hazard_gradient(time[rows])
        if age:
            gradient = [now - before for now, before in zip(gradient, life.hazard_gradient(age), strict=True)]
        return [estimate, *life.hazard_limits(estimate, gradient, level.z), life.hazard(time[rows])]

    values = fits.map(["total", "lower", "upper", "hazard"], evaluate)
    return values, fits.pass_limits_on(level, total, values["upper"], values["lower"])


def quantiles(
    table: Table, *, p: float | Sequence[float], confidence: float | None = None, one_sided: bool | None = None
) -> pl.DataFrame:
    """Give each fit's B-lives: the ages by which given fractions have failed.

    The age solves 1 − R(time) = p. Under minimal repair it is that of the first failure. The limits are as in
    `predict()`, on the scale of ln(time) or of time for the normal distribution.

    Args:
        p: The fractions, between 0 and 1: 0.1 gives the B10 life, and 0.5 the median.
        confidence: The level of the limits. The default is that of the fits, or else 0.95.
        one_sided: Whether each limit is one-sided. The default is that of the fits.

    Returns:
        A row per fit and fraction: the fits' keys, `dist`, `p`, `time` with limits, and `status`.

    Examples:
        >>> fits = pl.DataFrame({"shape": [2.0], "scale": [1000.0]})
        >>> fits.life.quantiles(p=[0.1, 0.5])["time"].round(1).to_list()
        [324.6, 832.6]
    """
    asked = options.number_list("p", p, above=0)
    if 1 <= (largest := max(asked)) < 100:
        meant = _given("p", largest / 100)
        raise OptionError(f"{named('p')} is a fraction below 1: for the B{largest:g} life write {meant}.")
    fractions = np.unique(options.number_list("p", asked, below=1))
    fits = read_fits(table)
    level = fits.level(confidence, one_sided)
    fits, fraction = fits.repeated(fractions)
    total = -np.log1p(-fraction)
    values = fits.map(["time", "time_lower", "time_upper"], lambda life, rows: life.age_limits(total[rows], level.z))
    limits = values["time_lower"], values["time_upper"]
    bounds = fits.pass_limits_on(level, lambda life, rows: [life.age_at(total[rows])], *limits)
    return fits.table({"p": fraction, **values}, "status", *level.columns(bounds))


def _given(name: str, number: float) -> str:
    """An argument with a number that is free of rounding, and has no `.0`."""
    return arg(name, float(f"{number:.12g}")).removesuffix(".0")
