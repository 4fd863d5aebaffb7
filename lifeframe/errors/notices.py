"""Warnings as data: counts and examples, which add up over the parts of a table and are worded only at the end."""

from __future__ import annotations

import os
import sys
import warnings
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import MISSING, dataclass, field, fields, replace
from types import FrameType
from typing import Any, ClassVar, Self, dataclass_transform

# Each code that has been defined so far, with a class that has it.
CODES: dict[str, type[Notice]] = {}

_HELD: ContextVar[list[Notice] | None] = ContextVar("held", default=None)


class LifeframeWarning(UserWarning):
    """A result that may mislead. The message starts with a code, as in `[silent_asset] …`.

    Attributes:
        code: The code that the message starts with, without its brackets.
    """

    def __init__(self, message: str = "", code: str = "") -> None:
        super().__init__(message)
        self.code = code

    def _reworded(self, change: Callable[[str], str]) -> LifeframeWarning:
        """With a change to its text that leaves the code alone."""
        prefix = f"[{self.code}] "
        return LifeframeWarning(prefix + change(str(self).removeprefix(prefix)), self.code)

    def _issue(self) -> None:
        """Through Python's filters, and attributed to the caller's own line."""
        package = os.path.dirname(os.path.dirname(__file__)) + os.sep
        frame: FrameType | None = sys._getframe()
        level = 1
        while frame is not None and frame.f_code.co_filename.startswith(package):
            frame, level = frame.f_back, level + 1
        warnings.warn(self, stacklevel=level)


def merged_by(merge: Callable[[Any, Any], Any], *, default: Any = MISSING) -> Any:
    """A notice's field whose values in two parts give that of the whole in this way, such as `min`."""
    return field(default=default, metadata={"merge": merge})


@dataclass_transform(frozen_default=True, field_specifiers=(merged_by,))
@dataclass(frozen=True, eq=False)
class Notice(ABC):
    """What one warning is judged on. A subclass names its code, and has its evidence as the fields of a dataclass.

    Over the parts of a table, numbers, counters and arrays add up, and frames, columns and lists are stacked. Any
    other field, such as a name or a flag, is the same in every part. `merged_by` says otherwise for one field.
    """

    code: ClassVar[str]

    def __init_subclass__(cls, code: str | None = None) -> None:
        dataclass(frozen=True, eq=False)(cls)
        if code is not None:
            cls.code = code
            CODES[code] = cls

    @abstractmethod
    def message(self) -> str:
        """The size of the problem and the way out. Empty where the evidence shows none."""

    @property
    def subject(self) -> Hashable:
        """What tells this notice from another of its class in the same call."""
        return None

    def warn(self) -> None:
        """Give the warning, if the evidence calls for it.

        Where one part of a table can't tell, as when a selector matches none of its rows, call this on every part.
        """
        if (held := _HELD.get()) is not None:
            held.append(self)
        elif message := self.message():
            LifeframeWarning(f"[{self.code}] {message}", self.code)._issue()

    def __add__(self, other: Self) -> Self:
        whole = {}
        for own in fields(self):
            first, second = getattr(self, own.name), getattr(other, own.name)
            if first is None or second is None:
                whole[own.name] = second if first is None else first
            else:
                whole[own.name] = own.metadata.get("merge", _added)(first, second)
        return replace(self, **whole)


def _added(first: Any, second: Any) -> Any:
    import numpy as np
    import polars as pl

    if isinstance(first, pl.DataFrame):
        return pl.concat([first, second], how="vertical_relaxed")
    if isinstance(first, pl.Series):
        return pl.concat([first.alias(""), second.alias("")]).alias(first.name)
    adds = isinstance(first, int | float | np.number | np.ndarray | Counter | list) and not isinstance(first, bool)
    return first + second if adds else first


@contextmanager
def held_notices() -> Iterator[list[Notice]]:
    """Keep the notices of a piece of work, unjudged, in place of giving their warnings."""
    held: list[Notice] = []
    token = _HELD.set(held)
    try:
        yield held
    finally:
        _HELD.reset(token)


def merged(notices: Iterable[Notice]) -> list[Notice]:
    """The notices of a whole table, from those of its parts in their order."""
    whole: dict[Hashable, Notice] = {}
    for notice in notices:
        key = type(notice), notice.subject
        whole[key] = whole[key] + notice if key in whole else notice
    return list(whole.values())
