"""Each guess of `lf.read`, its override, and the refusals. Expected values are read off the text."""

import datetime as dt
import gzip
import io
import sqlite3
import zipfile

import polars as pl
import pytest
import xlsxwriter

import lifeframe as lf
from lifeframe.reading.files import limits
from lifeframe.reading.files.decoding import decode_text
from tests.reading.forms import parquet, workbook
from tests.reading.support import read


def column(*cells, name="value", **options):
    return read(f"asset;{name}\n" + "".join(f"P-1;{cell}\n" for cell in cells), **options)[name].to_list()


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1,5", "1.234", "2"], [1.5, 1234, 2]),
        (["1.5", "1,234", "NA"], [1.5, 1234, None]),
        (["1.234.567", "0"], [1234567, 0]),
        (["0.125", "1.234"], [0.125, 1.234]),
        (["1 234", "12'345"], [1234, 12345]),
        (["12,34,567.5"], [1234567.5]),
        (["12,50-", "−1", "+2", "1,5E-3"], [-12.5, -1, 2, 0.0015]),
        (["TRUE", "falsch", ""], [True, False, None]),
        (['="007"', '="8"'], ["007", "8"]),
    ],
)
def test_numbers(cells, expected):
    assert column(*cells) == expected


@pytest.mark.parametrize(
    "cells",
    [
        *[["007", "8"], ["1234567890123456"], ["12E3", "14"], ["1,5", "1.5"], ["18*", "5"], ["NA", "EU"], ["F", "T"]],
        *[["1001-01", "1002-02"], ["01/02/2024", "03/04/2024"], ["2024-01-31", "soon"], ["1.2.3"], ["Mar 5", "x"]],
    ],
)
def test_what_is_not_plainly_a_number_or_date_stays_text(cells):
    assert column(*cells) == cells


@pytest.mark.parametrize("name", ["ASSETNUM", "Functional Loc.", "machineID", "Part no", "Equipment"])
def test_identifiers_are_not_rounded_or_taken_for_dates(name):
    assert column("1.1", "1.10", name=name) == ["1.1", "1.10"]
    assert column("13-11-12", name=name) == ["13-11-12"]


def test_identifiers_that_a_spreadsheet_rounded_are_named():
    with pytest.warns(lf.LifeframeWarning, match=r"\[rounded_ids\].*'1.23457E\+17'"):
        assert column("1.23457E+17", "12", name="EQUNR") == ["1.23457E+17", "12"]


def test_a_mark_before_three_digits_is_settled_by_the_file_or_the_caller():
    with pytest.warns(lf.LifeframeWarning, match=r"\[unclear_number\].*'1.234'.*decimal="):
        assert column("1.234", "950") == ["1.234", "950"]
    assert column("1.234", "950", decimal=",") == [1234, 950]
    assert column("1.234", "950", decimal=".") == [1.234, 950]
    assert read("hours;cost\n1.234;2,50\n").row(0) == (1234, 2.5)
    assert read('hours,cost\n1.234,"2,500"\n').row(0) == (1.234, 2500)


def test_the_order_of_a_date_is_settled_by_the_file_or_the_caller():
    assert read("start,end\n13/01/2024,01/02/2024\n")["end"][0] == dt.date(2024, 2, 1)
    assert read("start,end\n01/01/2024,01/02/2024\n")["end"][0] == "01/02/2024"
    assert column("01/02/2024", date_format="%m/%d/%Y") == [dt.date(2024, 1, 2)]
    assert column("01022024", "00000000", date_format="%d%m%Y") == [dt.date(2024, 2, 1), None]
    assert column("31.01.2024", "00.00.0000") == [dt.date(2024, 1, 31), None]


def test_an_unclear_date_is_refused_when_it_is_used():
    log = read("asset,date\nP-1,01/02/2024\nP-1,03/04/2024\n")
    with pytest.raises(lf.DataError, match="date_format="):
        log.life.records(asset="asset", date="date", failure=True)


