"""The forecast from a table of fits: each running item's outlook at its age, and the totals."""

from __future__ import annotations

from datetime import timedelta
from typing import Any

import numpy as np
import polars as pl

from lifeframe import options
from lifeframe.decisions.counts import count_limits
from lifeframe.decisions.matching import NoFit, matched, refuse_modes, shared_keys, warn_of_other_ages
from lifeframe.decisions.renewal import Renewals, grids
from lifeframe.decisions.running import is_running, riskiest_first
from lifeframe.errors import Notice, arg, bad_rows, shown
from lifeframe.frames import Table, as_table
from lifeframe.lives.checked import Lives, read_lives
from lifeframe.lives.columns import LifeColumns
from lifeframe.lives.gather import in_parallel
from lifeframe.lives.result_columns import floats, series, with_limits
from lifeframe.models import Model
from lifeframe.models.ages import time_unit
from lifeframe.models.fits import Fits, read_fits
from lifeframe.numerics.segments import Bools, Floats, Ints, Segments
from lifeframe.options import Confidence, Names

# For each item: its probability of failing, and the mean and variance of its failures. The mean's gradient follows.
OUTLOOK = ("probability", "mean", "chance")
GRADIENT = pl.col(r"^slope_\d+$")
NUDGE = 1e-4
BLOCK_ITEMS = 5_000


class HiddenFailures(Notice, code="hidden_failures"):
    """In a frame that was filtered to the running lives, only the column `last_ok` is left to show it."""

    running: int
    failures: int
    intervals: int
    has_column: bool

    def message(self) -> str:
        return (
            "These items' failures stay hidden until a check, so each one's horizon starts at its latest pass, not "
            "today, and an overdue item ranks too low. Read the result as the outlook from that pass, with every "
            "failure repaired at once."
        ) * bool(self.running and (self.intervals or (self.has_column and not self.failures)))


def from_fits(
    table: Table,
    fits: Any,
    columns: LifeColumns,
    *,
    horizon: float | timedelta,
    by: Names | None,
    per_item: bool,
    resolution: float | None,
    replace_at: float | timedelta | str | None,
    confidence: float | None,
    one_sided: bool | None,
) -> pl.DataFrame:
    step = None if resolution is None else options.number("resolution", resolution, above=0)
    models = read_fits(as_table(fits, "fits"))
    if unit := time_unit(models.frame["age_unit"]):
        columns.setdefault("unit", unit)
    span = options.age("horizon", horizon, unit, above=0)
    level = models.level(confidence, one_sided)
    if listing := options.flag("per_item", per_item):
        table = as_table(table.read())
    shared = shared_keys(models, table)
    extra = {f"_fit{alias}": name for alias, name in shared.items()}
    extra |= {f"_{role}": name for role in ("ended_by", "repair") if (name := table.get(role)) is not None}
    lives = read_lives(table, columns, method="forecast", by=by, extra=extra, positions=True)
    frame = lives.frame.with_columns(_running=is_running(lives.frame, extra) & (lives.col("count") > 0))
    keys = {alias: frame[f"_fit{alias}"].alias(name) for alias, name in shared.items()}
    refuse_modes(models, keys, frame["_running"])
    models, fit = matched(models, keys, frame.height)
    frame = frame.with_columns(
        time=pl.col("time") + (models.frame["age_resolution"].gather(fit).fill_null(0.0) if step is None else step) / 2,
        _fit=fit,
        _status=models.frame["status"].gather(fit).fill_null("no_data"),
        _minimal=_minimal(lives, models.frame["repair"].gather(fit)),
    )
    running = frame.filter("_running").with_columns(age_known=lives.col("age_known"), count=lives.col("count"))
    if (unmatched := running.filter(pl.col("_fit").is_null())).height:
        example = ", ".join(f"{name} = {shown(unmatched[f'_fit{alias}'][0])}" for alias, name in shared.items())
        NoFit(float(unmatched["count"].sum()), example).warn()
    warn_of_other_ages(lives.with_frame(running), models, step)
    failures, intervals = int(frame["failed"].sum()), int(lives.has("last_ok"))
    HiddenFailures(running.height, failures, intervals, table.get("last_ok") is not None).warn()
    running = running.with_columns(_outlooks(models, running, span))
    if listing:
        lives.keys.warn_of_doubts(running)
        return riskiest_first(table.read(), lives, running)
    return _totals(lives.with_frame(frame), running, models, level)


def _minimal(lives: Lives, of_fit: pl.Series) -> pl.Series:
    """Whether each life's repairs are minimal: as its fit says, or else as the lives do."""
    own = lives.frame.with_columns(lives.col("repair"))["repair"]
    if lives.has("_repair") and (bad := own != of_fit).any():
        raise bad_rows(
            "A life and its fit must agree on `repair`, since it says what an age is counted from",
            bad,
            [own, of_fit.alias("fit's repair")],
            f"Fit these same lives, or build them again with the fit's {arg('repair')}.",
        )
    return of_fit.fill_null(own) == "minimal"


