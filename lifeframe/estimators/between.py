"""`between()`: the lives as they were seen in a window of the calendar."""

from __future__ import annotations

import datetime as dt
from typing import Unpack, cast

import polars as pl

from lifeframe.clock import DAY, YEAR, Clock
from lifeframe.durations import duration
from lifeframe.errors import Notice, OptionError, arg, call
from lifeframe.frames import Table, as_table, folded, unnamed
from lifeframe.lives.columns import Layout, LifeColumns, PartColumns, added_column, read_numbers
from lifeframe.lives.dated import DatedLives, Day, instant_of, read_dated
from lifeframe.lives.result_columns import carried

col = pl.col

# An edge that is left open lies beyond every date.
_FAR = 2**61
_NO_END = 7000 * YEAR


def between(
    table: Table,
    since: Day | None = None,
    until: Day | None = None,
    *,
    last: dt.timedelta | str | None = None,
    **columns: Unpack[LifeColumns],
) -> pl.DataFrame:
    """Cut the lives to a window of dates: the right way to apply a date filter.

    A life that was running at the window's start enters there, at the age that it had reached. One that was running
    at its end is suspended there. To filter on `start` or `stop` instead would keep time from outside the window, and
    lose the lives that ran through it.

    A failure at the window's first instant has `time` = `entry`, so rates count it and fits skip it. A failure keeps
    its whole downtime and cost. Under a meter, usage is taken as even between a life's dates.

    Args:
        since: The first day, or the first instant.
        until: The last day, which is included whole. A date with a time, even midnight, is the instant at which the
            window ends, and is left out.
        last: In place of `since`, a length such as `"365d"`, counted back from `until` or from the latest `stop`.
        **columns: Other names for the columns, as in `validate`.

    Returns:
        Life records with the same columns, in the same order. `life` is numbered afresh.

    Examples:
        >>> log = pl.DataFrame({"date": ["2024-01-31", "2024-04-10", "2024-09-10"]})
        >>> lives = log.life.records(date="date", failure=True, end="2024-12-31")
        >>> lives.life.between("2024-04-01", "2024-06-30").select("entry", "time", "failed").rows()
        [(61.0, 70.0, True), (0.0, 82.0, False)]
    """
    source = table.read()
    dated = read_dated(as_table(source), columns, method="between")
    frame = dated.lives.frame
    latest = cast("PartColumns", columns).get("latest", cast("int | None", frame["stop"].max()))
    opening, cut = _window(since, until, last, dated.clock, latest)
    layout, life = Layout.of(table, columns), table.get("life")
    life = None if life in layout.roles.values() else life  # such as time="life"
    frame = _cut(_with_items(dated, source, life), opening, cut)
    edges = (None if abs(edge) == _FAR else dated.clock.text(edge) for edge in (opening, cut))
    EmptyWindow(source.height, frame.height, *edges).warn()
    return _rewritten(table, source[frame["_row"]], frame, dated.clock, layout, life)


def item_columns(table: Table) -> list[str]:
    """The columns that `records()` puts before `life`, which tell its items apart."""
    life = table.get("life")
    return table.names[: table.names.index(life)] if life else []


def _window(since: object, until: object, last: object, clock: Clock, latest: int | None) -> tuple[int, int]:
    opening = -_FAR if since is None else instant_of("since", since, clock)
    cut = _FAR if until is None else instant_of("until", until, clock, whole_day=True)
    # Databases write "no end" as the year 9999.
    cut = _FAR if cut > _NO_END else cut
    if last is not None:
        if since is not None:
            raise OptionError(f"{arg('since')} and {arg('last')} both say when the window opens. Give one.")
        length = duration("last", last, m_is_minutes=False) // dt.timedelta(microseconds=1)
        end = cut if cut < _FAR else latest or 0
        opening = clock.instant(clock.date(end).replace(tzinfo=None), later=-length) if length else cut
    if opening >= cut:
        raise OptionError(
            f"The window is empty. Give a {arg('since')} no later than {arg('until')}, or a {arg('last')} above 0."
        )
    return opening, cut


