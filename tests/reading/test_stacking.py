"""Lists and patterns of files, several sheets, and a query over them. Expected values are read off the text."""

import datetime as dt

import polars as pl
import pytest

import lifeframe as lf
from tests.reading.forms import parquet, workbook
from tests.reading.support import EXPORTS, read, sheet

LOG = "asset,site,cost\nPU-2,north,5\nfa-1,South,3\nPU-2,NORTH,4\npu-1,south,9\n"


@pytest.fixture
def stack(tmp_path):
    def column(*files, name="Vehicle", **options):
        for number, cells in enumerate(files):
            text = f"n;{name}\n" + "".join(f"1;{cell}\n" for cell in cells)
            (tmp_path / f"part{number}").write_bytes(cells if isinstance(cells, bytes) else text.encode())
        return lf.read(tmp_path / "part*", **options)[name].to_list()

    return column


def test_a_vehicle_is_one_asset_in_both_years():
    log = lf.read([EXPORTS / "vehicles_2023.csv", EXPORTS / "vehicles_2024.csv"])
    assert log["Vehicle"].to_list() == ["7001", "7001", "7002", None, "7001", "7002", "SPARE"]


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ([["7001.0", "SPARE"], ["7001"]], ["7001", "SPARE", "7001"]),
        ([["7001.0", "A"], ["7001", "B"]], ["7001", "A", "7001", "B"]),
        ([["7001,0", "NA"], ["SPARE"]], ["7001", None, "SPARE"]),
        ([["1.1", "1.10"], ["1.10", "1.A"]], ["1.1", "1.10", "1.10", "1.A"]),
        ([["1.0", "2.0"], ["1.0", "2.b"]], ["1.0", "2.0", "1.0", "2.b"]),
        ([["1.0", "1", "A"], ["1"]], ["1.0", "1", "A", "1"]),
        ([["01", "1"], ["1"]], ["01", "1", "1"]),
        ([["TRUE"], ["TRUE", "maybe"]], ["TRUE", "TRUE", "maybe"]),
        ([["7001.0"], ["7001"], [""]], [7001, 7001, None]),
        ([parquet(pl.DataFrame({"Vehicle": [7001.0, 2.5], "n": 1})), ["7001", "A"]], ["7001", "2.5", "7001", "A"]),
        ([sheet([["Vehicle", "n"], [7001, 1], [2.5, 1]]), ["7001", "A"]], ["7001", "2.5", "7001", "A"]),
        (
            [
                parquet(
                    pl.DataFrame({"Vehicle": [dt.datetime(2024, 1, 1, 6)], "n": 1}).cast({"Vehicle": pl.Datetime("ns")})
                ),
                ["2024-01-02"],
            ],
            [dt.datetime(2024, 1, 1, 6), dt.datetime(2024, 1, 2)],
        ),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_column_of_unlike_types(stack, files, expected):
    assert stack(*files) == expected


def test_codes_that_lost_their_zeros_in_one_file_are_named(stack):
    with pytest.warns(lf.LifeframeWarning, match=r"\[lost_zeros\].*part0.*part1.*'01' and '1'.*types="):
        assert stack(["01", "02"], ["1", "3"]) == ["01", "02", "1", "3"]
    assert stack(["01", "02"], ["1", "3"], types={"Vehicle": "number"}) == [1, 2, 1, 3]


def test_a_pattern(tmp_path):
    (folder := tmp_path / "exports [old]").mkdir()
    for name in ("o-2.csv", "o-1.csv", "~$o-1.csv", "o[1].csv", "o1.csv"):
        (folder / name).write_text("asset,n\nA,1\n")
    (folder / "o-3.csv").mkdir()

    def files(pattern):
        return lf.read(str(folder / pattern))["file"].to_list()

    assert files("*o-*.csv") == files("o-[12].csv") == files("o-?.csv") == ["o-1.csv", "o-2.csv"]
    assert files("o[1]*") == ["o[1].csv"]
    assert lf.read(folder / "o[1].csv").columns == ["asset", "n"]
    assert lf.read([folder / "o1.csv", folder / "o-*"])["file"].to_list() == ["o1.csv", "o-1.csv", "o-2.csv"]
    assert lf.read(tmp_path / "**" / "o-1.csv")["file"].to_list() == ["o-1.csv"]
    with pytest.raises(lf.DataError, match=r"No file matches .*\*\.xlsx.*'o-1.csv'"):
        files("*.xlsx")
    with pytest.raises(lf.DataError, match="There is no file"):
        files("x.csv")


