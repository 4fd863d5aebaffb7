"""The warning of groups that are made from the lives' own dates, such as the year of `stop`."""

from __future__ import annotations

import re

import numpy as np
import polars as pl

from lifeframe.errors import Notice, arg, call
from lifeframe.frames import Table, unnamed
from lifeframe.lives.columns import added_column, read_life_dates
from lifeframe.lives.keys import Keys

col = pl.col

_SAMPLED = 2000
_OF_TIME = re.compile(r"(?i)year|quarter|month|week|day|date|period|season|start|stop|\b(yr|fy|ym|qtr|y|m|q)\b")
# A key is taken to follow a date when it would do so by chance less often than this.
_CHANCE = 1e-6
# What a key may be made from: a year, a month, a week, a day of the week, an hour or a day.
_PARTS = ("%Y", "%Y-%m", "%m", "%G-%V", "%V", "%u", "%H", "%Y-%m-%d")


def read_judging_keys(table: Table, keys: Keys, names: list[str]) -> tuple[pl.DataFrame, list[DateInBy]]:
    """These columns, and the evidence on each key that may be made from a date.

    The call itself may have no use for the dates, so whatever is wrong with them only costs it this warning.
    """
    try:
        doubted, dates = _suspects(table, keys)
        if doubted:
            source = table.read([*names, *dates.values()])
            return source, [DateInBy.of(name, source, dates) for name in doubted]
    except Exception:  # each kind of frame has its own errors, and a fault in `names` is raised again below
        pass
    return table.read(names), []


def _suspects(table: Table, keys: Keys) -> tuple[list[str], dict[str, str]]:
    """The keys to look at, and the columns to judge them by.

    Those before `life` mostly describe the item, and to look at them would slow every call, so their names decide.
    """
    found = {role: table.get(role) for role in ("start", "stop", "life")} if keys.names else {}
    if not (found.get("start") or found.get("stop")):
        return [], {}
    found["observed_from"] = added_column(table, "observed_from")
    after = table.names.index(life) if (life := found["life"]) else -1
    names = [name for name in keys.names if table.names.index(name) > after or _OF_TIME.search(name)]
    return names, {role: name for role, name in found.items() if name}


class DateInBy(Notice, code="date_in_by"):
    """`sample` has some rows' `key`, with their dates, and whether the life is a `later` one."""

    key: str
    is_a_date: bool
    sample: pl.DataFrame

    @classmethod
    def of(cls, name: str, source: pl.DataFrame, columns: dict[str, str]) -> DateInBy:
        rows = np.linspace(0, source.height - 1, min(source.height, _SAMPLED)).astype(np.int64)
        taken = {role: unnamed(source[column]).gather(rows) for role, column in columns.items()}
        life = taken.pop("life", None)
        later = life > 1 if life is not None and life.dtype.is_numeric() else pl.repeat(False, len(rows), eager=True)
        dates = {role: read_life_dates(values).dt.replace_time_zone(None) for role, values in taken.items()}
        is_a_date = name in map(columns.get, ("start", "stop")) and any(values.count() for values in dates.values())
        return cls(name, is_a_date, pl.DataFrame({"key": unnamed(source[name]).gather(rows), "later": later, **dates}))

    @property
    def subject(self) -> str:
        return self.key

    def message(self) -> str:
        # Where each item has one life, `start` is its installation, and those of one year are a fair group.
        roles = ["stop", "start"] if self.sample["later"].any() else ["stop"]
        source = next((role for role in roles if role in self.sample.columns and self._follows(role)), None)
        if source is None and not self.is_a_date:
            return ""
        told = "is a date of the lives themselves" if self.is_a_date else f"seems to be made from {source!r}"
        return (
            f"{arg('by', self.key)} {told}. A life runs through many periods, and grouping puts it whole in one. The "
            f"first periods and the last then differ, even where nothing changed. Use {call('periods')} for MTBF by "
            f"month or year, and {call('between')} for a date filter."
        )

    def _follows(self, role: str) -> bool:
        rows = self.sample.select(col("key").rank("dense").fill_null(0).alias("code"), "key", at=role)
        rows = rows.drop_nulls("at").unique().sort("at")
        if rows["code"].n_unique() < 2 or rows["at"].n_unique() < rows.height:
            return False
        if not self._straddles(role):
            return False
        text = col("key").cast(pl.Int64, strict=False) if rows["key"].dtype.is_float() else col("key")
        text = pl.lit(None) if rows["key"].dtype in (pl.Binary, pl.Duration) else text
        spelt = text.cast(pl.String).str.replace(r"-01( 00:00:00.*)?$", "").str.strip_suffix("-01")
        for part in _PARTS:
            named = rows.with_columns(part=col("at").dt.strftime(part))
            is_named_so = named.select((spelt == col("part").str.strip_suffix("-01")).fill_null(False).all()).item()
            if (is_named_so and part.startswith("%Y")) or _too_tidy(named):
                return True
        # Any cut of the calendar, such as before and after a date, gives each value one run.
        runs = rows.with_columns(part=col("code").rle_id())
        return runs["part"].n_unique() == rows["code"].n_unique() and _too_tidy(runs)

    def _straddles(self, role: str) -> bool:
        """Whether some life ran in another group's time. None does where each group is a window from `between`."""
        rows = self.sample.drop_nulls(role).sort(role)
        if not {"start", "stop"} <= set(rows.columns):
            return True
        watched = col("observed_from").fill_null(col("start")) if "observed_from" in rows.columns else col("start")
        ran_into = col("stop").cum_max().shift() > watched.cum_min(reverse=True)
        return bool(rows.select((ran_into & col("key").ne_missing(col("key").shift())).any()).item())


def _too_tidy(rows: pl.DataFrame) -> bool:
    """Whether each `part` has one `code`, though chance would have mixed them."""
    rows = rows.with_columns(log_share=(pl.len().over("code") / rows.height).log())
    parts = rows.group_by("part").agg(col("code").n_unique(), chance=col("log_share").first() * (pl.len() - 1))
    return bool((parts["code"] == 1).all() and parts["chance"].sum() < np.log(_CHANCE))
