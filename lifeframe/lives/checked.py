"""Checked life records with their keys: what every estimator starts from."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

import polars as pl

from lifeframe.errors import Notice, arg, bad_rows, call
from lifeframe.frames import Table, folded, unnamed
from lifeframe.lives.age_units import MixedAges, read_age_unit
from lifeframe.lives.columns import Layout, LifeColumns, tied_to
from lifeframe.lives.date_keys import read_judging_keys
from lifeframe.lives.keys import Keys, as_key
from lifeframe.lives.result_columns import count_type
from lifeframe.lives.rules import DEFAULTS, TYPES

# What a method needs of a life. "exposure": nothing, since time at risk counts at any age. "ages": a known
# age, and time at risk unless the life ends at age 0. "log_ages": the same, and an age above 0.
Needs = Literal["exposure", "ages", "log_ages"]

_MODE_NAME = re.compile(r"(?<![a-z])(mode|cause)s?(?![a-z])|failuremode|problem.?code|fecod")


@dataclass(frozen=True)
class Lives:
    """Life records under their standard names.

    `frame` has the keys under their private names, `time`, `failed`, any extra columns, and only those optional
    columns that say something, so `has` tells when a quicker way is open. `last_ok` is null except for a failure
    that lies in a true interval, and is never below `entry`.
    """

    frame: pl.DataFrame
    keys: Keys
    # The type of a result column that counts units: an integer, unless some `count` is a fraction.
    count_type: pl.DataType
    # The unit of the ages, where all have one. Where they have several, `frame` has `_age_unit`.
    age_unit: str | None = None
    # Whether they have `ended_by` and `entry`, as those from `records()` do.
    from_log: bool = False

    def has(self, name: str) -> bool:
        return name in self.frame.columns

    def col(self, name: str) -> pl.Expr:
        """A standard column, or its default as a literal where it is absent."""
        return pl.col(name) if self.has(name) else pl.lit(DEFAULTS[name], TYPES[name]).alias(name)

    def flag(self, name: str) -> pl.Expr:
        """An extra column of flags, or false where it is absent."""
        return pl.col(name) if self.has(name) else pl.lit(False)

    def with_frame(self, frame: pl.DataFrame) -> Lives:
        return replace(self, frame=frame)

    def units(self, where: pl.Expr | None = None) -> pl.Expr:
        """An aggregate: the number of units, or of those for which a condition on the columns holds."""
        if self.has("count"):
            total = (pl.col("count") if where is None else pl.col("count") * where).sum()
        else:
            total = pl.len() if where is None else where.sum()
        return total.cast(self.count_type)

    def total(self, value: pl.Expr) -> pl.Expr:
        """An aggregate: the sum of a value over the units."""
        return (value * pl.col("count") if self.has("count") else value).sum()

    def unit_of_row(self) -> pl.Expr:
        return (pl.col("_age_unit") if self.has("_age_unit") else pl.lit(self.age_unit, pl.String)).alias("age_unit")

    def unit_of_group(self) -> pl.Expr:
        """An aggregate: the `age_unit`, which is null where it is unknown, or where a group has several."""
        units = self.unit_of_row()
        return pl.when(units.min() == units.max()).then(units.min()) if self.has("_age_unit") else units

    def idle(self) -> pl.Expr:
        """True for a row that only says that its item is in service, as when it is under repair at the close."""
        return ~pl.col("failed") & (pl.col("time") == self.col("entry")) & self.from_log

    def usable(self, needs: Needs) -> pl.Expr:
        """True for the rows that a method uses. The others are counted as `skipped`."""
        time = pl.col("time")
        if needs == "exposure":
            return time.is_not_null()
        at_risk = time > self.col("entry")
        if needs == "ages":
            at_risk |= time == 0
        return at_risk & pl.col("age_known") if self.has("age_known") else at_risk


def read_lives(
    table: Table,
    columns: LifeColumns,
    *,
    method: str,
    by: object = None,
    modes: str | None = None,
    intervals: str | None = None,
    extra: Mapping[str, str] | None = None,
    positions: bool = False,
) -> Lives:
    """Read and check a caller's life records. Rows with a count of 0 stay, and stand for no unit.

    Args:
        table: The caller's frame.
        columns: The caller's names for the standard columns.
        method: The public method, for messages.
        by: The caller's `by`.
        modes: The caller's `modes`. It becomes the last key, and each life appears once per mode of its group.
        intervals: For a method that refuses `last_ok` intervals, the call to use instead.
        extra: Further columns to carry unchanged: their names here, and the names that `table.find` gave.
        positions: Whether to add `_row`, each row's position in the caller's frame.
    """
    keys = Keys.of(table, by)
    layout = Layout.of(table, columns)
    mode = None if modes is None else table.find(modes, "modes")
    extra = extra or {}
    optional = [name for name in (mode, layout.age_unit) if name is not None]
    source, of_dates = read_judging_keys(table, keys, [*keys.names, *layout.names, *extra.values(), *optional])
    checked = layout.convert(source, table.names)
    frame = pl.DataFrame(
        [
            *keys.columns(source),
            *checked.values(),
            *(source[name].alias(alias) for alias, name in extra.items()),
        ]
    )
    if "repair" in checked:
        require_one_per_group(checked["repair"], source[layout.roles["repair"]], keys, source)
    for name in keys.names if mode is None else ():
        ModeInBy.of(name, unnamed(source[name]), checked["failed"], checked.get("count")).warn()
    for notice in of_dates:
        notice.warn()
    if intervals and "last_ok" in checked:
        frame = frame.with_columns(tied_to(checked["last_ok"], checked["time"]))
    frame = _simplified(frame)
    if intervals and "last_ok" in frame.columns:
        raise bad_rows(
            f"{call(method)} needs the exact age of each failure",
            frame["last_ok"].is_not_null(),
            [source[layout.roles["last_ok"]], source[layout.roles["time"]]],
            f"These failures are known only to lie between two ages. Use {intervals}, which allows for that.",
        )
    if positions:
        frame = frame.with_row_index("_row")
    unit = read_age_unit(layout, source)
    if isinstance(unit, pl.Series):
        frame, unit = frame.with_columns(_age_unit=unit), None
        MixedAges.of(frame, keys).warn()
    from_log = "entry" in layout.roles and any(folded(name) == "ended_by" for name in table.names)
    lives = Lives(frame, keys, count_type(frame["count"]) if "count" in frame.columns else pl.Int64(), unit, from_log)
    return lives if mode is None else _per_mode(lives, source[mode])


def require_one_per_group(values: pl.Series, shown: pl.Series, keys: Keys, source: pl.DataFrame) -> None:
    """Refuse a column, such as `repair`, that has several values within a group."""
    if values.is_empty() or (values == values[0]).all():
        return
    frame = pl.DataFrame([*keys.columns(source), values.alias("value")])
    mixed = (pl.col("value") != pl.col("value").first()).any()
    bad = frame.with_columns(mixed=mixed.over(keys.private) if keys.names else mixed)["mixed"]
    if bad.any():
        raise bad_rows(
            f"Column {shown.name!r} must have one value within a group",
            bad,
            [*(source[name] for name in keys.names), shown],
            "Such lives can't share an estimate. Group by a column that tells them apart, or filter to one kind.",
        )


def _simplified(frame: pl.DataFrame) -> pl.DataFrame:
    """Put `last_ok` in its standard form, and drop the optional columns that hold only their default."""
    if "last_ok" in frame.columns:
        lower = pl.col("last_ok").clip(lower_bound=pl.col("entry")) if "entry" in frame.columns else pl.col("last_ok")
        frame = frame.with_columns(last_ok=pl.when(pl.col("failed") & (lower < pl.col("time"))).then(lower))
    idle = [
        name
        for name, default in DEFAULTS.items()
        if name in frame.columns
        and (frame[name].null_count() == frame.height if default is None else (frame[name] == default).all())
    ]
    return frame.drop(idle) if idle else frame


def _per_mode(lives: Lives, mode: pl.Series) -> Lives:
    """Repeat each life for every mode that its group has failed by, with the other modes' failures suspended."""
    keys = lives.keys.plus(mode.name)
    groups, key = [*lives.keys.private, "_all"], keys.private[-1]
    frame = lives.frame.with_columns(_mode=unnamed(as_key(mode)), _all=pl.lit(0))
    seen = frame.filter(pl.col("failed") & (lives.col("count") > 0)).select(*groups, pl.col("_mode").alias(key))
    # The left join keeps a group that never failed, under a null mode.
    frame = frame.join(seen.unique(), on=groups, how="left", nulls_equal=True, maintain_order="left")
    own = pl.col("failed") & pl.col("_mode").eq_missing(pl.col(key))
    if lives.has("last_ok"):
        # Another mode's failure that was found late shows only that the item worked until `last_ok`.
        frame = frame.with_columns(
            time=pl.when(own).then("time").otherwise(pl.coalesce("last_ok", "time")),
            last_ok=pl.when(own).then("last_ok"),
        )
    return replace(lives, frame=frame.with_columns(failed=own).drop("_mode", "_all"), keys=keys)


