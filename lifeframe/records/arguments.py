"""The arguments of `records()` and `audit()`, checked, with their columns found. No row is read here."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import polars as pl

from lifeframe import options
from lifeframe.clock import TICKS_PER_UNIT, Clock, given_date
from lifeframe.durations import duration
from lifeframe.errors import OptionError, arg, listed, nearest, shown
from lifeframe.frames import Table, as_table, folded
from lifeframe.options import Names, Unit
from lifeframe.reading.dates.formats import checked_pattern
from lifeframe.records.amounts import TICKS
from lifeframe.selectors import Selection, Selector

Repair = Literal["renew", "minimal"]
OnBad = Literal["raise", "skip"]
Presence = Literal["assumed", "inferred"]
EdgeKind = Literal["default", "given", "today", "last_seen", "column"]
When = str | dt.date
DateFormats = str | Mapping[str, str]

# What a selected row can be, in the order in which the rows of one instant are taken.
KINDS = ("failure", "renewal", "removal", "installation", "passed")
_NAMES_AN_ASSET = re.compile(r"(?i).*(?:asset|equi|equnr|machine|vehicle|serial|loc).*|(?:tag|item|pump).?(?:id|no)?")


@dataclass(frozen=True)
class Edge:
    """`start` or `end`. It is `given` as a date, `last_seen`, a `column` of the register, or the `default`."""

    kind: EdgeKind
    date: dt.datetime | None = None

    @classmethod
    def of(cls, source: Table, value: object, words: Iterable[EdgeKind]) -> Edge | None:
        """Text is read first as one of the words, then as a column, then as an ISO date. None if it is none."""
        if value is None:
            return cls("default")
        if isinstance(value, str):
            if word := next((word for word in words if word == folded(value)), None):
                return cls(word)
            if source.get(value) is not None:
                return cls("column")
        date, _ = given_date(value)
        return cls("given", date) if date else None

    def instant(self, clock: Clock, default: int | None = None) -> int | None:
        if self.kind == "today":
            return clock.today()
        return default if self.date is None else clock.instant(self.date)


@dataclass(frozen=True)
class Plan:
    """A checked call. Each name is that of a column as the log or the register spells it.

    Attributes:
        asset: None of them for the log of one machine. `asset_like` then has the columns that are named like one.
        downtime: The column, with the unit of its numbers.
        facts: The columns with one value per asset, by argument: `installed`, `retired`, `start`, `end` and
            `meter_at_end`. They are in the register, or in the log when there is none.
        components: "all", "seen", the list of names or the parts table. None without `component`.
        is_labelled: Whether the component was read from text, by `label`.
        patterns: The strptime pattern of each date column that has one.
        gap: `merge_within`, in microseconds.
    """

    asset: list[str]
    asset_like: list[str]
    date: list[str]
    restored: list[str]
    downtime: tuple[str, str | None] | None
    cost: str | None
    selections: dict[str, Selection]
    component: str | None
    components: Literal["all", "seen"] | pl.Series | Table | None
    is_labelled: bool
    mode: str | None
    meter: str | None
    keep: list[str]
    register: Table | None
    register_key: list[str]
    facts: dict[str, str]
    start: Edge
    end: Edge
    presence: Presence
    original: bool
    repair: Repair
    gap: int
    unit: Unit
    on_bad: OnBad
    patterns: dict[str, str | None]

    @property
    def log_columns(self) -> list[str]:
        """The columns of the log to read."""
        selected = [name for selection in self.selections.values() for name in selection.columns]
        single = [name for name in (self.component, self.mode, self.meter, self.cost) if name is not None]
        single += self.asset_like
        facts = [] if self.register else self.facts.values()
        return list(dict.fromkeys([*self.asset, *self.date, *self.repair_time, *selected, *single, *self.keep, *facts]))

    @property
    def repair_time(self) -> list[str]:
        """The columns that say how long the item was down: those of `restored`, or that of `downtime`."""
        return [self.downtime[0]] if self.downtime else self.restored

    @property
    def repair_argument(self) -> str:
        return "downtime" if self.downtime else "restored"

    @property
    def date_facts(self) -> dict[str, str]:
        return {role: name for role, name in self.facts.items() if role != "meter_at_end"}

    @property
    def result_columns(self) -> list[str]:
        """The result's columns that no key or carried column may be named like."""
        optional = {"mode": self.mode, "last_ok": self.selections.get("passed"), "downtime": self.repair_time}
        always = ["life", "start", "stop", "entry", "time", "failed", "age_known", "repair", "ended_by", "row"]
        return always + [name for name, given in optional.items() if given]

    @property
    def ticks_per_unit(self) -> int:
        return TICKS_PER_UNIT[self.unit]


