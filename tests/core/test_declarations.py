"""A new estimator is one function and one line. Every kind of frame, jobs, Spark and the manual then have it."""

import inspect
import runpy

import polars as pl
import pytest

import lifeframe as lf
from lifeframe.accessor import Life
from lifeframe.accessor.declaration import methods_of
from lifeframe.accessor.plots import Plots
from tests.examples import example_of
from tests.support import ROOT

LIVES = pl.DataFrame({"site": list("aabb"), "hours": [5, 9, 7, 30], "failed": True, "age_known": [True] * 3 + [False]})
# The greatest known age at each site, and the one life whose age is unknown.
OLDEST = [("a", 9, 0), ("b", 7, 1)]


@pytest.fixture
def _with_oldest():
    with example_of("Adding an estimator"):
        yield


def reference_page():
    hook = runpy.run_path(str(ROOT / "docs" / "hooks.py"))["on_page_markdown"]
    return hook((ROOT / "docs" / "api.md").read_text(encoding="utf-8"))


@pytest.mark.usefixtures("_with_oldest")
def test_a_new_estimator_runs_on_every_kind_of_frame(kind):
    assert kind.call(LIVES, "oldest", by="site", time="hours").rows() == OLDEST
    with pytest.raises(lf.OptionError, match=r"oldest\(\) has no argument 'tme'. Did you mean 'time'"):
        kind.call(LIVES, "oldest", tme="hours")


@pytest.mark.usefixtures("_with_oldest")
def test_a_new_estimator_runs_in_a_job(tmp_path):
    LIVES.write_csv(tmp_path / "lives.csv")
    job = 'log.path = "lives.csv"\noutput.folder = "out"\n[tables.t]\nmethod = "oldest"\nby = "site"\ntime = "hours"\n'
    (tmp_path / "job.toml").write_text(job + 'failed = { site = { regex = "." } }')
    lf.run(tmp_path / "job.toml")
    assert pl.read_parquet(tmp_path / "out" / "t.parquet").rows() == OLDEST


@pytest.mark.usefixtures("_with_oldest")
def test_the_reference_page_has_every_method():
    page = reference_page()
    assert "lives.life.oldest(*, by=None, **columns)" in page
    names = [*methods_of(Life), *(f"plot.{name}" for name in methods_of(Plots))]
    assert [name for name in names if f"### {name}\n" not in page] == []


def test_every_method_is_declared_and_documents_its_arguments():
    assert set(methods_of(Life)) == {name for name in dir(Life) if not name.startswith("_")} - {"plot"}
    for name, method in methods_of(Life).items():
        text = inspect.getdoc(getattr(LIVES.life, name))
        assert name == method.name
        assert name == "audit" or all(f"{argument}: " in text for argument in method.signature.parameters), name


def test_a_missing_or_misplaced_argument_is_pythons_own_error():
    with pytest.raises(TypeError, match=r"mcf\(\) missing a required .*argument: 'asset'"):
        LIVES.life.mcf()
    with pytest.raises(TypeError, match=r"mle\(\) too many positional arguments"):
        LIVES.life.mle("site")