@pytest.mark.parametrize("options", [{}, {"date_format": "%d/%m/%Y"}])
@pytest.mark.parametrize("typed_later", [[], [["P-1", dt.date(2024, 3, 25)]]])
def test_dates_that_a_spreadsheet_half_converted_are_refused(typed_later, options):
    rows = [["P-1", dt.date(2024, day, 3) if day < 13 else f"{day}/03/2024"] for day in range(1, 20)]
    with pytest.raises(lf.DataError, match="day and month swapped"):
        read(workbook({"Log": [["asset", "date"], *rows, *typed_later]}), types={"date": "date"}, **options)


def test_flags_of_two_spellings_stack_as_flags(tmp_path):
    (tmp_path / "a.csv").write_text("asset,broke\nA,1\nB,0\n")
    (tmp_path / "b.csv").write_text("asset,broke\nC,TRUE\nD,FALSE\n")
    assert lf.read([tmp_path / "a.csv", tmp_path / "b.csv"])["broke"].to_list() == [True, False, True, False]


def test_types_override_the_guess():
    assert column("1.50", types={"VALUE": "text"}) == ["1.50"]
    assert column("007", "1,5", types={"value": "number"}) == [7, 1.5]
    assert column("45322", types={"value": "date"}) == [dt.date(2024, 1, 31)]
    for kind in ("number", "date"):
        with pytest.raises(lf.DataError, match="line 3: value = 'soon'"):
            column("45322", "soon", types={"value": kind})


def test_headings():
    frame = read(',Description,description,Description_2,"Start\ndate",retired,\n0,a,b,c,d,,\n1,e,f,g,h,,\n')
    assert frame.columns == ["column_1", "Description", "description_3", "Description_2", "Start date", "retired"]
    assert read("time,failed\n").shape == (0, 2)
    assert read("time,failed").shape == (0, 2)
    assert read(",time\n0,5\n1,7\n")["time"].to_list() == [5, 7]
    assert read("Asset,,Work,\nid,site,type,hours\nP-1,N,CM,5\n").columns == ["id", "site", "type", "hours"]


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("Register, plant A\n\nasset,model\nP-1,A\nP-2,B\n", ["asset", "model"]),
        ("Report,Pumps\nasset,model,site\nP-1,A,N\nP-2,B,S\n", ["asset", "model", "site"]),
        ("Lives, plant A\ntime,failed\n5,1\n7,0\n", ["time", "failed"]),
        ("asset,model\n\nP-1,A\nP-2,B\n", ["asset", "model"]),
        ("asset,model\nSpare,A\nP-2,B\nP-3,B\n", ["asset", "model"]),
        ("time,failed\nabc,F\n5,F\n7,S\n", ["time", "failed"]),
        ("asset;text\nP-1;a, b, c\nP-2;d, e, f\n", ["asset", "text"]),
        ("a,b" + "," * 16_382 + "\n1,2" + "," * 16_382, ["a", "b"]),
    ],
    ids=lambda value: str(value)[:25],
)
def test_the_header_among_lines_that_look_like_one(text, names):
    assert read(text).columns == names


def test_whole_identifiers_that_pandas_wrote_as_floats():
    assert column("1001.0", "", name="EQUNR") == [1001, None]


def test_a_single_column():
    assert read("time\n5\n\n7\n")["time"].to_list() == [5, 7]
    assert read("time\n5,5\n7,25\n")["time"].to_list() == [5.5, 7.25]
    assert read("time\n5\n18*\n")["time"].to_list() == ["5", "18*"]


@pytest.mark.parametrize("text", ["5,1\n7,0\n", "P-1,2024-01-31,CM\nP-2,2024-02-01,PM\n", "5\n7\n", "1,5;1\n2,5;0\n"])
def test_a_file_with_no_header_loses_no_row(text):
    with pytest.raises(lf.DataError, match="header_line=0"):
        read(text)
    assert read(text, header_line=0).height == 2


def test_overrides_of_the_layout():
    assert read("a,b\nasset,2024\nP-1,5\n", header_line=2).to_dicts() == [{"asset": "P-1", "2024": 5}]
    assert read("a:b\n1:2\n", separator=":").row(0) == (1, 2)
    assert read('a,b\n"x",2\n', quote="").row(0) == ('"x"', 2)
    assert read("<div>,b\n1,2\n", format="csv").row(0) == (1, 2)
    assert read("a,b,c\n1,2,3\n", columns=["C", "a"], rename={"c": "d"}).to_dicts() == [{"d": 3, "a": 1}]


