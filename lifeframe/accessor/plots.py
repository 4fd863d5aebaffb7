"""The methods of `df.life.plot`."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Concatenate, cast

from lifeframe.accessor.declaration import Accessor, Method, Options, Rows, attached
from lifeframe.errors import OptionError
from lifeframe.frames import Table, as_table, is_spark
from lifeframe.plots.backtest import backtest
from lifeframe.plots.calendar import growth, periods
from lifeframe.plots.curves import kaplan_meier, mcf, ttt
from lifeframe.plots.effects import effects
from lifeframe.plots.estimates import intervals, replacement
from lifeframe.plots.likelihood import likelihood
from lifeframe.plots.probability import probability
from lifeframe.plots.ranking import jackknife, pareto
from lifeframe.plots.timeline import timeline

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot(
    function: Callable[Concatenate[Table, Options], Axes], *, takes: Rows
) -> Callable[Concatenate[Any, Options], Axes]:
    """Declare a method of `df.life.plot`."""
    return cast("Callable[Concatenate[Any, Options], Axes]", attached(Method(function, takes), _draw))


def _draw(declared: Method, data: Any, arguments: dict[str, Any]) -> Any:
    if is_spark(data):
        raise OptionError("Plots are drawn locally. Filter to the groups to draw, and call .toPandas() first.")
    return declared.function(as_table(data), **arguments)


class Plots(Accessor[Any]):
    """The plots of life records, and of tables of fits.

    Each draws on `ax=`, or on a new figure, and returns the matplotlib axes. It shows the first `max_groups` groups
    and says so if there are more: filter the frame to choose others. On life records, `**columns` are the other
    names for the columns, as in `validate()`, and `unit=` also labels the axis.
    """

    probability = plot(probability, takes="lives")
    kaplan_meier = plot(kaplan_meier, takes="lives")
    ttt = plot(ttt, takes="lives")
    mcf = plot(mcf, takes="lives")
    timeline = plot(timeline, takes="lives")
    likelihood = plot(likelihood, takes="lives")
    periods = plot(periods, takes="lives")
    growth = plot(growth, takes="lives")
    pareto = plot(pareto, takes="lives")
    jackknife = plot(jackknife, takes="lives")
    intervals = plot(intervals, takes="fits")
    effects = plot(effects, takes="fits")
    backtest = plot(backtest, takes="fits")
    replacement = plot(replacement, takes="fits")
