"""The report's own estimates for each group, so that it has findings whatever tables the job has."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import polars as pl

from lifeframe.estimators.mle import mle
from lifeframe.estimators.trend import trend
from lifeframe.estimators.ttt_bounds import ttt_bounds
from lifeframe.estimators.ttt_curve import ttt_curve
from lifeframe.frames import as_table
from lifeframe.lives.keys import Keys
from lifeframe.options import Confidence
from lifeframe.plots.groups import label
from lifeframe.report.inputs import ReportInputs

# With fewer failures the estimate of a shape is too biased for its limits to be trusted.
FEWEST_FAILURES = 5
# Limits on the shape that include 1 and lie within this factor of it say "random", and wider ones "can't tell".
RANDOM_WITHIN = 1.5
# Kolmogorov's statistic passes this by chance once in a hundred times.
UNEVEN = 1.63

_LIFE_COLUMNS = ("time", "failed", "entry", "last_ok", "age_known", "repair", "life", "start", "stop", "ended_by")
# Grouping by how a life ended would part the failures from their suspensions.
_OUTCOMES = ("mode", "failed", "ended_by")


@dataclass(frozen=True)
class Assessment:
    """`groups` has a row for each, the most frequent failures first. `lives` has `group` and `item` as numbers."""

    keys: list[str]
    groups: list[dict[str, Any]]
    lives: pl.DataFrame
    level: Confidence
    resolution: float | None


def assess(run: ReportInputs) -> Assessment:
    keys, arguments = _grouping(run)
    level = Confidence.of(arguments.get("confidence", 0.95), arguments.get("one_sided", False))
    resolution = arguments.get("resolution") or run.coarse_step
    lives, values = _numbered(run, keys)
    fits = mle(
        as_table(lives),
        by="group",
        bounds=arguments.get("bounds", "wald"),
        resolution=resolution,
        confidence=level.level,
        one_sided=level.one_sided,
    ).select("group", "^(shape|scale|b10).*$", "status", fitted="failures")
    enough = pl.col("fitted") >= FEWEST_FAILURES
    frame = (
        _rates(lives, level)
        .join(lives.group_by("group").agg(items=pl.col("item").n_unique()), on="group")
        .join(fits, on="group")
        .join(_trends(lives, fits, level, resolution or 0.0), on="group", how="left")
        .join(_unevenness(lives), on="group", how="left")
        .with_columns(pl.when(enough).then(name).alias(name) for name in ("shape", "shape_lower", "shape_upper"))
        .with_columns(verdict=_verdict())
        # By the lower limit, so that one early failure of a new item doesn't head the list.
        .sort(["rate_lower", "group"], descending=[True, False], nulls_last=True)
    )
    groups = [row | _names(keys, values[row["group"]]) for row in frame.iter_rows(named=True)]
    return Assessment(keys, groups, lives, level, resolution)


def _names(keys: list[str], values: tuple[Any, ...]) -> dict[str, Any]:
    """A code such as `D` or `4711` reads badly in a sentence, so its `full_name` starts with its column's."""
    name = label(values) or "All equipment"
    bare = len(keys) == 1 and (len(name) <= 3 or name.isdigit() or values[0] is None)
    return {"values": values, "name": name, "full_name": f"{keys[0]} {name}" if bare else name}


def _grouping(run: ReportInputs) -> tuple[list[str], dict[str, Any]]:
    """The keys of the job's first grouped fit or other table, or else the parts or assets; and the fit's options."""
    fits = [table for table in run.tables_of("mle").values() if table.source in (None, "lives")]
    for table in [*fits, *(table for table in run.tables.values() if table.method != "periods")]:
        if keys := [name for name in run.columns(table.arguments.get("by")) if name not in _OUTCOMES]:
            return keys, dict((table if table.method == "mle" else fits[0] if fits else table).arguments)
    return run.columns(run.records.get("component")) or run.item, dict(fits[0].arguments) if fits else {}


def _numbered(run: ReportInputs, names: list[str]) -> tuple[pl.DataFrame, list[tuple[Any, ...]]]:
    """The lives with numbers for their groups and items, so that no name can clash, and each group's keys."""

    def numbers(keys: Keys) -> tuple[pl.Series, pl.DataFrame]:
        if not keys.names:
            return pl.zeros(run.lives.height, pl.UInt32, eager=True), pl.DataFrame()
        rows = pl.DataFrame(keys.columns(run.lives))
        distinct = rows.unique().sort(keys.private, nulls_last=True)
        indexed = rows.join(distinct.with_row_index(), on=keys.private, nulls_equal=True, maintain_order="left")
        return indexed["index"], distinct

    group, distinct = numbers(Keys(tuple(names)))
    lives = pl.DataFrame([run.lives[name] for name in _LIFE_COLUMNS if name in run.lives.columns])
    return lives.with_columns(group=group, item=numbers(Keys(tuple(run.item)))[0]), distinct.rows() or [()]


