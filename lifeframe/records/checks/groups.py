"""A part of the register that the log doesn't cover, such as a site whose orders weren't exported."""

from __future__ import annotations

from typing import Self

import numpy as np
import polars as pl

from lifeframe.clock import DAY
from lifeframe.errors import arg, counted, shown
from lifeframe.records.asset_keys import loose
from lifeframe.records.checks.evidence import Check, Evidence, span
from lifeframe.records.checks.presence import SILENCE_PROBABILITY
from lifeframe.records.timeline.window import appearances
from lifeframe.selectors import is_text

col = pl.col

MOST_VALUES = 1000
_KIND = "(?i)model|typ|class|kind|categor|famil|mak|manufact|material|descr|eqart"
_GROUP = ["column", "value"]
_TOTALS = {"assets": pl.Int64, "rows": pl.Int64, "exposure": pl.Float64, "running": pl.Int64}
_GROUPS = dict.fromkeys(_GROUP, pl.String) | _TOTALS | dict.fromkeys(["first", "last", "close"], pl.Int64)
_DAYS = dict.fromkeys(_GROUP, pl.String) | {"day": pl.Int64}


class SilentGroup(Check, code="silent_group"):
    """The assets that share a value of a carried column have no rows, or none after some date.

    Attributes:
        groups: For each `column` and `value`: its `assets`, their `rows` and `exposure`, its `first` and `last` row,
            the assets with a row that are `running` at the end, and the latest `close` of those.
        days: The days with a row, for each group whose rows stop well before its close.
        varied: The columns that can't be kinds of asset: they have too many values, or measure something.
        other_rows: The rows that are no failure.
    """

    groups: pl.DataFrame
    days: pl.DataFrame
    varied: list[str]
    other_rows: int

    @classmethod
    def of(cls, log: Evidence) -> Self:
        groups, days, varied = [pl.DataFrame(schema=_GROUPS)], [pl.DataFrame(schema=_DAYS)], []
        columns = [c for c in log.carried if is_text(c.dtype) or c.dtype.is_numeric() or c.dtype == pl.Boolean]
        # A meter or a pass vouches for the time that counts.
        if columns and not (log.meter or "passed" in log.plan.selections):
            assets = _observed(log)
            for column in columns:
                cells = column.alias("value")
                if cells.n_unique() > MOST_VALUES or (cells.dtype.is_float() and (cells.fill_nan(None) % 1 != 0).any()):
                    varied.append(column.name)
                    continue
                own = assets.with_columns(cells.gather(assets["asset"])).drop_nulls("value")
                totals = _totals(own, "value")
                quiet = totals.filter(_silence() > (col("last") - col("first")) / 20)
                totals = totals.with_columns(column=pl.lit(column.name), value=loose(totals["value"]))
                groups.append(totals.select(*_GROUPS).cast(groups[0].schema))
                if quiet.height:
                    members = own.join(quiet, on="value", how="semi").select("asset", "value")
                    seen = log.dated.join(members, on="asset").select("value", day=col("at") // DAY).unique()
                    days.append(seen.select(column=pl.lit(column.name), value=loose(seen["value"]), day="day"))
        return cls(log.scope, pl.concat(groups), pl.concat(days), varied, int((~log.dated["failure"]).sum()))

    def message(self) -> str:
        groups = _totals(self.groups.filter(~col("column").is_in(self.varied)).drop_nulls("value"), *_GROUP)
        groups = groups.filter(pl.len().over("column").is_between(2, MOST_VALUES))
        days = self.days.unique().group_by(_GROUP).agg(days=pl.len())
        # A window that ends too late for every asset is another warning's.
        groups = groups.join(days, on=_GROUP, how="left").with_columns(
            close=pl.min_horizontal("close", col("last").max())
        )
        # Assets differ, so the quietest other value sets the rate, and each one's count is taken as geometric.
        rate = (col("rows") / col("exposure")).filter(col("rows") > 0).min().over("column")
        none_at_all = (1 + rate * col("exposure") / col("assets")) ** -col("assets")
        if not self.other_rows:
            # In a log of failures alone, one kind of equipment may simply never have failed.
            none_at_all = pl.when(~col("column").str.contains(_KIND)).then(none_at_all)
        lost = col("running") * _silence()
        none_since = (1 - lost / col("exposure")).clip(0, 1) ** (col("days") - 1)
        stopped = (col("days") >= 10) & (_silence() > (col("last") - col("first")) / 9) & (col("running") > 1)
        groups = groups.with_columns(
            chance=pl.when(col("rows") == 0).then(none_at_all).when(stopped).then(none_since),
            lost=pl.when(col("rows") == 0).then("exposure").otherwise(lost),
        )
        silent = groups.filter(col("chance") < min(SILENCE_PROBABILITY, 1e-3 / max(groups.height, 1)))
        if silent.is_empty():
            return ""
        found = [self._worded(group) for group in silent.sort(-col("lost"), *_GROUP).head(3).iter_rows(named=True)]
        more = f" The same holds for {counted(silent.height - 3, 'other value')}." * (silent.height > 3)
        return (
            f"{' '.join(found)}{more} If the log doesn't cover them, they make the rest look more reliable than they "
            f"are. Export their orders too, leave them out of {arg('assets')}, or end their observation with a column "
            f"in {arg('end')}."
        )

    def _worded(self, group: dict[str, object]) -> str:
        assets, lost, last = group["assets"], group["lost"], group["last"]
        assert isinstance(assets, int)
        assert isinstance(lost, float)
        since = f" after {self.scope.clock.text(last)}" if isinstance(last, int) else ""
        return (
            f"The log has no row{since} for the {counted(assets, 'asset')} whose {group['column']!r} is "
            f"{shown(group['value'])}: {span(lost / DAY)} count as free of failures."
        )


def _silence() -> pl.Expr:
    return (col("close") - col("last")).cast(pl.Float64)


def _observed(log: Evidence) -> pl.DataFrame:
    """Each asset that is observed for some time, as a group of one. Rows after its close say nothing of that time."""
    spans = log.watched.group_by("asset").agg(col("open").min(), col("close").max()).filter(col("close") > col("open"))
    inside = log.dated.select("asset", "at").filter(col("asset") < log.assets.height)
    if (log.assets["last"] > log.assets["end"]).any():
        inside = inside.filter(col("at") <= log.assets["end"].gather(inside["asset"]))
        assets = appearances(inside, log.assets, "asset")
    else:
        assets = log.assets
    assets = assets.select("first", "last", "rows", running=log.running & (col("rows") > 0))[spans["asset"]]
    return assets.with_columns(
        spans["asset"],
        assets=pl.Series(np.ones(spans.height, np.int64)),
        exposure=(spans["close"] - spans["open"]).cast(pl.Float64),
        close=pl.when("running").then(spans["close"]),
    )


def _totals(table: pl.DataFrame, *keys: str) -> pl.DataFrame:
    return table.group_by(keys).agg(col(*_TOTALS).sum(), col("first").min(), col("last", "close").max())
