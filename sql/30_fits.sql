-- What the fits share. Each family has a location and a spread in ln t, and its solver gives a `peak`.

-- The time at risk in ln t. It takes the first term of a series where two logarithms would cancel.
CREATE OR REPLACE MACRO _life_width(entry, age) AS
    CASE
        WHEN entry <= 0 OR age <= 0 THEN 'inf'::DOUBLE
        WHEN age < 1.00001e0 * entry THEN 2 * (age - entry) / (age + entry)
        ELSE ln(age) - ln(entry)
    END;
COMMENT ON MACRO _life_width IS 'lifeframe: private. ln(age / entry), infinite for a life that was watched from new.';

-- An aggregate: a group's lives of a known age with time at risk. Single units that were watched from new, which
-- most are, go in plain lists of ages: those are several times quicker to gather and to sum.
CREATE OR REPLACE MACRO _life_gather(age, failed, entry, units, age_known) AS {
    failed: coalesce(list(age) FILTER (WHERE failed AND units = 1 AND entry = 0 AND age > 0 AND age_known), []),
    suspended: coalesce(list(age) FILTER (WHERE NOT failed AND units = 1 AND entry = 0 AND age > 0 AND age_known), []),
    others: coalesce(
        list({age: age, width: _life_width(entry, age), units: units, failures: units * failed::INTEGER})
            FILTER (WHERE (units <> 1 OR entry > 0) AND units > 0 AND age > entry AND age_known),
        []
    ),
    skipped: coalesce(sum(units) FILTER (WHERE age = entry OR NOT age_known), 0)
};
COMMENT ON MACRO _life_gather IS 'lifeframe: private. Gathers the lives that a Weibull or lognormal fit uses.';

CREATE OR REPLACE MACRO _life_sum(numbers) AS
    coalesce(list_aggregate(numbers, 'sum'), 0);
COMMENT ON MACRO _life_sum IS 'lifeframe: private. The sum of a list, which is 0 for an empty one.';

CREATE OR REPLACE MACRO _life_log_ratio(age, longest) AS
    CASE WHEN age > 1e-300 * longest THEN ln(age / longest) ELSE ln(age) - ln(longest) END;
COMMENT ON MACRO _life_log_ratio IS 'lifeframe: private. ln(age / longest), also where the ratio would underflow.';

CREATE OR REPLACE MACRO _life_longest(lives) AS
    greatest(
        list_aggregate(lives.failed, 'max'),
        list_aggregate(lives.suspended, 'max'),
        list_aggregate(list_transform(lives.others, lambda _life: _life.age), 'max')
    );
COMMENT ON MACRO _life_longest IS 'lifeframe: private. The longest of the gathered lives.';

-- The same lives on the scale u = ln(age / longest), where no power of an age can overflow.
CREATE OR REPLACE MACRO _life_log_ages(lives, longest) AS {
    failed: list_transform(lives.failed, lambda _age: _life_log_ratio(_age, longest)),
    suspended: list_transform(lives.suspended, lambda _age: _life_log_ratio(_age, longest)),
    others: list_transform(lives.others, lambda _life: {
        u: _life_log_ratio(_life.age, longest), width: _life.width, units: _life.units, failures: _life.failures
    }),
    skipped: lives.skipped,
    log_longest: ln(longest)
};
COMMENT ON MACRO _life_log_ages IS 'lifeframe: private. Puts gathered lives on the logarithmic scale.';

-- The counts; the failures' mean of u; and the time at risk in u, infinite unless all entered late.
CREATE OR REPLACE MACRO _life_totals(logs) AS
    ([len(logs.failed) + _life_sum(list_transform(logs.others, lambda _life: _life.failures))]).list_transform(
        lambda _failures: {
            n: len(logs.failed) + len(logs.suspended)
                + _life_sum(list_transform(logs.others, lambda _life: _life.units)),
            failures: _failures,
            skipped: logs.skipped,
            mean: (
                _life_sum(logs.failed) + _life_sum(list_transform(logs.others, lambda _life: _life.failures * _life.u))
            ) / _failures,
            exposure: CASE
                WHEN len(logs.failed) + len(logs.suspended) > 0 THEN 'inf'::DOUBLE
                ELSE _life_sum(list_transform(logs.others, lambda _life: _life.units * _life.width))
            END,
            log_longest: logs.log_longest
        }
    )[1];
COMMENT ON MACRO _life_totals IS 'lifeframe: private. The totals of a group on the logarithmic scale.';

