"""Maximises Turnbull's likelihood over rising cumulative hazards, for all groups at once.

The usual EM iteration crawls, and its small steps look like convergence. Here each round takes a step of the
iterative convex minorant algorithm, which finds the cells that hold hazard, and then a Newton step among those
cells. The likelihood is concave, so a group is at its maximum when its Kuhn-Tucker conditions hold.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lifeframe.numerics.isotonic import rising
from lifeframe.numerics.scans import Scans, changes, following, previous, totals
from lifeframe.numerics.segments import Bools, Floats, Ints, Segments

TOLERANCE = 1e-10
ROUNDING = 16 * np.finfo(np.float64).eps
MOST_ROUNDS = 500
# Most groups need fewer rounds than this. The others have counts of very different sizes.
QUICK_ROUNDS = 12
MOST_EMPTIED = 20
LONGEST_STEP = 5.0
MOST_HALVINGS = 40
MOST_CONJUGATE_STEPS = 100


@dataclass(frozen=True)
class HazardProblem:
    """ℓ(x) = Σ weight × ln(1 − exp(x[left] − x[right])) − Σ cost × (x − the x before), with each group's first x at 0.

    Attributes:
        nodes: The unknowns of each group.
        cost: The units that survived the cell before each node; 0 for a group's first node.
        spans: The distinct failure intervals of each group, which run from a `left` node to a `right` one.
        weight: The failures in each span.
    """

    nodes: Segments
    cost: Floats
    spans: Segments
    left: Ints
    right: Ints
    weight: Floats

    @cached_property
    def scans(self) -> Scans:
        return Scans(self.nodes)

    def take(self, groups: Ints) -> tuple[HazardProblem, Ints]:
        """The problem of these groups, and the positions of their nodes."""
        (nodes, at), (spans, rows) = self.nodes.take(groups), self.spans.take(groups)
        shift = np.repeat(nodes.starts - self.nodes.starts[groups], spans.sizes)
        return HazardProblem(
            nodes, self.cost[at], spans, self.left[rows] + shift, self.right[rows] + shift, self.weight[rows]
        ), at

    def across(self, x: Floats) -> Floats:
        return x[self.right] - x[self.left]

    def steps(self, x: Floats) -> Floats:
        return x - previous(self.nodes, x, 0)

    def at_ends(self, values: Floats, left_sign: float = -1.0) -> Floats:
        """For each node, the sum over the spans that end there, less that over those that start there."""
        return totals(self.right, values, self.nodes.rows) + left_sign * totals(self.left, values, self.nodes.rows)

    def covering(self, values: Floats) -> Floats:
        """For each cell, the sum over the spans that contain it."""
        return self.scans.sum_to_end(self.at_ends(values))


def solve(problem: HazardProblem) -> tuple[Floats, Bools]:
    """The best x, and whether each group reached it."""
    # Each failure is shared evenly among its cells. With exact failures that is already Kaplan-Meier.
    shared = problem.covering(problem.weight / (problem.right - problem.left))
    x = problem.scans.sum(np.where(problem.cost > 0, np.log1p(shared / problem.cost), 0.0))
    result, converged = x.copy(), np.zeros(len(problem.nodes), bool)
    groups, positions = np.arange(len(problem.nodes)), np.arange(len(x))
    for rounds in range(MOST_ROUNDS):
        result[positions] = x
        converged[groups] = done = _at_maximum(problem, x)
        if done.all():
            break
        problem, kept = problem.take(np.flatnonzero(~done))
        groups, positions, x = groups[~done], positions[kept], x[kept]
        x = _improved(problem, _improved(problem, x, _convex_minorant), _projected_newton)
        if rounds >= QUICK_ROUNDS:
            x = _improved(problem, x, _blocked_newton)
    return result, converged


def _at_maximum(problem: HazardProblem, x: Floats) -> Bools:
    """Whether more hazard gains nothing in any cell, and less gains nothing in a cell that has some."""
    spanned = problem.across(x)
    slope = problem.weight / np.expm1(spanned)
    gain = problem.covering(slope) - problem.cost
    noise = problem.covering(slope * x[problem.right] / spanned) + problem.nodes.spread(problem.nodes.max(problem.cost))
    excess = np.where(problem.steps(x) > 0, np.abs(gain), gain) - TOLERANCE * problem.cost - ROUNDING * noise
    excess[problem.nodes.starts] = 0
    return problem.nodes.max(excess) <= 0


@dataclass(frozen=True)
class Slopes:
    """The quadratic model of ℓ at x: the gradient and curvature at each node, and each span's curvature."""

    x: Floats
    gradient: Floats
    stiffness: Floats
    curvature: Floats

    @classmethod
    def of(cls, problem: HazardProblem, x: Floats) -> Slopes:
        odds = 1 / np.expm1(problem.across(x))
        gradient = problem.at_ends(problem.weight * odds) - (problem.cost - following(problem.nodes, problem.cost, 0))
        curvature = problem.weight * odds * (1 + odds)
        # A node that no failure interval touches has no curvature: it slides freely until it meets a neighbour.
        stiffness = np.maximum(problem.at_ends(curvature, 1.0), 1e-6 * problem.cost)
        gradient[problem.nodes.starts], stiffness[problem.nodes.starts] = 0, 1
        return cls(x, gradient, stiffness, curvature)


