"""Habits from pandas and polars that the methods don't share, each refused with the call to write."""

from __future__ import annotations

from typing import Any

import polars as pl

from lifeframe.errors import OptionError, arg
from lifeframe.frames import folded

# By name, since a library that the caller doesn't use must not be imported.
_GROUPED = ("GroupBy", "LazyGroupBy", "DataFrameGroupBy")
_COLUMNS = ("Series", "ndarray", "ChunkedArray", "Array", "Categorical", "ExtensionArray", "Column", "Expr")


def refuse_grouped(data: Any, method: str, *, takes_by: bool) -> None:
    if type(data).__name__ not in _GROUPED:
        return
    given = vars(data).get("keys", vars(data).get("by"))
    keys = [_name(key) for each in _items(given) for key in _items(each)]
    by = arg("by", keys[0] if len(keys) == 1 else keys) if keys and all(keys) else f"{arg('by')}..."
    advice = f"and name the groups there: df.life.{method}({by})" if takes_by else f"as in df.life.{method}(...)"
    raise OptionError(f"A grouped frame has no lifeframe methods. Call them on the frame itself, {advice}.")


def holds_a_column(value: object) -> bool:
    return any(_is_column(item) for item in _items(value)[:100])


def refuse_column(frames: list[Any], argument: str, value: Any, *, is_selector: bool) -> None:
    """An expression is a selector, and a short array of the frames' names is a list of them."""
    if is_selector and isinstance(value, pl.Expr):
        return
    names = {folded(str(name)) for frame in frames for name in _names_in(frame)}
    listing = hasattr(type(value), "__array__") and len(getattr(value, "shape", ())) == 1
    if listing and not is_selector and all(isinstance(item, str) and folded(item) in names for item in value):
        return
    own = [_name(item) for item in _items(value)]
    # A comparison keeps the name of the column that it was made from.
    if all(folded(name) in names for name in own) and not is_selector:
        fix = f"Write {arg(argument, own if isinstance(value, list | tuple) else own[0])}. If it is computed, add it"
    elif is_selector:
        fix = f"Select by value, as in {arg(argument)}{{{own[0] or 'column'!r}: [...]}}, or add it"
    else:
        fix = "Add it"
    raise OptionError(
        f"{arg(argument)} takes a column name, not the column itself. {fix} to the frame, with "
        f"df.assign(new=...) in pandas or df.with_columns(new=...) in polars, and write {arg(argument, 'new')}."
    )


def _items(value: Any) -> list[Any] | tuple[Any, ...]:
    return value if isinstance(value, list | tuple) else [value]


def _is_column(value: object) -> bool:
    return any(kind.__name__ in _COLUMNS for kind in type(value).__mro__)


def _name(column: Any) -> str:
    """Empty where it has none."""
    if isinstance(column, pl.Expr):
        return column.meta.output_name(raise_if_undetermined=False) or ""
    name = column if isinstance(column, str) else getattr(column, "name", "")
    return name if isinstance(name, str) else ""


def _names_in(data: Any) -> list[Any]:
    if isinstance(data, pl.LazyFrame):
        return data.collect_schema().names()
    levels = data.index.names if hasattr(type(data), "iloc") else []
    return [*(data.column_names if hasattr(type(data), "column_names") else getattr(data, "columns", [])), *levels]
