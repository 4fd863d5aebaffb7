"""How a group's failures fall among its items: each one's multiplier, and the chance that it is still there.

A multiplier is (r + the item's failures) / (r + those expected of it), both discounted. An item may also have left
unannounced, which a long silence shows. Each step uses only those before it.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from lifeframe.forecasting.steps import Exposure, Steps
from lifeframe.numerics.outliers import ODD_PRIOR
from lifeframe.numerics.poisson import gamma_poisson
from lifeframe.numerics.scans import owners
from lifeframe.numerics.segments import Floats, Segments
from lifeframe.numerics.standards import special

# The choices of each setting, from the plainest. Those of `forgetting` and `leaving` are rates over the whole history.
CHOICES = {
    "likeness": (1e4, 64.0, 24.0, 10.0, 4.0, 1.6, 0.7, 0.3, 0.1),
    "leaving": (0.0, 0.03, 0.15, 0.6),
    "forgetting": (0.0, 1.0, 2.5, 6.0, 15.0, 40.0),
}
# A less plain setting must gain this much log-likelihood. Settings are tried on runs of items, up to so many in all.
GAIN, RUN, TRIED = 1.0, 100, 16_000
# Failures come in bursts, so a silence shows less than a Poisson count of none would. An item that left may be back.
BURSTS, RETURN = 2.0, 0.01
# The odds that an item is unlike the rest, with a multiplier from `ODD_PRIOR`.
ODD = 0.002


@dataclass(frozen=True)
class Settings:
    likeness: float = 4.0
    leaving: float = 0.0
    forgetting: float = 0.0


@dataclass(frozen=True)
class Multipliers:
    """The first three have a value for each item, as of now. The others are for each group, or each step and group.

    Attributes:
        evidence: The shape of the gamma distribution of the multiplier.
        exposure: That of the step, with each item weighted by what was known of it beforehand.
        trials: The same for the trial.
        score: The log-likelihood of the trials' failures, given their totals.
    """

    value: Floats
    evidence: Floats
    present: Floats
    exposure: Floats
    trials: Floats
    score: Floats


@dataclass(frozen=True)
class Records:
    """The arrays of `Steps` and of an `Exposure`, for all the items or a sample."""

    steps: Steps
    groups: Segments
    failures: Floats
    happened: Floats
    past: Floats
    trials: Floats

    @classmethod
    def of(cls, steps: Steps, exposure: Exposure) -> Records:
        return cls(steps, steps.past.groups, steps.failures, steps.happened, exposure.past, exposure.trials)

    def sample(self) -> Records:
        if (every := -(-self.groups.rows // TRIED)) == 1:
            return self
        groups, items = self.groups.where(np.arange(self.groups.rows) // RUN % every == 0)
        arrays = (values.take(items, axis=1) for values in (self.failures, self.happened, self.past, self.trials))
        return Records(self.steps, Segments(groups.sizes[groups.sizes > 0]), *arrays)

    def tuned(self) -> Settings:
        """The settings that foretold best, sought one at a time."""
        sample, scores, best = self.sample(), dict[Settings, float](), Settings()
        for name in (*CHOICES, "likeness"):
            tried = [replace(best, **{name: value}) for value in CHOICES[name]]
            at = tried.index(best)
            for way in (-1, 1):
                for other in tried[at::way]:
                    if other not in scores:
                        scores[other] = float(sample.followed(other).score.sum())
                    if scores[other] < scores[tried[at]] - 3 * GAIN:
                        break
            top = max(scores.get(other, -np.inf) for other in tried)
            best = next(other for other in tried if scores.get(other, -np.inf) >= top - GAIN)
        return best

    def followed(self, settings: Settings) -> Multipliers:
        groups, steps, r = self.groups, self.steps, settings.likeness
        seen, due, present = np.zeros(groups.rows), np.zeros(groups.rows), np.ones(groups.rows)
        exposure, trials = np.zeros((2, len(steps), len(groups)))
        score, group = np.zeros(len(groups)), owners(groups)
        for step, (share, worth) in enumerate(zip(steps.lengths / steps.lengths.sum(), steps.worth, strict=True)):
            failures, own = self.failures[step], self.past[step]
            value = _multiplier(r, seen, due)
            weight = value * present
            if worth:
                foretold = weight * self.trials[step]
                trials[step] = groups.sum(foretold)
                hit = np.flatnonzero(self.happened[step] > 0)
                odds = np.log(np.maximum(foretold[hit] / trials[step][group[hit]], 1e-12))
                score += worth * np.bincount(group[hit], self.happened[step][hit] * np.nan_to_num(odds), len(groups))
            exposure[step] = groups.sum(weight * own)
            usual = own * groups.spread(
                groups.sum(failures) / np.maximum(exposure[step], 1e-300) * (exposure[step] > 0)
            )
            if settings.leaving:
                silent = present * np.exp(usual * value / -BURSTS)
                present = np.where(failures > 0, 1.0, silent / (silent + (1 - present) + 1e-300))
                usual *= present
                leaves = -np.expm1(-settings.leaving * share) * (own > 0)
                present = np.maximum(present * (1 - leaves), RETURN)
            kept = np.exp(-settings.forgetting * share / 2)
            seen, due = (seen * kept + failures) * kept, (due * kept + usual) * kept
        return Multipliers(_multiplier(r, seen, due), r + seen, present, exposure, trials, score)


def _multiplier(likeness: float, seen: Floats, due: Floats) -> Floats:
    """The posterior mean. But for the odd ones, a lone bad actor among like items would be drawn in to the rest."""
    value, high = (likeness + seen) / (likeness + due), np.flatnonzero(seen > 2 * due + 2)
    seen, due, (shape, rate) = seen[high], due[high], ODD_PRIOR
    odds = np.log(ODD) + gamma_poisson(shape, rate, seen, due) - gamma_poisson(likeness, likeness, seen, due)
    value[high] += special().expit(odds) * ((shape + seen) / (rate + due) - value[high])
    return value
