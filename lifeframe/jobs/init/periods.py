"""The entry for dashboards: each asset's sums by month, with the columns that describe it."""

from __future__ import annotations

import polars as pl

from lifeframe import options
from lifeframe.estimators.periods import COLUMNS
from lifeframe.frames import folded
from lifeframe.jobs.init import dates
from lifeframe.jobs.init.columns import Column, joined
from lifeframe.jobs.init.draft import Draft
from lifeframe.lives.checked import is_mode_name
from lifeframe.lives.rules import TYPES

# The table should fit a worksheet.
_MOST_ROWS = 1_000_000
_PER_YEAR = {"month": 12, "quarter": 4, "year": 1}
# A key can't be named like a column of the result, and records() renames one that is named like its own.
_TAKEN = {*COLUMNS, *TYPES, "life", "start", "stop", "ended_by", "row"}


def write_periods(draft: Draft, columns: list[Column], register: list[Column] | None) -> None:
    """Write it from the settings that [records] has been given."""

    def names(key: str) -> list[str]:
        return [name for name in options.names(key, draft.values.get(key)) if name]

    item = [*names("asset"), *names("component")]
    described = names("keep")
    if register is not None and "assets_key" in draft.values:
        used = {folded(name) for key in ("asset", "assets_key", "component") for name in names(key)}
        plain = [c for c in register if not (c.is_date or c.values.dtype.is_nested() or c.values.dtype == pl.Binary)]
        described = [c.name for c in plain if c.filled and folded(c.name) not in used]
    by = list({folded(name): name for name in [*item, *described] if _can_be_key(name)}.values())
    logged = [column for column in columns if column.name in item]
    assets = len(register[0].values) if register else joined(logged).distinct if logged else 1
    parts = [column.distinct for column in columns if register and column.name in names("component")]
    rows = assets * max(parts, default=1) * _years(dates.dates_of(columns)[0])
    every = next((every for every, count in _PER_YEAR.items() if rows * count <= _MOST_ROWS), "year")
    draft.section("tables.periods")
    draft.comment("For Power BI, Excel or Tableau. Under any filter, MTBF = SUM(ttt) / SUM(failures).")
    draft.comment("MTTR and availability need restored or downtime above, and the costs need cost.")
    draft.setting("method", "periods")
    draft.setting(
        "every", every, 'or "day", "week", "quarter", "year"' if every == "month" else "months would be too many rows"
    )
    if by:
        draft.setting(
            "by", by, "" if names("component") else "if you set component, add it here: ttt is then each part's"
        )


def _can_be_key(name: str) -> bool:
    return folded(name) not in _TAKEN and not is_mode_name(name)


def _years(date: Column) -> float:
    if not isinstance(date.dates, pl.Series):
        return 10.0
    years = date.dates.dt.year()
    return float((years.quantile(0.999) or 0) - (years.quantile(0.001) or 0) + 1)
