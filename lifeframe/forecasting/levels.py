"""Each group's level of failures, followed through the steps, and how far the trials show that it can be trusted.

A level is failures over exposure, with older steps discounted: the mean of a gamma distribution that spreads with
time. In a time t, measured in horizons, a count of mean m has the variance

    m (1 + bursts) + m² (drift × t / 3 + swings / t + 1 / the failures behind the level).

How a log behaves is not known beforehand, so many such manners are tried side by side.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import product

import numpy as np

from lifeframe.forecasting.steps import Steps
from lifeframe.lives.gather import in_parallel
from lifeframe.numerics.poisson import gamma_poisson
from lifeframe.numerics.segments import Floats
from lifeframe.numerics.standards import special

# Each drift, and the share of the latest horizon's fall that it carries on. A fleet is phased out unannounced and by
# degrees, whereas a growing one shows in the exposure, so a rise is never carried on.
_DRIFTS = [(drift, 0.0) for drift in (0, 0.001, 0.004, 0.015, 0.05, 0.15, 0.5)] + [
    (0.015, 0.7),
    (0.06, 0.7),
    (0.3, 0.7),
]
_SWINGS_AND_BURSTS = [(0, 0), (0.008, 0), (0.03, 0), (0.12, 0), (0, 0.5), (0, 1.5), (0, 4), (0.03, 0.7), (0.12, 3)]
# A row for each manner. The first is a steady Poisson rate.
DRIFT, MOMENTUM, SWINGS, BURSTS = np.array([a + b for a, b in product(_DRIFTS, _SWINGS_AND_BURSTS)]).T[:, :, None]
# In weighing the manners, what is assumed beforehand counts for so many groups.
PRIOR_GROUPS = 2.0
# The odds that a group is unlike the rest.
ODD_GROUP = 0.01
BLOCK_GROUPS = 400


@dataclass(frozen=True)
class Levels:
    """A row for each manner and a column for each group.

    Attributes:
        value: The level over the horizon.
        doubt: Its relative variance.
        score: The log-likelihood of the trials' totals.
    """

    value: Floats
    doubt: Floats
    score: Floats

    @classmethod
    def of(cls, steps: Steps, exposure: Floats, trials: Floats, chance: Floats) -> Levels:
        """`exposure` and `trials` have a row for each step. `chance` is a steady count's variance over its mean."""
        failures, happened = steps.by_group(steps.failures), steps.by_group(steps.happened)
        strength, usual = _population(failures.sum(axis=0), exposure.sum(axis=0))

        def follow(first: int) -> Floats:
            own = (
                each[..., first : first + BLOCK_GROUPS]
                for each in (failures, exposure, happened, trials, chance, strength)
            )
            return _followed(steps, usual, *own)

        return cls(*np.concatenate(in_parallel(follow, range(0, len(chance), BLOCK_GROUPS)), axis=-1))


def _followed(steps: Steps, usual: float, *groups: Floats) -> Floats:
    failures, exposure, happened, trials, chance, strength = groups
    seen, value, slope, score = (np.full((len(DRIFT), len(chance)), start) for start in (strength, usual, 0.0, 0.0))
    watched, bursts = np.zeros(len(chance)), BURSTS + np.maximum(chance - 1, 0)

    def fall(span: float) -> Floats:
        return np.asarray(np.exp(MOMENTUM * min(span, 1) * slope.clip(-1, 0)))

    for step, (length, span, worth) in enumerate(zip(steps.lengths, steps.spans, steps.worth, strict=True)):
        if worth:
            mean = value * fall(span) * trials[step]
            excess = bursts + mean * (1 / seen + (DRIFT * span / 3 + SWINGS / span))
            score += np.where((watched > 0) & (trials[step] > 0), worth * _loglik(happened[step], mean, excess), 0.0)
        seen /= 1 + seen * (DRIFT * length / 2) * (watched > 0)
        weight = (exposure[step] > 0) / (1 + bursts + value * exposure[step] * (SWINGS / length))
        change = (seen + weight * failures[step]) / (seen + weight * exposure[step] * value)
        seen, value = seen + weight * failures[step], value * change
        slope = slope * np.exp(-length) + np.log(change) * (watched > 1)
        watched += length * (exposure[step] > 0)
        seen /= 1 + seen * (DRIFT * length / 2) * (watched > 0)
    return np.stack([value * fall(1), np.minimum(chance, 1) / seen + (DRIFT / 3 + SWINGS), score])


def _population(failures: Floats, exposure: Floats) -> tuple[Floats, float]:
    """The shape and the mean of the gamma distribution of the groups' levels. Among a few groups it says little.

    Each group has its own shape, since one that is clearly unlike the rest borrows as little as can be.
    """
    if not (total := exposure.sum()):
        return np.full(len(failures), 0.5), 1.0
    shapes = 0.5 * 2.0 ** np.arange(7)[:, None]
    means, seen = np.full_like(shapes, (failures.sum() + 0.5) / total), failures * (exposure > 0)
    for _ in range(20):
        weights = 1 / (shapes + means * exposure)
        means = ((weights * (seen + 0.5 * exposure / total)).sum(axis=1) / (weights * exposure).sum(axis=1))[:, None]
    loglik = gamma_poisson(shapes, shapes / means, seen, exposure)
    best = int(np.argmax(loglik.sum(axis=1) >= loglik.sum(axis=1).max() - 2))
    return np.where(loglik[0] > loglik[best] - np.log(ODD_GROUP), 0.5, shapes[best, 0]), float(means[best, 0])


def _loglik(count: Floats, mean: Floats, excess: Floats) -> Floats:
    """That of a negative binomial count with the variance mean × (1 + excess), less a term of the count alone."""
    gammaln, some = special().gammaln, np.flatnonzero(count > 0)
    size = np.maximum(mean / excess, 1e-300)
    result: Floats = -(size + count) * np.log1p(excess)
    result[:, some] += (
        gammaln(size[:, some] + count[some]) - gammaln(size[:, some]) + count[some] * np.log(excess[:, some])
    )
    return result


def weights(score: Floats, steady: float | None = None) -> Floats:
    """The weight of each row of scores in each group: by its own trials, and by how the other groups' came out.

    The rows are the manners, once or several times over. Beforehand all are alike, or the first has the share `steady`.
    """
    prior = np.ones(len(score))
    if steady:
        prior[:: len(DRIFT)] = (len(DRIFT) - 1) * steady / (1 - steady)
    likelihood, prior = np.exp(score - score.max(axis=0)), prior[:, None] / prior.sum()
    result = likelihood * prior
    for _ in range(4):
        result /= result.sum(axis=0)
        others = np.maximum(result.sum(axis=1, keepdims=True) - result, 0.0)
        result = likelihood * (PRIOR_GROUPS * prior + others)
    return np.asarray(result / result.sum(axis=0))
