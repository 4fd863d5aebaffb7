-- life_between: life records as they were seen in a window of dates.

CREATE OR REPLACE MACRO _life_microseconds(unit_name) AS
    3600e6 * CASE unit_name::VARCHAR
        WHEN 'hours' THEN 1 WHEN 'days' THEN 24 WHEN 'weeks' THEN 168 WHEN 'months' THEN 730.5 WHEN 'years' THEN 8766
    END;
COMMENT ON MACRO _life_microseconds IS 'lifeframe: private. The length of a unit of time, or null for a meter.';

CREATE OR REPLACE MACRO _life_if_all_in(life, unit_name) AS
    CASE WHEN bool_and(
        life.stop - life.start BETWEEN (life.age - life.entry) * _life_microseconds(unit_name) - 1000
            AND life.age * _life_microseconds(unit_name) + 1000
    ) THEN _life_microseconds(unit_name) END;
COMMENT ON MACRO _life_if_all_in IS 'lifeframe: private. An aggregate: a unit, if it suits the dates of every life.';

-- The checked lives of a table, beside their whole rows. `down_unit` is the unit of downtime, in microseconds, and
-- `true_false` says that failed is written as t and f.
CREATE OR REPLACE MACRO _life_dated(_source, _groups) AS TABLE
    WITH _life_keyed AS NOT MATERIALIZED (
        SELECT
            _life_table AS whole, _life_cells(_life_table) AS cell,
            struct_pack(*COLUMNS(list_append(_life_group_names(_groups), '_life_no_group'))) AS life_key
        FROM query_table(_source) AS _life_table, (SELECT NULL::BOOLEAN AS _life_no_group)
    ),
    _life_notation AS (
        SELECT
            bool_or(_life_word(cell.failed) = 't') AND bool_and(_life_age_known(cell.failed) IS NOT NULL) AS true_false
        FROM _life_keyed
        WHERE typeof(cell.failed) = 'VARCHAR' OR starts_with(typeof(cell.failed), 'ENUM')
    ),
    _life_read AS NOT MATERIALIZED (
        SELECT
            *, CASE WHEN true_false THEN _life_age_known(cell.failed) ELSE _life_failed(cell.failed) END AS has_failed
        FROM _life_keyed, _life_notation
    ),
    _life_typed AS NOT MATERIALIZED (SELECT *, _life_read_row(whole, cell, has_failed) AS life FROM _life_read),
    _life_unit AS (
        SELECT coalesce(
            _life_if_all_in(life, 'days'), _life_if_all_in(life, 'hours'), _life_if_all_in(life, 'weeks'),
            _life_if_all_in(life, 'months'), _life_if_all_in(life, 'years')
        ) AS unit
        FROM _life_typed
        WHERE life.observed_from IS NULL OR NOT _life_has_ours(whole, 'age_unit')
    )
    SELECT
        *, _life_opens(life, unit) AS opens, _life_is_event(life, opens, _life_happened(life)) AS is_event,
        coalesce(
            CASE WHEN typeof(cell.downtime) = 'INTERVAL' THEN 86400e6 END,
            CASE WHEN _life_has_ours(whole, 'downtime_unit') THEN _life_microseconds(cell.downtime_unit) END,
            _life_microseconds(_life_age_unit(whole)), unit, 86400e6
        ) AS down_unit
    FROM _life_typed, _life_unit
    WHERE CASE WHEN _life_check_layout(whole, true) THEN _life_check_life(life, true) END;
COMMENT ON MACRO TABLE _life_dated IS 'lifeframe: private. Reads and checks a table of life records with dates.';

-- Before a life is watched, it is taken to age at the pace that it had afterwards.
CREATE OR REPLACE MACRO _life_age_before(life, opens, pace, instant) AS
    greatest(0, life.entry - (opens - greatest(life.start, instant)) * pace);
COMMENT ON MACRO _life_age_before IS 'lifeframe: private. The age at an instant before a life was watched.';

CREATE OR REPLACE MACRO _life_date_text(instant, zoned) AS
    make_timestamp(instant)::VARCHAR || CASE WHEN zoned THEN '+00' ELSE '' END;
COMMENT ON MACRO _life_date_text IS 'lifeframe: private. An instant as text.';

CREATE OR REPLACE MACRO _life_put(is_changed, new_text, cell) AS
    CASE WHEN is_changed THEN new_text ELSE cell::VARCHAR END;
