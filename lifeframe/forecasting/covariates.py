"""What the covariates say of each item's rate: a Poisson regression within the groups, with the effects shrunk."""

from __future__ import annotations

import numpy as np
import polars as pl

from lifeframe.errors import DataError
from lifeframe.forecasting.steps import Steps
from lifeframe.frames import unnamed
from lifeframe.numerics.scans import totals
from lifeframe.numerics.segments import Floats, Ints
from lifeframe.numerics.standards import special

ROUNDS = 12
# A category's effect starts from so many failures, all as expected. A slope or a bend has this prior precision.
CATEGORY_PRIOR, SLOPE_PRIOR, BEND_PRIOR = 4.0, 4.0, 100.0


def covariate_factors(steps: Steps, exposure: Floats) -> Floats:
    """Each item's factor, from the values on its latest life. All groups share the effects, fitted in turn."""
    past, factor = steps.past, np.ones(exposure.shape[1])
    terms = [_terms(values.gather(past.latest)) for values in past.covariates]
    categories = [(codes, np.ones(codes.max() + 1)) for codes, _ in terms]
    scores = [(score, prior, np.zeros(1)) for _, own in terms for score, prior in own]
    seen, by_step = steps.failures.sum(axis=0), steps.by_group(steps.failures)
    for _ in range(ROUNDS):
        rates = np.nan_to_num(by_step / steps.by_group(exposure * factor), posinf=0.0)
        due = np.einsum("si,si->i", exposure, np.repeat(rates, past.groups.sizes, axis=1))
        for codes, effect in categories:
            factor /= effect[codes]
            effect[:] = (CATEGORY_PRIOR + totals(codes, seen, 0)) / (CATEGORY_PRIOR + totals(codes, due * factor, 0))
            factor *= effect[codes]
        for score, prior, slope in scores:
            mean = due * factor
            centred = score - past.groups.spread(past.groups.sum(mean * score) / (past.groups.sum(mean) + 1e-300))
            change = np.clip(((seen - mean) @ centred - prior * slope) / (mean @ centred**2 + prior), -1, 1)
            slope += change
            factor *= np.exp(change * centred)
    time = exposure.sum(axis=0) + 1e-300
    return factor * past.groups.spread(past.groups.sum(time) / past.groups.sum(time * factor))


def _terms(column: pl.Series) -> tuple[Ints, list[tuple[Floats, float]]]:
    """Each item's category, and its scores with their priors. An empty cell is a category of its own.

    A number or a date counts by the normal score of its rank, so neither its scale nor a wild value matters.
    """
    if column.dtype.is_nested() or column.dtype == pl.Object:
        raise DataError(f"Column {column.name!r} holds {column.dtype}, which can't be a covariate. Convert it first.")
    values = unnamed(column)
    if not (values.dtype.is_numeric() or values.dtype.is_temporal()):
        return values.cast(pl.String).rank("dense").fill_null(0).to_numpy().astype(np.intp), []
    values = values.to_physical().cast(pl.Float64).fill_nan(None)
    score = np.nan_to_num(special().ndtri(values.rank().cast(pl.Float64).to_numpy() / (values.count() + 1)))
    return values.is_null().to_numpy().astype(np.intp), [(score, SLOPE_PRIOR), (score**2, BEND_PRIOR)]
