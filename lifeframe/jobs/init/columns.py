"""A column of a log or a register, and what its heading and its values say that it is."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import polars as pl

from lifeframe.errors import DataError
from lifeframe.jobs.init import headings
from lifeframe.reading.dates.formats import UnclearOrderError
from lifeframe.reading.dates.parsing import is_empty_date, read_dates, read_times_of_day
from lifeframe.reading.files.layout import shielded, unshielded

MOST_CODES = 100

_CLOCK = r"(?i)^(?:\d{4}-\d\d-\d\d[ T])?\d{1,2}[:h]\d\d|^PT\d"
# Codes and words for kinds of work, which no person is called.
_WORK = (
    r"(?i)^(?:cm|em|pm|pdm|cbm|bd|cp|mc|mp|(?:pm|zm|zp|m)\d{1,2}|corr?|prev|pred|insp)$|\b(?:corre[ct]|prevent|predi[ct]"
    r"|preditiv|inspe[ckz]|repa[ir]|ripara|fail|fault|break|emergen|replac|overhaul|mechanical|electrical|planned"
    r"|unplanned|scheduled|unscheduled|routine|wartung|instands|störung|aver[ií]a|avaria|falla|falha|panne|curati[fv]"
    r"|guasto|storing\b)|故障|维修|保养|点検|ремонт"
)
_SAP_STATUS = r"\b(?:TECO|CLSD|CRTD|NOCO|OSNO|NOPR|TABG|ABGS|EROF|CTEC|ENTE)\b"
_PERSON = r"^\p{Lu}[\p{L}'-]+, ?\p{Lu}|^\p{Lu}\. ?\p{Lu}\p{L}+$|^\p{Ll}+\.\p{Ll}{2,}$|@\w+\."
_MEASURE = r"(?i)^(?:ea|each|pcs?|st|un|kg|g|l|m|km|mi|h|hrs?|hours?|min|std|days?|usd|eur)$"


@dataclass(eq=False)
class Column:
    values: pl.Series

    @property
    def name(self) -> str:
        return unshielded(self.values).name

    @cached_property
    def plain_name(self) -> str:
        return headings.plain(self.name)

    def rank(self, role: str) -> int | None:
        return headings.rank(self.plain_name, role)

    def is_named(self, *roles: str) -> bool:
        return any(self.rank(role) is not None for role in roles)

    @cached_property
    def distinct(self) -> int:
        return self.values.drop_nulls().n_unique()

    @cached_property
    def filled(self) -> float:
        present = ~is_empty_date(self.values) if self.is_date else self.values.is_not_null()
        return float(present.sum()) / max(1, len(present))

    @property
    def is_text(self) -> bool:
        return self.values.dtype in (pl.String, pl.Categorical, pl.Enum)

    @cached_property
    def _sample(self) -> pl.Series:
        cells = self.values.drop_nulls() if self.is_text else pl.Series(dtype=pl.String)
        return cells.gather_every(len(cells) // 1000 + 1).cast(pl.String).str.strip_chars()

    def share(self, pattern: str) -> float:
        """The share of its cells of text in which a pattern is found."""
        return float(self._sample.str.contains(pattern).sum()) / max(1, len(self._sample))

    @cached_property
    def is_clock(self) -> bool:
        """Whether it holds times of day, perhaps on the day that software uses for none."""
        if self.values.dtype == pl.Time:
            return True
        if self.values.dtype == pl.Datetime:
            return self.values.count() > 0 and bool((self.values.dt.year() <= 1900).all())
        return self.share(_CLOCK) > 0.8 and read_times_of_day(self._sample).count() > 0.8 * len(self._sample)

    @cached_property
    def dates(self) -> pl.Series | DataError | None:
        """The dates; the error that reading them gives, when it lacks only `date_format`; or None for no dates."""
        dtype = self.values.dtype
        named = headings.DATED.search(self.plain_name) or self.rank("installed") == 0
        if dtype.is_numeric() and (self.is_named("downtime", "meter") or "time" in self.plain_name[-4:]):
            # Lengths of time pass for Excel's serial dates, but not for seconds since 1970.
            named = named and bool((self.values.drop_nulls() > 20_000).all())
        if self.is_clock or not (dtype in (pl.Date, pl.Datetime, pl.String) or (dtype.is_numeric() and named)):
            return None
        probe = self.values.drop_nulls().head(5000)
        try:
            probe = probe.filter(~is_empty_date(probe)).head(200)
            if dtype == pl.String and not named and not probe.str.contains(r"[0-9]\W+\w+\W+[0-9]|Date\(").any():
                return None
            readable = max(read_dates(probe, date_format=form).count() for form in ("%d/%m/%Y", "%m/%d/%Y"))
            return read_dates(self.values) if readable > len(probe) / 2 else None
        except DataError as error:
            return error

    @property
    def is_date(self) -> bool:
        return self.dates is not None

    @property
    def needs_format(self) -> bool:
        return isinstance(self.dates, UnclearOrderError)

    @cached_property
    def is_staff(self) -> bool:
        is_other = self.is_named("asset", "work_type", "group", "component", "mode", "text") or self.is_work
        has_names = self.share(_PERSON) > 0.5 and not is_other and self.name not in ("file", "sheet")
        return self.values.dtype != pl.Boolean and (self.is_named("staff") or has_names)

    @cached_property
    def is_prose(self) -> bool:
        return self.share(r"\S+\s+\S+\s+\S") > 0.5

    @cached_property
    def is_label(self) -> bool:
        """Whether the cells could name something: text, whole numbers or yes and no, and no time or person."""
        dtype = self.values.dtype
        whole = dtype.is_integer() or (dtype.is_float() and bool((self.values == self.values.floor()).all()))
        is_other = self.is_date or self.is_clock or self.is_staff or self.is_named("calendar")
        return (whole or self.is_text or dtype == pl.Boolean) and not is_other and self.share(_MEASURE) < 0.9

    @property
    def is_code(self) -> bool:
        return self.is_label and 0 < self.distinct <= min(MOST_CODES, max(3, self.values.count() / 2))

    @cached_property
    def is_work(self) -> bool:
        """Whether its values are kinds of work."""
        return self.share(_WORK) > 0.1

    @property
    def holds_work(self) -> bool:
        """By its values or its heading. One that only ends in "type" may be a type of anything."""
        return self.is_work or self.rank("work_type") in (0, 1, 2)

    @cached_property
    def is_status(self) -> bool:
        return self.is_text and (self.is_named("status") or self.share(_SAP_STATUS) > 0.5)

    @property
    def may_be_shown(self) -> bool:
        """Whether its values are known to be no people's names. A job file gets shared, and its comments with it."""
        is_known = self.holds_work or self.is_named("plan", "mode", "component") or self.is_status
        return not self.is_staff and (is_known or not self.is_text or self.name in ("file", "sheet"))

    def counts(self) -> list[tuple[object, int]]:
        """Each value with its count, the commonest first."""
        counts = self.values.alias("value").value_counts()
        return counts.sort(pl.col("count"), pl.col("value").cast(pl.String), descending=[True, False]).rows()


def columns_of(frame: pl.DataFrame) -> list[Column]:
    return [
        Column(values.alias(shielded(values.name)))
        for values in frame
        if not (values.dtype.is_nested() or values.dtype in (pl.Binary, pl.Object))
    ]


def by_name(columns: list[Column], role: str) -> list[Column]:
    """The columns that are named for a role and hold anything, the likeliest first."""
    named = [column for column in columns if column.is_named(role) and column.values.count()]
    return sorted(named, key=lambda column: column.rank(role) or 0)


def joined(columns: list[Column]) -> Column:
    """One label for each combination of the columns' cells."""
    if len(columns) == 1:
        return columns[0]
    cells = [pl.lit(column.values).cast(pl.String) for column in columns]
    return Column(pl.select(pl.concat_str(cells, separator="\x1f")).to_series())


def one_or_list(columns: list[Column]) -> str | list[str]:
    return columns[0].name if len(columns) == 1 else [column.name for column in columns]
