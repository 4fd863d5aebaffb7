"""Numbers as people write them: decimal commas, thousands separators, and SAP's trailing minus."""

from __future__ import annotations

import re

import polars as pl

_SPACING = "[ \u00a0\u202f\u2009'’]"
_IDENTIFIER = re.compile(
    r"(?:\b(?:no|n°|nº|number|tag|key|asset|equipment|equip|loc|location|serial|model|type|part|unit|machine|item"
    r"|component|mode|site|order|version|wbs)|(?<![aiou])id|num|nr|nummer|code)$"
)
_DATE = re.compile(r"(?:(?<!candi)date|datum|datetime|timestamp|\bepoch|\bfecha)\b|\w (?:at|on)$")


def names_identifier(name: str) -> bool:
    """Whether a heading says that its cells are names, even those that look like numbers: 1.10 is not 1.1."""
    return bool(_IDENTIFIER.search(re.sub(r" \d+$", "", _words(name)))) or _words(name).endswith("#")


def names_date(name: str) -> bool:
    """Whether a heading says that its cells are dates. `time` alone doesn't: it is a life's age."""
    return bool(_DATE.search(_words(name))) and not names_identifier(name)


def _words(name: str) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])|[_.\s-]+", " ", name).strip().casefold()


def read_integers(text: pl.Series) -> pl.Series | None:
    """Whole numbers that lose nothing by it: no leading zero, and few enough digits to survive as a float."""
    numbers = text.cast(pl.Int64, strict=False)
    if numbers.null_count() > text.null_count() or (text.str.len_bytes() > 15).any():
        return None
    padded = (text.str.starts_with("0") & (text != "0")) | text.str.starts_with("+")
    return None if padded.any() else numbers


def written_with(text: pl.Series, decimal: str, *, padded: bool = False) -> pl.Series:
    """Whether each cell is a number with this decimal mark. Leading zeros and very many digits mark an identifier."""
    point, group = ("[.]", ",") if decimal == "." else (",", "[.]")
    whole = (
        f"{'[0-9]+' if padded else '0|[1-9][0-9]{0,14}'}|[1-9][0-9]{{0,2}}(?:(?:{group}|{_SPACING})[0-9]{{3}})+"
        f"|[1-9][0-9]?(?:{group}[0-9]{{2}})+{group}[0-9]{{3}}"  # India's 12,34,567
    )
    plain = f"(?:(?:{whole})(?:{point}[0-9]*)?|{point}[0-9]+)"
    # 12E3 is more likely a part's number than twelve thousand.
    power = f"[0-9]+(?:{point}[0-9]*[eE][-+]?|[eE][-+])[0-9]{{1,3}}"
    return text.str.contains(f"^(?:[-+−]?(?:{plain}|{power})|{plain}-)$")


def read_floats(text: pl.Series, decimal: str) -> pl.Series:
    """The value of cells for which `written_with` holds."""
    if decimal == "." and (numbers := text.cast(pl.Float64, strict=False)).null_count() == text.null_count():
        return numbers
    digits = text.str.replace_all(f"{_SPACING}|[{',' if decimal == '.' else '.'}]", "")
    digits = digits.str.replace(",", ".", literal=True)
    if digits.str.contains("^−|-$").any():
        digits = digits.str.replace("^−(.*)$|^(.*)-$", "-${1}${2}")
    return digits.cast(pl.Float64, strict=False)
