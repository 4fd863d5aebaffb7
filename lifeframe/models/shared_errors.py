"""Fits that err together, as the rows of one regression do, and the variance of a total over several of them.

Fits with the same `error_group` draw on the same independent standard normal errors e₀, e₁, … The error of each one's
ln(spread) is its standard error times e₀. That of its location is its standard error times Σ wₖ eₖ, where w is the
row's `error_weights`. So each row stands alone, and a table may be filtered, sorted or stacked. The weights are one
text, such as `[0.6 -0.8]`, so that a stored table's columns don't change with the number of categories.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import polars as pl

from lifeframe.errors import bad_rows
from lifeframe.frames import folded, unnamed
from lifeframe.numerics.scans import owners
from lifeframe.numerics.segments import Floats, Segments
from lifeframe.selectors import is_blank, is_text

SHARED_COLUMNS = ("error_group", "error_weights")
REGRESSION_COLUMNS = ("extrapolated", *SHARED_COLUMNS)


def weights_text(weights: Floats) -> pl.Series:
    # Adding 0 turns −0 into 0.
    columns = pl.DataFrame(np.round(np.nan_to_num(weights), 7) + 0.0, orient="row")
    return columns.select(pl.format("[{}]", pl.concat_str(pl.all(), separator=" "))).to_series()


def regression_columns(names: Sequence[str]) -> dict[str, str]:
    """A regression's own columns, with their names in a table. Without both shared ones, such a name is a key."""
    found = {folded(name): name for name in names if folded(name) in REGRESSION_COLUMNS}
    return found if set(SHARED_COLUMNS) <= set(found) else {}


def read_shared(source: pl.DataFrame, names: dict[str, str]) -> list[pl.Series]:
    """The two columns, with the weights as a list. Both are null for a fit that errs alone."""
    if not names:
        return []
    group, weights = (source[names[role]] for role in SHARED_COLUMNS)
    absent = is_blank(group) | is_blank(weights)
    # A database may give a column with nothing in it any type.
    text = unnamed(weights).cast(pl.String) if is_text(weights.dtype) else pl.repeat("", len(weights), eager=True)
    numbers = text.str.strip_chars("[] ").str.split(" ").cast(pl.List(pl.Float64), strict=False)
    length = (numbers * numbers).list.sum()
    if (bad := ~absent & ~((length - 1).abs() < 1e-3).fill_null(False)).any():
        rule = f"Column {weights.name!r} must hold numbers in brackets, whose squares add up to 1"
        raise bad_rows(rule, bad, [weights], "It may have been cut short: store it whole, or fit again.")
    pair = pl.DataFrame({"error_group": unnamed(group).cast(pl.String), "error_weights": numbers})
    return pair.select(pl.when(~absent).then(pl.all())).get_columns()


@np.errstate(all="ignore")
def shares_of_variance(
    totals: pl.DataFrame, fits: pl.DataFrame, covariance: Floats, slopes: Floats, alone: Floats
) -> Floats:
    """Each cell's share of its total's variance: its covariance with that total. A cell is one fit within one total.

    Args:
        totals: The keys of each cell's total. With no columns there is one total.
        fits: The `Fits.frame` of the cells' fits.
        covariance: Their `Fits.covariance`.
        slopes: For each coordinate, the derivative of each cell's amount.
        alone: Each cell's own variance, which is its share where its fit errs alone.
    """
    if "error_group" not in fits.columns:
        return alone
    rows = np.flatnonzero(fits["error_group"].is_not_null().to_numpy() & ~np.isnan(alone))
    if not len(rows):
        return alone
    cells = pl.DataFrame([*totals, fits["error_group"], fits["dist"]])[rows]
    owner = cells.with_row_index().select(pl.col("index").first().over(cells.columns)).to_series().to_numpy()
    weights = fits["error_weights"].gather(rows)
    layout = Segments(weights.list.len().to_numpy().astype(np.intp))
    firsts, cell = layout.starts, owners(layout)
    location, spread = (slopes[at, rows] * np.sqrt(covariance[rows, at, at]) for at in (0, 1))
    loadings = weights.list.explode().to_numpy() * location[cell]
    loadings[firsts] += np.nan_to_num(spread)
    source = np.unique(owner, return_inverse=True)[1][cell] * layout.sizes.max() + np.arange(len(cell)) - firsts[cell]
    shares = alone.copy()
    shares[rows] = np.add.reduceat(loadings * np.bincount(source, loadings)[source], firsts)
    return shares
