"""Finds the columns of life records in a caller's frame, converts them and checks them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TypedDict, cast

import polars as pl

from lifeframe import options
from lifeframe.errors import DataError, arg, bad_rows, listed, nearest, phrased
from lifeframe.frames import Table, folded, unnamed
from lifeframe.lives.notation import (
    BlankLastOk,
    Notation,
    has_marks,
    has_no_age,
    is_open_ended,
    read_failed,
    without_marks,
    words_in,
)
from lifeframe.lives.rules import NO_AGE, NUMBERS, REPAIRS, TYPES
from lifeframe.numerics.ties import split_pairs
from lifeframe.selectors import Selection, Selector, is_blank, is_text, read_flags


class LifeColumns(TypedDict, total=False):
    """The keywords by which every estimator is told where the life records' columns are."""

    time: str | None
    failed: Selector | None
    entry: str | None
    last_ok: str | None
    count: str | None
    age_known: str | None
    unit: options.Unit


class PartColumns(LifeColumns, total=False):
    """The same for a part of a table, as on Spark, with what only the whole shows. No caller can give these."""

    notation: Notation
    age_unit: str
    latest: int | None


# The columns that `age_unit` describes.
_AGES = ("time", "entry", "last_ok")
_UNCLEAR = r"^-?[1-9]\d{0,2}[.,]\d{3}$"


def _decimal_advice() -> str:
    give = phrased(python="give lf.read", job="give its section", command="give")
    return f"If it came from a file, {give} {arg('decimal', ',')} or {arg('decimal', '.')}."


def conversion_advice() -> str:
    return f"Convert the column to numbers, and empty any cell that holds none. {_decimal_advice()}"


def _log_advice() -> str:
    way = phrased(python=".life.records(...)", job="a [records] section", command="`lifeframe init`")
    return f"If this is a maintenance log, turn it into life records first, with {way}."


def added_column(table: Table, name: str) -> str | None:
    """The column of this name that `records()` added, such as `age_unit`. The caller's own stands before `life`."""
    names = [folded(column) for column in table.names]
    after = names.index("life") + 1 if "life" in names else len(names)
    return table.names[names.index(name, after)] if name in names[after:] else None


def life_column(table: Table, columns: LifeColumns) -> str | None:
    """The column that numbers each item's lives, unless the caller gave it another role, as with time="life"."""
    life = table.get("life")
    return None if life in {table.get(name) for name in columns.values() if isinstance(name, str)} else life


class NoTimeError(DataError):
    column = "time"


class NoFailedError(DataError):
    column = "failed"


