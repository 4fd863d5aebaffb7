"""Messages are data, and name an argument as their reader would type it."""

import ast
import inspect
import pickle
import re
import tomllib

import polars as pl
import pytest

import lifeframe as lf
from lifeframe.accessor import Life
from lifeframe.accessor.declaration import methods_of
from lifeframe.errors import arg, call, shown
from lifeframe.errors.notices import held_notices, merged
from lifeframe.errors.syntax import written_for
from tests.support import ROOT

# What only Python reaches: plots, Spark, schemas, and the checks on frames, expressions and read()'s own source.
FOR_PYTHON = re.compile(r"^(plots/|spark/|schemas/|frames/__init__)|expression in|^(A list given to )?read\(\) ")


def texts(tree):
    """The pieces of text in a module, but for docstrings and what is marked as the wording for Python."""
    apart = [node.value for node in ast.walk(tree) if isinstance(node, ast.Expr) and type(node.value) is ast.Constant]
    apart += [node.value for node in ast.walk(tree) if isinstance(node, ast.keyword) and node.arg == "python"]
    skipped = {id(inner) for node in apart for inner in ast.walk(node)}
    for node in ast.walk(tree):
        if isinstance(node, ast.JoinedStr) and id(node) not in skipped:
            skipped |= {id(part) for part in node.values}
            yield "".join(part.value if isinstance(part, ast.Constant) else "{}" for part in node.values)
        elif isinstance(node, ast.Constant) and isinstance(node.value, str) and id(node) not in skipped:
            yield node.value


def test_no_message_spells_an_argument_in_pythons_way():
    methods = methods_of(Life)
    arguments = {
        *(name for each in methods.values() for name in each.arguments),
        *inspect.signature(lf.read).parameters,
    }
    python = re.compile(
        rf"(^| )({'|'.join(arguments)}|\{{\}})=(?!\{{\}}$)|(\b({'|'.join(methods)}|read)|\{{\}})\(\)|\blf\."
    )
    found = [
        (name, text)
        for file in (ROOT / "lifeframe").rglob("*.py")
        for name in [file.relative_to(ROOT / "lifeframe").as_posix()]
        for text in texts(ast.parse(file.read_text(encoding="utf-8")))
        if python.search(text) and not (FOR_PYTHON.search(name) or FOR_PYTHON.search(text))
    ]
    assert found == []


def test_the_three_ways_to_write_an_argument():
    def written():
        return [arg("last_ok"), arg("failed", True), arg("by", "Pump type"), call("mle", resolution=7)]

    assert written() == ["last_ok=", "failed=True", "by='Pump type'", "mle(resolution=7)"]
    with written_for("job"):
        assert written() == ["`last_ok`", "failed = true", 'by = "Pump type"', "`mle` with resolution = 7"]
    with written_for("command", ["last_ok", "failed", "by"]):
        flags = ["--last-ok", "--failed true", "--by 'Pump type'"]
        assert written() == [*flags, "`mle` with resolution = 7 (in a job file)"]


def test_a_value_is_shown_as_it_was_typed():
    assert [shown({"a": 1}), shown(True)] == ["{'a': 1}", "True"]
    with written_for("job"):
        assert [shown({"a": 1}), shown(True)] == ["{ a = 1 }", "true"]


def test_advice_for_a_job_is_valid_toml():
    selector = {'Work "type"': ["a\\b", 3, True], "Größe.1": "é\n"}
    with written_for("job"):
        assert tomllib.loads(arg("failure", selector)) == {"failure": selector}


def test_a_selector_that_matches_in_one_part_is_not_warned_of():
    def message(*parts):
        with held_notices() as notices:
            for causes in parts:
                pl.DataFrame({"time": 1, "cause": causes}).life.summary(failed={"cause": "wear"})
        return [notice.message() for notice in merged(notices)]

    assert message(["leak"], ["wear"]) == [""]
    assert message(["leak"], ["rust", "leak"]) == ["failed= selects no row. Column 'cause' holds 'leak', 'rust'."]


def test_errors_and_warnings_cross_between_processes():
    with pytest.raises(lf.DataError) as error:
        pl.DataFrame({"time": [1, -1], "failed": True}).life.summary()
    copy = pickle.loads(pickle.dumps(error.value))
    assert (str(copy), copy.rows.rows()) == (str(error.value), [(1, -1)])
    with pytest.warns(lf.LifeframeWarning) as caught:
        pl.DataFrame({"time": [1], "cause": "leak"}).life.summary(failed={"cause": "wear"})
    copy = pickle.loads(pickle.dumps(caught[0].message))
    assert (copy.code, str(copy)) == ("no_match", str(caught[0].message))
