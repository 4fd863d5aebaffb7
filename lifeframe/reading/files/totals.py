"""Rows of a table that are not its data: a row of units, subtotals, and the totals and notes at its foot."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator

import numpy as np
import polars as pl
from numpy.typing import NDArray

from lifeframe.reading.dates.spellings import read_durations
from lifeframe.reading.files.layout import DATE, NOTHING, UNIT, VALUE, TextRows
from lifeframe.reading.numbers import read_floats, written_with

# Each row that was left out: its line, its text, and what it is.
LeftOut = list[tuple[int, str, str]]

_WORDS = (
    r"(?:(?:grand|sub|sous|overall|gran|page)[- ]?)?(?:totals?|totale|totaal|totalt|totaux)"
    r"(?: (?:général|general|geral|generale|complessivo|result))?|(?:eind|sub)totaal|(?:overall )?result|sum|summa|suma"
    r"|(?:zwischen|gesamt|end|teil)?(?:summe|ergebnis)|gesamt|insgesamt|somme|somma|soma|delsumma|i alt|yhteensä"
    r"|razem|ogółem|celkem|součet|összesen|(?:ara |genel )?toplam|(?:общий )?итог[ои]?|всего|σύνολο|jumlah"
    r"|(?:grand )?(?:average|count)|mean|mittelwert|durchschnitt|moyenne|promedio"
)
_SIGNS = "[合小总總総]\\s?[计計]|汇总|集計|합계|소계|총계"
_WORD = (
    rf"(?i)^(?:{_WORDS})(?:\s+(?:for|für|de|of|pour)\s|[\s:(-]|$)|[\s(](?:{_WORDS})(?::\s*[0-9]*|\))?$"
    rf"|^(?:{_SIGNS})|(?:{_SIGNS})[:：]?$"
)
_NEVER_A_NAME = (
    r"(?i)(?:sub|sous|grand|zwischen|gesamt|ara )[- ]?(?:tot|summe|erg|top)|итого|[合小总總総][计計]|소계|합계"
)
_AVERAGE = r"(?i)average|mean|mittelwert|durchschnitt|moyenne|promedio"
_STARS = r"^\*+(?:\s.*)?$"  # SAP's mark
_FOOTER = re.compile(rf"(?i)\W*(?:{_WORDS}|gesamt\w*|{_SIGNS})\b\W*(?:\d+|\w+)?\W*|\*+")


def without_units(rows: TextRows) -> tuple[TextRows, LeftOut]:
    """Take off a first row that has units such as `h` or `(EUR)` where the other rows have numbers or dates."""
    if rows.cells.height < 2:
        return rows, []
    units = int(rows.cells.width > 1 and set(rows.cells.row(0)) == {None, "-"})  # a dash stands for no unit
    for column in rows.cells:
        cell, below = column[0], column.slice(1, 200).drop_nulls()
        if cell is None or cell in NOTHING:
            continue
        typed = below.str.contains(VALUE).sum() > 0.8 * len(below)
        if UNIT.fullmatch(cell) and cell not in below:
            units += typed and not set(cell) <= set("?-./01")
        elif typed or cell in below or re.search("[0-9]", cell):
            return rows, []
    return _without(rows, pl.Series([0] if units else [], dtype=pl.UInt32), "a row of units")


def without_subtotals(rows: TextRows) -> tuple[TextRows, LeftOut]:
    """Take out the rows that sum up others. A word alone is no proof, since Total is a maker too."""
    undated = _undated(rows.cells)
    rows, labelled = _without(rows, _labelled_totals(rows.cells, undated), "a total")
    rows, bare = _without(rows, _bare_totals(rows.cells, _undated(rows.cells) if labelled else undated), "a total")
    return rows, labelled + bare


def without_footer(rows: TextRows) -> tuple[TextRows, LeftOut]:
    """Take totals and notes such as `120 rows selected` off the end."""
    height = end = rows.cells.height
    while end > 1 and height - end < 10 and _is_footer(rows, end - 1):
        end -= 1
    return _without(rows, pl.int_range(end, height, eager=True), "a total or a note")


def _without(rows: TextRows, at: pl.Series, what: str) -> tuple[TextRows, LeftOut]:
    if (at := at.filter(rows.places["overflow"].gather(at).is_null())).is_empty():
        return rows, []
    texts = rows.cells[at].select(pl.concat_str(pl.all(), separator=" ", ignore_nulls=True)).to_series()
    left_out = [(line, text, what) for line, text in zip(rows.places["line"].gather(at), texts, strict=True)]
    return rows.filter(pl.repeat(True, rows.cells.height, eager=True).scatter(at, False)), left_out


def _undated(cells: pl.DataFrame) -> pl.Series:
    """Whether each row may be a total. In a log those have no date, which spares its other rows a closer look."""
    for column in cells:
        if (sample := column.gather_every(1 + len(column) // 200)).str.contains(DATE).sum() > len(sample) / 2:
            dated = (column.str.len_bytes() > 5) & column.str.contains("^[^0-9]{0,12}[0-9]") & ~_is_label(column)
            return ~dated.fill_null(False) | cells[:, 0].str.starts_with("*").fill_null(False)
    return pl.repeat(True, cells.height, eager=True)


def _is_label(text: pl.Series) -> pl.Series:
    """Whether each cell has a word for a total. The slow pattern runs only on the distinct cells with letters."""
    words = text.filter(text.str.contains(r"[A-Za-z]{3}|[^\x00-\x7f]")).unique()
    if (words := words.filter(words.str.contains(_WORD))).is_empty():
        return pl.repeat(False, len(text), eager=True)
    return text.is_in(words.implode()).fill_null(False)


def _labelled_totals(cells: pl.DataFrame, undated: pl.Series) -> pl.Series:
    first, found = pl.coalesce(pl.all()), cells.filter(undated)
    label = pl.coalesce(
        pl.when(first.str.starts_with("*")).then(first.str.extract(_STARS, 0)),
        *(pl.when(is_label).then(column) for column in found if (is_label := _is_label(column)).any()),
    )
    labels = found.select(label).to_series()
    at, labels = undated.arg_true().filter(labels.is_not_null()), labels.drop_nulls()
    if at.is_empty() or len(at) == cells.height:
        return at.clear()
    found, others = cells[at], cells.filter(pl.repeat(True, cells.height, eager=True).scatter(at, False))
    subject = labels.str.replace(_WORD, "").str.strip_chars(" :()-：")
    stars = labels.str.contains(_STARS)
    # "A Total" under or above rows of A, as a spreadsheet writes it.
    before, after = cells[at.clip(1) - 1], cells[(at + 1).clip(0, cells.height - 1)]
    names_group = _any([(b == subject) | (a == subject) for b, a in zip(before, after, strict=True)])
    lacks_cell = _any([found[c.name].is_null() & (c.null_count() <= len(c) / 20) for c in others])
    numbers = [_is_number(column) for column in found]
    has_text = _any([(column != labels) & ~number for column, number in zip(found, numbers, strict=True)])
    leads = found.select(first).to_series() == labels
    sums, parts = _sums(cells, at, numbers, labels.str.contains(_AVERAGE))
    some, every = _any(sums), ~_any([number & ~adds for number, adds in zip(numbers, sums, strict=True)])
    is_total = (
        (stars & lacks_cell & (some | ~_any([column.str.contains(DATE) for column in found])))
        | (names_group & ~has_text & (some | lacks_cell | labels.is_unique()))
        | (labels.str.contains(_NEVER_A_NAME) & (some | ~has_text))
        | (
            (subject == "")
            & leads
            & ~has_text
            & lacks_cell
            & (some | ~labels.is_in(labels.filter(~lacks_cell).implode()))
        )
        | (some & (parts > 1) & (every | (lacks_cell & ~has_text) | (subject == "") & ~has_text & (parts > 2)))
    )
    # A group of one row, or one that began in an earlier block, proves nothing. Its label's other rows do.
    # And where most of them are no totals, one that adds up does so by chance.
    alike = pl.DataFrame({"label": labels, "word": labels.str.extract(_WORD, 0), "is": is_total})
    share = pl.col("is").mean()
    proven = pl.col("is") & (share.over("label") >= 0.5)
    return at.filter(
        alike.select(proven | ((share.over("word") >= 0.5) & (some | (lacks_cell & ~has_text)))).to_series()
    )


def _bare_totals(cells: pl.DataFrame, undated: pl.Series) -> pl.Series:
    """Rows with no label, that hold only sums. Several must agree, since one may add up by chance."""
    at = (undated & _any([column.is_null() for column in cells])).arg_true()
    if len(at) < 2 or (len(at) > 500 and _bare_totals(cells.head(at[499]), undated.head(at[499])).is_empty()):
        return at.clear()
    at = at.filter(~_any([~_is_number(column) & column.is_not_null() for column in cells[at]]))
    if not 1 < len(at) < cells.height / 2:
        return at.clear()
    numbers = [column.is_not_null() for column in cells[at]]
    sums, parts = _sums(cells, at, numbers, pl.repeat(False, len(at), eager=True))
    wrong = _any([number & ~adds for number, adds in zip(numbers, sums, strict=True)])
    # The first group may have begun in an earlier block.
    return at if not wrong.slice(int(len(at) > 5)).any() and (parts > 1).sum() > 1 else at.clear()


def _any(flags: list[pl.Series]) -> pl.Series:
    return pl.select(pl.any_horizontal(flag.fill_null(False) for flag in flags)).to_series()


def _is_number(text: pl.Series) -> pl.Series:
    return (written_with(text, ".") | written_with(text, ",") | text.str.contains("^PT[0-9.HMS]+$")).fill_null(False)


def _readings(text: pl.Series) -> Iterator[NDArray[np.float64]]:
    """A column's numbers by either decimal mark, or its durations, with 0 for any other cell."""
    if text.str.starts_with("PT").any():
        yield read_durations(text).fill_null(0).to_numpy().astype(np.float64)
    for mark in ".,":
        yield np.where(written_with(text, mark).fill_null(False), read_floats(text, mark).fill_null(0), 0.0)


