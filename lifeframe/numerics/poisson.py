"""Exact limits on a constant rate. Half a chi-square quantile with 2a degrees of freedom is a gamma(a) quantile."""

from __future__ import annotations

import numpy as np

from lifeframe.numerics.calculus import root
from lifeframe.numerics.segments import Floats
from lifeframe.numerics.standards import special


def gamma_quantile(shape: Floats, tail: float, *, upper: bool) -> Floats:
    """The value with `tail` below it, or above it, in a gamma distribution of rate 1. It is 0 at shape 0."""
    inverse = special().gammainccinv if upper else special().gammaincinv
    # The inverse is slow, and counts of failures repeat.
    distinct = np.unique(shape)
    quantiles = np.where(distinct == 0, 0.0, inverse(distinct, tail))
    return quantiles[np.searchsorted(distinct, shape)]


def rate_limits(failures: Floats, exposure: Floats, tail: float, extra: Floats | float = 1.0) -> tuple[Floats, Floats]:
    """Limits with 2r degrees of freedom below and 2(r + extra) above. `extra` is 1 unless a failure ended the test."""
    lower = gamma_quantile(failures, tail, upper=False)
    upper = gamma_quantile(failures + extra, tail, upper=True)
    return lower / exposure, upper / exposure


def failures_behind(ratio: Floats, tail: Floats, guess: Floats) -> Floats:
    """The r at which the lower limit of `rate_limits` is this fraction of the rate: the guess, wherever that fits."""

    def spare(log_r: Floats, ratio: Floats, tail: Floats) -> Floats:
        return np.asarray(1 - special().gammainc(np.exp(log_r), np.exp(log_r) * ratio) / tail)

    if (other := ~(np.abs(spare(np.log(guess), ratio, tail)) <= 1e-9)).any():
        guess = guess.copy()
        guess[other] = np.exp(root(spare, -10.0, 40.0, ratio[other], tail[other], tolerance=1e-13))
    return guess


def extra_behind(failures: Floats, ratio: Floats, tail: Floats) -> Floats:
    """The `extra` at which the upper limit of `rate_limits` is this multiple of the rate."""
    return np.asarray(special().gdtrib(1.0, 1 - tail, failures * ratio) - failures)


def gamma_poisson(shape: Floats | float, rate: Floats | float, seen: Floats, due: Floats) -> Floats:
    """The log-likelihood of counts whose means are `due` times a gamma variable, less what the gamma doesn't affect."""
    gammaln = special().gammaln
    return np.asarray(
        gammaln(shape + seen) - gammaln(shape) + shape * np.log(rate) - (shape + seen) * np.log(rate + due)
    )


def beta_quantile(first: Floats, second: Floats, tail: float, *, upper: bool) -> Floats:
    """The same for a beta distribution, worked out once for each distinct pair of parameters."""
    inverse = special().betainccinv if upper else special().betaincinv
    (firsts, row), (seconds, column) = np.unique(first, return_inverse=True), np.unique(second, return_inverse=True)
    width = max(len(seconds), 1)
    pairs, index = np.unique(row * width + column, return_inverse=True)
    return np.asarray(inverse(firsts[pairs // width], seconds[pairs % width], tail), np.float64)[index]
