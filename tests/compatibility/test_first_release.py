"""What was written for commit 10b49ad, and what it stored, still works. Every expected value is that commit's.

See record.py for how they were made. A later release may add columns and warnings, and reword messages.
"""

import json
import shutil
import tarfile
import warnings
from contextlib import chdir
from functools import partial
from pathlib import Path

import duckdb
import polars as pl
import pytest

import lifeframe as lf
from tests.compatibility import program
from tests.compatibility.outcomes import KINDS, changes, outcome
from tests.jobs.support import quietly

HERE = Path(__file__).parent
RECORDED = json.loads((HERE / "recorded.json").read_text(encoding="utf-8"))
ON_FRAMES = [name for name in RECORDED if name not in program.OTHERS and not name.endswith(" (pandas)")]


@pytest.fixture
def plant(tmp_path, monkeypatch):
    for name in ("work_orders.csv", "assets.csv", "job.toml"):
        shutil.copy(HERE / name, tmp_path)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("FORMAT", "parquet")


@pytest.fixture
def stored(plant):
    """Puts the old outputs in place, and gives what their own release read from them."""
    with tarfile.open(HERE / "stored.tar.xz") as archive:
        archive.extractall(filter="data")
    return json.loads(Path("read.json").read_text(encoding="utf-8"))


@pytest.fixture(scope="module", params=KINDS)
def calls(request):
    with chdir(HERE), warnings.catch_warnings():
        warnings.simplefilter("ignore", lf.LifeframeWarning)
        return request.param, program.on_frames(KINDS[request.param])


def assert_kept(old, call, *kind):
    assert list(changes(old, outcome(call, *kind))) == []


@pytest.mark.parametrize("name", ON_FRAMES)
def test_the_methods(calls, name):
    kind, by_name = calls
    assert_kept(RECORDED.get(f"{name} ({kind})", RECORDED[name]), by_name[name], type(KINDS[kind](pl.DataFrame())))


@pytest.mark.parametrize("name", program.OTHERS)
def test_the_functions_and_commands(plant, name):
    assert_kept(RECORDED[name], program.OTHERS[name])


@pytest.mark.parametrize("output", program.OUTPUTS)
def test_old_outputs_are_read_whole_and_feed_the_methods(stored, output):
    assert_kept(stored[f"tables in {output}"], partial(program.tables_in, output))
    assert_kept(stored[f"decisions from {output}"], partial(program.decisions_from, output))


@pytest.mark.skipif(
    duckdb.__version__ in ("1.4.0", "1.4.1"), reason="these can't bind a table macro that DuckDB 2.0 has stored"
)
def test_the_old_macros_answer(stored):
    assert_kept(stored["macros"], program.stored_macros)


def test_the_old_macros_are_upgraded(stored):
    with duckdb.connect("life.duckdb") as connection:
        lf.sql.install(connection)
    assert_kept(stored["macros"], program.stored_macros)


@pytest.mark.parametrize("outputs", [["parquet", "duckdb", "sqlite"], ["csv"], ["xlsx"]], ids=" ".join)
def test_the_job_replaces_its_old_outputs_with_the_same_values(stored, monkeypatch, outputs):
    monkeypatch.setenv("FORMAT", outputs[0])
    report = Path("report.html").stat().st_mtime
    summary = quietly("job.toml")
    for output in outputs:
        assert program.OUTPUTS[output]("run_info")["run_id"].to_list() == [summary["run_id"]]
        assert_kept(stored[f"tables in {output}"], partial(program.tables_in, output))
    assert_kept(stored["macros"], program.stored_macros)
    assert Path("report.html").stat().st_mtime > report


@pytest.mark.parametrize(
    ("columns", "is_kept"),
    [
        ({"a": [1, 2], "new": 0, "b": [0.5, None]}, True),
        ({"a": [1, 2]}, False),
        ({"b": [0.5, None], "a": [1, 2]}, False),
        ({"a": [1.0, 2.0], "b": [0.5, None]}, False),
        ({"a": [2, 1], "b": [None, 0.5]}, False),
        ({"a": [1, 2], "b": [0.5000001, None]}, False),
        ({"a": [1, 2], "b": [0.5, float("nan")]}, False),
        ({"a": [1, 2, 3], "b": [0.5, None, 1]}, False),
    ],
)
def test_the_comparison_allows_a_new_column_and_nothing_else(columns, is_kept):
    old = outcome(lambda: pl.DataFrame({"a": [1, 2], "b": [0.5, None]}))
    assert (not any(changes(old, outcome(lambda: pl.DataFrame(columns))))) == is_kept


@pytest.mark.parametrize(
    ("name", "value", "is_kept"),
    [
        ("var_location", "0.5000000000000001", True),
        ("var_location", "0.5000001", False),
        ("var_location", 0.5, False),
        ("location", "0.5000000000000001", False),
    ],
)
def test_a_variance_read_as_text_is_compared_as_a_float(name, value, is_kept):
    old = outcome(lambda: pl.DataFrame({name: ["0.5"]}))
    assert (not any(changes(old, outcome(lambda: pl.DataFrame({name: [value]}))))) == is_kept
