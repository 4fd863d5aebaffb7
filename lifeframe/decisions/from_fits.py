"""The forecast from a table of fits: each running item with its fit, and the totals of their outlooks."""

from __future__ import annotations

from datetime import timedelta
from typing import Any

import numpy as np
import polars as pl

from lifeframe import options
from lifeframe.decisions.counts import count_limits
from lifeframe.decisions.doubts import DoubtfulFit, PartialTotal, PlannedRenewals, SharedErrors, UnnamedUnit
from lifeframe.decisions.matching import NoFit, matched, refuse_modes, shared_keys, warn_of_other_ages
from lifeframe.decisions.outlooks import GRADIENT, outlooks
from lifeframe.decisions.running import riskiest_first
from lifeframe.decisions.schedule import read_scheduled_fits
from lifeframe.decisions.track_record import track_record
from lifeframe.durations import duration
from lifeframe.errors import DataError, Notice, arg, bad_rows, shown
from lifeframe.frames import Table, as_table, folded
from lifeframe.lives.checked import Lives, read_lives
from lifeframe.lives.columns import LifeColumns, read_words
from lifeframe.lives.result_columns import floats, series, with_limits
from lifeframe.lives.rules import ENDINGS
from lifeframe.models.ages import time_unit
from lifeframe.models.fits import Fits
from lifeframe.models.shared_errors import shares_of_variance
from lifeframe.options import Confidence, Names

