"""Helpers for the tests: the kinds of frame, the public data sets, and small worked examples."""

import os
from pathlib import Path

import duckdb
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import lifeframe as lf

ROOT = Path(__file__).resolve().parent.parent
SHARED = ROOT.parent / "shared"

# The simulated plant's transformers outlast its log, so a fit by model rightly warns of them.
TRANSFORMERS = r"\[unknown_ages\].* in 1 group \(model = .Transformer.[^;]* 5 of [56] failures\)"
# A forecast from those fits rightly warns of them too, and of the overhauls.
OF_THE_PLANT = pytest.mark.filterwarnings(
    f"ignore:{TRANSFORMERS}",
    r"ignore:\[doubtful_fit\][^(]* unknown age \(model = .Transformer.[^;]* 5 failures",
    r"ignore:\[planned_renewals\].* \(model = .Conveyor gearbox.. 31 renewals",
)

# The arguments of records() for that plant, but for its register.
PLANT = {
    "asset": "ASSETNUM",
    "date": "REPORTDATE",
    "restored": "ACTFINISH",
    "failure": {"WORKTYPE": ["CM", "EM"]},
    "renewal": {"JPNUM": "OVERHAUL"},
    "ignore": {"STATUS": "CAN"},
    "installed": "INSTALLDATE",
}

FOURTEEN = "8 9 7 6 12 18 14 18* 6 9 11 24 30* 28*"


def shared(path):
    """A file in ../shared, such as "data/buses/events.csv". Without it the test skips, or in CI fails."""
    file = SHARED / path
    if not file.exists():
        stop = pytest.fail if os.environ.get("CI", "").lower() in ("true", "1") else pytest.skip
        stop(f"other people's data is not part of the project, and ../shared/{path} is absent")
    return file


def small_plant():
    """The log and the register of a made-up plant."""
    return [pl.read_csv(ROOT / "tests/cases/small_plant" / name) for name in ("log.csv", "assets.csv")]


def lives_of(text, **columns):
    """Life records from text such as "5 7 8*", where a star marks a suspension."""
    words = text.split()
    times = [float(word.rstrip("*")) for word in words]
    return pl.DataFrame({"time": times, "failed": [not word.endswith("*") for word in words], **columns})


class Kind:
    """A kind of frame. `kind.call(frame, "mle", by="g")` runs a method on it, from polars and back to polars."""

    def __init__(self, name, make, native_type, to_polars):
        self.name, self.make, self.native_type, self.to_polars = name, make, native_type, to_polars

    def call(self, frame, method, /, *args, **options):
        def converted(value):
            return self.make(value) if isinstance(value, pl.DataFrame) else value

        call = getattr(lf.life(self.make(frame)), method)
        result = call(*map(converted, args), **{name: converted(value) for name, value in options.items()})
        assert isinstance(result, self.native_type)
        return self.to_polars(result)


_CONNECTION = duckdb.connect(config={"threads": 1})

LOCAL_KINDS = {
    kind.name: kind
    for kind in [
        Kind("polars", lambda frame: frame, pl.DataFrame, lambda frame: frame),
        Kind("lazy", pl.DataFrame.lazy, pl.LazyFrame, pl.LazyFrame.collect),
        Kind("pandas", pl.DataFrame.to_pandas, pd.DataFrame, pl.from_pandas),
        Kind("arrow", pl.DataFrame.to_arrow, pa.Table, pl.from_arrow),
        Kind(
            "duckdb",
            lambda frame: _CONNECTION.from_arrow(frame.to_arrow()),
            duckdb.DuckDBPyRelation,
            lambda relation: relation.pl(),
        ),
    ]
}
