"""The parts that result tables share: estimates with limits, and a group's status."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

import numpy as np
import polars as pl

from lifeframe.frames import folded
from lifeframe.numerics.segments import Bools, Floats


def floats(frame: pl.DataFrame, *names: str) -> list[Floats]:
    """These columns as arrays, with NaN for null."""
    return [frame[name].cast(pl.Float64).to_numpy() for name in names]


def with_limits(name: str, estimate: Floats, lower: Floats, upper: Floats) -> dict[str, Floats]:
    return {name: estimate, f"{name}_lower": lower, f"{name}_upper": upper}


def rate_and_mttf(rate: Floats, lower: Floats, upper: Floats) -> dict[str, Floats]:
    return with_limits("rate", rate, lower, upper) | with_limits("mttf", 1 / rate, 1 / upper, 1 / lower)


def series(arrays: Mapping[str, Floats]) -> list[pl.Series]:
    return [pl.Series(name, values) for name, values in arrays.items()]


def count_type(*counts: pl.Series) -> pl.DataType:
    """The type of a result column that adds up these counts: an integer, unless one is a fraction."""
    whole = all((values == values.floor()).all() and values.sum() < 2**53 for values in counts)
    return pl.Int64() if whole else pl.Float64()


def count_column(name: str, values: Floats, dtype: pl.DataType) -> pl.Series:
    """A column that counts units. A cast alone would cut 2.9999999999999996 down to 2."""
    return pl.Series(name, np.rint(values) if dtype.is_integer() and values.dtype.kind == "f" else values).cast(dtype)


def counts(arrays: Mapping[str, Floats], dtype: pl.DataType, *names: str) -> list[pl.Series]:
    return [count_column(name, arrays[name], dtype) for name in names]


def statuses(**conditions: Bools) -> pl.Series:
    """The column `status`: the name of the first condition that holds for each group, else `ok`."""
    codes = np.select(list(conditions.values()), list(range(1, len(conditions) + 1)), 0)
    return pl.Series("status", ["ok", *conditions]).gather(codes)


def exposure_statuses(failures: Floats, exposure: Floats) -> pl.Series:
    """The status of a constant rate. Failures in no time at all have no finite rate."""
    return statuses(no_data=(exposure == 0) & (failures == 0), no_maximum=exposure == 0, no_failures=failures == 0)


def carried(columns: Iterable[pl.Series], taken: Iterable[str]) -> list[pl.Series]:
    """A caller's columns, to stand beside a result's. One whose name is taken, case aside, gets `_original`."""
    names = {folded(name) for name in taken}
    kept = []
    for column in columns:
        name = column.name
        while folded(name) in names:
            name += "_original"
        names.add(folded(name))
        kept.append(column.alias(name))
    return kept
