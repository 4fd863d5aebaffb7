"""What PostgreSQL needs for its values to arrive right, whatever the server's settings."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import polars as pl

if TYPE_CHECKING:
    import psycopg
    import sqlalchemy as sa

# The driver can parse only these styles, and a server may be set to round its floats.
_STYLES = "SET LOCAL DateStyle = ISO; SET LOCAL IntervalStyle = postgres; SET LOCAL extra_float_digits = 3"

# By pg_type.oid.
_NUMERIC = 1700
_TYPES: dict[object, pl.DataType] = {
    16: pl.Boolean(),
    **dict.fromkeys((20, 21, 23), pl.Int64()),
    **dict.fromkeys((700, 701, _NUMERIC), pl.Float64()),
    1082: pl.Date(),
    1083: pl.Time(),
    1114: pl.Datetime("us"),
    1184: pl.Datetime("us", "UTC"),
    1186: pl.Duration("us"),
}


def prepare(connection: sa.Connection) -> None:
    """Settle how values are sent and read, until the transaction ends."""
    for statement in _STYLES.split("; "):
        connection.exec_driver_sql(statement)
    if connection.dialect.driver == "psycopg":
        _register_loaders(connection.connection.driver_connection)  # type: ignore[arg-type]


def declared_type(column: Any) -> pl.DataType | None:
    """The type that a result's column would have if it had values."""
    _, oid, _, _, precision, scale, *_ = column
    if oid == _NUMERIC and precision and 0 <= scale <= precision <= 38:
        return pl.Int64() if scale == 0 else pl.Decimal(38, scale)
    return _TYPES.get(oid)


def _register_loaders(connection: psycopg.Connection[Any]) -> None:
    import psycopg
    from psycopg.adapt import Loader
    from psycopg.types.string import TextLoader

    class WithinTheCalendar(Loader):
        """Null for `infinity`, and for any other date outside Python's years 1 to 9999."""

        def __init__(self, oid: int, context: Any = None) -> None:
            super().__init__(oid, context)
            usual = psycopg.adapters.get_loader(oid, psycopg.pq.Format.TEXT)
            assert usual is not None
            self._load = usual(oid, context).load

        def load(self, data: Any) -> Any:
            try:
                return self._load(data)
            except psycopg.DataError as error:
                if "too large" in str(error) or "too small" in str(error):
                    return None
                raise

    for name in ("date", "timestamp", "timestamptz"):
        connection.adapters.register_loader(name, WithinTheCalendar)
    # As the server spells them: Python's spelling of JSON isn't JSON, and a time of day would lose its offset.
    for name in ("json", "jsonb", "timetz"):
        connection.adapters.register_loader(name, TextLoader)
