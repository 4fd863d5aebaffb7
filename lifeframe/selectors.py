"""Selectors: the ways to say which rows are meant."""

from __future__ import annotations

import datetime as dt
import math
import numbers
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from typing import Annotated, Any

import numpy as np
import polars as pl

from lifeframe.errors import DataError, Notice, OptionError, arg, bad_rows, listed, merged_by, phrased, shown
from lifeframe.frames import Table, folded, unnamed

Selector = Annotated[bool | str | pl.Expr | Mapping[str, Any] | Sequence[Mapping[str, Any]], "selector"]

YES = frozenset({"true", "t", "yes", "y", "x", "1", "1.0"})
NO = frozenset({"false", "f", "no", "n", "0", "0.0"})
_MOST_VALUES = 1000
# Only at the ends of a value: within it, a mark may tell 1.1 from 11.
_MARKS = r"^[\s,;:]+|[\s.,;:_-]+$"


def is_text(dtype: pl.DataType) -> bool:
    return isinstance(dtype, pl.String | pl.Categorical | pl.Enum)


def read_flags(column: pl.Series, yes: Collection[str] = YES, no: Collection[str] = NO) -> pl.Series:
    """Booleans from booleans, 0 and 1, or words. Anything else, an empty cell included, gives null."""
    column = unnamed(column)
    if column.dtype == pl.Boolean:
        return column
    if column.dtype.is_numeric():
        true, false = column == 1, column == 0
    elif is_text(column.dtype):
        text = column.cast(pl.String)
        words = text.unique().drop_nulls()
        true = _among(text, [word for word in words if folded(word) in yes])
        false = _among(text, [word for word in words if folded(word) in no])
    else:
        return pl.repeat(None, len(column), dtype=pl.Boolean, eager=True)
    known = true | false
    return true if known.all() else pl.select(pl.when(known).then(true)).to_series()


def is_blank(column: pl.Series) -> pl.Series:
    """Null, NaN, or text that is only spaces."""
    column = unnamed(column)
    if is_text(column.dtype):
        return (column.cast(pl.String).str.strip_chars() == "").fill_null(True)
    return column.is_nan().fill_null(True) if column.dtype.is_float() else column.is_null()


def _both(one: dict[str, pl.Series], other: dict[str, pl.Series]) -> dict[str, pl.Series]:
    return {name: pl.concat([one[name], other[name]]).unique(maintain_order=True) for name in one if name in other}


class NoMatch(Notice, code="no_match"):
    """A selector selects none of the rows. `values` then has those that are there, by column."""

    argument: str
    rows: int
    selected: int
    values: dict[str, pl.Series] = merged_by(_both)

    @property
    def subject(self) -> str:
        return self.argument

    def message(self) -> str:
        if self.selected or not self.rows:
            return ""
        return f"{arg(self.argument)} selects no row." + "".join(
            f" Column {name!r} holds {listed(values, 20)}."
            if len(values) < _MOST_VALUES
            else f" Column {name!r} holds {listed(values.head(20))} and many more."
            for name, values in self.values.items()
        )


class NearMiss(Notice, code="no_match"):
    """Some `values` of a column would be selected but for a mark at their end, as in `CM.`."""

    argument: str
    column: str
    values: list[str]

    @property
    def subject(self) -> tuple[str, str]:
        return self.argument, self.column

    def message(self) -> str:
        return (
            f"{arg(self.argument)} misses {listed(sorted(set(self.values)), 5)} in column {self.column!r}, only by "
            "a stray mark. If such rows are meant, list those values too."
        )


