"""Limits on the mean of skewed repair times."""

from __future__ import annotations

import numpy as np

from lifeframe.numerics.poisson import beta_quantile
from lifeframe.numerics.segments import Floats
from lifeframe.numerics.standards import special


def lognormal_mean_limits(
    repairs: Floats, timed: Floats, mu: Floats, variance: Floats, tail: float
) -> tuple[Floats, Floats]:
    """Limits on ln p + μ + σ²/2, the log of the mean where a share p of the repairs take a lognormal time.

    Each term has limits of its own, and their distances from the estimates add in squares.

    Args:
        repairs: All the repairs.
        timed: Those that took any time.
        mu: The mean of their logarithms.
        variance: The sample variance of those.
        tail: The probability beyond each limit.
    """
    share, df, instant = timed / repairs, timed - 1, np.maximum(repairs - timed, 0)
    of_mu = special().ndtri(tail) ** 2 * variance / timed

    def distance(*, upper: bool) -> Floats:
        of_sigma = variance / 2 * (df / special().chdtri(df, 1 - tail if upper else tail) - 1)
        of_share = np.log(beta_quantile(timed + 0.5, instant + 0.5, tail, upper=upper) / share)
        return np.asarray(np.sqrt(of_mu + of_sigma**2 + np.where(instant > 0, of_share, 0.0) ** 2))

    centre = np.log(share) + mu + variance / 2
    return centre - distance(upper=False), centre + distance(upper=True)
