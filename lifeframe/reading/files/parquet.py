"""Parquet. Polars reads the columns whose types it has, and pyarrow the others."""

from __future__ import annotations

import base64
import importlib
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

import polars as pl

from lifeframe.errors import DataError, listed
from lifeframe.reading.column_types import finish_typed
from lifeframe.reading.files import limits
from lifeframe.reading.settings import Settings

# The columns to read, given those of the file.
Wanted = Callable[[list[str]], list[str]]


def read_parquet(source: Path | IO[bytes], name: str, settings: Settings) -> pl.DataFrame:
    import pyarrow as pa

    settings.refuse("Parquet", "sheet", "encoding", "separator", "quote", "header_line")
    data = source if isinstance(source, Path) else source.read()

    def wanted(names: list[str]) -> list[str]:
        limits.check_columns(name, len(names))
        if repeated := [each for each, count in Counter(names).items() if count > 1]:
            raise DataError(f"{name} has several columns named {listed(repeated)}. Rename all but one.")
        return list(dict.fromkeys([*settings.kept(names), *settings.forced(names)]))

    # Each of the two has types, and writers' faults, that only the other can read.
    for reader in (_by_polars, _by_pyarrow) if _suits_polars(data) else (_by_pyarrow,):
        try:
            frame = reader(data, wanted)
        except (pa.ArrowException, OSError, pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
            cause = str(error).splitlines()[0]
        else:
            return finish_typed(frame, settings, name)
    raise DataError(f"{name} can't be read as Parquet ({cause}). It may be cut short: copy it again.")


def _opened(data: Path | bytes) -> Any:
    import pyarrow as pa
    import pyarrow.parquet as pq

    return pq.ParquetFile(data if isinstance(data, Path) else pa.BufferReader(data))


def _suits_polars(data: Path | bytes) -> bool:
    import pyarrow as pa

    from lifeframe.frames.arrow_columns import is_native

    with suppress(pa.ArrowException, OSError), _opened(data) as file:
        fields = list(file.schema_arrow)
        if any(_extension(field).startswith(b"pandas.") for field in fields):
            importlib.import_module("pandas.core.arrays.arrow.extension_types")  # teaches pyarrow its periods
        fields += _written(file)  # which polars goes by
        if _intervals(file) or any(field.type == pa.time32("s") for field in fields):  # polars 1 misreads seconds
            return False
        return all(is_native(field.type) and not _extension(field) for field in fields)
    return True


def _by_polars(data: Path | bytes, wanted: Wanted) -> pl.DataFrame:
    scan = pl.scan_parquet(data, glob=False, hive_partitioning=False)
    names = scan.collect_schema().names()
    return scan.select(pl.nth(names.index(column)) for column in wanted(names)).collect()


def _by_pyarrow(data: Path | bytes, wanted: Wanted) -> pl.DataFrame:
    with _opened(data) as file:
        intervals, written = _intervals(file), {field.name: field.type for field in _written(file)}
        return pl.DataFrame(
            [_column(file, column, intervals, written.get(column)) for column in wanted(file.schema_arrow.names)]
        )


def _written(file: Any) -> list[Any]:
    """The columns as they were in Arrow, if that is where they came from."""
    import pyarrow as pa

    schema = (file.metadata.metadata or {}).get(b"ARROW:schema")
    return list(pa.ipc.read_schema(pa.py_buffer(base64.b64decode(schema)))) if schema else []


def _intervals(file: Any) -> set[str]:
    return {leaf.path for leaf in file.schema if leaf.converted_type == "INTERVAL"}


def _extension(field: Any) -> bytes:
    """The name of a column's extension type, where pyarrow doesn't know that type."""
    return bytes((field.metadata or {}).get(b"ARROW:extension:name", b""))


def _column(file: Any, name: str, intervals: set[str], written: Any) -> pl.Series:
    import pyarrow as pa

    from lifeframe.frames.arrow_columns import durations, from_arrow, unpacked

    array = file.read([name]).column(name)
    if name in intervals:  # pyarrow gives its bytes: months, days and milliseconds
        cells, missing = unpacked(array, "<u4,<u4,<u4")
        array = durations(cells["f0"], cells["f1"], cells["f2"].astype("i8") * 1000, missing)
    elif isinstance(written, pa.DictionaryType) and pa.types.is_temporal(written.value_type):
        array = array.cast(written.value_type)  # pyarrow forgets the unit or the zone of a dictionary's values
    return from_arrow(array, name)
