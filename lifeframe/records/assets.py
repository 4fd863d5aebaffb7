"""The assets: who they are, which one each row is about, and what is known of each."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from lifeframe.clock import DAY, Clock
from lifeframe.errors import TableRole, arg, bad_rows, phrased
from lifeframe.lives.columns import read_numbers
from lifeframe.reading.dates.parsing import DateFormat
from lifeframe.records.arguments import Plan
from lifeframe.records.asset_keys import factorize, is_complete, key_frame, loose, positions, trimmed
from lifeframe.records.date_columns import read_date_columns, unreadable


@dataclass(frozen=True)
class Fleet:
    """The assets that can have lives, numbered from 0 in the order of their keys.

    Attributes:
        keys: A row per asset.
        of_row: The asset of each row of the log, null where it names none. Unknown ones are numbered after the rest.
        register_rows: The register's row for each asset.
        listed: Whether they come from a register or a parts table, and so include those that never failed.
    """

    keys: pl.DataFrame
    of_row: pl.Series
    register_rows: pl.Series | None
    listed: bool

    def __len__(self) -> int:
        return self.keys.height


def find_assets(
    log: Sequence[pl.Series], table: pl.DataFrame | None, key: list[str], parts: Sequence[pl.Series]
) -> Fleet:
    """Number the assets, from the key columns of the log and of the register or, failing that, the parts table."""
    register = [] if table is None else [table[name] for name in key]
    distinct, codes = factorize(key_frame(log))
    if not (register or parts):
        named = key_frame([trimmed(column) for column in distinct])
        keys = named.drop_nulls().unique().sort(named.columns)
        return Fleet(keys, positions(named, keys).gather(codes), None, listed=False)
    keys = key_frame([trimmed(column) for column in register or parts])
    names = keys.columns
    if table is not None:
        keys = keys.with_row_index("row").sort(names)
        register_rows = keys.drop_in_place("row")
        matching = _checked(register, table)[register_rows]
    else:
        keys, register_rows = keys.drop_nulls().unique().sort(names), None
        matching = key_frame([loose(column) for column in keys])
        first = matching.select(pl.struct(names).is_first_distinct()).to_series()
        keys, matching = keys.filter(first), matching.filter(first)
    named = key_frame([loose(column) for column in distinct])
    found = positions(named, matching)
    if (unknown := found.is_null() & is_complete(named)).any():
        found = found.fill_null(positions(named, named.filter(unknown).unique()) + keys.height)
    return Fleet(keys, found.gather(codes), register_rows, listed=True)


def _checked(columns: Sequence[pl.Series], register: pl.DataFrame) -> pl.DataFrame:
    """The register's keys as they are matched. Each must be whole, and be there once."""
    keys = key_frame([loose(column) for column in columns])
    if not (complete := is_complete(keys)).all():
        raise bad_rows(
            "Each row of the register must name its asset", ~complete, columns, "Remove these rows.", "register"
        )
    if (repeated := keys.is_duplicated()).any():
        if (exactly := key_frame([trimmed(column) for column in columns]).is_duplicated()).any():
            raise bad_rows(
                "The register must have one row per asset",
                exactly,
                columns,
                f"If a number is unique only within a site, give both columns in {arg('asset')}. If there is a row for "
                f"each period of validity, keep the latest: {_one_row_each(columns, register)} "
                "Add a `where` to it for deleted equipment.",
                "register",
            )
        raise bad_rows(
            "Keys match whatever their leading zeros, so those of the register must differ in more than that",
            repeated,
            columns,
            "If these are one asset, keep one row. If not, put a letter before the keys of the log and the register.",
            "register",
        )
    return keys


def _one_row_each(keys: Sequence[pl.Series], register: pl.DataFrame) -> str:
    """A query that keeps each asset's latest row."""

    def quoted(name: str) -> str:
        return '"' + name.replace('"', '""') + '"'

    dates = [quoted(column.name) for column in register if column.dtype in (pl.Date, pl.Datetime)]
    order = f" order by {dates[0]} desc" if dates else ""
    query = f"'''select distinct on ({', '.join(quoted(key.name) for key in keys)}) * from source{order}'''"
    return phrased(python=f"lf.read(path, query={query}).", job=f"under [assets], write query = {query}.")


def read_facts(
    plan: Plan, source: pl.DataFrame, dates: dict[str, pl.Series], clock: Clock, used: pl.Series | None = None
) -> dict[str, pl.Series]:
    """The columns of `plan.facts` by argument, a value for each row of the register or the log."""
    facts = {}
    table: TableRole = "register" if plan.register else "frame"
    place = "the register" if plan.register else "the log"
    for role, name in plan.facts.items():
        if role == "meter_at_end":
            facts[role] = read_numbers(source[name]).fill_nan(None)
            bad, wanted = ~facts[role].is_finite() | (facts[role] < 0), "a meter reading of 0 or more"
            fix = "Correct these rows, or leave the cells empty."
        else:
            facts[role] = clock.instants(dates[name])
            bad, wanted = unreadable(source[name], dates[name]), "a date"
            fix = f"Correct these rows, or give the column's form, as in {arg('date_format', {name: '%d/%m/%Y'})}."
        if (bad := bad if used is None else bad & used).any():
            raise bad_rows(
                f"Column {name!r} of {place} must hold {wanted}, or nothing", bad, [source[name]], fix, table
            )
    if "installed" in facts and "retired" in facts:
        # A date of retirement stands for its whole day.
        early = clock.wall(facts["retired"]) // DAY < clock.wall(facts["installed"]) // DAY
        if (early := early if used is None else early & used).any():
            raise bad_rows(
                f"An asset of {place} must not be retired before it is installed",
                early,
                [source[plan.facts["installed"]], source[plan.facts["retired"]]],
                "Correct these rows, or leave the wrong date empty.",
                table,
            )
    return facts


def register_facts(
    plan: Plan, register: pl.DataFrame, clock: Clock, formats: dict[str, DateFormat]
) -> dict[str, pl.Series]:
    patterns = {name: plan.patterns[name] for name in plan.date_facts.values()}
    return read_facts(plan, register, read_date_columns(register, patterns, formats), clock)


def one_per_asset(
    values: pl.Series, shown: Sequence[pl.Series], assets: Fleet, used: pl.Series, argument: str
) -> pl.Series:
    """Each asset's value in a column of the log. Empty cells say nothing, and the others must agree."""
    cells = pl.DataFrame({"asset": assets.of_row, "value": values}).filter(used & (assets.of_row < len(assets)))
    distinct = cells.drop_nulls().unique()
    distinct = distinct.with_columns(value=trimmed(distinct["value"].alias(values.name))).drop_nulls().unique()
    if (torn := distinct["asset"].is_duplicated()).any():
        raise bad_rows(
            f"{arg(argument, shown[-1].name)} describes the asset, so an asset's rows must agree on it",
            used & values.is_not_null() & assets.of_row.is_in(distinct["asset"].filter(torn).implode()),
            shown,
            f"Correct these rows, or take the column from a register, with {arg('assets')}. If the values tell "
            f"different assets apart, add the column to {arg('asset')}.",
        )
    everyone = pl.DataFrame({"asset": pl.int_range(len(assets), dtype=pl.UInt32, eager=True)})
    return everyone.join(distinct, on="asset", how="left", maintain_order="left")["value"].alias(values.name)
