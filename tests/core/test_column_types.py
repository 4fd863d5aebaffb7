"""Every type of column that pandas, pyarrow and DuckDB have, as a frame and through Parquet.

Each is read rightly, or refused by an error of ours that names the column and its type. A column has three cells,
of which the first two are equal. Those that can be ages are 2, 2 and 5 days, so the MTTF is 9/3.
"""

import datetime as dt
import uuid
import warnings
from decimal import Decimal

import duckdb
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import lifeframe as lf
from lifeframe.frames import as_table

AGES, WORDS = [2, 2, 5], ["a", "a", "b"]
DAYS = [dt.timedelta(days=n) for n in AGES]
STAMPS = [dt.datetime(2024, 1, n) for n in AGES]
CLOCKS = [dt.time(n) for n in AGES]
LISTS = [[n] for n in AGES]
INTERVALS = [(0, n, 0) for n in AGES]
UUIDS = [uuid.UUID(int=n) for n in AGES]
LOG = {"asset": ["A", "B", "C"], "date": [dt.date(2024, 1, 1), dt.date(2024, 2, 1), dt.date(2024, 3, 1)]}
CONNECTION = duckdb.connect()
INTEGERS = [f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)]


def arrow(values, kind):
    return lambda: pa.array(values, kind() if callable(kind) else pa.type_for_alias(kind))


def pandas(values, dtype):
    return lambda: pd.Series(values, dtype=dtype)


def extension(kind, storage):
    return lambda: pa.ExtensionArray.from_storage(kind(), storage)


