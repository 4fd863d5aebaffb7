"""Counts and suggestions, as every message writes them."""

import difflib
from collections.abc import Iterable


def counted(number: float, noun: str, plural: str | None = None) -> str:
    """A number with its noun: `1 row`, `1,200 rows`."""
    return f"{number:,.15g} {noun if number == 1 else plural or noun + 's'}"


def nearest(name: object, choices: Iterable[str]) -> str:
    """` Did you mean 'x'?` when one of the choices is close to the name, else nothing."""
    folded = {choice.casefold(): choice for choice in choices}
    close = difflib.get_close_matches(str(name).casefold(), folded, n=1)
    return f" Did you mean {folded[close[0]]!r}?" if close else ""
