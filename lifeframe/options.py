"""Checks on arguments, each written once."""

from __future__ import annotations

import math
import numbers
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import timedelta
from statistics import NormalDist
from typing import Annotated, Any, Literal, TypeVar

import numpy as np
import polars as pl

from lifeframe.errors import OptionError, arg, listed, named, nearest, phrased, shown

Unit = Literal["hours", "days", "weeks", "months", "years"]
Names = str | Sequence[str]
# An argument that names a column of numbers, and one that also says that the rows are summary data and not lives.
NumberColumn = Annotated[str, "numbers"]
SummaryColumn = Annotated[str, "numbers", "summary"]

SECONDS_PER_UNIT: dict[Unit, int] = {
    "hours": 3600,
    "days": 86_400,
    "weeks": 604_800,
    "months": 2_629_800,  # 30.4375 days
    "years": 31_557_600,  # 365.25 days
}

Choice = TypeVar("Choice", bound=str)


def choice(argument: str, value: object, choices: Iterable[Choice]) -> Choice:
    """The value, which must be one of the choices, whatever its case."""
    allowed = list(choices)
    for candidate in allowed:
        if isinstance(value, str) and value.strip().casefold() == candidate:
            return candidate
    raise OptionError(f"{arg(argument, value)} is not known.{nearest(value, allowed)} Use one of {listed(allowed)}.")


def flag(argument: str, value: object) -> bool:
    """The value, which must be True or False: the text "false" would count as true."""
    if isinstance(value, bool | np.bool_):
        return bool(value)
    raise OptionError(
        f"{named(argument)} must be {phrased(python='True or False', job='true or false')}, not {shown(value)}."
    )


def number(
    argument: str,
    value: object,
    *,
    above: float | None = None,
    at_least: float | None = None,
    below: float | None = None,
) -> float:
    """The value as a float. It must be a finite number within the limits."""
    # numpy counts its durations as integers, whatever their unit.
    if isinstance(value, timedelta | np.timedelta64):
        raise OptionError(f"{argument} must be a plain number, not the duration {value}. Give it in the lives' unit.")
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        result = float(value)
        if (
            math.isfinite(result)
            and (above is None or result > above)
            and (at_least is None or result >= at_least)
            and (below is None or result < below)
        ):
            return result
    limits = {"above": above, "no less than": at_least, "below": below}
    wanted = " and ".join(f"{word} {limit:g}" for word, limit in limits.items() if limit is not None)
    raise OptionError(f"{named(argument)} must be a finite number{' ' if wanted else ''}{wanted}, not {shown(value)}.")


def age(argument: str, value: object, unit: Unit | None, **limits: float) -> float:
    """The same for an age or a span, which may be a duration where the unit of time is known."""
    length = value.astype("timedelta64[us]").item() if isinstance(value, np.timedelta64) else value
    if unit and isinstance(length, timedelta):
        value = length / timedelta(seconds=SECONDS_PER_UNIT[unit])
    return number(argument, value, **limits)


def several(argument: str, value: object) -> list[Any]:
    """One value or several as a list, which must not be empty."""
    single = isinstance(value, str | bytes | Mapping) or not isinstance(value, Iterable)
    values = [value] if single else list(value)  # type: ignore[call-overload]
    if not values:
        raise OptionError(f"{argument} is empty. Give it at least one value.")
    return values


def number_list(argument: str, value: object, **limits: float) -> list[float]:
    """One number or several as a list, each checked by `number`."""
    return [number(argument, item, **limits) for item in several(argument, value)]


def names(argument: str, value: object) -> list[str]:
    """None, a column name or a list of them, as a list."""
    if value is None:
        return []
    if isinstance(value, str):
        return [value]
    if isinstance(value, Iterable) and not isinstance(value, Mapping):
        items = list(value)
        if all(isinstance(item, str) for item in items):
            return items
    raise OptionError(f"{argument} must be a column name or a list of column names, not {shown(value)}.")


@dataclass(frozen=True)
class Confidence:
    """A confidence level, and whether each limit is one-sided."""

    level: float
    one_sided: bool

    @classmethod
    def of(cls, confidence: object, one_sided: object = False) -> Confidence:
        if isinstance(confidence, numbers.Real) and 1 < float(confidence) < 100:
            raise OptionError(
                f"{named('confidence')} is a fraction: write {float(confidence) / 100:g}, not {confidence}."
            )
        result = cls(number("confidence", confidence, above=0, below=1), flag("one_sided", one_sided))
        if result.tail > 0.5:
            raise OptionError(
                f"One-sided limits at {arg('confidence', result.level)} would cross each other. "
                f"Give the confidence, such as {1 - result.level:g}, not the risk."
            )
        return result

    @property
    def tail(self) -> float:
        """The probability beyond each limit."""
        return 1 - self.level if self.one_sided else (1 - self.level) / 2

    @property
    def z(self) -> float:
        """The standard normal quantile with `tail` above it."""
        return -NormalDist().inv_cdf(self.tail)

    def columns(self, bounds: str | pl.Expr) -> list[pl.Expr]:
        """The three columns that close every table with limits."""
        return [
            pl.lit(self.level).alias("confidence"),
            pl.lit(self.one_sided).alias("one_sided"),
            (pl.lit(bounds) if isinstance(bounds, str) else bounds).alias("bounds"),
        ]
