"""`trend()` warns where a fleet that is watched from new would show its trend anyway. The fleets are simulated."""

from itertools import permutations

import numpy as np
import polars as pl
import pytest

import lifeframe as lf
from benchmarks.from_new import fleet
from lifeframe.frames import as_table
from lifeframe.lives.items import read_items
from lifeframe.numerics.recurrent import Histories, trend_sums


def lives(repair="renew", **plant):
    log, arguments = fleet(1, **plant)
    return log.life.records(**arguments, repair=repair)


@pytest.mark.filterwarnings(r"ignore:\[repeat_failures\]")
@pytest.mark.parametrize("shape", [0.6, 3])
def test_a_new_fleet_that_renews(kind, shape):
    both = pl.concat([lives(shape=shape).with_columns(site=pl.lit(site)) for site in "ba"])
    with pytest.warns(lf.LifeframeWarning, match=r"\[new_fleet\].* 2 groups \(such as site = 'a'\).*diagnose"):
        tests = kind.call(both, "trend", asset="item", by="site")
    assert (tests["mil_hdbk_p_value"] < 0.05).all()


@pytest.mark.parametrize(
    "fleet_of",
    [
        lambda: lives(ageing=True, shape=2),
        lambda: lives("minimal"),
        lambda: lives().with_columns(age_known=pl.col("life") > 1),
    ],
    ids=["the gaps shorten too", "repairs are said not to renew", "not known to be new"],
)
def test_other_trends_stand(fleet_of):
    assert fleet_of().life.trend(asset="item")["laplace_p_value"][0] < 0.05


def test_over_every_order_of_the_gaps_the_statistic_is_standard():
    orders = enumerate(permutations([1, 2, 4, 9]))
    rows = [(order, "a", float(time), True) for order, gaps in orders for time in np.cumsum([5, *gaps])]
    events = as_table(pl.DataFrame(rows, ["order", "item", "time", "failed"], orient="row"))
    items = read_items(events, {}, method="trend", asset="item", by="order")
    found = items.gathered.map(lambda segments, arrays: trend_sums(Histories.of(segments, arrays)))["shortening"]
    assert (found.mean(), found.var()) == pytest.approx((0, 1))
    assert found[0] == found.min()  # the gaps only lengthen
