"""A step in a failure rate: where it is clearest, and how surprising it is when periods scatter."""

from __future__ import annotations

from dataclasses import astuple, dataclass
from functools import partial

import numpy as np

from lifeframe.numerics.calculus import root
from lifeframe.numerics.scans import totals
from lifeframe.numerics.segments import Floats, Ints, Segments
from lifeframe.numerics.standards import special

# The coefficients of variation of a year's rate that are weighed, and their half-normal prior.
_SCATTERS = np.arange(0.02, 0.9, 0.04)
_LOG_PRIOR = -0.5 * (_SCATTERS / 0.22) ** 2
# The side with the higher rate must have this many failures, so that one at the very edge is no change.
FEWEST = 3
# With n failures, the variance is raised by this over n, for bursts that so few can't show.
_UNSEEN = 9.0
# No limit on a ratio is sought beyond this logarithm.
_WIDEST = 40.0


def deviance(seen: Floats, expected: Floats) -> Floats:
    """Each count's part in the Poisson likelihood-ratio statistic."""
    return np.asarray(2 * np.maximum(special().xlogy(seen, seen / expected) - (seen - expected), 0))


@dataclass(frozen=True)
class Split:
    """Failures and time at risk, with a row for before a date and one for after it."""

    failures: Floats
    time: Floats

    @property
    def expected(self) -> Floats:
        """The failures on each side, had the rate not changed."""
        return np.asarray(self.time * self.failures.sum(axis=0) / self.time.sum(axis=0))

    @property
    def statistic(self) -> Floats:
        return np.asarray(deviance(self.failures, self.expected).sum(axis=0))


def clearest(candidates: Segments, split: Split) -> Ints:
    """The position of each group's candidate with the greatest likelihood ratio, or −1 where none can be tested."""
    higher = np.where(split.failures[0] > split.expected[0], split.failures[0], split.failures[1])
    score = np.where((split.time > 0).all(axis=0) & (higher > 0), split.statistic, -np.inf)
    # Where no side has enough failures, any date will do.
    score = np.where(higher >= FEWEST, score, -1 / (1 + score.clip(0)) + np.minimum(score, 0))
    best = candidates.spread(candidates.max(score))
    first = candidates.min(np.where(np.isfinite(best) & (score >= best - 1e-9), np.arange(candidates.rows), np.inf))
    return np.where(np.isfinite(first), first, -1).astype(np.intp)


