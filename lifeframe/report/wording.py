"""The report's words, and its numbers as people say them."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from lifeframe.options import SECONDS_PER_UNIT
from lifeframe.report.inputs import ReportInputs


@dataclass(frozen=True)
class Verdict:
    title: str
    meaning: str


_SHARED = {
    "random": Verdict(
        "Fails at random",
        "Age makes little difference, so replacing on a schedule won't help. Rely on spares, redundancy or monitoring.",
    ),
    "mixed": Verdict(
        "Mixed pattern",
        "Age matters, but not in one direction, as when some fail early and the rest wear out. "
        "Look for several causes of failure, or unlike batches.",
    ),
    "unclear": Verdict(
        "Can't tell yet",
        "Too few failures came at a known age, or the calendar or a weaker batch could pass for an effect of age.",
    ),
    "no_failures": Verdict(
        "No failures", "Nothing failed in this period, which says little where time in service is short."
    ),
}
_RENEWING = {
    "wear_out": Verdict(
        "Wears out", "The risk of failure grows with age, so planned replacement can prevent failures."
    ),
    "early": Verdict(
        "Fails early",
        "The risk is highest soon after fitting or repair, so replacing on a schedule would add failures. "
        "Look at installation, repair quality and repeat faults.",
    ),
}
_KEEPING_AGE = {
    "wear_out": Verdict("Wears out", "Failures come more often with age, so there comes a time when replacing pays."),
    "early": Verdict(
        "Fails less with age",
        "The older ones fail less often than the younger, so age alone is no reason to replace. "
        "The younger may be a weaker batch, or the worst of the old may be gone.",
    ),
}
TRENDS = {"rising": "Rate rising", "falling": "Rate falling", "seasonal": "Seasonal"}
FATES = {
    "failure": "Counted as a failure",
    "renewal": "Counted as a planned renewal",
    "installation": "Put an item into service",
    "removal": "Took an item out of service",
    "passed": "A check that found the item working",
    "merged": "Part of a failure or renewal that is already counted",
    "other": "Other work, which neither ends nor renews a life",
    "ignored": "Cancelled or void",
    "outside_window": "Outside the period, or only marks its start",
    "unknown_asset": "Left out: the asset is not in the register",
    "no_component": "Left out: no known part is named",
    "bad": "Left out: can't be read",
}


def verdicts(run: ReportInputs) -> dict[str, Verdict]:
    """In the order in which the report lists them."""
    own = _KEEPING_AGE if run.minimal else _RENEWING
    return {word: (own | _SHARED)[word] for word in ("wear_out", "random", "early", "mixed", "unclear", "no_failures")}


def findings(run: ReportInputs) -> dict[str, Verdict]:
    """What the report says of each finding of `diagnose`, but for `drift`, which has its direction."""
    noun = run.noun
    ageing = Verdict(
        "Repairs don't renew",
        f"At the same date, older {noun}s fail more often, however recent their last repair. "
        "Where that explains the failures best, the pattern and any schedule count age from new. "
        "Check that the older ones are not simply a weaker batch.",
    )
    return ({} if run.minimal else {"ageing": ageing}) | {
        "rework": Verdict(
            "Repeat failures",
            "Too many failures come soon after a repair, so find out why repairs don't hold. The pattern is that of "
            "the time beyond, and any schedule allows for them.",
        ),
        "unlike": Verdict(
            f"Unlike {noun}s",
            f"Some {noun}s fail far more often than chance explains, so look for bad actors. "
            "The pattern and any schedule are for a typical one.",
        ),
        "poor_fit": Verdict("Poor fit", "A Weibull curve doesn't describe these lives well, so its shape is rough."),
    }


def figure(value: float | None, digits: int = 3) -> str:
    """A number to a few significant digits, in full unless it is huge or tiny."""
    if value is None:
        return "–"
    if value and not 1e-5 <= abs(value) < 1e9:
        return f"{value:.1e}"
    rounded = f"{value:.{digits - 1}e}"
    decimals = max(digits - 1 - int(rounded.partition("e")[2]), 0) if value else 0
    return f"{float(rounded):,.{decimals}f}"


def between(lower: float | None, upper: float | None) -> str:
    if lower is None:
        return "–" if upper is None else f"up to {figure(upper)}"
    return f"{figure(lower)} or more" if upper is None else f"{figure(lower)} to {figure(upper)}"


def day(moment: dt.date) -> str:
    return f"{moment.day} {moment:%B} {moment.year}"


def joined(names: Iterable[str], word: str = "and") -> str:
    *others, last = names
    return f"{', '.join(others)} {word} {last}" if others else last


def period(run: ReportInputs) -> tuple[float, str]:
    """A length of service in which to state rates: how many of the lives' units it has, and its name."""
    if run.unit in SECONDS_PER_UNIT and not run.records.get("meter"):
        return SECONDS_PER_UNIT["years"] / SECONDS_PER_UNIT[run.unit], "year"
    return 1000.0, f"1,000 {run.unit}"


def crowd(rate: float) -> int:
    """For how many items to state a rate, so that it isn't a row of zeros."""
    return 1 if rate >= 0.2 else 100 if rate >= 0.002 else 10_000


def selected(selector: object) -> str:
    """The rows that a selector picks, as in `a row where WORKTYPE is CM or EM`."""
    if isinstance(selector, bool):
        return "every row" if selector else "no row"
    if isinstance(selector, str):
        return f"a row where {selector} says yes"
    clauses: Any = selector if isinstance(selector, list | tuple) else [selector]
    if not all(isinstance(clause, Mapping) for clause in clauses):
        return f"a row where {selector}"
    return "a row where " + ", or where ".join(" and ".join(_test(*pair) for pair in c.items()) for c in clauses)


def _test(column: str, wanted: object) -> str:
    values = wanted if isinstance(wanted, list | tuple) else [wanted]
    words = [
        f"like /{v.pattern}/" if isinstance(v, re.Pattern) else "empty" if v in (None, "") else str(v) for v in values
    ]
    return f"{column} is {joined(words or ['nothing'], 'or')}"
