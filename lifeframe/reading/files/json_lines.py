"""JSON Lines, and a JSON array of objects."""

from __future__ import annotations

import io
import json
from contextlib import suppress

import polars as pl

from lifeframe.errors import DataError, shown
from lifeframe.reading.column_types import Guess, TypeGuesser
from lifeframe.reading.files import limits
from lifeframe.reading.files.decoding import Blocks
from lifeframe.reading.files.layout import shielded, trimmed
from lifeframe.reading.settings import Settings

_FIX = 'Each line must be one JSON object, such as {"asset": "P-1", "date": "2024-01-31"}.'


def read_json_lines(blocks: Blocks, name: str, settings: Settings) -> pl.DataFrame:
    first = next(blocks(), b"").lstrip()
    is_one_document = first.startswith(b"[") or first.partition(b"\n")[0].strip() == b"{"
    frames, line = [], 1
    for block in [_as_lines(b"".join(blocks()), name)] if is_one_document else blocks():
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
            guesses.append(Guess(column))
            continue
        text = trimmed(column.cast(pl.String).to_frame("text")).to_series().alias(column.name)
        guesses.append(Guess(text) if column.name in forced else guesser.guess(text))
    return guesser.finish(guesses, forced)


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
    if not isinstance(items, list):
        raise DataError(f"{name} is one JSON object, not a list of rows. {_FIX}")
    return "\n".join(map(json.dumps, items)).encode()
