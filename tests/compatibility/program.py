"""A user's program, as written for commit 10b49ad, on a simulated plant. Never edit it: every release must run it.

It runs in a folder that holds the plant's files, and uses only the public API.
"""

import datetime as dt
import io
import json
import re
import tomllib
from pathlib import Path

import duckdb
import matplotlib.figure
import polars as pl
from typer.testing import CliRunner

import lifeframe as lf
from lifeframe.cli import app

RECORDS = {
    "asset": "ASSETNUM",
    "date": "REPORTDATE",
    "failure": {"WORKTYPE": ["CM", re.compile("^em")]},
    "renewal": {"JPNUM": "OVERHAUL"},
    "ignore": {"STATUS": "CAN"},
    "start": "2021-01-01",
    "end": dt.date(2025, 12, 31),
}
DISTS = ["weibull", "exponential", "lognormal", "normal", "loglogistic"]
COSTS = {"planned_cost": 1, "failure_cost": 8}


def on_frames(native):
    """The calls of the methods, by name. `native` turns a polars frame into the user's kind."""

    def frame(**columns):
        return native(pl.DataFrame(columns))

    log, assets = native(lf.read("work_orders.csv")), native(lf.read("assets.csv"))
    records = RECORDS | {"assets": assets, "installed": "INSTALLDATE"}
    lives = log.life.records(**records, restored="ACTFINISH", mode="PROBLEMCODE")
    unrenewed = log.life.records(**records, repair="minimal", original=True)
    fits, rates = lives.life.mle(by="model"), lives.life.ttt_bounds(by="model")
    compared = lives.life.mle(by="model", dist=DISTS)
    complete = frame(time=[5, 7, 4, 10, 12], failed=True)
    found_late = frame(
        time=[4, 6, 9, 9, 15], last_ok=[0, 2, None, 5, None], failed=list("FFFFS"), count=[2, 1, 1, 3, 4]
    )
    totals = frame(site=list("abc"), hours=[900, 4000, 2500], trips=[9, 3, 0])
    by_totals = {"exposure": "hours", "failures": "trips"}
    typed = frame(part=["seal", "shaft"], shape=[2.5, 0.8], scale=[1000, 400])
    parts = frame(on=["2024-01-01"] * 3, off=["2024-03-01", "2024-05-01", None], why=["worn", "moved", None])
    meters = frame(
        bus=list("aaabb"),
        day=["2024-01-01", "2024-03-01", "2024-09-01", "2024-01-01", "2024-09-01"],
        km=[0, 4000, 15000, 100, 9000],
        broke=[False, True, False, False, False],
    )
    return {
        "records": lambda: lives,
        "records, minimal repair": lambda: unrenewed,
        "records, no register": lambda: log.life.records(**RECORDS, merge_within="3d", unit="hours"),
        "records, a meter": lambda: meters.life.records(asset="bus", date="day", failure="broke", meter="km"),
        "audit": lambda: log.life.audit(**records),
        "from_dates": lambda: parts.life.from_dates(
            installed="on", removed="off", failure={"why": "worn"}, end="2024-12-31"
        ),
        "binomial": lambda: frame(units=[50, 10], failures=[6, 0]).life.binomial(duration=30),
        "life_test": lambda: complete.life.life_test(units=8, stop_time=15),
        "life_test, replaced": lambda: complete.life.life_test(units=8, stop_time=15, replaced=True),
        "validate": lambda: frame(Hours=["12", "18*"], tag=["a", "b"]).life.validate(time="hours"),
        "mle": lambda: lf.life(lives).mle(by="model"),
        "mle, every dist": lambda: compared,
        "mle, likelihood limits": lambda: lives.life.mle(by="model", bounds="likelihood", confidence=0.9),
        "mle, a fixed shape": lambda: lives.life.mle(by="model", shape=2, one_sided=True),
        "mle, a common shape": lambda: lives.life.mle(by="model", shape="common"),
        "mle, modes": lambda: lives.life.mle(by="model", modes="mode", resolution=1),
        "mle, intervals": lambda: found_late.life.mle(),
        "mle, no maximum": lambda: frame(time=[10, 10, 10]).life.mle(failed=True),
        "moments": lambda: complete.life.moments(dist=["weibull", "exponential", "normal"]),
        "loglik": lambda: lives.life.loglik(by="model", shape=[1, 2], scale=500),
        "ttt_bounds": lambda: lives.life.ttt_bounds(by=["model", "site"], claim=400),
        "ttt_bounds, totals": lambda: totals.life.ttt_bounds(by="site", **by_totals, one_sided=True),
        "mean_bounds": lambda: complete.life.mean_bounds(),
        "kaplan_meier": lambda: lives.life.kaplan_meier(by="model"),
        "kaplan_meier, at ages": lambda: lives.life.kaplan_meier(at=[100, 400]),
        "summary": lambda: lives.life.summary(by="model"),
        "nelson_aalen": lambda: lives.life.nelson_aalen(),
        "ttt_curve": lambda: lives.life.ttt_curve(),
        "logrank": lambda: lives.life.logrank(compare="model"),
        "turnbull": lambda: found_late.life.turnbull(),
        "mcf": lambda: lives.life.mcf(asset="ASSETNUM"),
        "trend": lambda: lives.life.trend(asset="ASSETNUM", by="model"),
        "availability": lambda: lives.life.availability(by="model"),
        "pool": lambda: totals.life.pool(samples="site", **by_totals),
        "shrink": lambda: lives.life.shrink(samples="ASSETNUM"),
        "predict": lambda: compared.life.predict(at=[100, 400], age=50),
        "predict, rates": lambda: rates.life.predict(at=365),
        "predict, typed fits": lambda: typed.life.predict(at=300),
        "quantiles": lambda: compared.life.quantiles(p=[0.1, 0.5], confidence=0.9),
        "replacement": lambda: compared.life.replacement(**COSTS),
        "replacement, minimal repair": lambda: unrenewed.life.mle(by="model").life.replacement(**COSTS),
        "replacement, typed fits": lambda: typed.life.replacement(**COSTS),
        "forecast": lambda: lives.life.forecast(fits, by="model", horizon=365),
        "forecast, the best dist": lambda: lives.life.forecast(compared, horizon=365),
        "forecast, rates": lambda: lives.life.forecast(rates, by="model", horizon=365),
        "forecast, per item": lambda: lives.life.forecast(fits, horizon=365, per_item=True),
        "plot.intervals": lambda: fits.life.plot.intervals("shape", ax=axes()),
        "plot.kaplan_meier": lambda: lives.life.plot.kaplan_meier(by="model", ax=axes()),
        "plot.likelihood": lambda: complete.life.plot.likelihood(ax=axes()),
        "plot.mcf": lambda: lives.life.plot.mcf(asset="ASSETNUM", ax=axes()),
        "plot.probability": lambda: lives.life.plot.probability(by="model", ax=axes()),
        "plot.replacement": lambda: typed.life.plot.replacement(**COSTS, ax=axes()),
        "plot.timeline": lambda: lives.life.plot.timeline(asset="ASSETNUM", ax=axes()),
        "plot.ttt": lambda: lives.life.plot.ttt(ax=axes()),
        "warning, a mode in by": lambda: lives.life.mle(by="mode", dist="exponential"),
        "warning, a failure at 0": lambda: frame(time=[0, 3, 5, 9]).life.mle(failed=True),
        "warning, no match": lambda: log.life.records(**records | {"renewal": {"JPNUM": "REBUILD"}}).life.summary(),
        "error, a negative time": lambda: frame(Hours=[3, -1, 2, -4]).life.mle(time="hours", failed=True),
        "error, a late entry": lambda: frame(time=[3, 2], entry=[1, 5]).life.summary(failed=True),
        "error, the coding of R": lambda: frame(time=[3, 2], failed=[1, 2]).life.kaplan_meier(),
        "error, intervals": lambda: found_late.life.kaplan_meier(),
        "error, a bad date": lambda: frame(tag="a", day=["2024-01-05", "soon", "2024-03-01"]).life.records(
            asset="tag", date="day", failure=True
        ),
        "error, a negative shape": lambda: frame(shape=[2, -1], scale=9).life.quantiles(p=0.1),
        "error, no such column": lambda: lives.life.mle(by="maker"),
        "error, no such dist": lambda: lives.life.mle(dist="weibul"),
    }


