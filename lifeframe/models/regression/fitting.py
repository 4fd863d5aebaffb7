"""Fits every group's regression, and tells which of its effects the data can't give.

Where the likelihood has no maximum in some direction, the search follows that direction until the rows that it moves
are predicted with certainty. Those rows then say nothing of any coefficient. What the other rows determine is at its
limit, and is the estimate. What they don't determine has none.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from lifeframe.lives.gather import in_parallel
from lifeframe.models import LocationScale
from lifeframe.models.model import GREATEST_LOG
from lifeframe.models.regression.covariates import RegressionData
from lifeframe.models.regression.design import Design, Terms
from lifeframe.models.regression.likelihood import RegressionLikelihood
from lifeframe.models.regression.search import least_gain, search
from lifeframe.models.solver import terms as row_terms
from lifeframe.models.solver.search import Status
from lifeframe.numerics.elimination import Elimination, eliminate
from lifeframe.numerics.scans import owners
from lifeframe.numerics.segments import Bools, Floats, Ints, Segments

# A term is collinear when the earlier ones explain all but this share of its sum of squares.
COLLINEAR = 1e-8
# With a standard error above this, in ln(spread), the likelihood is level.
LEVEL_ERROR = 30.0
# An effect of so many spreads, with an error as large, is a ripple on a level likelihood, and no estimate.
FAR = 10.0
# The rows, and the entries of the groups' matrices, that are worked on at a time.
BATCH_SIZE = 150_000

Result = TypeVar("Result")


@dataclass(frozen=True)
class Regressions:
    """The fits of some groups that have equally many terms. Numbers are in the scale of `NumberCoding`.

    Attributes:
        coefficients: Only a combination of them that is at right angles to every one of `unbounded` means anything.
        root: A matrix R for each group, where R Rᵀ is the covariance of the coefficients and then of ln(spread).
        robust: That covariance by the sandwich, where there are assets.
        redundant: For each term that is constant or collinear, a combination of the terms that is 0 in every row.
            The other terms have zeros.
        unbounded: The like for the rows that say anything of the coefficients. It includes those of `redundant`.
        deviation: Each term's standard deviation over the rows.
        inflation: The factor on its variance that comes of following the other terms: 1 / (1 − R²).
        shape_change: For each term, the share by which the shape would change with it, and the error of that.
    """

    groups: Ints
    status: Ints
    coefficients: Floats
    log_spread: Floats
    loglik: Floats
    root: Floats
    robust: Floats | None
    redundant: Floats
    unbounded: Floats
    deviation: Floats
    inflation: Floats
    shape_change: Floats

    @property
    def is_redundant(self) -> Bools:
        return np.asarray(np.diagonal(self.redundant, axis1=1, axis2=2) != 0)

    @property
    def estimated(self) -> Ints:
        """How many coefficients the model has, with any that are infinite."""
        return np.asarray((~self.is_redundant).sum(axis=1))


class Fitter:
    """The regressions of some data. `status` has that of each group, as far as it shows without a fit."""

    def __init__(self, data: RegressionData) -> None:
        self.data, self.terms, sample = data, Terms(data), data.sample
        self.entries = self.terms.entries(owners(sample.segments), data.values)
        self.status = np.select([sample.units == 0, sample.failures == 0], [Status.no_data, Status.no_failures])

    def map(
        self, family: type[LocationScale], shape: float | None, function: Callable[[Regressions], Result]
    ) -> list[Result]:
        """Fit the groups that have a failure, batch by batch, and keep only what the function makes of each."""
        return in_parallel(lambda groups: function(self._fit(family, shape, groups)), list(self._batches()))

    def _batches(self) -> Iterator[Ints]:
        widths, rows = self.terms.layout.sizes, self.data.sample.segments.sizes
        for width in np.unique(widths[self.status == Status.ok]):
            groups = np.flatnonzero((widths == width) & (self.status == Status.ok))
            yield from (groups[part] for part, _ in Segments(rows[groups] + width**2 // 4).blocks(BATCH_SIZE))

    def _fit(self, family: type[LocationScale], shape: float | None, groups: Ints) -> Regressions:
        width, (segments, rows) = int(self.terms.layout.sizes[groups[0]]), self.data.sample.segments.take(groups)
        design = Design(segments, width, self.entries.columns[rows], self.entries.values[rows])
        products = design.products(np.ones(len(rows)))
        whole = eliminate(products, np.ones((len(groups), width), bool), COLLINEAR)
        sample = self.data.sample.take(groups)
        free = whole.kept
        # The life of a category with no failure is endless at the limit, so its rows add nothing.
        if (never_failed := self.entries.never_failed[rows]).any():
            sample, rows = sample.where(~never_failed), rows[~never_failed]
            design = design.take(*segments.where(~never_failed))
            free = _independent(design, np.ones(len(rows)), free).kept
        likelihood = RegressionLikelihood(family, sample, design)
        first, has_spread = likelihood.first, np.full(len(groups), shape is None and not family.constant_rate)
        if shape is not None:
            first[:, -1] = np.log(shape)
        parameters, level, escaped = search(likelihood, first, np.c_[free, has_spread])

        at_top = likelihood.of_rows(parameters)
        least = sample.segments.spread(300 * least_gain(sample))
        telling = _independent(design, np.where(np.abs(at_top.a) + np.abs(at_top.aa) > least, 1.0, 0.0), free)
        slopes, estimated = likelihood.summed(at_top), np.c_[telling.kept, has_spread]
        curvature = eliminate(slopes.information, estimated, 1e-13)
        peaked = ((curvature.kept & (curvature.pivots > 0)) == estimated).all(axis=1)
        flat = has_spread & ~(curvature.pivots[:, -1] > LEVEL_ERROR**-2)

        # β = α / b, so dβ = (dα − α ds) / b, and ln(spread) is −s.
        alpha, spread = parameters[:, :-1], np.exp(-parameters[:, -1])
        change = np.zeros_like(slopes.information)
        change[:, :-1, :-1] = np.eye(width) * spread[:, None, None]
        change[:, :-1, -1], change[:, -1, -1] = -alpha * spread[:, None], -1
        inverse_root = curvature.inverse_root()
        root, robust = change @ inverse_root, None
        if self.data.assets is not None:
            bread = root @ inverse_root.transpose(0, 2, 1)
            robust = bread @ _scatter(design, at_top, self.data.assets[rows]) @ bread.transpose(0, 2, 1)
        coefficients = alpha * spread[:, None]
        coefficients[:, 0] += likelihood.centre
        # As in mle(), a typical life that is 0 or infinite in doubles is the end of a ridge, and no fit.
        beyond = (family.age_axis == "log") & ~(np.abs(coefficients[:, 0]) < GREATEST_LOG)
        beyond &= (telling.kept == whole.kept).all(axis=1)
        no_maximum = escaped | flat | beyond | ~telling.kept[:, 0] | (level & ~peaked) | ~np.isfinite(likelihood.centre)
        status = np.select([no_maximum, ~level], [Status.no_maximum, Status.not_converged], Status.ok)
        # The variance that one ordinary row would leave, given how the terms follow each other.
        ordinary = np.maximum((whole.inverse_root() ** 2).sum(axis=2) * segments.sizes[:, None], 1)
        vague = (np.abs(alpha) > FAR) & ((root[:, :-1] ** 2).sum(axis=2) > (FAR * spread[:, None]) ** 2 * ordinary)
        unbounded = _nulls(telling)
        vague &= ~(unbounded * free[:, :, None]).any(axis=1) & telling.kept & (np.arange(width) > 0)
        unbounded += np.eye(width) * vague[:, :, None]
        loglik = slopes.value + likelihood.jacobian
        moments = products / segments.sizes[:, None, None]
        variance = (np.diagonal(moments, axis1=1, axis2=2) - moments[:, 0] ** 2).clip(0)
        shape_change = np.where(has_spread[:, None], _shape_change(design, at_top, inverse_root), np.nan)
        of_terms = _nulls(whole), unbounded, np.sqrt(variance), ordinary * variance, shape_change
        return Regressions(groups, status, coefficients, -parameters[:, -1], loglik, root, robust, *of_terms)


def _independent(design: Design, weights: Floats, candidates: Bools) -> Elimination:
    return eliminate(design.products(weights), candidates, COLLINEAR)


def _nulls(found: Elimination) -> Floats:
    return np.where(~found.kept[:, :, None] & (np.abs(found.triangle) > 1e-6), found.triangle, 0.0)


def _shape_change(design: Design, rows: row_terms.Terms, inverse_root: Floats) -> Floats:
    """A score test of δ in b × (1 + δ x), for each term x: Newton's first step from δ = 0, and its standard error."""
    own = design.products(rows.s - rows.ss)
    with_others = np.concatenate([design.products(-rows.as_), own[:, :, :1]], axis=2)
    whole = np.diagonal(own, axis1=1, axis2=2)
    left = whole - ((with_others @ inverse_root) ** 2).sum(axis=2)
    left = np.where(left > COLLINEAR * np.abs(whole), left, np.nan)
    return np.array([design.sums(rows.s) / left, left**-0.5])


def _scatter(design: Design, rows: row_terms.Terms, assets: Ints) -> Floats:
    """Σ u uᵀ for each group, where u is the sum of one asset's scores."""
    from scipy.sparse import coo_array

    group, size = owners(design.segments), design.width + 1
    items, item = np.unique(group * (assets.max() + 1) + assets, return_inverse=True)
    places = np.c_[design.columns, np.full(len(group), design.width)] + (group * size)[:, None]
    values = np.c_[design.values * rows.a[:, None], rows.s]
    shape = len(items), len(design.segments) * size
    scores = coo_array((values.ravel(), (np.repeat(item, places.shape[1]), places.ravel())), shape).tocsr()
    products, matrices = (scores.T @ scores).tocoo(), np.zeros((shape[1], size))
    matrices[products.row, products.col % size] = products.data
    return matrices.reshape(-1, size, size)
