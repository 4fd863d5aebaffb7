"""Limits on the rates of unlike samples that allow for the spread between them being an estimate.

The true rates are gamma. Each spread on a grid gives one gamma distribution for the rate in question, and these are
mixed by the spread's posterior. Rates are multiples of the group's plain rate, which gives `expected` failures.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from lifeframe.numerics.calculus import root
from lifeframe.numerics.poisson import gamma_poisson, rate_limits
from lifeframe.numerics.segments import Floats, Segments
from lifeframe.numerics.standards import special

# The spreads as coefficients of variation, and the log of their prior. Its peak at 1 was chosen by simulation.
_SPREADS = np.geomspace(0.01, 5, 80)
_PRIOR = 2 * np.log(_SPREADS / (1 + _SPREADS**2))


def _given_each_spread(groups: Segments, seen: Floats, expected: Floats) -> tuple[Floats, Floats, Floats]:
    """A row per spread and a column per group: its posterior, the mean rate, and the failures that this is worth."""

    def rows() -> Iterator[tuple[Floats, Floats, Floats]]:
        for variance in _SPREADS**2:
            mean = np.ones(len(groups))
            for _ in range(5):
                damping = 1 / (1 + variance * groups.spread(mean) * expected)
                weight = groups.sum(expected * damping)
                mean = groups.sum(seen * damping) / weight
            loglik = groups.sum(gamma_poisson(1 / variance, 1 / (variance * groups.spread(mean)), seen, expected))
            # The second term integrates the mean out, by Laplace's method.
            yield loglik - np.log(mean * weight) / 2, mean, mean * weight

    loglik, mean, worth = np.moveaxis(np.array(list(rows())), 1, 0)
    posterior = np.exp(loglik + _PRIOR[:, np.newaxis] - loglik.max(axis=0))
    return posterior / posterior.sum(axis=0), mean, worth


def new_sample_limits(groups: Segments, seen: Floats, expected: Floats, tail: float) -> tuple[Floats, Floats]:
    """For each group, where the rate of one more sample may lie."""
    posterior, mean, worth = _given_each_spread(groups, seen, expected)
    shape = 1 / ((1 + _SPREADS[:, np.newaxis] ** 2) * (1 + 1 / worth) - 1)

    def below(log_rate: Floats, group: Floats, chance: Floats) -> Floats:
        at = group.astype(np.intp)
        chances = special().gammainc(shape[:, at], np.exp(log_rate) * shape[:, at] / mean[:, at])
        return np.asarray((posterior[:, at] * chances).sum(axis=0) - chance)

    every = np.arange(len(groups))
    lower, upper = (np.exp(root(below, -100.0, 30.0, every, chance, tolerance=1e-12)) for chance in (tail, 1 - tail))
    return lower, upper


def own_limits(groups: Segments, seen: Floats, expected: Floats, tail: float) -> tuple[Floats, Floats]:
    """For each sample, the limits of the gamma distribution with the mean and variance of its mixture."""
    first, second = np.zeros((2, groups.rows))
    for variance, *of_groups in zip(_SPREADS**2, *_given_each_spread(groups, seen, expected), strict=True):
        posterior, mean, worth = map(groups.spread, of_groups)
        pull = 1 / (1 + variance * mean * expected)
        multiple = pull * (1 + variance * seen)
        first += posterior * mean * multiple
        second += posterior * mean**2 * (multiple**2 + pull * variance * multiple + pull**2 / worth)
    uncertainty = second - first**2
    return rate_limits(first**2 / uncertainty, first / uncertainty, tail, extra=0.0)
