"""JSON Lines, a JSON array of objects, and the replies of Maximo's and OData's services that wrap one."""

from __future__ import annotations

import io
import json
import re
from contextlib import suppress
from itertools import islice

import polars as pl

from lifeframe.errors import DataError, shown
from lifeframe.reading.column_types import CellFormat, Guess, TypeGuesser
from lifeframe.reading.files import limits
from lifeframe.reading.files.decoding import Blocks
from lifeframe.reading.files.layout import shielded, trimmed
from lifeframe.reading.notices import MorePages
from lifeframe.reading.settings import Settings

_FIX = 'Each line must be one JSON object, such as {"asset": "P-1", "date": "2024-01-31"}.'
_WRAPPERS = ("d", "results", "value", "data", "result", "records", "items", "rows")
_PAGING = re.compile(
    r"(?i)^[@_]|^odata|count|total|href|link|next|prev|page|offset|limit|info|meta|success|ok$|has_?more"
)
_NEXT = re.compile(r"(?i)(?:^|[_.:])next_?(?:page|link|url|recordsurl)?$")
_MORE = re.compile(r"(?i)has_?(?:more|next)\w*|exceededTransferLimit")
_COUNT = re.compile(r"(?i)(?:@?odata\.|_+)?count|total_?(?:count|size|results|records|rows|items|elements)?")


def read_json_lines(blocks: Blocks, name: str, settings: Settings) -> pl.DataFrame:
    frames, line = [], 1
    for block in [_as_lines(b"".join(blocks()), name)] if _is_one_document(blocks) else blocks():
        frames.append(_block(block, line, name))
        line += block.count(b"\n")
    if not (frames := [frame for frame in frames if frame.width]):
        raise DataError(f"{name} is empty. {_FIX}")
    limits.check_columns(name, len({column for frame in frames for column in frame.columns}))
    try:
        frame = pl.concat(frames, how="diagonal_relaxed")
    except pl.exceptions.PolarsError:
        raise DataError(f"{name} has a key whose values are lists or objects on some lines only. {_FIX}") from None
    frame = pl.DataFrame([column.alias(shielded(column.name)) for column in frame])
    guesser, forced = TypeGuesser(name, settings, points_are_decimal=True), settings.forced(frame.columns)
    guesses = []
    for column in frame:
        if column.dtype not in (pl.String, pl.Null):
            guesses.append(Guess(column, CellFormat("integer") if column.dtype.is_integer() else None))
            continue
        text = trimmed(column.cast(pl.String).to_frame("text")).to_series().alias(column.name)
        guesses.append(Guess(text) if column.name in forced else guesser.guess(text))
    return guesser.finish(guesses, forced)


def _is_one_document(blocks: Blocks) -> bool:
    """Whether the file is an array, an object over several lines, or a single line that may wrap an array."""
    head = b"".join(block for block in islice(blocks(), 2)).strip()
    first, _, rest = head.partition(b"\n")
    if head.startswith(b"[") or (not rest and b"[" in first):
        return True
    return bool(rest) and not first.rstrip(b", \t").endswith(b"}") and first.rstrip().endswith((b"{", b"[", b","))


def _block(block: bytes, first_line: int, name: str) -> pl.DataFrame:
    lines = pl.Series([block], dtype=pl.Binary).cast(pl.String).str.split("\n")[0].str.strip_chars()
    numbers, filled = (lines != "").arg_true() + first_line, lines.filter(lines != "")
    if filled.is_empty():
        return pl.DataFrame()
    frame = pl.DataFrame()
    # Polars refuses NaN, which Python writes, and may round a very long whole number.
    if filled.str.contains(r"^\{.*\}$").all() and not filled.str.contains(r":\s*-?[0-9]{16}").any():
        with suppress(pl.exceptions.PolarsError):
            schema = pl.scan_ndjson(io.BytesIO(block), infer_schema_length=None).collect_schema()
            limits.check_columns(name, len(schema))
            frame = pl.read_ndjson(io.BytesIO(block), schema=schema)
    if frame.height != len(filled):
        objects = [_object(text, line, name) for line, text in zip(numbers, filled, strict=True)]
        try:
            frame = pl.read_ndjson("\n".join(map(json.dumps, objects)).encode(), infer_schema_length=None)
        except pl.exceptions.PolarsError as error:
            raise DataError(f"{name} can't be read as a table: {str(error).splitlines()[0]}. {_FIX}") from None
    limits.check_cells(name, frame, numbers)
    return frame


def _loads(text: str | bytes) -> object:
    return json.loads(text, parse_constant=lambda _: None, parse_int=lambda n: n if len(n) > 15 else int(n))


def _object(text: str, line: int, name: str) -> object:
    try:
        value = _loads(text.lstrip("\ufeff").rstrip(","))
    except (ValueError, RecursionError):
        value = None
    if not isinstance(value, dict):
        raise DataError(f"Line {line:,} of {name} is not a JSON object: {shown(text)}. {_FIX}")
    return value


def _as_lines(data: bytes, name: str) -> bytes:
    try:
        items = _loads(data)
    except (ValueError, RecursionError) as error:
        raise DataError(f"{name} is not valid JSON: {error}. {_FIX}") from None
    rows = _unwrapped(items)
    if rows is None and b"\n" in data.strip():
        raise DataError(f"{name} is one JSON object, not a list of rows. {_FIX}")
    if rows == []:
        raise DataError(f"{name} is empty: its list has no rows. Check the request that gave it.")
    if rows and _is_partial(items, len(rows)):
        MorePages(name, len(rows)).warn()
    return "\n".join(map(json.dumps, rows or [items])).encode()


def _unwrapped(value: object) -> list[object] | None:
    """The rows of a reply: under a usual name, or in the only member that isn't about paging."""
    if not isinstance(value, dict):
        return value if isinstance(value, list) else None
    others = [key for key in value if not _PAGING.search(key)]
    usual = [key for key in value if key.endswith("member") or (key.lower() in _WRAPPERS and len(others) < 3)]
    for key in usual + others[: len(others) == 1]:
        if (rows := _unwrapped(value[key])) is not None and all(isinstance(row, dict) for row in rows):
            return rows
    return None


def _is_partial(value: object, rows: int) -> bool:
    """Whether a reply links to a next page, says that there is more, or counts more rows than it has."""
    return any(
        (item and _NEXT.search(key))
        or (item in (True, "true") and _MORE.fullmatch(key))
        or (_COUNT.fullmatch(key) and isinstance(item, int | str) and str(item).isdecimal() and float(item) > rows)
        or _is_partial(item, rows)
        for key, item in (value.items() if isinstance(value, dict) else ())
    )
