"""pandas frames."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa

from lifeframe.frames.arrow_columns import cast_back, from_arrow
from lifeframe.frames.table import Table
from lifeframe.frames.zones import instants


class PandasTable(Table):
    def __init__(self, frame: pd.DataFrame) -> None:
        # As in pandas' own groupby, a named level of the index serves as a column.
        levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
        self._frame = frame.reset_index(levels) if levels else frame
        super().__init__([str(name) for name in self._frame.columns])

    def _column(self, position: int) -> pd.Series[Any]:
        """Dense, and with numbers as this machine holds them: no others go into Arrow."""
        column = self._frame.iloc[:, position]
        if isinstance(column.dtype, pd.SparseDtype):
            column = pd.Series(np.asarray(column), name=column.name)
        if isinstance(dtype := column.dtype, np.dtype) and (not dtype.isnative or dtype == np.longdouble):
            native = np.float64 if dtype.kind == "f" else dtype.newbyteorder("=")
            return pd.Series(column.to_numpy().astype(native), name=column.name)
        return column

    def _read(self, positions: list[int]) -> pl.DataFrame:
        return pl.DataFrame([_to_polars(self._column(at)).alias(self.names[at]) for at in positions])

    def wrap(self, result: pl.DataFrame) -> pd.DataFrame:
        carried = self._carried(result)
        columns = {
            column.name: _to_pandas(column, self._column(carried[column.name]).dtype)
            if column.name in carried
            else _to_pandas(column)
            for column in result
        }
        return pd.DataFrame(columns, copy=False)


def _labels(dtype: pd.CategoricalDtype) -> list[str] | None:
    """The categories as distinct texts, or None where they are better read as their own values."""
    kind = dtype.categories.dtype.kind
    labels = [str(category) for category in dtype.categories]
    return labels if kind == "O" and len(set(labels)) == len(labels) else None


def _to_polars(column: pd.Series[Any]) -> pl.Series:
    dtype = column.dtype
    if isinstance(dtype, pd.ArrowDtype):
        return from_arrow(pa.array(column, from_pandas=True), column.name)
    if isinstance(dtype, pd.CategoricalDtype):
        labels = _labels(dtype)
        categories = (
            _to_polars(pd.Series(dtype.categories)) if labels is None else pl.Series(labels, dtype=pl.Enum(labels))
        )
        return categories.gather(pl.Series(column.cat.codes.to_numpy()).cast(pl.Int64).replace(-1, None))
    try:
        if pd.api.types.is_object_dtype(dtype) and pd.api.types.infer_dtype(column) == "datetime":
            # A mix of times with and without a zone is a TypeError here, and is refused later, as text.
            return instants([None if pd.isna(value) else value for value in column])
        array = pa.array(column, from_pandas=True)
        # pyarrow takes a DateOffset for an interval, whatever it means, and a UUID for its bytes.
        if not (isinstance(array.type, pa.BaseExtensionType) or pa.types.is_interval(array.type)):
            return from_arrow(array, column.name)
    except (pa.ArrowException, OverflowError, TypeError):
        pass
    # Numbers among text, as spreadsheets give them, and types that polars lacks, such as periods.
    return pl.Series(pa.array(column.astype(object).map(str).mask(column.isna()), pa.string(), from_pandas=True))


def _to_pandas(column: pl.Series, original: Any = None) -> pd.Series[Any]:
    if isinstance(original, pd.CategoricalDtype) and isinstance(column.dtype, pl.Enum):
        codes = column.to_physical().cast(pl.Int64).fill_null(-1).to_numpy()
        return pd.Series(pd.Categorical.from_codes(codes, dtype=original))
    if isinstance(original, pd.ArrowDtype):
        return pd.Series(pd.arrays.ArrowExtensionArray(cast_back(column.to_arrow(), original.pyarrow_dtype)))
    if original is not None and pd.api.types.is_object_dtype(original):
        return pd.Series(column.to_list(), dtype=object)
    # numpy's integers and booleans can't hold a null.
    nullable = column.has_nulls() and (column.dtype.is_integer() or column.dtype == pl.Boolean)
    result: pd.Series[Any] = column.to_pandas(use_pyarrow_extension_array=nullable)
    if nullable:
        result = result.astype(
            pd.api.types.pandas_dtype("boolean" if column.dtype == pl.Boolean else str(column.dtype))
        )
    if isinstance(original, pd.CategoricalDtype) and not result.dropna().isin(original.categories).all():
        return result
    if original is not None and (not nullable or isinstance(original, pd.api.extensions.ExtensionDtype)):
        try:
            return result.astype(original)
        except (TypeError, ValueError):
            pass
    return result