@pytest.mark.parametrize("footer", ["Total,12,", "*,12,", "2 rows selected", "Exported by J. Doe,,", "Records:,2,"])
def test_a_footer_is_left_out_and_named(footer):
    with pytest.warns(lf.LifeframeWarning, match=r"\[skipped_lines\].*line 4"):
        assert read(f"asset,time,failed\nP-1,5,1\nP-2,7,0\n{footer}\n")["time"].to_list() == [5, 7]


@pytest.mark.parametrize("times", [("5", "7", "1000", "1012"), ("5,5", "7,0", "1.000,0", "1.012,5")])
def test_a_total_with_no_label_is_not_a_life(times):
    text = "unit;time\nA;{}\nB;{}\nC;{}\n;{}\n".format(*times)
    with pytest.warns(lf.LifeframeWarning, match=r"\[skipped_lines\].*line 5"):
        assert read(text)["unit"].to_list() == ["A", "B", "C"]


@pytest.mark.parametrize("gap", ["|", "\t"])
def test_the_title_of_each_page_is_left_out(gap):
    def page(number):
        rows = [["Order", "Type", "Start", "Cost"], *([f"{number}{n}", "PM01", "31.01.2024", "5"] for n in range(3))]
        title = f"21.12.2025{'   ' if gap == '|' else gap}Dynamic List Display   {number}"
        return "\n".join([title, "", *(gap + gap.join(row) for row in rows), ""])

    assert read(page(1) + page(2) + page(10))["Order"].to_list() == [10, 11, 12, 20, 21, 22, 100, 101, 102]


def test_ruled_lines_have_no_say_in_the_separator():
    rows = "".join(f"|  {n}  |{n},50|1{n + 2}.01.2024|\n" for n in (1, 2, 3))
    with pytest.warns(lf.LifeframeWarning, match=r"\[skipped_lines\]"):
        frame = read(f"------\n|Order|Cost|Start|\n|------|\n{rows}|------|\n|*  |7,50|  |\n------\n")
    assert frame["Cost"].to_list() == [1.5, 2.5, 3.5]


def test_a_databases_null_is_not_an_asset():
    text = "ASSETNUM,n\nP-1,1\nNULL,2\n\\N,3\n#N/A,4\nNA,5\n"
    assert read(text)["ASSETNUM"].to_list() == ["P-1", None, None, None, "NA"]
    assert read(text, types={"ASSETNUM": "text"})["ASSETNUM"][1] == "NULL"


def test_a_sparse_last_row_is_no_footer():
    assert read("unit,time\nA,1\nB,2\nC,3\nD,6\n").height == 4
    assert read("unit,time\nA,1\nB,2\nC,3\n,7\n").height == 4
    assert read("asset,model,site\nP-1,A,N\nP-2,,\n").height == 2
    assert read("asset,model,site\nPump one,A,N\nPump two,,\n").height == 2
    assert read("maker,time,failed\nShell,5,1\nTotal,7,0\n").height == 2


def test_texts_that_look_the_same_are_the_same():
    assert column("Pompe é", "Pompe\xa0e\u0301", "\u200bPompe é\0\0") == ["Pompe é"] * 3
    assert column("CM", "ＣＭ", "ＰＭ") == ["CM", "CM", "ＰＭ"]
    assert column("１２０．５", "3") == [120.5, 3]


@pytest.mark.parametrize(
    ("encoding", "text"),
    [
        ("cp1250", "Wymiana łożyska, część zużyta"),
        ("cp1250", "Výměna těsnění čerpadla, přetížení"),
        ("cp1254", "Pompa arızası, değişim"),
        ("cp850", "Ölpumpe prüfen, Gehäuse"),
        ("cp1251", "Замена подшипника насоса после отказа"),
        ("cp932", "ポンプの軸受を交換しました"),
        ("gb18030", "更换水泵轴承，密封泄漏需要维修"),
    ],
)
def test_other_code_pages_are_guessed_with_a_warning(encoding, text):
    data = f"asset;text\nP-1;{text}\n".encode(encoding)
    with pytest.warns(lf.LifeframeWarning, match=r"\[guessed_encoding\]"):
        assert read(data)["text"][0] == text
    assert read(data, encoding=encoding)["text"][0] == text


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_decode_text(encoding):
    assert decode_text('a = "Größe"\r\nb = 1'.encode(encoding), "job.toml") == 'a = "Größe"\nb = 1'


