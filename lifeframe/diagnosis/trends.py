"""The two ways in which failures can come more often as time passes: with the item's age, and with the calendar."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from lifeframe.diagnosis.fitting import Fit, fit_both
from lifeframe.diagnosis.histories import Histories
from lifeframe.diagnosis.likelihood import SHAPE
from lifeframe.diagnosis.scores import LOG_AGE, ONE, Scorer, calendar, of_each_life
from lifeframe.numerics.segments import Bools, Floats
from lifeframe.numerics.standards import special

# A fleet is of one age where its installations have a standard deviation under this share of the log's span.
ONE_AGE = 0.05
# Repairs are still taken to renew where wear-out since the repair fits better by this much log-likelihood.
_FAR_BETTER = 5.0


class Rates(NamedTuple):
    """Signed tests on all the failures, whatever their age: for a rate that rises with the calendar, and with age."""

    with_date: Floats
    with_age: Floats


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
    scorer = Scorer(spans, fit_both(spans, constant=True).unlike.point)
    dated, aged = calendar(histories, spans), of_each_life(age, spans)
    _, with_date, with_age = scorer.tests([ONE, dated, aged], robust=True)
    return Rates(with_date.z, with_age.z)


def find_ageing(histories: Histories, minimal: Bools, age: Floats, with_age: Floats, fit: Fit, risk: float) -> Ageing:
    """`fit` is that of the lives by the time since their repair, and `age` says which items are the older.

    The lives that follow a repair answer best, since that time is known for them. Where few items fail twice, the
    rate's rise `with_age` must serve. A first generation that wears out shows that too, so then minimal repair must
    also fit better than renewal does with every first life counted from new.
    """
    spans = histories.spans(histories.since_repair)
    covariates = [ONE, LOG_AGE, calendar(histories, spans), of_each_life(age, spans)]
    direct = special().ndtr(-Scorer(spans, fit.point).tests(covariates, robust=True)[-1].z)
    by_rate = special().ndtr(-with_age)
    p_value = np.where(minimal, by_rate, np.minimum(2 * np.fmin(direct, np.maximum(by_rate, 0.5)), 1))
    rules = np.zeros(len(minimal), bool)
    if len(groups := np.flatnonzero(~minimal & (2 * np.fmin(direct, by_rate) < risk))):
        some = histories.take(groups)
        own, repaired = some.since_renewal, some.since_repair
        original = np.where(np.isnan(repaired), own, repaired)
        from_new = _gain(some, own, original)
        p_value[groups] = np.minimum(2 * np.fmin(direct[groups], np.maximum(by_rate[groups], np.exp(-from_new))), 1)
        worse = _gain(some, own, repaired) < -_FAR_BETTER
        rules[groups] = ~(worse & (fit.point[groups, SHAPE] > 1))
    return Ageing(p_value, rules & (p_value < risk))


def _gain(histories: Histories, first: Floats, second: Floats) -> Floats:
    """How much better one clock fits than another, on the lives for which both are known."""
    both = 0 * (first + second)
    one, other = (fit_both(histories.spans(age + both)).unlike.loglik for age in (first, second))
    return one - other
