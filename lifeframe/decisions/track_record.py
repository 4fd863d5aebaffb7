"""Each fit against the past of the lives that it forecasts: sums that add up over the parts of a table.

A life is expected to have failed H(time) − H(entry) times. That allows for age, so a fit that foresees a young
fleet's wear-out agrees with its quiet past, as a comparison of rates would not.
"""

from __future__ import annotations

import numpy as np
import polars as pl

from lifeframe.lives.checked import Lives
from lifeframe.lives.gather import in_parallel
from lifeframe.lives.result_columns import floats
from lifeframe.models import Model
from lifeframe.models.fits import Fits
from lifeframe.numerics.segments import Bools, Floats, Ints

# The H that one life in 500 million outlasts. No renewed life counts for more, so that one outlier decides nothing.
IMPOSSIBLE = 20.0
# A running item that stays below this share of its fit's median life has hardly begun.
HARDLY_BEGUN = 1 / 50
STANDARD_ERRORS = 2.5
BLOCK_LIVES = 20_000


def track_record(lives: Lives, running: pl.DataFrame, fits: Fits, horizon: float) -> pl.DataFrame:
    """A row for each fit that has lives, with its keys, its `row`, and a regression's `error_group`.

    Of the lives of known age: their `failures`, and those `expected`. Of the others: `unknown_failures`,
    `unknown_expected` and `unknown_exposure`. Of all: `exposure`, planned `renewals`, the failures that those
    `averted`, and `unnamed`, the number whose unit or whose fit's is not named. Of the renewals at a known age:
    `aged_renewals` and their `renewal_ages`. Of the running items: how many are `running`, their `forecast`, the
    same two for unknown ages, and how many are `too_old` for the fit or have `hardly_begun` its usual lives.

    Args:
        lives: With each one's `_fit`, `_minimal` and `_renewed`, and its ages as the fit reads them.
        running: The running ones, with their outlooks.
        fits: The fits that `_fit` counts in.
        horizon: How far the outlooks reach.
    """
    ok = pl.Series(~np.isnan(fits.coordinates[:, 0]))
    same_unit = lives.unit_of_row().str.to_lowercase() == pl.lit(_of(fits.frame["age_unit"].str.to_lowercase(), lives))
    past = lives.frame.select(
        "_fit", "_minimal", "_renewed", "time", "failed", *map(lives.col, ("entry", "last_ok", "count", "age_known")),
        same_unit=same_unit,
    )  # fmt: skip
    # Units that are named and differ have their own warning. Under minimal repair an unknown age tells nothing.
    past = past.filter(_of(ok, lives), pl.col("same_unit").fill_null(True), pl.col("age_known") | ~pl.col("_minimal"))
    expected, averted = _of_each_life(past, fits, horizon)
    known, exposure, renewed = pl.col("age_known"), pl.col("time") - pl.col("entry"), pl.col("_renewed")
    of_past = _sums(
        past.with_columns(expected=expected, averted=averted),
        failures=pl.col("failed") & known,
        expected=pl.col("expected") * known,
        unknown_failures=pl.col("failed") & ~known,
        unknown_expected=pl.col("expected") * ~known,
        unknown_exposure=exposure * ~known,
        exposure=exposure,
        renewals=renewed,
        aged_renewals=renewed & known,
        renewal_ages=pl.col("time") * (renewed & known),
        averted=pl.col("averted"),
        unnamed=pl.col("same_unit").is_null(),
    )
    running = running.filter(pl.col("mean").is_not_null())
    median, end = (pl.Series(ages).gather(running["_fit"]) for ages in _usual_ages(fits))
    of_running = _sums(
        running,
        running=pl.lit(1),
        forecast=pl.col("mean"),
        unknown_running=~known,
        unknown_forecast=pl.col("mean") * ~known,
        too_old=(pl.col("time") > end) & ~pl.col("_minimal"),
        hardly_begun=pl.col("time") + horizon < median * HARDLY_BEGUN,
    )
    record = of_past.join(of_running, on="_fit", how="left").with_columns(pl.exclude("_fit").fill_null(0.0))
    names = fits.frame.select(*fits.keys.private, "row").with_columns(fits.error_groups)
    return names[record["_fit"]].hstack(record.drop("_fit"))


def _of(of_fits: pl.Series, lives: Lives) -> pl.Series:
    return of_fits.gather(lives.frame["_fit"])


def _sums(rows: pl.DataFrame, **values: pl.Expr) -> pl.DataFrame:
    weighted = rows.select("_fit", **{name: value * pl.col("count") for name, value in values.items()})
    return weighted.group_by("_fit").sum()


