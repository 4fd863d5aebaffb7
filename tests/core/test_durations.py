"""A length of time means the same as `merge_within` and as a key of a job file."""

import datetime as dt
import re

import polars as pl
import pytest

import lifeframe as lf
from lifeframe.errors.syntax import toml
from lifeframe.jobs.loading import load
from lifeframe.reading.databases.secrets import Secrets

LOG = pl.DataFrame({"asset": "P", "date": [dt.date(1950, 1, 1), dt.date(1990, 1, 1)]})


@pytest.fixture(params=["merge_within", "max_age"])
def seconds_in(request, tmp_path):
    def as_merge_within(value):
        # No failure can be seen for that long after the first, so the next life enters at that age.
        lives = LOG.life.records(asset="asset", date="date", failure=True, merge_within=value, unit="hours")
        return lives.filter("failed")["entry"][-1] * 3600

    def as_max_age(value):
        job = tmp_path / "job.toml"
        job.write_text(
            'log.path = "log.csv"\nrecords = { asset = "asset", date = "date", failure = true }\n'
            f"checks.max_age = {toml(value)}"
        )
        return load(job, Secrets()).checks.max_age.total_seconds()

    return as_merge_within if request.param == "merge_within" else as_max_age


@pytest.mark.parametrize(
    ("text", "seconds"),
    [
        (0, 0),
        ("0", 0),
        ("0s", 0),
        ("30S", 30),
        ("999999999s", 999_999_999),
        ("6m", 6 * 60),
        ("6 MIN", 6 * 60),
        ("5M30S", 5 * 60 + 30),
        ("1H30M", 90 * 60),
        (" 1.5 hrs ", 90 * 60),
        ("1d12h", 36 * 3600),
        ("1 day 12 Hours", 36 * 3600),
        ("2W", 14 * 24 * 3600),
    ],
)
def test_spellings(seconds_in, text, seconds):
    assert seconds_in(text) == pytest.approx(seconds)


@pytest.mark.parametrize("value", [3, True, "3", "", "d", "-3d", "1mo", "1y", "1d,2h", "60000w", "9" * 400 + "d"])
def test_what_is_no_length_of_time(seconds_in, value):
    with pytest.raises(lf.OptionError, match=r"is not a length of time\. Give .*text with its unit"):
        seconds_in(value)


@pytest.mark.parametrize("text", ["6M", " 6 M ", "6M3D"])
def test_a_capital_m_may_be_months(seconds_in, text):
    with pytest.raises(lf.OptionError, match=r"months or minutes. Write .*6min.* in days, as .*183d"):  # half a year
        seconds_in(text)


def test_a_job_names_the_key_in_its_own_syntax(tmp_path):
    job = tmp_path / "job.toml"
    job.write_text('log.path = "log.csv"\noutput.lock_timeout = "6M"')
    start = '[output] lock_timeout = "6M" is not a length of time: a capital M may mean months or minutes. '
    with pytest.raises(lf.OptionError, match=re.escape(start + 'Write lock_timeout = "6min" for minutes.')):
        lf.run(job)
