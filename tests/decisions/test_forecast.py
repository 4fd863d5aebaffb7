import math

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from scipy import integrate, special, stats

import lifeframe as lf
from benchmarks.forecast_coverage import backtest
from tests.decisions.support import KNOWN, known, running, weibull
from tests.support import FOURTEEN, lives_of

LIMITS = ("expected_failures_lower", "expected_failures_upper")


def expected(lives, fits, horizon):
    return lives.life.forecast(fits, horizon=horizon)["expected_failures"][0]


def renewal_function(shape, time):
    """Smith and Leadbetter's power series for a Weibull life of scale 1."""
    moments = [special.gamma(k * shape + 1) / math.factorial(k) for k in range(1, 41)]
    terms = []
    for k, moment in enumerate(moments):
        terms.append(moment - sum(moments[j] * terms[k - 1 - j] for j in range(k)))
    return sum(-((-(time**shape)) ** k) * term / special.gamma(k * shape + 1) for k, term in enumerate(terms, 1))


@pytest.mark.parametrize("horizon", [1e-4, 0.3, 1.5])
@pytest.mark.parametrize("shape", [0.3, 0.7, 1.0, 2.0, 4.0])
def test_a_new_item_follows_the_renewal_function(shape, horizon):
    found = expected(running([0.0]), weibull(shape, 1.0), horizon)
    assert found == pytest.approx(renewal_function(shape, horizon), rel=1e-3)


@pytest.mark.parametrize(("shape", "age"), [(0.7, 2.0), (2.0, 0.5), (4.0, 1.2)])
def test_an_aged_item_agrees_with_quadrature(shape, age):
    life = stats.weibull_min(shape)
    total = integrate.quad(lambda x: (1 + renewal_function(shape, 1.2 - x)) * life.pdf(age + x), 0, 1.2)[0]
    assert expected(running([age]), weibull(shape, 1.0), 1.2) == pytest.approx(total / life.sf(age), rel=1e-3)


@pytest.mark.parametrize("horizon", [30.0, 500.0, 1e6])
@pytest.mark.parametrize("shape", [0.8, 3.0, 12.0])
def test_long_horizons_reach_the_renewal_theorem(shape, horizon):
    mean, variance = stats.weibull_min(shape).stats()
    result = running([0.0], count=10_000).life.forecast(weibull(shape, 1.0), horizon=horizon)
    line = horizon / mean + (variance / mean**2 - 1) / 2
    assert result["expected_failures"][0] == pytest.approx(10_000 * line, rel=5e-4)
    if horizon > 30:
        lower, upper = result.select(LIMITS).row(0)
        assert (upper - lower) / 2 / 1.96 == pytest.approx(100 * math.sqrt(variance * horizon / mean**3), rel=0.03)


def test_the_grid_spans_many_lives_however_alike_they_are():
    # Each life is 1,000 to within a few hundredths.
    fits = pl.DataFrame({"dist": ["normal"], "mu": 1000.0, "sigma": 0.01})
    assert expected(running([0.0]), fits, 2500) == pytest.approx(2, rel=1e-3)


def simulated_counts(reference, first, horizon, rng):
    counts, clock = np.zeros(len(first)), first.copy()
    while (due := clock <= horizon).any():
        counts += due
        clock[due] += reference.isf(rng.random(due.sum()) * reference.sf(0))
    return counts


@pytest.mark.parametrize("name", KNOWN)
def test_every_family_agrees_with_simulation(name):
    fits, reference = known(name)
    rng, fleets, items = np.random.default_rng(3), 10_000, 20
    first = reference.isf(rng.random(fleets * items) * reference.sf(400)) - 400
    totals = simulated_counts(reference, first, 2000, rng).reshape(fleets, items).sum(axis=1)
    result = running([400.0], count=items).life.forecast(fits, horizon=2000, confidence=0.9)
    assert result["expected_failures"][0] == pytest.approx(totals.mean(), abs=4 * totals.std() / 100)
    assert result.select(LIMITS).row(0) == pytest.approx(np.quantile(totals, [0.05, 0.95]), abs=1)
    assert result["bounds"][0] == "chance"


