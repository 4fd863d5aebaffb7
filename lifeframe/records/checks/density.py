"""Where a log's dates are dense enough to have been kept in full."""

from __future__ import annotations

import datetime as dt

import numpy as np
import polars as pl
from numpy.typing import NDArray

from lifeframe.clock import DAY, Clock
from lifeframe.records.ordering import extreme

Days = NDArray[np.int64]

LEAST_SHARE = 0.2
MOST_PROBABILITY = 1e-6
FAILURES_DUE = 20


def calendar(at: pl.Series, failure: pl.Series, clock: Clock) -> pl.DataFrame:
    """For each `day` with a row, in order: its `rows`, its `failures`, and the `last` instant and `last_failure`."""
    day = clock.wall(at).to_numpy() // DAY
    first = int(day.min()) if len(day) else 0
    numbered = pl.Series(day - first)
    rows = np.bincount(numbered.to_numpy())
    days = pl.DataFrame(
        {
            "day": np.arange(len(rows)) + first,
            "rows": rows,
            "failures": np.bincount(numbered.filter(failure).to_numpy(), minlength=len(rows)),
            "last": extreme(np.maximum, numbered, at, len(rows)),
            "last_failure": extreme(np.maximum, numbered.filter(failure), at.filter(failure), len(rows)),
        }
    )
    return days.filter(pl.col("rows") > 0)


def joined_calendars(one: pl.DataFrame, other: pl.DataFrame) -> pl.DataFrame:
    """The calendar of two parts of a log."""
    days = pl.concat([one, other]).group_by("day")
    return days.agg(pl.col("rows", "failures").sum(), pl.col("last", "last_failure").max()).sort("day")


def sparse_edges(days: Days) -> tuple[int, int]:
    """How many of these distinct days, at the start and at the end, lie far beyond the bulk of them.

    Among n days spread at random, the outer k take a share of the whole span that is Beta(k, n − 1 − k). An edge is
    sparse when, for some k up to n / 20, that share is over a fifth and has a tail below one in a million. A wild
    date hides a milder fault, so the test is repeated on what is left.
    """
    early, late = 0, 0
    while True:
        left = days[early : len(days) - late]
        more_early, more_late = _sparse(left), _sparse(-left[::-1])
        if not (more_early or more_late):
            return early, late
        early, late = early + more_early, late + more_late


def _sparse(days: Days) -> int:
    gaps = len(days) - 1
    if gaps < 2:
        return 0
    outer = np.arange(1, max(len(days) // 20, 1) + 1)
    share = (days[outer] - days[0]) / (days[-1] - days[0])
    if share[-1] <= LEAST_SHARE:
        return 0
    from scipy.special import betainc

    inner = gaps - outer
    sparse = (share > LEAST_SHARE) & (betainc(inner, outer, 1 - share) < MOST_PROBABILITY)
    # The likeliest place for a step from one rate of rows to another.
    likelihood = outer * np.log(outer / share) + inner * np.log(inner / (1 - share))
    return int(outer[sparse][likelihood[sparse].argmax()]) if sparse.any() else 0


def failures_due(failure_days: Days, end: int) -> float:
    """How many more days with a failure there should have been after the last, or 0 if that is under twenty.

    The rate is the lower of the whole log's and that of the last twenty, so that neither a quiet season nor a
    falling rate is taken for the end of the history. A Poisson process passes the second with probability 2^−20.
    """
    if len(failure_days) <= FAILURES_DUE:
        return 0.0
    last = failure_days[-1]
    overall = (len(failure_days) - 1) / (last - failure_days[0])
    recent = FAILURES_DUE / (last - failure_days[-1 - FAILURES_DUE])
    due = float((end - last) * min(overall, recent))
    return due if due >= FAILURES_DUE else 0.0


def failure_gaps(failure_days: Days) -> tuple[NDArray[np.intp], NDArray[np.float64]]:
    """The positions of the days after which failures pause for too long, and how many days with one were then due.

    The pause is over a twentieth of the whole, and twenty were due at the lowest of three rates: the whole log's, and
    those of the twenty before and after it.
    """
    if len(failure_days) <= 2 * FAILURES_DUE:
        return np.empty(0, np.intp), np.empty(0)
    gaps, whole = np.diff(failure_days), failure_days[-1] - failure_days[0]
    at = np.flatnonzero(20 * gaps > whole)
    at = at[(at >= FAILURES_DUE) & (at < len(gaps) - FAILURES_DUE)]
    before = failure_days[at] - failure_days[at - FAILURES_DUE]
    after = failure_days[at + 1 + FAILURES_DUE] - failure_days[at + 1]
    due = gaps[at] * np.minimum((len(gaps) - 1) / (whole - gaps[at]), FAILURES_DUE / np.maximum(before, after))
    return at[due >= FAILURES_DUE], due[due >= FAILURES_DUE]


def dense_window(dates: pl.Series, failures: pl.Series | None = None) -> tuple[dt.datetime, dt.datetime] | None:
    """The first and last dates of a log without its sparse edges, or None when it has no date.

    Given which rows are failures, it also leaves out a closing stretch of planned orders.
    """
    clock = Clock.of(dates)
    at = dates.cast(pl.Datetime("us", clock.zone)).to_physical()
    marks = pl.repeat(False, len(at), eager=True) if failures is None else failures.fill_null(False)
    days = calendar(at.drop_nulls(), marks.filter(at.is_not_null()), clock)
    if days.is_empty():
        return None
    early, late = sparse_edges(days["day"].to_numpy())
    days = days[early : days.height - late]
    failed = days.filter(pl.col("failures") > 0)
    planned = failures_due(failed["day"].to_numpy(), days["day"][-1])
    start = clock.from_wall(days["day"].head(1) * DAY)[0]
    return clock.date(start), clock.date(failed["last_failure"][-1] if planned else days["last"][-1])
