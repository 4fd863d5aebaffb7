"""`diagnose()`: wear-out or not, with the assumptions tested."""

from __future__ import annotations

from functools import partial
from typing import Unpack

import polars as pl

from lifeframe import options
from lifeframe.diagnosis.advice import advice, basis
from lifeframe.diagnosis.examination import RISK, examine
from lifeframe.diagnosis.patterns import FEWEST_FAILURES, explained_by_drift, pattern
from lifeframe.diagnosis.reading import histories_of, read_groups
from lifeframe.frames import Table, folded
from lifeframe.lives.columns import LifeColumns
from lifeframe.lives.gather import Arrays
from lifeframe.models.ages import AGE_COLUMNS
from lifeframe.models.fit_columns import EXTENT_COLUMNS, FINDING_COLUMNS, FINDINGS
from lifeframe.models.location_scale import COVARIANCE
from lifeframe.models.rework import WeibullWithRework
from lifeframe.numerics.segments import Segments
from lifeframe.options import Confidence, Names

col = pl.col

_DIRECTIONS = {1.0: "rising", -1.0: "falling", 0.0: "seasonal"}


def diagnose(
    table: Table,
    *,
    asset: Names,
    by: Names | None = None,
    resolution: float | None = None,
    confidence: float = 0.95,
    one_sided: bool = False,
    **columns: Unpack[LifeColumns],
) -> pl.DataFrame:
    """Tell whether each group wears out, after testing what a plain Weibull fit takes for granted.

    `mle()` assumes that the items are alike, that a repair makes one as good as new, and that the years are alike.
    Where that is wrong, its shape can say the opposite of the truth. This tests each assumption at 1%, and takes the
    shape from a model that allows for what it finds. A finding is null where the lives can't tell.

    | finding | means | the shape then comes from |
    | --- | --- | --- |
    | `ageing` | at the same date, older items fail more, whatever their last repair | minimal repair |
    | `rework` | too many failures come soon after a repair | the lives beyond that stretch |
    | `unlike` | the items differ more than chance explains | a gamma multiplier for each item |
    | `drift` | the rate rises, falls or has a strong season | the same fit |
    | `poor_fit` | the Weibull doesn't describe the lives | the same fit |

    The result is also a table of fits, of that model for a typical item, so `replacement()` works on it.

    Args:
        asset: The column or columns that name an item. Include the component, where there is one.
        by: The columns to group by.
        resolution: The step of the dates, as in `mle()`. By default it is read from each group's dates, and used
            where they are so coarse that rounding would look like wear-out.
        confidence: The confidence of the limits, on which the pattern rests.
        one_sided: Whether each limit is a one-sided limit at that confidence.
        **columns: Other names for the columns, as in `validate()`.

    Returns:
        A row per group: `items`, `failures` and `pattern`, which is `wear_out`, `random`, `early`, `mixed`, `unclear`
        or `no_failures`; the `shape` with its limits, and the `basis` that gave it; each finding with its `_p_value`;
        `drift_direction`; and `advice`, with the call to make next. Then the fit: `dist`, `scale`, `rework_share` and
        `rework_time`; the `early_stretch` that the shape leaves out, the `fitted_failures` that it rests on and the
        `oldest_age` seen; the covariance; and the closing columns of `mle()`.

    Examples:
        >>> waits = {"a": [96, 104, 99, 110, 91, 100], "b": [12, 10, 11, 9, 10, 12, 8, 10, 11, 9, 10, 13]}
        >>> lives = pl.DataFrame([{"pump": pump, "time": time} for pump in waits for time in waits[pump]])
        >>> round(lives.life.mle(failed=True)["shape"].item(), 1)
        0.9
        >>> lives.life.diagnose(asset="pump", failed=True).select("pattern", "unlike").rows()
        [('wear_out', True)]
    """
    level = Confidence.of(confidence, one_sided)
    step = None if resolution is None else options.number("resolution", resolution, above=0)
    lives, gathered = read_groups(table, columns, asset=asset, by=by, resolution=step)
    found = gathered.map(partial(_examine_block, level.z))
    result = gathered.groups.hstack([pl.Series(name, values, nan_to_null=True) for name, values in found.items()])
    result = result.with_columns(
        col("items", "failures", "fitted_failures").cast(pl.Int64),
        *((col(f"{name}_p_value") < RISK).alias(name) for name in FINDINGS),
        status=_status(),
        declared_minimal=col("repair") == "minimal",
    )
    result = _as_fits(result, level).with_columns(explained=explained_by_drift(level.z))
    result = result.with_columns(pattern=pattern(), basis=basis()).with_columns(advice=advice())
    fit = ["dist", "scale", "scale_lower", "scale_upper", "rework_share", "rework_time", *EXTENT_COLUMNS]
    covariance = [*COVARIANCE, *WeibullWithRework.covariance_columns()]
    free = [name for name in AGE_COLUMNS if name not in map(folded, lives.keys.names)]
    first = ["items", "failures", "pattern", "shape", "shape_lower", "shape_upper", *FINDING_COLUMNS]
    closing = ["repair", "status", "confidence", "one_sided", "bounds"]
    return lives.keys.finish(result, [*first, *fit, *covariance, *closing, *free])


