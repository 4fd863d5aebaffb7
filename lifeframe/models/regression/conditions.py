"""The values of the covariates for which `mle()` gives fits: the caller's `conditions`, or those in the data."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from lifeframe.errors import DataError, Notice, OptionError, arg, bad_rows, counted, listed, phrased
from lifeframe.frames import Table, as_table, folded, unnamed
from lifeframe.lives.keys import Keys, as_key
from lifeframe.models.fit_columns import NEVER_KEYS
from lifeframe.models.regression.covariates import RegressionData
from lifeframe.numerics.segments import Floats, Ints
from lifeframe.selectors import is_text


@dataclass(frozen=True)
class Conditions:
    """The rows of the table of fits, in its order: their private `keys` in `frame`, their `group`, and covariates."""

    keys: Keys
    frame: pl.DataFrame
    group: Ints
    values: list[Floats]


def conditions_table(conditions: Any) -> Table:
    """A frame, a list of rows, or a dict of columns."""
    if not isinstance(conditions, Mapping | list | tuple):
        if isinstance(conditions, str):
            raise OptionError(f"conditions must be a frame or rows, such as {_example()}, not the text {conditions!r}.")
        return as_table(conditions, "conditions")
    try:
        if isinstance(conditions, Mapping):
            return as_table(pl.DataFrame(dict(conditions), strict=False))
        if conditions and all(isinstance(row, Mapping) for row in conditions):
            return as_table(pl.DataFrame([dict(row) for row in conditions], infer_schema_length=None))
    except (pl.exceptions.PolarsError, TypeError, ValueError):
        pass
    raise OptionError(f"conditions must be rows, such as {_example()}, or columns that are equally long.")


def _example() -> str:
    return phrased(python="[{'celsius': 130}, {'celsius': 150}]", job="[{ celsius = 130 }, { celsius = 150 }]")


def conditions_of(data: RegressionData, given: Any) -> Conditions:
    own = data.lives.keys
    groups = data.groups.select(*own.private, _group=pl.int_range(pl.len(), dtype=pl.Int64))
    keys = own.plus(*(covariate.name for covariate in data.covariates))
    aliases = keys.private[len(own.names) :]
    if given is None:
        frame = data.lives.frame
        rows = pl.DataFrame([as_key(frame[f"_covariate{at}"]).alias(alias) for at, alias in enumerate(aliases)])
        rows, shared = rows.with_columns(frame[alias] for alias in own.private).unique(), own.private
    else:
        keys, rows, shared = _read(data, conditions_table(given), keys, groups)
    if taken := [name for name in keys.names[len(own.names) :] if folded(name) in NEVER_KEYS]:
        raise DataError(
            f"The column {taken[0]!r} would be a key of the fits, but that name has its own meaning in a table of "
            f"fits. Rename it first, or leave it out of {arg('covariates')} and {arg('conditions')}."
        )
    rows = rows.join(groups, on=shared, nulls_equal=True) if shared else rows.join(groups, how="cross")
    rows = rows.unique(keys.private).sort(keys.private, nulls_last=True)
    values = [each.values(rows[alias]) for each, alias in zip(data.covariates, aliases, strict=True)]
    return Conditions(keys, rows.select(keys.private), rows["_group"].to_numpy().astype(np.intp), values)


def _read(data: RegressionData, table: Table, keys: Keys, groups: pl.DataFrame) -> tuple[Keys, pl.DataFrame, list[str]]:
    """The keys, with the table's other columns as further ones; its rows; and the `by` columns that it has."""
    source, own = table.read(), data.lives.keys
    names = {alias: found for alias, name in zip(keys.private, keys.names, strict=True) if (found := table.get(name))}
    for covariate in data.covariates:
        if (name := table.get(covariate.name)) is None:
            raise DataError(
                f"{arg('conditions')} needs a column for the covariate {covariate.name!r}, but has "
                f"{listed(table.names)}."
            )
        if (bad := pl.Series(np.isnan(covariate.values(source[name])))).any():
            raise bad_rows(f"Each row of conditions must give {name!r}", bad, [source[name]], "Fill in these cells.")
    others = [name for name in table.names if name not in names.values()]
    keys = keys.plus(*others)
    names |= dict(zip(keys.private[len(keys.names) - len(others) :], others, strict=True))
    rows = pl.DataFrame([as_key(source[name]).alias(alias) for alias, name in names.items()])
    # The lives' own type of category may have no room for a new value.
    rows = rows.with_columns(column.cast(pl.String) for column in rows if is_text(column.dtype))
    shared = [alias for alias in own.private if alias in names]
    if shared:
        labels = rows.select(shared).rename({alias: names[alias] for alias in shared})
        cast = [_like(rows[alias], groups[alias].dtype).alias(alias) for alias in shared]
        readable = np.logical_and.reduce([(new.is_null() == rows[new.name].is_null()).to_numpy() for new in cast])
        rows = rows.with_columns(cast).with_row_index("_row").filter(readable)
        matches = rows.join(groups, on=shared, how="semi", nulls_equal=True)["_row"].to_numpy().astype(np.intp)
        UnknownGroups(tuple(labels.columns), tuple(labels.rows()), np.bincount(matches, minlength=source.height)).warn()
    return keys, rows, shared


def _like(column: pl.Series, dtype: pl.DataType) -> pl.Series:
    """In the type of the lives' key, with null where a value can't be one."""
    column = unnamed(column).cast(pl.String) if is_text(dtype) else unnamed(column)
    try:
        cast = column.cast(dtype, strict=False)
    except pl.exceptions.PolarsError:
        return pl.repeat(None, len(column), dtype=dtype, eager=True)
    return cast.set(cast != column, None) if column.dtype.is_float() and dtype.is_integer() else cast


class UnknownGroups(Notice, code="unknown_conditions"):
    """The `by` values of each row of `conditions`, and how many groups have them."""

    names: tuple[str, ...]
    rows: tuple[tuple[object, ...], ...]
    matches: Ints

    def message(self) -> str:
        if not len(absent := np.flatnonzero(self.matches == 0)):
            return ""
        example = ", ".join(
            f"{n} = {listed([value])}" for n, value in zip(self.names, self.rows[absent[0]], strict=True)
        )
        return (
            f"No group of the lives matches {counted(len(absent), 'row')} of {arg('conditions')} (one has {example}), "
            "so the result leaves that out. Write the keys as the lives do."
        )


class UnknownConditions(Notice, code="unknown_conditions"):
    """So many fits were asked for where their group's data says nothing. `example` has the keys of the first."""

    keys: Keys
    fits: int
    example: pl.DataFrame

    def message(self) -> str:
        example = self.keys.described(self.example.sort(self.keys.private, nulls_last=True))
        return (
            f"The lives say nothing of {counted(self.fits, 'fit')} that {arg('conditions')} asks for (one has "
            f"{example}), so the status is no_data. A category is not among the group's, or a covariate that was "
            "constant or collinear there has another value. Check the spelling, or leave out that covariate."
        )
