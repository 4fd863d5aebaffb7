"""Rows of a table that are not its data: a row of units, subtotals, and the totals and notes at its foot."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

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
)
_STATISTICS = (
    r"average|avg|mean|median|count|min|max|minimum|maximum|st(?:d|andard)?[. ]*dev(?:iation|p)?|all|mtbf|mttf"
    r"|mittelwert|durchschnitt|anzahl|moyenne|promedio|平均"
)
_SIGNS = r"[合小总總総]\s?[计計]|汇总|集計|합계|소계|총계"
_TOTAL, _SUMMARY = (
    rf"(?i)^(?:{words})(?:\s+(?:for|für|de|of|pour)\s|[\s:(-]|$)|[\s(](?:{words})(?::\s*[0-9]*|\))?$"
    rf"|^(?:{_SIGNS})|(?:{_SIGNS})[:：]?$"
    for words in (_WORDS, f"{_WORDS}|(?:grand )?(?:{_STATISTICS})")
)
_NEVER_A_NAME = (
    r"(?i)^(?:(?:sub|sous|grand|zwischen|gesamt|ara )[- ]?(?:tot|summe|erg|top)\w*"
    r"|итого|[合小总總総][计計]|소계|합계)\W*$"
)
_STARS = r"^\*+(?:\s.*)?$"  # SAP's mark
_FOOTER = re.compile(
    r"(?i)\W*(?:(?:grand |sub-?)?totals?|totale?|sum|summe|gesamt\w*|somme|totaal)\b\W*(?:\d+|\w+)?\W*|\*+"
)


class _Evidence(NamedTuple):
    """What speaks for and against some rows being totals.

    Attributes:
        adds_up: One of its numbers is the sum of a run of rows, be it a run of one.
        parts: The most amounts, other than 0, that make up such a sum in a column that isn't constant.
        own_text: It has a text, besides its label, that neither of its neighbours has.
        own_cell: It has such a text, or such a number that is no sum.
        lacks_cell: It is empty in a column that the other rows fill.
    """

    adds_up: pl.Series
    parts: pl.Series
    own_text: pl.Series
    own_cell: pl.Series
    lacks_cell: pl.Series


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


def without_subtotals(rows: TextRows, *, is_framed: bool) -> tuple[TextRows, LeftOut]:
    """Take out the rows that sum up others. A word alone is no proof, since Total is a maker too."""
    undated = _undated(rows.cells)
    rows, labelled = _without(rows, _labelled_totals(rows.cells, undated, is_framed), "a total")
    rows, bare = _without(rows, _bare_totals(rows.cells, _undated(rows.cells) if labelled else undated), "a total")
    return rows, labelled + bare


def doubtful_rows(rows: TextRows) -> list[tuple[int, str]]:
    """The line and text of each row that looks like a total or a summary, though nothing proves it."""
    undated = _undated(rows.cells)
    at = pl.concat([_labelled_summaries(rows.cells, undated), _keyed_totals(rows.cells, undated)]).unique().sort()
    return _described(rows, at)


def without_footer(rows: TextRows) -> tuple[TextRows, LeftOut]:
    """Take totals and notes such as `120 rows selected` off the end."""
    height = end = rows.cells.height
    while end > 1 and height - end < 10 and _is_footer(rows, end - 1):
        end -= 1
    return _without(rows, pl.int_range(end, height, eager=True), "a total or a note")


def _without(rows: TextRows, at: pl.Series, what: str) -> tuple[TextRows, LeftOut]:
    if (at := at.filter(rows.places["overflow"].gather(at).is_null())).is_empty():
        return rows, []
    return rows.filter(_all_but(rows.cells, at)), [(line, text, what) for line, text in _described(rows, at)]


def _described(rows: TextRows, at: pl.Series) -> list[tuple[int, str]]:
    texts = rows.cells[at].select(pl.concat_str(pl.all(), separator=" ", ignore_nulls=True)).to_series()
    return list(zip(rows.places["line"].gather(at), texts, strict=True))


def _all_but(cells: pl.DataFrame, at: pl.Series) -> pl.Series:
    return pl.repeat(True, cells.height, eager=True).scatter(at, False)


def _undated(cells: pl.DataFrame) -> pl.Series:
    """Whether each row may be a total. In a log those have no date, which spares its other rows a closer look."""
    for column in cells:
        if (sample := column.gather_every(1 + len(column) // 200)).str.contains(DATE).sum() > len(sample) / 2:
            dated = (
                (column.str.len_bytes() > 5) & column.str.contains("^[^0-9]{0,12}[0-9]") & ~_is_label(column, _SUMMARY)
            )
            return ~dated.fill_null(False) | cells[:, 0].str.starts_with("*").fill_null(False)
    return pl.repeat(True, cells.height, eager=True)


def _is_label(text: pl.Series, pattern: str) -> pl.Series:
    """Whether each cell has a word for a total. The slow pattern runs only on the distinct cells with letters."""
    words = text.filter(text.str.contains(r"[A-Za-z]{3}|[^\x00-\x7f]")).unique()
    if (words := words.filter(words.str.contains(pattern))).is_empty():
        return pl.repeat(False, len(text), eager=True)
    return text.is_in(words.implode()).fill_null(False)


def _labels(cells: pl.DataFrame, among: pl.Series, pattern: str) -> tuple[pl.Series, pl.Series]:
    """The positions of the rows that have such a word or SAP's stars, and those labels."""
    first, found = pl.coalesce(pl.all()), cells.filter(among)
    label = pl.coalesce(
        pl.when(first.str.starts_with("*")).then(first.str.extract(_STARS, 0)),
        *(pl.when(is_label).then(column) for column in found if (is_label := _is_label(column, pattern)).any()),
    )
    labels = found.select(label).to_series()
    return among.arg_true().filter(labels.is_not_null()), labels.drop_nulls()


