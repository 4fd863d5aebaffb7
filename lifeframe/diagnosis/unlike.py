"""Items that differ: the test, the typical item, and the few that fail in a way of their own."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lifeframe.diagnosis.fitting import ROUGH, Fit, Fits, fit_both
from lifeframe.diagnosis.histories import Histories, Spans
from lifeframe.diagnosis.likelihood import SHAPE, VARIANCE, hazards, multipliers
from lifeframe.numerics.scans import Scans
from lifeframe.numerics.segments import Bools, Floats
from lifeframe.numerics.standards import special

# Bad actors are left out where they have this share of the failures, and a shape so many errors from the rest's.
_DOMINANT, _APART = 0.25, 3.0
# Each must have this many failures, as must the rest together. To pick items on a few would itself bend the shape.
_FEWEST = 10


class Ordinary(NamedTuple):
    """The middle item's multiplier; and each item's hazard at z = 1, and its failures' distance from the middle's."""

    median: Floats
    hazard: Floats
    distance: Floats

    @classmethod
    def of(cls, spans: Spans, fit: Fit) -> Ordinary:
        """A distance within ±1 is chance."""
        groups = spans.groups
        ordered = np.append(Scans(groups).sorted(np.nan_to_num(multipliers(spans, fit.point), nan=1.0)), 1.0)
        median = np.sqrt(ordered[groups.starts + (groups.sizes - 1) // 2] * ordered[groups.starts + groups.sizes // 2])
        hazard = hazards(spans, fit.point)[0]
        due = groups.spread(median) * hazard
        return cls(median, hazard, (spans.item_failures - due) / (3 * np.sqrt(due) + 1))


def variance_p_value(fits: Fits) -> Floats:
    """The likelihood ratio's, for a variance of the multipliers that can't be below 0."""
    root = np.sqrt(2 * (fits.unlike.loglik - fits.alike.loglik).clip(0))
    return np.where(fits.unlike.free[:, VARIANCE], np.where(root > 1e-3, special().ndtr(-root), 1.0), np.nan)


def typical_multiplier(spans: Spans, fit: Fit) -> Floats:
    """That of the middle item, pooled with all the items that differ from it by no more than chance."""
    median, hazard, distance = Ordinary.of(spans, fit)
    ordinary = np.abs(distance) <= 1
    pooled = spans.groups.sum(spans.item_failures * ordinary) / spans.groups.sum(hazard * ordinary)
    # Lives of unknown age have no count of failures to pool.
    return np.where((fit.point[:, VARIANCE] > 0) & (pooled > 0) & (spans.rows.sum(spans.residual) == 0), pooled, median)


def without_bad_actors(histories: Histories, minimal: Bools, spans: Spans, fit: Fit) -> tuple[Histories, Bools]:
    """Leave out the few items that would impose another shape on all the rest, and tell in which groups.

    A multiplier allows for their rate, but the shape is still that of whoever has the failures.
    """
    worst = (Ordinary.of(spans, fit).distance > 1) & (spans.item_failures >= _FEWEST)
    left_out = np.zeros(len(minimal), bool)
    theirs = spans.groups.sum(spans.item_failures * worst)
    few = 4 * spans.groups.sum(worst) <= spans.groups.sizes
    enough = (theirs > _DOMINANT * spans.failures) & (spans.failures - theirs >= _FEWEST)
    if not len(groups := np.flatnonzero(few & enough)):
        return histories, left_out
    item = np.cumsum(histories.first)
    is_worst = np.isin(item, item[spans.source[spans.items.starts[worst]]])
    parts = [_only(histories, kept).take(groups) for kept in (is_worst, ~is_worst)]
    found = [
        fit_both(part.spans(part.age(minimal[groups])), fit.point[groups, SHAPE], tolerance=ROUGH) for part in parts
    ]
    shapes = np.array([each.unlike.point[:, SHAPE] for each in found])
    variances = np.array([each.unlike.covariance[:, SHAPE, SHAPE] for each in found]) / shapes**2
    left_out[groups] = np.abs(np.log(shapes[0] / shapes[1])) > _APART * np.sqrt(variances.sum(axis=0))
    return _only(histories, ~is_worst | (histories.rows.spread(left_out) == 0)), left_out


def _only(histories: Histories, kept: Bools) -> Histories:
    return replace(histories, length=histories.length * kept, failed=histories.failed & kept)
