"""Rows with shifted cells are named by their line, and sound rows never are."""

import io

import pytest

import lifeframe as lf
from lifeframe.reading.files import decoding
from tests.reading.forms import workbook
from tests.support import shared

HEADER = "date,asset,text,type,status"
ROWS = [f"2024-01-{1 + n % 28:02},P-{n % 7},job {n},{'CM' if n % 3 else 'PM'},CLOSE" for n in range(60)]


def read(row, header=HEADER, rows=ROWS, **options):
    """A log with the given text on line 32."""
    return lf.read(io.BytesIO("\n".join([header, *rows[:30], row, *rows[30:]]).encode()), **options)


@pytest.mark.parametrize(
    "row",
    [
        "2024-01-31,P-1,won,t swing,CM,CLOSE",
        "2024-01-31,P-1,won,t swing,CM,",
        "2024-01-31,P-1,won,t swing,CM",
        "2024-01-31,P-1,CM,CLOSE",
        "2024-01-31,P-1,CM,CLOSE,",
        ",2024-01-31,P-1,leak,CM",
        '2024-01-31,P-1,"big pump,CM,CLOSE\n2024-01-31,P-2,pipe of 12",CM,CLOSE',
    ],
)
@pytest.mark.parametrize("block_bytes", [500, 2**20])
def test_a_shifted_row_is_named_or_skipped(row, block_bytes, monkeypatch):
    monkeypatch.setattr(decoding, "BLOCK_BYTES", block_bytes)
    with pytest.raises(lf.DataError, match=r"(?s)line 32: .*on_shifted='skip'") as error:
        read(row)
    assert error.value.rows.select("row", "line").rows() == [(30, 32)]
    with pytest.warns(lf.LifeframeWarning, match=r"\[skipped_lines\].*line 32"):
        assert read(row, on_shifted="skip").equals(read(""))


@pytest.mark.parametrize(
    ("row", "text"),
    [
        ('2024-01-31,P-1,12" pipe,CM,CLOSE', '12" pipe'),
        ('2024-01-31,P-1,"Big" pump,CM,CLOSE', '"Big" pump'),
        ('2024-01-31,P-1,"never closed,CM,CLOSE', '"never closed'),
        ('2024-01-31,P-1,"a, ""b""\n\nc",CM,CLOSE', 'a, "b"\n\nc'),
        ("soon,P-1,a slip,CM,CLOSE", "a slip"),
        ("2024-01-31,P-99,rare codes,XX,OPEN", "rare codes"),
        ("2024-01-31,P-1,CM,,", "CM"),
    ],
)
def test_odd_rows_that_are_not_shifted(row, text):
    frame = read(row)
    assert (frame.height, frame["text"][30]) == (61, text)


def test_lines_count_titles_empty_lines_and_breaks_in_cells():
    rows = ['2024-01-31,P-1,"two\nlines",CM,CLOSE', *ROWS[1:]]
    with pytest.raises(lf.DataError, match="line 35:"):
        read("2024-01-31,P-1,won,t swing,CM", "Title\n\n" + HEADER, rows)


def test_keep_takes_rows_as_they_stand_but_drops_no_cell():
    assert read("2024-01-31,P-1,leak,CM", on_shifted="keep").row(30)[2:] == ("leak", "CM", None)
    with pytest.raises(lf.DataError, match="6 cells under 5 headings"):
        read("2024-01-31,P-1,won,t swing,CM,CLOSE", on_shifted="keep")


def test_a_file_that_is_cut_short_is_named():
    with pytest.raises(lf.DataError, match="line 62: 2 cells"):
        read(ROWS[30], rows=[*ROWS[:59], "2024-01-31,P"])


def test_a_program_may_leave_off_empty_last_cells():
    rows = [row.removesuffix(",CLOSE") if n % 2 else row for n, row in enumerate(ROWS)]
    assert read("", rows=rows)["status"].null_count() == 30


def test_a_note_beside_the_table_is_kept():
    assert read(ROWS[0] + ",ask Jo", HEADER + ",", [row + "," for row in ROWS])["column_6"][30] == "ask Jo"


def test_rare_values_in_flags_are_no_shift():
    assert read("Y,Y,Y", "a,b,c", ["Y,N,N"] * 60).height == 61


def test_decimal_commas_in_a_comma_separated_file_are_named():
    with pytest.raises(lf.DataError, match="line 2: 3 cells under 2 headings"):
        lf.read(io.BytesIO(b"time,failed\n1,5,1\n2,5,0\n"))


def test_a_workbook_names_its_row():
    rows = [row.split(",") for row in [HEADER, *ROWS, "2024-01-31,P-1,won,t swing,CM,CLOSE"]]
    with pytest.raises(lf.DataError, match="line 62:"):
        lf.read(io.BytesIO(workbook({"Log": rows})))


@pytest.mark.parametrize(("name", "line"), [("2020-copy-damaged", 3454), ("cleaned", 1812)])
def test_the_excavator_files_name_their_shifted_lines(name, line):
    """The lines are those in the data's README."""
    with pytest.raises(lf.DataError, match=f"line {line}:") as error:
        lf.read(shared(f"data/excavators/excavators-{name}.csv"))
    assert error.value.rows["line"].to_list() == [line]
