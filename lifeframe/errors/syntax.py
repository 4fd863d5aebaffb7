"""Values, arguments and calls in a message, written as the reader would type them: in Python, a job file or a command.

A message is worded when it is raised, so write these inside a function, and never in a module's constant.
"""

from __future__ import annotations

import datetime as dt
import json
import re
import shlex
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Literal

Syntax = Literal["python", "job", "command"]

_READER: ContextVar[tuple[Syntax, Collection[str]]] = ContextVar("syntax", default=("python", ()))


@contextmanager
def written_for(syntax: Syntax, flags: Collection[str] = ()) -> Iterator[None]:
    """Word the messages of a piece of work in this syntax. `flags` are the arguments that a command has a flag for."""
    token = _READER.set((syntax, flags))
    try:
        yield
    finally:
        _READER.reset(token)


def phrased(*, python: str, job: str, command: str | None = None) -> str:
    """The reader's own of three wordings, where they differ in more than an argument. A command defaults to `job`."""
    return {"python": python, "job": job, "command": job if command is None else command}[_READER.get()[0]]


def shown(value: object) -> str:
    """A value as a message shows it: text in quotes, null as `null`, and nothing very long."""
    if isinstance(value, Mapping | bool) and _READER.get()[0] != "python":
        return _cut(toml(value))
    return _cut("null" if value is None else repr(value) if isinstance(value, str) else str(value))


def listed(values: Iterable[object], most: int = 30) -> str:
    """The first few values, and how many more there are."""
    items = list(values)
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(shown(item) for item in items[:most]) + more if items else "none"


def first_of(phrases: Sequence[str], total: int) -> str:
    """Phrases that describe the first few of so many things, and how many more there are."""
    more = f"; and {total - len(phrases):,} more" if total > len(phrases) else ""
    return "; ".join(phrases) + more


def named(name: str) -> str:
    """An argument as the subject of a sentence: `header_line`, or `--header-line` where there is such a flag."""
    return f"--{name.replace('_', '-')}" if name in _READER.get()[1] else name


def arg(name: str, value: object = ...) -> str:
    """An argument, with or without a value: `by='site'`, `by = "site"` or `--by site`."""
    syntax, flags = _READER.get()
    if syntax == "python":
        return f"{name}={'' if value is ... else shown(value)}"
    if name in flags:
        return named(name) if value is ... else f"{named(name)} {_word(value)}"
    # The register is the one argument that a job gives as a section.
    key = "[assets]" if name == "assets" else f"`{name}`" if value is ... else f"{name} = {_cut(toml(value))}"
    return key if syntax == "job" else f"{key} (in a job file)"


def call(method: str, **arguments: object) -> str:
    """A public method, with any arguments: `mle(resolution=7)`, or "`mle` with resolution = 7"."""
    given = ", ".join(arg(name, value) for name, value in arguments.items())
    return phrased(python=f"{method}({given})", job=f"`{method}`" + (given and f" with {given}"))


def toml(value: object) -> str:
    """A value as a job file writes it."""
    if isinstance(value, re.Pattern):
        return toml({"regex": value.pattern})
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{toml_key(str(key))} = {toml(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(toml, value))}]"
    if isinstance(value, str | bool) or value is None:
        return json.dumps("" if value is None else value, ensure_ascii=False).replace("\x7f", "\\u007f")
    return value.isoformat() if isinstance(value, dt.date | dt.time) else str(value)


def toml_key(name: str) -> str:
    return name if re.fullmatch(r"[\w-]+", name, re.ASCII) else toml(name)


def _word(value: object) -> str:
    if str(value) in (".", ","):  # bare, they would pass for the sentence's own
        return repr(value)
    return _cut(shlex.quote(value) if isinstance(value, str) and value.isprintable() else toml(value))


def _cut(text: str) -> str:
    return text if len(text) <= 80 else text[:79] + "…"