@pytest.mark.parametrize("name", ["wear-out", "early", "lognormal", "loglogistic"])
def test_an_unknown_age_is_an_item_met_at_random(name):
    fits, reference = known(name)
    lives, rng = running([50.0], age_known=False, count=400), np.random.default_rng(4)
    result = lives.life.forecast(fits, horizon=1500, confidence=0.9)
    assert result["expected_failures"][0] == pytest.approx(400 * 1500 / reference.mean())
    failures = np.cumsum(reference.rvs(400_000, random_state=rng))
    starts = rng.uniform(0, failures[-1] - 1500, (4000, 400))
    totals = (np.searchsorted(failures, starts + 1500) - np.searchsorted(failures, starts)).sum(axis=1)
    lower, upper = result.select(LIMITS).row(0)
    assert upper - lower == pytest.approx(np.ptp(np.quantile(totals, [0.05, 0.95])), rel=0.06)


@pytest.mark.parametrize("horizon", [10, 700, 5000])
@pytest.mark.parametrize("name", [name for name in KNOWN if name not in ("normal", "no mean")])
def test_the_probability_at_an_unknown_age_agrees_with_quadrature(name, horizon):
    fits, reference = known(name)
    item = running([50.0], age_known=False).life.forecast(fits, horizon=horizon, per_item=True)
    assert item["probability"][0] == pytest.approx(integrate.quad(reference.sf, 0, horizon)[0] / reference.mean())


def test_an_unknown_age_is_skipped_where_it_matters():
    lives = running([50.0, 60.0], age_known=[False, True])
    for fits in (known("no mean")[0], known("wear-out", repair="minimal")[0]):
        with pytest.warns(lf.LifeframeWarning, match=r"^\[partial_total\].*1 whose age is unknown"):
            assert lives.life.forecast(fits, horizon=9).select("running", "skipped").row(0) == (1, 1)


@pytest.mark.parametrize("name", KNOWN)
def test_minimal_repair_gives_a_poisson_count(name):
    fits, reference = known(name, repair="minimal")
    ages = np.array([0.0, 300, 900])
    mean = (reference.logsf(ages) - reference.logsf(ages + 800)).sum()
    result = running(ages).life.forecast(fits, horizon=800)
    assert result["expected_failures"][0] == pytest.approx(mean)
    assert result.select(LIMITS).row(0) == tuple(stats.poisson.ppf([0.025, 0.975], mean))


@pytest.mark.parametrize("repair", ["renew", "minimal"])
@pytest.mark.parametrize("failures", [3, 40])
def test_an_exponential_fit_gives_jeffreys_predictive_limits(failures, repair):
    # With r failures in T, the count in a further exposure E is negative binomial (r + ½, T / (T + E)).
    lives = pl.DataFrame({"time": 10.0, "failed": [True, False], "count": [failures, 100], "repair": repair})
    result = lives.life.forecast(lives.life.mle(dist="exponential"), horizon=10)
    exposure = 10 * (failures + 100)
    limits = stats.nbinom.ppf([0.025, 0.975], failures + 0.5, exposure / (exposure + 1000))
    assert result["expected_failures"][0] == pytest.approx(1000 * failures / exposure, rel=1e-4)
    assert result.select(*LIMITS, "bounds").row(0) == (*limits, "prediction")


@pytest.mark.parametrize(("shape", "repair"), [(2.5, "renew"), (0.7, "renew"), (2.0, "minimal")])
def test_ten_years_predict_the_eleventh(shape, repair):
    one = backtest(fleets=1, items=40_000, shape=shape, scale=4, repair=repair, seed=1)
    assert one["expected_failures"][0] == pytest.approx(one["happened"][0], rel=0.03)
    many = backtest(fleets=600, items=200, shape=shape, scale=4, repair=repair, seed=2)
    assert 0.87 < many["covered"].mean() < 0.95  # whole-number limits cover a little more than they must


def test_the_limits_allow_for_an_uncertain_fit():
    lives = running([5.0], count=2000)
    fit = lives_of(FOURTEEN).life.mle()
    both, chance = (lives.life.forecast(f, horizon=5).select(LIMITS).row(0) for f in (fit, fit["shape", "scale"]))
    assert both[1] - both[0] > 5 * (chance[1] - chance[0])


