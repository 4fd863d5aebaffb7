"""`${VARIABLES}` in a job file's text values."""

from __future__ import annotations

import os
import re
from typing import Any
from urllib.parse import quote

from lifeframe.errors import OptionError
from lifeframe.reading.databases.secrets import SECRET_NAME, Secrets

_VARIABLE = re.compile(r"\$(\$?)\{(\w+)\}")


def expanded(value: Any, secrets: Secrets, keys: tuple[str, ...] = ()) -> Any:
    """The parsed job file, with each variable's value in its place. The secrets among them are remembered."""
    if isinstance(value, dict):
        return {key: expanded(item, secrets, (*keys, key)) for key, item in value.items()}
    if isinstance(value, list):
        return [expanded(item, secrets, keys) for item in value]
    if not isinstance(value, str):
        return value

    def replacement(found: re.Match[str]) -> str:
        doubled, name = found.groups()
        if doubled:
            return found[0][1:]
        text = os.environ.get(name, "")
        if not text:
            raise OptionError(
                f"{'.'.join(keys)} uses ${{{name}}}, but that environment variable is "
                f"{'empty' if name in os.environ else 'not set'}. Set it where the job runs: cron and most "
                "schedulers don't read your shell's profile."
            )
        if "://" in text:
            secrets.add_url(text)
        before, after = value[: found.start()], value[found.end() :]
        is_credential = keys[-1] == "url" and _is_credential(before, after)
        if SECRET_NAME.search(name) and name != "PWD":  # the shell's current folder
            secrets.add(text)
        return quote(text, safe="") if is_credential else text

    result = _VARIABLE.sub(replacement, value)
    if keys[-1] == "url" or "://" in result:
        secrets.add_url(result)
    return result


def escaped(value: Any) -> Any:
    """What `expanded` would turn into this value. Keys are never expanded."""
    if isinstance(value, dict):
        return {key: escaped(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [escaped(item) for item in value]
    return _VARIABLE.sub(r"$\g<0>", value) if isinstance(value, str) else value


def _is_credential(before: str, after: str) -> bool:
    """Whether this place in a URL holds a user's name, a password or a parameter, where any character may stand."""
    _, separator, since = before.partition("://")
    return bool(separator) and (("@" in after and "/" not in since) or ("?" in since and since.endswith("=")))
