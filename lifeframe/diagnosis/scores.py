"""Score tests: would the fit gain if its hazard also had the factor exp(coefficient × covariate)?"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations_with_replacement, product
from typing import Any, NamedTuple

import numpy as np

from lifeframe.diagnosis.histories import Histories, Spans
from lifeframe.diagnosis.likelihood import LEVEL, SHAPE, VARIANCE, differences, integrals, multipliers, share_at_risk
from lifeframe.numerics.elimination import eliminate
from lifeframe.numerics.segments import Floats

# A sum of terms: a factor, which may differ between spans, × t^power × (ln t)^logs.
Covariate = list[tuple[Floats | float, int, int]]
ONE: Covariate = [(1.0, 0, 0)]
LOG_AGE: Covariate = [(1.0, 0, 1)]
LOG_AGE_SQUARED: Covariate = [(1.0, 0, 2)]


class Score(NamedTuple):
    """For each group: the test's `z`, NaN where the earlier covariates leave nothing of this one.

    To first order its coefficient is z × `error`, and allowing for it would add `shape_change` to the shape, and
    `shape_variance` to the shape's variance.
    """

    z: Floats
    error: Floats
    shape_change: Floats
    shape_variance: Floats


def calendar(histories: Histories, spans: Spans) -> Covariate:
    pace = np.nan_to_num(histories.calendar_pace[spans.source])
    entry = 0.0 if spans.entry is None else np.exp(spans.entry)
    return [(np.nan_to_num(histories.date[spans.source]) - pace * entry, 0, 0), (pace, 1, 0)]


def of_each_life(values: Floats, spans: Spans) -> Covariate:
    """A value that is fixed for a life. One that is unknown gets its group's mean, and so says nothing."""
    values = values[spans.source]
    known = np.isfinite(values)
    values = values - spans.rows.spread(spans.rows.sum(np.where(known, values, 0.0)) / spans.rows.sum(known))
    return [(np.where(known, values, 0.0), 0, 0)]


class Scorer:
    """The tests of one fit to spans of known age. No product of two covariates has over `most_logs` logarithms."""

    def __init__(self, spans: Spans, point: Floats, most_logs: int) -> None:
        self.spans, self.most_logs = spans, most_logs
        self.shape, self.rate = spans.rows.spread(point[:, SHAPE]), spans.rows.spread(np.exp(point[:, LEVEL]))
        self.multiplier = multipliers(spans, point)
        self.weight = spans.items.spread(self.multiplier)
        theta = spans.groups.spread(point[:, VARIANCE])
        self.shared = theta * self.multiplier**2 / (1 + theta * spans.item_failures)
        self._moments: dict[int, tuple[list[Floats], list[Floats]]] = {}

    def tests(self, covariates: Sequence[Covariate], *, robust: bool = False) -> list[Score]:
        """Each covariate, allowing for those before it. The first is `ONE`, and the second, if it is free, the shape's.

        With `robust`, a variance is at least that seen between the items, whose failures may come in bursts.
        """
        spans, groups, size = self.spans, self.spans.groups, len(covariates)
        expected = [spans.items.sum(self._sum(covariate, observed=False)) for covariate in covariates]
        seen = [spans.items.sum(self._sum(covariate, observed=True)) for covariate in covariates]
        residuals = [happened - self.multiplier * due for happened, due in zip(seen, expected, strict=True)]
        information = np.empty((len(groups), size, size))
        for i, j in combinations_with_replacement(range(size), 2):
            both = [(_times(a, b), p + q, k + m) for (a, p, k), (b, q, m) in product(covariates[i], covariates[j])]
            own = spans.rows.sum(self.weight * self._sum(both, observed=False))
            information[:, i, j] = information[:, j, i] = own - groups.sum(self.shared * expected[i] * expected[j])
        found = eliminate(information, np.ones((len(groups), size), bool), 1e-6)
        scores = np.einsum("gij,jg->gi", found.triangle, [groups.sum(residual) for residual in residuals])
        results = []
        for at in range(size):
            pivot = variance = np.where(found.kept[:, at] & (found.pivots[:, at] > 0), found.pivots[:, at], np.nan)
            if robust and at:
                each = sum(groups.spread(found.triangle[:, at, i]) * residuals[i] for i in range(at + 1))
                each = each - groups.spread(scores[:, at] / groups.sum(seen[0])) * seen[0]
                variance = np.maximum(pivot, groups.sum(each**2) * groups.sizes / np.maximum(groups.sizes - 1, 1))
            leak = found.triangle[:, at, min(1, size - 1)]
            z, error = scores[:, at] / np.sqrt(variance), np.sqrt(variance) / pivot
            results.append(Score(z, error, leak * z * error, leak**2 / pivot))
        return results

    def likeness(self) -> Floats:
        """The test of whether an item's lives are long or short together, from the products of their residuals.

        Unlike the likelihood ratio for θ, it isn't set off by lives that merely follow another distribution.
        """
        items, (expected, observed) = self.spans.items, self._moment(0, 0)
        residual = observed - expected
        products = self.spans.groups.sum(items.sum(residual) ** 2 - items.sum(residual**2))
        return products / np.sqrt(2 * self.spans.groups.sum(items.sum(expected) ** 2 - items.sum(expected**2)))

    def _sum(self, covariate: Covariate, *, observed: bool) -> Floats:
        """For each span, the covariate at its failure, or else its integral over the cumulative hazard at z = 1."""
        first, *more = (_times(factor, self._moment(power, logs)[observed]) for factor, power, logs in covariate)
        return np.asarray(sum(more, first))

    def _moment(self, power: int, logs: int) -> tuple[Floats, Floats]:
        if power not in self._moments:
            self._moments[power] = self._all_moments(
                power, self.most_logs if power == 0 else min(self.most_logs, 2 - power)
            )
        expected, observed = self._moments[power]
        return expected[logs], observed[logs]

    def _all_moments(self, power: int, most: int) -> tuple[list[Floats], list[Floats]]:
        spans, shape = self.spans, self.shape + power
        expected = [self.rate * part for part in integrals(differences(spans.entry, spans.time, shape, most), shape)]
        observed: list[Floats] = [np.where(spans.failed, np.exp(power * spans.time) if power else 1.0, 0.0)]
        for _ in range(most):
            observed.append(observed[-1] * spans.time)
        if spans.last_ok is not None:
            at = spans.intervals[1]
            ends = spans.last_ok[at], spans.time[at]
            hazard = self.rate[at] * differences(*ends, self.shape[at], 0)[0] / self.shape[at]
            unlived = 1 - share_at_risk(hazard * self.weight[at])
            for logs, cell in enumerate(integrals(differences(*ends, shape[at], most), shape[at])):
                expected[logs][at] -= unlived * self.rate[at] * cell
                observed[logs][at] = self.rate[at] * cell / hazard
        return expected, observed


def _times(first: Floats | float, second: Floats | float) -> Any:
    """Most factors are 1, and cost nothing here."""
    return second if isinstance(first, float) and first == 1 else first * second
