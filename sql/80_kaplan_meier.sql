-- life_kaplan_meier: the product-limit estimate of reliability, with Greenwood's variance and log-log limits.

-- A row per group and age at which lives end or enter late. A life is at risk over (entry, time], and at age 0 too
-- when its entry is 0. What is skipped gathers at a null age, and a log's suspensions with no time at risk at -1.
CREATE OR REPLACE MACRO _life_exact_ages(_lives) AS TABLE
    WITH _life_marked AS (
        SELECT *, age_known AND (age > entry OR age = 0) AND units > 0 AS usable FROM query_table(_lives)
    ),
    _life_events AS (
        SELECT *, unnest(CASE WHEN usable AND entry > 0 THEN [true, false] ELSE [true] END) AS ends FROM _life_marked
    )
    SELECT
        life_key,
        CASE
            WHEN NOT usable THEN NULL
            WHEN from_log AND age = 0 AND NOT failed THEN -1
            WHEN ends THEN age
            ELSE entry
        END AS moment,
        sum(CASE WHEN usable AND ends AND failed THEN units ELSE 0 END) AS failures,
        sum(CASE WHEN usable AND ends AND NOT failed THEN units ELSE 0 END) AS censored,
        sum(CASE WHEN ends THEN 0 ELSE units END) AS entering,
        sum((usable AND ends)::INTEGER)::DOUBLE AS ending_rows,
        sum((NOT ends)::INTEGER)::DOUBLE AS entering_rows,
        sum(CASE WHEN usable THEN 0 ELSE units END) AS left_out,
        _life_words_seen(minimal) AS repairs
    FROM _life_events
    GROUP BY life_key, moment;
COMMENT ON MACRO TABLE _life_exact_ages IS 'lifeframe: private. What happens in each group at each age.';

-- The same, with ages that tie at the least of them. The suspensions at -1 only say that an item is in service. They
-- count at age 0, but are skipped where they would tell: beside failures at that age, or as a group's only lives.
CREATE OR REPLACE MACRO _life_ages(_lives) AS TABLE
    WITH _life_linked AS MATERIALIZED (
        SELECT
            *, lag(moment) OVER in_order AS prior_moment,
            lead(moment > 0 OR (moment = 0 AND failures = 0)) OVER in_order AS harmless
        FROM _life_exact_ages(_lives)
        WINDOW in_order AS (PARTITION BY life_key ORDER BY moment ASC NULLS LAST)
    ),
    _life_chained AS (
        SELECT *, lag(moment) OVER (PARTITION BY life_key ORDER BY moment) IS DISTINCT FROM prior_moment AS is_second
        FROM _life_linked
        WHERE _life_tied(prior_moment, moment)
    ),
    _life_moved AS (
        SELECT *, max(CASE WHEN is_second THEN prior_moment END) OVER (PARTITION BY life_key ORDER BY moment) AS place
        FROM _life_chained
        UNION ALL BY NAME
        SELECT *, CASE WHEN moment >= 0 THEN moment WHEN moment < 0 AND harmless THEN 0 END AS place
        FROM _life_linked
        WHERE NOT _life_tied(prior_moment, moment)
    )
    SELECT
        life_key, place AS moment, sum(failures) AS failures,
        sum(CASE WHEN place IS NULL THEN 0 ELSE censored END) AS censored, sum(entering) AS entering,
        sum(CASE WHEN place IS NULL THEN 0 ELSE ending_rows END) AS ending_rows, sum(entering_rows) AS entering_rows,
        sum(CASE WHEN place IS NULL THEN left_out + censored ELSE 0 END) AS left_out, bit_or(repairs) AS repairs
    FROM _life_moved
    GROUP BY life_key, place;
COMMENT ON MACRO TABLE _life_ages IS 'lifeframe: private. What happens in each group at each age, with ties joined.';

CREATE OR REPLACE MACRO _life_curve(_lives, _confidence) AS TABLE
    WITH _life_counted AS (
        SELECT
            life_key, moment, failures, censored,
            -- Fractions that enter and leave don't cancel exactly, but nobody left must be exactly 0.
            censored + CASE
                WHEN sum(ending_rows - entering_rows) OVER later > entering_rows
                    THEN greatest(sum(failures + censored - entering) OVER later - entering, 0)
                ELSE 0
            END AS survivors,
            sum(left_out) OVER whole AS skipped, max(moment) OVER whole AS latest, bit_or(repairs) OVER whole AS repairs
        FROM _life_ages(_lives)
        WINDOW
            later AS (
                PARTITION BY life_key ORDER BY moment DESC NULLS LAST
                ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING
            ),
            whole AS (
                PARTITION BY life_key ORDER BY moment DESC NULLS LAST
                ROWS BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING
            )
    ),
    -- A group whose lives are all skipped keeps one row, with a null time.
    _life_multiplied AS (
        SELECT
            life_key, moment, survivors + failures AS at_risk, failures, censored, skipped,
            product(survivors / nullif(survivors + failures, 0)) OVER so_far AS reliability,
            sum(failures / (survivors + failures) / nullif(survivors, 0)) OVER so_far AS greenwood
        FROM _life_counted
        WHERE CASE
            WHEN _life_one_word(repairs, 'repair', 'renew', 'minimal') IS NOT NULL
                THEN failures + censored > 0 OR (latest IS NULL AND skipped > 0)
        END
        WINDOW so_far AS (PARTITION BY life_key ORDER BY moment ASC NULLS LAST ROWS UNBOUNDED PRECEDING)
    ),
    -- The limits are R ^ exp(+- z sigma / ln R), where sigma^2 is Greenwood's sum.
    _life_widened AS (
        SELECT
            *,
            CASE
                WHEN reliability = 1 THEN 1
                WHEN reliability > 0 THEN exp(greatest(
                    _life_normal_quantile(_life_tail(_confidence, false)) * sqrt(greenwood) / ln(reliability), -700
                ))
            END AS exponent
        FROM _life_multiplied
    )
    SELECT
        life_key, moment AS "time", at_risk, failures, censored, reliability,
        pow(reliability, 1 / exponent) AS reliability_lower, pow(reliability, exponent) AS reliability_upper,
        nullif(reliability, 0) * sqrt(greenwood) AS std_error, skipped,
        _confidence::DOUBLE AS confidence, false AS one_sided, 'log-log' AS bounds
    FROM _life_widened;
COMMENT ON MACRO TABLE _life_curve IS 'lifeframe: private. The Kaplan-Meier curves of a table.';

CREATE OR REPLACE MACRO life_kaplan_meier(source, groups := [], confidence := 0.95, modes := NULL) AS TABLE
    WITH _life_given AS NOT MATERIALIZED (FROM _life_lives(source, groups, modes)),
    _life_results AS (FROM _life_curve('_life_given', confidence))
    FROM _life_finish('_life_results', _life_with_mode(groups, modes), _life_check_level(confidence, false), [
        'time', 'at_risk', 'failures', 'censored', 'reliability', 'reliability_lower', 'reliability_upper',
        'std_error', 'skipped', 'confidence', 'one_sided', 'bounds'
    ]);
COMMENT ON MACRO TABLE life_kaplan_meier IS
    'lifeframe: the Kaplan-Meier curve of each group of a table of life records, with log-log limits.';