def _sums(
    cells: pl.DataFrame, at: pl.Series, numbers: list[pl.Series], averages: pl.Series
) -> tuple[list[pl.Series], pl.Series]:
    """For each column, whether these rows hold the sum, or the average, of a run of others; and the longest such run.

    A run is the group above or below the row, or the whole table. Straight after a total, it is any run of groups.
    """
    rows = at.to_numpy().astype(np.int64)
    edges = np.concatenate([[0], rows, [cells.height]])
    counts = edges - np.concatenate([[0], np.arange(len(rows) + 1)])
    nested = np.flatnonzero(np.diff(counts)[:-1] == 0)[:2000]
    sums, parts = [], np.zeros(len(rows), np.int64)
    for column, present in zip(cells, numbers, strict=True):
        adds = np.zeros(len(rows), bool)
        # A total is rounded as its cells are, so it may differ a little from their sum.
        decimals = column.gather(at).str.extract("[.,]([0-9]{1,2})$").str.len_bytes().to_numpy()
        slack = np.nan_to_num(1.5 * 0.1**decimals)
        for values in _readings(column) if present.any() else ():
            totals = values[rows]
            values[rows] = 0
            running = np.concatenate([[0], np.cumsum(values)])[edges]
            here, above, below = slice(1, -1), slice(0, -2), slice(2, None)
            for start, end in ((above, here), (here, below), (slice(0, 1), slice(-1, None))):
                divisor = np.where(averages, np.maximum(counts[end] - counts[start], 1), 1)
                fits = _close((running[end] - running[start]) / divisor, totals, slack)
                adds, parts = adds | fits, np.maximum(parts, fits * (counts[end] - counts[start]))
            for index in nested:
                if len(starts := np.flatnonzero(_close(running[index + 1] - running[: index + 1], totals[index], 0))):
                    adds[index], parts[index] = True, max(parts[index], counts[index + 1] - counts[starts[0]])
        sums.append(pl.Series(adds) & present)
    return sums, pl.Series(parts)


