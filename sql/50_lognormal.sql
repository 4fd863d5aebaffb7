-- The lognormal fit. With late entry its likelihood has long ridges that curve in (mu, sigma), but run straight in
-- the normal's natural parameters. So each step tilts the present density by exp(a v + b v^2), where v is u measured
-- from the failures' mean in units of sigma, and solves for a and b. A tail, the part of the density above an age,
-- then adds its means of v and v^2 to the score, and its covariances of them to the Hessian.

-- A suspension puts its tail in the likelihood, and a late entry divides by one. A life watched from new divides by
-- the whole density: `whole` counts those. The failures matter only through their mean and variance.
CREATE OR REPLACE MACRO _life_lognormal_problem(logs, totals) AS {
    totals: totals,
    tails: list_transform(logs.suspended, lambda _u: {u: _u, weight: 1e0})
        || list_transform(logs.others, lambda _life: {u: _life.u, weight: _life.units - _life.failures})
            .list_filter(lambda _tail: _tail.weight > 0)
        || list_transform(logs.others, lambda _life: {u: _life.u - _life.width, weight: -_life.units})
            .list_filter(lambda _tail: isfinite(_tail.u)),
    whole: len(logs.failed) + len(logs.suspended)
        + _life_sum(list_transform(logs.others, lambda _life: _life.units * isinf(_life.width)::INTEGER)),
    variance: (
        _life_sum(list_transform(logs.failed, lambda _u: pow(_u - totals.mean, 2)))
        + _life_sum(list_transform(logs.others, lambda _life: _life.failures * pow(_life.u - totals.mean, 2)))
    ) / totals.failures
};
COMMENT ON MACRO _life_lognormal_problem IS 'lifeframe: private. The terms of the lognormal likelihood.';

-- Tails that start at z <= 5, from their normal hazard h. Each moment is given as its excess over the whole
-- density's, so that a great many early suspensions don't cancel against their own entries. v is z - c.
CREATE OR REPLACE MACRO _life_lognormal_near(tails) AS
    list_filter(tails, lambda _tail: _tail.z <= 5)
        .list_transform(lambda _tail: {z: _tail.z, c: _tail.c, weight: _tail.weight, above: _life_normal_tail(_tail.z)})
        .list_transform(lambda _tail: struct_concat(_tail, {
            h: exp(-_tail.z * _tail.z / 2) / sqrt(2 * pi()) / _tail.above
        }))
        .list_transform(lambda _tail: {
            weight: _tail.weight, whole: 1e0, loglik: ln(_tail.above),
            m1: _tail.h,
            m2: _tail.h * (_tail.z - 2 * _tail.c),
            c11: _tail.h * (_tail.z - _tail.h),
            c12: _tail.h * (1 + (_tail.z - _tail.h) * (_tail.z - 2 * _tail.c)),
            c22: _tail.h * (_tail.z - 4 * _tail.c + (_tail.z - _tail.h) * pow(_tail.z - 2 * _tail.c, 2))
        });
COMMENT ON MACRO _life_lognormal_near IS 'lifeframe: private. The moments of normal tails that start near the centre.';

