"""The one computation behind `records()` and `audit()`: from rows to items, spells, episodes and lives.

Everything here is done asset by asset, so it gives the same on a part of a log that holds whole assets, provided
that it is told what holds for the `WholeLog`.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import polars as pl

from lifeframe.errors import OptionError, arg
from lifeframe.reading.dates.parsing import DateFormat
from lifeframe.records import components, fates, result_tables
from lifeframe.records.arguments import KINDS, Plan
from lifeframe.records.asset_keys import plain
from lifeframe.records.assets import find_assets, one_per_asset, read_facts, register_facts
from lifeframe.records.checks.evidence import Evidence
from lifeframe.records.log import bad_row_error, read_log
from lifeframe.records.ordering import in_order, taken
from lifeframe.records.timeline import presence
from lifeframe.records.timeline.episodes import (
    find_episodes,
    swallowed_failures,
    with_closing_episodes,
    with_episode_starts,
)
from lifeframe.records.timeline.lives import find_lives, with_closes
from lifeframe.records.timeline.meters import Meter
from lifeframe.records.timeline.spells import find_spells, with_windows
from lifeframe.records.timeline.window import Window, appearances, asset_windows

col = pl.col


@dataclass(frozen=True)
class WholeLog:
    """What depends on the whole log. Whatever is left out is worked out from the rows at hand.

    Attributes:
        log_formats: How each text column of the log writes its dates.
        register_formats: The same for the register.
        times: For each column of times of day, cells that show how the whole column writes them.
        window: See `Window.of` and `Pipeline.span`.
        components: The components in the log. See `Pipeline.logged_components`.
        tally: How unlikely the assets' first and last rows are. See `Pipeline.tally`.
    """

    log_formats: dict[str, DateFormat] = field(default_factory=dict)
    register_formats: dict[str, DateFormat] = field(default_factory=dict)
    times: dict[str, pl.Series] = field(default_factory=dict)
    window: Window | None = None
    components: pl.Series | None = None
    tally: presence.Tally | None = None


class Pipeline:
    """A plan, carried out on the rows of a log.

    Args:
        plan: The checked arguments.
        frame: The log, with at least `plan.log_columns`.
        whole: What is known from the whole log, when this is a part of it.
        numbers: The number of each row, when that is not its position.
    """

    def __init__(
        self, plan: Plan, frame: pl.DataFrame, whole: WholeLog | None = None, numbers: pl.Series | None = None
    ) -> None:
        self.plan, self.frame, self.numbers = plan, frame, numbers
        self._whole = whole or WholeLog()
        self._register = plan.register.read() if plan.register else None
        self._parts = components.Parts.of(plan)
        self._fleet = find_assets(
            [frame[name] for name in plan.asset] or [pl.repeat("the machine", frame.height, eager=True)],
            self._register,
            plan.register_key,
            self._parts.assets if self._parts else [],
        )
        self.log = read_log(plan, frame, self._fleet, dict(self._whole.log_formats), self._whole.times)

    def raise_on_bad_rows(self) -> None:
        if self.plan.on_bad == "raise" and (error := bad_row_error(self.plan, self.frame, self.log)):
            raise error

    def span(self) -> tuple[int | None, int | None]:
        """The first and last dates of the rows that count."""
        first, last = self._dated.select(first=col("at").min(), last=col("at").max()).row(0)
        return first, last

    def logged_components(self) -> pl.Series:
        return plain(self.frame[self.plan.component or ""]).filter(self.log.rows["counts"]).unique()

    def tally(self) -> presence.Tally:
        return presence.Tally.of(self._chances)

    @cached_property
    def window(self) -> Window:
        return self._whole.window or Window.of(self.plan, self.log.clock, *self.span())

    @cached_property
    def _dated(self) -> pl.DataFrame:
        """The rows that count and have a date, whether or not they are selected."""
        return self.log.rows.select("row", "asset", "at", "failure").filter(self._is_dated)

    @cached_property
    def _is_dated(self) -> pl.Series:
        return self.log.rows["counts"] & self.log.rows["at"].is_not_null()

    def _from_log(self, values: pl.Series, name: str, argument: str) -> pl.Series:
        shown = [self.frame[column] for column in (*self.plan.asset, name)]
        return one_per_asset(values, shown, self._fleet, self.log.rows["counts"], argument)

    @cached_property
    def _carried(self) -> list[pl.Series]:
        """The columns that describe each asset."""
        plan, carried = self.plan, []
        if self._register is not None and (rows := self._fleet.register_rows) is not None:
            used = {*plan.register_key, *plan.facts.values()}
            carried = [column.gather(rows) for column in self._register if column.name not in used]
        return carried + [self._from_log(self.frame[name], name, "keep") for name in plan.keep]

    @cached_property
    def _components(self) -> components.Components | None:
        if self.plan.component is None:
            return None
        logged = self.logged_components() if self._whole.components is None else self._whole.components
        described = self._carried if self._parts and self._parts.others else []
        column = self.frame[self.plan.component]
        return components.find_components(
            self.plan, column, self.log.rows, logged, self._parts, self._fleet.keys, described
        )

    @cached_property
    def _rows(self) -> pl.DataFrame:
        """The rows with their `item`, and `whole`, which is true for a row about a whole asset."""
        if (parts := self._components) is None:
            return self.log.rows.with_columns(item="asset", whole=True)
        rows = self.log.rows.with_columns(part=parts.of_row, whole=parts.of_row.is_null())
        return rows.join(parts.items, on=["asset", "part"], how="left", maintain_order="left")

    @cached_property
    def _windows(self) -> pl.DataFrame:
        """A row per asset, with the dates that the arguments give it."""
        plan, clock, fleet = self.plan, self.log.clock, self._fleet
        if self._register is not None and (rows := fleet.register_rows) is not None:
            facts = register_facts(plan, self._register, clock, dict(self._whole.register_formats))
            facts = {role: values.gather(rows) for role, values in facts.items()}
        else:
            used = self.log.rows["counts"] & fleet.of_row.is_not_null()
            facts = read_facts(plan, self.frame, self.log.dates, clock, used)
            facts = {role: self._from_log(values, plan.facts[role], role) for role, values in facts.items()}
        of_assets = self._dated.select("asset", "at").filter(col("asset") < len(fleet))
        assets = asset_windows(plan, of_assets, facts, len(fleet), self.window, clock)
        return assets.with_columns(listed=pl.lit(fleet.listed), log_only=pl.lit(not fleet.listed))

    @cached_property
    def _chances(self) -> pl.DataFrame:
        until = pl.when("failure").then("until") if self.plan.repair_time else pl.lit(None, pl.Int64)
        rows = self._rows.select("asset", "at", col("installation", "removal") & col("whole"), until=until)
        return presence.edge_chances(rows.filter(self._is_dated & (col("asset") < len(self._fleet))), self._windows)

    @cached_property
    def _assets(self) -> tuple[pl.DataFrame, Meter | None]:
        plan, fleet, assets = self.plan, self._fleet, self._windows
        if plan.presence == "inferred":
            tally = self.tally() if self._whole.tally is None else self._whole.tally
            assets = presence.with_inferred_stays(assets, self._chances, tally)
        if plan.meter is None:
            return assets, None
        meter = Meter.of(self._rows.filter(self._is_dated & ~col("unknown")), assets, fleet.keys)
        return meter.spans(assets), meter

    @cached_property
    def _items(self) -> pl.DataFrame:
        """A row per item, with its asset's columns."""
        assets = self._assets[0]
        if self._components is None:
            return assets.with_columns(item="asset")
        items = self._components.items
        items = items.with_columns(taken(assets, items["asset"], *assets.drop("asset").columns))
        if isinstance(self.plan.components, str) and self.plan.components == "seen":
            own = self._rows.select("item", "at").filter(self._is_dated).drop_nulls()
            items = appearances(own, items, "item").with_columns(log_only=True)
        return items

    def _events(self, ledger: fates.Ledger) -> pl.DataFrame:
        """The selected rows that are about an item, in order, with the dates that limit its observation."""
        plan, meter = self.plan, self._assets[1]
        optional = [*(["until"] if plan.repair_time else []), *(["reading"] if meter else [])]
        if plan.component or meter:
            optional += ["asset", "whole"]
        events = self._rows.select("row", "item", "at", *KINDS, *optional).filter(self._rows["reason"].is_null())
        if self._components:
            events = components.item_events(events, self._components.items, ledger)
        if meter:
            missing = meter.at(events["asset"], events["at"], where=events["reading"].is_null())
            events = events.with_columns(col("reading").fill_null(missing))
        events = in_order(events, [*(~col(kind) for kind in KINDS[:-1]), *(["reading"] if meter else []), "row"])
        limits = ["installed", "retired", "end", *(["first_reading", "last_reading"] if meter else [])]
        limits += ["departs"] if plan.presence == "inferred" else []
        return events.with_columns(taken(self._items, events["item"], *limits))

    def _judge(self) -> tuple[pl.Series, pl.DataFrame, pl.DataFrame]:
        """The reason of every row, the spells, and the events that bear on them."""
        plan = self.plan
        ledger = fates.Ledger(self.log.rows["reason"], shared_rows=plan.component is not None)
        events, spells = find_spells(plan, self._events(ledger), self._items)
        spells = with_windows(plan, spells)
        if meter := self._assets[1]:
            spells = meter.of_spells(spells, self.log.rows["reading"])
        left_out = fates.place(events)
        ledger.enter(events["row"], left_out)
        events = events.drop("installed", "retired", "end", "item").filter(left_out.is_null())
        events = with_episode_starts(plan, events.with_columns(taken(spells, events["spell"], "open", "new", "exists")))
        if plan.presence == "inferred":
            events = with_closing_episodes(plan, events, spells.select(pl.when("departs").then("close")).to_series())
        events = events.with_columns(fates.judge(events)).drop("open")
        ledger.enter(events["row"], events["reason"])
        return pl.Series(ledger.reasons), spells, events

    def audit(self) -> pl.DataFrame:
        reasons = self._judge()[0]
        self._warn_of_unmatched()
        return result_tables.audit_table(self.frame, reasons, self.numbers)

    def _warn_of_unmatched(self) -> None:
        for kind, selection in self.plan.selections.items():
            selection.warn_if_unmatched(self.frame, self.log.rows[kind])

    def lives(self) -> tuple[pl.DataFrame, Evidence]:
        """The life records, and what the checks judge them on."""
        plan, clock, keys = self.plan, self.log.clock, self._fleet.keys
        self.raise_on_bad_rows()
        assets, meter = self._assets
        reasons, spells, events = self._judge()
        edges = [(plan.start, self.window.start), (plan.end, self.window.end)]
        if assets["listed"].any() and any(edge.kind == "default" and at is None for edge, at in edges):
            raise OptionError(
                "The log has no date from which to take the window of observation. "
                f"Give {arg('start')} and {arg('end')}."
            )
        self._warn_of_unmatched()
        modes = self.frame[plan.mode] if plan.mode else None
        passes = events.filter(col("passed") & ~col("failure")) if "passed" in plan.selections else None
        swallowed = 0
        if plan.repair_time and plan.end.kind != "column":
            swallowed = swallowed_failures(events, self.window.end or 0)
        # Each of these is as long as the log, so one is let go before the next is made.
        lives = find_episodes(plan, events, modes, self.frame[plan.cost] if plan.cost else None)
        del events
        lives = with_closes(lives, spells, meter is not None)
        lives = find_lives(plan, lives, spells, passes, meter)

        names = result_tables.carried_names(plan, (column.name for column in self._carried))
        described = [key.gather(spells["asset"]).alias(name) for key, name in zip(keys, plan.asset, strict=False)]
        if self._components:
            described.append(self._components.names.gather(spells["part"]).alias(plan.component or ""))
        described += [c.gather(spells["asset"]).alias(name) for c, name in zip(self._carried, names, strict=True)]

        table = result_tables.life_table(plan, lives, described, spells, clock, modes, self.numbers)
        return table, Evidence(
            plan=plan,
            clock=clock,
            window=self.window,
            frame=self.frame,
            numbers=self.numbers,
            rows=self._rows,
            dated=self._dated,
            reasons=reasons,
            keys=keys,
            carried=self._carried,
            assets=assets,
            spells=spells,
            lives=lives.with_columns(taken(spells, lives["spell"], "asset")),
            meter=meter,
            swallowed=swallowed,
            renamed={c.name: name for c, name in zip(self._carried, names, strict=True) if name != c.name},
        )
