"""Life records as the samples that the likelihoods work on, with the rows that they skip counted."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np
import polars as pl

from lifeframe import options
from lifeframe.errors import Notice, OptionError, arg, call, counted, listed, phrased
from lifeframe.lives.checked import Lives, Needs
from lifeframe.lives.gather import Arrays, Gathered, gather
from lifeframe.lives.unknown_ages import gather_judged
from lifeframe.models import FAMILIES, LocationScale
from lifeframe.models.fit_columns import in_column_order
from lifeframe.models.location_scale import is_location_scale
from lifeframe.models.solver.equilibrium import SteadySample
from lifeframe.numerics.sample import Sample
from lifeframe.numerics.segments import Floats, Segments


def families_of(dist: object) -> list[type[LocationScale]]:
    """The families that a `dist` argument names for fitting, each once."""
    families = []
    for name in dict.fromkeys(options.choice("dist", name, FAMILIES) for name in options.several("dist", dist)):
        if not is_location_scale(family := FAMILIES[name]):
            raise OptionError(
                f"{arg('dist', name)} can't be fitted, since it is not a location-scale family. Its known parameters, "
                f"{listed(p.name for p in family.parameters)}, can be typed as a table of fits."
            )
        families.append(family)
    return families


def parameter_names(families: Sequence[type[LocationScale]]) -> list[str]:
    """The families' parameters, in the order of a result's columns."""
    return in_column_order([parameter.name for family in families for parameter in family.parameters])


def interleaved(tables: Sequence[pl.DataFrame]) -> pl.DataFrame:
    """Tables that have a row per group, one for each family, as one table with each group's rows together."""
    positions = np.arange(len(tables) * tables[0].height).reshape(len(tables), -1)
    return pl.concat(tables, how="diagonal")[positions.T.ravel()]


def needs_of(families: Sequence[type[LocationScale]]) -> Needs:
    """Families that are listed together use the same rows, so that their likelihoods can be compared."""
    others = [family for family in families if not family.constant_rate]
    if not others:
        return "exposure"
    return "log_ages" if any(family.age_axis == "log" for family in others) else "ages"


def gather_lives(
    lives: Lives,
    needs: Needs,
    resolution: float | None = None,
    aggregates: Iterable[pl.Expr] = (),
    carried: Sequence[str] = (),
) -> Gathered:
    """Each group's rows, for `sample_of`. Failures at age 0 get a warning where they are skipped.

    Lives that have the column `steady` are of unknown age where it is true, and are used all the same.
    """
    frame = lives.frame
    if needs == "ages" and resolution is not None:
        needs = "log_ages"  # a life of no whole step has no time at risk
    names = [name for name in ("time", "failed", "entry", "last_ok", "count", "steady", *carried) if lives.has(name)]
    if needs != "exposure" and (lives.has("entry") or lives.has("age_known") or frame["time"].min() == 0):
        frame = frame.with_columns(
            usable=lives.usable(needs) & ~lives.idle() if needs == "ages" else lives.usable(needs)
        )
        names.append("usable")
        if needs == "log_ages":
            at_zero = pl.col("failed") & (pl.col("time") == 0) & lives.col("age_known")
            if failures := frame.select(lives.units(at_zero)).item():
                ZeroTime(failures).warn()
    if resolution is not None:
        frame = _at_resolution(lives, frame, resolution)
        names = list(dict.fromkeys([*names, "entry", "last_ok"]))
    if needs == "exposure":
        return gather(frame, lives.keys, names, aggregates)
    return gather_judged(lives, frame, names, aggregates)


def sample_of(segments: Segments, arrays: Arrays) -> tuple[Sample, Floats]:
    """The usable rows of a block, and how many units of each group are skipped."""
    optional = (arrays.get(name) for name in ("entry", "last_ok", "count"))
    sample = Sample(segments, arrays["time"], arrays["failed"], *optional)
    if "steady" in arrays:
        sample = SteadySample(**vars(sample), unknown=arrays["steady"])
    usable = arrays.get("usable")
    skipped = np.zeros(len(segments)) if usable is None else sample.total(~usable)
    if sample.count is not None:
        usable = sample.count > 0 if usable is None else usable & (sample.count > 0)
    return sample if usable is None else sample.where(usable), skipped


def _at_resolution(lives: Lives, frame: pl.DataFrame, step: float) -> pl.DataFrame:
    """Ages that are differences of whole dates: a life begins, on average, half a step before its first date ends."""
    entry, time = lives.col("entry") + step / 2, pl.col("time") + step / 2
    last_ok = pl.min_horizontal(lives.col("last_ok") + step / 2, pl.col("time") - step / 2)
    # In a unit such as years, a failure one step after entry may seem a hair later than that.
    last_ok = pl.when(last_ok > entry + step * 1e-9).then(last_ok).otherwise(entry)
    return frame.with_columns(
        entry=entry, time=time, last_ok=pl.when(pl.col("failed") & (last_ok < time)).then(last_ok)
    )


class ZeroTime(Notice, code="zero_time"):
    failures: float

    def message(self) -> str:
        return (
            f"{counted(self.failures, 'failure')} at age 0 can't be used by this fit, and "
            f"{'is' if self.failures == 1 else 'are'} counted in `skipped`. {call('kaplan_meier')} and "
            f"{call('ttt_bounds')} use them. If they are failures before a first check, give them "
            f"{phrased(python='last_ok=0', job='a last_ok of 0')} and the age of that check as their time."
        )
