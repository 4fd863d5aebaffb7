"""pyarrow tables."""

from __future__ import annotations

from typing import Any

import polars as pl

from lifeframe.frames.arrow_columns import cast_back, from_arrow
from lifeframe.frames.table import Table


class ArrowTable(Table):
    def __init__(self, table: Any) -> None:
        super().__init__(table.column_names)
        self._table = table

    def _read(self, positions: list[int]) -> pl.DataFrame:
        return pl.DataFrame([from_arrow(self._table.column(at), self.names[at]) for at in positions])

    def wrap(self, result: pl.DataFrame) -> Any:
        table = result.to_arrow()
        for name, position in self._carried(result).items():
            column = cast_back(table.column(name), self._table.schema.types[position])
            table = table.set_column(table.column_names.index(name), name, column)
        return table
