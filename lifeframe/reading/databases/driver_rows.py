"""A driver's rows as a polars frame. A column's type is decided from all its rows, not from the first few."""

from __future__ import annotations

import datetime as dt
import json
import re
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import TYPE_CHECKING, Any

import polars as pl

from lifeframe.errors import DataError, listed
from lifeframe.frames import unnamed
from lifeframe.frames.duckdb_table import read_columns
from lifeframe.frames.zones import instants

if TYPE_CHECKING:
    import duckdb

_DECIMAL_DIGITS = 38
_PLAIN: dict[type, pl.DataType] = {
    str: pl.String(),
    bool: pl.Boolean(),
    float: pl.Float64(),
    bytes: pl.Binary(),
    dt.date: pl.Date(),
    dt.time: pl.Time(),
    dt.timedelta: pl.Duration("us"),
}


def check_names(names: Sequence[str]) -> None:
    if repeated := sorted({name for name in names if names.count(name) > 1}):
        raise DataError(f"The query gives several columns named {listed(repeated)}. Give each its own name with AS.")


def frame_of(
    names: Sequence[str], batches: Iterable[Sequence[Sequence[Any]]], declared: Sequence[pl.DataType | None] = ()
) -> pl.DataFrame:
    """The rows as a frame. `declared` gives the type of a column that has no value at all; else it is text."""
    check_names(names)
    columns = [_ColumnBuilder() for _ in names]
    for batch in batches:
        for column, values in zip(columns, zip(*batch, strict=True), strict=True):
            column.add(values)
    types = declared or [None] * len(names)
    return pl.DataFrame([c.finish(dtype).alias(name) for c, name, dtype in zip(columns, names, types, strict=True)])


def frame_of_relation(relation: duckdb.DuckDBPyRelation) -> pl.DataFrame:
    """A DuckDB query's rows, with the types that the other databases give."""
    check_names(relation.columns)
    cells = {at: _importable(f"#{at + 1}", str(kind)) for at, kind in enumerate(relation.types)}
    columns = []
    for column in read_columns(relation, cells):
        values = unnamed(column)
        if column.dtype == pl.String:
            values = unpadded(values)
        elif isinstance(column.dtype, pl.Decimal) and column.dtype.scale == 0:
            values = _exact(values.cast(pl.String))
        columns.append(values.alias(column.name))
    return pl.DataFrame(columns)


def _importable(cell: str, kind: str) -> str:
    """SQL for a DuckDB column of this type, in a form that polars and Python can hold."""
    if kind in ("DATE", "TIMESTAMP", "TIMESTAMP WITH TIME ZONE", "TIMESTAMP_S", "TIMESTAMP_MS", "TIMESTAMP_NS"):
        return f"CASE WHEN year({cell}) BETWEEN 1 AND 9999 THEN {cell} END"  # infinity has no year
    return f"{cell}::VARCHAR" if re.search(r"\bBIT\b", kind) else cell


def unpadded(text: pl.Series) -> pl.Series:
    """Text without the spaces that a CHAR column adds."""
    return text.str.strip_chars_end(" ") if text.str.ends_with(" ").any() else text


class _ColumnBuilder:
    """One column's batches. Exact numbers wait as text until the longest of them is known."""

    def __init__(self) -> None:
        self._pieces: list[pl.Series] = []
        self._kinds: set[type] = set()

    def add(self, values: Sequence[Any]) -> None:
        kinds = set(map(type, values)) - {type(None)}
        self._kinds |= kinds
        self._pieces.append(self._piece(values, kinds))

    def _piece(self, values: Sequence[Any], kinds: set[type]) -> pl.Series:
        if not kinds:
            return pl.Series(values, dtype=pl.Null)
        if kinds == {int}:
            present = [value for value in values if value is not None]
            if min(present) >= -(2**63) and max(present) < 2**63:
                return pl.Series(values, dtype=pl.Int64)
        if kinds <= {int, Decimal}:
            return pl.Series([None if v is None else format(Decimal(v), "f") for v in values], dtype=pl.String)
        if kinds == {dt.datetime}:
            return instants(values)
        if len(kinds) == 1 and (dtype := _PLAIN.get(next(iter(kinds)))) is not None:
            series = pl.Series(values, dtype=dtype)
            return unpadded(series) if dtype == pl.String else series
        # SQLite lets a column mix numbers and text. Other types (UUID, JSON, arrays) can serve only as text.
        return unpadded(pl.Series([None if v is None else _text(v) for v in values], dtype=pl.String))

    def finish(self, declared: pl.DataType | None) -> pl.Series:
        types = {piece.dtype for piece in self._pieces if piece.dtype != pl.Null}
        if not types:
            return pl.Series(dtype=declared or pl.String).extend_constant(None, sum(map(len, self._pieces)))
        if len(types) == 1:
            [dtype] = types
        elif all(isinstance(each, pl.Datetime) and each.time_zone for each in types):
            dtype = pl.Datetime("us", "UTC")
        else:
            dtype = pl.String()
        series = pl.concat([piece.cast(dtype) for piece in self._pieces], rechunk=True)
        self._pieces.clear()
        if float in self._kinds and self._kinds <= {int, float, Decimal}:
            return series.cast(pl.Float64)
        return _exact(series) if dtype == pl.String and self._kinds <= {int, Decimal} else series


def _text(value: object) -> str:
    return json.dumps(value, default=str, ensure_ascii=False) if isinstance(value, dict | list) else str(value)


def _exact(text: pl.Series) -> pl.Series:
    """Whole numbers as integers and others as decimals, with every digit. Floats, only where neither will do."""
    if not text.str.contains("[A-Za-z]").any():  # NaN and Infinity
        digits = text.str.strip_prefix("-").str.split_exact(".", 1).struct.unnest()
        whole, scale = (digits.select(pl.nth(i).str.len_bytes().max()).item() or 0 for i in (0, 1))
        if scale == 0 and whole <= 18:
            return text.cast(pl.Int64)
        if whole + scale <= _DECIMAL_DIGITS:
            return text.cast(pl.Decimal(_DECIMAL_DIGITS, scale))
        if scale == 0:
            return text  # so long a whole number is an identifier
    return text.cast(pl.Float64)
