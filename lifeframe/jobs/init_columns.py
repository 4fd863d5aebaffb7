"""Guesses which column of a log or register plays which part: by Maximo's and SAP's names first, then by content."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import polars as pl

from lifeframe.errors import DataError
from lifeframe.reading.dates.formats import UnclearOrderError
from lifeframe.reading.dates.parsing import is_empty_date, read_dates, read_times_of_day
from lifeframe.reading.files.layout import shielded, unshielded
from lifeframe.records.asset_keys import loose

MOST_CODES = 100

# Patterns for a whole heading, without its case, spaces and punctuation, from the likeliest to the least.
_ID = "(?:id|no|nr|num|number|code|tag)"
_THING = "(?:asset|equipment|equip|machine|unit|vehicle|device|item|tag|serial)"
NAMES = {
    "asset": (
        "assetnum|equnr",
        f"{_THING}{_ID}?",
        "tplnr|functionalloc(?:ation)?|techn(?:ischer)?platz|location",
        f".*{_THING}{_ID}",
    ),
    "site": ("siteid|site",),
    "date": (
        "faildate|failed?date|failuredate|ausvn|malfunct(?:ion)?start(?:date)?|störungsbeginn",
        "report(?:ed)?date|qmdat|notif(?:ication)?date|incidentdate|date|datetime|timestamp|(?:meldungs)?datum",
        "actstart|actualstart",
        "gstrp|b(?:as|sc|asic)startdate|eckstart(?:termin)?",
        ".*(?:fail|report|occur|start|open|creat).*",
    ),
    "time": ("auztv|startmalfnt|mzeit|notif(?:ication)?time|time|starttime|(?:meldungs|uhr)zeit",),
    "restored": (
        "ausbs|malfunctend|störungsende",
        "actfinish|actualfinish|gltri|restored",
        ".*(?:returnto|restor|finish|complet).*",
    ),
    "restored_time": ("auztb|malfunctionend|endtime",),
    "work_type": (
        "worktype|auart|ordertype|auftragsart",
        "qmart|notif(?:ictn|ication)?type|msaus|breakdown|meldungsart|ausfall",
        "(?:wo|pm|job|maint|maintenance|event|break|activity)?type|event|preventive",
        ".*(?:type|kind|category)",
    ),
    "plan": ("jpnum|jobplan|ilart|maintactivtype",),
    "task": ("istask",),
    "status": ("status|systemstatus|sttxt", ".*status"),
    "mode": ("problemcode|fecod|failuremode|mode|damagecode",),
    "component": ("oteil|objectpart|component|comp|part",),
    "meter": (".*(?:odometer|mileage|hourmeter|meterreading|runninghours|operatinghours).*|meter|smu",),
    "installed": ("installdate|inbdt|installationdate|installed|startupdate", ".*(?:install|commission|inservice).*"),
    "retired": ("retired|.*(?:retire|decommission|scrap|dispos|abandon|outofservice).*",),
    "group": (
        "model|typbz|modelnumber",
        "(?:asset|equipment|object)?(?:type|class)|eqart|material",
        ".*(?:model|type)",
    ),
}
# SAP's dates and their times of day, which needn't be side by side.
_TIME_OF = {
    "ausvn": "auztv",
    "malfunctstart": "startmalfnt",
    "ausbs": "auztb",
    "malfunctend": "malfunctionend",
    "qmdat": "mzeit",
    "notifdate": "notiftime",
}
_DATED_NAME = re.compile("date|datum|time|month|year|day|start|finish|end$|^(?:ausvn|ausbs|qmdat|gstrp|gltri|inbdt)$")
# A `by` column can't be named like a column of life records or of a result.
_RESERVED = re.compile(
    "status|count|time|failed|entry|life|start|stop|repair|row|mode|shape|scale|rate|dist|failures|downtime|n"
)


@dataclass(eq=False)
class Column:
    values: pl.Series

    @property
    def name(self) -> str:
        return unshielded(self.values).name

    @cached_property
    def plain_name(self) -> str:
        return re.sub(r"[\W_]", "", self.name.casefold())

    @cached_property
    def distinct(self) -> int:
        return self.values.drop_nulls().n_unique()

    @cached_property
    def filled(self) -> float:
        present = ~is_empty_date(self.values) if self.is_date else self.values.is_not_null()
        return float(present.sum()) / max(1, len(present))

    @cached_property
    def dates(self) -> pl.Series | DataError | None:
        """The dates; the error that reading them gives, when it lacks only `date_format`; or None for no dates."""
        dtype = self.values.dtype
        named = _DATED_NAME.search(self.plain_name) or self.rank("installed") == 0
        if not (dtype in (pl.Date, pl.Datetime, pl.String) or (dtype.is_numeric() and named)):
            return None
        probe = self.values.drop_nulls().head(5000)
        try:
            probe = probe.filter(~is_empty_date(probe)).head(200)
            if dtype == pl.String and not named and not probe.str.contains(r"[0-9]\W+\w+\W+[0-9]").any():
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
    def is_label(self) -> bool:
        """Whether the cells could name something: text, whole numbers or yes and no."""
        dtype = self.values.dtype
        whole = dtype.is_integer() or (dtype.is_float() and bool((self.values == self.values.floor()).all()))
        return (whole or dtype in (pl.String, pl.Categorical, pl.Enum, pl.Boolean)) and not self.is_date

    @property
    def is_code(self) -> bool:
        return self.is_label and 0 < self.distinct <= min(MOST_CODES, max(3, self.values.count() / 2))

    def counts(self) -> list[tuple[object, int]]:
        """Each value with its count, the commonest first."""
        counts = self.values.alias("value").value_counts()
        return counts.sort(pl.col("count"), pl.col("value").cast(pl.String), descending=[True, False]).rows()

    def rank(self, role: str) -> int | None:
        return next((rank for rank, form in enumerate(NAMES[role]) if re.fullmatch(form, self.plain_name)), None)


def columns_of(frame: pl.DataFrame) -> list[Column]:
    return [
        Column(values.alias(shielded(values.name)))
        for values in frame
        if not (values.dtype.is_nested() or values.dtype in (pl.Binary, pl.Object))
    ]


def by_name(columns: list[Column], role: str) -> list[Column]:
    """The columns that are named for a role and hold anything, the likeliest first."""
    named = [column for column in columns if column.rank(role) is not None and column.values.count()]
    return sorted(named, key=lambda column: column.rank(role) or 0)


def dates_of(columns: list[Column]) -> list[Column]:
    """The candidates for the date of the work. Every selected row needs one, so well-filled columns come first."""
    dated = [column for column in columns if column.is_date]
    named = by_name(dated, "date")
    ordered = named + [column for column in dated if column.rank("date") is None]
    fullest = max((column.filled for column in dated), default=0)
    return sorted(ordered, key=lambda column: (column.rank("installed") is not None, column.filled < 0.98 * fullest))


def time_of(date: Column, columns: list[Column], role: str) -> Column | None:
    """The column beside a date that holds its time of day."""
    if isinstance(date.dates, pl.Series) and (date.dates.dt.truncate("1d") != date.dates).any():
        return None
    after = next((second for first, second in pairwise(columns) if first is date), None)
    # SAP gives some dates and their times the same heading.
    twins = [column for column in columns if column.name == f"{date.name}_2" and not column.is_date]
    for column in by_name(columns, role) + twins:
        paired = _TIME_OF.get(date.plain_name) == column.plain_name
        clock = column.values.dtype == pl.Time or column.values.cast(pl.String).str.contains(":").any()
        beside = column is after or column.name == f"{date.name}_2"
        if (paired or (clock and beside)) and read_times_of_day(column.values).count():
            return column
    return None


def assets_of(columns: list[Column]) -> list[Column]:
    """The candidates for the asset: those named so, then short labels that repeat, the most varied first."""
    labels = [column for column in columns if column.is_label and column.distinct]
    named = sorted(by_name(labels, "asset"), key=lambda column: column.filled < 0.5)
    others = [
        column
        for column in labels
        if column.rank("asset") is None
        and column.filled > 0.9
        and 1 < column.distinct <= 0.8 * column.values.count()
        and all(column.rank(role) is None for role in ("work_type", "status", "meter", "mode", "component"))
    ]
    return named + sorted(others, key=lambda column: (_is_prose(column), -column.distinct))


def register_key(asset: Column, register: list[Column]) -> tuple[Column | None, float]:
    """The register's column that holds most of the log's assets, and the share of them that it holds."""
    wanted = _keys(asset)
    best, best_share, best_score = None, 0.0, 0.0
    for column in register:
        if column.is_label and column.distinct >= 0.2 * len(column.values):
            share = float(wanted.is_in(_keys(column).implode()).sum()) / max(1, len(wanted))
            # A row number holds every small whole number by chance, so a name that fits counts too.
            named = column.plain_name == asset.plain_name or column.rank("asset") is not None
            if share and share + named / 2 > best_score:
                best, best_share, best_score = column, share, share + named / 2
    return best, best_share


def share_listed(asset: list[Column], key: list[Column]) -> float:
    """The share of the log's assets that are in the register, where several columns name one."""
    logged, listed = (joined([Column(loose(part.values)) for part in parts]) for parts in (asset, key))
    return float(_keys(logged).is_in(_keys(listed).implode()).sum()) / max(1, logged.distinct)


