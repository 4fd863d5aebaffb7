"""`backtest()`. Expected numbers are plain counts of the log, or the forecast of a log that ends at the cut."""

import numpy as np
import polars as pl
import pytest
from matplotlib.figure import Figure
from polars.testing import assert_frame_equal

import lifeframe as lf
from benchmarks.calendar_fleets import START, dated
from lifeframe.errors.notices import held_notices
from tests.calendar.support import FEATURES, day, random_log, records
from tests.forecasting.support import ESTIMATES, MEAN, clockwork, date, fleet, poisson_log

col = pl.col
FORECAST = ["running", "skipped", *ESTIMATES, "status"]


def test_the_outcomes_are_counts_of_the_log(kind):
    lives = fleet(lambda item, day: 0.02, 20, 400, g=col("item") % 2)
    result = kind.call(lives, "backtest", horizon=100, by="g", asset="item")
    assert result.columns[:9] == ["g", "cut", "running", "skipped", *ESTIMATES, "happened", "naive"]
    failures = poisson_log(lambda item, day: 0.02, 20, 400).select(col("item") % 2, "date").rows()

    def count(group, since):
        return sum(g == group and date(since) < at <= date(since + 100) for g, at in failures)

    expected = [(g, date(cut), count(g, cut), count(g, cut - 100)) for g in (0, 1) for cut in (100, 200, 300)]
    assert result.select("g", "cut", "happened", "naive").rows() == expected


def test_an_item_installed_after_the_cut_is_no_part_of_the_outcome():
    register = pl.DataFrame({"item": ["old", "new"], "installed": dated(np.array([0, 110]))})
    log = pl.DataFrame({"item": ["old"] * 4 + ["new"], "date": dated(np.array([20, 100, 120, 150, 130]))})
    rules = {"asset": "item", "date": "date", "failure": True, "installed": "installed"}
    lives = records(log, assets=register, **rules, start=START, end=date(200))
    result = lives.life.backtest(horizon=50, cuts=[date(100), date(30), date(180)])
    # A failure at the cut is known by then. The first cut has no whole period before it, and the last none after it.
    assert result.select("running", "happened", "naive").rows() == [(1, 0, None), (1, 2, 1), (2, None, 1)]


@pytest.mark.parametrize("method", ["history", "weibull"])
@pytest.mark.parametrize("features", FEATURES)
def test_it_is_the_forecast_of_the_log_that_ends_at_the_cut(features, method):
    if "meter" in features and method != "history":
        pytest.skip("a forecast from fits looks ahead by the meter")
    log, arguments = random_log(3, features)
    tested = records(log, **arguments).life.backtest(horizon="20d", by="g", cuts=day(80), method=method)
    lives = records(log, **arguments | {"end": day(80)})
    with held_notices():
        fits = None if method == "history" else lives.life.mle(by="g")
        assert_frame_equal(tested.select(FORECAST), lives.life.forecast(fits, horizon="20d", by="g").select(FORECAST))


def comings_and_goings(seed, stays):
    """Items that arrive and leave, with inspections, renewals and repair times."""
    rng = np.random.default_rng(seed)
    log = poisson_log(lambda item, day: 0.04 * (day > stays[item, 0]) * (day < stays[item, 1]), len(stays), 1200, seed)
    return log.with_columns(
        g=col("item") % 3,
        type=rng.choice(["CM", "CM", "PM", "look"], log.height),
        back=col("date") + pl.duration(hours=pl.Series(rng.integers(0, 90, log.height))),
    )


