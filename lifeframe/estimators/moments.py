"""`moments()`: the method of moments."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Unpack

import numpy as np
import polars as pl

from lifeframe.errors import bad_rows, call
from lifeframe.frames import Table
from lifeframe.lives.checked import Lives, read_lives
from lifeframe.lives.columns import LifeColumns
from lifeframe.lives.gather import Arrays
from lifeframe.lives.result_columns import series, statuses
from lifeframe.models import LocationScale
from lifeframe.models.ages import finish_fits
from lifeframe.models.samples import families_of, gather_lives, interleaved, needs_of, parameter_names, sample_of
from lifeframe.numerics.climb import Which, climb
from lifeframe.numerics.segments import Floats, Segments
from lifeframe.numerics.ties import ROUNDING
from lifeframe.options import Names


def moments(
    table: Table, *, by: Names | None = None, dist: str | Sequence[str] = "weibull", **columns: Unpack[LifeColumns]
) -> pl.DataFrame:
    """Fit a distribution to complete lives by matching its mean and variance to theirs.

    The variance has the divisor n, and the exponential matches the mean alone. Every life must be an exact
    failure that was watched from age 0: anything else is an error. `mle()` takes censored lives, gives
    limits, and is the better estimate even for complete ones.

    Args:
        by: The column or columns that make the groups.
        dist: A distribution, or a list of them, as in `mle()`.
        **columns: Other names for the columns, as in `validate()`.

    Returns:
        A row per group: `dist`, `n`, `skipped`, the parameters, `status`, which is `no_maximum` where
        the lives are all equal, and `age_unit` and `age_resolution`, as in `mle()`.

    Examples:
        >>> fit = pl.DataFrame({"time": [5, 7, 4, 10]}).life.moments(dist="normal", failed=True)
        >>> fit.select(pl.col("mu", "sigma").round(3)).rows()
        [(6.5, 2.291)]
    """
    families = families_of(dist)
    lives = read_lives(table, columns, method="moments", by=by, intervals=call("mle"))
    _require_complete(lives)
    gathered = gather_lives(lives, needs_of(families), aggregates=[lives.unit_of_group()])
    tables = []
    for family in families:
        found = gathered.map(partial(_match, family))
        status = statuses(no_data=found["n"] == 0, no_maximum=~found.pop("exists"))
        counts = [pl.Series(name, found.pop(name)).cast(lives.count_type) for name in ("n", "skipped")]
        tables.append(gathered.groups.with_columns(*counts, *series(found), status, dist=pl.lit(family.name)))
    names = ["dist", "n", "skipped", *parameter_names(families), "status"]
    return finish_fits(lives.keys, interleaved(tables), names, None)


def _require_complete(lives: Lives) -> None:
    frame = lives.frame
    partial = (~pl.col("failed") | (lives.col("entry") > 0)) & ~lives.idle()
    censored = frame.select(partial & (lives.col("count") > 0)).to_series()
    if censored.any():
        raise bad_rows(
            f"{call('moments')} needs lives that were watched from age 0 until they failed",
            censored,
            [frame[name] for name in ("time", "failed", "entry") if lives.has(name)],
            f"Use {call('mle')}, which allows for suspensions and late entry. Leaving them out would bias the "
            "estimate.",
        )


def _match(family: type[LocationScale], segments: Segments, arrays: Arrays) -> Arrays:
    sample, skipped = sample_of(segments, arrays)
    # The only suspensions are `idle`.
    sample, skipped = sample.where(sample.failed), skipped + sample.total(~sample.failed)
    units, segments = sample.units, sample.segments
    mean = sample.total(sample.time) / units
    variation = np.sqrt(sample.total((sample.time / segments.spread(mean) - 1) ** 2) / units)
    if family.constant_rate:
        exists, values = mean > 0, {"rate": units / sample.total(sample.time)}
    else:
        exists = segments.max(sample.time) > segments.min(sample.time) * (1 + ROUNDING)
        in_logs, variation = family.age_axis == "log", np.where(exists, variation, 1)
        spread = _spread(family, variation) if in_logs else variation * mean / family.standard.deviation
        found = family.to_y(mean) - family.mean_offset(spread)[0], np.log(spread)
        values = {parameter.name: parameter.value(x) for parameter, x in zip(family.parameters, found, strict=True)}
    estimates = {name: np.where(exists, value, np.nan) for name, value in values.items()}
    return {"n": units, "skipped": skipped, "exists": exists} | estimates


def _spread(family: type[LocationScale], variation: Floats) -> Floats:
    """Solve g(2 × spread) − 2 g(spread) = ln(1 + variation²), since ln E[Tᵏ] = k × location + g(k × spread)."""
    target = np.log1p(variation**2)
    # The leading term is (deviation × spread)². For a tiny spread it has more digits than the difference.
    first = np.sqrt(target) / family.standard.deviation

    def shortfall(target: Floats, log_spread: Floats, _: Which) -> tuple[Floats, Floats]:
        spread = np.exp(log_spread)
        once, twice = family.mean_offset(spread), family.mean_offset(2 * spread)
        value = twice[0] - 2 * once[0]
        return np.log(target / value), -2 * spread * (twice[1] - once[1]) / value

    return np.where(first < 5e-6, first, np.exp(climb(shortfall, target, np.log(first), tolerance=1e-9).x))
