"""The traps that a few cells spring: placeholders, mistyped values, doubled orders and stray rows.

One such cell can halve a Weibull shape, since the longest and the shortest lives weigh most in a fit.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from lifeframe.errors import counted, listed, shown
from lifeframe.records.arguments import Plan
from lifeframe.records.asset_keys import key_frame, loose, named
from lifeframe.records.clock import DAY, HOUR, Clock
from lifeframe.records.timeline.meters import Meter
from lifeframe.selectors import is_text

col = pl.col

# In a smaller log, chance makes such patterns, and the eye finds a slip.
FEWEST_LIVES = 20
FEWEST_SELECTED = 100
# What SQL Server, Excel, Access and Unix show for an empty date, in days since 1970.
_ZERO_DAYS = np.array(["1753-01-01", "1899-12-30", "1899-12-31", "1900-01-01", "1970-01-01"], "M8[D]").astype(np.int64)
_TOTAL = r"(?i)(?:^|\s)(?:(?:sub-?)?total|summe|gesamt\w*|(?:teil|gesamt)?ergebnis)(?:$|[\s:])|^\*+$"


@dataclass(frozen=True)
class Slips:
    """The evidence of slips in a log, or in a part of one that holds whole assets.

    Attributes:
        origins: For each `day` on which lives of a known age had the age 0, their number, and the first's `asset`.
        counts: Named counts, and for each value in a selector's lists, the columns that hold it.
        names: The assets that are suspected, each with the `kind` of slip.
    """

    origins: pl.DataFrame
    counts: Counter[str]
    names: pl.DataFrame

    @classmethod
    def of(
        cls,
        plan: Plan,
        frame: pl.DataFrame,
        rows: pl.DataFrame,
        lives: pl.DataFrame,
        assets: pl.DataFrame,
        keys: pl.DataFrame,
        meter: Meter | None,
        clock: Clock,
    ) -> Slips:
        """`frame` is the log as it came, and `rows` as it was read. Each life has its `asset`."""
        counts = _count_failures(lives) + _count_listed(plan, frame, rows)
        suspects = {"twin": _twins(keys), "total": _totals(keys, assets)}
        if meter:
            suspects["jump"] = _jumps(meter)
        if plan.restored:
            suspects["down"] = lives.filter(col("downtime") > 366 * DAY)["asset"]
        names = [pl.DataFrame({"name": named(keys, who)}).with_columns(kind=pl.lit(k)) for k, who in suspects.items()]
        return cls(_origins(lives.clear() if meter else lives, keys, clock), counts, pl.concat(names))

    @classmethod
    def merged(cls, parts: Sequence[Slips]) -> Slips:
        origins = pl.concat(part.origins for part in parts).group_by("day")
        return cls(
            origins.agg(col("lives").sum(), col("asset").min()).sort("day"),
            sum((part.counts for part in parts), Counter()),
            pl.concat(part.names for part in parts),
        )

    def suspects(self, kind: str) -> pl.Series:
        return self.names.filter(kind=kind)["name"].sort()


def _origins(lives: pl.DataFrame, keys: pl.DataFrame, clock: Clock) -> pl.DataFrame:
    known = lives.select("asset", origin=col("stop") - col("time").cast(pl.Int64)).filter(lives["known"])
    day = clock.wall(known["origin"]).to_numpy() // DAY
    first = int(day.min()) if len(day) else 0
    lives_on = np.bincount(day - first)
    days = np.flatnonzero(lives_on)
    # Only the earliest is ever named, so the other days go without.
    earliest = named(keys, known["asset"].filter(day == first)).sort().head(1)
    asset = earliest.extend_constant(None, len(days) - len(earliest))
    return pl.DataFrame({"day": days + first, "lives": lives_on[days], "asset": asset})


def _count_failures(lives: pl.DataFrame) -> Counter[str]:
    again = col("failed") & col("failed").shift(1) & (col("spell") == col("spell").shift(1))
    since = col("stop") - col("stop").shift(1)
    counts = lives.select(
        failed=col("failed").sum(),
        within_hour=(again & (since < HOUR)).sum(),
        within_weeks=(again & (since < 20 * DAY)).sum(),
    )
    return Counter(counts.row(0, named=True))


def _count_listed(plan: Plan, frame: pl.DataFrame, rows: pl.DataFrame) -> Counter[str]:
    counts: Counter[str] = Counter()
    for kind, selection in plan.selections.items():
        # Lists of void statuses are often written to cover codes that may never come up.
        if kind != "ignore" and selection.alternatives:
            counts[kind] = int(rows[kind].sum())
            counts.update(f"{kind} {place}" for place in selection.alternatives_in(frame))
    return counts


def _twins(keys: pl.DataFrame) -> pl.Series:
    """The assets whose keys differ from another's only in case or leading zeros."""
    if not any(is_text(dtype) for dtype in keys.dtypes):
        return pl.Series(dtype=pl.UInt32)
    return key_frame([loose(column).str.to_lowercase() for column in keys]).is_duplicated().arg_true()


def _totals(keys: pl.DataFrame, assets: pl.DataFrame) -> pl.Series:
    """The assets with no row in the log whose key reads like the label of a total."""
    unseen = assets.filter(col("rows") == 0)["asset"]
    return unseen.filter(named(keys, unseen).str.contains(_TOTAL))