@pytest.mark.parametrize("method", ["history", "weibull"])
@pytest.mark.parametrize("repair", ["renew", "minimal"])
@pytest.mark.parametrize("presence", ["assumed", "inferred"])
@pytest.mark.parametrize("seed", [1, 2])
def test_the_log_after_a_cut_changes_nothing_in_its_forecast(seed, presence, repair, method):
    rng = np.random.default_rng(seed)
    log = comings_and_goings(seed, np.c_[rng.uniform(-500, 250, 40), rng.uniform(300, 1500, 40)])
    before, cut = log.filter(col("date") <= date(700)), date(700)
    # In the others everyone comes back and strangers arrive, or all but one fall silent.
    busy = comings_and_goings(9, np.tile([700, 1200], (50, 1)))
    logs = [log, pl.concat([before, busy]), pl.concat([before, busy.filter(item=0)])]
    rules = {"asset": "item", "date": "date", "restored": "back", "failure": {"type": "CM"}, "keep": "g"}
    rules |= {"renewal": {"type": "PM"}, "presence": presence, "repair": repair}
    lives = [records(each, **rules, end=date(1200)) for each in logs]
    results = [each.life.backtest(horizon=90, by="g", cuts=cut, method=method) for each in lives]
    if presence == "inferred":
        assert len({each["departure_inferred"].sum() for each in lives}) == 3
        assert method == "history" or results[0]["running"].sum() < before["item"].n_unique()
    assert len({result["happened"].sum() for result in results}) == 3
    for result in results[1:]:
        assert_frame_equal(result.drop("happened"), results[0].drop("happened"))
    ended = [records(each, **rules, end=cut).life.forecast(horizon=90, by="g") for each in logs]
    assert_frame_equal(ended[1], ended[0])
    assert_frame_equal(ended[2], ended[0])


def test_items_that_leave_within_the_horizon():
    retired = pl.when(col("item") < 2).then(date(350))
    register = pl.DataFrame({"item": range(4)}).with_columns(retired=retired)
    rules = {"asset": "item", "date": "date", "failure": True, "retired": "retired", "start": START, "end": date(400)}
    lives = records(poisson_log(lambda item, day: 0.02, 4, 400), assets=register, **rules)
    with pytest.warns(lf.LifeframeWarning, match=r"\[cut_short\].* 50% were retired"):
        lives.life.backtest(horizon=100, cuts=pl.Series([date(300)]))


def test_a_fit_by_the_meter_has_no_horizon_on_the_calendar():
    with pytest.raises(lf.OptionError, match="looks ahead by the meter"):
        clockwork().with_columns(age_unit=pl.lit("km")).life.backtest(horizon="100d", method="weibull")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"horizon": 900}, "room for 0 cuts"),
        ({"cuts": 12}, "room for 9 cuts"),
        ({"cuts": 1.5}, "whole number"),
        ({"cuts": "2030-01-01"}, "outside the history"),
        ({"cuts": ["soon"]}, "not a date"),
        ({"method": "wiebull"}, "weibull"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(lf.LifeframeError, match=message):
        clockwork().life.backtest(**{"horizon": 100} | options)


@pytest.mark.parametrize("names", [["$a$"] * 3, ["$a$", "$a$", "b"]])
def test_the_plot_scores_the_table_and_marks_the_misses(names):
    table = pl.DataFrame(
        {"g": names, "cut": dated(np.arange(3)), **dict(zip(ESTIMATES, [[5.0] * 3, [2.0] * 3, [8.0] * 3], strict=True))}
    ).with_columns(happened=pl.Series([4, 6, 10]), naive=pl.Series([0, 4, 6]), confidence=0.9)
    ax = table.life.plot.backtest(ax=Figure().subplots())
    # The errors are 1 + 1 + 5 and 4 + 2 + 4, of 20.
    assert ax.get_title("left") == (
        "Bars: 90% limits. They hold 67% of 3 outcomes.\nThe error is 35%, against 50% for the period before."
    )
    (misses,) = (line.get_ydata() for line in ax.lines if line.get_marker() == "D")
    assert misses[~np.isnan(misses)].tolist() == [10]
    ax.figure.canvas.draw()
    assert table.clear().life.plot.backtest(ax=Figure().subplots()).get_ylabel()
    with pytest.raises(lf.LifeframeError, match="draws the result of backtest"):
        table.drop(MEAN).life.plot.backtest()