def _neighbours(cells: pl.DataFrame, at: pl.Series) -> tuple[pl.DataFrame, pl.DataFrame]:
    return cells.shift(1)[at], cells.shift(-1)[at]


def _subjects(cells: pl.DataFrame, at: pl.Series, labels: pl.Series, pattern: str) -> tuple[pl.Series, pl.Series]:
    """Whether each label is only the word; and whether it is plainly no name: Subtotal, or A Total beside rows of A."""
    subject = labels.str.replace(pattern, "").str.strip_chars(" :()-：")
    names_group = _any([column == subject for side in _neighbours(cells, at) for column in side]) & (subject != labels)
    return (subject == "") | labels.str.contains(_STARS), names_group | labels.str.contains(_NEVER_A_NAME)


def _evidence(cells: pl.DataFrame, at: pl.Series, labels: pl.Series) -> _Evidence:
    found, others = cells[at], cells.filter(_all_but(cells, at))
    numbers = [_is_number(column) for column in found]
    sums, parts = _sums(cells, at, numbers)
    own = [
        column.is_not_null() & column.ne_missing(labels) & column.ne_missing(before) & column.ne_missing(after)
        for column, before, after in zip(found, *_neighbours(cells, at), strict=True)
    ]
    return _Evidence(
        adds_up=_any(sums),
        parts=parts,
        own_text=_any([cell & ~number for cell, number in zip(own, numbers, strict=True)]),
        own_cell=_any([cell & ~adds for cell, adds in zip(own, sums, strict=True)]),
        lacks_cell=_any([found[c.name].is_null() & (c.null_count() <= len(c) / 20) for c in others]),
    )


def _share(flags: pl.Series, groups: pl.Series) -> pl.Series:
    return pl.DataFrame({"flag": flags, "group": groups}).select(pl.col("flag").mean().over("group")).to_series()


def _labelled_totals(cells: pl.DataFrame, undated: pl.Series, is_framed: bool) -> pl.Series:
    at, labels = _labels(cells, undated, _TOTAL)
    if at.is_empty() or len(at) == cells.height:
        return at.clear()
    seen, (alone, no_name) = _evidence(cells, at, labels), _subjects(cells, at, labels, _TOTAL)
    stars, dated = labels.str.contains(_STARS), _any([column.str.contains(DATE) for column in cells[at]])
    fits = seen.adds_up & ~seen.own_cell
    # The less a label says, the more rows it takes for a sum to be no accident.
    proven = (fits & (no_name | (alone & (seen.parts > 1)) | (seen.parts > 2))) | (no_name & (seen.parts > 1))
    # Where most rows of a word are no sums, one adds up by chance. Where most are, they vouch for the rest:
    # a group of one row, or one that began in an earlier block.
    words = labels.str.extract(_TOTAL, 0).fill_null("*")
    vouched = (_share(proven, words) > 0) & (_share(proven | fits, words) > 0.5)
    return at.filter(
        (proven & no_name)
        | (vouched & (proven | fits | (seen.lacks_cell & ~seen.own_text & (no_name | stars | alone) & ~dated)))
        | (stars & seen.lacks_cell & (seen.adds_up | ~dated) & is_framed)
    )


