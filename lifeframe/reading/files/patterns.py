"""Patterns of files, such as orders-*.xlsx."""

from __future__ import annotations

import glob
import os
import re
from collections.abc import Callable
from pathlib import Path

from lifeframe.errors import DataError, listed


def is_pattern(path: Path) -> bool:
    """A file's own name is never a pattern, whatever brackets it has."""
    return not os.path.exists(path) and bool(re.search(r"[*?]|\[.+\]", str(path.relative_to(_root(path)))))


def matching(path: Path, wanted: Callable[[Path], bool] = lambda _: True) -> list[Path]:
    """The files that a pattern matches, sorted, without Excel's lock files. Any other path stands for itself."""
    if not is_pattern(path):
        return [path]
    root = _root(path)
    pattern = str(path.relative_to(root))
    for spelling in (pattern.replace("[", "[[]"), pattern):  # brackets are first taken as part of the names
        found = (root / name for name in sorted(set(glob.glob(spelling, root_dir=root, recursive=True))))
        if files := [file for file in found if file.is_file() and not file.name.startswith("~$") and wanted(file)]:
            return files
    present = sorted(name for name in glob.glob("*", root_dir=root))
    raise DataError(f"No file matches {path}. Correct the pattern: the folder {root} holds {listed(present, 10)}.")


def _root(path: Path) -> Path:
    """The deepest folder of the path that exists as it is written."""
    return next((parent for parent in path.parents if os.path.isdir(parent)), path.parent)
