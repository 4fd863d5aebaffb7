"""What was released keeps working. Entries of public_api.json may be added, but never changed or removed.

`python -m tests.test_public_api` adds those that are new.
"""

import inspect
import json
from pathlib import Path

import duckdb
import polars as pl
import typer

import lifeframe as lf
from lifeframe import cli
from lifeframe.accessor import Life
from lifeframe.accessor.declaration import methods_of
from lifeframe.accessor.plots import Plots
from lifeframe.jobs.job_file import warning_codes
from lifeframe.lives.columns import LifeColumns
from tests.support import FOURTEEN, lives_of

KEPT = Path(__file__).with_name("public_api.json")

LIVES = lives_of(FOURTEEN, item=list("ababababababab"), life=[row // 2 + 1 for row in range(14)], downtime=1.0)
COMPLETE = LIVES.filter("failed").select("time", "failed")
LOG = pl.DataFrame({"item": "a", "date": ["2024-01-01", "2024-06-01"], "why": "leak", "spent": 1})
LOG_ARGUMENTS = {"asset": "item", "date": "date", "failure": True, "restored": "date", "mode": "why"}


def results():
    """A call of each method that gives all its optional columns."""
    fits = LIVES.life.mle()
    dated = LOG.life.records(**LOG_ARGUMENTS)
    metered = LOG.with_columns(km=pl.Series([0, 9])).life.records(**LOG_ARGUMENTS, meter="km", unit="hours")
    plain = ("validate", "summary", "kaplan_meier", "nelson_aalen", "turnbull", "ttt_curve", "availability")
    return {name: getattr(LIVES.life, name)() for name in plain} | {
        "records": LOG.life.records(**LOG_ARGUMENTS, passed=False, cost="spent", presence="inferred"),
        "records with a meter": metered,
        "between": dated.life.between(),
        "periods": dated.life.periods(),
        "changes": dated.life.changes(),
        "diagnose": LIVES.life.diagnose(asset="item"),
        "bad_actors": LIVES.life.bad_actors(asset="item"),
        "label": LOG.select("why").life.label(text="why", rules={"seal": "leak"}),
        "audit": LOG.life.audit(**LOG_ARGUMENTS),
        "from_dates": LOG.life.from_dates(installed="date", removed="date", failure=True),
        "life_test": COMPLETE.life.life_test(units=20, stop_time=30, replaced=True),
        "mle": LIVES.life.mle(dist=["weibull", "exponential", "lognormal"]),
        "mle with covariates": LIVES.life.mle(covariates="item"),
        "regress": LIVES.life.regress(covariates="item"),
        "ttt_bounds": LIVES.life.ttt_bounds(claim=5),
        "moments": COMPLETE.life.moments(dist=["weibull", "exponential", "normal"]),
        "loglik": LIVES.life.loglik(shape=1, scale=9),
        "mean_bounds": COMPLETE.life.mean_bounds(),
        "binomial": pl.DataFrame({"units": 9, "failures": 2}).life.binomial(duration=5),
        "mcf": LIVES.life.mcf(asset="item"),
        "trend": LIVES.life.trend(asset="item"),
        "logrank": LIVES.life.logrank(compare="item"),
        "pool": LIVES.life.pool(samples="item"),
        "shrink": LIVES.life.shrink(samples="item"),
        "predict": fits.life.predict(at=5),
        "quantiles": fits.life.quantiles(p=0.1),
        "replacement": fits.life.replacement(planned_cost=1, failure_cost=5),
        "forecast": LIVES.life.forecast(fits, horizon=5),
        "forecast per item": LIVES.life.forecast(fits, horizon=5, per_item=True),
        "forecast with a schedule": LIVES.life.forecast(fits, horizon=5, replace_at=5),
        "forecast from the history": dated.life.forecast(horizon=5),
        "backtest": dated.life.backtest(horizon=5, cuts=1),
    }


def arguments(function):
    """Each argument, with its default. One that may be given by position has that position."""
    for position, parameter in enumerate(inspect.signature(function).parameters.values()):
        default = "" if parameter.default is parameter.empty else f"={parameter.default!r}"
        if parameter.kind is parameter.VAR_KEYWORD:
            yield from LifeColumns.__annotations__
        elif parameter.name != "self":
            yield f"{position}:" * (parameter.kind is not parameter.KEYWORD_ONLY) + parameter.name + default


def flags(command, name):
    yield name, [flag for parameter in command.params for flag in parameter.opts]
    for word, below in getattr(command, "commands", {}).items():
        yield from flags(below, f"{name} {word}")


def surface():
    """Every part of the API, as a set of words. Job keys and stored tables are held by tests/jobs/format_1."""
    functions = {"life": lf.life, "read": lf.read, "run": lf.run, "sql.install": lf.sql.install}
    functions |= {name: getattr(Life, name) for name in methods_of(Life)}
    functions |= {f"plot.{name}": getattr(Plots, name) for name in methods_of(Plots)}
    with duckdb.connect() as connection:
        lf.sql.install(connection)
        macros = connection.sql("SELECT function_name, parameters FROM duckdb_functions() WHERE NOT internal")
        macros = [(name, parameters) for name, parameters in macros.fetchall() if name.startswith("life_")]
    parts = {"names": lf.__all__, "schemas": lf.schemas.__all__, "warnings": warning_codes()}
    parts |= {f"{name}()": arguments(function) for name, function in functions.items()}
    parts |= {f"columns of {name}": (f"{c.name}:{c.dtype.base_type()}" for c in r) for name, r in results().items()}
    parts |= {f"SQL {name}": (f"{at}:{word}" for at, word in enumerate(words)) for name, words in macros}
    parts |= flags(typer.main.get_command(cli.app), "lifeframe")
    return {name: set(words) for name, words in parts.items()}


def kept():
    return {name: set(words.split()) for name, words in json.loads(KEPT.read_text(encoding="utf-8")).items()}


def test_nothing_that_was_released_is_gone():
    # An argument that was required may gain a default.
    now = {name: words | {word.partition("=")[0] for word in words} for name, words in surface().items()}
    assert {name: gone for name, words in kept().items() if (gone := words - now.get(name, set()))} == {}


def test_all_that_is_public_is_listed():
    listed = kept()
    assert {name: new for name, words in surface().items() if (new := words - listed.get(name, set()))} == {}
    assert set(methods_of(Life)) <= set(results())


if __name__ == "__main__":
    before, now = kept(), surface()
    merged = {name: " ".join(sorted(before.get(name, set()) | now.get(name, set()))) for name in before | now}
    KEPT.write_text(json.dumps(merged, indent=1) + "\n", encoding="utf-8")
