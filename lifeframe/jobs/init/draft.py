"""The job file as it is being written, with what to tell the user of it."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from lifeframe.errors.syntax import toml
from lifeframe.jobs.variables import escaped

# What stands for a value that the user must give. A job that still has one doesn't run.
BLANK = "…"


@dataclass
class Draft:
    """The job file's `lines`, with what was `found` and what is `left` for the user. It `asks` on a terminal.

    `values` has the latest value of each key that is in force.
    """

    asks: bool = False
    lines: list[str] = field(default_factory=list)
    found: list[str] = field(default_factory=list)
    left: list[str] = field(default_factory=list)
    values: dict[str, Any] = field(default_factory=dict)

    def section(self, name: str) -> None:
        self.lines += ["", f"[{name}]"]

    def comment(self, text: str) -> None:
        self.lines += [f"# {line}".rstrip() for line in _plain(text).split("\n")]

    def setting(self, key: str, value: object, note: str = "", *, on: bool = True, doubt: str = "") -> None:
        """A key with its value. One with a `doubt` is marked, in the file and in the list of what is left."""
        if on:
            self.values[key] = value
        if doubt:
            self.left.append(f"Check {key}: {doubt}.")
            note = "; ".join(filter(None, [f"UNSURE: {doubt}", note]))
        line = f"{'' if on else '# '}{key} = {written(value)}"
        self.lines.append(f"{line:<43} # {' '.join(_plain(note).splitlines())}" if note else line)

    def offer(self, key: str, value: object, note: str = "") -> None:
        self.setting(key, value, note, on=False)

    def report(self, label: str, text: str) -> None:
        self.found.append(f"  {label:<10} {text}")


def _plain(text: str) -> str:
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f]", " ", text)


def written(value: object) -> str:
    """A value as TOML that a job reads back as it is, also where its text looks like a variable."""
    return toml(escaped(value))


def alternatives(values: Sequence[object]) -> str:
    return f"or {', '.join(map(written, values))}" if values else ""


def code(value: object) -> str:
    return written(value if isinstance(value, bool | int | float) else str(value or "")[:80])


def wrapped(start: str, items: list[str]) -> str:
    lines = [start + items[0]]
    for item in items[1:]:
        lines[-1:] = [f"{lines[-1]}, {item}"] if len(lines[-1] + item) < 110 else [f"{lines[-1]},", f"      {item}"]
    return "\n".join(lines)
