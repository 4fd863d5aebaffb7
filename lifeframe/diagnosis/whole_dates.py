"""The step in which each group's failures are dated, where it is so coarse that it would look like wear-out."""

from __future__ import annotations

import numpy as np
import polars as pl

from lifeframe.clock import DAY, HOUR, TICKS_PER_UNIT, YEAR, Clock
from lifeframe.lives.checked import Lives
from lifeframe.lives.dated import unit_of_ages
from lifeframe.lives.gather import Gathered
from lifeframe.numerics.scans import Distinct, Scans, previous
from lifeframe.numerics.segments import Bools, Floats, Segments
from lifeframe.records.checks.ages import FEW_STEPS, FEWEST_FAILURES

# With fewer failures, their sharing a time of day may be chance.
_FEWEST_FOR_DAYS = 3
# Rounds of booking come at least this many days apart.
_SHORTEST_ROUND = 6


def coarse_steps(lives: Lives, gathered: Gathered, clock: Clock | None) -> Floats:
    """In the unit of the ages, and 0 unless over half of the failed lives are under twenty steps."""
    arrays = gathered.arrays
    if clock is None or not arrays["failed"].any():
        return np.zeros(len(gathered.segments))
    failures, at = gathered.segments.where(arrays["failed"] & np.isnan(arrays["last_ok"]))
    # Local midnights that are stored in UTC move by an hour with the seasons.
    wall = clock.wall(pl.Series(arrays["stop"][at])) + HOUR
    step = np.maximum(_by_calendar(failures, wall), _by_rounds(failures, (wall // DAY).to_numpy()))
    if not step.any():
        return step
    units = gathered.groups["age_unit"].fill_null(pl.lit(None if lives.has("age_unit") else unit_of_ages(lives.frame)))
    step = step / units.replace_strict(TICKS_PER_UNIT, default=None, return_dtype=pl.Float64).to_numpy()
    short = failures.sum(arrays["time"][at] < FEW_STEPS * failures.spread(step))
    return np.where(2 * short > failures.sizes, step, 0.0)


def _median(groups: Segments, values: Floats) -> Floats:
    return np.append(Scans(groups).sorted(values), 0).take(groups.starts + groups.sizes // 2)


def _by_calendar(failures: Segments, wall: pl.Series) -> Floats:
    """The coarsest step of the calendar on which nine in ten of the failures fall."""

    def shared(marks: pl.Series, within: float = 0) -> Bools:
        values = marks.cast(pl.Float64).to_numpy()
        return (
            failures.sum(np.abs(values - failures.spread(_median(failures, values))) <= within) >= 0.9 * failures.sizes
        )

    whole = shared(wall % HOUR) & (failures.sizes >= _FEWEST_FOR_DAYS)
    if not whole.any() or not (whole := whole & shared(wall % DAY, HOUR)).any():
        return np.zeros(len(failures))
    date = (wall // DAY).cast(pl.Date)
    # The end of a month counts as the same day in every month.
    day = date.dt.day().cast(pl.Int32).scatter((date == date.dt.month_end()).arg_true(), 31)
    marks = {days * DAY: wall // DAY % days for days in (7, 14)}
    marks |= {YEAR // 12 * months: date.dt.month().cast(pl.Int32) % months * 100 + day for months in (1, 3, 6, 12)}
    found: Floats = np.where(whole, float(DAY), 0.0)
    for step, mark in marks.items():
        found = np.where(whole & (failures.sizes >= FEWEST_FAILURES) & shared(mark), step, found)
    return found


def _by_rounds(failures: Segments, day: Floats) -> Floats:
    """The mean gap between evenly spaced days on which most failures are booked together, at whatever time of day."""
    days = Distinct.of(failures, day)
    counts = np.bincount(days.index)
    rounds, at = days.segments.where(counts > 1)
    gaps = days.values[at] - previous(rounds, days.values[at].astype(np.float64), -np.inf)
    usual = _median(rounds, np.minimum(gaps, 1e9))
    even = np.abs(gaps - rounds.spread(usual)) <= rounds.spread(usual) / 4
    booked = (rounds.sum(counts[at]) >= 0.75 * failures.sizes) & (rounds.sum(even) >= np.maximum(0.6 * rounds.sizes, 3))
    mean = rounds.sum(np.where(even, gaps, 0.0)) / np.maximum(rounds.sum(even), 1)
    return np.where(booked & (usual >= _SHORTEST_ROUND), mean * DAY, 0.0)
