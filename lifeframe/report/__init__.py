"""The report of a job: one offline HTML file that can be mailed and printed."""

from __future__ import annotations

import datetime as dt
from collections.abc import Mapping, Sequence
from typing import Any

import polars as pl

from lifeframe.errors import LifeframeWarning
from lifeframe.report.inputs import ReportInputs, ResultTable

__all__ = ["ResultTable", "render"]


def render(
    *,
    title: str,
    lives: pl.DataFrame,
    records: Mapping[str, Any],
    tables: Mapping[str, ResultTable],
    window: tuple[dt.date | None, dt.date | None] | None,
    counts: Mapping[str, int],
    warnings: Sequence[LifeframeWarning],
    dates: pl.Series,
    step: float | None = None,
) -> str:
    """The report's HTML text. `ReportInputs` describes the arguments."""
    from lifeframe.report.page import page

    return page(ReportInputs(title, lives, records, tables, window or (None, None), counts, warnings, dates, step))