-- Tails that start further out, where those formulas cancel. The overshoot y beyond z has moments in the ratios
-- r(n) = E y^n / E y^(n-1) = n / (z + r(n+1)), which is Laplace's continued fraction, and h is z + r(1).
CREATE OR REPLACE MACRO _life_lognormal_far(tails) AS
    list_filter(tails, lambda _tail: _tail.z > 5)
        .list_transform(lambda _tail: struct_concat(_tail, {
            r4: list_reduce(range(40, 3, -1)::DOUBLE[], lambda _ratio, _nth: _nth / (_tail.z + _ratio))
        }))
        .list_transform(lambda _tail: struct_concat(_tail, {
            r3: 3 / (_tail.z + _tail.r4), r2: 2 / (_tail.z + 3 / (_tail.z + _tail.r4))
        }))
        .list_transform(lambda _tail: struct_concat(_tail, {r1: 1 / (_tail.z + _tail.r2), v: _tail.z - _tail.c}))
        .list_transform(lambda _tail: struct_concat(_tail, {
            y11: _tail.r1 * (_tail.r2 - _tail.r1),
            y12: _tail.r1 * _tail.r2 * (_tail.r3 - _tail.r1),
            y22: _tail.r1 * _tail.r2 * (_tail.r3 * _tail.r4 - _tail.r1 * _tail.r2)
        }))
        .list_transform(lambda _tail: {
            weight: _tail.weight, whole: 0e0,
            loglik: -_tail.z * _tail.z / 2 - ln(sqrt(2 * pi()) * (_tail.z + _tail.r1)),
            m1: _tail.v + _tail.r1,
            m2: _tail.v * _tail.v + _tail.r1 * (2 * _tail.v + _tail.r2),
            c11: _tail.y11,
            c12: _tail.y12 + 2 * _tail.v * _tail.y11,
            c22: _tail.y22 + 4 * _tail.v * (_tail.y12 + _tail.v * _tail.y11)
        });
COMMENT ON MACRO _life_lognormal_far IS 'lifeframe: private. The moments of normal tails that start far out.';

-- A list of one: the log-likelihood in u, the score (g1, g2) and the information (i11, i12, i22) for (a, b).
-- c is the failures' mean as a standard score, so the whole density has v ~ N(-c, 1).
CREATE OR REPLACE MACRO _life_lognormal_slopes(problem, point) AS
    ([point])
        .list_transform(lambda _here: list_transform(problem.tails, lambda _tail: {
            z: _here.c + (_tail.u - _here.mean) / _here.sigma, c: _here.c, weight: _tail.weight
        }))
        .list_transform(lambda _scores: _life_lognormal_near(_scores) || _life_lognormal_far(_scores))
        .list_transform(lambda _parts: {
            whole: _life_sum(list_transform(_parts, lambda _part: _part.weight * _part.whole)) - problem.whole,
            size: _life_sum(list_transform(_parts, lambda _part: abs(_part.weight) * (1 - _part.loglik))),
            loglik: _life_sum(list_transform(_parts, lambda _part: _part.weight * _part.loglik)),
            m1: _life_sum(list_transform(_parts, lambda _part: _part.weight * _part.m1)),
            m2: _life_sum(list_transform(_parts, lambda _part: _part.weight * _part.m2)),
            c11: _life_sum(list_transform(_parts, lambda _part: _part.weight * _part.c11)),
            c12: _life_sum(list_transform(_parts, lambda _part: _part.weight * _part.c12)),
            c22: _life_sum(list_transform(_parts, lambda _part: _part.weight * _part.c22)),
            failures: problem.totals.failures, c: point.c, square: problem.variance / (point.sigma * point.sigma)
        })
        .list_transform(lambda _sums: {
            loglik: _sums.loglik
                - _sums.failures * (ln(sqrt(2 * pi()) * point.sigma) + (_sums.square + _sums.c * _sums.c) / 2),
            rounding: 1e-13 * (_sums.size + _sums.failures * (10 + _sums.square + _sums.c * _sums.c)),
            g1: _sums.m1 - _sums.whole * _sums.c,
            g2: _sums.m2 + _sums.whole * (1 + _sums.c * _sums.c) + _sums.failures * _sums.square,
            i11: -_sums.c11 - _sums.whole,
            i12: -_sums.c12 + _sums.whole * 2 * _sums.c,
            i22: -_sums.c22 - _sums.whole * (2 + 4 * _sums.c * _sums.c)
        });
COMMENT ON MACRO _life_lognormal_slopes IS 'lifeframe: private. The lognormal likelihood and its derivatives.';

