"""A Spark frame as the driver sees it, and the share of it that one bucket holds.

On the way, columns are named `c0`, `c1` and so on by their position, so that neither Spark nor polars interprets a
caller's name.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NoReturn

import polars as pl

from lifeframe.errors import DataError, OptionError
from lifeframe.frames import Table
from lifeframe.spark.types import kind_of, polars_type

if TYPE_CHECKING:
    from pyspark.sql import Column, DataFrame

BUCKET_ROWS = "spark.lifeframe.bucketRows"
MAX_GROUP_ROWS = "spark.lifeframe.maxGroupRows"
DEFAULTS = {BUCKET_ROWS: 1_000_000, MAX_GROUP_ROWS: 20_000_000}


@dataclass(frozen=True)
class Outline:
    """All of a table's names, and the columns that travel, with no rows."""

    names: list[str]
    empty: pl.DataFrame

    @classmethod
    def of(cls, table: Table, read: pl.DataFrame) -> Outline:
        return cls(table.names, by_position(table.names, read).clear())

    def from_arrow(self, batch: Any) -> pl.DataFrame:
        columns = self.empty.schema.items()
        return pl.DataFrame([pl.Series(batch.column(name)).cast(dtype).alias(name) for name, dtype in columns])


def by_position(names: Sequence[str], columns: Iterable[pl.Series]) -> pl.DataFrame:
    return pl.DataFrame([column.alias(f"c{names.index(column.name)}") for column in columns])


class Share(Table):
    """Some rows of a table, in the table's order. `numbers` are their 0-based positions in the whole."""

    def __init__(self, names: Sequence[str], frame: pl.DataFrame, numbers: pl.Series | None = None) -> None:
        super().__init__(names)
        self.frame = frame
        self.numbers = pl.int_range(frame.height, dtype=pl.Int64, eager=True) if numbers is None else numbers

    def column(self, name: str) -> pl.Series:
        return self.frame[f"c{self.names.index(name)}"].alias(name)

    def row_number(self, position: int) -> int:
        return int(self.numbers[position])

    def replacing(self, columns: Iterable[pl.Series]) -> Share:
        return Share(self.names, self.frame.with_columns(*by_position(self.names, columns)), self.numbers)

    def _read(self, positions: list[int]) -> pl.DataFrame:
        return pl.DataFrame([self.frame[f"c{at}"].alias(self.names[at]) for at in positions])

    def wrap(self, result: pl.DataFrame) -> pl.DataFrame:
        return result


class SparkTable(Table):
    """Reading gives no rows. A method that is run on it checks its arguments, and shows which columns it needs."""

    def __init__(self, frame: DataFrame) -> None:
        fields = frame.schema.fields
        super().__init__([field.name for field in fields])
        self.session = frame.sparkSession
        self._types = [field.dataType for field in fields]
        self._frame = frame.toDF(*(f"c{at}" for at in range(len(fields))))

    @cached_property
    def _zone(self) -> str:
        return str(self.session.conf.get("spark.sql.session.timeZone"))

    @property
    def needed(self) -> list[str]:
        """The columns that have been read."""
        return list(self._types_read)

    def setting(self, name: str) -> int:
        value = self.session.conf.get(name, None) or str(DEFAULTS[name])
        if not (value.isdecimal() and int(value) > 0):
            raise OptionError(f"The Spark setting {name} must be a whole number above 0, not {value!r}.")
        return int(value)

    def _read(self, positions: list[int]) -> pl.DataFrame:
        return pl.DataFrame(
            schema={self.names[at]: polars_type(self._types[at], self.names[at], self._zone) for at in positions}
        )

    def select(self, names: Iterable[str], *more: str) -> DataFrame:
        """These columns, named by position, and further SQL expressions. Text is compared byte by byte, as here."""
        forms = {"MapType": "map_entries({})", "StringType": "CAST({} AS STRING)"}
        positions = [self.names.index(name) for name in dict.fromkeys(names)]
        selected = [f"{forms.get(kind_of(self._types[at]), '{}').format(f'c{at}')} AS c{at}" for at in positions]
        return self._frame.selectExpr(*selected, *more)

    def count(self) -> int:
        return self._frame.count()

    def collect(self, what: str) -> pl.DataFrame:
        """All the rows, on the driver. It is for small tables that every bucket needs."""
        outline, most = Outline.of(self, self.read()), self.setting(MAX_GROUP_ROWS)
        frame = outline.from_arrow(self.select(self.names).limit(min(most + 1, 2**31 - 1)).toArrow())
        if frame.height > most:
            raise DataError(f"{what} is sent whole to every task, so it may have up to {most:,} rows. Filter it first.")
        return Share(self.names, frame).read()

    def restored(self, column: Column, name: str, dtype: pl.DataType) -> Column | None:
        """A result's column in the Spark type that it had here, if it came from this frame and lost that on the way."""
        from pyspark.sql import functions

        if self._types_read.get(name) != dtype:
            return None
        own = self._types[self.names.index(name)]
        if kind_of(own) == "MapType":
            return functions.map_from_entries(column)
        return column.cast(own) if kind_of(own) in ("StringType", "DayTimeIntervalType", "TimeType") else None

    def wrap(self, result: pl.DataFrame) -> NoReturn:
        raise TypeError("A Spark result is put together from its buckets.")
