"""The ways to say which lives failed: t and f, names that say the opposite, and intervals with no end."""

import math

import duckdb
import polars as pl
import pytest

import lifeframe as lf
from tests.sql.support import in_sql, query
from tests.support import lives_of


def flagged(values, name="failed"):
    return pl.DataFrame({"g": range(len(values)), "time": 10.0, name: values})


@pytest.mark.parametrize("values", ["tff", "TFF"])
def test_t_and_f_are_true_and_false_in_every_group(kind, values):
    assert kind.call(flagged(list(values)), "ttt_bounds", by="g")["failures"].to_list() == [1, 0, 0]


@pytest.mark.parametrize("dtype", [pl.String, pl.Categorical])
def test_t_and_f_in_sql(dtype):
    lives = flagged(pl.Series(list("tfF"), dtype=dtype))
    assert in_sql("ttt_bounds", lives, ["g"])["failures"].to_list() == [1, 0, 0]
    assert in_sql("ttt_bounds", flagged(list("FSF")), ["g"])["failures"].to_list() == [1, 0, 1]
    with pytest.raises(duckdb.Error, match="write failed::BOOLEAN"):
        query("SELECT life_mttf(time, failed).failures FROM lives GROUP BY g", lives)
    assert query("SELECT life_mttf(time, failed::BOOLEAN).failures FROM lives", flagged(list("tfF"))).item() == 1


def test_t_beside_s_is_refused(kind):
    with pytest.raises(lf.DataError, match=r"failed=\{'failed': \[\.\.\.\]\}"):
        kind.call(flagged(list("tfs")), "ttt_bounds", by="g")


def test_the_advice_for_a_gap_among_t_and_f_keeps_their_meaning():
    with pytest.raises(lf.DataError, match=r"failed=\{'failed': \['t'\]\}"):
        flagged(["f", "t", None]).life.mle()


def test_f_alone_is_a_failure_with_a_warning(kind):
    lives = flagged(list("fff"))
    with pytest.warns(lf.LifeframeWarning, match=r"^\[doubtful_failed\].* in 3 of 3 rows.*means false.*means failed"):
        assert kind.call(lives, "ttt_bounds", by="g")["failures"].sum() == 3
    assert kind.call(flagged(list("ffs")), "ttt_bounds", by="g")["failures"].sum() == 2


def test_the_ways_out_of_f_alone():
    lives = flagged(list("fff"))
    assert lives.life.ttt_bounds(failed={"failed": "f"})["failures"].item() == 3
    with pytest.warns(lf.LifeframeWarning, match="no_match"):
        assert lives.life.ttt_bounds(failed={"failed": True})["failures"].item() == 0


@pytest.mark.parametrize("name", ["censored", "Suspended", "is_censored", "RightCensored", "cens", "survived"])
@pytest.mark.parametrize("values", [[1, 0, 0], [True, False, False], ["Y", "N", "N"], ["t", "f", "f"]])
def test_a_name_that_says_the_opposite(name, values):
    lives = flagged(values, name)
    with pytest.warns(lf.LifeframeWarning, match=rf"in 1 of 3 rows.*other 2.*failed=\{{'{name}': False\}}"):
        assert lives.life.ttt_bounds(failed=name)["failures"].item() == 1
    assert [lives.life.ttt_bounds(failed={name: flag})["failures"].item() for flag in (True, False)] == [1, 2]


@pytest.mark.parametrize(
    ("name", "values"),
    [
        *((name, [1, 0]) for name in ("uncensored", "not_censored", "failed_or_suspended", "license")),
        ("censored", "FC"),
    ],
)
def test_names_and_values_that_leave_no_doubt(name, values):
    assert flagged(list(values), name).life.ttt_bounds(failed=name)["failures"].item() == 1


def inspected(end=None, first=0):
    ends = pl.Series([50, 450, 300, end, end], dtype=pl.Float64)
    return pl.DataFrame({"last_ok": [first, 200, 100, 400, 400], "time": ends})


# R's survreg(Surv(last_ok, time, type = "interval2") ~ 1, dist = "weibull").
MTTF = pytest.approx(535.969, abs=5e-4)


@pytest.mark.parametrize("end", [None, math.inf])
@pytest.mark.parametrize("failed", [None, True, "broke"])
def test_an_interval_with_no_end_is_a_survivor(kind, end, failed):
    lives = inspected(end).with_columns(broke=pl.Series([1, 1, 1, 0, 0]))
    fit = kind.call(lives, "mle", failed=failed)
    assert fit.select("n", "failures", "mttf").row(0) == (5, 3, MTTF)


def test_one_survivor_shows_the_notation_of_every_group(kind):
    lives = inspected().with_columns(g=pl.int_range(5))
    assert kind.call(lives, "mle", by="g", dist="exponential")["failures"].to_list() == [1, 1, 1, 0, 0]


def test_intervals_as_text_and_in_the_schema():
    text = pl.DataFrame({"last_ok": ["0", "200", "100", "400", "400"], "time": ["50", "450", "300", "", "Inf"]})
    assert text.life.mle()["mttf"].item() == MTTF
    assert lf.schemas.LifeRecords.validate(inspected()).life.mle()["mttf"].item() == MTTF


def test_an_empty_last_ok_among_such_intervals():
    lives = inspected(first=None)
    with pytest.warns(lf.LifeframeWarning, match=r"^\[blank_last_ok\].* 1 failure. Each is read as .*left censoring"):
        assert lives.life.mle()["mttf"].item() == MTTF
    with pytest.warns(lf.LifeframeWarning, match="Each is read as a failure exactly at its time"):
        assert lives.life.validate(failed=True)["last_ok"][0] is None
    # An exact failure that is written as (70, 70) shows that the empty cell isn't one.
    exact = pl.DataFrame({"last_ok": [70], "time": [70.0]})
    assert lives.vstack(exact).life.validate()["last_ok"][0] == 0


def test_failures_are_not_assumed_from_last_ok_alone(kind):
    with pytest.raises(lf.DataError, match="need a column 'failed'"):
        kind.call(inspected().head(3), "mle")


def test_a_life_with_no_age_is_refused_without_advice_to_drop_it():
    for lives in (inspected().with_columns(failed=True), pl.DataFrame({"time": [5, None], "failed": [True, False]})):
        with pytest.raises(lf.DataError, match="to leave the survivors out would make the lives seem too short"):
            lives.life.mle()


@pytest.mark.parametrize("end", [None, math.inf])
def test_survivors_with_no_time_in_sql(end):
    lives = lives_of("50 0*", last_ok=[50, 400]).with_columns(time=pl.Series([50.0, end]))
    assert in_sql("exponential", lives)["mttf"].item() == pytest.approx(450)
    with pytest.raises(duckdb.Error, match=r"Use \.life\.mle\(\)"):
        in_sql("exponential", inspected(end).with_columns(failed=pl.col("last_ok") < 400))
