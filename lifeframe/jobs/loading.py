"""A job file read and checked, before any data is touched."""

from __future__ import annotations

import re
import tomllib
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pydantic import ValidationError

from lifeframe.errors import OptionError, nearest, shown
from lifeframe.jobs import methods
from lifeframe.jobs.job_file import Checks, Job, Outputs, Section, Source
from lifeframe.jobs.messages import within
from lifeframe.jobs.variables import expanded
from lifeframe.reading.databases.queries import check_request
from lifeframe.reading.databases.secrets import Secrets
from lifeframe.reading.files.decoding import decode_text
from lifeframe.reading.files.query import check_query
from lifeframe.reading.settings import Settings

if TYPE_CHECKING:
    from pydantic_core import ErrorDetails

_SECTIONS: dict[str, type[Section]] = {"checks": Checks, "output": Outputs}
_EXPECTED = {
    "string_type": "text in quotes",
    "string_too_short": "text that is not empty",
    "string_pattern_mismatch": "text with no NUL character",
    "int_type": "a whole number",
    "float_type": "a number",
    "dict_type": "a section of keys and values",
    "model_type": "a section of keys and values",
    "too_short": "a file, or a list of files",
}


def load(path: Path, secrets: Secrets) -> Job:
    """The job in a file. Its secrets are remembered, also when it turns out to be wrong."""
    content = expanded({"name": path.stem} | _parsed(path), secrets)
    try:
        job = Job.model_validate(content)
    except ValidationError as error:
        # A misspelt key also shows up as a missing one, and the misspelling is what to mend.
        details = sorted(error.errors(include_url=False), key=lambda detail: detail["type"] != "extra_forbidden")
        raise OptionError(_explained(details[0])) from None
    for section, source in job.sources:
        with within(f"[{section}]"):
            _check_source(source)
    _refuse_placeholders(job)
    methods.check(job)
    if job.records is None:
        for key, used in {
            "[assets] with no table that reads it": job.assets and not methods.uses_register(job),
            "output.report": job.output.report,
            "checks.max_lost_share": job.checks.max_lost_share is not None,
            "checks.max_age": job.checks.max_age is not None,
        }.items():
            if used:
                raise OptionError(f"The job has {key}, which needs a [records] section.")
    return job


def _parsed(path: Path) -> dict[str, Any]:
    if not path.is_file():
        raise OptionError(f"There is no job file {path}. `lifeframe init LOG` writes one.")
    if path.suffix.lower() in (".csv", ".tsv", ".xlsx", ".xls", ".parquet", ".jsonl", ".duckdb"):
        raise OptionError(f"{path} is data, not a job file. `lifeframe init {path}` writes a job for it.")
    text = decode_text(path.read_bytes(), path.name)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        # The line itself isn't shown, because it may hold a password.
        escapes = any(word in str(error) for word in ("\\", "hex value", "Unicode"))
        hint = (
            "Write a Windows path or a pattern in single quotes, where a backslash is plain: 'C:\\data\\log.csv'."
            if escapes
            else "Text needs straight quotes around it, true and false are lower case, and a key may appear only once."
        )
        place = re.search(r"line (\d+), column (\d+)", str(error))
        if place and text.split("\n")[int(place[1]) - 1][int(place[2]) - 1 :].startswith(("\xa0", "\u202f")):
            hint = "That is a no-break space, as pasted from a web page or a chat. Type a plain space in its place."
        raise OptionError(f"{path.name} is not valid TOML: {error}. {hint}") from None
    except RecursionError:
        raise OptionError(f"{path.name} is nested too deeply to be a job file.") from None


def _refuse_placeholders(job: Job) -> None:
    """`init` writes "…" where the user must choose. Left there, it would select no row."""

    def holds_one(value: object) -> bool:
        if isinstance(value, dict):
            return holds_one([*value, *value.values()])
        return any(map(holds_one, value)) if isinstance(value, list) else value == "…"

    sections = {"records": job.records or {}} | {f"labels.{name}": given for name, given in job.labels.items()}
    sections |= {f"tables.{name}": t.arguments | {"where": t.where} for name, t in job.tables.items()}
    for section, settings in sections.items():
        for key, value in settings.items():
            if holds_one(value):
                raise OptionError(f'[{section}] {key} still has "…". Put your own value there, or a # before the line.')


def _keys(section: type[Section]) -> list[str]:
    return [field.alias or name for name, field in section.model_fields.items()]


def _unknown(key: str, keys: list[str]) -> str:
    homes = {"[log]": _keys(Source), "[records]": methods.RECORDS.arguments}
    homes |= {f"[{name}]": _keys(section) for name, section in _SECTIONS.items()}
    home = next((f" A key of that name belongs under {name}." for name, its in homes.items() if key in its), "")
    return f"has no key {key!r}.{nearest(key, keys)}{home} Its keys are {', '.join(keys)}."


def _explained(detail: ErrorDetails) -> str:
    *parents, key = [str(part) for part in detail["loc"] if not isinstance(part, int)]
    place = f"[{'.'.join(parents)}]" if parents else "The job file"
    subject = f"{place} {key}" if parents else key if key == "name" else f"[{key}]"
    match detail["type"]:
        case "extra_forbidden":
            return f"{place} {_unknown(key, _keys(_SECTIONS[parents[0]] if parents else Job))}"
        case "missing" if key == "log":
            return 'The job file needs a [log] section, with path = "work_orders.csv" say.'
        case "missing":
            if misspelt := next((name for name in detail["input"] if nearest(name, ["method"])), None):
                return f"{place} has no key {misspelt!r}. Did you mean 'method'?"
            return f'{place} needs a method, such as method = "mle".'
        case "value_error":
            error = detail["ctx"]["error"]
            return f"{place if isinstance(error, OptionError) else subject} {error}"  # ours name their own key
    value = detail["input"]
    expected = _EXPECTED.get(detail["type"]) or detail["msg"].removeprefix("Input should be ")
    return f"{subject} must be {expected}" + ("." if isinstance(value, dict | list) else f", not {shown(value)}.")


def _check_source(source: Source) -> None:
    file_options = [field.name for field in fields(Settings)]
    for key in source.options:
        if key not in file_options:
            raise OptionError(_unknown(key, [*_keys(Source), *file_options]))
    if bool(source.path) == bool(source.url):
        raise OptionError('Give either path = "a file" or url = "a database", and not both.')
    if source.url is not None:
        check_request(source.query, source.table)
    elif any("://" in path for path in source.path):
        raise OptionError("path names a file. For a database, write url = … in its place.")
    elif misplaced := sorted(source.model_fields_set & {"table", "connect_timeout"}):
        raise OptionError(
            f'{misplaced[0]} applies to a database. In place of path, write url = "sqlite:///file.db" say.'
        )
    elif source.query is not None:
        check_query(source.query)
