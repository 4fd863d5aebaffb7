-- life_periods: time at risk, failures, downtime and cost in each period of the calendar.

CREATE OR REPLACE MACRO _life_every(every) AS
    CASE
        WHEN _life_word(every) IN ('day', 'week', 'month', 'quarter', 'year') THEN _life_word(every)
        ELSE _life_fail(concat(
            'every := ', _life_shown(every), ' is not known. Use day, week, month, quarter or year.'
        ))::VARCHAR
    END;
COMMENT ON MACRO _life_every IS 'lifeframe: private. The argument every, checked.';

CREATE OR REPLACE MACRO _life_period_length(every) AS
    ('1 ' || _life_every(every))::INTERVAL;
COMMENT ON MACRO _life_period_length IS 'lifeframe: private. One period, as an interval.';

CREATE OR REPLACE MACRO _life_period_of(instant, every, zoned) AS
    date_trunc(_life_every(every), CASE
        WHEN zoned THEN make_timestamptz(instant)::DATE ELSE make_timestamp(instant)::DATE
    END)::DATE;
COMMENT ON MACRO _life_period_of IS 'lifeframe: private. The first day of the period that an instant is in.';

-- No life is repeated for each period. A span gives its shares to the periods at its two ends, and those between get
-- theirs from a running sum of the paces of the spans that pass through.
CREATE OR REPLACE MACRO life_periods(
    source, every := 'month', groups := [], confidence := 0.95, one_sided := false
) AS TABLE
    -- Read inside _life_dated, a view of life_between would look like recursion to DuckDB 2.0.
    WITH _life_given AS NOT MATERIALIZED (FROM query_table(source)),
    _life_ended AS MATERIALIZED (
        SELECT
            life_key, opens, life.stop AS stop, life.units AS units, life.failed AS failed, life.minimal AS minimal,
            life.age - life.entry AS exposure, life.ended_by = 'renewal' AND NOT life.failed AS renewed,
            life.cost AS cost, _life_is_zoned(whole) AS zoned, down_unit, _life_age_unit(whole) AS age_unit,
            {
                ended_by: _life_has(whole, 'ended_by'), downtime: _life_has(whole, 'downtime'),
                cost: _life_has_ours(whole, 'event_cost')
            } AS has,
            -- The failure that closed an inferred stay has a cost, but no repair followed it.
            coalesce(
                _life_has_ours(whole, 'departure_inferred') AND _life_age_known(cell.departure_inferred)
                    AND life.ended_by = 'removal',
                false
            ) AS departed,
            CASE WHEN NOT departed THEN life.downtime END AS downtime,
            life.stop + round(coalesce(downtime, 0) * down_unit)::BIGINT AS back,
            greatest(life.stop - (NOT is_event)::INTEGER, back - 1) AS last_instant,
            _life_period_of(least(life.stop, last_instant), every, zoned) AS period
        FROM _life_dated('_life_given', groups)
        -- DuckDB may apply this before the checks, so it must let a bad count through.
        WHERE life.units IS DISTINCT FROM 0
    ),
    _life_extents AS MATERIALIZED (
        SELECT
            life_key, any_value(has) AS has, any_value(zoned) AS zoned, max(stop) AS latest,
            _life_outcomes(failed, units) AS outcomes,
            _life_period_of(min(least(opens, last_instant)), every, any_value(zoned)) AS first_period,
            _life_period_of(max(last_instant), every, any_value(zoned)) AS last_period,
            -- Downtime can be set against usage that is by the clock, or on an hour meter. Ages may have been rounded,
            -- and dates may hide a day.
            abs(sum(exposure * down_unit - (stop - opens))) <= 0.001e0 * sum(stop - opens)
                OR (bool_and(down_unit = 3600e6) AND sum(exposure * down_unit - (stop - opens) - 86400e6) <= 0)
                AS comparable
        FROM _life_ended
        GROUP BY life_key
        HAVING _life_check_unit(age_unit)
            AND _life_one_word(_life_words_seen(minimal), 'repair', 'renew', 'minimal') IS NOT NULL
    ),
    _life_grid AS MATERIALIZED (
        SELECT *, unnest(generate_series(first_period, last_period, _life_period_length(every)))::DATE AS period
        FROM _life_extents
    ),
    _life_calendar AS MATERIALIZED (
        SELECT
            period, _life_midnight(period, zoned) AS begins,
            _life_midnight(period + _life_period_length(every), zoned) AS ends
        FROM (SELECT DISTINCT period, zoned FROM _life_grid)
    ),
    -- The kinds are 1 for time at risk, 2 for the downtime of failures, and 3 for planned downtime.
    _life_spans AS NOT MATERIALIZED (
        SELECT life_key, zoned, 1 AS kind, opens, stop AS closes, units * exposure AS amount
        FROM _life_ended WHERE exposure > 0
        UNION ALL
        SELECT life_key, zoned, CASE WHEN failed THEN 2 ELSE 3 END, stop, back, units * downtime
        FROM _life_ended WHERE downtime > 0
    ),
    _life_placed AS MATERIALIZED (
        SELECT
            life_key, kind, head.period AS head_period, tail.period AS tail_period,
            CASE WHEN closes <= head.ends THEN amount ELSE amount * (head.ends - opens) / (closes - opens) END
                AS head_share,
            CASE WHEN closes <= head.ends THEN 0 ELSE amount * (closes - tail.begins) / (closes - opens) END
                AS tail_share,
            CASE WHEN tail.begins > head.ends THEN amount / (closes - opens) END AS pace
        FROM _life_spans
        JOIN _life_calendar AS head ON head.period = _life_period_of(opens, every, zoned)
        JOIN _life_calendar AS tail ON tail.period = _life_period_of(greatest(opens, closes - 1), every, zoned)
    ),
    _life_changes AS (
        SELECT
            life_key, kind, head_period AS period, sum(head_share) AS share,
            count(pace) AS spans_in, coalesce(fsum(pace), 0) AS pace_in, 0 AS spans_out, 0 AS pace_out
        FROM _life_placed GROUP BY life_key, kind, head_period
        UNION ALL
        SELECT life_key, kind, tail_period, sum(tail_share), 0, 0, count(pace), coalesce(fsum(pace), 0)
        FROM _life_placed GROUP BY life_key, kind, tail_period
        UNION ALL
        SELECT life_key, kind, period, 0, 0, 0, 0, 0 FROM _life_grid, range(1, 4) AS _life_kinds(kind)
    ),
    _life_running AS (
        SELECT
            life_key, kind, period, sum(share) AS share,
            sum(sum(spans_in - spans_out)) OVER so_far - sum(spans_in) AS passing,
            sum(sum(pace_in - pace_out)) OVER so_far - sum(pace_in) AS pace
        FROM _life_changes
        GROUP BY life_key, kind, period
        WINDOW so_far AS (PARTITION BY life_key, kind ORDER BY period ASC ROWS UNBOUNDED PRECEDING)
    ),
    -- The count of spans keeps rounding from leaving a trace of time in a period that none passes through.
    _life_spread AS (
        SELECT life_key, kind, period, share + CASE WHEN passing > 0 THEN pace * (ends - begins) ELSE 0 END AS amount
        FROM _life_running JOIN _life_calendar USING (period)
    ),
    _life_parts AS (
        SELECT
            life_key, period, sum(amount) FILTER (kind = 1) AS ttt, sum(amount) FILTER (kind = 2) AS downtime,
            sum(amount) FILTER (kind = 3) AS planned_downtime
        FROM _life_spread GROUP BY life_key, period
        UNION ALL BY NAME
        SELECT
            life_key, period, sum(units) FILTER (failed) AS failures, sum(units) FILTER (renewed) AS renewals,
            sum(units) FILTER (failed AND downtime IS NOT NULL) AS repairs,
            sum(units * cost) FILTER (failed OR departed) AS failure_cost,
            sum(units * cost) FILTER (NOT (failed OR departed)) AS planned_cost
        FROM _life_ended GROUP BY life_key, period
        UNION ALL BY NAME
        SELECT
            life_key, period, has, comparable AND begins < latest AS available,
            CASE WHEN period = first_period THEN outcomes END AS outcomes
        FROM _life_grid JOIN _life_calendar USING (period)
    ),
    _life_summed AS MATERIALIZED (
        SELECT
            life_key, period, any_value(has) AS has, any_value(available) AS available,
            any_value(outcomes) AS outcomes,
            coalesce(sum(COLUMNS(* EXCLUDE (life_key, period, has, available, outcomes))), 0)
        FROM _life_parts GROUP BY life_key, period
    ),
    -- The limits for a unit of time depend on the failures alone, and few counts of them occur.
    _life_factors AS MATERIALIZED (
        SELECT failures, _life_ttt_result(0, failures, 1e0, 1, confidence, one_sided) AS factor
        FROM (SELECT DISTINCT failures FROM _life_summed)
    ),
    _life_results AS (
        SELECT
            life_key, period, ttt, failures, CASE WHEN has.ended_by THEN renewals END AS renewals, repairs,
            CASE WHEN has.downtime THEN downtime END AS downtime,
            CASE WHEN has.downtime THEN planned_downtime END AS planned_downtime,
            CASE WHEN has.cost THEN failure_cost END AS failure_cost,
            CASE WHEN has.cost THEN planned_cost END AS planned_cost,
            _life_finite(nullif(ttt, 0) / failures) AS mtbf, nullif(ttt, 0) * factor.mttf_lower AS mtbf_lower,
            nullif(ttt, 0) * factor.mttf_upper AS mtbf_upper, downtime / nullif(repairs, 0) AS mttr,
            -- A failure whose downtime is unknown is taken to be like the others.
            CASE WHEN available AND has.downtime THEN _life_finite(
                ttt / (ttt + downtime * CASE WHEN failures > 0 THEN failures / nullif(repairs, 0) ELSE 1 END)
            ) END AS availability,
            _life_exposure_status(failures, ttt) AS status, factor.confidence, factor.one_sided, factor.bounds,
            outcomes
        FROM _life_summed JOIN _life_factors USING (failures)
    ),
    _life_flagged AS NOT MATERIALIZED (FROM _life_flag_modes('_life_results', groups, NULL))
    FROM _life_finish('_life_flagged', groups, _life_check_level(confidence, one_sided) AND _life_every(every) <> '', [
        'period', 'ttt', 'failures', 'renewals', 'repairs', 'downtime', 'planned_downtime', 'failure_cost',
        'planned_cost', 'mtbf', 'mtbf_lower', 'mtbf_upper', 'mttr', 'availability', 'status', 'confidence', 'one_sided',
        'bounds'
    ])
    ORDER BY ALL ASC NULLS LAST;
COMMENT ON MACRO TABLE life_periods IS
    'lifeframe: the MTBF, MTTR, availability and cost of each group of life records in each period of the calendar.';
