"""Prediction limits on a number of failures."""

from __future__ import annotations

import numpy as np

from lifeframe.numerics.calculus import root
from lifeframe.numerics.segments import Floats
from lifeframe.numerics.standards import special

# A variance this close to the mean is taken as a Poisson count's.
POISSON = 1e-6


def count_limits(mean: Floats, chance: Floats, fit: Floats, tail: float) -> tuple[Floats, Floats]:
    """Whole numbers that a count falls below, and above, with a probability of at most `tail` each.

    The true mean is taken as a gamma variable whose logarithm has the estimate's mean and variance. For an
    exponential fit to r failures that gives a shape near r + ½, as Jeffreys' prior does.

    Args:
        mean: The expected count.
        chance: The count's variance if the fit were the truth.
        fit: The variance of the estimated mean.
        tail: The probability beyond each limit.
    """
    log_variance = np.where(mean > 0, fit / mean**2, 0.0)
    shape = _inverse_trigamma(np.maximum(log_variance, 1e-9))
    stretch = np.where(log_variance > 1e-9, np.exp(np.log(shape) - special().digamma(shape)), 1.0)
    centre = mean * stretch
    variance = chance * stretch + np.where(log_variance > 1e-9, centre**2 / shape, fit)
    lower, upper = _quantile(centre, variance, np.array([[tail], [1 - tail]]))
    return lower, upper


def _inverse_trigamma(value: Floats) -> Floats:
    """By Newton's method on the reciprocal, which is convex and nearly straight."""
    shape: Floats = 0.5 + 1 / value
    for _ in range(30):
        trigamma = special().polygamma(1, shape)
        change = trigamma * (1 - trigamma / value) / special().polygamma(2, shape)
        shape = shape + change
        if not (np.abs(change) > 1e-12 * shape).any():
            break
    return shape


def _at_most(count: Floats, mean: Floats, variance: Floats) -> Floats:
    """The distribution function of the binomial, Poisson or negative binomial with this mean and variance."""
    ratio = variance / mean
    size = mean / np.abs(ratio - 1)
    wide = special().betainc(size, count + 1, 1 / ratio)
    narrow = np.where(count < size, special().betainc(size - count, count + 1, ratio), 1.0)
    poisson: Floats = special().gammaincc(count + 1, mean)
    return np.asarray(np.select([ratio > 1 + POISSON, ratio < 1 - POISSON], [wide, narrow], poisson))


def _quantile(mean: Floats, variance: Floats, probability: Floats) -> Floats:
    """The least count whose distribution function reaches the probability. It is below Cantelli's bound."""
    high = np.ceil(mean + np.sqrt(variance / (1 - probability)))
    high[~(high < 2**52)] = np.nan
    # The function is smooth between the counts, so the answer is its root rounded up.
    near = np.rint(
        root(lambda x, p, *law: _at_most(x, *law) - p, 0.0, high, probability, mean, variance, tolerance=0.4)
    )
    return np.where(mean == 0, 0.0, near + (_at_most(near, mean, variance) < probability))
