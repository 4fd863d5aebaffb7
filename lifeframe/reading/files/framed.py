"""SAP's lists, whose columns are framed by bars at fixed places. A bar anywhere else is part of a text."""

from __future__ import annotations

import re
import unicodedata
from itertools import pairwise

import polars as pl


def bar_positions(head: bytes) -> list[int]:
    """Where the first framed line has its bars, if most of a file's first lines have theirs there too."""
    lines = [line.rstrip() for line in head.decode().split("\n") if re.search(r"[^-=+|\s]", line)]
    framed = [line for line in lines if line.startswith("|") and line.endswith("|") and line.count("|") > 2]
    if len(framed) < 2:
        return []
    for line in framed[:10]:  # a box of statistics may come before the list
        bars = [place for place, character in zip(_places(line), line, strict=True) if character == "|"]
        if sum(_cells(other, bars) is not None for other in framed) > max(len(framed) / 2, len(lines) / 3, 1):
            return bars
    return []


def with_bars_quoted(block: bytes, bars: list[int]) -> bytes:
    """The block with quotes around the cells of each line that has bars of its own."""
    lines = pl.Series([block], dtype=pl.Binary).cast(pl.String).str.split("\n")[0]
    if (at := (lines.str.count_matches("|", literal=True) > len(bars)).arg_true()).is_empty():
        return block
    mended = []
    for line in lines.gather(at):
        cells = _cells(line.rstrip(), bars)
        mended.append(line if cells is None else "|" + "".join('"' + c.replace('"', '""') + '"|' for c in cells))
    return "\n".join(lines.scatter(at, mended)).encode()


def _places(line: str) -> list[int]:
    """Where each character is shown. Chinese and Japanese ones take two places."""
    places = [0]
    for character in line[:-1]:
        places.append(places[-1] + 1 + (unicodedata.east_asian_width(character) in "WF"))
    return places


def _cells(line: str, bars: list[int]) -> list[str] | None:
    for places in (list(range(len(line))), *([] if line.isascii() else [_places(line)])):
        found = {place: at for at, place in enumerate(places) if line[at] == "|"}
        if places[-1] == bars[-1] and all(place in found for place in bars):
            return [line[found[left] + 1 : found[right]] for left, right in pairwise(bars)]
    return None
