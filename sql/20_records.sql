-- Reading and checking life records, and the first and last steps of every table macro.

-- Each reader gives null for a value that it can't read.
CREATE OR REPLACE MACRO _life_number(cell) AS
    CASE typeof(cell)
        WHEN 'INTERVAL' THEN epoch(TRY_CAST(cell AS INTERVAL)) / 86400
        WHEN 'BOOLEAN' THEN NULL
        ELSE TRY_CAST(cell AS DOUBLE)
    END;
COMMENT ON MACRO _life_number IS 'lifeframe: private. A number, from a number, its text, or an interval in days.';

CREATE OR REPLACE MACRO _life_word(cell) AS
    lower(trim(cell::VARCHAR));
COMMENT ON MACRO _life_word IS 'lifeframe: private. Text without its case and outer spaces.';

CREATE OR REPLACE MACRO _life_flag(cell, yes_words, no_words) AS
    CASE
        WHEN typeof(cell) = 'BOOLEAN' THEN TRY_CAST(cell AS BOOLEAN)
        WHEN TRY_CAST(cell AS DOUBLE) = 1 THEN true
        WHEN TRY_CAST(cell AS DOUBLE) = 0 THEN false
        WHEN list_contains(yes_words, _life_word(cell)) THEN true
        WHEN list_contains(no_words, _life_word(cell)) THEN false
    END;
COMMENT ON MACRO _life_flag IS 'lifeframe: private. A boolean, from a boolean, 0 or 1, or a word.';

-- Whether two ages, in order, are one: they agree to 12 digits, or differ by no more than a subtraction lost. A small
-- difference of large readings is a multiple of their last binary place, and is wrong by about that much, unless it is
-- as round as 500.25. Whole numbers are exact.
CREATE OR REPLACE MACRO _life_lost(age, gap, most) AS
    -- DuckDB 1.4 may work out the logarithm of a constant 0 even where no row reaches it.
    age % pow(2, ceil(log2(greatest(gap, 1e-300))) - 2) = 0
    AND age % pow(2, least(floor(log2(greatest(most, 1e-300))) - 24, -12)) <> 0;
COMMENT ON MACRO _life_lost IS 'lifeframe: private. Whether a subtraction may have left an age off by this much.';

CREATE OR REPLACE MACRO _life_tied(low, high) AS
    CASE
        WHEN NOT coalesce(high > low AND high - low <= 7.450580596923828e-9 * high, false) THEN false
        WHEN low = floor(low) AND high = floor(high) AND high < 9007199254740992 THEN false
        ELSE high - low <= 1e-12 * high OR _life_lost(low, high - low, high) OR _life_lost(high, high - low, high)
    END;
COMMENT ON MACRO _life_tied IS 'lifeframe: private. Whether an age is a hair above another, and ties with it.';

CREATE OR REPLACE MACRO _life_tied_to(earlier, age) AS
    CASE
        WHEN earlier < 0.999e0 * age THEN earlier
        WHEN _life_tied(least(earlier, age), greatest(earlier, age)) THEN age
        ELSE earlier
    END;
COMMENT ON MACRO _life_tied_to IS 'lifeframe: private. An entry or last_ok, made equal to a time that it ties with.';

-- F is "failed" here, so T is left out, and never read upside down. A table macro sees the whole column, and puts
-- true and false for T and F first. An aggregate can't, since a group of F alone would not show which it is.
CREATE OR REPLACE MACRO _life_failed(cell) AS
    _life_flag(
        cell,
        ['f', 'fail', 'failed', 'failure', 'yes', 'y', 'true'],
        ['s', 'susp', 'suspended', 'suspension', 'c', 'censored', 'survived', 'no', 'n', 'false']
    );
COMMENT ON MACRO _life_failed IS 'lifeframe: private. Reads the column failed.';

CREATE OR REPLACE MACRO _life_age_known(cell) AS
    _life_flag(cell, ['true', 't', 'yes', 'y', 'x'], ['false', 'f', 'no', 'n']);
COMMENT ON MACRO _life_age_known IS 'lifeframe: private. Reads the column age_known.';

CREATE OR REPLACE MACRO _life_shown(cell) AS
    coalesce(left(cell::VARCHAR, 80), 'null');
