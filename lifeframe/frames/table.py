"""The view of a caller's frame that the rest of the package works with."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import Any

import polars as pl

from lifeframe.errors import DataError, OptionError, arg, listed, nearest, shown


def folded(text: str) -> str:
    """Text without its case and outer spaces."""
    return text.strip().casefold()


def unnamed(column: pl.Series) -> pl.Series:
    """A caller's column under a harmless name: most Series methods would read `^a$` as a pattern."""
    return column.alias("value")


class Table(ABC):
    """A caller's frame, whose columns are found by name and read into polars on demand.

    Read once per call: a lazy frame or a relation runs its query on every read, and may give its rows in
    another order. A caller's name may look like a pattern (`*`, `^a$`), so take columns from what `read`
    returns with `frame[name]`, and not with `pl.col(name)`, and work on them through `unnamed`.
    """

    def __init__(self, names: Sequence[str]) -> None:
        self.names = list(names)
        self._types_read: dict[str, pl.DataType] = {}

    def get(self, name: str) -> str | None:
        """The column of this name: exactly, else whatever its case and outer spaces. None if absent."""
        matches = [n for n in self.names if n == name] or [n for n in self.names if folded(n) == folded(name)]
        if len(matches) > 1:
            raise DataError(
                f"Several columns match {name!r}: {listed(matches)}. Give the exact name, or rename all but one."
            )
        return matches[0] if matches else None

    def find(self, name: object, argument: str) -> str:
        """The column that an argument names, which must exist."""
        if not isinstance(name, str):
            raise OptionError(f"{argument} must be a column name, not {shown(name)}.")
        found = self.get(name)
        if found is None:
            raise DataError(
                f"{arg(argument, name)} is not a column.{nearest(name, self.names)} "
                f"The columns are {listed(self.names)}."
            )
        return found

    def read(self, names: Iterable[str] | None = None) -> pl.DataFrame:
        """These columns, or all of them, under their own names. Each name comes from `find` or `get`."""
        wanted = self.names if names is None else list(dict.fromkeys(names))
        if names is None and len(set(wanted)) < len(wanted):
            repeated = sorted({name for name in wanted if wanted.count(name) > 1})
            raise DataError(f"Several columns are named {listed(repeated)}. Rename all but one.")
        position = {name: index for index, name in enumerate(self.names)}
        frame = self._read([position[name] for name in wanted]) if wanted else pl.DataFrame()
        self._types_read.update(zip(frame.columns, frame.dtypes, strict=True))
        return frame

    def row_number(self, position: int) -> int:
        """The number that the caller knows a row by. It differs where this is a part of their frame."""
        return position

    def _carried(self, result: pl.DataFrame) -> dict[str, int]:
        """The result's columns that came from this frame as they were, with their positions in it.

        They get their own types back. Floats don't: a computed `time` must not shrink to the input's float32.
        """
        return {
            name: self.names.index(name)
            for name, dtype in result.schema.items()
            if name in self._types_read and self._types_read[name] == dtype and not dtype.is_float()
        }

    @abstractmethod
    def _read(self, positions: list[int]) -> pl.DataFrame: ...

    @abstractmethod
    def wrap(self, result: pl.DataFrame) -> Any:
        """The result, as the caller's kind of frame."""


class PolarsTable(Table):
    def __init__(self, frame: pl.DataFrame | pl.LazyFrame) -> None:
        super().__init__(frame.columns if isinstance(frame, pl.DataFrame) else frame.collect_schema().names())
        self._frame = frame

    def _read(self, positions: list[int]) -> pl.DataFrame:
        if isinstance(self._frame, pl.DataFrame):
            return pl.DataFrame([self._frame.to_series(position) for position in positions])
        return self._frame.select(pl.nth(position) for position in positions).collect()

    def wrap(self, result: pl.DataFrame) -> pl.DataFrame | pl.LazyFrame:
        return result.lazy() if isinstance(self._frame, pl.LazyFrame) else result
