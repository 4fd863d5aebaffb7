"""Lives: the stretches between a spell's episodes, and the item's age along each.

A life has four dates. It can `begin` long before it is watched; `watch` is when observation takes it up; at `enter`
it is at risk, which is later by what remains of `merge_within`; and it has its `stop`. Ages are differences
between these dates, or between the meter's readings on them.
"""

from __future__ import annotations

import numpy as np
import polars as pl

from lifeframe.records.arguments import Plan
from lifeframe.records.ordering import latest, starts, taken
from lifeframe.records.timeline.episodes import END, FAILURE, REMOVAL
from lifeframe.records.timeline.meters import Meter

col = pl.col
_AGES = ("entry", "time", "last_ok")


def find_lives(
    plan: Plan, lives: pl.DataFrame, spells: pl.DataFrame, passes: pl.DataFrame | None, meter: Meter | None
) -> pl.DataFrame:
    """A row per life, from `with_closes`. `entry`, `time` and `last_ok` are in microseconds, or in the meter's unit."""
    needed = ["born", "open", "known", *(["asset", "born_reading"] if meter else [])]
    lives = lives.with_columns(*taken(spells, lives["spell"], *needed), first=starts("spell"))
    first = col("first")
    lives = lives.with_columns(
        begin=pl.when(first).then("born").otherwise(col("until").shift(1)), known=col("known") | ~first
    )
    if plan.repair == "minimal":
        # A cycle is the run of lives from one renewal to the next, over which age adds up.
        renewed = first | col("renews").shift(1)
        lives = lives.with_columns(cycle=renewed.cum_sum(), known=pl.when(renewed).then("known").forward_fill())
    # An item that is down at the close is still in service: its last life begins and stops there.
    running = col("ending") == END
    lives = lives.drop("born", "until").with_columns(running=running, down=running & (col("begin") > col("stop")))
    lives = lives.with_columns(begin=pl.when("down").then("stop").otherwise("begin"))
    lives = lives.with_columns(watch=pl.max_horizontal("begin", "open"))
    if passes is not None:
        lives = _with_passes(lives, passes)
    lives = lives.with_columns(
        start=pl.when("known").then("begin").otherwise("watch"),
        enter=pl.when(first).then("watch").otherwise(pl.max_horizontal("watch", col("begin") + plan.gap))
        if plan.gap
        else "watch",
    )
    lives = lives.drop("open")
    origin, enter, stop, seen = (col(name) for name in ("start", "enter", "stop", "seen"))
    if meter:
        lives = _with_readings(lives, meter)
        origin, enter, stop, seen = (col(f"{name}_reading") for name in ("start", "enter", "stop", "seen"))

    def age(at: pl.Expr) -> pl.Expr:
        since = (at - origin).clip(lower_bound=0)
        return since + col("base") if plan.repair == "minimal" else since

    if plan.repair == "minimal":
        lived = (stop - origin).clip(lower_bound=0).fill_null(0)
        earlier = lived.cum_sum().shift(1, fill_value=0)
        # Integers wrap around, so their differences are exact. Floats must be summed cycle by cycle.
        base = earlier.over("cycle") if meter else earlier - pl.when(starts("cycle")).then(earlier).forward_fill()
        lives = lives.with_columns(base=base)
    lives = lives.drop("begin").with_columns(time=age(stop), entry=age(enter))
    if passes is not None:
        # A failure would have stayed hidden after the latest pass, so a suspension vouches for nothing beyond it.
        last_ok = pl.min_horizontal(age(seen.fill_null(origin)), "time")
        lives = lives.with_columns(
            last_ok=pl.when("failed").then(last_ok),
            time=pl.when("failed").then("time").otherwise(last_ok),
            stop=pl.when("failed").then("stop").otherwise(pl.max_horizontal("seen", "start")),
        )
    at_risk = (col("time") > col("entry")) & (col("stop") > col("watch"))
    if meter:
        # Two readings can differ on one date.
        at_risk = (col("time") > col("entry")) & (col("stop") >= col("watch")) & (col("ending") != FAILURE)
        lives = lives.with_columns(_as_read(lives[name], lives["stop_reading"]) for name in _AGES if name in lives)
    kept = ["spell", "start", "stop", "time", "failed", "known", "ending", "row"]
    kept += [name for name in ("mode_row", "last_ok", "downtime", "cost", "closed_by") if name in lives.columns]
    emitted = lives.select((col("failed") | col("running") | at_risk).fill_null(False)).to_series()
    entry, enter = pl.min_horizontal("entry", "time"), pl.min_horizontal("enter", "stop")
    return lives.select(*kept, entry=entry, enter=enter).filter(emitted)


