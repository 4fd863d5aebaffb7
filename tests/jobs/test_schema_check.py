"""A job checks its lives and fits with the schemas before it writes."""

import dataclasses

import polars as pl
import pytest

import lifeframe as lf
from lifeframe.accessor import Life
from lifeframe.jobs import computing
from tests.jobs.support import ASSETS, FOLDER, finished, python

FITS = '[tables.weibull]\nmethod = "mle"\n'
WITHOUT_RECORDS = {"sources": '[log]\npath = "log.csv"', "records": ""}


def test_lives_that_a_fault_of_ours_has_spoilt_are_not_written(site, monkeypatch):
    site.run()
    before, build = site.contents(), computing.build

    def spoilt(*arguments, **options):
        built = build(*arguments, **options)
        return dataclasses.replace(built, lives=built.lives.with_columns(entry=pl.lit(100.0)))

    monkeypatch.setattr(computing, "build", spoilt)
    with pytest.raises(lf.DataError, match=r"^\[records\] gave lives that break the schema LifeRecords") as caught:
        site.run(tables="")
    # The two lives of under 100 days in tests/jobs/support.py.
    assert caught.value.rows["time"].to_list() == [30, 60]
    assert site.contents() == before


@pytest.mark.parametrize(
    ("method", "column", "told"),
    [
        ("mle", "shape", "fits that break the schema Fits"),
        ("moments", "scale", "fits that break the schema Fits"),
        ("validate", "count", "lives that break the schema LifeRecords"),
    ],
)
def test_nor_is_a_spoilt_table(site, monkeypatch, method, column, told):
    site.write("log.csv", "time,failed\n5,1\n7,1\n8,1\n")
    right = getattr(Life, method)

    def spoilt(self):
        return right(self).with_columns(-pl.col(column))

    monkeypatch.setattr(Life, method, spoilt)
    vars(spoilt).update(vars(right))
    with pytest.raises(lf.DataError, match=rf"^\[tables.made\] gave {told}.*Column '{column}' must"):
        site.run(**WITHOUT_RECORDS, tables=f'[tables.made]\nmethod = "{method}"')
    assert not list(site.out.glob("*.parquet"))


def test_the_users_columns_may_have_any_name(site):
    site.write("log.csv", "count,Entry,repair,shape,mu,dist,on,off\nmany,door,weld,round,x,far,2024-01-01,2024-02-01\n")
    tables = """
        [tables.fitted]
        method = "from_dates"
        installed = "on"
        removed = "off"
        failure = true
    """
    assert site.run(**WITHOUT_RECORDS, tables=tables)["tables"]["fitted"] == 1
    site.write("log.csv", "shape,mu,ttt,rate_lower,time,failed\nround,x,y,z,5,1\nflat,x,y,z,7,0\n")
    tables = """
        [tables]
        rates = { method = "mle", dist = "exponential", by = ["shape", "mu", "ttt"] }
        fixed = { method = "mle", shape = 2, by = ["mu", "rate_lower"] }
    """
    assert site.run(**WITHOUT_RECORDS, tables=tables)["status"] == "ok"


def test_so_may_the_registers(site):
    site.write("assets.csv", ASSETS.replace("model", "count"))
    assert site.run(tables=FITS)["tables"]["lives"] == 7


def test_the_check_leaves_the_process_as_it_was(site, monkeypatch):
    for name in ("PYARROW_IGNORE_TIMEZONE", "SPARK_LOCAL_IP"):
        monkeypatch.delenv(name, raising=False)
    program = """
import os, sys, lifeframe as lf, polars as pl
pl.DataFrame({"time": [5, 7]}).life.mle(failed=True).life.quantiles(p=0.1)
assert "pandera" not in sys.modules
before = dict(os.environ)
lf.run(sys.argv[1])
assert "pandera" in sys.modules
print(set(os.environ.items()) ^ set(before.items()), [name for name in sys.modules if name.startswith("pyspark")])
"""
    assert finished(python("-c", program, site.job(FOLDER, tables=FITS))) == (0, "set() []\n", "")


def test_a_group_with_a_level_likelihood_has_no_fit_and_does_not_stop_the_job(site):
    # No unit was watched between the ages 101 and 4754, so a steep loglogistic may have its scale anywhere there.
    lives = pl.DataFrame({"entry": [4754, 11958, 5], "time": [4890, 11982, 101], "failed": [True, True, False]})
    level = lives.life.loglik(dist="loglogistic", shape=66, scale=[300, 2000])["loglik"]
    assert level[0] == pytest.approx(level[1], abs=1e-12)
    assert lives.life.mle(dist="loglogistic")["status"].item() == "no_maximum"
    site.write("log.csv", lives.write_csv())
    assert site.run(tables=FITS + 'dist = ["weibull", "loglogistic"]', **WITHOUT_RECORDS)["tables"]["weibull"] == 2
