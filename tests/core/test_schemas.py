"""The pandera schemas: the same verdict as the methods give, on pandas and polars, and all that pandera offers."""

import datetime as dt
import math
import warnings

import duckdb
import pandas as pd
import pandera.pandas
import pandera.polars
import pandera.typing.polars
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pandera.config import ValidationDepth, config_context
from pandera.errors import SchemaError, SchemaErrorReason, SchemaErrors
from polars.testing import assert_frame_equal

import lifeframe as lf
from lifeframe.schemas import Fits, LifeRecords
from tests.support import FOURTEEN, LOCAL_KINDS, lives_of

KINDS = [LOCAL_KINDS[name] for name in ("polars", "lazy", "pandas")]
PA = {"polars": pandera.polars, "lazy": pandera.polars, "pandas": pandera.pandas}
TYPED = {
    "polars": pandera.typing.polars.DataFrame,
    "lazy": pandera.typing.polars.LazyFrame,
    "pandas": pandera.typing.DataFrame,
}
GOOD_AND_BAD = [
    pytest.param(LifeRecords, lives_of("5 8*"), lives_of("5 -5"), id="lives"),
    pytest.param(Fits, *(pl.DataFrame({"shape": [2.0, shape], "scale": 9.0}) for shape in (1, -1)), id="fits"),
]


@pytest.fixture(params=KINDS, ids=lambda kind: kind.name)
def kind(request):
    return request.param


def validated(kind, schema, frame, **options):
    result = schema.validate(kind.make(frame), **options)
    assert isinstance(result, kind.native_type)
    return kind.to_polars(result)


def failure_cases(kind, schema, frame):
    with pytest.raises(SchemaErrors) as caught:
        schema.validate(kind.make(frame), lazy=True)
    cases = caught.value.failure_cases
    return sorted(zip(cases["column"], cases["index"], map(str, cases["failure_case"]), strict=True))


@pytest.mark.parametrize("absent", ["time", "failed"])
def test_an_absent_column_is_reported_as_pandera_reports_one(kind, absent):
    frame = lives_of("5 8*").drop(absent)
    with pytest.raises(SchemaError, match=f"need a column '{absent}'") as caught:
        LifeRecords.validate(kind.make(frame))
    assert caught.value.reason_code == SchemaErrorReason.COLUMN_NOT_IN_DATAFRAME
    assert [case for _, _, case in failure_cases(kind, LifeRecords, frame)] == [absent]


# Each column's spellings: the type, the cells that are usually right, and those that are usually wrong.
def numbers(*good):
    return [
        (pl.Float64, good, [-1, 99, math.nan, math.inf, None]),
        (pl.Int32, good, [-1, 0, None]),
        (pl.String, [f" {number}" for number in good], ["", "n/a", "1.250", "2,5", "3*", None]),
        (pl.Duration("us"), [dt.timedelta(days=number) for number in good], [dt.timedelta(days=-1), None]),
    ]


def words(*good):
    return [(dtype, good, ["weld", "", None]) for dtype in (pl.String, pl.Categorical)]


FLAGS = [(pl.Boolean, [True, False], [None]), (pl.Int8, [1, 0], [2, None]), *words("yes", "No ")]
LIFE_COLUMNS = {
    "time": [*numbers(5, 8) * 2, (pl.String, ["5", "18*"], ["*"]), (pl.Date, [dt.date(2024, 1, 1)], [None])],
    "failed": [*FLAGS, *words("F", "s", "censored")],
    "entry": numbers(0, 2),
    "last_ok": numbers(0, 4),
    "count": numbers(1, 3),
    "age_known": FLAGS,
    "repair": words("minimal", " Minimal"),
    "downtime": numbers(0, 7),
}
FIT_COLUMNS = {
    "shape": numbers(1, 3)[:3],
    "scale": numbers(9, 500)[:3],
    "dist": words("weibull", "Loglogistic") * 2 + words("weibull", "exponential", "lognormal"),
    **{name: numbers(1, 2)[:3] for name in ("rate", "mu", "sigma", "shape_upper")},
    **{name: numbers(0, 1)[:1] for name in ("var_location", "var_log_spread", "covariance")},
    "status": words("ok", "no_failures"),
    "repair": words("renew", "minimal"),
}


