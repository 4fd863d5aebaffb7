"""Reading and checking life records."""

import datetime as dt
import math
import pickle
import re

import pandera.errors
import polars as pl
import pytest

import lifeframe as lf
from lifeframe.errors.syntax import written_for
from tests.support import lives_of

STANDARD = ["time", "failed", "entry", "last_ok", "count", "age_known", "repair", "downtime"]
ESTIMATORS = ["validate", "mle", "moments", "ttt_bounds", "kaplan_meier", "summary", "nelson_aalen", "turnbull"]


def test_validate_gives_the_standard_names_and_types(kind):
    frame = pl.DataFrame({"pump": ["a", "b"], "Hours": [5, 8], "state": ["F", " susp "], "Count": [2, 1]})
    checked = kind.call(frame, "validate", time="hours", failed="state")
    assert checked.columns == ["pump", *STANDARD]
    assert checked.rows() == [
        ("a", 5, True, 0, None, 2, True, "renew", None),
        ("b", 8, False, 0, None, 1, True, "renew", None),
    ]
    lf.schemas.LifeRecords.validate(checked)


def test_a_displaced_column_is_kept():
    checked = pl.DataFrame({"Time": ["noon"], "age": [3]}).life.validate(time="age", failed=True)
    assert checked.select("Time_original", "time").row(0) == ("noon", 3)


@pytest.mark.parametrize(
    "values",
    [
        [True, False],
        [1, 0],
        [1.0, 0.0],
        ["F", "S"],
        ["Failed", "CENSORED"],
        ["failure", "suspended"],
        ["yes", "No"],
        ["1", "0"],
        ["t", "f"],
        [" T", "F"],
    ],
)
def test_spellings_of_failed(values):
    assert lives_of("1 2").with_columns(failed=pl.Series(values)).life.validate()["failed"].to_list() == [True, False]


@pytest.mark.parametrize(
    ("values", "hint"), [([1, 2], r"\{'failed': 2\} for the 1/2 coding"), (["T", "S"], "'T'"), ([True, None], "null")]
)
def test_other_spellings_are_refused(values, hint):
    with pytest.raises(lf.DataError, match=hint):
        lives_of("1 2").with_columns(failed=pl.Series(values)).life.mle()


def test_marked_times(kind):
    frame = pl.DataFrame({"time": ["12", "18*", " 7.5 + "]})
    assert kind.call(frame, "validate").select("time", "failed").rows() == [(12, True), (18, False), (7.5, False)]
    with pytest.raises(lf.DataError, match="only when there is no failed column"):
        kind.call(frame, "validate", failed=True)


def test_failures_are_never_assumed():
    for times in ([1, 2], ["1", "2"]):
        with pytest.raises(lf.DataError, match="failed=True if every row is a failure"):
            pl.DataFrame({"time": times}).life.mle()


def test_text_that_may_be_thousands_is_refused():
    with pytest.raises(lf.DataError, match="decimals or for thousands"):
        pl.DataFrame({"time": ["1.250", "980"]}).life.mle(failed=True)
    assert pl.DataFrame({"time": ["1.250", "0.5"]}).life.validate(failed=True)["time"].to_list() == [1.25, 0.5]


def test_durations(local_kind):
    frame = pl.DataFrame({"time": [dt.timedelta(days=3)], "entry": [dt.timedelta(hours=12)], "failed": [True]})
    assert local_kind.call(frame, "validate").select("time", "entry").row(0) == (3, 0.5)
    assert local_kind.call(frame, "validate", unit="hours").select("time", "entry").row(0) == (72, 12)


@pytest.mark.parametrize("dates", [[dt.date(2024, 1, 1)], ["2024-01-01"]])
@pytest.mark.parametrize("name", ["REPORTDATE", "time"])
def test_a_raw_log_is_pointed_to_records(name, dates):
    with pytest.raises(lf.DataError, match=r"\.life\.records\("):
        pl.DataFrame({"ASSETNUM": ["P-1"], name: dates}).life.mle()


@pytest.mark.parametrize("method", ESTIMATORS)
def test_every_estimator_names_a_negative_time(method):
    with pytest.raises(lf.DataError) as caught:
        getattr(lives_of("-1 2 3").life, method)()
    assert str(caught.value).splitlines()[:2] == [
        "Column 'time' must hold a finite number of 0 or more, but 1 row breaks this rule:",
        "  row 0: time = -1.0",
    ]


@pytest.mark.parametrize(
    ("column", "value"),
    [
        *[("time", value) for value in (math.nan, math.inf, None)],
        *[("entry", value) for value in (-1.0, 6.0, math.nan, None)],
        *[("last_ok", value) for value in (-1.0, 6.0, math.inf)],
        *[("count", value) for value in (-1.0, math.inf, None)],
        ("downtime", -1.0),
        ("age_known", None),
        ("repair", "weld"),
        ("repair", None),
    ],
)
def test_the_estimators_and_the_schema_refuse_the_same_rows(local_kind, column, value):
    lives = lives_of("5 5").life.validate()
    lives[1, column] = value
    with pytest.raises(lf.DataError, match=f"Column '{column}' must") as caught:
        local_kind.call(lives, "mle")
    assert caught.value.rows["row"].to_list() == [1]
    with pytest.raises(pandera.errors.SchemaError):
        lf.schemas.LifeRecords.validate(lives)


