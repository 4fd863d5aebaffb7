"""The warning of groups in which most failures have an unknown age, for the methods that skip those."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace

import polars as pl

from lifeframe.errors import Notice, arg, call, counted, first_of
from lifeframe.lives.checked import Lives
from lifeframe.lives.gather import Gathered, gather
from lifeframe.lives.keys import Keys

_SHOWN = 5


def gather_judged(lives: Lives, frame: pl.DataFrame, names: Sequence[str], more: Iterable[pl.Expr] = ()) -> Gathered:
    """`gather` a frame of these lives, with the warning. The `names` include `failed`, and `count` if they have it."""
    if not lives.has("age_known"):
        return gather(frame, lives.keys, names, more)
    frame = frame.with_columns(_unknown=pl.col("failed") & ~pl.col("age_known"))
    gathered = gather(frame, lives.keys, names, [*more, lives.units(pl.col("_unknown")).alias("_unknown")])
    groups, arrays = gathered.groups, gathered.arrays
    if (groups["_unknown"] > 0).any():
        failures = gathered.segments.sum(arrays["failed"] * arrays["count"] if "count" in arrays else arrays["failed"])
        counts = groups.select(*lives.keys.private, unknown=pl.col("_unknown").cast(pl.Float64), failures=failures)
        found = counts.filter(2 * pl.col("unknown") > pl.col("failures"))
        if found.height:
            SkippedFailures(lives.keys, found.height, most_unknown(found, lives.keys)).warn()
    return replace(gathered, groups=groups.drop("_unknown"))


def most_unknown(groups: pl.DataFrame, keys: Keys) -> pl.DataFrame:
    return groups.sort([-pl.col("unknown"), *keys.private], nulls_last=True).head(_SHOWN)


class SkippedFailures(Notice, code="unknown_ages"):
    """So many groups skip most of their failures. `examples` has the worst: their keys, `unknown` and `failures`."""

    keys: Keys
    groups: int
    examples: pl.DataFrame

    def message(self) -> str:
        worst = most_unknown(self.examples, self.keys)
        counts = [f"{part:,.15g} of {counted(whole, 'failure')}" for part, whole in worst["unknown", "failures"].rows()]
        where = f": {counts[0]}"
        if self.keys.names:
            named = [f"{self.keys.described(worst[at])}: {count}" for at, count in enumerate(counts)]
            where = f" in {counted(self.groups, 'group')} ({first_of(named, self.groups)})"
        return (
            f"Most failures ended a life of unknown age, and are skipped{where}. What is left is mostly short lives, "
            f"and may be too few to fit. {call('ttt_bounds')} uses them all. To give them ages, make the lives with "
            f"{arg('installed')}, and with {arg('original', True)} if nothing renewed the items before the log began. "
            f"For items that have been renewed several times, {call('mle', unknown_ages='equilibrium')} uses them too."
        )
