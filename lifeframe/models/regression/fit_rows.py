"""A regression as a table of fits: the distribution at each condition, with its covariance."""

from __future__ import annotations

import numpy as np
import polars as pl

from lifeframe.errors import DataError, arg
from lifeframe.lives.gather import Arrays
from lifeframe.lives.result_columns import count_column, series
from lifeframe.models import LocationScale
from lifeframe.models.model import GREATEST_LOG
from lifeframe.models.regression.conditions import Conditions, UnknownConditions
from lifeframe.models.regression.design import Design
from lifeframe.models.regression.doubts import OTHER_SHAPE, WILD, warn_of_doubtful_terms, warn_of_terms
from lifeframe.models.regression.effects import effects_of, effects_table
from lifeframe.models.regression.fitting import Fitter, Regressions
from lifeframe.models.shared_errors import SHARED_COLUMNS, weights_text
from lifeframe.models.solver.fitting import estimate_columns, offsets
from lifeframe.models.solver.search import Status
from lifeframe.numerics.segments import Bools, Floats, Segments
from lifeframe.options import Confidence

# The most numbers that `error_weights` may hold in all.
MOST_WEIGHTS = 50_000_000
# How far a condition may be off a relation between collinear terms, in their standard deviations.
OFF_RELATION = 2e-3
_OF_ROWS = ("location", "log_spread", "var_location", "var_log_spread", "covariance")