def axes():
    return matplotlib.figure.Figure().subplots()


QUERIES = {
    "life_mle": "FROM life_mle('lives', groups := ['model']) ORDER BY model",
    "life_mle, lognormal": "FROM life_mle('lives', dist := 'lognormal', confidence := 0.9)",
    "life_ttt_bounds": "FROM life_ttt_bounds('lives', groups := ['model'], one_sided := true) ORDER BY model",
    "life_kaplan_meier": "FROM life_kaplan_meier('lives') ORDER BY time",
    "life_weibull": "SELECT unnest(fit) FROM "
    "(SELECT life_weibull(time, failed, entry := entry, age_known := age_known) AS fit FROM lives)",
    "life_mttf": "SELECT site, unnest(life_mttf(time, failed, entry := entry)) FROM lives GROUP BY site ORDER BY site",
    "scalars": "SELECT life_weibull_reliability(300, 2, 500) AS r, life_weibull_quantile(0.1, 2, 500) AS b10, "
    "life_chi2_quantile(0.95, 6) AS chi2",
}


def plain_lives():
    return lf.read("work_orders.csv").life.records(**RECORDS, assets=lf.read("assets.csv"), installed="INSTALLDATE")


def queried(install):
    with duckdb.connect("new.duckdb") as connection:
        install(connection)
        connection.register("lives", plain_lives().to_arrow())
        return {name: connection.sql(query).pl() for name, query in QUERIES.items()}