def is_mode_name(name: str) -> bool:
    return bool(_MODE_NAME.search(name.lower()))


class ModeInBy(Notice, code="mode_in_by"):
    """Only the failures are told apart by a key: by its name and values, or by where it is null.

    Attributes:
        exceptions: The rows that go against that: failures with no value, and suspensions with one.
        values: Enough of the key's values to tell whether it has several. `of_suspensions` is the like.
    """

    key: str
    null_units: float
    exceptions: int
    values: pl.Series
    of_suspensions: pl.Series

    @classmethod
    def of(cls, name: str, column: pl.Series, failed: pl.Series, count: pl.Series | None) -> ModeInBy:
        named_so, none = is_mode_name(name), column.slice(0, 0)
        null_units, exceptions = 0.0, len(failed) - int(failed.sum())
        if column.has_nulls():
            null = column.is_null()
            null_units = float((null if count is None else count.filter(null)).sum())
            exceptions = int((null == failed).sum())
        return cls(
            name,
            null_units,
            exceptions,
            _a_few_values(column) if named_so or not exceptions else none,
            _a_few_values(column.filter(~failed)) if named_so else none,
        )

    @property
    def subject(self) -> str:
        return self.key

    def message(self) -> str:
        if is_mode_name(self.key):
            is_mode = self.of_suspensions.n_unique() <= 1 < self.values.n_unique()
        else:
            # In a handful of lives, nulls could fall on the suspensions by chance.
            is_mode = self.null_units >= 5 and not self.exceptions and self.values.n_unique() > 2
        if not is_mode:
            return ""
        return (
            f"{arg('by', self.key)} looks like the failure mode. Grouping by it takes from each mode the lives that "
            f"didn't fail by it, so its life comes out too short. Use {arg('modes', self.key)} instead."
        )


def _a_few_values(column: pl.Series) -> pl.Series:
    """Three distinct values, or all that there are. A sample across the column mostly has them."""
    sampled = column.gather_every(len(column) // 100 + 1).unique()
    return (sampled if len(sampled) >= 3 else column.unique()).head(3)
