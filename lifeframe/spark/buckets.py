"""The way there and back: rows are cut into pieces by bucket, Spark brings each bucket's together, a function runs.

Between the steps, rows travel as compressed Arrow data, many to a Spark row. So Spark shuffles a few large values
and never converts a row, tables with different columns share one shuffle, and a task can send a small `note` to the
driver beside its rows. Each step's output is checkpointed: reading the notes must not mean doing the work twice.
"""

from __future__ import annotations

import io
import itertools
import math
import pickle
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import polars as pl
import pyarrow as pa

from lifeframe.errors import DataError, Notice
from lifeframe.errors.notices import merged
from lifeframe.frames import Table
from lifeframe.records.asset_keys import bare, factorize, key_frame, loose
from lifeframe.spark.outcomes import Outcome, attempt, raise_faults
from lifeframe.spark.shares import BUCKET_ROWS, MAX_GROUP_ROWS, Outline, Share, SparkTable, by_position
from lifeframe.spark.types import spark_schema, to_arrow

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

PIECE_ROWS = 50_000
NOTE, RESULT = "note", "result"
_PIECES = "bucket long, kind string, data binary"
_PIECES_IN_ARROW = pa.schema({"bucket": pa.int64(), "kind": pa.string(), "data": pa.binary()})
# monotonically_increasing_id() is the partition's number, and then the row's within it in this many bits.
_ROW_BITS = 33

Shares = dict[str, Share]
Task = Callable[[Shares], tuple[pl.DataFrame | None, Any]]
Order = Callable[["DataFrame"], Sequence[Any]]


@dataclass(frozen=True)
class BucketInput:
    """A table to spread over the buckets.

    Attributes:
        table: A Spark frame, or a local one.
        columns: The columns that travel.
        keys: The columns whose values must stay together.
        survey: Looks at each run of rows on their way. What it gives goes to the driver, and so must be small.
        spread_blanks: Whether rows that lack a key belong to no group, and may go anywhere.
    """

    table: Table
    columns: Sequence[str]
    keys: Sequence[str] = ()
    survey: Callable[[Share], Any] = lambda _: None
    spread_blanks: bool = False


class _Cut(NamedTuple):
    """The note on a run of rows."""

    table: str
    first_id: int
    sizes: dict[int, int]
    survey: Any


def buckets_for(table: SparkTable, rows: int) -> int:
    return max(math.ceil(rows / table.setting(BUCKET_ROWS)), 1)


def too_large(what: str, rows: int, most: int, fix: str) -> DataError:
    return DataError(
        f"{what} in one task's memory, but that is {rows:,} rows, and the limit is {most:,}. {fix} "
        f"If the executors have the memory, raise the Spark setting {MAX_GROUP_ROWS}."
    )


