"""Assets that gain time without a failure while they were probably not there."""

from __future__ import annotations

from typing import Self

import polars as pl

from lifeframe.errors import arg, counted, listed
from lifeframe.records.asset_keys import asset_names
from lifeframe.records.checks.evidence import Check, Evidence, span
from lifeframe.records.clock import DAY
from lifeframe.records.timeline.episodes import END

col = pl.col

SILENCE_PROBABILITY = 1e-6


class SilentAsset(Check, code="silent_asset"):
    """Assets are still running at the end, though their rows stopped long before it.

    If an asset's n days with a row fell at random between its first and the end, the `chance` that none comes after
    its last is ((last − first) / (end − first))^(n − 1).
    """

    assets: int
    silent: pl.DataFrame

    @classmethod
    def of(cls, log: Evidence) -> Self:
        active = (col("last") - col("first")) / (col("end") - col("first"))

        def unlikely(days: str) -> pl.Expr:
            return (col(days) >= 10) & (active < 0.9) & (active ** (col(days) - 1) < SILENCE_PROBABILITY)

        # Only time that nobody vouches for can be inflated by silence.
        suspects = log.assets.clear() if log.meter or "passed" in log.plan.selections else log.assets
        suspects, theirs = suspects.filter(col("last") < col("end")).filter(unlikely("rows")), log.dated.clear()
        if suspects.height:
            running = log.lives["asset"].filter(log.lives.select(col("ending") == END).to_series())
            suspects = suspects.filter(col("asset").is_in(running.implode()))
            theirs = log.dated.filter(col("asset").is_in(suspects["asset"].implode()))
        days = theirs.select("asset", day=col("at") // DAY).unique().group_by("asset").agg(days=pl.len())
        silent = suspects.join(days, on="asset").filter(unlikely("days"))
        name, chance = asset_names(log.keys, silent["asset"]), active ** (col("days") - 1)
        silent = silent.select("rows", "last", name=name, silence=col("end") - col("last"), chance=chance)
        return cls(log.scope, log.assets.height, silent)

    def message(self) -> str:
        # Among many assets some fall silent by chance.
        silent = self.silent.filter(col("chance") * self.assets < 1e-3)
        if silent.is_empty():
            return ""
        silent = silent.sort("silence", "name", descending=[True, False])
        longest = silent.row(0, named=True)
        last = self.scope.clock.text(longest["last"])
        return (
            f"{counted(silent.height, 'asset')} fell silent long before the end: {listed(silent['name'], 5)}. "
            f"{longest['name']!r} has {counted(longest['rows'], 'row')} up to {last}, "
            f"and none since. In all, {span(float((silent['silence'] / DAY).sum()))} of silence count as time without "
            f"a failure. If that is retirement, give its dates with {arg('retired')}, or {arg('end', 'last_seen')}."
        )
