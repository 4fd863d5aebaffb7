"""The ways in which a table says which lives failed: a column of words, marks as in `18*`, or intervals with no end."""

from __future__ import annotations

import re
from dataclasses import dataclass
from math import inf

import polars as pl

from lifeframe.errors import DataError, Notice, bad_rows, counted, listed, phrased, shown
from lifeframe.errors.syntax import toml
from lifeframe.frames import folded, unnamed
from lifeframe.selectors import NO, YES, is_blank, is_text, read_flags

MARK = r"\s*[*+]$"
# F is "failed", unless the column has a T too, as PostgreSQL and R write true and false.
FAILED = frozenset({"f", "fail", "failed", "failure", "yes", "y", "true", "1", "1.0"})
SUSPENDED = frozenset(
    {"s", "susp", "suspended", "suspension", "c", "censored", "survived", "no", "n", "false", "0", "0.0"}
)
_TRUE = YES - {"x"}
# These say what happened, where the others only answer a question that the column's name asks.
_OUTCOMES = (FAILED | SUSPENDED) - _TRUE - NO
_SUSPENSION_NAME = re.compile(r"(?<!un)(cens(or|ur)|zensi|suspen|surviv)|(?<![a-z])(cens|susp|alive|running)(?![a-z])")
_OTHER_NAME = re.compile(r"fail|(?<![a-z])(not?|non|un)(?![a-z])")


@dataclass(frozen=True)
class Notation:
    """What only whole columns show. That of a table is the `|` of its parts'.

    Attributes:
        marked: Some time is marked as a suspension.
        open_ended: Some life has a `last_ok` and no time.
        words: The words that we know in the column `failed`.
    """

    marked: bool = False
    open_ended: bool = False
    words: frozenset[str] = frozenset()

    def __or__(self, other: Notation) -> Notation:
        return Notation(self.marked or other.marked, self.open_ended or other.open_ended, self.words | other.words)


def words_in(column: pl.Series) -> frozenset[str]:
    if not is_text(column.dtype):
        return frozenset()
    return (FAILED | SUSPENDED | _TRUE) & set(map(folded, unnamed(column).unique().drop_nulls()))


def has_marks(ages: pl.Series) -> bool:
    return is_text(ages.dtype) and bool(_stripped(ages).str.contains(MARK).any())


def without_marks(ages: pl.Series) -> tuple[pl.Series, pl.Series]:
    """Split text such as `18*` into its age and whether it failed."""
    if not is_text(ages.dtype):
        return ages, pl.repeat(True, len(ages), eager=True)
    text = _stripped(ages)
    return text.str.replace(MARK, "").alias(ages.name), ~text.str.contains(MARK).fill_null(False)


def _stripped(column: pl.Series) -> pl.Series:
    return unnamed(column).cast(pl.String).str.strip_chars()


def has_no_age(ages: pl.Series) -> pl.Series:
    """True for an empty cell, and for infinity."""
    if is_text(ages.dtype):
        return is_blank(ages) | (_stripped(ages).cast(pl.Float64, strict=False) == inf).fill_null(False)
    return is_blank(ages) | (unnamed(ages) == inf).fill_null(False) if ages.dtype.is_float() else is_blank(ages)


def is_open_ended(ages: pl.Series, last_ok: pl.Series) -> bool:
    endless = has_no_age(ages)
    return bool(endless.any() and not is_blank(unnamed(last_ok).filter(endless)).all())


