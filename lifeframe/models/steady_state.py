"""Whether lives of unknown age can be taken as met in a steady state, and the warnings where they can't."""

from __future__ import annotations

from typing import Any

import polars as pl

from lifeframe.clock import TICKS_PER_UNIT
from lifeframe.errors import Notice, arg, call, counted, first_of
from lifeframe.frames import Table
from lifeframe.lives.checked import Lives
from lifeframe.lives.columns import added_column, read_life_dates
from lifeframe.lives.keys import Keys
from lifeframe.lives.unknown_ages import most_unknown

col = pl.col

# An item that was installed fewer mean lives than this before it was first seen may be of the first generation.
FEWEST_LIVES = 2
# The shares from which each cause moves the fit to a short window by 5% or more.
MOST_YOUNG, MOST_RENEWED, MOST_FROM_BEFORE = 1 / 3, 0.1, 0.2
# Where nearly every life that entered the window has a known age, the rest hardly count.
NEARLY_ALL = 0.9


def evidence_columns(table: Table) -> dict[str, str]:
    """The columns that the checks read, where the lives have them."""
    found = {name: table.get(name) for name in ("ended_by", "stop")}
    found |= {name: added_column(table, name) for name in ("installed_on", "observed_from")}
    return {name: column for name, column in found.items() if column is not None}


def in_steady_state(lives: Lives) -> Lives:
    """The lives with those of unknown age marked as `steady`, and no longer skipped."""
    if not lives.has("age_known"):
        return lives
    _check(lives)
    steady = ~col("age_known") & ~_is_minimal(lives)
    return lives.with_frame(lives.frame.with_columns(steady=steady, age_known=col("age_known") | steady))


def _is_minimal(lives: Lives) -> pl.Expr:
    """A minimal repair starts no new life, so there is no steady state."""
    return lives.col("repair").fill_null("renew") == "minimal"


def _check(lives: Lives) -> None:
    """Warn of the groups whose lives of unknown age were not met in a steady state, or may not have been."""
    keys, unknown = lives.keys, ~col("age_known")
    frame = _with_spans(lives)
    failures = lives.units(col("failed"))

    def each_row(total: pl.Expr) -> pl.Expr:
        return total.over(keys.private) if keys.names else total

    # In a steady state the time at risk for each failure is the mean life, whatever the distribution.
    frame = frame.with_columns(mean_ticks=each_row(lives.total(col("watched_ticks")) / failures.clip(1)))
    renewed = col("ended_by").cast(pl.String).str.to_lowercase() == "renewal" if lives.has("ended_by") else False
    # An age that is known at entry comes from an earlier part of the log, in which the unknown ones didn't fail.
    from_before = ~unknown & (lives.col("entry") > 0) & lives.has("observed_from")
    kinds = {
        "unknown": unknown,
        "young": unknown & (col("served_ticks") < FEWEST_LIVES * col("mean_ticks")),
        "undated": unknown & (col("served_ticks").is_null() | col("watched_ticks").is_null()),
        "renewals": ~col("failed") & renewed,
        "failures": col("failed"),
        "older_log": from_before,
    }
    # As columns first, since older polars can't mix a constant into an aggregate.
    frame = frame.with_columns(**kinds, minimal=unknown & _is_minimal(lives))
    totals = [lives.units(col(name)).cast(pl.Float64).alias(name) for name in kinds]
    groups = keys.aggregate(frame, [*totals, col("minimal").any()]).filter(col("unknown") > 0)
    doubtful = groups.filter(pl.any_horizontal(_causes().values()))
    if doubtful.height:
        DoubtfulEquilibrium(keys, doubtful.height, most_unknown(doubtful, keys)).warn()
    unchecked = groups.filter(
        ~pl.any_horizontal(_causes().values()) & ((2 * col("undated") > col("unknown")) | (not lives.has("ended_by")))
    )
    if unchecked.height:
        UncheckedEquilibrium(keys, unchecked.height, most_unknown(unchecked, keys)).warn()


