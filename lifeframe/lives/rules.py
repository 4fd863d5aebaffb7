"""The rules of life records, stated once for the pandera schema and for the estimators."""

from __future__ import annotations

import math
from dataclasses import dataclass

import polars as pl

REPAIRS = ("renew", "minimal")
ENDINGS = ("failure", "renewal", "removal", "end")
# What an inferred departure hides. Only under minimal repair can a failure come with a renewal.
CLOSINGS = (*ENDINGS[:2], "both")

TYPES: dict[str, pl.DataType] = {
    "time": pl.Float64(),
    "failed": pl.Boolean(),
    "entry": pl.Float64(),
    "last_ok": pl.Float64(),
    "count": pl.Float64(),
    "age_known": pl.Boolean(),
    "repair": pl.String(),
    "downtime": pl.Float64(),
}

DEFAULTS: dict[str, float | bool | str | None] = {
    "entry": 0.0,
    "last_ok": None,
    "count": 1.0,
    "age_known": True,
    "repair": "renew",
    "downtime": None,
}


@dataclass(frozen=True)
class NumberRule:
    """A column of finite numbers from 0 up, with what to tell a caller whose rows break that."""

    fix: str
    nullable: bool = False
    within_time: bool = False

    def holds(self, values: pl.Series, time: pl.Series) -> bool:
        """Whether every row passes, decided without building a mask of the rows where possible."""
        if values.has_nulls() and not self.nullable:
            return False
        if values.null_count() == len(values):
            return True
        # A NaN or an infinity spoils the sum.
        if not (values.min() >= 0 and math.isfinite(values.sum())):  # type: ignore[operator]
            return not self.broken(values, time).any()
        return not (self.within_time and (values > time).any())

    def broken(self, values: pl.Series, time: pl.Series) -> pl.Series:
        bad = ~values.is_finite() | (values < 0)
        if self.within_time:
            bad |= values > time
        return bad.fill_null(not self.nullable)


NO_AGE = (
    "It is the age at failure, or when last seen working. A survivor needs that age here, or in 'last_ok' with "
    "'failed' false: to leave the survivors out would make the lives seem too short."
)

NUMBERS = {
    "time": NumberRule("It is the age at failure, or when last seen working. Correct these rows, or filter them out."),
    "entry": NumberRule(
        "It is the age at which observation began: write 0 for a life that was watched from its start.",
        within_time=True,
    ),
    "last_ok": NumberRule(
        "It is the age at which a failed item was last seen working: leave it empty for an exact failure.",
        nullable=True,
        within_time=True,
    ),
    "count": NumberRule("It is the number of identical units in the row: write 1 for a single unit."),
    "downtime": NumberRule(
        "It is how long the item was out after the life: leave it empty where that is unknown.", nullable=True
    ),
}
