"""Life records and fits as pandera models. Their rules are those of the methods' own readers."""

from typing import Any

import pandera.polars as pa
import polars as pl

from lifeframe.errors import DataError, bad_rows
from lifeframe.frames import Table
from lifeframe.lives.columns import Layout
from lifeframe.lives.rules import NUMBERS, REPAIRS
from lifeframe.models.fits import broken_rules
from lifeframe.schemas._validation import BY_READER, FrameModel


def _field(description: str, **options: Any) -> Any:
    return pa.Field(description=description, coerce=True, metadata=BY_READER, **options)


class LifeRecords(FrameModel):
    """One row per life, as a pandera model for polars and pandas frames. Other columns may be present.

    It accepts and refuses what the estimators do, and converts the same spellings (F/S, `18*`, durations).

    Examples:
        >>> lives = pl.DataFrame({"time": [5, 8], "failed": ["F", "S"]})
        >>> lf.schemas.LifeRecords.validate(lives).rows()
        [(5.0, True), (8.0, False)]
    """

    time: float = _field("Age at failure, or when last seen working.")
    failed: bool = _field("False is a suspension.")
    entry: float | None = _field("Age when observation began. 0 when absent.")
    last_ok: float | None = _field("A failure found late lies in (last_ok, time].", nullable=True)
    count: float | None = _field("Identical units in this row. 1 when absent.")
    age_known: bool | None = _field("False when the life began before observation, at an unknown time.")
    repair: str | None = _field("What a repair does. 'renew' when absent.", isin=REPAIRS)
    downtime: float | None = _field("How long the item was out after this life.", nullable=True)

    @pa.check(*NUMBERS)
    @classmethod
    def holds_life_numbers(cls, data: pa.PolarsData) -> pl.LazyFrame:
        """For a column that is taken into another schema, which has no reader."""
        frame = data.lazyframe.collect()
        return (~NUMBERS[data.key].broken(frame[data.key], frame["time"])).to_frame().lazy()

    @staticmethod
    def _read(table: Table, faults: list[DataError]) -> dict[str, pl.Series]:
        layout = Layout.of(table, {})
        columns = layout.convert(table.read(layout.names), table.names, faults)
        # An optional column in another case, such as `Count`, is checked and left as it is.
        names = {role: layout.roles.get(role, role) for role in columns}
        return {name: columns[role] for role, name in names.items() if role in (name, "time", "failed")}


class Fits(FrameModel):
    """One row per fitted distribution, as a pandera model for polars and pandas frames.

    It accepts and refuses what `predict()`, `quantiles()`, `replacement()` and `forecast()` do, and changes no
    column, since a key may have the name of another distribution's parameter.

    Examples:
        >>> lf.schemas.Fits.validate(pl.DataFrame({"shape": [2.5], "scale": [1000]})).rows()
        [(2.5, 1000)]
    """

    dist: str | None = _field("The distribution. When absent, the parameters' names tell it.")
    shape: float | None = _field("Of a Weibull or loglogistic: beta.", nullable=True)
    scale: float | None = _field("Of a Weibull or loglogistic: eta.", nullable=True)
    rate: float | None = _field("Of an exponential.", nullable=True)
    mu: float | None = _field("Of a normal or lognormal.", nullable=True)
    sigma: float | None = _field("Of a normal or lognormal.", nullable=True)
    repair: str | None = _field("What a repair does.", isin=REPAIRS)
    status: str | None = _field("Whether the fit succeeded. Only one that is 'ok' needs its parameters.")
    age_unit: str | None = _field("The unit of the ages that were fitted.", nullable=True)
    age_resolution: float | None = _field("The step of the dates that the fit allowed for.", nullable=True)
    error_group: str | None = _field("The regression whose rows err together.", nullable=True)
    error_weights: str | None = _field("How this row's error is made up of that regression's.", nullable=True)

    @staticmethod
    def _read(table: Table, faults: list[DataError]) -> dict[str, pl.Series]:
        faults += [bad_rows(*breach) for breach in broken_rules(table)]
        return {}
