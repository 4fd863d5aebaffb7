"""The log-likelihood of a location-scale family, for any mix of censoring and late entry.

With y the life or its logarithm, measured from a centre within its group, z = b × y − a. The solver works in
`a` and in s = ln b = −ln(spread). Without late entry the log-likelihood is concave in (a, b).
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np

from lifeframe.models import LocationScale
from lifeframe.models.solver.terms import Terms, at_point, failing_within, lasting
from lifeframe.numerics.climb import Which, climb
from lifeframe.numerics.sample import Sample, WeightedRows
from lifeframe.numerics.segments import Bools, Floats
from lifeframe.numerics.standards import Standard


class Ridge(NamedTuple):
    """The best `a` at some s, with its da/ds, and the value, slope and curvature of that profile."""

    a: Floats
    drift: Floats
    value: Floats
    slope: Floats
    curvature: Floats
    curvature_in_a: Floats
    converged: Bools
    # The likelihood still rose where the family's upper tail has become exponential.
    pinned: Bools


@dataclass(frozen=True)
class Likelihood(ABC):
    """The likelihoods of many groups, with first guesses at the peaks of those that have a failure."""

    centre: Floats
    # Added to a value here, it gives the log-likelihood on the scale of t.
    jacobian: Floats
    first_s: Floats
    first_a: Floats

    def take(self, groups: Which) -> Self:
        if isinstance(groups, slice):
            return self
        parts: dict[str, Any] = {
            name: value.take(groups) if isinstance(value, WeightedRows) else value[groups]
            for name, value in vars(self).items()
            if isinstance(value, WeightedRows | np.ndarray)
        }
        return replace(self, **parts)

    @abstractmethod
    def terms(self, a: Floats, s: Floats) -> Terms: ...

    @abstractmethod
    def ridge(self, s: Floats, guess: Floats) -> Ridge: ...

    def range_of_s(self) -> tuple[Floats | float, Floats | float]:
        """Beyond this the likelihood is taken as level."""
        return -np.inf, np.inf

    def prepared(self) -> Likelihood:
        """The same likelihood, in the form in which its peak is found soonest."""
        return self

    def root_function(self, ridge: Ridge) -> tuple[Floats, Floats]:
        """The function of s whose root is sought, and its derivative: the profile's slope, or one of its sign."""
        return ridge.slope, ridge.curvature