def _labelled_summaries(cells: pl.DataFrame, undated: pl.Series) -> pl.Series:
    """Rows with a word such as Total or Mean and no text of their own, unless the word is used as a category is."""
    short = r"(?i)^(?:(?:sub-?)?total|(?:zwischen)?summe|[合小][计計]):?$"  # quick enough for every row of a log
    at, labels = _labels(cells, undated | _any([column.str.contains(short) for column in cells]), _SUMMARY)
    if at.is_empty() or len(at) == cells.height:
        return at.clear()
    seen, (alone, no_name) = _evidence(cells, at, labels), _subjects(cells, at, labels, _SUMMARY)
    # A summary ends a group. A category turns up beside itself, or in the midst of another.
    amid = _any(
        [
            (column == labels) & ((before == labels) | before.eq_missing(after))
            for column, before, after in zip(cells[at], *_neighbours(cells, at), strict=True)
        ]
    )
    ends_groups = _share(amid | (at < 2) | seen.own_text, labels) == 0
    sums = _share(seen.parts > 1, labels) > 0.5
    named = no_name & (labels.is_unique() | labels.str.contains(_NEVER_A_NAME))
    return at.filter(~seen.own_text & (named | sums | (alone & ends_groups)))


def _keyed_totals(cells: pl.DataFrame, undated: pl.Series) -> pl.Series:
    """Rows with no label that lack a cell, repeat their group's key and hold its sums."""
    at = (undated & _any([column.is_null() & (column.null_count() < len(column) / 2) for column in cells])).arg_true()
    if not 0 < len(at) < cells.height / 2 or (
        len(at) > 500 and _keyed_totals(cells[: at[499]], undated[: at[499]]).is_empty()
    ):
        return at.clear()
    seen = _evidence(cells, at, pl.Series(dtype=pl.String).clear(len(at)))
    fits = seen.adds_up & ~seen.own_cell
    return at.filter(fits) if (fits & (seen.parts > 1)).sum() >= len(at) / 2 else at.clear()


def _bare_totals(cells: pl.DataFrame, undated: pl.Series) -> pl.Series:
    """Rows with no label, that hold only sums. Several must agree, since one may add up by chance."""
    at = (undated & _any([column.is_null() for column in cells])).arg_true()
    if len(at) < 2 or (len(at) > 500 and _bare_totals(cells.head(at[499]), undated.head(at[499])).is_empty()):
        return at.clear()
    at = at.filter(~_any([~_is_number(column) & column.is_not_null() for column in cells[at]]))
    if not 1 < len(at) < cells.height / 2:
        return at.clear()
    numbers = [column.is_not_null() for column in cells[at]]
    sums, parts = _sums(cells, at, numbers)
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


def _sums(cells: pl.DataFrame, at: pl.Series, numbers: list[pl.Series]) -> tuple[list[pl.Series], pl.Series]:
    """For each column, whether these rows hold the sum of a run of others; and the `parts` of `_Evidence`.

    A run is the group above or below the row, or the whole table. Straight after a total, it is any run of groups.
    """
    rows = at.to_numpy().astype(np.int64)
    edges = np.concatenate([[0], rows, [cells.height]])
    nested = np.flatnonzero(np.diff(rows, prepend=-1) == 1)[:2000]
    sums, parts = [], np.zeros(len(rows), np.int64)
    for column, present in zip(cells, numbers, strict=True):
        adds = np.zeros(len(rows), bool)
        decimals = column.gather(at).str.extract("[.,]([0-9]{1,2})$").str.len_bytes().fill_null(0).to_numpy()
        for values in _readings(column) if present.any() else ():
            totals, varies = values[rows], np.ptp(np.delete(values, rows)) > 0
            values[rows] = 0
            running, counts = (np.concatenate([[0], np.cumsum(each)])[edges] for each in (values, values != 0))
            here, above, below = slice(1, -1), slice(0, -2), slice(2, None)
            for start, end in ((above, here), (here, below), (slice(0, 1), slice(-1, None))):
                count = counts[end] - counts[start]
                # Each cell is rounded by itself. Small whole numbers are counts, and get no such allowance.
                slack = np.minimum(np.sqrt(count) * 0.1**decimals, np.abs(totals) * np.where(decimals, 0.05, 0.01))
                fits = _close(running[end] - running[start], totals, slack * (count > 1))
                adds, parts = adds | fits, np.maximum(parts, fits * count * varies)
            for index in nested:
                if len(starts := np.flatnonzero(_close(running[index + 1] - running[: index + 1], totals[index], 0))):
                    adds[index] = True
                    parts[index] = max(parts[index], (counts[index + 1] - counts[starts[0]]) * varies)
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