def read_failed(column: pl.Series, notation: Notation) -> pl.Series:
    """Whether each life failed, with a warning where the column may mean the opposite."""
    words = notation.words
    yes, no = (_TRUE, NO) if "t" in words else (FAILED, SUSPENDED)
    if "t" in words and words & _OUTCOMES:
        # Beside S, neither T nor F can be trusted.
        yes, no = FAILED - {"f"}, SUSPENDED
    flags = read_flags(column, yes, no)
    if flags.has_nulls():
        raise _unreadable(column, flags, yes, no)
    name = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", column.name).lower()
    by_letter = "f" in words and words <= {"f", "true", "false"}
    by_name = bool(_SUSPENSION_NAME.search(name)) and not _OTHER_NAME.search(name) and not words & _OUTCOMES
    if by_letter or by_name:
        doubted = read_flags(column, {"f"}, ()) if by_letter else flags
        DoubtfulFailed(column.name, by_letter, len(flags), int(doubted.sum())).warn()
    return flags


def _selecting(name: str, in_python: str, in_job: str) -> str:
    """A selector for `failed`, with its values as each reader would write them."""
    job = f"failed = {{ {toml(name)} = {in_job} }}"
    return phrased(python=f"failed={{{name!r}: {in_python}}}", job=job, command=f"a job's {job}")


def _unreadable(column: pl.Series, flags: pl.Series, yes: frozenset[str], no: frozenset[str]) -> DataError:
    present = unnamed(column).unique(maintain_order=True)
    # An example must never pick a value at random: whoever copied it might make the survivors the failures.
    meanings = read_flags(present, yes, no)
    values = [phrased(python=shown(value), job=toml(value)) for value in present.filter(meanings.fill_null(False))]
    values += ["..."] * (not values or meanings.null_count() > present.null_count())
    is_from_r = column.dtype.is_numeric() and (present == 2).any()
    failures = "2" if is_from_r else f"[{', '.join(values)}]"
    example = _selecting(column.name, failures, failures) + " for the 1/2 coding of R" * is_from_r
    return bad_rows(
        f"Column {column.name!r} must say whether each life failed (true/false, t/f, 1/0, F/S, yes/no, "
        "failed/censored/suspended)",
        flags.is_null(),
        [column],
        f"It holds {listed(present, 10)}. Correct those cells, or say which values are the failures, as in "
        f"{example}. All other rows are then suspensions.",
    )


class DoubtfulFailed(Notice, code="doubtful_failed"):
    """The column `failed` may mean the opposite: by its lone letter F, or else by its name.

    Attributes:
        doubted: The rows that are read as failures, and may be suspensions.
    """

    column: str
    by_letter: bool
    rows: int
    doubted: int

    def message(self) -> str:
        name, rows = self.column, f"{self.doubted:,} of {counted(self.rows, 'row')}"
        as_true = _selecting(name, "True", "true")
        if self.by_letter:
            as_failed = _selecting(name, "'f'", '"f"')
            return (
                f"Column {name!r} has F, with no S or T to show what it means. It is read as failed, in {rows}. If it "
                f"means false, those are suspensions: give {as_true}. If it means failed, {as_failed} says so."
            )
        return (
            f"Column {name!r} is read as true or 1 for a failure, in {rows}. By its name, that may mark a suspension, "
            f"and the other {self.rows - self.doubted:,} would be the failures: then give "
            f"{_selecting(name, 'False', 'false')}. If it marks a failure, {as_true} says so."
        ) * bool(self.rows)


class BlankLastOk(Notice, code="blank_last_ok"):
    """Among intervals with no end, as R's `interval2` writes survivors, some failures have no `last_ok`.

    Attributes:
        is_left: Whether they are read as left-censored, as in R. That is so where nothing else says what failed.
        exact: The failures whose `last_ok` is their time, which shows that an empty one means something else.
    """

    column: str
    is_left: bool
    blank: int
    exact: int

    def message(self) -> str:
        if not self.blank or (self.is_left and self.exact):
            return ""
        left, exact = "a failure at some age up to its time (left censoring)", "a failure exactly at its time"
        read, other, fill = (left, exact, "the time") if self.is_left else (exact, left, "0")
        return (
            f"Column {self.column!r} is empty for {counted(self.blank, 'failure')}. Each is read as {read}. "
            f"For {other}, fill in {fill}."
        )