def work_types_of(columns: list[Column]) -> list[Column]:
    """The columns of codes that could tell failures from other work, the likeliest first."""
    codes = [column for column in columns if column.is_code or (column.rank("work_type") == 0 and column.is_label)]
    named = by_name(codes, "work_type") + [c for c in by_name(codes, "plan") if c.rank("work_type") is None]
    others = [c for c in codes if c.rank("work_type") is None and c.rank("plan") is None and c.values.dtype != pl.Int64]
    return named + sorted(others, key=lambda column: (column.rank("status") is not None, column.filled < 0.9))


def groups_of(columns: list[Column]) -> list[Column]:
    """Columns that put assets into a few kinds, the likeliest first."""
    varied = [column for column in columns if column.is_code and 1 < column.distinct < column.values.count()]
    usable = [column for column in varied if column.filled > 0.5 and not _RESERVED.fullmatch(column.plain_name)]
    return by_name(usable, "group") + [column for column in usable if column.rank("group") is None]


def describes(asset: Column, column: Column) -> bool:
    """Whether a column of the log has one value for each asset."""
    pairs = pl.DataFrame({"asset": asset.values, "value": column.values}).drop_nulls()
    return pairs.n_unique() == pairs["asset"].n_unique()


def joined(columns: list[Column]) -> Column:
    """One label for each combination of the columns' cells."""
    if len(columns) == 1:
        return columns[0]
    cells = [pl.lit(column.values).cast(pl.String) for column in columns]
    return Column(pl.select(pl.concat_str(cells, separator="\x1f")).to_series())


def at_several_sites(asset: Column, site: Column, date: Column) -> tuple[int, bool]:
    """How many asset numbers appear at several sites, and whether most go to and fro, as no moved asset would."""
    rows = pl.DataFrame({"asset": asset.values, "site": site.values})
    if isinstance(date.dates, pl.Series):
        rows = rows[date.dates.arg_sort()]
    stays = rows.drop_nulls().group_by("asset").agg(sites=pl.col("site").n_unique(), stays=pl.col("site").rle().len())
    stays = stays.filter(pl.col("sites") > 1)
    return stays.height, (stays["stays"] > stays["sites"]).sum() > stays.height / 2


def _is_prose(column: Column) -> bool:
    cells = column.values.drop_nulls().head(500).cast(pl.String)
    return cells.str.contains(" ").sum() > len(cells) / 2


def _keys(column: Column) -> pl.Series:
    return loose(column.values.unique()).drop_nulls()
