"""The warnings that name groups: those spelt in two ways, and those that skip most of their failures."""

import warnings

import polars as pl
import pytest
from matplotlib.figure import Figure

import lifeframe as lf
from tests.support import lives_of

SITES = lives_of("2 4 6 8", site=["South", "SOUTH", "North", "North"], pump=list("abcd"), downtime=1.0, units=9)
FITS = pl.DataFrame({"rate": [0.1]})
PLAIN = "validate mle moments ttt_bounds mean_bounds kaplan_meier summary nelson_aalen ttt_curve turnbull availability"
CALLS = [
    *((name, {}) for name in PLAIN.split()),
    *((name, {"asset": "pump"}) for name in ("mcf", "trend")),
    *((name, {"samples": "pump"}) for name in ("pool", "shrink")),
    ("loglik", {"shape": [1, 2], "scale": 1}),
    ("logrank", {"compare": "pump"}),
    ("life_test", {"units": 9}),
    ("binomial", {"failures": "time"}),
    ("forecast", {"fits": FITS, "horizon": 1}),
]


def warned(call):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", lf.LifeframeWarning)
        call()
    return [str(each.message) for each in caught if each.category is lf.LifeframeWarning]


@pytest.mark.parametrize(("method", "options"), CALLS)
def test_every_method_warns_once_of_two_spellings(method, options):
    (message,) = warned(lambda: getattr(SITES.life, method)(by="site", **options))
    assert message.startswith(
        "[doubtful_groups] Column 'site' has values that differ only in case, spaces or a full stop: 'SOUTH',"
    )


def test_other_columns_that_make_groups():
    running = SITES.with_columns(failed=False)
    for call in (
        lambda: SITES.life.logrank(compare="site"),
        lambda: SITES.life.pool(samples="site"),
        lambda: SITES.life.mle(modes="site"),
        lambda: SITES.life.plot.probability(by="site", ax=Figure().subplots()),
        lambda: running.life.forecast(FITS, horizon=1, by="site", per_item=True),
    ):
        assert [message[:17] for message in warned(call)] == ["[doubtful_groups]"]


def test_the_groups_stay_apart_and_are_compared_across_other_keys(kind):
    with pytest.warns(lf.LifeframeWarning, match="'SOUTH', 'South'. Each"):
        assert kind.call(SITES, "ttt_bounds", by=["pump", "site"])["ttt"].to_list() == [2, 4, 6, 8]


@pytest.mark.parametrize("dtype", [pl.String, pl.Categorical])
@pytest.mark.parametrize(
    ("values", "doubtful"),
    [
        *((pair, True) for pair in (["a", "a "], ["P 1", "p1"], ["a b", "a\xa0b"], ["Straße", "STRASSE"])),
        *((pair, False) for pair in (["P-1", "P1"], ["a", None], ["01", "1"])),
    ],
)
def test_which_values_are_doubtful(values, doubtful, dtype):
    lives = lives_of("1 2", g=pl.Series(values, dtype=dtype))
    assert len(warned(lambda: lives.life.ttt_bounds(by="g"))) == doubtful


def test_two_spellings_among_many_groups():
    lives = pl.DataFrame({"g": [*(f"p{at}" for at in range(30_000)), "P29999"], "time": 1.0, "failed": True})
    with pytest.warns(lf.LifeframeWarning, match="'P29999', 'p29999'"):
        lives.life.ttt_bounds(by="g")


def aged(**groups):
    """Each group's failures of unknown and of known age, and twenty suspensions of unknown age."""
    rows = [(name, 4.0, False, False, 20) for name in groups]
    for name, (unknown, known) in groups.items():
        rows += [(name, 5.0, True, False, unknown), (name, 3.0, True, True, known)]
    return pl.DataFrame(rows, ["model", "time", "failed", "age_known", "count"], orient="row")


AGED = aged(fan=(9, 3), gear=(10, 10), pump=(2, 90), seal=(1, 0), valve=(12, 0))
NAMED = "in 3 groups (model = 'valve': 12 of 12 failures; model = 'fan': 9 of 12 failures; model = 'seal': 1 of 1"


@pytest.mark.parametrize("method", ["mle", "kaplan_meier"])
def test_groups_that_skip_most_failures_are_named(kind, method):
    (message,) = warned(lambda: kind.call(AGED, method, by="model"))
    assert message.startswith("[unknown_ages]")
    assert NAMED in message


def test_every_method_that_skips_them_warns_and_no_other():
    life = (
        AGED[AGED.select(pl.int_range(pl.len()).repeat_by("count").explode().drop_nulls()).to_series()]
        .drop("count")
        .life
    )
    for method in (life.mle, life.summary, life.nelson_aalen, life.ttt_curve, life.turnbull):
        assert [NAMED in message for message in warned(lambda method=method: method(by="model"))] == [True]
    for plot in (life.plot.probability, life.plot.kaplan_meier, life.plot.ttt, life.plot.likelihood):
        messages = warned(lambda plot=plot: plot(by="model", ax=Figure().subplots()))
        assert [NAMED in message for message in messages] == [True]
    assert warned(lambda: (life.ttt_bounds(by="model"), life.mle(by="model", dist="exponential"), life.mle())) == []
    assert "skipped: 9 of 12 failures." in warned(aged(fan=(9, 3)).life.mle)[0]


def test_logrank_names_a_sample_that_skips_most_failures():
    lives = pl.DataFrame({"time": range(1, 11), "make": list("aaaaaabbbb"), "age_known": [True] * 7 + [False] * 3})
    (message,) = warned(lambda: lives.life.logrank(compare="make", failed=True))
    assert message.startswith("[unknown_ages]")
    assert "make = 'b': 3 of 4 failures" in message
