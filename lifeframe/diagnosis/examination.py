"""The tests in their order, each on the model that those before it have left."""

from __future__ import annotations

import numpy as np

from lifeframe.diagnosis.fitting import LEAST, MOST, Fit, Fits, fit_both, log_scale, shape_limits
from lifeframe.diagnosis.histories import Histories, Spans
from lifeframe.diagnosis.likelihood import SHAPE, VARIANCE, Likelihood
from lifeframe.diagnosis.rework import botched, find_early_failures
from lifeframe.diagnosis.scores import LOG_AGE, LOG_AGE_SQUARED, ONE, Scorer, calendar
from lifeframe.diagnosis.trends import Ageing, Rates, find_ageing, rate_trends, two_sided, vintage
from lifeframe.lives.gather import Arrays
from lifeframe.lives.result_columns import with_limits
from lifeframe.models.location_scale import COVARIANCE, variance_behind
from lifeframe.numerics.scans import Scans, following
from lifeframe.numerics.segments import Bools, Floats
from lifeframe.numerics.standards import special

# Each finding is a test at this level, and needs so many failures.
RISK, FEWEST_TO_TEST = 0.01, 10
# From here up the multipliers are always on, since items that differ too little to show it still flatten the shape.
MANY_ITEMS, MANY_FAILURES = 10, 20
# An item's age since its last repair is in equilibrium once it has run for this many MTBFs.
SETTLED = 2.0
# A group has planned renewals from this many for each failure.
PLANNED = 0.1
# About the skewness of the curvature's score for one failure.
_SKEW = 4.0


def examine(histories: Histories, minimal: Bools, z: float) -> Arrays:
    """For each group, what `diagnose` words and tabulates. `minimal` says whose repairs are known to keep the age."""
    rows = histories.rows
    failures = rows.sum(histories.failed)
    later, known = histories, histories.spans(histories.age(minimal))
    fits = fit_both(known)
    early = find_early_failures(histories, minimal, fits, _curvature(Scorer(known, fits.unlike.point)) > 1, RISK)
    if len(groups := np.flatnonzero(early.stretch > 0)):
        later = histories.beyond(early.stretch)
        known = later.spans(later.age(minimal))
        fits = fits.put(groups, fit_both(known.take(groups)))

    planned = rows.sum(histories.renewed) > PLANNED * failures
    ages = vintage(later)
    rates = rate_trends(later, ages)
    ageing, resets = _ageing(later, minimal, planned, ages, rates, fits.unlike)
    ageing_p = np.where(failures >= FEWEST_TO_TEST, ageing.p_value, np.nan)

    tested = known.failures >= FEWEST_TO_TEST
    likeness = special().ndtr(-Scorer(known, fits.alike.point).likeness())
    unlike_p = np.where(tested, np.maximum(_unlike(fits), likeness), np.nan)
    scorer = Scorer(known, fits.chosen(unlike_p < RISK).point)
    curvature = np.where(tested, _curvature(scorer), np.nan)
    dated = scorer.tests([ONE, LOG_AGE, calendar(later, known)], robust=True)[-1]
    steady_rate = ~planned & ~minimal & ~(ageing_p < RISK)
    drift, drift_p = _drift(later, np.where(tested, dated.z, np.nan), np.where(steady_rate, rates.with_date, np.nan))

    spans, in_equilibrium = _with_unknown_ages(later, minimal, known, steady_rate & ~(drift_p < RISK))
    if len(groups := np.flatnonzero(in_equilibrium)):
        fits = fits.put(groups, fit_both(spans.take(groups)))
        unlike_p = np.where(in_equilibrium & (spans.failures >= FEWEST_TO_TEST), _unlike(fits), unlike_p)
    # Multipliers would also mimic a hazard that bends down, and so steepen the shape of items that are all alike.
    always = (spans.groups.sizes >= MANY_ITEMS) & (spans.failures >= MANY_FAILURES) & ~(curvature < -2)
    fit = fits.chosen(always | (unlike_p < RISK))
    found = _estimates(histories, minimal, spans, fit, early.stretch, z) | {
        "by_age": minimal.copy(),
        "in_equilibrium": in_equilibrium,
        "planned": planned,
        "stretch": early.stretch,
        "long": early.long,
        "rework_p_value": early.p_value,
        "unlike_p_value": unlike_p,
        "drift_p_value": drift_p,
        "poor_fit_p_value": np.fmin(np.where(early.long, early.long_p_value, np.nan), two_sided(curvature)),
        "rising": drift > 0,
        "shape_change": dated.shape_change,
        "shape_variance": dated.shape_variance,
    }
    # Where failures follow the item's age, all the rest is done again on that clock.
    if len(groups := np.flatnonzero(ageing.rules & (ageing_p < RISK) & ~minimal)):
        again = examine(histories.take(groups).reset_by_renewals(resets[groups]), np.ones(len(groups), bool), z)
        for name, values in found.items():
            values[groups] = again[name]
    return found | {"ageing_p_value": ageing_p}


def _estimates(histories: Histories, minimal: Bools, spans: Spans, fit: Fit, stretch: Floats, z: float) -> Arrays:
    shape, (lower, upper) = fit.point[:, SHAPE], shape_limits(spans, fit, z)
    location, covariance = log_scale(fit, _typical(spans, fit))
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


def _drift(histories: Histories, modelled: Floats, counted: Floats) -> tuple[Floats, Floats]:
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


def _unlike(fits: Fits) -> Floats:
    """The likelihood ratio's p-value for a variance, which can't be below 0."""
    root = np.sqrt(2 * (fits.unlike.loglik - fits.alike.loglik).clip(0))
    return np.where(fits.unlike.free[:, VARIANCE], np.where(root > 1e-3, special().ndtr(-root), 1.0), np.nan)


def _typical(spans: Spans, fit: Fit) -> Floats:
    """The median of the items' multipliers."""
    groups = spans.groups
    ordered = np.append(Scans(groups).sorted(np.nan_to_num(Likelihood(spans).multipliers(fit.point), nan=1.0)), 1.0)
    middle = groups.starts + (groups.sizes - 1) // 2, groups.starts + groups.sizes // 2
    return np.asarray(np.sqrt(ordered[middle[0]] * ordered[middle[1]]))
