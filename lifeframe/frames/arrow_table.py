"""pyarrow tables."""

from __future__ import annotations

from typing import Any

import polars as pl
import pyarrow as pa

from lifeframe.frames.table import Table
from lifeframe.frames.zones import from_arrow


class ArrowTable(Table):
    def __init__(self, table: Any) -> None:
        super().__init__(table.column_names)
        self._table = table

    def _read(self, positions: list[int]) -> pl.DataFrame:
        return pl.DataFrame([from_arrow(self._table.column(at), self.names[at]) for at in positions])

    def wrap(self, result: pl.DataFrame) -> Any:
        table = result.to_arrow()
        for name, position in self._carried(result).items():
            try:
                column = table.column(name).cast(self._table.schema.types[position])
            except pa.ArrowException:
                continue
            table = table.set_column(table.column_names.index(name), name, column)
        return table
