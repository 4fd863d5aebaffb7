"""Rows whose cells are not under their headings.

A stray separator usually changes the number of cells. But once a spreadsheet has saved the file, every row has the
same number, and only the contents show it: a cell is foreign to its column and at home in one nearby, and a second
cell beside it is out of place too. One odd cell alone is a slip of the hand, and is refused by whatever uses it.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import polars as pl

from lifeframe.reading.files.layout import DATE, NOTHING, VALUE
from lifeframe.selectors import NO, YES

_SAMPLE = 2000
_MOST_CODES = 60
_STEPS = (1, -1, 2, -2, 3)


@dataclass
class Profile:
    """What a column usually holds: numbers, dates, a few codes, free text, or nothing."""

    column: pl.Series
    named: bool

    @cached_property
    def _sample(self) -> pl.Series:
        cells = self.column.gather_every(max(1, len(self.column) // _SAMPLE)).drop_nulls()
        if len(cells) < _SAMPLE / 20:
            cells = self.column.drop_nulls().head(_SAMPLE)
        return cells.filter(~_among(cells, NOTHING)) if cells.dtype == pl.String else cells

    @cached_property
    def kind(self) -> str:
        if not self.named and self.column.count() <= max(1, len(self.column) / 20):
            return "nothing"
        if self.column.dtype != pl.String:
            return "date" if self.column.dtype.is_temporal() else "number"
        sample = self._sample
        values = sample.str.contains(VALUE)
        if values.sum() >= max(2, len(sample) - max(1, len(sample) / 10)):
            return "date" if sample.str.contains(DATE).sum() > len(sample) / 2 else "number"
        repeated = sample.is_duplicated().sum() >= max(4, len(sample) - max(2, len(sample) / 50))
        return "code" if repeated and sample.n_unique() <= _MOST_CODES else "free"

    @cached_property
    def counts(self) -> pl.DataFrame:
        return self.column.alias("cell").drop_nulls().value_counts(name="count").sort("count", "cell")

    def suspects(self) -> pl.Series | None:
        """The rows whose cell is not of the column's kind, or is a rare code."""
        if self.kind == "nothing":
            return self.column.is_not_null().arg_true()
        if self.column.dtype != pl.String or self.kind == "free":
            return None
        if self.kind == "code":
            rare = self.counts.filter(pl.col("count") <= max(1, self.column.count() / 50))["cell"]
            if self.counts["cell"][-1].casefold() in YES | NO:  # a rare yes among the noes is at home
                rare = rare.filter(~_among(rare.str.to_lowercase(), sorted(YES | NO)))
            return _among(self.column, rare).arg_true() if len(rare) else None
        return (~self.holds(self.column) & ~_among(self.column, NOTHING)).arg_true()

    def holds(self, cells: pl.Series) -> pl.Series:
        """Whether each cell would be at home in this column."""
        if self.kind == "code":
            return _among(cells, self.counts.filter(pl.col("count") > max(2, self.column.count() / 50))["cell"])
        if self.kind in ("number", "date"):
            values = cells.str.contains(VALUE)
            if self.kind == "date":
                return values & ~cells.str.contains(r"^-?(?:[0-9]{1,3}|[0-9]+[.,][0-9]{1,2})$")
            return values & ~cells.str.contains(r"^[0-9]{1,4}[-/][0-9]{1,2}[-/][0-9]|^[0-9]+\.[0-9]{2}\.[0-9]{4}")
        return cells.is_null() & False

    def out_of_place(self, rows: pl.Series, *, or_empty: bool = True) -> pl.Series:
        """Whether the cells of these rows are foreign to the column, or empty where it is hardly ever empty."""
        cells = self.column.gather(rows)
        if self.kind == "nothing":
            return cells.is_not_null()
        empty = cells.is_null() & (or_empty and self.column.null_count() <= max(1, len(self.column) / 100))
        if self.column.dtype != pl.String or self.kind == "free":
            return empty
        if self.kind == "code":
            foreign = _among(cells, self.counts.filter(pl.col("count") <= min(3, 1 + len(self.column) // 1000))["cell"])
        else:
            foreign = ~self.holds(cells)
        return (foreign & ~_among(cells, NOTHING)).fill_null(False) | empty

    def shares_codes_with(self, other: Profile) -> bool:
        """Two columns with the same codes can't show a shift between them."""
        if not self.kind == other.kind == "code":
            return False
        in_both = self.counts.filter(_among(self.counts["cell"], other.counts["cell"]))["count"].sum()
        return in_both > self.column.count() / 2 or bool(other.holds(self.counts["cell"].tail(1)).item())


def shifted_rows(
    columns: list[pl.Series], named: list[bool], places: pl.DataFrame, has_separators: bool
) -> pl.DataFrame:
    """The `row`, `line`, `problem` and `cells` of each shifted row, and whether it can be `kept` as it stands."""
    profiles = [Profile(column, has_name) for column, has_name in zip(columns, named, strict=True)]
    found = [*_miscounted(profiles, places), *_misplaced(profiles, has_separators)]
    schema = {"row": pl.UInt32, "problem": pl.String, "kept": pl.Boolean}
    frames = [pl.DataFrame(schema=schema), *(frame.select(*schema).cast(pl.Schema(schema)) for frame in found)]
    shifted = pl.concat(frames).unique("row", keep="first", maintain_order=True).sort("row")
    at = shifted["row"]
    cells = [
        column.gather(at).cast(pl.String).str.replace(r"(?: 00:00:00)?\.000000$", "").fill_null("").alias(str(position))
        for position, column in enumerate(columns if len(at) else [])
    ]
    text = pl.DataFrame([*cells, places["overflow"].gather(at)]).select(
        cells=pl.concat_str(pl.all(), separator=" | ", ignore_nulls=True).str.strip_chars_end(" |")
    )
    return shifted.select(at.cast(pl.Int64), places["line"].gather(at).cast(pl.Int64), "problem", text["cells"], "kept")


def _miscounted(profiles: list[Profile], places: pl.DataFrame) -> list[pl.DataFrame]:
    width, widths = len(profiles), places["width"]
    if not places["overflow"].count() and (widths == width).all():
        return []
    count, overflow = pl.col("width"), pl.col("overflow")
    headings = max(position for position, profile in enumerate(profiles, 1) if profile.named or position == 1)
    usual = widths.mode().min()
    # Every row may end in a separator that the header lacks, or the other way round.
    odd = places.with_row_index("row").filter(
        overflow.is_not_null() | ((count != width) & (count != usual)) | (count < headings)
    )
    short = odd.filter(overflow.is_null(), count < width)["row"]
    # Some programs leave off a row's last cells when they are empty. Then no row ends in an empty cell.
    full_but_empty = ((widths >= width) & profiles[-1].column.is_null()).any()
    ends_empty = any(
        ((widths == at) & p.column.is_null()).any() for at, p in enumerate(profiles[:-1], 1) if at in widths
    )
    if len(short) >= max(2, min(20, len(widths) / 20)) and not full_but_empty and not ends_empty:
        misfit = pl.select(
            pl.any_horizontal(p.out_of_place(short, or_empty=False) for p in profiles if p.kind != "code")
        )
        if not (misfit.height and misfit.to_series().any()):
            odd = odd.filter(overflow.is_not_null() | (count >= width) | (count == 1))
    cells = pl.when(count == 1).then(pl.lit("1 cell")).otherwise(pl.format("{} cells", count))
    problem = (
        pl.when(overflow.is_not_null() & (count <= width))
        .then(pl.lit("a stray quote has joined several lines into one cell"))
        .otherwise(pl.format(f"{{}} under {width} headings", cells))
    )
    return [odd.with_columns(problem=problem, kept=overflow.is_null() | (count <= width))]


def _misplaced(profiles: list[Profile], has_separators: bool) -> list[pl.DataFrame]:
    found = []
    for at, profile in enumerate(profiles):
        rows = profile.suspects()
        if rows is None or rows.is_empty():
            continue
        cells = profile.column.gather(rows).cast(pl.String)
        if profile.kind == "nothing" and at and has_separators:
            # A note beside the table leaves the rest of its row in order.
            foreign = [other.out_of_place(rows, or_empty=False) for other in profiles[:at] if other.kind != "nothing"]
            pushed = rows.filter(pl.select(pl.any_horizontal(foreign)).to_series()) if foreign else rows.clear()
            found.append(pushed.to_frame("row").with_columns(problem=pl.lit("a cell has no heading"), kept=True))
        for step in _STEPS:
            if not 0 <= at - step < len(profiles) or profile.shares_codes_with(home := profiles[at - step]):
                continue
            at_home = home.holds(cells).fill_null(False)
            if not at_home.any():
                continue
            # The cell's own place is then taken by something else, or it has pushed out its next neighbour.
            # A sheet's cells are shifted only if it was once such a file, so there it takes both.
            second, pushed = home.out_of_place(rows), pl.repeat(False, len(rows), eager=True)
            if 0 <= at + step < len(profiles):
                beside = profiles[at + step]
                pushed = beside.out_of_place(rows, or_empty=False)
                if beside.kind == "code" or not has_separators:  # a rare code is no sign, unless it belongs here
                    pushed &= profile.holds(beside.column.gather(rows).cast(pl.String)).fill_null(False)
            second = second | pushed if has_separators else second & pushed
            problem = pl.concat_str(
                pl.lit("'"),
                pl.col("cell").str.head(20),
                pl.lit(f"' is under {profile.column.name}, not {home.column.name}"),
            )
            shifted = pl.DataFrame({"row": rows, "cell": cells}).filter(at_home & second)
            found.append(shifted.with_columns(problem=problem, kept=True))
    return found


def _among(cells: pl.Series, values: list[str] | pl.Series) -> pl.Series:
    return cells.is_in(pl.Series(values, dtype=pl.String).implode())
