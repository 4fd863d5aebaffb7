"""The traps that a few cells spring: placeholders, mistyped values, doubled orders and stray rows.

One such cell can halve a Weibull shape, since the longest and the shortest lives weigh most in a fit.
"""

from __future__ import annotations

import re
from typing import Self

import numpy as np
import polars as pl

from lifeframe.clock import DAY, HOUR
from lifeframe.errors import arg, counted, listed, merged_by, shown
from lifeframe.records.asset_keys import asset_names, bare, key_frame, loose
from lifeframe.records.checks.evidence import Check, Evidence, count, latest, share
from lifeframe.selectors import is_text

col = pl.col

# In a smaller log, chance makes such patterns, and the eye finds a wrong cell.
FEWEST_LIVES = 20
# What SQL Server, Excel, Access and Unix show for an empty date, in days since 1970.
_ZERO_DAYS = np.array(["1753-01-01", "1899-12-30", "1899-12-31", "1900-01-01", "1970-01-01"], "M8[D]").astype(np.int64)
_TOTAL = r"(?i)(?:^|\s)(?:(?:sub-?)?total|summe|gesamt\w*|(?:teil|gesamt)?ergebnis)(?:$|[\s:])|^\*+$"
_NO_NAMES = pl.Series(dtype=pl.String)


class ExtremeAge(Check, code="extreme_age"):
    """A few lives began so long before all others that their date is probably a placeholder or mistyped.

    Attributes:
        origins: For each `day` on which lives of a known age had the age 0, their number.
        oldest: The first such day, and its asset.
        end: The latest instant at which an item is observed.
    """

    origins: pl.DataFrame | None = None
    oldest: tuple[int, str] | None = merged_by(min, default=None)
    end: int | None = merged_by(max, default=None)

    @classmethod
    def of(cls, log: Evidence) -> Self:
        end = latest(log.watched["end"])
        if log.meter or not log.lives["known"].any():
            return cls(log.scope, end=end)
        known = log.lives.select("asset", origin=col("stop") - col("time").cast(pl.Int64)).filter(log.lives["known"])
        day = log.clock.wall(known["origin"]).to_numpy() // DAY
        first = int(day.min())
        lives = np.bincount(day - first)
        days = np.flatnonzero(lives)
        oldest = first, asset_names(log.keys, known["asset"].filter(day == first)).sort()[0]
        return cls(log.scope, pl.DataFrame({"day": days + first, "lives": lives[days]}), oldest, end)

    def message(self) -> str:
        if self.origins is None or self.oldest is None or self.end is None:
            return ""
        origins = self.origins.group_by("day").sum().sort("day")
        day, lives = origins["day"].to_numpy(), origins["lives"].to_numpy().cumsum()
        if len(day) < 2 or lives[-1] < FEWEST_LIVES:
            return ""
        gap, since, earlier = np.diff(day), self.end // DAY - day[1:], lives[:-1]
        one_date = (np.arange(len(gap)) == 0) & (2 * earlier < lives[-1])
        # Of twenty exponential lives, the longest is four times the next once in 400 samples.
        far = (gap > np.maximum(3 * since, 365)) & (one_date | (10 * earlier <= lives[-1]))
        far |= np.isin(day[:-1], _ZERO_DAYS) & (gap > 3652) & (2 * earlier < lives[-1])
        if not far.any():
            return ""
        last = np.flatnonzero(far)[-1]
        return (
            f"{counted(int(earlier[last]), 'life', 'lives')} began {counted(round(gap[last] / 365.25, 1), 'year')} "
            f"before any other: the earliest is of {shown(self.oldest[1])}, on {day[0].astype('M8[D]')}. If that date "
            f"is a placeholder or mistyped, so great an age hides wear-out. A row before {arg('start')} still sets an "
            f"age: correct the date, empty it in the register, or void the row with {arg('ignore')}."
        )


class RepeatFailures(Check, code="repeat_failures"):
    """One event was probably logged twice."""

    failures: int
    within_hour: int
    within_weeks: int

    @classmethod
    def of(cls, log: Evidence) -> Self:
        again = col("failed") & col("failed").shift(1) & (col("spell") == col("spell").shift(1))
        gaps = log.lives.select(gap=(col("stop") - col("stop").shift(1)).filter(again))
        return cls(log.scope, log.failed.height, count(gaps, col("gap") < HOUR), count(gaps, col("gap") < 20 * DAY))

    def message(self) -> str:
        # Where failures usually come days apart, some come within the hour by chance.
        if self.failures < FEWEST_LIVES or not 2 * self.within_weeks <= self.failures <= 200 * self.within_hour:
            return ""
        return (
            f"{self.within_hour:,} of {counted(self.failures, 'failure')} came within an hour of the item's last. If "
            "one event was logged twice, or two exports overlap, these very short lives hide wear-out. Join them with "
            f"{arg('merge_within', '1h')} or more."
        )


class RepeatedCosts(Check, code="repeat_failures"):
    """Rows with a cost have the same item, date and cost as another, as when an order has a row for each operation."""

    costed: int = 0
    repeats: int = 0

    @classmethod
    def of(cls, log: Evidence) -> Self:
        if not log.plan.cost:
            return cls(log.scope)
        cost = log.frame[log.plan.cost].alias("cost")
        rows = log.rows.select("asset", "item", "at", cost).filter(log.rows["reason"].is_null())
        rows = rows.filter(col("cost").cast(pl.Float64, strict=False).fill_nan(0) != 0)
        return cls(log.scope, rows.height, rows.height - rows.n_unique())

    def message(self) -> str:
        if 20 * self.repeats <= self.costed:
            return ""
        return (
            f"{share(self.repeats, self.costed, 'row')} with a cost repeat another's item, date and cost. Each is "
            "added to event_cost. If exports overlap, or an order's total stands on each of its rows, keep one row "
            "of each order."
        )


