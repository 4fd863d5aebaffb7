"""The fixtures in every form give the frame that polars reads from the clean file."""

import csv
import datetime as dt
import io

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

import lifeframe as lf
from lifeframe.reading.files import decoding
from tests.reading.forms import FORMS, cells, delimited
from tests.support import ROOT

TABLES = {
    "log": pl.read_csv(ROOT / "fixtures/work_orders.csv", try_parse_dates=True).gather_every(12),
    "register": pl.read_csv(ROOT / "fixtures/assets.csv", try_parse_dates=True).gather_every(4),
    "lives": pl.DataFrame(
        {
            "serial": ["000123", "000124", "12345678901234567890", "7", "8"],
            "model": ["Größe A", "B", "B", "Gebläse; 12 m³", "B"],
            "time": [1234.5, 20.25, 3100.0, 7.125, 1015000.75],
            "failed": [True, False, True, True, False],
            "count": [1, 2, None, 40, 1],
        }
    ),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("table", TABLES)
def test_every_form_gives_the_clean_frame(table, form, tmp_path):
    file = tmp_path / "Export [1] é.XLS"
    file.write_bytes(FORMS[form](TABLES[table]))
    assert_frame_equal(lf.read(file), TABLES[table], check_exact=True)


@pytest.mark.parametrize(
    "form", ["plain", "Excel's Unicode text", "padded by Excel", "German", "SAP list", "JSON Lines"]
)
def test_a_file_of_many_blocks_gives_the_same(form, monkeypatch):
    monkeypatch.setattr(decoding, "BLOCK_BYTES", 5001)
    assert_frame_equal(lf.read(io.BytesIO(FORMS[form](TABLES["log"]))), TABLES["log"])


@pytest.mark.parametrize(
    ("early", "late", "expected"),
    [
        ("7", "007", ["7", "007"]),
        ("7", "7.5", [7.0, 7.5]),
        ("1.50", "soon", ["1.50", "soon"]),
        ("", "5", [None, 5]),
        ("02/02/2024", "02/13/2024", [dt.date(2024, 2, 2), dt.date(2024, 2, 13)]),
        ("02/02/2024", "02/03/2024", ["02/02/2024", "02/03/2024"]),
        ("13/02/2024", "02/13/2024", ["13/02/2024", "02/13/2024"]),
        ("2024-01-31 10:00Z", "2024-01-31 10:00", ["2024-01-31 10:00Z", "2024-01-31 10:00"]),
        ("cafe", "café", ["cafe", "café"]),
    ],
)
def test_a_late_cell_counts_as_much_as_an_early_one(early, late, expected, monkeypatch):
    monkeypatch.setattr(decoding, "BLOCK_BYTES", 1000)
    data = delimited([["asset", "value"], *[["P-1", early]] * 500, *[["P-1", late]] * 200], encoding="cp1252")
    assert lf.read(io.BytesIO(data))["value"].to_list() == [expected[0]] * 500 + [expected[1]] * 200


HEADINGS = st.lists(
    st.sampled_from(
        ["Pump", "Bas. start date", "Cost, net", "Größe", "h", "Kind of work", "*", "^a$", "Line 2", "t (h)"]
    ),
    min_size=2,
    max_size=6,
    unique=True,
)
VALUES = [
    st.integers(0, 5000),
    st.dates(dt.date(1990, 1, 1), dt.date(2030, 1, 1)),
    st.sampled_from(["CM", "PM", "seal leak", 'a 12" pipe', "one, two; three", "two\nlines", "a|b\tc"]),
]
TITLES = st.lists(st.sampled_from(["Work orders", "", "Plant: 1000", "31.01.2026", "# export", "-----"]), max_size=4)


@st.composite
def tables(draw):
    height = draw(st.integers(1, 25))
    kinds = {name: draw(st.sampled_from(VALUES)) for name in draw(HEADINGS)}
    return pl.DataFrame({name: draw(st.lists(kind, min_size=height, max_size=height)) for name, kind in kinds.items()})


@given(tables(), TITLES, st.sampled_from(",;\t|"), st.sampled_from(["\n", "\r\n"]), st.booleans(), st.booleans())
def test_the_header_and_separator_are_found(frame, titles, separator, end, pad, quote_all):
    above = [[title, *[""] * (frame.width - 1 if pad else 0)] for title in titles]
    data = delimited([*above, *cells(frame)], separator, end, quoting=csv.QUOTE_ALL if quote_all else csv.QUOTE_MINIMAL)
    found = lf.read(io.BytesIO(data))
    assert (found.columns, found.rows()) == (frame.columns, frame.rows())


@given(tables(), st.integers(40, 300))
def test_blocks_may_end_anywhere(frame, size):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(decoding, "BLOCK_BYTES", size)
        assert lf.read(io.BytesIO(delimited(cells(frame), end="\r\n"))).rows() == frame.rows()


@pytest.mark.filterwarnings("ignore::lifeframe.LifeframeWarning")
@given(
    st.lists(st.sampled_from([*(bytes([b]) for b in b'a1,;\t"\n\n\r .-{}<\0\xe9'), b"1/2/24", b"b,c\n"]), max_size=40)
)
def test_any_bytes_give_a_frame_or_a_clear_error(pieces):
    try:
        frame = lf.read(io.BytesIO(b"".join(pieces)))
    except lf.DataError:
        return
    assert len({name.casefold() for name in frame.columns}) == frame.width
