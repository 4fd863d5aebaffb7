"""From a maintenance log to life records."""

from __future__ import annotations

import datetime as dt
from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from typing import Concatenate, ParamSpec, TypeVar

import polars as pl

from lifeframe.frames import Table
from lifeframe.records import result_tables
from lifeframe.records.arguments import Plan, plan
from lifeframe.records.asset_keys import key_frame
from lifeframe.records.checks.ages import FEW_STEPS, FEWEST_FAILURES, CoarseDates
from lifeframe.records.checks.density import dense_window
from lifeframe.records.checks.evidence import earliest, latest
from lifeframe.records.fates import BAD, FATES, LOST, Reason
from lifeframe.records.pipeline import Pipeline

__all__ = ["FATES", "BuiltRecords", "audit", "build", "dense_window", "records"]

Options = ParamSpec("Options")
Result = TypeVar("Result")


@dataclass(frozen=True)
class BuiltRecords:
    """Everything that one pass over a log yields.

    Attributes:
        fates: The number of rows with each fate.
        selected: The rows that a selector matches and `ignore` does not.
        bad: Those of them with the fate `bad`.
        lost: Those that could not be placed: an unknown asset or component, or a date outside the item's service.
        start: The window's start; the earliest, where it differs by asset.
        end: The window's end; the latest, where it differs by asset.
        unit: The unit of the ages, or the name of the meter.
        dates: The date of each row of the log, null where it is unreadable.
        resolution: The step of the dates in that unit, when `coarse_dates` applies. `step` is that step even when not.
    """

    lives: pl.DataFrame
    fates: dict[str, int]
    selected: int
    bad: int
    lost: int
    start: dt.datetime | None
    end: dt.datetime | None
    unit: str
    dates: pl.Series
    resolution: float | None
    step: float | None
    _log: pl.DataFrame
    _reasons: pl.Series

    def resolution_by(self, by: list[str]) -> float | None:
        """The step of the dates, where it is coarse for any of these groups of the lives."""
        if self.resolution or not self.step:
            return self.resolution
        failed = self.lives.filter("failed")
        short = (failed["time"] < FEW_STEPS * self.step).alias("short")
        keys = key_frame([short.is_null(), *(failed[name] for name in by)])
        groups = keys.with_columns(short).group_by(keys.columns).agg(pl.col("short").mean(), pl.len())
        return self.step if groups.filter(pl.col("short") > 0.5, pl.col("len") >= FEWEST_FAILURES).height else None

    def audit(self) -> pl.DataFrame:
        return result_tables.audit_table(self._log, self._reasons, None)


def _taking(
    check: Callable[Concatenate[Table, Options], Plan],
) -> Callable[[Callable[[Table, Plan], Result]], Callable[Concatenate[Table, Options], Result]]:
    """Give a function of a checked plan the keywords of the plan, so that they are written once."""

    def decorate(function: Callable[[Table, Plan], Result]) -> Callable[Concatenate[Table, Options], Result]:
        @wraps(function)
        def method(table: Table, /, *positional: Options.args, **arguments: Options.kwargs) -> Result:
            return function(table, check(table, *positional, **arguments))

        vars(method)["__wrapped__"] = check  # where `inspect` looks for the signature
        return method

    return decorate


