"""The likelihood of a Weibull whose hazard has a gamma multiplier for each item.

The hazard is z × exp(level) × t^(shape − 1), where z has the mean 1 and the variance θ. An item with n failures, and a
cumulative hazard Λ at z = 1, adds Σ ln h + Σₖ ln(1 + kθ) − (1/θ + n) ln(1 + θΛ), for k from 0 to n − 1. With θ = 0
that is the plain Weibull. The parameters are always in the order level, shape, θ.
"""

from __future__ import annotations

from collections.abc import Callable
from itertools import combinations, combinations_with_replacement
from typing import NamedTuple

import numpy as np

from lifeframe.diagnosis.histories import Spans
from lifeframe.numerics.scans import owners
from lifeframe.numerics.segments import Floats, Segments
from lifeframe.numerics.standards import special

LEVEL, SHAPE, VARIANCE = range(3)


class Curvature(NamedTuple):
    """For each group, the log-likelihood with its gradient and its Hessian."""

    value: Floats
    gradient: Floats
    hessian: Floats


def powers(log_age: Floats, shape: Floats, most: int) -> list[Floats]:
    """t^shape × (ln t)^k, for k from 0 to `most`."""
    found = [np.exp(shape * log_age)]
    for _ in range(most):
        found.append(found[-1] * log_age)
    return found


def integrals(ends: list[Floats], shape: Floats) -> list[Floats]:
    """∫ t^(shape − 1) (ln t)^k dt by parts, from the differences of `powers` between the ends, or sums of those."""
    found = [ends[0] / shape]
    for k, end in enumerate(ends[1:], 1):
        found.append((end - k * found[-1]) / shape)
    return found


def differences(start: Floats | None, stop: Floats, shape: Floats, most: int) -> list[Floats]:
    later = powers(stop, shape, most)
    return later if start is None else [b - a for a, b in zip(powers(start, shape, most), later, strict=True)]


def share_at_risk(hazard: Floats) -> Floats:
    """The share of an interval's cumulative hazard that a life which failed in it has, on average, lived through."""
    return np.where(hazard < 1e-3, 0.5 - hazard / 12, 1 / hazard - 1 / np.expm1(hazard))


class Likelihood:
    """What doesn't depend on the parameters is worked out once."""

    def __init__(self, spans: Spans) -> None:
        self.spans = spans
        self.exact = spans.rows.sum(spans.exact)
        self.log_ages = spans.rows.sum(np.where(spans.exact, spans.time, 0.0))
        self.steady = _Steady(spans) if spans.has_residuals else None
        # Each k of the sum, once for the items with that many failures or more, apart from those with a residual one.
        counts, late = spans.item_failures.astype(np.intp), spans.residual_failures
        lane = 2 * owners(spans.groups) + np.asarray(late, np.intp)
        longest = np.zeros(2 * len(spans.groups), np.intp)
        np.maximum.at(longest, lane, counts)
        lanes, some = Segments(longest), counts > 0
        ending = np.bincount(lanes.starts[lane[some]] + counts[some] - 1, minlength=lanes.rows)
        remaining = np.append(np.cumsum(ending[::-1])[::-1], 0)
        self.terms = Segments(longest[0::2] + longest[1::2])
        self.items_at = remaining[:-1] - lanes.spread(remaining[lanes.ends])
        self.k, self.after_residual = np.arange(lanes.rows) - lanes.spread(lanes.starts), owners(lanes) % 2

    def at(self, point: Floats, in_variance: bool = True) -> Curvature:
        """Without `in_variance`, the derivatives in θ are not to be used."""
        spans, groups = self.spans, self.spans.groups
        level, shape, variance = point.T
        value = self.exact * level + (shape - 1) * self.log_ages
        result = Curvature(value, np.c_[self.exact, self.log_ages, 0 * value], np.zeros((len(point), 3, 3)))
        total, slope, bend = hazards(spans, point, result)
        theta = groups.spread(variance)
        count, x = spans.item_failures, theta * total
        if self.steady:
            extra = spans.residual_failures / groups.spread(shape)
            count = count + extra
        damping, log = 1 / (1 + x), np.log1p(x)
        multiplier, surplus = (1 + theta * count) * damping, (total - count) * damping**2
        shared = multiplier * theta * damping
        ratio, first, second = _log_ratio(x, log, damping)
        on_level, on_shape = groups.sum(multiplier * total), groups.sum(multiplier * slope)
        squared = total * total
        _add(
            result,
            -groups.sum(total * ratio + count * log),
            (-on_level, -on_shape, -groups.sum(squared * first + count * total * damping)),
            (
                groups.sum(shared * squared) - on_level,
                groups.sum(shared * total * slope) - on_shape,
                groups.sum(surplus * total),
                groups.sum(shared * slope * slope - multiplier * bend),
                groups.sum(surplus * slope),
                groups.sum(squared * (count * damping**2 - total * second)),
            ),
        )
        self._add_counts(result, shape, variance)
        if self.steady:
            # A residual failure counts as 1/shape of one, so the count moves with the shape.
            gain, cross = groups.sum(extra * log) / shape, extra * damping
            on_both = [groups.sum(cross * part) / shape for part in (x, theta * slope, total)]
            _add(result, 0, (0, gain, 0), (0, on_both[0], 0, 2 * (on_both[1] - gain / shape), on_both[2], 0))
            self.steady.add_to(result, point, 3 if in_variance else 2)
        return result

    def _add_counts(self, result: Curvature, shape: Floats, variance: Floats) -> None:
        """Σₖ ln(1 + kθ), where k starts at 1/shape after a residual failure."""
        terms, items, theta = self.terms, self.items_at, self.terms.spread(variance)
        extra = self.after_residual / terms.spread(shape)
        k = self.k + extra
        damping = 1 / (1 + k * theta)
        moved = terms.sum(items * extra * damping) * variance / shape
        twice = terms.sum(items * (extra * damping) ** 2) * (variance / shape) ** 2
        _add(
            result,
            terms.sum(items * np.log1p(k * theta)),
            (0, -moved, terms.sum(items * k * damping)),
            (
                *(0, 0, 0, 2 * moved / shape - twice),
                -terms.sum(items * extra * damping**2) / shape,
                -terms.sum(items * (k * damping) ** 2),
            ),
        )


