"""The rules of a table of fits, as a schema sees them."""

import polars as pl
import pytest

import lifeframe as lf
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
