"""`life_test()`: life records from a test plan and its failure times."""

from __future__ import annotations

from dataclasses import replace
from typing import Unpack

import polars as pl

from lifeframe import options
from lifeframe.errors import DataError, arg, bad_rows, counted
from lifeframe.frames import Table
from lifeframe.lives.amounts import Amount
from lifeframe.lives.columns import Layout, LifeColumns
from lifeframe.lives.keys import Keys
from lifeframe.lives.result_columns import carried, count_type
from lifeframe.lives.rules import DEFAULTS
from lifeframe.options import Names, NumberColumn
from lifeframe.selectors import is_text

COLUMNS = ("time", "failed", "entry", "count", "age_known", "terminated")
# Fractional counts that add up to the number of units may do so only to within rounding.
ROUNDING = 1e-12


class EmptyTestError(DataError):
    """A frame with no rows can't give what the arguments leave to it."""


def life_test(
    table: Table,
    *,
    units: float | NumberColumn,
    stop_time: float | NumberColumn | None = None,
    replaced: bool = False,
    by: Names | None = None,
    **columns: Unpack[LifeColumns],
) -> pl.DataFrame:
    """Turn a test's failure times into life records, by adding the units that survived it.

    The survivors, `units` less those listed, are suspended at `stop_time` (Type I), or without it at the last
    failure (Type II). The column `terminated` says which, and `ttt_bounds` reads it. It assumes that all the
    units started together. Where they didn't, write each unit's own `time` and `failed`, or use `from_dates`.

    Every row is a failure, unless a `failed` column or a mark such as `18*` says that the unit was withdrawn.
    A test with no failures is an empty frame, or, among other tests, a row with a `count` of 0.

    Args:
        units: The number of units put on test, or a column with one value per test.
        stop_time: When the test stopped, or a column with one value per test.
        replaced: Whether each failed unit was replaced at once. The total time on test is then `units` times
            the test's length. The times are on the test's clock, so `age_known` is false, and only methods for
            a constant rate use the result.
        by: The columns that tell the tests apart.
        **columns: Other names for the columns, as in `validate`.

    Returns:
        Life records: `time`, `failed`, `entry`, `count`, `age_known` and `terminated`, then the frame's other
        columns, which are null for the survivors.

    Examples:
        >>> lives = pl.DataFrame({"time": [5, 4]}).life.life_test(units=4)
        >>> lives.select("time", "failed", "count", "terminated").rows()
        [(4.0, True, 1, 'failure'), (5.0, True, 1, 'failure'), (5.0, False, 2, 'failure')]
    """
    replaced = options.flag("replaced", replaced)
    keys = Keys.of(table, by)
    places = Amount.of(table, units, "units", positive=True)
    stop = None if stop_time is None else Amount.of(table, stop_time, "stop_time", positive=True)
    of_test = {*places.names, *(stop.names if stop else [])}
    layout = Layout.of(table, columns)
    if layout.roles.get("count") in of_test:  # units="count" is the size of the test, not of each row
        layout = replace(layout, roles={role: name for role, name in layout.roles.items() if role != "count"})
    source = table.read()
    checked = _lives(layout, source)
    settings = [
        places.read_per_group(source, keys),
        *([stop.read_per_group(source, keys, layout.unit)] if stop else []),
    ]
    rows = pl.DataFrame([*keys.columns(source), *checked.values(), *settings]).with_row_index("_row")
    rows = rows.with_columns(pl.lit(DEFAULTS[name]).alias(name) for name in COLUMNS[:-1] if name not in checked)
    last_failure = pl.col("time").filter(pl.col("failed") & (pl.col("count") > 0)).max()
    totals = [places.of_group(), stop.of_group() if stop else last_failure.alias("stop_time")]
    tests = keys.aggregate(rows, [*totals, pl.col("count").sum().alias("_listed"), pl.col("_row").first()])
    _check(rows, tests, keys, source, source[layout.roles["time"]], replaced)

    running = pl.col("units") if replaced else pl.col("units") - pl.col("_listed")
    survivors = tests.with_columns(
        time="stop_time", failed=pl.lit(False), entry=pl.lit(0.0), count=running, age_known=pl.lit(True)
    ).filter(pl.col("count") > ROUNDING * pl.col("units"))
    if replaced:
        # The places hold all the time on test. A failure is an instant on the test's clock.
        rows = rows.with_columns(entry="time")
    lives = pl.concat([rows.filter(pl.col("count") > 0).with_columns(_own="_row"), survivors], how="diagonal")
    lives = lives.sort([*keys.private, "time", ~pl.col("failed")], nulls_last=True, maintain_order=True).with_columns(
        count=pl.col("count").cast(count_type(lives["count"])),
        age_known=pl.col("age_known") & (not replaced),
        terminated=pl.lit("time" if stop else "failure"),
    )
    names = [*COLUMNS, *(name for name in ("last_ok", "downtime") if name in checked)]
    result = keys.finish(lives, names)
    of_test |= {name for role, name in layout.roles.items() if role == "repair"}
    others = [
        column.gather(lives["_row" if column.name in of_test else "_own"])
        for column in source
        if column.name not in keys.names and (column.name in of_test or column.name not in layout.roles.values())
    ]
    return result.hstack(carried(others, result.columns))


