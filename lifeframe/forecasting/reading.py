"""Life records → a `Past`."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from datetime import timedelta
from typing import cast

import numpy as np
import polars as pl

from lifeframe import options
from lifeframe.clock import MINUTE, TICKS_PER_UNIT, YEAR, Clock
from lifeframe.durations import duration
from lifeframe.errors import Notice, OptionError, arg, call, counted, rows_error
from lifeframe.estimators.between import item_columns
from lifeframe.forecasting.past import Past
from lifeframe.forecasting.service import STARTS_ITEM, in_service
from lifeframe.frames import Table, unnamed
from lifeframe.lives.checked import Lives
from lifeframe.lives.columns import LifeColumns, added_column, life_column, read_life_dates, read_numbers, read_words
from lifeframe.lives.dated import is_dated, read_dated, unit_of_ages
from lifeframe.lives.gather import numbered_groups
from lifeframe.lives.keys import Keys, as_key
from lifeframe.lives.rules import ENDINGS
from lifeframe.numerics.segments import Segments
from lifeframe.selectors import read_flags

col = pl.col


@dataclass(frozen=True)
class History:
    """A `Past`, with what puts its results in the caller's terms.

    Attributes:
        lives: In the caller's order.
        groups: The private keys of every group, sorted.
        horizon: In microseconds.
        ticks: The microseconds in the unit of the ages. None under a meter.
    """

    past: Past
    lives: Lives
    groups: pl.DataFrame
    clock: Clock
    horizon: int
    ticks: int | None

    @property
    def infers_presence(self) -> bool:
        return self.lives.has("departed")


def read_history(
    table: Table, columns: LifeColumns, *, method: str, horizon: object, by: object, asset: object, covariates: object
) -> History:
    first = len(options.names("by", by))
    assets = {f"_key{first + at}": name for at, name in enumerate(_asset_columns(table, asset, method))}
    named = dict.fromkeys(table.find(name, "covariates") for name in options.names("covariates", covariates))
    traits = {f"_covariate{at}": name for at, name in enumerate(named)}
    found = {name: added_column(table, name) for name in ("first_seen", "closed_by", "arrival_inferred")}
    marks = {role: name for role, name in (found | {"life": life_column(table, columns)}).items() if name}
    dated = read_dated(table, columns, method=method, by=by, extra=assets | traits | marks)
    lives, keys = dated.lives, dated.lives.keys
    unit = _time_unit(lives, columns)
    span = _horizon(horizon, unit, lives)
    frame = lives.frame.with_columns(
        *(as_key(lives.frame[alias].alias(name)).alias(alias) for alias, name in assets.items()),
        *(lives.col(name) for name in ("count", "age_known", "repair")),
        *_marks(lives.frame, dated.clock),
    ).with_row_index("row")
    items, item = numbered_groups(frame, Keys((*keys.names, *assets.values())))
    groups, group = numbered_groups(items, keys)
    frame = _in_order(frame.with_columns(item=item, group=group[item]).filter(col("count") > 0))
    _check_sequence(frame, assets, method)
    frame = in_service(frame, ticks := TICKS_PER_UNIT[unit] if unit else None)
    past = _past(frame, [frame[alias].alias(name) for alias, name in traits.items()])
    groups = groups.select(keys.private) if keys.names else pl.DataFrame({"_all": [0]})
    return History(past, lives, groups, dated.clock, span, ticks)


def _asset_columns(table: Table, asset: object, method: str) -> list[str]:
    if names := options.names("asset", asset):
        return [table.find(name, "asset") for name in names]
    if is_dated(table) and table.get("life") is None:
        raise OptionError(
            f"{call(method)} follows each item through its history: name the item's column with {arg('asset')}."
        )
    kinds = table.read(item_columns(table)).schema if item_columns(table) else {}
    return [name for name, kind in kinds.items() if not (kind.is_nested() or kind == pl.Object)]


def _time_unit(lives: Lives, columns: LifeColumns) -> options.Unit | None:
    """That of the ages, or None under a meter."""
    if lives.has("_age_unit"):
        return None
    if lives.age_unit is not None:
        return next((unit for unit in TICKS_PER_UNIT if unit == lives.age_unit), None)
    given = columns.get("unit")
    return options.choice("unit", given, TICKS_PER_UNIT) if given else unit_of_ages(lives.frame)


def _horizon(horizon: object, unit: options.Unit | None, lives: Lives) -> int:
    if isinstance(horizon, str | timedelta | np.timedelta64):
        span = duration("horizon", horizon, m_is_minutes=False) // timedelta(microseconds=1)
    elif unit or lives.frame.is_empty():
        span = round(min(options.number("horizon", horizon, above=0) * TICKS_PER_UNIT[unit or "days"], 2.0**62))
    else:
        raise OptionError(
            f"A forecast from the history looks ahead on the calendar, and the lives' ages aren't in one unit of time. "
            f"Give a length of time, as in {arg('horizon', '365d')}."
        )
    if not MINUTE <= span <= 1000 * YEAR:
        raise OptionError(f"{arg('horizon', horizon)} must be from a minute to a thousand years.")
    return span


def _marks(frame: pl.DataFrame, clock: Clock) -> list[pl.Series | pl.Expr]:
    """The optional columns of a log's lives, read or filled in."""

    def read(name: str, reader: Callable[[pl.Series], pl.Series], otherwise: pl.Expr) -> pl.Series | pl.Expr:
        is_there = name in frame.columns and frame[name].null_count() < frame.height
        return (reader(frame[name]) if is_there else otherwise).alias(name)

    no_date = pl.lit(None, pl.Int64)
    return [
        read("life", read_numbers, pl.lit(None, pl.Float64)),
        read("ended_by", lambda words: read_words(words, ENDINGS, "what ended each life"), pl.lit(None, pl.String)),
        read("closed_by", lambda words: unnamed(words).cast(pl.String), pl.lit(None, pl.String)),
        read("first_seen", lambda dates: clock.instants(read_life_dates(dates)), no_date),
        read("arrival_inferred", lambda flags: read_flags(flags).fill_null(False), pl.lit(False)),
        read("installed_on", lambda instants: instants, no_date),
        read("departed", lambda flags: flags, pl.lit(False)),
    ]