@_taking(plan)
def records(table: Table, call: Plan) -> pl.DataFrame:
    """Turn a maintenance log into life records: a row per life, which ends in a failure or a suspension.

    An item is observed after the later of `start` and its installation, up to and including the earlier of
    `end` and its retirement. Failures and renewals that overlap form one episode, and lives run from one episode
    to the next. A life that was already running when observation began has `age_known` false, unless the log
    or `original` gives its age. It assumes that the log holds every failure within the window, and warns of the
    known ways in which a log misleads. `audit` says what became of each row. For a row per fitted part, with
    its two dates, use `from_dates`.

    A selector is `True` (every row), the name of a yes/no column, a polars expression, a dict of column and
    value (or list of values, or `re.Pattern`), or a list of such dicts, of which any may match. Text matches
    whatever its case and outer spaces.

    Args:
        asset: The column, or the columns, that identify the asset. The log of one machine needs none.
        date: The column of dates, or a pair of columns: the date and the time of day.
        failure: Selects the failures.
        renewal: Selects planned work that makes the item as good as new: a replacement or an overhaul, not a
            service or an inspection.
        installation: Selects the rows on which the item enters service. While it is in service, one is a renewal.
        removal: Selects the rows on which the item leaves service. A row may be a failure too.
        passed: Selects checks that found the item working, where failures stay hidden until they are found.
            Each failure then gets `last_ok`, and each suspension ends at its latest pass.
        ignore: Selects cancelled and other void rows. It wins over the other selectors.
        restored: The column, or the pair, that says when the item was back in service. Downtime is not age. A
            time of day that shares its date with `date`, and comes before it, is on the next day.
        downtime: In place of `restored`, a column of durations, or of numbers with their unit: ("lost", "minutes").
        cost: The column of costs. The result's `event_cost` is their sum over the episode that ended each life.
        component: The column that names the part. Each asset and component is then an item, and a row with no
            component, unless it is a failure, applies to all of the asset's.
        components: Which parts each asset has: "all" (every one in the log), a list of names, a parts table (the
            component column, with the asset columns or a register column such as the model), or "seen" (only
            those logged for the asset).
        mode: The column of failure modes, copied to the result's `mode`.
        meter: The column of cumulative usage, such as hours run. Ages are then in its unit, a missing reading is
            interpolated by date, and observation ends at the last reading.
        meter_at_end: The register's column of readings at `end`, or at retirement.
        assets: The asset register, as any kind of frame. It defines the population, so assets that never failed
            get their suspension. Its other columns are carried to each life.
        assets_key: The register's asset columns, where their names differ from the log's.
        installed: The register's column of installation dates, or the log's when there is no register.
        retired: The same for retirement.
        keep: Columns of the log that describe the asset, to carry to each life.
        start: When observation begins: a date, or a column of the register. By default, the log's first date.
        end: When it ends: a date, a column of the register, "last_seen" (each asset's last row) or "today". By
            default, the log's last date. A date means its midnight.
        presence: "inferred" takes an asset whose rows begin too late, or end too early, for chance to have arrived
            at its first row or left at its last. Neither row counts as a failure. Every other asset is there for
            the whole window. With "assumed", no register and no `start`, each is observed after its first row.
        original: True says that nothing renewed an item between its installation and the log, so that its age counts
            from installation. Unless `repair` is "minimal", that means no earlier failure either. Failures that the
            log lacks make the ages too great, and can turn a Weibull shape of 3 into 1.5.
        repair: "renew" if a repair makes the item as good as new, "minimal" if it keeps its age.
        merge_within: Rows no later than this after an episode join it: a timedelta, or text such as "3d".
        unit: The unit of the ages: "hours", "days", "weeks", "months" or "years". With a meter, only of
            `downtime`: give "hours" for an hour meter, so that `availability` compares like with like.
        on_bad: "raise" or "skip", for a selected row with no asset, an unreadable date, a restoration before its
            date or a meter that runs backwards.
        date_format: How text dates are written, such as "%d/%m/%Y", or a dict of that by column. It is needed
            only where day and month can't be told apart.

    Returns:
        The asset and component columns, the carried columns, `life` (1, 2, … per item), the dates `start` and
        `stop`, the ages `entry` and `time`, `failed`, `age_known`, `repair`, `ended_by` ("failure", "renewal",
        "removal" or "end") and `row`, the 0-based row of the log that ended the life. `mode`, `last_ok` and
        `downtime` come with `mode`, `passed`, and `restored` or `downtime`. Then, unless you have a column of that
        name: `age_unit`, `observed_from` (the date at `entry`), `installed_on`, and with their arguments
        `downtime_unit` (under a meter), `event_cost`, `arrival_inferred`, `departure_inferred`, `closed_by` and
        `first_seen`.

    Raises:
        DataError: A column is missing, or the log or the register has bad rows.
        OptionError: An argument is wrong, or a default edge of the window lies far beyond the bulk of the rows.

    Examples:
        >>> log = pl.DataFrame({"pump": "P-1", "date": ["2024-01-31", "2024-05-10"], "type": ["CM", "PM"]})
        >>> pumps = pl.DataFrame({"pump": ["P-1", "P-2"], "installed": ["2024-01-01", "2024-06-14"]})
        >>> lives = log.life.records(
        ...     asset="pump", date="date", failure={"type": "CM"}, renewal={"type": "PM"},
        ...     assets=pumps, installed="installed", start="2024-01-01", end="2024-12-31",
        ... )
        >>> lives.select("pump", "time", "ended_by").rows()
        [('P-1', 30.0, 'failure'), ('P-1', 100.0, 'renewal'), ('P-1', 235.0, 'end'), ('P-2', 200.0, 'end')]
    """
    lives, evidence = Pipeline(call, table.read(call.log_columns)).lives()
    evidence.warn()
    return lives


@_taking(plan)
def audit(table: Table, call: Plan) -> pl.DataFrame:
    """Say what `records`, given the same arguments, makes of each row of the log.

    It never raises on a bad row, and does not warn of traps. There are as many `failure` fates as failed lives.

    Returns:
        The log with `row` (0-based), `fate` and `reason`; a column of the log with such a name gets the suffix
        `_log`. The fate is the first that applies of `ignored`, `other` (no selector matches), `bad`,
        `unknown_asset`, `no_component`, `outside_window`, `merged`, `failure`, `renewal`, `installation`,
        `removal` and `passed`.

    Examples:
        >>> log = pl.DataFrame({"pump": "P-1", "date": ["2024-01-31", "2024-01-31", "soon"]})
        >>> log.life.audit(asset="pump", date="date", failure=True, start="2024-01-01")["fate"].to_list()
        ['failure', 'merged', 'bad']
    """
    return Pipeline(call, table.read()).audit()


@_taking(plan)
def build(table: Table, call: Plan) -> BuiltRecords:
    """The life records with their audit and their summary. It raises and warns as `records` does."""
    lives, found = Pipeline(call, table.read()).lives()
    found.warn()
    clock, coarse = found.clock, CoarseDates.of(found)

    def rows(wanted: list[Reason]) -> int:
        return sum(int(found.by_reason[reason]) for reason in wanted)

    def edge(widest: int | None, shared: int | None) -> dt.datetime | None:
        instant = shared if widest is None else widest
        return None if instant is None else clock.date(instant)

    return BuiltRecords(
        lives=lives,
        fates={fate: rows([reason for reason in Reason if reason.fate == fate]) for fate in FATES},
        selected=rows([reason for reason in Reason if reason.fate not in ("ignored", "other")]),
        bad=rows(BAD),
        lost=rows(LOST),
        start=edge(earliest(found.watched["start"]), found.window.start),
        end=edge(latest(found.watched["end"]), found.window.end),
        unit=call.meter or call.unit,
        dates=clock.dates(found.rows["at"]).alias(call.date[0]),
        resolution=coarse.resolution(),
        step=coarse.any_resolution(),
        _log=found.frame,
        _reasons=found.reasons,
    )
