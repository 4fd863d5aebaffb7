"""The pandera schemas of life records and of fits."""

from __future__ import annotations

import importlib
import os
import sys
from typing import TYPE_CHECKING, Any

__all__ = ["Fits", "LifeRecords"]

if TYPE_CHECKING:
    from lifeframe.schemas._models import Fits, LifeRecords
else:

    def __getattr__(name: str) -> Any:
        # pandera is slow to import, and the estimators apply the same rules without it.
        if name not in __all__:
            raise AttributeError(f"module 'lifeframe.schemas' has no attribute {name!r}")
        if "pandera.pandas" not in sys.modules:
            _import_pandera()
        return getattr(importlib.import_module("lifeframe.schemas._models"), name)


def _import_pandera() -> None:
    """Left to itself, it loads pandas-on-Spark, and sets variables that change Spark's address and pyarrow's times."""
    unset = {"PYARROW_IGNORE_TIMEZONE", "SPARK_LOCAL_IP"} - os.environ.keys()
    modules: dict[str, Any] = sys.modules
    modules.setdefault("pyspark.pandas", None)  # None makes the import fail, which pandera allows for
    try:
        importlib.import_module("pandera.pandas")
    finally:
        if modules.get("pyspark.pandas") is None:
            modules.pop("pyspark.pandas", None)
        for name in unset:
            os.environ.pop(name, None)
