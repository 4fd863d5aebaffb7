"""What a job file may say. Every key here is a promise: docs/job-file.md lists them all."""

from __future__ import annotations

import datetime as dt
import importlib
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, field_validator, model_validator

from lifeframe.durations import duration
from lifeframe.errors import listed, nearest
from lifeframe.errors.notices import CODES


def _as_list(value: object) -> object:
    return value if isinstance(value, list) else [value]


Span = Annotated[dt.timedelta, BeforeValidator(lambda value, field: duration(field.field_name, value))]
Text = Annotated[str, Field(min_length=1, pattern=r"^[^\x00]*$")]
_HALF_A_MINUTE = dt.timedelta(seconds=30)


def warning_codes() -> list[str]:
    """Every code that a warning can start with. A notice enrols its own, once its module is loaded."""
    for module in ("lifeframe.accessor", "lifeframe.reading.notices"):
        importlib.import_module(module)
    return sorted(CODES)


class Section(BaseModel):
    model_config = ConfigDict(strict=True, extra="forbid", frozen=True, hide_input_in_errors=True)


class Source(Section):
    """A file or a query. Its other keys are options of `lf.read`."""

    model_config = ConfigDict(extra="allow")

    path: Annotated[list[Text], BeforeValidator(_as_list), Field(min_length=1)] = []
    url: Text | None = Field(default=None, repr=False)
    query: Text | None = None
    table: Text | None = None
    connect_timeout: Span = _HALF_A_MINUTE
    _is_list: bool = False

    @model_validator(mode="wrap")
    @classmethod
    def _note_a_list(cls, given: Any, validate: Any) -> Self:
        source: Self = validate(given)
        if isinstance(given, dict):
            source._is_list = isinstance(given.get("path"), list)
        return source

    @property
    def is_list(self) -> bool:
        """Whether `path` was written as a list, which gives the column `file` even for one file."""
        return self._is_list

    @property
    def options(self) -> dict[str, Any]:
        return self.model_extra or {}


class TableEntry(Section):
    """A method's call. Its other keys are the method's arguments."""

    model_config = ConfigDict(extra="allow")

    method: Text
    source: Text | None = Field(default=None, alias="from")
    where: Any = None

    @property
    def arguments(self) -> dict[str, Any]:
        return self.model_extra or {}


class Checks(Section):
    min_rows: int = Field(default=1, ge=1)
    max_lost_share: float | None = Field(default=None, ge=0, le=1)
    max_age: Span | None = None
    fail_on: Annotated[list[str], BeforeValidator(_as_list)] = []

    @field_validator("fail_on")
    @classmethod
    def _known_codes(cls, codes: list[str]) -> list[str]:
        for code in codes:
            if code not in (known := warning_codes()):
                raise ValueError(
                    f"has {code!r}, which is not a warning code.{nearest(code, known)} "
                    f"The codes are {listed(known, 100)}."
                )
        return codes


class Outputs(Section):
    folder: Text | None = None
    format: Literal["parquet", "csv", "xlsx"] = "parquet"
    duckdb: Text | None = None
    report: Text | None = None
    url: Text | None = Field(default=None, repr=False)
    database_schema: Text | None = Field(default=None, alias="schema")
    prefix: str = ""
    connect_timeout: Span = _HALF_A_MINUTE
    lock_timeout: Span = dt.timedelta(minutes=10)

    @model_validator(mode="after")
    def _keys_have_their_output(self) -> Self:
        needs = {"format": "folder", "database_schema": "url", "prefix": "url", "connect_timeout": "url"}
        for key, needed in needs.items():
            if key in self.model_fields_set and getattr(self, needed) is None:
                name = type(self).model_fields[key].alias or key
                raise ValueError(f"has {name}, which applies to {needed}, but no {needed}. Add it, or remove {name}.")
        return self


class Job(Section):
    name: Text
    log: Source
    assets: Source | None = None
    parts: Source | None = None
    labels: dict[str, dict[str, Any]] = {}
    records: dict[str, Any] | None = None
    tables: dict[str, TableEntry] = {}
    checks: Checks = Checks()
    output: Outputs = Outputs()

    @property
    def sources(self) -> list[tuple[str, Source]]:
        """Each source, with its section's name."""
        sections = {"log": self.log, "assets": self.assets, "parts": self.parts}
        return [(name, source) for name, source in sections.items() if source is not None]

    @property
    def table_names(self) -> list[str]:
        """The tables that a run writes."""
        return [*(["lives", "audit"] if self.records is not None else []), *self.tables, "run_info"]
