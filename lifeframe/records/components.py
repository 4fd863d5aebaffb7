"""Components: which parts each asset has, and which of these items each row is about."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from lifeframe.errors import DataError, OptionError, bad_rows, listed, phrased
from lifeframe.frames import Table, folded
from lifeframe.records import fates
from lifeframe.records.arguments import Plan
from lifeframe.records.asset_keys import factorize, key_frame, loose, positions, trimmed

col = pl.col

# Every part on every asset can be far more rows than the log has, and than memory holds.
MOST_ITEMS = 20_000_000


def parts_table() -> str:
    """The parts table, and where it is given."""
    return f"parts table in {phrased(python='components=', job='[parts]')}"


@dataclass(frozen=True)
class Parts:
    """A parts table: its components, and either its asset columns or its other columns, such as the model."""

    names: pl.Series
    assets: list[pl.Series]
    others: list[pl.Series]

    @classmethod
    def of(cls, plan: Plan) -> Parts | None:
        table = plan.components
        if not isinstance(table, Table):
            return None
        name = table.get(plan.component or "")
        if name is None:
            raise DataError(
                f"The {parts_table()} needs the column {plan.component!r}, as the log has it. "
                f"Its columns are {listed(table.names)}."
            )
        frame = table.read()
        if (blank := trimmed(frame[name]).is_null()).any():
            raise bad_rows(
                "Each row of the parts table must name a component", blank, frame, "Remove these rows.", "parts"
            )
        if keys := asset_columns(plan, table):
            return cls(frame[name], [frame[column] for column in keys], [])
        return cls(frame[name], [], [column for column in frame if column.name != name])


def asset_columns(plan: Plan, parts: Table) -> list[str]:
    """A parts table's columns that name the asset, as the log or the register does, if it has them all."""
    for key in (plan.asset, plan.register_key):
        if key and len(found := [column for name in key if (column := parts.get(name)) is not None]) == len(key):
            return found
    return []


@dataclass(frozen=True)
class Components:
    """The items, numbered by asset and then by the name of the component.

    Attributes:
        names: The components, in order. A `part` is a position here.
        items: `item`, `asset` and `part`.
        of_row: The part of each row of the log: null where it names none, `len(names)` where it is unknown.
    """

    names: pl.Series
    items: pl.DataFrame
    of_row: pl.Series


def _matched(names: pl.Series) -> pl.DataFrame:
    return key_frame([loose(names).str.to_lowercase()])


def distinct_names(names: pl.Series) -> pl.Series:
    """The components in order, each once whatever its case and padding, under the spelling that sorts first."""
    names = trimmed(key_frame([names]).to_series().unique()).drop_nulls().sort()
    return names.filter(_matched(names).to_series().is_first_distinct())


def find_components(
    plan: Plan,
    column: pl.Series,
    rows: pl.DataFrame,
    logged: pl.Series,
    parts: Parts | None,
    keys: pl.DataFrame,
    described: Sequence[pl.Series],
) -> Components:
    """`logged` has the components in the log; `keys` and `described` have a row per asset."""
    names = distinct_names(
        parts.names if parts else plan.components if isinstance(plan.components, pl.Series) else logged
    )

    def part_of(cells: pl.Series) -> pl.Series:
        distinct, codes = factorize(key_frame([cells]))
        matched = _matched(distinct.to_series())
        found = positions(matched, _matched(names))
        return found.fill_null(len(names)).zip_with(matched.to_series().is_not_null(), found).gather(codes)

    of_row = part_of(column)
    if isinstance(plan.components, str) and plan.components == "seen":
        pairs = rows.select("asset", part=of_row).filter(rows["counts"] & rows["at"].is_not_null())
        pairs = pairs.filter((col("asset") < keys.height) & (col("part") < len(names)))
    elif parts and (parts.assets or parts.others):
        ours, theirs = (keys.get_columns(), parts.assets) if parts.assets else _shared(keys, plan, described, parts)
        left, right = (key_frame([loose(column) for column in side]) for side in (ours, theirs))
        pairs = left.with_row_index("asset").join(right.with_columns(part=part_of(parts.names)), on=left.columns)
    elif keys.height * len(names) > MOST_ITEMS:
        raise OptionError(
            f"{keys.height:,} assets with {len(names):,} components each make over {MOST_ITEMS:,} items. If "
            f"{plan.component!r} is free text, name a column of codes. If not, give a {parts_table()}."
        )
    else:
        pairs = pl.DataFrame({"asset": pl.int_range(keys.height, dtype=pl.UInt32, eager=True)}).join(
            pl.DataFrame({"part": pl.int_range(len(names), dtype=pl.UInt32, eager=True)}), how="cross"
        )
    items = pairs.select("asset", "part").unique().sort("asset", "part").with_row_index("item")
    return Components(names, items, of_row)


def _shared(
    keys: pl.DataFrame, plan: Plan, described: Sequence[pl.Series], parts: Parts
) -> tuple[list[pl.Series], list[pl.Series]]:
    """The columns that both the assets and the parts table have."""
    named = [column.alias(name) for column, name in zip(keys, plan.asset, strict=False)]
    ours = {folded(column.name): column for column in [*described, *named]}
    theirs = [column for column in parts.others if folded(column.name) in ours]
    if not theirs:
        raise DataError(
            f"The {parts_table()} must say which assets have each part, but none of its columns "
            f"{listed(column.name for column in parts.others)} is among the assets' "
            f"{listed(column.name for column in ours.values())}. Give it the asset columns or a column of the "
            "register, or pass a list of names if every asset has every part."
        )
    return [ours[folded(column.name)] for column in theirs], theirs


def item_events(events: pl.DataFrame, items: pl.DataFrame, ledger: fates.Ledger) -> pl.DataFrame:
    """An event for each item that a row is about. A row with no component is about all of its asset's."""
    whole = events.filter("whole").drop("item").join(items.select("asset", "item"), on="asset", how="left")
    events = pl.concat([events.filter(~col("whole")), whole.select(events.columns)])
    ledger.enter(events["row"], fates.match(events))
    # A failure with no component is lost, but if the row also scraps or renews the asset, that still happened.
    others = col("renewal") | col("removal") | col("installation")
    lost = col("whole") & col("failure")
    return events.filter(col("item").is_not_null() & (others | ~lost)).with_columns(
        failure=col("failure") & ~lost, passed=col("passed") & ~lost
    )
