"""Life records as the `Histories` of each group's items."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import polars as pl

from lifeframe.clock import DAY, YEAR
from lifeframe.diagnosis.histories import Histories
from lifeframe.diagnosis.whole_dates import coarse_steps
from lifeframe.errors import DataError, OptionError, arg, bad_rows, call
from lifeframe.frames import Table
from lifeframe.lives.checked import Lives, read_lives
from lifeframe.lives.columns import LifeColumns, life_column, read_numbers
from lifeframe.lives.dated import is_dated, read_dated
from lifeframe.lives.gather import Arrays, Gathered, gather
from lifeframe.lives.item_numbers import asset_columns
from lifeframe.lives.keys import as_key
from lifeframe.numerics.scans import Scans, owners, previous
from lifeframe.numerics.segments import Floats, Segments

col = pl.col

_MOST_COPIES = 5_000_000


def read_groups(
    table: Table, columns: LifeColumns, *, asset: object, by: object, resolution: float | None
) -> tuple[Lives, Gathered]:
    """Each group's lives, item after item and in order of time. A group has its `age_unit`, `repair` and `step`."""
    assets = asset_columns(table, asset)
    if not assets:
        raise OptionError(f"{call('diagnose')} compares each item's lives: name the item's column with {arg('asset')}.")
    clock = None
    if is_dated(table):
        dated = read_dated(table, columns, method="diagnose", by=by, extra=assets, exact=False)
        lives, clock = dated.lives, dated.clock
    else:
        life = life_column(table, columns)
        numbered = {"_life": life} if life and life not in assets.values() else {}
        lives = read_lives(table, columns, method="diagnose", by=by, extra=assets | numbered)
    names = [as_key(lives.frame[alias].alias(name)) for alias, name in assets.items()]
    if (bad := pl.DataFrame(names).select(pl.any_horizontal(pl.all().is_null())).to_series()).any():
        raise bad_rows(
            f"{call('diagnose')} must know each row's item", bad, names, "Fill these in, or filter them out."
        )
    frame = lives.frame.with_columns(*(lives.col(name) for name in ("entry", "age_known", "last_ok", "repair")))
    frame, item = frame.with_row_index("_row"), [*lives.keys.private, *assets]
    frame = frame.with_columns(name.alias(alias) for alias, name in zip(assets, names, strict=True))
    all_groups = frame
    if lives.has("count"):
        frame, item = _copies(frame), [*item, "_copy"]
    if lives.has("_life"):
        frame = _by_service(frame.with_columns(read_numbers(frame["_life"].alias("life")).alias("_life")), item)
    in_order = "watched" in frame.columns
    frame = frame.sort([*item, *(["watched", "stop"] if in_order else ["entry", "time"]), "failed"])
    frame = frame.with_columns(
        first=pl.any_horizontal(col(name).ne_missing(col(name).shift()) for name in item),
        renewed=(col("ended_by") == "renewal").fill_null(False) if lives.has("ended_by") else False,
    )
    carried = ["first", "failed", "renewed", "entry", "time", "last_ok", "age_known"]
    if clock:
        _refuse_overlaps(frame, names)
    if in_order:
        installed = col("installed_on") if lives.has("installed_on") else pl.lit(None, pl.Int64)
        frame = frame.with_columns(service=(col("watched") - installed).cast(pl.Float64))
        carried += ["watched", "stop", "service"]
    lives = lives.with_frame(frame)
    aggregates = [lives.unit_of_group(), col("repair").first()]
    gathered = gather(frame, lives.keys, carried, aggregates)
    step = coarse_steps(lives, gathered, clock) if resolution is None else np.full(len(gathered.segments), resolution)
    gathered = replace(gathered, groups=gathered.groups.with_columns(step=step))
    if lives.keys.names and lives.has("count"):
        gathered = _with_empty_groups(gathered, lives.keys.aggregate(all_groups, [(col("count") > 0).any()]))
    minimal = (gathered.groups["repair"] == "minimal").fill_null(False).to_numpy()
    spread = {"step": gathered.groups["step"].to_numpy(), "minimal": minimal}
    return lives, replace(
        gathered, arrays=gathered.arrays | {k: gathered.segments.spread(v) for k, v in spread.items()}
    )


def _by_service(frame: pl.DataFrame, item: list[str]) -> pl.DataFrame:
    """For numbered lives that have no dates, each item's time in service stands in for the calendar."""
    length = col("time") - col("entry")
    frame = frame.sort([*item, "_life", "entry", "time"]).with_columns(stop=length.cum_sum().over(item))
    return frame.with_columns(watched=col("stop").shift(fill_value=0.0).over(item))