@dataclass(frozen=True)
class Layout:
    """Which of the caller's columns plays each role. An absent optional column has no entry.

    Attributes:
        notation: That of the whole table, where this is a part of one.
        age_unit: The column in which `records()` has put the unit of `time`.
    """

    roles: dict[str, str]
    selection: Selection | None
    unit: options.Unit
    notation: Notation | None = None
    age_unit: str | None = None

    @classmethod
    def of(cls, table: Table, given: LifeColumns) -> Layout:
        named = {role: name for role, name in given.items() if role in TYPES and name is not None}
        selection = None
        if not isinstance(named.get("failed", ""), str):
            selection = Selection.of(table, named.pop("failed"), "failed")
        roles = {role: table.find(name, role) for role, name in named.items()}
        taken = set(roles.values())
        for role in TYPES:
            if role not in roles and not (role == "failed" and selection):
                found = table.get(role)
                if found is not None and found not in taken:
                    roles[role] = found
        if "time" not in roles:
            raise NoTimeError(
                f"Life records need a column 'time', the age at failure or suspension.{nearest('time', table.names)} "
                f"Name yours with {arg('time')}; the columns are {listed(table.names)}. {_log_advice()}"
            )
        unit = options.choice("unit", given.get("unit", "days"), options.SECONDS_PER_UNIT)
        part = cast("PartColumns", given)
        age_unit = added_column(table, "age_unit") if folded(roles["time"]) in _AGES else None
        return cls(roles, selection, unit, part.get("notation"), part.get("age_unit", age_unit))

    @property
    def names(self) -> list[str]:
        """The caller's columns to read."""
        return [*self.roles.values(), *(self.selection.columns if self.selection else [])]

    def convert(
        self, frame: pl.DataFrame, all_names: Iterable[str], faults: list[DataError] | None = None
    ) -> dict[str, pl.Series]:
        """The checked columns, under their roles' names and with their types.

        Given a list of `faults`, each column's error goes there, in place of the first being raised.
        """
        source = {role: frame[name] for role, name in self.roles.items()}
        ages, columns = source["time"], {}
        if ages.dtype in (pl.Date, pl.Datetime):
            raise DataError(f"Column {ages.name!r} holds dates, but time is an age. {_log_advice()}")
        notation = self.notation or self.notation_of(frame)
        with collected(faults):
            if self.selection:
                columns["failed"] = self.selection.mask(frame)
                self.selection.warn_if_unmatched(frame, columns["failed"])
            elif "failed" in source:
                columns["failed"] = read_failed(source["failed"], notation)
            elif notation.marked or notation.open_ended:
                ages, columns["failed"] = without_marks(ages)
            else:
                raise NoFailedError(
                    f"Life records need a column 'failed', which is false for a suspension. Name yours with "
                    f"{arg('failed')}, or pass {arg('failed', True)} if every row is a failure; the columns are "
                    f"{listed(all_names)}. {_log_advice()}"
                )
        for role, rule in NUMBERS.items():
            if role not in source:
                continue
            with collected(faults):
                values = read_numbers(ages if role == "time" else source[role], None if role == "count" else self.unit)
                if role == "time" and notation.open_ended and "failed" in columns:
                    values = self._with_open_ends(values, source, columns, notation)
                columns[role] = values = values.fill_nan(None) if rule.nullable else values
                # Where the times can't be read, no age is beyond them.
                time = columns.get("time", values)
                if rule.within_time:
                    # An interval stays one, however narrow.
                    columns[role] = values = tied_to(values, time, only_above=role == "last_ok")
                if not rule.holds(values, time):
                    limit = f"from 0 up to {ages.name!r}" if rule.within_time else "of 0 or more"
                    raise bad_rows(
                        f"Column {source[role].name!r} must hold a finite number {limit}",
                        rule.broken(values, time),
                        [source[role], source["time"]] if rule.within_time else [source[role]],
                        NO_AGE if role == "time" and has_no_age(values).any() else rule.fix,
                    )
        if "age_known" in source:
            with collected(faults):
                columns["age_known"] = _age_known(source["age_known"])
        if "repair" in source:
            with collected(faults):
                columns["repair"] = read_words(source["repair"], REPAIRS, "what a repair does")
        return {role: columns[role].alias(role) for role in TYPES if role in columns}

    def notation_of(self, frame: pl.DataFrame) -> Notation:
        """What these rows show of how the table says which lives failed."""
        ages = frame[self.roles["time"]]
        return Notation(
            marked=self.says_nothing_of_failing and has_marks(ages),
            open_ended="last_ok" in self.roles and is_open_ended(ages, frame[self.roles["last_ok"]]),
            words=words_in(frame[self.roles["failed"]]) if "failed" in self.roles else frozenset(),
        )

    @property
    def says_nothing_of_failing(self) -> bool:
        return not self.selection and "failed" not in self.roles

    def _with_open_ends(
        self, time: pl.Series, source: dict[str, pl.Series], columns: dict[str, pl.Series], notation: Notation
    ) -> pl.Series:
        """The times, where a life with none is a suspension at its `last_ok`. It amends the other two arguments.

        A row that a column calls a failure has lost its age, and is left to be refused.
        """
        last_ok = read_numbers(source["last_ok"], self.unit).fill_nan(None)
        survived = has_no_age(time) & last_ok.is_not_null()
        if "failed" in source or (self.selection and self.selection.columns):
            survived &= ~columns["failed"]
        columns["failed"] = failed = columns["failed"] & ~survived
        blank, is_left = (
            failed & last_ok.is_null() & ~has_no_age(time),
            self.says_nothing_of_failing and not notation.marked,
        )
        BlankLastOk(source["last_ok"].name, is_left, int(blank.sum()), int((failed & (last_ok == time)).sum())).warn()
        if is_left:
            source["last_ok"] = last_ok.fill_null(0.0).alias(source["last_ok"].name)
        return last_ok.zip_with(survived, time)


def tied_to(ages: pl.Series, time: pl.Series, *, only_above: bool = False) -> pl.Series:
    """The ages, with each that ties with its life's `time` made equal to it."""
    if ages.null_count() == len(ages):
        return ages
    own, other = ages.to_numpy(), time.to_numpy()
    rows = split_pairs(own, other)
    rows = rows[own[rows] > other[rows]] if only_above else rows
    return ages.clone().scatter(rows, time.gather(rows)) if len(rows) else ages


@contextmanager
def collected(faults: list[DataError] | None) -> Iterator[None]:
    """Add a block's error to the list, if there is one, and go on after the block."""
    try:
        yield
    except DataError as error:
        if faults is None:
            raise
        faults.append(error)


