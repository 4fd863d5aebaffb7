"""`mle()`: maximum-likelihood fits."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Literal, Unpack

import numpy as np
import polars as pl

from lifeframe import options
from lifeframe.errors import OptionError, arg, named, phrased, shown
from lifeframe.frames import Table
from lifeframe.lives.checked import Lives, read_lives
from lifeframe.lives.columns import LifeColumns, read_words
from lifeframe.lives.exposure import TERMINATIONS
from lifeframe.lives.gather import Arrays, Gathered
from lifeframe.lives.keys import Keys
from lifeframe.lives.result_columns import series
from lifeframe.models import LocationScale
from lifeframe.models.ages import finish_fits
from lifeframe.models.by_mode import marked
from lifeframe.models.fit_columns import ENDS
from lifeframe.models.location_scale import COVARIANCE
from lifeframe.models.regression.conditions import conditions_of
from lifeframe.models.regression.covariates import read_regression
from lifeframe.models.regression.fit_rows import FitRows
from lifeframe.models.regression.fitting import Fitter
from lifeframe.models.samples import families_of, gather_lives, interleaved, needs_of, parameter_names, sample_of
from lifeframe.models.shared_errors import REGRESSION_COLUMNS
from lifeframe.models.solver.equilibrium import has_equilibrium
from lifeframe.models.solver.fitting import FitRequest, fit
from lifeframe.models.solver.search import Status
from lifeframe.models.steady_state import evidence_columns, in_steady_state
from lifeframe.numerics.segments import Segments
from lifeframe.options import Confidence, Names

Bounds = Literal["wald", "likelihood", "calibrated"]
UnknownAges = Literal["skip", "equilibrium"]
Shape = float | Literal["common"] | None


def mle(
    table: Table,
    *,
    by: Names | None = None,
    dist: str | Sequence[str] = "weibull",
    bounds: Bounds = "wald",
    shape: Shape = None,
    resolution: float | None = None,
    modes: str | None = None,
    covariates: Names | None = None,
    conditions: Any = None,
    unknown_ages: UnknownAges = "skip",
    confidence: float = 0.95,
    one_sided: bool = False,
    **columns: Unpack[LifeColumns],
) -> pl.DataFrame:
    """Fit a life distribution to each group by maximum likelihood.

    With f the density and R the reliability, an exact failure contributes f(time), a suspension R(time), and
    a failure found late R(last_ok) − R(time). Each is divided by R(entry), and raised to its `count`. This
    assumes that a group's lives are independent and alike, and that suspensions say nothing about what was
    to come. Under minimal repair a Weibull fit is the power-law process, and `mttf` and `b10` are those of
    the first failure.

    With no failures, or very few, use `ttt_bounds()` or a fixed `shape`. To see the data without assuming a
    distribution, use `kaplan_meier()`. To check that repairs do renew, use `diagnose()`.

    Args:
        by: The column or columns that make the groups.
        dist: `"weibull"`, with R(t) = exp(−(t/scale)^shape), `"exponential"`, `"lognormal"`, `"normal"` or
            `"loglogistic"`. A list gives a row for each, fitted to the same rows, and `best` marks the
            lowest AICc.
        bounds: `"wald"`, on the log scale for positive quantities; `"likelihood"`, the profile likelihood;
            or `"calibrated"`, the modified signed root, which keeps its confidence down to about 3 failures, and
            is the best choice below about 50. The last two are slower. A common shape has no calibrated limits,
            and gets the likelihood's. Later steps, such as `predict()`, work from the covariance.
        shape: A number fixes the Weibull shape (Weibayes), with chi-square limits, so `scale_lower` exists
            even with no failures. `"common"` fits one shape, or one `sigma`, to all the groups.
        resolution: The step of the dates, in the unit of `time`, where ages are differences of whole dates.
            A failure then lies within its last step, so that rounding doesn't look like wear-out.
        modes: A column of failure modes, to fit each with the other modes' failures as suspensions. It
            assumes that every failure renews the whole item. The result then ends with `competing_risks`, always true.
        covariates: Columns on which the life depends, as in `regress()`. Each group then has one regression, and a
            row for each combination of the covariates in its lives. Its limits are Wald's.
        conditions: The combinations to give in place of those: a frame, a list of dicts or a dict of columns. Each
            applies to every group, unless it has `by` columns too. Its other columns become keys.
        unknown_ages: `"skip"` leaves out the lives of unknown age. `"equilibrium"` uses them: with G(t) the
            integral of R from t up, a failure contributes R(time) / G(entry), and a suspension G(time) / G(entry).
            That holds only for items that were installed several lives before the window, with no planned
            renewals or minimal repair, and it warns where the lives show otherwise. It is not for the normal,
            `modes`, `covariates` or a common shape.
        confidence: The confidence of the limits.
        one_sided: Whether each limit is a one-sided limit at that confidence.
        **columns: Other names for the columns, as in `validate()`.

    Returns:
        A row per group: `dist`, `n`, `failures`, `skipped`; the parameters, `mttf` and `b10`, each with
        `_lower` and `_upper`; `loglik`, `aicc`; `var_location`, `var_log_spread` and `covariance`; `repair`,
        `status`, `confidence`, `one_sided` and `bounds`; and for later steps, the lives' `age_unit` and the
        `resolution` as `age_resolution`. `status` is `ok`, `no_failures`, `no_maximum`, `not_converged` or
        `no_data`, and a value that doesn't exist is null. With `covariates` the counts, `loglik` and `aicc` are
        those of the group's whole regression, `extrapolated` marks a number beyond the group's range, and
        `error_group` and `error_weights` tell `forecast()` how the rows err together.

    Examples:
        >>> lives = pl.DataFrame({"time": "8 9 7 6 12 18 14 18* 6 9 11 24 30* 28*".split()})
        >>> fit = lives.life.mle()
        >>> fit.select(pl.col("shape", "shape_lower", "shape_upper", "scale").round(2), "status").rows()
        [(1.61, 1.0, 2.57, 18.03, 'ok')]
    """
    families, level = families_of(dist), Confidence.of(confidence, one_sided)
    bounds = options.choice("bounds", bounds, ("wald", "likelihood", "calibrated"))
    shape = _checked_shape(shape, families)
    steady = options.choice("unknown_ages", unknown_ages, ("skip", "equilibrium")) == "equilibrium"
    if steady:
        _check_equilibrium(families, shape, modes, covariates)
    step = None if resolution is None else options.number("resolution", resolution, above=0)
    listed = not isinstance(dist, str)
    if covariates is not None:
        fixed = _shape_of_regression(shape, bounds)
        data = read_regression(
            table,
            columns,
            method="mle",
            needs=needs_of(families),
            resolution=step,
            modes=modes,
            covariates=covariates,
            by=by,
        )
        rows = FitRows(Fitter(data), conditions_of(data, conditions), level, fixed)
        tables = [rows.table(family) for family in families]
        rows.warn(asked=conditions is not None)
        return marked(_finished(rows.conditions.keys, families, tables, listed, step, REGRESSION_COLUMNS), modes)
    if conditions is not None:
        raise OptionError(f"{arg('conditions')} gives values of covariates, so name those in {arg('covariates')}.")
    terminated = table.get("terminated") if isinstance(shape, float) else None
    # The exponential, fitted alone, uses every life as it is.
    steady &= needs_of(families) != "exposure"
    extra = ({"terminated": terminated} if terminated else {}) | (evidence_columns(table) if steady else {})
    lives = read_lives(table, columns, method="mle", by=by, modes=modes, extra=extra)
    if steady:
        lives = in_steady_state(lives)
    aggregates = [lives.unit_of_group(), *([pl.col("repair").first()] if lives.has("repair") else [])]
    if terminated:
        words = read_words(lives.frame["terminated"].alias(terminated), TERMINATIONS, "how a test was stopped")
        lives = lives.with_frame(lives.frame.with_columns(words.alias("terminated")))
        aggregates.append((pl.col("terminated") == "failure").all())
    gathered = gather_lives(lives, needs_of(families), step, aggregates)
    calibrated = bounds == "calibrated" and shape != "common"
    flags = {"terminated": pl.col("terminated")} if terminated else {}
    if calibrated and lives.has("repair"):
        flags["minimal"] = (pl.col("repair") == "minimal").fill_null(False)
    of_rows = {flag.name: gathered.segments.spread(flag.to_numpy()) for flag in gathered.groups.select(**flags)}
    gathered = replace(gathered, arrays=gathered.arrays | of_rows)

    requests = [FitRequest(family, level, bounds != "wald", shape, calibrated) for family in families]
    tables = [_table(request, lives, gathered) for request in requests]
    return marked(_finished(lives.keys, families, tables, listed, step), modes)


def _finished(
    keys: Keys,
    families: list[type[LocationScale]],
    tables: list[pl.DataFrame],
    listed: bool,
    step: float | None,
    more: Sequence[str] = (),
) -> pl.DataFrame:
    estimates = [name + end for name in (*parameter_names(families), "mttf", "b10") for end in ENDS]
    return finish_fits(
        keys,
        _compared(tables) if listed else tables[0],
        [
            *("dist", "n", "failures", "skipped", *estimates, "loglik", "aicc", *["best"] * listed, *COVARIANCE),
            *(*more, "repair", "status", "confidence", "one_sided", "bounds"),
        ],
        step,
    )


def _checked_shape(shape: object, families: list[type[LocationScale]]) -> Shape:
    if shape is None:
        return None
    if len(families) > 1:
        each = phrased(python="Call mle() once for each.", job="Fit each one separately.")
        raise OptionError(f"{arg('shape')} works with one dist, not a list. {each}")
    weibull = arg("dist", "weibull")
    if isinstance(shape, str):
        if shape.strip().casefold() != "common":
            raise OptionError(f"{named('shape')} must be a number above 0, or 'common', not {shown(shape)}.")
        if families[0].constant_rate:
            raise OptionError(f"The exponential has no shape to share. Leave out {arg('shape')}, or use {weibull}.")
        return "common"
    if families[0].name != "weibull":
        raise OptionError(f"{arg('shape', shape)} fixes a Weibull shape. Leave it out, or use {weibull}.")
    return options.number("shape", shape, above=0)


def _check_equilibrium(families: list[type[LocationScale]], shape: Shape, modes: object, covariates: object) -> None:
    option, without = arg("unknown_ages", "equilibrium"), f"leave out {arg('unknown_ages')}"
    for family in families:
        if not has_equilibrium(family):
            raise OptionError(
                f"{option} needs lives that are always above 0, with a known area under R, and "
                f"{arg('dist', family.name)} has none. Use the weibull, lognormal or loglogistic, or {without}."
            )
    if modes is not None:
        raise OptionError(
            f"{option} doesn't work with {arg('modes')}: the other modes renew the item too, so its age doesn't follow "
            f"from one mode's fit. Fit all the modes together, or {without}."
        )
    if covariates is not None:
        raise OptionError(f"{option} doesn't work with {arg('covariates')}. Group with {arg('by')}, or {without}.")
    if shape == "common":
        raise OptionError(
            f"{option} doesn't work with {arg('shape', shape)}. Give the shape as a number, or {without}."
        )


def _shape_of_regression(shape: Shape, bounds: Bounds) -> float | None:
    if bounds != "wald":
        raise OptionError(f"With {arg('covariates')} the limits are Wald's. Leave out {arg('bounds')}.")
    if isinstance(shape, str):
        raise OptionError(
            f"With {arg('covariates')}, the fits of a group already share their shape. Leave out {arg('shape')}, and "
            f"to share it between groups too, move their columns from {arg('by')} to {arg('covariates')}."
        )
    return shape


def _fit_block(request: FitRequest, segments: Segments, arrays: Arrays) -> Arrays:
    sample, skipped = sample_of(segments, arrays)
    flags = (segments.max(arrays[name]) > 0 if name in arrays else None for name in ("terminated", "minimal"))
    return fit(request, sample, *flags) | {"n": sample.units, "failures": sample.failures, "skipped": skipped}


def _table(request: FitRequest, lives: Lives, gathered: Gathered) -> pl.DataFrame:
    """One family's fits, a row per group."""
    family, shape = request.family, request.shape
    fitted = gathered.map(partial(_fit_block, request), split=shape != "common")
    status = pl.Series("status", [member.name for member in Status]).gather(fitted.pop("status"))
    chi_square = pl.Series(fitted.pop("chi_square"))
    of_profile = pl.lit("calibrated" if request.calibrated else "likelihood")
    method = of_profile if request.profile else pl.lit("wald")
    if isinstance(shape, float):
        # Chi-square limits don't hold for a group with intervals or unknown ages, which gets the likelihood's.
        profiled = ~chi_square & ((status == "ok") | request.profile)
        method = pl.when(profiled).then(of_profile).otherwise(pl.lit("chi-square"))
    estimated = len(family.parameters) - (shape is not None)
    spare = fitted["n"] - estimated - 1
    # A group's share of a common shape is not a whole number of parameters, so it has no criterion of its own.
    spare = np.where((spare > 0) & (shape != "common"), spare, np.nan)
    fitted["aicc"] = 2 * (estimated - fitted["loglik"] + estimated * (estimated + 1) / spare)
    counts = [pl.Series(name, fitted.pop(name)).cast(lives.count_type) for name in ("n", "failures", "skipped")]
    return pl.DataFrame([*gathered.groups, *counts, *series(fitted), status]).with_columns(
        *request.level.columns(method), dist=pl.lit(family.name), repair=lives.col("repair").fill_null("renew")
    )


def _compared(tables: list[pl.DataFrame]) -> pl.DataFrame:
    """The families' rows together within each group, with the first of the lowest AICc marked."""
    criteria = np.nan_to_num([table["aicc"].to_numpy() for table in tables], nan=np.inf, posinf=np.inf)
    winner = np.where(np.isfinite(criteria).any(axis=0), criteria.argmin(axis=0), -1)
    return interleaved([table.with_columns(best=pl.Series(winner == index)) for index, table in enumerate(tables)])
