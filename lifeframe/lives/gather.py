"""The hand-over from polars to numpy: each group's rows side by side, worked on in blocks."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
import polars as pl
from numpy.typing import NDArray

from lifeframe.lives.keys import Keys
from lifeframe.numerics.scans import owners
from lifeframe.numerics.segments import Ints, Segments

# Threads take turns at the work between numpy's calls, so blocks are long: up to this, if every thread still gets two.
BLOCK_ROWS = 250_000

Arrays = dict[str, NDArray[Any]]
Item = TypeVar("Item")
Result = TypeVar("Result")


@dataclass(frozen=True)
class Gathered:
    """Rows in group order. `groups` has a row per group, sorted: the private keys and any aggregates."""

    groups: pl.DataFrame
    segments: Segments
    arrays: Arrays

    def blocks(self) -> list[tuple[Segments, Arrays]]:
        size = min(max(self.segments.rows // (2 * pl.thread_pool_size()), BLOCK_ROWS // 5, 1), BLOCK_ROWS)
        return [
            (
                Segments(self.segments.sizes[groups]),
                {name: array[rows] for name, array in self.arrays.items()},
            )
            for groups, rows in self.segments.blocks(size)
        ]

    def map(self, function: Callable[[Segments, Arrays], Arrays], *, split: bool = True) -> Arrays:
        """Apply a function to each block, and join its results end to end. Without `split`, one block has it all."""
        blocks = self.blocks() if split else [(self.segments, self.arrays)]
        parts = in_parallel(lambda block: function(*block), blocks)
        if len(parts) == 1:
            return parts[0]
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def gather(frame: pl.DataFrame, keys: Keys, names: Sequence[str], aggregates: Iterable[pl.Expr] = ()) -> Gathered:
    """Bring together each group's values of these columns, in the order that they have in the frame.

    A null float becomes NaN. With no keys there is exactly one group, even for an empty frame.
    """
    if not keys.names:
        groups = frame.select(pl.len().alias("_rows"), *aggregates)
        arrays = {name: frame[name].to_numpy() for name in names}
        return Gathered(groups, Segments(np.array([frame.height])), arrays)
    groups = keys.aggregate(frame, [*(pl.col(name).alias(f"_all_{name}") for name in names), *aggregates])
    lists = [groups[f"_all_{name}"] for name in names]
    sizes = lists[0].list.len().to_numpy().astype(np.intp)
    arrays = {name: column.list.explode().to_numpy() for name, column in zip(names, lists, strict=True)}
    return Gathered(groups.drop(column.name for column in lists), Segments(sizes), arrays)


def numbered_groups(frame: pl.DataFrame, keys: Keys, aggregates: Iterable[pl.Expr] = ()) -> tuple[pl.DataFrame, Ints]:
    """A row for each group that has any, sorted, and the position there of each of the frame's rows."""
    gathered = gather(frame.with_row_index("_position"), keys, ["_position"], aggregates)
    group = np.empty(frame.height, np.intp)
    group[gathered.arrays["_position"].astype(np.intp)] = owners(gathered.segments)
    return gathered.groups if frame.height else gathered.groups.clear(), group


def in_parallel(function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """Apply a numpy function to each item, on as many threads as polars may use.

    Overflow and 0/0 are silent in there: they give infinity and NaN, which become null in the result.
    """

    def quietly(item: Item) -> Result:
        with np.errstate(all="ignore"):
            return function(item)

    threads = min(pl.thread_pool_size(), len(items))
    if threads <= 1:
        return [quietly(item) for item in items]
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(quietly, items))