def _with_items(dated: DatedLives, source: pl.DataFrame, life: str | None) -> pl.DataFrame:
    """Add `_row`, and where each item's lives are numbered, `item` and `life`. The rows are then in that order."""
    lives = dated.lives
    frame = lives.frame.with_columns(lives.col("age_known"), lives.col("downtime")).with_row_index("_row")
    if life is None or not source[life].dtype.is_numeric():
        return frame
    names = item_columns(as_table(source))
    keys = [source[name].alias(f"_item{at}") for at, name in enumerate(names) if source[name].dtype != pl.Object]
    item = col("_row").first().over([key.name for key in keys]) if keys else pl.lit(0)
    numbered = frame.with_columns(*keys, life=read_numbers(source[life])).with_columns(item=item).sort("item", "life")
    repeats = (col("item") == col("item").shift()) & (col("life") == col("life").shift())
    return frame if numbered.select((repeats | col("life").is_null()).any()).item() else numbered


def _age(at: pl.Expr) -> pl.Expr:
    """The age at an instant. Before a life is watched, that is at the pace that it had afterwards."""
    days = (at - col("watched")).map_batches(lambda ticks: pl.Series(ticks.to_numpy() / DAY), pl.Float64)
    has_ended = (at >= col("stop")) & (at > col("watched"))
    return pl.when(has_ended).then("time").otherwise((col("entry") + days * col("pace")).clip(0, col("time")))


def _cut(frame: pl.DataFrame, opening: int, cut: int) -> pl.DataFrame:
    """The lives in [opening, cut), in the caller's order. `late` and `suspended` mark those that an edge cuts."""
    watched, stop, has_items = col("watched"), col("stop"), "item" in frame.columns
    since, until = pl.lit(opening, pl.Int64), pl.lit(cut, pl.Int64)
    closes_within = stop.is_between(since, until, "right") & (watched == stop)
    ends_within = pl.when("event").then(stop.is_between(since, until, "left")).otherwise(closes_within)
    seen = ((watched < until) & (stop > since) & (watched < stop)) | ends_within
    waits = ~seen & _awaited(frame, until) if has_items and "ended_by" in frame.columns else pl.lit(False)
    frame = frame.with_columns(waits=waits, late=watched < since).filter(seen | col("waits"))
    suspended = (stop > until) | ((stop == until) & col("event"))
    # The ages of a life that has no pace of its own are in the unit of its downtime, unless it is on a meter.
    on_clock = (watched == stop) & (col("time") == col("entry")) & ("downtime_unit" not in frame.columns)
    frame = frame.with_columns(pace=pl.when(on_clock).then(DAY / col("down_ticks")).otherwise("pace"))
    origin = pl.when(col("age_known") | (opening == -_FAR)).then(0.0).otherwise(_age(col("start").clip(since)))
    time = pl.when(suspended).then(_age(col("start").clip(until))).otherwise("time")
    time = pl.when("waits").then(pl.min_horizontal(time, "entry")).otherwise(time)
    frame = frame.with_columns(
        origin=origin,
        suspended=suspended,
        time=time,
        entry=pl.min_horizontal(pl.when("late").then(_age(since)).otherwise("entry"), time),
        start=pl.when("age_known").then("start").otherwise(col("start").clip(since)).clip(upper_bound=until),
        stop=stop.clip(upper_bound=until),
        watched=watched.clip(since, until),
    )
    if has_items:
        frame = frame.with_columns(
            origin=pl.when("age_known").then(0.0).otherwise(col("origin").first().over("item")),
            life=col("life") - col("life").first().over("item") + 1,
        )
    # As in records(), an unknown age counts from the opening of the window.
    return frame.with_columns((col("entry", "time") - col("origin")).clip(0)).sort("_row")


