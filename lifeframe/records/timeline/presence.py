"""Who was there when, judged from the rows alone: the assets that arrived after the start, or left before the end.

If an asset's n visits fell at random over a window of length W, the chance that none comes in a stretch g at one
edge is (1 − g / W)^n. No fixed limit on that chance serves both a fleet that stays and one that comes and goes: a
strict one misses most arrivals of assets with ten rows, and a lax one cuts the quiet spells of those that were there.
So the limit is set from the chances of all the log's assets, by Benjamini and Hochberg's rule.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from lifeframe.clock import DAY
from lifeframe.numerics.segments import Floats
from lifeframe.records.ordering import in_order, starts, taken

col = pl.col

EDGES = ("arrives", "departs")
# A band holds the assets with at least this many visits, so that a crowd of seldom-seen ones can't hide the others.
BANDS = (1, 2, 5)
# A grade is a chance, rounded up to a step on a logarithmic scale.
_CHANCES = 10 ** -np.linspace(0, 15, 751)
# The levels of the tests that any asset comes or goes, and that some do so at a given edge; and the rule's rate.
PROOF_LEVEL, EDGE_LEVEL, FALSE_RATE = 0.005, 0.1, 0.25
_CLEAR = 0.01
# Even rows sharpen the tests only so far, since a fleet that is new at the start waits a whole life for its first.
_MOST_SPREAD = 1.4
# A silence shorter than this share of the window is no departure, if the asset has come back from one as long.
_LULL = 0.05


def edge_chances(rows: pl.DataFrame, assets: pl.DataFrame) -> pl.DataFrame:
    """Each asset's `band`, `latest` row and `spread`, and the grade of its chance at each edge that no date settles.

    `rows` are the dated rows that count, with `until` and flags for the whole asset's `installation` and `removal`.
    Those after the end are left out, so that lives up to a past date hold only what was known then.
    """
    rows = rows.with_columns(taken(assets, rows["asset"], "start", "end"))
    step = ((col("end") - col("start")) // 365).clip(1, DAY)
    seen = in_order(rows.filter(col("at") <= col("end")).with_columns(step=step, item="asset"), [])
    # Rows of one day are one visit.
    visit = starts("asset") | (col("at") // col("step") != col("at").shift(1) // col("step"))
    gap = pl.when(~starts("asset")).then((col("at") - col("at").shift(1)).cast(pl.Float64))
    found = (
        seen.with_columns(visit=visit, square=gap**2, gap=gap)
        .group_by("asset")
        .agg(
            col("visit", "square").sum(),
            col("step").first(),
            col("gap").max(),
            latest=col("at").last(),
            restored=pl.min_horizontal("until", "end").filter(col("until").is_not_null()).max(),
            fitted=(col("installation") & (col("at") == col("at").first())).any(),
            removed=(col("removal") & (col("at") == col("at").last())).any(),
        )
    )
    assets = assets.join(found, on="asset", how="left", maintain_order="left")
    active = (col("latest") - col("first")).cast(pl.Float64)
    # Visits in bursts say less. At random, n − 1 gaps have 2 (Σ gap)² / Σ gap² near n.
    worth = (2 * active**2 / col("square")).fill_nan(1.0)
    visits = pl.min_horizontal("visit", worth)
    # An asset was still there when its last repair ended.
    last_seen = pl.max_horizontal("latest", "restored")
    before, after = (col("first") - col("start")).clip(lower_bound=0), col("end") - last_seen
    active += col("step")

    def chance(own: pl.Expr, other: pl.Expr) -> pl.Expr:
        whole = active + own + other
        # Once the other edge is clearly the asset's own, its row is that edge, and no longer falls at random.
        is_cut = (1 - other / whole) ** visits < _CLEAR
        return pl.when(is_cut).then((active / (active + own)) ** (visits - 1)).otherwise((1 - own / whole) ** visits)

    def grade(value: pl.Expr, is_open: pl.Expr) -> pl.Expr:
        steps = (value.log() / np.log(_CHANCES[1])).clip(0, len(_CHANCES) - 1)
        return pl.when(is_open).then(steps.cast(pl.Int64))

    may_arrive = col("shared_start") & col("installed").is_null() & ~col("fitted") & (col("first") <= col("end"))
    may_depart = col("shared_end") & col("retired").is_null() & ~col("removed")
    if "meter_at_end" in assets.columns:
        may_depart &= col("meter_at_end").is_null()
    # Time before a known installation is no part of the window.
    before = pl.min_horizontal(before, (col("first") - col("installed")).clip(lower_bound=0))
    after = pl.min_horizontal(after, (col("retired") - col("latest")).clip(lower_bound=0))
    return assets.select(
        "latest",
        in_lull=after < pl.min_horizontal(col("gap").fill_null(0), _LULL * (col("end") - col("start"))),
        spread=worth / col("visit"),
        band=pl.sum_horizontal(col("visit") >= least for least in BANDS[1:]),
        arrives=grade(chance(before, after), may_arrive),
        departs=grade(chance(after, before), may_depart),
    )


@dataclass(frozen=True)
class Tally:
    """What a log's assets show between them. Those of its parts add up.

    Attributes:
        counts: The number of assets for each edge, band and grade.
        busy: The assets of the last band.
        spread: Their sum of it, in thousandths. It is 1 for visits at random, less for bursts, and 2 for even ones.
    """

    counts: NDArray[np.int64]
    busy: int
    spread: int

    @classmethod
    def of(cls, chances: pl.DataFrame) -> Tally:
        counts = np.zeros((len(EDGES), len(BANDS), len(_CHANCES)), np.int64)
        for own, edge in zip(counts, EDGES, strict=True):
            judged = chances.select("band", edge).drop_nulls()
            np.add.at(own, (judged["band"].to_numpy(), judged[edge].to_numpy()), 1)
        spread = chances.filter(col("band") == len(BANDS) - 1)["spread"].clip(0, 2)
        return cls(counts, len(spread), int((1000 * spread).round().sum()))

    def __add__(self, other: Tally) -> Tally:
        return Tally(self.counts + other.counts, self.busy + other.busy, self.spread + other.spread)

    def least_grades(self, edge: str) -> list[int]:
        """For each band, the grade from which an edge is the asset's own."""
        # Among bursts, long lulls are commoner than any one asset's few gaps show. Among even rows they are rarer.
        spread = self.spread / (1000 * self.busy) if self.busy else 1
        own, cautious = self.counts[EDGES.index(edge)], _CHANCES ** min(spread, _MOST_SPREAD)
        either = min(_evidence(busy, cautious) for busy in (*self.counts[:, -1], self.counts[:, -1].sum(axis=0)))
        is_shown = either < PROOF_LEVEL and _evidence(own[-1], cautious) < EDGE_LEVEL
        # However even the rows are, a lull of about one usual gap shows nothing.
        chances = np.where(_CHANCES < FALSE_RATE, _CHANCES**spread, 1)
        return [_least(band, chances, FALSE_RATE if is_shown else 0) for band in own]