-- A Newton step for b with a profiled out, then the best a for that b. i11 is always positive, so with the size of
-- the curvature in place of the curvature the step always points uphill. The tilt multiplies 1 / sigma^2 by
-- 1 - 2 b, and b is held to where that stays well above 0.
CREATE OR REPLACE MACRO _life_lognormal_tilt(slopes) AS
    ([slopes.i22 - slopes.i12 * slopes.i12 / slopes.i11])
        .list_transform(lambda _curvature: {
            curvature: _curvature,
            b: greatest(-10, least(0.4e0, (slopes.g2 - slopes.g1 * slopes.i12 / slopes.i11) / abs(_curvature)))
        })
        .list_transform(lambda _tilt: struct_concat(_tilt, {
            a: (slopes.g1 - slopes.i12 * _tilt.b) / slopes.i11, i11: slopes.i11,
            lean: slopes.i12 / slopes.i11, loglik: slopes.loglik
        }))[1];
COMMENT ON MACRO _life_lognormal_tilt IS 'lifeframe: private. The direction of a lognormal step.';

-- Try a share of the tilt from the best point so far. If the likelihood falls, the share is quartered for next time.
CREATE OR REPLACE MACRO _life_lognormal_step(problem, search) AS
    _life_lognormal_slopes(problem, search.trial)
        .list_transform(lambda _slopes: CASE
            WHEN isfinite(_slopes.loglik) AND _slopes.loglik >= search.tilt.loglik - _slopes.rounding
                THEN {best: search.trial, tilt: _life_lognormal_tilt(_slopes), share: 1e0}
            ELSE {best: search.best, tilt: search.tilt, share: search.share / 4}
        END)
        .list_transform(lambda _next: struct_concat(_next, {
            trial: {
                mean: _next.best.mean,
                c: (_next.best.c - _next.share * _next.tilt.a) / sqrt(1 - 2 * _next.share * _next.tilt.b),
                sigma: _next.best.sigma / sqrt(1 - 2 * _next.share * _next.tilt.b)
            },
            -- Near the peak each step is about the square of the one before, until rounding stops it shrinking.
            converged: _next.share = 1 AND _next.tilt.curvature > 0
                AND (abs(_next.tilt.a) / (1 + abs(_next.best.c)) + abs(_next.tilt.b)) < CASE
                    WHEN abs(search.tilt.a) / (1 + abs(_next.best.c)) + abs(search.tilt.b) < 1e-7 THEN 1e-7
                    ELSE 1e-11
                END,
            -- Far out, on the crest of a ridge that still rises: a peak beyond has a scale that no float can hold.
            escaped: abs(_next.best.c * _next.best.sigma) > 1e4 AND _next.tilt.b > 0
                AND abs(_next.tilt.a + _next.tilt.lean * _next.tilt.b) < 0.01e0 * abs(_next.best.c)
        }))[1];
COMMENT ON MACRO _life_lognormal_step IS 'lifeframe: private. One step towards the lognormal peak.';

-- The start is wide enough to reach the longest life, which is at u = 0.
CREATE OR REPLACE MACRO _life_lognormal_search(problem) AS
    list_reduce(
        list_resize(
            ([{mean: problem.totals.mean, c: 0e0, sigma: sqrt(problem.variance + pow(problem.totals.mean / 3, 2))}])
                .list_transform(lambda _start: {
                    best: _start,
                    tilt: {curvature: 0e0, b: 1e0, a: 0e0, i11: 0e0, lean: 0e0, loglik: '-inf'::DOUBLE},
                    share: 1e0, trial: _start, converged: false, escaped: false
                }),
            150
        ),
        lambda _search, _: CASE
            WHEN _search.converged OR _search.escaped THEN _search
            ELSE _life_lognormal_step(problem, _search)
        END
    );
COMMENT ON MACRO _life_lognormal_search IS 'lifeframe: private. Climbs the lognormal likelihood.';

