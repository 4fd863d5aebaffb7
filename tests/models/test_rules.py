"""The rules of a table of fits, and which of its columns are keys."""

import math

import polars as pl
import pytest

import lifeframe as lf
from lifeframe.errors.notices import held_notices, merged
from lifeframe.errors.syntax import written_for
from lifeframe.frames import as_table
from lifeframe.models.fits import broken_rules
from tests.decisions.support import weibull


@pytest.mark.parametrize(
    ("fits", "expected"),
    [
        (weibull([2.0, 3.0], 5.0), {}),
        (weibull([2.0, -1.0], [0.0, 5.0]), {"shape": [False, True], "scale": [True, False]}),
        (weibull(["2", "steep"], 5.0), {"shape": [False, True]}),
        (weibull(2.0, 5.0, Repair=["partial", "renew"]), {"Repair": [True, False]}),
        (weibull(2.0, 5.0, var_location=[1.0, -1.0]), {"var_location": [False, True]}),
    ],
)
def test_each_broken_rule_marks_its_rows(fits, expected):
    assert {broken.columns[0].name: broken.mask.to_list() for broken in broken_rules(as_table(fits))} == expected


def test_a_missing_column_is_an_error():
    with pytest.raises(lf.DataError, match="need 'scale'"):
        list(broken_rules(as_table(pl.DataFrame({"shape": [2.0]}))))


@pytest.mark.parametrize("name", ["threshold", "Share", "shape_2", "scale_2", "beta", "eta"])
@pytest.mark.parametrize("value", [50, "50"])
def test_a_name_like_a_parameter_stays_a_key_and_warns(name, value):
    fits = weibull([2.0], 100.0, **{name: value})
    with pytest.warns(lf.LifeframeWarning, match=rf"^\[ignored_parameter\] Column '{name}'.* weibull .* 50,") as caught:
        result = fits.life.predict(at=100)
    assert len(caught) == 1
    assert result.select(name, "reliability").row(0) == (value, pytest.approx(math.exp(-1)))
    assert not list(broken_rules(as_table(fits)))


def test_another_familys_parameter_warns():
    with pytest.warns(lf.LifeframeWarning, match=r"^\[ignored_parameter\] Column 'mu'.*'lognormal' or 'normal'"):
        assert "mu" not in weibull([2.0], 100.0, mu=50).life.predict(at=100).columns


@pytest.mark.parametrize(
    "key", [{"model": 7}, {"location": 7}, {"share": "north"}, {"threshold": None}, {"share": True}, {"cov_1_1": 2}]
)
def test_an_ordinary_key_gives_no_warning(key):
    assert weibull([2.0], 100.0, **key).life.predict(at=100).select(list(key)).row(0, named=True) == key


def test_a_column_of_costs_gives_no_warning():
    assert weibull([2.0], 100.0, share=1).life.replacement(planned_cost="share", failure_cost=5)["planned_cost"][0] == 1


def test_the_notices_of_parts_add_up_to_those_of_the_whole():
    lives = pl.DataFrame({"g": [1, 2, 3, 4], "time": 5.0, "failed": [True, False, False, False], "last_ok": None})
    fits = weibull([2.0], 100.0, g=1, threshold=50)

    def messages(parts):
        with held_notices() as held:
            for part in parts:
                part.life.forecast(fits, horizon=1)
        return {notice.code: notice.message() for notice in merged(held) if notice.message()}

    assert messages(lives.iter_slices(1)) == messages([lives])
    assert set(messages([lives])) == {"ignored_parameter", "no_fit"}


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        ("predict", {"at": 100, "age": 500}, "at = 100 is below age = 500.*write at = 600"),
        ("quantiles", {"p": 10}, r"write p = 0\.1"),
        ("replacement", {"planned_cost": {"a": 1}, "failure_cost": 2}, "planned_cost = { model = { A = 400"),
    ],
)
def test_a_job_is_told_in_its_own_syntax(method, options, message):
    with written_for("job"), pytest.raises(lf.OptionError, match=message):
        getattr(weibull([2.0], 100.0).life, method)(**options)
