"""`regress()`: how much each covariate lengthens or shortens life."""

from __future__ import annotations

from functools import partial
from typing import Unpack

import numpy as np
import polars as pl

from lifeframe import options
from lifeframe.errors import Notice, OptionError, arg, call, counted
from lifeframe.frames import Table
from lifeframe.lives.columns import LifeColumns
from lifeframe.lives.gather import Arrays
from lifeframe.lives.keys import Keys
from lifeframe.lives.result_columns import count_column, floats, series, with_limits
from lifeframe.models import LocationScale
from lifeframe.models.families import Weibull
from lifeframe.models.location_scale import SHAPE
from lifeframe.models.model import GREATEST_LOG
from lifeframe.models.regression.covariates import read_regression
from lifeframe.models.regression.design import distinct_in
from lifeframe.models.regression.doubts import (
    ENTANGLED,
    OTHER_SHAPE,
    VAGUE,
    WILD,
    warn_of_doubtful_terms,
    warn_of_terms,
)
from lifeframe.models.regression.effects import effects_of, effects_table
from lifeframe.models.regression.fitting import Fitter
from lifeframe.models.samples import families_of, needs_of
from lifeframe.numerics.scans import owners
from lifeframe.numerics.segments import Bools
from lifeframe.numerics.standards import special
from lifeframe.options import Confidence, Names

# With fewer assets than these, in a group or in a category, robust limits are much too narrow.
ENOUGH_IN_GROUP, ENOUGH_IN_CATEGORY = 20, 10


def regress(
    table: Table,
    *,
    covariates: Names,
    by: Names | None = None,
    dist: str = "weibull",
    asset: Names | None = None,
    resolution: float | None = None,
    modes: str | None = None,
    confidence: float = 0.95,
    one_sided: bool = False,
    **columns: Unpack[LifeColumns],
) -> pl.DataFrame:
    """Estimate how each covariate changes life, with the others held equal: accelerated-life regression.

    The model is ln(time) = intercept + Σ coefficient × covariate + sigma × z, as in R's `survreg`, so a covariate
    stretches every life by one factor, the `life_ratio`. For the normal distribution it is a model of time itself.
    Censoring, late entry and minimal repair are as in `mle()`. A covariate must be known when a life begins.

    For the life at given values of the covariates, and any decision, use `mle(covariates=)`.

    Args:
        covariates: The column or columns. A number has one term. Text and true/false are categories, each compared
            with the `reference`: the commonest value that has a failure. A row with an empty cell is `skipped`.
        by: The column or columns that make the groups. Each has a regression of its own.
        dist: One distribution, as in `mle()`.
        asset: The columns that identify an item. The errors are then cluster-robust, and allow for an item's lives
            being related. That takes twenty items or more.
        resolution: The step of the dates, as in `mle()`.
        modes: A column of failure modes, for a regression of each, as in `mle()`.
        confidence: The confidence of the limits.
        one_sided: Whether each limit is a one-sided limit at that confidence. `p_value` is always two-sided.
        **columns: Other names for the columns, as in `validate()`.

    Returns:
        A row per group and `term`, such as `intercept`, `load` or `make=B`: its `reference`; `coefficient` with
        limits, `std_error` and `p_value`; `life_ratio` and, for a Weibull or exponential, `hazard_ratio`, with
        limits. Then the group's `dist`, `n`, `failures`, `skipped`, `sigma` and `shape` with limits, and `loglik`.
        `status` is as in `mle()`, or for one term `constant`, `collinear`, `no_failures` or `no_maximum`.

    Examples:
        >>> lives = pl.DataFrame({"time": [10, 30, 50, 70], "failed": True, "make": ["A", "A", "B", "B"]})
        >>> effects = lives.life.regress(covariates="make", dist="exponential")
        >>> effects.select("term", "reference", pl.col("life_ratio").round(2)).rows()
        [('intercept', None, None), ('make=B', 'A', 3.0)]
    """
    (family, *others), level = families_of(dist), Confidence.of(confidence, one_sided)
    if others:
        raise OptionError(
            f"{call('regress')} takes one dist. To compare several, give the list to {call('mle')} with "
            f"{arg('covariates')}, which marks the best."
        )
    step = None if resolution is None else options.number("resolution", resolution, above=0)
    data = read_regression(
        table,
        columns,
        method="regress",
        covariates=covariates,
        by=by,
        needs=needs_of([family]),
        resolution=step,
        modes=modes,
        asset=asset,
    )
    data.warn_of_doubts()
    fitter = Fitter(data)
    terms = effects_table(fitter, fitter.map(family, None, partial(effects_of, fitter)))
    warn_of_terms(fitter, [terms])
    warn_of_doubtful_terms(fitter, terms, WILD, OTHER_SHAPE, ENTANGLED, *[VAGUE] * (family.age_axis == "log"))
    keys, group = data.lives.keys, terms["_group"].to_numpy()
    counts = {"n": data.sample.units, "failures": data.sample.failures, "skipped": data.skipped}
    terms = terms.with_columns(
        *(data.groups[alias].gather(group) for alias in keys.private),
        *(count_column(name, values[group], data.lives.count_type) for name, values in counts.items()),
        *level.columns("wald" if data.assets is None else "robust"),
        dist=pl.lit(family.name),
    )
    if data.assets is not None:
        assets = distinct_in(owners(data.sample.segments), data.assets, data.groups.height)
        terms = _judged_by_assets(terms.with_columns(_of_group=assets[group]), keys)
    of_terms, of_groups = _estimates(family, terms, terms["_group"].is_first_distinct().to_numpy(), level.z)
    return keys.finish(
        terms.with_columns(series(of_terms | of_groups)),
        [
            *("term", "reference", *of_terms, "dist", *counts, *of_groups),
            *("loglik", "status", "confidence", "one_sided", "bounds"),
        ],
    )


