"""What a table of fits records of its ages, for later steps: `age_unit` and `age_resolution`."""

from __future__ import annotations

from collections.abc import Sequence

import polars as pl

from lifeframe.errors import bad_rows
from lifeframe.frames import folded, unnamed
from lifeframe.lives.columns import read_numbers
from lifeframe.lives.keys import Keys
from lifeframe.options import SECONDS_PER_UNIT, Unit

AGE_COLUMNS = ("age_unit", "age_resolution")


def finish_fits(keys: Keys, fits: pl.DataFrame, columns: Sequence[str], resolution: float | None) -> pl.DataFrame:
    """The public table of fits that have `age_unit`. It ends with those of the two columns whose name no key has."""
    free = [name for name in AGE_COLUMNS if name not in map(folded, keys.names)]
    return keys.finish(fits.with_columns(age_resolution=pl.lit(resolution, pl.Float64)), [*columns, *free])


def age_columns(names: Sequence[str]) -> dict[str, str]:
    """Those of the two columns that are ours, with their names in a table. Any other of such a name is a key.

    Ours stand after `dist`, as `finish_fits` leaves them, unless the columns have been sorted. In a table that was
    typed, and so has no `status`, one of the two names alone is a key.
    """
    plain = [folded(name) for name in names]
    if "dist" not in plain or not ("status" in plain or set(AGE_COLUMNS) <= set(plain)):
        return {}
    start = 0 if plain == sorted(plain) or list(names) == sorted(names) else plain.index("dist")
    return {role: name for role, name in zip(plain[start:], names[start:], strict=True) if role in AGE_COLUMNS}


def read_ages(source: pl.DataFrame, names: dict[str, str]) -> tuple[pl.Series, pl.Series]:
    """The two columns, null where the table doesn't say. The resolution is 0 for a fit that was made without one."""
    unit, step = (pl.repeat(None, source.height, dtype=kind, eager=True) for kind in (pl.String, pl.Float64))
    if "age_unit" in names and not (column := unnamed(source[names["age_unit"]])).dtype.is_float():
        unit = column.cast(pl.String).replace("", None)
    if "age_resolution" in names:
        # A database may give a column with nothing in it any type.
        if (column := source[names["age_resolution"]]).null_count() < len(column):
            step = read_numbers(column).fill_nan(None)
        step = step.fill_null(0.0)
        if (bad := ~step.is_finite() | (step < 0)).any():
            rule = f"Column {column.name!r} must hold a finite number of 0 or more"
            raise bad_rows(rule, bad, [column], "It is the step of the dates: leave it empty for exact ages.")
    return unit.alias("age_unit"), step.alias("age_resolution")


def shared_unit(units: pl.Series) -> str | None:
    """The unit that all the fits have."""
    return units[0] if units.n_unique() == 1 else None


def time_unit(units: pl.Series) -> Unit | None:
    """The same, if a duration can be put in it. With no fits any will do."""
    shared = "days" if units.is_empty() else shared_unit(units)
    return next((unit for unit in SECONDS_PER_UNIT if unit == shared), None)