def command(line, parse=lambda text: None):
    result = CliRunner().invoke(app, line.split(), catch_exceptions=False)
    return {"exit_code": result.exit_code, "printed": parse(result.stdout)}


def written(name, text):
    Path(name).write_text(text, encoding="utf-8")
    return name


def fit(flags, parse=lambda text: None):
    written("bench.csv", "rig,hours,state\na,410,F\na,520,F\na,900,S\nb,95,F\nb,300,F\nb,340,F\n")
    return command(f"fit bench.csv {flags}", parse)


def init():
    outcome = command("init work_orders.csv --assets assets.csv -o guessed.toml")
    guessed = tomllib.loads(Path("guessed.toml").read_text(encoding="utf-8"))
    return outcome | {"log": guessed["log"]["path"], "asset": guessed["records"]["asset"]}


def installed_by_command():
    return command("sql install new.duckdb") | queried(lambda connection: None)


GERMAN = "Auftrag;Datum;Kosten\n007;31.01.2024;1.234,50\n008;15.02.2024;80,00\n"

# The calls that take no frame. job.toml reads the environment variable FORMAT.
OTHERS = {
    "read": lambda: lf.read("assets.csv"),
    "read, a German export": lambda: lf.read(written("german.csv", GERMAN)),
    "read, options": lambda: lf.read(
        written("german.csv", GERMAN),
        separator=";",
        decimal=",",
        date_format="%d.%m.%Y",
        columns=["Datum", "Kosten"],
        rename={"Kosten": "cost"},
    ),
    "read, no such column": lambda: lf.read("assets.csv", columns=["maker"]),
    "run": lambda: lf.run("job.toml", check=True),
    "schemas.LifeRecords": lambda: lf.schemas.LifeRecords.validate(
        pl.DataFrame({"tag": ["a", "b"], "time": [5, 8], "failed": [True, False], "count": [2, 1]})
    ),
    "sql.install": lambda: queried(lf.sql.install),
    "lifeframe --version": lambda: command("--version", lambda text: text.split()[0]),
    "lifeframe init": init,
    "lifeframe run": lambda: command("run job.toml --check --json", json.loads),
    "lifeframe run, no such file": lambda: command("run absent.toml --json", json.loads),
    "lifeframe fit": lambda: fit("--time hours --failed state"),
    "lifeframe fit, json": lambda: fit("--time hours --failed state --by rig --format json", json.loads),
    "lifeframe fit, csv": lambda: fit(
        "--time hours --failed true --dist weibull --dist lognormal --confidence 0.9 --format csv",
        lambda text: pl.read_csv(io.StringIO(text)),
    ),
    "lifeframe fit, no time": lambda: fit(""),
    "lifeframe sql install": installed_by_command,
    "lifeframe sql print": lambda: queried(lambda connection: connection.execute(command("sql print", str)["printed"])),
}

# How a dashboard reads a table from each output of job.toml.
OUTPUTS = {
    "parquet": lambda table: lf.read(f"parquet/{table}.parquet"),
    "csv": lambda table: lf.read(f"csv/{table}.csv"),
    "xlsx": lambda table: lf.read("xlsx/results.xlsx", sheet=table),
    "duckdb": lambda table: lf.read("duckdb:///life.duckdb", table=table),
    "sqlite": lambda table: lf.read("sqlite:///warehouse.db", table=f"life_{table}"),
}


def tables_in(output):
    names = ["lives", "audit", *tomllib.loads(Path("job.toml").read_text(encoding="utf-8"))["tables"], "run_info"]
    return {name: OUTPUTS[output](name) for name in names}


def decisions_from(output):
    lives, fits, compared, rates = map(OUTPUTS[output], ["lives", "weibull", "compared", "mttf"])
    return {
        "mle": lives.life.mle(by="model"),
        "availability": lives.life.availability(by="model"),
        "trend": lives.life.trend(asset="ASSETNUM"),
        "predict": compared.life.predict(at=365),
        "predict, rates": rates.life.predict(at=365),
        "quantiles": fits.life.quantiles(p=0.1),
        "replacement": fits.life.replacement(**COSTS),
        "forecast": lives.life.forecast(fits, by="model", horizon=365),
    }


def stored_macros():
    with duckdb.connect("life.duckdb", read_only=True) as connection:
        return {name: connection.sql(query).pl() for name, query in QUERIES.items()}