@dataclass(frozen=True)
class MixedLikelihood(Likelihood):
    """A sum over six kinds of term.

    A unit that was watched from age 0 gives a density (`exact`), a survival (`survived`) or, where it failed
    before its first check, a probability (`failed_before`). One that entered late gives its survival from then
    (`lasted`), times its `hazard` if it failed. A failure in an interval is a survival to the interval's start,
    times the chance of failing in it from there (`failed_within`).
    """

    standard: Standard
    exact: WeightedRows
    survived: WeightedRows
    failed_before: WeightedRows
    lasted: WeightedRows
    hazard: WeightedRows
    failed_within: WeightedRows
    densities: Floats
    lowest: Floats

    @classmethod
    def of(cls, family: type[LocationScale], sample: Sample, among: Bools | None = None) -> MixedLikelihood:
        """Only the rows `among` give terms, but all of them set the centre and the first guesses."""
        segments, failed, alive = sample.segments, sample.failed, sample.alive_until
        reference = segments.max(np.where(failed | np.repeat(sample.failures == 0, segments.sizes), sample.time, 0))

        def measured(age: Floats) -> Floats:
            references = segments.spread(reference)
            return np.log(age / references) if family.age_axis == "log" else age - references

        def span(first: Floats, last: Floats) -> Floats:
            return np.log1p((last - first) / first) if family.age_axis == "log" else last - first

        exact, within = failed & ~sample.in_interval, sample.in_interval & (alive > 0)
        y = measured(sample.time)
        # Without intervals the three are one array, since a group may have millions of rows.
        start = middle = y
        if sample.last_ok is not None:
            start = np.where(within, measured(alive), y)
            middle = (start + y) / 2
        shift = np.nan_to_num(sample.total(middle * failed) / sample.failures)
        for ages in (y,) if sample.last_ok is None else (y, start, middle):
            ages -= segments.spread(shift)

        entry = np.zeros_like(y) if sample.entry is None else sample.entry
        late, worked = entry > 0, ~sample.in_interval | (alive > entry)
        watched = entry if sample.entry is None else span(entry, alive)
        deviation = np.sqrt(sample.total(middle**2 * failed) / sample.failures) / family.standard.deviation
        overlap = segments.max(np.where(worked, start, 0)) - segments.min(np.where(failed, start, 0))
        spread = np.maximum(deviation, overlap / 10)
        fallback = 1 if family.age_axis == "log" else np.maximum(segments.max(sample.time), np.finfo(float).tiny)
        before = sample.in_interval & ~within
        if among is not None:
            exact, within, before, worked = (kind & among for kind in (exact, within, before, worked))
        return MixedLikelihood(
            centre=family.to_y(reference) + shift,
            jacobian=-sample.total(np.log(sample.time) * exact)
            if family.age_axis == "log"
            else np.zeros(len(segments)),
            first_s=-np.log(np.where(spread > 0, spread, fallback)),
            first_a=-family.standard.quantile(sample.failures / sample.units / 2),
            standard=family.standard,
            exact=sample.rows(exact & ~late, y),
            survived=sample.rows(worked & ~exact & ~late, start),
            failed_before=sample.rows(before, y),
            lasted=sample.rows(worked & late, start, watched),
            hazard=sample.rows(exact & late, y),
            failed_within=sample.rows(within, y, y if sample.last_ok is None else span(alive, sample.time)),
            densities=sample.total(exact),
            lowest=segments.min(np.where(late, start - watched, start)),
        )

    def kinds(self) -> Sequence[tuple[WeightedRows, Callable[..., Terms]]]:
        """The rows of each kind, with their term: a function of a, b and their columns."""
        standard = self.standard
        return (
            (self.exact, partial(at_point, standard.log_density)),
            (self.survived, partial(at_point, standard.log_survival)),
            (self.failed_before, partial(at_point, standard.log_cdf)),
            (self.lasted, partial(lasting, standard)),
            (self.hazard, partial(at_point, standard.log_hazard)),
            (self.failed_within, partial(failing_within, standard)),
        )

    def terms(self, a: Floats, s: Floats) -> Terms:
        b, total = np.exp(s), np.zeros((len(Terms._fields), len(a)))
        for rows, term in self.kinds():
            if rows.segments.rows:
                total += rows.sums(term, len(total), a, b)
        # A density in z becomes one in y with the factor b.
        total[0] += self.densities * s
        total[2] += self.densities
        return Terms(*total)

    def ridge(self, s: Floats, guess: Floats) -> Ridge:
        latest = np.empty((7, len(s)))

        def evaluate(part: MixedLikelihood, a: Floats, which: Which) -> tuple[Floats, Floats]:
            terms = part.terms(a, s[which])
            latest[:, which] = (a, *terms)
            # Only a hazard that is far too high overflows, and a greater `a` lowers it.
            return np.where(np.isfinite(terms.a), terms.a, np.inf), terms.aa

        edge = np.exp(s) * self.lowest
        peaks = climb(evaluate, self, guess, lower=edge - self.standard.far, tolerance=1e-4)
        terms, step = Terms(*latest[1:]), peaks.x - latest[0]
        free = ~peaks.pinned & (terms.aa < 0)
        drift = np.where(free, -terms.as_ / terms.aa, edge)
        slope, curvature = terms.along(drift, np.where(free, 0, edge))
        value = terms.value + step * terms.a / 2
        return Ridge(peaks.x, drift, value, slope, curvature, terms.aa, peaks.converged, peaks.pinned)