@st.composite
def frames(draw, spellings):
    """The first two columns are nearly always there, and a cell is seldom wrong, so that both verdicts are common."""
    random = draw(st.randoms(use_true_random=True))
    height = random.choice([0, 1, 2, 3, 3, 3])
    columns = [pl.Series("tag", range(height), dtype=pl.Int64)]
    for position, (name, choices) in enumerate(spellings.items()):
        if random.random() < (0.92 if position < 2 else 0.45):
            dtype, good, bad = random.choice(choices)
            cells = [random.choice(bad if random.random() < 0.07 else good) for _ in range(height)]
            columns.append(pl.Series(random.choice([name] * 4 + [name.upper(), f"{name} "]), cells, dtype=dtype))
    return pl.DataFrame(columns)


def verdict(call):
    """The result, or None, and the refusal, or None."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", lf.LifeframeWarning)
            return call(), None
    except (lf.DataError, SchemaError, SchemaErrors) as error:
        return None, error


def assert_same_verdict(kind, schema, frame, method):
    """Where both accept, the method must also give the same on what the schema returns."""
    expected, refusal = verdict(lambda: method(frame))
    result, error = verdict(lambda: validated(kind, schema, frame))
    if refusal is None:
        assert error is None
        assert_frame_equal(verdict(lambda: method(result))[0], expected)
    else:
        _, errors = verdict(lambda: validated(kind, schema, frame, lazy=True))
        assert (type(error), type(errors)) == (SchemaError, SchemaErrors)
        assert {str(refusal), str(error)} <= set(map(str, errors.schema_errors))
        assert set(refusal.rows["row"]) <= set(errors.failure_cases["index"])


@settings(max_examples=200)
@given(st.sampled_from(KINDS), frames(LIFE_COLUMNS))
def test_life_records_and_the_estimators_accept_and_refuse_the_same_frames(kind, frame):
    assert_same_verdict(kind, LifeRecords, frame, lambda lives: kind.call(lives, "turnbull"))


@settings(max_examples=120)
@given(st.sampled_from(KINDS), frames(FIT_COLUMNS))
def test_fits_and_the_decisions_accept_and_refuse_the_same_frames(kind, frame):
    assert_same_verdict(kind, Fits, frame, lambda fits: kind.call(fits, "quantiles", p=0.1))


def test_spellings_are_converted(kind):
    frame = pl.DataFrame({" Time": ["12", "18*"], "entry": [dt.timedelta(hours=12)] * 2, "Count": [2, 1]})
    assert validated(kind, LifeRecords, frame).to_dict(as_series=False) == {
        "time": [12, 18],
        "entry": [0.5, 0.5],
        "Count": [2, 1],
        "failed": [True, False],
    }


def test_fits_come_back_as_they_were(kind):
    lives = lives_of(FOURTEEN + " 3*", rate=["slow"] * 14 + ["fast"])
    for fits in (lives.life.mle(by="rate"), lives.life.mle(dist=["weibull", "normal"]), lives.life.ttt_bounds()):
        assert_frame_equal(validated(kind, Fits, fits), kind.to_polars(kind.make(fits)))


def test_a_pandas_frame_keeps_its_index_and_changes_only_on_request():
    frame = pd.DataFrame({"TIME": [5, 8, 9], "failed": ["F", "S", "F"]}, index=["b", "a", "a"])
    before, expected = frame.copy(), pd.DataFrame({"time": [5.0, 8, 9], "failed": [True, False, True]}, frame.index)
    pd.testing.assert_frame_equal(LifeRecords.validate(frame), expected)
    pd.testing.assert_frame_equal(frame, before)
    with pytest.raises(SchemaError) as caught:
        LifeRecords.validate(frame.assign(TIME=[-5, 8, 9]))
    assert caught.value.failure_cases.to_dict("list") == {"index": ["b"], "failure_case": [-5]}
    LifeRecords.validate(frame, inplace=True)
    pd.testing.assert_frame_equal(frame, expected)


@pytest.mark.parametrize(("schema", "good", "bad"), GOOD_AND_BAD)
def test_the_decorators(kind, schema, good, bad):
    pa, typed = PA[kind.name], TYPED[kind.name][schema]

    def same(frame):
        return frame

    def takes(frame: typed):
        return frame

    def gives(frame) -> typed:
        return frame

    def may_take(frame: typed | None):
        return frame

    for function in [
        *map(pa.check_types, [takes, gives, may_take]),
        pa.check_types(takes, lazy=True),
        pa.check_input(schema)(same),
        pa.check_input(schema.to_schema(), "frame")(same),
        pa.check_output(schema.to_schema())(same),
        pa.check_io(frame=schema.to_schema(), out=schema.to_schema())(same),
        schema,
    ]:
        result = function(kind.make(good))
        assert isinstance(result, kind.native_type)
        assert_frame_equal(kind.to_polars(result), good)
        with pytest.raises((SchemaError, SchemaErrors), match="must hold a finite number"):
            function(kind.make(bad))


def test_a_typed_pandas_frame_is_checked_as_it_is_made():
    assert TYPED["pandas"][LifeRecords]({"time": [5], "failed": ["S"]}).to_numpy().tolist() == [[5, False]]
    with pytest.raises(SchemaError):
        TYPED["pandas"][LifeRecords]({"time": [-5], "failed": [True]})


@pytest.mark.parametrize("pa", [pandera.pandas, pandera.polars])
def test_a_subclass_adds_fields_and_every_failure_is_reported(kind, pa):
    class Pumps(LifeRecords):
        site: str = pa.Field(isin=["North", "South"])
        stages: pandera.typing.Series[int] = pa.Field(ge=1, coerce=True)

    good = lives_of("5 8*", site="North", stages=[1.0, 2.0])
    assert validated(kind, Pumps, good)["stages"].dtype == pl.Int64
    with pytest.raises(SchemaError, match="site"):
        validated(kind, Pumps, good.drop("site"))
    bad = lives_of(
        "5 -8 3", site=["North", "West", "South"], stages=1, count=[-1.5, -2.5, 1], repair=["renew"] * 2 + ["x"]
    )
    assert failure_cases(kind, Pumps, bad) == [
        ("count", 0, "-1.5"),
        ("count", 1, "-2.5"),
        ("repair", 2, "x"),
        ("site", 1, "West"),
        ("time", 1, "-8.0"),
    ]


def test_a_subclass_checks_the_converted_columns_in_the_frames_own_library(kind):
    pa = PA[kind.name]

    class Young(LifeRecords):
        @pa.check("time")
        @classmethod
        def under_ten(cls, data):
            return data < 10 if kind.name == "pandas" else data.lazyframe.select(pl.col(data.key) < 10)

        @pa.dataframe_check
        @classmethod
        def some_failure(cls, data):
            return data["failed"].any() if kind.name == "pandas" else data.lazyframe.select(pl.col("failed").any())

    assert validated(kind, Young, pl.DataFrame({"time": ["5", "8*"]})).height == 2
    for times, check in [(["5", "18*"], "under_ten"), (["5*", "8*"], "some_failure")]:
        with pytest.raises(SchemaError, match=check):
            validated(kind, Young, pl.DataFrame({"time": times}))


def test_a_field_that_is_declared_again_keeps_our_rules_and_adds_its_own(kind):
    class Counted(LifeRecords):
        count: int = PA[kind.name].Field(le=5)

    class WearOut(Fits):
        shape: float = PA[kind.name].Field(gt=1, coerce=True)

    assert validated(kind, Counted, lives_of("5 8", count=[1, 2]))["count"].dtype == pl.Int64
    assert failure_cases(kind, Counted, lives_of("5 8", count=[-1, 6])) == [("count", 0, "-1"), ("count", 1, "6")]
    fits = pl.DataFrame({"shape": [0.5, 2], "scale": [9.0, 0]})
    assert failure_cases(kind, WearOut, fits) == [("scale", 1, "0.0"), ("shape", 0, "0.5")]


def test_a_field_of_a_type_that_one_library_lacks():
    class Coded(LifeRecords):
        site: pd.CategoricalDtype = pandera.pandas.Field(coerce=True)

    class Small(LifeRecords):
        stages: pl.UInt8 = pandera.polars.Field(coerce=True)

    lives = lives_of("5", site="North", stages=2)
    assert Coded.validate(lives.to_pandas())["site"].dtype == "category"
    assert Small.validate(lives)["stages"].dtype == pl.UInt8
    for schema, frame in [(Coded, lives), (Small, lives.to_pandas())]:
        with pytest.raises(TypeError):
            schema.validate(frame)


def test_config(kind):
    def configured(**options):
        return type("Configured", (LifeRecords,), {"Config": type("Config", (), options)})

    lives = lives_of("5 8*", note="x").with_columns(failed=pl.Series(["F", "S"]))
    with pytest.raises((SchemaError, SchemaErrors), match="note"):
        validated(kind, configured(strict=True), lives)
    assert validated(kind, configured(strict="filter", coerce=True), lives).rows() == [(5, True), (8, False)]
    dirty = pl.DataFrame({"time": ["5", "soon", "-1", "8", "9"], "failed": ["F", "F", "F", "?", "S"]})
    assert validated(kind, configured(drop_invalid_rows=True), dirty, lazy=True).rows() == [(5, True), (9, False)]
    with pytest.raises(SchemaErrors, match="need a column 'failed'"):
        validated(kind, configured(drop_invalid_rows=True), lives.drop("failed"), lazy=True)


def test_only_the_rows_asked_for_are_checked(kind):
    lives = lives_of("1 2 -3 4")
    assert validated(kind, LifeRecords, lives, head=2, tail=1).height == 4
    for rows in ({"head": 3}, {"tail": 2}, {"sample": 4}):
        with pytest.raises(SchemaError):
            validated(kind, LifeRecords, lives, **rows)


@pytest.mark.parametrize("switch", [{"validation_enabled": False}, {"validation_depth": ValidationDepth.SCHEMA_ONLY}])
def test_panderas_switches(kind, switch):
    with config_context(**switch):
        assert validated(kind, LifeRecords, lives_of("-1")).height == 1


def test_a_changed_schema_checks_polars_and_refuses_pandas():
    schema = LifeRecords.to_schema().add_columns({"site": pandera.polars.Column(str)})
    assert schema.validate(lives_of("5", site="North")).height == 1
    for bad in (lives_of("5"), lives_of("-5", site="North")):
        with pytest.raises(SchemaError):
            schema.validate(bad)
    for changed in (schema, LifeRecords.to_schema().update_column("time", checks=pandera.polars.Check.le(3))):
        with pytest.raises(lf.OptionError, match="Subclass LifeRecords"):
            changed.validate(lives_of("5").to_pandas())


def test_the_columns_keep_their_rules_in_another_schema():
    schema = pandera.polars.DataFrameSchema(LifeRecords.to_schema().columns)
    assert schema.validate(lives_of("5", entry=5.0)).height == 1
    for bad in (lives_of("-5"), lives_of("5", entry=6.0)):
        with pytest.raises(SchemaError):
            schema.validate(bad)


def test_a_schema_may_do_without_failed():
    schema = LifeRecords.to_schema().remove_columns(["failed"])
    assert schema.validate(pl.DataFrame({"time": [5]})).rows() == [(5.0,)]
    with pytest.raises(SchemaError, match="0 or more"):
        schema.validate(pl.DataFrame({"time": [-5]}))


def test_a_column_that_is_made_stricter_after_to_schema_is_checked():
    schema = LifeRecords.to_schema().update_column("downtime", nullable=False)
    with pytest.raises(SchemaError, match="non-nullable"):
        schema.validate(lives_of("5 8", downtime=[1.0, None]))


def test_the_model_describes_its_columns():
    standard = lives_of("5").life.validate()
    assert isinstance(LifeRecords.to_schema(), pandera.polars.DataFrameSchema)
    assert {name: column.dtype.type for name, column in LifeRecords.to_schema().columns.items()} == standard.schema
    assert (LifeRecords.time, Fits.shape) == ("time", "shape")


def test_other_kinds_of_frame_are_refused():
    with pytest.raises(lf.OptionError, match="polars or pandas"):
        LifeRecords.validate(duckdb.sql("SELECT 5 AS time, true AS failed"))
