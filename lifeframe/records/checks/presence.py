"""Assets that gain time without a failure while they were probably not there, or the other way round."""

from __future__ import annotations

from typing import ClassVar, Self

import polars as pl

from lifeframe.clock import DAY
from lifeframe.errors import arg, counted, listed
from lifeframe.records.asset_keys import asset_names
from lifeframe.records.checks.evidence import Check, Evidence, count, share, span
from lifeframe.records.fates import Reason
from lifeframe.records.timeline.episodes import END

col = pl.col

SILENCE_PROBABILITY = 1e-6


class QuietEdge(Check):
    """Assets are observed long beyond their outermost row, at one edge of their time in the log.

    If an asset's n days with a row fell at random between its other outermost row and that edge, the `chance` that
    none comes in the `silence` is (active / (active + silence))^(n − 1), where active is from its first to its last.
    """

    outermost: ClassVar[str]

    assets: int
    silent: pl.DataFrame

    @classmethod
    def exposed(cls, log: Evidence) -> pl.DataFrame:
        """Assets with their `silence`: the time beyond that row which counts as free of failures."""
        raise NotImplementedError

    @classmethod
    def of(cls, log: Evidence) -> Self:
        active = (col("last") - col("first")) / (col("last") - col("first") + col("silence"))

        def unlikely(days: str) -> pl.Expr:
            return (col(days) >= 10) & (active < 0.9) & (active ** (col(days) - 1) < SILENCE_PROBABILITY)

        suspects = cls.exposed(log).filter(col("silence") > 0).filter(unlikely("rows"))
        # Only time that nobody vouches for can be inflated by silence.
        if log.meter or "passed" in log.plan.selections:
            suspects = suspects.clear()
        theirs = log.dated.filter(col("asset").is_in(suspects["asset"].implode()) if suspects.height else False)
        days = theirs.select("asset", day=col("at") // DAY).unique().group_by("asset").agg(days=pl.len())
        silent = suspects.join(days, on="asset").filter(unlikely("days"))
        name, chance = asset_names(log.keys, silent["asset"]), active ** (col("days") - 1)
        silent = silent.select("rows", "silence", date=cls.outermost, name=name, chance=chance)
        return cls(log.scope, log.assets.height, silent)

    def worded(self, what: str, rows: str, way_out: str) -> str:
        # Among many assets some fall silent by chance.
        silent = self.silent.filter(col("chance") * self.assets < 1e-3)
        if silent.is_empty():
            return ""
        silent = silent.sort("silence", "name", descending=[True, False])
        longest = silent.row(0, named=True)
        if self.scope.plan.presence == "assumed":
            way_out += f" Or {arg('presence', 'inferred')} works it out from the rows."
        return (
            f"{counted(silent.height, 'asset')} {what}: {listed(silent['name'], 5)}. {longest['name']!r} has "
            f"{counted(longest['rows'], 'row')} {rows.format(self.scope.clock.text(longest['date']))}. In all, "
            f"{span(float((silent['silence'] / DAY).sum()))} of silence count as time without a failure. {way_out}"
        )


class SilentAsset(QuietEdge, code="silent_asset"):
    """Assets are still running at the end, though their rows stopped long before it."""

    outermost = "last"

    @classmethod
    def exposed(cls, log: Evidence) -> pl.DataFrame:
        return log.assets.with_columns(silence=col("end") - col("last")).filter(log.running)

    def message(self) -> str:
        way_out = f"If that is retirement, give its dates with {arg('retired')}, or {arg('end', 'last_seen')}."
        return self.worded("fell silent long before the end", "up to {}, and none since", way_out)


class LateAsset(QuietEdge, code="late_asset"):
    """Assets are observed from the start, though their rows begin long after it. A new one may run long untouched."""

    outermost = "first"

    @classmethod
    def exposed(cls, log: Evidence) -> pl.DataFrame:
        early = log.watched.filter(~col("new") & (col("open") < col("first")))
        silence = pl.min_horizontal("first", "close") - col("open")
        return early.group_by("asset").agg(col("first", "last", "rows").first(), silence=silence.max())

    def message(self) -> str:
        way_out = f"If they arrived then, give the dates with {arg('installed')}, or with a column in {arg('start')}."
        return self.worded("first appeared long after the start", "from {}, and none before", way_out)


class ThinHistories(Check, code="silent_asset"):
    """Assets come and go, and many of them have too few rows to show when."""

    assets: int = 0
    moved: int = 0
    thin: int = 0

    @classmethod
    def of(cls, log: Evidence) -> Self:
        if log.plan.presence == "assumed" or log.meter:
            return cls(log.scope)
        thin = col("rows").is_between(1, 9) & ~(col("arrives") & col("departs"))
        thin &= col("installed").is_null() | col("retired").is_null()
        return cls(
            log.scope, log.assets.height, count(log.assets, col("arrives") | col("departs")), count(log.assets, thin)
        )

    def message(self) -> str:
        if 20 * self.moved < self.assets or 3 * self.thin <= self.assets:
            return ""
        return (
            f"{counted(self.moved, 'asset')} arrived late or left early, but {share(self.thin, self.assets, 'asset')} "
            "have under ten rows, which is often too few to show it. Time that they were not there then counts as "
            "time without a failure, and the MTBF may be far too high. Keep inspections and services in the log, or "
            f"give the dates of service with {arg('installed')} and {arg('retired')}."
        )


class FirstFailures(Check, code="first_failures"):
    """Failures only open their asset's observation, since nothing says that it was there before.

    Attributes:
        at_start: Those of the `opening` at the window's own start, which no argument but `start` would make count.
    """

    failures: int
    opening: int = 0
    at_start: int = 0

    @classmethod
    def of(cls, log: Evidence) -> Self:
        plan, opening = log.plan, int(log.failures_by_reason[Reason.OPENING])
        if not opening or plan.presence == "inferred" or plan.start.kind == "given" or plan.meter:
            return cls(log.scope, log.failed.height)
        from_own_row = log.watched.filter(col("log_only") & col("shared_start") & col("born").is_null())
        rows = log.rows.filter(col("failure") & (log.reasons == Reason.OPENING.value))
        # Several orders of one instant would have been one failure.
        firsts = rows.select("asset", "at", *([col("item")] if plan.component else [])).unique()
        firsts = firsts.join(from_own_row.select("asset", at="open"), on=["asset", "at"], how="semi")
        return cls(log.scope, log.failed.height, firsts.height, count(firsts, col("at") == (log.window.start or 0)))

    def message(self) -> str:
        failures = self.failures + self.opening
        if 20 * (self.opening - self.at_start) <= failures:
            return ""
        return (
            f"{share(self.opening, failures, 'failure')} don't count: each is its asset's first row, and only opens "
            f"its observation. Give {arg('presence', 'inferred')}, which takes an asset to be there from the start "
            f"unless its rows show otherwise, or give {arg('start')} if all of them were."
        )


class OpenOrder(Check, code="open_order"):
    """Items run to the end from a failure that was never closed, in a log that closes nearly all.

    Attributes:
        closed: The failures with a downtime.
        still_open: The `name` of each such item's asset, the `date` of the failure and the time `since`.
    """

    failures: int = 0
    closed: int = 0
    still_open: pl.DataFrame | None = None

    @classmethod
    def of(cls, log: Evidence) -> Self:
        if not log.plan.repair_time:
            return cls(log.scope)
        runs_on = ((col("ending") == END) & (col("time") > col("entry"))).shift(-1)
        is_last = runs_on & (col("spell") == col("spell").shift(-1))
        found = log.lives.select("asset", date="stop", since=col("stop").shift(-1) - col("stop")).filter(
            log.lives.select(col("failed") & col("downtime").is_null() & is_last).to_series()
        )
        found = found.select("date", "since", name=asset_names(log.keys, found["asset"]))
        return cls(log.scope, log.failed.height, count(log.lives, col("failed") & col("downtime").is_not_null()), found)

    def message(self) -> str:
        if self.still_open is None or self.still_open.is_empty():
            return ""
        if self.closed < max(0.9 * (self.failures - self.still_open.height), self.still_open.height, 2):
            return ""
        found, argument = self.still_open.sort("date", "name"), arg(self.scope.plan.repair_argument)
        return (
            f"The last failure of {counted(found.height, 'item')} has nothing in {argument}, where "
            f"{self.closed:,} others have: {listed(found['name'], 5)}, the first since "
            f"{self.scope.clock.text(found['date'][0])}. If still down, {span(float((found['since'] / DAY).sum()))} "
            "count as time in service, and availability is too high. For an order that is still open, fill in "
            f"{argument} up to the end of the window."
        )
