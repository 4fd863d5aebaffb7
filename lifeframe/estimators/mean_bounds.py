"""`mean_bounds()`: the mean of complete lives, with normal or Student's t limits."""

from __future__ import annotations

from typing import Unpack

import numpy as np
import polars as pl
from scipy import special

from lifeframe.errors import OptionError, arg, call, rows_error
from lifeframe.frames import Table
from lifeframe.lives.amounts import Amount, summary_unit
from lifeframe.lives.checked import Lives, read_lives
from lifeframe.lives.columns import LifeColumns
from lifeframe.lives.gather import Arrays, gather
from lifeframe.lives.keys import Keys
from lifeframe.lives.result_columns import count_type, counts, floats, series, statuses, with_limits
from lifeframe.lives.risk_tables import gather_aged
from lifeframe.numerics.segments import Segments
from lifeframe.options import Confidence, Names, NumberColumn, SummaryColumn


def mean_bounds(
    table: Table,
    *,
    by: Names | None = None,
    sigma: float | NumberColumn | None = None,
    mean: SummaryColumn | None = None,
    n: float | SummaryColumn | None = None,
    confidence: float = 0.95,
    one_sided: bool = False,
    **columns: Unpack[LifeColumns],
) -> pl.DataFrame:
    """Estimate the mean of complete lives, with normal or Student's t limits.

    The limits are mean ± z σ / √n when `sigma` is known. Otherwise they are mean ± t s / √n, where s is the
    sample's standard deviation and t has n − 1 degrees of freedom. They assume roughly normal lives, or many
    of them. A suspension or a late entry is an error: use `mle` or `summary` for those.

    Args:
        by: The columns to group by.
        sigma: The known standard deviation of one life, or a column with one value per group.
        mean: For summary data, the column with each sample's mean. It needs `n` and `sigma`.
        n: For summary data, the column with each sample's size, or that size for every row.
        confidence: The confidence level.
        one_sided: Whether each limit is a one-sided limit at that level.
        **columns: Other names for the columns, as in `validate`. `failed=True` says that every row is a failure.

    Returns:
        A row per group: `n`, `skipped`, `mean` with its limits, and `status`.

    Examples:
        >>> result = pl.DataFrame({"hours": [1000], "lamps": [100]}).life.mean_bounds(
        ...     mean="hours", n="lamps", sigma=81
        ... )
        >>> result.select(pl.col("mean_lower", "mean_upper").round(1)).rows()
        [(984.1, 1015.9)]
    """
    level = Confidence.of(confidence, one_sided)
    known = None if sigma is None else Amount.of(table, sigma, "sigma", positive=True)
    aggregates = [known.of_group()] if known else []
    if mean is None and n is None:
        lives = _complete_lives(table, columns, by, known)
        gathered = gather_aged(lives, aggregates=aggregates)
    else:
        lives = _summary_rows(table, columns, by, known, mean, n)
        skipped = pl.lit(0, lives.count_type).alias("skipped")
        gathered = gather(lives.frame, lives.keys, ["time", "count"], [*aggregates, skipped])
    found = gathered.map(_moments)
    size, centre = found["n"], found["mean"]
    with np.errstate(all="ignore"):
        if known:
            margin = level.z * floats(gathered.groups, "sigma")[0] / np.sqrt(size)
        else:
            df, index = np.unique(np.where(size > 1, size - 1, np.nan), return_inverse=True)
            margin = -special.stdtrit(df, level.tail)[index] * np.sqrt(found["squares"] / (size - 1) / size)
    result = [
        *gathered.groups.select(lives.keys.private),
        *counts(found, lives.count_type, "n"),
        gathered.groups["skipped"],
        *series(with_limits("mean", centre, centre - margin, centre + margin)),
        statuses(no_data=size == 0),
    ]
    return lives.keys.finish(pl.DataFrame(result).with_columns(level.columns("normal" if known else "student-t")))


def _moments(segments: Segments, arrays: Arrays) -> Arrays:
    time, weights = arrays["time"], arrays.get("count", np.ones(segments.rows))
    size = segments.sum(weights)
    mean = segments.sum(weights * time) / size
    return {"n": size, "mean": mean, "squares": segments.sum(weights * (time - segments.spread(mean)) ** 2)}


def _complete_lives(table: Table, columns: LifeColumns, by: object, sigma: Amount | None) -> Lives:
    extra = {"sigma": sigma.names[0]} if sigma and sigma.names else {}
    lives = read_lives(table, columns, method="mean_bounds", by=by, intervals=call("mle"), extra=extra, positions=True)
    partial = lives.usable("ages") & (lives.col("count") > 0) & (~pl.col("failed") | (lives.col("entry") > 0))
    if (bad := lives.frame.filter(partial & ~lives.idle())).height:
        raise rows_error(
            f"{call('mean_bounds')} needs complete lives, each watched from age 0 until it failed",
            bad.select(pl.col("_row").cast(pl.Int64).alias("row"), "time", "failed", lives.col("entry")),
            f"An average of the failures alone would be biased. Use {call('mle', dist='normal')} or {call('summary')}, "
            "which allow for suspensions and late entry.",
        )
    if lives.from_log:
        lives = lives.with_frame(lives.frame.with_columns(age_known=lives.col("age_known") & ~lives.idle()))
    if not (sigma and extra):
        return lives
    named = {name: lives.frame[alias] for name, alias in zip(lives.keys.names, lives.keys.private, strict=True)}
    source = pl.DataFrame(named | {extra["sigma"]: lives.frame["sigma"]})
    unit = summary_unit({"unit": columns.get("unit", "days")}, "")
    return lives.with_frame(lives.frame.with_columns(sigma.read_per_group(source, lives.keys, unit)))


def _summary_rows(
    table: Table, columns: LifeColumns, by: object, sigma: Amount | None, mean: object, n: object
) -> Lives:
    """Each row as `n` lives at its mean."""
    if mean is None or n is None or sigma is None:
        raise OptionError(
            f"Summary data needs {arg('mean')}, {arg('n')} and {arg('sigma')}: the column of means, the size of each "
            "sample, and the known standard deviation. For Student's t, pass the lives themselves."
        )
    keys, unit = Keys.of(table, by), summary_unit(columns, f"{arg('mean')} and {arg('n')}")
    means, sizes = Amount("mean", table.find(mean, "mean")), Amount.of(table, n, "n")
    source = table.read([*keys.names, *means.names, *sizes.names, *sigma.names])
    values = [means.read(source, unit).alias("time"), sizes.read(source).alias("count")]
    frame = pl.DataFrame([*keys.columns(source), *values, sigma.read_per_group(source, keys, unit)])
    return Lives(frame, keys, count_type(frame["count"]))