# What a column can serve as: an "age" and a key, a "key" alone, or "neither" for certain.
ARROW = {
    "age": {
        **{kind: arrow(AGES, kind) for kind in [*INTEGERS, "float32", "float64"]},
        **{f"duration[{unit}]": arrow(DAYS, f"duration[{unit}]") for unit in ("s", "ms", "us", "ns")},
        **{
            kind: arrow(list(map(Decimal, AGES)), lambda kind=kind: getattr(pa, kind)(9, 2))
            for kind in ("decimal32", "decimal64", "decimal128", "decimal256")
        },
        "wide decimal": arrow(list(map(Decimal, AGES)), lambda: pa.decimal256(70, 40)),
        "float16": lambda: pa.array(np.array(AGES, np.float16)),
        "interval": arrow(INTERVALS, pa.month_day_nano_interval),
        "dictionary of numbers": lambda: pa.array(AGES).dictionary_encode(),
        "dictionary of durations": lambda: pa.array(DAYS).dictionary_encode(),
        "run ends": lambda: pa.RunEndEncodedArray.from_arrays([2, 3], [2, 5]),
    },
    "key": {
        **{kind: arrow(WORDS, kind) for kind in ("string", "large_string", "string_view")},
        **{kind: arrow(WORDS, kind) for kind in ("binary", "large_binary", "binary_view")},
        **{kind: arrow(STAMPS, kind) for kind in ("date32", "date64", "timestamp[s]", "timestamp[ns]")},
        **{kind: arrow(CLOCKS, kind) for kind in ("time32[s]", "time32[ms]", "time64[us]", "time64[ns]")},
        **{zone: arrow(STAMPS, lambda zone=zone: pa.timestamp("us", zone)) for zone in ("Europe/Oslo", "+05:30")},
        "bool": arrow([True, True, False], "bool"),
        "fixed binary": arrow([b"\xff", b"\xff", b"b"], lambda: pa.binary(1)),
        "dictionary": lambda: pa.array(WORDS).dictionary_encode(),
        "dictionary at +05:30": lambda: pa.array(STAMPS, pa.timestamp("us", "+05:30")).dictionary_encode(),
        "uuid": extension(lambda: pa.uuid(), pa.array([each.bytes for each in UUIDS], pa.binary(16))),
        "json": extension(lambda: pa.json_(), pa.array(['"a"', '"a"', '"b"'])),
        "bool8": extension(lambda: pa.bool8(), pa.array([1, 1, 0], pa.int8())),
    },
    "neither": {
        **{
            kind: arrow(LISTS, lambda kind=kind: getattr(pa, kind)(pa.int64()))
            for kind in ("list_", "large_list", "list_view", "large_list_view")
        },
        "fixed list": arrow(LISTS, lambda: pa.list_(pa.int64(), 1)),
        "list of intervals": arrow([[each] for each in INTERVALS], lambda: pa.list_(pa.month_day_nano_interval())),
        "list at +05:30": arrow([[each] for each in STAMPS], lambda: pa.list_(pa.timestamp("us", "+05:30"))),
        "struct": lambda: pa.array([{"a": n} for n in AGES]),
        "map": arrow([[("a", n)] for n in AGES], lambda: pa.map_(pa.string(), pa.int64())),
        "tensor": lambda: pa.FixedShapeTensorArray.from_numpy_ndarray(np.array(LISTS)),
        "sparse union": lambda: pa.UnionArray.from_sparse(
            pa.array([0, 0, 1], "int8"), [pa.array(AGES), pa.array(WORDS)]
        ),
        "dense union": lambda: pa.UnionArray.from_dense(
            pa.array([0, 0, 1], "int8"), pa.array([0, 1, 2], "int32"), [pa.array(AGES), pa.array(WORDS)]
        ),
    },
}
PANDAS = {
    "age": {
        **{kind: pandas(AGES, kind) for kind in [*INTEGERS, "Int8", "UInt64", "Float32", "Float64", "object"]},
        **{kind: pandas(AGES, kind) for kind in ("float16", "float32", "float64", "longdouble", "category")},
        **{kind: pandas(AGES, kind) for kind in ("Sparse[float64]", "Sparse[int64]", "float64[pyarrow]")},
        **{kind: (lambda kind=kind: pd.Series(np.array(AGES, kind))) for kind in (">f8", ">f4", ">i4")},
        **{kind: pandas(DAYS, kind) for kind in ("timedelta64[s]", "timedelta64[ns]")},
        "decimals": pandas(list(map(Decimal, AGES)), object),
        "timedeltas": pandas(DAYS, object),
    },
    "key": {
        **{
            f"text as {kind}": pandas(WORDS, kind)
            for kind in ("object", "str", "string", "string[pyarrow]", "category")
        },
        **{kind: pandas([True, True, False], kind) for kind in ("bool", "boolean", "Sparse[bool]")},
        **{kind: pandas(STAMPS, kind) for kind in ("datetime64[s]", "datetime64[ns, +05:30]", "period[D]")},
        "complex": pandas([n + 1j for n in AGES], complex),
        "interval": lambda: pd.Series(pd.arrays.IntervalArray.from_arrays([0, 0, 0], AGES)),
        "cut": lambda: pd.cut(pd.Series(AGES), [0, 3, 9]),
        "times": pandas(CLOCKS, object),
        "bytes": pandas([b"\xff", b"\xff", b"b"], object),
        "uuids": pandas(UUIDS, object),
        "mixed": pandas([2, 2, "b"], object),
        "offsets": pandas([pd.DateOffset(months=n) for n in AGES], object),
    },
    "neither": {
        "lists": pandas(LISTS, object),
        "dicts": pandas([{"a": n} for n in AGES], object),
        "sets": pandas([{n} for n in AGES], object),
        "arrays": pandas([np.array([n, n]) for n in AGES], object),
    },
}
NUMBERS = "TINYINT SMALLINT INTEGER BIGINT HUGEINT UTINYINT USMALLINT UINTEGER UBIGINT UHUGEINT BIGNUM FLOAT DOUBLE"
DUCKDB = {
    "age": {
        **{kind: f"n::{kind}" for kind in [*NUMBERS.split(), "DECIMAL(4,1)", "DECIMAL(38,10)"]},
        "INTERVAL": "to_days(n)",
    },
    "key": {
        **{
            kind: f"make_timestamp(2024, 1, n, 0, 0, 0)::{kind}"
            for kind in ("DATE", "TIMESTAMP", "TIMESTAMP_S", "TIMESTAMP_MS", "TIMESTAMP_NS", "TIMESTAMPTZ")
        },
        **{kind: f"('0' || n || ':00:00')::{kind}" for kind in ("TIME", "TIMETZ", "TIME_NS")},
        **{kind: f"('a' || n)::{kind}" for kind in ("VARCHAR", "BLOB", "ENUM('a5', 'a2')")},
        "BOOLEAN": "n = 2",
        "UUID": "md5(n::VARCHAR)::UUID",
        "JSON": "to_json([n])",
        "BIT": "n::BIT",
        "infinite DATE": "if(n = 2, 'infinity', '2024-01-01')::DATE",
    },
    "neither": {
        "LIST": "[n]",
        "ARRAY": "[n]::INTEGER[1]",
        "STRUCT": "{'a': n}",
        "unnamed STRUCT": "row(n, n)",
        "MAP": "MAP {'a': n}",
        "INTERVAL[]": "[to_days(n)]",
        "STRUCT of INTERVAL": "{'a': to_days(n)}",
        "MAP of INTERVAL": "MAP {'a': to_days(n)}",
        "UNION": "union_value(b := 'a' || n)::UNION(a INTEGER, b VARCHAR)",
        "UNION[]": "[union_value(a := n)]",
        "ENUM[]": "[('a' || n)::ENUM('a5', 'a2')]",
        "VARIANT": "[n]::VARIANT",
        "GEOMETRY": "('POINT(0 ' || n || ')')::GEOMETRY",
    },
}
CASES = [
    pytest.param(library, serves, make, route, id=f"{library}-{name}-{route}")
    for library, cases in {"arrow": ARROW, "pandas": PANDAS, "duckdb": DUCKDB}.items()
    for serves, columns in cases.items()
    for name, make in columns.items()
    for route in ("frame", "parquet", *{"duckdb": ["arrow"], "arrow": ["pandas"]}.get(library, []))
]


