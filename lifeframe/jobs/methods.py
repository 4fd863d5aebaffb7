"""The methods that a job may call, and their arguments as a job file writes them."""

from __future__ import annotations

import graphlib
import re
from collections.abc import Mapping
from typing import Any

from lifeframe.accessor import Life
from lifeframe.accessor.declaration import Method, methods_of
from lifeframe.errors import OptionError, listed, nearest, shown
from lifeframe.jobs.job_file import Job, TableEntry
from lifeframe.jobs.messages import within

RECORDS = methods_of(Life)["records"]
_TO_FILL_IN = {
    "asset": 'the column that names the asset, as in asset = "ASSETNUM"',
    "date": 'the column that dates each row, as in date = "REPORTDATE"',
    "failure": 'which rows are failures, as in failure = { WORKTYPE = ["CM", "EM"] }, or failure = true if all are. '
    "Only you can say: work types differ from site to site",
    "fits": 'the name of the table of fits, as in fits = "weibull"',
}


def method_of(entry: TableEntry) -> Method:
    return methods_of(Life)[entry.method]


def reads_log(entry: TableEntry) -> bool:
    return method_of(entry).takes == "log"


def source_of(job: Job, entry: TableEntry) -> str:
    """The name of the table that an entry starts from."""
    if entry.source is not None:
        return entry.source
    has_lives = job.records is not None or ("lives" in job.tables and job.tables["lives"] is not entry)
    return "lives" if has_lives and not reads_log(entry) else "log"


def uses_register(job: Job) -> bool:
    """Whether any table reads [assets]."""
    return any(entry.source == "assets" or reads_log(entry) for entry in job.tables.values())


def given(job: Job, entry: TableEntry) -> dict[str, Any]:
    """An entry's arguments.

    A second reading of the log differs from [records] only in those that it gives, and a forecast reads ages at
    the resolution of its fits.
    """
    fits = job.tables.get(str(entry.arguments.get("fits"))) if entry.method == "forecast" else None
    if fits and fits.method == "mle" and "resolution" in fits.arguments:
        return {"resolution": fits.arguments["resolution"], **entry.arguments}
    return {**(job.records or {}), **entry.arguments} if reads_log(entry) else entry.arguments


def converted(method: Method, values: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments as the method takes them: `{ regex = "…" }` in a selector is a compiled pattern."""

    def selector(value: Any) -> Any:
        if isinstance(value, list):
            return [selector(clause) for clause in value]
        return {column: wanted(item) for column, item in value.items()} if isinstance(value, dict) else value

    def wanted(value: Any) -> Any:
        if isinstance(value, list):
            return [wanted(item) for item in value]
        if not isinstance(value, dict):
            return value
        if list(value) != ["regex"] or not isinstance(value["regex"], str):
            raise OptionError(
                f'A column can\'t be matched against {shown(value)}. Write a pattern as {{ regex = "…" }}, '
                "and put quotes around a column's name that has a dot."
            )
        try:
            return re.compile(value["regex"])
        except (re.error, OverflowError, RecursionError) as error:
            raise OptionError(f"The pattern {shown(value['regex'])} is not valid: {error}.") from None

    selectors = method.marked("selector")
    return {name: selector(value) if name in selectors else value for name, value in values.items()}


def order(job: Job) -> list[str]:
    """The names of the entries, each after those that it needs."""
    needs = {name: [source_of(job, entry), entry.arguments.get("fits")] for name, entry in job.tables.items()}
    try:
        return [name for name in graphlib.TopologicalSorter(needs).static_order() if name in job.tables]
    except graphlib.CycleError as error:
        raise OptionError(f"The tables {listed(error.args[1][1:])} each need the other, or itself.") from None


def check(job: Job) -> None:
    """Refuse every mistake in [records] and [tables] that shows without the data."""
    if job.records is None and not job.tables:
        raise OptionError("The job has nothing to do. Add a [records] section; `lifeframe init LOG` writes one.")
    if job.records is not None:
        with within("[records]"):
            _check_arguments(job, RECORDS, job.records, [])
    taken = ["log", "assets", "parts", "run_info", *(["lives", "audit"] if job.records is not None else [])]
    for name, entry in job.tables.items():
        with within(f"[tables.{name}]"):
            if name.casefold() in taken or not name.strip() or not name.isprintable():
                raise OptionError(f"A table can't have this name. Case aside, these are taken: {listed(taken)}.")
            taken.append(name.casefold())
            _check_entry(job, entry)
    order(job)


def _check_entry(job: Job, entry: TableEntry) -> None:
    if entry.method not in (known := sorted(methods_of(Life))):
        hint = nearest(entry.method, known) or (' Write method = "mle".' if entry.method == "weibull" else "")
        raise OptionError(f"{entry.method!r} is not a method.{hint} The methods are {', '.join(known)}.")
    _check_arguments(job, method_of(entry), given(job, entry), ["method", "from"])
    if method_of(entry).takes == "fits" and entry.source is None and job.records is not None:
        raise OptionError(f'{entry.method} starts from a table of fits. Name it, as in from = "weibull".')
    tables = list(dict.fromkeys([*(section for section, _ in job.sources), *job.table_names[:-1]]))
    for key, name in {"from": entry.source, "fits": entry.arguments.get("fits")}.items():
        if name is not None and name not in tables:
            raise OptionError(f"{key} = {shown(name)} is not a table.{nearest(name, tables)} Use {listed(tables)}.")


def _check_arguments(job: Job, method: Method, values: Mapping[str, Any], own: list[str]) -> None:
    keys = [*own, *(name for name in method.arguments if name != "assets")]
    for key in values:
        if key == "assets" and method.takes == "log":
            raise OptionError('The register has a section of its own: [assets], with path = "assets.csv" say.')
        if key not in method.arguments:
            raise OptionError(f"has no key {key!r}.{nearest(key, keys)} The keys are {', '.join(keys)}.")
    if missing := [key for key in method.required if _is_unfilled(values.get(key))]:
        lines = [f"  {key}: {_TO_FILL_IN.get(key, f'an argument that {method.name} requires')}." for key in missing]
        raise OptionError("\n".join(["Left to fill in:", *lines]))
    if method.takes == "log" and job.parts is not None and "components" in values:
        raise OptionError("components and the [parts] section both say which parts each asset has. Keep one.")
    converted(method, values)


def _is_unfilled(value: object) -> bool:
    """Absent or empty, or a selector with an empty list of values."""
    return value in (None, "", [], {}) or (isinstance(value, dict) and [] in value.values())
