-- life_fit and life_rate: aggregates that take a whole row. The calendar macros read their rows in the same way.
--
-- An instant is a count of microseconds. With `zoned`, a value that has no zone is read in the session's.

-- What is asked of a row's type is settled as the query is planned, except in a lambda: so keep these out of lambdas.
CREATE OR REPLACE MACRO _life_columns(lives) AS
    ', ' || regexp_replace(lower(typeof(lives))[8:], '(struct|enum)\(([^()]|\([^()]*\))*\)', '', 'g');
COMMENT ON MACRO _life_columns IS 'lifeframe: private. The names and types of a row''s columns, each after a comma.';

CREATE OR REPLACE MACRO _life_has(lives, pattern) AS
    regexp_matches(_life_columns(lives), concat('(?s), (', pattern, '|"(', pattern, ')") '));
COMMENT ON MACRO _life_has IS 'lifeframe: private. Whether a row has a column.';

CREATE OR REPLACE MACRO _life_has_ours(lives, column_name) AS
    _life_has(lives, 'life .*, ' || column_name);
COMMENT ON MACRO _life_has_ours IS 'lifeframe: private. Whether a column follows life. Any other is the caller''s own.';

CREATE OR REPLACE MACRO _life_has_modes(lives) AS
    _life_has(lives, 'mode') AND NOT _life_has(lives, '"?mode"? .*, life');
COMMENT ON MACRO _life_has_modes IS 'lifeframe: private. Whether a row has a column mode that is not the register''s.';

CREATE OR REPLACE MACRO _life_is_zoned(lives) AS
    contains(_life_columns(lives), ', stop timestamp with time zone');
COMMENT ON MACRO _life_is_zoned IS 'lifeframe: private. Whether the dates of a row have a time zone.';

-- The common type of two structs has the fields of both, whatever their case, so the row keeps its own types.
-- The planner reduces the CASE to a cast, where coalesce() would copy every column.
CREATE OR REPLACE MACRO _life_cells(lives) AS
    CASE WHEN true THEN lives ELSE {
        'time': NULL, failed: NULL, entry: NULL, last_ok: NULL, count: NULL, age_known: NULL, repair: NULL,
        terminated: NULL, mode: NULL, life: NULL, start: NULL, stop: NULL, ended_by: NULL, 'row': NULL, downtime: NULL,
        age_unit: NULL, observed_from: NULL, installed_on: NULL, event_cost: NULL, downtime_unit: NULL,
        arrival_inferred: NULL, departure_inferred: NULL
    } END;
COMMENT ON MACRO _life_cells IS 'lifeframe: private. A row, with null for each column of life records that it lacks.';

CREATE OR REPLACE MACRO _life_instant(cell, zoned) AS
    CASE WHEN zoned THEN epoch_us(TRY_CAST(cell AS TIMESTAMPTZ)) ELSE epoch_us(TRY_CAST(cell AS TIMESTAMP)) END;
COMMENT ON MACRO _life_instant IS 'lifeframe: private. The instant of a date or a timestamp.';

-- Where the clocks go back to midnight DuckDB takes the second one, so this starts from the end of the day before.
CREATE OR REPLACE MACRO _life_midnight(of_date, zoned) AS
    _life_instant(of_date::DATE::TIMESTAMP - INTERVAL 1 MICROSECOND, zoned) + 1;
COMMENT ON MACRO _life_midnight IS 'lifeframe: private. The first instant of a day.';

CREATE OR REPLACE MACRO _life_is_minimal(lives) AS
    CASE
        WHEN _life_has(lives, 'repair') THEN _life_is_second(_life_cells(lives).repair, 'repair', 'renew', 'minimal')
        ELSE false
    END;
COMMENT ON MACRO _life_is_minimal IS 'lifeframe: private. Reads the column repair of a row.';

CREATE OR REPLACE MACRO _life_age_unit(lives) AS
    CASE WHEN _life_has_ours(lives, 'age_unit') THEN nullif(_life_cells(lives).age_unit::VARCHAR, '') END;
COMMENT ON MACRO _life_age_unit IS 'lifeframe: private. Reads the column age_unit of a row.';

CREATE OR REPLACE MACRO _life_amount(cell) AS
    CASE WHEN NOT _life_is_blank(cell) THEN coalesce(_life_number(cell), 'nan') END;
