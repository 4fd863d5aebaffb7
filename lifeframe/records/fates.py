"""What becomes of each row of the log. The other modules work out the facts, and the rules here judge them.

A row meets the rules in this order, and the first that applies is its reason. The lives are made from the rows
as judged here, so they can't disagree with the audit.
"""

from __future__ import annotations

from enum import IntEnum, auto

import numpy as np
import polars as pl

FATES = (
    "ignored",
    "other",
    "bad",
    "unknown_asset",
    "no_component",
    "outside_window",
    "merged",
    "failure",
    "renewal",
    "installation",
    "removal",
    "passed",
)


class Reason(IntEnum):
    """Why a row has its fate. A row that applies to a whole asset takes the highest among the components."""

    IGNORED = 0
    OTHER = auto()
    UNUSED_READING = auto()
    NO_ASSET = auto()
    NO_DATE = auto()
    UNREADABLE_RESTORED = auto()
    RESTORED_EARLY = auto()
    BAD_DOWNTIME = auto()
    UNREADABLE_METER = auto()
    METER_BACKWARDS = auto()
    UNKNOWN_ASSET = auto()
    NO_PARTS = auto()
    BEFORE_INSTALLATION = auto()
    AFTER_RETIREMENT = auto()
    AFTER_END = auto()
    OUT_OF_SERVICE = auto()
    NO_READING = auto()
    BEFORE_START = auto()
    UNOBSERVED = auto()
    OPENING = auto()
    CLOSING = auto()
    MERGED = auto()
    PASSED = auto()
    REMOVAL = auto()
    INSTALLATION = auto()
    REINSTALLATION = auto()
    RENEWAL = auto()
    FAILURE = auto()
    NO_COMPONENT = auto()
    UNKNOWN_COMPONENT = auto()

    @property
    def fate(self) -> str:
        return _WORDING[self][0]

    @property
    def text(self) -> str:
        return _WORDING[self][1]


_WORDING = {
    Reason.IGNORED: ("ignored", "selected by ignore"),
    Reason.OTHER: ("other", "no selector matches"),
    Reason.UNUSED_READING: ("other", "no selector matches, and the meter reading is bad"),
    Reason.NO_ASSET: ("bad", "no asset"),
    Reason.NO_DATE: ("bad", "no readable date"),
    Reason.UNREADABLE_RESTORED: ("bad", "unreadable date of restoration"),
    Reason.RESTORED_EARLY: ("bad", "restored before its date"),
    Reason.BAD_DOWNTIME: ("bad", "the downtime is not a duration of 0 or more"),
    Reason.UNREADABLE_METER: ("bad", "the meter reading is not a number of 0 or more"),
    Reason.METER_BACKWARDS: ("bad", "the meter reading is below an earlier one"),
    Reason.UNKNOWN_ASSET: ("unknown_asset", "the asset is not in the register"),
    Reason.NO_PARTS: ("no_component", "the asset has no components"),
    Reason.NO_COMPONENT: ("no_component", "a failure that names no component"),
    Reason.UNKNOWN_COMPONENT: ("no_component", "the asset has no such component"),
    Reason.BEFORE_INSTALLATION: ("outside_window", "before installation"),
    Reason.AFTER_RETIREMENT: ("outside_window", "after retirement"),
    Reason.AFTER_END: ("outside_window", "after the end"),
    Reason.OUT_OF_SERVICE: ("outside_window", "while out of service"),
    Reason.NO_READING: ("outside_window", "before the first meter reading or after the last"),
    Reason.BEFORE_START: ("outside_window", "before the start"),
    Reason.UNOBSERVED: ("outside_window", "the item is never observed"),
    Reason.OPENING: ("outside_window", "at the opening of observation, so it only sets an age"),
    Reason.CLOSING: ("outside_window", "the last seen of an asset that left, so it only closes its stay"),
    Reason.MERGED: ("merged", "joins the episode of another row"),
    Reason.FAILURE: ("failure", "ends a life in failure"),
    Reason.RENEWAL: ("renewal", "ends a life with a renewal"),
    Reason.REINSTALLATION: ("renewal", "an installation while in service"),
    Reason.INSTALLATION: ("installation", "the item enters service"),
    Reason.REMOVAL: ("removal", "the item leaves service"),
    Reason.PASSED: ("passed", "the item was found working"),
}

BAD = [reason for reason in Reason if reason.fate == "bad"]
# The rows that were meant to count and could not be placed.
LOST = [
    *(reason for reason in Reason if reason.fate in ("unknown_asset", "no_component")),
    Reason.BEFORE_INSTALLATION,
    Reason.AFTER_RETIREMENT,
    Reason.OUT_OF_SERVICE,
    Reason.NO_READING,
]