def _rates(lives: pl.DataFrame, level: Confidence) -> pl.DataFrame:
    """Failures per unit of time in service. For failures that lay hidden until a check, it is the exponential fit's."""
    options: dict[str, Any] = {"by": "group", "confidence": level.level, "one_sided": level.one_sided}
    estimates = pl.col("^(rate|mttf).*$")
    rates = ttt_bounds(as_table(lives.drop("last_ok", strict=False)), **options)
    rates = rates.select("group", "failures", "ttt", estimates)
    if "last_ok" not in lives.columns:
        return rates
    fitted = mle(as_table(lives), dist="exponential", bounds="likelihood", **options)
    fitted = fitted.filter(pl.col("failures") > 0).select("group", estimates)
    return rates.update(fitted, on="group", include_nulls=True)


def _trends(lives: pl.DataFrame, fits: pl.DataFrame, level: Confidence, step: float) -> pl.DataFrame:
    """Each group's `trend`, `worse` or `better`, where it contradicts that a repair renews.

    Laplace's test takes failures as random, so it also fires on a young fleet that wears out, and on the bursts of
    early failures. So one of two tests that allow for those must agree. The score test asks whether lives that began
    later in their item's service failed more often, or less, than the Weibull fit expects. Lewis and Robinson's is
    Laplace's over the lives' coefficient of variation, and serves for a few items with long histories.
    """
    lives = lives.filter(pl.col("repair") == "renew").drop("last_ok", strict=False).sort("item", "life")
    laplace = trend(as_table(lives), asset="item", by="group").select("group", "laplace")
    at_risk = pl.col("time") - pl.col("entry")
    later, earlier = (((pl.col(age) + step / 2) / pl.col("scale")) ** pl.col("shape") for age in ("time", "entry"))
    began, expected = pl.col("began"), pl.col("expected")
    offset = began - (began * expected).sum() / expected.sum()
    scores = (
        lives.with_columns(began=(at_risk.cum_sum() - at_risk).over("item"))
        .filter(pl.col("age_known") & (at_risk > 0))
        .join(fits.filter(pl.col("status") == "ok"), on="group")
        .with_columns(expected=later - earlier)
        .group_by("group")
        .agg(
            score=(offset * (pl.col("failed") - expected)).sum() / (offset**2 * expected).sum().sqrt(),
            # With this many failures, the items' start from new shifts the statistic by well under one unit.
            variation=pl.when(pl.col("failed").sum() >= 10 * pl.col("item").n_unique().cast(pl.Int64) ** 2).then(
                at_risk.std() / at_risk.mean()
            ),
        )
    )
    first, second = pl.col("laplace"), pl.col("score").fill_nan(0.0).fill_null(pl.col("laplace"))
    z = Confidence(max(level.level, 0.95), False).z
    third = (first / pl.col("variation")).fill_nan(0.0)
    worse, better = ((sign * first > z) & ((sign * second > z) | (sign * third > z)) for sign in (1, -1))
    word = pl.when(worse).then(pl.lit("worse")).when(better).then(pl.lit("better"))
    return laplace.join(scores, on="group", how="left").select("group", trend=word)


def _unevenness(lives: pl.DataFrame) -> pl.DataFrame:
    """Kolmogorov's distance of the scaled TTT curve from the diagonal. A bathtub has a shape near 1, but fails this."""
    if "last_ok" in lives.columns:
        lives = lives.drop("last_ok").clear()  # the dates of checks are uneven in themselves
    failures = lives.filter("age_known").group_by("group").agg(pl.col("failed").sum())
    curve = ttt_curve(as_table(lives), by="group").join(failures, on="group")
    distance = (pl.col("scaled_ttt") - pl.col("fraction")).abs() * pl.col("failed").sqrt()
    return curve.group_by("group").agg(unevenness=distance.max())


def _verdict() -> pl.Expr:
    lower, upper = pl.col("shape_lower"), pl.col("shape_upper")
    rules = {
        "none": pl.col("failures") == 0,
        "unknown": pl.col("shape").is_null(),
        "wear": lower > 1,
        "early": upper < 1,
        "mixed": pl.col("unevenness") > UNEVEN,
        "random": (lower >= 1 / RANDOM_WITHIN) & (upper <= RANDOM_WITHIN),
    }
    return pl.coalesce(*(pl.when(rule).then(pl.lit(word)) for word, rule in rules.items()), pl.lit("unknown"))