def plan(
    table: Table,
    *,
    asset: Names | None = None,
    date: Names,
    failure: Selector,
    renewal: Selector | None = None,
    installation: Selector | None = None,
    removal: Selector | None = None,
    passed: Selector | None = None,
    ignore: Selector | None = None,
    restored: Names | None = None,
    downtime: Names | None = None,
    cost: str | None = None,
    component: str | None = None,
    components: Any = None,
    mode: str | None = None,
    meter: str | None = None,
    meter_at_end: str | None = None,
    assets: Any = None,
    assets_key: Names | None = None,
    installed: str | None = None,
    retired: str | None = None,
    keep: Names | None = None,
    start: When | None = None,
    end: When | None = None,
    presence: Presence = "assumed",
    original: bool = False,
    repair: Repair = "renew",
    merge_within: dt.timedelta | str | Literal[0] = 0,
    unit: Unit = "days",
    on_bad: OnBad = "raise",
    date_format: DateFormats | None = None,
) -> Plan:
    """Check the arguments against the columns of the log and the register. `records` says what each one means."""
    asset_names = _columns(table, asset, "asset")
    if not asset_names and (asset is not None or assets is not None):
        raise OptionError(
            "asset is empty. Name the column, or the columns, that say which asset a row is about. Only the log "
            "of one machine, with no register, can leave it out."
        )
    if restored is not None and downtime is not None:
        raise OptionError(f"{arg('restored')} and {arg('downtime')} both say how long a repair took. Keep one.")
    register = None if assets is None else as_table(assets, arg("assets"))
    source = register or table
    named = {"installed": installed, "retired": retired, "meter_at_end": meter_at_end}
    facts = {role: _fact(table, register, name, role) for role, name in named.items() if name is not None}
    edges = {}
    for role, value in {"start": start, "end": end}.items():
        edges[role] = _edge(source, value, role)
        if edges[role].kind == "column":
            facts[role] = source.find(value, role)
    if meter_at_end is not None and meter is None:
        raise OptionError(
            f"{arg('meter_at_end')} closes a meter, but {arg('meter')} is missing. Name the log's column of readings."
        )
    selectors = dict(zip((*KINDS, "ignore"), (failure, renewal, removal, installation, passed, ignore), strict=True))
    dates = _date_and_time(table, date, "date")
    restorations = [] if restored is None else _date_and_time(table, restored, "restored")
    date_columns = [dates[0], *restorations[:1], *(name for role, name in facts.items() if role != "meter_at_end")]
    result = Plan(
        asset=asset_names,
        asset_like=[] if asset_names else [name for name in table.names if _NAMES_AN_ASSET.fullmatch(name)],
        date=dates,
        restored=restorations,
        downtime=None if downtime is None else _downtime(table, downtime),
        cost=None if cost is None else table.find(cost, "cost"),
        selections={
            kind: Selection.of(table, selector, kind)
            for kind, selector in selectors.items()
            if selector is not None or kind == "failure"
        },
        component=None if component is None else table.find(component, "component"),
        components=_components(component, components),
        is_labelled=isinstance(component, str) and table.get(f"{component}_by") is not None,
        mode=None if mode is None else table.find(mode, "mode"),
        meter=None if meter is None else table.find(meter, "meter"),
        keep=[name for name in _columns(table, keep, "keep") if name not in asset_names],
        register=register,
        register_key=_register_key(register, assets_key, asset_names),
        facts=facts,
        start=edges["start"],
        end=edges["end"],
        presence=options.choice("presence", presence, ("assumed", "inferred")),
        original=options.flag("original", original),
        repair=options.choice("repair", repair, ("renew", "minimal")),
        gap=duration("merge_within", merge_within) // dt.timedelta(microseconds=1),
        unit=options.choice("unit", unit, options.SECONDS_PER_UNIT),
        on_bad=options.choice("on_bad", on_bad, ("raise", "skip")),
        patterns=_patterns(date_format, date_columns),
    )
    _check_key_names(result)
    return result


def _columns(table: Table, names: object, argument: str) -> list[str]:
    return list(dict.fromkeys(table.find(name, argument) for name in options.names(argument, names)))


def _date_and_time(table: Table, names: object, argument: str) -> list[str]:
    found = _columns(table, names, argument)
    if len(found) not in (1, 2):
        raise OptionError(f"{argument} must be a column, or a pair of a date and a time of day, not {shown(names)}.")
    return found


