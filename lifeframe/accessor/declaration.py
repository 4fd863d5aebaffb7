"""How a function of a table becomes a public method, and what jobs, Spark, the tests and the manual learn of it.

The function's own signature and docstring are the method's, so each argument is written once.
"""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, wraps
from typing import Any, Concatenate, Generic, Literal, ParamSpec, Protocol, TypeVar, cast, get_args, get_type_hints

import polars as pl

from lifeframe.accessor.slips import holds_a_column, refuse_column, refuse_grouped
from lifeframe.errors import OptionError, call, nearest
from lifeframe.frames import Table, as_table, is_spark
from lifeframe.lives.columns import LifeColumns

FrameT = TypeVar("FrameT")
Options = ParamSpec("Options")

# What a frame's rows are: work orders, fitted parts with their dates, counts of units, life records or fits.
Rows = Literal["log", "parts", "counts", "lives", "fits"]
# What an estimate needs of a group's lives: the total time on test, each exact age, or each interval too.
Summary = Literal["exposure", "ages", "intervals"]


@dataclass(frozen=True)
class Method:
    """A public method.

    Attributes:
        takes: The rows of the frame that it is called on.
        gives: Those of its result, where other methods start from it.
        condensed: Set where identical lives may be given as one row with a `count`, as Spark does with a large group.
    """

    function: Callable[..., Any]
    takes: Rows
    gives: Rows | None = None
    condensed: Summary | None = None

    @property
    def name(self) -> str:
        return self.function.__name__

    @property
    def is_plot(self) -> bool:
        return "ax" in self.arguments

    @cached_property
    def signature(self) -> inspect.Signature:
        """As the caller sees it, without the table."""
        return inspect.Signature(list(inspect.signature(self.function).parameters.values())[1:])

    @cached_property
    def arguments(self) -> list[str]:
        """Their names. A `**columns` stands for those of `LifeColumns`."""
        names: list[str] = []
        for parameter in self.signature.parameters.values():
            names += LifeColumns.__annotations__ if parameter.kind is parameter.VAR_KEYWORD else [parameter.name]
        return names

    @property
    def required(self) -> list[str]:
        parameters = self.signature.parameters.values()
        return [each.name for each in parameters if each.default is each.empty and each.kind is not each.VAR_KEYWORD]

    def marked(self, mark: Literal["selector", "numbers", "summary"]) -> list[str]:
        """The arguments whose type has this mark, as `Selector`, `NumberColumn` and `SummaryColumn` do."""
        return [name for name in self.arguments if mark in _parts(self._hints[name])]

    @cached_property
    def _hints(self) -> dict[str, Any]:
        own = get_type_hints(inspect.unwrap(self.function), localns={"Axes": object}, include_extras=True)
        return get_type_hints(LifeColumns, include_extras=True) | own

    def refuse_slips(self, data: Any, arguments: dict[str, Any]) -> None:
        """Refuse a grouped frame, and a column where its name belongs, with the call to write."""
        refuse_grouped(data, ("plot." if self.is_plot else "") + self.name, takes_by="by" in self.arguments)
        for name, value in arguments.items():
            if (
                holds_a_column(value)
                and name not in ("dist", "cuts")
                and str in (self._hints[name], *_parts(self._hints[name]))
            ):
                refuse_column([data, arguments.get("assets")], name, value, is_selector=name in self.marked("selector"))

    def bound(self, positional: tuple[Any, ...], keywords: dict[str, Any]) -> dict[str, Any]:
        """A call's arguments by name, with the defaults. One that is missing or not known is refused."""
        try:
            given = self.signature.bind(*positional, **keywords)
        except TypeError as error:
            raise TypeError(f"{call(self.name)} {error}") from None
        given.apply_defaults()
        arguments = dict(zip(self.signature.parameters, given.args, strict=False)) | given.kwargs
        for name in arguments:
            if name not in (known := self.arguments):
                advice = f"{nearest(name, known)} It takes {', '.join(known)}."
                raise OptionError(f"{call(self.name)} has no argument {name!r}.{advice}")
        return arguments


def _parts(hint: Any) -> Iterator[object]:
    """The types and marks within a type."""
    for part in get_args(hint):
        yield from [part, *_parts(part)]


class Accessor(Generic[FrameT]):
    def __init__(self, data: FrameT) -> None:
        self._data = data


class _OfFrames(Protocol[Options]):
    """To a type checker: a method that gives the kind of frame that it is called on."""

    def __get__(self, accessor: Accessor[FrameT], owner: type, /) -> Callable[Options, FrameT]: ...


def method(
    function: Callable[Concatenate[Table, Options], pl.DataFrame],
    *,
    takes: Rows,
    gives: Rows | None = None,
    condensed: Summary | None = None,
) -> _OfFrames[Options]:
    """Declare a method of `df.life`, which runs on every kind of frame, on Spark and in a job."""

    def run(declared: Method, data: Any, arguments: dict[str, Any]) -> Any:
        if is_spark(data):
            from lifeframe import spark

            return spark.run(data, declared, arguments)
        table = as_table(data)
        return table.wrap(declared.function(table, **arguments))

    return cast("_OfFrames[Options]", attached(Method(function, takes, gives, condensed), run))


def attached(declared: Method, run: Callable[[Method, Any, dict[str, Any]], Any]) -> Any:
    """The function for an accessor's class, with the declared name, docstring and signature."""

    @wraps(declared.function)
    def public(self: Accessor[Any], /, *positional: Any, **keywords: Any) -> Any:
        arguments = declared.bound(positional, keywords)
        declared.refuse_slips(self._data, arguments)
        return run(declared, self._data, arguments)

    own = inspect.Parameter("self", inspect.Parameter.POSITIONAL_OR_KEYWORD)
    signature = inspect.Signature([own, *declared.signature.parameters.values()])
    vars(public).update(__signature__=signature, _declared=declared)
    return public


def methods_of(accessor: type) -> dict[str, Method]:
    """The declared methods of a class, in its order."""
    return {name: member._declared for name, member in vars(accessor).items() if hasattr(member, "_declared")}
