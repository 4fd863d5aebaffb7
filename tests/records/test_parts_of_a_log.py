"""A log can be split by asset, once what depends on all of it is known. Spark relies on this."""

import copy
import datetime as dt
import pickle
import warnings

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import lifeframe as lf
from lifeframe.errors.notices import held_notices, merged
from lifeframe.frames import as_table
from lifeframe.jobs.job_file import Checks
from lifeframe.records.arguments import plan
from lifeframe.records.pipeline import Pipeline, WholeLog
from tests.examples import example_of
from tests.records.test_properties import FEATURES, as_call, random_case


def said(notices):
    """Each notice's code with its message, or its refusal."""
    found = []
    for notice in notices:
        try:
            found.append((notice.code, notice.message()))
        except lf.OptionError as error:
            found.append((notice.code, str(error)))
    return found


def totals(notices):
    return [{name: value for name, value in vars(notice).items() if isinstance(value, int)} for notice in notices]


def converted(pipeline):
    with held_notices() as notices:
        lives, evidence = pipeline.lives()
        evidence.warn()
    return lives, notices


def assert_parts_add_up(log, arguments, sent=copy.deepcopy):
    """Split the log in three by asset, and return the codes of the warnings, which must be those of the whole."""
    log = log.with_columns(number=pl.int_range(pl.len()))
    whole = Pipeline(plan(as_table(log), **arguments), log)
    known = WholeLog(window=whole.window, components=whole.logged_components() if whole.plan.component else None)
    parts = []
    for bucket in range(3):
        inside = pl.col("asset").cast(pl.String).str.to_lowercase().hash() % 3 == bucket
        rows = log.filter(inside)
        own = arguments | ({"assets": arguments["assets"].filter(inside)} if "assets" in arguments else {})
        part = converted(Pipeline(plan(as_table(rows), **own), rows, known, rows["number"]))
        parts.append(sent(part))
    lives, notices = converted(whole)
    assert_frame_equal(pl.concat(part for part, _ in parts).sort("asset", maintain_order=True), lives)
    added = merged(notice for _, own in parts for notice in own)
    assert totals(added) == totals(notices)
    assert_frame_equal(*(next(n.days for n in each if n.code == "gap_in_log") for each in (added, notices)))
    assert said(added) == said(notices)
    return {code for code, message in said(notices) if message}


@pytest.mark.parametrize("features", FEATURES)
@pytest.mark.parametrize("seed", range(2))
def test_the_parts_add_up_to_the_whole(seed, features):
    assert_parts_add_up(*as_call(*random_case(seed, features)), sent=lambda part: pickle.loads(pickle.dumps(part)))


def test_a_new_warning_is_one_class():
    """The class on the architecture page warns, adds up over the parts, and can fail a job, with no other change."""
    log = pl.DataFrame({"asset": range(30), "date": dt.date(2024, 1, 6)}).with_columns(
        date=pl.col("date") + pl.duration(weeks=pl.col("asset"))
    )
    arguments = {"asset": "asset", "date": "date", "failure": True, "start": "2024-01-01"}
    with example_of("Adding a warning"):
        assert "weekend_failures" in assert_parts_add_up(log, arguments)
        with warnings.catch_warnings(record=True, action="always") as caught:
            log.life.records(**arguments)
        assert "[weekend_failures] 30 of 30 failures (100%)" in "".join(str(warning.message) for warning in caught)
        assert Checks(fail_on="weekend_failures").fail_on == ["weekend_failures"]


def test_a_part_reads_times_of_day_as_the_whole_column_does():
    part = pl.DataFrame({"asset": [1], "day": ["2020-01-01"], "clock": [1430]})
    call = plan(as_table(part), asset="asset", date=["day", "clock"], failure=True)
    run = Pipeline(call, part, WholeLog(times={"clock": pl.Series([235959])}))
    assert run.log.clock.text(run.span()[0]) == "2020-01-01 00:14:30"
