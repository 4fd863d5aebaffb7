"""The checked arguments of `read()`."""

from __future__ import annotations

import codecs
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from lifeframe import options
from lifeframe.errors import OptionError, arg, listed, named, phrased, shown
from lifeframe.errors.syntax import toml, toml_key
from lifeframe.frames import folded
from lifeframe.frames.table import PolarsTable
from lifeframe.reading.dates.formats import checked_pattern

_FORMATS = {"tsv": "csv", "xlsx": "excel", "ndjson": "jsonl", "json": "jsonl"}


@dataclass(frozen=True)
class Settings:
    """None leaves a thing to be worked out from the file."""

    format: str | None = None
    sheet: str | int | list[str | int] | None = None
    encoding: str | None = None
    separator: str | None = None
    quote: str | None = None
    header_line: int | None = None
    decimal: str | None = None
    date_format: str | None = None
    types: Mapping[str, str] = field(default_factory=dict)
    columns: list[str] | None = None
    rename: Mapping[str, str] = field(default_factory=dict)
    on_shifted: str = "raise"

    @classmethod
    def of(cls, **given: Any) -> Settings:
        checks: dict[str, Callable[[Any], object]] = {
            "format": lambda v: options.choice("format", _FORMATS.get(str(v), v), ("csv", "excel", "parquet", "jsonl")),
            "sheet": _sheets,
            "encoding": _encoding,
            "separator": lambda v: _character("separator", "\t" if v in ("tab", r"\t") else v),
            "quote": lambda v: v if v == "" else _character("quote", v),
            "header_line": lambda v: _whole("header_line", v, 0, "a line's number"),
            "decimal": lambda v: options.choice("decimal", v, (".", ",")),
            "date_format": checked_pattern,
            "types": lambda v: {
                name: options.choice(_entry("types", name), kind, ("text", "number", "date"))
                for name, kind in _by_column("types", v, "text").items()
            },
            "columns": lambda v: options.names("columns", options.several("columns", v)),
            "rename": lambda v: _by_column("rename", v, "asset"),
            "on_shifted": lambda v: options.choice("on_shifted", v, ("raise", "skip", "keep")),
        }
        checked: dict[str, Any] = {name: checks[name](value) for name, value in given.items() if value is not None}
        settings = cls(**checked)
        if settings.separator == (settings.quote or '"'):
            raise OptionError(f"{named('separator')} and quote must be different characters.")
        return settings

    @property
    def stacks_sheets(self) -> bool:
        """No sheet can have a star in its name, so a star makes a pattern."""
        return isinstance(self.sheet, list) or "*" in str(self.sheet)

    def refuse(self, what: str, *arguments: str) -> None:
        """Refuse arguments that mean nothing for this kind of source."""
        for argument in arguments:
            if getattr(self, argument) is not None:
                raise OptionError(f"{arg(argument)} doesn't apply to {what}. Leave it out.")

    def kept(self, names: list[str]) -> list[str]:
        """The columns to return, under the file's names."""
        return list(dict.fromkeys(_find(names, name, "columns") for name in self.columns)) if self.columns else names

    def forced(self, names: list[str]) -> dict[str, str]:
        """`types`, under the file's names."""
        return {_find(names, name, "types"): kind for name, kind in self.types.items()}

    def renamed(self, frames: list[pl.DataFrame]) -> list[pl.DataFrame]:
        """The frames with `rename` applied. Each old name must be in one of them at least."""
        everywhere = list(dict.fromkeys(name for frame in frames for name in frame.columns))
        new = {_find(everywhere, old, "rename"): name for old, name in self.rename.items()}
        result = []
        for frame in frames:
            names = [new.get(name, name) for name in frame.columns]
            if len(set(names)) < len(names):
                twice = {name for name in new.values() if names.count(name) > 1}
                raise OptionError(
                    f"{arg('rename')} gives two columns the name {listed(sorted(twice))}. Choose another."
                )
            result.append(pl.DataFrame([column.alias(name) for column, name in zip(frame, names, strict=True)]))
        return result if new else frames


def _sheets(value: object) -> str | int | list[str | int]:
    def one(sheet: object) -> str | int:
        return sheet if isinstance(sheet, str) else _whole("sheet", sheet, 1, "a sheet's name or its position")

    return [one(sheet) for sheet in value] if isinstance(value, list | tuple) and value else one(value)


def _encoding(value: object) -> str:
    try:
        "".encode(str(value))
        return codecs.lookup(str(value)).name
    except (LookupError, ValueError):
        raise OptionError(
            f"{arg('encoding', value)} is not known. Use a name such as 'utf-8', 'utf-16', 'cp1252' or 'cp1250'."
        ) from None


def _find(names: list[str], name: str, argument: str) -> str:
    return PolarsTable(pl.DataFrame(schema=dict.fromkeys(names, pl.String))).find(name, argument)


def _whole(argument: str, value: object, least: int, meaning: str) -> int:
    if isinstance(value, int) and not isinstance(value, bool) and value >= least:
        return value
    raise _not(argument, value, f"{meaning}, counted from 1")


def _character(argument: str, value: object) -> str:
    if isinstance(value, str) and len(value) == 1 and value.isascii() and not value.isalnum() and value not in "\r\n":
        return value
    raise _not(argument, value, "one ASCII character that is no letter or digit")


def _by_column(argument: str, value: object, example: str) -> dict[str, str]:
    if isinstance(value, Mapping) and all(isinstance(item, str) and folded(item) for p in value.items() for item in p):
        return dict(value)
    entry = {"EQUNR": example}
    raise _not(argument, value, phrased(python=f"a dict such as {entry}", job=f"a table such as {toml(entry)}"))


def _entry(argument: str, name: str) -> str:
    return phrased(python=f"{argument}[{name!r}]", job=f"{argument}.{toml_key(name)}")


def _not(argument: str, value: object, wanted: str) -> OptionError:
    given = phrased(python=shown(value), job=toml(value), command=shown(value))
    return OptionError(f"{named(argument)} must be {wanted}, not {given}.")