SHEETS = {
    "Cover": [["Work orders"], ["By site"]],
    "North": [["asset", "n"], [1.5, 1]],
    "South": [["Title"], ["N", "Asset"], [2, "B"]],
    "West": [["asset", "n"]],
    "Empty": [],
}


def test_sheets_are_stacked(tmp_path):
    (tmp_path / "a.xlsx").write_bytes(data := workbook(SHEETS))
    assert read(data, sheet="*").rows() == read(data, sheet="*th").rows() == [("1.5", 1, "North"), ("B", 2, "South")]
    assert read(data, sheet=[3, "north", "West"])["sheet"].to_list() == ["South", "North"]
    assert lf.read(tmp_path / "*.xlsx", sheet=["North"]).columns == ["asset", "n", "sheet", "file"]
    with pytest.raises(lf.OptionError, match="'North' twice"):
        read(data, sheet=["North", 2])
    with pytest.raises(lf.DataError, match="no visible table"):
        read(data, sheet="20*")


def test_a_sheet_that_a_star_leaves_out_is_named():
    more = {"Old": [["asset", "n"], ["C", 3]], "Rest": [["D", 4], ["E", 5]]}
    with pytest.warns(lf.LifeframeWarning, match=r"\[several_sheets\].*'Old', 'Rest'"):
        assert read(workbook(SHEETS | more, hidden=["Old"]), sheet="*").height == 2


def test_our_columns_give_way(tmp_path):
    (tmp_path / "a.xlsx").write_bytes(workbook({"A": [["Sheet", "file"], ["mine", "too"]]}))
    assert lf.read(tmp_path / "*", sheet="*").to_dicts() == [
        {"Sheet": "mine", "file": "too", "sheet_name": "A", "file_name": "a.xlsx"}
    ]


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ("SELECT upper(split_part(asset, '-', 1)) FROM source", ["PU", "FA", "PU", "PU"]),
        ("SELECT * REPLACE (upper(asset) AS asset) FROM source WHERE cost > 3; -- no fans", ["PU-2", "PU-2", "PU-1"]),
        ("FROM source ORDER BY cost DESC LIMIT 2", ["pu-1", "PU-2"]),
        ("SELECT cost FROM source QUALIFY row_number() OVER (PARTITION BY asset ORDER BY cost) = 1", [3, 4, 9]),
        ("SELECT cost, rank() OVER (ORDER BY cost) FROM source -- last", [5, 3, 4, 9]),
        ("SELECT cost, rank() OVER (ORDER BY cost) FROM source; ", [5, 3, 4, 9]),
        ("SELECT sum(cost), asset FROM source GROUP BY ALL", [9, 3, 9]),
        ("SELECT DISTINCT lower(site) FROM source", ["north", "south"]),
        ("SELECT DISTINCT ON (asset) cost FROM source", [5, 3, 9]),
        ("WITH dear AS (FROM source WHERE cost > 4) SELECT count(*) FROM dear", [2]),
        ("SELECT 1 FROM source UNION ALL SELECT 2", [1, 1, 1, 1, 2]),
    ],
)
def test_a_query_keeps_the_order_of_the_file(query, expected):
    assert read(LOG, query=query).to_series().to_list() == expected


def test_a_query_comes_after_stacking_and_renaming():
    query = "SELECT DISTINCT file FROM source WHERE asset = '7001'"
    assert lf.read(EXPORTS / "vehicles_*", rename={"Vehicle": "asset"}, query=query).height == 2


def test_a_query_makes_a_register_of_segments():
    query = """SELECT Equipment, min("Valid From") FROM source WHERE "System status" NOT LIKE '%DLFL%' GROUP BY 1"""
    since = dt.date(2020, 1, 1)
    assert lf.read(EXPORTS / "register_segments.csv", query=query).rows() == [("P1", since), ("P2", since)]


def test_a_query_keeps_values_and_zones():
    late = pl.Series([dt.datetime(2024, 1, 31, 23, 30)])
    frame = pl.DataFrame(
        {"at": late.dt.replace_time_zone("America/Lima"), "down": [dt.timedelta(hours=30)], "id": "007"}
    )
    result = read(parquet(frame), query='SELECT *, "at"::DATE AS day FROM source')
    assert (result.drop("day").schema, result.row(0)) == (frame.schema, (*frame.row(0), dt.date(2024, 1, 31)))


