"""The types that outputs store. The audit repeats the log, which may have columns of any type."""

from __future__ import annotations

import polars as pl


def storable(frame: pl.DataFrame) -> pl.DataFrame:
    """Categories, and columns with no type, as text: a stored type must not change with the values."""
    as_text = (pl.Categorical, pl.Enum, pl.Null)
    return pl.DataFrame([column.cast(pl.String) if isinstance(column.dtype, as_text) else column for column in frame])


def flat(frame: pl.DataFrame) -> pl.DataFrame:
    """Only text, numbers, booleans, dates and times: the rest becomes text."""
    return pl.DataFrame([_flat(column) for column in storable(frame)])


def _flat(column: pl.Series) -> pl.Series:
    if column.dtype.is_nested():
        text = column.alias("v").to_frame().to_struct().struct.json_encode()
        value = text.str.strip_prefix('{"v":').str.strip_suffix("}")
        return pl.select(pl.when(column.is_not_null()).then(value)).to_series().alias(column.name)
    if column.dtype == pl.Binary:
        return column.bin.encode("hex")
    return column.dt.to_string("iso") if column.dtype == pl.Duration else column