PLANNED = "planned_replacements"
# The factor on a total's variance that is worth a warning: limits that are a quarter wider.
WIDER = 1.25**2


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
    horizon: float | timedelta | str,
    by: Names | None,
    per_item: bool,
    resolution: float | None,
    replace_at: float | timedelta | str | None,
    confidence: float | None,
    one_sided: bool | None,
) -> pl.DataFrame:
    step = None if resolution is None else options.number("resolution", resolution, above=0)
    models = read_scheduled_fits(as_table(fits, "fits"), replace_at)
    if unit := time_unit(models.frame["age_unit"]):
        columns.setdefault("unit", unit)
    if isinstance(horizon, str):
        horizon = duration("horizon", horizon, m_is_minutes=False)
    span = options.age("horizon", horizon, unit, above=0)
    level = models.level(confidence, one_sided)
    if listing := options.flag("per_item", per_item):
        table = as_table(table.read())
    shared = shared_keys(models, table)
    extra = {f"_fit{alias}": name for alias, name in shared.items()}
    extra |= {f"_{role}": name for role in ("ended_by", "repair") if (name := table.get(role)) is not None}
    lives = read_lives(table, columns, method="forecast", by=by, extra=extra, positions=True)
    is_running, is_renewal = _endings(lives.frame, extra)
    frame = lives.frame.with_columns(_running=is_running & (lives.col("count") > 0), _renewed=is_renewal)
    keys = {alias: frame[f"_fit{alias}"].alias(name) for alias, name in shared.items()}
    refuse_modes(models, keys, frame["_running"])
    models, fit = matched(models, keys, frame.height)
    half_step = (models.frame["age_resolution"].gather(fit).fill_null(0.0) if step is None else step) / 2
    frame = frame.with_columns(
        *((lives.col(age) + half_step) for age in ("time", "entry", "last_ok")),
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
    running = running.with_columns(outlooks(models, running, span))
    no_fit = frame.select(((pl.col("failed") & pl.col("_fit").is_null()) * lives.col("count")).sum()).item()
    past = (models.keys, track_record(lives.with_frame(frame), running, models, span), float(no_fit), span)
    for doubt in (UnnamedUnit, DoubtfulFit, *([PlannedRenewals] if replace_at is None else [])):
        doubt(*past).warn()
    if listing:
        lives.keys.warn_of_doubts(running)
        source = table.read() if replace_at is None else _with_planned(table.read(), running)
        return riskiest_first(source, lives, running)
    cells = _cells(running, lives.keys.private, models)
    _warn_of_partial_totals(cells, lives.keys.private, models)
    _warn_of_shared_errors(cells, lives.keys.private, models)
    return _totals(lives.with_frame(frame), cells, level, scheduled=replace_at is not None)


def _endings(frame: pl.DataFrame, extra: dict[str, str]) -> tuple[pl.Expr, pl.Expr]:
    """Whether each life is still running, and whether it ended in a planned renewal."""
    if "_ended_by" not in extra or frame.is_empty():
        return ~pl.col("failed"), pl.lit(False)
    ended_by = read_words(frame["_ended_by"].alias(extra["_ended_by"]), ENDINGS, "which items are still running")
    return pl.lit(ended_by == "end"), pl.lit(ended_by == "renewal")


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


def _with_planned(source: pl.DataFrame, running: pl.DataFrame) -> pl.DataFrame:
    """The lives with the running items' `PLANNED`. It stands before the risk, which Spark finds in the last columns."""
    if taken := [name for name in source.columns if folded(name) == PLANNED]:
        raise DataError(f"The lives have a column {taken[0]!r}, which {arg('replace_at')} would add. Rename it first.")
    empty = pl.repeat(None, source.height, dtype=pl.Float64, eager=True).alias(PLANNED)
    return source.with_columns(empty.scatter(running["_row"], running["planned"] * running["count"]))


def _warn_of_partial_totals(cells: pl.DataFrame, keys: list[str], fits: Fits) -> None:
    """A total with no item left has a status that says so, and items with no fit at all have had their warning."""
    left_out, ok = pl.col("skipped") * pl.col("_fit").is_not_null(), pl.col("_status") == "ok"
    is_partial = (pl.col("running").sum() > 0) & (left_out.sum() > 0)
    cells = cells.with_columns(_all=pl.lit(0)).filter(is_partial.over(*keys, "_all"))
    counts = cells.select(
        totals=pl.struct(*keys, "_all").n_unique(),
        running=(pl.col("running") + pl.col("skipped")).sum(),
        unfitted=(left_out * ~ok).sum(),
        unaged=(left_out * ok).sum(),
    )
    statuses = cells.filter(left_out > 0, ~ok)["_status"].unique()
    PartialTotal(**counts.row(0, named=True), statuses=statuses, of_regression=fits.error_groups.count() > 0).warn()


def _warn_of_shared_errors(cells: pl.DataFrame, keys: list[str], fits: Fits) -> None:
    """Fits with one spread, one error of it and one `loglik` are one estimate. A common shape leaves each its own."""
    loglik = [name for name in fits.source.columns if folded(name) == "loglik"]
    marks = pl.DataFrame({"spread": fits.coordinates[:, 1], "error": fits.covariance[:, 1, 1]}).with_columns(
        fits.source[name].gather(fits.frame["row"]).alias("loglik") for name in loglik[:1]
    )
    may_share = fits.error_groups.is_null() & (marks["error"].fill_nan(0) > 0)
    estimate = marks.with_row_index().select(pl.col("index").first().over(marks.columns)).to_series()
    cells = cells.with_columns(estimate=estimate.set(~may_share, None).gather(cells["_fit"]), _all=pl.lit(0))
    # Errors that move as one add up before they are squared.
    error = pl.col("fit").clip(0).sqrt()
    together = (error * error.sum().over("_all", *keys, "estimate")).alias("together")
    cells = cells.with_columns(pl.when(pl.col("estimate").is_not_null()).then(together).otherwise("fit"))
    chance, fit, together = (pl.col(name).sum() for name in ("chance", "fit", "together"))
    totals = cells.group_by("_all", *keys).agg(
        narrow=(chance + together > WIDER * (chance + fit)) & together.is_finite()
    )
    SharedErrors(int(totals["narrow"].sum())).warn()


@np.errstate(all="ignore")
def _cells(running: pl.DataFrame, keys: list[str], fits: Fits) -> pl.DataFrame:
    """A row for each fit within each total. `fit` is its share of the variance of the total's mean."""
    used = pl.col("mean").is_not_null()
    # A fit's error is common to all of its items, so their derivatives add up before they are squared.
    cells = running.group_by([*keys, "_fit"]).agg(
        *((columns * pl.col("count")).sum() for columns in (pl.col("mean", "chance", "planned"), GRADIENT)),
        running=(pl.col("count") * used).sum(),
        skipped=(pl.col("count") * ~used).sum(),
        _status=pl.col("_status").first(),
    )
    fitted = cells.filter(pl.col("running") > 0)
    slopes, own = fitted.select(GRADIENT).to_numpy().T, fits.take(fitted["_fit"].to_numpy().astype(np.intp))
    variance = own.map(["fit"], lambda life, rows: [life.variance(list(slopes[:, rows]))])["fit"]
    variance = shares_of_variance(fitted.select(keys), own.frame, own.covariance, slopes, variance)
    unknown = np.isnan(own.covariance.sum(axis=(1, 2)))
    fitted = fitted.with_columns(fit=pl.Series(np.where(unknown, 0.0, variance)), unknown=pl.Series(unknown))
    return pl.concat([fitted, cells.filter(pl.col("running") == 0)], how="diagonal")


@np.errstate(all="ignore")
def _totals(lives: Lives, cells: pl.DataFrame, level: Confidence, *, scheduled: bool) -> pl.DataFrame:
    keys = lives.keys
    every_group = keys.aggregate(lives.frame, [pl.len()]).drop("len")
    parts = [cells, *([every_group] if keys.names else [])]
    groups = keys.aggregate(
        pl.concat(parts, how="diagonal"),
        [
            pl.col("running", "skipped").sum().cast(lives.count_type),
            pl.col("mean", "chance", "fit", "planned").sum(),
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
        pl.when(~nothing).then("planned").alias(PLANNED),
        *level.columns(pl.when("unknown").then(pl.lit("chance")).otherwise(pl.lit("prediction"))),
        status=pl.when(nothing).then(pl.col("_status").fill_null("no_data")).otherwise(pl.lit("ok")),
    )
    estimates = [f"expected_failures{end}" for end in ("", "_lower", "_upper")] + [PLANNED] * scheduled
    return keys.finish(result, ["running", "skipped", *estimates, "status", "confidence", "one_sided", "bounds"])
