"""How a table of fits shows that each row is one failure mode of an item, and not a whole item."""

from __future__ import annotations

from collections.abc import Sequence

import polars as pl

from lifeframe.frames import folded, unnamed
from lifeframe.lives.checked import is_mode_name
from lifeframe.lives.keys import Keys

MARK = "competing_risks"
# A database or a spreadsheet may store true in any of these ways.
_TRUE = ("true", "t", "1", "1.0")
_FEWEST_SUSPENSIONS = 5


def marked(fits: pl.DataFrame, modes: str | None) -> pl.DataFrame:
    """The public table of fits, which ends with the mark if they were made with `modes` and no key has its name."""
    is_free = MARK not in map(folded, fits.columns)
    return fits.with_columns(pl.lit(True).alias(MARK)) if modes is not None and is_free else fits


def mark_column(source: pl.DataFrame) -> list[str]:
    """The mark's name, if it is ours: it is never false, and stands after `status` unless the columns are sorted."""
    plain = [folded(name) for name in source.columns]
    if MARK not in plain or "status" not in plain:
        return []
    column = source[:, plain.index(MARK)]
    in_place = plain.index(MARK) > plain.index("status") or plain == sorted(plain)
    if not in_place or column.dtype.is_nested() or column.dtype == pl.Object:
        return []
    words = unnamed(column).cast(pl.String, strict=False).str.to_lowercase().drop_nulls()
    return [column.name] if words.is_in([*_TRUE, "", "nan"]).all() else []


def is_marked(source: pl.DataFrame) -> bool:
    columns = (unnamed(source[name]).cast(pl.String) for name in mark_column(source))
    return any(column.str.to_lowercase().is_in(_TRUE).any() for column in columns)


def mode_keys(keys: Keys, fits: pl.DataFrame) -> Sequence[str]:
    """The keys that look like the failure mode, in fits with no mark. These have the private keys, `n` and `failures`.

    Fits made with `modes` share their lives, and fits grouped by the mode have all the suspensions under a null. An
    operating mode or a component has lives and suspensions of its own. With no counts, only the name can tell.
    """
    n, failures, found = pl.col("n"), pl.col("failures"), []
    for name, alias in zip(keys.names, keys.private, strict=True):
        has_value, item = pl.col(alias).is_not_null(), ["dist", *(key for key in keys.private if key != alias)]
        only_failures = (n == failures).filter(has_value).all()
        if is_mode_name(name):
            # Failures at age 0 are skipped by their own mode's fit alone.
            lives = n + pl.col("skipped").fill_null(0)
            shared = ((lives == lives.max()) & (failures.sum() <= lives)).over(item).all()
            is_mode = has_value.any() & (shared | only_failures)
        else:
            suspended = (n.filter(~has_value).sum() >= _FEWEST_SUSPENSIONS) & (failures.filter(~has_value).sum() == 0)
            is_mode = only_failures & suspended & (pl.col(alias).n_unique() > 2)
        found += [name] * fits.select(is_mode).item()
    return found
