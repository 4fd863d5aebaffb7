"""DuckDB relations."""

from __future__ import annotations

import uuid
from collections.abc import Iterator
from typing import TYPE_CHECKING

import polars as pl

from lifeframe.frames.table import Table, unnamed
from lifeframe.frames.zones import from_arrow

if TYPE_CHECKING:
    import duckdb


def quoted(name: str) -> str:
    """A name as an SQL identifier."""
    return '"' + name.replace('"', '""') + '"'


def read_columns(relation: duckdb.DuckDBPyRelation, cells: dict[int, str]) -> Iterator[pl.Series]:
    """The columns at these positions, each from its SQL. Polars can't import an INTERVAL, so it comes as a count."""
    names, intervals = relation.columns, {at for at, kind in enumerate(relation.types) if str(kind) == "INTERVAL"}
    selected = (f"(epoch({sql}) * 1e6)::BIGINT" if at in intervals else sql for at, sql in cells.items())
    table = relation.project(", ".join(f"{sql} AS c{at}" for at, sql in enumerate(selected))).to_arrow_table()
    for at, array in zip(cells, table.columns, strict=True):
        yield from_arrow(array.cast("duration[us]") if at in intervals else array, names[at])


class DuckDBTable(Table):
    def __init__(self, relation: duckdb.DuckDBPyRelation) -> None:
        super().__init__(relation.columns)
        self._relation = relation
        self._types = [str(kind) for kind in relation.types]

    def _read(self, positions: list[int]) -> pl.DataFrame:
        columns = list(read_columns(self._relation, {at: f"#{at + 1}" for at in positions}))
        for index, at in enumerate(positions):
            if self._types[at].startswith("ENUM("):  # polars would lose its order
                labels = dict(self._relation.types[at].children)["values"]
                ordered = unnamed(columns[index]).cast(pl.String).cast(pl.Enum(labels))  # type: ignore[arg-type]
                columns[index] = ordered.alias(self.names[at])
        return pl.DataFrame(columns)

    def wrap(self, result: pl.DataFrame) -> duckdb.DuckDBPyRelation:
        import duckdb

        types = {name: self._types[position] for name, position in self._carried(result).items()}
        selected = ", ".join(
            f"CAST({quoted(name)} AS {types[name]}) AS {quoted(name)}" if name in types else quoted(name)
            for name in result.columns
        )
        # A relation doesn't expose its connection. A query on it runs there, and finds this variable by name,
        # so the result can be joined with the caller's other relations.
        lifeframe_result = result.to_arrow()  # noqa: F841
        view = f"lifeframe_{uuid.uuid4().hex}"
        relation = self._relation.query(view, f"SELECT {selected} FROM lifeframe_result")
        if duckdb.__version__.startswith("1."):
            self._relation.query(view, f"DROP VIEW {view}")
        assert relation is not None
        return relation
