"""Which items would have been taken to have left, had the log ended at a past date."""

from __future__ import annotations

import numpy as np
import polars as pl

from lifeframe.forecasting.past import Past
from lifeframe.numerics.segments import Bools
from lifeframe.records.timeline import presence


def departed(past: Past) -> Bools:
    """By the rule of `presence="inferred"`, on the rows that lives show: the first, the failures and the renewals.

    An item with few of those may have had many others, so only the busiest band is judged.
    """
    if not past.items.rows:
        return np.zeros(0, bool)
    events, firsts = past.failed | past.planned, past.items.starts[past.unlisted[past.items.starts]]
    rows = pl.DataFrame(
        {"asset": np.r_[past.item[firsts], past.item[events]], "at": np.r_[past.begin[firsts], past.stop[events]]},
        schema={"asset": pl.UInt32, "at": pl.Int64},
    ).with_columns(until=pl.lit(None, pl.Int64), installation=False, removal=False)
    no_date = pl.lit(None, pl.Int64)
    assets = pl.DataFrame({"shared_start": past.unlisted[past.latest], "shared_end": past.open[past.latest]})
    assets = assets.with_row_index("asset").with_columns(
        start=pl.when("shared_start").then(past.now - past.span).otherwise(pl.Series(past.begin[past.items.starts])),
        end=pl.lit(past.now, pl.Int64),
        installed=no_date,
        retired=no_date,
    )
    assets = assets.join(
        rows.group_by("asset").agg(first=pl.col("at").min()), on="asset", how="left", maintain_order="left"
    )
    chances = presence.edge_chances(rows, assets)
    left = presence.with_inferred_stays(assets, chances, presence.Tally.of(chances))["departs"]
    return (left & (chances["band"] == len(presence.BANDS) - 1)).fill_null(False).to_numpy()
