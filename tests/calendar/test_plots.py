"""The plots by calendar time and by rank draw the worked figures."""

import math

import polars as pl
import pytest
from matplotlib import pyplot
from scipy import stats

import lifeframe as lf
from tests.calendar.support import records, small_plant
from tests.decisions.test_plots import svg
from tests.records.support import story

PLOTS = ["periods", "growth", "pareto", "jackknife"]


@pytest.fixture(autouse=True)
def _no_window():
    pyplot.switch_backend("agg")
    yield
    pyplot.close("all")


@pytest.mark.parametrize("name", PLOTS)
def test_draws_on_the_given_axes_with_names_as_typed(name, local_kind):
    lives = small_plant().with_columns(pl.col("asset").replace({"P-1": "$x^$", "P-2": "_hidden", "P-4": None}))
    ax = pyplot.subplots()[1]
    assert getattr(lf.life(local_kind.make(lives)).plot, name)(by="asset", ax=ax) is ax
    assert ax.get_xlabel()
    assert "$x^$" in svg(ax)
    assert "_hidden" in svg(ax)


@pytest.mark.parametrize("name", PLOTS)
@pytest.mark.parametrize("rows", [pl.col("asset") == "P-4", pl.col("asset") == "P-3", pl.lit(False)], ids=str)
def test_little_or_nothing_to_draw_is_no_error(name, rows):
    assert "<svg" in svg(getattr(small_plant().filter(rows).life.plot, name)(by="model"))


def test_periods_marks_the_lower_limit_of_a_quarter_with_no_failure():
    line, at_least = small_plant().life.plot.periods("quarter").lines
    assert line.get_ydata()[:3].tolist() == [105, 144, 366]
    assert at_least.get_ydata().tolist() == pytest.approx([281 / -math.log(0.025)])
    ax = small_plant().life.plot.periods("quarter", value="downtime")
    assert (ax.lines[0].get_ydata().tolist(), ax.get_ylabel()) == ([3, 2, 2, 0], "Downtime (days)")


def test_growth_has_the_crow_amsaa_slope():
    log, arguments = story("I0 F10 F40 F90 O160")
    ax = records(log, **arguments).life.plot.growth()
    assert ax.lines[0].get_xydata().tolist() == [[10, 1], [40, 2], [90, 3]]
    beta = 3 / math.log(160**3 / (10 * 40 * 90))
    low, high = beta * stats.chi2.ppf([0.025, 0.975], 6) / 6
    assert ax.get_legend().get_texts()[0].get_text() == f"beta {beta:.2f}, {low:.2f} to {high:.2f}"


def test_a_sum_is_marked_where_its_period_is_partly_observed():
    log, arguments = story("I0 F10 F40 O65")
    ax = records(log, **arguments).life.plot.periods(value="failures")
    assert [patch.get_width() for patch in ax.patches] == [31]
    assert "partly observed" in ax.get_title("left")


def test_pareto_ranks_and_its_shares_are_of_the_whole():
    ax = small_plant().life.plot.pareto(asset="asset", value="downtime", max_groups=1)
    assert [(bar.get_width(), text.get_text()) for bar, text in zip(ax.patches, ax.texts, strict=True)] == [(5, "71%")]
    assert "The top 1 of 4" in ax.get_title("left")


def test_jackknife_counts_what_it_cant_draw():
    ax = small_plant().life.plot.jackknife(asset="asset")
    assert [line.get_xydata().tolist() for line in ax.lines[1:3]] == [[[2, 2.5]], [[2, 1]]]
    assert "1 point with no downtime" in ax.get_title("left")


def test_what_is_missing_is_named():
    plot = small_plant().drop("downtime").life.plot
    with pytest.raises(lf.DataError, match="It needs restored= or downtime="):
        plot.jackknife(asset="asset")
    for draw in (plot.pareto, plot.periods):
        with pytest.raises(lf.DataError, match="It needs cost="):
            draw(by="model", value="failure_cost")
    with pytest.raises(lf.OptionError, match="needs what to rank"):
        plot.pareto()