-- b is the change in ln(sigma), and sigma (a - 2 c b) is the change in mu.
CREATE OR REPLACE MACRO _life_lognormal_peak(top) AS
    CASE WHEN NOT top.escaped THEN {
        location: top.best.mean - top.best.c * top.best.sigma,
        spread: top.best.sigma,
        loglik: top.tilt.loglik,
        var_location: pow(top.best.sigma, 2)
            * (1 / top.tilt.i11 + pow(top.tilt.lean + 2 * top.best.c, 2) / top.tilt.curvature),
        var_log_spread: 1 / top.tilt.curvature,
        covariance: -top.best.sigma * (top.tilt.lean + 2 * top.best.c) / top.tilt.curvature,
        converged: top.converged
    } END;
COMMENT ON MACRO _life_lognormal_peak IS 'lifeframe: private. The peak of the lognormal likelihood, or null.';

-- ln MTTF = mu + sigma^2 / 2, and ln B10 = mu + sigma z, where z is the normal quantile of 0.1.
CREATE OR REPLACE MACRO _life_lognormal_mle(_lives, _confidence) AS TABLE
    WITH _life_posed AS (
        SELECT life_key, outcomes, repairs, age_unit, totals, _life_lognormal_problem(logs, totals) AS problem
        FROM _life_groups(_lives)
    ),
    _life_climbed AS (
        SELECT
            life_key, outcomes, repairs, age_unit, totals,
            CASE WHEN _life_has_spread(totals) THEN _life_lognormal_search(problem) END AS top
        FROM _life_posed
    ),
    _life_peaks AS (SELECT * EXCLUDE (top), _life_lognormal_peak(top) AS peak FROM _life_climbed),
    _life_judged AS (SELECT *, _life_fit_status(totals, peak) AS verdict FROM _life_peaks),
    _life_fitted AS (
        SELECT
            life_key, outcomes, repairs, age_unit, _life_fit(totals, peak, verdict) AS fit,
            _life_normal_quantile(_life_tail(_confidence, false)) AS z, -1.2815515655446004e0 AS z10
        FROM _life_judged
    ),
    _life_limited AS (
        SELECT
            life_key, outcomes, repairs, age_unit, fit, z * sqrt(fit.peak.var_location) AS margin,
            _life_limits(ln(fit.peak.spread), z * sqrt(fit.peak.var_log_spread)) AS sigmas,
            _life_limits(
                fit.peak.location + pow(fit.peak.spread, 2) / 2,
                z * _life_standard_error(fit.peak, pow(fit.peak.spread, 2))
            ) AS mttfs,
            _life_limits(
                fit.peak.location + z10 * fit.peak.spread, z * _life_standard_error(fit.peak, z10 * fit.peak.spread)
            ) AS b10s
        FROM _life_fitted
    )
    SELECT
        life_key, outcomes, 'lognormal' AS dist, fit.n, fit.failures, fit.skipped,
        fit.peak.location AS mu, fit.peak.location - margin AS mu_lower, fit.peak.location + margin AS mu_upper,
        sigmas[1] AS sigma, sigmas[2] AS sigma_lower, sigmas[3] AS sigma_upper,
        mttfs[1] AS mttf, mttfs[2] AS mttf_lower, mttfs[3] AS mttf_upper,
        b10s[1] AS b10, b10s[2] AS b10_lower, b10s[3] AS b10_upper,
        fit.peak.loglik, _life_aicc(fit.peak.loglik, fit.n, 2) AS aicc,
        fit.peak.var_location, fit.peak.var_log_spread, fit.peak.covariance,
        _life_one_word(repairs, 'repair', 'renew', 'minimal') AS repair, fit.status,
        _confidence::DOUBLE AS confidence, false AS one_sided, 'wald' AS bounds,
        age_unit, NULL::DOUBLE AS age_resolution
    FROM _life_limited;
COMMENT ON MACRO TABLE _life_lognormal_mle IS 'lifeframe: private. The lognormal fits of a table.';
