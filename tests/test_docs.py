"""Runs the examples in the README and the manual, and checks that the manual covers every warning."""

import doctest
import re
import shutil

import matplotlib.pyplot as plt
import pytest

from lifeframe.errors import WARNING_CODES
from tests.examples import examples, leaving_no_trace
from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def read(page):
    return page.read_text(encoding="utf-8")


@pytest.fixture
def _no_trace():
    with leaving_no_trace():
        yield


@pytest.mark.usefixtures("_no_trace")
@pytest.mark.parametrize("page", [page for page in PAGES if examples(read(page))], ids=lambda page: page.name)
def test_examples(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "fixtures", tmp_path / "fixtures", ignore=shutil.ignore_patterns("out"))
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")
    namespace = {}
    for block in examples(read(page)):
        line = block.string.count("\n", 0, block.start("code"))
        if block["language"] == "python":
            exec(compile("\n" * line + block["code"], str(page), "exec"), namespace)
        else:
            test = doctest.DocTestParser().get_doctest(block["code"], namespace, page.name, str(page), line)
            runner = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS)
            assert runner.run(test, clear_globs=False).failed == 0
            namespace.update(test.globs)
    plt.close("all")


def test_every_warning_has_a_code_and_an_entry():
    source = "".join(file.read_text(encoding="utf-8") for file in (ROOT / "lifeframe").rglob("*.py"))
    assert set(re.findall(r'\bwarn\(\s*"(\w+)"', source)) <= set(WARNING_CODES)
    listed = re.findall(r"^(?:\| \[?`|### )(\w+)", read(ROOT / "docs" / "warnings.md"), re.M)
    assert sorted(listed) == sorted(WARNING_CODES)
