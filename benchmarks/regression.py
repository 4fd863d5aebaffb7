"""How often a regression's limits hold the truth in simulated fleets, and how long a million lives take.

python -m benchmarks.regression
"""

import time
import warnings

import numpy as np
import polars as pl

import lifeframe as lf

FLEETS = 2000
EFFECT = 0.3


def fleets(assets, of_make_b, unlike, random, lives_each=6):
    """Weibull lives of shape 2, a fifth of them suspended. ln(scale) differs between assets by `unlike`."""
    asset = np.repeat(np.arange(FLEETS * assets), lives_each)
    is_b, load = asset % assets < of_make_b, random.normal(size=FLEETS * assets)[asset]
    own = random.normal(0, unlike, FLEETS * assets)[asset]
    life = np.exp(EFFECT * is_b + own) * random.weibull(2, len(asset))
    end = 2 * np.exp(EFFECT * is_b) * random.weibull(2, len(asset))
    columns = {"fleet": asset // assets, "asset": asset, "is_b": is_b * 1.0, "load": load}
    return pl.DataFrame(columns | {"time": np.minimum(life, end), "failed": life < end})


def coverage():
    random, rows = np.random.default_rng(1), []
    holds = pl.lit(EFFECT).is_between("coefficient_lower", "coefficient_upper").mean()
    for assets, of_make_b, unlike in [(40, 20, 0), (100, 50, 0.4), (40, 20, 0.4), (20, 10, 0.4), (10, 5, 0.4),
                                      (100, 10, 0.4), (100, 5, 0.4), (100, 2, 0.4)]:  # fmt: skip
        lives, row = fleets(assets, of_make_b, unlike, random), {"assets": assets, "B": of_make_b, "unlike": unlike}
        for name, asset in {"plain": None, "robust": "asset"}.items():
            effects = lives.life.regress(covariates=["is_b", "load"], by="fleet", asset=asset)
            row[name] = effects.filter(term="is_b").select(holds).item()
        rows.append(row)
    return pl.DataFrame(rows)


def coverage_of_totals(size=1000, lives_each=40):
    """Of 90% limits on the failures of 150 items at 30 loads, from age 100 to 150 under minimal repair."""
    random, loads = np.random.default_rng(0), np.linspace(-1, 1, 30)
    load = random.normal(size=size * lives_each)
    life = 100 * np.exp(EFFECT * load) * random.weibull(2, len(load))
    lives = pl.DataFrame({"load": load, "time": np.minimum(life, 100), "failed": life < 100, "repair": "minimal"})
    lives = lives.with_columns(fleet=np.repeat(np.arange(size), lives_each))
    fits = lives.life.mle(covariates="load", by="fleet", conditions={"load": loads})
    running = fits.select("fleet", "load", time=100.0, failed=False, count=5)
    happened = pl.lit(random.poisson((5 * (1.5**2 - 1) / np.exp(2 * EFFECT * loads)).sum(), size))
    holds = happened.is_between("expected_failures_lower", "expected_failures_upper").mean()
    tables = {"together": fits, "as independent": fits.drop("error_group", "error_weights")}
    return {
        name: running.life.forecast(table, horizon=50, by="fleet", confidence=0.9).select(holds).item()
        for name, table in tables.items()
    }


def speed(size=1_000_000):
    random = np.random.default_rng(1)
    load = random.normal(size=size)
    life, end = np.exp(-0.3 * load) * random.weibull(2, size), 1.2 * random.weibull(2, size)
    lives = pl.DataFrame({"time": np.minimum(life, end), "failed": life < end, "load": load}).with_columns(
        year=random.integers(2000, 2020, size),
        make=random.choice(list("ABCD"), size),
        asset=random.integers(0, 100_000, size),
    )
    lives = lives.with_columns(few=pl.col("asset") % 5_000, many=pl.col("asset") % 50_000)
    calls = [("regress", {}), ("regress", {"by": "few"}), ("regress", {"by": "few", "asset": "asset"}),
             ("regress", {"by": "many"}), ("mle", {})]  # fmt: skip
    for method, options in calls:
        start = time.perf_counter()
        getattr(lives.life, method)(covariates=["load", "year", "make"], **options)
        print(f"{method} {options}: {time.perf_counter() - start:.1f} s")


if __name__ == "__main__":
    warnings.simplefilter("ignore", lf.LifeframeWarning)
    print(coverage())
    print(coverage_of_totals())
    speed()
