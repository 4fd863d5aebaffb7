"""The manual's examples, for the tests that run them."""

import re
from contextlib import ExitStack, contextmanager
from unittest import mock

from lifeframe.accessor import Life
from lifeframe.errors.notices import CODES
from lifeframe.jobs.job_file import warning_codes
from lifeframe.models import FAMILIES
from lifeframe.records.checks.evidence import CHECKS
from tests.support import ROOT

BLOCK = re.compile(r"(?P<skip><!-- not run: .+ -->\s*)?^```(?P<language>python|pycon)\n(?P<code>(?s:.*?))^```$", re.M)


def examples(text):
    return [block for block in BLOCK.finditer(text) if not block["skip"]]


@contextmanager
def leaving_no_trace():
    """Afterwards, take away whatever an example added to the library."""
    warning_codes()  # so that none of the library's own enrols meanwhile
    methods = set(vars(Life))
    with ExitStack() as registries:
        for registry in (CHECKS, CODES, FAMILIES):
            registries.enter_context(mock.patch.dict(registry))
        try:
            yield
        finally:
            for name in set(vars(Life)) - methods:
                delattr(Life, name)


@contextmanager
def example_of(heading):
    """The library with what a section of the architecture page adds to it. This gives the names that it defines."""
    page = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    namespace = {"__name__": "example"}
    with leaving_no_trace():
        for block in examples(page.split(f"\n## {heading}\n")[1].split("\n## ")[0]):
            exec(block["code"], namespace)
        yield namespace
