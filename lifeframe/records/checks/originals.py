"""`original=True` where the log lacks earlier failures."""

from __future__ import annotations

from math import sqrt
from typing import Self

import polars as pl

from lifeframe.errors import arg, counted
from lifeframe.records.checks.evidence import Check, Evidence, count
from lifeframe.records.ordering import starts, taken

col = pl.col

# With random failures up to three in ten true originals are `too_old` by chance, and with wear-out hardly any.
MUCH_OLDER, BY_CHANCE = 1.5, 0.3
# An item says little where the claimed age is a small part of its lives, and botched repairs would decide it.
CLAIMED_SHARE = 0.25
STANDARD_ERRORS = 3.0


class DoubtfulOriginals(Check, code="doubtful_originals"):
    """The lives that are taken to run from an installation before the log are too long for their items' later lives.

    Each item is compared only with itself, so bad actors and a mix of models don't set it off. Under minimal repair
    earlier failures change no age, and nothing is checked.

    Attributes:
        ended: The items whose supposedly original life ended in the log, and that went on.
        too_old: Those that began much older than any later life became, and failed again, other than just after a
            repair.
        longer: Those whose first life outlasted most of the later ones that reached its age at entry. Under the claim
            they are no more than the `shorter`.
    """

    ended: int = 0
    too_old: int = 0
    longer: int = 0
    shorter: int = 0

    @classmethod
    def of(cls, log: Evidence) -> Self:
        if not log.plan.original or log.plan.repair == "minimal":
            return cls(log.scope)
        lives = log.lives.select("spell", "start", "entry", "time", "failed", "known", first=starts("spell"))
        lives = lives.with_columns(taken(log.spells, lives["spell"], "born", "new"))
        claimed = lives.filter("first", "known", ~col("new"), col("start") == col("born"), col("entry") > 0)
        claimed = claimed.select("spell", age="entry", first_time="time", first_failed="failed")
        time, first_time = col("time"), col("first_time")
        reached = time > col("age")
        # Whole items are chosen, by all their lives alike. To choose pairs by the shorter life would favour the many.
        usual = ((time * reached).sum().over("spell") + first_time) / (reached.sum().over("spell") + 1)
        comparable = reached & (col("age") >= CLAIMED_SHARE * usual)
        items = (
            lives.filter(~col("first"))
            .join(claimed, on="spell")
            .with_columns(
                longer=comparable & col("failed") & (time < first_time),
                shorter=comparable & col("first_failed") & (time > first_time),
            )
            .group_by("spell")
            .agg(
                col("longer", "shorter").sum(),
                too_old=(2 * time.filter("failed").max() > time.max()) & (col("age").first() > MUCH_OLDER * time.max()),
            )
        )
        sides = (count(items, col(one) > col(other)) for one, other in [("longer", "shorter"), ("shorter", "longer")])
        return cls(log.scope, items.height, count(items, col("too_old")), *sides)

    def message(self) -> str:
        spread = sqrt(self.ended * BY_CHANCE * (1 - BY_CHANCE))
        compared = self.longer + self.shorter
        if self.too_old > max(BY_CHANCE * self.ended + STANDARD_ERRORS * spread, 0.4 * self.ended):
            evidence = (
                f"of {counted(self.ended, 'item')} that were repaired or renewed since, {self.too_old:,} then failed "
                "again, and never came near the age that they are said to have reached unfailed"
            )
        elif self.longer >= 1.25 * self.shorter and self.longer - self.shorter > STANDARD_ERRORS * sqrt(compared):
            evidence = (
                f"in {self.longer:,} of {counted(compared, 'item')} that life outlasted the item's later lives of the "
                "same age, where half should"
            )
        else:
            return ""
        return (
            f"{arg('original', True)} says that each item's first life runs from its installation, but {evidence}. If "
            f"the log lacks earlier failures, these ages are too great, which hides wear-out: leave out "
            f"{arg('original')}. If repairs don't make an item as good as new, give {arg('repair', 'minimal')}."
        )