def hazards(spans: Spans, point: Floats, result: Curvature | None = None) -> list[Floats]:
    """Each item's Λ. With `result`, also its two derivatives in the shape, and the intervals' terms are added there.

    With x the cumulative hazard of such an interval, ln((1 − exp(−zx)) / z) is replaced by its tangent at the
    item's own z. That is exact where θ is 0, and otherwise a close lower bound, in which z integrates as before.
    """
    most = 0 if result is None else 2
    rate, shape, theta = (spans.groups.spread(part) for part in (np.exp(point[:, LEVEL]), *point.T[1:]))
    ends = differences(spans.entry, spans.time, spans.rows.spread(point[:, SHAPE]), most)
    sums = [rate * part for part in integrals([spans.items.sum(end) for end in ends], shape)]
    if spans.has_residuals:
        sums = [part * ~spans.quiet for part in sums]
    if spans.last_ok is None:
        return sums
    layout, at, item = spans.intervals
    cell = integrals(differences(spans.last_ok[at], spans.time[at], shape[item], most), shape[item])
    hazard, share = rate[item] * cell[0], np.full(len(at), 0.5)
    count = spans.item_failures + spans.residual_failures / shape
    for _ in range(3):
        total = sums[0] - layout.sum((1 - share) * hazard)
        own = hazard * ((1 + theta * count) / (1 + theta * total))[item]
        share = share_at_risk(own)
    unlived = (1 - share) * rate[item]
    sums = [whole - layout.sum(unlived * part) for whole, part in zip(sums, cell, strict=True)]
    if result is not None:
        each = Segments(spans.groups.sum(layout.sizes).astype(np.intp))
        mean, damping = cell[1] / cell[0], 1 / (1 + theta * sums[0])
        # What the intervals hide: the information of an exact failure is so much greater.
        hidden = 1 - (own / 2 / np.sinh(own / 2)) ** 2
        on_level, on_shape = damping[item], mean - (theta * sums[1] * damping)[item]
        _add(
            result,
            each.sum(np.log(-np.expm1(-own) / own * hazard) + share * own),
            (each.sizes.astype(np.float64), each.sum(mean), 0),
            (
                each.sum(hidden * on_level**2),
                each.sum(hidden * on_level * on_shape),
                0,
                each.sum(hidden * on_shape**2 + cell[2] / cell[0] - mean**2),
                0,
                0,
            ),
        )
    return sums