def _lives(layout: Layout, source: pl.DataFrame) -> dict[str, pl.Series]:
    """The checked columns. Every row is a failure, unless a column, a selector or a mark such as `18*` says not."""
    ages = source[layout.roles["time"]]
    marked = is_text(ages.dtype) and ages.cast(pl.String).str.contains(r"[*+]\s*$").any()
    if not (marked or layout.selection or "failed" in layout.roles):
        name = "_" * (1 + max(map(len, source.columns)))
        layout = Layout({**layout.roles, "failed": name}, None, layout.unit)
        source = source.hstack([pl.repeat(True, source.height, eager=True).alias(name)])
    return layout.convert(source, source.columns)


def _check(
    rows: pl.DataFrame, tests: pl.DataFrame, keys: Keys, source: pl.DataFrame, time: pl.Series, replaced: bool
) -> None:
    """Refuse rows that the plan can't have given."""
    stop_time = arg("stop_time")
    no_stop = f"A test without {stop_time} ends at its last failure, so it needs one"
    if rows.is_empty():
        if tests["units"].has_nulls():
            raise EmptyTestError(
                f"The frame is empty, so its column can't give the units. Give {arg('units')} as a number."
            )
        if tests["stop_time"].has_nulls():
            raise EmptyTestError(f"{no_stop}, but the frame is empty. Give {stop_time} as a number.")
        return
    plan = tests.select(*keys.private, "stop_time", "_listed")
    rows = rows.drop("stop_time", strict=False)
    if keys.names:
        rows = rows.join(plan, on=keys.private, how="left", nulls_equal=True, maintain_order="left")
    else:
        rows = rows.join(plan, how="cross", maintain_order="left")
    shown = [*(source[name] for name in keys.names), time]
    if (bad := rows["stop_time"].is_null()).any():
        raise bad_rows(no_stop, bad, shown, f"Give {stop_time} for a test that had no failure.")
    if (bad := (rows["time"] > rows["stop_time"]) & (rows["count"] > 0)).any():
        raise bad_rows(
            f"Column {time.name!r} must not be later than the end of the test",
            bad,
            shown,
            f"The first of these tests ended at {rows['stop_time'].filter(bad)[0]:g}. Correct {stop_time}, or leave "
            "out the units that were still running then: they are added as survivors.",
        )
    if not replaced and (bad := rows["_listed"] > rows["units"] * (1 + ROUNDING)).any():
        listed, units = rows.filter(bad).select("_listed", "units").row(0)
        raise bad_rows(
            "A test must not list more units than it had",
            bad,
            shown,
            f"The first of these tests lists {counted(listed, 'unit')} of {units:,.15g}. Correct {arg('units')}, "
            f"group the tests with {arg('by')}, or pass {arg('replaced', True)} if failed units were replaced.",
        )
