"""What the traps are judged on: small aggregates, which add up over parts of a log that hold whole assets."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from lifeframe.records.arguments import Plan
from lifeframe.records.asset_keys import named
from lifeframe.records.clock import DAY, HOUR, MINUTE, Clock
from lifeframe.records.density import calendar
from lifeframe.records.fates import Reason
from lifeframe.records.slips import Slips
from lifeframe.records.timeline.episodes import END
from lifeframe.records.timeline.window import Window

col = pl.col

# The steps in which a log may give its dates, in microseconds.
STEPS = {"year": 8766 * HOUR, "month": 8766 * HOUR // 12, "week": 7 * DAY, "day": DAY, "hour": HOUR}
FEW_STEPS = 20
SILENCE_PROBABILITY = 1e-6
_MOST_VALUES = 1000


@dataclass(frozen=True)
class Evidence:
    """The evidence from a log, or from a part of one.

    Attributes:
        reasons: The number of rows with each `Reason`.
        failure_reasons: The same, for the rows that `failure` selects.
        counts: The named counts of `count`.
        days: The `calendar` of the rows that count.
        minutes: The number of failure rows at each minute of the day.
        limits: The least `first_row`, `installed` and `start`, and the greatest `last_row` and `end`, each as an
            instant and the number of its row. Absent where there is none.
        silent: The assets that may have fallen silent.
        slips: What points to placeholders and mistyped cells.
        unmatched: For each selector that selects no row, the values that are there.
        renamed: The new names of carried columns.
    """

    clock: Clock
    window: Window
    reasons: NDArray[np.int64]
    failure_reasons: NDArray[np.int64]
    counts: Counter[str]
    days: pl.DataFrame
    minutes: NDArray[np.int64]
    limits: dict[str, tuple[int, int]]
    silent: pl.DataFrame
    slips: Slips
    unmatched: dict[str, pl.DataFrame]
    renamed: dict[str, str]

    @classmethod
    def merged(cls, parts: Sequence[Evidence]) -> Evidence:
        """The evidence of the whole log, from that of its parts."""
        limits = {
            name: (max if name in ("last_row", "end") else min)(p.limits[name] for p in parts if name in p.limits)
            for name in {name for part in parts for name in part.limits}
        }
        days = pl.concat(part.days for part in parts).group_by("day")
        return cls(
            clock=parts[0].clock,
            window=parts[0].window,
            reasons=np.sum([part.reasons for part in parts], axis=0),
            failure_reasons=np.sum([part.failure_reasons for part in parts], axis=0),
            counts=sum((part.counts for part in parts), Counter()),
            days=days.agg(col("rows", "failures").sum(), col("last", "last_failure").max()).sort("day"),
            minutes=np.sum([part.minutes for part in parts], axis=0),
            limits=limits,
            silent=pl.concat(part.silent for part in parts),
            slips=Slips.merged([part.slips for part in parts]),
            unmatched={
                kind: pl.concat(part.unmatched[kind] for part in parts)
                for kind in parts[0].unmatched
                if all(kind in part.unmatched for part in parts)
            },
            renamed=parts[0].renamed,
        )


def tally(reasons: NDArray[np.uint8]) -> NDArray[np.int64]:
    return np.bincount(reasons, minlength=len(Reason))


def values_present(plan: Plan, frame: pl.DataFrame, kinds: Sequence[str]) -> dict[str, pl.DataFrame]:
    """For the selectors that select no row, enough of their columns to say what is there."""
    present = {}
    for kind in kinds:
        columns = pl.DataFrame([frame[name] for name in plan.selections[kind].columns[:5]])
        plain = columns.width and pl.Object not in columns.dtypes
        present[kind] = (columns.unique(maintain_order=True) if plain else frame.select(pl.nth(0))).head(_MOST_VALUES)
    return present


def of_dates(rows: pl.DataFrame, clock: Clock) -> tuple[pl.DataFrame, NDArray[np.int64]]:
    """The `days` and `minutes` of the dated rows that count."""
    minute = clock.wall(rows["at"].filter(rows["failure"])) % DAY // MINUTE
    return calendar(rows["at"], rows["failure"], clock), np.bincount(minute.to_numpy(), minlength=DAY // MINUTE)


def find_limits(rows: pl.DataFrame, spells: pl.DataFrame, numbers: pl.Series | None) -> dict[str, tuple[int, int]]:
    watched = spells.filter("exists")
    edges = {"installed": spells["born"].min(), "start": watched["start"].min(), "end": watched["end"].max()}
    limits = {name: (instant, 0) for name, instant in edges.items() if isinstance(instant, int)}
    for name, position in {"first_row": rows["at"].arg_min(), "last_row": rows["at"].arg_max()}.items():
        if position is not None:
            row = rows["row"][position]
            limits[name] = rows["at"][position], row if numbers is None else numbers[row]
    return limits


def count(plan: Plan, lives: pl.DataFrame, spells: pl.DataFrame, assets: pl.DataFrame) -> Counter[str]:
    failed = lives.filter("failed").select("spell", "stop", "time", "known")
    counts = {
        "failed": failed.height,
        "unknown_age": failed.height - int(failed["known"].sum()),
        "assets": assets.height,
    }
    if not plan.meter:
        counts |= failed.select((col("time") < FEW_STEPS * step).sum().alias(name) for name, step in STEPS.items()).row(
            0, named=True
        )
    counts["listed"] = int(assets["listed"].sum())
    watched = spells.filter("exists")
    opened = col("shared_start") & (col("open") == col("start")) & ~col("new")
    from_own_row = col("log_only") & col("born").is_null() & (plan.start.kind != "given")
    unseen = col("log_only") & (col("open") < col("first"))
    counts |= watched.select(
        at_start=(opened & ~from_own_row).sum(),
        near_start=(col("shared_start") & ~col("new")).sum(),
        at_end=(col("shared_end") & (col("close") == col("end")) & ~col("retires")).sum(),
        unretired=(~col("retires")).sum(),
        unseen=unseen.sum(),
        unseen_once=(unseen & (col("rows") == 1)).sum(),
    ).row(0, named=True)
    if plan.meter or plan.end.kind == "last_seen":
        unwatched = col("last_reading").is_null() if plan.meter else col("last").is_null()
        counts["unwatched"] = assets.select((unwatched & ((col("rows") > 0) | col("listed"))).sum()).item()
        counts["closing"] = _closing_failures(plan, failed, spells)
    if plan.meter and plan.restored:
        # Dates with no time of day can hide up to a day.
        usage, hours = col("time") - col("entry"), (col("stop") - col("start") + DAY) / HOUR
        counts |= lives.select(
            metered_downtimes=(col("failed") & col("downtime").is_not_null()).sum(),
            metered=(usage > 0).sum(),
            outran_clock=(usage > hours).sum(),
        ).row(0, named=True)
    return Counter(counts)


def overlaps(rows: pl.DataFrame) -> Counter[str]:
    """How many of the rows that count are renewals or passes, and how many of those are not failures as well."""
    counts: Counter[str] = Counter()
    for kind in ("renewal", "passed"):
        selected = rows[kind] & rows["counts"]
        counts[f"{kind}_rows"], counts[f"{kind}_alone"] = int(selected.sum()), int((selected & ~rows["failure"]).sum())
    return counts


def swallowed(events: pl.DataFrame, window: Window) -> int:
    """The failures that join an episode which lasts over a year beyond the end: its restoration may be mistyped."""
    endless = col("reach") > (window.end or 0) + STEPS["year"]
    merged = col("failure") & (col("reason") == Reason.MERGED.value)
    return int(events.select((endless & merged & (col("at") > col("at").shift(1))).sum()).item())


def _closing_failures(plan: Plan, failed: pl.DataFrame, spells: pl.DataFrame) -> int:
    """The failures at which observation closes only because nothing later is known of the item."""
    last_word = col("close") < pl.min_horizontal("end", "retired", "removed")
    if plan.end.kind == "last_seen":
        last_word |= ~col("retires")
    if "meter_at_end" in plan.facts:
        last_word &= col("meter_at_end").is_null()
    closes = spells.select(pl.when(last_word).then("close")).to_series()
    return int((failed["stop"] == closes.gather(failed["spell"])).sum())


def find_silent(
    rows: pl.DataFrame, lives: pl.DataFrame, spells: pl.DataFrame, assets: pl.DataFrame, keys: pl.DataFrame
) -> pl.DataFrame:
    """The assets that are still running at the end, though their rows stopped long before it.

    If an asset's n days with a row fell at random between its first and the end, the chance that none comes after
    its last is ((last − first) / (end − first))^(n − 1).
    """
    active = (col("last") - col("first")) / (col("end") - col("first"))

    def unlikely(days: str) -> pl.Expr:
        return (col(days) >= 10) & (active < 0.9) & (active ** (col(days) - 1) < SILENCE_PROBABILITY)

    suspects = assets.filter(col("last") < col("end")).filter(unlikely("rows"))
    if suspects.height:
        running = spells["asset"].gather(lives.filter(col("ending") == END)["spell"])
        suspects = suspects.filter(col("asset").is_in(running.implode()))
    theirs = rows.filter(col("asset").is_in(suspects["asset"].implode())) if suspects.height else rows.clear()
    days = theirs.select("asset", day=col("at") // DAY).unique().group_by("asset").agg(days=pl.len())
    silent = suspects.join(days, on="asset").filter(unlikely("days"))
    names = named(keys, silent["asset"])
    return silent.select(
        "rows", "last", name=names, silence=col("end") - col("last"), chance=active ** (col("days") - 1)
    )
