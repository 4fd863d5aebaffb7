"""The tests in their order, each on the model that those before it have left."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from lifeframe.diagnosis.fitting import LEAST, MOST, Fit, Fits, fit_both, log_scale, shape_limits
from lifeframe.diagnosis.histories import Histories, Spans
from lifeframe.diagnosis.likelihood import SHAPE, VARIANCE
from lifeframe.diagnosis.rework import EarlyFailures, botched, find_early_failures
from lifeframe.diagnosis.scores import LOG_AGE, LOG_AGE_SQUARED, ONE, Scorer, calendar
from lifeframe.diagnosis.trends import Ageing, Rates, by_batches, find_ageing, rate_trends, seasonal, two_sided, vintage
from lifeframe.diagnosis.unlike import typical_multiplier, variance_p_value, without_bad_actors
from lifeframe.lives.gather import Arrays
from lifeframe.lives.result_columns import with_limits
from lifeframe.models.location_scale import COVARIANCE, variance_behind
from lifeframe.numerics.scans import following
from lifeframe.numerics.segments import Bools, Floats, Ints
from lifeframe.numerics.standards import special

# Each finding is a test at this level, and needs so many failures.
RISK, FEWEST_TO_TEST = 0.01, 10
# From here up the multipliers are always on, since items that differ too little to show it still flatten the shape.
MANY_ITEMS, MANY_FAILURES = 10, 20
# An item's age since its last repair is in equilibrium once it has run for this many MTBFs.
SETTLED = 2.0
# A group has planned renewals from this many for each failure.
PLANNED = 0.1
# A rate that rises by this many standard errors may be ageing that is too mild to show.
_RISING = 2.0
# About the skewness of the curvature's score for one failure.
_SKEW = 4.0


class _Stage(NamedTuple):
    """Some groups' lives on one clock, with their fits once any early stretch is set aside.

    `left_out_p_value` is that of `unlike` where bad actors have been left out, and NaN elsewhere.
    """

    histories: Histories
    minimal: Bools
    left_out_p_value: Floats
    early: EarlyFailures
    fits: Fits

    def take(self, groups: Ints) -> _Stage:
        early = EarlyFailures(*(part[groups] for part in self.early))  # type: ignore[arg-type]
        histories, fits = self.histories.take(groups), self.fits.take(groups)
        return _Stage(histories, self.minimal[groups], self.left_out_p_value[groups], early, fits)


def examine(histories: Histories, minimal: Bools, z: float) -> Arrays:
    """For each group, what `diagnose` words and tabulates. `minimal` says whose repairs are known to keep the age."""
    rows, first = histories.rows, _staged(histories, minimal)
    later, failures = first.histories.beyond(first.early.stretch), rows.sum(histories.failed)
    planned = rows.sum(histories.renewed) > PLANNED * failures
    ages = vintage(later)
    rates = rate_trends(later, ages)
    ageing, resets = _ageing(later, minimal, planned, ages, rates, first.fits.unlike)
    ageing_p = np.where(failures >= FEWEST_TO_TEST, ageing.p_value, np.nan)
    steady = ~planned & ~minimal & ~(ageing_p < RISK)

    # Where failures follow the item's age, the search for rework is made again on that clock.
    switches = ageing.rules & (ageing_p < RISK) & ~minimal
    kept, moved = np.flatnonzero(~switches), np.flatnonzero(switches)
    found = _concluded(first.take(kept), steady[kept], rates.with_date[kept], z)
    if len(moved):
        second = _staged(histories.take(moved).reset_by_renewals(resets[moved]), switches[moved])
        again, order = _concluded(second, steady[moved], rates.with_date[moved], z), np.argsort(np.r_[kept, moved])
        found = {name: np.concatenate([values, again[name]])[order] for name, values in found.items()}
    rises = (rates.with_date > _RISING) & (failures >= FEWEST_TO_TEST)
    return found | {"ageing_p_value": ageing_p, "rate_rises": rises, "not_by_age": rates.not_by_age}


def _staged(histories: Histories, minimal: Bools) -> _Stage:
    spans = histories.spans(histories.age(minimal))
    fits = fit_both(spans)
    histories, left_out = without_bad_actors(histories, minimal, spans, fits.unlike)
    left_out_p_value = np.where(left_out, variance_p_value(fits), np.nan)
    if len(groups := np.flatnonzero(left_out)):
        spans = histories.spans(histories.age(minimal))
        fits = fits.put(groups, fit_both(spans.take(groups)))
    early = find_early_failures(histories, minimal, fits, _curvature(Scorer(spans, fits.unlike.point, 4)) > 1, RISK)
    if len(groups := np.flatnonzero(early.stretch > 0)):
        later = histories.take(groups).beyond(early.stretch[groups])
        fits = fits.put(groups, fit_both(later.spans(later.age(minimal[groups]))))
    return _Stage(histories, minimal, left_out_p_value, early, fits)


def _concluded(stage: _Stage, steady_rate: Bools, with_date: Floats, z: float) -> Arrays:
    """The other findings, and the fit. `steady_rate` says where renewal alone would keep the group's rate steady."""
    histories, minimal, left_out_p_value, early, fits = stage
    later = histories.beyond(early.stretch)
    known = later.spans(later.age(minimal))
    tested = known.failures >= FEWEST_TO_TEST
    likeness = special().ndtr(-Scorer(known, fits.alike.point, 0).likeness())
    unlike_p = np.where(tested, np.maximum(variance_p_value(fits), likeness), np.nan)
    chosen = fits.chosen(unlike_p < RISK)
    scorer = Scorer(known, chosen.point, 4)
    curvature = np.where(tested, _curvature(scorer), np.nan)
    dated = scorer.tests([ONE, LOG_AGE, calendar(later, known)], robust=True)[-1]
    batches, within_items = by_batches(scorer, later, minimal, chosen.point[:, SHAPE])
    # Where batches pass for age, the fit's trend only makes up for that, so the plain count is asked.
    modelled = np.where(batches, with_date, np.where(tested, dated.z, np.nan))
    trend, trend_p = _trend(later, modelled, np.where(steady_rate, with_date, np.nan))
    # A season must be plain to count, since a fleet that was renewed together has waves of its own.
    season_p = 10 * seasonal(histories, fits.alike.point[:, SHAPE])
    drift_p = np.where(season_p < RISK, np.fmin(trend_p, season_p), trend_p)

    spans, in_equilibrium = _with_unknown_ages(later, minimal, known, steady_rate & ~(drift_p < RISK))
    if len(groups := np.flatnonzero(in_equilibrium)):
        fits = fits.put(groups, fit_both(spans.take(groups), tolerance=1e-5))
        unlike_p = np.where(in_equilibrium & (spans.failures >= FEWEST_TO_TEST), variance_p_value(fits), unlike_p)
    # Multipliers would also mimic a hazard that bends down, and so steepen the shape of items that are all alike.
    always = (spans.groups.sizes >= MANY_ITEMS) & (spans.failures >= MANY_FAILURES) & ~(curvature < -2)
    fit = fits.chosen(always | (unlike_p < RISK))
    return _estimates(histories, minimal, spans, fit, early.stretch, z) | {
        "by_age": minimal,
        "in_equilibrium": in_equilibrium,
        "stretch": early.stretch,
        "long": early.long,
        "rework_p_value": early.p_value,
        "unlike_p_value": np.fmin(unlike_p, left_out_p_value),
        "left_out": ~np.isnan(left_out_p_value),
        "drift_p_value": drift_p,
        "poor_fit_p_value": np.fmin(np.where(early.long, early.long_p_value, np.nan), two_sided(curvature)),
        "trend": np.sign(trend) * (trend_p < RISK),
        "seasonal": season_p < RISK,
        "batches": batches,
        "within_items": within_items,
        "shape_change": dated.shape_change,
        "shape_variance": dated.shape_variance,
    }


