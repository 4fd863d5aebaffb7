"""A call of an estimator, checked on the driver and ready to be sent to the tasks."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, cast

import polars as pl

from lifeframe import options
from lifeframe.accessor.declaration import Method
from lifeframe.errors.notices import held_notices
from lifeframe.frames import Table, as_table, folded, is_spark
from lifeframe.lives.columns import Layout, LifeColumns
from lifeframe.lives.keys import Keys
from lifeframe.lives.rules import NUMBERS, TYPES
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
        of_lives = method.takes == "lives" and all(arguments[name] is None for name in method.marked("summary"))
        layout = Layout.of(table, _life_columns(arguments)) if of_lives else None
        with held_notices(), suppress(EmptyTestError):
            method.function(table, **arguments | ({"failed": True} if _may_be_marked(table, layout) else {}))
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

    def on(self, share: Share) -> tuple[Share, Call]:
        """The share and the call, such that the method reads it as it would as a part of the whole frame."""
        share = self.text.clarified(share)
        if self.layout and _may_be_marked(share, self.layout):
            time = self.layout.roles["time"]
            if time in self.text.marked and not NumberText.of(share, [time]).marked:
                arguments = self.arguments | {"failed": True}
                return share, replace(self, arguments=arguments, layout=Layout.of(share, _life_columns(arguments)))
        return share, self

    @property
    def life_columns(self) -> LifeColumns:
        return _life_columns(self.arguments)

    @property
    def shares_a_shape(self) -> bool:
        shape = self.arguments.get("shape")
        return isinstance(shape, str) and folded(shape) == "common"


def _life_columns(arguments: dict[str, Any]) -> LifeColumns:
    return cast("LifeColumns", {name: value for name, value in arguments.items() if name in (*TYPES, "unit")})


def _may_be_marked(table: Table, layout: Layout | None) -> bool:
    """Whether only marks in the times, as in `18*`, can say which lives are suspensions."""
    if layout is None or layout.selection or "failed" in layout.roles:
        return False
    return is_text(table.read([layout.roles["time"]]).dtypes[0])