class Buckets:
    """Tables, cut into buckets. With no `count`, each run of rows is a bucket where it lies, and nothing is shuffled.

    The first table must be a Spark frame.
    """

    def __init__(self, sources: Mapping[str, BucketInput], count: int | None) -> None:
        main = next(iter(sources.values())).table
        assert isinstance(main, SparkTable)
        self._main, self._count = main, count
        self._outlines: dict[str, Outline] = {}
        pieces = [self._cut(name, source) for name, source in sources.items()]
        self._pieces, notes = _kept(reduce(lambda one, other: one.union(other), pieces))
        self._cuts: list[_Cut] = sorted(notes, key=lambda cut: cut.first_id)

    def surveys(self, table: str) -> list[Any]:
        """What `survey` gave for each run of a table's rows, in their order."""
        return [cut.survey for cut in self._cuts if cut.table == table]

    @property
    def largest(self) -> int:
        """The most rows in a bucket."""
        sizes: Counter[int] = Counter()
        for cut in self._cuts:
            sizes.update(cut.sizes)
        return max(sizes.values(), default=0)

    def _cut(self, name: str, source: BucketInput) -> DataFrame:
        table, count, run_rows = source.table, self._count, self._main.setting(BUCKET_ROWS)
        read = table.read(source.columns)
        self._outlines[name] = outline = Outline.of(table, read)
        keys, survey, spread_blanks = source.keys, source.survey, source.spread_blanks

        def pieces_of(rows: pl.DataFrame) -> Iterator[Any]:
            share, first = Share(outline.names, rows), rows["id"][0]
            parts = {first if count is None else 0: rows}
            if count is not None and count > 1:
                bucket = _route([share.column(key) for key in keys], rows["id"], count, spread_blanks)
                split = rows.with_columns(bucket=bucket).partition_by("bucket", include_key=False, as_dict=True)
                parts = {number: part for (number,), part in split.items()}
            sizes = {number: part.height for number, part in parts.items()}
            yield _batch([(0, NOTE, pickle.dumps(_Cut(name, first, sizes, survey(share))))])
            yield _batch((number, name, data) for number, part in parts.items() for data in _packed(part))

        def cut(batches: Iterable[Any]) -> Iterator[Any]:
            frames = (outline.from_arrow(b).with_columns(id=pl.Series(b.column("id"))) for b in batches)
            for rows in _runs(frames, run_rows):
                yield from pieces_of(rows)

        if isinstance(table, SparkTable):
            return table.select(source.columns, "monotonically_increasing_id() AS id").mapInArrow(cut, _PIECES)
        numbered = by_position(table.names, read).with_columns(id=pl.int_range(read.height, dtype=pl.Int64))
        return self._from_driver(batch for rows in numbered.iter_slices(run_rows) for batch in pieces_of(rows))

    def _from_driver(self, batches: Iterable[Any]) -> DataFrame:
        return self._main.session.createDataFrame(pa.Table.from_batches(batches, _PIECES_IN_ARROW), _PIECES)

    def _first_numbers(self, table: str) -> Any:
        """The number of the first row of each of a table's partitions."""
        cuts = [cut for cut in self._cuts if cut.table == table]
        partitions = np.array([cut.first_id >> _ROW_BITS for cut in cuts], dtype=np.int64)
        rows = np.bincount(partitions, [sum(cut.sizes.values()) for cut in cuts]).astype(np.int64)
        return np.cumsum(rows) - rows

    def apply(self, task: Task) -> BucketResults:
        """Run a task on each bucket, and raise what it raised. Where there is no row at all, it runs on none."""
        outlines, first_numbers = self._outlines, {name: self._first_numbers(name) for name in self._outlines}
        tasks = self._count or len(self._cuts)

        def work_on(bucket: int, pieces: Iterable[tuple[int, str, bytes]]) -> Iterator[Any]:
            frames: dict[str, list[pl.DataFrame]] = {name: [] for name in outlines}
            for _, name, data in pieces:
                frames[name].append(_unpacked(data))
            shares = {name: _share(outlines[name], frames.pop(name), first_numbers[name]) for name in outlines}
            result, outcome = attempt(task, shares, tasks)
            del shares
            yield _batch([(bucket, NOTE, pickle.dumps((bucket, outcome)))])
            if result is not None:
                result.columns = [f"c{at}" for at in range(result.width)]
                for data in _packed(result.with_columns(place=pl.int_range(pl.len(), dtype=pl.Int64))):
                    yield _batch([(bucket, RESULT, data)])

        def work(batches: Iterable[Any]) -> Iterator[Any]:
            rows = (row for batch in batches for row in zip(*batch.to_pydict().values(), strict=True))
            for bucket, pieces in itertools.groupby(rows, key=lambda row: int(row[0])):
                yield from work_on(bucket, pieces)

        pieces = self._pieces.filter(f"kind != '{NOTE}'")
        if self._count == 1:
            pieces = pieces.repartition(1)
        elif self._count is not None:
            # Twice as many partitions, since Spark's hash would often give one task several buckets.
            pieces = pieces.repartition(2 * self._count, "bucket").sortWithinPartitions("bucket")
        kept, notes = _kept(pieces.mapInArrow(work, _PIECES) if self._cuts else self._from_driver(work_on(0, [])))
        outcomes = [outcome for _, outcome in sorted(notes, key=lambda note: note[0])]
        raise_faults(outcomes)
        return BucketResults(kept, outcomes)