CREATE OR REPLACE MACRO _life_groups(_lives) AS TABLE
    WITH _life_gathered AS (
        SELECT
            life_key, _life_gather(age, failed, entry, units, age_known) AS lives, _life_words_seen(minimal) AS repairs,
            _life_one_unit(age_unit) AS age_unit, _life_outcomes(failed, units) AS outcomes
        FROM query_table(_lives)
        GROUP BY life_key
    ),
    _life_measured AS (SELECT *, _life_longest(lives) AS longest FROM _life_gathered),
    _life_logged AS (
        SELECT life_key, outcomes, repairs, age_unit, _life_log_ages(lives, longest) AS logs FROM _life_measured
    )
    SELECT *, _life_totals(logs) AS totals FROM _life_logged;
COMMENT ON MACRO TABLE _life_groups IS 'lifeframe: private. A row per group, with its lives in lists and their totals.';

-- With every failure at the longest age, the likelihood grows without end as the spread shrinks. Ages that differ by
-- rounding alone, as 0.1 + 0.2 and 0.3 do, count as one.
CREATE OR REPLACE MACRO _life_has_spread(totals) AS
    totals.failures > 0 AND totals.mean < -1e-12;
COMMENT ON MACRO _life_has_spread IS 'lifeframe: private. Whether some failure came before the longest age.';

-- A peak has a location in u, a spread, their covariance matrix, the log-likelihood in u, and whether it converged.
-- It is null where the solver found that there is none. When every life entered late, the likelihood tends to that
-- of the hazard c / t as the spread grows without end, and a true peak must be higher.
CREATE OR REPLACE MACRO _life_fit_status(totals, peak) AS
    CASE
        WHEN totals.n = 0 THEN 'no_data'
        WHEN totals.failures = 0 THEN 'no_failures'
        WHEN peak IS NULL THEN 'no_maximum'
        WHEN peak.loglik - totals.failures * (ln(totals.failures) - ln(totals.exposure) - 1) <= 1e-9 THEN 'no_maximum'
        WHEN NOT peak.converged THEN 'not_converged'
        WHEN abs(peak.location + totals.log_longest) > 700 THEN 'no_maximum'
        ELSE 'ok'
    END;
COMMENT ON MACRO _life_fit_status IS 'lifeframe: private. The status of a Weibull or lognormal fit.';

CREATE OR REPLACE MACRO _life_exposure_status(failures, ttt) AS
    CASE
        WHEN ttt = 0 AND failures = 0 THEN 'no_data'
        WHEN ttt = 0 THEN 'no_maximum'
        WHEN failures = 0 THEN 'no_failures'
        ELSE 'ok'
    END;
COMMENT ON MACRO _life_exposure_status IS 'lifeframe: private. The status of a constant rate.';

-- A fit on the scale of t, whose `peak` is null unless its status is ok.
CREATE OR REPLACE MACRO _life_fit(totals, peak, status) AS {
    n: totals.n, failures: totals.failures, skipped: totals.skipped, status: status,
    peak: CASE WHEN status = 'ok' THEN {
        location: peak.location + totals.log_longest,
        spread: peak.spread,
        loglik: peak.loglik - totals.failures * (totals.mean + totals.log_longest),
        var_location: peak.var_location,
        var_log_spread: peak.var_log_spread,
        covariance: peak.covariance
    } END
};
COMMENT ON MACRO _life_fit IS 'lifeframe: private. A fit, from the totals of a group and the peak of its likelihood.';

-- The delta method, for a quantity that is the location plus a function with this slope in ln(spread).
CREATE OR REPLACE MACRO _life_standard_error(peak, slope) AS
    sqrt(abs(peak.var_location + slope * (2 * peak.covariance + slope * peak.var_log_spread)));
COMMENT ON MACRO _life_standard_error IS 'lifeframe: private. The standard error of the logarithm of a life.';

CREATE OR REPLACE MACRO _life_limits(logarithm, margin) AS
    ([{centre: logarithm, reach: margin}])
        .list_transform(lambda _span: [_span.centre, _span.centre - _span.reach, _span.centre + _span.reach])[1]
        .list_transform(lambda _exponent: CASE WHEN _exponent < 709.782712893384e0 THEN exp(_exponent) END);
COMMENT ON MACRO _life_limits IS 'lifeframe: private. An estimate and its two limits, with null for an overflow.';

CREATE OR REPLACE MACRO _life_aicc(loglik, n, parameters) AS
    CASE WHEN n > parameters + 1 THEN 2 * parameters * n / (n - parameters - 1) - 2 * loglik END;
COMMENT ON MACRO _life_aicc IS 'lifeframe: private. The corrected Akaike criterion, 2 k n / (n - k - 1) - 2 loglik.';
