"""A pandera model for both polars and pandas, which runs one of our readers before the fields that a subclass adds."""

from __future__ import annotations

import copy
from typing import Any

import numpy as np
import pandas as pd
import pandera.pandas as on_pandas
import pandera.polars as on_polars
import polars as pl
from pandera.config import ValidationDepth, get_config_context
from pandera.constants import CHECK_OUTPUT_KEY
from pandera.errors import SchemaError, SchemaErrorReason, SchemaErrors

from lifeframe.errors import BrokenRule, DataError, OptionError
from lifeframe.frames import Table, as_table
from lifeframe.lives.columns import NoFailedError, NoTimeError, collected

# The mark of a field that the reader checks, so that pandera need not. A subclass's own field of that name has none.
BY_READER = {"checked_by": "lifeframe"}


class FrameModel(on_polars.DataFrameModel, on_pandas.DataFrameModel):  # type: ignore[misc]
    @staticmethod
    def _read(table: Table, faults: list[DataError]) -> dict[str, pl.Series]:
        """Add to the faults, or raise one. Gives the converted columns, each by the name of the one it replaces."""
        raise NotImplementedError

    @classmethod
    def build_schema_(cls, **options: Any) -> Any:
        try:
            return cls._schema(_PolarsSchema, options)
        except TypeError:  # a field has a type that only pandas knows
            return cls._schema(_PandasSchema, options)

    @classmethod
    def _schema(cls, kind: type[_Schema], options: dict[str, Any]) -> Any:
        builder: Any = super() if kind is _PolarsSchema else super(on_polars.DataFrameModel, cls)
        schema = _copy_as(kind, builder.build_schema_(**options))
        schema.model, schema.options, schema.as_built = cls, options, _described(schema)
        return schema


class _Schema:
    """What `to_schema()` gives, and so what pandera's decorators call."""

    model: type[FrameModel]
    options: dict[str, Any]
    as_built: dict[str | None, str]

    @classmethod
    def get_backend(cls, check_obj: Any = None, check_type: type | None = None) -> Any:
        library = on_pandas if issubclass(check_type or type(check_obj), pd.DataFrame) else on_polars
        return library.DataFrameSchema.get_backend(check_obj, check_type)

    def validate(
        self,
        check_obj: Any,
        head: int | None = None,
        tail: int | None = None,
        sample: int | None = None,
        random_state: int | None = None,
        lazy: bool = False,
        inplace: bool = False,
    ) -> Any:
        arguments = (head, tail, sample, random_state, lazy, inplace)
        schema, config = self._plain_copy(check_obj), get_config_context(validation_depth_default=None)
        if not config.validation_enabled or config.validation_depth == ValidationDepth.SCHEMA_ONLY:
            return schema.validate(check_obj, *arguments)
        if isinstance(check_obj, pl.LazyFrame):  # pandera would look at none of its values
            return self.validate(check_obj.collect(), *arguments).lazy()
        frame, faults = self._converted(check_obj, schema, inplace)
        chosen = _chosen_rows(len(frame), head, tail, sample, random_state)
        faults = [fault for fault in faults if fault.rows.is_empty() or chosen[fault.rows["row"]].any()]
        if faults and not lazy:
            raise _schema_error(faults[0], schema, check_obj) from faults[0]
        if faults and schema.drop_invalid_rows and all(fault.rows.height for fault in faults):
            kept = ~np.isin(np.arange(len(frame)), np.concatenate([fault.rows["row"] for fault in faults]))
            rest = check_obj[kept] if isinstance(check_obj, pd.DataFrame) else check_obj.filter(kept)
            return self.validate(rest, lazy=True)
        errors = [_schema_error(fault, schema, check_obj) for fault in faults]
        try:
            frame = schema.validate(frame, *arguments)
        except SchemaErrors as found:
            errors += found.schema_errors
        if errors:
            raise SchemaErrors(schema, errors, frame)
        return frame

    def _plain_copy(self, frame: object) -> Any:
        """pandera's own kind of schema for this frame."""
        if not isinstance(frame, pl.DataFrame | pl.LazyFrame | pd.DataFrame):
            raise OptionError(f"A schema validates a polars or pandas frame, not {type(frame).__name__}.")
        kind = _PandasSchema if isinstance(frame, pd.DataFrame) else _PolarsSchema
        if not isinstance(self, kind) and _described(self) != self.as_built:
            raise OptionError(f"This schema was changed after to_schema(). Subclass {self.model.__name__} instead.")
        return _copy_as(kind.__bases__[-1], self if isinstance(self, kind) else self.model._schema(kind, self.options))

    def _converted(self, given: Any, schema: Any, inplace: bool) -> tuple[Any, list[DataError]]:
        """Run the reader, and relieve the schema of what that has checked."""
        table, columns = as_table(given), {}
        faults: list[DataError] = []
        with collected(faults):
            columns = self.model._read(table, faults)
        if "failed" not in schema.columns or not schema.columns["failed"].required:
            faults = [fault for fault in faults if not isinstance(fault, NoFailedError)]
        frame = given.copy(deep=False) if isinstance(given, pd.DataFrame) and not inplace else given
        for name, values in columns.items():
            field = schema.columns.get(values.name)
            if field is None or (name == values.name and name in table.names and not (field.coerce or schema.coerce)):
                continue
            if isinstance(frame, pd.DataFrame):
                frame[name] = table.wrap(values.to_frame()).iloc[:, 0].set_axis(frame.index)
                frame.columns = frame.rename(columns={name: values.name}).columns
            else:
                frame = frame.with_columns(values.alias(name)).rename({name: values.name})
        described = _described(self)
        for name, field in schema.columns.items():
            if name in self.as_built:
                field.checks = [check for check in field.checks if check.name != "holds_life_numbers"]
            if field.metadata == BY_READER and described[name] == self.as_built.get(name):
                field.checks = [check for check in field.checks if check.name != "isin"]
                field.required, field.nullable, field.coerce = False, True, False
                field.dtype = frame[name].dtype if schema.coerce and name in frame.columns else None
        return frame, faults


