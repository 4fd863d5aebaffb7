"""Life records with their covariates, read and checked: what `regress()` and `mle(covariates=)` start from."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from lifeframe import options
from lifeframe.errors import DataError, Notice, OptionError, arg, bad_rows, counted, listed
from lifeframe.frames import Table, unnamed
from lifeframe.lives.checked import Lives, Needs, read_lives
from lifeframe.lives.columns import Layout, LifeColumns, read_numbers
from lifeframe.lives.item_numbers import asset_columns, item_numbers
from lifeframe.lives.spellings import warn_of_spellings
from lifeframe.models.samples import gather_lives, sample_of
from lifeframe.numerics.sample import Sample
from lifeframe.numerics.segments import Floats, Ints
from lifeframe.selectors import is_blank, is_text

# The code of a category that the lives don't have.
UNSEEN = -1.0


@dataclass(frozen=True)
class Covariate:
    """A column of numbers, or one of categories. A category's code is its place among the sorted `labels`."""

    name: str
    labels: pl.Series | None

    @classmethod
    def of(cls, column: pl.Series) -> Covariate:
        if column.dtype.is_numeric() or column.dtype == pl.Null:
            return cls(column.name, None)
        if not (is_text(column.dtype) or column.dtype == pl.Boolean):
            raise DataError(
                f"The covariate {column.name!r} holds {column.dtype.base_type()}, and must hold numbers, text or "
                "true/false. Convert it to a number, such as a year, or to text for categories."
            )
        labels = unnamed(column).unique().cast(pl.String)
        return cls(column.name, labels.filter(~is_blank(labels)).sort())

    def values(self, column: pl.Series) -> Floats:
        """A column's numbers or codes, with NaN for an empty cell."""
        if self.labels is None:
            numbers = read_numbers(column)
            if (bad := numbers.is_infinite()).any():
                fix = "The logarithm of 0 is a common cause. Correct these cells, or empty them to skip their rows."
                raise bad_rows(f"The covariate {column.name!r} must hold finite numbers", bad, [column], fix)
            return numbers.to_numpy()
        text = unnamed(column).cast(pl.String)
        codes = text.cast(pl.Enum(self.labels), strict=False).to_physical().cast(pl.Float64).to_numpy()
        absent = np.flatnonzero(np.isnan(codes))
        codes = codes.copy()
        codes[absent] = np.where(is_blank(text.gather(absent)).to_numpy(), np.nan, UNSEEN)
        return codes


@dataclass(frozen=True)
class RegressionData:
    """The usable lives of each group.

    Attributes:
        lives: All the rows, with the covariates as the caller has them in `_covariate0`, `_covariate1` and so on.
        groups: A row per group, sorted: the private keys, `age_unit` and `repair`.
        values: For each covariate, the `Covariate.values` of the sample's rows.
        assets: A number for the item of each of those rows.
    """

    lives: Lives
    covariates: list[Covariate]
    groups: pl.DataFrame
    sample: Sample
    skipped: Floats
    values: list[Floats]
    assets: Ints | None

    def warn_of_doubts(self) -> None:
        """Warn of categories that may be one, where they aren't keys of the result, which get that warning anyway."""
        for covariate in self.covariates:
            if covariate.labels is not None:
                warn_of_spellings(covariate.labels.alias(covariate.name))


def read_regression(
    table: Table,
    columns: LifeColumns,
    *,
    method: str,
    covariates: object,
    by: object,
    needs: Needs,
    resolution: float | None,
    modes: str | None,
    asset: object = None,
) -> RegressionData:
    names = _covariate_names(table, columns, covariates, [*options.names("by", by), *options.names("modes", modes)])
    own = {f"_covariate{at}": name for at, name in enumerate(names)}
    items = asset_columns(table, asset)
    lives = read_lives(table, columns, method=method, by=by, modes=modes, extra=own | items, positions=True)
    # `modes` repeats the rows, and an error must name the caller's.
    rows = lives.frame.unique("_row").sort("_row") if modes is not None else lives.frame
    given = [rows[alias].alias(name) for alias, name in own.items()]
    found = [Covariate.of(column) for column in given]
    arrays = {f"_value{at}": each.values(column) for at, (each, column) in enumerate(zip(found, given, strict=True))}
    empty = np.isnan(list(arrays.values()))
    units = rows.with_columns(lives.col("count"))["count"].to_numpy()
    counts = np.array([units, units * rows["failed"].to_numpy()])
    MissingCovariates(tuple(names), empty @ units, counts @ empty.any(axis=0), counts.sum(axis=1)).warn()
    carried = pl.DataFrame(arrays | {"_complete": ~empty.any(axis=0)})
    if items:
        carried = carried.with_columns(_item=item_numbers(rows, items))
    lives = lives.with_frame(lives.frame.hstack(carried if modes is None else carried[lives.frame["_row"]]))

    repair = pl.col("repair").first() if lives.has("repair") else pl.lit("renew").alias("repair")
    gathered = gather_lives(lives, needs, resolution, [lives.unit_of_group(), repair], carried.columns)
    whole = gathered.arrays
    usable = whole["_complete"] & whole.get("usable", True)
    sample, skipped = sample_of(gathered.segments, whole | {"usable": usable})
    kept = usable & (whole.get("count", 1) > 0)
    values = [whole[name][kept] for name in arrays]
    assets = whole["_item"][kept].astype(np.intp) if items else None
    return RegressionData(lives, found, gathered.groups, sample, skipped, values, assets)


def _covariate_names(table: Table, columns: LifeColumns, covariates: object, keys: Sequence[str]) -> list[str]:
    names = list(dict.fromkeys(table.find(name, "covariates") for name in options.names("covariates", covariates)))
    if not names:
        raise OptionError(f"{arg('covariates')} is empty. Name the columns on which the life may depend.")
    roles = Layout.of(table, columns).roles
    for name in names:
        if name in map(table.get, keys):
            raise OptionError(
                f"{name!r} both makes the groups and is a covariate, and within a group it never varies. Keep it in "
                f"{arg('by')} for a separate model of each value, or in {arg('covariates')} to compare them."
            )
        if name in map(roles.get, ("time", "failed", "last_ok")):
            raise OptionError(f"{name!r} says how a life ended, so it can't also be one of the {arg('covariates')}.")
        if name == roles.get("count"):
            raise OptionError(
                f"{name!r} says how many lives a row stands for, so it can't also be one of the {arg('covariates')}. "
                "If yours means something else, rename it."
            )
        if name == "intercept":
            raise OptionError(
                "Every regression has a term 'intercept' of its own. Leave that column out, or rename it."
            )
    return names


class MissingCovariates(Notice, code="missing_covariates"):
    """`empty` counts the units that lack each covariate. `lost` and `everyone` count units, and then failures."""

    names: tuple[str, ...]
    empty: Floats
    lost: Floats
    everyone: Floats

    def message(self) -> str:
        if not (self.lost > self.everyone / 20).any():
            return ""
        names = listed(name for name, units in zip(self.names, self.empty, strict=True) if units)
        return (
            f"{self.lost[0]:,.15g} of {counted(self.everyone[0], 'life', 'lives')}, with {self.lost[1]:,.15g} of "
            f"{counted(self.everyone[1], 'failure')}, have no value of {names}, and are counted in `skipped`. The "
            "result is biased if a cell is more often filled in after a failure. Fill in the cells, or leave out "
            "the covariate."
        )