@np.errstate(all="ignore")
def _estimates(family: type[LocationScale], terms: pl.DataFrame, intercept: Bools, z: float) -> tuple[Arrays, Arrays]:
    """The columns of each term, and those of its group. One that the family doesn't have is there, but empty."""
    value, error, log_spread, its_error = floats(terms, "coefficient", "std_error", "_log_spread", "_log_spread_error")
    limits = np.array([value, value - z * error, value + z * error])
    spreads = np.exp([log_spread, log_spread - z * its_error, log_spread + z * its_error])
    in_logs = np.where((family.age_axis == "log") & ~intercept, limits, np.nan)
    # The hazard's logarithm is −coefficient / sigma, whose error includes that of sigma.
    (covariance,) = floats(terms, "_with_log_spread")
    log_hazard = np.where(issubclass(family, Weibull), -in_logs[0] / spreads[0], np.nan)
    margin = z * np.sqrt(error**2 - 2 * value * covariance + (value * its_error) ** 2) / spreads[0]
    ratios = np.array([in_logs, [log_hazard, log_hazard - margin, log_hazard + margin]])
    # A covariate in tiny units has a ratio per unit that doubles can't hold.
    life, hazard = np.exp(np.where(np.abs(ratios) < GREATEST_LOG, ratios, np.nan))
    of_terms = with_limits("coefficient", *limits)
    of_terms |= {"std_error": error, "p_value": 2 * special().ndtr(-np.abs(value / error))}
    of_terms |= with_limits("life_ratio", *life) | with_limits("hazard_ratio", *hazard)
    shapes = np.where(SHAPE in family.parameters, 1 / spreads[[0, 2, 1]], np.nan)
    return of_terms, with_limits("sigma", *spreads) | with_limits("shape", *shapes)


def _judged_by_assets(terms: pl.DataFrame, keys: Keys) -> pl.DataFrame:
    """Warn of errors that rest on few assets. One asset shows no scatter at all, so there the errors are emptied."""
    in_group, in_category = pl.col("_of_group"), pl.col("_assets").fill_nan(None)
    terms = terms.with_columns(_fewest=pl.min_horizontal(in_group, in_category))
    is_effect = ~pl.col("_group").is_first_distinct() & (pl.col("status") == "ok")
    few = terms.filter(is_effect & ((in_group < ENOUGH_IN_GROUP) | (in_category < ENOUGH_IN_CATEGORY)))
    if few.height:
        FewAssets(
            keys, few.height, few.select(*keys.private, "term", "_fewest").sort("_fewest", maintain_order=True)[0]
        ).warn()
    return terms.with_columns(
        pl.when(pl.col("_fewest") > 1).then("std_error"), pl.when(in_group > 1).then("_log_spread_error")
    )


class FewAssets(Notice, code="few_assets"):
    """So many terms rest on too few assets. `example` has the worst: its keys, `term` and `_fewest`."""

    keys: Keys
    terms: int
    example: pl.DataFrame

    def message(self) -> str:
        worst = self.example.sort(["_fewest", *self.keys.private], nulls_last=True)
        where = f", for {self.keys.described(worst)}," if self.keys.names else ""
        return (
            f"The robust limits of {counted(self.terms, 'term')} rest on few assets, and are too narrow: "
            f"{worst['term'][0]!r}{where} has {counted(worst['_fewest'][0], 'asset')}. They need {ENOUGH_IN_GROUP} in "
            f"a group and {ENOUGH_IN_CATEGORY} in a category, and with one they are null. Merge rare categories, or "
            f"also run without {arg('asset')} and take the wider limits."
        )
