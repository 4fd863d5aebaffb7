"""Runs the examples in the README and the manual, and checks that the manual covers every warning."""

import doctest
import re
import shutil
import subprocess
import sys

import matplotlib.pyplot as plt
import pytest

from tests.examples import examples
from tests.support import OF_THE_PLANT, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def read(page):
    return page.read_text(encoding="utf-8")


@pytest.mark.parametrize("page", [page for page in PAGES if examples(read(page))], ids=lambda page: page.name)
@OF_THE_PLANT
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


def test_every_warning_has_an_entry_and_can_fail_a_job():
    listed = re.findall(r"^(?:\| \[?`|### )(\w+)", read(ROOT / "docs" / "warnings.md"), re.M)
    source = "".join(map(read, (ROOT / "lifeframe").rglob("*.py")))
    assert sorted(listed) == sorted(set(re.findall(r'^class \w+\(\w+, code="(\w+)"', source, re.M)))
    # In a process of its own, since here other tests have loaded every module.
    program = "from lifeframe.jobs.job_file import warning_codes; print(*warning_codes())"
    assert subprocess.check_output([sys.executable, "-c", program], text=True, cwd=ROOT).split() == sorted(listed)