def _close(
    sums: NDArray[np.float64], totals: NDArray[np.float64], slack: NDArray[np.float64] | float
) -> NDArray[np.bool_]:
    return np.asarray((np.abs(sums - totals) <= 1e-4 * np.abs(totals) + slack) & (totals != 0))


def _is_footer(rows: TextRows, index: int) -> bool:
    filled = {at: cell for at, cell in enumerate(rows.cells.row(index)) if cell}
    if not filled or rows.places["overflow"][index]:
        return False
    (at, first), *others = filled.items()
    above = rows.cells.to_series(at).head(index).tail(200).drop_nulls()
    if _FOOTER.fullmatch(first) and first not in above:
        # "Total" may be a maker or a site, but a row of totals holds only numbers, each the largest there.
        numbers = all(
            re.match(VALUE, cell) and not re.search("(?i)[-/:].*[-/:]|true|false", cell) for _, cell in others
        )
        columns = (rows.cells.to_series(at).head(index + 1).cast(pl.Float64, strict=False) for at, _ in others)
        largest = all(column[-1] in (None, column.max()) for column in columns)
        return numbers and (largest or len(filled) < rows.cells.width)
    if first.endswith(":") and len(filled) == 2 < rows.cells.width:  # Number of records: 120
        return not above.str.ends_with(":").any()
    if _is_bare_total(rows.cells.head(index + 1), list(filled)):
        return True
    prose = r"[^\W\d]{2}.*\s|\s.*[^\W\d]{2}"
    if others or not re.search(prose, first[:200]) or re.match(VALUE, first):
        return False
    short = rows.places["width"][index] == 1 < rows.places["width"][0]
    return bool(short or (len(above) and above.str.contains(prose).sum() < len(above) / 3))


def _is_bare_total(cells: pl.DataFrame, filled: list[int]) -> bool:
    """Whether the last row holds only the sums of its columns, and lacks a cell that every other row has."""

    def adds_up(column: pl.Series, mark: str) -> bool:
        if not (written_with(column.tail(1), mark).all() and written_with(column, mark).all()):
            return False
        numbers = read_floats(column, mark).drop_nulls()
        parts, total = numbers.head(-1), numbers[-1]
        # A total is rounded as its cells are, so it may differ a little from their sum.
        return (parts != 0).sum() > 2 and math.isclose(parts.sum(), total, rel_tol=1e-4)

    return any(column[-1] is None and column.null_count() == 1 for column in cells) and all(
        any(adds_up(cells.to_series(at), mark) for mark in ".,") for at in filled
    )