def test_the_error_shows_a_few_rows_and_holds_them_all():
    with pytest.raises(ValueError, match=r"1,000 rows break(.|\n)*and 995 more") as caught:
        pl.DataFrame({"Hours": range(-1000, 5)}).life.mle(time="hours", failed=True)
    error = pickle.loads(pickle.dumps(caught.value))
    assert isinstance(error, lf.LifeframeError)
    assert error.rows.to_dict(as_series=False) == {"row": list(range(1000)), "Hours": list(range(-1000, 0))}


def test_one_kind_of_repair_within_a_group():
    lives = lives_of("3 4 5 6", g=[1, 1, 2, 2], repair=["renew", "Renew", "minimal", "minimal"])
    assert lives.life.mle(by="g")["repair"].to_list() == ["renew", "minimal"]
    with pytest.raises(lf.DataError, match="one value within a group"):
        lives.life.mle()


def test_forms_of_last_ok():
    plain = lives_of("5 7 9* 12", entry=[0, 2, 0, 0], last_ok=[None, 2, None, None])
    spelled = plain.with_columns(last_ok=pl.Series([5, 1, 3, math.nan], dtype=pl.Float64))
    assert spelled.life.mle().equals(plain.life.mle())


def test_fractional_counts():
    assert lives_of("2 4", count=[0.5, 1]).life.mle(dist="exponential").select("n", "rate").row(0) == (1.5, 0.3)


MODES = lives_of("2 3 5 10* 4 6*", site=["a"] * 4 + ["b", "c"], mode=["seal", "shaft", "seal", None, None, None])


def test_modes(kind):
    fits = kind.call(MODES, "mle", dist="exponential", by="site", modes="mode")
    assert fits.select("site", "mode", "n", "failures", "rate").rows() == [
        ("a", "seal", 4, 2, 2 / 20),
        ("a", "shaft", 4, 1, 1 / 20),
        ("b", None, 1, 1, 1 / 4),
        ("c", None, 1, 0, None),
    ]


def test_another_modes_late_failure_is_a_suspension_when_last_seen():
    fits = lives_of("2 10", last_ok=[None, 6], mode=["a", "b"]).life.mle(dist="exponential", modes="mode")
    assert fits["rate"][0] == 1 / 8


def test_grouping_by_the_mode_warns():
    with pytest.warns(lf.LifeframeWarning, match=r"^\[mode_in_by\].*modes='mode'"):
        MODES.life.mle(by="mode")
    with pytest.warns(lf.LifeframeWarning, match=r"modes='why'"):
        lives_of("1 2 3* 4* 5* 6* 7*", why=["a", "b"] + [None] * 5).life.mle(by="why")
    assert lives_of("1 2* 3 4*", operating_mode=["a", "a", "b", "b"]).life.mle(by="operating_mode").height == 2


@pytest.mark.parametrize(("flags", "advice"), [([0, 1, None], "[1]"), (["running", "F", "broke"], "['F', ...]")])
def test_the_advice_never_names_a_survivor_as_a_failure(flags, advice):
    with pytest.raises(lf.DataError) as caught:
        pl.DataFrame({"time": [1, 2, 3], "failed": flags}).life.mle()
    assert f"failed={{'failed': {advice}}}" in str(caught.value)


@pytest.mark.parametrize(
    ("columns", "in_job", "in_command"),
    [
        ({"hours": [1]}, "yours with `time`.*a \\[records\\] section", "yours with --time.*`lifeframe init`"),
        ({"time": [1]}, "pass failed = true if", "pass --failed true if"),
        ({"time": [dt.date(2024, 1, 1)]}, "a \\[records\\] section", "`lifeframe init`"),
        ({"time": ["1.250"], "failed": True}, 'its section decimal = "," or', "give --decimal ',' or"),
        ({"time": ["1,5"], "failed": True}, 'decimal = ","', "--decimal ','"),
        ({"time": [1, 2], "failed": [1, 2]}, 'failed = { "failed" = 2 }', "a job's failed = "),
        ({"time": 1, "failed": ["F", "broke"]}, r'failed = { "failed" = \["F", ...\] }', "a job's failed = "),
        ({"time": 1, "failed": True, "entry": [dt.datetime(2024, 1, 1)]}, "not Datetime\\.", "not Datetime\\."),
    ],
)
def test_advice_is_in_the_readers_own_syntax(columns, in_job, in_command):
    for syntax, flags, advice in [("job", (), in_job), ("command", ("time", "failed", "decimal"), in_command)]:
        with written_for(syntax, flags), pytest.raises(lf.DataError, match=advice) as caught:
            pl.DataFrame(columns).life.mle()
        assert not re.search(r"\w=|True|lf\.|\.life", str(caught.value))
