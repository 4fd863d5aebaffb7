-- life_mle: maximum likelihood fits per group.

CREATE OR REPLACE MACRO _life_weibull_mle(_lives, _confidence) AS TABLE
    WITH _life_posed AS (
        SELECT life_key, outcomes, repairs, age_unit, totals, _life_weibull_problem(logs, totals) AS problem
        FROM _life_groups(_lives)
    ),
    _life_searched AS (SELECT * EXCLUDE (problem), _life_weibull_search(problem) AS root FROM _life_posed),
    _life_fitted AS (
        SELECT
            life_key, outcomes, age_unit,
            _life_weibull_result(_life_weibull_fit({totals: totals, root: root}), repairs, _confidence) AS fit
        FROM _life_searched
    )
    SELECT life_key, outcomes, unnest(fit), age_unit, NULL::DOUBLE AS age_resolution FROM _life_fitted;
COMMENT ON MACRO TABLE _life_weibull_mle IS 'lifeframe: private. The Weibull fits of a table.';

-- With r failures in a time on test T the rate is r / T, and its logarithm has the variance 1 / r. Time at risk
-- counts at any age, so nothing is skipped.
CREATE OR REPLACE MACRO _life_exponential_mle(_lives, _confidence) AS TABLE
    WITH _life_summed AS (
        SELECT
            life_key, sum(units) AS n, sum(units * failed::INTEGER) AS failures, sum(units * (age - entry)) AS ttt,
            _life_words_seen(minimal) AS repairs, _life_one_unit(age_unit) AS age_unit,
            _life_outcomes(failed, units) AS outcomes
        FROM query_table(_lives)
        GROUP BY life_key
    ),
    _life_fitted AS (
        SELECT
            *, _life_exposure_status(failures, ttt) AS status,
            CASE WHEN failures > 0 AND ttt > 0 THEN ln(ttt) - ln(failures) END AS location,
            CASE WHEN failures > 0 AND ttt > 0 THEN 1 / failures END AS var_location
        FROM _life_summed
    ),
    _life_margins AS (
        SELECT *, _life_normal_quantile(_life_tail(_confidence, false)) * sqrt(var_location) AS margin FROM _life_fitted
    ),
    _life_limited AS (
        SELECT
            *, -failures * (location + 1) AS loglik, _life_limits(-location, margin) AS rates,
            _life_limits(location, margin) AS mttfs, _life_limits(location + ln(-ln(0.9e0)), margin) AS b10s
        FROM _life_margins
    )
    SELECT
        life_key, outcomes, 'exponential' AS dist, n, failures, 0::DOUBLE AS skipped,
        rates[1] AS rate, rates[2] AS rate_lower, rates[3] AS rate_upper,
        mttfs[1] AS mttf, mttfs[2] AS mttf_lower, mttfs[3] AS mttf_upper,
        b10s[1] AS b10, b10s[2] AS b10_lower, b10s[3] AS b10_upper,
        loglik, _life_aicc(loglik, n, 1) AS aicc,
        var_location, NULL::DOUBLE AS var_log_spread, NULL::DOUBLE AS covariance,
        _life_one_word(repairs, 'repair', 'renew', 'minimal') AS repair, status,
        _confidence::DOUBLE AS confidence, false AS one_sided, 'wald' AS bounds,
        age_unit, NULL::DOUBLE AS age_resolution
    FROM _life_limited;
COMMENT ON MACRO TABLE _life_exponential_mle IS 'lifeframe: private. The exponential fits of a table.';

CREATE OR REPLACE MACRO _life_unless_grouped(result_name, groups) AS
    CASE
        WHEN list_contains(lower(_life_group_names(groups)::VARCHAR)::VARCHAR[], result_name) THEN [] ELSE [result_name]
    END;
COMMENT ON MACRO _life_unless_grouped IS 'lifeframe: private. A result column that gives way to a group of its name.';

CREATE OR REPLACE MACRO _life_mle_names(family, groups, modes) AS
    ['dist', 'n', 'failures', 'skipped']
    || CASE family
        WHEN 'weibull' THEN ['shape', 'shape_lower', 'shape_upper', 'scale', 'scale_lower', 'scale_upper']
        WHEN 'lognormal' THEN ['mu', 'mu_lower', 'mu_upper', 'sigma', 'sigma_lower', 'sigma_upper']
        ELSE ['rate', 'rate_lower', 'rate_upper']
    END
    || [
        'mttf', 'mttf_lower', 'mttf_upper', 'b10', 'b10_lower', 'b10_upper', 'loglik', 'aicc', 'var_location',
        'var_log_spread', 'covariance', 'repair', 'status', 'confidence', 'one_sided', 'bounds'
    ]
    || _life_unless_grouped('age_unit', groups) || _life_unless_grouped('age_resolution', groups)
    || CASE WHEN modes IS NULL THEN [] ELSE _life_unless_grouped('competing_risks', groups) END;
COMMENT ON MACRO _life_mle_names IS 'lifeframe: private. The result columns of a family.';

-- Only the family that is named is run.
CREATE OR REPLACE MACRO life_mle(source, groups := [], dist := 'weibull', confidence := 0.95, modes := NULL) AS TABLE
    WITH _life_given AS NOT MATERIALIZED (FROM _life_lives(source, groups, modes)),
    _life_of_weibull AS NOT MATERIALIZED (FROM _life_weibull_mle('_life_given', confidence)),
    _life_of_exponential AS NOT MATERIALIZED (FROM _life_exponential_mle('_life_given', confidence)),
    _life_of_lognormal AS NOT MATERIALIZED (FROM _life_lognormal_mle('_life_given', confidence)),
    _life_flagged AS NOT MATERIALIZED (
        SELECT *, true AS competing_risks FROM _life_flag_modes(
            '_life_of_' || _life_choice('dist', dist, ['weibull', 'exponential', 'lognormal']), groups, modes
        )
    )
    FROM _life_finish(
        '_life_flagged', _life_with_mode(groups, modes), _life_check_level(confidence, false),
        _life_mle_names(_life_word(dist), groups, modes)
    );
COMMENT ON MACRO TABLE life_mle IS
    'lifeframe: a Weibull, exponential or lognormal fit to each group of a table of life records, with Wald limits.';