class FitRows:
    """Makes the rows of each family in turn, and then warns of what all of them lack."""

    def __init__(self, fitter: Fitter, conditions: Conditions, level: Confidence, shape: float | None) -> None:
        self.fitter, self.conditions, self.level, self.shape = fitter, conditions, level, shape
        self.entries = fitter.terms.entries(conditions.group, conditions.values)
        self.layout = Segments(np.bincount(conditions.group, minlength=len(fitter.status)))
        if self.layout.sizes @ fitter.terms.layout.sizes > MOST_WEIGHTS:
            raise DataError(
                "With so many terms, a fit for each combination of the covariates would take too much memory. Round "
                f"the covariates, or list the combinations that you need in {arg('conditions')}."
            )
        self.effects: list[pl.DataFrame] = []
        self.unknown = np.zeros(len(conditions.group), bool)

    @np.errstate(all="ignore")
    def table(self, family: type[LocationScale]) -> pl.DataFrame:
        """A row per condition. The counts, `loglik` and `aicc` are those of its group's whole regression."""
        fitter, data, group = self.fitter, self.fitter.data, self.conditions.group
        batches = fitter.map(family, self.shape, lambda fits: (effects_of(fitter, fits), *self._at_conditions(fits)))
        self.effects.append(effects_table(fitter, [effects for effects, _, _ in batches]))
        found = {name: np.full(len(group), np.nan) for name in (*_OF_ROWS, "loglik", "estimated")}
        found["status"], weights = fitter.status[group], pl.repeat(None, len(group), dtype=pl.String, eager=True)
        for _, arrays, _ in batches:
            for name, values in found.items():
                values[arrays["row"]] = arrays[name]
        if batches:
            rows = np.concatenate([arrays["row"] for _, arrays, _ in batches])
            places = pl.Series(np.full(len(group), np.nan), nan_to_null=True).cast(pl.Int64)
            weights = pl.concat([text for _, _, text in batches]).gather(places.scatter(rows, np.arange(len(rows))))
        # So far beyond the data, the life is 0 or infinite in doubles.
        beyond = (family.age_axis == "log") & (np.abs(found["location"]) > GREATEST_LOG)
        found["status"][beyond & (found["status"] == Status.ok)] = Status.no_maximum
        ok = found["status"] == Status.ok
        self.unknown |= (found["status"] == Status.no_data) & (fitter.status[group] == Status.ok)
        columns = self._estimates(family, {name: np.where(ok, found[name], np.nan) for name in _OF_ROWS})
        estimated = found["estimated"] + len(family.parameters) - 1 - (self.shape is not None)
        spare = data.sample.units[group] - estimated - 1
        aicc = 2 * (estimated - found["loglik"] + estimated * (estimated + 1) / np.where(spare > 0, spare, np.nan))
        counts = {"n": data.sample.units, "failures": data.sample.failures, "skipped": data.skipped}
        name, text = SHARED_COLUMNS
        return self.conditions.frame.with_columns(
            *(data.groups[role].gather(group) for role in ("age_unit", "repair")),
            *(count_column(role, values[group], data.lives.count_type) for role, values in counts.items()),
            *series(columns | {"loglik": found["loglik"], "aicc": aicc}),
            pl.Series("status", [member.name for member in Status]).gather(found["status"]),
            pl.Series("extrapolated", self.entries.outside),
            pl.when(pl.Series(ok)).then(self._names(family).gather(group)).alias(name),
            pl.when(pl.Series(ok)).then(weights).alias(text),
            *self.level.columns("wald"),
            dist=pl.lit(family.name),
        )

    def _at_conditions(self, fits: Regressions) -> tuple[Arrays, pl.Series]:
        segments, rows = self.layout.take(fits.groups)
        entries, width = self.entries, fits.coefficients.shape[1]
        design = Design(segments, width, entries.columns[rows], entries.values[rows])
        loadings = np.asarray(design.matrix @ fits.root[:, :-1].reshape(-1, width + 1))

        def departs(directions: Floats) -> Bools:
            along = design.matrix @ directions.transpose(0, 2, 1).reshape(-1, width)
            return np.asarray((np.abs(along) > OFF_RELATION).any(axis=1))

        own, of_spread = segments.spread(fits.status), segments.spread(fits.root[:, -1, -1])
        status = np.select(
            [own != Status.ok, entries.unknown[rows], entries.never_failed[rows], departs(fits.redundant)],
            [own, Status.no_data, Status.no_failures, Status.no_data],
            np.where(departs(fits.unbounded), Status.no_maximum, Status.ok),
        )
        variance = (loadings**2).sum(axis=1)
        arrays: Arrays = {
            "row": rows,
            "status": status,
            "location": design.times(fits.coefficients),
            "log_spread": segments.spread(fits.log_spread),
            "var_location": variance,
            "var_log_spread": of_spread**2,
            "covariance": loadings[:, -1] * of_spread,
            "loglik": segments.spread(np.where(fits.status == Status.ok, fits.loglik, np.nan)),
            "estimated": segments.spread(fits.estimated),
        }
        # ln(spread) loads on the last source alone, and negatively. Turned round, that source is its own error.
        return arrays, weights_text(-loadings[:, ::-1] / np.sqrt(variance)[:, None])

    def _estimates(self, family: type[LocationScale], fit: Arrays) -> Arrays:
        """The parameters, `mttf` and `b10` with Wald's limits, and the covariance."""
        z, spread, of_spread = self.level.z, np.exp(fit["log_spread"]), fit["var_log_spread"]
        margin = z * np.sqrt(of_spread)
        estimates = {"log_spread": (fit["log_spread"], fit["log_spread"] - margin, fit["log_spread"] + margin)}
        for name, offset in offsets(family).items():
            shift, slope, _ = offset(spread)
            slope, value = slope * spread, fit["location"] + shift
            margin = z * np.sqrt(fit["var_location"] + slope * (2 * fit["covariance"] + slope * of_spread))
            estimates[name] = (value, value - margin, value + margin)
        columns = estimate_columns(family, estimates) | {name: fit[name] for name in _OF_ROWS[2:]}
        if self.shape is not None:
            columns |= dict.fromkeys(("shape", "shape_lower", "shape_upper"), np.where(spread > 0, self.shape, np.nan))
        if self.shape is not None or family.constant_rate:
            columns |= dict.fromkeys(("var_log_spread", "covariance"), np.full(len(spread), np.nan))
        return columns

    def _names(self, family: type[LocationScale]) -> pl.Series:
        """A name for each group's regression, which also tells it from another call's in a stack of tables."""
        data = self.fitter.data
        loglik = self.effects[-1]["loglik"].gather(self.fitter.terms.layout.starts).round(3)
        keys = (data.groups[alias] for alias in data.lives.keys.private)
        plain = (key.to_physical() if key.dtype == pl.Duration else key for key in keys)
        parts = [(key.bin.encode("hex") if key.dtype == pl.Binary else key).cast(pl.String) for key in plain]
        words = [*(part.fill_null("null") for part in parts), pl.lit(f"{family.name} loglik"), loglik.cast(pl.String)]
        return pl.select(pl.concat_str(words, separator=" ")).to_series()

    def warn(self, *, asked: bool) -> None:
        warn_of_terms(self.fitter, self.effects)
        # A fit's own limits show the other doubts, and collinearity doesn't harm a fit among the data.
        warn_of_doubtful_terms(self.fitter, self.effects[0], WILD, OTHER_SHAPE)
        if asked:
            self.fitter.data.warn_of_doubts()
        if asked and self.unknown.any():
            first = self.conditions.frame.filter(self.unknown).head(1)
            UnknownConditions(self.conditions.keys, int(self.unknown.sum()), first).warn()
