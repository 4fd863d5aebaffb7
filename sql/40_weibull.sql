-- The Weibull fit. In u, the hazard is proportional to exp(k u), where k is the shape. With the scale profiled out,
-- the peak is where the mean of u over the time at risk, weighted by that hazard, equals the failures' mean.

CREATE OR REPLACE MACRO _life_weibull_problem(logs, totals) AS {
    totals: totals, others: logs.others, single: logs.failed || logs.suspended,
    squares: list_transform(logs.failed || logs.suspended, lambda _u: _u * _u)
};
COMMENT ON MACRO _life_weibull_problem IS 'lifeframe: private. The terms of the Weibull likelihood.';

-- That weighted mean rises with k, from the plain mean over the time at risk up to 0. So there is a root only if
-- the failures' mean lies between the two.
CREATE OR REPLACE MACRO _life_weibull_has_peak(others, totals) AS
    _life_has_spread(totals) AND (
        isinf(totals.exposure) OR totals.mean * totals.exposure
            > _life_sum(list_transform(others, lambda _life: _life.units * _life.width * (_life.u - _life.width / 2)))
    );
COMMENT ON MACRO _life_weibull_has_peak IS 'lifeframe: private. Whether the Weibull likelihood has a peak.';

-- The integral of s^2 exp(-s) from 0 to y, by its series where the closed form would cancel.
CREATE OR REPLACE MACRO _life_weibull_integral(y) AS
    CASE
        WHEN y > 0.02e0 THEN 2 - exp(-y) * (2 + y * (2 + y))
        ELSE exp(-y) * y * y * y / 3 * (1 + y / 4 * (1 + y / 5 * (1 + y / 6 * (1 + y / 7))))
    END;
COMMENT ON MACRO _life_weibull_integral IS 'lifeframe: private. An incomplete gamma function.';

-- For each life, the integrals of exp(x), x exp(x) and x^2 exp(x) over its time at risk, where x = k u. They come
-- from s0, s1 and s2, the integrals of exp(-s), s exp(-s) and s^2 exp(-s) from 0 to y = k width.
CREATE OR REPLACE MACRO _life_weibull_parts(scaled) AS
    list_transform(scaled, lambda _life: {
            x: _life.x, y: _life.y, power: _life.units * exp(_life.x), edge: _life.y * exp(-_life.y),
            s2: _life_weibull_integral(_life.y)
        })
        .list_transform(lambda _life: {
            x: _life.x, power: _life.power, s2: _life.s2, s1: (_life.s2 + _life.y * _life.edge) / 2, edge: _life.edge
        })
        .list_transform(lambda _life: {
            x0: _life.power * (_life.s1 + _life.edge),
            x1: _life.power * (_life.x * (_life.s1 + _life.edge) - _life.s1),
            x2: _life.power * (_life.x * (_life.x * (_life.s1 + _life.edge) - 2 * _life.s1) + _life.s2)
        });
COMMENT ON MACRO _life_weibull_parts IS 'lifeframe: private. Integrals of the hazard over the time at risk.';

-- A list of one: the total of those integrals over a group, and the mean and the variance of x. For the single units
-- that were watched from new, y is infinite, and s0, s1 and s2 are 1, 1 and 2.
CREATE OR REPLACE MACRO _life_weibull_moments(problem, shape) AS
    ([shape])
        .list_transform(lambda _k: {
            powers: list_transform(problem.single, lambda _u: exp(_k * _u)),
            scaled: list_transform(problem.others, lambda _life: {
                x: _k * _life.u, y: least(_k * _life.width, 700), units: _life.units
            })
        })
        .list_transform(lambda _terms: {
            p0: _life_sum(_terms.powers),
            p1: list_dot_product(_terms.powers, problem.single) * shape,
            p2: list_dot_product(_terms.powers, problem.squares) * shape * shape,
            parts: _life_weibull_parts(_terms.scaled)
        })
        .list_transform(lambda _sums: {
            x0: _sums.p0 + _life_sum(list_transform(_sums.parts, lambda _part: _part.x0)),
            x1: _sums.p1 - _sums.p0 + _life_sum(list_transform(_sums.parts, lambda _part: _part.x1)),
            x2: _sums.p2 - 2 * (_sums.p1 - _sums.p0) + _life_sum(list_transform(_sums.parts, lambda _part: _part.x2))
        })
        .list_transform(lambda _sums: {total: _sums.x0, mean: _sums.x1 / _sums.x0, square: _sums.x2 / _sums.x0});
COMMENT ON MACRO _life_weibull_moments IS 'lifeframe: private. The moments that a Newton step needs.';