def _as_read(ages: pl.Series, readings: pl.Series) -> pl.Series:
    """Ages without the error of subtracting floats, by which 1500.4 − 1000.1 would not tie with 2500.5 − 2000.2."""
    rounded = pl.Series(ages.name, ages.to_numpy().round(6), nan_to_null=True)
    return rounded.zip_with(((rounded - ages).abs() <= 1e-13 * readings).fill_null(False), ages)


def with_closes(episodes: pl.DataFrame, spells: pl.DataFrame, metered: bool) -> pl.DataFrame:
    """What ends each life: every episode of a spell that is watched, and then its close."""
    exists = spells["exists"]
    if not exists.all():
        episodes = episodes.filter(exists.gather(episodes["spell"]))
    closes = (
        spells.with_columns(spell=pl.int_range(pl.len(), dtype=pl.UInt32))
        .filter(exists)
        .select(
            "spell",
            *([col("close_reading").alias("stop_reading")] if metered else []),
            row="removed_row",
            stop="close",
            ending=pl.when("retires").then(REMOVAL).otherwise(END),
            failed=False,
        )
    )
    # Both are in the order of the spells, so they can be interleaved without sorting.
    places = np.searchsorted(episodes["spell"].to_numpy(), closes["spell"].to_numpy(), side="right")
    order = np.insert(
        np.arange(episodes.height, dtype=np.uint32), places, np.arange(closes.height, dtype=np.uint32) + episodes.height
    )
    return pl.concat([episodes, closes], how="diagonal", rechunk=True)[order]


def _with_passes(lives: pl.DataFrame, passes: pl.DataFrame) -> pl.DataFrame:
    """Add `seen`, each life's latest pass, and take up a life that is running at the opening where it last passed."""

    def last_pass(by: pl.Series) -> pl.Expr:
        passed = passes["at"].gather(latest(passes["spell"], passes["at"], lives["spell"], by))
        return pl.when((passed >= lives["begin"]).fill_null(True)).then(passed)

    # A pass on the date of a failure is taken for the test after the repair.
    failure = lives.select(col("ending") == FAILURE).to_series()
    lives = lives.with_columns(seen=last_pass(lives["stop"] - failure.cast(pl.Int64)), before=last_pass(lives["open"]))
    straddles = (col("stop") > col("open")) | col("running")
    begun = pl.when(col("known") | ~col("first")).then("begin")
    return lives.with_columns(watch=pl.when(straddles).then(pl.coalesce("before", begun, "watch")).otherwise("watch"))


def _with_readings(lives: pl.DataFrame, meter: Meter) -> pl.DataFrame:
    """Add the meter's readings on each life's dates. Where a row of the log gives the date, it gives the reading."""
    at_begin = pl.when("first").then("born_reading").when("down").then("stop_reading")
    restored = at_begin.otherwise(col("until_reading").shift(1))

    def reading(name: str) -> pl.Expr:
        own = lives[name] == lives["begin"]
        interpolated = meter.at(lives["asset"], lives[name], where=~own.fill_null(False))
        return pl.when(own).then(restored).otherwise(interpolated).alias(f"{name}_reading")

    return lives.with_columns(reading(name) for name in ("start", "enter", "seen") if name in lives.columns)