@pytest.mark.parametrize(
    ("query", "message"),
    [
        ("SELECT * FROM '{other}'", "only the table source"),
        ("SELECT * FROM read_text('{other}')", "only the table source"),
        ("SELECT * FROM glob('{other}')", "only the table source"),
        ("COPY source TO '{other}'", "one SELECT"),
        ("SELECT 1; SELECT 2", "one SELECT"),
        ("PRAGMA version", "one SELECT"),
        ("", "one SELECT"),
        ("SELECT * FORM source", "not valid in DuckDB's SQL"),
        ("SELECT * FROM frame", "Its one table is source"),
        ("SELECT price FROM source", r'(?s)price.*"cost" BIGINT'),
        ("SELECT asset::INTEGER FROM source", "PU-2"),
        ("SELECT *, upper(asset) AS asset FROM source", "'asset'"),
    ],
)
def test_a_query_that_is_refused(query, message, tmp_path):
    (other := tmp_path / "other.csv").write_text("a\n1\n")
    with pytest.raises(lf.LifeframeError, match=message):
        read(LOG, query=query.format(other=other))
    assert other.read_text() == "a\n1\n"


@pytest.fixture
def files(tmp_path):
    def stacked(*texts, **options):
        for name, text in zip("abc", texts, strict=False):
            (tmp_path / name).write_text(text)
        return lf.read(tmp_path / "*", **options)

    return stacked


def test_a_column_that_one_file_lacks_is_named(files):
    texts = "asset,type\nA,CM\n", "asset,Work Type\nB,PM\n"
    with pytest.warns(lf.LifeframeWarning, match=r"\[several_sheets\].*a lacks 'Work Type'; b lacks 'type'"):
        assert files(*texts)["type"].to_list() == ["CM", None]
    assert files(*texts, rename={"Work Type": "type"})["type"].to_list() == ["CM", "PM"]
    assert files(*texts, columns=["asset"]).height == 2


def test_a_summary_sheet_is_named():
    lives = [["unit", "time"], ["a", 100], ["b", 200]]
    with pytest.warns(lf.LifeframeWarning, match="sheet 'Summary' lacks 'unit'"):
        read(workbook({"North": lives, "Summary": [["site", "time"], ["North", 300]]}), sheet="*")
    with pytest.warns(lf.LifeframeWarning, match="sheet 'All' repeats 2 rows of sheet 'North'"):
        read(workbook({"North": lives, "All": [*lives, ["c", 5]]}), sheet="*")


def test_pages_of_json_may_omit_nulls(files):
    assert files('[{"asset": "A", "cost": 1}]', '[{"asset": "B"}]')["cost"].to_list() == [1, None]
    assert files('[{"asset": "A", "cost": 1}, {"asset": "C"}]', '[{"asset": "B", "note": "x"}]').height == 3
    with pytest.warns(lf.LifeframeWarning, match="b lacks 'type'"):
        files('[{"asset": "A", "type": "CM"}]', '[{"asset": "B", "worktype": "CM"}]')


def test_rows_that_two_files_share(files):
    def log(numbers, heading="part"):
        return f"asset,{heading}\n" + "".join(f"P-{number},seal\n" for number in numbers)

    with pytest.warns(lf.LifeframeWarning, match=r"\[several_sheets\] b repeats 5 rows of a"):
        assert files(log(range(20)), log(range(15, 40))).height == 45
    assert files(log(range(5), "failed_part"), log(range(9)), rename={"failed_part": "part"}).height == 14
    assert files(log([1, 2, 3] * 5), log([1, 2, 3, 4] * 5)).height == 35


@pytest.mark.parametrize("cells", ["01/06/2020 05/03/2018", "13/06/2020 05/03/2018 tbc"])
def test_a_query_on_dates_that_are_text(cells):
    text = "asset,Valid From\n" + "".join(f"P1,{cell}\n" for cell in cells.split())
    with pytest.warns(lf.LifeframeWarning, match=r"\[unclear_number\].*'Valid From'.*types="):
        read(text, query='SELECT min("valid from") FROM source')
    query = """SELECT min(try_strptime("Valid From", '%d/%m/%Y')) FROM source"""
    assert read(text, query=query).item() == dt.datetime(2018, 3, 5)
    assert read(text, query="SELECT * FROM source WHERE asset <> 'Valid From'").height == len(cells.split())