COMMENT ON MACRO _life_shown IS 'lifeframe: private. A value as a message shows it.';

CREATE OR REPLACE MACRO _life_bad_cell(column_name, rule, cell, fix) AS
    error(concat('Column ''', column_name, ''' must hold ', rule, ', but a row has ', _life_shown(cell), '. ', fix));
COMMENT ON MACRO _life_bad_cell IS 'lifeframe: private. Raises the error for a row that breaks a rule.';

-- DuckDB sorts NaN above infinity, so one comparison refuses both.
CREATE OR REPLACE MACRO _life_outside(number, most) AS
    NOT coalesce(number BETWEEN 0 AND most, false);
COMMENT ON MACRO _life_outside IS 'lifeframe: private. Whether a value is missing, or not from 0 up to a limit.';

-- It takes the age and the flag as they were read, and last the cells that they came from.
CREATE OR REPLACE MACRO _life_check_row(reached, has_failed, entry, units, age_known, age, failed) AS
    CASE
        WHEN _life_outside(reached, 1.7976931348623157e308) THEN _life_bad_cell(
            'time', 'a finite number of 0 or more', age,
            'It is the age at failure, or when last seen working, which a survivor needs too. Correct such rows.'
        )
        WHEN has_failed IS NULL THEN _life_bad_cell(
            'failed', 'true/false, 1/0, F/S, yes/no or failed/censored/suspended', failed,
            CASE WHEN _life_word(failed) = 't' THEN 'If t and f are true and false, write failed::BOOLEAN.'
            ELSE 'Say which values are the failures, as in: status = 2 AS failed.' END
        )
        WHEN CASE WHEN _life_outside(_life_number(entry), reached) THEN NOT _life_tied(reached, _life_number(entry)) END
        THEN _life_bad_cell(
            'entry', 'a finite number from 0 up to ''time''', concat(_life_shown(entry), ' with time ', reached),
            'It is the age at which observation began: write 0 for a life that was watched from its start.'
        )
        WHEN _life_outside(_life_number(units), 1.7976931348623157e308) THEN _life_bad_cell(
            'count', 'a finite number of 0 or more', units,
            'It is the number of identical units in the row: write 1 for a single unit.'
        )
        WHEN _life_age_known(age_known) IS NULL THEN _life_bad_cell(
            'age_known', 'true or false', age_known,
            'Write false for a life that was already running, at an unknown age, when observation began.'
        )
        ELSE true
    END;
COMMENT ON MACRO _life_check_row IS 'lifeframe: private. True for a sound life record, and an error for any other.';

CREATE OR REPLACE MACRO _life_is_blank(cell) AS
    CASE WHEN cell IS NULL THEN true ELSE coalesce(isnan(_life_number(cell)), _life_word(cell) = '') END;
COMMENT ON MACRO _life_is_blank IS 'lifeframe: private. Whether a cell is null, NaN or only spaces.';

CREATE OR REPLACE MACRO _life_check_exact(age, failed, entry, last_ok) AS
    CASE
        WHEN _life_is_blank(last_ok) THEN true
        WHEN _life_tied_to(_life_number(last_ok), age) = age THEN true
        WHEN _life_outside(_life_number(last_ok), age) THEN _life_bad_cell(
            'last_ok', 'a finite number from 0 up to ''time''', concat(last_ok, ' with time ', age),
            'It is the age at which a failed item was last seen working: leave it empty for an exact failure.'
        )
        WHEN failed AND greatest(_life_number(last_ok), entry) < age THEN error(concat(
            'The SQL macros need the exact age of each failure, but column ''last_ok'' puts one in the interval from ',
            last_ok, ' to ', age, '. Use .life.mle() or .life.turnbull() in Python, which allow for that.'
        ))
        ELSE true
    END;
COMMENT ON MACRO _life_check_exact IS 'lifeframe: private. An error for a failure that lies in an interval.';

-- For a column such as repair, which holds one of two words: whether it is the second.
CREATE OR REPLACE MACRO _life_is_second(cell, column_name, first_word, second_word) AS
    CASE
        WHEN cell::VARCHAR = first_word THEN false
        WHEN cell::VARCHAR = second_word THEN true
        WHEN _life_word(cell) IN (first_word, second_word) THEN _life_word(cell) = second_word
        ELSE _life_bad_cell(
            column_name, concat('''', first_word, ''' or ''', second_word, ''''), cell,
            'If yours means something else, rename it.'
        )
    END;
COMMENT ON MACRO _life_is_second IS 'lifeframe: private. Reads a column that holds one of two words.';

-- An aggregate. Its bits are 1 for the first word and 2 for the second, and null for an empty group.
CREATE OR REPLACE MACRO _life_words_seen(is_second) AS
    bit_or(1 + is_second::INTEGER);
COMMENT ON MACRO _life_words_seen IS 'lifeframe: private. Which of two words a group has.';

CREATE OR REPLACE MACRO _life_one_word(seen, column_name, first_word, second_word) AS
    CASE seen
        WHEN 3 THEN _life_fail(concat(
            'Column ', column_name, ' must have one value within a group, but a group has both ', first_word,
            ' and ', second_word, '. Group by a column that tells them apart, or filter to one kind.'
        ))::VARCHAR
        WHEN 2 THEN second_word
        ELSE first_word
    END;
COMMENT ON MACRO _life_one_word IS 'lifeframe: private. The one word that a group has, or an error.';

CREATE OR REPLACE MACRO _life_one_unit(age_unit) AS
    CASE WHEN min(age_unit) = max(age_unit) THEN min(age_unit) END;
COMMENT ON MACRO _life_one_unit IS 'lifeframe: private. An aggregate: the unit of a group, or null if it has several.';

CREATE OR REPLACE MACRO _life_choice(argument, chosen, choices) AS
    CASE
        WHEN list_contains(choices, _life_word(chosen)) THEN _life_word(chosen)
        ELSE error(concat(
            argument, ' := ', _life_shown(chosen), ' is not known. Use one of ''',
            concat_ws(''', ''', choices[1], choices[2], choices[3]), '''.'
        ))
    END;
COMMENT ON MACRO _life_choice IS 'lifeframe: private. An argument that must be one of two or three words.';

CREATE OR REPLACE MACRO _life_check_level(confidence, one_sided) AS
    CASE
        WHEN NOT coalesce(_life_number(confidence) > 0 AND _life_number(confidence) < 1, false) THEN error(concat(
            'confidence must be a fraction above 0 and below 1, such as 0.95, not ', _life_shown(confidence), '.'
        ))
        WHEN TRY_CAST(one_sided AS BOOLEAN) IS NULL
            THEN error(concat('one_sided must be true or false, not ', _life_shown(one_sided), '.'))
        WHEN NOT TRY_CAST(one_sided AS BOOLEAN) OR _life_number(confidence) >= 0.5 THEN true
        ELSE error(concat(
            'One-sided limits at confidence ', confidence, ' would cross each other. Give the confidence, not the risk.'
        ))
    END;
COMMENT ON MACRO _life_check_level IS 'lifeframe: private. True for a sound confidence level, and otherwise an error.';

CREATE OR REPLACE MACRO _life_check_rows(age, failed, entry, units, age_known, confidence, one_sided) AS
    bool_and(
        _life_check_row(_life_number(age), _life_failed(failed), entry, units, age_known, age, failed)
        AND _life_check_level(confidence, one_sided)
    ) IS NOT false;
COMMENT ON MACRO _life_check_rows IS 'lifeframe: private. An aggregate that checks the arguments of another.';

CREATE OR REPLACE MACRO _life_tail(confidence, one_sided) AS
    CASE
        WHEN confidence::DOUBLE > 0 AND confidence::DOUBLE < 1
            THEN (1 - confidence::DOUBLE) / (2 - one_sided::BOOLEAN::INTEGER)
    END;
COMMENT ON MACRO _life_tail IS 'lifeframe: private. The probability beyond each limit.';

-- The names in groups, which may also be one name or NULL.
CREATE OR REPLACE MACRO _life_group_names(groups) AS
    CASE
        WHEN groups IS NULL THEN []::VARCHAR[]
        WHEN typeof(groups) = 'VARCHAR' THEN [groups::VARCHAR]
        ELSE groups::VARCHAR[]
    END;
COMMENT ON MACRO _life_group_names IS 'lifeframe: private. The argument groups as a list.';

-- A table's records under the standard names and types, with its grouping columns packed in the struct life_key.
-- No name is ever spliced into SQL text: query_table() and COLUMNS() only look names up.
CREATE OR REPLACE MACRO _life_records(_source, _groups) AS TABLE
    WITH _life_padded AS NOT MATERIALIZED (
        SELECT
            *, NULL::BOOLEAN AS _life_no_group,
            {absent: true} AS _life_time, {absent: true} AS _life_failed, 0::DOUBLE AS _life_entry,
            NULL::DOUBLE AS _life_last_ok, 1::DOUBLE AS _life_count, true AS _life_age_known, 'renew' AS _life_repair,
            NULL::DOUBLE AS _life_downtime, 'time' AS _life_terminated, NULL::VARCHAR AS _life_age_unit
        FROM query_table(_source)
    ),
    -- Each pattern matches the table's own column, if it has one, and then the default. The first keeps the name.
    _life_found AS NOT MATERIALIZED (
        SELECT
            struct_pack(*COLUMNS(list_append(_life_group_names(_groups), '_life_no_group'))) AS life_key,
            COLUMNS('(?i)^\s*(_life_)?time\s*$') AS age,
            COLUMNS('(?i)^\s*(_life_)?failed\s*$') AS failed,
            COLUMNS('(?i)^\s*(_life_)?entry\s*$') AS entry,
            COLUMNS('(?i)^\s*(_life_)?last_ok\s*$') AS last_ok,
            COLUMNS('(?i)^\s*(_life_)?count\s*$') AS units,
            COLUMNS('(?i)^\s*(_life_)?age_known\s*$') AS age_known,
            COLUMNS('(?i)^\s*(_life_)?repair\s*$') AS repair,
            COLUMNS('(?i)^\s*(_life_)?downtime\s*$') AS downtime,
            COLUMNS('(?i)^\s*(_life_)?terminated\s*$') AS ending,
            COLUMNS('(?i)^\s*(_life_)?age_unit\s*$') AS unit_name,
            -- The type shows which of these the table has, and in what order.
            typeof(struct_pack(*COLUMNS('(?i)^(life|age_unit|entry|ended_by|_life_no_group)$'))) AS layout
        FROM _life_padded
    ),
    _life_notation AS (
        SELECT
            bool_or(_life_word(failed) = 't') AND bool_and(_life_age_known(failed) IS NOT NULL) AS true_false
        FROM _life_found
        WHERE typeof(failed) = 'VARCHAR' OR starts_with(typeof(failed), 'ENUM')
    ),
    _life_read AS NOT MATERIALIZED (
        SELECT
            *,
            CASE
                WHEN typeof(failed) <> 'BOOLEAN' AND true_false THEN _life_age_known(failed) ELSE _life_failed(failed)
            END AS has_failed,
            -- A survivor may have its age in last_ok, as an interval with no end.
            CASE
                WHEN _life_is_blank(last_ok) THEN false
                ELSE _life_is_blank(age) OR coalesce(_life_number(age) = 'inf'::DOUBLE, false)
            END AND has_failed IS false AS endless,
            CASE WHEN endless THEN _life_number(last_ok) ELSE _life_number(age) END AS reached
        FROM _life_found, _life_notation
    )
    SELECT
        life_key, reached AS age, has_failed AS failed, _life_tied_to(_life_number(entry), reached) AS entry,
        _life_number(units) AS units, _life_age_known(age_known) AS age_known,
        _life_is_second(repair, 'repair', 'renew', 'minimal') AS minimal, ending,
        -- The age_unit that records() adds stands after life, and any other is the caller's own.
        CASE
            WHEN typeof(age) = 'INTERVAL' THEN 'days'
            WHEN regexp_matches(layout, '(?i)[( ]"?life"? .*, "?age_unit"? ') THEN nullif(unit_name::VARCHAR, '')
        END AS age_unit,
        regexp_matches(layout, '(?i)[( ]"?ended_by"? ') AND regexp_matches(layout, '(?i)[( ]"?entry"? ') AS from_log
    FROM _life_read
    WHERE CASE
        WHEN typeof(age) = 'STRUCT(absent BOOLEAN)' OR typeof(failed) = 'STRUCT(absent BOOLEAN)' THEN error(concat(
            'Life records need a column ''time'', the age at failure or suspension, and a column ''failed'', which is ',
            'false for a suspension. Give yours those names in a view or a WITH clause. Where survivors have a last_ok ',
            'and no time, write: time IS NOT NULL AS failed. ',
            'If this is a maintenance log, turn it into life records first, with lifeframe run or .life.records(...).'
        ))
        WHEN NOT _life_check_row(reached, has_failed, entry, units, age_known, age, failed) THEN false
        WHEN NOT _life_is_blank(downtime) AND _life_outside(_life_number(downtime), 1.7976931348623157e308)
            THEN _life_bad_cell('downtime', 'a finite number of 0 or more', downtime, 'Leave it empty where unknown.')
        ELSE _life_check_exact(reached, has_failed, _life_number(entry), last_ok)
    END
    -- With no groups there is always one, even in an empty table: this row stands for no unit.
    UNION ALL BY NAME
    SELECT
        {_life_no_group: NULL::BOOLEAN} AS life_key, 0::DOUBLE AS age, false AS failed, 0::DOUBLE AS entry,
        0::DOUBLE AS units, true AS age_known
    WHERE len(_life_group_names(_groups)) = 0;
COMMENT ON MACRO TABLE _life_records IS 'lifeframe: private. Reads and checks a table of life records.';

CREATE OR REPLACE MACRO _life_check_groups(group_names, result_names) AS
    CASE
        WHEN list_has_any(lower(group_names::VARCHAR)::VARCHAR[], result_names) THEN error(concat(
            'A grouping column in ', group_names::VARCHAR, ' is named like one of the result columns, ',
            result_names::VARCHAR, ', and DuckDB can''t tell the two apart. ',
            'Rename it first, in a view or a WITH clause.'
        ))
        WHEN list_unique(lower(group_names::VARCHAR)::VARCHAR[]) < len(group_names)
            THEN error(concat('groups must name each column once, but it is ', group_names::VARCHAR, '.'))
        ELSE true
    END;
COMMENT ON MACRO _life_check_groups IS 'lifeframe: private. An error for groups whose names would clash.';

CREATE OR REPLACE MACRO _life_nth_group(groups, nth) AS
    [coalesce(_life_group_names(groups)[nth], '_life_no_group')];
COMMENT ON MACRO _life_nth_group IS 'lifeframe: private. The name of one grouping column, or of a placeholder.';

-- The public table, from one with life_key and the result's columns: the groups first, and the rows sorted by them.
-- COLUMNS() keeps a table's own order, so the first six groups are picked one by one to keep the caller's.
CREATE OR REPLACE MACRO _life_finish(_results, _groups, _checked, _names) AS TABLE
    WITH _life_unpacked AS NOT MATERIALIZED (
        SELECT unnest(life_key), COLUMNS(lambda _name: list_contains(_names, _name))
        -- The arguments are checked here, as the query is planned, so that an empty table can't hide a bad one.
        FROM query_table(
            CASE WHEN _checked AND _life_check_groups(_life_group_names(_groups), _names) THEN _results END
        )
    ),
    _life_ordered AS NOT MATERIALIZED (
        SELECT
            COLUMNS(_life_nth_group(_groups, 1)),
            COLUMNS(_life_nth_group(_groups, 2)),
            COLUMNS(_life_nth_group(_groups, 3)),
            COLUMNS(_life_nth_group(_groups, 4)),
            COLUMNS(_life_nth_group(_groups, 5)),
            COLUMNS(_life_nth_group(_groups, 6)),
            COLUMNS(list_append(_life_group_names(_groups)[7:], '_life_no_group')),
            COLUMNS(lambda _name: list_contains(_names, _name))
        FROM _life_unpacked
    )
    SELECT COLUMNS(lambda _name: NOT starts_with(_name, '_life_no_group'))
    FROM _life_ordered
    ORDER BY COLUMNS(lambda _name: _name = 'time' OR NOT list_contains(_names, _name)) ASC NULLS LAST;
COMMENT ON MACRO TABLE _life_finish IS 'lifeframe: private. Puts the groups first in a result, and sorts it.';