@dataclass(frozen=True)
class Selection:
    """A checked selector, whose columns have been found in a table."""

    argument: str
    columns: list[str]
    _rule: bool | str | pl.Expr | list[list[tuple[str, list[Any]]]]

    @classmethod
    def of(cls, table: Table, selector: object, argument: str) -> Selection:
        if isinstance(selector, bool | np.bool_):
            return cls(argument, [], bool(selector))
        if isinstance(selector, str):
            name = table.find(selector, argument)
            return cls(argument, [name], name)
        if isinstance(selector, pl.Expr):
            named = selector.meta.root_names()
            # A wildcard or a position names no column, and may need any of them.
            plain = named and all(name in table.names for name in named)
            return cls(
                argument,
                named if plain and not selector.meta.has_multiple_outputs() else table.names,
                selector,
            )
        clauses = [selector] if isinstance(selector, Mapping) else selector
        if not (isinstance(clauses, list | tuple) and clauses and all(isinstance(c, Mapping) and c for c in clauses)):
            example = arg(argument, {"WORKTYPE": ["CM", "EM"]})
            raise OptionError(
                f"{arg(argument, selector)} is not a selector. "
                + phrased(
                    python=f"Give a dict of column and values, such as {example}, a list of such dicts, the name of a "
                    "yes/no column, a polars expression, or True for every row.",
                    job=f"Give a column and its values, as in {example}, a list of such tables, the name of a yes/no "
                    "column, or true for every row.",
                )
            )
        rule = [
            [(table.find(name, argument), _wanted(values, argument)) for name, values in clause.items()]
            for clause in clauses
        ]
        return cls(argument, list(dict.fromkeys(name for clause in rule for name, _ in clause)), rule)

    def mask(self, frame: pl.DataFrame) -> pl.Series:
        """True for each selected row of a frame that has `columns`. Never null."""
        rule = self._rule
        if isinstance(rule, bool):
            return pl.repeat(rule, frame.height, dtype=pl.Boolean, eager=True)
        if isinstance(rule, str):
            return self._yes_or_no(frame[rule])
        if isinstance(rule, pl.Expr):
            return self._evaluate(frame, rule)
        clauses = [pl.all_horizontal(_matches(frame[name], values, self.argument) for name, values in c) for c in rule]
        return pl.select(pl.any_horizontal(clauses)).to_series()

    @property
    def alternatives(self) -> list[tuple[str, Any]]:
        """Each value that a column may have as one of several, with the column's name."""
        clauses = self._rule if isinstance(self._rule, list) else []
        lists = [(name, values) for clause in clauses for name, values in clause if len(clauses) > 1 or len(values) > 1]
        pairs = dict.fromkeys((name, value) for name, values in lists for value in values)
        return [(name, value) for name, value in pairs if value not in (None, "")]

    def alternatives_in(self, frame: pl.DataFrame) -> list[int]:
        """The positions of those `alternatives` that some row has."""
        distinct = {name: unnamed(frame[name]).unique() for name in {name for name, _ in self.alternatives}}
        return [at for at, (name, value) in enumerate(self.alternatives) if _matches(distinct[name], [value]).any()]

    def warn_if_unmatched(self, frame: pl.DataFrame, mask: pl.Series) -> None:
        if self._rule is False:
            return
        selected = int(mask.sum())
        columns = [] if selected else [name for name in self.columns[:5] if frame[name].dtype != pl.Object]
        values = [unnamed(frame[name]).unique(maintain_order=True).head(_MOST_VALUES) for name in columns]
        NoMatch(self.argument, frame.height, selected, dict(zip(columns, values, strict=True))).warn()

    def _yes_or_no(self, column: pl.Series) -> pl.Series:
        flags = read_flags(column)
        if flags.has_nulls() and (bad := flags.is_null() & ~is_blank(column)).any():
            raise bad_rows(
                f"Column {column.name!r} must hold yes or no (true/false, 1/0, Y/N, X or empty)",
                bad,
                [column],
                f"To select by value, write {arg(self.argument, {column.name: column[bad.arg_true()[0]]})}.",
            )
        return flags.fill_null(False)

    def _evaluate(self, frame: pl.DataFrame, expression: pl.Expr) -> pl.Series:
        try:
            mask = frame.with_columns(expression.alias("_selected"))["_selected"]
        except pl.exceptions.PolarsError as error:
            cause = str(error).splitlines()[0]
            raise DataError(f"The expression in {self.argument}= can't be evaluated: {cause}") from None
        if mask.dtype != pl.Boolean:
            raise OptionError(
                f"The expression in {self.argument}= gives {mask.dtype}, not true or false. "
                "Make it a comparison, such as pl.col('WORKTYPE') == 'CM'."
            )
        return mask.fill_null(False)


