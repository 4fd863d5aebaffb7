"""Finds an early stretch after a repair in which the lives fail more often than the rest of them explains."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from lifeframe.diagnosis.fitting import ROUGH, Fit, Fits, fit_alike, fit_both
from lifeframe.diagnosis.histories import Histories
from lifeframe.diagnosis.likelihood import LEVEL, SHAPE, multipliers
from lifeframe.numerics.segments import Bools, Floats
from lifeframe.numerics.standards import special

# The stretches that are tried, as shares of a typical life. The last is too long to be put down to the repair.
STRETCHES = (0.015, 0.06, 0.2, 0.5)
FEWEST_EARLY, FEWEST_LATER = 3, 5
# The long stretch is taken only where its log-likelihood is higher by this.
_CLEARLY = 3.0
# Of exponential waits, all but 1 in 270 end within this many times their geometric mean.
_NEARLY_ALL = 10.0


class EarlyFailures(NamedTuple):
    """For each group, the `stretch` to leave out, or 0; whether it is the `long` one; and the two tests."""

    stretch: Floats
    long: Bools
    p_value: Floats
    long_p_value: Floats


class Excess(NamedTuple):
    """Within a stretch: the failures, those that a fit expects, and the time at risk."""

    observed: Floats
    expected: Floats
    exposure: Floats


def excess(histories: Histories, age: Floats, fit: Fit, stretch: Floats, multiplier: Floats | None = None) -> Excess:
    length, failed = histories.early(stretch)
    rows, at = histories.rows.where((length > 0) & ~np.isnan(age))
    shape, start, length = rows.spread(fit.point[:, SHAPE]), (age + histories.shift)[at], length[at]
    hazard = (start + length) ** shape - (start**shape if start.any() else 0.0)
    expected = rows.sum(hazard if multiplier is None else hazard * multiplier[at])
    return Excess(rows.sum(failed[at]), expected * np.exp(fit.point[:, LEVEL]) / fit.point[:, SHAPE], rows.sum(length))


def row_multipliers(histories: Histories, age: Floats, fit: Fit) -> Floats:
    """For each life, that of its item."""
    spans, item = histories.spans(age), np.cumsum(histories.first) - 1
    found = np.ones(len(item))
    found[item[spans.source[spans.items.starts]]] = multipliers(spans, fit.point)
    return found.take(item)


def find_early_failures(histories: Histories, minimal: Bools, fits: Fits, bent: Bools, risk: float) -> EarlyFailures:
    """Test the `fits` against the same with a Weibull of its own for each stretch, by the likelihood ratio.

    Refits take time, so they are made only where the hazard seems `bent` like a bathtub, or a stretch seems crowded.
    """
    rows, age = histories.rows, histories.age(minimal)
    repaired = ~np.isnan(histories.since_repair + age)
    typical = np.minimum(rows.max(np.where(repaired, histories.since_repair + histories.length, 0.0)) / 2, 1.0)
    failures = rows.sum(histories.failed & ~np.isnan(age))
    stretches = np.array([_whole(histories, share * typical) for share in STRETCHES])
    doubt = rows.sum(histories.doubt * histories.failed) / rows.sum(histories.failed)
    # A stretch can't be told from the rest where the dates are much coarser than it is.
    testable = (np.outer(STRETCHES, typical) > doubt / 2) & (stretches >= doubt * (1 - 1e-9)) & fits.unlike.found
    testable[1:] &= ~testable[:-1] | (stretches[1:] > stretches[:-1])
    testable &= failures >= FEWEST_EARLY + FEWEST_LATER
    counts = [excess(histories, age, fits.unlike, stretch) for stretch in stretches]
    crowded = np.array([count.observed - count.expected > 1.5 * np.sqrt(count.expected) for count in counts])
    gains, shape = np.zeros(stretches.shape), fits.unlike.point[:, SHAPE].copy()
    for at, (stretch, count) in enumerate(zip(stretches, counts, strict=True)):
        enough = (count.observed >= FEWEST_EARLY) & (failures - count.observed >= FEWEST_LATER)
        if len(groups := np.flatnonzero(testable[at] & enough & (bent | crowded[at]))):
            apart, later_shape = _loglik_apart(histories.take(groups), minimal[groups], stretch[groups], shape[groups])
            shape[groups] = np.where(np.isnan(apart), shape[groups], later_shape)
            gains[at, groups] = np.nan_to_num(apart - fits.unlike.loglik[groups]).clip(0)
    short, best = gains[:-1].max(axis=0), stretches[gains[:-1].argmax(axis=0), np.arange(len(rows))]
    # Each ratio is chi-square with two degrees of freedom, of which one side counts. Three of them overlap in part.
    p_value = np.where(
        testable[:-1].any(axis=0), np.maximum(np.exp(-short), _no_fall(histories, best, stretches[-1])), np.nan
    )
    long_p_value = np.where(testable[-1], np.exp(-gains[-1]), np.nan)
    long = (long_p_value < risk) & (~(p_value < risk) | (gains[-1] > short + _CLEARLY))
    # The tail of the early failures would still pull the shape down, so the stretch is drawn out to hold it.
    length, failed = histories.early(best)
    wait = np.where(failed, histories.since_repair + histories.shift + length - histories.doubt / 2, 1.0)
    usual = np.exp(rows.sum(np.log(wait)) / rows.sum(failed))
    drawn_out = _whole(histories, np.minimum(np.maximum(_NEARLY_ALL * usual, best), stretches[-1]))
    left = failures - rows.sum(histories.early(drawn_out)[1])
    stretch = np.select([long, ~(p_value < risk), left >= FEWEST_LATER], [stretches[-1], 0.0, drawn_out], best)
    return EarlyFailures(stretch, long, p_value, long_p_value)


def _no_fall(histories: Histories, short: Floats, long: Floats) -> Floats:
    """The binomial p-value for as high a rate after the short stretch as in it, as with shocks that come at any age."""
    (exposure, failures), (in_all, all_failures) = (
        map(histories.rows.sum, histories.early(end)) for end in (short, long)
    )
    chance = special().betainc(failures, all_failures - failures + 1, np.minimum(exposure / in_all, 1))
    return np.where(np.isnan(chance), 1.0, chance)


def _whole(histories: Histories, stretch: Floats) -> Floats:
    """Rounded up to whole steps of the dates."""
    step = 2 * histories.rows.max(histories.shift)
    return np.where(step > 0, np.ceil(stretch / step - 1e-9) * step, stretch)


def _loglik_apart(histories: Histories, minimal: Bools, stretch: Floats, shape: Floats) -> list[Floats]:
    """The log-likelihood, and the later lives' shape, for which `shape` is a guess.

    It is NaN unless the rate is higher within the stretch than the later lives suggest, there and just after it.
    """
    later, early = histories.beyond(stretch), histories.within(stretch)
    fit = fit_both(later.spans(later.age(minimal)), shape, tolerance=ROUGH).unlike
    age = histories.age(minimal)
    multiplier = row_multipliers(later, later.age(minimal), fit)
    inside, twice = (excess(histories, age, fit, end, multiplier) for end in (stretch, 2 * stretch))
    next_rate = (twice.expected - inside.expected) / (twice.exposure - inside.exposure)
    higher = inside.observed > np.fmax(inside.expected, next_rate * inside.exposure)
    own = fit_alike(early.spans(np.where(np.isnan(age), np.nan, early.since_repair)), tolerance=ROUGH)
    return [np.where(higher & fit.found, fit.loglik + own.loglik, np.nan), fit.point[:, SHAPE]]


def botched(histories: Histories, minimal: Bools, fit: Fit, stretch: Floats) -> list[Floats]:
    """The share of repairs that are followed by a failure which the `fit` doesn't explain, and the mean wait for it.

    Then the variances of the logit of the one and of the logarithm of the other.
    """
    later, rows = histories.beyond(stretch), histories.rows
    multiplier = row_multipliers(later, later.age(minimal), fit)
    seen, due, _ = excess(histories, histories.age(minimal), fit, stretch, multiplier)
    length, failed = histories.early(stretch)
    wait = rows.sum(np.where(failed, histories.since_repair + histories.shift + length - histories.doubt / 2, 0.0))
    # The cumulative hazard over the stretch comes from its own fit, since some lives are cut off within it.
    early = histories.within(stretch)
    level, shape, _ = fit_alike(early.spans(early.since_repair)).point.T
    shift, surplus = rows.max(histories.shift), np.maximum(seen - due, 0.5)
    total = np.exp(level) * ((stretch + shift) ** shape - shift**shape) / shape * surplus / seen
    share = np.minimum(-np.expm1(-total), 0.9)
    return [share, np.minimum(wait / rows.sum(failed), stretch / 3), seen / surplus**2 / (1 - share), 1 / seen]
