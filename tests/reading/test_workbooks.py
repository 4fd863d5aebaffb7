"""Merged cells, headers of several rows, and number formats. Expected values are what the sheet shows."""

import datetime as dt
import io
import zipfile

import polars as pl
import pytest

import lifeframe as lf
from lifeframe.reading.files import workbooks
from tests.reading.support import EXPORTS, read, sheet

HOURS = [1200.5, 2500.25, 4100.75]


def test_a_merged_cell_fills_its_range():
    lives = lf.read(EXPORTS / "merged_cells.xlsx")
    # (248 + 285 + 322 + 359) / 4 and (100 + 137 + 174 + 211) / 4
    assert lives.life.ttt_bounds(by="model").select("model", "mttf").rows() == [("Fan", 303.5), ("Pump", 155.5)]


@pytest.mark.parametrize("corner", [(0, 0), (3, 2), (1, 27)])
def test_merged_titles_and_notes_are_not_rows(corner):
    rows = [
        ["Lives"],
        ["site", "model", "time"],
        ["N", "A", 1],
        [None, None, 2],
        ["S", None, 3],
        [None, "B", 4],
        ["Made by hand"],
    ]
    data = sheet(rows, [(0, 0, 0, 2), (2, 0, 3, 0), (2, 1, 3, 1), (4, 0, 4, 1), (6, 0, 6, 2)], corner)
    with pytest.warns(lf.LifeframeWarning, match="Made by hand"):
        assert read(data).rows() == [("N", "A", 1), ("N", "A", 2), ("S", "S", 3), (None, "B", 4)]


def open_document(rows):
    spaces = " ".join(f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table", "text"))
    body = "".join(f"<table:table-row><table:table-cell/>{row}</table:table-row>" for row in rows)
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f'<office:document-content {spaces}><office:body><office:spreadsheet><table:table table:name="A">{body}'
            "</table:table></office:spreadsheet></office:body></office:document-content>",
        )
    return file.getvalue()


def test_merged_cells_in_the_other_formats():
    def cell(text, more=""):
        return f'<table:table-cell office:value-type="string" {more}><text:p>{text}</text:p></table:table-cell>'

    def xml(text, more=""):
        return f"<Cell {more}><Data>{text}</Data></Cell>"

    spanned, down, second = 'table:number-rows-spanned="2"', 'ss:MergeDown="1"', 'ss:Index="2"'
    files = [
        open_document(
            [cell("model") + cell("time"), cell("A", spanned) + cell(5), "<table:covered-table-cell/>" + cell(7)]
        ),
        "<table><tr><th>model<th>time<tr><td rowspan=2>A<td>5<tr><td>7</table>",
        f'<Workbook><Worksheet ss:Name="A"><Table><Row>{xml("model")}{xml("time")}</Row><Row>{xml("A", down)}{xml(5)}'
        f"</Row><Row>{xml(7, second)}</Row></Table></Worksheet></Workbook>",
    ]
    assert [read(file).rows() for file in files] == [[("A", 5), ("A", 7)]] * 3


def test_two_rows_make_the_names():
    log = lf.read(EXPORTS / "two_row_header.xlsx")
    assert log.columns == ["Asset", "Failure Date", "Failure Time", "Restored Date", "Restored Time"]
    assert log.row(0) == ("P-1", dt.date(2024, 1, 13), "08:00", dt.date(2024, 1, 14), "09:00")


@pytest.mark.parametrize(
    ("header", "names"),
    [
        (
            "Asset,Failure,,Restored,\n,Date,Time,Date,Time",
            "Asset,Failure Date,Failure Time,Restored Date,Restored Time",
        ),
        ("Log\nAsset,Failed on,At,Restored,\n,,,Date,Time", "Asset,Failed on,At,Restored,Restored Time"),
        ("Work orders,,,,\n,a,b,c,d", "column_1,a,b,c,d"),
        ("Plant:,North,,,\n,a,b,c,d", "column_1,a,b,c,d"),
    ],
)
def test_headers_of_two_rows_without_merged_cells(header, names):
    text = header + "\nP-1,2024-01-13,08:00,2024-01-14,09:00" * 3
    for log in (read(text), read(sheet([line.split(",") for line in text.splitlines()]))):
        assert (log.columns, log.height) == (names.split(","), 3)