COMMENT ON MACRO _life_amount IS 'lifeframe: private. A number, null for a blank cell, and NaN for an unreadable one.';

CREATE OR REPLACE MACRO _life_read_row(lives, cell, has_failed) AS {
    -- A survivor may have its age in last_ok, as an interval with no end.
    age: CASE
        WHEN cell.last_ok IS NULL THEN _life_number(cell.time)
        WHEN has_failed IS false AND (_life_is_blank(cell.time) OR _life_word(cell.time) = 'inf')
            THEN _life_number(cell.last_ok)
        ELSE _life_number(cell.time)
    END,
    failed: has_failed,
    entry: CASE WHEN _life_has(lives, 'entry') THEN _life_number(cell.entry) ELSE 0 END,
    units: CASE WHEN _life_has(lives, 'count') THEN _life_number(cell.count) ELSE 1 END,
    age_known: CASE WHEN _life_has(lives, 'age_known') THEN _life_age_known(cell.age_known) ELSE true END,
    minimal: _life_is_minimal(lives),
    downtime: _life_amount(cell.downtime),
    cost: CASE WHEN _life_has_ours(lives, 'event_cost') THEN _life_amount(cell.event_cost) END,
    ended_by: cell.ended_by::VARCHAR,
    start: _life_instant(cell.start, _life_is_zoned(lives)),
    stop: _life_instant(cell.stop, _life_is_zoned(lives)),
    observed_from: CASE
        WHEN _life_has_ours(lives, 'observed_from') THEN _life_instant(cell.observed_from, _life_is_zoned(lives))
    END,
    last_ok: cell.last_ok, time_cell: cell.time, failed_cell: cell.failed
};
COMMENT ON MACRO _life_read_row IS 'lifeframe: private. A life record under the standard names and types.';

CREATE OR REPLACE MACRO _life_check_layout(lives, needs_dates) AS
    CASE
        WHEN _life_has(lives, replace(
            '\s+(@)\s*|(@)\s+', '@', 'time|failed|entry|last_ok|count|age_known|repair|terminated|downtime|ended_by'
        )) THEN error('A column of the life records has a space before or after its name. Rename it in a view.')
        WHEN NOT (_life_has(lives, 'time') AND _life_has(lives, 'failed')) THEN error(concat(
            'Life records need a column ''time'', the age at failure or suspension, and a column ''failed'', which is ',
            'false for a suspension. Give yours those names in a view or a WITH clause. ',
            'If this is a maintenance log, turn it into life records first, with lifeframe run or .life.records(...).'
        ))
        WHEN needs_dates AND NOT (
            regexp_matches(_life_columns(lives), ', "?start"? (date|timestamp)')
            AND regexp_matches(_life_columns(lives), ', stop (date|timestamp)')
            AND NOT regexp_matches(_life_columns(lives), ', life .*, (observed_from|installed_on) varchar')
        ) THEN error(concat(
            'Calendar time needs the dates of each life, in columns ''start'' and ''stop'', as records() writes them. ',
            'These, and any ''observed_from'' and ''installed_on'', must be of the type DATE or TIMESTAMP.'
        ))
        ELSE true
    END;
COMMENT ON MACRO _life_check_layout IS 'lifeframe: private. An error for a row that lacks a column.';

CREATE OR REPLACE MACRO _life_check_life(life, needs_dates) AS
    CASE
        WHEN NOT _life_check_row(
            life.age, life.failed, life.entry, life.units, life.age_known, life.time_cell, life.failed_cell
        ) THEN false
        WHEN life.downtime < 0 OR NOT isfinite(life.downtime) THEN
            _life_bad_cell('downtime', 'a finite number of 0 or more', life.downtime, 'Leave it empty where unknown.')
        WHEN needs_dates AND NOT isfinite(life.cost) THEN
            _life_bad_cell('event_cost', 'a finite number', life.cost, 'Leave it empty where unknown.')
        WHEN needs_dates AND NOT coalesce(life.start <= life.stop, false) THEN error(concat(
            'Columns ''start'' and ''stop'' must hold dates, in that order, but a row has ',
            _life_shown(make_timestamp(life.start)), ' and ', _life_shown(make_timestamp(life.stop)), '.'
        ))
        ELSE _life_check_exact(life.age, life.failed, life.entry, life.last_ok)
    END;
