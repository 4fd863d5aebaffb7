"""The public methods, each declared once. Jobs, Spark, the API test and the reference page take their lists here."""

from __future__ import annotations

from lifeframe.accessor.declaration import Accessor, FrameT, method
from lifeframe.accessor.plots import Plots
from lifeframe.decisions.predict import predict, quantiles
from lifeframe.decisions.replacement import replacement
from lifeframe.diagnosis.diagnose import diagnose
from lifeframe.estimators.availability import availability
from lifeframe.estimators.bad_actors import bad_actors
from lifeframe.estimators.between import between
from lifeframe.estimators.binomial import binomial
from lifeframe.estimators.changes import changes
from lifeframe.estimators.kaplan_meier import kaplan_meier
from lifeframe.estimators.loglik import loglik
from lifeframe.estimators.logrank import logrank
from lifeframe.estimators.mcf import mcf
from lifeframe.estimators.mean_bounds import mean_bounds
from lifeframe.estimators.mle import mle
from lifeframe.estimators.moments import moments
from lifeframe.estimators.nelson_aalen import nelson_aalen
from lifeframe.estimators.periods import periods
from lifeframe.estimators.pool import pool
from lifeframe.estimators.regress import regress
from lifeframe.estimators.shrink import shrink
from lifeframe.estimators.summary import summary
from lifeframe.estimators.trend import trend
from lifeframe.estimators.ttt_bounds import ttt_bounds
from lifeframe.estimators.ttt_curve import ttt_curve
from lifeframe.estimators.turnbull import turnbull
from lifeframe.estimators.validate import validate
from lifeframe.forecasting.backtest import backtest
from lifeframe.forecasting.forecast import forecast
from lifeframe.frames import as_table, is_spark
from lifeframe.labels import label
from lifeframe.records import audit, records
from lifeframe.records.from_dates import from_dates
from lifeframe.records.life_test import life_test


class Life(Accessor[FrameT]):
    """The methods of `df.life` and `lf.life(df)`. Each returns the kind of frame that it was called on."""

    label = method(label, takes="log", gives="log")
    records = method(records, takes="log", gives="lives")
    audit = method(audit, takes="log")
    from_dates = method(from_dates, takes="parts", gives="lives")
    binomial = method(binomial, takes="counts")

    life_test = method(life_test, takes="lives", gives="lives")
    validate = method(validate, takes="lives", gives="lives")
    between = method(between, takes="lives", gives="lives")
    mle = method(mle, takes="lives", gives="fits", condensed="intervals")
    regress = method(regress, takes="lives", condensed="intervals")
    moments = method(moments, takes="lives", gives="fits")
    loglik = method(loglik, takes="lives", condensed="intervals")
    ttt_bounds = method(ttt_bounds, takes="lives", condensed="exposure")
    mean_bounds = method(mean_bounds, takes="lives")
    kaplan_meier = method(kaplan_meier, takes="lives", condensed="ages")
    summary = method(summary, takes="lives", condensed="ages")
    nelson_aalen = method(nelson_aalen, takes="lives", condensed="ages")
    ttt_curve = method(ttt_curve, takes="lives", condensed="ages")
    logrank = method(logrank, takes="lives", condensed="ages")
    turnbull = method(turnbull, takes="lives", condensed="intervals")
    mcf = method(mcf, takes="lives")
    trend = method(trend, takes="lives")
    availability = method(availability, takes="lives")
    periods = method(periods, takes="lives")
    bad_actors = method(bad_actors, takes="lives")
    diagnose = method(diagnose, takes="lives", gives="fits")
    changes = method(changes, takes="lives")
    pool = method(pool, takes="lives", condensed="exposure")
    shrink = method(shrink, takes="lives", condensed="exposure")
    forecast = method(forecast, takes="lives")
    backtest = method(backtest, takes="lives")

    predict = method(predict, takes="fits")
    quantiles = method(quantiles, takes="fits")
    replacement = method(replacement, takes="fits")

    @property
    def plot(self) -> Plots:
        """The plots, as in `lives.life.plot.probability(by="model")`. Each returns matplotlib axes."""
        return Plots(self._data)


def life(data: FrameT) -> Life[FrameT]:
    """The lifeframe methods of a frame: the same as `data.life`, but visible to editors and type checkers.

    Args:
        data: A polars DataFrame or LazyFrame, a pandas DataFrame, a pyarrow Table, a DuckDB relation or a Spark
            DataFrame. It is never changed.

    Examples:
        >>> lives = pl.DataFrame({"time": [5, 7, 4, 8], "failed": [True, True, True, False]})
        >>> lf.life(lives).mle(dist="exponential").select("failures", "mttf").rows()
        [(3, 8.0)]
    """
    if not (is_spark(data) or hasattr(type(data), "life")):
        as_table(data)  # refuses what is not a frame
    return Life(data)
