"""Several files or sheets as one table. Each was typed by itself, so their columns must be made to agree."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import polars as pl

from lifeframe.errors import DataError
from lifeframe.frames import unnamed
from lifeframe.reading.dates.spellings import iso_durations
from lifeframe.reading.notices import LostZeros, RepeatedRows, UnlikeHeadings

_WHOLE, _WHOLE_AS_FLOAT = r"^-?[0-9]+$", r"^(-?[0-9]+)[.,]0{1,2}$"


@dataclass(frozen=True)
class Part:
    """The table of one file or sheet.

    Attributes:
        labels: Where it is from, by the name of the column that will say so.
        as_written: Reads it again, with the columns at these positions left as text.
        headings: Its own, before any renaming, in lower case.
        is_sparse: Whether it would lack a column that is null in all its rows.
    """

    frame: pl.DataFrame
    labels: dict[str, str]
    as_written: Callable[[list[int]], pl.DataFrame]
    headings: frozenset[str]
    is_sparse: bool

    @property
    def name(self) -> str:
        return " of ".join(f"sheet {name!r}" if label == "sheet" else name for label, name in self.labels.items())


def stacked(parts: list[Part]) -> pl.DataFrame:
    """The parts under one another, by column name whatever its case, and then the columns of their labels."""
    if not parts[0].labels:
        return parts[0].frame
    types = {key: _common_type(list(found.values())) for key, found in _by_name([p.frame for p in parts]).items()}
    columns = []
    for key, found in _by_name([_with_text(part, types) for part in parts]).items():
        name = next(iter(found.values())).name
        if types[key] == pl.String:
            typed = {at for at in found if parts[at].frame[found[at].name].dtype != pl.String}
            cells = _spelled_alike({at: _as_text(unnamed(column)) for at, column in found.items()}, typed)
            _warn_of_lost_zeros(name, {" ".join(parts[at].labels.values()): text for at, text in cells.items()})
        else:
            cells = {at: unnamed(column) for at, column in found.items()}
        empty = pl.Series("value", dtype=types[key])
        pieces = (
            cells[at].cast(types[key]) if at in cells and cells[at].count() else empty.clear(part.frame.height)
            for at, part in enumerate(parts)
        )
        columns.append(pl.concat(pieces).alias(name))
    _warn_of_headings([part for part in parts if part.frame.height])
    _warn_of_repeats(parts, columns)
    for label in parts[0].labels:
        name = label
        while name in types:
            name += "_name"
        names = (pl.repeat(part.labels[label], part.frame.height, dtype=pl.String, eager=True) for part in parts)
        columns.append(pl.concat(names).alias(name))
    return pl.DataFrame(columns)


def _warn_of_headings(parts: list[Part]) -> None:
    """A page of JSON may lack a field that is null. It is named only if it has a full one in place of a full one."""
    partial = [found for found in _by_name([part.frame for part in parts]).values() if len(found) < len(parts)]
    full = [found for found in partial if not any(column.has_nulls() for column in found.values())]
    lacking = {}
    for at, part in enumerate(parts):
        judged = partial if not part.is_sparse else full if any(at in found for found in full) else []
        if names := [next(iter(found.values())).name for found in judged if at not in found]:
            lacking[part.name] = names
    if lacking:
        UnlikeHeadings(lacking).warn()


def _warn_of_repeats(parts: list[Part], columns: list[pl.Series]) -> None:
    """Parts that share more rows than chance gives, going by how often each repeats its own.

    Those that needed `rename` are different lists, such as failures and the replacements that followed them.
    """
    plain = {
        str(at): column
        for at, column in enumerate(columns)
        if not (column.dtype.is_nested() or column.dtype == pl.Object)
    }
    if len(parts) < 2 or not plain:
        return
    heights, kinds = [part.frame.height for part in parts], [part.headings for part in parts]
    owners = {"part": range(len(parts)), "kind": [kinds.index(kind) for kind in kinds]}
    rows = pl.DataFrame({name: np.repeat(np.array(values, np.int32), heights) for name, values in owners.items()})
    rows = rows.with_columns(row=pl.DataFrame(plain).hash_rows()).unique()
    distinct = np.bincount(rows["part"].to_numpy(), minlength=len(parts))
    rows = rows.filter(pl.col("row").is_duplicated()).with_columns(first=pl.col("part").min().over("row", "kind"))
    found = []
    for at, first, shared in sorted(
        rows.filter(pl.col("part") != pl.col("first")).group_by("part", "first").len().rows()
    ):
        own = heights[at] + heights[first] - distinct[at] - distinct[first]
        is_copy = shared == distinct[at] == distinct[first] and heights[at] == heights[first]
        is_within = shared == min(distinct[at], distinct[first]) > own
        if shared > 2 + 3 * own or (shared > 1 and (is_copy or is_within)):
            found.append((parts[at].name, parts[first].name, shared))
    if found:
        name, other, shared = found[0]
        RepeatedRows(name, other, shared, len(found)).warn()


def _by_name(frames: list[pl.DataFrame]) -> dict[str, dict[int, pl.Series]]:
    """For each name, its column in each frame that has it. Case counts only where one frame has both spellings."""
    twins = {
        n.casefold() for f in frames for n in f.columns if [m.casefold() for m in f.columns].count(n.casefold()) > 1
    }
    columns: dict[str, dict[int, pl.Series]] = {}
    for at, frame in enumerate(frames):
        for column in frame:
            key = column.name.casefold()
            columns.setdefault(column.name if key in twins else key, {})[at] = column
    return columns


def _common_type(columns: list[pl.Series]) -> pl.DataType:
    """The type that holds a column of every part. A part in which it is empty has no say."""
    types = {column.dtype for column in columns if column.count()} or {columns[0].dtype}
    if len(types) == 1:
        return types.pop()
    if all(dtype.is_numeric() for dtype in types):
        return pl.Int64() if all(dtype.is_integer() for dtype in types) else pl.Float64()
    if pl.Boolean() in types and all(c.dtype == pl.Boolean or _is_zero_or_one(c) for c in columns if c.count()):
        return pl.Boolean()
    if all(dtype == pl.Duration for dtype in types):
        return pl.Duration("us")
    if all(dtype in (pl.Date, pl.Datetime) for dtype in types):
        zones = {getattr(dtype, "time_zone", None) for dtype in types}
        if len(zones) == 1 or None not in zones:
            return pl.Datetime("us", zones.pop() if len(zones) == 1 else "UTC")
    if any(dtype.is_nested() or dtype == pl.Binary for dtype in types):
        raise DataError(f"Column {columns[0].name!r} has types in these files that can't be joined. Leave it out.")
    return pl.String()


def _is_zero_or_one(column: pl.Series) -> bool:
    return column.dtype.is_numeric() and set(unnamed(column).drop_nulls().unique().head(3)) <= {0, 1}


def _with_text(part: Part, types: dict[str, pl.DataType]) -> pl.DataFrame:
    """A column that is text elsewhere gets its cells back as they were written: the code 1.10 is not 1.1."""
    columns = part.frame.get_columns()
    changed = [
        at
        for at, column in enumerate(columns)
        if column.dtype in (pl.Float64, pl.Boolean)
        and types.get(column.name, types.get(column.name.casefold())) == pl.String
    ]
    if changed and (written := part.as_written(changed)).shape == part.frame.shape:
        for at in changed:
            text = unnamed(written.to_series(at))
            columns[at] = text.zip_with(unnamed(columns[at]).is_not_null(), text.clear(len(text))).alias(
                columns[at].name
            )
    return pl.DataFrame(columns)


def _as_text(column: pl.Series) -> pl.Series:
    if not column.count():
        return pl.Series("value", dtype=pl.String).clear(len(column))
    if column.dtype == pl.Duration:
        return iso_durations(column.dt.total_milliseconds() / 1000).alias("value")
    return column.cast(pl.String)


def _spelled_alike(cells: dict[int, pl.Series], typed: set[int]) -> dict[int, pl.Series]:
    """7001.0 as 7001, which is how pandas writes it beside an empty cell. `typed` are the parts that held numbers.

    Codes such as 1.0 stay where they are text and no part writes a whole number plainly, or their own part does.
    """
    floated = {at for at, text in cells.items() if text.str.contains(_WHOLE_AS_FLOAT).any()}
    plain = {at for at, text in cells.items() if floated and text.str.contains(_WHOLE).any()}
    if not (plain - floated or floated <= typed):
        return cells
    return cells | {at: cells[at].str.replace(_WHOLE_AS_FLOAT, "${1}") for at in floated - (plain - typed)}


def _warn_of_lost_zeros(name: str, cells: dict[str, pl.Series]) -> None:
    """01 and 1 may be two codes, so they stay apart. But a part with no zeros at all has probably lost them."""
    padded = {part: text.filter(text.str.contains("^0[0-9]+$")).unique().sort() for part, text in cells.items()}
    for part, codes in padded.items():
        bare = codes.str.replace("^0+([0-9])", "${1}")
        for other in (other for other in cells if len(codes) and padded[other].is_empty()):
            if len(found := codes.filter(bare.is_in(cells[other].implode()) & ~bare.is_in(cells[part].implode()))):
                LostZeros(other, name, part, len(found), found[0]).warn()
                return
