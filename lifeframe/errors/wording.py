"""Numbers, values and lists, as every message writes them."""

import difflib
from collections.abc import Iterable


def counted(number: float, noun: str, plural: str | None = None) -> str:
    """A number with its noun: `1 row`, `1,200 rows`."""
    return f"{number:,.15g} {noun if number == 1 else plural or noun + 's'}"


def shown(value: object) -> str:
    """A value as a message shows it: text in quotes, null as `null`, and nothing very long."""
    text = "null" if value is None else repr(value) if isinstance(value, str) else str(value)
    return text if len(text) <= 80 else text[:79] + "…"


def listed(values: Iterable[object], most: int = 30) -> str:
    """The first few values, and how many more there are."""
    items = list(values)
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(shown(item) for item in items[:most]) + more if items else "none"


def nearest(name: object, choices: Iterable[str]) -> str:
    """` Did you mean 'x'?` when one of the choices is close to the name, else nothing."""
    folded = {choice.casefold(): choice for choice in choices}
    close = difflib.get_close_matches(str(name).casefold(), folded, n=1)
    return f" Did you mean {folded[close[0]]!r}?" if close else ""
