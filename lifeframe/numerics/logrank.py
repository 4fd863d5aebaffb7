"""The log-rank statistic between the samples of each group."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from lifeframe.numerics.risk import Ages
from lifeframe.numerics.scans import Array, Distinct, owners, totals
from lifeframe.numerics.segments import Bools, Floats, Ints, Segments


def logrank_statistics(segments: Segments, lives: Mapping[str, Array]) -> dict[str, Floats]:
    """Each group's `statistic` and `df`. The lives are as `RiskTable.of` takes them, with a `sample` code.

    With an `item` code too, the statistic allows for unlike items.
    """
    samples = Distinct.of(segments, lives["sample"])
    sample = samples.index - np.repeat(samples.segments.starts, segments.sizes)
    statistic, df = np.zeros(len(segments)), np.zeros(len(segments))
    sizes = samples.segments.sizes
    for size in np.unique(sizes[sizes > 1]):
        groups = np.flatnonzero(sizes == size)
        taken, rows = segments.take(groups)
        own = {name: values[rows] for name, values in lives.items()}
        ages = Ages.of(taken, own["time"], own.get("entry"))
        scores = _scores(taken, ages, own, sample[rows], int(size))
        statistic[groups], df[groups] = _quadratic_form(*scores)
        if "item" in lives:
            robust, pooled, telling = statistics_by_item(taken, ages, own, sample[rows], *scores)
            statistic[groups] = np.minimum(robust, pooled)
            df[groups] *= telling
    return {"statistic": statistic, "df": df}


def _scores(
    segments: Segments, ages: Ages, lives: Mapping[str, Array], sample: Ints, size: int
) -> tuple[Floats, Floats]:
    """Observed less expected failures, and their covariance matrix, for groups that each have `size` samples."""
    weights, failed = lives.get("count", np.ones(segments.rows)), lives["failed"]
    failures, survivors = ages.leaving(weights * failed), ages.staying(weights) + ages.leaving(weights * ~failed)
    at_risk = failures + survivors
    hazard = np.where(failures > 0, failures / at_risk, 0.0)
    # The hypergeometric correction for ties, (n − d) / (n − 1), which fractional counts could push above 1.
    ties = np.where(survivors > 0, survivors / np.maximum(at_risk - 1, survivors), 0.0)
    scale = np.where(failures > 0, hazard * ties / at_risk, 0.0)
    cell = owners(segments) * size + sample

    def per_sample(values: Floats) -> Floats:
        return totals(cell, weights * values, len(segments) * size).reshape(-1, size)

    # Two samples' covariance is −Σ scale × nⱼ × nₗ over the ages, and each row of the matrix adds up to 0.
    covariance = np.zeros((len(segments), size, size))
    for other in range(1, size):
        own = weights * (sample == other)
        shared = per_sample(ages.while_at_risk(scale * (ages.staying(own) + ages.leaving(own))))
        covariance[:, other, :other] = covariance[:, :other, other] = -shared[:, :other]
    covariance[:, np.arange(size), np.arange(size)] = -covariance.sum(axis=2)
    return per_sample(failed - ages.while_at_risk(hazard)), covariance


def statistics_by_item(
    segments: Segments, ages: Ages, lives: Mapping[str, Array], sample: Ints, score: Floats, covariance: Floats
) -> tuple[Floats, Floats, Bools]:
    """Two statistics for unlike items, and whether a group has the items to tell its samples from them.

    The robust one takes the covariance from each item's own score. That misleads where a small sample happens to have
    no bad actor, so the pooled one gives every item the dispersion of all, and is never above the plain statistic.
    """
    items, size = Distinct.of(segments, lives["item"]), score.shape[1]
    weights, failed = lives.get("count", np.ones(segments.rows)), lives["failed"]
    at_risk = ages.staying(weights) + ages.leaving(weights)
    failures = ages.leaving(weights * failed)
    hazard = np.where(failures > 0, failures / at_risk, 0.0)
    due = ages.while_at_risk(hazard)

    def per_item(values: Floats) -> Floats:
        return totals(items.index, weights * values, items.segments.rows)

    # With z = 1 in the sample and p its share of those at risk: Σ (z − p) over an item's failures, and over its hazard.
    seen, expected = np.empty((2, size, items.segments.rows))
    for one in range(size):
        own = sample == one
        share = np.where(failures > 0, (ages.staying(weights * own) + ages.leaving(weights * own)) / at_risk, 0.0)
        seen[one] = per_item(failed * (own - share[ages.leaves]))
        expected[one] = per_item(own * due - ages.while_at_risk(share * hazard))

    def products(vectors: Floats) -> Floats:
        rows = [np.add.reduceat(vectors * vector, items.segments.starts, axis=1) for vector in vectors]
        return np.moveaxis(np.array(rows), 2, 0)

    groups, item_due = items.segments, per_item(due)
    exposed, in_all = groups.sum(item_due > 0), groups.sum(item_due)
    dispersion = groups.sum(per_item(failed - due) ** 2) / (in_all - groups.sum(item_due**2) / in_all)
    excess = np.nan_to_num(dispersion - 1, posinf=0.0).clip(0)[:, np.newaxis, np.newaxis]
    between = products(np.where(item_due > 0, expected / np.sqrt(item_due), 0.0))
    # A sample that was never at risk beside another has only rounding in its sums.
    compared = np.diagonal(covariance, axis1=1, axis2=2) > 0
    kept = compared[:, :, np.newaxis] & compared[:, np.newaxis, :]
    robust, _ = _quadratic_form(score, products(seen - expected) * kept)
    pooled, df = _quadratic_form(score, covariance + excess * between * kept)
    return robust, pooled, exposed > df + 1


def _quadratic_form(score: Floats, covariance: Floats) -> tuple[Floats, Floats]:
    """score′ V⁻ score and the rank of V. Samples that were never at risk together tell nothing about each other."""
    deviation = np.sqrt(np.diagonal(covariance, axis1=1, axis2=2))
    unit = np.where(deviation > 0, 1 / deviation, 0.0)
    values, vectors = np.linalg.eigh(covariance * unit[:, :, np.newaxis] * unit[:, np.newaxis, :])
    kept = values > 1e-11
    along = np.einsum("gji,gj->gi", vectors, score * unit)
    return np.where(kept, along**2 / values, 0.0).sum(axis=1), kept.sum(axis=1)
