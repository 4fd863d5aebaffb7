"""The log-likelihood of a regression, row by row.

As in `models/solver`, z = b × y − a and s = ln b, but here each row has its own a = x · α. A group's parameters are
its α, followed by its s.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lifeframe.models import LocationScale
from lifeframe.models.regression.design import Design
from lifeframe.models.solver.likelihood import MixedLikelihood
from lifeframe.models.solver.terms import Terms
from lifeframe.numerics.sample import PIECE_ROWS, Sample, WeightedRows
from lifeframe.numerics.scans import owners
from lifeframe.numerics.segments import Bools, Floats, Ints


class Slopes(NamedTuple):
    """Each group's log-likelihood, its gradient, and minus its Hessian."""

    value: Floats
    gradient: Floats
    information: Floats


@dataclass(frozen=True)
class _NumberedSample(Sample):
    """Its rows of each kind have a last column, with their positions."""

    def rows(self, keep: Bools, *columns: Floats) -> WeightedRows:
        return super().rows(keep, *columns, np.arange(len(keep), dtype=np.float64))


class RegressionLikelihood:
    """That of many groups, with a first guess at each one's parameters. `centre` and `jacobian` are the solver's."""

    def __init__(self, family: type[LocationScale], sample: Sample, design: Design) -> None:
        self.family, self.sample, self.design, self.group = family, sample, design, owners(sample.segments)
        self.first = np.zeros((len(sample.segments), design.width + 1))
        self.exact = sample.failed & ~sample.in_interval
        if family.constant_rate:
            self.watched = sample.alive_until - (0 if sample.entry is None else sample.entry)
            self.centre = np.log(sample.total(self.watched + (sample.time - sample.alive_until) / 2) / sample.failures)
            self.jacobian = -self.centre * sample.total(self.exact)
        else:
            numbered = _NumberedSample(
                sample.segments, sample.time, sample.failed, sample.entry, sample.last_ok, sample.count
            )
            self.mixed = MixedLikelihood.of(family, numbered)
            self.centre, self.jacobian = self.mixed.centre, self.mixed.jacobian
            self.first[:, 0], self.first[:, -1] = self.mixed.first_a, self.mixed.first_s

    def take(self, groups: Ints) -> RegressionLikelihood:
        design = self.design.take(*self.sample.segments.take(groups))
        return RegressionLikelihood(self.family, self.sample.take(groups), design)

    def of_rows(self, parameters: Floats) -> Terms:
        """Each row's terms, times its count."""
        a, s = self.design.times(parameters[:, :-1]), parameters[:, -1][self.group]
        terms = self._at_constant_rate(a) if self.family.constant_rate else self._of_any_family(a, s)
        return Terms(*(terms if self.sample.count is None else terms * self.sample.count))

    def _of_any_family(self, a: Floats, s: Floats) -> Floats:
        total, b = np.zeros((len(Terms._fields), len(a))), np.exp(s)
        for kind, term in self.mixed.kinds():
            for start in range(0, kind.segments.rows, PIECE_ROWS):
                *columns, positions = (column[start : start + PIECE_ROWS] for column in kind.columns)
                rows = positions.astype(np.intp)
                for sums, values in zip(total, term(a[rows], b[rows], *columns), strict=True):
                    sums[rows] += values
        # A density in z becomes one in y with the factor b.
        total[0] += self.exact * s
        total[2] += self.exact
        return total

    def _at_constant_rate(self, a: Floats) -> Floats:
        """Only spans of time count, so an age may be 0 or unknown."""
        sample, rate = self.sample, np.exp(-a - self.centre[self.group])
        total, expected = np.zeros((len(Terms._fields), len(a))), np.where(self.watched > 0, rate * self.watched, 0.0)
        total[0], total[1], total[3] = -expected - a * self.exact, expected - self.exact, -expected
        rows = np.flatnonzero(sample.in_interval)
        value, slope, curvature = self.family.standard.log_cdf(
            np.log((rate * (sample.time - sample.alive_until))[rows])
        )
        total[0, rows] += value
        total[1, rows] -= slope
        total[3, rows] += curvature
        return total

    def summed(self, rows: Terms) -> Slopes:
        """The curvature in s is that along b × (1 + step), in which the likelihood without late entry is concave.

        At a peak the two are the same.
        """
        design, total = self.design, self.sample.segments.sum
        gradient = np.c_[design.sums(rows.a), total(rows.s)]
        hessian = np.empty((*gradient.shape, design.width + 1))
        hessian[:, :-1, :-1] = design.products(rows.aa)
        hessian[:, -1, :-1] = hessian[:, :-1, -1] = design.sums(rows.as_)
        hessian[:, -1, -1] = total(rows.ss) - gradient[:, -1]
        return Slopes(total(rows.value), gradient, -hessian)
