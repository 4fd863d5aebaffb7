"""The intervals that the report gives."""

import numpy as np
import polars as pl
import pytest

from lifeframe.options import Confidence
from lifeframe.report import ResultTable, page
from lifeframe.report.diagnosed import Diagnosed
from lifeframe.report.schedules import schedules
from tests.decisions.reports import report, text_of
from tests.diagnosis.support import diagnosis, plant

pytestmark = pytest.mark.filterwarnings("ignore::lifeframe.LifeframeWarning")

COSTS = {"planned_cost": 1.0, "failure_cost": 6.0}


@pytest.fixture(autouse=True)
def no_group_plots(monkeypatch):
    monkeypatch.setattr(page, "MOST_PLOTTED", 0)


def plan_of(name):
    diagnosed = Diagnosed.of(plant(name), ["group"], ["item"], Confidence.of(0.95), None)
    return schedules(diagnosed, diagnosed.table.select("group", **COSTS))


def text(lives, start=None, **options):
    """The report of a job that has a plain fit, and a replacement table from it."""
    fits = (lives if start is None else start).life.mle(by="group", **options)
    tables = {
        "fits": ResultTable("mle", {"by": "group", **options}, fits, start=start),
        "plan": ResultTable("replacement", {}, fits.life.replacement(**COSTS), "fits"),
    }
    return text_of(report(lives, tables=tables, records={"asset": "item", "unit": "years"}))


def test_the_interval_is_the_diagnosis_s_and_not_the_plain_fit_s():
    interval = diagnosis("wear, rework", 1).life.replacement(**COSTS)["interval"].item()
    said = text(plant("wear, rework", 1))
    assert f"Replace at an age of {interval:.1f} years" in said
    assert "Repeat failures 0 Too many failures come soon after a repair" in said
    assert "may differ from those in the table “plan”" in said


def test_where_repairs_do_not_renew_age_counts_from_new():
    said = text(plant("ageing", 1))
    assert "years from new, whatever its repairs" in said
    assert "Repairs don't renew" in said


def test_only_the_lives_of_the_table_are_diagnosed():
    early = plant("early", 1).with_columns(pl.col("item") + 1000)
    lives = pl.concat([plant("wear", 1), early])
    assert "0 No schedule: replacing early doesn't pay" in text(lives, start=early)


def test_a_lognormal_that_fits_as_well_has_a_veto():
    fits = plant("lognormal, new fleet").life.mle(by="group")
    assert (fits.life.replacement(**COSTS)["saving_lower"] > 0).sum() >= 20
    reasons = plan_of("lognormal, new fleet")["reason"]
    assert (reasons == "replace").sum() <= 4
    assert (reasons == "disputed").sum() >= 20


def test_an_interval_has_an_established_saving_and_says_where_it_lies():
    plan = plan_of("wear, short log").filter(reason="replace")
    assert plan.height >= 15
    assert (plan["saving_lower"] > 0).all()
    assert plan["later"].any()
    # No item of this five-year log is known to have been older than that.
    assert np.array_equal(plan["beyond"], plan["interval"] > 5)
    assert "That is beyond the ages seen" in text(plant("wear, short log", 8))


def test_a_fixed_shape_is_withheld_where_the_diagnosis_contradicts_it():
    assert "if the assumed pattern of wear is right" in text(plant("wear", 1), shape=3.0)
    assert "Replace at" not in text(plant("random", 1), shape=3.0)
    assert "Replace at" not in text(plant("wear, rework", 1), shape=3.0)


def test_modes_get_no_schedule_each():
    lives = plant("wear", 1).with_columns(mode=pl.when("failed").then(pl.int_range(pl.len()) % 2))
    said = text(lives, modes="mode")
    assert "one mode's interval misleads" in said
    assert "Replace at" not in said


def test_few_failures_get_calibrated_limits():
    lives = plant("wear, one item", 1)
    fit = lives.life.mle(bounds="calibrated").row(0, named=True)
    assert f"{fit['shape_lower']:#.3g} to {fit['shape_upper']:#.3g}" in text(lives)


@pytest.mark.parametrize(("age", "said"), [(2.0, "Replace at an age of 2.0 years"), (0.2, "would cost more than")])
def test_the_job_s_own_interval_is_the_one_that_is_judged(age, said):
    fits = diagnosis("wear", 1)
    tables = {
        "fits": ResultTable("diagnose", {"by": "group"}, fits),
        "plan": ResultTable("replacement", {"interval": age}, fits.life.replacement(**COSTS, interval=age), "fits"),
    }
    assert said in text_of(report(plant("wear", 1), tables=tables, records={"asset": "item", "unit": "years"}))
