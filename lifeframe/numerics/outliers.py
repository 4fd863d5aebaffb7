"""Which items fail more than chance explains, when failures may come in bursts, and by how much."""

from __future__ import annotations

import numpy as np

from lifeframe.numerics.poisson import gamma_poisson
from lifeframe.numerics.scans import Scans, owners, previous, totals
from lifeframe.numerics.segments import Bools, Floats, Ints, Segments
from lifeframe.numerics.standards import special

FALSE_DISCOVERIES = 0.05
# A gap is short if chance makes one as short this often.
_SHORT = 0.1
# Each item's time at risk is cut into this many parts, to see how its failures scatter.
_PARTS = 4
# So many failures begin to show whether bursts are usual.
_TELLING_FAILURES = 18
# Rare long bursts give a heavier tail than a negative binomial of their variance has.
_CAUTION = 1.4
# The flagged items are left out of the rest only where they are the exception: up to this share of the items.
_EXCEPTIONS = 0.2
# The spreads of the items' true rates that are weighed, as coefficients of variation.
_SPREADS = np.geomspace(0.05, 4, 16)
# The share of items that are unlike the rest, and the shape and rate of the gamma of their multipliers.
_ODD, ODD_PRIOR = 0.02, (0.7, 0.25)


def burstiness(groups: Segments, items: Segments, position: Floats) -> Floats:
    """For each item, the variance of counts over that of Poisson counts, as the rest of its group shows it.

    It comes from the scatter of each item's failures over its own time at risk, so unlike rates don't raise it. The
    estimate is noisy, and would hide true outliers, so it counts only as far as it is clearly above 1, or short gaps
    are clearly too many.

    Args:
        groups: The layout of the items.
        items: The layout of the failures.
        position: The share of its item's time at risk that had passed at each failure, in order.
    """
    count, item = items.sizes.astype(np.float64), owners(items)
    part = np.minimum(position * _PARTS, _PARTS - 1).astype(np.intp)
    squares = (np.bincount(item * _PARTS + part, minlength=len(items) * _PARTS).reshape(-1, _PARTS) ** 2).sum(axis=1)
    # Of n points at random, a gap exceeds g with probability (1 − g)ⁿ.
    short = items.sum((1 - position + previous(items, position, np.nan)) ** count[item] > 1 - _SHORT)
    extra = (_PARTS * squares - count**2) / (_PARTS - 1) - count
    own = np.array([count, extra, count * (count - 1), short, np.maximum(count - 1, 0)])
    everyone = np.array([groups.spread(groups.sum(values)) for values in own])
    of_the_rest = _scatter(*(everyone - own))
    # An item's own burst excuses it only as far as the rest have too few failures to show whether bursts are usual.
    most = of_the_rest * (1 + (_TELLING_FAILURES / np.maximum(everyone[0] - count, 1)) ** 2)
    return np.asarray(np.clip(_scatter(*everyone), of_the_rest, most))


def _scatter(failures: Floats, extra: Floats, pairs: Floats, short: Floats, gaps: Floats) -> Floats:
    """From sums over items: of the variance beyond Poisson's, of the pairs of failures, and of the gaps."""
    failures, gaps = np.maximum(failures, 1), np.maximum(gaps, 1)
    excess, error = extra / failures, np.sqrt(2 * np.maximum(pairs, 1) / (_PARTS - 1)) / failures
    crowded = (short - _SHORT * gaps) / np.sqrt(_SHORT * (1 - _SHORT) * gaps)
    belief = special().ndtr(2 * (np.maximum(crowded - 1.75, excess / error - 2.25)))
    # A share q of repeats, each of which may bring another, gives a variance of (1 + q) / (1 − q).
    repeats = np.clip((short - _SHORT * gaps) / (1 - _SHORT) / failures, 0, 0.9)
    return np.asarray(1 + belief * _CAUTION * np.maximum(excess + error, 2 * repeats / (1 - repeats)))


def tail_chances(failures: Floats, weight: Floats, others: Floats, others_weight: Floats, scatter: Floats) -> Floats:
    """The chance of at least so many failures at the others' rate.

    With a `scatter` of 1 it is the exact binomial test. Otherwise that negative binomial has its variance multiplied.
    """
    odds = weight / others_weight
    mean, variance = (others + scatter) * odds, scatter * (1 + odds)
    tested = (failures > 0) & (odds > 0) & np.isfinite(odds)
    return np.where(tested, special().betainc(failures, mean / (variance - 1), 1 - 1 / variance), 1.0)


