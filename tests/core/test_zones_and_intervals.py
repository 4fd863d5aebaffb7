"""An offset for a zone, and an INTERVAL of DuckDB, mean the same by whichever way they come in."""

import datetime as dt

import duckdb
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import lifeframe as lf
from lifeframe.frames import as_table
from lifeframe.reading.databases.driver_rows import frame_of, frame_of_relation
from lifeframe.spark.types import named_zone

NOON = dt.datetime(2024, 1, 1, 12)


@pytest.fixture(params=["arrow", "pandas", "parquet", "parquet_stream", "relation", "duckdb_query", "spark"])
def noon_utc_at(request, tmp_path):
    """That instant in a column whose zone is an offset, as lifeframe reads it."""

    def column(offset):
        table = pa.table({"at": pa.array([NOON], pa.timestamp("us")).cast(pa.timestamp("us", offset))})
        pq.write_table(table, file := tmp_path / "log.parquet")
        match request.param:
            case "arrow":
                return as_table(table).read()["at"]
            case "pandas":
                return as_table(table.to_pandas()).read()["at"]
            case "parquet":
                return lf.read(file)["at"]
            case "parquet_stream":
                with file.open("rb") as stream:
                    return lf.read(stream)["at"]
            case "spark":
                return pl.Series([NOON]).dt.replace_time_zone("UTC").dt.convert_time_zone(named_zone(offset))
        with duckdb.connect() as connection:
            try:
                connection.execute(f"SET TimeZone = 'GMT{offset}'")
            except duckdb.Error:
                pytest.skip("This DuckDB takes no offset for its zone")
            relation = connection.sql("""SELECT TIMESTAMPTZ '2024-01-01 12:00:00+00' AS "at" """)
            return (as_table(relation).read() if request.param == "relation" else frame_of_relation(relation))["at"]

    return column


@pytest.mark.parametrize(
    ("offset", "clock"), [("+00:00", "12:00"), ("+02:00", "14:00"), ("-05:00", "07:00"), ("+05:30", "17:30")]
)
def test_a_column_keeps_the_clock_of_its_offset(noon_utc_at, offset, clock):
    column = noon_utc_at(offset)
    assert column.dt.strftime("%F %R%:z").item() == f"2024-01-01 {clock}{offset}"


def test_an_offset_that_no_region_keeps_all_year(noon_utc_at):
    with pytest.raises(lf.LifeframeError, match=r"-03:30.* region"):
        noon_utc_at("-03:30")


def test_offsets_of_single_values_give_utc():
    value = dt.datetime.fromisoformat("2024-01-01T17:30+05:30")
    objects = pd.DataFrame({"at": [value]}, dtype=object)
    for frame in (as_table(objects).read(), frame_of(["at"], [[(value,)]])):
        assert frame["at"].dt.strftime("%R %Z").item() == "12:00 UTC"


@pytest.mark.parametrize(
    ("interval", "length"),
    [
        ("'2 days 3 hours'", dt.timedelta(hours=51)),
        ("'-1.000001 seconds'", dt.timedelta(microseconds=-1_000_001)),
        ("'36500 days 3 microseconds'", dt.timedelta(days=36_500, microseconds=3)),
        ("'13 months'", dt.timedelta(days=365.25 + 30)),  # as DuckDB's epoch() counts a year and a month
        ("NULL", None),
    ],
)
def test_an_interval(tmp_path, interval, length):
    file = tmp_path / "plant.duckdb"
    with duckdb.connect(file) as connection:
        connection.execute(f'CREATE TABLE stops AS SELECT {interval}::INTERVAL AS "^down$"')
        from_relation = as_table(connection.table("stops")).read()
    for frame in (from_relation, lf.read(f"duckdb:///{file}", table="stops")):
        assert (frame.columns, frame.dtypes, frame.item()) == (["^down$"], [pl.Duration("us")], length)