COMMENT ON MACRO _life_check_life IS 'lifeframe: private. True for a sound life, and an error for any other.';

CREATE OR REPLACE MACRO _life_observed_from(life) AS
    least(greatest(life.observed_from, life.start), life.stop);
COMMENT ON MACRO _life_observed_from IS 'lifeframe: private. The column observed_from, kept within the life''s dates.';

-- Under minimal repair `start` is that of the first life in a run, so it takes the unit of ages to count back from
-- `stop`. That is in microseconds, and null for a meter.
CREATE OR REPLACE MACRO _life_opens(life, unit) AS
    CASE
        WHEN life.observed_from IS NOT NULL THEN _life_observed_from(life)
        WHEN life.minimal THEN greatest(life.stop - round((life.age - life.entry) * unit)::BIGINT, life.start)
        WHEN life.entry = 0 OR life.age = 0 THEN life.start
        ELSE life.stop - round((life.stop - life.start) * ((life.age - life.entry) / life.age))::BIGINT
    END;
COMMENT ON MACRO _life_opens IS 'lifeframe: private. The instant at which a life is at the age of entry.';

CREATE OR REPLACE MACRO _life_happened(life) AS
    coalesce(life.failed OR life.ended_by = 'renewal' OR life.cost IS NOT NULL OR life.downtime > 0, false);
COMMENT ON MACRO _life_happened IS 'lifeframe: private. Whether a life ended in a failure, or in work on the item.';

-- What happens at a window's first instant is in it. A life that only stops being watched then is not.
CREATE OR REPLACE MACRO _life_is_event(life, opens, happened) AS
    happened OR (opens = life.stop AND life.age > life.entry);
COMMENT ON MACRO _life_is_event IS 'lifeframe: private. Whether something happened as a life ended.';

-- DuckDB would read 01/02/24 as a day in the year 1.
CREATE OR REPLACE MACRO _life_edge(argument, given, zoned, days) AS
    CASE
        WHEN given IS NULL THEN NULL
        WHEN regexp_full_match(given::VARCHAR, '\d{4}-\d\d?-\d\d?') THEN _life_midnight(given::DATE + days, zoned)
        WHEN NOT regexp_matches(given::VARCHAR, '^\d{4}-.*:') THEN _life_fail(concat(
            argument, ' must be a date such as 2024-01-31, a timestamp or NULL, not ', _life_shown(given), '.'
        ))::BIGINT
        WHEN zoned THEN epoch_us(given::TIMESTAMPTZ)
        ELSE epoch_us(given::TIMESTAMP)
    END;
COMMENT ON MACRO _life_edge IS 'lifeframe: private. The instant of since or until. A date is moved on by some days.';

CREATE OR REPLACE MACRO _life_window(since, until, zoned) AS
    ([{since: _life_edge('since', since, zoned, 0), cut: _life_edge('until', until, zoned, 1)}])
        .list_transform(lambda _edges: {
            since: coalesce(_edges.since, -(1::BIGINT << 61)),
            cut: CASE
                WHEN _edges.since >= _edges.cut THEN _life_fail(concat(
                    'The window from since = ', since, ' to until = ', until, ' is empty.'
                ))::BIGINT
                ELSE coalesce(_edges.cut, 1::BIGINT << 61)
            END
        })[1];
COMMENT ON MACRO _life_window IS 'lifeframe: private. The window from since up to, but not including, the cut.';

CREATE OR REPLACE MACRO _life_age_at(life, opens, instant) AS
    CASE
        WHEN instant >= life.stop THEN life.age
        ELSE least(life.age, life.entry + (life.age - life.entry) * (instant - opens) / (life.stop - opens))
    END;
COMMENT ON MACRO _life_age_at IS 'lifeframe: private. The age at an instant, with usage spread evenly.';

CREATE OR REPLACE MACRO _life_clip(life, opens, is_event, edges) AS {
    kept: (opens < edges.cut AND life.stop > edges.since AND opens < life.stop) OR CASE
        WHEN is_event THEN life.stop >= edges.since AND life.stop < edges.cut
        ELSE life.stop > edges.since AND life.stop <= edges.cut
    END,
    entry: CASE WHEN opens < edges.since THEN _life_age_at(life, opens, edges.since) ELSE life.entry END,
    age: _life_age_at(life, opens, edges.cut),
    is_cut: life.stop > edges.cut OR (life.stop = edges.cut AND is_event)
};
COMMENT ON MACRO _life_clip IS 'lifeframe: private. What a window sees of a life.';

