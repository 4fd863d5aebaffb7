"""The most that a file may hold. Each is far above a real export, and docs/reading.md states them."""

from __future__ import annotations

from collections.abc import Sequence

import polars as pl

from lifeframe.errors import DataError, arg
from lifeframe.frames import unnamed

FILE_BYTES = 20 * 10**9
COLUMNS = 16_384  # as many as a sheet of Excel has
CELL_BYTES = 10**6
LINE_BYTES = 32 * 10**6
WORKBOOK_BYTES = 4 * 10**9
SHEET_CELLS = 100 * 10**6


def check_size(name: str, size: int) -> None:
    if size > FILE_BYTES:
        raise DataError(
            f"{name} is over the limit of {FILE_BYTES / 1e9:g} GB for a file. Export fewer years or columns, "
            f"or load it into a database and read it with {arg('query')}."
        )


def check_columns(name: str, columns: int) -> None:
    if columns > COLUMNS:
        raise DataError(
            f"{name} has {columns:,} columns, and the limit is {COLUMNS:,}. A table has a row for each work order "
            "or life. Check that the file has its line ends, or export fewer columns."
        )


def check_cells(name: str, cells: pl.DataFrame, lines: Sequence[int] | pl.Series) -> None:
    for column in cells:
        could_hold_one = column.dtype == pl.String and column.estimated_size() > CELL_BYTES
        if could_hold_one and len(too_long := (unnamed(column).str.len_bytes() > CELL_BYTES).arg_true()):
            raise DataError(
                f"{name} has a cell on line {lines[too_long[0]]:,} that is over the limit of {CELL_BYTES / 1e6:g} MB. "
                "Export it without its long texts and attachments."
            )