def _jumps(meter: Meter) -> pl.Series:
    """The assets whose meter gains over half of its usage in one step, at a hundred times its pace in the others."""
    steps = meter.points.select(
        "asset", gain=col("high") - col("high").shift(1), span=col("at") - col("at").shift(1)
    ).filter(col("asset") == col("asset").shift(1))
    largest = col("gain").arg_max()
    found = steps.group_by("asset").agg(
        col("gain", "span").sum(), steps=pl.len(), jump=col("gain").max(), during=col("span").get(largest)
    )
    rest, rest_span = col("gain") - col("jump"), col("span") - col("during")
    # Dates with no time of day can hide up to a day.
    sudden = col("jump") / (col("during") + DAY) > 100 * rest / rest_span
    return found.filter((col("steps") >= 3) & (rest > 0) & (col("jump") > rest) & sudden)["asset"]


def messages(slips: Slips, end: int | None) -> dict[str, str | None]:
    """What to say under each code, given the latest instant at which an item is observed."""
    return {
        "extreme_age": _early_origin(slips, end),
        "repeat_failures": _repeat_failures(slips),
        "long_downtime": _long_downtime(slips),
        "meter_jump": _meter_jump(slips),
        "doubtful_assets": _doubtful_assets(slips),
    }


def _early_origin(slips: Slips, end: int | None) -> str | None:
    """A few lives that began so long before all others that their date is probably a placeholder or mistyped."""
    day, lives = slips.origins["day"].to_numpy(), slips.origins["lives"].to_numpy().cumsum()
    if end is None or len(day) < 2 or lives[-1] < FEWEST_LIVES:
        return None
    gap, since, earlier = np.diff(day), end // DAY - day[1:], lives[:-1]
    one_date = (np.arange(len(gap)) == 0) & (2 * earlier < lives[-1])
    # Of twenty exponential lives, the longest is four times the next once in 400 samples.
    far = (gap > np.maximum(3 * since, 365)) & (one_date | (10 * earlier <= lives[-1]))
    far |= np.isin(day[:-1], _ZERO_DAYS) & (gap > 3652) & (2 * earlier < lives[-1])
    if not far.any():
        return None
    last = np.flatnonzero(far)[-1]
    return (
        f"{counted(int(earlier[last]), 'life', 'lives')} began {counted(round(gap[last] / 365.25, 1), 'year')} before "
        f"any other: the earliest is of {shown(slips.origins['asset'][0])}, on {day[0].astype('M8[D]')}. If that date "
        "is a placeholder or mistyped, so great an age hides wear-out. A row before start= still sets an age: correct "
        "the date, empty it in the register, or void the row with ignore=."
    )


def _repeat_failures(slips: Slips) -> str | None:
    repeats, failed = slips.counts["within_hour"], slips.counts["failed"]
    # Where failures usually come days apart, some come within the hour by chance.
    if failed < FEWEST_LIVES or 200 * repeats < failed or 2 * slips.counts["within_weeks"] > failed:
        return None
    return (
        f"{repeats:,} of {counted(failed, 'failure')} came within an hour of the item's last. If one event was logged "
        "twice, or two exports overlap, these very short lives hide wear-out. Join them with merge_within='1h' or more."
    )


def _long_downtime(slips: Slips) -> str | None:
    if (names := slips.suspects("down")).is_empty():
        return None
    return (
        f"In {counted(len(names), 'repair')} the item was out for over a year: see "
        f"{listed(names.unique(maintain_order=True), 5)}. That time is downtime, not age, and failures during it "
        "merge into the repair. If the order was closed late or is still open, correct or empty its date in restored=."
    )


def _meter_jump(slips: Slips) -> str | None:
    if (names := slips.suspects("jump")).is_empty():
        return None
    return (
        f"The meter of {counted(len(names), 'asset')} gains most of its usage in one step, at over a hundred times its "
        f"usual pace: {listed(names, 5)}. A reading such as 0 or 999999 makes one life far too long. Correct it, or "
        "empty the cell."
    )


def _doubtful_assets(slips: Slips) -> str:
    found = []
    if len(twins := slips.suspects("twin")):
        together = sorted(twins, key=lambda name: name.lower().lstrip("0"))
        found.append(
            f"The keys of {counted(len(twins), 'asset')} differ from another's only in case or leading zeros: "
            f"{listed(together, 6)}. Where two are one asset, its time counts twice. Spell them alike."
        )
    if len(totals := slips.suspects("total")):
        found.append(
            f"The register has {counted(len(totals), 'row')} named like a total: {listed(totals, 5)}. Each counts as "
            "an asset that never failed. Remove such rows."
        )
    return " ".join(found)


def absent_values(plan: Plan, slips: Slips) -> list[str]:
    found = []
    for kind, selection in plan.selections.items():
        if slips.counts[kind] >= FEWEST_SELECTED:
            found += [
                f"{kind}= lists {shown(value)}, which no row has in column {name!r}. Correct the value, or drop it."
                for place, (name, value) in enumerate(selection.alternatives)
                if not slips.counts[f"{kind} {place}"]
            ]
    return found