def _convex_minorant(problem: HazardProblem, slopes: Slopes) -> Floats:
    return rising(problem.nodes, slopes.x + slopes.gradient / slopes.stiffness, slopes.stiffness)


def _projected_newton(problem: HazardProblem, slopes: Slopes) -> Floats:
    return rising(problem.nodes, slopes.x + _newton_step(problem, slopes, slopes.x), slopes.stiffness)


def _blocked_newton(problem: HazardProblem, slopes: Slopes) -> Floats:
    """Newton's steps on the model, each stopping where a cell runs empty. Slower, but always uphill."""
    nodes, point, going = problem.nodes, slopes.x, np.ones(len(problem.nodes))
    for _ in range(MOST_EMPTIED):
        held, change = problem.steps(point), problem.steps(_newton_step(problem, slopes, point))
        room = np.where(change < 0, held / -change, np.inf)
        length = np.minimum(nodes.min(room), 1.0)
        along = nodes.spread(length)
        moved = problem.scans.sum(np.where(room > along, held + along * change, 0.0))
        point, going = np.where(nodes.spread(going) > 0, moved, point), going * (length < 1)
        if not going.any():
            break
    return point


def _improved(problem: HazardProblem, x: Floats, aim: Callable[[HazardProblem, Slopes], Floats]) -> Floats:
    """Go towards the aim, by the longest of the halved steps that gains enough."""
    slopes = Slopes.of(problem, x)
    gradient, target = slopes.gradient, aim(problem, slopes)
    nodes, spanned, direction = problem.nodes, problem.across(x), target - x
    slope, spent = nodes.sum(gradient * direction), nodes.sum(problem.cost * problem.steps(direction))
    noise = ROUNDING * nodes.sum(problem.cost * np.abs(direction))
    odds, change = 1 / np.expm1(spanned), problem.across(direction)
    # Far out ℓ is a straight line, where the model says nothing about how far to go.
    length, pending = np.minimum(LONGEST_STEP / nodes.max(np.abs(direction)), 1.0), slope > 0
    length[~pending] = 0
    for _ in range(MOST_HALVINGS):
        # The gain itself, since two log-likelihoods this close would differ only by their rounding.
        moved = problem.spans.spread(length) * change
        gain = problem.spans.sum(problem.weight * np.log1p(-odds * np.expm1(-moved))) - length * spent
        feasible = problem.spans.min(moved / spanned) > -0.9
        pending &= ~(feasible & (gain >= length * (0.1 * slope - noise)))
        if not pending.any():
            break
        length[pending] /= 2
    along = nodes.spread(np.where(pending, 0.0, length))
    return np.where(along > 0, (1 - along) * x + along * target, x)


def _newton_step(problem: HazardProblem, slopes: Slopes, x: Floats) -> Floats:
    """The step from x to the peak of the model, with the empty cells kept empty, by conjugate gradients."""
    from scipy.linalg import solveh_banded

    curvature, stiffness = slopes.curvature, slopes.stiffness
    gradient = slopes.gradient - problem.at_ends(curvature * problem.across(x - slopes.x))
    new = changes(problem.nodes, x)
    pool, (pools, _) = np.cumsum(new) - 1, problem.nodes.where(new)
    left, right, size = pool[problem.left], pool[problem.right], pools.rows
    # Where the maximum isn't unique the matrix is singular, and a little damping chooses the shortest step.
    damping = 1e-14 * totals(pool, stiffness, size)
    free = np.ones(size)
    free[pools.starts] = 0

    def product(vector: Floats) -> Floats:
        pulls = curvature * (vector[right] - vector[left])
        return free * (totals(right, pulls, size) - totals(left, pulls, size) + damping * vector)

    # Exact failures tie neighbours tightly together, so the three middle diagonals are the preconditioner.
    bands = np.zeros((2, size + 1))
    bands[0] = np.append(totals(right, curvature, size) + totals(left, curvature, size) + damping, 1)
    bands[1, :size] = -free * totals(left, curvature * (right == left + 1), size)

    def preconditioned(vector: Floats) -> Floats:
        solved: Floats = solveh_banded(bands, np.append(vector, 0), lower=True, check_finite=False)
        return solved[:size]

    residual, step = free * totals(pool, gradient, size), np.zeros(size)
    direction = preconditioned(residual)
    norm = pools.sum(residual * direction)
    enough = 1e-8 * norm
    for _ in range(MOST_CONJUGATE_STEPS):
        going = norm > enough
        if not going.any():
            break
        bent = product(direction)
        bend = pools.sum(direction * bent)
        length = pools.spread(np.where(going & (bend > 0), norm / bend, 0.0))
        step, residual = step + length * direction, residual - length * bent
        solved = preconditioned(residual)
        before, norm = norm, pools.sum(residual * solved)
        direction = solved + pools.spread(np.where(going, norm / before, 0.0)) * direction
    return np.take(step, pool)
