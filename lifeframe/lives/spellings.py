"""The warning of groups that may be one, spelt in two ways."""

from __future__ import annotations

import polars as pl

from lifeframe.errors import Notice, counted, listed
from lifeframe.frames import unnamed
from lifeframe.selectors import is_text

# Beyond its own doubtful values, a part of a table keeps this many to compare with those of the other parts.
_MOST_VALUES = 10_000


def warn_of_spellings(key: pl.Series) -> None:
    if is_text(key.dtype):
        values = unnamed(key).unique().drop_nulls().cast(pl.String)
        if len(values) > _MOST_VALUES:
            values = pl.concat([values.filter(_bare(values).is_duplicated()), values.head(_MOST_VALUES)])
        DoubtfulGroups(key.name, values).warn()


def _bare(values: pl.Series) -> pl.Series:
    """In capitals, where ß is SS, and with no spaces, nor those of no width, nor a closing full stop."""
    return values.str.to_uppercase().str.replace_all(r"[\s\u200b\ufeff]+", "").str.strip_chars_end(".")


class DoubtfulGroups(Notice, code="doubtful_groups"):
    """Some of a key's `values` differ only in case or spaces."""

    key: str
    values: pl.Series

    @property
    def subject(self) -> str:
        return self.key

    def message(self) -> str:
        values = self.values.unique()
        bare = _bare(values)
        if bare.n_unique() == len(values):
            return ""
        alike = pl.DataFrame({"bare": bare, "value": values}).filter(bare.is_duplicated())
        sets = alike.group_by("bare").agg(pl.col("value").sort()).sort("bare")["value"]
        more = f"; and {counted(len(sets) - 3, 'more such set')}" if len(sets) > 3 else ""
        return (
            f"Column {self.key!r} has values that differ only in case, spaces or a full stop: "
            f"{'; '.join(listed(each, 5) for each in sets.head(3))}{more}. Each is a group of its own, with only its "
            "share of the data. If they mean the same, spell them alike first."
        )
