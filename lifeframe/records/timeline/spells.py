"""Spells of service. An item has one, unless rows of the log remove it and install it again."""

from __future__ import annotations

import polars as pl

from lifeframe.records.arguments import Plan
from lifeframe.records.ordering import starts, taken

col = pl.col
_NO_DATE, _NO_ROW = pl.lit(None, pl.Int64), pl.lit(None, pl.UInt32)


def find_spells(plan: Plan, events: pl.DataFrame, items: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The sorted events with their `spell`, and a row per spell.

    An event `joins` episodes, `renews` the item (a renewal, or an installation while in service), or `enters` it
    into service. A spell has its item's columns, and the dates and rows at which it was `born` and `removed`.
    """
    if plan.selections.keys() & {"installation", "removal"}:
        return _from_rows(events, items)
    spells = items.with_columns(
        born="installed", born_row=_NO_ROW, removed=_NO_DATE, removed_row=_NO_ROW, exists=True, again=False
    )
    return events.with_columns(spell="item", renews="renewal", joins=col("failure") | col("renewal")), spells


def _from_rows(events: pl.DataFrame, items: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    installs, removes, first = col("installs"), col("removes"), starts("item")
    # A row from before the register's installation is left out, and can't decide whether the item is in service.
    early = (col("at") < col("installed")).fill_null(False)
    events = events.with_columns(instant=starts("item", "at").cum_sum() - 1)
    instants = (
        events.with_columns(
            installation=col("installation") & ~early,
            removal=col("removal") & ~early,
            early=early,
            installing_row=pl.when("installation").then("row"),
            removing_row=pl.when("removal").then("row"),
        )
        .group_by("instant", maintain_order=True)
        .agg(
            col("item", "at", "installed", "early").first(),
            installs=col("installation").any(),
            removes=col("removal").any(),
            # One row that does both leaves an item in, and so does a second item fitted in place of the first.
            replaces=(col("installation") & col("removal")).any() | (col("installation").sum() > col("removal").sum()),
            arrives=(col("installation") & ~col("failure")).sum() > col("removal").sum(),
            born_row=col("installing_row").drop_nulls().first(),
            removed_row=col("removing_row").drop_nulls().first(),
        )
        .with_columns(leading=first | (col("early").shift(1) & ~col("early")))
    )
    # A removal for each installation, or a row that is both failure and installation, shows that an item was there.
    was_in = ~(col("arrives") | installs & col("at").eq_missing(col("installed")))
    # A removal and an installation at one instant leave the item as it was: swapped, or fitted and taken out again.
    decided = pl.when(installs & (~removes | col("replaces"))).then(True).when(removes & ~installs).then(False)
    instants = (
        instants.with_columns(after=decided.fill_null(pl.when("leading").then(was_in)).forward_fill())
        .with_columns(before=pl.when("leading").then(was_in).otherwise(col("after").shift(1)))
        .with_columns(opens=installs & ~col("before"))
        .with_columns(
            in_service=col("before") | col("opens"),
            swaps=removes & col("before") & col("after"),
            # Each item starts with a spell of its own, whether or not it is in service then.
            spell=col("item") + col("opens").cum_sum(),
        )
    )
    events = events.with_columns(taken(instants, events["instant"], "spell", "in_service", "opens", "swaps"))
    enters = col("installation") & col("opens")
    events = events.with_columns(
        enters=enters, renews=~enters & (col("renewal") | col("installation") & ~col("swaps"))
    ).with_columns(joins=col("failure") | col("renews") | col("swaps") & (col("removal") | col("installation")))

    absent = instants.filter(col("leading") & ~col("before"))["item"]
    initial = items.select(
        "item", born="installed", born_row=_NO_ROW, exists=~col("item").is_in(absent.implode()), again=False
    )
    opened = instants.filter("opens").select("item", born="at", born_row="born_row", exists=True, again=~col("leading"))
    closed = instants.filter(col("in_service") & ~col("after")).select("spell", "removed_row", removed="at")
    spells = pl.concat([initial, opened]).sort("item", maintain_order=True).with_row_index("spell")
    spells = spells.join(closed, on="spell", how="left", maintain_order="left")
    return events, spells.with_columns(taken(items, spells["item"], *items.drop("item").columns))


def with_windows(plan: Plan, spells: pl.DataFrame) -> pl.DataFrame:
    """Add when each spell's observation has its `open` and its `close`, and what is known of its age.

    `new` says that it is watched from its installation, `known` that its first life has a known age, and `retires`
    that it closes because the item leaves service.
    """
    born, start = col("born"), col("start")
    # With nothing to say that an item known only from the log was there before its first row, it is not watched then.
    if plan.start.kind in ("default", "column") and plan.presence == "assumed":
        start = pl.when(col("log_only") & col("shared_start") & born.is_null()).then("first").otherwise(start)
    leaves = pl.min_horizontal("retired", "removed")
    spells = spells.with_columns(
        open=pl.max_horizontal(start, born),
        close=pl.min_horizontal("end", leaves),
        retires=(leaves <= col("end")).fill_null(False),
        new=(born >= start).fill_null(False),
        exists=col("exists") & start.is_not_null() & col("end").is_not_null(),
    ).with_columns(
        exists=col("exists") & (~col("log_only") | (col("first") <= col("end")).fill_null(False)),
        installed_on=born,
        removed_row=pl.when(col("removed") == col("close")).then("removed_row"),
        known=born.is_not_null() & (col("new") | col("again") | plan.original),
    )
    if plan.presence == "inferred":
        spells = spells.with_columns(
            arrives=col("arrives") & ~col("new"), departs=col("departs") & col("removed").is_null()
        )
    if plan.meter:
        metered = (born >= col("first_reading")).fill_null(False)
        spells = spells.with_columns(
            open=pl.max_horizontal("open", "first_reading"),
            close=pl.min_horizontal("close", "last_reading"),
            born=pl.when(metered).then(born),
            new=col("new") & metered,
            known=col("known") & metered,
            exists=col("exists") & col("last_reading").is_not_null(),
        )
    return spells.with_columns(exists=col("exists") & (col("open") <= col("close")))
