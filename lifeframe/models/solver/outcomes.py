"""What else might have happened to lives that were watched as these were, for the limits in `calibration.py`.

Each outcome is a row of the likelihood, with two weights: its chance at the peak times each part of its score there.
Their weighted sum is then the covariance of the log-likelihood with that score.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from lifeframe.models.solver.areas import log_area, log_mean
from lifeframe.models.solver.terms import Terms, at_point
from lifeframe.numerics.calculus import NODES, WEIGHTS
from lifeframe.numerics.sample import Sample, WeightedRows
from lifeframe.numerics.segments import Bools, Floats, Ints, Segments
from lifeframe.numerics.standards import Curve, Standard

# A function of a, b and y.
Term = Callable[[Floats, Floats, Floats], Terms]
Kinds = list[tuple[WeightedRows, Term]]

# Watches this close are equally long: each is a difference of ages, and has lost digits.
SAME = 1e-9
# A failure in an interval shows that a test stopped at it, where so few others were to be expected in that interval.
RARE_TIE = 0.2
# Entry is as good as at age 0 where the hazard before it is below this share of the failures.
LITTLE_MISSED = 0.05
# A watch over this much cumulative hazard might as well have no end.
ENDLESS = 20.0
# Watches are merged into classes this wide in the logarithm of their hazard, so that a large group costs no more.
CLASS_WIDTH = 0.4


@dataclass(frozen=True)
class Outcomes:
    """`kinds` has no rows for the groups that were `stopped_by_failure`."""

    stopped_by_failure: Bools
    kinds: Sequence[tuple[WeightedRows, Term]]


class Watches(NamedTuple):
    """Classes of lives, group after group: their number, and the fitted cumulative hazard before and during them."""

    segments: Segments
    units: Floats
    before: Floats
    during: Floats


def outcomes_of(
    standard: Standard,
    sample: Sample,
    to_y: Callable[[Floats], Floats],
    peak: tuple[Floats, Floats],
    minimal: Bools,
    unknown: Bools | None = None,
) -> Outcomes:
    """`to_y` takes an age for each row, `peak` is a and b, `minimal` is by group and `unknown` (of age) by row."""
    segments, (a, b) = sample.segments, peak
    row_a, row_b = segments.spread(a), segments.spread(b)

    def hazard(age: Floats) -> Floats:
        return -standard.log_survival(row_b * to_y(age) - row_a)[0]

    entry = np.zeros_like(sample.time) if sample.entry is None else sample.entry
    before = np.where(entry > 0, hazard(entry), 0.0)
    end = _planned_ends(sample, entry)
    by_failure = segments.max(np.isinf(end)) > 0
    # Late entries stay where they are as the failures move, but for those that a minimal repair made.
    by_failure &= minimal | (sample.total(before) < LITTLE_MISSED * sample.failures)
    if unknown is not None:
        by_failure[:] = False  # a life of unknown age has no z to keep
    # A minimal repair takes no item out of the watch, so each stretch of age was at risk whatever happened.
    repaired, open_ = segments.spread(minimal) > 0, segments.spread(by_failure) == 0
    end = np.where(repaired, sample.time, end)
    during = np.where(np.isinf(end), np.inf, hazard(end) - before)
    during = np.where(repaired, during, np.minimum(during, ENDLESS))

    def watches(keep: Bools) -> Watches:
        return _merged(sample, keep & open_ & (during > 0), before, during)

    aged = ~repaired if unknown is None else ~repaired & ~unknown
    kinds = [*_of_renewals(standard, watches(aged), a, b), *_of_repairs(standard, watches(repaired), a, b)]
    if unknown is not None:
        kinds += _of_unknown_ages(standard, watches(unknown), a, b)
    return Outcomes(by_failure, kinds)


def _planned_ends(sample: Sample, entry: Floats) -> Floats:
    """The age at which each watch would have ended with no failure.

    For a failure that isn't recorded. It is taken as the greatest age, or the longest watch, where a suspension has
    that. Where a failure has both, there is no sign of an end.
    """
    segments, failed, reached = sample.segments, sample.failed, sample.time
    if sample.last_ok is not None:
        # At a constant rate, since a choice that turned on the fitted shape would bias the limits on that.
        rate = (sample.units - sample.failures) * sample.failures / sample.total(sample.time - entry)
        expected = segments.spread(rate) * (sample.time - sample.alive_until)
        reached = np.where(expected < RARE_TIE, sample.time, sample.alive_until)

    def furthest(origin: Floats | float) -> Floats:
        suspension = segments.max(np.where(failed, -np.inf, sample.time - origin))
        failure = segments.max(np.where(failed, reached - origin, 0.0))
        return origin + segments.spread(np.where(suspension > failure * (1 + SAME), suspension, np.inf))

    return np.where(failed, np.maximum(np.minimum(furthest(0.0), furthest(entry)), sample.time), sample.time)


def _merged(sample: Sample, keep: Bools, before: Floats, during: Floats) -> Watches:
    segments, rows = sample.segments.where(keep)
    before, during = before[rows], during[rows]
    count = np.ones(len(rows)) if sample.count is None else sample.count[rows]
    # The odd offset keeps round numbers off the edges of the classes, where a change of unit could tip them over.
    length, lateness = (
        np.floor(np.clip(np.log(values), least, 200) / width + 0.618).astype(np.int64) + 1024
        for values, least, width in ((during, -200, CLASS_WIDTH), (before / during, -6, 2 * CLASS_WIDTH))
    )
    group = np.repeat(np.arange(len(segments)), segments.sizes)
    classes, member = np.unique((group * 2048 + length) * 2048 + lateness, return_inverse=True)
    total, *sums = (np.bincount(member, count * values, len(classes)) for values in (1.0, before, during))
    sizes: Ints = np.bincount(classes // 2048**2, minlength=len(segments))
    return Watches(Segments(sizes), total.astype(float), sums[0] / total, sums[1] / total)


def with_factor(log_probability: Callable[[Floats], Curve], a: Floats, b: Floats, y: Floats) -> Terms:
    """A density or a hazard in z becomes one in y with the factor b."""
    terms = at_point(log_probability, a, b, y)
    return terms._replace(value=terms.value + np.log(b), s=terms.s + 1)


def _score(terms: Terms) -> Floats:
    return np.array([terms.a, terms.s])


def _columns(watches: Watches, *per_group: Floats) -> list[Floats]:
    """The watches' values, and these of their groups, each ready to meet a row of nodes."""
    return [values[:, None] for values in (*watches[1:], *map(watches.segments.spread, per_group))]