-- DuckDB sets a lambda up afresh for every 2,048 rows, with room for a whole struct at each mention of one. So long
-- expressions get a lambda of their own, which is skipped where no row needs it, and as few fields as will do.
CREATE OR REPLACE MACRO _life_check_quickly(life) AS
    CASE
        WHEN life.entry >= 0 AND life.entry <= life.age AND life.units >= 0 AND life.last_ok IS NULL
            AND life.failed IS NOT NULL AND life.age_known IS NOT NULL AND coalesce(life.downtime, 0) >= 0
            AND isfinite(life.age + life.units + coalesce(life.downtime, 0) + coalesce(life.cost, 0))
            AND (NOT life.dated OR life.start <= life.stop)
            THEN true
        ELSE list_transform([life], lambda _doubtful: _life_check_life(_doubtful, _doubtful.dated))[1]
    END;
COMMENT ON MACRO _life_check_quickly IS 'lifeframe: private. As _life_check_life, for use in a lambda.';

-- One group is too little to tell the unit of ages from, which a table macro does with all the rows.
CREATE OR REPLACE MACRO _life_clip_row(life) AS
    ([life])
        .list_transform(lambda _life: {
            age: _life.age, entry: _life.entry, stop: _life.stop, edges: _life.edges,
            happened: _life_happened(_life),
            opens: CASE
                WHEN _life.observed_from IS NOT NULL THEN _life_observed_from(_life)
                WHEN _life.minimal THEN error(concat(
                    'Under minimal repair, since and until need the column ''observed_from''. Make the lives again ',
                    'with this version of lifeframe, or cut them first, with life_between().'
                ))
                ELSE list_transform([_life], lambda _undated: _life_opens(_undated, NULL))[1]
            END
        })
        .list_transform(lambda _life: _life_clip(
            _life, _life.opens, _life_is_event(_life, _life.opens, _life.happened), _life.edges
        ))[1];
COMMENT ON MACRO _life_clip_row IS 'lifeframe: private. What a window sees of a row in an aggregate.';

CREATE OR REPLACE MACRO _life_rows(lives, since, until, mode, confidence, one_sided) AS
    coalesce(list(
        ([struct_concat(_life_read_row(lives, _life_cells(lives), _life_failed(_life_cells(lives).failed)), {
            edges: _life_window(since, until, _life_is_zoned(lives)),
            dated: since IS NOT NULL OR until IS NOT NULL,
            wanted: CASE
                WHEN NOT _life_check_layout(lives, since IS NOT NULL OR until IS NOT NULL) THEN false
                WHEN NOT _life_check_level(confidence, one_sided) THEN false
                WHEN mode IS NULL THEN true
                WHEN _life_has_modes(lives) THEN coalesce(_life_cells(lives).mode = mode, false)
                ELSE error('mode := picks one value of the column ''mode'', but these lives have no failure modes.')
            END
        })])
            .list_transform(lambda _row: {
                failed: _row.failed AND _row.wanted, units: _row.units, age_known: _row.age_known,
                seen: CASE
                    WHEN NOT _life_check_quickly(_row) THEN NULL
                    WHEN _row.dated THEN _life_clip_row(_row)
                    ELSE {kept: true, entry: _row.entry, age: _row.age, is_cut: false}
                END
            })
            .list_transform(lambda _row: {
                age: _row.seen.age, entry: _row.seen.entry, failed: _row.failed AND NOT _row.seen.is_cut,
                units: _row.units * _row.seen.kept::INTEGER, age_known: _row.age_known
            })[1]
    ), [])
        .list_filter(lambda _life: _life.units > 0)
        .list_transform(lambda _life: {
            age: _life.age, entry: _life_tied_to(_life.entry, _life.age), failed: _life.failed, units: _life.units,
            age_known: _life.age_known
        });
COMMENT ON MACRO _life_rows IS 'lifeframe: private. An aggregate: the lives of a group, as a window sees them.';

