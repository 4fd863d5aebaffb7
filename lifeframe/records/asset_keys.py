"""Keys: which cells name the same asset or component, and a whole number for each."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import polars as pl

from lifeframe.lives.keys import as_key
from lifeframe.selectors import is_text


def plain(column: pl.Series) -> pl.Series:
    """The column under a name that polars won't take for a pattern, as it does `^a$` in many methods of a Series."""
    name = column.name
    return column.alias(f"{name} ") if name == "*" or (name.startswith("^") and name.endswith("$")) else column


def trimmed(column: pl.Series) -> pl.Series:
    """A key without outer spaces, and null where it is blank. Categories keep their type if none needs that."""
    column = as_key(plain(column))
    if not is_text(column.dtype):
        return column.cast(pl.String) if column.dtype == pl.Null else column
    text = column.cast(pl.String)
    stripped = text.str.strip_chars()
    blank = stripped == ""
    if (stripped == text).all() and not blank.any():
        return column
    return pl.select(pl.when(~blank).then(stripped)).to_series().alias(column.name)


def loose(column: pl.Series) -> pl.Series:
    """The text by which a key is matched between two tables: 42, 42.0, "42" and "000042" all give "42"."""
    if column.dtype.is_integer() or column.dtype == pl.Duration:
        return column.to_physical().cast(pl.String)
    column = trimmed(column)
    if column.dtype.is_float():
        # A large whole float would be written with an exponent.
        whole = (column == column.floor()) & (column.abs() < 2.0**63)
        text = column.cast(pl.Int64, strict=False).cast(pl.String).zip_with(whole, column.cast(pl.String))
    else:
        text = column.cast(pl.String, strict=False)
    if column.dtype.is_decimal():
        text = text.str.replace(r"\.0+$", "")
    return text.str.replace("^0+([0-9]+)$", "$1") if text.str.starts_with("0").any() else text


def bare(column: pl.Series) -> pl.Series:
    """A key as it is compared for slips: P-100 and p100 give one text, but P1-11 and P11-1 don't."""
    text = loose(column).str.to_lowercase()
    return text.str.replace_all(r"(\p{L})[\s._/-]+", "$1").str.replace_all(r"[\s._/-]+(\p{L})", "$1")


def key_frame(columns: Sequence[pl.Series]) -> pl.DataFrame:
    """The columns as `key0`, `key1` and so on, so that no name of the caller's is read as a pattern."""
    return pl.DataFrame([as_key(plain(column)).alias(f"key{index}") for index, column in enumerate(columns)])


def factorize(keys: pl.DataFrame) -> tuple[pl.DataFrame, pl.Series]:
    """The distinct rows, and each row's position among them. All the work on text is then done once per key.

    One row stands for each slot of a hash table, which takes a tenth of the time of `unique` and a join. Only the
    rows that differ from the one in their slot go that slower way.
    """
    bits = max(keys.height.bit_length() - 1, 10)
    hashes = keys.hash_rows() if keys.width > 1 else keys.to_series().hash()
    slots = (hashes.to_numpy() >> np.uint64(64 - bits)).view(np.intp)
    table = np.full(2**bits, keys.height, dtype=np.uint32)
    table[slots] = np.arange(keys.height, dtype=np.uint32)
    filled = np.flatnonzero(table < keys.height)
    distinct = keys[table[filled]].rechunk()
    table[filled] = np.arange(len(filled))
    codes = pl.Series(table[slots])
    differs = [column.ne_missing(other.gather(codes)) for column, other in zip(keys, distinct, strict=True)]
    clashing = pl.select(pl.any_horizontal(differs)).to_series().arg_true()
    if clashing.is_empty():
        return distinct, codes
    more = keys[clashing].unique()
    return pl.concat([distinct, more]), codes.scatter(clashing, positions(keys[clashing], more) + distinct.height)


def positions(keys: pl.DataFrame, distinct: pl.DataFrame) -> pl.Series:
    """Where each row stands among the distinct ones, or null."""
    numbered = distinct.with_row_index("position").lazy()
    found = keys.lazy().join(numbered, on=keys.columns, how="left", maintain_order="left", nulls_equal=True)
    return found.select("position").collect().to_series()


def is_complete(keys: pl.DataFrame) -> pl.Series:
    return keys.select(pl.all_horizontal(pl.all().is_not_null())).to_series()


def asset_names(keys: pl.DataFrame, assets: pl.Series) -> pl.Series:
    """How a message names each of these assets."""
    return keys[assets].select(pl.concat_str(pl.all().cast(pl.String), separator=" ")).to_series()
