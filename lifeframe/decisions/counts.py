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
    return count_quantiles(centre, variance, tail)


def count_quantiles(mean: Floats, variance: Floats, tail: float) -> tuple[Floats, Floats]:
    """The same for a binomial, Poisson or negative binomial count of this mean and variance."""
    lower, upper = _quantile(*np.broadcast_arrays(mean, variance, [[tail], [1 - tail]]))
    return lower, upper


def narrowest_limits(mean: Floats, variance: Floats, tail: float) -> tuple[Floats, Floats]:
    """`count_quantiles`, with one limit drawn in by a count where the two tails still hold no more than 2 × `tail`."""
    lower, upper = count_quantiles(mean, variance, tail)

    def held(low: Floats, high: Floats) -> Floats:
        below = np.where(low > 0, _at_most(np.maximum(low - 1, 0), mean, variance), 0.0)
        return np.where((low <= mean) & (mean <= high), _at_most(np.maximum(high, 0), mean, variance) - below, 0.0)

    raised, lowered = held(lower + 1, upper), held(lower, upper - 1)
    spare = np.maximum(raised, lowered) >= 1 - 2 * tail
    return lower + (spare & (raised > lowered)), upper - (spare & (raised <= lowered))


def _inverse_trigamma(value: Floats) -> Floats:
    """By Newton's method on the reciprocal, which is convex and nearly straight. Trigamma is ζ(2, x)."""
    shape: Floats = 0.5 + 1 / value
    for _ in range(30):
        trigamma = special().zeta(2, shape)
        change = trigamma * (1 - trigamma / value) / (-2 * special().zeta(3, shape))
        shape = shape + change
        if not (np.abs(change) > 1e-12 * shape).any():
            break
    return shape


def _at_most(count: Floats, mean: Floats, variance: Floats) -> Floats:
    """The distribution function of the binomial, Poisson or negative binomial with this mean and variance."""
    ratio = variance / mean
    size = mean / np.abs(ratio - 1)
    wide, poisson = ratio > 1, np.abs(ratio - 1) <= POISSON
    result: Floats = special().betainc(np.where(wide, size, size - count), count + 1, np.where(wide, 1 / ratio, ratio))
    result[~wide & (count >= size)] = 1.0
    result[poisson] = special().gammaincc(count[poisson] + 1, mean[poisson])
    return result


def _quantile(mean: Floats, variance: Floats, probability: Floats) -> Floats:
    """The least count whose distribution function reaches the probability. It is below Cantelli's bound."""
    high, z = np.ceil(mean + np.sqrt(variance / (1 - probability))), special().ndtri(probability)
    # Cornish and Fisher's guess is mostly right. Where it isn't, the function is smooth between the counts.
    count = np.rint(mean + z * np.sqrt(variance) + (2 * variance / mean - 1) * (z * z - 1) / 6).clip(0)
    before = np.where(count > 0, _at_most(count - 1, mean, variance), 0.0)
    right = (before < probability) & (_at_most(count, mean, variance) >= probability)
    if (rest := ~right & (mean > 0) & (high < 2**52)).any():
        wanted, law = probability[rest], (mean[rest], variance[rest])
        near = np.rint(root(lambda x, p, *law: _at_most(x, *law) - p, 0.0, high[rest], wanted, *law, tolerance=0.4))
        count[rest] = near + (_at_most(near, *law) < wanted)
    return np.select([mean == 0, high < 2**52], [0.0, count], np.nan)
