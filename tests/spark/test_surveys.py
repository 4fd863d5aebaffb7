"""The few cells that the driver is sent decide what the whole column does. No Spark is needed for this."""

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lifeframe as lf
from lifeframe.frames import as_table
from lifeframe.reading.dates.parsing import decide_format, read_times_of_day
from lifeframe.spark.surveys import date_cells, joined_cells, require_row_by_row, time_cells
from lifeframe.spark.types import named_zone

DATES = [
    *("01/02/2024", "01/02/2024 08:00", "13/02/2024 9:15", "02/13/2024", "24/01/31", "2024-02-01", "2024-02-01 08:00"),
    *("2024-02-01 09:00", "2024-02-01T08:00:00Z", "2024-02-01 25:00", "45321", "45321.5", "2019", "soon", "", None),
]
TIMES = ["0", "1", "7", "0.5", "130", "1430", "2500", "00130", "143000", "14:30", " 930 ", "noon", None]


def runs_of(cells):
    return st.lists(st.lists(st.sampled_from(cells), min_size=1, max_size=4), min_size=1, max_size=3)


def surveyed(runs, survey):
    columns = [pl.Series("c", run, dtype=pl.String) for run in runs]
    return columns, joined_cells(columns[0].clear().to_frame(), ({"c": survey(column)} for column in columns))["c"]


def decided(column):
    try:
        return decide_format(column)
    except lf.DataError as error:
        return type(error)


@given(runs_of(DATES))
def test_the_date_format(runs):
    columns, cells = surveyed(runs, lambda column: date_cells(column, None))
    assert decided(cells) == decided(pl.concat(columns))


def test_cells_with_a_time_of_day_are_not_all_sent():
    seconds = pl.datetime_range(pl.datetime(2024, 1, 1), pl.datetime(2024, 1, 3), "5s", eager=True)
    for pattern in ("%Y-%m-%d %H:%M:%S", "%d.%m.%Y %H:%M:%S", "%Y%m%d%H%M%S"):
        assert len(date_cells(seconds.dt.strftime(pattern), None)) <= 4


@given(runs_of(TIMES))
def test_times_of_day(runs):
    columns, cells = surveyed(runs, time_cells)
    parts = [read_times_of_day(pl.concat([column, cells])).head(len(column)) for column in columns]
    assert pl.concat(parts).equals(read_times_of_day(pl.concat(columns)))


def test_expressions_that_look_at_other_rows_are_refused():
    table, cost = as_table(pl.DataFrame(schema={"cost": pl.Int64, "site": pl.String})), pl.col("cost")
    for expression in (cost > 1, cost.is_in([1, 2]) & pl.col("site").str.contains("N"), pl.lit(True)):
        require_row_by_row(table, {"failure": expression})
    for expression in (cost > cost.mean(), cost.shift() > 1, cost == cost.max().over("site"), cost.is_duplicated()):
        with pytest.raises(lf.OptionError, match="failure= depends on other rows"):
            require_row_by_row(table, {"failure": expression})


def test_the_zones_that_a_session_may_have():
    names = {"Europe/Oslo": "Europe/Oslo", "Z": "UTC", "+02:00": "Etc/GMT-2", "GMT-5": "Etc/GMT+5"}
    assert {zone: named_zone(zone) for zone in names} == names
    with pytest.raises(lf.OptionError, match="Asia/Kolkata"):
        named_zone("-03:30")
