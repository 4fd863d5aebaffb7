"""The two ways in which failures can come more often as time passes: with the item's age, and with the calendar."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from lifeframe.diagnosis.fitting import ROUGH, Fit, fit_both
from lifeframe.diagnosis.histories import Histories
from lifeframe.diagnosis.likelihood import SHAPE
from lifeframe.diagnosis.scores import LOG_AGE, ONE, Scorer, calendar, of_each_life
from lifeframe.numerics.segments import Bools, Floats
from lifeframe.numerics.standards import special

# A fleet is of one age where its installations have a standard deviation under this share of the log's span.
ONE_AGE = 0.05
# Repairs are still taken to renew where wear-out since the repair fits better by this much log-likelihood.
_FAR_BETTER = 5.0
# A season counts where the rate swings by this share of its mean each way.
_STRONG_WAVE = 0.5
# The standard errors by which the items' own histories must go against an effect of age.
_AGAINST_AGE = 1.75


class Rates(NamedTuple):
    """Signed tests on all the failures, whatever their age: for a rate that rises with the calendar, and with age."""

    with_date: Floats
    with_age: Floats
    # Whether the items' ages differ enough to show that ageing is not what raises the rate.
    not_by_age: Bools


class Ageing(NamedTuple):
    """The test, and whether failures follow the item's age rather than the time since its last repair."""

    p_value: Floats
    rules: Bools


def two_sided(z: Floats) -> Floats:
    return np.asarray(2 * special().ndtr(-np.abs(z)))


def vintage(histories: Histories) -> Floats:
    """For each life, ln of its item's age at the end of the log. NaN throughout a fleet of one age."""
    rows = histories.rows
    age = histories.since_installed + (0.5 - histories.date) / histories.calendar_pace
    weight = histories.length * np.isfinite(age)
    total = rows.sum(weight)

    def mean(values: Floats) -> Floats:
        return rows.sum(np.where(weight > 0, weight * values, 0.0)) / total

    spans = age * histories.calendar_pace
    varied = mean((spans - rows.spread(mean(spans))) ** 2) > ONE_AGE**2
    return np.where(rows.spread(varied), np.log(age), np.nan)


def rate_trends(histories: Histories, age: Floats) -> Rates:
    spans = histories.spans(np.zeros(histories.rows.rows))
    scorer = Scorer(spans, fit_both(spans, fixed=True, tolerance=1e-4).unlike.point, 0)
    dated, aged = calendar(histories, spans), of_each_life(age, spans)
    _, with_date, with_age = scorer.tests([ONE, dated, aged], robust=True)
    # If the rate went as age to the power k, that would be its coefficient, and k × this would be the date's.
    growth = 1 / histories.calendar_pace / (histories.since_installed + histories.length / 2)
    weight = histories.length * np.isfinite(growth)
    growth = histories.rows.sum(weight) / histories.rows.sum(np.where(weight > 0, weight / growth, 0.0))
    half_of_it = with_date.z * with_date.error / growth / 2
    return Rates(with_date.z, with_age.z, (with_age.z + 2) * with_age.error < half_of_it)


def seasonal(histories: Histories, shape: Floats) -> Floats:
    """Rayleigh's p-value for a yearly wave in the rate. It is 1 for a slight wave, and NaN in under two years."""
    rows, turn = histories.rows, 2 * np.pi * histories.years
    start, end = (turn * (histories.date + age * histories.calendar_pace) for age in (0, histories.length))
    failures, at = rows.where(histories.failed)
    length = np.where(end > start, histories.length / (end - start), 0.0)
    rate = failures.sizes / rows.sum(histories.length)
    # In single precision, which is several times faster.
    start, end = start.astype(np.float32), end.astype(np.float32)
    across = failures.sum(np.cos(end[at])) - rate * rows.sum(length * (np.sin(end) - np.sin(start)))
    along = failures.sum(np.sin(end[at])) + rate * rows.sum(length * (np.cos(end) - np.cos(start)))
    size = np.hypot(across, along) / failures.sizes
    # Failures that come in bursts tell less than their number, by about the square of a shape below 1.
    p_value = np.exp(-failures.sizes * size**2 * np.fmin(shape, 1) ** 2)
    return np.where(rows.max(histories.years) >= 2, np.where(2 * size > _STRONG_WAVE, p_value, 1.0), np.nan)


def find_ageing(histories: Histories, minimal: Bools, age: Floats, with_age: Floats, fit: Fit, risk: float) -> Ageing:
    """`fit` is that of the lives by the time since their repair, and `age` says which items are the older.

    The lives that follow a repair answer best, since that time is known for them. Where few items fail twice, the
    rate's rise `with_age` must serve. A first generation that wears out shows that too, so then minimal repair must
    also fit better than renewal does with every first life counted from new.
    """
    by_rate = special().ndtr(-with_age)
    if minimal.all():
        return Ageing(by_rate, ~minimal)
    spans = histories.spans(histories.since_repair)
    covariates = [ONE, LOG_AGE, calendar(histories, spans), of_each_life(age, spans)]
    direct = special().ndtr(-Scorer(spans, fit.point, 2).tests(covariates, robust=True)[-1].z)
    p_value = np.where(minimal, by_rate, np.minimum(2 * np.fmin(direct, np.maximum(by_rate, 0.5)), 1))
    rules = np.zeros(len(minimal), bool)
    if len(groups := np.flatnonzero(~minimal & (2 * np.fmin(direct, by_rate) < risk))):
        some = histories.take(groups)
        # Each comparison is made only where it can change the outcome.
        from_new, since_repair = np.zeros((2, len(groups)))
        if len(doubted := np.flatnonzero(~(2 * direct[groups] < risk))):
            from_new[doubted] = _gain(some.take(doubted), first_lives=True)
        if len(wearing := np.flatnonzero(fit.point[groups, SHAPE] > 1.2)):
            since_repair[wearing] = _gain(some.take(wearing), first_lives=False)
        p_value[groups] = np.minimum(2 * np.fmin(direct[groups], np.maximum(by_rate[groups], np.exp(-from_new))), 1)
        rules[groups] = ~(since_repair < -_FAR_BETTER)
    return Ageing(p_value, rules & (p_value < risk))


def by_batches(scorer: Scorer, histories: Histories, minimal: Bools, shape: Floats) -> tuple[Bools, Bools]:
    """Under minimal repair, whether the items' own histories go against the shape, and whether they show ageing.

    An older batch that was always weaker passes for ageing. With the vintage as a covariate, the shape rests only on
    how each item changes as the log goes on.
    """
    if not minimal.any():
        return minimal, minimal
    score = scorer.tests([ONE, LOG_AGE, of_each_life(vintage(histories), scorer.spans)], robust=True)[-1]
    effect, own = shape - 1, shape - 1 + score.shape_change
    against = (score.z * np.sign(effect) > _AGAINST_AGE) & (own / effect < 0.5)
    return minimal & against, minimal & ~(own < 2 * np.sqrt(score.shape_variance))


def _gain(histories: Histories, *, first_lives: bool) -> Floats:
    """How much better minimal repair fits than renewal. With `first_lives`, those of unknown age count from new."""
    own, repaired = histories.since_renewal, histories.since_repair
    if first_lives:
        repaired = np.where(np.isnan(repaired), own, repaired)
    both = 0 * (own + repaired)
    minimal, renewal = (fit_both(histories.spans(age + both), tolerance=ROUGH).unlike.loglik for age in (own, repaired))
    return minimal - renewal
