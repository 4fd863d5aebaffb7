"""The warnings of a forecast from fits that the lives themselves contradict, or that leaves items out."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import polars as pl

from lifeframe.decisions.matching import use_the_history
from lifeframe.errors import Notice, arg, call, counted, first_of, merged_by, shown
from lifeframe.lives.keys import Keys
from lifeframe.numerics.standards import special

# The chance of a false alarm on each side, shared among all the fits.
RISK = 0.001
# Ratios of failures to those expected: one that spoils a forecast, and one that suggests another unit.
FAR, OTHER_UNIT = 2.0, 5.0
# The factor by which planned renewals must move a forecast.
MOVED = 1.1
FEWEST_RENEWALS, FEWEST_RUNNING = 5, 10
SHOWN = 3
# Lives with no failure may have been filtered to the running ones, so they contradict no fit.
HAS_PAST = pl.col("failures") + pl.col("unknown_failures") > 0


def _figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 10 else f"{value:.2g}"


def _apart(first: pl.Expr, second: pl.Expr, factor: float) -> pl.Expr:
    return (first > factor * second) | (second > factor * first)


def _contradicted(fits: pl.DataFrame, failures: pl.Expr, expected: pl.Expr, factor: float) -> pl.Expr:
    """Whether the two are apart by this factor, and by more than a Poisson count's chance."""
    count, mean = (fits.select(value).to_series().to_numpy() for value in (failures, expected))
    at_least = np.where(count > 0, special().gammainc(count.clip(1e-9), mean), 1.0)
    tail = np.minimum(at_least, special().gammaincc(count + 1, mean))
    return _apart(failures, expected, factor) & pl.Series(tail * fits.height < RISK)


def _against(failures: float, expected: float) -> str:
    bound = " or more" * (expected > failures)
    return f"{counted(round(failures, 1), 'failure')} where the fit expects {_figure(expected)}{bound}"


def _in_other_units(fits: pl.DataFrame) -> pl.Expr:
    failures, expected, running = pl.col("failures"), pl.col("expected"), pl.col("running")
    # Lives of known age that agree with the fit show that it is in their unit.
    agree = (failures > 0) & ~_apart(failures, expected, OTHER_UNIT)
    everything = failures + pl.col("unknown_failures"), expected + pl.col("unknown_expected")
    by_past = ~agree & _contradicted(fits, *everything, OTHER_UNIT)
    by_ages = (running >= FEWEST_RUNNING) & ((pl.col("too_old") > running / 2) | (pl.col("hardly_begun") >= running))
    return (pl.col("unnamed") > 0) & pl.when(HAS_PAST).then(by_past).otherwise(by_ages)


def _off_at_known_ages(fits: pl.DataFrame) -> pl.Expr:
    return HAS_PAST & _contradicted(fits, pl.col("failures"), pl.col("expected"), FAR)


def _off_at_unknown_ages(fits: pl.DataFrame, horizon: float) -> pl.Expr:
    """It matters only while enough of those items are still running."""
    failures, forecast = pl.col("unknown_failures"), pl.col("forecast")
    at_own_rate = pl.col("unknown_running") * horizon * (failures / pl.col("unknown_exposure")).fill_nan(0)
    matters = _apart(forecast - pl.col("unknown_forecast") + at_own_rate, forecast, FAR)
    return HAS_PAST & _contradicted(fits, failures, pl.col("unknown_expected"), FAR) & matters


class OfTrackRecord(Notice):
    """`record` is a `track_record`, with a fit's row from each part of the lives. `unmatched` failures have no fit."""

    keys: Keys
    record: pl.DataFrame
    unmatched: float
    horizon: float = merged_by(max)

    def found(
        self,
        judge: Callable[[pl.DataFrame], pl.Expr],
        describe: Callable[[dict[str, Any]], str],
        *,
        each_row: bool = False,
    ) -> str:
        """The fits at fault, largest first. Where none is by itself, they may be when added up.

        The rows of a regression count as one fit. A row may be one item, and no fit claims to know each bad actor.
        With `each_row` they are first judged singly.
        """
        keys, alone = self.keys.private, pl.col("error_group").is_null()
        pooled = self.record.with_columns(pl.when(alone).then(pl.col("row", *keys)))
        for record in (self.record, pooled) if each_row and pooled["row"].has_nulls() else (pooled,):
            fits = record.group_by("row", "error_group", *keys).sum().filter(pl.col("running") > 0)
            if (faulty := self._faulty(fits, judge)).height:
                worst = faulty.sort(-pl.col("running"), "row", "error_group").head(SHOWN)
                phrases = [self._name(worst[at]) + describe(worst.row(at, named=True)) for at in range(worst.height)]
                return first_of(phrases, faulty.height)
        whole = fits.select(pl.exclude("row", "error_group", *keys).sum(), pl.col("error_group").max())
        if fits.height > 1 and self._faulty(whole, judge).height:
            return f"all {fits.height:,} fits together: {describe(whole.row(0, named=True))}"
        return ""

    def _faulty(self, fits: pl.DataFrame, judge: Callable[[pl.DataFrame], pl.Expr]) -> pl.DataFrame:
        """Conditions that list only the running items leave the failed ones unmatched, which is no fault of the fit."""
        allowed = pl.when(HAS_PAST & pl.col("error_group").is_not_null()).then(self.unmatched).otherwise(0.0)
        fair = fits.with_columns(
            pl.col(f"{age}failures") + (pl.col(f"{age}expected") - pl.col(f"{age}failures")).clip(0.0, allowed)
            for age in ("", "unknown_")
        )
        return fits.filter(fair.select(judge(fair)).to_series())

    def _name(self, fit: pl.DataFrame) -> str:
        if fit["row"][0] is None:
            return f"the regression {shown(fit['error_group'][0])}: "
        return f"{self.keys.described(fit)}: " if self.keys.names else ""