FLEET = pl.DataFrame(
    {
        "asset": list("abcdefg"),
        "model": ["x", "x", "x", "y", None, "z", "w"],
        "site": [1, 2, 2, 2, 1, 1, 3],
        "time": [1.0, 3.0, 9.0, 2.0, 4.0, 1.0, 5.0],
        "failed": [False] * 6 + [True],
        "ended_by": ["end", "end", "renewal", "end", "end", "end", "failure"],
    }
)
# With shape 2 and scale s, an item aged a has ((a + 1)² − a²) / s² failures in the next unit of time.
FITS = weibull(2.0, [1.0, 2.0, 3.0], model=["x", "y", None], repair="minimal")
z_has_no_fit = pytest.mark.filterwarnings(r"ignore:\[no_fit\] No fit applies to 1 running item .one has model = 'z'")


def test_groups_and_what_is_running(kind):
    with pytest.warns(lf.LifeframeWarning, match=r"^\[no_fit\] .* 1 running item \(one has model = 'z'\)"):
        result = kind.call(FLEET, "forecast", FITS, by="model", horizon=1)
    assert result.select("model", "running", "skipped", pl.col("expected_failures").round(9), "status").rows() == [
        ("w", 0, 0, 0, "ok"),
        ("x", 2, 0, 10, "ok"),
        ("y", 1, 0, 1.25, "ok"),
        ("z", 0, 1, None, "no_data"),
        (None, 1, 0, 1, "ok"),
    ]


@z_has_no_fit
def test_totals_need_not_follow_the_fits_groups():
    assert FLEET.life.forecast(FITS, by="site", horizon=1)["expected_failures"].to_list() == pytest.approx([4, 8.25, 0])
    assert FLEET.life.forecast(FITS, horizon=1).row(0)[:3] == pytest.approx((4, 1, 12.25))


@z_has_no_fit
def test_per_item_puts_the_riskiest_first(kind):
    result = kind.call(FLEET, "forecast", FITS, by="site", horizon=1, per_item=True)
    assert result.columns[:2] == ["site", "asset"]
    assert result["asset"].to_list() == list("badef")
    assert result["probability"].to_list() == pytest.approx([*(1 - np.exp([-7, -3, -1.25, -1])), None])


def test_counts_row_order_units_and_other_groups_change_nothing():
    lives = running([1.0, 4.0, 2.0], g=["a", "a", "b"], count=[3, 2, 1])
    fits = weibull([2.0, 9.0], [3.0, 0.1], g=["a", "b"], var_location=0.01, var_log_spread=0.02, covariance=0.0)
    whole = lives.life.forecast(fits, by="g", horizon=5).head(1)
    repeated = running([4000.0, 1000, 1000, 4000, 1000], g="a")
    alone = repeated.life.forecast(fits.head(1).with_columns(pl.col("scale") * 1000), by="g", horizon=5000)
    assert_frame_equal(whole, alone)


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (pl.Series(["b", "a"], dtype=pl.Enum(["b", "a"])), ["b", "a"]),
        (["007", "12"], [7, 12]),
        ([7, None], [7.0, math.nan]),
        ([True, False], [1, 0]),
        (pl.Series([1, 2], dtype=pl.Duration("ms")), pl.Series([1000, 2000], dtype=pl.Duration("us"))),
        (pl.Series([1, 2]).cast(pl.Date), pl.Series([1, 2]).cast(pl.Date).cast(pl.Datetime("ns"))),
        (pl.Series([1, 2]).cast(pl.Date), ["1970-01-02", "1970-01-03"]),
    ],
)
def test_keys_match_after_storage_has_changed_their_type(ours, theirs):
    fits = weibull(1.0, [1.0, 0.5], G=theirs, repair="minimal")
    assert expected(running([0.0, 0.0], g=ours, count=[1, 10]), fits, 1) == pytest.approx(21)


def test_the_best_distribution_is_used():
    lives = lives_of(FOURTEEN)
    several = lives.life.mle(dist=["weibull", "lognormal"])
    assert expected(lives, several, 5) == pytest.approx(expected(lives, lives.life.mle(dist="lognormal"), 5))
    with pytest.raises(lf.DataError, match="several distributions"):
        expected(lives, several.drop("best"), 5)


def test_a_group_too_small_to_have_a_best_fit_is_skipped():
    lives = pl.concat([lives_of(FOURTEEN).with_columns(g=1), lives_of("2 3 4*").with_columns(g=2)])
    several = lives.life.mle(by="g", dist=["weibull", "lognormal"])
    with pytest.warns(lf.LifeframeWarning, match=r"^\[no_fit\] .*g = 2"):
        result = lives.life.forecast(several, by="g", horizon=5)
    assert result["expected_failures"].to_list() == [pytest.approx(expected(lives.filter(g=1), several, 5)), None]


