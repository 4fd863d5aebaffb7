"""A call of an estimator, checked on the driver and ready to be sent to the tasks."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import reduce
from operator import or_
from typing import Any, cast

import polars as pl

from lifeframe import options
from lifeframe.accessor.declaration import Method
from lifeframe.errors.notices import held_notices
from lifeframe.frames import Table, as_table, folded, is_spark
from lifeframe.lives.columns import Layout, LifeColumns, PartColumns
from lifeframe.lives.keys import Keys
from lifeframe.lives.notation import Notation
from lifeframe.lives.rules import NUMBERS, TYPES
from lifeframe.models.regression.conditions import conditions_table
from lifeframe.records.life_test import EmptyTestError
from lifeframe.selectors import is_text
from lifeframe.spark.shares import Share, SparkTable
from lifeframe.spark.surveys import NumberText


@dataclass(frozen=True)
class Call:
    """A method with its arguments.

    Attributes:
        keys: The `by` columns.
        columns: The columns that it reads.
        layout: Where the columns of life records are. None for other kinds of table.
        numbers: The columns that it reads as numbers.
        text: What the whole frame shows of those that are text.
    """

    method: Method
    arguments: dict[str, Any]
    keys: list[str]
    columns: list[str]
    layout: Layout | None
    numbers: list[str]
    text: NumberText = NumberText()  # noqa: RUF009

    @classmethod
    def of(cls, table: SparkTable, method: Method, arguments: dict[str, Any]) -> Call:
        """Check the arguments and the columns, by running the method on no rows."""
        if (fits := arguments.get("fits")) is not None:
            local = SparkTable(fits).collect("The table of fits") if is_spark(fits) else as_table(fits, "fits").read()
            arguments = arguments | {"fits": local}
        if (conditions := arguments.get("conditions")) is not None:
            on_spark = is_spark(conditions)
            rows = SparkTable(conditions).collect("conditions") if on_spark else conditions_table(conditions).read()
            arguments = arguments | {"conditions": rows}
        of_lives = method.takes == "lives" and all(arguments[name] is None for name in method.marked("summary"))
        layout = Layout.of(table, _life_columns(arguments)) if of_lives else None
        with held_notices(), suppress(EmptyTestError):
            method.function(table, **arguments | ({"notation": _possible_notation(table, layout)} if layout else {}))
        keys = list(Keys.of(table, arguments.get("by")).names)
        amounts = [table.get(value) for name in method.marked("numbers") if isinstance(value := arguments[name], str)]
        roles = [column for role, column in (layout.roles if layout else {}).items() if role in NUMBERS]
        numbers = [column for column in table.needed if column in (*amounts, *roles) and column not in keys]
        return cls(method, arguments, keys, table.needed, layout, numbers)

    def run(self, share: Share) -> pl.DataFrame:
        result: pl.DataFrame = self.method.function(share, **self.arguments)
        return result

    def named(self, table: Table, *arguments: str) -> list[str]:
        """The columns that these arguments name."""
        return [table.find(name, word) for word in arguments for name in options.names(word, self.arguments.get(word))]

    def survey(self, share: Share) -> tuple[NumberText, Notation]:
        """What a run of rows shows of how the whole frame is to be read."""
        layout = self.layout
        notation = layout.notation_of(share.read(layout.names)) if layout else Notation()
        return NumberText.of(share, self.numbers), notation

    def knowing(self, surveys: Sequence[tuple[NumberText, Notation]]) -> Call:
        """The call, such that the method reads a share that `text` has clarified as a part of the whole frame."""
        whole = {"notation": reduce(or_, (notation for _, notation in surveys), Notation())} if self.layout else {}
        return replace(self, arguments=self.arguments | whole, text=NumberText.merged([text for text, _ in surveys]))

    @property
    def life_columns(self) -> LifeColumns:
        return _life_columns(self.arguments)

    @property
    def shares_a_shape(self) -> bool:
        shape = self.arguments.get("shape")
        return isinstance(shape, str) and folded(shape) == "common"

    @property
    def can_condense(self) -> bool:
        """Whether identical lives may become one row. The check of a steady state needs each one's dates."""
        steady = folded(str(self.arguments.get("unknown_ages"))) == "equilibrium"
        return bool(self.layout and self.method.condensed) and not steady

    @property
    def follows_history(self) -> bool:
        """Whether it reads the calendar of all the groups together, which also learn from one another."""
        return self.method.name in ("forecast", "backtest") and self.arguments.get("fits") is None


def _life_columns(arguments: dict[str, Any]) -> LifeColumns:
    known = (*TYPES, *PartColumns.__annotations__)
    return cast("LifeColumns", {name: value for name, value in arguments.items() if name in known})


def _possible_notation(table: Table, layout: Layout) -> Notation:
    """With no rows to go by: the ways in which the times may yet say which lives are suspensions."""
    is_marked = layout.says_nothing_of_failing and is_text(table.read([layout.roles["time"]]).dtypes[0])
    return Notation(marked=is_marked, open_ended="last_ok" in layout.roles)
