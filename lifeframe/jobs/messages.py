"""What a run says: its progress, its warnings, and where in the job an error arose."""

from __future__ import annotations

import logging
import re
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from lifeframe.errors import LifeframeError, LifeframeWarning

logger = logging.getLogger("lifeframe")

# Python's warning filters belong to the process: two threads catching at once would get each other's.
_CATCHING = threading.RLock()


@contextmanager
def within(section: str) -> Iterator[None]:
    """Start the message of an error with the section of the job file that it comes from."""
    try:
        yield
    except LifeframeError as error:
        error.args = (f"{section} {error}",)
        raise


@contextmanager
def caught_warnings(found: list[LifeframeWarning], hide: Callable[[str], str] = str) -> Iterator[None]:
    """Collect lifeframe's warnings, once each, whatever the caller's filters. Other warnings go their usual way."""
    with _CATCHING, warnings.catch_warnings():
        warnings.simplefilter("always", LifeframeWarning)
        usual, thread = warnings.showwarning, threading.get_ident()

        def show(message: Warning | str, *details: Any, **more: Any) -> None:
            if not isinstance(message, LifeframeWarning) or threading.get_ident() != thread:
                usual(message, *details, **more)
                return
            if (safe := message._reworded(hide)).args not in (warning.args for warning in found):
                found.append(safe)

        warnings.showwarning = show
        yield


def printable(text: str) -> str:
    """Text without the control characters by which a cell of the log could drive the terminal."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", lambda found: repr(found[0])[1:-1], text)
