"""Which groups get a schedule of replacement, from their diagnosis, and why the others don't."""

from __future__ import annotations

import polars as pl

from lifeframe.decisions.replacement import replacement
from lifeframe.estimators.bad_actors import bad_actors
from lifeframe.frames import as_table
from lifeframe.models.fit_columns import EXTENT_COLUMNS
from lifeframe.report.diagnosed import FEWEST_FAILURES, IN_EQUILIBRIUM, Diagnosed

col = pl.col

RIVALS = ("lognormal", "loglogistic")
# A family fits about as well as the Weibull where its AICc is higher by less than this.
ABOUT_AS_WELL = 2.0
# The multiples of the best interval that are tried where its own saving is uncertain, and the least they must save.
LATER, WORTH_HAVING = (1.15, 1.3, 1.5, 1.75, 2.0), 0.1
COSTS = {"planned_cost": "planned_cost", "failure_cost": "failure_cost"}


def schedules(diagnosed: Diagnosed, costs: pl.DataFrame) -> pl.DataFrame:
    """`replacement` for each `group` that `costs` lists, with its `reason`.

    Where `costs` has an `interval`, that is judged in place of the best. An interval may be `later` than the
    best, and `beyond` the ages seen.
    """
    table = diagnosed.table.join(costs, on="group")
    known = table.select(
        "group", "pattern", "basis", "unlike", "repair", "rework_share", "age_resolution", *EXTENT_COLUMNS
    )
    given = "interval" if "interval" in costs.columns else None
    plan = replacement(as_table(table), **COSTS, interval=given).join(known, on="group")
    wears = col("pattern").is_in(["wear_out", "mixed"]) & col("wear_out_established")
    reasons = {
        "unpriced": col("planned_cost").is_null() | col("failure_cost").is_null(),
        "unfitted": (col("status") != "ok") | (col("fitted_failures") < FEWEST_FAILURES),
        "never": col("interval").is_null() & (col("pattern") != "unclear"),
        "loses": (col("saving") <= 0).fill_null(False) & (given is not None),
        "unproven": ~wears.fill_null(False),
        "uncertain": ~(col("saving_lower") > 0).fill_null(False),
    }
    reason = pl.coalesce(*(pl.when(holds).then(pl.lit(word)) for word, holds in reasons.items()), pl.lit("replace"))
    plan = plan.with_columns(reason=reason, later=False)
    if not given:
        plan = plan.update(_later(table, plan.filter(reason="uncertain")), on="group")
    plan = plan.with_columns(beyond=col("interval") > col("oldest_age"))
    # Under minimal repair the ages of the items give the curve itself, and no other family describes such a process.
    disputed = _disputed(diagnosed, plan.filter(col("reason") == "replace", col("repair") == "renew"))
    is_disputed = col("group").is_in(disputed.implode())
    return plan.with_columns(reason=pl.when(is_disputed).then(pl.lit("disputed")).otherwise("reason"))


def _later(table: pl.DataFrame, plan: pl.DataFrame) -> pl.DataFrame:
    """A longer interval loses less if the wear is milder than it seems. Find the first whose saving is established."""
    best = plan.select("group", age="interval").join(pl.DataFrame({"times": LATER}), how="cross")
    tried = table.join(best, on="group").with_columns(col("age") * col("times"))
    found = replacement(as_table(tried), **COSTS, interval="age").sort("times")
    found = found.filter(col("saving_lower") > 0, col("saving") >= WORTH_HAVING)
    return found.unique("group", keep="first").with_columns(reason=pl.lit("replace"), later=True)


def _disputed(diagnosed: Diagnosed, plan: pl.DataFrame) -> pl.Series:
    """The groups in which a family that fits about as well says that the interval saves nothing."""
    if plan.is_empty():
        return plan["group"]
    lives, options = _as_diagnosed(diagnosed.lives, plan), {"dist": ["weibull", *RIVALS]}
    steady = diagnosed.fits(plan.filter(IN_EQUILIBRIUM), lives, unknown_ages="equilibrium", **options)
    fits = pl.concat([steady, diagnosed.fits(plan.filter(~IN_EQUILIBRIUM), lives, **options)])
    weibull = col("aicc").filter(col("dist") == "weibull").first().over("group")
    rivals = fits.filter(col("dist") != "weibull", ~(col("aicc") > weibull + ABOUT_AS_WELL).fill_null(False))
    # Each renewal is followed by so many botched ones, whose cost falls on it.
    botched = (col("rework_share") / (1 - col("rework_share"))).fill_null(0) * col("failure_cost")
    asked = plan.select("group", *(col(cost) + botched for cost in COSTS), age="interval")
    rivals = rivals.drop("^(var_.*|covariance)$").join(asked, on="group")
    return replacement(as_table(rivals), **COSTS, interval="age").filter(col("saving") <= 0)["group"]


def _as_diagnosed(lives: pl.DataFrame, plan: pl.DataFrame) -> pl.DataFrame:
    """The lives of the groups' ordinary items, from the end of any early stretch."""
    lives = lives.join(plan.select("group", "unlike", "early_stretch"), on="group")
    if lives["unlike"].any():
        exact = as_table(lives.filter("unlike").drop("last_ok", strict=False))
        worst = bad_actors(exact, asset="item", by="group").filter("bad_actor")
        lives = lives.join(worst, on=["group", "item"], how="anti")
    stretch = col("early_stretch").fill_null(0.0) * col("age_known")
    return lives.filter(col("time") > stretch).with_columns(entry=pl.max_horizontal("entry", stretch))