class LongDowntime(Check, code="long_downtime"):
    """Repairs last over a year, or most of a day where they were taken to run past midnight.

    Attributes:
        assets: The name of the asset of each repair of over a year.
    """

    assets: pl.Series
    overnight: int = 0

    @classmethod
    def of(cls, log: Evidence) -> Self:
        if not log.plan.repair_time:
            return cls(log.scope, _NO_NAMES)
        names = asset_names(log.keys, log.lives.filter(col("downtime") > 366 * DAY)["asset"])
        if "overnight" not in log.rows.columns:
            return cls(log.scope, names)
        long = col("overnight") & col("reason").is_null() & (col("until") - col("at") > 18 * HOUR)
        return cls(log.scope, names, count(log.rows, long))

    def message(self) -> str:
        if self.overnight:
            return (
                f"In {counted(self.overnight, 'row')} the time in {arg('restored')} is up to six hours before that in "
                f"{arg('date')}. Each is taken to end on the next day, after over 18 hours. Correct any whose times "
                "are swapped or mistyped."
            )
        if self.assets.is_empty():
            return ""
        return (
            f"In {counted(len(self.assets), 'repair')} the item was out for over a year: see "
            f"{listed(self.assets.unique().sort(), 5)}. That time is downtime, not age, and failures during it merge "
            f"into the repair. If the order was closed late or is still open, correct or empty its cell in "
            f"{arg(self.scope.plan.repair_argument)}."
        )


class MeterJump(Check, code="meter_jump"):
    """A meter gains over half of its usage in one step, at a hundred times its pace in the others."""

    assets: pl.Series

    @classmethod
    def of(cls, log: Evidence) -> Self:
        if log.meter is None:
            return cls(log.scope, _NO_NAMES)
        steps = log.meter.points.select(
            "asset", gain=col("high") - col("high").shift(1), span=col("at") - col("at").shift(1)
        ).filter(col("asset") == col("asset").shift(1))
        largest = col("gain").arg_max()
        found = steps.group_by("asset").agg(
            col("gain", "span").sum(), steps=pl.len(), jump=col("gain").max(), during=col("span").get(largest)
        )
        rest, rest_span = col("gain") - col("jump"), col("span") - col("during")
        # Dates with no time of day can hide up to a day.
        sudden = col("jump") / (col("during") + DAY) > 100 * rest / rest_span
        found = found.filter((col("steps") >= 3) & (rest > 0) & (col("jump") > rest) & sudden)
        return cls(log.scope, asset_names(log.keys, found["asset"]))

    def message(self) -> str:
        if self.assets.is_empty():
            return ""
        return (
            f"The meter of {counted(len(self.assets), 'asset')} gains most of its usage in one step, at over a hundred "
            f"times its usual pace: {listed(self.assets.sort(), 5)}. A reading such as 0 or 999999 makes one life far "
            "too long. Correct it, or empty the cell."
        )


class UnnamedAssets(Check, code="doubtful_assets"):
    """A log is taken for that of one machine, though a column that is named like an asset has several `values`."""

    values: list[tuple[str, str]]

    @classmethod
    def of(cls, log: Evidence) -> Self:
        columns = [log.frame[name] for name in log.plan.asset_like]
        keys = [column for column in columns if is_text(column.dtype) or column.dtype.is_numeric()]
        return cls(log.scope, [(c.name, key) for c in keys for key in loose(c).unique().drop_nulls().sort().head(2)])

    def message(self) -> str:
        for name in self.scope.plan.asset_like:
            if len(values := sorted({value for column, value in self.values if column == name})) > 1:
                return (
                    f"With no {arg('asset')}, all rows are taken to be about one machine, but column {name!r} holds "
                    f"both {shown(values[0])} and {shown(values[1])}. If those are assets, give {arg('asset', name)}."
                )
        return ""


class DoubtfulAssets(Check, code="doubtful_assets"):
    """Keys that are `twins` but for their spelling, and `totals`: assets with no row, named like a total."""

    twins: pl.Series
    totals: pl.Series

    @classmethod
    def of(cls, log: Evidence) -> Self:
        twins = _NO_NAMES
        if any(is_text(dtype) for dtype in log.keys.dtypes):
            alike = key_frame([bare(column) for column in log.keys]).is_duplicated()
            twins = asset_names(log.keys, alike.arg_true())
        unseen = asset_names(log.keys, log.assets.filter(col("rows") == 0)["asset"])
        return cls(log.scope, twins, unseen.filter(unseen.str.contains(_TOTAL)))

    def message(self) -> str:
        found = []
        if len(self.twins):
            together = sorted(self.twins.sort(), key=lambda name: re.sub(r"[\W_]", "", name.lower()).lstrip("0"))
            found.append(
                f"The keys of {counted(len(together), 'asset')} differ from another's only in case, punctuation "
                f"or leading zeros: {listed(together, 6)}. Where two are one asset, its time counts twice. "
                "Spell them alike."
            )
        if len(self.totals):
            found.append(
                f"The register has {counted(len(self.totals), 'row')} named like a total: "
                f"{listed(self.totals.sort(), 5)}. Each counts as an asset that never failed. Remove such rows."
            )
        return " ".join(found)
