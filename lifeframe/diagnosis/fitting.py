"""Finds the maximum of the likelihood for all groups at once, and the limits of the shape."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from lifeframe.diagnosis.histories import Spans
from lifeframe.diagnosis.likelihood import LEVEL, SHAPE, VARIANCE, Curvature, Likelihood, differences, hazards
from lifeframe.numerics.elimination import eliminate
from lifeframe.numerics.segments import Bools, Floats, Ints

LEAST, MOST = np.array([-np.inf, 0.02, 0.0]), np.array([np.inf, 60.0, 30.0])
# The signed root of the shape's likelihood ratio leans towards wear-out, by about this over √failures at each limit.
LEAN = {-1: 1.1, 1: 0.75}
# Gains in log-likelihood at which a search ends: for an estimate, and for a fit that is only compared with another.
EXACT, ROUGH = 1e-7, 0.02
_MOST_STEPS = 60


class Fit(NamedTuple):
    """For each group: the parameters, and there the log-likelihood, its slope in the shape and their covariance.

    `free` says which parameters were estimated, and `found` whether the search ended at a maximum.
    """

    point: Floats
    loglik: Floats
    slope: Floats
    covariance: Floats
    free: Bools
    found: Bools

    def take(self, groups: Ints) -> Fit:
        return Fit(*(part[groups] for part in self))  # type: ignore[arg-type]

    def put(self, groups: Ints, other: Fit) -> Fit:
        """A copy, with other fits for these groups."""
        copy = self.take(np.arange(len(self.point)))
        for part, values in zip(copy, other, strict=True):
            part[groups] = values
        return copy


class Fits(NamedTuple):
    """The same spans with the items `alike`, and with a multiplier for each where those can be told from the shape."""

    alike: Fit
    unlike: Fit

    def take(self, groups: Ints) -> Fits:
        return Fits(*(fit.take(groups) for fit in self))

    def chosen(self, unlike: Bools) -> Fit:
        groups = np.flatnonzero(unlike)
        return self.alike.put(groups, self.unlike.take(groups))

    def put(self, groups: Ints, other: Fits) -> Fits:
        return Fits(*(fit.put(groups, new) for fit, new in zip(self, other, strict=True)))


def fit_alike(spans: Spans, shape: Floats | None = None, *, fixed: bool = False, tolerance: float = EXACT) -> Fit:
    """The search starts from this `shape`, or from 1. If it is `fixed` it stays there."""
    start = np.zeros((len(spans.groups), 3))
    start[:, SHAPE] = 1.0 if shape is None else np.nan_to_num(shape, nan=1.0).clip(0.3, 6)
    power = start[:, SHAPE]
    exposure = spans.rows.sum(differences(spans.entry, spans.time, spans.rows.spread(power), 0)[0]) / power
    start[:, LEVEL] = np.log(spans.failures / exposure)
    return maximise(spans, start, np.tile([True, not fixed, False], (len(start), 1)), tolerance)


def fit_both(spans: Spans, shape: Floats | None = None, *, fixed: bool = False, tolerance: float = EXACT) -> Fits:
    alike = fit_alike(spans, shape, fixed=fixed, tolerance=tolerance)
    # With one life for each item, unlike items can't be told from another distribution of lives.
    repeats = spans.rows.sizes - spans.groups.sizes
    groups = np.flatnonzero((spans.groups.sizes > 1) & ((repeats >= 5) | fixed) & np.isfinite(alike.loglik))
    some, start, free = spans.take(groups), alike.point[groups], alike.free[groups]
    expected = hazards(some, start)[0]
    excess = some.groups.sum((some.item_failures - expected) ** 2 - some.item_failures) / some.groups.sum(expected**2)
    start[:, VARIANCE], free[:, VARIANCE] = np.nan_to_num(excess).clip(0, 2), True
    unlike = maximise(some, start, free, tolerance)
    better = np.flatnonzero(unlike.found & (unlike.loglik > alike.loglik[groups] - 1e-4 - tolerance))
    return Fits(alike, alike.put(groups[better], unlike.take(better)))


def maximise(spans: Spans, start: Floats, free: Bools, tolerance: float) -> Fit:
    """Newton steps within the bounds, each halved until it gains, and until one would gain less than `tolerance`."""
    size = len(start)
    point, step, gain = start.copy(), np.zeros((size, 3)), np.zeros(size)
    best = Curvature(np.full(size, -np.inf), np.zeros((size, 3)), np.zeros((size, 3, 3)))
    covariance, searching = np.full((size, 3, 3), np.nan), np.isfinite(start.sum(axis=1))
    found, groups, likelihood = np.zeros(size, bool), np.arange(size), None
    for _ in range(_MOST_STEPS):
        if not searching.any():
            break
        if likelihood is None or 3 * searching.sum() < 2 * len(groups):
            groups = np.flatnonzero(searching)
            likelihood = Likelihood(spans.take(groups))
        tried = (point + step)[groups].clip(LEAST, MOST)
        there = likelihood.at(tried, free[groups, VARIANCE].any())
        gained = searching[groups] & (there.value >= best.value[groups]) & np.isfinite(there.hessian.sum(axis=(1, 2)))
        moved = groups[gained]
        point[moved] = tried[gained]
        for kept, new in zip(best, there, strict=True):
            kept[moved] = new[gained]
        step[searching], gain[searching] = step[searching] / 2, gain[searching] / 2
        step[moved], gain[moved], covariance[moved] = _newton(
            point[moved], best.gradient[moved], best.hessian[moved], free[moved]
        )
        found |= searching & (gain < tolerance) & np.isfinite(best.value)
        searching &= gain >= tolerance
    loglik = np.where(np.isfinite(best.value), best.value + gain * found, np.nan)
    slope = best.gradient[:, SHAPE] + np.einsum("gi,gi->g", best.hessian[:, SHAPE], step * found[:, None])
    return Fit(point, loglik, slope, covariance, free.copy(), found)


def _newton(point: Floats, gradient: Floats, hessian: Floats, free: Bools) -> tuple[Floats, Floats, Floats]:
    """The step, what it should gain, and the inverse information. A parameter that presses on its bound stays there."""

    def solved(moving: Bools) -> tuple[Floats, Floats]:
        found = eliminate(-hessian, moving, 1e-11)
        # Where the surface curves upwards, the size of the curvature still gives a step that climbs.
        root = found._replace(pivots=np.abs(found.pivots)).inverse_root()
        inverse = root @ root.transpose(0, 2, 1)
        return np.einsum("gij,gj->gi", inverse, gradient), inverse

    def pressing(direction: Floats) -> Bools:
        return np.asarray((point <= LEAST) & (direction < 0) | (point >= MOST) & (direction > 0))

    moving = free & ~pressing(gradient)
    step, inverse = solved(moving)
    if (stopped := pressing(step)).any():
        step, inverse = solved(moving & ~stopped)
    gain = np.einsum("gi,gi->g", step, gradient) / 2
    shape, reach = point[:, SHAPE], 1 + point[:, VARIANCE]
    overshoot = np.maximum(np.maximum(step[:, SHAPE] / 2, -step[:, SHAPE] / 0.7) / shape, step[:, VARIANCE] / reach)
    return step / np.maximum(overshoot, 1)[:, None], gain, inverse


def shape_limits(spans: Spans, fit: Fit, z: float) -> list[Floats]:
    """Where the signed root of the profile likelihood ratio, less its lean, is ±z. They may be 0 or infinite."""
    shape = fit.point[:, SHAPE]
    error, doubt = np.sqrt(np.diagonal(fit.covariance, axis1=1, axis2=2).T[1:])
    # A θ that chance can raise, but not lower below 0, takes the shape up with it.
    carried = np.nan_to_num(fit.covariance[:, SHAPE, VARIANCE] / (error * doubt)).clip(0)
    carried *= np.nan_to_num(np.exp(-((fit.point[:, VARIANCE] / doubt) ** 2) / 8)) / 2
    limits = []
    for side in (-1, 1):
        wanted = np.maximum(z - side * (LEAN[side] / np.sqrt(spans.failures) + carried), 0.05)
        limit = (shape * np.exp(side * np.minimum(wanted * error / shape, 1.5))).clip(LEAST[SHAPE], MOST[SHAPE])
        last, groups = fit.point.copy(), np.flatnonzero(fit.found & (error > 0))
        limit[~(fit.found & (error > 0))] = np.nan
        along = np.nan_to_num(fit.covariance[:, SHAPE] / error[:, None] ** 2)
        for _ in range(12):
            if not len(groups):
                break
            start = (last + along * (limit - last[:, SHAPE])[:, None])[groups].clip(LEAST, MOST)
            start[:, SHAPE] = limit[groups]
            there = maximise(spans.take(groups), start, fit.free[groups] & [True, False, True], 5e-3)
            last[groups], root = there.point, np.sqrt(2 * (fit.loglik[groups] - there.loglik).clip(1e-12))
            # The root is nearly straight in ln(shape), so one Newton step from close by is all but exact.
            short = wanted[groups] - root
            move = (short * root / np.abs(there.slope * limit[groups])).clip(-0.7, 1.5)
            moved = limit[groups] * np.exp(side * np.where(np.isnan(move), -0.3, move))
            moved = np.where(side * (moved - shape[groups]) > 0, moved, np.sqrt(shape * limit)[groups])
            is_open = (short > 0) & (limit[groups] == (MOST if side > 0 else LEAST)[SHAPE])
            limit[groups] = np.where(is_open, np.inf if side > 0 else 0.0, moved.clip(LEAST[SHAPE], MOST[SHAPE]))
            groups = groups[~is_open & ~(np.abs(short) < 0.08)]
        limits.append(limit)
    return limits


def log_scale(fit: Fit, multiplier: Floats) -> tuple[Floats, Floats]:
    """For an item with this multiplier, ln(scale), and the covariance of that and ln(1 / shape)."""
    shape = fit.point[:, SHAPE]
    location = (np.log(shape / multiplier) - fit.point[:, LEVEL]) / shape
    jacobian = np.zeros((len(shape), 2, 3))
    jacobian[:, 0, LEVEL] = jacobian[:, 1, SHAPE] = -1 / shape
    jacobian[:, 0, SHAPE] = (1 / shape - location) / shape
    return location, jacobian @ fit.covariance @ jacobian.transpose(0, 2, 1)