def _copies(frame: pl.DataFrame) -> pl.DataFrame:
    """A row with a count stands for so many items that have the same history, as in `mcf`."""
    if (bad := frame["count"] != frame["count"].floor()).any():
        raise bad_rows(f"{call('diagnose')} needs whole counts", bad, [frame["count"]], f"{call('mle')} takes weights.")
    if frame["count"].sum() > max(_MOST_COPIES, frame.height):
        raise DataError(f"{call('diagnose')} takes counts of up to {_MOST_COPIES:,} in all. Use {call('mle')}.")
    return (
        frame.filter(col("count") > 0).with_columns(_copy=pl.int_ranges(col("count").cast(pl.Int64))).explode("_copy")
    )


def _with_empty_groups(gathered: Gathered, groups: pl.DataFrame) -> Gathered:
    """Put back the groups in which every count is 0."""
    filled, sizes = groups["count"].to_numpy(), np.zeros(groups.height, np.intp)
    sizes[filled] = gathered.segments.sizes
    position = pl.Series(np.where(filled, np.cumsum(filled) - 1, np.nan), nan_to_null=True).cast(pl.UInt32)
    groups = groups.drop("count")
    return Gathered(groups.hstack(gathered.groups.drop(groups.columns)[position]), Segments(sizes), gathered.arrays)


def _refuse_overlaps(frame: pl.DataFrame, names: list[pl.Series]) -> None:
    overlaps = ~col("first") & (col("watched") < col("stop").shift() - DAY) & (col("stop") > col("watched"))
    if len(rows := frame.filter(overlaps)["_row"]):
        raise bad_rows(
            "An item can't be in two lives at once",
            pl.int_range(len(names[0]), eager=True).is_in(rows.cast(pl.Int64).implode()),
            names,
            f"List in {arg('asset')} every column that tells the items apart, such as the site or the component.",
        )


def histories_of(rows: Segments, arrays: Arrays) -> tuple[Histories, Floats]:
    """A block's histories, and the MTBF of each group, which is the unit of their ages."""
    first, entry, time, known = (arrays[name] for name in ("first", "entry", "time", "age_known"))
    items, length = Segments(np.diff(np.flatnonzero(first), append=len(first))), time - entry
    failed, minimal, step = arrays["failed"] & (length > 0), arrays["minimal"], arrays["step"]
    mtbf = rows.sum(length) / np.maximum(rows.sum(failed), 1)
    unit, age = rows.spread(mtbf), np.where(known, entry, np.nan)
    installed, date, pace, years = np.full((4, len(time)), np.nan)
    if "stop" in arrays:
        watched, stop = (arrays[name].astype(np.float64) for name in ("watched", "stop"))
        # Under a meter, an item's use before the log is taken to have been what it is within it.
        use = items.spread(items.sum(length) / items.sum(stop - watched))
        begin, end = rows.spread(rows.min(watched)), rows.spread(rows.max(stop))
        installed, date = arrays["service"] * use, (watched - begin) / (end - begin) - 0.5
        years = (end - begin) / YEAR if arrays["stop"].dtype.kind == "i" else years
        pace = np.where(use > 0, unit / use / (end - begin), np.nan)
    repaired = np.where(previous(items, arrays["failed"], False) | (age == 0), 0.0, np.nan)
    # The time in service since a life that began from new, or since a planned renewal.
    resets = first | previous(items, arrays["renewed"], False) | (installed == 0)
    runs = Segments(np.diff(np.flatnonzero(resets), append=len(resets)))
    opening = np.where(first & ~known, np.nan, age)[runs.starts]
    since_renewal = runs.spread(opening) + Scans(runs).sum(length) - length
    never_renewed = (rows.sum(arrays["renewed"]) == 0)[owners(rows)]
    declared = np.where(known | ~never_renewed, age, installed)
    histories = Histories(
        rows,
        first,
        failed,
        arrays["renewed"],
        ~known & (entry > 0),
        length / unit,
        np.fmax(time - arrays["last_ok"], step) / unit,
        np.where(minimal, repaired, age) / unit,
        np.where(minimal, declared, since_renewal) / unit,
        installed / unit,
        date,
        pace,
        years,
        step / 2 / unit,
    )
    return histories, mtbf