COMMENT ON MACRO _life_put IS 'lifeframe: private. A cell of any type, or what replaces it, as text to cast back.';

CREATE OR REPLACE MACRO life_between(source, since := NULL, until := NULL) AS TABLE
    WITH _life_opened AS NOT MATERIALIZED (
        SELECT struct_pack(whole, life, opens, is_event, unit, true_false) AS _life_read, unnest(whole)
        FROM _life_dated(source, [])
    ),
    _life_named AS NOT MATERIALIZED (
        SELECT *, [UNPACK(lower(alias(COLUMNS(* EXCLUDE _life_read))))] AS _life_names FROM _life_opened
    ),
    -- The columns before life tell the items apart.
    _life_items AS NOT MATERIALIZED (
        SELECT
            unnest(_life_read),
            list_slice([UNPACK(CASE
                WHEN list_position(_life_names, lower(alias(COLUMNS(* EXCLUDE (_life_read, _life_names)))))
                    < list_position(_life_names, 'life') THEN COLUMNS(* EXCLUDE (_life_read, _life_names))::VARCHAR
            END)], 1, coalesce(list_position(_life_names, 'life') - 1, 0))::VARCHAR AS item
        FROM _life_named
    ),
    _life_clipped AS NOT MATERIALIZED (
        SELECT
            *, _life_cells(whole) AS cell, _life_window(since, until, _life_is_zoned(whole)) AS edges,
            _life_clip(life, opens, is_event, edges) AS seen,
            CASE
                WHEN opens < life.stop THEN (life.age - life.entry) / (life.stop - opens)
                WHEN life.age > life.entry OR _life_has_ours(whole, 'downtime_unit') THEN 0
                WHEN _life_has_ours(whole, 'age_unit') THEN coalesce(1 / _life_microseconds(_life_age_unit(whole)), 0)
                ELSE coalesce(1 / unit, 0)
            END AS pace
        FROM _life_items
    ),
    _life_placed AS MATERIALIZED (
        SELECT
            row_number() OVER () AS position, whole, true_false, item, _life_number(cell.life) AS number, edges, opens,
            life.start AS start, life.stop AS stop, life.failed AS failed, life.age_known AS age_known,
            life.ended_by IN ('failure', 'renewal') AS repaired, life.downtime AS downtime, seen.kept AS kept,
            seen.is_cut OR NOT seen.kept AS is_cut, seen.entry AS entry,
            CASE WHEN seen.kept THEN seen.age ELSE _life_age_before(life, opens, pace, edges.cut) END AS age,
            CASE
                WHEN life.age_known OR since IS NULL THEN 0
                WHEN opens < edges.since THEN seen.entry
                ELSE _life_age_before(life, opens, pace, edges.since)
            END AS opening_age,
            CASE
                WHEN _life_has_ours(whole, 'installed_on') THEN _life_instant(cell.installed_on, _life_is_zoned(whole))
            END AS installed_on
        FROM _life_clipped
    ),
    _life_numbering AS MATERIALIZED (
        SELECT count(number) = count(*) AND count(DISTINCT (item, number)) = count(*) AS numbered FROM _life_placed
    ),
    -- An item that is under repair at the cut keeps its next life, with no time at risk, to show it is in service.
    _life_waiting AS MATERIALIZED (
        SELECT later.position
        FROM (FROM _life_placed WHERE NOT kept AND opens >= edges.cut AND (FROM _life_numbering)) AS later
        JOIN _life_placed AS previous ON previous.item = later.item AND previous.number = later.number - 1
        WHERE previous.repaired AND previous.stop < previous.edges.cut AND NOT CASE
            WHEN _life_has_ours(later.whole, 'installed_on') THEN coalesce(later.installed_on > previous.stop, false)
            ELSE later.start > previous.stop AND coalesce(previous.downtime, 0) = 0
        END
    ),
    _life_kept AS NOT MATERIALIZED (FROM _life_placed WHERE kept OR position IN (FROM _life_waiting)),
    _life_firsts AS (
        SELECT item, min(number) AS first_number, arg_min(opening_age, number) AS first_age
        FROM _life_kept WHERE (FROM _life_numbering) GROUP BY item
    ),
    -- As in records(), an unknown age counts from the opening of the window.
    _life_moved AS (
        SELECT
            *, _life_cells(whole) AS cell, number - first_number + 1 AS new_number,
            CASE WHEN age_known THEN 0 ELSE coalesce(first_age, opening_age) END AS origin,
            CASE WHEN age_known THEN start ELSE greatest(start, edges.since) END AS new_start,
            least(greatest(opens, edges.since), edges.cut) AS new_opens, opens < edges.since AS is_late
        FROM _life_kept LEFT JOIN _life_firsts USING (item)
    ),
    -- The type of the result: the caller's columns, wide enough for an age or an instant. A union takes any two types,
    -- so dates that are text get as far as the check that names them.
    _life_widened AS NOT MATERIALIZED (
        FROM query_table(source)
        UNION ALL BY NAME SELECT 0e0 AS "time", 0e0 AS entry, NULL::TIMESTAMP AS start, NULL::TIMESTAMP AS stop
        UNION ALL BY NAME SELECT _life_cells(_life_table).stop AS start FROM query_table(source) AS _life_table
    ),
    _life_rewritten AS (
        SELECT
            position AS _life_position,
            {
                'time': CASE
                    WHEN 'INTERVAL' IN (typeof(cell.time), typeof(cell.entry)) THEN error(
                        'life_between needs numbers in ''time'' and ''entry''. For days, write epoch(time) / 86400.'
                    )
                    ELSE greatest(0, age - origin)
                END,
                entry: greatest(0, least(entry, age) - origin),
                start: _life_date_text(least(new_start, edges.cut), _life_is_zoned(whole)),
                stop: _life_date_text(least(stop, edges.cut), _life_is_zoned(whole)),
                observed_from: _life_put(_life_has_ours(whole, 'observed_from'), CASE
                    WHEN typeof(cell.observed_from) = 'DATE' AND new_opens % 86400000000 <> 0
                        THEN error('Column ''observed_from'' can''t hold a time of day. Cast it to TIMESTAMP first.')
                    ELSE _life_date_text(new_opens, _life_is_zoned(whole))
                END, cell.observed_from),
                -- A window may have no t left, and f alone would then be read as failed.
                failed: CASE
                    WHEN true_false THEN (failed AND NOT is_cut)::VARCHAR
                    ELSE _life_put(is_cut AND failed, '0', cell.failed)
                END,
                ended_by: _life_put(is_cut, 'end', cell.ended_by),
                life: _life_put(new_number IS NOT NULL, new_number::BIGINT::VARCHAR, cell.life),
                arrival_inferred: _life_put(
                    is_late AND _life_has_ours(whole, 'arrival_inferred'), 'false', cell.arrival_inferred
                ),
                departure_inferred: _life_put(
                    is_cut AND _life_has_ours(whole, 'departure_inferred'), 'false', cell.departure_inferred
                ),
                'row': CASE WHEN NOT is_cut OR _life_has(whole, '"?row"? .*, life') THEN cell.row END,
                mode: CASE WHEN NOT (is_cut AND _life_has_modes(whole)) THEN cell.mode END,
                event_cost: CASE WHEN NOT (is_cut AND _life_has_ours(whole, 'event_cost')) THEN cell.event_cost END,
                downtime: CASE WHEN NOT is_cut THEN cell.downtime END,
                -- None is an interval, so each says no more than its time.
                last_ok: CASE WHEN NOT (is_cut OR is_late OR origin > 0) THEN cell.last_ok END
            } AS _life_changed,
            unnest(whole)
        FROM _life_moved
    ),
    -- A cast of a struct goes by name, and drops the fields that the type lacks.
    _life_result AS (
        SELECT _life_position, cast_to_type(
            struct_concat(_life_changed, struct_pack(*COLUMNS(lambda _name: lower(_name) NOT IN (
                'time', 'entry', 'start', 'stop', 'observed_from', 'failed', 'ended_by', 'life', 'arrival_inferred',
                'departure_inferred', 'row', 'mode', 'event_cost', 'downtime', 'last_ok', '_life_changed'
            )))),
            (SELECT _life_widened FROM _life_widened LIMIT 0)
        ) AS _life_row
        FROM _life_rewritten
    )
    SELECT unnest(_life_row) FROM _life_result ORDER BY _life_position ASC;
COMMENT ON MACRO TABLE life_between IS
    'lifeframe: life records as seen from since to until, with late entry at the one and suspensions at the other.';
