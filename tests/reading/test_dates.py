"""Dates and times of day. Expected values are read off the text, or come from Python's own strftime."""

import datetime as dt

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lifeframe as lf
from lifeframe.reading.dates.parsing import decide_format, is_empty_date, parse_dates, read_dates, read_times_of_day

DAY = dt.datetime(2024, 1, 31)
TIME = dt.datetime(2024, 1, 31, 14, 30)


def read(*cells, **options):
    return read_dates(pl.Series("when", cells), **options).to_list()


@pytest.mark.parametrize(
    "cell",
    [
        *["2024-01-31", " 2024-01-31 ", "2024/1/31", "2024.01.31", "31/01/2024", "1/31/2024", "31.01.2024"],
        *["31. 1. 2024", "01-31-2024", "31/01/24", "1/31/24", "31-Jan-2024", "31 JAN 24", "31JAN2024", "2024-Jan-31"],
        *["Jan 31, 2024", "January 31st, 2024", "Wednesday, January 31, 2024", "31. Januar 2024", "2024年1月31日"],
        *["31 de enero de 2024", "31 janv. 2024", "20240131", "20240131.0", "45322", "30.01.2024 24:00:00"],
        *["1/31/2024 12:00 AM", "Wed 31/01/2024", 20240131, 20240131.0, 45322, 45322.0, dt.date(2024, 1, 31), DAY],
    ],
)
def test_spellings_of_a_day(cell):
    assert read(cell, None) == [DAY, None]


@pytest.mark.parametrize(
    "cell",
    [
        *["2024-01-31 14:30", "2024-01-31T14:30:00", "2024-01-31 14:30:00.000", "1/31/24 2:30 PM", "20240131143000"],
        *["1/31/2024, 2:30:00\u202fp.m.", "31.01.2024 14.30", "2024-01-31-14.30.00.000000", "20240131T143000"],
        *["31-JAN-24 02.30.00.000000 PM", "31JAN2024:14:30:00", "Jan 31 2024  2:30PM", "Jan 31, 2024 at 2:30 pm"],
        *["45322,604166667", "20240131 143000", 45322.604166667, 202401311430],
    ],
)
def test_spellings_of_a_time(cell):
    assert read(cell) == [TIME]


@pytest.mark.parametrize("cell", ["2024-01", "2024/1", "01/2024", "01.2024", "Jan 2024", "Jan-24", 202401, 2024])
def test_a_month_or_year_alone_is_its_first_day(cell):
    assert read(cell) == [dt.datetime(2024, 1, 1)]


def test_zones_give_utc():
    cells = ["2024-01-31T14:30:00Z", "2024/01/31 14:30:00+00", "2024-01-31 20:00+05:30", "2024-01-31T09:30:00-0500"]
    assert read(*cells) == [TIME.replace(tzinfo=dt.UTC)] * 4


def test_a_zoned_column_keeps_its_zone():
    column = pl.Series([TIME]).dt.replace_time_zone("Europe/Oslo").dt.cast_time_unit("ns")
    assert read_dates(column).dtype == pl.Datetime("us", "Europe/Oslo")
    assert read_dates(column)[0] == column[0]


def test_times_with_and_without_a_zone_are_refused():
    with pytest.raises(lf.DataError, match="with a zone"):
        read("2024-01-31 14:30", "2024-01-31 14:30+10:00")


@pytest.mark.parametrize(
    "cell",
    [
        *["", "  ", "00000000", "00.00.0000", "0000-00-00 00:00:00", "NULL", "N/A", "-", "31.12.9999", "9999-12-31"],
        *["1/0/1900", 0, 0.0, float("nan"), 99991231, dt.date(9999, 12, 31), None],
    ],
)
def test_empty_dates(cell):
    assert read(cell) == [None]
    assert is_empty_date(pl.Series([cell])).to_list() == [True]


@pytest.mark.parametrize(
    "cell",
    ["soon", "2024-02-30", "2024-13-01", "2024-01-31 25:00", "2024-01-31 24:01", "0204-01-31", "12", "2024", "12345"],
)
def test_an_unreadable_cell_is_null_but_not_empty(cell):
    assert read("2024-01-31", cell) == [DAY, None]
    assert is_empty_date(pl.Series([cell])).to_list() == [False]


@pytest.mark.parametrize("cell", ["31.01.2024", 20240131.0, DAY])
def test_a_name_that_looks_like_a_pattern(cell):
    column = pl.Series([cell]).alias("^a$")
    assert (read_dates(column).to_list(), is_empty_date(column).to_list()) == ([DAY], [False])


def test_ages_are_not_dates():
    assert read(5.0, 70.5, 1900.0, float("inf"), -3.0) == [None] * 5


def test_one_cell_settles_the_whole_column():
    assert read(*["01/02/2024"] * 5000, "13/02/2024")[0] == dt.datetime(2024, 2, 1)
    assert read(*["01/02/2024"] * 5000, "02/13/2024")[0] == dt.datetime(2024, 1, 2)
    assert read("01/01/2024", "02/02/2024") == [dt.datetime(2024, 1, 1), dt.datetime(2024, 2, 2)]


