"""A run in CI can't pass by skipping the tests on real data."""

import pytest

from tests.support import shared


@pytest.mark.parametrize(("ci", "stop"), [("true", pytest.fail), ("", pytest.skip), ("false", pytest.skip)])
def test_absent_shared_data(monkeypatch, ci, stop):
    monkeypatch.setenv("CI", ci)
    with pytest.raises((pytest.fail.Exception, pytest.skip.Exception), match="is absent") as caught:
        shared("data/no such file.csv")
    assert caught.type is stop.Exception
