"""From a sample to the columns of a table of fits."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from lifeframe.lives.gather import Arrays
from lifeframe.lives.result_columns import with_limits
from lifeframe.models import LocationScale
from lifeframe.models.model import GREATEST_LOG
from lifeframe.models.solver import equilibrium, profile_limits, search
from lifeframe.models.solver.boundary import Boundary, mixed_boundary, weibull_boundary
from lifeframe.models.solver.calibration import Calibration, Departure
from lifeframe.models.solver.constant_rate import ConstantRate
from lifeframe.models.solver.equilibrium import EquilibriumLikelihood, SteadySample
from lifeframe.models.solver.likelihood import Likelihood, MixedLikelihood
from lifeframe.models.solver.outcomes import outcomes_of
from lifeframe.models.solver.profile_limits import Fallen, Limits, Offset, OtherGroups
from lifeframe.models.solver.search import Peak, Status
from lifeframe.models.solver.terms import Terms
from lifeframe.models.solver.weibull_likelihood import WeibullLikelihood
from lifeframe.numerics.climb import ALL, Which
from lifeframe.numerics.sample import Sample
from lifeframe.numerics.segments import Bools, Floats, Ints
from lifeframe.numerics.standards import special
from lifeframe.options import Confidence

# An estimate with its lower and upper limit, on the scale of y or of ln(spread).
Estimate = tuple[Floats, Floats, Floats]


@dataclass(frozen=True)
class FitRequest:
    """What to fit, and the limits to give."""

    family: type[LocationScale]
    level: Confidence
    profile: bool
    shape: float | Literal["common"] | None
    # Whether the profile's limits are those of the modified root. It is not for a common shape.
    calibrated: bool = False


def fit(
    request: FitRequest, sample: Sample, failure_terminated: Bools | None = None, minimal: Bools | None = None
) -> Arrays:
    """Fit every group. The result has `status`, `chi_square` and the estimates, NaN where they don't exist.

    The two flags are by group: whether a test stopped at a failure, and whether repairs are minimal.
    """
    flags = [np.zeros(len(sample.segments), bool) if flag is None else flag for flag in (failure_terminated, minimal)]
    if not isinstance(sample, SteadySample):
        return _fit(request, sample, *flags)
    # A constant hazard is the same at any age, and a group that knows all its ages keeps the usual solver.
    steady = (sample.segments.sum(sample.unknown) > 0) & (not request.family.constant_rate)
    usual, others = np.flatnonzero(~steady), np.flatnonzero(steady)
    first = _fit(request, sample.plain().take(usual), *(flag[usual] for flag in flags))
    second = _fit(request, sample.take(others), *(flag[others] for flag in flags))
    order = np.argsort(np.r_[usual, others])
    return {name: np.r_[values, second[name]][order] for name, values in first.items()}


def _fit(request: FitRequest, sample: Sample, failure_terminated: Bools, minimal: Bools) -> Arrays:
    status = np.where(sample.units == 0, Status.no_data, np.where(sample.failures == 0, Status.no_failures, Status.ok))
    if request.family.constant_rate:
        return _exponential(request, sample, status, minimal)
    groups = np.flatnonzero(status == Status.ok)
    fitted = sample if len(groups) == len(status) else sample.take(groups)
    likelihood: Likelihood
    if isinstance(fitted, SteadySample):
        likelihood = EquilibriumLikelihood.of_steady(request.family, fitted)
    else:
        likelihood = search.likelihood_of(request.family, fitted)
    if isinstance(likelihood, WeibullLikelihood):
        boundary = weibull_boundary(likelihood)
    else:
        boundary = mixed_boundary(request.family, fitted)
    if request.shape is None and isinstance(likelihood, EquilibriumLikelihood):
        peak = equilibrium.solve(likelihood)
    elif request.shape is None:
        peak = search.solve(likelihood, boundary, _may_have_several_peaks(likelihood, fitted))
    else:
        status[groups[~boundary.survived]] = Status.no_maximum
        usable = np.flatnonzero(boundary.survived)
        groups, likelihood = groups[usable], likelihood.take(usable)
        if request.shape == "common":
            boundary = Boundary(*(values[usable] for values in vars(boundary).values()))
            peak = search.solve_common(likelihood, boundary, sample.failures[groups])
        else:
            peak = search.solve_at(likelihood, np.full(len(groups), np.log(request.shape)))

    location = likelihood.centre + peak.ridge.a * np.exp(-peak.s)
    # At the very end of a ridge the peak's median life is 0 or infinity in doubles: no finite fit can be given.
    beyond = (request.family.age_axis == "log") & ~(np.abs(location) < GREATEST_LOG)
    # Nor can one where the likelihood is so level that it doesn't bend down, which would give a negative variance.
    level = ~(peak.ridge.curvature_in_a < 0)
    status[groups] = np.where((peak.status == Status.ok) & (beyond | level), Status.no_maximum, peak.status)
    good = status[groups] == Status.ok
    which, groups = ALL if good.all() else np.flatnonzero(good), groups[good]
    calibration = None
    if request.calibrated:
        calibration = _calibration(
            request, sample.take(groups), likelihood.take(which), peak.take(which), minimal[groups]
        )
    columns = _scattered(_estimates(request, likelihood, peak, which, calibration), groups, status)
    if isinstance(request.shape, float):
        _fixed_shape_limits(request, request.shape, sample, columns, failure_terminated)
    return columns


def _may_have_several_peaks(likelihood: Likelihood, sample: Sample) -> Bools:
    if not isinstance(likelihood, MixedLikelihood) or sample.entry is None:
        return np.zeros(len(sample.segments), bool)
    return sample.segments.max(sample.entry) > 0


def _calibration(
    request: FitRequest, sample: Sample, likelihood: Likelihood, peak: Peak, minimal: Bools
) -> Calibration:
    family, a, centre = request.family, peak.ridge.a, sample.segments.spread(likelihood.centre)
    unknown = sample.unknown if isinstance(sample, SteadySample) else None
    outcomes = outcomes_of(
        family.standard, sample, lambda age: family.to_y(age) - centre, (a, np.exp(peak.s)), minimal, unknown
    )
    return Calibration.of(outcomes, a, peak.s, likelihood.terms(a, peak.s), fixed=request.shape is not None)


def offsets(family: type[LocationScale]) -> dict[str, Offset]:
    def quantile(z: float) -> Offset:
        return lambda spread: (z * spread, np.full_like(spread, z), np.zeros_like(spread))

    tenth = float(family.standard.quantile(np.array(0.1)))
    return {"location": quantile(0.0), "mttf": family.mean_offset, "b10": quantile(tenth)}


def _estimates(
    request: FitRequest, everyone: Likelihood, whole: Peak, good: Which, calibration: Calibration | None
) -> Arrays:
    """The columns of the groups that have a fit."""
    family, z, peak = request.family, request.level.z, whole.take(good)
    fixed, centre, in_logs = isinstance(request.shape, float), everyone.centre[good], family.age_axis == "log"
    a, drift, spread, variance = peak.ridge.a, peak.ridge.drift, np.exp(-peak.s), peak.variance_of_s
    # location = centre + a × spread, and `a` follows s with the slope `drift`, give or take its own variance.
    at_fixed_spread, per_s = -(spread**2) / peak.ridge.curvature_in_a, (drift - a) * spread
    s_limits: Limits = (peak.s - z * np.sqrt(variance), peak.s + z * np.sqrt(variance))
    profile = (request.profile or (fixed and isinstance(everyone, MixedLikelihood))) and len(a) > 0
    likelihood, others = everyone.take(good) if profile else everyone, None
    if profile and request.shape == "common":
        shared = profile_limits.spread_limits(everyone, whole, z, common=True)
        s_limits, others = (shared[0][good], shared[1][good]), OtherGroups.of(everyone, whole, shared).take(good)
    elif profile and not fixed:
        s_limits = profile_limits.spread_limits(likelihood, peak, z, common=False, calibration=calibration)

    estimates: dict[str, Estimate] = {"log_spread": (-peak.s, -s_limits[1], -s_limits[0])}
    for name, offset in offsets(family).items():
        g, slope, _ = offset(spread)
        value, error = a * spread + g, np.sqrt(at_fixed_spread + (per_s - slope * spread) ** 2 * variance)
        lower, upper = value - z * error, value + z * error
        if profile:
            least_s = -np.log(family.standard.widest_with_mean) + 1e-9 if name == "mttf" and in_logs else -np.inf
            finite = np.flatnonzero(np.isfinite(value))
            lower[finite], upper[finite] = profile_limits.location_limits(
                likelihood.take(finite),
                peak.take(finite),
                offset,
                error[finite],
                z,
                reach=np.maximum(1e6 * spread[finite], 2 * GREATEST_LOG * in_logs),
                least_s=least_s,
                others=others and others.take(finite),
                calibration=calibration and calibration.take(finite),
            )
            if least_s > -np.inf:
                upper[s_limits[0] <= least_s] = np.inf
        estimates[name] = (centre + value, centre + lower, centre + upper)
    absent = np.full(len(a), np.nan)
    return estimate_columns(family, estimates) | {
        "loglik": peak.ridge.value + everyone.jacobian[good],
        "var_location": at_fixed_spread + per_s**2 * variance,
        "var_log_spread": absent if fixed else variance,
        "covariance": absent if fixed else -per_s * variance,
    }


def estimate_columns(family: type[LocationScale], estimates: dict[str, Estimate]) -> Arrays:
    """The estimates as users know them."""
    columns: Arrays = {}
    for parameter, of in zip(family.parameters, ("location", "log_spread"), strict=False):
        if of in estimates:
            value, *ends = map(parameter.value, estimates[of])
            columns |= with_limits(parameter.name, value, *(ends[::-1] if parameter.reciprocal else ends))
    for name in ("mttf", "b10"):
        columns |= with_limits(name, *map(family.to_age, estimates[name]))
    return columns


def _with_known_spread(family: type[LocationScale], location: Estimate, spread: float) -> Arrays:
    """With the spread known, each quantity moves with the location."""
    shifts = {name: offset(np.array(spread))[0] for name, offset in offsets(family).items()}
    return estimate_columns(
        family, {name: (location[0] + g, location[1] + g, location[2] + g) for name, g in shifts.items()}
    )


def _scattered(columns: Arrays, groups: Ints, status: Ints) -> Arrays:
    """Columns for all the groups, from those of some."""
    if len(groups) < len(status):
        for name, values in columns.items():
            columns[name] = np.full(len(status), np.nan)
            columns[name][groups] = values
    return columns | {"status": status, "chi_square": np.zeros(len(status), bool)}


def _exponential(request: FitRequest, sample: Sample, status: Ints, minimal: Bools) -> Arrays:
    everyone = ConstantRate.of(sample)
    x, converged = everyone.peak()
    status = np.where(everyone.exposure > 0, status, np.where(everyone.failures > 0, Status.no_maximum, Status.no_data))
    status[(status == Status.ok) & ~converged] = Status.not_converged
    groups = np.flatnonzero(status == Status.ok)
    rate, x = everyone.take(groups), x[groups]
    top, _, curvature = rate.curve(x)
    error = np.sqrt(-1 / curvature)
    limits = (x - request.level.z * error, x + request.level.z * error)
    if request.profile:
        calibration = None
        if request.calibrated:
            # Only the time at risk matters, so each life may as well begin at its entry.
            lives = _since_entry(sample.take(groups))
            outcomes = outcomes_of(request.family.standard, lives, np.log, (-x, np.ones(len(x))), minimal[groups])
            calibration = Calibration.of(outcomes, -x, 0 * x, _terms_of(rate, x), fixed=True)

        def fall(part: ConstantRate, x: Floats, which: Which) -> Fallen:
            terms = _terms_of(part, x)
            if calibration is None:
                return top[which] - terms.value, terms.a, None
            u, information = calibration.take(which).of_location(-x, 0 * x, terms)
            return top[which] - terms.value, terms.a, Departure(-u, information)

        limits = profile_limits.crossings(lambda: fall, rate, x, error, request.level.z, 2 * GREATEST_LOG)
    columns = _with_known_spread(request.family, (-x, -limits[1], -limits[0]), 1.0)
    # Without intervals these are plain ratios, which a trip through logarithms would blur in the last digit.
    plain = rate.log_widths.segments.sizes == 0
    columns["rate"] = np.where(plain, rate.failures / rate.exposure, columns["rate"])
    columns["mttf"] = np.where(plain, rate.exposure / rate.failures, columns["mttf"])
    absent = np.full(len(x), np.nan)
    columns |= {"loglik": top, "var_location": error**2, "var_log_spread": absent, "covariance": absent}
    return _scattered(columns, groups, status)


def _since_entry(sample: Sample) -> Sample:
    if sample.entry is None:
        return sample
    last_ok = None if sample.last_ok is None else sample.last_ok - sample.entry
    return replace(sample, time=sample.time - sample.entry, entry=None, last_ok=last_ok)


def _terms_of(rate: ConstantRate, x: Floats) -> Terms:
    """As those of a Weibull whose `a` is −x, and whose s stays at 0."""
    value, slope, curvature = rate.curve(x)
    return Terms(value, -slope, 0 * x, curvature, 0 * x, 0 * x)


def _fixed_shape_limits(
    request: FitRequest, shape: float, sample: Sample, columns: Arrays, failure_terminated: Bools
) -> None:
    """Weibayes: t^shape is exponential, so 2 × Σ (time^shape − entry^shape) / scale^shape is chi-square."""
    status = columns["status"]
    if isinstance(sample, SteadySample):
        # Lives of unknown age are not exponential in t^shape, but with no failures the same rule can be solved.
        groups = np.flatnonzero(status == Status.no_failures)
        value = upper = np.full(len(groups), np.nan)
        steady = EquilibriumLikelihood.of_steady(request.family, sample.take(groups))
        lower = equilibrium.least_location(steady, np.full(len(groups), np.log(shape)), request.level.tail)
    else:
        wanted = (status == Status.no_failures) | ((status == Status.ok) & (not request.profile))
        groups = np.flatnonzero(wanted & (sample.segments.sum(sample.in_interval) == 0))
        likelihood = WeibullLikelihood.of(sample.take(groups))
        failures = likelihood.failures
        log_exposure = np.log(likelihood.exposure(np.full(len(groups), shape))[0])
        expected = (
            np.where(failures > 0, failures, np.nan),
            special().gammainccinv(failures + (~failure_terminated[groups] | (failures == 0)), request.level.tail),
            special().gammaincinv(failures, request.level.tail),
        )
        value, lower, upper = (likelihood.centre + (log_exposure - np.log(count)) / shape for count in expected)
    for name, values in _with_known_spread(request.family, (value, lower, upper), 1 / shape).items():
        columns[name][groups] = values
    columns["chi_square"][groups] = True
    for name in ("shape", "shape_lower", "shape_upper"):
        columns[name] = np.where((status == Status.ok) | (status == Status.no_failures), shape, np.nan)