def _in_order(frame: pl.DataFrame) -> pl.DataFrame:
    """Item after item, in order of time, with `first` and `last` for the ends of each one's run."""
    frame = frame[np.argsort(frame["item"].to_numpy(), kind="stable")]
    follows = (col("stop") > col("stop").shift()) | ((col("stop") == col("stop").shift()) & (col("life").diff() > 0))
    if not frame.select((STARTS_ITEM | follows.fill_null(False)).all()).item():
        frame = frame.sort("item", "stop", "life", "watched", ~col("failed"))
    return frame.with_columns(first=STARTS_ITEM, last=STARTS_ITEM.shift(-1, fill_value=True))


def _check_sequence(frame: pl.DataFrame, assets: dict[str, str], method: str) -> None:
    overlaps = (~col("first") & (col("watched") < col("stop").shift())).fill_null(False)
    if (bad := frame.filter(overlaps)).height:
        shown = {"row": bad["row"].cast(pl.Int64)} | {f"{name} ": bad[alias] for alias, name in assets.items()}
        raise rows_error(
            f"{call(method)} needs an item to live one life at a time, and these overlap an earlier one",
            pl.DataFrame(shown).sort("row"),
            f"List in {arg('asset')} every column that tells the items apart, such as the site or the component.",
        )
    skips = col("life") > pl.when("first").then(0).otherwise(col("life").shift()) + 1
    PartialHistory(frame.filter(skips)["item"].n_unique(), int(frame["first"].sum())).warn()


def _past(frame: pl.DataFrame, covariates: list[pl.Series]) -> Past:
    items = frame.filter("first").select("group", "minimal")
    group_ids, starts, sizes = np.unique(items["group"].to_numpy(), return_index=True, return_counts=True)
    names = ("begin", "stop", "born", "age_known", "failed", "planned", "open", "count")
    return Past(
        now=cast("int", frame["stop"].max() or 0),
        groups=Segments(sizes),
        items=Segments(np.diff(np.flatnonzero(frame["first"].to_numpy()), append=frame.height)),
        group_ids=group_ids,
        minimal=items["minimal"].to_numpy()[starts],
        covariates=covariates,
        unlisted=frame["first_seen"].is_not_null().to_numpy(),
        row=frame["row"].cast(pl.Int64).fill_null(-1).to_numpy(),
        **{name: frame[name].to_numpy() for name in names},
    )


class PartialHistory(Notice, code="partial_history"):
    """Some of an item's lives are absent, going by their numbers."""

    partial: int
    items: int

    def message(self) -> str:
        return (
            f"Lives are missing from the history of {self.partial:,} of {counted(self.items, 'item')}, going by the "
            "column 'life', so the forecast may be far out. Filter and group by whole items, never by what differs "
            f"between an item's lives. For a window of dates use {call('between')}."
        ) * bool(self.partial)