CREATE OR REPLACE MACRO _life_repairs_seen(lives) AS
    _life_words_seen(_life_is_minimal(lives));
COMMENT ON MACRO _life_repairs_seen IS 'lifeframe: private. An aggregate: the kinds of repair that a group has.';

CREATE OR REPLACE MACRO _life_check_unit(age_unit) AS
    CASE
        WHEN min(age_unit) <> max(age_unit) THEN _life_fail(concat(
            'A group has ages in both ', min(age_unit), ' and ', max(age_unit), '. Group by age_unit too.'
        ))
        ELSE true
    END;
COMMENT ON MACRO _life_check_unit IS 'lifeframe: private. An aggregate: an error for a group with several units.';

CREATE OR REPLACE MACRO _life_check_alike(lives) AS
    _life_check_unit(_life_age_unit(lives))
    AND _life_one_word(_life_repairs_seen(lives), 'repair', 'renew', 'minimal') IS NOT NULL;
COMMENT ON MACRO _life_check_alike IS 'lifeframe: private. An aggregate: an error for rows that can''t be pooled.';

CREATE OR REPLACE MACRO _life_is_plain(life) AS
    life.units = 1 AND life.entry = 0 AND life.age > 0 AND life.age_known;
COMMENT ON MACRO _life_is_plain IS 'lifeframe: private. Whether a life is of one unit, watched from new.';

CREATE OR REPLACE MACRO _life_gather_listed(listed) AS {
    failed: list_filter(listed, lambda _life: _life.failed AND _life_is_plain(_life))
        .list_transform(lambda _life: _life.age),
    suspended: list_filter(listed, lambda _life: NOT _life.failed AND _life_is_plain(_life))
        .list_transform(lambda _life: _life.age),
    others: list_filter(listed, lambda _life: _life.age_known AND _life.age > _life.entry AND NOT _life_is_plain(_life))
        .list_transform(lambda _life: {
            age: _life.age, width: _life_width(_life.entry, _life.age), units: _life.units,
            failures: _life.units * _life.failed::INTEGER
        }),
    skipped: _life_sum(list_transform(
        listed, lambda _life: _life.units * (_life.age = _life.entry OR NOT _life.age_known)::INTEGER
    ))
};
COMMENT ON MACRO _life_gather_listed IS 'lifeframe: private. As _life_gather, from a list of lives.';

-- The outer list and the CASE are there for unnest(), as in life_weibull.
CREATE OR REPLACE MACRO life_fit(lives, since := NULL, until := NULL, mode := NULL, confidence := 0.95) AS
    [CASE WHEN _life_check_alike(lives) THEN _life_weibull_result(
        _life_weibull_fit(_life_weibull_solve(list_transform(
            [_life_rows(lives, since, until, mode, confidence, false)], lambda _listed: _life_gather_listed(_listed)
        )[1])),
        _life_repairs_seen(lives), confidence
    ) END][1];
COMMENT ON MACRO life_fit IS
    'lifeframe: an aggregate of whole rows that fits a Weibull distribution, as a struct like that of life_weibull.';

CREATE OR REPLACE MACRO life_rate(
    lives, since := NULL, until := NULL, mode := NULL, confidence := 0.95, one_sided := false
) AS
    [CASE WHEN _life_check_alike(lives) THEN
        ([{
            listed: _life_rows(lives, since, until, mode, confidence, one_sided),
            endings: _life_words_seen(CASE
                WHEN _life_has(lives, 'terminated')
                    THEN _life_is_second(_life_cells(lives).terminated, 'terminated', 'time', 'failure')
            END)
        }])
            .list_transform(lambda _group: {
                endings: _group.endings,
                n: _life_sum(list_transform(_group.listed, lambda _life: _life.units)),
                failures: _life_sum(list_transform(_group.listed, lambda _life: _life.units * _life.failed::INTEGER)),
                ttt: _life_sum(list_transform(_group.listed, lambda _life: _life.units * (_life.age - _life.entry)))
            })
            .list_transform(lambda _group: _life_ttt_result(
                _group.n, _group.failures, _group.ttt, _group.endings, confidence, one_sided
            ))[1]
    END][1];
COMMENT ON MACRO life_rate IS
    'lifeframe: an aggregate of whole rows for the failure rate and MTBF, as a struct like that of life_mttf.';