def test_sheets():
    data = workbook({"Log": [["a", "b"], [1, 2]], "2024": [["c", "d"], [3, 4]]})
    with pytest.warns(lf.LifeframeWarning, match=r"\[several_sheets\].*'2024'"):
        assert read(data).row(0) == (1, 2)
    assert [read(data, sheet=sheet).row(0) for sheet in ("log", 1, 2, "2024")] == [(1, 2), (1, 2), (3, 4), (3, 4)]
    with pytest.raises(lf.OptionError, match="Did you mean 'Log'"):
        read(data, sheet="Logs")


def test_a_workbook_keeps_its_numbers_and_times():
    rows = [["rate", "hours", "time"], [1.2345678901234e-7, 1.234, dt.time(14, 30)], [0.1, 5, dt.time(0, 0)]]
    expected = [(1.2345678901234e-7, 1.234, "14:30:00"), (0.1, 5, "00:00:00")]
    assert read(workbook({"A": rows}), decimal=",").rows() == expected


def test_json_lines_keep_late_keys_and_long_numbers():
    text = '{"a": 1, "id": 1}\n' * 200 + '\n{"a": NaN, "id": 123456789012345678901, "b": "x"}\n'
    assert read(text).row(-1) == (None, "123456789012345678901", "x")


def test_parquet_keeps_its_types_unless_asked():
    data = parquet(pl.DataFrame({"id": ["7"], "date": ["01/02/2024"], "n": [1]}))
    assert read(data).row(0) == ("7", "01/02/2024", 1)
    assert read(data, date_format="%d/%m/%Y", types={"n": "text"}).row(0) == ("7", dt.date(2024, 2, 1), "1")


def test_files_are_stacked(tmp_path):
    (tmp_path / "a.csv").write_text("asset,date,failure\n7,2024-01-31,seal\n")
    (tmp_path / "b.csv").write_text("part;ASSET;date;cost\nfan;008;31.01.2024 14:00;1,5\n")
    with pytest.warns(lf.LifeframeWarning, match=r"a\.csv lacks 'cost'"):
        log = lf.read([tmp_path / "a.csv", tmp_path / "b.csv"], rename={"failure": "part"})
    assert log.to_dicts() == [
        {"asset": "7", "date": dt.datetime(2024, 1, 31), "part": "seal", "cost": None, "file": "a.csv"},
        {"asset": "008", "date": dt.datetime(2024, 1, 31, 14), "part": "fan", "cost": 1.5, "file": "b.csv"},
    ]
    with pytest.raises(lf.OptionError, match="twice"):
        lf.read([tmp_path / "a.csv"] * 2)


def test_a_url_reads_a_database(tmp_path):
    connection = sqlite3.connect(tmp_path / "plant.db")
    connection.executescript("create table t (a integer); insert into t values (5)")
    connection.close()
    assert lf.read(f"sqlite:///{tmp_path}/plant.db", table="t", rename={"a": "b"}).to_dicts() == [{"b": 5}]
    with pytest.raises(lf.DataError, match=r"as a URL, such as sqlite:///plant\.db"):
        lf.read(tmp_path / "plant.db", query="select * from t")


@pytest.mark.parametrize("options", [{}, {"query": "select 1"}])
@pytest.mark.parametrize(
    "source",
    [
        "postgresql:/me:hunter2@db/x",
        "me:hunter2@db/x",
        "Server=db;PWD=hunter2",
        "https://me:hunter2@db/x",
        "://hunter2",
    ],
)
def test_a_malformed_url_is_not_echoed(source, options):
    with pytest.raises(lf.OptionError) as error:
        lf.read(source, **options)
    assert "hunter2" not in str(error.value)


def zipped(name, text):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name, text)
    return file.getvalue()


