"""Gives polars and pandas frames the `.life` accessor, without importing either library."""

from collections.abc import Callable
from types import ModuleType
from typing import Any

from wrapt import register_post_import_hook


class _LifeAccessor:
    """A class, since polars warns those who replace a class, but raises for a function."""

    def __new__(cls, frame: Any) -> Any:
        from lifeframe.accessor import life

        return life(frame)


def _attach(frame_class: type, register: Callable[[str], Callable[[type], object]]) -> None:
    # After a reload the accessor is there already, and still finds the current code.
    if getattr(getattr(frame_class, "life", None), "__module__", None) != __name__:
        register("life")(_LifeAccessor)


def _on_polars(polars: ModuleType) -> None:
    _attach(polars.DataFrame, polars.api.register_dataframe_namespace)
    _attach(polars.LazyFrame, polars.api.register_lazyframe_namespace)


def _on_pandas(pandas: ModuleType) -> None:
    _attach(pandas.DataFrame, pandas.api.extensions.register_dataframe_accessor)


def install() -> None:
    """Register on each library now if it is loaded, and otherwise as soon as it is."""
    register_post_import_hook(_on_polars, "polars")
    register_post_import_hook(_on_pandas, "pandas")
