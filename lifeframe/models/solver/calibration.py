"""The modified signed root, r* = r + ln(u / r) / r, which is normal to a higher order than the signed root r.

u measures the distance from the peak in a canonical parameter φ(θ): the derivative of the log-likelihood as the data
move with the true θ. How they move depends on what stopped the lives, which is read from the data:

- Where failures outlast every suspension, as in a complete or a Type II sample, each age keeps its z, and φ is the
  derivative along that path (Fraser and Reid).
- Otherwise the calendar stopped them, and the number of failures is random too. φ is then the covariance of the
  log-likelihood with the score at the peak, over lives that are watched as these were (Skovgaard).
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from lifeframe.models.solver.outcomes import Outcomes, Term
from lifeframe.models.solver.terms import Terms
from lifeframe.numerics.climb import Which
from lifeframe.numerics.sample import WeightedRows
from lifeframe.numerics.segments import Bools, Floats

# Nearer the peak than this r, the modified root is 0 / 0 in doubles. A limit that would cross the peak stops there.
LEAST_ROOT = 0.01
# Two failures move the root by about 1. More comes only of a level ridge, on which u means nothing.
MOST_SHIFT = 1.5
# One failure gives the other parameter an information near 1. Below this the ridge is level, and r* fades into r.
LEAST_INFORMATION = 0.3


class Departure(NamedTuple):
    """u, which is above 0 where the estimate is above the value, and the information in the other parameter there."""

    u: Floats
    information: Floats | float

    def shift(self, root: Floats, side: float) -> Floats:
        """|r*| − |r|, for a value below the estimate (`side` −1) or above it."""
        shift = np.clip(np.log(np.maximum(-side * self.u, 0) / root) / root, -MOST_SHIFT, MOST_SHIFT)
        shift *= np.clip(self.information / LEAST_INFORMATION, 0, 1)
        return np.where((root > LEAST_ROOT) & ~np.isnan(shift), shift, 0.0)


@dataclass(frozen=True)
class Calibration:
    """What gives u for each group. `at_peak` is φ there, and `scale` turns a distance in φ into standard errors."""

    stopped_by_failure: Bools
    outcomes: Sequence[tuple[WeightedRows, Term]]
    at_peak: Floats
    scale: Floats

    @classmethod
    def of(cls, outcomes: Outcomes, a: Floats, s: Floats, terms: Terms, *, fixed: bool) -> Calibration:
        """From the peak and the terms there. With the spread `fixed`, use `of_location`."""
        unscaled = cls(outcomes.stopped_by_failure, outcomes.kinds, np.empty(0), np.empty(0))
        first, second = at_peak = unscaled._canonical(a, s, terms)
        if fixed:
            scale = np.sqrt(-terms.aa) / first[1]
        else:
            scale = np.sqrt(terms.aa * terms.ss - terms.as_**2) / (first[1] * second[2] - first[2] * second[1])
        return replace(unscaled, at_peak=at_peak[:, 0], scale=scale)

    def take(self, groups: Which) -> Calibration:
        outcomes = [(rows.take(groups), term) for rows, term in self.outcomes]
        return Calibration(self.stopped_by_failure[groups], outcomes, self.at_peak[:, groups], self.scale[groups])

    def _canonical(self, a: Floats, s: Floats, terms: Terms) -> Floats:
        """Each of the two parts of φ, with its derivatives in a and in s."""
        b = np.exp(s)
        # Shifting every y is a step in `a`, and stretching them is one in s.
        moved = [b * terms.a, b * terms.aa, b * (terms.a + terms.as_), terms.s, terms.as_, terms.ss]
        expected = sum(rows.sums(partial(_weighted, term), 6, a, b) for rows, term in self.outcomes)
        return np.where(self.stopped_by_failure, moved, expected).reshape(2, 3, -1)

    def of_location(self, a: Floats, s: Floats, terms: Terms) -> Departure:
        """For the location, with the spread fixed."""
        return Departure((self.at_peak[0] - self._canonical(a, s, terms)[0, 0]) * self.scale, np.inf)

    def of_spread(self, a: Floats, s: Floats, terms: Terms) -> Departure:
        """For s, where `a` is the best at that s."""
        return self._across(a, s, terms, (-1.0, 0.0), terms.aa)

    def of_quantity(self, a: Floats, s: Floats, terms: Terms, drift: Floats, bend: Floats) -> Departure:
        """For a quantity that stays the same along a path, as in `Terms.along`, whose best point this is."""
        return self._across(a, s, terms, (drift, 1.0), terms.along(drift, bend)[1])

    def _across(
        self, a: Floats, s: Floats, terms: Terms, path: tuple[Floats | float, float], curvature: Floats
    ) -> Departure:
        canonical = self._canonical(a, s, terms)
        distance, along = self.at_peak - canonical[:, 0], canonical[:, 1] * path[0] + canonical[:, 2] * path[1]
        across = distance[0] * along[1] - distance[1] * along[0]
        return Departure(across * self.scale / np.sqrt(-curvature), -curvature)


def _weighted(term: Callable[..., Terms], a: Floats, b: Floats, y: Floats, *weights: Floats) -> Iterator[Floats]:
    terms = term(a, b, y)
    return (weight * values for weight in weights for values in terms[:3])
