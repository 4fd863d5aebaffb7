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


def _life_of_groups(grouped: Any) -> Any:
    """The accessor of a grouped frame, whose methods only say how to use `by=` instead."""
    from lifeframe.accessor import Life
    from lifeframe.accessor.declaration import methods_of

    accessor = Life(grouped)
    if "life" not in getattr(vars(grouped).get("obj"), "columns", ()):
        return accessor
    try:
        # To pandas, `lives.groupby("asset").life` is the column of that name, and it stays so.
        column = grouped["life"]
    except IndexError:  # columns have been selected already
        return accessor
    vars(column).update({name: getattr(accessor, name) for name in methods_of(Life)})
    return column


def _on_polars(polars: ModuleType) -> None:
    _attach(polars.DataFrame, polars.api.register_dataframe_namespace)
    _attach(polars.LazyFrame, polars.api.register_lazyframe_namespace)
    for grouped in polars.dataframe.group_by.GroupBy, polars.lazyframe.group_by.LazyGroupBy:
        grouped.life = property(_life_of_groups)


def _on_pandas(pandas: ModuleType) -> None:
    _attach(pandas.DataFrame, pandas.api.extensions.register_dataframe_accessor)
    pandas.api.typing.DataFrameGroupBy.life = property(_life_of_groups)


def install() -> None:
    """Register on each library now if it is loaded, and otherwise as soon as it is."""
    register_post_import_hook(_on_polars, "polars")
    register_post_import_hook(_on_pandas, "pandas")
