"""What a job hands to the report."""

from __future__ import annotations

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import polars as pl

from lifeframe import options
from lifeframe.errors import LifeframeWarning
from lifeframe.frames import as_table

# Grouping by how a life ended would part the failures from their suspensions.
OUTCOMES = ("mode", "failed", "ended_by")


@dataclass(frozen=True)
class ResultTable:
    """One of the job's tables. `source` names the table that it starts from, and is None for the lives.

    `start` has the rows that it was made from, where those are not all the lives.
    """

    method: str
    arguments: Mapping[str, Any]
    frame: pl.DataFrame
    source: str | None = None
    is_filtered: bool = False
    start: pl.DataFrame | None = None

    def name_of(self, group: str) -> str:
        """What to call a row of it, which may cover only a part of its group."""
        return f"{group or 'Equipment'} (selected rows)" if self.is_filtered else group or "All equipment"


@dataclass(frozen=True)
class ReportInputs:
    """A job's results.

    Attributes:
        title: What was read, such as the log's file name.
        lives: The life records.
        records: The arguments that `records()` was given.
        tables: The job's tables, in its order. There may be none.
        window: The first and last instants of observation.
        counts: The number of log rows with each fate.
        warnings: Those that the job gave.
        dates: Each log row's date.
        step: The step of the dates, in the lives' unit.
    """

    title: str
    lives: pl.DataFrame
    records: Mapping[str, Any]
    tables: Mapping[str, ResultTable]
    window: tuple[dt.date | None, dt.date | None]
    counts: Mapping[str, int]
    warnings: Sequence[LifeframeWarning]
    dates: pl.Series
    step: float | None = None

    def columns(self, names: object) -> list[str]:
        """The lives' own names for those of these columns that they have."""
        table = as_table(self.lives)
        return [found for name in options.names("by", names) if (found := table.get(name)) is not None]

    def tables_of(self, method: str) -> dict[str, ResultTable]:
        return {name: table for name, table in self.tables.items() if table.method == method}

    @property
    def item(self) -> list[str]:
        """The columns that tell one item from another."""
        return self.columns(self.records.get("asset")) + self.columns(self.records.get("component"))

    @property
    def noun(self) -> str:
        """What to call an item."""
        return "part" if self.records.get("component") else "asset"

    @property
    def unit(self) -> str:
        """The unit of the ages, as the reader will see it."""
        meter = self.records.get("meter")
        return str(meter) if meter else str(self.records.get("unit") or "days").strip().lower()

    @property
    def minimal(self) -> bool:
        """Whether a repair keeps the item's age."""
        return str(self.records.get("repair") or "").strip().lower() == "minimal"

    @property
    def coarse_step(self) -> float | None:
        """The step of the dates, where they are so coarse that rounding would look like wear-out."""
        return self.step if any(warning.code == "coarse_dates" for warning in self.warnings) else None

    @property
    def forecast_doubts(self) -> list[str]:
        """The codes of the warnings that only a forecast gives."""
        codes = (
            "no_fit",
            "partial_total",
            "doubtful_fit",
            "planned_renewals",
            "short_history",
            "partial_history",
            "shared_errors",
        )
        return list(dict.fromkeys(warning.code for warning in self.warnings if warning.code in codes))
