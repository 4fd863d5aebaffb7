"""`loglik()`: the log-likelihood at given parameters."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Unpack

import numpy as np
import polars as pl

from lifeframe import options
from lifeframe.errors import OptionError, arg, call
from lifeframe.frames import Table
from lifeframe.lives.checked import read_lives
from lifeframe.lives.columns import LifeColumns
from lifeframe.lives.gather import BLOCK_ROWS, Arrays
from lifeframe.models import FAMILIES, LocationScale
from lifeframe.models.samples import families_of, gather_lives, needs_of, parameter_names, sample_of
from lifeframe.models.solver.constant_rate import ConstantRate
from lifeframe.models.solver.search import likelihood_of
from lifeframe.numerics.sample import Sample
from lifeframe.numerics.segments import Floats, Segments
from lifeframe.options import Names

Values = float | Sequence[float] | Floats | None


def loglik(
    table: Table,
    *,
    by: Names | None = None,
    dist: str = "weibull",
    shape: Values = None,
    scale: Values = None,
    rate: Values = None,
    mu: Values = None,
    sigma: Values = None,
    resolution: float | None = None,
    **columns: Unpack[LifeColumns],
) -> pl.DataFrame:
    """The log-likelihood of each group at given values of the parameters.

    It is the function that `mle()` maximises, on the same rows and under the same assumptions: the sum of
    ln f(time) for exact failures, ln R(time) for suspensions and ln(R(last_ok) − R(time)) for intervals,
    less ln R(entry). Use it to draw the likelihood, or to test a claimed value: twice its fall from the
    `loglik` of `mle()` is about chi-square. To find the peak, use `mle()`.

    Args:
        by: The column or columns that make the groups.
        dist: The distribution. Give each of its parameters a number or a list; lists give a grid.
        shape: For `"weibull"` and `"loglogistic"`.
        scale: For `"weibull"` and `"loglogistic"`.
        rate: For `"exponential"`.
        mu: For `"normal"` and `"lognormal"`.
        sigma: For `"normal"` and `"lognormal"`.
        resolution: The step of the dates, as in `mle()`.
        **columns: Other names for the columns, as in `validate()`.

    Returns:
        A row per group and point: the parameters, `loglik` and `skipped`.

    Examples:
        >>> lives = pl.DataFrame({"time": [5, 7, 4, 10], "failed": True})
        >>> lives.life.loglik(dist="exponential", rate=[0.1, 1])["loglik"].round(2).to_list()
        [-11.81, -26.0]
    """
    (family,) = families_of(options.choice("dist", dist, FAMILIES))
    grid = _grid(family, {"shape": shape, "scale": scale, "rate": rate, "mu": mu, "sigma": sigma})
    with np.errstate(all="ignore"):
        points = family([parameter.coordinate(grid[parameter.name]) for parameter in family.parameters])
    location, spread = points.location, points.spread
    step = None if resolution is None else options.number("resolution", resolution, above=0)
    lives = read_lives(table, columns, method="loglik", by=by)
    gathered = gather_lives(lives, needs_of([family]), step)

    def evaluate(segments: Segments, arrays: Arrays) -> Arrays:
        sample, skipped = sample_of(segments, arrays)
        return {"loglik": _values(family, sample, location, spread), "skipped": np.repeat(skipped, len(location))}

    values, groups = gathered.map(evaluate), gathered.groups
    result = pl.DataFrame(
        [
            *groups[np.repeat(np.arange(groups.height), len(location))],
            *(pl.Series(name, np.tile(points, groups.height)) for name, points in grid.items()),
            pl.Series("loglik", values["loglik"]),
            pl.Series("skipped", values["skipped"]).cast(lives.count_type),
        ]
    )
    return lives.keys.finish(result, [*grid, "loglik", "skipped"])


def _grid(family: type[LocationScale], given: dict[str, Values]) -> dict[str, Floats]:
    wanted = parameter_names([family])
    if {name for name, value in given.items() if value is not None} != set(wanted):
        raise OptionError(
            f"{call('loglik', dist=family.name)} takes {' and '.join(map(arg, wanted))}, and no other "
            "parameter. Give a number or a list of numbers."
        )
    above = {parameter.name: parameter.above for parameter in family.parameters}
    axes = [[options.number(name, x, above=above[name]) for x in options.several(name, given[name])] for name in wanted]
    return {name: points.ravel() for name, points in zip(wanted, np.meshgrid(*axes, indexing="ij"), strict=True)}


def _values(family: type[LocationScale], sample: Sample, location: Floats, spread: Floats) -> Floats:
    """The value at every point for the first group, then for the second, and so on."""
    likelihood = ConstantRate.of(sample) if family.constant_rate else likelihood_of(family, sample)
    group, point = np.divmod(np.arange(len(sample.segments) * len(location)), len(location))
    values = np.empty(len(group))
    for pairs, _ in Segments(sample.segments.sizes[group]).blocks(BLOCK_ROWS):
        part, at = likelihood.take(group[pairs]), point[pairs]
        if isinstance(part, ConstantRate):
            values[pairs] = part.curve(-location[at])[0]
        else:
            values[pairs] = (
                part.terms((location[at] - part.centre) / spread[at], -np.log(spread[at])).value + part.jacobian
            )
    return np.where(sample.units[group] > 0, values, np.nan)