@np.errstate(all="ignore")
def _outlooks(fits: Fits, items: pl.DataFrame, horizon: float) -> list[pl.Series]:
    """`OUTLOOK` and `GRADIENT` for each item. They are null for one that can't be forecast."""
    names = [*OUTLOOK, *(f"slope_{index}" for index in range(fits.coordinates.shape[1]))]
    result = np.full((len(names), items.height), np.nan)
    fit, age = items["_fit"].cast(pl.Int64).fill_null(-1).to_numpy(), items["time"].to_numpy()
    known, minimal = items["age_known"].to_numpy(), items["_minimal"].to_numpy()

    for life, rows in fits.models():
        position = np.full(fits.frame.height + 1, -1)
        position[rows] = np.arange(len(rows))
        own, filled = position[fit], len(OUTLOOK) + len(life.parameters)
        kept = np.flatnonzero((own >= 0) & minimal & known)
        result[:filled, kept] = _keeping_age(life.take(own[kept]), age[kept], horizon)
        renewed = np.flatnonzero((own >= 0) & ~minimal)
        used, among = np.unique(own[renewed], return_inverse=True)
        result[:filled, renewed] = _renewing(life.take(used), among, age[renewed], known[renewed], horizon)
    result[:, ~np.isfinite(result[1])] = np.nan
    return [pl.Series(name, values, nan_to_null=True) for name, values in zip(names, result, strict=True)]


def _keeping_age(life: Model, age: Floats, horizon: float) -> list[Floats]:
    """Under minimal repair, failures are a Poisson count with the mean H(age + horizon) − H(age)."""
    mean = life.hazard_between(age, age + horizon)
    gradient = np.subtract(life.hazard_gradient(age + horizon), life.hazard_gradient(age))
    return [-np.expm1(-mean), mean, mean, *gradient]


def _renewing(life: Model, fit: Ints, age: Floats, known: Bools, horizon: float) -> Floats:
    """Under renewal. The derivatives are differences, between solutions on the same grid."""
    result = np.empty((len(OUTLOOK) + len(life.parameters), len(fit)))
    order, items_of = np.argsort(fit, kind="stable"), Segments(np.bincount(fit))

    def solve(grid: tuple[Ints, Floats, int]) -> None:
        block, step, steps = grid
        base = life.take(block)
        nudged, nudges = zip(*base.nudged(NUDGE), strict=True)
        solutions = [Renewals.solve(variant, step, steps) for variant in (base, *nudged)]
        settled = [np.array(solution.of_settled(horizon)) for solution in solutions]
        layout, rows = items_of.take(block)
        owners = np.repeat(np.arange(len(block)), layout.sizes)
        for first in range(0, len(rows), BLOCK_ITEMS):
            items, owner = order[rows[first : first + BLOCK_ITEMS]], owners[first : first + BLOCK_ITEMS]
            here, *moved = (
                np.where(known[items], solution.of_aged(owner, age[items], horizon), unknown[:, owner])
                for solution, unknown in zip(solutions, settled, strict=True)
            )
            slopes = [(there[1] - here[1]) / nudge[owner] for there, nudge in zip(moved, nudges, strict=True)]
            result[:, items] = [*here, *slopes]

    in_parallel(solve, list(grids(life, horizon)))
    return result


@np.errstate(all="ignore")
def _totals(lives: Lives, running: pl.DataFrame, fits: Fits, level: Confidence) -> pl.DataFrame:
    keys, used = lives.keys, pl.col("mean").is_not_null()
    # A fit's error is common to all of its items, so their derivatives add up before they are squared.
    cells = running.group_by([*keys.private, "_fit"]).agg(
        *((columns * pl.col("count")).sum() for columns in (pl.col("mean", "chance"), GRADIENT)),
        running=(pl.col("count") * used).sum(),
        skipped=(pl.col("count") * ~used).sum(),
        _status=pl.col("_status").first(),
    )
    fitted = cells.filter(pl.col("running") > 0)
    slopes, own = fitted.select(GRADIENT).to_numpy().T, fits.take(fitted["_fit"].to_numpy().astype(np.intp))
    variance = own.map(["fit"], lambda life, rows: [life.variance(list(slopes[:, rows]))])["fit"]
    unknown = np.isnan(own.covariance.sum(axis=(1, 2)))
    fitted = fitted.with_columns(fit=pl.Series(np.where(unknown, 0.0, variance)), unknown=pl.Series(unknown))
    every_group = keys.aggregate(lives.frame, [pl.len()]).drop("len")
    parts = [fitted, cells.filter(pl.col("running") == 0), *([every_group] if keys.names else [])]
    groups = keys.aggregate(
        pl.concat(parts, how="diagonal"),
        [
            pl.col("running", "skipped").sum().cast(lives.count_type),
            pl.col("mean", "chance", "fit").sum(),
            pl.col("unknown").any(),
            pl.col("_status").filter(pl.col("_status") != "ok").max(),
        ],
    )
    mean, chance, fit = floats(groups, "mean", "chance", "fit")
    nothing = (groups["running"] == 0) & (groups["skipped"] > 0)
    mean = np.where(nothing.to_numpy(), np.nan, mean)
    limits = count_limits(mean, chance, fit, level.tail)
    result = groups.with_columns(
        *series(with_limits("expected_failures", mean, *limits)),
        *level.columns(pl.when("unknown").then(pl.lit("chance")).otherwise(pl.lit("prediction"))),
        status=pl.when(nothing).then(pl.col("_status").fill_null("no_data")).otherwise(pl.lit("ok")),
    )
    estimates = [f"expected_failures{end}" for end in ("", "_lower", "_upper")]
    return keys.finish(result, ["running", "skipped", *estimates, "status", "confidence", "one_sided", "bounds"])