REFUSED = {
    "is empty": b" \n\n",
    "zero bytes": bytes(range(256)),
    "PDF": b"%PDF-1.7",
    "Unpack it": zipped("log.csv", "a,b"),
    "damaged or cut short": workbook({"A": [["a"]]})[:-50],
    "is damaged": gzip.compress(b"a,b\n1,2\n")[:-9],
    "as a workbook": b"\xd0\xcf\x11\xe0" + bytes(600),
    "as Parquet": parquet(pl.DataFrame({"a": [1]}))[:-9],
    "no complete table": b"<html><body>Please sign in</body></html>",
    "Line 2 of": b'{"a": 1}\n{"a": \n',
    "partly UTF-8, but line 3": "a,b\nGröße,Gehäuse\n".encode() + b"caf\xe9,x\n",
    "whole line in quotes": b'"a,b,c"\n"1,""x"",3"\n',
    "16,385 columns": b"a," * 16_384 + b"a\n",
    "cell on line 2": b"a,b\n1," + b"x" * 1_000_001,
    "a line that is over": b"a,b\n" + b"x" * 33_000_000,
}


@pytest.mark.parametrize("message", REFUSED)
def test_refusals(message):
    with pytest.raises(lf.DataError, match=message):
        read(REFUSED[message])


def test_limits_on_size(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 1000)
    monkeypatch.setattr(limits, "WORKBOOK_BYTES", 1000)
    (tmp_path / "log.csv").write_text("a,b\n" * 300)
    with pytest.raises(lf.DataError, match="over the limit"):
        lf.read(tmp_path / "log.csv")
    with pytest.raises(lf.DataError, match="over the limit"):
        read(gzip.compress(b"a,b\n" * 300))
    with pytest.raises(lf.DataError, match="unpacks to"):
        read(workbook({"A": [["a"]]}))


def test_a_far_cell_is_refused_but_a_far_format_is_not():
    def with_far_cell(value):
        with xlsxwriter.Workbook(file := io.BytesIO()) as book:
            sheet = book.add_worksheet()
            sheet.write_column("A1", ["time", 5])
            sheet.write("XFD1048576", value, book.add_format({"bold": True}))
        return file.getvalue()

    assert read(with_far_cell(None)).rows() == [(5,)]
    with pytest.raises(lf.DataError, match="column XFD and row 1,048,576"):
        read(with_far_cell("x"))


def test_a_missing_file_gets_the_nearest_name(tmp_path):
    (tmp_path / "orders.csv").touch()
    with pytest.raises(lf.DataError, match=r"Did you mean 'orders\.csv'"):
        lf.read(tmp_path / "order.csv")
    with pytest.raises(lf.DataError, match="is a folder"):
        lf.read(tmp_path)


@pytest.mark.parametrize(
    "options",
    [
        *[{"format": "pdf"}, {"sheet": 0}, {"sheet": "A"}, {"encoding": "hex"}, {"separator": ";;"}, {"quote": 1}],
        *[{"header_line": True}, {"header_line": 9}, {"decimal": ";"}, {"types": {"a": "int"}}, {"types": ["a"]}],
        *[{"columns": []}, {"rename": {"a": "b"}}, {"on_shifted": "fix"}, {"table": "t"}, {"date_format": "dmy"}],
    ],
    ids=str,
)
def test_bad_options(options):
    with pytest.raises(lf.OptionError, match=next(iter(options))):
        read("a,b\n1,2\n", **options)


@pytest.mark.parametrize(
    "form",
    [
        "asset,note\nP-1,ok\nP-2,{}\n",
        '{{"asset": "P-1"}}\n\n{{"asset": "P-2", "note": "{}"}}\n',
        "<table><tr><td>asset<td>note<tr><td>P-1<td>ok<tr><td>P-2<td>{}</table>",
    ],
)
def test_a_cell_over_the_limit_is_named_by_its_line(form):
    assert lf.read(io.BytesIO(form.format("x" * limits.CELL_BYTES).encode())).height == 2
    with pytest.raises(lf.DataError, match="a cell on line 3 that is over the limit"):
        lf.read(io.BytesIO(form.format("x" * (limits.CELL_BYTES + 1)).encode()))
