"""The report's own estimates for each group, so that it has findings whatever tables the job has."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import polars as pl

from lifeframe.estimators.mle import mle
from lifeframe.estimators.ttt_bounds import ttt_bounds
from lifeframe.frames import as_table
from lifeframe.models.fit_columns import ENDS
from lifeframe.options import Confidence
from lifeframe.plots.groups import label
from lifeframe.report.diagnosed import FEW_FAILURES, FEWEST_FAILURES, IN_EQUILIBRIUM, Diagnosed
from lifeframe.report.inputs import OUTCOMES, ReportInputs

col = pl.col

SHAPE = [f"shape{end}" for end in ENDS]


@dataclass(frozen=True)
class Assessment:
    """`groups` has a row for each, the most frequent failures first: its diagnosis, its rates and its plain fit."""

    keys: list[str]
    groups: list[dict[str, Any]]
    diagnosed: Diagnosed
    resolution: float | None


def assess(run: ReportInputs, most_calibrated: int) -> Assessment:
    """Calibrated limits take time, so they are given to no more than so many groups, from the top."""
    keys, arguments = _grouping(run)
    level, resolution = level_of(arguments), arguments.get("resolution")
    diagnosed = Diagnosed.of(run.lives, keys, run.item, level, resolution)
    # By the lower limit, so that one early failure of a new item doesn't head the list.
    frame = diagnosed.table.join(_rates(diagnosed.lives, level), on="group")
    frame = frame.sort(["rate_lower", "group"], descending=[True, False], nulls_last=True)
    frame = _with_plain_fits(diagnosed, frame, arguments.get("bounds", "wald"), most_calibrated)
    enough = col("fitted_failures") >= FEWEST_FAILURES
    wears, falls = col("shape_lower") > 1, col("shape_upper") < 1
    doubted = (col("pattern") == "wear_out") & ~wears | (col("pattern") == "early") & ~falls
    frame = frame.with_columns(
        *(pl.when(enough).then(name).alias(name) for name in SHAPE),
        pattern=pl.when((~enough | doubted) & (col("failures") > 0)).then(pl.lit("unclear")).otherwise("pattern"),
    )
    groups = [row | _names(keys, diagnosed.values[row["group"]]) for row in frame.iter_rows(named=True)]
    return Assessment(keys, groups, diagnosed, resolution)


def level_of(arguments: dict[str, Any]) -> Confidence:
    return Confidence.of(arguments.get("confidence", 0.95), arguments.get("one_sided", False))


def _names(keys: list[str], values: tuple[Any, ...]) -> dict[str, Any]:
    """A code such as `D` or `4711` reads badly in a sentence, so its `full_name` starts with its column's."""
    name = label(values) or "All equipment"
    bare = len(keys) == 1 and (len(name) <= 3 or name.isdigit() or values[0] is None)
    return {"values": values, "name": name, "full_name": f"{keys[0]} {name}" if bare else name}


def _grouping(run: ReportInputs) -> tuple[list[str], dict[str, Any]]:
    """The keys of the job's first grouped fit or other table, or else the parts or assets; and the fit's options."""
    fits = [t for t in run.tables.values() if t.method in ("mle", "diagnose") and t.source in (None, "lives")]
    for table in [*fits, *(table for table in run.tables.values() if table.method != "periods")]:
        if keys := [name for name in run.columns(table.arguments.get("by")) if name not in OUTCOMES]:
            return keys, dict((table if table.method in ("mle", "diagnose") or not fits else fits[0]).arguments)
    return run.columns(run.records.get("component")) or run.item, dict(fits[0].arguments) if fits else {}


def _rates(lives: pl.DataFrame, level: Confidence) -> pl.DataFrame:
    """Failures per unit of time in service. For failures that lay hidden until a check, it is the exponential fit's."""
    options: dict[str, Any] = {"by": "group", "confidence": level.level, "one_sided": level.one_sided}
    estimates = col("^(rate|mttf).*$")
    rates = ttt_bounds(as_table(lives.drop("last_ok", strict=False)), asset="item", **options)
    rates = rates.select("group", "ttt", estimates)
    if "last_ok" not in lives.columns:
        return rates
    fitted = mle(as_table(lives), dist="exponential", bounds="likelihood", **options)
    fitted = fitted.filter(col("failures") > 0).select("group", estimates)
    return rates.update(fitted, on="group", include_nulls=True)


def _with_plain_fits(diagnosed: Diagnosed, frame: pl.DataFrame, bounds: str, most_calibrated: int) -> pl.DataFrame:
    """Add the plain Weibull that the plots show, and its B10. `plain` says that the diagnosis found no fault with it.

    Such a fit to few failures gets calibrated limits, which then stand for the diagnosis's own.
    """
    same_repair = col("repair").is_in(diagnosed.lives["repair"].cast(pl.String).unique().implode())
    plain = same_repair & col("early_stretch").is_null() & ~col("unlike").fill_null(False)
    frame = frame.with_columns(plain=plain & ~IN_EQUILIBRIUM)
    few = frame.filter("plain", col("fitted_failures").is_between(FEWEST_FAILURES, FEW_FAILURES - 1))
    few = few.head(most_calibrated)
    bounds = bounds if bounds == "likelihood" else "wald"
    calibrated = diagnosed.fits(few, bounds="calibrated")
    fits = pl.concat([diagnosed.fits(frame.join(few, on="group", how="anti"), bounds=bounds), calibrated])
    fits = fits.select("group", "^b10.*$", plain_shape="shape", plain_scale="scale", plain_failures="failures")
    frame = frame.join(fits, on="group", how="left", maintain_order="left")
    return frame.update(calibrated.filter(col("status") == "ok").select("group", *SHAPE), on="group")
