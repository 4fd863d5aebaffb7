"""Arguments that don't do what their writer will have meant."""

from __future__ import annotations

from collections import Counter
from typing import Self

import polars as pl

from lifeframe.clock import DAY, HOUR
from lifeframe.errors import arg, call, counted, shown
from lifeframe.records.checks.evidence import Check, Evidence, count, share
from lifeframe.records.fates import Reason

col = pl.col

# Among fewer rows, a listed value may be absent by chance.
FEWEST_SELECTED = 100


class RenamedColumn(Check, code="renamed_column"):
    """A carried column had the name of a column of life records."""

    renamed: dict[str, str]

    @classmethod
    def of(cls, log: Evidence) -> Self:
        return cls(log.scope, log.renamed)

    def message(self) -> str:
        if not self.renamed:
            return ""
        changes = ", ".join(f"{old!r} is now {new!r}" for old, new in self.renamed.items())
        return f"A carried column can't share its name with another column of life records, case aside, so {changes}."


class IdleSelector(Check, code="no_match"):
    """A selector matches rows, but loses every one of them to another, or lists a value that no row has.

    Attributes:
        selected: The rows of each selector. `counting` are those not ignored or bad, and `alone` not failures either.
        present: The values that some row has, as their selector and their place among its `alternatives`.
    """

    ignored: int
    selected: Counter[str]
    counting: Counter[str]
    alone: Counter[str]
    present: list[tuple[str, int]]

    @classmethod
    def of(cls, log: Evidence) -> Self:
        # Lists of void statuses are often written to cover codes that may never come up.
        selections = {kind: selection for kind, selection in log.plan.selections.items() if kind != "ignore"}

        def rows(condition: pl.Expr) -> Counter[str]:
            return Counter({kind: count(log.rows, col(kind) & condition) for kind in selections})

        return cls(
            log.scope,
            ignored=int(log.failures_by_reason[Reason.IGNORED]),
            selected=rows(pl.lit(True)),
            counting=rows(col("counts")),
            alone=rows(col("counts") & ~col("failure")),
            present=[
                (kind, at) for kind, selection in selections.items() for at in selection.alternatives_in(log.frame)
            ],
        )

    def message(self) -> str:
        plan, found, failure, ignore = self.scope.plan, [], arg("failure"), arg("ignore")
        if self.ignored and self.ignored == self.selected["failure"]:
            found.append(
                f"{ignore} voids all that {failure} selects ({counted(self.ignored, 'row')}). Narrow {ignore}."
            )
        # Under minimal repair, a failure that is also a renewal is one that was mended by replacement.
        found += [
            f"All that {arg(kind)} selects ({counted(self.counting[kind], 'row')}) counts as failure, since "
            f"{failure} selects it too. Narrow {failure}."
            for kind in ["passed", *(["renewal"] if plan.repair == "renew" else [])]
            if self.counting[kind] and not self.alone[kind]
        ]
        found += [
            f"{arg(kind)} lists {shown(value)}, which no row has in column {name!r}. Correct the value, or drop it."
            for kind, selection in plan.selections.items()
            for at, (name, value) in enumerate(selection.alternatives)
            if self.selected[kind] >= FEWEST_SELECTED and (kind, at) not in self.present
        ]
        return " ".join(found)


class UnlabelledRenewals(Check, code="unlabelled"):
    """Renewals whose part could not be read from their text are taken for overhauls of the whole asset."""

    renewals: int = 0
    whole: int = 0

    @classmethod
    def of(cls, log: Evidence) -> Self:
        if not log.plan.is_labelled:
            return cls(log.scope)
        renews = col("renewal") & col("reason").is_null()
        return cls(log.scope, count(log.rows, renews), count(log.rows, renews & col("whole")))

    def message(self) -> str:
        if not self.whole:
            return ""
        name = self.scope.plan.component
        return (
            f"{share(self.whole, self.renewals, 'renewal')} got no {name!r} from their text, so each renews every part "
            "of its asset. Unless they are whole overhauls, add rules for them, or narrow "
            f"{arg('renewal')} with {shown({f'{name}_by': ['known', 'rule', 'learned']})}."
        )


class MixedUnits(Check, code="mixed_units"):
    """Ages are in a meter's unit, and downtime is not."""

    downtimes: int = 0
    used: int = 0
    outran_clock: int = 0

    @classmethod
    def of(cls, log: Evidence) -> Self:
        if not (log.plan.meter and log.plan.repair_time):
            return cls(log.scope)
        # Dates with no time of day can hide up to a day.
        usage, hours = col("time") - col("entry"), (col("stop") - col("start") + DAY) / HOUR
        downtimes = count(log.lives, col("failed") & col("downtime").is_not_null())
        return cls(log.scope, downtimes, count(log.lives, usage > 0), count(log.lives, usage > hours))

    def message(self) -> str:
        plan = self.scope.plan
        if not self.downtimes or (plan.unit == "hours" and 2 * self.outran_clock <= self.used):
            return ""
        if plan.unit == "hours":
            way_out = "The meter runs faster than the clock, so it doesn't count hours. Take"
        else:
            way_out = f"If the meter counts hours, give {arg('unit', 'hours')}. If not, take"
        return (
            f"Ages are in the unit of the meter {plan.meter!r}, but downtime is in {plan.unit}, so "
            f"{call('availability')} would set one against the other. {way_out} availability from records made without "
            f"{arg('meter')}. Other methods don't use downtime."
        )
