"""What web services and Asian systems export. 1706659200 is 31 January 2024, by `date -u -d @1706659200`."""

import datetime as dt
import io
import json

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import lifeframe as lf
from lifeframe.reading.dates.parsing import read_dates, read_times_of_day
from tests.reading.support import EXPORTS, read

DAY, AFTERNOON = dt.datetime(2024, 1, 31), dt.datetime(2024, 1, 31, 14, 30)
ROWS = [{"asset": "A", "n": 1}, {"asset": "B", "n": 2}]


@pytest.mark.parametrize(
    "cell",
    [
        *[1706711400, 1706711400.0, "1706711400000", 1706711400 * 10**6, 1706711400 * 10**9, 1706711400e9],
        *["/Date(1706711400000)/", "\\/Date(1706711400000)\\/", "31/01/2024 14h30", "31/01/2024 à 14 h 30"],
    ],
)
def test_a_date_with_its_time(cell):
    log = pl.DataFrame({"asset": ["A"], "when": [cell], "new": ["2024-01-01"]})
    lives = log.life.records(
        asset="asset", date="when", failure=True, installed="new", start="2024-01-01", end="2024-02-01"
    )
    assert lives["stop"][0] == AFTERNOON
    assert read(f"asset;when\nA;{cell}\n", types={"when": "date"})["when"][0] == AFTERNOON


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ([1706659200000, 1706711400000, 0, -315619200000], [DAY, AFTERNOON, None, dt.datetime(1960, 1, 1)]),
        ([1706659200000, 1706711400000, 1706711400], [DAY, AFTERNOON, None]),
        ([946684800000], [dt.datetime(2000, 1, 1)]),
        ([202401311430], [AFTERNOON]),
        ([2024013114, 2024020109], [None, None]),
        ([2024013114, 2024021524], [None, None]),
        ([2024013114, 2024021509, 2024023009, 2024030101], [None] * 4),
        ([10000123, 100001234], [dt.datetime(1000, 1, 23), None]),
        (["/Date(1706659200000)/", "/Date(253402214400000)/", "/Date(-62135596800000)/"], [DAY, None, None]),
        (["/Date(1706659200000+0100)/"], [DAY.replace(tzinfo=dt.UTC)]),
    ],
)
def test_columns_of_timestamps(cells, expected):
    assert read_dates(pl.Series(cells)).to_list() == expected


def test_a_long_number_is_a_date_only_under_such_a_heading():
    assert lf.read(EXPORTS / "epoch.csv")["fullDate"][:2].to_list() == [dt.date(2020, 1, 1), dt.date(2020, 2, 7)]
    dates, others = ["REPORTDATE", "created_at", "timestamp"], ["EQUNR", "meter", "time", "date id", "candidate"]
    row = dict.fromkeys(dates + others, 1706659200)
    for data in (pl.DataFrame([row]).write_csv(), json.dumps([row])):
        assert read(data).row(0) == (DAY.date(),) * 3 + (1706659200,) * 5


@pytest.mark.parametrize(
    ("cell", "minutes"),
    [
        ("PT14H30M00S", 870),
        ("PT0S", 0),
        ("PT9H", 540),
        ("14h30", 870),
        ("9 h 05", 545),
        ("14H", 840),
        ("14h30m30s", 870.5),
    ],
)
def test_a_time_of_day(cell, minutes):
    assert read_times_of_day(pl.Series([cell]))[0] == dt.timedelta(minutes=minutes)
    assert read_times_of_day(read(f"a;at\nA;{cell}\n")["at"])[0] == dt.timedelta(minutes=minutes)


def test_what_is_no_time_of_day():
    assert read_times_of_day(pl.Series(["PT25H", "PT", "P", "25h00", "14h75", "14h3"])).null_count() == 6
    assert read("pump,tag\nP1D,PT1H\n").row(0) == ("P1D", "PT1H")
    assert read("Transmitter,n\nPT101H,1\nPT102S,2\n")["Transmitter"].to_list() == ["PT101H", "PT102S"]