def _awaited(frame: pl.DataFrame, until: pl.Expr) -> pl.Expr:
    """True for the life that an item under repair at the cut has next. It stays, to show the item is in service."""
    follows = (col("item") == col("item").shift()) & (col("life") == col("life").shift() + 1)
    ended = col("stop").shift()
    if "installed_on" in frame.columns:
        refitted = (col("installed_on") > ended).fill_null(False)
    else:
        refitted = (col("start") > ended) & (col("downtime").shift().fill_null(0) == 0)
    repaired = col("ended_by").shift().is_in(["failure", "renewal"]) & (ended < until)
    return (follows & repaired & ~refitted & (col("watched") >= until)).fill_null(False)


def _rewritten(
    table: Table, kept: pl.DataFrame, cut: pl.DataFrame, clock: Clock, layout: Layout, life: str | None
) -> pl.DataFrame:
    """The caller's rows, with what the window changed. A column that they lacked, such as `entry`, comes last."""
    suspended, result = cut["suspended"], {column.name: column for column in kept}

    def blank(name: str | None, where: pl.Series, value: object = None) -> None:
        if name is not None:
            column = unnamed(kept[name])
            column = column.cast(pl.String) if isinstance(value, str) and column.dtype != pl.String else column
            result[name] = pl.select(pl.when(where).then(pl.lit(value)).otherwise(column)).to_series()

    standard = {"time": cut["time"], "entry": cut["entry"], "failed": cut["failed"] & ~suspended}
    own = {layout.roles[role]: values for role, values in standard.items() if role in layout.roles}
    dates = {table.get("start"): "start", table.get("stop"): "stop", added_column(table, "observed_from"): "watched"}
    for name, role in dates.items():
        if name is not None:
            own[name] = _as_dates(cut[role], kept[name], clock)
    selected = layout.selection.columns if layout.selection else []
    for name in (table.get("row"), table.get("mode"), layout.roles.get("downtime"), *selected):
        blank(name if name not in item_columns(table) else None, suspended)
    if "last_ok" in layout.roles:  # none is an interval, so each says no more than its `time`
        blank(layout.roles["last_ok"], suspended | cut["late"] | (cut["origin"] > 0))
    blank(added_column(table, "event_cost"), suspended)
    blank(table.get("ended_by"), suspended, "end")
    blank(added_column(table, "arrival_inferred"), cut["late"], False)
    blank(added_column(table, "departure_inferred"), suspended, False)
    if life and "item" in cut.columns:
        own[life] = cut["life"].cast(kept[life].dtype)
    added = {role: values for role, values in standard.items() if role not in layout.roles}
    theirs = [values.alias(name) for name, values in (result | own).items()]
    if any(folded(name) in added for name in result):
        theirs = carried(theirs, added)
    return pl.DataFrame([*theirs, *(values.alias(name) for name, values in added.items())])


def _as_dates(instants: pl.Series, like: pl.Series, clock: Clock) -> pl.Series:
    """In the type of the caller's column, where that can hold them."""
    dates = clock.dates(instants)
    if like.dtype == pl.Date and (instants % DAY == 0).all():
        return dates.cast(pl.Date)
    is_exact = like.dtype == pl.Datetime and (like.dtype.time_unit != "ms" or (instants % 1000 == 0).all())  # type: ignore[attr-defined]
    return dates.cast(like.dtype) if is_exact and Clock.of(like) == clock else dates


class EmptyWindow(Notice, code="empty_window"):
    """Of so many `lives`, so many were `kept`."""

    lives: int
    kept: int
    since: str | None
    until: str | None

    def message(self) -> str:
        if self.kept or not self.lives:
            return ""
        edges = [f"{word} {date}" for word, date in (("from", self.since), ("up to", self.until)) if date]
        return (
            f"No life was observed {' '.join(edges)}, so {call('between')} gives no rows. "
            "Compare these dates with those in 'start' and 'stop'."
        )
