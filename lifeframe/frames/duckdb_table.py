"""DuckDB relations."""

from __future__ import annotations

import re
import uuid
from collections.abc import Iterator
from typing import TYPE_CHECKING

import polars as pl

from lifeframe.frames.table import Table, unnamed

if TYPE_CHECKING:
    import duckdb


def quoted(name: str) -> str:
    """A name as an SQL identifier."""
    return '"' + name.replace('"', '""') + '"'


def is_read_as_text(kind: str) -> bool:
    """Whether polars has nothing like a type of DuckDB's, or like one inside it."""
    bare = re.sub(r"""'[^']*'|"[^"]*\"""", "", kind)  # without an ENUM's values and the names of fields
    foreign = r"\b(?:INTERVAL|UNION|BIGNUM|VARIANT|GEOMETRY|TIME WITH)\b"
    return kind != "INTERVAL" and bool(re.search(foreign, bare) or (_is_version_1() and "TIME_NS" in bare))


def _is_version_1() -> bool:
    import duckdb

    return duckdb.__version__.startswith("1.")


def _cast_back(name: str, kind: str) -> str:
    """SQL for a result's column in the type that it had, where a cast can undo how it was read."""
    lacks_cast = _is_version_1() and re.search(r"\bMAP\(|\bSTRUCT\((?:[A-Z_]+[,()\[])|.TIMESTAMP_S", kind)
    if lacks_cast or re.search(r"\bUNION\(|^VARIANT|^BIT\b", kind):
        return quoted(name)
    return f"CAST({quoted(name)}{'::TIMESTAMP' * (kind == 'TIMESTAMP_S')} AS {kind}) AS {quoted(name)}"


def read_columns(relation: duckdb.DuckDBPyRelation, cells: dict[int, str]) -> Iterator[pl.Series]:
    """The columns at these positions, each from its SQL."""
    from lifeframe.frames.arrow_columns import from_arrow

    names, kinds = relation.columns, [str(kind) for kind in relation.types]
    selected = (f"({sql})::VARCHAR" if is_read_as_text(kinds[at]) else sql for at, sql in cells.items())
    table = relation.project(", ".join(f"{sql} AS c{at}" for at, sql in enumerate(selected))).to_arrow_table()
    for at, array in zip(cells, table.columns, strict=True):
        yield from_arrow(array, names[at])


class DuckDBTable(Table):
    def __init__(self, relation: duckdb.DuckDBPyRelation) -> None:
        super().__init__(relation.columns)
        self._relation = relation
        self._types = [str(kind) for kind in relation.types]

    def _read(self, positions: list[int]) -> pl.DataFrame:
        columns = list(read_columns(self._relation, {at: f"#{at + 1}" for at in positions}))
        for index, at in enumerate(positions):
            if self._relation.types[at].id == "enum":  # polars would lose its order
                labels = dict(self._relation.types[at].children)["values"]
                ordered = unnamed(columns[index]).cast(pl.String).cast(pl.Enum(labels))  # type: ignore[arg-type]
                columns[index] = ordered.alias(self.names[at])
        return pl.DataFrame(columns)

    def wrap(self, result: pl.DataFrame) -> duckdb.DuckDBPyRelation:
        types = {name: self._types[position] for name, position in self._carried(result).items()}
        selected = ", ".join(
            _cast_back(name, types[name]) if name in types else quoted(name) for name in result.columns
        )
        # A relation doesn't expose its connection. A query on it runs there, and finds this variable by name,
        # so the result can be joined with the caller's other relations.
        lifeframe_result = result.to_arrow()  # noqa: F841
        view = f"lifeframe_{uuid.uuid4().hex}"
        relation = self._relation.query(view, f"SELECT {selected} FROM lifeframe_result")
        if _is_version_1():
            self._relation.query(view, f"DROP VIEW {view}")
        assert relation is not None
        return relation