def test_an_odd_row_is_no_shift():
    register = lf.read(EXPORTS / "staff_number.xlsx")
    assert (register.height, register.row(39)) == (60, ("P-40", dt.date(2019, 5, 2), "01020304", "Stores"))
    assert read(register.write_csv()).equals(register)


@pytest.mark.parametrize("date_1904", [False, True])
@pytest.mark.parametrize("code", ["[h]:mm", "[hh]:mm:ss;@", 46, "[mm]:ss", 'd "days" h:mm', "h:mm"])
def test_elapsed_time_is_a_duration(code, date_1904):
    lives = read(sheet([["time"], *([(hours / 24, code)] for hours in HOURS)], corner=(1, 1), date_1904=date_1904))
    assert lives["time"].to_list() == [dt.timedelta(hours=hours) for hours in HOURS]
    assert lives.life.ttt_bounds(failed=True, unit="hours")["mttf"].item() == 2600.5


@pytest.mark.parametrize("date_1904", [False, True])
def test_durations_where_the_formats_are_unknown_as_in_xls(date_1904, monkeypatch):
    monkeypatch.setattr(workbooks, "read_formats", lambda *_: {})
    hours = [0.5, 24, *HOURS, 60_000]
    lives = read(sheet([["time"], *([(each / 24, "[h]:mm")] for each in hours)], date_1904=date_1904))
    assert lives["time"].to_list() == [dt.timedelta(hours=each) for each in hours]


@pytest.mark.parametrize("date_1904", [False, True])
@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (
            [(0.5, "[h]:mm"), (-0.25, "[h]:mm"), (0, "[h]:mm"), None],
            [dt.timedelta(hours=h) for h in (12, -6, 0)] + [None],
        ),
        ([(0.5, "h:mm"), (60, "[h]:mm"), "30:15"], [dt.timedelta(hours=h) for h in (12, 1440, 30.25)]),
        ([(0.25, "h:mm AM/PM"), (0, "h:mm"), (1, "h:mm")], ["06:00:00", "00:00:00", "24:00:00"]),
        ([(0.125, "0.0%"), (1, "0%")], [0.125, 1]),
        ([(1234.5, '#,##0 "h"'), (2.25, "[Red]0.0"), (3, "[$€-407] 0.00"), (4, "0")], [1234.5, 2.25, 3, 4]),
        ([(dt.date(2024, 1, 31), "mmm-yy"), (dt.date(1905, 6, 1), 14)], [dt.date(2024, 1, 31), dt.date(1905, 6, 1)]),
        ([(dt.date(1925, 1, 1), 14), (dt.date(1905, 6, 1), 14)], [dt.date(1925, 1, 1), dt.date(1905, 6, 1)]),
        ([(dt.datetime(2024, 1, 31, 14, 30), "h:mm"), (0, 14)], [dt.datetime(2024, 1, 31, 14, 30), None]),
    ],
)
def test_number_formats_in_both_date_systems(cells, expected, date_1904):
    data = sheet([["asset", "value"], *(["P-1", cell] for cell in cells)], date_1904=date_1904)
    assert read(data)["value"].to_list() == expected


def test_a_duration_serves_as_a_time_of_day():
    log = read(sheet([["asset", "day", "at", "new"], ["P-1", dt.date(2024, 1, 2), (0.5, "[h]:mm"), "2024-01-01"]]))
    lives = log.life.records(
        asset="asset", date=("day", "at"), failure=True, installed="new", start="2024-01-01", end="2024-01-03"
    )
    assert lives.filter(pl.col("failed"))["stop"].item() == dt.datetime(2024, 1, 2, 12)


def test_totals_of_durations():
    rows = [
        ["model", "time"],
        *([model, (days, "[h]:mm")] for model, days in [("A", 1), ("A", 2), ("Total", 3), ("B", 4)]),
    ]
    with pytest.warns(lf.LifeframeWarning, match="line 4"):
        assert read(sheet(rows))["time"].dt.total_days().to_list() == [1, 2, 4]


def test_durations_in_open_document():
    heading = '<table:table-cell office:value-type="string"><text:p>time</text:p></table:table-cell>'
    cell = '<table:table-cell office:value-type="time" office:time-value="PT{}H30M00S"/>'
    lives = read(open_document([heading, cell.format(1200), cell.format(14)]))
    assert lives["time"].to_list() == [dt.timedelta(hours=1200.5), dt.timedelta(hours=14.5)]


