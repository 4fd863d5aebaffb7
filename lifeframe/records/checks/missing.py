"""Failures, ages and running time that happened, and that the lives lack."""

from __future__ import annotations

from typing import Self

import numpy as np
import polars as pl
from numpy.typing import NDArray

from lifeframe.errors import arg, counted, listed, merged_by, phrased, shown
from lifeframe.records.asset_keys import asset_names, key_frame, loose
from lifeframe.records.checks.evidence import Check, Evidence, count, earliest, share
from lifeframe.records.components import parts_table
from lifeframe.records.fates import BAD, LOST, Reason

col = pl.col
_RESETS = ("renewal", "installation", "removal")


class LostRows(Check):
    """Some selected rows end no life.

    Attributes:
        by_reason: The rows of this kind with each `Reason`.
        strangers: The keys among them that the register lacks, each with its `twin` there: the same but for case.
    """

    by_reason: NDArray[np.int64]
    strangers: pl.DataFrame

    @staticmethod
    def strangers_among(log: Evidence, selected: pl.Series) -> pl.DataFrame:
        if not log.by_reason[Reason.UNKNOWN_ASSET]:
            return pl.DataFrame(schema={"name": pl.String, "twin": pl.String})
        rows = (selected & (log.reasons == Reason.UNKNOWN_ASSET.value)).arg_true()
        theirs = key_frame([log.frame[name].gather(rows) for name in log.plan.asset]).unique()

        def named(keys: pl.DataFrame, name: str) -> pl.DataFrame:
            alike = key_frame([loose(column).str.to_lowercase() for column in keys])
            return alike.with_columns(asset_names(keys, pl.int_range(keys.height, eager=True)).alias(name))

        return named(theirs, "name").join(named(log.keys, "twin"), on=theirs.columns, how="left").select("name", "twin")

    def losses(self, noun: str) -> list[str]:
        lost = {reason: int(n) for reason in [*BAD, *LOST] if (n := self.by_reason[reason])}
        if not lost:
            return []
        selected = int(self.by_reason[Reason.IGNORED + 1 :].sum())
        causes = "; ".join(f"{reason.text}: {n:,}" for reason, n in sorted(lost.items(), key=lambda item: -item[1]))
        found = [f"{share(sum(lost.values()), selected, noun)} could not be used ({causes})."]
        strangers = self.strangers.sort("name", "twin").unique("name", keep="first", maintain_order=True)
        if (twins := strangers.drop_nulls()).height:
            found.append(
                f"Case matters in a key, and {counted(twins.height, 'key')} would match but for it: the log has "
                f"{shown(twins['name'][0])} for {shown(twins['twin'][0])}. Spell them alike."
            )
        elif strangers.height:
            found.append(f"The register lacks {listed(strangers['name'], 3)}.")
        return found

    @staticmethod
    def with_audit(found: list[str], harm: str) -> str:
        audit = phrased(python="audit(), with the same arguments,", job="The table `audit`")
        return " ".join([*found, f"{harm} {audit} gives each row's fate and reason."]) if found else ""


class LostFailures(LostRows, code="lost_failures"):
    swallowed: int

    @classmethod
    def of(cls, log: Evidence) -> Self:
        return cls(log.scope, log.failures_by_reason, cls.strangers_among(log, log.rows["failure"]), log.swallowed)

    def message(self) -> str:
        found = self.losses("failure")
        if self.swallowed:
            found.append(
                f"{counted(self.swallowed, 'failure')} merged into a repair that lasts over a year beyond the end: "
                f"look for a mistyped value in {arg(self.scope.plan.repair_argument)}."
            )
        return self.with_audit(found, "The items may look more reliable than they are.")


class LostRenewals(LostRows, code="lost_renewals"):
    """Of the renewals, installations and removals that aren't failures too."""

    @classmethod
    def of(cls, log: Evidence) -> Self:
        selected = log.rows.select(pl.any_horizontal(_RESETS) & ~col("failure")).to_series()
        by_reason = np.bincount(log.reasons.filter(selected).to_numpy(), minlength=len(Reason))
        return cls(log.scope, by_reason, cls.strangers_among(log, selected))

    def message(self) -> str:
        kinds = [kind for kind in _RESETS if kind in self.scope.plan.selections]
        found = self.losses(kinds[0] if len(kinds) == 1 else f"{' or '.join(kinds)} row")
        return self.with_audit(found, "Ages then run on where they should start afresh or stop, which hides wear-out.")