def multipliers(spans: Spans, point: Floats) -> Floats:
    """Each item's z, as the mean of what its history leaves likely. A residual span with no failure tells none."""
    shape, theta = (spans.groups.spread(part) for part in point.T[1:])
    count = spans.item_failures + spans.residual_failures / shape
    return (1 + theta * count) / (1 + theta * hazards(spans, point)[0])


def _add(
    result: Curvature, value: Floats | float, gradient: tuple[Floats | float, ...], upper: tuple[Floats | float, ...]
) -> None:
    """`upper` is the Hessian's upper triangle, row after row."""
    result.value[:] += value
    for at, part in enumerate(gradient):
        result.gradient[:, at] += part
    for (first, second), part in zip(combinations_with_replacement(range(3), 2), upper, strict=True):
        result.hessian[:, first, second] += part
        result.hessian[:, second, first] = result.hessian[:, first, second]


def _log_ratio(x: Floats, log: Floats, damping: Floats) -> tuple[Floats, Floats, Floats]:
    """ln(1 + x) / x and its two derivatives, which near 0 come from the series."""
    small, inverse = x < 1e-4, 1 / x
    ratio = np.where(x > 0, log * inverse, 1.0)
    first = np.where(small, 2 * x / 3 - 0.5, (damping - ratio) * inverse)
    return ratio, first, np.where(small, 2 / 3 - 1.5 * x, -(damping**2 + 2 * first) * inverse)


class _Steady:
    """The terms of residual spans, in a fleet that has renewed for so long that its ages are in equilibrium.

    A failure at t has the density R(t) / mean life, in which z has the power 1/shape. An item that is `quiet`, with no
    failure by t, has the chance ∫ₜ^∞ R / mean life, whose average over z is an incomplete beta function.

    Such lives can show that the shape is above 1, but hardly how far: with no second failures its estimate would be
    infinite. So these groups also get the penalty (ln shape)² / 2, as from a prior that puts it between 1/7 and 7.
    """

    def __init__(self, spans: Spans) -> None:
        self.failures, self.penalised = spans.groups.sum(spans.residual_failures), spans.rows.sum(spans.residual) > 0
        silent = spans.residual & ~spans.failed
        # Most quiet items were watched for equally long.
        rows, at = spans.rows.where(silent)
        group, time = owners(rows), spans.time[at]
        new = (np.diff(group, prepend=-1) != 0) | (np.diff(time, prepend=np.nan) != 0)
        self.runs, firsts = rows.where(new)
        self.time, self.items = time[firsts], np.diff(firsts, append=len(at))

    def add_to(self, result: Curvature, point: Floats, parameters: int) -> None:
        for total, part in zip(result, _differenced(self._value, point, parameters), strict=True):
            total += part

    def _value(self, point: Floats) -> Floats:
        level, shape, variance = point.T
        # Such items have so few failures that a θ this small is as good as none, and it leaves room for differences.
        size, power, log_gamma = 1 / (variance + 1e-3), 1 / shape, special().gammaln
        rate = level - np.log(shape)
        each = log_gamma(size + power) - log_gamma(size) + power * (rate - np.log(size)) - log_gamma(1 + power)
        size, power, rate = (self.runs.spread(part) for part in (size, power, rate))
        hazard = np.exp(rate + self.time / power)
        chance = special().betainc(size, power, size / (size + hazard))
        penalty = self.penalised * np.log(shape) ** 2 / 2
        return np.asarray(self.failures * each + self.runs.sum(self.items * np.log(chance)) - penalty)


def _differenced(function: Callable[[Floats], Floats], point: Floats, parameters: int) -> Curvature:
    """The derivatives in so many of the parameters, and zeros for the rest."""
    sizes = 2e-4 * np.c_[np.ones(len(point)), point[:, SHAPE], 1 + point[:, VARIANCE]]
    steps, middle = [sizes * unit for unit in np.eye(3)], function(point)
    up, down = np.tile(middle[:, None], (2, 1, 3))
    for at in range(parameters):
        up[:, at], down[:, at] = function(point + steps[at]), function(point - steps[at])
    hessian = (up + down - 2 * middle[:, None])[:, :, None] * np.eye(3)
    for i, j in combinations(range(parameters), 2):
        hessian[:, i, j] = hessian[:, j, i] = function(point + steps[i] + steps[j]) - up[:, i] - up[:, j] + middle
    return Curvature(middle, (up - down) / (2 * sizes), hessian / (sizes[:, :, None] * sizes[:, None, :]))