def shows_decimal_point(text: pl.Series) -> bool:
    """Whether a number such as 12.5 or 1234 shows that 1.234 in the same column is not a thousand."""
    telling = ~text.str.contains(_UNCLEAR) & ~text.str.contains(r"^-?\d{0,3}$")
    return bool((telling & text.cast(pl.Float64, strict=False).is_finite()).any())


def refuse_unclear(column: pl.Series, text: pl.Series) -> None:
    """Refuse a column, whose cells without their spaces are `text`, when 1.234 there may be a thousand."""
    if (unclear := text.str.contains(_UNCLEAR)).any() and not shows_decimal_point(text):
        rule = f"Text in column {column.name!r} must show whether its mark is for decimals or for thousands"
        raise bad_rows(rule, unclear, [column], conversion_advice())


def read_numbers(column: pl.Series, unit: options.Unit | None = None) -> pl.Series:
    """Floats from numbers, from their text, or, given a unit, from durations. Empty cells give null."""
    if column.dtype.is_numeric() or column.dtype == pl.Null or column.is_empty():
        return unnamed(column).cast(pl.Float64) if len(column) else pl.Series(dtype=pl.Float64)
    if isinstance(column.dtype, pl.Duration) and unit:
        ticks = {"ms": 1e3, "us": 1e6, "ns": 1e9}[column.dtype.time_unit] * options.SECONDS_PER_UNIT[unit]
        # numpy divides, where polars multiplies by the reciprocal and would leave whole days a hair off.
        return pl.Series(unnamed(column).to_physical().to_numpy() / ticks, nan_to_null=True)
    if not is_text(column.dtype):
        found = phrased(python=str(column.dtype), job=str(column.dtype.base_type()))
        raise DataError(f"Column {column.name!r} must hold numbers, not {found}. Name another column.")
    text = unnamed(column).cast(pl.String).str.strip_chars()
    numbers, filled = text.cast(pl.Float64, strict=False), ~is_blank(column)
    refuse_unclear(column, text)
    if (bad := numbers.is_null() & filled).any():
        first = text.filter(bad)[0]
        fix = "Write plain numbers, with a decimal point and no unit."
        if first.endswith(("*", "+")):
            fix = "A trailing * or + marks a suspension only when there is no failed column: use one or the other."
        elif "," in first:
            fix += f" {_decimal_advice()}"
        elif numbers.null_count() == len(numbers):
            fix += f" {_log_advice()}"
        raise bad_rows(f"Column {column.name!r} must hold numbers", bad, [column], fix)
    return numbers


def read_life_dates(column: pl.Series) -> pl.Series:
    """Times in microseconds, from dates or from text that has the year first. Anything else gives null."""
    column, none = unnamed(column), pl.repeat(None, len(column), dtype=pl.Datetime("us"), eager=True)
    if column.dtype in (pl.Date, pl.Datetime):
        return column.cast(pl.Datetime("us", getattr(column.dtype, "time_zone", None)))
    if not is_text(column.dtype) or column.null_count() == len(column):
        return none
    from lifeframe.reading.dates.parsing import DateCells  # only stored lives need it

    text = column.cast(pl.String)
    cells = DateCells.of(pl.select(pl.when(text.str.contains(r"^\s*\d{4}\D")).then(text)).to_series(), None)
    return cells.parse(cells.decide())


def read_words(column: pl.Series, words: tuple[str, ...], meaning: str) -> pl.Series:
    """A column that must hold one of a few words, whatever their case and outer spaces."""
    text = unnamed(column).cast(pl.String) if is_text(column.dtype) else pl.repeat("", len(column), eager=True)
    if not text.has_nulls() and len(text) and text[0] in words and (text == text[0]).all():
        return text
    spellings = {found: folded(found) for found in text.unique().drop_nulls() if folded(found) in words}
    result = text.replace_strict(spellings, default=None, return_dtype=pl.String)
    if result.has_nulls():
        raise bad_rows(
            f"Column {column.name!r} must hold {' or '.join(map(repr, words))}",
            result.is_null(),
            [column],
            f"It says {meaning}. If yours means something else, rename it.",
        )
    return result


def _age_known(column: pl.Series) -> pl.Series:
    flags = read_flags(column)
    if flags.has_nulls():
        raise bad_rows(
            f"Column {column.name!r} must hold true or false",
            flags.is_null(),
            [column],
            "Write false for a life that was already running, at an unknown age, when observation began.",
        )
    return flags
