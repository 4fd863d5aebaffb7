-- Failure modes: a result for each with `modes`, and a status for the mistake of grouping by them.

-- The grouping columns of a result, of which the mode is the last.
CREATE OR REPLACE MACRO _life_with_mode(groups, modes) AS
    _life_group_names(groups) || CASE WHEN modes IS NULL THEN []::VARCHAR[] ELSE [modes::VARCHAR] END;
COMMENT ON MACRO _life_with_mode IS 'lifeframe: private. The arguments groups and modes as one list.';

-- Each life once for every mode that its group has failed by, with the other modes' failures as suspensions. A group
-- that never failed stays, under a null mode.
CREATE OR REPLACE MACRO _life_per_mode(_records, _groups, _modes) AS TABLE
    WITH _life_opened AS NOT MATERIALIZED (
        SELECT
            unnest(life_key), failed AS _life_failed, failed AND units > 0 AS _life_counts,
            struct_pack(age, entry, units, age_known, minimal, ending, age_unit, from_log) AS _life_rest
        FROM query_table(_records)
    ),
    _life_parted AS MATERIALIZED (
        SELECT
            *, struct_pack(*COLUMNS(list_append(_life_group_names(_groups), '_life_no_group'))) AS _life_group,
            COLUMNS(_life_nth_group(_modes, 1)) AS _life_own_mode
        FROM _life_opened
    ),
    _life_seen AS (
        SELECT DISTINCT
            COLUMNS(list_append(_life_group_names(_groups), '_life_no_group')),
            CASE WHEN _life_counts THEN COLUMNS(_life_nth_group(_modes, 1)) END, _life_group, _life_counts
        FROM _life_parted
    ),
    _life_fitted_modes AS (
        SELECT
            struct_pack(*COLUMNS(list_append(_life_with_mode(_groups, _modes), '_life_no_group'))) AS _life_key,
            COLUMNS(_life_nth_group(_modes, 1)) AS _life_mode, _life_group AS _life_of_group
        FROM _life_seen
        QUALIFY _life_counts = bool_or(_life_counts) OVER (PARTITION BY _life_group)
    )
    SELECT
        _life_key AS life_key, _life_failed AND _life_own_mode IS NOT DISTINCT FROM _life_mode AS failed,
        unnest(_life_rest)
    FROM _life_parted
    JOIN _life_fitted_modes ON _life_group IS NOT DISTINCT FROM _life_of_group;
COMMENT ON MACRO TABLE _life_per_mode IS 'lifeframe: private. Repeats the lives of a group for each failure mode.';

-- Only the branch that is named is run. DuckDB 1.4 still plans both, so they share one reading of the table.
CREATE OR REPLACE MACRO _life_lives(_source, _groups, _modes) AS TABLE
    WITH _life_all_modes AS NOT MATERIALIZED (FROM _life_records(_source, _life_with_mode(_groups, _modes))),
    _life_each_mode AS NOT MATERIALIZED (FROM _life_per_mode('_life_all_modes', _groups, _modes))
    FROM query_table(CASE WHEN _modes IS NULL THEN '_life_all_modes' ELSE '_life_each_mode' END);
COMMENT ON MACRO TABLE _life_lives IS 'lifeframe: private. The checked records of a table, by failure mode if asked.';

CREATE OR REPLACE MACRO _life_outcomes(failed, units) AS
    {failed: bool_or(failed), suspended: NOT bool_and(failed), units: sum(units)};
COMMENT ON MACRO _life_outcomes IS 'lifeframe: private. An aggregate: how the lives of a group ended, and how many.';

-- An operating mode is a sound group, even where no life, or those of only one mode, were suspended.
CREATE OR REPLACE MACRO _life_is_mode_name(column_name) AS
    regexp_matches(lower(column_name), '(^|[^a-z])(mode|cause)s?($|[^a-z])|failuremode|problem.?code|fecod')
    AND NOT regexp_matches(lower(column_name), 'operat|duty|running');
COMMENT ON MACRO _life_is_mode_name IS 'lifeframe: private. Whether a column is named like a failure mode.';

-- An aggregate over the groups: whether a grouping column tells only the failures apart. One that is named like a mode
-- has the same value for every suspension. Any other must be null on exactly the suspensions, and on five or more,
-- since in a handful of lives that could be chance. Null counts as a value, which is why the cell is put in a list.
CREATE OR REPLACE MACRO _life_is_mode(column_name, cell, outcomes) AS
    CASE
        WHEN _life_is_mode_name(any_value(column_name))
            THEN count(DISTINCT [cell]) > 1 AND count(DISTINCT [cell]) FILTER (WHERE outcomes.suspended) <= 1
        ELSE count(DISTINCT [cell]) > 2 AND sum(outcomes.units) FILTER (WHERE cell IS NULL) >= 5
            AND NOT bool_or(CASE WHEN cell IS NULL THEN outcomes.failed ELSE outcomes.suspended END)
    END;
COMMENT ON MACRO _life_is_mode IS 'lifeframe: private. Whether a grouping column looks like the failure mode.';

-- Grouping by the mode takes from each mode the lives that didn't fail by it, so its life comes out too short. SQL has
-- no warnings, so the status says it. This reads a row per group, and not the lives again.
CREATE OR REPLACE MACRO _life_check_keys(_results) AS TABLE
    WITH _life_unchecked AS MATERIALIZED (FROM query_table(_results)),
    _life_keys AS (SELECT unnest(life_key), outcomes AS _life_outcomes FROM _life_unchecked),
    _life_verdicts AS (
        SELECT _life_is_mode(
            alias(COLUMNS(* EXCLUDE (_life_outcomes))), COLUMNS(* EXCLUDE (_life_outcomes)), _life_outcomes
        )
        FROM _life_keys
    ),
    _life_verdict AS (SELECT true IN (*COLUMNS(*)) AS by_mode FROM _life_verdicts)
    SELECT _life_unchecked.* REPLACE (CASE WHEN by_mode THEN 'mode_in_groups' ELSE status END AS status)
    FROM _life_unchecked, _life_verdict;
COMMENT ON MACRO TABLE _life_check_keys IS 'lifeframe: private. Sets the status where a group is the failure mode.';

CREATE OR REPLACE MACRO _life_flag_modes(_results, _groups, _modes) AS TABLE
    WITH _life_checked AS NOT MATERIALIZED (FROM _life_check_keys(_results))
    FROM query_table(
        CASE WHEN _modes IS NULL AND len(_life_group_names(_groups)) > 0 THEN '_life_checked' ELSE _results END
    );
COMMENT ON MACRO TABLE _life_flag_modes IS 'lifeframe: private. Checks the groups of a result, if it has no modes.';
