"""Files made in memory, and the made-up exports beside this one."""

import io
from pathlib import Path

import xlsxwriter

import lifeframe as lf

EXPORTS = Path(__file__).parent / "exports"


def read(data, **options):
    return lf.read(io.BytesIO(data.encode() if isinstance(data, str) else data), **options)


def sheet(rows, merged=(), corner=(0, 0), **options):
    """A workbook. A cell may be a value with its number format, and `merged` are (top, left, bottom, right)."""
    top, left = corner
    with xlsxwriter.Workbook(file := io.BytesIO(), {"default_date_format": "yyyy-mm-dd", **options}) as book:
        page = book.add_worksheet("A & B")
        for first_row, first, last_row, last in merged:
            page.merge_range(top + first_row, left + first, top + last_row, left + last, "")
        for number, row in enumerate(rows, top):
            for at, cell in enumerate(row, left):
                value, *codes = cell if isinstance(cell, tuple) else [cell]
                page.write(number, at, value, *(book.add_format({"num_format": code}) for code in codes))
    return file.getvalue()