def _with_spans(lives: Lives) -> pl.DataFrame:
    """Add the microseconds from installation to the watch, and of the watch. They are null where dates don't tell."""
    frame, nothing = lives.frame, pl.lit(None, pl.Float64)

    def ticks(name: str) -> pl.Expr:
        return pl.lit(read_life_dates(frame[name]).dt.epoch("us")).cast(pl.Float64) if lives.has(name) else nothing

    per_unit = next((size for unit, size in TICKS_PER_UNIT.items() if unit == lives.age_unit), None)
    by_age = nothing if per_unit is None else (col("time") - lives.col("entry")) * per_unit
    return frame.with_columns(
        served_ticks=ticks("observed_from") - ticks("installed_on"),
        watched_ticks=pl.coalesce(ticks("stop") - ticks("observed_from"), by_age),
    )


def _causes() -> dict[str, pl.Expr]:
    renews, known_at_entry = ~col("minimal"), col("older_log") / (col("older_log") + col("unknown"))
    return {
        "minimal": col("minimal"),
        "young": renews & (col("young") > MOST_YOUNG * col("unknown")),
        "renewals": renews & (col("renewals") > MOST_RENEWED * (col("renewals") + col("failures"))),
        "older_log": renews & known_at_entry.is_between(MOST_FROM_BEFORE, NEARLY_ALL),
    }


class DoubtfulEquilibrium(Notice, code="doubtful_equilibrium"):
    """So many groups were in no steady state. `examples` has those with most lives of unknown age, and their counts."""

    keys: Keys
    groups: int
    examples: pl.DataFrame

    def message(self) -> str:
        shown = most_unknown(self.examples, self.keys)
        flags = shown.select(**_causes())
        found = [self._described(row, flags.row(at, named=True)) for at, row in enumerate(shown.rows(named=True))]
        where = f": {found[0]}"
        if self.keys.names:
            named = [f"{self.keys.described(shown[at])}: {causes}" for at, causes in enumerate(found)]
            where = f" in {counted(self.groups, 'group')} ({first_of(named, self.groups)})"
        effects = {
            "young": f"A first generation can put the fit far out: make its lives with {arg('original', True)}.",
            "renewals": "Planned renewals keep the items young, which makes the shape too low.",
            "older_log": "Where the log reaches back before the window, the lives still of unknown age are the old "
            "ones: use the whole log.",
            "minimal": f"Under minimal repair those lives stay skipped: make them with {arg('installed')}.",
        }
        return " ".join(
            [
                f"{arg('unknown_ages', 'equilibrium')} needs items that have long been run to failure and renewed, "
                f"and these were not{where}.",
                *(effect for cause, effect in effects.items() if flags[cause].any()),
                f"Or leave out {arg('unknown_ages')}.",
            ]
        )

    @staticmethod
    def _described(group: dict[str, Any], causes: dict[str, bool]) -> str:
        words = {
            "minimal": "repairs are minimal",
            "young": f"{group['young']:,.15g} of {counted(group['unknown'], 'life', 'lives')} of unknown age "
            f"began under {FEWEST_LIVES} mean lives after installation",
            "renewals": f"{counted(group['renewals'], 'planned renewal')} to {counted(group['failures'], 'failure')}",
            "older_log": f"{counted(group['older_log'], 'life', 'lives')} entered the window at a known age",
        }
        return ", and ".join(text for cause, text in words.items() if causes[cause])


class UncheckedEquilibrium(Notice, code="unchecked_equilibrium"):
    """So many groups lack what would show a steady state."""

    keys: Keys
    groups: int
    examples: pl.DataFrame

    def message(self) -> str:
        shown, where = most_unknown(self.examples, self.keys), ""
        if self.keys.names:
            named = [self.keys.described(shown[at]) for at in range(shown.height)]
            where = f" in {counted(self.groups, 'group')} ({first_of(named, self.groups)})"
        return (
            f"{arg('unknown_ages', 'equilibrium')} can't be checked{where}, since the lives don't say when the items "
            "were installed, or what ended each life. It holds only for items that were installed several lives before "
            "the window, and had no planned renewals. Otherwise the fit can be far out. To have that checked, make "
            f"the lives with {call('records')} and {arg('installed')}."
        )
