"""Arrow's columns in polars, which panics at some of their types and misreads others."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc

from lifeframe.errors import DataError, phrased
from lifeframe.frames.zones import OFFSET, likely_region, zone_name

_DAY = 86_400 * 10**6


def from_arrow(array: Any, name: object) -> pl.Series:
    """A pyarrow array as a polars column: in the nearest type that polars has, or else as text."""
    try:
        return pl.Series(_importable(array, name)).alias(str(name))
    except (pa.ArrowException, pl.exceptions.PolarsError, pl.exceptions.PanicException, OverflowError):
        raise DataError(f"Column {name!r} holds {array.type}, which can't be read. Convert it to text.") from None


def is_native(kind: Any) -> bool:
    """Whether polars takes this type as it is, with everything inside it."""
    if isinstance(kind, pa.BaseExtensionType):
        return False
    if pa.types.is_dictionary(kind):
        return str(kind.value_type) in ("string", "large_string")
    if pa.types.is_timestamp(kind):
        return kind.tz is None or zone_name(kind.tz) == kind.tz
    foreign = ("union", "_view", "run_end", "interval", "decimal256", "decimal32", "decimal64", "halffloat")
    if any(word in str(kind).partition("<")[0] for word in foreign):
        return False
    return all(is_native(kind.field(at).type) for at in range(kind.num_fields))


def cast_back(array: Any, kind: Any) -> Any:
    """A result's column in the type that it had, where a cast can undo `from_arrow`."""
    as_text = kind.num_fields or getattr(kind, "extension_name", "arrow.json") != "arrow.json"
    if not (as_text and "string" in str(array.type).partition("<")[0]):
        with suppress(pa.ArrowException):
            return array.cast(kind)
    return array


def durations(months: Any, days: Any, microseconds: Any, missing: Any) -> Any:
    """Intervals as lengths of time. As in DuckDB's epoch(), a year is 365.25 days, and a month over is 30."""
    months = months.astype(np.int64)
    over = np.fmod(months, 12)
    lengths = (months - over) // 12 * (_DAY * 1461 // 4) + (over * 30 + days) * _DAY + microseconds
    return pa.array(lengths, pa.int64(), mask=missing).cast(pa.duration("us"))


def unpacked(array: Any, layout: str) -> tuple[Any, Any]:
    """The cells of a type of fixed width as numpy's records, and which of them are null."""
    array = array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array
    cells = np.frombuffer(array.buffers()[1] or b"", layout, array.offset + len(array))[array.offset :]
    return cells, array.is_null().to_numpy(zero_copy_only=False)


def _importable(array: Any, name: object) -> Any:
    kind = array.type
    if is_native(kind):
        return array
    array = array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array
    if isinstance(kind, pa.BaseExtensionType):
        return _importable(_extension(array), name)
    if pa.types.is_dictionary(kind):
        return _importable(array.dictionary, name).take(array.indices)
    if pa.types.is_run_end_encoded(kind):
        return _importable(pc.run_end_decode(array), name)
    if pa.types.is_timestamp(kind):
        return array.cast(pa.timestamp(kind.unit, _known_zone(kind.tz, name)))
    if pa.types.is_interval(kind):
        cells, missing = unpacked(array, "i4,i4,i8")
        return durations(cells["f0"], cells["f1"], cells["f2"] // 1000, missing)
    if str(kind) in ("string_view", "binary_view"):  # those of an older pyarrow crash an older polars
        return array.cast(pa.large_string() if str(kind) == "string_view" else pa.large_binary())
    if pa.types.is_float16(kind):
        return array.cast(pa.float32())
    if pa.types.is_decimal(kind):
        if kind.precision <= 38:
            return array.cast(pa.decimal128(kind.precision, kind.scale))
        return array.cast(pa.string()) if kind.scale == 0 else array.cast(pa.string()).cast(pa.float64())
    return _as_text(array.to_pylist())


def _extension(array: Any) -> Any:
    """An extension's values. What it stores may be no more than a code for them, as a period's number is."""
    kind = array.type
    if kind.extension_name == "arrow.bool8":
        return array.storage.cast(pa.bool_())
    if kind.extension_name.startswith("pandas."):
        return _as_text(array.to_pandas().astype(object).where(array.is_valid().to_pylist(), None))
    if whole := _WHOLE_NUMBERS.get(getattr(kind, "type_name", "")):
        return _as_text(None if cell is None else whole(cell) for cell in array.storage.to_pylist())
    return array.storage


def _bignum(cell: bytes) -> int:
    """DuckDB's: three bytes of sign and length, then the digits, all inverted for a negative number."""
    return int.from_bytes(cell[3:]) if cell[0] & 0x80 else -int.from_bytes(bytes(255 - byte for byte in cell[3:]))


# Those of DuckDB that it hands over as bytes.
_WHOLE_NUMBERS: dict[str, Callable[[bytes], int]] = {
    "bignum": _bignum,
    "hugeint": partial(int.from_bytes, byteorder="little", signed=True),
    "uhugeint": partial(int.from_bytes, byteorder="little"),
}


def _as_text(values: Any) -> Any:
    return pa.array([None if value is None else str(value) for value in values], pa.string())


def _known_zone(zone: str, name: object) -> str:
    if (known := zone_name(zone)) is None:
        region = likely_region(zone)
        example = phrased(python=f"as in .dt.tz_convert({region!r})", job=f"such as {region}")
        raise DataError(
            f"Column {name!r} has the {'offset' if OFFSET.fullmatch(zone) else 'unknown name'} {zone} for its "
            f"time zone. Convert it to the zone of its region, {example}."
        )
    return known
