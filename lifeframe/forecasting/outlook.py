"""The forecast from a `Past`: level × season × age × covariates × the item's multiplier, weighed by the trials."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from lifeframe.forecasting.ageing import by_age
from lifeframe.forecasting.covariates import covariate_factors
from lifeframe.forecasting.levels import BURSTS, Levels, weights
from lifeframe.forecasting.multipliers import Multipliers, Records
from lifeframe.forecasting.past import Past
from lifeframe.forecasting.seasons import Season
from lifeframe.forecasting.steps import Exposure, Steps
from lifeframe.lives.gather import in_parallel
from lifeframe.numerics.segments import Bools, Floats

# Whether age helps is judged mostly on the totals. Which items failed counts for this much beside them.
ITEMS_WEIGHT = 0.15
# The limits start from this belief in a steady rate, and widen as the trials refute it. The mean starts from no such
# belief, since a missed drift costs more than a little followed noise.
STEADY = 0.6


@dataclass(frozen=True)
class Outlook:
    """The `mean` count and the `probability` of any, for one unit of each item; and each group's running `total`."""

    mean: Floats
    probability: Floats
    total: Floats
    variance: Floats


@np.errstate(all="ignore")
def outlook(past: Past, horizon: int, running: Bools) -> Outlook:
    """An item that is open and not `running` was inferred to have left.

    The estimates are NaN where nothing has been in service for any time.
    """
    if not (running.any() and (past.stop > past.begin).any()):
        each, total = np.where(running, np.nan, 0.0), np.where(past.groups.sum(running) > 0, np.nan, 0.0)
        return Outlook(each, each, total, total)
    steps, season, units = Steps.of(past, horizon), Season.of(past), past.count[past.latest] * running
    plain, gone = Exposure.by_time(steps), past.open[past.latest] & ~running
    known = Steps.of(past.without_silences(gone), horizon) if gone.any() else steps

    def view(aged: bool) -> _View | None:
        exposure = by_age(steps, plain) if aged else plain
        return _View.of(steps, known, exposure, season, units) if exposure else None

    views = [each for each in in_parallel(view, [False, True]) if each]
    score, totals, variances = (np.vstack([getattr(v, name) for v in views]) for name in ("score", "total", "variance"))
    weight = weights(score)
    total = (weight * totals).sum(axis=0)
    # A geometric mean, or a wild manner of little weight would set the width.
    variance = np.exp((weights(score, STEADY) * np.log(variances + (totals - total) ** 2 + 1e-300)).sum(axis=0))
    mean, probability = np.sum([v.items(past, w) for v, w in zip(views, np.split(weight, len(views)), strict=True)], 0)
    return Outlook(mean, np.minimum(probability, mean), total, variance)


@dataclass(frozen=True)
class _View:
    """The forecasts from one `Exposure`, with a row for each manner and a column for each group."""

    exposure: Exposure
    multipliers: Multipliers
    level: Floats
    doubt: Floats
    score: Floats
    total: Floats
    variance: Floats

    @classmethod
    def of(cls, steps: Steps, known: Steps, exposure: Exposure, season: Season, units: Floats) -> _View:
        """The trials are judged on `steps`. The forecast rests on `known`, which has the departures inferred by now."""
        groups, edges = steps.past.groups, steps.edges
        if steps.past.covariates:
            exposure = exposure.times(covariate_factors(steps, exposure.past))
        settings = Records.of(steps, exposure).tuned()
        in_steps, in_trials = (
            season.mean(edges[:-1], np.maximum(edges[1:], to)) for to in (edges[1:], edges[steps.reach])
        )
        due = exposure.ahead * units
        chance = np.nan_to_num(groups.sum(due * exposure.chance) / groups.sum(due), nan=1.0)

        def followed(steps: Steps, exposure: Exposure) -> tuple[Multipliers, Levels]:
            own = Records.of(steps, exposure).followed(settings)
            return own, Levels.of(steps, own.exposure * in_steps, own.trials * in_trials, chance)

        own, levels = followed(steps, exposure)
        score = levels.score + ITEMS_WEIGHT * own.score - exposure.penalty
        ahead = season.mean(edges[-1:], edges[-1:] + steps.horizon)
        if known is not steps:
            gone = steps.past.stop[steps.past.latest] > known.past.stop[known.past.latest]
            served = np.nan_to_num(known.service / steps.service, posinf=0.0)
            own, levels = followed(known, replace(exposure, past=exposure.past * served))
            # Those that are left may follow: the share of the latest horizon's service that left is lost again.
            latest = known.service[-steps.trial :].sum(axis=0)
            ahead = ahead * (1 - np.nan_to_num(groups.sum(latest * gone) / groups.sum(latest)))
        level, doubt = levels.value * ahead, levels.doubt + exposure.doubt
        total = level * groups.sum(due * own.value * own.present)
        return cls(exposure, own, level, doubt, score, total, total * (chance + BURSTS) + total**2 * doubt)

    def items(self, past: Past, weight: Floats) -> tuple[Floats, Floats]:
        """Its part of each item's mean, and of the chance that a negative binomial count is above 0."""
        own, share = self.multipliers, weight.sum(axis=0)
        level, doubt, bursts = (
            past.groups.spread(np.nan_to_num((weight * each).sum(axis=0) / share))
            for each in (self.level, self.doubt, BURSTS)
        )
        hazard, part = level * own.value * self.exposure.first, past.groups.spread(share) * own.present
        excess = bursts + hazard * (doubt + 1 / own.evidence) + 1e-12
        return part * level * own.value * self.exposure.ahead, part * -np.expm1(-hazard * np.log1p(excess) / excess)
