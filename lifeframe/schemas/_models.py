"""Life records as a pandera model."""

import pandera.polars as pa
import polars as pl

from lifeframe.schemas._rules import NUMBERS, REPAIRS


def _passing(data: pa.PolarsData, name: str) -> pl.LazyFrame:
    frame = data.lazyframe.select(pl.col("time", name) if name != "time" else "time").collect()
    return (~NUMBERS[name].broken(frame[name], frame["time"])).to_frame().lazy()


class LifeRecords(pa.DataFrameModel):
    """One row per life, as a pandera model for polars frames. Other columns may be present.

    `df.life.validate()` takes any kind of frame, converts the usual spellings (F/S, `18*`, durations), and
    returns these names and types.

    Examples:
        >>> lives = pl.DataFrame({"time": [5, 8], "failed": [True, False]})
        >>> lf.schemas.LifeRecords.validate(lives).dtypes
        [Float64, Boolean]
    """

    time: float = pa.Field(coerce=True, description="Age at failure, or when last seen working.")
    failed: bool = pa.Field(description="False is a suspension.")
    entry: float | None = pa.Field(coerce=True, description="Age when observation began. 0 when absent.")
    last_ok: float | None = pa.Field(
        coerce=True, nullable=True, description="A failure found late lies in (last_ok, time]."
    )
    count: float | None = pa.Field(coerce=True, description="Identical units in this row. 1 when absent.")
    age_known: bool | None = pa.Field(description="False when the life began before observation, at an unknown time.")
    repair: str | None = pa.Field(isin=REPAIRS, description="What a repair does. 'renew' when absent.")
    downtime: float | None = pa.Field(
        coerce=True, nullable=True, description="How long the item was out after this life."
    )

    @pa.check("time", "count", "downtime")
    @classmethod
    def finite_and_not_negative(cls, data: pa.PolarsData) -> pl.LazyFrame:
        return _passing(data, data.key)

    @pa.check("entry", "last_ok")
    @classmethod
    def from_zero_to_time(cls, data: pa.PolarsData) -> pl.LazyFrame:
        return _passing(data, data.key)
