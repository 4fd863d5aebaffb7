"""`predict()` and `quantiles()`: a fit's reliability at given ages, and its ages at given probabilities."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import polars as pl

from lifeframe import options
from lifeframe.decisions.distribution import Distribution
from lifeframe.errors import OptionError
from lifeframe.frames import Table
from lifeframe.models.fits import GAMMA_BOUNDS, Fits, read_fits
from lifeframe.numerics.poisson import extra_behind, rate_limits
from lifeframe.numerics.segments import Bools, Floats, Ints
from lifeframe.options import Confidence


def predict(
    table: Table,
    *,
    at: float | Sequence[float],
    age: float = 0.0,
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
        at: The ages, counted from new, in the unit of the fit. None may be below `age`.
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
    ages = np.unique(options.number_list("at", at, at_least=0))
    survived = options.number("age", age, at_least=0)
    if ages[0] < survived:
        raise OptionError(
            f"at={ages[0]:g} is below age={survived:g}. Each time is an age, counted from new: "
            f"for the next {ages[0]:g}, write at={survived + ages[0]:g}."
        )
    fits = read_fits(table)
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
    return fits.table(values, *level.columns(bounds))


def accumulated_hazard(fits: Fits, time: Floats, age: float, level: Confidence) -> tuple[dict[str, Floats], pl.Expr]:
    """The hazard's `total` from `age` to each fit's time, its `lower` and `upper` limits, and the `hazard` there."""
    exact, ends, bounds = _location_limits(fits, level)

    def evaluate(life: Distribution, rows: Ints) -> list[Floats]:
        def total(life: Distribution) -> Floats:
            return life.hazard_between(age, time[rows]) if age else life.cumulative_hazard(time[rows])

        # The limits are symmetric in the standard variable w with this reliability. From new, w is the usual z.
        estimate = total(life)
        w = life.standard_at(estimate)
        now, before = life.hazard_slopes(time[rows]), life.hazard_slopes(age)
        slopes = [(a - b if age else a) / life.standard_hazard(w) for a, b in zip(now, before, strict=True)]
        margin = level.z * np.sqrt(fits.variance(slopes[0], slopes[1], rows))
        certain = (estimate == 0) | np.isinf(estimate)
        margin = np.where(certain, np.where(fits.has_covariance[rows], 0.0, np.nan), margin)
        lower, upper = (
            np.where(exact[rows], total(life.at(end[rows])), life.standard_cumulative_hazard(w + sign * margin))
            for end, sign in ((ends[1], -1), (ends[0], 1))
        )
        return [estimate, lower, upper, life.hazard(time[rows])]

    return fits.map(["total", "lower", "upper", "hazard"], evaluate), bounds


def quantiles(
    table: Table, *, p: float | Sequence[float], confidence: float | None = None, one_sided: bool | None = None
) -> pl.DataFrame:
    """Give each fit's B-lives: the ages by which given fractions have failed.

    The age solves 1 − R(time) = p. Under minimal repair it is that of the first failure. The limits are as in
    `predict()`, on the scale of ln(time) for all but the normal distribution.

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
        raise OptionError(f"p is a fraction below 1: for the B{largest:g} life write p={largest / 100:g}.")
    fractions = np.unique(options.number_list("p", asked, below=1))
    fits = read_fits(table)
    level = fits.level(confidence, one_sided)
    fits, fraction = fits.repeated(fractions)
    exact, ends, bounds = _location_limits(fits, level)

    def evaluate(life: Distribution, rows: Ints) -> list[Floats]:
        z = life.standard_at(-np.log1p(-fraction[rows]))
        margin = level.z * np.sqrt(fits.variance(1.0, z * life.spread, rows))
        lower = np.where(exact[rows], ends[0][rows], life.location - margin)
        upper = np.where(exact[rows], ends[1][rows], life.location + margin)
        return [life.age(z), life.at(lower).age(z), life.at(upper).age(z)]

    values = fits.map(["time", "time_lower", "time_upper"], evaluate)
    return fits.table({"p": fraction, **values}, *level.columns(bounds))


def _location_limits(fits: Fits, level: Confidence) -> tuple[Bools, tuple[Floats, Floats], pl.Expr]:
    """Where a fit has one parameter and better limits on it than Wald's: those limits, and each row's `bounds`.

    Everything is monotone in that parameter, so its limits carry over as they are.
    """
    frame = fits.frame
    tail, events = fits.floats("tail"), fits.floats("events")
    lower, upper = fits.floats("location_lower"), fits.floats("location_upper")
    given = frame["given"].to_numpy()
    own = given & (np.abs(tail / level.tail - 1) < 1e-6) & ~np.isnan(lower + upper)
    redone = given & ~own & frame["bounds"].is_in(GAMMA_BOUNDS).fill_null(False).to_numpy() & (events > 0)
    location, spread = fits.floats("location"), fits.floats("spread")
    with np.errstate(all="ignore"):
        # scale^shape is a total over the failures, as an exponential mean is.
        events, extra = np.where(redone, events, 1.0), np.ones(frame.height)
        ratio = np.exp((location - lower) / spread)
        stated = redone & np.isfinite(ratio + tail)
        extra[stated] = extra_behind(events[stated], ratio[stated], tail[stated])
        fewest, most = rate_limits(events, events, level.tail, extra)
        ends = (
            np.where(own, lower, location - spread * np.log(most)),
            np.where(own, upper, location - spread * np.log(fewest)),
        )
    exact = np.asarray(own | redone)
    return exact, ends, pl.when(pl.Series(exact)).then(frame["bounds"].fill_null("wald")).otherwise(pl.lit("wald"))
