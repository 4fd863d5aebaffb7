"""`validate()`: the caller's frame with the standard names and types."""

from __future__ import annotations

from typing import Unpack

import polars as pl

from lifeframe.frames import Table
from lifeframe.lives.checked import require_one_per_group
from lifeframe.lives.columns import Layout, LifeColumns
from lifeframe.lives.keys import Keys
from lifeframe.lives.result_columns import carried
from lifeframe.lives.rules import DEFAULTS, TYPES
from lifeframe.lives.spellings import warn_of_spellings
from lifeframe.options import Names


def validate(table: Table, *, by: Names | None = None, **columns: Unpack[LifeColumns]) -> pl.DataFrame:
    """Check life records, and return them with the standard names and types.

    The result has the frame's other columns, then `time`, `failed`, `entry`, `last_ok`, `count`,
    `age_known`, `repair` and `downtime`, with the default in each optional column that was absent. A column
    whose name a standard one takes is kept with the suffix `_original`. Every estimator runs these same
    checks, so call this only to see the converted records or to check them early.

    Args:
        by: The groups, to check also that each has one kind of `repair`.
        **columns: Other names for the columns. `time=`, `entry=`, `last_ok=`, `count=` and `age_known=`
            each name a column. `failed=` is a column or a selector, so `failed=True` says that every row
            is a failure. `unit=` is the unit that durations are converted to: days, unless given.

    Raises:
        DataError: A column is missing, or rows break a rule. The error's `rows` holds them all.

    Examples:
        >>> pl.DataFrame({"Hours": ["12", "18*"]}).life.validate(time="hours").select("time", "failed").rows()
        [(12.0, True), (18.0, False)]
    """
    keys = Keys.of(table, by)
    layout = Layout.of(table, columns)
    source = table.read()
    checked = layout.convert(source, table.names)
    if keys.names and "repair" in checked:
        require_one_per_group(checked["repair"], source[layout.roles["repair"]], keys, source)
    for name in keys.names:
        warn_of_spellings(source[name])
    standard = pl.DataFrame(list(checked.values())).with_columns(
        pl.lit(default, TYPES[name]).alias(name) for name, default in DEFAULTS.items() if name not in checked
    )
    others = carried((column for column in source if column.name not in layout.roles.values()), TYPES)
    return pl.DataFrame([*others, *standard.select(*TYPES)])