def built(library, make, route, file):
    """The frame, or the path of its Parquet file, as the library itself makes it."""
    if library == "arrow":
        table = pa.table({**LOG, "odd": make()})
        if route == "parquet":
            return pq.write_table(table, file) or file
        return table if route == "frame" else table.to_pandas(types_mapper=pd.ArrowDtype)
    if library == "pandas":
        frame = pd.DataFrame({**LOG, "odd": make()})
        return frame if route == "frame" else frame.to_parquet(file) or file
    rows = "VALUES ('A', DATE '2024-01-01', 2), ('B', DATE '2024-02-01', 2), ('C', DATE '2024-03-01', 5)"
    relation = CONNECTION.sql(f"SELECT asset, date, {make} AS odd FROM ({rows}) AS log(asset, date, n)")
    if route == "parquet":
        return relation.write_parquet(str(file)) or file
    return relation if route == "frame" else relation.to_arrow_table()


def answer(call, *names):
    """These columns of the result as lists, or None after a refusal that names the column and says what it holds."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", lf.LifeframeWarning)
            result = as_table(call()).read()
    except lf.LifeframeError as error:
        refusal = str(error)
    else:
        return [result[name].to_list() if name != "odd" else result[name].null_count() for name in names]
    assert "'odd'" in refusal
    assert any(words in refusal for words in (" holds ", "numbers, not ", "odd = ")), refusal
    return None


@pytest.mark.parametrize(("library", "serves", "make", "route"), CASES)
def test_a_column_is_read_rightly_or_refused_by_name(library, serves, make, route, tmp_path):
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            data = built(library, make, route, tmp_path / "log.parquet")
    except (pa.ArrowException, duckdb.Error, AttributeError, TypeError, ValueError) as error:
        assert (library, route) != ("pandas", "frame")
        pytest.skip(f"{library} itself can't make this: {type(error).__name__}")
    life = lf.life(lf.read(data) if route == "parquet" else data)
    log = {"asset": "asset", "date": "date", "failure": True, "start": "2023-12-01", "end": "2024-04-01"}

    assert answer(lambda: life.audit(**log), "fate", "odd") == [["failure"] * 3, 0]
    kept = answer(lambda: life.records(**log, keep=["odd"]), "failed", "odd")
    assert kept == [[True, False] * 3, 0] or (kept is None and serves == "neither")

    lives = lf.life(life.audit(**log))  # whose `row` serves as an age
    groups = answer(lambda: lives.ttt_bounds(by="odd", time="row", failed=True), "failures", "ttt")
    if groups is not None or serves != "neither":
        assert sorted(zip(*groups, strict=True)) == [(1, 2), (2, 0 + 1)]

    if (make, route) == ("n::BIT", "parquet"):
        return  # DuckDB writes it as digits, which nothing can tell from a number's
    ages = answer(lambda: life.ttt_bounds(time="odd", failed=True), "mttf")
    assert ages == ([[3]] if serves == "age" else None)
