"""`trend()`: whether repairable items fail at a steady rate while they are watched."""

from __future__ import annotations

from typing import Unpack

import numpy as np
import polars as pl
from scipy import special

from lifeframe.errors import Notice, call, counted
from lifeframe.frames import Table
from lifeframe.lives.columns import LifeColumns
from lifeframe.lives.items import read_items
from lifeframe.lives.keys import Keys
from lifeframe.lives.result_columns import counts, series, statuses
from lifeframe.numerics.recurrent import Histories, trend_sums
from lifeframe.options import Names

# The p-value below which a reader will take a trend as shown.
LEVEL = 0.05
SMALLEST_FLEET = 3


def trend(table: Table, *, asset: Names, by: Names | None = None, **columns: Unpack[LifeColumns]) -> pl.DataFrame:
    """Test whether repairable items fail at a steady rate, or more or less often as they are watched.

    For failures at t on items that are each watched over (a, b], on the clock that `mcf` describes, with any
    gaps in observation closed up:

    - Laplace: U = Σ (t − (a + b)/2) / √(Σ (b − a)² / 12), a standard normal. Above 0 is deterioration.
    - MIL-HDBK-189: 2 Σ ln((b − a) / (t − a)), a chi-square with twice the failures as degrees of freedom.
      Below that number is deterioration. It is null when a failure lies at a itself.

    A failure that closes its item's observation is left out of the sums. Both tests assume that, with no
    trend, each item fails as a Poisson process at its own rate. Failures that come in bursts make the p-values
    too small.

    A trend doesn't show that repairs fail to renew. Items that wear out fail seldom while they are new, so a fleet
    that is watched from new has a rising rate even where every repair is perfect, and `new_fleet` warns of that. A
    change in duty or in reporting gives a trend too. To ask whether repairs renew, see `ageing` and `drift` in
    `diagnose()`. To see the trend, use `mcf`.

    Args:
        asset: The column or columns that name an item. Include the component, where there is one.
        by: The columns to group by. Group by the asset too, for a test of each one.
        **columns: Other names for the columns, as in `validate`.

    Returns:
        A row per group: `n` (the items), `failures`, `laplace`, `laplace_p_value`, `mil_hdbk`,
        `mil_hdbk_p_value` and `status`. The p-values are two-sided.

    Examples:
        >>> events = pl.DataFrame({"pump": "a", "time": ["6", "8", "9", "10*"]})
        >>> events.life.trend(asset="pump").select("failures", pl.col("laplace").round(2)).rows()
        [(3, 1.6)]
    """
    items = read_items(table, columns, method="trend", asset=asset, by=by)
    sums = items.gathered.map(lambda segments, arrays: trend_sums(Histories.of(segments, arrays)))
    tested = sums["tested"]
    laplace, mil_hdbk = (
        np.where((tested > 0) & np.isfinite(sums[n]), sums[n], np.nan) for n in ("laplace", "mil_hdbk")
    )
    smaller_tail = np.minimum(special.chdtr(2 * tested, mil_hdbk), special.chdtrc(2 * tested, mil_hdbk))
    tests = {
        "laplace": laplace,
        "laplace_p_value": 2 * special.ndtr(-np.abs(laplace)),
        "mil_hdbk": mil_hdbk,
        "mil_hdbk_p_value": np.minimum(2 * smaller_tail, 1.0),
    }
    no_failures = (sums["failures"] == 0) & (sums["n"] > 0)
    status = statuses(no_failures=no_failures, no_data=tested == 0)
    result = [*counts(sums, items.lives.count_type, "n", "failures"), *series(tests), status]
    keys, groups = items.lives.keys, items.gathered.groups
    by_laplace = tests["laplace_p_value"] < LEVEL
    direction = np.sign(np.where(by_laplace, laplace, 2 * tested - mil_hdbk))
    rejected = by_laplace | (tests["mil_hdbk_p_value"] < LEVEL)
    is_new = (sums["began_new"] >= SMALLEST_FLEET) & (sums["start_effect"] >= 1)
    explained = rejected & is_new & (special.ndtr(-direction * sums["shortening"]) > LEVEL / 2)
    NewFleet(keys, groups.filter(explained) if keys.names else None, int(explained.sum())).warn()
    return keys.finish(groups.hstack(result), [column.name for column in result])


class NewFleet(Notice, code="new_fleet"):
    """So many groups reject a steady rate, but were watched from new and show no trend from one gap to the next."""

    keys: Keys
    groups: pl.DataFrame | None
    count: int

    def message(self) -> str:
        if not self.count:
            return ""
        where = ""
        if self.groups is not None:
            first = self.keys.described(self.groups.sort(self.keys.private, nulls_last=True))
            where = f" in {counted(self.count, 'group')} (such as {first})"
        return (
            f"A steady rate is rejected{where}, but items that are watched from new show that even where every repair "
            "renews them: at first their rate rises if they wear out, and falls if they fail early. The gaps between "
            f"each item's failures show no such trend. To ask whether repairs renew, use {call('diagnose')}."
        )
