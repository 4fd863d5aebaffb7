"""Meters: cumulative usage, read on some rows and interpolated by date between them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import polars as pl

from lifeframe.errors import DataError, arg, bad_rows, rows_error
from lifeframe.lives.columns import conversion_advice, refuse_unclear
from lifeframe.records import fates
from lifeframe.records.asset_keys import asset_names
from lifeframe.records.ordering import extreme, in_order, latest, running_max, starts
from lifeframe.selectors import is_blank, is_text

col = pl.col


def _no_readings(count: int) -> pl.Series:
    return pl.repeat(None, count, dtype=pl.Float64, eager=True)


def read_meter(rows: pl.DataFrame, column: pl.Series) -> pl.DataFrame:
    """Add each row's `reading`, whether that is unreadable or runs `backwards`, and the `highest` earlier one."""
    if is_text(column.dtype):
        text = column.cast(pl.String).str.strip_chars()
        refuse_unclear(column, text)
        # Skipped as unreadable, such cells would give way to interpolated readings.
        if (marked := text.str.contains(r"^[0-9.]+,[0-9.,]+$")).any():
            rule = f"Text in column {column.name!r} must write its numbers without commas"
            raise bad_rows(rule, marked, [column], conversion_advice())
        numbers = text.cast(pl.Float64, strict=False)
    elif column.dtype.is_numeric() or column.dtype == pl.Null:
        numbers = column.cast(pl.Float64)
    else:
        raise DataError(f"{arg('meter', column.name)} must hold numbers, not {column.dtype}. Name another column.")
    sound = (numbers.is_finite() & (numbers >= 0)).fill_null(False)
    rows = rows.with_columns(
        reading=pl.when(sound).then(numbers), unreadable_meter=~sound & ~is_blank(column), backwards=False
    )
    # A row that is ignored or bad for another reason must not make a sound one look wrong.
    reason = fates.screen(rows)
    usable = reason.is_null() | reason.is_in([fates.Reason.OTHER.value, fates.Reason.UNKNOWN_ASSET.value])
    read = in_order(rows.select("row", "at", "reading", item="asset").filter(usable).drop_nulls(), ["row"])
    read = read.with_columns(so_far=running_max(read["reading"], read["item"]))
    before = pl.when(starts("item")).then(0.0).otherwise(col("so_far").shift(1))
    highest = read.select(pl.when(starts("item", "at")).then(before).forward_fill()).to_series()
    rows = rows.with_columns(highest=_no_readings(rows.height).scatter(read["row"], highest))
    backwards = (col("reading") < col("highest")).fill_null(False)
    return rows.with_columns(backwards=backwards, reading=pl.when(~backwards).then("reading"))


@dataclass(frozen=True)
class Meter:
    """Each asset's `low` and `high` reading at each date that has one, in order of asset and date."""

    points: pl.DataFrame

    @classmethod
    def of(cls, rows: pl.DataFrame, assets: pl.DataFrame, keys: pl.DataFrame) -> Meter:
        """From the rows that count, and the assets with their windows. `whole` marks a row about a whole asset."""
        readings = rows.select("asset", "at", "reading").drop_nulls()
        if "meter_at_end" in assets.columns:
            readings = _closed(readings, assets, keys)
        first = assets.select("asset", first=extreme(np.minimum, readings["asset"], readings["at"], assets.height))
        installations = rows.filter(col("installation") & col("whole")).select("asset", "at", "reading")
        registered = assets.select("asset", at="installed", reading=pl.lit(None, pl.Float64)).drop_nulls("at")
        zeros = (
            pl.concat([installations, registered])
            .group_by("asset", "at")
            .agg(col("reading").max())
            .join(first, on="asset")
            .filter(col("reading").is_null() & (col("at") <= col("first")))
            .select("asset", "at", reading=pl.lit(0.0))
        )
        points = in_order(pl.concat([readings, zeros]).rename({"asset": "item"}), ["reading"])
        lowest = points.select(starts("item", "at")).to_series()
        high = points["reading"].filter(lowest.shift(-1, fill_value=True))
        return cls(points.filter(lowest).select("at", asset="item", low="reading", high=high))

    def spans(self, assets: pl.DataFrame) -> pl.DataFrame:
        """The assets, with the dates of their `first_reading` and `last_reading`."""
        points = self.points["asset"], self.points["at"], assets.height
        return assets.with_columns(
            first_reading=extreme(np.minimum, *points), last_reading=extreme(np.maximum, *points)
        )

    def of_spells(self, spells: pl.DataFrame, readings: pl.Series) -> pl.DataFrame:
        """The spells, with the readings at their installation and their close. `readings` are those of the rows."""
        asset = spells["asset"]
        return spells.with_columns(
            born_reading=readings.gather(spells["born_row"]).fill_null(self.at(asset, spells["born"], "low")),
            close_reading=readings.gather(spells["removed_row"]).fill_null(self.at(asset, spells["close"])),
        )

    def at(self, asset: pl.Series, date: pl.Series, side: str = "high", where: pl.Series | None = None) -> pl.Series:
        """The meter at each date that is wanted: null before the first reading, and the last reading ever after it.

        `side` says which to take of several readings at that very date.
        """
        wanted = (date.is_not_null() if where is None else where & date.is_not_null()).arg_true()
        result, asset, date, points = _no_readings(len(date)), asset.gather(wanted), date.gather(wanted), self.points
        position = latest(points["asset"], points["at"], asset, date)
        earlier = points[position].select(since="at", was="high", exact=side)
        later = points.shift(-1)[position].select(till=pl.when(col("asset") == asset).then("at"), will_be="low")
        found = earlier.with_columns(*later, at=date)
        share = (col("at") - col("since")) / (col("till") - col("since"))
        between = pl.min_horizontal(col("was") + share * (col("will_be") - col("was")), "will_be")
        reading = (
            pl.when(col("at") == col("since"))
            .then("exact")
            .when(col("till").is_not_null())
            .then(between)
            .otherwise("was")
        )
        return result.scatter(wanted, found.select(reading).to_series())


def _closed(readings: pl.DataFrame, assets: pl.DataFrame, keys: pl.DataFrame) -> pl.DataFrame:
    """The readings up to each asset's close, and its closing reading there."""
    closing = assets.select("asset", "meter_at_end", close=pl.min_horizontal("end", "retired")).drop_nulls()
    readings = readings.join(closing, on="asset", how="left").filter((col("at") <= col("close")).fill_null(True))
    behind = readings.filter(col("reading") > col("meter_at_end"))
    if behind.height:
        behind = behind.group_by("asset").agg(col("meter_at_end").first(), logged=col("reading").max()).sort("asset")
        raise rows_error(
            f"The closing reading in {arg('meter_at_end')} must not be below the asset's readings in the log",
            behind.with_columns(asset=asset_names(keys, behind["asset"])),
            "Correct these, or leave the cells empty to end observation at the last reading in the log.",
        )
    final = closing.select("asset", at="close", reading="meter_at_end")
    return pl.concat([readings.select("asset", "at", "reading"), final])
