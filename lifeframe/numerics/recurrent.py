"""Repeated failures of repairable items: the mean cumulative function and the tests for a trend."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from lifeframe.numerics.risk import Ages
from lifeframe.numerics.scans import Array, Distinct, Scans, changes, previous, totals
from lifeframe.numerics.segments import Bools, Floats, Segments
from lifeframe.numerics.ties import tied


@dataclass(frozen=True)
class Histories:
    """Events in order of group, item and time. An item is watched in spells, each after `opens`, up to its last event.

    Attributes:
        groups: The events of each group.
        spells: The events of each spell.
        items: The spells of each item.
        fleets: The items of each group.
        time: Each event's time.
        failures: Each event's failures per copy of its item.
        opens: When each spell began: −1 for one that takes in the age 0 itself.
        copies: How many items share each spell.
        from_new: Whether each spell is watched from the age 0, of an item whose repairs are taken to renew it.
    """

    groups: Segments
    spells: Segments
    items: Segments
    fleets: Segments
    time: Floats
    failures: Floats
    opens: Floats
    copies: Floats
    from_new: Bools

    @classmethod
    def of(cls, groups: Segments, arrays: Mapping[str, Array]) -> Histories:
        starts = np.flatnonzero(arrays["opening"])
        spells = Segments(np.diff(starts, append=groups.rows))
        items = Segments(np.diff(np.flatnonzero(arrays["first"][starts]), append=len(spells)))
        fleets = groups.where(arrays["first"])[0]
        each, opens, copies = arrays["failures"] / arrays["copies"], arrays["opens"][starts], arrays["copies"][starts]
        return cls(groups, spells, items, fleets, arrays["time"], each, opens, copies, arrays["from_new"][starts])


def mean_cumulative(histories: Histories) -> tuple[Segments, dict[str, Floats]]:
    """`time`, `at_risk`, `failures`, `mcf` and its `variance`, at each time when an item fails or leaves."""
    spells, items, copies, last = histories.spells, histories.items, histories.copies, histories.spells.ends - 1
    # Even positions hold the ages just before those at the odd ones, for an item that fails as it enters:
    # it was at risk then, though no other item that enters at that age is.
    distinct = Distinct.of_pairs(histories.groups, spells.spread(histories.opens), histories.time)
    at, enters = 2 * distinct.index[1::2] + 1, 2 * distinct.index[0::2][spells.starts] + 1
    enters -= spells.sum(histories.failures * (at == np.repeat(enters, spells.sizes))) > 0
    ages = Ages(Segments(2 * distinct.segments.sizes), np.repeat(distinct.values, 2), enters, at[last])
    watched = copies * (enters < at[last])
    at_risk = ages.staying(watched) + ages.leaving(watched)

    instants = np.flatnonzero(changes(spells, at))  # an item's failures at one instant count together
    own = Segments(np.diff(instants, append=spells.rows)).sum(histories.failures)
    spells = Segments(np.diff(np.searchsorted(instants, spells.ends), prepend=0))
    at, weight = at[instants], spells.spread(copies)
    failures = totals(at, weight * own, len(at_risk))
    share = np.where(at_risk > 0, 1 / at_risk, 0.0)
    step = failures * share

    # The robust variance is Σ r², where item i's residual r is Σ (dᵢ − d/n) / n over its times at risk so far.
    # It is built from its steps, Σ (2 r Δr + Δr²). All residuals add up to 0, so those of the items at risk add up
    # to minus those of the absent ones, and no step needs a pass over the items.
    expected = ages.scans.sum(step * share)
    observed = Scans(spells).sum(own * share[at])
    entered = expected[enters]
    final = Scans(items).sum(observed[spells.ends - 1] - (expected[ages.leaves] - entered))
    brought = previous(items, final, 0)
    before = previous(spells, observed, 0) - (expected[at - 1] - spells.spread(entered + brought))
    leaving = ages.leaving(copies * final) - totals(enters, copies * brought, len(at_risk))
    absent = previous(ages.segments, ages.scans.sum(leaving), 0)
    squares = totals(at, weight * own**2, len(at_risk)) * share**2
    cross = 2 * share * (totals(at, weight * own * before, len(at_risk)) + step * absent)
    variance = ages.scans.sum(cross + squares - step**2 * share)
    # Where every item has the same history the steps cancel, and the root of what rounding leaves would show.
    variance[variance < 1e-13 * ages.scans.sum(squares)] = 0.0
    variance[ages.segments.spread(histories.fleets.sum(items.max(watched))) <= 1] = np.nan

    segments, rows = ages.segments.where((failures > 0) | (ages.leaving(watched) > 0))
    columns = {"time": ages.time, "at_risk": at_risk, "failures": failures, "mcf": ages.scans.sum(step)}
    return segments, {name: values[rows] for name, values in (columns | {"variance": variance}).items()}


def trend_sums(histories: Histories) -> dict[str, Floats]:
    """Each group's `n`, `failures`, the failures `tested`, and the statistics `laplace` and `mil_hdbk`.

    `began_new` counts the failed items that are watched from new, and `start_effect` is how far Laplace's would move
    with one more failure at an end of each. `shortening` is as in `_shortening`.
    """
    groups, spells, items = histories.groups, histories.spells, histories.items
    # The clock is an item's time under observation, so it stands still between spells.
    opens, closes = np.maximum(histories.opens, 0), histories.time[spells.ends - 1]
    so_far = Scans(items).sum(np.where(tied(opens, closes), 0.0, closes - opens))
    age = histories.time - spells.spread(opens) + spells.spread(previous(items, so_far, 0))
    weight, window = spells.spread(histories.copies), spells.spread(items.spread(so_far[items.ends - 1]))
    # A failure that closes the observation only sets the window: given that, the others are uniform within it.
    free, last = histories.failures.copy(), spells.ends[items.ends - 1] - 1
    free[last] = np.maximum(free[last] - 1, 0)
    tested = weight * free * (window > 0)
    # Windows are scaled by the longest, so that no time unit overflows their squares.
    longest = groups.spread(groups.max(window))
    error = np.sqrt(groups.sum(tested * (window / longest) ** 2) / 12)
    rows = Segments(items.sum(spells.sizes.astype(np.float64)).astype(np.intp))
    began_new = histories.from_new[items.starts] & (rows.sum(tested) > 0)
    return {
        "began_new": histories.fleets.sum(began_new * weight[last]),
        "start_effect": histories.fleets.sum(began_new * (weight * window / longest)[last]) / 2 / error,
        "shortening": _shortening(histories, rows, age / longest),
        "n": histories.fleets.sum(histories.copies[items.starts]),
        "failures": groups.sum(weight * histories.failures),
        "tested": groups.sum(tested),
        "laplace": groups.sum(tested * (age - window / 2) / longest) / error,
        "mil_hdbk": 2 * groups.sum(np.where(tested > 0, tested * np.log(window / age), 0.0)),
    }


def _shortening(histories: Histories, rows: Segments, age: Floats) -> Floats:
    """A standard normal that is above 0 where the gaps between an item's failures shorten. `rows` are each item's.

    Where repairs renew, an item's m gaps are in random order, whatever their distribution and however it began. So
    Σ (j − (m + 1)/2) gⱼ has the mean 0 and the variance m (m + 1) Σ (g − ḡ)² / 12.
    """
    failures, at = rows.where(histories.failures > 0)
    later = previous(failures, np.ones(failures.rows, bool), False)
    gaps, kept = failures.where(later)
    lengths, count = (age[at] - previous(failures, age[at], 0.0))[kept], gaps.sizes.astype(np.float64)
    excess = lengths - gaps.spread(gaps.sum(lengths) / count)
    copies = histories.copies[histories.items.starts]
    score = histories.fleets.sum(copies * gaps.sum((np.arange(gaps.rows) - gaps.spread(gaps.starts)) * excess))
    variance = histories.fleets.sum(copies * count * (count + 1) * gaps.sum(excess**2) / 12)
    # Gaps that differ only by rounding show nothing.
    return np.where(variance > 1e-20, -score / np.sqrt(variance), 0.0)
