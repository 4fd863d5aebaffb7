"""Turnbull's estimate: the innermost intervals, which alone can hold probability, and the hazard in each.

With h the cumulative hazard gained in each interval, the log-likelihood is

    −Σ (h × the units known to have survived the interval) + Σ ln(1 − exp(−the h that a failure may lie in)).

Late entry only takes units out of the first sum, so this is concave with it too.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from lifeframe.numerics.interval_hazard import HazardProblem, solve
from lifeframe.numerics.risk import Ages
from lifeframe.numerics.scans import Array, Distinct, Scans, owners, previous, totals
from lifeframe.numerics.segments import Bools, Floats, Ints, Segments


def turnbull_curves(segments: Segments, lives: Mapping[str, Array]) -> tuple[Segments, dict[str, Floats], Bools, Bools]:
    """The intervals that hold probability; and for each group, whether it converged and whether it ends early."""
    time, failed = lives["time"], lives["failed"]
    weights, entry = lives.get("count", np.ones(len(time))), lives.get("entry", np.zeros(len(time)))
    last_ok = lives.get("last_ok", np.full(len(time), np.nan))
    edges = np.column_stack([np.where(entry > 0, entry, -1.0), np.fmin(last_ok, time), time])
    distinct = Distinct.of(Segments(3 * segments.sizes), edges.ravel())
    # Each distinct age has two positions: the stretch before it, and the age itself. A life survives the positions
    # after `enters` up to `alive`, and a failure lies in those after `alive` up to `ends`.
    enters, alive, ends = (2 * distinct.index[column::3] + 1 for column in range(3))
    alive -= failed & (alive == ends)
    ages = Ages(Segments(2 * distinct.segments.sizes), np.repeat(distinct.values, 2), enters, alive)
    surviving = weights * (enters < alive)
    survivors = ages.staying(surviving) + ages.leaving(surviving)

    starts, stops = _innermost(len(ages.time), alive, np.concatenate([ends[failed], enters[enters < alive]]))
    cells = Segments(np.diff(np.searchsorted(stops, ages.segments.ends), prepend=0))
    first, beyond = (np.searchsorted(stops, side[failed], side="right") for side in (alive, ends))
    failures = segments.where(failed)[0]
    hazard, converged = _hazards(cells, survivors[stops], failures, first, beyond, weights[failed])

    certain = cells.min(np.where(np.isinf(hazard), ages.time[stops], np.inf))
    ends_early = segments.max(np.where(entry > 0, entry, -1.0)) >= certain
    held, rows = cells.where(hazard > 0)
    reliability = np.exp(-Scans(held).sum(hazard[rows]))
    columns = {
        "last_ok": ages.time[starts[rows]],
        "time": ages.time[stops[rows]],
        "probability": previous(held, reliability, 1) * -np.expm1(-hazard[rows]),
        "reliability": reliability,
    }
    return held, columns, converged, ends_early


def _innermost(positions: int, opens: Ints, closes: Ints) -> tuple[Ints, Ints]:
    """The stretches from a place where hazard becomes more worthwhile to the next where it becomes less so."""
    opening, closing = np.zeros((2, positions), bool)
    opening[opens] = closing[closes] = True
    marks = np.flatnonzero(opening | closing)
    pairs = np.flatnonzero(opening[marks[:-1]] & closing[marks[1:]])
    return marks[pairs], marks[pairs + 1]


def _covered(length: int, first: Ints, beyond: Ints) -> Bools:
    """The cells that lie in any of these ranges."""
    return np.cumsum(np.bincount(first, minlength=length + 1) - np.bincount(beyond, minlength=length + 1))[:-1] > 0


def _hazards(
    cells: Segments, survivors: Floats, failures: Segments, first: Ints, beyond: Ints, weights: Floats
) -> tuple[Floats, Bools]:
    """The best hazard in each cell, for failures that each lie in the cells from `first` up to before `beyond`."""
    # Hazard costs nothing in a cell that nobody survived. It is infinite in the last such cell that a failure may
    # lie in, and the earliest of those ends the curve.
    latest_free = np.maximum.accumulate(np.where(survivors == 0, np.arange(cells.rows), -1))[beyond - 1]
    final = failures.min(np.where(latest_free >= first, latest_free, np.inf))
    failures, rows = failures.where((latest_free < first) & (beyond <= failures.spread(final)))
    first, beyond, weights = first[rows], beyond[rows], weights[rows]
    kept, live = cells.where(_covered(cells.rows, first, beyond))

    # The unknowns are cumulative hazards: each group has a node at 0, and one after each of its cells.
    nodes = Segments(kept.sizes + 1)
    left, right = (np.searchsorted(live, side) + owners(failures) for side in (first, beyond))
    pairs, index = np.unique(left * nodes.rows + right, return_inverse=True)
    left, right = np.divmod(pairs, max(nodes.rows, 1))
    spans = Segments(np.diff(np.searchsorted(left, nodes.ends), prepend=0))
    cost = np.insert(survivors[live], kept.starts, 0.0)
    cumulative, converged = solve(HazardProblem(nodes, cost, spans, left, right, totals(index, weights, len(pairs))))

    hazard = np.zeros(cells.rows)
    gained = np.delete(cumulative - previous(nodes, cumulative, 0), nodes.starts)
    # A cell whose hazard is 0 only just, with no slope there, is left with a speck: no sensible share of a failure.
    hazard[live] = np.where(gained * survivors[live] > 1e-8 * kept.spread(failures.min(weights)), gained, 0.0)
    hazard[final[np.isfinite(final)].astype(np.intp)] = np.inf
    return hazard, converged