def _rows(watches: Watches, y: Floats, weights: Floats, keep: Bools | None = None) -> WeightedRows:
    wanted = (weights != 0).any(axis=0) & np.isfinite(y) & (True if keep is None else keep)
    segments, rows = Segments(watches.segments.sizes * y.shape[1]).where(wanted.ravel())
    return WeightedRows(segments, [values.ravel()[rows] for values in (y, *weights)], None)


def _of_renewals(standard: Standard, watches: Watches, a: Floats, b: Floats) -> Kinds:
    """A life fails at one of the nodes, or lasts to the end of its watch. Either is given survival to its entry."""
    count, before, during, a, b = _columns(watches, a, b)
    failing, lasting = partial(with_factor, standard.log_density), partial(at_point, standard.log_survival)
    chance = -np.expm1(-during)
    totals = (before, before - np.log1p(-chance * NODES), before + during)
    entry, nodes, end = ((standard.at_hazard(total) + a) / b for total in totals)
    given = np.where(before > 0, _score(lasting(a, b, entry)), 0.0)
    failed = count * chance * WEIGHTS * (_score(failing(a, b, nodes)) - given)
    lasted = count * np.exp(-during) * (_score(lasting(a, b, end)) - given)
    entered = -failed.sum(axis=2, keepdims=True) - lasted
    return [
        (_rows(watches, nodes, failed), failing),
        (_rows(watches, np.hstack([entry, end]), np.dstack([entered, lasted])), lasting),
    ]


def _of_repairs(standard: Standard, watches: Watches, a: Floats, b: Floats) -> Kinds:
    """Failures are a Poisson process, and the only part of its likelihood that is random is their hazards."""
    count, before, during, a, b = _columns(watches, a, b)
    failing = partial(with_factor, standard.log_hazard)
    nodes = (standard.at_hazard(before + during * NODES) + a) / b
    return [(_rows(watches, nodes, count * during * WEIGHTS * _score(failing(a, b, nodes))), failing)]


def _of_unknown_ages(standard: Standard, watches: Watches, a: Floats, b: Floats) -> Kinds:
    """As for renewals, with the density R(t) / G(entry). The nodes are spaced as the cube root of the time."""
    count, before, during, a, b = _columns(watches, a, b)
    failing, lasting = partial(at_point, standard.log_survival), partial(log_area, standard)
    entry, end = ((standard.at_hazard(total) + a) / b for total in (before, before + during))
    first, last = np.exp(entry / 3), np.exp(end / 3)
    nodes = 3 * np.log(first + (last - first) * NODES)
    at_entry = Terms(*np.where(before > 0, lasting(a, b, entry), log_mean(standard, a, b)))
    at_nodes, at_end, given = failing(a, b, nodes), lasting(a, b, end), _score(at_entry)
    chances = 3 * (last - first) * WEIGHTS * np.exp(2 * nodes / 3 + at_nodes.value - at_entry.value)
    failed = count * chances * (_score(at_nodes) - given)
    lasted = count * np.exp(at_end.value - at_entry.value) * (_score(at_end) - given)
    entered = -failed.sum(axis=2, keepdims=True) - lasted
    return [
        (_rows(watches, nodes, failed), failing),
        (_rows(watches, np.hstack([entry, end]), np.dstack([entered, lasted])), lasting),
        (_rows(watches, np.zeros_like(entry), entered, before == 0), lambda a, b, _: log_mean(standard, a, b)),
    ]
