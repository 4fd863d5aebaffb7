-- Special functions that DuckDB lacks.
--
-- Six habits run through all the macros:
--   * A macro expands as text, so a value is computed once by passing it down a chain of steps, in a list of one:
--     ([value]).list_transform(lambda _a: ...).list_transform(lambda _b: ...)[1].
--   * The steps follow one another, and nest as little as they can: each level of nesting doubles planning time.
--   * list_reduce(list_resize([start], n), lambda _state, _: ...) is a loop of n - 1 steps.
--   * A lambda's parameter starts with an underscore, as a caller's table of the same name would take its place.
--   * DuckDB 1.4 raises an error on ln(0) and sqrt(-1), so CASE guards each one that could meet such a value.
--   * Fields are added with struct_concat: DuckDB 2.0.0 can't run a struct_insert that a file in format 1.4 has stored.

-- DuckDB takes error() for a side effect, and then won't let a result be used by its alias or to order a window.
-- Where a caller's own expression would hold it, a cast that must fail carries the message instead.
CREATE OR REPLACE MACRO _life_fail(message) AS
    message::BOOLEAN;
COMMENT ON MACRO _life_fail IS 'lifeframe: private. Raises an error, and has no side effect.';

CREATE OR REPLACE MACRO _life_finite(number) AS
    CASE WHEN isfinite(number) THEN number END;
COMMENT ON MACRO _life_finite IS 'lifeframe: private. Null for NaN and infinity.';

-- Eight steps of psi(x) = psi(x + 1) - 1/x, then the asymptotic series.
CREATE OR REPLACE MACRO _life_digamma(x) AS
    ln(x + 8) - 1 / (2 * (x + 8))
    - pow(x + 8, -2) / 12 + pow(x + 8, -4) / 120 - pow(x + 8, -6) / 252 + pow(x + 8, -8) / 240 - pow(x + 8, -10) / 132
    - 1 / x - 1 / (x + 1) - 1 / (x + 2) - 1 / (x + 3) - 1 / (x + 4) - 1 / (x + 5) - 1 / (x + 6) - 1 / (x + 7);
COMMENT ON MACRO _life_digamma IS 'lifeframe: private. The derivative of lgamma, for x of 1 or more.';

CREATE OR REPLACE MACRO _life_node(t, z) AS
    exp(t * t * -0.5e0) / (t * t + z * z);
COMMENT ON MACRO _life_node IS 'lifeframe: private. One term of the sum for a normal tail.';

-- With Q the upper tail, Q(z) = (z / pi) exp(-z^2 / 2) times the integral from 0 of exp(-t^2 / 2) / (t^2 + z^2).
-- This is its midpoint rule with step h = 0.7, plus the residue at the pole; the error is near exp(-2 pi^2 / h^2).
CREATE OR REPLACE MACRO _life_normal_tail(z) AS
    0.7e0 * z / pi() * exp(-z * z / 2) * (
        _life_node(0.35e0, z) + _life_node(1.05e0, z) + _life_node(1.75e0, z) + _life_node(2.45e0, z)
        + _life_node(3.15e0, z) + _life_node(3.85e0, z) + _life_node(4.55e0, z) + _life_node(5.25e0, z)
        + _life_node(5.95e0, z) + _life_node(6.65e0, z) + _life_node(7.35e0, z) + _life_node(8.05e0, z)
    )
    + CASE WHEN z < 2 * pi() / 0.7e0 THEN 1 / (1 + exp(2 * pi() / 0.7e0 * z)) ELSE 0 END;
COMMENT ON MACRO _life_normal_tail IS 'lifeframe: private. The probability above z in the standard normal.';

-- Newton steps on ln Q, which is concave, so they fall steadily from the bound sqrt(-2 ln tail).
CREATE OR REPLACE MACRO _life_normal_quantile(tail) AS
    ([tail]).list_transform(lambda _wanted: list_reduce(
        list_resize([sqrt(-2 * ln(_wanted))], 8),
        lambda _guess, _: _guess + list_transform(
            [_life_normal_tail(_guess)], lambda _above: ln(_above / _wanted) * _above
        )[1] * sqrt(2 * pi()) / exp(-_guess * _guess / 2)
    ))[1];
COMMENT ON MACRO _life_normal_quantile IS 'lifeframe: private. The z with a tail of 0.5 or less above it.';

-- The ratio of a gamma(a) tail at x to x^a exp(-x) / Gamma(a): the lower tail by its series, where x < a + 1, and
-- otherwise the upper tail by Legendre's continued fraction. Both are summed from the far end.
CREATE OR REPLACE MACRO _life_gamma_tail_ratio(a, x) AS
    CASE
        WHEN x < a + 1 THEN list_reduce(
            range((20 + 9 * sqrt(a))::BIGINT, 0, -1)::DOUBLE[], lambda _rest, _term: 1 + _rest * x / (a + _term)
        ) / a
        ELSE 1 / list_reduce(
            range((15 + 100 / x + 9 * sqrt(a))::BIGINT, 0, -1)::DOUBLE[],
            lambda _rest, _term: x + 2 * _term - 1 - a + _term * (a - _term) / _rest
        )
    END;