@dataclass(frozen=True)
class Scatter:
    """How far the counts on the two sides of each group's date stray from steady Poisson rates.

    The variance of a side's count, with mean m, is m (bursts + σ² m × `concentration`).

    Attributes:
        bursts: From the scatter of short cells within their blocks: bursts, seasons and bad months.
        concentration: For each side, the sum of the squares of its blocks' shares: 1/n for n whole blocks.
        weights: The posterior probability of each σ in `_SCATTERS`, the scatter of the blocks' own rates.
    """

    bursts: Floats
    concentration: Floats
    weights: Floats

    @classmethod
    def of(cls, split: Split, side: Ints, block: Ints, failures: Floats, time: Floats) -> Scatter:
        """From cells in order. `side` numbers both sides of all groups, and `block` the blocks, each on one side."""
        sides, blocks = split.time.size, int(block.max(initial=-1)) + 1
        block_failures, block_time = totals(block, failures, blocks), totals(block, time, blocks)
        owner = np.zeros(blocks, np.intp)
        owner[block] = side
        groups = sides // 2

        def by_group(values: Floats) -> Floats:
            return totals(owner // 2, values, groups)

        side_failures, side_time = split.failures.T.ravel(), split.time.T.ravel()
        part = block_time / side_time[owner]
        mean = np.maximum(part * side_failures[owner], 1e-300)

        # Pearson's statistic within blocks, as a ratio of sums so that a sliver with one failure can't swamp it.
        share, weight = time / block_time[block], 1 / np.maximum(mean, 1)
        squares = by_group(totals(block, (failures - share * block_failures[block]) ** 2, blocks) * weight)
        due = by_group(block_failures * (1 - totals(block, share**2, blocks)) * weight)
        # It is raised by somewhat more than its own error.
        excess = np.maximum(squares - due, 0) / (due + 0.25)
        bursts = 1 + excess * (1 + 3 / np.sqrt(due + 1)) + _UNSEEN / np.maximum(split.failures.sum(axis=0), 1)

        residual, loglik = deviance(block_failures, mean), []
        for sigma in _SCATTERS:
            # The restricted likelihood of the blocks, given each side's rate.
            variance = bursts[owner // 2] + sigma**2 * mean
            known = np.log(np.maximum(totals(owner, part / variance, sides), 1e-300)).reshape(-1, 2).sum(axis=1)
            loglik.append(-0.5 * (by_group(np.log(variance) + residual / variance) + known))
        posterior = np.reshape(loglik, (len(_SCATTERS), -1)) + _LOG_PRIOR[:, np.newaxis]
        weights = np.exp(posterior - posterior.max(axis=0))
        return cls(bursts, totals(owner, part**2, sides).reshape(-1, 2).T, weights / weights.sum(axis=0))

    @classmethod
    def widest(cls, options: list[Scatter], split: Split) -> Scatter:
        """For each group, the one by which its step is least surprising."""
        chosen = np.argmax([each.p_value(split, searched=False) for each in options], axis=0)
        return cls(*(np.choose(chosen, field) for field in zip(*map(astuple, options), strict=True)))

    def p_value(self, split: Split, *, searched: bool) -> Floats:
        """The chance of so large a likelihood ratio in a steady group, averaged over σ."""
        expected = split.expected
        weight = expected.prod(axis=0) / expected.sum(axis=0) * self.concentration.sum(axis=0)
        inflation = self.bursts + _SCATTERS[:, np.newaxis] ** 2 * weight
        z = np.sqrt(split.statistic / inflation)
        chance = 2 * special().ndtr(-z)
        if searched:
            # Miller and Siegmund's tail for the greatest of these statistics, over the dates that can be told apart.
            dates = np.maximum(expected.sum(axis=0) / inflation / FEWEST, 1)
            crossings = np.log(dates) * np.maximum(z, 1) * np.exp(-(z**2) / 2) * np.sqrt(2 / np.pi)
            chance = -np.expm1(np.log1p(-chance) - crossings)
        return np.asarray((self.weights * chance).sum(axis=0).clip(0, 1))

    def ratio_limits(self, split: Split, tail: float, *, searched: bool) -> tuple[Floats, Floats]:
        """The ratios after / before that the test would just reject, if each were taken out of the data.

        So the limits leave out 1 just where the p-value is below twice `tail`.
        """
        estimate = np.log(split.failures[1] * split.time[0] / (split.failures[0] * split.time[1]))

        def spare(log_ratio: Floats, at: Floats, sign: float) -> Floats:
            own = at.astype(np.intp)
            time = split.time[:, own] * np.exp([np.zeros(len(own)), log_ratio])
            moved = Split(split.failures[:, own], time)
            part = Scatter(self.bursts[own], self.concentration[:, own], self.weights[:, own])
            return sign * (part.p_value(moved, searched=searched) - min(2 * tail, 1 - 1e-9))

        centre, groups = np.nan_to_num(estimate).clip(-_WIDEST, _WIDEST), np.arange(len(estimate), dtype=np.float64)
        lower = root(partial(spare, sign=1.0), -_WIDEST - 1, centre, groups, tolerance=1e-10)
        upper = root(partial(spare, sign=-1.0), centre, _WIDEST + 1, groups, tolerance=1e-10)
        return np.where(lower > -_WIDEST, np.exp(lower), 0.0), np.where(upper < _WIDEST, np.exp(upper), np.inf)