def _evidence(counts: NDArray[np.int64], chances: Floats) -> float:
    """The chance of so glaring a case, by Simes' test, or of so many slight ones, by Fisher's sum."""
    from scipy.special import gammaincc

    if not counts.any():
        return 1.0
    reached = counts[::-1].cumsum()[::-1]
    glaring = (chances * reached[0] / reached.clip(1))[reached > 0].min()
    return float(min(glaring, gammaincc(reached[0], -counts @ np.log(chances))))


def _least(counts: NDArray[np.int64], chances: Floats, rate: float) -> int:
    """The least grade at which chance explains no more than this share of the assets that have it or a higher one."""
    reached = counts[::-1].cumsum()[::-1]
    passes = (reached > 0) & (chances * reached[0] <= rate * reached)
    return int(passes.argmax()) if passes.any() else len(counts)


def with_inferred_stays(assets: pl.DataFrame, chances: pl.DataFrame, tally: Tally) -> pl.DataFrame:
    """Start each asset that `arrives` at its first row, and retire each that `departs` at its last."""
    least = {edge: pl.Series(tally.least_grades(edge)).gather(chances["band"]) for edge in EDGES}
    assets = assets.with_columns((chances[edge] >= least[edge]).fill_null(False) for edge in EDGES)
    return assets.with_columns(departs=col("departs") & ~chances["in_lull"].fill_null(False)).with_columns(
        start=pl.when("arrives").then("first").otherwise("start"),
        retired=pl.when("departs").then(chances["latest"]).otherwise("retired"),
    )
