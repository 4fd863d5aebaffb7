"""What a likelihood tends to as its parameters run off to infinity, read from the structure of the data.

A finite maximum exists exactly when some fit does better than every such limit. There are three:

- The spread shrinks to 0, so that every life ends at one age. That is possible when no unit is known to have
  worked beyond the age by which another had failed.
- The spread grows without end, and some share of the units fails at once while the rest never does. That is
  possible when all that is known of each failure is that it came before some age.
- Only the far upper tail is left, where each family's hazard is constant in y. That is possible when every unit
  that is known to have worked entered late.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from lifeframe.models import LocationScale
from lifeframe.models.solver.constant_rate import ConstantRate
from lifeframe.models.solver.weibull_likelihood import WeibullLikelihood
from lifeframe.numerics.sample import Sample
from lifeframe.numerics.segments import Bools, Floats
from lifeframe.numerics.ties import ROUNDING


@dataclass(frozen=True)
class Boundary:
    """The log-likelihood's limits for a vanishing and for a growing spread, −∞ where the data rule one out."""

    sharp: Floats
    flat: Floats
    # No fit can beat a limit, so there is no need to look for one.
    unbeatable: Bools
    # Some unit is known to have worked for a while, so at any given spread the location has a best value.
    survived: Bools


def mixed_boundary(family: type[LocationScale], sample: Sample) -> Boundary:
    segments = sample.segments
    entry = np.zeros_like(sample.time) if sample.entry is None else sample.entry
    late, exact = entry > 0, sample.failed & ~sample.in_interval
    worked = ~sample.in_interval | (sample.alive_until > entry)
    latest_alive = segments.max(np.where(worked, sample.alive_until, -np.inf))
    first_dead = segments.min(np.where(sample.failed, sample.time, np.inf))
    sharp, flat = np.full((2, len(segments)), -np.inf)
    one_age = latest_alive <= first_dead * (1 + ROUNDING)
    unbeatable = one_age.copy()

    if one_age.any():
        age = segments.spread(first_dead)
        dead_then = sample.total(sample.failed & (sample.time <= age * (1 + ROUNDING)))
        alive_then = sample.total(worked & (sample.alive_until >= age * (1 - ROUNDING)))
        sharp = np.where(one_age, np.where(sample.total(exact) > 0, np.inf, _split(dead_then, alive_then)), sharp)
        # Late entry lets a finite fit be sure both that one unit had failed by that age, and that another reached it.
        unbeatable &= (sharp >= 0) | (sample.total(late) == 0)

    if sample.last_ok is not None or sample.entry is not None:
        before = sample.total(sample.in_interval & (sample.alive_until == 0))
        watched = sample.total(worked & ~late)
        only_before = sample.total(sample.failed & (sample.alive_until > 0) | exact) == 0
        flat = np.where(only_before, _split(before, watched), flat)
        tails = np.flatnonzero((watched == 0) & ~only_before & (latest_alive > -np.inf))
        flat[tails] = _constant_in_y(family, sample.take(tails))
        unbeatable |= only_before & (watched == 0)
    return Boundary(sharp, flat, unbeatable, latest_alive > -np.inf)


def weibull_boundary(likelihood: WeibullLikelihood) -> Boundary:
    """The same for a Weibull without intervals, whose profile is concave in the shape, even below 0."""
    rows, failures = likelihood.rows, likelihood.failures
    mean_failure = likelihood.failure_sum / failures
    unbeatable = mean_failure >= -ROUNDING
    sharp, flat = np.where(unbeatable, np.inf, -np.inf), np.full(len(failures), -np.inf)
    if len(rows.columns) > 1:
        all_late = rows.segments.max(rows.columns[1]) < 1e100
        exposure, moment = rows.sums(lambda y, span: (span, span * (y - span / 2)), 2)
        flat = np.where(all_late, failures * (np.log(failures / exposure) - 1), flat)
        # The profile's slope at a shape of 0 is the failures' mean y less the mean y of the time at risk.
        unbeatable |= all_late & (mean_failure <= moment / exposure)
    return Boundary(sharp, flat, unbeatable, np.ones(len(failures), bool))


def _split(dead: Floats, alive: Floats) -> Floats:
    """The greatest value of dead × ln p + alive × ln(1 − p)."""
    total = dead + alive
    return np.nan_to_num(dead * np.log(dead / total)) + np.nan_to_num(alive * np.log(alive / total))


def _constant_in_y(family: type[LocationScale], sample: Sample) -> Floats:
    """The log-likelihood of the best hazard that is constant in y, for the units that entered late."""
    if sample.entry is None:
        return np.zeros(len(sample.segments))
    late = sample.where(sample.entry > 0)
    entry = sample.entry[sample.entry > 0]

    def since_entry(age: Floats) -> Floats:
        return np.log1p((age - entry) / entry) if family.age_axis == "log" else age - entry

    last_ok = None if late.last_ok is None else since_entry(late.last_ok)
    rate = ConstantRate.of(Sample(late.segments, since_entry(late.time), late.failed, None, last_ok, late.count))
    return rate.curve(rate.peak()[0])[0]
