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

-- The checked lives of a table, beside their whole rows. `down_unit` is the unit of downtime, in microseconds.
CREATE OR REPLACE MACRO _life_dated(_source, _groups) AS TABLE
    WITH _life_keyed AS NOT MATERIALIZED (
        SELECT
            _life_table AS whole,
            struct_pack(*COLUMNS(list_append(_life_group_names(_groups), '_life_no_group'))) AS life_key
        FROM query_table(_source) AS _life_table, (SELECT NULL::BOOLEAN AS _life_no_group)
    ),
    _life_read AS NOT MATERIALIZED (
        SELECT *, _life_cells(whole) AS cell, _life_layout(whole) AS layout FROM _life_keyed
    ),
    _life_typed AS NOT MATERIALIZED (SELECT *, _life_read_row(cell, layout) AS life FROM _life_read),
    _life_unit AS (
        SELECT coalesce(
            _life_if_all_in(life, 'days'), _life_if_all_in(life, 'hours'), _life_if_all_in(life, 'weeks'),
            _life_if_all_in(life, 'months'), _life_if_all_in(life, 'years')
        ) AS unit
        FROM _life_typed
        WHERE NOT (layout.observed_from AND layout.age_unit AND life.observed_from IS NOT NULL)
    )
    SELECT
        *, _life_opens(life, unit) AS opens, _life_is_event(life, opens) AS is_event,
        coalesce(
            CASE WHEN typeof(cell.downtime) = 'INTERVAL' THEN 86400e6 END,
            CASE WHEN layout.downtime_unit THEN _life_microseconds(cell.downtime_unit) END,
            _life_microseconds(_life_age_unit(cell.age_unit, layout)), unit, 86400e6
        ) AS down_unit
    FROM _life_typed, _life_unit
    WHERE CASE WHEN _life_check_layout(layout, true) THEN _life_check_life(life, true) END;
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
    WITH _life_placed AS MATERIALIZED (
        SELECT
            *, row_number() OVER () AS position, _life_window(since, until, layout.zoned) AS edges,
            _life_clip(life, opens, is_event, edges) AS seen,
            CASE WHEN layout.life THEN _life_number(cell.life) END AS number,
            -- The columns before life tell the items apart.
            CASE WHEN layout.life THEN regexp_replace(whole::VARCHAR, '(?is)(^.|, )''life'': .*', '') END AS item,
            CASE
                WHEN opens < life.stop THEN (life.age - life.entry) / (life.stop - opens)
                WHEN life.age > life.entry OR layout.downtime_unit THEN 0
                WHEN layout.age_unit THEN coalesce(1 / _life_microseconds(cell.age_unit), 0)
                ELSE coalesce(1 / unit, 0)
            END AS pace
        FROM _life_dated(source, [])
    ),
    _life_numbering AS (
        SELECT count(number) = count(*) AND count(DISTINCT (item, number)) = count(*) AS numbered FROM _life_placed
    ),
    _life_followed AS (
        SELECT
            *, lag({number: number, stop: life.stop, ended_by: life.ended_by, downtime: life.downtime})
                OVER (PARTITION BY item ORDER BY number ASC) AS previous
        FROM _life_placed, _life_numbering
    ),
    -- An item that is under repair at the cut keeps its next life, with no time at risk, to show it is in service.
    _life_kept AS (
        SELECT
            *,
            CASE WHEN seen.kept THEN seen.age ELSE _life_age_before(life, opens, pace, edges.cut) END AS age,
            CASE
                WHEN life.age_known OR since IS NULL THEN 0
                WHEN opens < edges.since THEN seen.entry
                ELSE _life_age_before(life, opens, pace, edges.since)
            END AS opening_age
        FROM _life_followed
        WHERE seen.kept OR (
            numbered AND opens >= edges.cut AND previous.number = number - 1 AND previous.stop < edges.cut
            AND previous.ended_by IN ('failure', 'renewal')
            AND NOT CASE
                WHEN layout.installed_on
                    THEN coalesce(_life_instant(cell.installed_on, layout.zoned) > previous.stop, false)
                ELSE life.start > previous.stop AND coalesce(previous.downtime, 0) = 0
            END
        )
    ),
    -- As in records(), an unknown age counts from the opening of the window.
    _life_moved AS (
        SELECT
            *, number - first(number) OVER of_item + 1 AS new_number,
            CASE WHEN life.age_known THEN 0 ELSE first(opening_age) OVER of_item END AS origin,
            CASE WHEN life.age_known THEN life.start ELSE greatest(life.start, edges.since) END AS new_start,
            least(greatest(opens, edges.since), edges.cut) AS new_opens,
            opens < edges.since AS is_late, seen.is_cut OR NOT seen.kept AS is_cut
        FROM _life_kept
        WINDOW of_item AS (PARTITION BY item, CASE WHEN NOT numbered THEN position END ORDER BY number ASC)
    ),
    _life_rewritten AS (
        SELECT
            position AS _life_position,
            -- The type of the result: the caller's columns, wide enough for an age or an instant.
            coalesce(whole, {
                'time': 0e0, entry: 0e0, stop: NULL::TIMESTAMP,
                start: coalesce(_life_cells(whole).stop, NULL::TIMESTAMP)
            }) AS _life_type,
            {
                'time': greatest(0, age - origin), entry: greatest(0, least(seen.entry, age) - origin),
                start: _life_date_text(least(new_start, edges.cut), layout.zoned),
                stop: _life_date_text(least(life.stop, edges.cut), layout.zoned),
                observed_from: _life_put(layout.observed_from, CASE
                    WHEN typeof(cell.observed_from) = 'DATE' AND new_opens % 86400000000 <> 0
                        THEN error('Column ''observed_from'' can''t hold a time of day. Cast it to TIMESTAMP first.')
                    ELSE _life_date_text(new_opens, layout.zoned)
                END, cell.observed_from),
                failed: _life_put(is_cut AND life.failed, '0', cell.failed),
                ended_by: _life_put(is_cut, 'end', cell.ended_by),
                life: _life_put(numbered, new_number::BIGINT::VARCHAR, cell.life),
                arrival_inferred: _life_put(is_late AND layout.arrival_inferred, 'false', cell.arrival_inferred),
                departure_inferred: _life_put(is_cut AND layout.departure_inferred, 'false', cell.departure_inferred),
                'row': CASE WHEN NOT is_cut OR layout.own_row THEN cell.row END,
                mode: CASE WHEN NOT (is_cut AND layout.mode) THEN cell.mode END,
                event_cost: CASE WHEN NOT (is_cut AND layout.event_cost) THEN cell.event_cost END,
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
                'departure_inferred', 'row', 'mode', 'event_cost', 'downtime', 'last_ok', '_life_type', '_life_changed'
            )))),
            _life_type
        ) AS _life_row
        FROM _life_rewritten
    )
    SELECT unnest(_life_row) FROM _life_result ORDER BY _life_position ASC;
COMMENT ON MACRO TABLE life_between IS
    'lifeframe: life records as seen from since to until, with late entry at the one and suspensions at the other.';
