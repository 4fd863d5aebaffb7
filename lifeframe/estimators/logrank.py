"""`logrank()`: whether several samples have the same life distribution."""

from __future__ import annotations

from dataclasses import replace
from typing import Unpack

import numpy as np
import polars as pl
from scipy import special

from lifeframe.errors import DataError, OptionError, arg, call
from lifeframe.errors.notices import held_notices
from lifeframe.frames import Table
from lifeframe.lives.checked import read_lives
from lifeframe.lives.columns import LifeColumns
from lifeframe.lives.gather import Arrays
from lifeframe.lives.item_numbers import asset_columns, item_numbers
from lifeframe.lives.keys import Keys, as_key
from lifeframe.lives.result_columns import counts, series, statuses
from lifeframe.lives.risk_tables import gather_aged
from lifeframe.lives.spellings import warn_of_spellings
from lifeframe.numerics.logrank import logrank_statistics
from lifeframe.numerics.scans import Distinct
from lifeframe.numerics.segments import Segments
from lifeframe.options import Names

# The covariance matrix grows with the square of the number of samples.
MOST_SAMPLES = 1000
# With `asset`, every item has a score for each sample.
MOST_SAMPLES_OF_ITEMS = 200


def logrank(
    table: Table, *, compare: str, by: Names | None = None, asset: Names | None = None, **columns: Unpack[LifeColumns]
) -> pl.DataFrame:
    """Test whether the values of a column, such as two suppliers, have the same life distribution.

    At each failure time a sample expects its share of those at risk times the failures. The statistic is
    (O − E)′ V⁻ (O − E), with the hypergeometric covariance V. It is a chi-square with one degree of freedom fewer
    than there are samples, counting only samples that were at risk together at some failure.

    It has the assumptions of `kaplan_meier`, and needs independent lives and more than a handful of failures.
    Where items fail more than once, give `asset`: a few bad actors can otherwise tell identical sites apart.
    It can miss curves that cross, so look at them too. For the size of a difference use `mle(by=)`.

    Args:
        compare: The column whose values are the samples. Null is a sample too.
        by: The columns to group by. Each group gets its own test.
        asset: The columns that identify an item. The test then asks whether the samples differ by more than their
            items do. An item may be in several samples, as before and after a change. Otherwise a sample needs about
            five items to stand out, and with no more items than samples the status is `no_data`.
        **columns: Other names for the columns, as in `validate`.

    Returns:
        A row per group: `n`, `failures`, `skipped`, `statistic`, `df`, `p_value` and `status`, which is `no_data`
        where there is nothing to compare.

    Examples:
        >>> lives = pl.DataFrame({"make": ["a", "a", "b", "b"], "time": [1, 2, 3, 4]})
        >>> lives.life.logrank(compare="make", failed=True).select(pl.col("statistic").round(3), "df").rows()
        [(2.882, 1)]
    """
    name = table.find(compare, "compare")
    assets = asset_columns(table, asset)
    lives = read_lives(table, columns, method="logrank", by=by, intervals=call("mle"), extra={"sample": name} | assets)
    if name in lives.keys.names:
        raise OptionError(
            f"{arg('compare', name)} is also in {arg('by')}, which leaves nothing to compare. "
            f"Take it out of {arg('by')}."
        )
    values = as_key(lives.frame["sample"].alias(name))
    warn_of_spellings(values)
    codes = values.rank("dense") if values.null_count() < len(values) else values
    lives = lives.with_frame(lives.frame.with_columns(sample=codes.cast(pl.Int64).fill_null(0)))
    if lives.has("age_known"):  # one sample may lose most of its failures, though its group doesn't
        keys = Keys((*lives.keys.names, name))
        gather_aged(replace(lives, keys=keys, frame=lives.frame.with_columns(values.alias(keys.private[-1]))))
    if assets:
        lives = lives.with_frame(lives.frame.with_columns(item=item_numbers(lives.frame, assets).cast(pl.Int64)))
    with held_notices():
        gathered = gather_aged(lives, ["sample", "item"])
    limit, condition = (MOST_SAMPLES_OF_ITEMS, f" with {arg('asset')}") if assets else (MOST_SAMPLES, "")
    if gathered.arrays["sample"].max(initial=0) >= limit:
        most = Distinct.of(gathered.segments, gathered.arrays["sample"]).segments.sizes.max()
        if most > limit:
            raise DataError(
                f"Column {name!r} has {most:,} values in one group, and {call('logrank')} compares up to "
                f"{limit:,}{condition}. Merge them into fewer classes, or test for one common rate with {call('pool')}."
            )
    found = gathered.map(_test)
    statistic = np.where(found["df"] > 0, found["statistic"], np.nan)
    result = [
        *counts(found, lives.count_type, "n", "failures"),
        gathered.groups["skipped"],
        pl.Series("statistic", statistic),
        *counts(found, pl.Int64(), "df"),
        *series({"p_value": special.chdtrc(found["df"], statistic)}),
        statuses(no_failures=(found["failures"] == 0) & (found["n"] > 0), no_data=found["df"] == 0),
    ]
    return lives.keys.finish(pl.DataFrame([*gathered.groups.select(lives.keys.private), *result]))


def _test(segments: Segments, lives: Arrays) -> Arrays:
    weights = lives.get("count", np.ones(segments.rows))
    return {"n": segments.sum(weights), "failures": segments.sum(weights * lives["failed"])} | logrank_statistics(
        segments, lives
    )
