"""The errors. One about rows keeps its rule, its count and its examples, so that those of several parts add up.

The warnings, and the wording that all messages share, are imported from here too.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

from lifeframe.errors.notices import LifeframeWarning, Notice, merged_by
from lifeframe.errors.syntax import arg, call, first_of, listed, named, phrased, shown
from lifeframe.errors.wording import counted, nearest

if TYPE_CHECKING:
    import polars as pl

SHOWN_ROWS = 5

# The table that a row's number counts in: the frame that was called, or one that an argument gave.
TableRole = Literal["frame", "register", "parts"]


class LifeframeError(ValueError):
    """Bad input. The message names the cause and the fix."""


class OptionError(LifeframeError):
    """Bad arguments."""


class DataError(LifeframeError):
    """Bad rows or columns.

    Attributes:
        rows: A polars frame of every offending row: its 0-based position `row`, and the values at fault.
            It is empty when the fault is not in particular rows.
    """

    _broken: BrokenRule | None = None

    def __init__(self, message: str, rows: pl.DataFrame | None = None) -> None:
        super().__init__(message)
        self._rows = rows

    @property
    def rows(self) -> pl.DataFrame:
        import polars as pl

        return pl.DataFrame(schema={"row": pl.Int64}) if self._rows is None else self._rows


@dataclass(frozen=True)
class BrokenRule:
    """A rule, and the rows that break it.

    Attributes:
        rule: What must hold, as a clause: "Column 'hours' must not be negative".
        rows: Some or all of the rows. The first column says where each one is.
        fix: What to write instead, as a sentence.
        count: How many break it. None where the rows are not the caller's, so that only their values mean anything.
    """

    rule: str
    rows: pl.DataFrame
    fix: str
    count: int | None
    table: TableRole = "frame"

    @staticmethod
    def behind(error: BaseException | None) -> BrokenRule | None:
        return error._broken if isinstance(error, DataError) else None

    def error(self) -> DataError:
        place, *names = self.rows.columns
        examples = [
            (where, ", ".join(f"{name} = {shown(value)}" for name, value in zip(names, row, strict=True)))
            for where, *row in self.rows.head(SHOWN_ROWS).iter_rows()
        ]
        if self.count is None:
            lines = [f"  {values}" for values in dict.fromkeys(values for _, values in examples)]
            return DataError("\n".join([f"{self.rule}, but these values break this rule:", *lines, self.fix]))
        verb = "breaks" if self.count == 1 else "break"
        lines = [f"{self.rule}, but {counted(self.count, 'row')} {verb} this rule:"]
        lines += [f"  {place} {where}: {values}" for where, values in examples]
        if self.count > SHOWN_ROWS:
            kept = ", all in the error's .rows" if self.count == self.rows.height else f"; .rows has {len(self.rows):,}"
            lines.append(f"  and {self.count - SHOWN_ROWS:,} more{phrased(python=kept, job='')}")
        counting = phrased(python="", job="\nRows count from 0: row 0 is the first below the headings.")
        error = DataError("\n".join([*lines, self.fix + counting * (place == "row")]), self.rows)
        error._broken = self
        return error


def bad_rows(rule: str, bad: pl.Series, values: Iterable[pl.Series], fix: str, table: TableRole = "frame") -> DataError:
    """The error for the rows at which `bad` is true. `values` are the caller's columns to show."""
    import polars as pl

    positions = bad.fill_null(False).arg_true().cast(pl.Int64)
    columns = {"row": positions}
    for column in values:
        columns[column.name if column.name != "row" else "row_value"] = column.alias("").gather(positions)
    return BrokenRule(rule, pl.DataFrame(columns), fix, len(positions), table).error()


def rows_error(rule: str, rows: pl.DataFrame, fix: str) -> DataError:
    """The error for a frame of offending rows, whose first column says where each one is."""
    return BrokenRule(rule, rows, fix, rows.height).error()