def _estimates(histories: Histories, minimal: Bools, spans: Spans, fit: Fit, stretch: Floats, z: float) -> Arrays:
    shape, (lower, upper) = fit.point[:, SHAPE], shape_limits(spans, fit, z)
    location, covariance = log_scale(fit, typical_multiplier(spans, fit))
    # In equilibrium the likelihood is flat above the shape and steep below it, so its curvature at the top would allow
    # for random failures that it rules out. Decisions know only the covariance, which is narrowed to the lower limit.
    wanted, along = variance_behind(np.log(shape / lower), z), covariance[:, 1].copy()
    narrowing = np.where((spans.rows.sum(spans.residual) > 0) & (wanted < along[:, 1]), wanted - along[:, 1], 0.0)
    covariance += (narrowing / along[:, 1] ** 2)[:, None, None] * along[:, :, None] * along[:, None, :]
    rework = np.full((4, len(shape)), np.nan)
    if len(groups := np.flatnonzero(stretch > 0)):
        rework[:, groups] = botched(histories.take(groups), minimal[groups], fit.take(groups), stretch[groups])
    return {
        "fitted_failures": spans.failures,
        "oldest": np.exp(spans.rows.max(spans.time)),
        "found": fit.found,
        "bounded": (shape <= LEAST[SHAPE]) | (shape >= MOST[SHAPE]),
        "multiplied": fit.point[:, VARIANCE] > 0,
        **with_limits("shape", shape, lower, upper),
        "location": location,
        **{name: covariance[:, first, second] for name, (first, second) in COVARIANCE.items()},
        **dict(zip(("share", "wait", "var_share", "var_wait"), rework, strict=True)),
    }


