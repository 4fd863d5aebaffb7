"""Each term's coefficient in the caller's units, or the reason that it has none."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import polars as pl

from lifeframe.models.regression.fitting import Fitter, Regressions
from lifeframe.models.solver.search import Status

col = pl.col

_NUMBERS = ("coefficient", "std_error", "_with_log_spread", "_log_spread", "_log_spread_error", "loglik")
_DOUBTS = ("_inflation", "_usual_error", "_shape_change", "_shape_error")
_SCHEMA = {"_term": pl.Int64, "_status": pl.Int64, "_redundant": pl.Boolean, "_unbounded": pl.Boolean}


def effects_of(fitter: Fitter, fits: Regressions) -> pl.DataFrame:
    """What a batch says of each of its terms. `_with` lists the terms that a collinear one is a combination of."""
    table, (size, width) = fitter.terms.table, fits.coefficients.shape
    _, terms = fitter.terms.layout.take(fits.groups)
    centre, scale = (table[name].to_numpy()[terms].reshape(size, width) for name in ("_centre", "_scale"))
    # Each coefficient but the intercept is only rescaled. That is the location where every number is 0.
    at_zero = np.where(fits.is_redundant, 0.0, -centre / scale)
    at_zero[:, 0] = 1
    covariance = fits.root @ fits.root.transpose(0, 2, 1) if fits.robust is None else fits.robust
    coefficient, variance = fits.coefficients.copy(), np.diagonal(covariance, axis1=1, axis2=2).copy()
    coefficient[:, 0] = (at_zero * fits.coefficients).sum(axis=1)
    variance[:, 0] = np.einsum("gi,gij,gj->g", at_zero, covariance[:, :-1, :-1], at_zero)
    # A redundant term is left out of the model, so it doesn't make the others indefinite.
    directions = fits.unbounded * ~fits.is_redundant[:, :, None]
    unbounded = (directions != 0).any(axis=1)
    unbounded[:, 0] = (np.abs(np.einsum("gij,gj->gi", directions, at_zero)) > 1e-6).any(axis=1)
    error = np.sqrt(variance.clip(0))
    of_groups = {"_status": fits.status, "_log_spread": fits.log_spread, "_log_spread_error": error[:, -1]}
    of_terms = {"coefficient": coefficient / scale, "std_error": error[:, :-1] / scale}
    of_terms["_with_log_spread"] = covariance[:, :-1, -1] / scale
    # The error of a category's effect, or of a number's over one standard deviation.
    of_terms |= {"_inflation": fits.inflation, "_usual_error": error[:, :-1] * np.maximum(fits.deviation, 1)}
    of_terms |= {"_shape_change": fits.shape_change[0], "_shape_error": fits.shape_change[1]}
    of_terms |= {"_redundant": fits.is_redundant, "_unbounded": unbounded}
    frame = pl.DataFrame(
        {"_term": terms}
        | {name: values.ravel() for name, values in of_terms.items()}
        | {name: np.repeat(values, width) for name, values in (of_groups | {"loglik": fits.loglik}).items()}
    )
    group, own, other = np.nonzero(np.abs(np.tril(fits.redundant, -1)) > 1e-3)
    pairs = pl.DataFrame({"_term": terms[group * width + own], "_with": table["term"][terms[group * width + other]]})
    return frame.join(pairs.filter(other > 0).group_by("_term").agg("_with"), on="_term", how="left")


def effects_table(fitter: Fitter, batches: Sequence[pl.DataFrame]) -> pl.DataFrame:
    """A row for each term of every group, with its `status`, and its group's as `_fit`."""
    schema = _SCHEMA | dict.fromkeys(_NUMBERS + _DOUBTS, pl.Float64) | {"_with": pl.List(pl.String)}
    found = pl.concat([pl.DataFrame(schema=schema), *batches], how="diagonal_relaxed")
    terms = fitter.terms.table.with_columns(_term=pl.int_range(pl.len(), dtype=pl.Int64))
    terms = terms.join(found, on="_term", how="left", maintain_order="left")
    codes = terms["_status"].fill_null(pl.Series(fitter.terms.layout.spread(fitter.status), dtype=pl.Int64))
    terms = terms.with_columns(_fit=pl.Series([member.name for member in Status]).gather(codes))
    reasons = {
        "constant": col("_constant"),
        "no_failures": col("_never_failed"),
        "collinear": col("_redundant"),
        "no_maximum": col("_unbounded") & (col("_fit") == "ok"),
    }
    own = pl.coalesce(*(pl.when(holds).then(pl.lit(word)) for word, holds in reasons.items()), "_fit")
    terms = terms.with_columns(status=pl.when(col("_status").is_null()).then("_fit").otherwise(own))
    return terms.with_columns(
        pl.when(col("status") == "ok").then(col("coefficient", "std_error")),
        pl.when(col("_fit") == "ok").then(col("_log_spread", "_log_spread_error", "loglik")),
    )
