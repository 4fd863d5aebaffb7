"""The unit of the lives' ages, and the warning of groups that have several."""

from __future__ import annotations

import polars as pl

from lifeframe.errors import Notice, arg, counted, listed
from lifeframe.frames import unnamed
from lifeframe.lives.columns import Layout
from lifeframe.lives.keys import Keys
from lifeframe.selectors import is_text


def read_age_unit(layout: Layout, source: pl.DataFrame) -> str | pl.Series | None:
    """The unit of all the ages, or None if it is unknown. Where they differ, that of each."""
    if source[layout.roles["time"]].dtype == pl.Duration:
        return layout.unit
    if layout.age_unit is None or source.is_empty() or not is_text(source[layout.age_unit].dtype):
        return None
    units = unnamed(source[layout.age_unit])
    if units.null_count() == len(units) or (not units.has_nulls() and (units == units[0]).all()):
        return units[0] or None
    return units.cast(pl.String).replace("", None)


class MixedAges(Notice, code="mixed_units"):
    """So many groups have ages in several `units`. `examples` has the keys of the first."""

    keys: Keys
    groups: int
    examples: pl.DataFrame
    units: pl.Series

    @classmethod
    def of(cls, frame: pl.DataFrame, keys: Keys) -> MixedAges:
        groups = keys.aggregate(frame, [pl.col("_age_unit").drop_nulls().unique().implode()])
        mixed = groups.filter(pl.col("_age_unit").list.len() > 1)
        return cls(keys, mixed.height, mixed.head(1), mixed["_age_unit"].list.explode().drop_nulls().unique())

    def message(self) -> str:
        if not self.groups:
            return ""
        where = ""
        if self.keys.names:
            first = self.keys.described(self.examples.sort(self.keys.private, nulls_last=True))
            where = f" in {counted(self.groups, 'group')} (the first is {first})"
        return (
            f"Ages in different units, {listed(self.units.unique().sort())}, are taken as one{where}. Nothing is "
            f"converted, so the result is wrong unless those are one unit. Make all the lives with the same "
            f"{arg('unit')} or {arg('meter')}, or group them by 'age_unit' too."
        )
