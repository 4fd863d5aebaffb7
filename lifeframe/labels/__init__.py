"""`label()`: a column, such as the part, read from a log's free text."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated

import polars as pl

from lifeframe import options
from lifeframe.errors import DataError, Notice, OptionError, arg, counted, listed, shown
from lifeframe.frames import Table
from lifeframe.labels.learning import Learner
from lifeframe.labels.words import Rule, apply_rules, commonest, simplified, word_counts
from lifeframe.options import Names
from lifeframe.records.asset_keys import factorize, loose, trimmed
from lifeframe.selectors import is_text

Word = str | re.Pattern[str]
# A job writes the patterns of rules as it does those of a selector.
Rules = Annotated[Mapping[str, Word | Sequence[Word]], "selector"]

_NO_LABEL = r"(?i)^(?:\W*|#?n/?a|null|nan)$"


def label(
    table: Table, *, text: Names, name: str = "part", rules: Rules | None = None, known: str | None = None
) -> pl.DataFrame:
    """Add a column that is read from free text, such as the part that each order is about.

    A row keeps the label that `known` gives it. Failing that it takes the label whose rule matches, and failing that
    the one that is learned from the known rows. It is left null rather than guessed, and a warning says how many were.

    Args:
        text: The column of free text, or several.
        name: The new column. It may be that of `known`, whose gaps are then filled.
        rules: Each label with its words, phrases or `re.Pattern`s. Words match whole, whatever their case, accents,
            punctuation or English plural. A row that names two labels gets neither, unless one's match lies within
            the other's.
        known: A column that some rows have a label in. Empty cells and NA have none. It needs the extra `text`.

    Returns:
        The log with the column `name`, and with `name` and `_by`: "known", "rule", "learned" or null.

    Examples:
        >>> log = pl.DataFrame({"text": ["Seals leaking", "NDE brg. noisy", "Seal water pump u/s"]})
        >>> rules = {"seal": "seal", "bearing": ["bearing", "brg"], "flush": "seal water"}
        >>> log.life.label(text="text", rules=rules)["part"].to_list()
        ['seal', 'bearing', 'flush']
    """
    call, frame = Labelling.of(table, text=text, name=name, rules=rules, known=known), table.read()
    return call.labelled(frame, call.learner([call.examples(frame)]))


@dataclass(frozen=True)
class Labelling:
    """A checked call. Once there is a learner, each row is labelled by itself."""

    text: list[str]
    name: str
    rules: list[Rule]
    known: str | None

    @classmethod
    def of(cls, table: Table, *, text: object, name: object, rules: object, known: object) -> Labelling:
        columns = [table.find(column, "text") for column in options.names("text", options.several("text", text))]
        if not (isinstance(name, str) and name.strip()):
            raise OptionError(f"{arg('name', name)} must be the name of the new column.")
        if not (rules is None or isinstance(rules, Mapping)) or (not rules and known is None):
            raise OptionError(
                f"Give each label's words, as in {arg('rules', {'seal': ['seal', 'gland']})}, or a column that some "
                f"rows have their label in, as {arg('known')}."
            )
        found = None if known is None else table.find(known, "known")
        for taken in {name, f"{name}_by"} & set(table.names) - {name if found == name else ""}:
            raise OptionError(
                f"The log has a column {taken!r} already. Give the label another name, or give "
                f"{arg('known', name)} to fill the gaps of that column."
                if taken == name
                else f"The log has a column {taken!r} already. Give the label another name, or drop that column."
            )
        return cls(columns, name, [Rule.of(*rule) for rule in (rules or {}).items()], found)

    def _written(self, frame: pl.DataFrame) -> pl.Series:
        cells = [frame[name].alias("cell") for name in self.text]
        for name, column in zip(self.text, cells, strict=True):
            if not is_text(column.dtype) and column.count():
                raise DataError(f"{arg('text', name)} must hold text, not {column.dtype}. Name another column.")
        texts = [column.cast(pl.String) for column in cells]
        return pl.select(pl.concat_str(texts, separator=" ", ignore_nulls=True)).to_series().fill_null("")

    def _given(self, frame: pl.DataFrame) -> pl.Series:
        if self.known is None:
            return pl.repeat(None, frame.height, dtype=pl.String, eager=True)
        cells = trimmed(frame[self.known]).alias("label")
        labels = cells.cast(pl.String) if is_text(cells.dtype) else loose(cells)
        return pl.select(pl.when(~labels.str.contains(_NO_LABEL)).then(labels)).to_series()

    def examples(self, frame: pl.DataFrame) -> pl.DataFrame:
        """Each known `label`, with each simplified `text` that has it."""
        pairs = pl.DataFrame({"text": self._written(frame), "label": self._given(frame)}).drop_nulls().unique()
        return pairs.with_columns(text=simplified(pairs["text"])).filter(pl.col("text") != "")

    def learner(self, examples: Sequence[pl.DataFrame]) -> Learner | None:
        if self.known is None:
            return None
        one_spelling = pl.col("label").min().over(pl.col("label").str.to_lowercase())
        return Learner.of(pl.concat(examples).with_columns(one_spelling).unique())

    def labelled(self, frame: pl.DataFrame, learner: Learner | None) -> pl.DataFrame:
        distinct, codes = factorize(self._written(frame).to_frame())
        written = distinct.to_series()
        simple = simplified(written)
        ruled, torn = apply_rules(self.rules, written, simple)
        learned = pl.repeat(None, len(simple), dtype=pl.String, eager=True)
        if learner and len(rest := ruled.is_null().arg_true()):
            learned = learned.scatter(rest, learner.labels(simple.gather(rest)))
        sources = {"known": self._given(frame), "rule": ruled.gather(codes), "learned": learned.gather(codes)}
        labels = pl.select(pl.coalesce(sources.values())).to_series().alias(self.name)
        by = pl.coalesce(pl.when(values.is_not_null()).then(pl.lit(source)) for source, values in sources.items())
        left = codes.filter(labels.is_null())
        Unlabelled(
            self.name,
            frame.height,
            len(left),
            int(torn.gather(left).sum()),
            word_counts(simple.gather(left.filter(~torn.gather(left)))),
            self.known if learner is None else None,
        ).warn()
        columns = {column.name: column for column in frame} | {self.name: labels}
        return pl.DataFrame([*columns.values(), pl.select(by).to_series().alias(f"{self.name}_by")])


class Unlabelled(Notice, code="unlabelled"):
    """Rows are left with no label.

    Attributes:
        torn: Those that match the rules of several labels.
        words: The words of the others.
        too_few: The column of known labels, where nothing could be learned from it.
    """

    name: str
    rows: int
    left: int
    torn: int
    words: Counter[str]
    too_few: str | None

    def message(self) -> str:
        if not self.left:
            return ""
        found = [f"{self.left:,} of {counted(self.rows, 'row')} are left with no {shown(self.name)}."]
        if self.too_few:
            found.append(f"Nothing was learned, since {self.too_few!r} has fewer than two labels.")
        if self.torn:
            found.append(f"In {self.torn:,} the rules of several labels match: give one of them the longer phrase.")
        if self.words:
            words = listed(word for word, _ in commonest(self.words, 8))
            found.append(f"The commonest words that no rule takes are {words}.")
        return " ".join([*found, "Add rules or known labels, or each part's failures are undercounted."])