def discoveries(groups: Segments, chances: Floats, tests: Floats) -> Bools:
    """Benjamini and Hochberg's selection within each group, which has so many `tests`."""
    ordered = Scans(groups).sorted(chances)
    rank = np.arange(1, groups.rows + 1) - groups.spread(groups.starts)
    passes = ordered * groups.spread(tests) <= FALSE_DISCOVERIES * rank
    return chances <= groups.spread(groups.max(np.where(passes, ordered, -1.0)))


def outliers(groups: Segments, failures: Floats, weights: list[Floats], scatter: Floats) -> tuple[Floats, Bools]:
    """Each item's p-value against the rest of its group, and whether it stands out.

    Each of `weights` is one fair way to share out the group's failures, and an item must stand out by all. Those that
    do are then left out of the rest, so that they hide no others.
    """
    tests = groups.sum(weights[0] > 0)
    above_average = failures * groups.spread(groups.sum(weights[0])) > weights[0] * groups.spread(groups.sum(failures))

    def judged(left_out: Bools) -> tuple[Floats, Bools]:
        def of_the_rest(values: Floats) -> Floats:
            usual = np.where(left_out, 0.0, values)
            return groups.spread(groups.sum(usual)) - usual

        rest = of_the_rest(failures)
        chances = np.max([tail_chances(failures, w, rest, of_the_rest(w), scatter) for w in weights], axis=0)
        return chances, discoveries(groups, chances, tests) & above_average

    flagged = judged(np.zeros(groups.rows, bool))[1]
    return judged(flagged & (groups.spread(groups.sum(flagged) <= _EXCEPTIONS * tests) > 0))


def shrunk_ratios(groups: Segments, seen: Floats, expected: Floats) -> tuple[Floats, Floats]:
    """The posterior mean and variance of each item's multiplier.

    Most multipliers are gamma with mean 1. A few items say little of that spread, so the result is averaged over it,
    by its likelihood. The odd one comes from a far wider gamma, or a lone bad actor would be drawn in to the rest.
    """

    def posterior(a: float, b: float) -> tuple[Floats, Floats, Floats]:
        mean = (a + seen) / (b + expected)
        return gamma_poisson(a, b, seen, expected), mean, mean * (a + seen + 1) / (b + expected)

    odd_loglik, *odd_moments = posterior(*ODD_PRIOR)
    odd_loglik += np.log(_ODD / (1 - _ODD))
    evidence, moments = np.full(len(groups), -np.inf), np.zeros((2, groups.rows))
    for spread in _SPREADS:
        loglik, *usual_moments = posterior(spread**-2, spread**-2)
        either = np.logaddexp(loglik, odd_loglik)
        odd = np.exp(odd_loglik - either)
        own = groups.sum(either)
        evidence = np.logaddexp(evidence, own)
        # A running average over the spreads, weighted by their likelihoods.
        moments += groups.spread(np.exp(own - evidence)) * (odd * odd_moments + (1 - odd) * usual_moments - moments)
    return moments[0], moments[1] - moments[0] ** 2


def calendar_weights(group: Ints, begin: Ints, end: Ints, exposure: Floats, failures: Floats, groups: int) -> Floats:
    """The failures to expect of each life, at its group's rate in each eighth of the group's calendar."""
    first, last = np.full(groups, np.iinfo(np.int64).max), np.full(groups, np.iinfo(np.int64).min)
    np.minimum.at(first, group, begin)
    np.maximum.at(last, group, end)
    low, high = (8 * ((at - first[group]) / (last - first + 1)[group]) for at in (begin, end))
    expected = np.zeros(len(group))
    for part in range(8):
        ends_here = np.floor(high) == part
        within = np.clip(high, part, part + 1) - np.clip(low, part, part + 1)
        time = exposure * np.where(high > low, within / (high - low), ends_here)
        rate = totals(group, failures * ends_here, groups) / totals(group, time, groups)
        expected += time * np.nan_to_num(rate, posinf=0.0)[group]
    return expected
