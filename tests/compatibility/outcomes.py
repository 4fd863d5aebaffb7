"""What a call gave, as JSON, and how that may differ from what an earlier release gave."""

import math
import warnings

import pandas as pd
import polars as pl
from matplotlib.axes import Axes

import lifeframe as lf

KINDS = {"polars": lambda frame: frame, "pandas": pl.DataFrame.to_pandas}

# These tell one run, release or folder from another, or hold messages.
VARYING = {"run_id", "run_at", "lifeframe_version", "outputs", "message", "error"}
VARYING_IN_RUN_INFO = ["run_id", "run_at", "lifeframe_version", "warning_count", "warning_codes", "warnings", "tables"]

# From CSV and Excel, a heading that ends in "location" is read as text. Its last digit depends on the processor.
FLOATS_AS_TEXT = "/var_location: String/"


def outcome(call, kind=pl.DataFrame):
    """The result or the error, and the warnings' codes. Every frame in the result must be of this kind."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", lf.LifeframeWarning)
        try:
            given = {"result": _plain(call(), kind)}
        except lf.DataError as error:
            given = {"DataError": _plain(error.rows, pl.DataFrame)}
        except lf.OptionError:
            given = {"OptionError": True}
    ours = [each.message for each in caught if isinstance(each.message, lf.LifeframeWarning)]
    return given | {"warnings": {warning.code: True for warning in ours}}


def _plain(value, kind):
    if isinstance(value, pl.DataFrame | pd.DataFrame):
        assert isinstance(value, kind)
        return _columns(pl.from_pandas(value) if isinstance(value, pd.DataFrame) else value)
    if isinstance(value, Axes):
        return {"drawn": value.has_data(), "x": value.get_xscale()}
    if isinstance(value, dict):
        if "warnings" in value:
            value = value | {"warnings": {warning["code"]: True for warning in value["warnings"]}}
        return {key: type(item).__name__ if key in VARYING else _plain(item, kind) for key, item in value.items()}
    return [_plain(item, kind) for item in value] if isinstance(value, list) else value


def _columns(frame):
    if "run_id" in frame.columns:
        assert set(VARYING_IN_RUN_INFO) <= set(frame.columns)
        frame = frame.drop(VARYING_IN_RUN_INFO)
    return {"columns": {f"{column.name}: {column.dtype}": list(map(_cell, column)) for column in frame}}


def _cell(value):
    if isinstance(value, float):
        return float(f"{value:.11g}") if math.isfinite(value) else str(value)
    return value if isinstance(value, int | str | None) else str(value)


def changes(old, new, where=""):
    """Each way in which `new` breaks the promise of `old`. It may only add keys: columns, warnings and the like.

    Floats may differ in the eighth digit, since another solver, or another machine, stops a search elsewhere.
    """
    if isinstance(old, dict) and isinstance(new, dict):
        for key in old:
            yield from changes(old[key], new[key], f"{where}/{key}") if key in new else [f"{where}/{key} is gone"]
        kept = [key for key in new if key in old]
        if where.endswith("/columns") and kept != [key for key in old if key in new]:
            yield f"{where} are in another order: {kept}"
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for row, pair in enumerate(zip(old, new, strict=True)):
            yield from changes(*pair, f"{where}/{row}")
    elif FLOATS_AS_TEXT in where and isinstance(old, str) and isinstance(new, str):
        yield from changes(float(old), float(new), where)
    elif type(old) is not type(new) or not (
        math.isclose(old, new, rel_tol=1e-7, abs_tol=1e-14) if isinstance(old, float) else old == new
    ):
        yield f"{where} was {old!r}, and is {new!r}"
