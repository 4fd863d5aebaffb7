"""A job's files: lists, patterns, sheets and queries. Its lives are 10 and 30 days, so their MTTF is 20."""

import polars as pl
import pytest

import lifeframe as lf
from tests.reading.forms import workbook


@pytest.fixture
def run(tmp_path):
    (home := tmp_path / "plant [2]").mkdir()
    (home / "a-1.csv").write_text("unit,time,failed\nPU-1,10,1\n")
    (home / "a-2.csv").write_text("unit,time,failed\nFA-1,30,1\n")

    def mttf(log, by=(), table="rates"):
        entry = f'[tables.{table}]\nmethod = "ttt_bounds"\nby = {list(by)}'
        (home / "job.toml").write_text(f'[log]\n{log}\n{entry}\n[output]\nfolder = "."\nformat = "csv"')
        lf.run(home / "job.toml")
        return pl.read_csv(home / f"{table}.csv", glob=False).select(*by, "mttf").rows()

    mttf.home = home
    return mttf


@pytest.mark.parametrize("path", ['["a-1.csv"]', '"?-1.csv"'])
def test_a_list_or_a_pattern_of_one_file_has_its_name(run, path):
    assert run(f"path = {path}", ["file"]) == [("a-1.csv", 10)]


def test_a_plain_path_has_no_such_column(run):
    with pytest.raises(lf.DataError, match="is not a column"):
        run('path = "a-1.csv"', ["file"])


def test_a_jobs_outputs_never_become_its_inputs(run):
    assert run('path = "*"') == run('path = "*"') == run('path = "**/*.csv"', table="renamed") == [(20,)]


def test_a_matched_file_is_not_overwritten(run):
    with pytest.raises(lf.OptionError, match=r"a-2\.csv is an input"):
        run('path = "a-*.csv"', table="a-2")


def test_a_pattern_with_no_match(run):
    with pytest.raises(lf.DataError, match=r"\[log\].*No file matches"):
        run('path = "b-*.csv"')


def test_a_query(run):
    query = 'path = "a-*.csv"\nquery = "SELECT *, left(unit, 2) AS class FROM source"'
    assert run(query, ["class"]) == [("FA", 30), ("PU", 10)]
    with pytest.raises(lf.OptionError, match=r'\[log\].*one SELECT.*query = "SELECT'):
        run('path = "absent.csv"\nquery = "DROP TABLE source"')
    with pytest.raises(lf.DataError, match="gave no rows"):
        run('path = "a-1.csv"\nquery = "FROM source WHERE false"')


@pytest.mark.parametrize("sheets", ['"*"', '["N", "S"]'])
def test_sheets(run, sheets):
    header = ["time", "failed"]
    (run.home / "b.xlsx").write_bytes(workbook({"N": [header, [10, 1]], "S": [header, [30, 1]]}))
    assert run(f'path = "b.xlsx"\nsheet = {sheets}', ["sheet"]) == [("N", 10), ("S", 30)]