class UnnamedUnit(OfTrackRecord, code="mixed_units"):
    def message(self) -> str:
        def describe(fit: dict[str, Any]) -> str:
            if failures := fit["failures"] + fit["unknown_failures"]:
                return _against(failures, fit["expected"] + fit["unknown_expected"])
            if fit["too_old"]:
                return f"{counted(fit['too_old'], 'running item')} older than the fit allows"
            return f"none of {counted(fit['running'], 'running item')} gets to a fiftieth of the fit's median life"

        found = self.found(_in_other_units, describe)
        return found and (
            f"The lives and their fits seem to be in different units, such as years and days ({found}). They don't "
            "both name an `age_unit`, and nothing is converted. If the unit is the same, the fits don't describe "
            f"these lives. Put the ages, the fits and the horizon in one unit, fit these lives, or {use_the_history()}."
        )


class DoubtfulFit(OfTrackRecord, code="doubtful_fit"):
    def message(self) -> str:
        known = self.found(
            lambda fits: _off_at_known_ages(fits) & ~_in_other_units(fits),
            lambda fit: _against(fit["failures"], fit["expected"]),
        )
        unknown = self.found(
            lambda fits: _off_at_unknown_ages(fits, self.horizon) & ~_in_other_units(fits) & ~_off_at_known_ages(fits),
            lambda fit: _against(fit["unknown_failures"], fit["unknown_expected"]),
            each_row=True,
        )
        causes = [
            known
            and f"The fits don't describe the past of these lives ({known}), so the forecast may be as far out. They "
            "may be of other equipment, of other failures or in another unit.",
            unknown
            and f"The fits don't describe the lives of unknown age ({unknown}), so the forecast may be far out. A fit "
            "skips those lives, and where equipment outlasts the log, the young ones that are left don't show how "
            "long it lasts.",
        ]
        fix = f"Fit these lives with {arg('dist', 'exponential')}, which uses them all, or {use_the_history()}."
        if unknown:
            fix += f" For items that were renewed several times, {arg('unknown_ages', 'equilibrium')} uses them too."
        return " ".join([*filter(None, causes), fix]) if known or unknown else ""


class PlannedRenewals(OfTrackRecord, code="planned_renewals"):
    def message(self) -> str:
        # The forecast if renewals go on averting failures at their past rate.
        kept_up = pl.col("forecast") - pl.col("averted") / pl.col("exposure") * pl.col("running") * self.horizon
        matters = (pl.col("renewals") >= FEWEST_RENEWALS) & (pl.col("exposure") > 0)
        matters &= _apart(kept_up, pl.col("forecast"), MOVED)

        def describe(fit: dict[str, Any]) -> str:
            aged, effect = fit["aged_renewals"], "avert" if fit["averted"] > 0 else "add"
            age = f" at a mean age of {_figure(fit['renewal_ages'] / aged)}" if aged else ""
            return f"{counted(fit['renewals'], 'renewal')}{age}, which {effect} failures"

        found = self.found(lambda fits: matters & ~_in_other_units(fits), describe, each_row=True)
        return found and (
            f"The forecast lets every item run to failure, but these lives have planned renewals that would change it "
            f"({found}). If they go on, give their age as {arg('replace_at')}, or {use_the_history()}."
        )


class PartialTotal(Notice, code="partial_total"):
    """So many totals that are `ok` leave out items that have a fit: one that failed, or that needs their age."""

    totals: int
    running: float
    unfitted: float
    unaged: float
    statuses: pl.Series
    of_regression: bool

    def message(self) -> str:
        if not self.totals:
            return ""
        statuses = " or ".join(self.statuses.unique().sort())
        causes = [
            f"{self.unfitted:,.15g} whose fit has the status {statuses}" * bool(self.unfitted),
            f"{self.unaged:,.15g} whose age is unknown, or beyond what the fit can forecast from" * bool(self.unaged),
        ]
        refit = f"Fit wider groups, or give {call('mle')} a {arg('shape')}"
        if self.of_regression:
            refit = "Fill in empty covariates, and merge a category or a group that has no fit with a similar one"
        fixes = [
            refit * bool(self.unfitted),
            f"Give the items ages with {arg('installed')}, or fit {arg('dist', 'exponential')}" * bool(self.unaged),
        ]
        return (
            f"{counted(self.totals, 'total is', 'totals are')} too low, with {self.unfitted + self.unaged:,.15g} of "
            f"{counted(self.running, 'running item')} left out as `skipped`: {', and '.join(filter(None, causes))}. "
            f"{'. '.join(filter(None, fixes))}. Or {use_the_history()}."
        )


class SharedErrors(Notice, code="shared_errors"):
    """So many totals would be much less certain if the fits that look like one estimate erred together."""

    totals: int

    def message(self) -> str:
        return (
            f"The limits of {counted(self.totals, 'total')} may be much too narrow. Several fits have exactly the same "
            "shape and standard error, so they err together, but they count as independent. If they are rows of a "
            "regression, keep its columns `error_group` and `error_weights`. If they are copies of one fit, keep just "
            "one, or forecast each copy's items separately and add up the limits."
        ) * bool(self.totals)
