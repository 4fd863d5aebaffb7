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

RECORDS, LABEL = methods_of(Life)["records"], methods_of(Life)["label"]
_TO_FILL_IN = {
    "asset": 'the column that names the asset, as in asset = "ASSETNUM". Only for one machine, remove the line',
    "text": 'the column of free text, as in text = "DESCRIPTION"',
    "date": 'the column that dates each row, as in date = "REPORTDATE"',
    "failure": 'which rows are failures, as in failure = { WORKTYPE = ["CM", "EM"] }, or failure = true if all are. '
    "Only you can say: work types differ from site to site",
    "covariates": 'the columns on which the life may depend, as in covariates = ["site", "load"]',
}


def method_of(entry: TableEntry) -> Method:
    return methods_of(Life)[entry.method]


def reads_log(entry: TableEntry) -> bool:
    """Whether it takes the arguments of [records]."""
    return method_of(entry).takes == "log" and method_of(entry) is not LABEL


def source_of(job: Job, entry: TableEntry) -> str:
    """The name of the table that an entry starts from."""
    if entry.source is not None:
        return entry.source
    has_lives = job.records is not None or ("lives" in job.tables and job.tables["lives"] is not entry)
    return "lives" if has_lives and method_of(entry).takes != "log" else "log"


def named_tables(entry: TableEntry) -> dict[str, Any]:
    """The arguments that name another table. `conditions` may be written as rows instead."""
    named = {"fits": entry.arguments["fits"]} if "fits" in entry.arguments else {}
    return named | ({"conditions": name} if isinstance(name := entry.arguments.get("conditions"), str) else {})


def has_auto_resolution(entry: TableEntry) -> bool:
    return entry.arguments.get("resolution") == "auto"


def is_filtered(job: Job, entry: TableEntry) -> bool:
    """Whether it, or a table that it comes from, has a `where` or is cut to a window of dates."""
    earlier = job.tables.get(entry.source or "")
    is_cut = entry.where is not None or entry.method == "between"
    return is_cut or (earlier is not None and is_filtered(job, earlier))


def uses_register(job: Job) -> bool:
    """Whether any table reads [assets]."""
    entries = job.tables.values()
    return any("assets" in (entry.source, *named_tables(entry).values()) or reads_log(entry) for entry in entries)


def given(job: Job, entry: TableEntry) -> dict[str, Any]:
    """An entry's arguments. A second reading of the log differs from [records] only in those that it gives."""
    if reads_log(entry):
        return {**(job.records or {}), **entry.arguments}
    item = _item_of(job, entry) if "asset" in method_of(entry).required else []
    return {"asset": item, **entry.arguments} if item else entry.arguments


def _item_of(job: Job, entry: TableEntry) -> list[Any]:
    """The asset and component columns of the lives that an entry starts from, where the job made those from its log."""
    for _ in job.tables:  # and no further, since they may yet prove to go round in a circle
        earlier = job.tables.get(source := source_of(job, entry))
        if earlier is None or earlier.method == RECORDS.name:
            made = given(job, earlier) if earlier else (job.records or {}) if source == "lives" else {}
            asset = made.get("asset") or []
            return [*(asset if isinstance(asset, list) else [asset]), *filter(None, [made.get("component")])]
        if earlier.method not in methods_of(Life):
            break
        entry = earlier
    return []


def converted(method: Method, values: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments as the method takes them."""
    selectors = method.marked("selector")
    return {name: selector(value) if name in selectors else value for name, value in values.items()}


def selector(written: Any) -> Any:
    """A selector, in which `{ regex = "…" }` is a compiled pattern."""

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

    if isinstance(written, list):
        return [selector(clause) for clause in written]
    return {column: wanted(item) for column, item in written.items()} if isinstance(written, dict) else written


def order(job: Job) -> list[str]:
    """The names of the entries, each after those that it needs."""
    needs = {name: [source_of(job, entry), *named_tables(entry).values()] for name, entry in job.tables.items()}
    try:
        return [name for name in graphlib.TopologicalSorter(needs).static_order() if name in job.tables]
    except graphlib.CycleError as error:
        raise OptionError(f"The tables {listed(error.args[1][1:])} each need the other, or itself.") from None


def check(job: Job) -> None:
    """Refuse every mistake in [records] and [tables] that shows without the data."""
    if job.records is None and not job.tables:
        raise OptionError("The job has nothing to do. Add a [records] section; `lifeframe init LOG` writes one.")
    for name, arguments in job.labels.items():
        with within(f"[labels.{name}]"):
            if "name" in arguments:
                raise OptionError("has no key 'name'. The section's own name is that of the new column.")
            _check_arguments(job, LABEL, arguments, [])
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
    _check_arguments(job, method_of(entry), given(job, entry), ["method", "from", "where"])
    selector(entry.where)
    if method_of(entry).takes == "fits" and entry.source is None and job.records is not None:
        raise OptionError(f'{entry.method} starts from a table of fits. Name it, as in from = "weibull".')
    if has_auto_resolution(entry) and (job.records is None or source_of(job, entry) != "lives"):
        raise OptionError('resolution = "auto" applies to the lives that [records] makes. Here, give it as a number.')
    tables = list(dict.fromkeys([*(section for section, _ in job.sources), *job.table_names[:-1]]))
    for key, name in {"from": entry.source, **named_tables(entry)}.items():
        if name is not None and name not in tables:
            raise OptionError(f"{key} = {shown(name)} is not a table.{nearest(name, tables)} Use {listed(tables)}.")


def _check_arguments(job: Job, method: Method, values: Mapping[str, Any], own: list[str]) -> None:
    keys = [*own, *(name for name in method.arguments if name != "assets")]
    for key in values:
        if key == "assets" and method.takes == "log":
            raise OptionError('The register has a section of its own: [assets], with path = "assets.csv" say.')
        if key not in method.arguments:
            raise OptionError(f"has no key {key!r}.{nearest(key, keys)} The keys are {', '.join(keys)}.")
    needed = [*(["asset"] if method is RECORDS and "asset" in values else []), *method.required]
    if missing := [key for key in needed if _is_unfilled(values.get(key))]:
        lines = [f"  {key}: {_TO_FILL_IN.get(key, f'an argument that {method.name} requires')}." for key in missing]
        raise OptionError("\n".join(["Left to fill in:", *lines]))
    if job.parts is not None and "components" in values:
        raise OptionError("components and the [parts] section both say which parts each asset has. Keep one.")
    converted(method, values)


def _is_unfilled(value: object) -> bool:
    """Absent or empty, or a selector with an empty list of values."""
    return value in (None, "", [], {}) or (isinstance(value, dict) and [] in value.values())