COMMENT ON MACRO _life_gamma_tail_ratio IS 'lifeframe: private. The core of the incomplete gamma function.';

-- A Newton step in ln x on the logarithm of the wanted tail, which is concave in ln x.
CREATE OR REPLACE MACRO _life_gamma_step(search) AS
    ([{
        log_density: search.a * search.log_x - exp(search.log_x) - lgamma(search.a),
        ratio: _life_gamma_tail_ratio(search.a, exp(search.log_x))
    }])
        .list_transform(lambda _here: CASE
            WHEN search.is_upper = (exp(search.log_x) >= search.a + 1) THEN _here.log_density + ln(_here.ratio)
            ELSE ln(greatest(1 - exp(_here.log_density) * _here.ratio, 1e-300))
        END - _here.log_density)
        .list_transform(lambda _log_ratio: (2 * search.is_upper::INTEGER - 1) * exp(_log_ratio) * (
            _log_ratio + search.a * search.log_x - exp(search.log_x) - lgamma(search.a) - ln(search.tail)
        ))
        .list_transform(lambda _change: {
            a: search.a, tail: search.tail, is_upper: search.is_upper,
            log_x: search.log_x + least(_change, 1), done: abs(_change) < 1e-8
        })[1];
COMMENT ON MACRO _life_gamma_step IS 'lifeframe: private. One step towards a gamma quantile.';

-- For a large shape the Cornish-Fisher series is exact to rounding. Otherwise the search starts at the
-- Wilson-Hilferty value, or at the bound that follows from P(a, x) <= x^a / Gamma(a + 1).
CREATE OR REPLACE MACRO _life_gamma_start(a, tail, is_upper, z) AS
    CASE
        WHEN a = 0 THEN '-inf'::DOUBLE
        WHEN a > 5000 * (1 + z * z) THEN ln(
            a + z * sqrt(a) + (z * z - 1) / 3 + (pow(z, 3) - 7 * z) / (36 * sqrt(a))
            - (3 * pow(z, 4) + 7 * z * z - 16) / (810 * a)
            + (9 * pow(z, 5) + 256 * pow(z, 3) - 433 * z) / (38880 * a * sqrt(a))
        )
        ELSE greatest(
            CASE
                WHEN a > 0.1e0 AND 9 * a + 3 * z * sqrt(a) > 1
                    THEN ln(a) + 3 * ln((9 * a + 3 * z * sqrt(a) - 1) / (9 * a))
            END,
            (ln(CASE WHEN is_upper THEN 1 - tail ELSE tail END) + lgamma(a + 1)) / a
        )
    END;
COMMENT ON MACRO _life_gamma_start IS 'lifeframe: private. The logarithm of an approximate gamma quantile.';

-- For each {a, tail, is_upper, z} in a list, the value with a tail of 0.5 or less above it, or below it, in a gamma
-- distribution of shape a and rate 1. z is the standard normal quantile at the same probability.
CREATE OR REPLACE MACRO _life_gamma_quantiles(wanted) AS
    list_transform(wanted, lambda _side: {
        a: _side.a, tail: _side.tail, is_upper: _side.is_upper,
        log_x: _life_gamma_start(_side.a, _side.tail, _side.is_upper, _side.z),
        done: _side.a = 0 OR _side.a > 5000 * (1 + _side.z * _side.z)
    })
        .list_transform(lambda _start: exp(list_reduce(
            list_resize([_start], 30),
            lambda _search, _: CASE WHEN _search.done THEN _search ELSE _life_gamma_step(_search) END
        ).log_x));
COMMENT ON MACRO _life_gamma_quantiles IS 'lifeframe: private. The inverse of the incomplete gamma function.';

CREATE OR REPLACE MACRO life_chi2_quantile(p, df) AS
    2 * _life_gamma_quantiles(
        ([{p: p::DOUBLE, df: df::DOUBLE}])
            .list_filter(lambda _given: CASE
                WHEN _given.p NOT BETWEEN 0 AND 1 OR _given.df < 0 OR NOT isfinite(_given.df) THEN _life_fail(concat(
                    'life_chi2_quantile needs p from 0 to 1 and a finite df of 0 or more, not p = ', _given.p,
                    ' and df = ', _given.df, '.'
                ))
                ELSE _given.p < 1 AND _given.df IS NOT NULL
            END)
            .list_transform(lambda _given: {
                a: sign(_given.p) * _given.df / 2, tail: least(_given.p, 1 - _given.p), is_upper: _given.p > 0.5e0,
                z: sign(_given.p - 0.5e0) * _life_normal_quantile(greatest(least(_given.p, 1 - _given.p), 1e-300))
            })
    )[1];
COMMENT ON MACRO life_chi2_quantile IS
    'lifeframe: the chi-square value with probability p below it, for df degrees of freedom.';
