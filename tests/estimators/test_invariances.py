"""What holds for every method: results that don't depend on how the same lives are written, and the same errors."""

import math

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

import lifeframe as lf
from lifeframe.lives import gather
from tests.support import lives_of

pytestmark = pytest.mark.filterwarnings(
    r"ignore:\[(curve_ends_early|mode_in_by|missing_lives|new_fleet|unknown_ages)\]"
)

CALLS = {
    "ttt_bounds": ("ttt_bounds", {}),
    "ttt_bounds of modes": ("ttt_bounds", {"modes": "make"}),
    "kaplan_meier": ("kaplan_meier", {}),
    "kaplan_meier of modes": ("kaplan_meier", {"modes": "make"}),
    "kaplan_meier at": ("kaplan_meier", {"at": [0, 2, 3.5, 9]}),
    "summary": ("summary", {}),
    "nelson_aalen": ("nelson_aalen", {}),
    "ttt_curve": ("ttt_curve", {}),
    "turnbull": ("turnbull", {"last_ok": "seen"}),
    "logrank": ("logrank", {"compare": "make"}),
    "mean_bounds": ("mean_bounds", {"failed": True, "entry": "zero"}),
    "availability": ("availability", {}),
    "pool": ("pool", {"samples": "make"}),
    "shrink": ("shrink", {"samples": "make"}),
    "ttt_bounds of items": ("ttt_bounds", {"asset": "unit"}),
    "logrank of items": ("logrank", {"compare": "make", "asset": "unit"}),
    "availability, lognormal": ("availability", {"bounds": "lognormal"}),
    "pool, hierarchical": ("pool", {"samples": "make", "bounds": "hierarchical"}),
    "shrink, hierarchical": ("shrink", {"samples": "make", "bounds": "hierarchical"}),
    "mcf": ("mcf", {"asset": "item"}),
    "trend": ("trend", {"asset": "item"}),
}
PER_GROUP = ["ttt_bounds", "summary", "logrank", "mean_bounds", "availability", "pool", "trend"]
TIMES = r"^(time|last_ok|ttt|downtime|restricted_mean|(mttf|mttr|median|mean)(_lower|_upper)?)$"
RATES = r"^(spread|own_rate|(repair_)?rate(_lower|_upper)?)$"
every_call = pytest.mark.parametrize("call", CALLS)
quick = settings(max_examples=10)


def random_lives(seed, rows=None, groups=3):
    """Small whole ages, so full of ties and zeros. Each optional column is there about half of the time."""
    random = np.random.default_rng(seed)
    rows = rows or random.integers(1, 30)
    time, item = random.integers(0, 8, rows).astype(float), random.integers(0, 6, rows)
    optional = {
        "entry": random.integers(0, time + 1) * random.integers(0, 2, rows).astype(float),
        "count": random.integers(1, 4, 6)[item],
        "age_known": random.random(rows) < 0.8,
        "life": random.permutation(rows),
    }
    columns = {
        "g": pl.Series(random.integers(0, groups, rows)).replace(2, None),
        "time": time,
        "failed": random.random(rows) < 0.6,
        "seen": random.integers(0, time + 1).astype(float),
        "downtime": pl.Series(random.integers(0, 4, rows)).replace(3, None).cast(float),
        "make": random.choice(["x", "y", "z"], rows),
        "item": item,
        "unit": item,
        "zero": 0.0,
    }
    return pl.DataFrame(columns | {name: values for name, values in optional.items() if random.random() < 0.5})


lives = st.integers(0, 2**32).map(random_lives)


def run(call, frame, by="g", **changed):
    method, options = CALLS[call]
    return getattr(frame.life, method)(by=by, **options | changed)


def assert_same(left, right):
    assert_frame_equal(left, right, rel_tol=1e-9, abs_tol=1e-12)


@every_call
@quick
@given(lives)
def test_row_order(call, frame):
    result = run(call, frame)
    assert_same(run(call, frame.sample(fraction=1, shuffle=True, seed=1)), result)
    assert all(column.is_finite().all() for column in result if column.dtype.is_float())


@every_call
@quick
@given(lives, st.sampled_from([1e-9, 1 / 365.25, 1e12]))
def test_time_unit(call, frame, factor):
    scaled = frame.with_columns(pl.col("^(time|entry|seen|downtime)$") * factor)
    at = {"at": [age * factor for age in CALLS[call][1]["at"]]} if "at" in CALLS[call][1] else {}
    result = run(call, scaled, **at).with_columns(pl.col(TIMES) / factor, pl.col(RATES) * factor)
    assert_same(result, run(call, frame))