def _examine_block(z: float, rows: Segments, arrays: Arrays) -> Arrays:
    histories, mtbf = histories_of(rows, arrays)
    found = examine(histories, rows.max(arrays["minimal"]) > 0, z)
    unknown = arrays["failed"] & ~arrays["age_known"]
    counts = {"items": arrays["first"], "failures": arrays["failed"], "unknown_ages": unknown}
    return found | {name: rows.sum(values) for name, values in counts.items()} | {"mtbf": mtbf}


def _status() -> pl.Expr:
    cases = {
        "no_data": ~(col("mtbf") > 0).fill_null(False) | (col("failures") > 0) & (col("fitted_failures") == 0),
        "no_failures": col("failures") == 0,
        "no_maximum": col("bounded") | (col("fitted_failures") < FEWEST_FAILURES),
        "not_converged": ~col("found") | col("shape_lower").is_null() | col("location").is_null(),
    }
    return pl.coalesce(*(pl.when(case).then(pl.lit(name)) for name, case in cases.items()), pl.lit("ok"))


def _as_fits(result: pl.DataFrame, level: Confidence) -> pl.DataFrame:
    """The columns of a table of fits. Under minimal repair, rework only adds to the number of failures at every age."""
    ok, reworked = col("status") == "ok", (col("stretch") > 0) & col("share").is_not_null()
    added = pl.when(reworked & col("by_age")).then((1 - col("share")).log() / col("shape")).otherwise(0.0)
    location, margin = col("location") + col("mtbf").log() + added, level.z * col("var_location").sqrt()
    mixture = ok & reworked & ~col("by_age")
    parts = {place: col(name) for name, place in COVARIANCE.items()} | {(2, 2): "var_share", (3, 3): "var_wait"}
    ends = {"scale": 0, "scale_lower": -1, "scale_upper": 1}
    return result.with_columns(
        *(pl.when(ok).then(name).alias(name) for name in ("shape", "shape_lower", "shape_upper")),
        *(pl.when(ok).then((location + side * margin).exp()).alias(name) for name, side in ends.items()),
        *(pl.when(ok & ~mixture).then(name).alias(name) for name in COVARIANCE),
        *(
            pl.when(mixture).then(parts.get(place, 0.0)).alias(name)
            for name, place in WeibullWithRework.covariance_columns().items()
        ),
        *level.columns("likelihood"),
        dist=pl.when(mixture).then(pl.lit(WeibullWithRework.name)).otherwise(pl.lit("weibull")),
        rework_share=pl.when(mixture).then("share"),
        rework_time=pl.when(mixture).then(col("wait") * col("mtbf")),
        early_stretch=pl.when(col("stretch") > 0).then(col("stretch") * col("mtbf")),
        oldest_age=pl.when(col("oldest") > 0).then(col("oldest") * col("mtbf") - col("step") / 2),
        drift_direction=pl.when("drift").then(col("trend").replace_strict(_DIRECTIONS, default=None)),
        repair=pl.when("by_age").then(pl.lit("minimal")).otherwise(pl.lit("renew")),
        age_resolution=pl.when(col("step") > 0).then("step"),
        shape_found=col("shape"),
        log_shape_variance=col("var_log_spread"),
    )