def test_a_main_laid_in_1904_keeps_its_date():
    days = [dt.date(1904, 1, 1), dt.date(1930, 1, 1)]
    assert read(sheet([["laid"], *([day] for day in days)]))["laid"].to_list() == days


def test_merged_cells_that_make_no_second_row_of_headings():
    side = sheet([["North", "asset", "model"], [None, "Pa", "x"], [None, "Pb", "y"]], [(0, 0, 2, 0)])
    assert read(side)["asset"].to_list() == ["Pa", "Pb"]
    wide = sheet([["asset", None, "time"], ["A", None, 5]], [(0, 0, 0, 1), (1, 0, 1, 1)])
    assert read(wide).to_dicts() == [{"asset": "A", "time": 5}]
    with pytest.warns(lf.LifeframeWarning, match="a row of units"):
        units = read(sheet([["asset", "time"], [None, "h"], ["A", 5]], [(0, 0, 1, 0)]))
    assert units.to_dicts() == [{"asset": "A", "time": 5}]


def test_a_tall_row_is_one_life():
    rows = [["unit", "time"], ["A", 100], [], ["B", 200], [], ["C", 600]]
    lives = read(sheet(rows, [(top, at, top + 1, at) for top in (1, 3) for at in (0, 1)]))
    assert lives.rows() == [("A", 100), ("B", 200), ("C", 600)]


def test_an_amount_that_a_merge_repeats_is_named():
    rows = [["asset", "part", "cost"], [1001, "seal", 6], [None, "bearing"], [1002, "seal", 4]]
    assert read(sheet(rows, [(1, 0, 2, 0)])).rows() == [(1001, "seal", 6), (1001, "bearing", None), (1002, "seal", 4)]
    with pytest.warns(lf.LifeframeWarning, match=r"\[skipped_lines\] Merged .* a number of 'cost' on line 3\."):
        assert read(sheet(rows, [(1, 0, 2, 0), (1, 2, 2, 2)]))["cost"].to_list() == [6, 6, 4]


@pytest.mark.parametrize("corner", [(0, 0), (2, 3)])
@pytest.mark.parametrize(
    ("heading", "cells", "expected"),
    [
        (
            "asset",
            [(123, "000000"), (1234567, "000000"), ("SPARE", "000000"), "000123"],
            ["000123", "1234567", "SPARE", "000123"],
        ),
        ("EQUNR", [(1234, "000\\-000")], ["001-234"]),
        ("asset", [(123, "000000"), 123, 124], [123, 123, 124]),
        ("asset", [(123, "000000"), "123"], [123, 123]),
        ("asset", [(123, "000000"), (123, "0000")], [123, 123]),
        ("time", [(500, "0 000"), (13000, "0 000")], [500, 13000]),
        ("failed", [(1, "00"), (0, "00")], [1, 0]),
    ],
)
def test_only_identifiers_are_padded_and_all_alike(heading, cells, expected, corner):
    assert (
        read(sheet([["site", heading], *(["N", cell] for cell in cells)], corner=corner))[heading].to_list() == expected
    )


def test_a_heading_of_its_own_keeps_its_name():
    band = sheet(
        [["Asset", "Life"], [None, "time", "failed"], ["A", 100, 1], ["B", 150, 0]], [(0, 0, 1, 0), (0, 1, 0, 2)]
    )
    assert read(band).columns == ["Asset", "time", "failed"]
    titled = "Pump life data,,,Remarks\nasset,time,failed,\nA,100,1,ok\nB,200,0,\n"
    assert read(titled).columns == ["asset", "time", "failed", "Remarks"]


def test_a_given_line_is_the_whole_header():
    log = lf.read(EXPORTS / "two_row_header.xlsx", header_line=2)
    assert log.columns == ["column_1", "Date", "Time", "Date_2", "Time_2"]


@pytest.mark.parametrize("first", ["P1,CM,TBD,", "P1,,unknown,", ",CM,TBD,", ",,n/a,n/a"])
def test_a_first_row_of_words_is_no_heading(first):
    log = read(f"asset,type,,hours\n{first}\nP2,CM,2024-01-03,4\nP3,CM,2024-01-04,5\nP4,PM,2024-01-05,5\n")
    assert (log.columns, log.height) == (["asset", "type", "column_3", "hours"], 4)
