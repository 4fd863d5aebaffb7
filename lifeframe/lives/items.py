"""Repairable items, each followed across its lives on one clock: what `mcf` and `trend` start from."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import polars as pl

from lifeframe.errors import DataError, Notice, OptionError, arg, call, counted, rows_error
from lifeframe.frames import Table
from lifeframe.lives.checked import Lives, read_lives
from lifeframe.lives.columns import LifeColumns, life_column, read_numbers
from lifeframe.lives.gather import Gathered, gather
from lifeframe.lives.item_numbers import asset_columns
from lifeframe.lives.keys import as_key
from lifeframe.numerics.scans import Scans, previous
from lifeframe.numerics.segments import Segments
from lifeframe.numerics.ties import split_pairs


@dataclass(frozen=True)
class Items:
    """Each group's rows, item after item and in order of time, as the arrays that `Histories.of` takes."""

    lives: Lives
    gathered: Gathered


def read_items(table: Table, columns: LifeColumns, *, method: str, asset: object, by: object) -> Items:
    assets = asset_columns(table, asset)
    if not assets:
        raise OptionError(
            f"{call(method)} follows each item through its failures: name the item's column with {arg('asset')}."
        )
    if (life := life_column(table, columns)) in assets.values():
        life = None
    extra = assets | ({"_life": life} if life else {})
    of_log = ("start", "stop") if life and table.get("ended_by") else ()
    dated = {f"_{role}": name for role in of_log if (name := table.get(role))}
    lives = read_lives(table, columns, method=method, by=by, intervals=call("mle"), extra=extra | dated, positions=True)
    frame = lives.frame.with_columns(as_key(lives.frame[a].alias(name)).alias(a) for a, name in assets.items())
    frame = frame.with_columns(lives.col("entry"), lives.col("count"))
    if life:
        frame = frame.with_columns(_life=read_numbers(frame["_life"].alias(life)).fill_nan(None))

    def refuse(bad: pl.Series, rule: str, fix: str, **more: str) -> DataError:
        names = {"_row": "row"} | {a: name if name != "row" else "row_value" for a, name in (extra | more).items()}
        rows = frame.filter(bad).sort("_row").with_columns(pl.col("_row").cast(pl.Int64))
        return rows_error(rule, pl.DataFrame({name: rows[alias] for alias, name in names.items()}), fix)

    if (bad := frame.select(pl.any_horizontal(pl.col(*extra).is_null())).to_series()).any():
        rule = f"{call(method)} must know each row's item and its place"
        raise refuse(bad, rule, "Fill these in, or filter them out.")
    item = [*lives.keys.private, *assets]
    # A suspension at the instant of a failure comes after it, and closes the observation.
    frame = frame.sort([*item, "_life"] if life else [*item, "time", ~pl.col("failed")])
    everything, frame = frame, frame.filter(pl.col("count") > 0)
    first = frame.select(pl.any_horizontal(pl.col(n).ne_missing(pl.col(n).shift()) for n in item)).to_series()
    # An item that is under repair at the close was last watched as it failed, so that failure closes its observation.
    down = lives.idle() & ~pl.lit(first) & pl.lit(first).shift(-1, fill_value=True)
    if "_stop" in dated:
        was_out = pl.col("downtime").shift().fill_null(0) > 0 if lives.has("downtime") else False
        down &= pl.col("_stop").ne_missing(pl.col("_stop").shift()) | was_out
        down &= pl.col("_start").eq_missing(pl.col("_stop")) if "_start" in dated else True
    if lives.from_log and not (kept := ~frame.select(down).to_series()).all():
        frame, first = frame.filter(kept), first.filter(kept)
    rows = Segments(np.diff(np.flatnonzero(first.to_numpy()), append=frame.height))
    if life and (bad := ~first & (frame["_life"] == frame["_life"].shift()).fill_null(False)).any():
        raise refuse(
            bad,
            f"Column {life!r} must number each item's lives once",
            f"List in {arg('asset')} every column that tells the items apart, such as the site or the component.",
        )
    time, entry, count, failed = (frame[name].to_numpy() for name in ("time", "entry", "count", "failed"))
    copies = rows.spread(rows.min(count))
    if (bad := pl.Series((count != copies) & (~failed | bool(life)))).any():
        raise refuse(
            bad,
            "An item's rows must have the same count",
            "It is the number of items with this very history. Give items with other histories their own names.",
            count="count",
        )
    if life:
        numbers = frame["_life"].to_numpy()
        skips = numbers - previous(rows, numbers, 0.0) > 1
        MissingLives(life, int(np.count_nonzero(rows.sum(skips.astype(np.float64))))).warn()
        opens, opening = rows.spread(entry[rows.starts]), first.to_numpy()
        # Each step is a life's time at risk. The first life's clock is its `time`, free of rounding.
        time = Scans(rows).sum(np.where(previous(rows, np.zeros(len(time), bool), True), time, time - entry))
    else:
        # A spell of observation begins at a row when neither it nor a later one reaches back to the row before.
        opens, before = Scans(rows).min_to_end(entry), previous(rows, time, -1.0)
        opening = opens > before
        opening[split_pairs(opens, before)] = False
    never_up = frame.select(lives.idle() & pl.lit(first) & pl.lit(first).shift(-1, fill_value=True)).to_series()
    opens = np.where((opens > 0) | never_up.to_numpy(), opens, -1.0)
    arrays = {"time": time, "opens": opens, "failures": count * failed, "copies": copies}
    arrays |= {"first": first.to_numpy(), "opening": opening}
    renews = lives.col("age_known") & (lives.col("repair") == "renew")
    arrays["from_new"] = frame.with_columns(from_new=renews)["from_new"].to_numpy() & (opens < 0)
    events = pl.DataFrame([*frame.select(lives.keys.private), *(pl.Series(n, a) for n, a in arrays.items())])
    gathered = gather(events, lives.keys, list(arrays))
    if lives.keys.names and frame.height < everything.height:
        # Put back the groups in which every count is 0.
        groups = lives.keys.aggregate(everything, [(pl.col("count") > 0).any()])
        sizes = np.zeros(groups.height, np.intp)
        sizes[groups["count"].to_numpy()] = gathered.segments.sizes
        gathered = Gathered(groups.drop("count"), Segments(sizes), gathered.arrays)
    return Items(lives, gathered)


class MissingLives(Notice, code="missing_lives"):
    """The column that numbers each item's lives skips a number, for so many items."""

    column: str
    items: int

    def message(self) -> str:
        if not self.items:
            return ""
        return (
            f"Column {self.column!r} skips a number for {counted(self.items, 'item')}. The time of an absent life is "
            "left off its item's clock, so later failures seem to come too young. Filter and group by whole items, "
            "never by what differs between an item's lives."
        )
