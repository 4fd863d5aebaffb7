"""The `asset=` of a method that takes an item's lives together: its columns, and a number for each item."""

from __future__ import annotations

from collections.abc import Mapping

import polars as pl

from lifeframe import options
from lifeframe.errors import arg, bad_rows
from lifeframe.frames import Table
from lifeframe.lives.keys import as_key


def asset_columns(table: Table, asset: object) -> dict[str, str]:
    """The columns under private names, as `read_lives` takes them in `extra`."""
    return {f"_asset{at}": table.find(name, "asset") for at, name in enumerate(options.names("asset", asset))}


def item_numbers(frame: pl.DataFrame, assets: Mapping[str, str]) -> pl.Series:
    """A number for the item of each of the caller's rows."""
    columns = [frame[alias].alias(name) for alias, name in assets.items()]
    keys = pl.DataFrame([as_key(column).alias(alias) for alias, column in zip(assets, columns, strict=True)])
    if (bad := keys.select(pl.any_horizontal(pl.all().is_null())).to_series()).any():
        raise bad_rows(f"With {arg('asset')}, each row must name its item", bad, columns, "Fill in, or filter out.")
    return keys.with_row_index().select(pl.col("index").first().over(keys.columns)).to_series()
