"""The forecast from the history, as a table of groups or of items."""

from __future__ import annotations

import numpy as np
import polars as pl

from lifeframe import options
from lifeframe.clock import DAY
from lifeframe.decisions.counts import count_quantiles, narrowest_limits
from lifeframe.decisions.running import riskiest_first
from lifeframe.errors import Notice, arg
from lifeframe.forecasting.outlook import Outlook, outlook
from lifeframe.forecasting.past import Past
from lifeframe.forecasting.reading import History, read_history
from lifeframe.frames import Table, as_table
from lifeframe.lives.columns import LifeColumns
from lifeframe.lives.result_columns import count_column, series, statuses, with_limits
from lifeframe.numerics.segments import Bools
from lifeframe.options import Confidence

ESTIMATES = [f"expected_failures{end}" for end in ("", "_lower", "_upper")]
LEVEL = ["confidence", "one_sided", "bounds"]


def from_history(
    table: Table, columns: LifeColumns, *, per_item: object, confidence: object, one_sided: object, **choices: object
) -> pl.DataFrame:
    level = Confidence.of(0.95 if confidence is None else confidence, False if one_sided is None else one_sided)
    if listing := options.flag("per_item", per_item):
        table = as_table(table.read())
    history = read_history(table, columns, method="forecast", **choices)
    past, keys = history.past, history.lives.keys
    running = (past.open & (past.row >= 0))[past.latest]
    if running.any():
        ShortHistory(past.span / DAY, history.horizon / DAY).warn()
    found = outlook(past, history.horizon, running)
    if listing:
        keys.warn_of_doubts(history.groups)
        lives = past.latest[running]
        own = series(
            {"mean": found.mean[running], "probability": found.probability[running], "count": past.count[lives]}
        )
        return riskiest_first(table.read(), history.lives, pl.DataFrame(own).with_columns(_row=past.row[lives]))
    result = history.groups.with_row_index("_group").join(
        group_totals(history, past, running, found, level), on="_group", how="left", maintain_order="left"
    )
    # A group whose every count is 0 has nothing running.
    absent = pl.col("status").is_null()
    result = result.with_columns(
        *(pl.when(absent).then(0).otherwise(name).alias(name) for name in ("running", "skipped", *ESTIMATES)),
        pl.col("status").fill_null("ok"),
        *level.columns("prediction"),
    )
    return keys.finish(result, ["running", "skipped", *ESTIMATES, "status", *LEVEL])


@np.errstate(all="ignore")
def group_totals(history: History, past: Past, running: Bools, found: Outlook, level: Confidence) -> pl.DataFrame:
    """A row for each `_group` of the past."""
    units = past.groups.sum(past.count[past.latest] * running)
    unknown = np.isnan(found.total)
    limits = (count_quantiles if level.one_sided else narrowest_limits)(found.total, found.variance, level.tail)
    return pl.DataFrame(
        [
            pl.Series("_group", past.group_ids, pl.get_index_type()),
            count_column("running", units * ~unknown, history.lives.count_type),
            count_column("skipped", units * unknown, history.lives.count_type),
            *series(with_limits("expected_failures", found.total, *limits)),
            statuses(no_data=unknown, no_failures=(units > 0) & ~past.failed.any()),
        ]
    )


class ShortHistory(Notice, code="short_history"):
    """Both are in days."""

    history: float
    horizon: float

    def message(self) -> str:
        return (
            f"The history is {self.history:.4g} days long, and the horizon {self.horizon:.4g} days. No forecast that "
            "long can be tried on it, so the limits may be too narrow, and a season or a slow wear-out can't show. "
            f"Use a {arg('horizon')} of up to half the history, or read this one as a rough guide."
        ) * (0 < self.history < 2 * self.horizon * 0.99)
