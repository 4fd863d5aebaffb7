"""Finds the columns of life records in a caller's frame, converts them and checks them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TypedDict

import polars as pl

from lifeframe import options
from lifeframe.errors import DataError, arg, bad_rows, listed, nearest, phrased, shown
from lifeframe.errors.syntax import toml
from lifeframe.frames import Table, folded, unnamed
from lifeframe.lives.rules import NUMBERS, REPAIRS, TYPES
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


# F is "failed" here, so T is left out: a column of T and F is refused, and never read upside down.
FAILED = frozenset({"f", "fail", "failed", "failure", "yes", "y", "true", "1", "1.0"})
SUSPENDED = frozenset(
    {"s", "susp", "suspended", "suspension", "c", "censored", "survived", "no", "n", "false", "0", "0.0"}
)
_MARK = r"\s*[*+]$"
_UNCLEAR = r"^-?[1-9]\d{0,2}[.,]\d{3}$"


def _decimal_advice() -> str:
    give = phrased(python="give lf.read", job="give its section", command="give")
    return f"If it came from a file, {give} {arg('decimal', ',')} or {arg('decimal', '.')}."


def conversion_advice() -> str:
    return f"Convert the column to numbers, and empty any cell that holds none. {_decimal_advice()}"


def _log_advice() -> str:
    way = phrased(python=".life.records(...)", job="a [records] section", command="`lifeframe init`")
    return f"If this is a maintenance log, turn it into life records first, with {way}."


class NoTimeError(DataError):
    column = "time"


class NoFailedError(DataError):
    column = "failed"


@dataclass(frozen=True)
class Layout:
    """Which of the caller's columns plays each role. An absent optional column has no entry."""

    roles: dict[str, str]
    selection: Selection | None
    unit: options.Unit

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
        return cls(roles, selection, options.choice("unit", given.get("unit", "days"), options.SECONDS_PER_UNIT))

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
        with collected(faults):
            if self.selection:
                columns["failed"] = self.selection.mask(frame)
                self.selection.warn_if_unmatched(frame, columns["failed"])
            elif "failed" in source:
                columns["failed"] = _failed(source["failed"])
            else:
                ages, columns["failed"] = _marked_times(ages, all_names)
        for role, rule in NUMBERS.items():
            if role not in source:
                continue
            with collected(faults):
                values = read_numbers(ages if role == "time" else source[role], None if role == "count" else self.unit)
                columns[role] = values = values.fill_nan(None) if rule.nullable else values
                # Where the times can't be read, no age is beyond them.
                time = columns.get("time", values)
                if not rule.holds(values, time):
                    limit = f"from 0 up to {ages.name!r}" if rule.within_time else "of 0 or more"
                    raise bad_rows(
                        f"Column {source[role].name!r} must hold a finite number {limit}",
                        rule.broken(values, time),
                        [source[role], source["time"]] if rule.within_time else [source[role]],
                        rule.fix,
                    )
        if "age_known" in source:
            with collected(faults):
                columns["age_known"] = _age_known(source["age_known"])
        if "repair" in source:
            with collected(faults):
                columns["repair"] = read_words(source["repair"], REPAIRS, "what a repair does")
        return {role: columns[role].alias(role) for role in TYPES if role in columns}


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


def _failed(column: pl.Series) -> pl.Series:
    flags = read_flags(column, FAILED, SUSPENDED)
    if flags.has_nulls():
        present = unnamed(column).unique(maintain_order=True)
        # An example must never pick a value at random: whoever copied it might make the survivors the failures.
        meanings = read_flags(present, FAILED, SUSPENDED)
        values = [phrased(python=shown(value), job=toml(value)) for value in present.filter(meanings.fill_null(False))]
        values += ["..."] * (not values or meanings.null_count() > present.null_count())
        is_from_r = column.dtype.is_numeric() and (present == 2).any()
        failures = "2" if is_from_r else f"[{', '.join(values)}]"
        in_job = f"failed = {{ {toml(column.name)} = {failures} }}"
        example = phrased(python=f"failed={{{column.name!r}: {failures}}}", job=in_job, command=f"a job's {in_job}")
        example += " for the 1/2 coding of R" * is_from_r
        raise bad_rows(
            f"Column {column.name!r} must say whether each life failed (true/false, 1/0, F/S, yes/no, "
            "failed/censored/suspended)",
            flags.is_null(),
            [column],
            f"It holds {listed(present, 10)}. Correct those cells, or say which values are the failures, as in "
            f"{example}. All other rows are then suspensions.",
        )
    return flags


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


def _marked_times(column: pl.Series, all_names: Iterable[str]) -> tuple[pl.Series, pl.Series]:
    """Split text such as `18*` into its age and whether it failed."""
    if is_text(column.dtype):
        text = unnamed(column).cast(pl.String).str.strip_chars()
        suspended = text.str.contains(_MARK).fill_null(False)
        if suspended.any():
            return text.str.replace(_MARK, "").alias(column.name), ~suspended
    raise NoFailedError(
        f"Life records need a column 'failed', which is false for a suspension. Name yours with {arg('failed')}, or "
        f"pass {arg('failed', True)} if every row is a failure; the columns are {listed(all_names)}. {_log_advice()}"
    )
