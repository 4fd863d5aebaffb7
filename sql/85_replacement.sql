-- life_replacement: the age of planned replacement that costs least per unit of time, for a Weibull life.
-- Below, k is the shape, and x = (T / scale)^k is the cumulative hazard at the interval T.

-- S(a, x) = 1 + x / (a + 1) + x^2 / ((a + 1) (a + 2)) + ..., exact to rounding up to x = 14. The mean length of a cycle
-- is T exp(-x) S(1 / k, x), and the chance that it ends in a failure is x exp(-x) S(1, x).
CREATE OR REPLACE MACRO _life_cycle_series(a, x) AS
    list_reduce(range(70, 0, -1)::DOUBLE[], lambda _rest, _term: 1 + _rest * x / (a + _term));
COMMENT ON MACRO _life_cycle_series IS 'lifeframe: private. The series of the lower incomplete gamma function.';

-- Where a repair renews, the best x solves x exp(-x) (k S(1 / k, x) - S(1, x)) = planned / (failure - planned). This is
-- a Newton step in ln x on the logarithm of the left side, which is concave, so the steps rise steadily to the root.
-- They stop at x = 14: a replacement saves less than exp(-x), which by then is too little to count.
CREATE OR REPLACE MACRO _life_cycle_step(shape, log_odds, log_x) AS
    ([{worn: shape * _life_cycle_series(1 / shape, exp(log_x)), steady: _life_cycle_series(1, exp(log_x))}])
        .list_transform(lambda _sums: {worn: _sums.worn, gain: greatest(_sums.worn - _sums.steady, shape - 1)})
        .list_transform(lambda _sums: least(ln(14), log_x + (
            log_odds - log_x + exp(log_x) - ln(_sums.gain)
        ) * _sums.gain / _sums.worn * shape / (shape - 1)))[1];
COMMENT ON MACRO _life_cycle_step IS 'lifeframe: private. One step towards the best age of replacement.';

-- ln x at the least cost rate, or null where there is none. Under minimal repair x = planned / (failure (k - 1)).
CREATE OR REPLACE MACRO _life_best_hazard(policy) AS
    CASE
        WHEN NOT policy.known OR policy.shape <= 1 THEN NULL
        WHEN policy.minimal THEN ln(policy.planned) - ln(policy.failure) - ln(policy.shape - 1)
        WHEN policy.failure > policy.planned THEN list_reduce(
            list_resize(
                [least(ln(14), ln(policy.planned) - ln(policy.failure - policy.planned) - ln(policy.shape - 1))], 12
            ),
            lambda _log_x, _: _life_cycle_step(
                policy.shape, ln(policy.planned) - ln(policy.failure - policy.planned), _log_x
            )
        )
    END;
COMMENT ON MACRO _life_best_hazard IS 'lifeframe: private. The logarithm of the cumulative hazard at the best age.';

-- The mean cost of a cycle, over the share of the interval that a cycle lasts.
CREATE OR REPLACE MACRO _life_cycle_cost(policy, log_x) AS
    CASE
        WHEN policy.minimal THEN policy.planned + exp(ln(policy.failure) + log_x)
        ELSE (policy.planned + exp(ln(policy.failure) + log_x) * _life_cycle_series(1, exp(log_x)))
            / _life_cycle_series(1 / policy.shape, exp(log_x))
    END;
COMMENT ON MACRO _life_cycle_cost IS 'lifeframe: private. The cost rate times the interval.';

-- Under minimal repair the rate falls or grows for ever unless k = 1, and has no value to state.
CREATE OR REPLACE MACRO _life_run_to_failure(policy) AS
    CASE WHEN policy.known AND (NOT policy.minimal OR policy.shape = 1)
        THEN _life_finite(nullif(policy.failure / policy.scale / exp(lgamma(1 + 1 / policy.shape)), 0))
    END;
COMMENT ON MACRO _life_run_to_failure IS 'lifeframe: private. The cost rate with no planned replacement.';

CREATE OR REPLACE MACRO _life_check_policy(given) AS
    CASE
        WHEN least(given.planned, given.failure) <= 0 OR isinf(given.planned) OR isinf(given.failure)
        THEN _life_fail(concat(
            'life_replacement needs finite costs above 0, not planned_cost = ', _life_shown(given.planned),
            ' and failure_cost = ', _life_shown(given.failure), '. Use NULL where a cost is unknown.'
        ))
        WHEN given.repair_kind NOT IN ('renew', 'minimal') THEN _life_fail(concat(
            'life_replacement needs a repair of ''renew'' or ''minimal'', not ', given.repair_kind, '.'
        ))
        ELSE _life_check_weibull(given.shape, given.scale)
    END;
COMMENT ON MACRO _life_check_policy IS 'lifeframe: private. An error for arguments that life_replacement can''t use.';

-- A saving below a millionth comes from replacing at an age that next to nothing reaches, and counts as none.
CREATE OR REPLACE MACRO life_replacement(
    shape, scale, planned_cost, failure_cost, repair := 'renew', shape_lower := NULL
) AS
    ([{
        shape: shape::DOUBLE, scale: scale::DOUBLE, planned: nullif(planned_cost::DOUBLE, 'nan'),
        failure: nullif(failure_cost::DOUBLE, 'nan'), repair_kind: _life_word(repair),
        wears_out: nullif(shape_lower::DOUBLE, 'nan') > 1
    }])
        .list_filter(lambda _given: _life_check_policy(_given))
        .list_transform(lambda _given: struct_concat(_given, {
            minimal: _given.repair_kind = 'minimal',
            known: _given.shape + _given.scale + _given.planned + _given.failure IS NOT NULL
                AND _given.repair_kind IS NOT NULL
        }))
        .list_transform(lambda _policy: struct_concat(_policy, {
            log_x: _life_best_hazard(_policy), unplanned: _life_run_to_failure(_policy)
        }))
        .list_transform(lambda _policy: struct_concat(_policy, {
            age: _life_finite(nullif(exp(ln(_policy.scale) + _policy.log_x / _policy.shape), 0)),
            cycle_cost: _life_cycle_cost(_policy, _policy.log_x)
        }))
        .list_transform(lambda _policy: struct_concat(_policy, {rate: _life_finite(_policy.cycle_cost / _policy.age)}))
        .list_transform(lambda _policy: struct_concat(_policy, {
            pays: coalesce(_policy.rate < _policy.unplanned * (1 - 1e-6), _policy.rate IS NOT NULL)
        }))
        .list_transform(lambda _done: {
            dist: 'weibull',
            "interval": CASE WHEN _done.pays THEN _done.age END,
            cost_rate: CASE WHEN _done.pays THEN _done.rate ELSE _done.unplanned END,
            run_to_failure_cost_rate: _done.unplanned,
            saving: 1 - CASE WHEN _done.pays THEN _done.rate ELSE _done.unplanned END / _done.unplanned,
            wear_out_established: _done.wears_out,
            planned_cost: _done.planned, failure_cost: _done.failure,
            status: CASE
                WHEN NOT _done.known THEN 'no_data'
                WHEN _done.log_x IS NOT NULL AND _done.rate IS NULL THEN 'not_converged'
                ELSE 'ok'
            END
        })[1];
COMMENT ON MACRO life_replacement IS
    'lifeframe: the age of planned replacement that costs least, as a struct like replacement() with no limits.';