@pytest.mark.parametrize("name", ["mode", "what broke"])
def test_fits_of_failure_modes_are_refused(name):
    modes = ["seal", "seal", "seal", "shaft", "shaft", None, *[None] * 5]
    lives = lives_of("1 2 3 4 5 6 7* 7* 7* 7* 7*").with_columns(pl.Series(name, modes))
    with pytest.raises(lf.DataError, match=f"split by '{name}'.*without modes="):
        expected(lives, lives.life.mle(dist="exponential", modes=name), 1)


def test_a_resolution_adds_half_a_step_to_each_age():
    result = running([1.0]).life.forecast(weibull(2.0, 1.0, repair="minimal"), horizon=1, resolution=2)
    assert result["expected_failures"][0] == pytest.approx(3**2 - 2**2)


@pytest.mark.parametrize("rows", [[0, 1], [1]])
def test_hidden_failures_are_warned_of(rows):
    lives = lives_of("5 6*").with_columns(last_ok=pl.Series([3.0, None]))[rows]
    with pytest.warns(lf.LifeframeWarning, match=r"^\[hidden_failures\].*latest pass"):
        assert expected(lives, weibull(1.0, 2.0), 4) == pytest.approx(2, rel=1e-3)


@pytest.mark.parametrize("lives", ["5* 5*", "1 2 2* 5*"])
def test_a_prior_counts_as_evidence(lives):
    # The prior brings both to 12 failures in 100.
    lives = lives_of(lives)
    with_prior = lives.life.ttt_bounds(prior=(12 - lives["failed"].sum(), 90))
    plain = pl.DataFrame({"r": [12], "t": [100]}).life.ttt_bounds(failures="r", exposure="t")
    fleet = running([1.0], count=500)
    assert_frame_equal(fleet.life.forecast(with_prior, horizon=1), fleet.life.forecast(plain, horizon=1))


def test_typed_fits_follow_the_repair_of_the_lives():
    assert expected(running([1.0], repair="minimal"), weibull(2.0, 1.0), 1) == pytest.approx(3)


def test_a_failed_fit_gives_nulls():
    lives = lives_of("5* 6*")
    result = lives.life.forecast(lives.life.mle(), horizon=1)
    assert result.row(0)[:6] == (0, 2, None, None, None, "no_failures")


def test_no_lives():
    assert FLEET.clear().life.forecast(FITS, by="model", horizon=1).is_empty()
    assert FLEET.clear().life.forecast(FITS, horizon=1, per_item=True).is_empty()
    assert FLEET.clear().life.forecast(FITS, horizon=1).row(0)[:5] == (0, 0, 0, 0, 0)


def test_an_item_far_past_its_life_fails_at_once():
    # Its cumulative hazard overflows. Each replacement lasts almost exactly 1.
    assert expected(running([1000.0]), weibull(150.0, 1.0), 2.5) == pytest.approx(3)


@z_has_no_fit
@pytest.mark.parametrize(
    ("lives", "fits", "options", "message"),
    [
        (FLEET, FITS, {"horizon": 0}, "above 0"),
        (FLEET, FITS, {"horizon": np.timedelta64(365, "D")}, "plain number, not the duration 365 days"),
        (FLEET, FITS, {"resolution": 0}, "resolution must be a finite number above 0"),
        (FLEET.with_columns(model=pl.duration(days=1)), FITS, {}, "The key 'model' is String in the fits"),
        (FLEET, "fits.csv", {}, "lf.read"),
        (FLEET.drop("model"), FITS, {}, "told apart by 'model'"),
        (FLEET, pl.concat([FITS, FITS]), {}, "Several of the fits"),
        (FLEET.with_columns(repair=pl.lit("renew")), FITS, {}, "must agree on `repair`"),
        (FLEET.with_columns(ended_by=pl.lit("scrap")), FITS, {}, "still running"),
        (FLEET.with_columns(Probability=1), FITS, {"per_item": True}, "Rename it"),
    ],
)
def test_bad_input(lives, fits, options, message):
    with pytest.raises(lf.LifeframeError, match=message):
        lives.life.forecast(fits, **{"horizon": 1} | options)
