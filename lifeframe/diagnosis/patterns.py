"""The pattern of each group, from the limits of its shape and the findings."""

from __future__ import annotations

import polars as pl

col = pl.col

# With fewer, the limits of a shape don't keep their confidence.
FEWEST_FAILURES = 3
# Limits that include 1 and lie within this factor of it say "random", and wider ones "unclear".
RANDOM_WITHIN = 1.5
# Thousands of failures rule out a shape of exactly 1. Within this factor of it, age still makes little difference.
AS_GOOD_AS_RANDOM = 1.1
# Wear-out is the pattern that costs money to act on, so its lower limit must clear 1 by a little.
LEAST_WEAR = 1.02
# A rate that moves in steps or in waves can bring a shape of 1 down to this, which a straight trend doesn't undo.
LOWEST_BY_DRIFT = 0.85
# The shapes that a strong season can give to random failures.
BY_SEASON = (0.7, 1.6)


def _within(factor: float) -> pl.Expr:
    return (col("shape_lower") >= 1 / factor) & (col("shape_upper") <= factor)


def explained_by_drift(z: float) -> pl.Expr:
    """Whether there is drift, and a shape of 1 is within the limits once the fit has a trend."""
    shape = col("shape") + col("shape_change")
    error = (col("log_shape_variance") * col("shape") ** 2 + col("shape_variance")).sqrt()
    same_side = ((shape - 1) * (col("shape") - 1).sign() > z * error).fill_null(False)
    slight = col("shape").is_between(LOWEST_BY_DRIFT, 1)
    by_trend = (col("trend") != 0) & (~same_side | slight)
    by_season = col("seasonal") & ~col("by_age") & ((col("stretch") > 0) | col("shape").is_between(*BY_SEASON))
    return (col("drift") & (by_trend | by_season)).fill_null(False)


def may_be_ageing() -> pl.Expr:
    """Whether the items' age may be behind more failures, though the shape runs from each repair."""
    untold = (col("drift") & (col("trend") > 0) | col("rate_rises")) & ~col("not_by_age")
    return ((untold | col("ageing")) & ~col("by_age")).fill_null(False)


def pattern() -> pl.Expr:
    """The first rule that holds."""
    wears, falls = col("shape_lower") > LEAST_WEAR, col("shape_upper") < 1
    level = _within(AS_GOOD_AS_RANDOM)
    rules = [
        ("no_failures", col("status") == "no_failures"),
        ("unclear", col("status") != "ok"),
        ("unclear", (wears | falls) & ~level & (col("explained") | col("batches"))),
        ("mixed", wears & col("long")),
        ("wear_out", wears & ~level),
        ("unclear", may_be_ageing()),
        ("early", falls & ~level),
        ("unclear", col("poor_fit") & ~level & col("explained")),
        ("mixed", col("poor_fit") & ~level),
        ("random", _within(RANDOM_WITHIN)),
    ]
    return pl.coalesce(*(pl.when(rule).then(pl.lit(word)) for word, rule in rules), pl.lit("unclear"))
