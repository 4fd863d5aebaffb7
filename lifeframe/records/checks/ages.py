"""Ages that are reset too often, or rounded too coarsely, to show wear-out as it is."""

from __future__ import annotations

from collections import Counter
from typing import Self

import numpy as np
import polars as pl
from numpy.typing import NDArray

from lifeframe.clock import DAY, HOUR, MINUTE, YEAR
from lifeframe.errors import arg, counted, merged_by, phrased
from lifeframe.records.checks.density import joined_calendars
from lifeframe.records.checks.evidence import Check, Evidence, count, share
from lifeframe.records.fates import Reason

col = pl.col

# The steps in which a log may give its dates, in microseconds.
STEPS = {"year": YEAR, "month": YEAR // 12, "week": 7 * DAY, "day": DAY, "hour": HOUR}
FEW_STEPS, FEWEST_FAILURES = 20, 10


class ManyRenewals(Check, code="many_renewals"):
    """Routine service is probably selected as renewal."""

    renewals: int
    failures: int

    @classmethod
    def of(cls, log: Evidence) -> Self:
        return cls(log.scope, int(log.by_reason[Reason.RENEWAL]), log.failed.height)

    def message(self) -> str:
        if self.renewals < 5 * max(self.failures, 1):
            return ""
        return (
            f"There are {counted(self.renewals, 'renewal')} for {counted(self.failures, 'failure')}. If "
            f"{arg('renewal')} selects routine service or inspections, ages are reset that should go on, and wear-out "
            "is hidden. Select only the work that makes an item as good as new."
        )


class CoarseDates(Check, code="coarse_dates"):
    """Over half of the failed lives are under twenty steps of the dates.

    Attributes:
        minutes: The number of failure rows at each minute of the day.
        short: For each step, the failed lives that are under twenty of it.
    """

    days: pl.DataFrame = merged_by(joined_calendars)
    minutes: NDArray[np.int64]
    failures: int
    short: Counter[str]

    @classmethod
    def of(cls, log: Evidence) -> Self:
        minute = log.clock.wall(log.dated["at"].filter(log.dated["failure"])) % DAY // MINUTE
        # Meters and passes don't take ages from the step.
        steps = {} if log.plan.meter or "passed" in log.plan.selections else STEPS
        short = Counter({name: count(log.failed, col("time") < FEW_STEPS * step) for name, step in steps.items()})
        return cls(
            log.scope, log.days, np.bincount(minute.to_numpy(), minlength=DAY // MINUTE), log.failed.height, short
        )

    def step(self) -> str | None:
        """The step of the dates, where it is too coarse."""
        # With a handful of failures a pattern in the dates is chance.
        step = self._usual_step() if self.failures >= FEWEST_FAILURES and self.short.total() else None
        return step if step and 2 * self.short[step] > self.failures else None

    def resolution(self) -> float | None:
        """That step in the result's unit, for `mle(resolution=)`."""
        return STEPS[step] / self.scope.plan.ticks_per_unit if (step := self.step()) else None

    def any_resolution(self) -> float | None:
        """The step in the result's unit, however long most lives are."""
        step = self._usual_step() if self.failures >= FEWEST_FAILURES and self.short.total() else None
        return STEPS[step] / self.scope.plan.ticks_per_unit if step else None

    def _usual_step(self) -> str | None:
        """The coarsest step on which nine in ten of the failures fall."""
        minutes = self.minutes
        most = 0.9 * minutes.sum()
        # Local midnights that are stored in UTC move by an hour with the seasons.
        if (minutes + np.roll(minutes, 60)).max() < most:
            return "hour" if minutes.reshape(24, 60).sum(axis=0).max() >= most else None
        date = col("day").cast(pl.Date)
        # The end of a month counts as the same day in every month.
        day = pl.when(date == date.dt.month_end()).then(31).otherwise(date.dt.day()).cast(pl.Int32)
        marks = {"year": date.dt.month().cast(pl.Int32) * 100 + day, "month": day, "week": col("day") % 7}
        days = self.days.filter(col("failures") > 0)
        for step, mark in marks.items():
            commonest = days.group_by(mark.alias("mark")).agg(col("failures").sum(), days=pl.len()).sort("failures")[-1]
            if commonest["failures"].item() >= most and commonest["days"].item() >= 3:
                return step
        return "day"

    def message(self) -> str:
        if (step := self.step()) is None:
            return ""
        size = f"{self.resolution():.6g}"
        fit = phrased(python=f"mle(resolution={size})", job=f"resolution = {size} in each `mle` table")
        return (
            f"The dates are in whole {step}s, and {share(self.short[step], self.failures, 'failure')} came at an age "
            f"under {FEW_STEPS} {step}s. Rounding on that scale looks like wear-out. Fit with {fit}, or give "
            f"{arg('date')} the time of day as well."
        )


class SameDayStops(Check, code="coarse_dates"):
    """Failures with a `downtime` share a date that has no time of day, so they are taken to overlap."""

    failures: int = 0
    merged: int = 0

    @classmethod
    def of(cls, log: Evidence) -> Self:
        if not log.plan.downtime:
            return cls(log.scope)
        stops = log.rows.filter(col("failure") & col("reason").is_null() & (col("until") > col("at")))
        untimed = stops.filter(log.clock.wall(stops["at"]) % DAY == 0).select("item", "at")
        return cls(log.scope, stops.height, untimed.height - untimed.n_unique())

    def message(self) -> str:
        if 100 * self.merged <= self.failures:
            return ""
        return (
            f"{share(self.merged, self.failures, 'failure')} with a downtime share their item and date with another, "
            "and have no time of day. Such stops count as one, with the longest of their downtimes, so availability "
            f"is too high. Give {arg('date')} the time of day as well, or add up each day's downtimes first."
        )
