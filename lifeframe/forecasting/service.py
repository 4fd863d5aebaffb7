"""From ordered lives to stretches of service on the calendar, free of what only a later date could know."""

from __future__ import annotations

import polars as pl

from lifeframe.lives.rules import CLOSINGS

col = pl.col

STARTS_ITEM = col("item").ne_missing(col("item").shift())


def in_service(frame: pl.DataFrame, ticks: int | None) -> pl.DataFrame:
    """Add the columns of a `Past`. `ticks` are the microseconds in the unit of the ages, and None under a meter."""
    return _from_first_rows(_without_departures(_on_the_calendar(frame, ticks)))


def _on_the_calendar(frame: pl.DataFrame, ticks: int | None) -> pl.DataFrame:
    """Ages run on the calendar, whatever a meter or a repair's length would say."""
    ended = col("stop").shift()
    ended_by = col("ended_by").fill_null(
        pl.when("failed").then(pl.lit("failure")).when("last").then(pl.lit("end")).otherwise(pl.lit("renewal"))
    )
    frame = frame.with_columns(
        open=ended_by == "end", renewed=ended_by == "renewal", minimal=col("repair") == "minimal"
    )
    repaired = (col("failed") | col("renewed")).shift() & ~(col("installed_on") > ended).fill_null(False)
    follows = ~col("first") & repaired & (col("life").diff().fill_null(1) == 1)
    younger = col("entry") < col("time").shift() * (1 - 1e-9)
    frame = frame.with_columns(
        follows=follows.fill_null(False), restarts=~col("minimal") | col("renewed").shift() | younger
    )
    kept_age = col("watched") - (col("entry") * ticks).round().cast(pl.Int64) if ticks else col("installed_on")
    opening = pl.when(~col("age_known")).then("watched").when("minimal").then(kept_age).fill_null(col("start"))
    anew = col("follows") & col("restarts")
    # An observation that ends at an event, as with end="last_seen", ends because none followed. That silence counts.
    falls_silent = col("open") & col("last") & col("follows") & (col("stop") == ended)
    return frame.with_columns(
        stop=pl.when(falls_silent).then(col("stop").max()).otherwise("stop"),
        begin=pl.when(col("follows") & col("life").is_not_null()).then(ended).otherwise("watched"),
        born=pl.when(~col("follows")).then(opening).when(anew).then(ended).forward_fill(),
        planned=col("renewed") | (col("minimal") & anew.shift(-1, fill_value=False)),
    )


def _without_departures(frame: pl.DataFrame) -> pl.DataFrame:
    """Give back to each item that was inferred to have left its last event, and the silence after it."""
    left = col("departed") & col("last")
    if not frame.select(left.any()).item():
        return frame
    failed, renewed = (left & col("closed_by").is_in([word, CLOSINGS[2]]).fill_null(False) for word in CLOSINGS[:2])
    frame = frame.with_columns(failed=col("failed") | failed, planned=col("planned") | renewed).with_row_index("_place")
    ended, anew = col("failed") | col("planned"), col("planned") | (col("failed") & ~col("minimal"))
    silences = frame.filter(left).with_columns(
        col("first", "arrival_inferred") & ~ended,
        begin=pl.when(ended).then("stop").otherwise("begin"),
        stop=pl.lit(frame["stop"].max(), pl.Int64),
        born=pl.when(anew).then("stop").otherwise("born"),
        age_known=col("age_known") | anew,
        row=pl.lit(None, frame["row"].dtype),
        failed=False,
        planned=False,
        open=True,
    )
    return pl.concat([frame.filter(~left | ended), silences]).sort("_place", maintain_order=True)


def _from_first_rows(frame: pl.DataFrame) -> pl.DataFrame:
    """Watch an item that only the log shows from its first row, since no earlier date knew of it.

    Whether it was inferred to have arrived then, or to have been there all along, rests on its later rows.
    """
    seen = col("first_seen")
    if frame["first_seen"].null_count() == frame.height:
        return frame
    arrives = col("arrival_inferred") & seen.is_not_null()
    of_arrival = _of_first_life(arrives) & (col("born") == _of_first_life(col("born")))
    is_guessed = ~col("age_known") | col("installed_on").is_null()
    born = pl.when(col("age_known")).then("born").otherwise(pl.max_horizontal("born", seen))
    frame = frame.with_columns(
        begin=pl.when(arrives).then(seen).otherwise(pl.max_horizontal("begin", seen)),
        born=pl.when(of_arrival & is_guessed).then(seen).otherwise(born),
    )
    frame = frame.filter((col("stop") > seen).fill_null(True) | (col("open") & (col("stop") == seen)))
    return frame.with_columns(first=STARTS_ITEM)


def _of_first_life(value: pl.Expr) -> pl.Expr:
    return pl.when("first").then(value).forward_fill()