@pytest.mark.parametrize(
    "cells", [("01/02/2024", "03/04/2024"), ("13/01/2024", "01/13/2024"), ("24-01-31", "24-02-03", "24-03-15")]
)
def test_an_order_that_cannot_be_told_is_refused(cells):
    with pytest.raises(lf.DataError, match=r"(?s)'when'.*date_format="):
        read(*cells)


def test_date_format_gives_the_order_for_every_form():
    cells = ["01/02/2024", "01.02.24 14:30", "2024-02-01", "02/13/2024"]
    first = dt.datetime(2024, 2, 1)
    assert read(*cells, date_format="%d/%m/%Y") == [first, first.replace(hour=14, minute=30), first, None]
    assert read("24-02-01", date_format="%y-%m-%d") == [first]
    assert read(1022024, date_format="%d%m%Y") == [first]
    assert read("2024-01-02", "2024-01-13", date_format="%Y-%d-%m") == [first, None]
    assert read("01/02/2024 00:00:00.5", date_format="%d/%m/%Y %H:%M:%S.%f") == [first.replace(microsecond=500_000)]


@pytest.mark.parametrize("date_format", ["dd/mm/yyyy", "", "%Y-%Q", 5])
def test_a_bad_date_format_is_refused(date_format):
    with pytest.raises(lf.OptionError, match="%d/%m/%Y"):
        read("01/02/2024", date_format=date_format)


@pytest.mark.parametrize("date_format", [None, "%d/%m/%y"])
def test_two_digit_years_are_not_put_far_in_the_future(date_format):
    assert [day.year for day in read("31/01/65", "31/01/24", date_format=date_format)] == [1965, 2024]


@pytest.mark.parametrize("dtype", [pl.String, pl.Null, pl.Int64, pl.Float64, pl.Categorical, pl.Date])
@pytest.mark.parametrize("cells", [[], [None, None]])
def test_columns_with_no_dates(dtype, cells):
    column = pl.Series("*", cells, dtype=dtype)
    dates = read_dates(column)
    assert (dates.name, dates.dtype, dates.to_list()) == ("*", pl.Datetime("us"), cells)
    assert read_times_of_day(column).to_list() == cells


@pytest.mark.parametrize(
    ("cells", "minutes"),
    [
        (["14:30", "2:30 PM", "12:05 am", "24:00:00", " 7:05:00 "], [870, 870, 5, 1440, 425]),
        (["", None, "25:00", "noon", "14.5"], [None] * 5),
        (["143000", "003000", "240000", "000000"], [870, 30, 1440, 0]),
        (["001500"], [15]),
        ([143000, 1500, 0], [870, 15, 0]),
        ([1430, 705, 5], [870, 425, 5]),
        ([7, 14], [None, None]),
        ([0.5, 0.604166667, 0.0, 1.0], [720, 870, 0, 1440]),
        ([dt.time(14, 30), None], [870, None]),
        ([dt.datetime(1899, 12, 31, 14, 30)], [870]),
        ([dt.timedelta(hours=24), dt.timedelta(hours=25)], [1440, None]),
    ],
)
def test_times_of_day(cells, minutes):
    expected = [None if minute is None else dt.timedelta(minutes=minute) for minute in minutes]
    assert read_times_of_day(pl.Series(cells)).to_list() == expected


DAY_FORMS = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%m/%d/%y", "%d-%b-%y", "%B %d, %Y", "%Y%m%d"]
CLOCK_FORMS = ["", " %H:%M", " %H:%M:%S", "T%H:%M:%S", " %I:%M:%S %p"]
MOMENTS = st.lists(st.datetimes(dt.datetime(1975, 1, 1), dt.datetime(2030, 1, 1)), min_size=1, max_size=12)


@given(MOMENTS, st.sampled_from(DAY_FORMS), st.sampled_from(CLOCK_FORMS))
def test_any_column_is_read_rightly_or_refused(moments, day_form, clock_form):
    form = day_form + clock_form
    cells = [moment.strftime(form) for moment in moments]
    expected = [dt.datetime.strptime(cell, form) for cell in cells]
    assert read(*cells, date_format=day_form) == expected
    try:
        found = read(*cells)
    except lf.DataError:
        assert "%y" in form or all(moment.day <= 12 for moment in moments)
    else:
        assert found == expected


@given(MOMENTS, st.sampled_from(DAY_FORMS), st.sampled_from(CLOCK_FORMS))
def test_pieces_are_read_like_the_whole(moments, day_form, clock_form):
    settled = [*moments, dt.datetime(1999, 12, 31)]
    column = pl.Series([moment.strftime(day_form + clock_form) for moment in settled])
    decided = decide_format(column.unique())
    assert [*parse_dates(column[:1], decided), *parse_dates(column[1:], decided)] == read_dates(column).to_list()


@given(st.lists(st.text("0123456789-/.:, TZ+apmJn٣", max_size=24), max_size=8))
def test_any_text_gives_dates_or_a_clear_error(cells):
    column = pl.Series(cells, dtype=pl.String)
    assert len(read_times_of_day(column)) == len(cells)
    try:
        dates = read_dates(column)
    except lf.DataError:
        return
    assert not (dates.is_not_null() & is_empty_date(column)).any()
