"""Which rows are failures, renewals and void. The first two are the user's to say, so the codes are laid out."""

from __future__ import annotations

import re

import polars as pl

from lifeframe.errors import counted
from lifeframe.errors.syntax import toml_key
from lifeframe.jobs.init import questions
from lifeframe.jobs.init.columns import MOST_CODES, Column, by_name
from lifeframe.jobs.init.draft import BLANK, Draft, code, wrapped, written
from lifeframe.selectors import read_flags

_CANCELLED = re.compile(
    r"(?i)canc?|cancel+(?:ed|ad[oa])\b.*|cancel|void(?:ed)?|storniert|anulad[oa]|annul+(?:ée?|ato)|geannuleerd|已?取消|отмен[её]н\w?"
)
# The tokens of SAP's system status: deleted, in English, German, Spanish, Portuguese and French; and never done.
_TOKENS = dict.fromkeys(["DLFL", "DLT", "LÖVM", "PTBO", "MREL", "TSUP"], "cancelled") | {"NCMP": "never done (NCMP)"}
_OTHER_COLUMNS, _OTHER_VALUES = 6, 12

Void = tuple[dict[str, object], str, pl.Series]


def write_work(draft: Draft, columns: list[Column], text: Column | None) -> str:
    """List the codes to choose from, and return the name of the likeliest column of them."""
    codes, main = _codes(columns)
    draft.lines.append("")
    chosen = questions.work(main, codes, text) if draft.asks else {}
    if not chosen:
        draft.comment("TO FILL IN: which rows are failures, and which are planned replacements or overhauls.")
        draft.comment("Codes differ by site, so ask someone who knows. A service or an inspection renews nothing.")
        draft.left.insert(0, "Set failure, and renewal if the log has planned replacements or overhauls.")
    if main:
        counts = main.counts()
        rows = [f"{count:>10,}  {code(value)}" for value, count in counts[:MOST_CODES]]
        if len(counts) > len(rows):
            rows.append(f"{'':>10}  and {len(counts) - len(rows):,} more")
        draft.comment("\n".join([f"Rows by {toml_key(main.name)}:", *rows]))
        if not chosen:
            draft.report("work type", "\n".join([written(main.name), *(f"{'':<9}{row}" for row in rows)]))
    for key in ("failure", "renewal"):
        if key in chosen:
            draft.setting(key, chosen[key])
            draft.report(key, written(chosen[key]))
        elif main:
            draft.offer(key, {main.name: [BLANK]})
        elif key == "failure":
            draft.offer(key, True, "if every row is a failure; no column seems to hold kinds of work")
    if main:
        draft.comment('Or failure = true takes every row, and { regex = "…" } in place of a list searches the text.')
    _list_others(draft, [column for column in codes if column is not main][:_OTHER_COLUMNS])
    return main.name if main else BLANK


def _codes(columns: list[Column]) -> tuple[list[Column], Column | None]:
    """The columns of codes to select by, the likeliest first, and the one that holds the kinds of work, if any does."""
    codes = [c for c in columns if (c.is_code or (c.rank("work_type") == 0 and c.is_label)) and not c.is_named("task")]
    codes = [column for column in codes if column.is_named("work_type") or not column.values.dtype.is_numeric()]
    likely = [column for column in by_name(codes, "work_type") if column.holds_work]
    likely += [c for c in codes if c.is_work and not c.is_status and not c.is_named("text")]
    likely += [column for column in codes if column.name in ("file", "sheet")]
    rest = [column for column in codes if column not in likely]
    rest.sort(key=lambda column: (not column.is_named("plan"), not column.is_work, column.filled < 0.9))
    return list(dict.fromkeys([*likely, *rest])), next(iter(likely), None)


def _list_others(draft: Draft, columns: list[Column]) -> None:
    if columns:
        draft.comment("Other columns to select by:")
    for column in columns:
        counts = column.counts()
        values = [f"{code(value)} {count:,}" for value, count in counts[:_OTHER_VALUES]]
        more = [f"and {len(counts) - len(values)} more"] if len(counts) > len(values) else []
        items = values + more if column.may_be_shown else [counted(column.distinct, "value")]
        draft.comment(wrapped(f"  {toml_key(column.name)}: ", items))


def write_ignore(draft: Draft, columns: list[Column], stand_ins: list[Void], height: int) -> pl.Series:
    """Leave out void orders and the tasks of an order, and return which rows they are."""
    found = [void for column in columns if column.is_status for void in _void(column)]
    # A task is a row of its own, with its order's asset and work type, so it would count as another failure.
    for task in by_name(columns, "task")[:1]:
        if (rows := read_flags(task.values).fill_null(False)).any():
            found.append(({task.name: True}, "tasks of another order", rows))
    found += stand_ins
    if not found:
        return pl.repeat(False, height, eager=True)
    selectors, reasons, masks = zip(*found, strict=True)
    selector = selectors[0] if len(found) == 1 else selectors
    rows = pl.select(pl.any_horizontal(masks)).to_series()
    note = f"{counted(int(rows.sum()), 'row')}, {' or '.join(dict.fromkeys(reasons))}"
    doubt = "any failure among the rows with a stand-in for their asset is lost" if stand_ins else ""
    draft.setting("ignore", selector, note, doubt=doubt)
    draft.report("ignore", f"{written(selector)}: {note}")
    return rows


def _void(status: Column) -> list[Void]:
    cells = status.values.cast(pl.String)
    words = cells.unique().drop_nulls().sort()
    found: list[Void] = []
    if void := [word for word in words if _CANCELLED.fullmatch(word)]:
        found.append(({status.name: void}, "cancelled", cells.is_in(pl.Series(void).implode()).fill_null(False)))
    if tokens := [token for token in _TOKENS if words.str.contains(rf"\b{token}\b").any()]:
        pattern, reason = "|".join(tokens), " or ".join(dict.fromkeys(_TOKENS[token] for token in tokens))
        found.append(({status.name: {"regex": pattern}}, reason, cells.str.contains(pattern).fill_null(False)))
    return found
