"""Puts the report together."""

from __future__ import annotations

import math
import warnings
from typing import Any

import jinja2
import polars as pl

from lifeframe import options
from lifeframe._version import __version__
from lifeframe.diagnosis.patterns import RANDOM_WITHIN
from lifeframe.errors import LifeframeWarning, counted
from lifeframe.models.fit_columns import FINDINGS
from lifeframe.plots.canvas import percent
from lifeframe.report import advice, figures, wording
from lifeframe.report.assessment import assess
from lifeframe.report.diagnosed import FEW_FAILURES, FEWEST_FAILURES
from lifeframe.report.inputs import ReportInputs

# How many groups get a sentence, their plots and a row of the table. These keep the file small enough to mail.
MOST_RANKED, MOST_PLOTTED, MOST_LISTED = 8, 20, 20_000
MOST_COST_CURVES, MOST_CALIBRATED = 3, 1000


def render(run: ReportInputs) -> str:
    """The report's HTML text."""
    with warnings.catch_warnings():
        # What the report's own fits skip, it states beside them.
        warnings.simplefilter("ignore", LifeframeWarning)
        context = _context(run)
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("lifeframe.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        figure=wording.figure,
        day=wording.day,
        joined=wording.joined,
        selected=wording.selected,
        counted=counted,
        percent=percent,
        whole="{:,.0f}".format,
    )
    return environment.get_template("report.html").render(context, between=wording.between, names=options.names)


def _alike(first: dict[str, Any], second: dict[str, Any]) -> bool:
    """Whether two rates could be equal. Their margins towards each other add as errors do, in logarithms."""
    if not (first["rate_lower"] and second["rate_upper"]):
        return True
    margins = math.log(first["rate"] / first["rate_lower"]), math.log(second["rate_upper"] / second["rate"])
    return math.log(first["rate"] / second["rate"]) < math.hypot(*margins)


def _context(run: ReportInputs) -> dict[str, Any]:
    assessment, period = assess(run, MOST_CALIBRATED), wording.period(run)
    groups = assessment.groups
    failing = [group for group in groups if group["failures"]]
    ranked = [group for group in failing if group["rate"]][:MOST_RANKED]
    highest = max((group["rate"] for group in ranked), default=0)
    replacements = advice.replacements(run, assessment)
    cost_curves = {}
    for listing in replacements:
        # A curve has its dot at the best interval.
        at_best = [] if "interval" in listing.table.arguments else [row for row in listing.rows if not row["later"]]
        advised = [row for row in at_best if row["advised"] and row["fit"]]
        cost_curves[listing.name] = [
            picture for row in advised[:MOST_COST_CURVES] for picture in figures.cost_pictures(run, row, period)
        ]
    lives = assessment.diagnosed.lives
    return {
        "run": run,
        "version": __version__,
        "keys": assessment.keys,
        "level": assessment.diagnosed.level,
        "steps": assessment.diagnosed.table["age_resolution"].drop_nulls().unique().sort().to_list(),
        "groups": groups,
        "listed": groups[:MOST_LISTED],
        "failing": failing,
        "ranked": ranked,
        "close_second": len(ranked) > 1 and _alike(ranked[0], ranked[1]),
        # A wide upper limit runs off the scale, so that it doesn't squash the other bars.
        "top_rate": min(max((group["rate_upper"] or group["rate"] for group in ranked), default=0), 2 * highest),
        "crowd": wording.crowd(highest * period[0]),
        "pictures": {
            group["group"]: figures.group_pictures(run, assessment, group) for group in failing[:MOST_PLOTTED]
        },
        "items": lives["item"].n_unique(),
        "failures": lives["failed"].sum(),
        "unknown_ages": lives.filter(pl.col("failed") & ~pl.col("age_known")).height,
        "replacements": replacements,
        "cost_curves": cost_curves,
        "forecasts": advice.forecasts(run, assessment),
        "months": figures.months(run),
        "period": period,
        "verdicts": wording.verdicts(run),
        "reasons": advice.REASONS,
        "trends": wording.TRENDS,
        "findings": wording.findings(run),
        "found": [name for name in FINDINGS if assessment.diagnosed.table[name].any()],
        "fates": wording.FATES,
        "fewest_failures": FEWEST_FAILURES,
        "few_failures": FEW_FAILURES,
        "random_within": RANDOM_WITHIN,
    }
