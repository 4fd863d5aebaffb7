"""Episodes: the failures and renewals that overlap, or follow closely, and so end one life between them."""

from __future__ import annotations

import numpy as np
import polars as pl

from lifeframe.clock import YEAR
from lifeframe.lives.rules import CLOSINGS, ENDINGS
from lifeframe.records.amounts import read_costs
from lifeframe.records.arguments import Plan
from lifeframe.records.fates import Reason
from lifeframe.records.ordering import running_max, starts
from lifeframe.selectors import is_blank

col = pl.col

_NEVER = -(2**62)

FAILURE, RENEWAL, REMOVAL, END = (pl.lit(code, pl.UInt8) for code in range(len(ENDINGS)))


def with_episode_starts(plan: Plan, events: pl.DataFrame) -> pl.DataFrame:
    """Add `leads`, true for the first row of an episode, and `reach`, where the spell's episodes have got to."""
    everyone = events["joins"].all()
    own = pl.max_horizontal("at", "until") if plan.repair_time else col("at")
    reach = events.select(own if everyone else pl.when("joins").then(own).otherwise(_NEVER)).to_series()
    events = events.with_columns(
        reach=reach if everyone and not plan.repair_time else running_max(reach, events["spell"])
    )
    return events.with_columns(leads=col("joins") & (starts("spell") | (col("at") > col("reach").shift(1) + plan.gap)))


def with_closing_episodes(plan: Plan, events: pl.DataFrame, departures: pl.Series) -> pl.DataFrame:
    """Add `closes`, true in an episode that lasts to its spell's inferred departure.

    That the stay ends there is known only from the episode itself, so to count it as a failure would add one with
    no time at risk after it.
    """
    reach = col("reach").max().over(col("leads").cum_sum(), "spell")
    return events.with_columns(closes=(reach + plan.gap >= departures.gather(events["spell"])).fill_null(False))


def find_episodes(plan: Plan, events: pl.DataFrame, modes: pl.Series | None, costs: pl.Series | None) -> pl.DataFrame:
    """A row per episode, in order, from the judged events.

    It has its `spell`, its `stop` (the date on which it ends a life), its `until` (its own end), its `ending` and
    its `row`. The other columns come with the arguments that need them.
    """
    members = events if events["joins"].all() else events.filter("joins")
    ending = pl.when("failure").then(FAILURE).when("renews").then(RENEWAL).otherwise(REMOVAL)
    of_first_row = [col("spell", "row"), col("at").alias("stop")]
    if plan.presence == "inferred":
        closing = col("reason") == Reason.CLOSING.value
        of_first_row.append(pl.when(closing).then(ending).alias("closed_by"))
        ending = pl.when(closing).then(REMOVAL).otherwise(ending)
    of_first_row.append(ending.alias("ending"))
    of_first_row.append((col("reason") == Reason.FAILURE.value).alias("failed"))
    if plan.meter:
        of_first_row.append(col("reading").alias("stop_reading"))
    is_last = members["leads"].shift(-1, fill_value=True)
    episodes = (
        members.select(of_first_row).filter(members["leads"]).with_columns(until=members["reach"].filter(is_last))
    )

    def total(values: pl.Expr) -> pl.Series:
        """The sum over each episode. Integers wrap around, so their differences are exact however long the log."""
        running = members.select(values.cast(pl.Int64).cum_sum()).to_series().filter(is_last)
        return running - running.shift(1, fill_value=0)

    if plan.repair == "minimal":
        episodes = episodes.with_columns(renews=total(col("renews") | col("installation")) > 0)
        if plan.presence == "inferred":
            both = (col("closed_by") == FAILURE) & col("renews")
            episodes = episodes.with_columns(
                closed_by=pl.when(both).then(CLOSINGS.index("both")).otherwise("closed_by")
            )
    if plan.repair_time:
        covered = col("reach") - pl.when("leads").then("at").otherwise(pl.max_horizontal("at", col("reach").shift(1)))
        episodes = episodes.with_columns(downtime=pl.when(total(col("until").is_not_null()) > 0).then(total(covered)))
    if plan.meter:
        episodes = episodes.with_columns(
            until_reading=running_max(members["reading"], members["spell"]).filter(is_last)
        )
    if costs is not None:
        episode = members["leads"].cum_sum().to_numpy() - 1
        spent = read_costs(costs, members["row"])
        sums = np.bincount(episode, spent.fill_null(0).to_numpy(), episodes.height).astype(np.float64)
        episodes = episodes.with_columns(cost=pl.when(total(pl.lit(spent).is_not_null()) > 0).then(pl.Series(sums)))
    if modes is not None:
        members = members.with_columns(episode=col("leads").cum_sum() - 1)
        episodes = episodes.with_columns(mode_row=_mode_rows(members, modes, episodes.height))
    return episodes


def swallowed_failures(events: pl.DataFrame, end: int) -> int:
    """The failures that join an episode which lasts over a year beyond the end: its restoration may be mistyped."""
    merged = col("failure") & (col("reason") == Reason.MERGED.value) & (col("at") > col("at").shift(1))
    return int(events.select((merged & (col("reach") > end + YEAR)).sum()).item())


def _mode_rows(members: pl.DataFrame, modes: pl.Series, episodes: int) -> pl.Series:
    """For each episode, its earliest failure row that has a mode; at a tie, the one whose mode sorts first."""
    failures = members.filter("failure").select("episode", "at", "row")
    failures = failures.with_columns(mode=modes.gather(failures["row"]))
    failures = failures.filter(~is_blank(failures["mode"]))
    earliest = failures.filter(col("at") == pl.when(starts("episode")).then("at").forward_fill())
    alone = starts("episode") & starts("episode").shift(-1, fill_value=True)
    tied = earliest.filter(~alone).sort("episode", "mode").filter(starts("episode"))
    chosen = pl.concat([earliest.filter(alone), tied])
    return pl.repeat(None, episodes, dtype=pl.UInt32, eager=True).scatter(chosen["episode"], chosen["row"])
