"""What the local code decides from a whole column, and a bucket must not decide from its own share.

Each run of rows sends the driver a few cells, chosen so that the local code decides from them what it would from all.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import polars as pl

from lifeframe.errors import OptionError
from lifeframe.frames import Table
from lifeframe.lives.columns import shows_decimal_point
from lifeframe.lives.notation import MARK
from lifeframe.reading.dates import spellings
from lifeframe.reading.dates.parsing import DateCells
from lifeframe.selectors import Selection, is_text
from lifeframe.spark.shares import Share

# More distinct days than this in one run are numbers that hold the time of day too.
_MOST_DAYS = 20_000


def require_row_by_row(table: Table, selectors: Mapping[str, object]) -> None:
    """Refuse an expression such as `cost > cost.mean()`, which would mean something else in every bucket."""
    for argument, value in selectors.items():
        if not isinstance(value, pl.Expr):
            continue
        selection = Selection.of(table, value, argument)
        empty = table.read(selection.columns)
        selection.mask(empty)  # refuses what can't be evaluated
        if not _is_row_by_row(value, empty):
            raise OptionError(
                f"The expression in {argument}= depends on other rows than its own, and on Spark it would see only "
                f"some of them. Compute it as a yes/no column of the Spark frame, and give {argument}= its name."
            )


def _is_row_by_row(expression: pl.Expr, empty: pl.DataFrame) -> bool:
    """Polars moves a filter ahead of an expression only when the rows that it removes can't matter.

    So a row that a later filter removes is sent towards the expression, and a step just before that looks for it.
    """
    arrived = []

    def look(rows: pl.DataFrame) -> pl.DataFrame:
        arrived.append(rows.height)
        return rows.clear()

    nulls = empty.clear(1).lazy().map_batches(look, predicate_pushdown=True, projection_pushdown=False)
    nulls.with_columns(_selected=expression).filter(pl.nth(0).is_not_null()).collect()
    return arrived == [0]


def date_cells(column: pl.Series, pattern: str | None) -> pl.Series:
    """A cell for each day that the column names, and one for each kind of clock. The first cell stays first."""
    if column.dtype in (pl.Date, pl.Datetime):
        return column.clear()
    column = column.alias("cells")
    cells = DateCells.of(column, pattern)
    days = cells.days
    if days.n_unique() > _MOST_DAYS:
        days = days.str.replace(r"^([0-9]{5}|[0-9]{8})(?:[.,][0-9]+|[0-9]{4}|[0-9]{6})$", "$1")
    clocks = cells.clocks.arg_unique()
    read = spellings.read_clocks(cells.clocks.gather(clocks))
    kinds = read.select(pl.struct(pl.all().is_null()).arg_unique()).to_series()
    others = cells.rest.gather(pl.concat([days.arg_unique(), clocks.gather(kinds)]))
    return column.gather(pl.concat([cells.matched.dt.date().arg_unique(), others]).unique().sort())


def time_cells(column: pl.Series) -> pl.Series:
    """A cell for each size of number, which is what tells HHMM from HHMMSS and from a fraction of a day."""
    if column.dtype.is_temporal():
        return column.clear()
    column = column.alias("cells").unique()
    text = column.cast(pl.String).str.strip_chars()
    number = text.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
    sizes = [text.str.len_bytes(), text.str.contains(r"^[0-9]+(?:\.0+)?$"), number > 1, number > 2400]
    kinds = pl.DataFrame({str(at): size for at, size in enumerate(sizes)})
    return column.gather(kinds.select(pl.struct(pl.all()).arg_unique()).to_series())


def joined_cells(empty: pl.DataFrame, surveys: Iterable[Mapping[str, pl.Series]]) -> pl.DataFrame:
    """The cells of every run, for each of the empty frame's columns, filled up with nulls to one length."""
    runs = list(surveys)
    columns = [
        pl.concat([column.alias("cells"), *(run[column.name] for run in runs)]).unique(maintain_order=True)
        for column in empty
    ]
    height = max(map(len, columns), default=0)
    filled = (cells.extend_constant(None, height - len(cells)) for cells in columns)
    return pl.DataFrame([cells.alias(name) for cells, name in zip(filled, empty.columns, strict=True)])


@dataclass(frozen=True)
class NumberText:
    """Of the columns that hold numbers as text: those that show their decimal mark.

    Text such as 1.234 is refused, as it may be a thousand, unless another cell, such as 12.5, shows that it isn't.
    """

    clear: frozenset[str] = frozenset()

    @classmethod
    def of(cls, share: Share, names: Iterable[str]) -> NumberText:
        texts = {name: _stripped(share.column(name)) for name in names if is_text(share.column(name).dtype)}
        return cls(frozenset(name for name, text in texts.items() if _is_clear(text)))

    @classmethod
    def merged(cls, runs: Sequence[NumberText]) -> NumberText:
        return cls(frozenset().union(*(run.clear for run in runs)))

    def clarified(self, share: Share) -> Share:
        """The share, with 1.234 as 1.2340 where only other buckets have a cell that shows the decimal mark."""
        unclear = [column for column in map(share.column, self.clear) if not _is_clear(_stripped(column))]
        return share.replacing(
            _stripped(column).str.replace(r"^(-?\d+\.\d{3})(\s*[*+]?)$", "${1}0${2}").alias(column.name)
            for column in unclear
        )


def _stripped(column: pl.Series) -> pl.Series:
    return column.alias("cells").cast(pl.String).str.strip_chars()


def _is_clear(text: pl.Series) -> bool:
    return shows_decimal_point(text.str.replace(MARK, ""))
