"""Ages that a subtraction has left a hair apart are one age, and no others are."""

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from tests.sql.support import differences, in_polars, in_sql, one_row
from tests.support import lives_of

HIGH, LOW = 1500.4 - 1000.1, 2500.5 - 2000.2  # 500.3000000000001 and 500.29999999999995
SPLIT = pl.DataFrame({"time": [HIGH, LOW, 800.0], "failed": [True, False, True]})

pytestmark = pytest.mark.filterwarnings(r"ignore:\[curve_ends_early\]")


def metered(reading, seed=0):
    """Lives in tenths of a unit, exact and as differences of readings of about this size."""
    random = np.random.default_rng(seed)
    time = random.integers(1, 60, 300) + 100
    entry = np.where(random.random(300) < 0.4, random.integers(100, time + 1), 0)
    origin = random.integers(0, 10 * reading, 300)
    others = {"failed": random.random(300) < 0.6, "g": random.integers(0, 3, 300), "item": np.arange(300)}
    exact = pl.DataFrame({"time": time / 10, "entry": entry / 10, **others})
    # An entry comes from other readings than its time, so it may come out above it.
    ages = {"time": (origin + time) / 10 - origin / 10, "entry": (origin[::-1] + entry) / 10 - origin[::-1] / 10}
    return exact, pl.DataFrame(ages | others)


def test_a_suspension_that_ties_with_a_failure_was_at_risk(kind):
    # One of three fails at 500.3.
    assert kind.call(SPLIT, "kaplan_meier", at=600)["reliability"].item() == pytest.approx(2 / 3)


def test_the_same_in_sql():
    assert in_sql("kaplan_meier", SPLIT)["reliability"].to_list() == pytest.approx([2 / 3, 0])


def test_an_age_that_is_asked_for_ties_too():
    for time in (HIGH, LOW):
        curve = pl.DataFrame({"time": [time, 800]}).life.kaplan_meier(failed=True, at=500.3)
        assert curve.select("time", "at_risk", "failures", "reliability").row(0) == (500.3, 2, 1, 0.5)


@pytest.mark.parametrize("reading", [1_000, 1_000_000, 100_000_000])
@pytest.mark.parametrize(
    ("method", "options"),
    [
        *((name, {"by": "g"}) for name in ("kaplan_meier", "nelson_aalen", "summary", "ttt_curve", "turnbull", "mle")),
        ("logrank", {"compare": "g"}),
        ("mcf", {"asset": "item"}),
    ],
)
def test_differences_of_readings_give_what_exact_ages_do(reading, method, options):
    exact, subtracted = metered(reading)
    assert subtracted["time"].n_unique() > exact["time"].n_unique()
    for columns in (exact.columns, ["time", "failed", "g", "item"]):
        expected, found = (getattr(lives.select(columns).life, method)(**options) for lives in (exact, subtracted))
        assert_frame_equal(found, expected, rel_tol=1e-6)


@pytest.mark.parametrize("reading", [1_000, 100_000_000])
@pytest.mark.parametrize("name", ["kaplan_meier", "weibull", "ttt_bounds"])
def test_differences_of_readings_in_sql(reading, name):
    exact, subtracted = metered(reading)
    assert differences(in_sql(name, subtracted, ["g"]), in_polars(name, exact, ["g"]), 1e-6) == []


@pytest.mark.parametrize(("entry", "time"), [(HIGH, LOW), (LOW, HIGH)])
def test_a_life_that_enters_as_it_ends_has_no_time_at_risk(entry, time):
    lives = lives_of("1 2 3", entry=[0.0] * 3).vstack(pl.DataFrame({"time": time, "failed": True, "entry": entry}))
    assert lives.life.mle().select("n", "skipped").row(0) == (3, 1)
    assert one_row("SELECT life_weibull(time, failed, entry := entry).skipped AS s FROM lives", lives) == {"s": 1}


@pytest.mark.parametrize(("last_ok", "time"), [(HIGH, LOW), (LOW, HIGH)])
def test_a_last_ok_that_ties_with_its_time_is_an_exact_failure(last_ok, time):
    lives = pl.DataFrame({"last_ok": [last_ok, None], "time": [time, 800], "failed": True})
    for curve in (lives.life.kaplan_meier(), lives.life.turnbull(), in_sql("kaplan_meier", lives)):
        assert curve["reliability"].to_list() == pytest.approx([0.5, 0])


@pytest.mark.parametrize(
    "ages",
    [(1e-10, 1.1e-10), (1e9, 1e9 + 1), (1e15, 1e15 + 1), (1e9 + 0.25, 1e9 + 0.5), (500, 500.0000001), (0, 1e-300)],
)
def test_ages_that_differ_stay_apart(ages):
    lives = pl.DataFrame({"time": pl.Series(ages, dtype=pl.Float64), "failed": [False, True]})
    for curve in (lives.life.kaplan_meier(), in_sql("kaplan_meier", lives)):
        assert curve["reliability"].to_list() == [1, 0]


def test_no_age_ties_with_one_of_another_group():
    lives = pl.DataFrame({"g": [1, 2], "time": [LOW, HIGH], "failed": True})
    for curve in (lives.life.kaplan_meier(by="g"), in_sql("kaplan_meier", lives, ["g"])):
        assert curve["time"].to_list() == [LOW, HIGH]


def test_failures_that_all_tie_have_no_spread_to_fit():
    lives = pl.DataFrame({"time": [HIGH, LOW, 1_000_500.4 - 1_000_000.1], "failed": True})
    for fit in (lives.life.mle(), lives.life.mle(dist="lognormal"), lives.life.moments(), in_sql("weibull", lives)):
        assert fit["status"].item() == "no_maximum"
