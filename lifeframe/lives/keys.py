"""The `by` columns: found, hidden under private names while a method runs, and put back first in its result."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from lifeframe import options
from lifeframe.errors import DataError, OptionError, listed, shown
from lifeframe.frames import Table, unnamed
from lifeframe.lives.spellings import warn_of_spellings


@dataclass(frozen=True)
class Keys:
    """The caller's names for the grouping columns. Inside, they are `_key0`, `_key1` and so on."""

    names: tuple[str, ...] = ()

    @classmethod
    def of(cls, table: Table, by: object) -> Keys:
        return cls().plus(*(table.find(name, "by") for name in options.names("by", by)))

    def plus(self, *more: str) -> Keys:
        """These keys and further columns, such as the failure mode or the sample."""
        names = (*self.names, *more)
        if repeated := [name for name in names if [n.lower() for n in names].count(name.lower()) > 1]:
            raise OptionError(
                f"The grouping columns {listed(repeated)} repeat a name, case aside. Give each column once, "
                "and rename one of two that differ only in case."
            )
        return Keys(names)

    @property
    def private(self) -> list[str]:
        return [f"_key{index}" for index in range(len(self.names))]

    def columns(self, frame: pl.DataFrame) -> list[pl.Series]:
        """The keys of a frame that was read from the table, under their private names."""
        return [as_key(frame[name]).alias(alias) for name, alias in zip(self.names, self.private, strict=True)]

    def aggregate(self, frame: pl.DataFrame, aggregates: Iterable[pl.Expr]) -> pl.DataFrame:
        """A row per group, sorted by the keys with null last. With no keys, exactly one row."""
        if not self.names:
            return frame.select(aggregates)
        return frame.group_by(self.private).agg(aggregates).sort(self.private, nulls_last=True)

    def warn_of_doubts(self, groups: pl.DataFrame) -> None:
        """Warn of the values that may be one group. It is cheap on a frame with a row per group."""
        for name, alias in zip(self.names, self.private, strict=True):
            warn_of_spellings(groups[alias].alias(name))

    def described(self, group: pl.DataFrame) -> str:
        """The keys of a frame's first row, for a message."""
        return ", ".join(f"{name} = {shown(group[a][0])}" for name, a in zip(self.names, self.private, strict=True))

    def finish(self, result: pl.DataFrame, columns: Sequence[str] | None = None) -> pl.DataFrame:
        """The public table of a method with `by`: `restored`, after the warning of doubtful groups."""
        finished = self.restored(result, columns)
        self.warn_of_doubts(result)
        return finished

    def restored(self, result: pl.DataFrame, columns: Sequence[str] | None = None) -> pl.DataFrame:
        """The keys under the caller's names, then the columns, with null for NaN and infinity.

        The rows must be in order already.
        """
        values = [name for name in result.columns if name not in self.private] if columns is None else columns
        for name in self.names:
            if name.lower() in values:
                raise OptionError(
                    f"The grouping column {name!r} is named like the result column {name.lower()!r}, and DuckDB "
                    f"and most databases can't tell the two apart. Rename it first, to {name + '_group'!r} say."
                )
        keys = [result[alias].alias(name) for name, alias in zip(self.names, self.private, strict=True)]
        return pl.DataFrame([*keys, *(finite(result[name]) for name in values)])


def as_key(column: pl.Series) -> pl.Series:
    """A column that can be grouped and sorted. NaN is a missing key, as it is in pandas."""
    if column.dtype.is_nested() or column.dtype == pl.Object:
        raise DataError(f"Column {column.name!r} holds {column.dtype}, which can't serve as a key. Convert it to text.")
    return unnamed(column).fill_nan(None).alias(column.name) if column.dtype.is_float() else column


def finite(column: pl.Series) -> pl.Series:
    """The column with null for NaN and infinity."""
    # In numpy, since a call to polars for each of thirty columns would take longer than a small fit.
    if column.dtype != pl.Float64 or np.isfinite(values := column.to_numpy()).all():
        return column
    infinite = np.isinf(values)
    return pl.Series(column.name, np.where(infinite, np.nan, values) if infinite.any() else values, nan_to_null=True)
