-- life_ttt_bounds and life_mttf: a constant failure rate from the total time on test, with exact limits.

-- With r failures in a time on test T, the rate lies between two gamma quantiles over T: of shape r below, and of
-- shape r + 1 above, or r where a failure ended the test. These are chi-square quantiles with 2r and 2r + 2 degrees
-- of freedom, halved.
CREATE OR REPLACE MACRO _life_ttt_result(n, failures, ttt, endings, confidence, one_sided) AS
    ([{
        n: coalesce(n, 0), failures: coalesce(failures, 0), ttt: coalesce(ttt, 0), endings: endings,
        level: confidence::DOUBLE, is_one_sided: one_sided::BOOLEAN, tail: _life_tail(confidence, one_sided),
        z: _life_normal_quantile(_life_tail(confidence, one_sided))
    }])
        .list_transform(lambda _sums: struct_concat(_sums, {
            exposure: nullif(_sums.ttt, 0),
            extra: (
                _life_one_word(_sums.endings, 'terminated', 'time', 'failure') = 'time' OR _sums.failures = 0
            )::INTEGER
        }))
        .list_transform(lambda _sums: struct_concat(_sums, {sides: [
            {a: _sums.failures, tail: _sums.tail, is_upper: false, z: -_sums.z},
            {a: _sums.failures + _sums.extra, tail: _sums.tail, is_upper: true, z: _sums.z}
        ]}))
        .list_transform(lambda _sums: struct_concat(_sums, {events: _life_gamma_quantiles(_sums.sides)}))
        .list_transform(lambda _done: {
            n: _done.n, failures: _done.failures, ttt: _life_finite(_done.ttt),
            rate: _life_finite(_done.failures / _done.exposure),
            rate_lower: _life_finite(_done.events[1] / _done.exposure),
            rate_upper: _life_finite(_done.events[2] / _done.exposure),
            mttf: _life_finite(_done.exposure / _done.failures),
            mttf_lower: _life_finite(_done.exposure / _done.events[2]),
            mttf_upper: _life_finite(_done.exposure / _done.events[1]),
            status: _life_exposure_status(_done.failures, _done.ttt),
            confidence: _done.level, one_sided: _done.is_one_sided, bounds: 'chi-square'
        })[1];
COMMENT ON MACRO _life_ttt_result IS 'lifeframe: private. The public fields of a constant rate.';

-- The list and the CASE are there for unnest(), as in life_weibull.
CREATE OR REPLACE MACRO life_mttf(
    "time", failed, entry := 0, count := 1, age_known := true, terminated := 'time', confidence := 0.95,
    one_sided := false
) AS
    [CASE WHEN _life_check_rows("time", failed, entry, count, age_known, confidence, one_sided) THEN _life_ttt_result(
        sum(_life_number(count)),
        sum(_life_number(count) * _life_failed(failed)::INTEGER),
        sum(_life_number(count) * (
            _life_number("time") - _life_tied_to(_life_number(entry), _life_number("time"))
        )),
        _life_words_seen(_life_is_second(terminated, 'terminated', 'time', 'failure')),
        confidence, one_sided
    ) END][1];
COMMENT ON MACRO life_mttf IS
    'lifeframe: an aggregate for the MTTF with chi-square limits, as a struct with the columns of life_ttt_bounds.';

CREATE OR REPLACE MACRO life_ttt_bounds(
    source, groups := [], confidence := 0.95, one_sided := false, terminated := NULL, modes := NULL
) AS TABLE
    WITH _life_summed AS (
        SELECT
            life_key, sum(units) AS n, sum(units * failed::INTEGER) AS failures, sum(units * (age - entry)) AS ttt,
            _life_words_seen(CASE
                WHEN terminated IS NOT NULL THEN _life_choice('terminated', terminated, ['time', 'failure']) = 'failure'
                WHEN minimal IS NOT NULL THEN _life_is_second(ending, 'terminated', 'time', 'failure')
            END) AS endings,
            _life_words_seen(minimal) AS repairs, _life_outcomes(failed, units) AS outcomes
        FROM _life_lives(source, groups, modes)
        GROUP BY life_key
    ),
    _life_rates AS (
        SELECT life_key, outcomes, _life_ttt_result(n, failures, ttt, endings, confidence, one_sided) AS result
        FROM _life_summed
        WHERE _life_one_word(repairs, 'repair', 'renew', 'minimal') IS NOT NULL
    ),
    _life_results AS (SELECT life_key, outcomes, unnest(result) FROM _life_rates),
    _life_flagged AS NOT MATERIALIZED (FROM _life_flag_modes('_life_results', groups, modes))
    FROM _life_finish('_life_flagged', _life_with_mode(groups, modes), _life_check_level(confidence, one_sided), [
        'n', 'failures', 'ttt', 'rate', 'rate_lower', 'rate_upper', 'mttf', 'mttf_lower', 'mttf_upper', 'status',
        'confidence', 'one_sided', 'bounds'
    ]);
COMMENT ON MACRO TABLE life_ttt_bounds IS
    'lifeframe: the failure rate and MTTF of each group of a table of life records, with chi-square limits.';
