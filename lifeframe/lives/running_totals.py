"""Each group's failures and time at risk so far, at any instant."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import polars as pl

from lifeframe.clock import DAY
from lifeframe.lives.checked import Lives
from lifeframe.lives.gather import numbered_groups
from lifeframe.numerics.scans import Scans, previous
from lifeframe.numerics.segments import Floats, Ints, Segments

col = pl.col


@dataclass(frozen=True)
class RunningTotals:
    """Of dated lives.

    Attributes:
        groups: A row per group: its private keys, its `first` and `last` instants, `failures` and `ttt`.
        steps: A row for each `group` and each instant `at` which a life begins or ends, in order. `failed` counts the
            failures then. `failures` and `ttt` are the totals up to and including it, and `pace` is a day's exposure.
    """

    groups: pl.DataFrame
    steps: pl.DataFrame

    @classmethod
    def of(cls, lives: Lives) -> RunningTotals:
        count = lives.col("count")
        frame = lives.frame.filter(count > 0) if lives.has("count") else lives.frame
        spans = [col("watched").min().alias("first"), col("stop").max().alias("last")]
        groups, group = numbered_groups(frame, lives.keys, spans)
        frame = frame.with_columns(group=group, pace=col("pace") * count, lives=(col("pace") > 0).cast(pl.Int64))
        sudden = pl.when(col("watched") == col("stop")).then((col("time") - col("entry")) * count).otherwise(0.0)
        begins = frame.select("group", "pace", "lives", at="watched", failed=0.0, sudden=0.0)
        ends = frame.select("group", -col("pace", "lives"), at="stop", failed=col("failed") * count, sudden=sudden)
        steps = pl.concat([begins, ends]).group_by("group", "at").sum().sort("group", "at")
        rows = Segments(np.bincount(steps["group"].to_numpy(), minlength=groups.height))
        so_far, at = Scans(rows).sum, steps["at"].to_numpy()
        pace = np.where(so_far(steps["lives"].to_numpy()) > 0, so_far(steps["pace"].to_numpy()), 0.0)
        gained = previous(rows, pace, 0) * ((at - previous(rows, at, 0)) / DAY) + steps["sudden"].to_numpy()
        sums = {"failures": so_far(steps["failed"].to_numpy()), "ttt": so_far(gained)}
        groups = groups.with_columns(**{name: values[rows.ends - 1] for name, values in sums.items()})
        return cls(groups, steps.select("group", "at", "failed").with_columns(pace=pace, **sums))

    def before(self, group: Ints, instants: Ints) -> tuple[Floats, Floats]:
        """The failures and the time at risk before each instant. A group's instants must be in order."""
        asked = pl.DataFrame({"group": group, "until": instants})
        found = asked.join_asof(
            self.steps, left_on="until", right_on="at", by="group", allow_exact_matches=False, check_sortedness=False
        )
        ttt = col("ttt") + col("pace") * ((col("until") - col("at")) / DAY)
        failures, time = found.select(col("failures").fill_null(0.0), ttt.fill_null(0.0))
        return failures.to_numpy(), time.to_numpy()