def _downtime(table: Table, value: object) -> tuple[str, str | None]:
    match [value] if isinstance(value, str) else value:
        case [name]:
            return table.find(name, "downtime"), None
        case [name, unit]:
            return table.find(name, "downtime"), options.choice("downtime", unit, TICKS)
    raise OptionError(
        f"{arg('downtime', value)} must be a column of durations, or a column of numbers with their unit, as in "
        f"{arg('downtime', ['lost', 'minutes'])}."
    )


def _fact(log: Table, register: Table | None, name: object, argument: str) -> str:
    if register and isinstance(name, str) and register.get(name) is None and log.get(name) is not None:
        raise OptionError(
            f"{arg(argument, name)} is a column of the log, but with {arg('assets')} it must be one of the register, "
            f"whose columns are {listed(register.names)}."
        )
    return (register or log).find(name, argument)


def _register_key(register: Table | None, given: object, asset: list[str]) -> list[str]:
    if register is None:
        if given is not None:
            raise OptionError(f"{arg('assets_key')} names columns of the register, but {arg('assets')} is missing.")
        return []
    if given is None and (missing := [name for name in asset if register.get(name) is None]):
        raise OptionError(
            f"The register has no column {listed(missing)}. Name its asset column with {arg('assets_key')}; "
            f"its columns are {listed(register.names)}."
        )
    key = _columns(register, asset if given is None else given, "assets_key")
    if len(key) != len(asset):
        raise OptionError(
            f"{arg('assets_key')} must name a column of the register for each of {listed(asset)}, in that order."
        )
    return key


def _edge(source: Table, value: object, argument: str) -> Edge:
    words: list[EdgeKind] = ["last_seen", "today"] if argument == "end" else []
    if edge := Edge.of(source, value, words):
        return edge
    raise OptionError(
        f"{arg(argument, value)} is not a date.{nearest(value, [*words, *source.names])} Give an ISO date such as "
        f"'2024-01-31', {''.join(f'{word!r}, ' for word in words)}or a column of the register."
    )


def _components(component: object, value: Any) -> Literal["all", "seen"] | pl.Series | Table | None:
    if component is None:
        if value is not None:
            raise OptionError(
                f"{arg('components')} lists the parts, but {arg('component')} is missing. "
                "Name the log's column of parts."
            )
        return None
    if isinstance(value, str) and folded(value) in ("all", "seen"):
        return "all" if folded(value) == "all" else "seen"
    if isinstance(value, pl.Series | np.ndarray | set | frozenset) or getattr(value, "ndim", None) == 1:
        value = list(value)
    if value is None or isinstance(value, str | Mapping | int | float):
        raise OptionError(
            f"{arg('component')} needs {arg('components')}, which says what parts each asset has, and not "
            f"{shown(value)}. Give 'all' (every part in the log is on every asset), a list of names, a parts table, or "
            "'seen' (only the parts logged for the asset, which misses those that never failed)."
        )
    if not isinstance(value, Sequence):
        return as_table(value, arg("components"))
    names = [name.item() if isinstance(name, np.generic) else name for name in options.several("components", value)]
    if not all(isinstance(name, str | int | float) and str(name).strip() for name in names):
        raise OptionError(f"components must list names or numbers, not {shown(value)}.")
    return pl.Series(names, strict=False)


def _patterns(value: object, columns: Iterable[str]) -> dict[str, str | None]:
    if not isinstance(value, Mapping):
        return dict.fromkeys(columns, checked_pattern(value))
    patterns: dict[str, str | None] = dict.fromkeys(columns)
    for name, pattern in value.items():
        matches = [column for column in patterns if folded(column) == folded(str(name))]
        if not matches:
            raise OptionError(f"{arg('date_format')} names {shown(name)}, but the date columns are {listed(patterns)}.")
        patterns.update(dict.fromkeys([name] if name in matches else matches, checked_pattern(pattern)))
    return patterns


def _check_key_names(call: Plan) -> None:
    keys = [*call.asset, *([call.component] if call.component else [])]
    # An estimator would take a key named `count`, `last_ok` or `downtime` for that column.
    taken = {*call.result_columns, "count", "last_ok", "downtime"}
    for name in keys:
        if name.lower() in taken:
            raise OptionError(
                f"Column {name!r} identifies the items, but {name.lower()!r} is a column of life records. "
                f"Rename it first, to {name + '_id'!r} say."
            )
        if [key.lower() for key in keys].count(name.lower()) > 1:
            raise OptionError(
                f"{arg('asset')} and {arg('component')} repeat the name {name!r}, case aside. Give each column once."
            )
