"""Arguments that are a number or a column of numbers, as in summary data and test plans."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import polars as pl

from lifeframe import options
from lifeframe.errors import OptionError, arg, bad_rows
from lifeframe.frames import Table
from lifeframe.lives.checked import require_one_per_group
from lifeframe.lives.columns import read_numbers
from lifeframe.lives.keys import Keys


@dataclass(frozen=True)
class Amount:
    """A column's name, or one number for every row. It is finite, and never negative."""

    argument: str
    value: str | float
    positive: bool = False

    @classmethod
    def of(cls, table: Table, given: object, argument: str, *, positive: bool = False) -> Amount:
        if isinstance(given, str):
            return cls(argument, table.find(given, argument), positive)
        return cls(argument, options.number(argument, given, above=0 if positive else None, at_least=0), positive)

    @property
    def names(self) -> list[str]:
        """The caller's columns to read."""
        return [self.value] if isinstance(self.value, str) else []

    def read(self, source: pl.DataFrame, unit: options.Unit | None = None) -> pl.Series:
        """The checked value on each row, named after the argument. Durations need a unit."""
        if not isinstance(self.value, str):
            return pl.repeat(self.value, source.height, dtype=pl.Float64, eager=True).alias(self.argument)
        values = read_numbers(source[self.value], unit)
        bad = (~values.is_finite() | ((values <= 0) if self.positive else (values < 0))).fill_null(True)
        if bad.any():
            raise bad_rows(
                f"Column {self.value!r} must hold a finite number {'above 0' if self.positive else 'of 0 or more'}",
                bad,
                [source[self.value]],
                f"It was given as {arg(self.argument)}. Correct these rows, or filter them out.",
            )
        return values.alias(self.argument)

    def read_per_group(self, source: pl.DataFrame, keys: Keys, unit: options.Unit | None = None) -> pl.Series:
        """The same, for an amount that describes the whole group."""
        values = self.read(source, unit)
        if isinstance(self.value, str):
            require_one_per_group(values, source[self.value], keys, source)
        return values

    def of_group(self) -> pl.Expr:
        """An aggregate: the group's one value, which a number has even where there are no rows."""
        value = pl.col(self.argument).first() if isinstance(self.value, str) else pl.lit(self.value, pl.Float64)
        return value.alias(self.argument)


def summary_unit(columns: Mapping[str, object], summary: str) -> options.Unit:
    """The unit for durations in summary data, which has no use for the other keywords of life records."""
    for name, value in columns.items():
        if name != "unit" and value is not None:
            raise OptionError(
                f"{arg(name)} is for life records, but {summary} say that this is summary data. Drop one."
            )
    return options.choice("unit", columns.get("unit", "days"), options.SECONDS_PER_UNIT)