def _trend(histories: Histories, modelled: Floats, counted: Floats) -> tuple[Floats, Floats]:
    """The stronger of two signed tests, and its p-value. One is the fit's, and the other counts all the failures.

    That one holds where the items have long been in service, since renewal then keeps the rate steady at any shape.
    """
    rows, first = histories.rows, histories.first
    old = first & np.isnan(histories.since_repair) & ~(histories.since_installed < SETTLED)
    usable = (rows.sum(old) >= 0.9 * rows.sum(first)) & (rows.sum(histories.failed) >= FEWEST_TO_TEST)
    counted = np.where(usable, counted, np.nan)
    z = np.where(np.abs(counted) > np.abs(np.nan_to_num(modelled)), counted, modelled)
    return z, np.minimum(two_sided(z) * np.where(np.isnan(counted + modelled), 1, 2), 1)


def _with_unknown_ages(histories: Histories, minimal: Bools, known: Spans, allowed: Bools) -> tuple[Spans, Bools]:
    """Add the settled items' lives of unknown age, in the groups where they outnumber the failures of known age."""
    rows, alone = histories.rows, following(histories.rows, histories.first, True)
    steady = histories.first & np.isnan(histories.since_repair) & (histories.since_installed >= SETTLED)
    steady &= histories.failed | alone
    used = allowed & (rows.sum(steady) > known.failures) & (rows.sum(histories.cut_in) == 0)
    if not used.any():
        return known, used
    return histories.spans(histories.age(minimal), steady & (rows.spread(used) > 0)), used


def _ageing(
    histories: Histories, minimal: Bools, planned: Bools, ages: Floats, rates: Rates, fit: Fit
) -> tuple[Ageing, Bools]:
    """Planned renewals may reset an item's age or leave it, so both are tried. Also gives where they reset it."""
    found = find_ageing(histories.reset_by_renewals(minimal), minimal, ages, rates.with_age, fit, RISK)
    resets = minimal.copy()
    if len(groups := np.flatnonzero(planned & ~minimal)):
        some, nothing = histories.take(groups), np.full(len(groups), np.nan)
        other = find_ageing(some, minimal[groups], some.since_renewal, nothing, fit.take(groups), RISK)
        # The two clocks differ only after a repair, so a weaker repair can pass for ageing unless this one fits.
        resets[groups] = other.rules & ~(found.p_value[groups] < other.p_value)
        found.p_value[groups] = np.where(resets[groups], other.p_value, found.p_value[groups])
    return Ageing(found.p_value, resets | found.rules), resets


def _curvature(scorer: Scorer) -> Floats:
    """Above 0 where ln h bends up against ln t, as a bathtub's does, and below where it bends down, as a lognormal's.

    The score is skewed, which Wilson and Hilferty's cube root undoes.
    """
    z, skew = scorer.tests([ONE, LOG_AGE, LOG_AGE_SQUARED])[-1].z, _SKEW / np.sqrt(scorer.spans.failures)
    return np.asarray(6 / skew * (np.cbrt(1 + skew * z / 2) - 1) + skew / 6)
