"""Forecasts from fits of simulated fleets with overhauls or a short log: their limits, and their warnings.

Usage: python benchmarks/forecast_schedules.py
"""

import warnings

import numpy as np
import polars as pl

import lifeframe as lf

YEARS, FLEETS, WATCHED = 10, 2000, 200
# Items in a fleet, Weibull shape, scale in years, repair, the age of overhaul, and the years that the log covers.
OVERHAULED = [
    (2000, 2.5, 4, "renew", 3, YEARS),
    (200, 2.5, 4, "renew", 3, YEARS),
    (200, 2.5, 1, "renew", 0.4, YEARS),
    (200, 1.0, 4, "renew", 2, YEARS),
    (20, 1.0, 4, "renew", 2, YEARS),
    (200, 0.7, 4, "renew", 2, YEARS),
    (20, 2.5, 4, "renew", 3, YEARS),
    (200, 2.5, 4, "renew", 3, 2),
    (200, 2.0, 4, "minimal", 3, YEARS),
    (200, 2.0, 1, "minimal", 0.4, YEARS),
]
NOT_OVERHAULED = [
    (200, 2.5, 4, "renew", np.inf, YEARS),
    (200, 0.7, 4, "renew", np.inf, YEARS),
    (20, 2.5, 4, "renew", np.inf, YEARS),
    (2000, 3.0, 40, "renew", np.inf, YEARS),
    (200, 2.0, 4, "minimal", np.inf, YEARS),
    (200, 2.5, 4, "renew", np.inf, 4),
    (200, 1.5, 10, "renew", np.inf, 3),
    (200, 2.5, 6, "renew", np.inf, 2),
]


def simulate(fleets, items, shape, scale, repair, overhaul, logged, rng):
    """The lives up to year ten of items installed in the first five, and each fleet's failures in year eleven.

    A life that was under way when the log began has an unknown age.
    """
    fleet = np.repeat(np.arange(fleets), items)
    clock, age = rng.uniform(0, 5, len(fleet)), np.zeros(len(fleet))
    parts, happened, opening = [], np.zeros(fleets, dtype=int), YEARS - logged
    while len(fleet):
        gap = scale * ((age / scale) ** shape + rng.exponential(size=len(fleet))) ** (1 / shape) - age
        fails, gap = age + gap < overhaul, np.minimum(gap, overhaul - age)
        ending = np.select([clock + gap > YEARS, fails], [0, 1], 2)
        seen = {
            "fleet": fleet,
            "entry": age,
            "time": age + np.minimum(clock + gap, YEARS) - np.maximum(clock, opening),
            "failed": ending == 1,
            "age_known": clock >= opening,
            "ended_by": pl.Series(["end", "failure", "renewal"]).gather(ending),
        }
        parts.append(pl.DataFrame(seen).filter((clock < YEARS) & (clock + gap > opening)))
        clock, age = clock + gap, np.where(fails & (repair == "minimal"), age + gap, 0.0)
        happened += np.bincount(fleet[fails & (clock > YEARS) & (clock <= YEARS + 1)], minlength=fleets)
        fleet, clock, age = (values[clock <= YEARS + 1] for values in (fleet, clock, age))
    return pl.concat(parts).with_columns(repair=pl.lit(repair)), happened


def quietly(function, *args, **options):
    """A call's result, and the codes of its warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", lf.LifeframeWarning)
        result = function(*args, **options)
    return result, {each.message.code for each in caught if isinstance(each.message, lf.LifeframeWarning)}


def backtest(case, fleets, seed):
    """Each fleet's forecast with 90% limits, what `happened`, whether they `covered` it, and the `unscheduled` one."""
    lives, happened = simulate(fleets, *case, np.random.default_rng(seed))
    fits, options = quietly(lf.life(lives).mle, by="fleet")[0], {"by": "fleet", "horizon": 1, "confidence": 0.9}
    forecast, plain = (quietly(lf.life(lives).forecast, fits, **options, replace_at=at)[0] for at in (case[4], None))
    covered = pl.col("happened").is_between("expected_failures_lower", "expected_failures_upper")
    forecast = forecast.with_columns(happened=happened, unscheduled=plain["expected_failures"])
    return forecast.with_columns(covered=covered.fill_null(False))


def alarms(case, fleets, seed, **options):
    """Each fleet that has a fit, forecast alone: its warnings' `codes`, and its `ratio` to the mean outcome."""
    lives, happened = simulate(fleets, *case, np.random.default_rng(seed))
    fits, rows = quietly(lf.life(lives).mle, by="fleet")[0].filter(status="ok"), []
    for (fleet,), own in lives.partition_by("fleet", as_dict=True).items():
        if (fit := fits.filter(fleet=fleet)).height:
            result, codes = quietly(lf.life(own).forecast, fit, horizon=1, **options)
            rows.append({"codes": sorted(codes), "ratio": result["expected_failures"][0] / happened.mean()})
    return pl.DataFrame(rows, schema={"codes": pl.List(pl.String), "ratio": pl.Float64})


def described(case):
    items, shape, scale, repair, overhaul, logged = case
    return f"| {items:,} | {shape} | {scale} | {repair} |{f' {overhaul} |' if np.isfinite(overhaul) else ''} {logged} |"


def heading(*names):
    names = ["items", "shape", "scale", "repair", *names]
    print(f"\n| {' | '.join(names)} |\n" + "| --- " * len(names) + "|")


def main():
    heading("overhaul at", "log", "without `replace_at`", "with it", "happened", "coverage", "`planned_renewals`")
    for case in OVERHAULED:
        result = backtest(case, FLEETS if case[0] < 1000 else FLEETS // 4, seed=11)
        means = " | ".join(f"{result[name].mean():.1f}" for name in ("unscheduled", "expected_failures", "happened"))
        warned = alarms(case, WATCHED, seed=12)["codes"].list.contains("planned_renewals").mean()
        print(f"{described(case)} {means} | {result['covered'].mean():.1%} | {warned:.0%} |")
    heading("log", "within a factor of 1.5: warned", "out by 3 or more: warned")
    for case in NOT_OVERHAULED:
        result = alarms(case, WATCHED, seed=12).with_columns(warned=pl.col("codes").list.len() > 0)
        factor = pl.col("ratio").log().abs().exp()
        counts = (result.filter(among)["warned"] for among in (factor <= 1.5, factor >= 3))
        print(described(case), *(f"{warned.sum()} of {len(warned)} |" for warned in counts))


if __name__ == "__main__":
    main()