def _usual_ages(fits: Fits) -> tuple[Floats, Floats]:
    """Each fit's median life, or 0 unless a quarter of the lives behind it failed, and the age that none reaches."""
    ages = fits.map(["median", "end"], lambda life, _: list(life.ages_of_failing(np.array([np.log(2), IMPOSSIBLE])).T))
    names = {name.lower(): name for name in fits.source.columns if fits.source[name].dtype.is_numeric()}
    seen = np.zeros(fits.frame.height, bool)
    if {"n", "failures"} <= names.keys():
        lives, failures = (fits.source[names[name]].cast(pl.Float64).to_numpy() for name in ("n", "failures"))
        seen = (4 * failures >= lives)[fits.frame["row"].to_numpy()]
    return np.where(seen, ages["median"], 0.0), np.nan_to_num(ages["end"], nan=np.inf)


def _of_each_life(past: pl.DataFrame, fits: Fits, horizon: float) -> Floats:
    """The failures that its fit expects of it, and those that its planned renewal averted."""
    result = np.zeros((2, past.height))
    entry, time, last_ok = floats(past, "entry", "time", "last_ok")
    fit, known, minimal, renewed = (past[name].to_numpy() for name in ("_fit", "age_known", "_minimal", "_renewed"))

    def fill(block: tuple[Model, Floats, Ints, Ints]) -> None:
        life, mean, own, at = block
        sound = np.fmin(time[at], last_ok[at])
        total = life.take(own).hazard_between(entry[at], sound)
        if len(rows := np.flatnonzero(~known[at])):
            total[rows] = _at_unknown_age(life.take(own[rows]), mean[own[rows]], entry[at[rows]], sound[rows])
        if len(rows := np.flatnonzero(sound < time[at])):
            # The part of its interval's H that a failure within it has used, on average.
            span = life.take(own[rows]).hazard_between(sound[rows], time[at[rows]])
            total[rows] += np.nan_to_num(1 - span / np.expm1(span)).clip(0)
        result[0, at] = np.where(minimal[at], np.fmin(total, 1e100), np.fmin(total, IMPOSSIBLE))
        if len(rows := np.flatnonzero(renewed[at])):
            # A life that was met at a random moment was half over, on average.
            age = time[at[rows]] * np.where(known[at[rows]], 1, 2)
            gain = _averted(life.take(own[rows]), mean[own[rows]], age, minimal[at[rows]], horizon)
            result[1, at[rows]] = np.nan_to_num(gain, posinf=0.0, neginf=0.0)

    blocks = []
    for life, rows in fits.models():
        position = np.full(fits.frame.height, -1)
        position[rows] = np.arange(len(rows))
        with np.errstate(all="ignore"):
            mean = life.area(np.inf) if (renewed | ~known).any() else np.full(len(rows), np.nan)
        its = np.flatnonzero(position[fit] >= 0)
        for at in np.split(its, range(BLOCK_LIVES, len(its), BLOCK_LIVES)):
            blocks.append((life, mean, position[fit[at]], at))
    in_parallel(fill, blocks)
    return result


def _at_unknown_age(life: Model, mean: Floats, entry: Floats, time: Floats) -> Floats:
    """An item met at a random moment lasts a further t with the probability G(t) / G(0), where G is ∫R from t up."""
    before, after = ((1 - life.area(at) / mean).clip(np.exp(-IMPOSSIBLE), 1) for at in (entry, time))
    return np.where(np.isfinite(mean), np.log(before / after), 0.0)


def _averted(life: Model, mean: Floats, age: Floats, minimal: Bools, horizon: float) -> Floats:
    """How many fewer failures a new item has than one of this age, in the half of a horizon that is left on average.

    Where a failure renews too, that is no more than in the long run: 1 − mean remaining life / mean life.
    It is 0 where the fit can't tell the two halves of the life apart, since its shape may then be only noise.
    """
    soon = life.hazard_between(age, age + horizon / 2) - life.hazard_between(0.0, horizon / 2)
    ever = np.fmin(1 - (1 - life.area(age) / mean) * np.exp(life.hazard_between(0.0, age).clip(0, IMPOSSIBLE)), 1)
    early, late = life.hazard_between(0.0, age / 2), life.hazard_between(age / 2, age)
    start, middle, end = (np.array(life.hazard_gradient(share * age)) for share in (0, 0.5, 1))
    error = np.sqrt(life.variance(list((end - middle) / late - (middle - start) / early)))
    is_noise = np.abs(np.log(late / early)) < STANDARD_ERRORS * error
    return np.select([is_noise, minimal | (np.abs(soon) < np.abs(ever))], [0.0, soon], ever)