@dataclass(frozen=True)
class BucketResults:
    """What a task gave for each bucket."""

    _pieces: DataFrame
    outcomes: list[Outcome]

    @property
    def findings(self) -> list[Any]:
        return [outcome.finding for outcome in self.outcomes]

    @property
    def notices(self) -> list[Notice]:
        return merged(notice for outcome in self.outcomes for notice in outcome.notices)

    def warn(self) -> None:
        """Give the warnings of the whole table."""
        for notice in self.notices:
            notice.warn()

    @property
    def names(self) -> list[str]:
        return list(self.outcomes[0].schema)

    def frame(self, *origins: SparkTable, order: Order | None = None, floats: Iterable[str] = ()) -> DataFrame:
        """The rows of all buckets.

        Args:
            origins: The frames whose columns keep their types.
            order: Gives the columns to sort by, from a frame that names them by position. Ties keep their order.
            floats: Columns to make floats. One that is a float in any bucket, such as a count, is so anyway.
        """
        names = self.names
        empties = (
            pl.DataFrame(schema={f"c{at}": dtype for at, dtype in enumerate(outcome.schema.values())})
            for outcome in self.outcomes
        )
        schema = pl.concat(empties, how="vertical_relaxed").schema
        schema.update({f"c{names.index(name)}": pl.Float64() for name in floats})
        empty = pl.DataFrame(schema={**schema, "place": pl.Int64})

        def unpack(batches: Iterable[Any]) -> Iterator[Any]:
            for batch in batches:
                for data in batch.column("data"):
                    yield from to_arrow(_unpacked(data.as_py()).cast(empty.schema)).to_batches()

        rows = self._pieces.filter(f"kind = '{RESULT}'").select("data").mapInArrow(unpack, spark_schema(empty))
        if order is not None and len(self.outcomes) > 1:
            rows = rows.orderBy(*order(rows), "place")
        columns = []
        for name, (alias, dtype) in zip(names, schema.items(), strict=True):
            restored = (origin.restored(rows[alias], name, dtype) for origin in origins)
            columns.append(next((column for column in restored if column is not None), rows[alias]))
        return rows.select(columns).toDF(*names)


def ascending(positions: Iterable[int]) -> Order:
    """By these columns, with null last."""
    return lambda rows: [rows[f"c{at}"].asc_nulls_last() for at in positions]


def _kept(pieces: DataFrame) -> tuple[DataFrame, list[Any]]:
    """Compute the pieces once, and fetch their notes."""
    reliable = pieces.sparkSession.conf.get("spark.checkpoint.dir", None)
    kept = pieces.checkpoint() if reliable else pieces.localCheckpoint()
    return kept, [pickle.loads(row[0]) for row in kept.filter(f"kind = '{NOTE}'").select("data").collect()]


def _route(keys: Sequence[pl.Series], ids: pl.Series, count: int, spread_blanks: bool) -> pl.Series:
    """Each row's bucket. Keys that can match, such as 42 and "0042", or that are spelt nearly alike, share one."""
    # Polars' own hash may differ between the driver's version and the executors'.
    from pandas.util import hash_array

    distinct, codes = factorize(key_frame(keys))
    text = pl.select(pl.concat_str([bare(column) for column in distinct], separator="|", ignore_nulls=True)).to_series()
    bucket = pl.Series(hash_array(text.fill_null("").to_numpy(), categorize=False) % np.uint64(count)).cast(pl.Int64)
    if not spread_blanks:
        return bucket.gather(codes)
    blank = pl.select(pl.any_horizontal(loose(column).is_null() for column in distinct)).to_series()
    return (ids % count).zip_with(blank.gather(codes), bucket.gather(codes))


def _runs(frames: Iterable[pl.DataFrame], rows: int) -> Iterator[pl.DataFrame]:
    """The frames, joined into runs of at least this many rows, except the last."""
    waiting: list[pl.DataFrame] = []
    height = 0
    for frame in frames:
        waiting.append(frame)
        height += frame.height
        if height >= rows:
            yield pl.concat(waiting, rechunk=True)
            waiting, height = [], 0
    if height:
        yield pl.concat(waiting, rechunk=True)


def _share(outline: Outline, frames: list[pl.DataFrame], first_numbers: Any) -> Share:
    if not frames:
        return Share(outline.names, outline.empty)
    frame = pl.concat(sorted(frames, key=lambda piece: piece["id"][0]), rechunk=True)
    ids = frame.drop_in_place("id").to_numpy()
    return Share(outline.names, frame, pl.Series(first_numbers[ids >> _ROW_BITS] + (ids & (2**_ROW_BITS - 1))))


def _packed(frame: pl.DataFrame) -> Iterator[bytes]:
    for piece in frame.iter_slices(PIECE_ROWS):
        buffer = io.BytesIO()
        # In the newer layout of text, a slice would take along the text of the whole frame.
        piece.write_ipc_stream(buffer, compression="lz4", compat_level=pl.CompatLevel.oldest())
        yield buffer.getvalue()


def _unpacked(data: bytes) -> pl.DataFrame:
    return pl.read_ipc_stream(io.BytesIO(data))


def _batch(rows: Iterable[tuple[int, str, bytes]]) -> Any:
    return pa.record_batch([list(column) for column in zip(*rows, strict=True)], schema=_PIECES_IN_ARROW)