class _PolarsSchema(_Schema, on_polars.DataFrameSchema):
    pass


class _PandasSchema(_Schema, on_pandas.DataFrameSchema):
    pass


# `pandera.typing.DataFrame[LifeRecords](...)` insists on a schema for pandas.
on_pandas.DataFrameSchema.register(_PolarsSchema)


def _described(schema: Any) -> dict[str | None, str]:
    """What a later change would alter. Equality won't do: a check stops equalling itself once a backend is loaded."""
    columns = {name: repr(column.properties) for name, column in schema.columns.items()}
    return columns | {None: repr((schema, schema.unique, schema.drop_invalid_rows))}


def _copy_as(kind: type, schema: object) -> Any:
    result: object = object.__new__(kind)
    vars(result).update(copy.deepcopy(vars(schema)))
    return result


def _chosen_rows(height: int, head: int | None, tail: int | None, sample: int | None, seed: int | None) -> Any:
    chosen = np.full(height, head is None and tail is None and sample is None)
    chosen[: head or 0] = chosen[max(height - (tail or 0), 0) :] = True
    chosen[np.random.default_rng(seed).choice(height, sample or 0, replace=False)] = True
    return chosen


def _schema_error(fault: DataError, schema: Any, frame: Any) -> SchemaError:
    """A reader's error as pandera's, with the failure cases that it gives for this kind of frame."""
    details: dict[str, Any] = {"schema": schema, "check": schema.name, "failure_cases": str(fault)}
    reason = SchemaErrorReason.DATAFRAME_CHECK
    if isinstance(fault, NoTimeError | NoFailedError):
        reason = SchemaErrorReason.COLUMN_NOT_IN_DATAFRAME
        details |= {"check": "column_in_dataframe", "failure_cases": fault.column}
    elif broken := BrokenRule.behind(fault):
        rows, values = broken.rows.get_columns()[:2]
        passed = pl.repeat(True, len(frame), eager=True).scatter(rows, False)
        if isinstance(frame, pd.DataFrame):
            cases = {"index": list(frame.index[rows.to_numpy()]), "failure_case": list(values)}
            details["failure_cases"] = pd.DataFrame(cases, dtype=object)
            details["check_output"] = pd.Series(passed.to_numpy(), frame.index)
        else:
            # pandera casts the cases to text, which polars can't do with durations.
            details["failure_cases"] = (values.dt.to_string() if values.dtype == pl.Duration else values).to_frame()
            details["check_output"] = passed.to_frame(CHECK_OUTPUT_KEY)
        details |= {"schema": on_polars.Column(name=values.name), "check": broken.rule, "column_name": values.name}
    return SchemaError(data=frame, message=str(fault), reason_code=reason, **details)  # type: ignore[no-untyped-call]