class UnknownAges(Check, code="unknown_ages"):
    """Most failures have an unknown age."""

    failures: int
    unknown: int
    installed: int | None = merged_by(min)

    @classmethod
    def of(cls, log: Evidence) -> Self:
        return cls(log.scope, log.failed.height, count(log.failed, ~col("known")), earliest(log.spells["born"]))

    def message(self) -> str:
        if 2 * self.unknown <= self.failures:
            return ""
        if self.installed is None:
            way_out = (
                f"Give the dates of installation, with {arg('installed')}, or select the rows that are one, with "
                f"{arg('installation')}."
            )
        elif self.scope.plan.original:
            way_out = "Fill in the dates of installation that are missing."
        else:
            renewed = "renewed" if self.scope.plan.repair == "minimal" else "repaired or renewed"
            way_out = (
                f"If no item was {renewed} before the log began, give {arg('original', True)}. If the log holds every "
                f"failure, give {arg('start', self.scope.clock.text(self.installed))}, the first installation."
            )
        return (
            f"{share(self.unknown, self.failures, 'failure')} ended a life of unknown age, which had begun before "
            f"observation did. Failure rates use them, but Weibull fits and survival curves skip them. {way_out}"
        )


class UnseenItems(Check, code="unseen_items"):
    """Items that never failed are missing.

    Attributes:
        from_log: The items that only the log shows, and that are watched from before their first row.
        once: Those of them with one row.
        unwatched: The assets with no meter reading, or no row, to say when their observation ends.
    """

    from_log: int
    once: int
    assets: int
    unwatched: int

    @classmethod
    def of(cls, log: Evidence) -> Self:
        from_log = col("log_only") & (col("open") < col("first"))
        unwatched = 0
        if log.plan.meter or log.plan.end.kind == "last_seen":
            last = col("last_reading" if log.plan.meter else "last")
            unwatched = count(log.assets, last.is_null() & ((col("rows") > 0) | col("listed")))
        once = count(log.watched, from_log & (col("rows") == 1))
        return cls(log.scope, count(log.watched, from_log), once, log.assets.height, unwatched)

    def message(self) -> str:
        plan, found = self.scope.plan, []
        # With failures at random, a tenth of the items appear once when about one in forty never appears.
        if self.once >= max(5, self.from_log / 10):
            way_out = f"a {parts_table()}" if plan.register_key else f"the asset register in {arg('assets')}"
            found.append(
                f"{share(self.once, self.from_log, 'item')} appear in the log just once, so others probably never do. "
                "Their time without a failure is missing, which makes the items look less reliable than they are. "
                f"Give {way_out}."
            )
        if self.unwatched:
            cause = "meter reading" if plan.meter else "row in the log"
            way_out = arg("meter_at_end") if plan.meter else f"a date in {arg('end')}"
            found.append(
                f"There is no {cause} for {share(self.unwatched, self.assets, 'asset')}, so they have no life, "
                f"and their time without a failure is missing. Give {way_out}."
            )
        return " ".join(found)


class ClosedOnFailure(Check, code="closed_on_failure"):
    """Observation closes at failures, only because nothing later is known of the item."""

    failures: int
    closing: int = 0

    @classmethod
    def of(cls, log: Evidence) -> Self:
        plan, failed = log.plan, log.failed
        if not (plan.meter or plan.end.kind == "last_seen"):
            return cls(log.scope, failed.height)
        last_word = col("close") < pl.min_horizontal("end", "retired", "removed")
        if plan.end.kind == "last_seen":
            last_word |= ~col("retires")
        if "meter_at_end" in plan.facts:
            last_word &= col("meter_at_end").is_null()
        closes = log.spells.select(pl.when(last_word).then("close")).to_series()
        return cls(log.scope, failed.height, int((failed["stop"] == closes.gather(failed["spell"])).sum()))

    def message(self) -> str:
        if 20 * self.closing <= self.failures:
            return ""
        way_out = f"the date of the export in {arg('end')}"
        if self.scope.plan.meter:
            way_out = f"each asset's closing reading, with {arg('meter_at_end')}"
        return (
            f"{share(self.closing, self.failures, 'failure')} close their item's observation, since nothing later is "
            "known of it. The time that it ran afterwards is missing, which makes lives look shorter than they are. "
            f"Give {way_out}."
        )