@every_call
@quick
@given(lives)
def test_other_groups(call, frame):
    """Huge and fractional neighbours leave no rounding behind, and a group alone is a frame with no `by`."""
    frame = frame.filter(g=frame["g"][0]).with_columns(g=1) if frame["g"][0] is not None else frame.with_columns(g=1)
    before = frame.with_columns(pl.col("^(time|entry|seen)$") * 1e15 / 7, g=0, count=1e17 / 3)
    others = pl.concat([before, frame, before.with_columns(g=2).head(1)], how="diagonal_relaxed")
    beside = run(call, others.with_columns(pl.col("count").fill_null(1))).filter(g=1).drop("g")
    assert_frame_equal(beside, run(call, frame, by=None), check_dtypes=False, rel_tol=1e-12, abs_tol=1e-14)


@every_call
@quick
@given(lives)
def test_count_is_repeated_rows(call, frame):
    frame = frame.with_columns(count=pl.col("item") % 3 + 1)
    rows = np.repeat(np.arange(frame.height), frame["count"])
    copy = np.concatenate([np.arange(count) for count in frame["count"]])
    repeated = frame[rows].drop("count").with_columns(item=pl.col("item") * 10 + pl.Series(copy))
    assert_same(run(call, repeated), run(call, frame))


@every_call
@quick
@given(lives)
def test_a_count_of_zero_is_no_unit(call, frame):
    frame = frame.with_columns(count=1)
    nobody = frame.with_columns(pl.col("time") + 0.5, failed=~pl.col("failed"), count=0)
    assert_same(run(call, pl.concat([nobody, frame])), run(call, frame))


@every_call
def test_blocks_and_uneven_groups(call, monkeypatch):
    frame = random_lives(3, rows=600, groups=400).with_columns(pl.col("g") % (pl.col("g") // 20 + 1))
    frame = frame.with_columns(age_known=pl.col("g") != 7, count=(pl.col("g") != 5).cast(int)).drop_nulls("g")
    parts = [run(call, part) for part in frame.sort("g").partition_by("g")]
    monkeypatch.setattr(gather, "BLOCK_ROWS", 150)
    assert_same(run(call, frame), pl.concat(parts))


@every_call
def test_empty_frames(call):
    frame = random_lives(1)
    grouped, whole = run(call, frame.clear()), run(call, frame.clear(), by=None)
    assert grouped.is_empty()
    assert grouped.schema == run(call, frame).schema
    if CALLS[call][0] in PER_GROUP and "modes" not in call:
        assert whole["status"].to_list() == ["no_data"]
    else:
        assert whole.height == len(CALLS[call][1].get("at", []))


@pytest.mark.parametrize("call", [call for call in CALLS if " " not in call])
def test_every_kind_of_frame_and_odd_names(call, kind):
    frame = random_lives(5).with_columns(pl.col("g").cast(str)).rename({"g": 'site "é" *'})
    method, options = CALLS[call]
    result = kind.call(frame, method, by='site "é" *', **options)
    expected = run(call, frame, by='site "é" *')
    assert result.columns == expected.columns
    result.columns = expected.columns = ["g", *expected.columns[1:]]
    assert_frame_equal(result, expected, check_dtypes=False)


@every_call
@pytest.mark.parametrize("bad", [-1, math.nan, math.inf])
def test_bad_times(call, bad):
    frame = random_lives(1, rows=3).with_columns(time=pl.Series([bad, 2, 3], dtype=float))
    with pytest.raises(lf.DataError, match=r"Column 'time' must hold a finite number of 0 or more(.|\n)*row 0"):
        run(call, frame)


@pytest.mark.parametrize("call", [call for call in CALLS if call != "turnbull"])
def test_intervals_are_refused(call):
    frame = lives_of("2 3", last_ok=[1, None], downtime=[1, 1], make=[1, 2], item=[1, 2], unit=[1, 2], zero=[0, 0])
    with pytest.raises(lf.DataError, match=r"Use (mle|turnbull)\("):
        run(call, frame, by=None)


@every_call
def test_a_key_named_like_a_result_column(call):
    frame = random_lives(1)
    name = run(call, frame).columns[-1].upper()
    with pytest.raises(lf.OptionError, match="named like the result column"):
        run(call, frame.rename({"g": name}), by=name)


@quick
@given(lives, st.sampled_from([None, 9]), st.booleans())
def test_life_test_then_ttt_bounds(frame, stop_time, replaced):
    frame = frame.select("g", "time", count=pl.col("item") % 3 + 1)
    repeated = frame[np.repeat(np.arange(frame.height), frame["count"])].drop("count").reverse()
    counted, listed = (
        rows.life.life_test(units=100, stop_time=stop_time, replaced=replaced, by="g") for rows in (frame, repeated)
    )
    assert_same(counted.life.ttt_bounds(by="g"), listed.life.ttt_bounds(by="g"))


@quick
@given(lives)
def test_binomial_of_trials_is_that_of_their_totals(frame):
    totals = frame.group_by("g").agg(units=pl.len(), failures=pl.col("failed").sum())
    assert_same(frame.life.binomial(units=1, failures="failed", by="g"), totals.life.binomial(by="g"))