@pytest.mark.parametrize("indent", [None, 2])
@pytest.mark.parametrize(
    "reply",
    [
        {"member": ROWS, "href": "x", "responseInfo": {"href": "x"}},
        {"prefixes": {}, "rdfs:member": ROWS},
        {"d": {"__count": "2", "results": ROWS}},
        {"d": ROWS},
        {"items": ROWS, "count": 2, "hasMore": False, "limit": 25},
        {"@odata.context": "x", "value": ROWS},
        {"workorders": ROWS, "totalCount": 2, "next": None},
    ],
)
def test_the_rows_of_a_reply(reply, indent):
    assert read(json.dumps(reply, indent=indent)).to_dicts() == ROWS


def test_a_row_with_a_list_in_it_is_no_reply():
    assert read(json.dumps({"asset": "A", "labour": ROWS})).to_dicts() == [{"asset": "A", "labour": ROWS}]


@pytest.mark.parametrize(
    "reply",
    [
        {"member": ROWS, "responseInfo": {"nextPage": {"href": "x"}}},
        {"d": {"results": ROWS, "__next": "x"}},
        {"value": ROWS, "@odata.nextLink": "x"},
        {"value": ROWS, "@odata.count": 500},
        {"d": {"results": ROWS, "__count": "3"}},
        {"member": ROWS, "responseInfo": {"totalCount": 500}},
        {"items": ROWS, "count": 2, "hasMore": True},
        {"orders": ROWS, "has_more": True},
    ],
)
def test_one_page_of_several_is_named(reply):
    with pytest.warns(lf.LifeframeWarning, match=r"\[more_pages\].*2 rows"):
        assert read(json.dumps(reply)).to_dicts() == ROWS


def test_saps_odata():
    row = {"__metadata": {"uri": "x"}, "Equipment": "0010", "Start": "/Date(1706659200000)/", "Time": "PT14H30M00S"}
    log = read(json.dumps({"d": {"results": [row]}}))
    assert log.row(0)[1:] == ("0010", DAY.date(), dt.timedelta(hours=14.5))


def test_chinese_that_passes_for_utf_8_in_places():
    with pytest.warns(lf.LifeframeWarning, match=r"\[guessed_encoding\].*encoding="):
        assert lf.read(EXPORTS / "gbk.csv").equals(lf.read(EXPORTS / "gbk.csv", encoding="gbk"))


@pytest.mark.parametrize(
    ("encoding", "words"),
    [
        ("gbk", "更换轴承 密封泄漏 电机过热 压力低"),
        ("big5", "更換軸承 密封洩漏 馬達過熱 壓力低"),
        ("shift_jis", "軸受交換 シール漏れ 定期点検 圧力低下"),
        ("euc_jp", "軸受交換 シール漏れ 定期点検 圧力低下"),
        ("euc_kr", "베어링교체 모터과열 정기점검 고장"),
        ("cp1251", "Замена Течь Перегрев ремонт"),
        ("koi8_r", "Замена Течь Перегрев ремонт"),
        ("cp1253", "Αλλαγή Διαρροή Βλάβη επισκευή"),
    ],
)
def test_other_scripts(encoding, words):
    with pytest.warns(lf.LifeframeWarning, match=r"\[guessed_encoding\]"):
        log = read(("asset,text\n" + "".join(f"P-1,{word}\n" for word in words.split())).encode(encoding))
    assert log["text"].to_list() == words.split()


@pytest.mark.parametrize(
    ("offset", "region"), [("+10:30", "Australia/Adelaide"), ("-03:30", "America/St_Johns"), ("+01:10", "Area/City")]
)
def test_the_region_suggested_for_an_offset(offset, region):
    pq.write_table(pa.table({"at": pa.array([0], pa.timestamp("us", offset))}), file := io.BytesIO())
    with pytest.raises(lf.DataError, match=region):
        read(file.getvalue())
