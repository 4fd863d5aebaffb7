"""Spark's column types as polars', and back."""

from __future__ import annotations

from typing import Any

import polars as pl
import pyarrow as pa

from lifeframe.errors import DataError, OptionError
from lifeframe.frames.zones import zone_name

_PLAIN: dict[str, pl.DataType] = {
    "BooleanType": pl.Boolean(),
    "ByteType": pl.Int8(),
    "ShortType": pl.Int16(),
    "IntegerType": pl.Int32(),
    "LongType": pl.Int64(),
    "FloatType": pl.Float32(),
    "DoubleType": pl.Float64(),
    "StringType": pl.String(),
    "CharType": pl.String(),
    "VarcharType": pl.String(),
    "BinaryType": pl.Binary(),
    "DateType": pl.Date(),
    "TimeType": pl.Time(),
    "TimestampNTZType": pl.Datetime("us"),
    "DayTimeIntervalType": pl.Duration("us"),
    "NullType": pl.Null(),
}
# Spark has no unsigned integers.
_SIGNED = {pa.uint8(): pa.int16(), pa.uint16(): pa.int32(), pa.uint32(): pa.int64(), pa.uint64(): pa.decimal128(20)}


def kind_of(spark_type: Any) -> str:
    return type(spark_type).__name__


def polars_type(spark_type: Any, name: str, zone: str, *, outer: bool = True) -> pl.DataType:
    """A timestamp is an instant in the session's zone. A map travels as its list of entries."""

    def inner(nested: Any) -> pl.DataType:
        return polars_type(nested, name, zone, outer=False)

    kind = kind_of(spark_type)
    if kind in _PLAIN:
        return _PLAIN[kind]
    if kind == "TimestampType":
        return pl.Datetime("us", named_zone(zone))
    if kind == "DecimalType":
        return pl.Decimal(spark_type.precision, spark_type.scale)
    if kind == "ArrayType":
        return pl.List(inner(spark_type.elementType))
    if kind == "StructType":
        return pl.Struct({field.name: inner(field.dataType) for field in spark_type.fields})
    if kind == "MapType" and outer:
        return pl.List(pl.Struct({"key": inner(spark_type.keyType), "value": inner(spark_type.valueType)}))
    raise DataError(f"Column {name!r} holds {spark_type.simpleString()}, which can't be read. Drop it, or cast it.")


def named_zone(zone: str) -> str:
    """The session's time zone under its IANA name."""
    if (name := zone_name(zone)) is None:
        raise OptionError(
            f"Timestamps are read in the session's time zone, but {zone!r} is not the name of one. "
            "Name a region, as in spark.conf.set('spark.sql.session.timeZone', 'Asia/Kolkata')."
        )
    return name


def to_arrow(frame: pl.DataFrame) -> Any:
    """The frame as an Arrow table of the types that Spark takes."""
    table = frame.to_arrow(compat_level=pl.CompatLevel.oldest())
    return table.cast(pa.schema((field.name, _taken(field.type)) for field in table.schema), safe=False)


def _taken(arrow_type: Any) -> Any:
    is_a = pa.types
    if is_a.is_dictionary(arrow_type) or is_a.is_large_string(arrow_type):
        return pa.string()
    if is_a.is_large_binary(arrow_type):
        return pa.binary()
    if is_a.is_timestamp(arrow_type):
        return pa.timestamp("us", "UTC" if arrow_type.tz else None)
    if is_a.is_duration(arrow_type):
        return pa.duration("us")
    if is_a.is_large_list(arrow_type) or is_a.is_fixed_size_list(arrow_type):
        return pa.list_(pa.field("element", _taken(arrow_type.value_type)))
    if is_a.is_struct(arrow_type):
        return pa.struct((field.name, _taken(field.type)) for field in arrow_type)
    return _SIGNED.get(arrow_type, arrow_type)


def spark_schema(frame: pl.DataFrame) -> Any:
    from pyspark.sql.pandas.types import from_arrow_schema

    return from_arrow_schema(to_arrow(frame.clear()).schema, prefer_timestamp_ntz=True)