-- A Newton step in ln k on ln(weighted mean of u / failures' mean of u), which is nearly a straight line. The root
-- stays between `low` and `high`, and a step most of the way to either goes halfway instead, so it can't cycle.
CREATE OR REPLACE MACRO _life_weibull_step(problem, search) AS
    _life_weibull_moments(problem, search.shape)
        .list_transform(lambda _found: {
            moments: _found,
            factor: exp(greatest(-3, least(3,
                ln(search.shape * problem.totals.mean / _found.mean) / (_found.square / _found.mean - _found.mean)
            )))
        })
        .list_transform(lambda _step: {
            shape: CASE
                WHEN abs(_step.factor - 1) < 1e-12 THEN search.shape
                WHEN search.shape * pow(_step.factor, 1.25e0) BETWEEN search.low AND search.high
                    THEN search.shape * _step.factor
                ELSE sqrt(search.shape * CASE WHEN _step.factor > 1 THEN search.high ELSE search.low END)
            END,
            low: CASE WHEN _step.factor > 1 THEN search.shape ELSE search.low END,
            high: CASE WHEN _step.factor > 1 THEN search.high ELSE search.shape END,
            moments: _step.moments,
            done: abs(_step.factor - 1) < 1e-12 OR search.high < search.low * (1 + 1e-10)
        })[1];
COMMENT ON MACRO _life_weibull_step IS 'lifeframe: private. One step towards the Weibull shape.';

-- A group that is done idles through the steps left, so those that can't have a long way to go are given fewer.
CREATE OR REPLACE MACRO _life_weibull_search(problem) AS
    CASE WHEN _life_weibull_has_peak(problem.others, problem.totals) THEN list_reduce(
        list_resize(
            [{
                shape: -2 / problem.totals.mean, low: 0e0, high: 'inf'::DOUBLE,
                moments: {total: 0e0, mean: 0e0, square: 0e0}, done: false
            }],
            CASE WHEN len(problem.others) = 0 THEN 25 ELSE 100 END
        ),
        lambda _search, _: CASE WHEN _search.done THEN _search ELSE _life_weibull_step(problem, _search) END
    ) END;
COMMENT ON MACRO _life_weibull_search IS 'lifeframe: private. Finds the Weibull shape.';

-- With r failures and S the total, scale^k = S / r. The information for ln k is r times the variance of x, and the
-- location moves with ln k at the rate q = (1 + mean of x - ln(S / r)) / k.
CREATE OR REPLACE MACRO _life_weibull_peak(root, totals) AS
    ([{
        log_mean: ln(root.moments.total / totals.failures),
        q: (1 + root.moments.mean - ln(root.moments.total / totals.failures)) / root.shape,
        var_log_shape: 1 / totals.failures / (root.moments.square - root.moments.mean * root.moments.mean)
    }]).list_transform(lambda _top: {
        location: _top.log_mean / root.shape,
        spread: 1 / root.shape,
        loglik: totals.failures * (ln(root.shape) - _top.log_mean - 1 + root.shape * totals.mean),
        var_location: 1 / (totals.failures * root.shape * root.shape) + _top.q * _top.q * _top.var_log_shape,
        var_log_spread: _top.var_log_shape,
        covariance: -_top.q * _top.var_log_shape,
        converged: root.done
    })[1];
COMMENT ON MACRO _life_weibull_peak IS 'lifeframe: private. The peak of the Weibull likelihood, given its shape.';

-- The same steps as a table macro takes, in one expression.
CREATE OR REPLACE MACRO _life_weibull_solve(gathered) AS
    ([gathered])
        .list_transform(lambda _lives: list_transform(
            [_life_longest(_lives)], lambda _longest: _life_log_ages(_lives, _longest)
        ))[1]
        .list_transform(lambda _logs: _life_weibull_problem(_logs, _life_totals(_logs)))
        .list_transform(lambda _problem: {totals: _problem.totals, root: _life_weibull_search(_problem)})[1];
COMMENT ON MACRO _life_weibull_solve IS 'lifeframe: private. The totals and the Weibull shape of gathered lives.';

CREATE OR REPLACE MACRO _life_weibull_fit(solved) AS
    ([solved])
        .list_transform(lambda _found: {
            totals: _found.totals,
            peak: CASE WHEN _found.root IS NOT NULL THEN _life_weibull_peak(_found.root, _found.totals) END
        })
        .list_transform(lambda _found: struct_concat(_found, {status: _life_fit_status(_found.totals, _found.peak)}))
        .list_transform(lambda _found: _life_fit(_found.totals, _found.peak, _found.status))[1];
COMMENT ON MACRO _life_weibull_fit IS 'lifeframe: private. A Weibull fit, from the totals and the shape.';

-- ln MTTF = location + lgamma(1 + spread), and ln B10 = location + spread ln(-ln 0.9).
CREATE OR REPLACE MACRO _life_weibull_result(solved, repair, confidence) AS
    ([{
        fit: solved, repair_kind: repair, level: confidence::DOUBLE,
        z: _life_normal_quantile(_life_tail(confidence, false))
    }])
        .list_transform(lambda _asked: struct_concat(_asked, {
            peak: _asked.fit.peak,
            b10_slope: _asked.fit.peak.spread * ln(-ln(0.9e0)),
            mttf_slope: _asked.fit.peak.spread * _life_digamma(1 + _asked.fit.peak.spread)
        }))
        .list_transform(lambda _asked: struct_concat(_asked, {
            shape: _life_limits(-ln(_asked.peak.spread), _asked.z * sqrt(abs(_asked.peak.var_log_spread))),
            scale: _life_limits(_asked.peak.location, _asked.z * sqrt(_asked.peak.var_location)),
            mttf: _life_limits(
                _asked.peak.location + lgamma(1 + _asked.peak.spread),
                _asked.z * _life_standard_error(_asked.peak, _asked.mttf_slope)
            ),
            b10: _life_limits(
                _asked.peak.location + _asked.b10_slope, _asked.z * _life_standard_error(_asked.peak, _asked.b10_slope)
            )
        }))
        .list_transform(lambda _done: {
            dist: 'weibull', n: _done.fit.n, failures: _done.fit.failures, skipped: _done.fit.skipped,
            shape: _done.shape[1], shape_lower: _done.shape[2], shape_upper: _done.shape[3],
            scale: _done.scale[1], scale_lower: _done.scale[2], scale_upper: _done.scale[3],
            mttf: _done.mttf[1], mttf_lower: _done.mttf[2], mttf_upper: _done.mttf[3],
            b10: _done.b10[1], b10_lower: _done.b10[2], b10_upper: _done.b10[3],
            loglik: _done.peak.loglik, aicc: _life_aicc(_done.peak.loglik, _done.fit.n, 2),
            var_location: _done.peak.var_location, var_log_spread: _done.peak.var_log_spread,
            covariance: _done.peak.covariance,
            repair: _life_one_word(_done.repair_kind, 'repair', 'renew', 'minimal'),
            status: _done.fit.status, confidence: _done.level, one_sided: false, bounds: 'wald'
        })[1];
COMMENT ON MACRO _life_weibull_result IS 'lifeframe: private. The public fields of a Weibull fit.';

-- unnest() copies this expression once per field. The list of one lets DuckDB see that the copies are the same, and
-- the CASE keeps it from comparing every part of them.
CREATE OR REPLACE MACRO life_weibull(
    "time", failed, entry := 0, count := 1, age_known := true, repair := 'renew', confidence := 0.95
) AS
    [CASE WHEN _life_check_rows("time", failed, entry, count, age_known, confidence, false) THEN _life_weibull_result(
        _life_weibull_fit(_life_weibull_solve(_life_gather(
            _life_number("time"), _life_failed(failed), _life_tied_to(_life_number(entry), _life_number("time")),
            _life_number(count), _life_age_known(age_known)
        ))),
        _life_words_seen(_life_is_second(repair, 'repair', 'renew', 'minimal')),
        confidence
    ) END][1];
COMMENT ON MACRO life_weibull IS
    'lifeframe: an aggregate that fits a Weibull distribution, as a struct with the columns of life_mle up to bounds.';

CREATE OR REPLACE MACRO _life_check_weibull(shape, scale) AS
    CASE
        WHEN shape <= 0 OR scale <= 0 OR NOT isfinite(shape) OR NOT isfinite(scale) THEN _life_fail(concat(
            'A Weibull shape and scale must be finite and above 0, not ', _life_shown(shape), ' and ',
            _life_shown(scale), '.'
        ))
        ELSE true
    END;
COMMENT ON MACRO _life_check_weibull IS 'lifeframe: private. An error for parameters that no Weibull has.';

CREATE OR REPLACE MACRO life_weibull_reliability(t, shape, scale) AS
    ([{t: t::DOUBLE, shape: shape::DOUBLE, scale: scale::DOUBLE}]).list_transform(lambda _given: CASE
        WHEN _given.t < 0 OR isnan(_given.t)
            THEN _life_fail(concat('life_weibull_reliability needs an age t of 0 or more, not ', _given.t, '.'))::DOUBLE
        WHEN _life_check_weibull(_given.shape, _given.scale) THEN exp(-pow(_given.t / _given.scale, _given.shape))
    END)[1];
COMMENT ON MACRO life_weibull_reliability IS
    'lifeframe: the probability of surviving to age t, exp(-(t / scale) ^ shape).';

-- -ln(1 - p) is taken from its series where 1 - p would round p away.
CREATE OR REPLACE MACRO life_weibull_quantile(p, shape, scale) AS
    ([{p: p::DOUBLE, shape: shape::DOUBLE, scale: scale::DOUBLE}]).list_transform(lambda _given: CASE
        WHEN _given.p NOT BETWEEN 0 AND 1
            THEN _life_fail(concat('life_weibull_quantile needs a fraction p from 0 to 1, not ', _given.p, '.'))::DOUBLE
        WHEN _life_check_weibull(_given.shape, _given.scale) AND _given.p < 1 THEN _life_finite(_given.scale * pow(
            CASE
                WHEN _given.p < 1e-4 THEN _given.p * (1 + _given.p * (0.5e0 + _given.p / 3))
                ELSE -ln(1 - _given.p)
            END,
            1 / _given.shape
        ))
    END)[1];
COMMENT ON MACRO life_weibull_quantile IS 'lifeframe: the age by which a fraction p has failed, so 0.1 gives B10.';
