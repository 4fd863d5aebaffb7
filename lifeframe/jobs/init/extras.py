"""What a job may use as well: ages, repair times, costs, parts and meters. Most is offered, and left switched off."""

from __future__ import annotations

import re

import polars as pl

from lifeframe.errors import counted
from lifeframe.jobs.init import questions
from lifeframe.jobs.init.columns import Column, by_name
from lifeframe.jobs.init.dates import time_of, with_time
from lifeframe.jobs.init.draft import BLANK, Draft, alternatives, wrapped, written
from lifeframe.labels.words import commonest, simplified, word_counts

_MOST_PARTS, _MOST_WORDS, _MOST_TEXTS = 30, 40, 100_000
_UNITS = {"minutes": "min", "hours": "h(?:ou)?r|hora|stund|heure"}


def write_ages(draft: Draft, columns: list[Column], from_register: bool) -> list[Column]:
    """Write the dates of service, and return their columns."""
    used = []
    for role in ("installed", "retired"):
        # In a log, a date out of service is that of an outage.
        named = [c for c in by_name(columns, role) if c.is_date and (from_register or not c.is_named("date"))]
        for column in named[:1]:
            doubt = "" if role == "installed" and column.rank(role) == 0 else "only its heading suggests it"
            draft.setting(role, column.name, "in the register" if from_register else "in the log", doubt=doubt)
            draft.report(role, written(column.name))
            used.append(column)
    draft.offer("original", True, "if no item was repaired or renewed before the log began")
    ways = ["as good as new: what failed is replaced", "as old as it was: it is patched, as a pipe or a truck is"]
    # Without installations, minimal repair leaves no age known.
    is_minimal = draft.asks and bool(used) and questions.one("After a repair, is the asset", ways) == 1
    draft.setting("repair", "minimal", "if a repair leaves the asset as old as it was", on=is_minimal)
    return used


def offer_amounts(draft: Draft, date: Column, rest: list[Column], columns: list[Column]) -> None:
    """The end of each repair or its length, and its cost."""
    ends = [with_time(column, columns, "restored_time") for column in _ends(date, rest)]
    if not ends and time_of(date, columns, "time") and (until := time_of(date, columns, "restored_time")):
        ends = [[date.name, until.name]]
    if ends:
        draft.offer("restored", ends[0], "; ".join(filter(None, ["back in service", alternatives(ends[1:3])])))
    for column in [column for column in by_name(rest, "downtime") if _is_length(column)][:1]:
        unit = next((unit for unit, form in _UNITS.items() if re.search(form, column.plain_name)), BLANK)
        value = [column.name, unit] if column.values.dtype.is_numeric() else column.name
        draft.offer("downtime", value, "if it is how long the asset was down" + ", in place of restored" * bool(ends))
    costs = [column.name for column in by_name(rest, "cost") if column.values.dtype.is_numeric()]
    if costs:
        draft.offer("cost", costs[0], "; ".join(filter(None, ["what each order cost", alternatives(costs[1:3])])))


def _ends(date: Column, columns: list[Column]) -> list[Column]:
    """The columns that are named for the end of a repair, then other dates that closely follow the work's."""

    def follows(column: Column) -> bool:
        if not (isinstance(column.dates, pl.Series) and isinstance(date.dates, pl.Series)):
            return False
        days = (column.dates.dt.epoch("s") - date.dates.dt.epoch("s")).drop_nulls() / 86_400
        return bool(days.is_between(0, 30).sum() > 0.9 * len(days) and (days > 0).sum() > len(days) / 2)

    named = [column for column in by_name(columns, "restored") if column.is_date]
    planned = re.compile("sched|targ|plan|estim|due|bas|bsc")
    others = [c for c in columns if not (c in named or c.is_named("date", "stamp") or planned.search(c.plain_name))]
    return named + [column for column in others if follows(column)]


def _is_length(column: Column) -> bool:
    return column.values.dtype.is_numeric() or column.values.dtype == pl.Duration or column.share(r"^\d+:\d\d") > 0.8


def write_parts(draft: Draft, rest: list[Column], asset: Column | None, text: Column | None) -> list[str]:
    """Write `component`, and return it where every row names one of a few parts that the assets share."""
    part = next((column for column in by_name(rest, "component") if column.is_label), None)
    is_used = bool(part and asset and part.filled == 1 and 1 < part.distinct <= _MOST_PARTS)
    if part and asset and is_used:
        pairs = pl.DataFrame({"asset": asset.values, "part": part.values}).n_unique()
        is_used = pairs > 0.75 * asset.distinct * part.distinct
    name = part.name if part else _label_name(rest) if text else BLANK
    note = "to follow each part by itself" + (", with the labels below" if text and not part else "")
    doubt = "every row names a part, so each part is followed by itself" if is_used else ""
    draft.setting("component", name, "" if is_used else note, on=is_used, doubt=doubt)
    draft.setting("components", "all", "with component: every asset has every part", on=is_used)
    return [name] if is_used else []


def offer_others(draft: Draft, rest: list[Column], kind: str) -> None:
    for column in by_name(rest, "mode")[:1]:
        draft.offer("mode", column.name, "the failure mode")
    for column in by_name(rest, "meter")[:1]:
        draft.offer("meter", column.name, "for ages in its unit")
        draft.offer("installation", {kind: [BLANK]}, "the rows on which an asset enters service")
    draft.offer("merge_within", "3d", "count orders this close together as one event")
    draft.offer("unit", "days", "or hours, weeks, months, years")


def text_of(columns: list[Column]) -> Column | None:
    """The column that describes the work in words."""
    texts = [c for c in columns if c.is_text and not (c.is_staff or c.is_date or c.is_status) and c.filled > 0.3]
    named = [column for column in by_name(texts, "text") if column.distinct > 1]
    prose = [column for column in texts if column.is_prose and not column.is_code and column.is_work]
    return max(named or prose, key=lambda column: (column.rank("text") == 0, column.distinct), default=None)


def offer_labels(draft: Draft, text: Column, columns: list[Column]) -> None:
    def words_in(column: Column) -> pl.Series:
        cells = column.values.drop_nulls().cast(pl.String)
        return simplified(cells.gather_every(len(cells) // _MOST_TEXTS + 1))

    counts = word_counts(words_in(text))
    for staff in (column for column in columns if column.is_staff and column.is_text):
        for word in word_counts(words_in(staff)):
            del counts[word]
    if not (words := [f"{word} {count:,}" for word, count in commonest(counts, _MOST_WORDS) if count > 1]):
        return
    rows = min(text.values.count(), len(words_in(text)))
    draft.lines.append("")
    draft.comment(f"For lives by part, read the part from the text. Its commonest words, in {counted(rows, 'row')}:")
    draft.comment(wrapped("  ", words))
    draft.comment(f"[labels.{_label_name(columns)}]")
    draft.offer("text", text.name)
    draft.offer("rules", {BLANK: [BLANK]}, 'each part with its words: { seal = ["seal", "gland"], motor = ["motor"] }')


def _label_name(columns: list[Column]) -> str:
    taken = {column.name.casefold() for column in columns}
    return next(name for name in ("part", "part_in_text", "label") if name not in taken or name == "label")