def _wanted(values: object, argument: str) -> list[Any]:
    single = isinstance(values, str | bytes | Mapping) or not isinstance(values, Iterable)
    items = [values] if single else list(values)  # type: ignore[call-overload]
    items = [item.item() if isinstance(item, np.generic) else item for item in items]
    items = [None if _is_missing(item) else item for item in items]
    for item in items:
        value = item.pattern if isinstance(item, re.Pattern) else item
        if not (value is None or isinstance(value, str | numbers.Number | dt.date)):
            raise OptionError(
                f"{arg(argument)} can't match a column against {shown(item)}. Give a value, a list of values, or "
                + phrased(python="re.compile(pattern).", job='{ regex = "…" }.')
            )
    return items


def _is_missing(value: object) -> bool:
    """NaN, and pandas' NA and NaT, all stand for an empty cell."""
    return type(value).__name__ in ("NAType", "NaTType") or (isinstance(value, float) and math.isnan(value))


def _among(column: pl.Series, values: Sequence[Any] | pl.Series) -> pl.Series:
    return column.is_in(pl.Series(values, dtype=column.dtype).implode())


def _matches(column: pl.Series, wanted: list[Any], argument: str | None = None) -> pl.Series:
    """Compare each distinct value once, so that a pattern has the meaning of Python's `re`.

    Given the selector's `argument`, it warns of near misses.
    """
    name = column.name
    if column.dtype.is_nested() or column.dtype == pl.Object:
        raise DataError(f"Column {column.name!r} holds {column.dtype}, which can't be matched. Use an expression.")
    column = unnamed(column)
    if is_text(column.dtype) or column.dtype == pl.Null:
        column = column.cast(pl.String)
    elif column.dtype.is_float():
        column = column.fill_nan(None)
    texts = {folded(item) for item in wanted if isinstance(item, str)}
    patterns = [re.compile(p.pattern, p.flags | re.IGNORECASE) for p in wanted if isinstance(p, re.Pattern)]
    blank = "" in texts or any(item is None for item in wanted)
    numeric = {_as_number(item) for item in wanted if isinstance(item, numbers.Number)} - {None}
    for item in wanted:
        if isinstance(item, bool):
            texts |= YES if item else NO | {""}
        elif isinstance(item, dt.date):
            texts.add(str(item))
    if column.dtype == pl.Boolean:
        numeric |= {Decimal(word in YES) for word in texts if word in YES | NO}
    elif column.dtype.is_numeric():
        numeric |= {_as_number(text) for text in texts} - {None}

    def is_wanted(value: Any) -> bool:
        text = str(value).strip()
        return (
            text.casefold() in texts
            or (blank and not text)
            or (bool(numeric) and _as_number(value) in numeric)
            or any(pattern.search(text) for pattern in patterns)
        )

    distinct = column.unique().drop_nulls()
    chosen = distinct.filter(pl.Series([is_wanted(value) for value in distinct], dtype=pl.Boolean))
    if argument and column.dtype == pl.String and (bare := {re.sub(_MARKS, "", text) for text in texts} - {""}):
        near = distinct.filter(_among(distinct.str.to_lowercase().str.replace_all(_MARKS, ""), list(bare)))
        if missed := [value for value in near if not is_wanted(value)]:
            NearMiss(argument, name, missed).warn()
    # In a column of text an empty cell means no, as in SAP's "X or nothing".
    return _among(column, chosen).fill_null(blank or ("" in texts and column.dtype == pl.String))


def _as_number(value: object) -> Decimal | None:
    try:
        number = Decimal(value) if isinstance(value, bool) else Decimal(str(value))
    except InvalidOperation:
        return None
    return number if number.is_finite() else None