col = pl.col


def _first(rules: list[tuple[Reason, pl.Expr]], facts: pl.DataFrame, otherwise: Reason | None = None) -> pl.Series:
    """The reason of the first rule that holds. A fact that this call doesn't have can't make its rule hold."""
    verdict = pl.lit(None if otherwise is None else otherwise.value, pl.UInt8)
    for reason, rule in reversed(rules):
        if set(rule.meta.root_names()) <= set(facts.columns):
            verdict = pl.when(rule).then(pl.lit(reason.value, pl.UInt8)).otherwise(verdict)
    return facts.select(verdict.alias("reason")).to_series()


def screen(rows: pl.DataFrame) -> pl.Series:
    """The reasons that a row has by itself. Null for a row that goes on."""
    rules = [
        (Reason.IGNORED, col("ignore")),
        (Reason.UNUSED_READING, ~col("selected") & (col("unreadable_meter") | col("backwards"))),
        (Reason.OTHER, ~col("selected")),
        (Reason.NO_ASSET, col("asset").is_null()),
        (Reason.NO_DATE, col("at").is_null()),
        (Reason.UNREADABLE_RESTORED, col("unreadable_restored")),
        (Reason.BAD_DOWNTIME, col("unreadable_downtime") | col("negative_downtime")),
        (Reason.RESTORED_EARLY, col("until") < col("at")),
        (Reason.UNREADABLE_METER, col("unreadable_meter")),
        (Reason.METER_BACKWARDS, col("backwards")),
        (Reason.UNKNOWN_ASSET, col("unknown")),
    ]
    return _first(rules, rows)


def match(rows: pl.DataFrame) -> pl.Series:
    """The reasons of rows that find no component. Null for the rest."""
    rules = [
        (Reason.NO_COMPONENT, col("whole") & col("failure")),
        (Reason.UNKNOWN_COMPONENT, ~col("whole") & col("item").is_null()),
        (Reason.NO_PARTS, col("item").is_null()),
    ]
    return _first(rules, rows)


def place(events: pl.DataFrame) -> pl.Series:
    """The reasons of events that are left out for their date. Null for those that can end a life or set an age."""
    at = col("at")
    rules = [
        (Reason.BEFORE_INSTALLATION, at < col("installed")),
        (Reason.AFTER_END, col("departs") & (at > col("end"))),
        (Reason.AFTER_RETIREMENT, at > col("retired")),
        (Reason.AFTER_END, at > col("end")),
        (Reason.OUT_OF_SERVICE, ~col("in_service")),
        (Reason.NO_READING, ~at.is_between(col("first_reading"), col("last_reading")).fill_null(False)),
    ]
    return _first(rules, events)


def judge(events: pl.DataFrame) -> pl.Series:
    """The reasons of the events that `place` let through, once their episodes are known."""
    at, opening, leads = col("at"), col("open"), col("leads")
    rules = [
        (Reason.BEFORE_START, at < opening),
        (Reason.UNOBSERVED, ~col("exists")),
        (Reason.OPENING, (at == opening) & ~col("new")),
        (Reason.CLOSING, leads & col("closes")),
        (Reason.FAILURE, leads & col("failure")),
        (Reason.INSTALLATION, col("enters")),
        (Reason.OPENING, (at == opening) & (leads | ~col("joins"))),
        (Reason.MERGED, ~leads & (col("failure") | col("renews"))),
        (Reason.RENEWAL, leads & col("renewal")),
        (Reason.REINSTALLATION, leads & col("renews")),
        (Reason.INSTALLATION, col("installation")),
        (Reason.REMOVAL, col("removal")),
    ]
    return _first(rules, events, Reason.PASSED)


class Ledger:
    """The reason of every row of the log, written down as the rules give them."""

    def __init__(self, screened: pl.Series, *, shared_rows: bool) -> None:
        self.reasons = screened.fill_null(0).to_numpy(writable=True)
        self._shared_rows = shared_rows

    def enter(self, rows: pl.Series, reasons: pl.Series) -> None:
        if reasons.has_nulls():
            rows, reasons = rows.filter(reasons.is_not_null()), reasons.drop_nulls()
        if self._shared_rows:
            np.maximum.at(self.reasons, rows.to_numpy(), reasons.to_numpy())
        else:
            self.reasons[rows.to_numpy()] = reasons.to_numpy()


def described(reasons: pl.Series) -> list[pl.Series]:
    """The audit's columns `fate` and `reason`."""
    return [
        pl.Series("fate", [reason.fate for reason in Reason]).gather(reasons),
        pl.Series("reason", [reason.text for reason in Reason]).gather(reasons),
    ]
