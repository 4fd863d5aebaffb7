"""Keeps passwords out of messages, a driver's included."""

from __future__ import annotations

import os
import re
import traceback
from collections.abc import Callable
from typing import TypeVar
from urllib.parse import quote, quote_plus, unquote, unquote_plus

from lifeframe.errors import LifeframeError

Result = TypeVar("Result")

MASK = "***"
SECRET_NAME = re.compile(r"pass(?!file)|pwd|secret|token|credential|(?:^|_)(?:pw|key)$", re.IGNORECASE)

# Greedy up to the last @, because a password that nobody escaped may hold any character.
_USER_PASSWORD = re.compile(r"^(?:[^:/]*:/+)?[^:/]*:(?!//)(.+)@", re.DOTALL)
_PARAMETER = re.compile(r"(?:^|[?&;\s])(\w+)=([^&]*)")
_ODBC_PASSWORD = re.compile(r"(?:pwd|password)\s*=\s*(?:\{((?:[^}]|\}\})*)\}|([^;&]*))", re.IGNORECASE)


def is_url(path: str | os.PathLike[str]) -> bool:
    """Whether a URL was given for a file's name, which messages would show. A Path keeps one of its two slashes."""
    return bool(re.match(r"[A-Za-z][\w+.:-]+:[/\\]", os.fspath(path)))


class Secrets:
    """The passwords that a piece of work has met."""

    def __init__(self) -> None:
        self._texts: set[str] = set()
        for name in ("PGPASSWORD", "MYSQL_PWD"):
            self.add(os.environ.get(name, ""))

    def add(self, secret: str) -> None:
        """Remember a secret, in each spelling that a message might give it."""
        if secret.strip():
            for text in (secret, unquote(secret), unquote_plus(secret)):
                self._texts |= {text, quote(text, safe=""), quote_plus(text), repr(text)[1:-1]}

    def add_url(self, url: str) -> None:
        """Remember the passwords in a URL, however malformed it is."""
        for text in (url, url.partition("?")[0]):
            if found := _USER_PASSWORD.match(text):
                self.add(found[1])
        for name, value in _PARAMETER.findall(url):
            if SECRET_NAME.search(name):
                self.add(value)
        for braced, bare in _ODBC_PASSWORD.findall(unquote_plus(url)):
            self.add(braced or bare)

    def hide(self, text: str) -> str:
        """The text, with every secret masked."""
        for secret in sorted(filter(str.strip, self._texts), key=len, reverse=True):
            # Masking a very short password inside other words would garble the message, and spell it out.
            pattern = re.escape(secret) if len(secret) > 3 else rf"(?<!\w){re.escape(secret)}(?!\w)"
            text = re.sub(pattern, MASK, text)
        return text

    def guard(self, work: Callable[[], Result]) -> Result:
        """Do the work. Its error loses its secrets, and its causes, in which a driver may quote them."""
        try:
            return work()
        except Exception as error:
            told = "".join(traceback.format_exception(error))
            if not isinstance(error, LifeframeError | OSError) and self.hide(told) == told:
                raise  # a fault of ours, whose traceback is needed
            safe = self._cleaned(error)
        # Raised out here so that it has no __context__, which schedulers' logs would print.
        raise safe

    def _cleaned(self, error: Exception) -> Exception:
        message = self.hide(str(error))
        if isinstance(error, LifeframeError):
            error.args = (message,)
            error.__cause__ = error.__context__ = None
            return error.with_traceback(None)
        for kind in (ConnectionError, TimeoutError, PermissionError, OSError):
            if isinstance(error, kind):
                return kind(message)
        return RuntimeError(f"{type(error).__name__}: {message}")
