"""Terms that the data can't give, and bad input."""

import datetime as dt
from contextlib import nullcontext

import numpy as np
import polars as pl
import pytest
from scipy.optimize import linprog

import lifeframe as lf
from tests.regression.support import COVARIATES, DISTS, fleet, same, statuses, warns

col = pl.col
LIVES = fleet()
each_dist = pytest.mark.parametrize("dist", DISTS)


@each_dist
def test_constant_and_collinear_covariates_are_named_and_left_out(dist):
    lives = LIVES.with_columns(
        year=2019, pounds=col("load") * 2.2046 + 7, imported=col("make") != "A", plant=pl.lit("x")
    )
    with warns("unestimated_terms", "value: 'year'; 'plant'.*'pounds', which follows 'load'.*'make=B', 'make=C'"):
        effects = lives.life.regress(covariates=["year", "load", "pounds", "make", "imported", "plant"], dist=dist)
    lost = effects.filter(col("status") != "ok")
    assert statuses(lost) == {
        "year": "constant",
        "pounds": "collinear",
        "imported=true": "collinear",
        "plant": "constant",
    }
    assert lost["coefficient"].null_count() == lost["p_value"].null_count() == 4
    same(effects.filter(status="ok"), LIVES.life.regress(covariates=COVARIATES, dist=dist))


def test_a_year_and_its_square_are_not_collinear():
    lives = LIVES.with_columns(year=2000 + col("asset") % 20).with_columns(square=col("year") ** 2)
    centred = lives.with_columns(square=(col("year") - 2010) ** 2)
    with warns("doubtful_terms", "Nearly collinear.*'year'; 'square'.*subtract"):
        effects = lives.life.regress(covariates=["year", "square"])
    same(effects[2], centred.life.regress(covariates=["year", "square"])[2])


@each_dist
@pytest.mark.parametrize("spared", ["A", "C"])
def test_a_category_with_no_failures_leaves_the_others_as_without_it(dist, spared):
    """A is the commonest, but can't be the reference."""
    lives = LIVES.with_columns(col("failed") & (col("make") != spared))
    with warns("unestimated_terms", f"no failures.*'make={spared}'"):
        effects = lives.life.regress(covariates=COVARIATES, dist=dist)
    assert statuses(effects)[f"make={spared}"] == "no_failures"
    others = lives.filter(col("make") != spared).life.regress(covariates=COVARIATES, dist=dist)
    same(effects.filter(status="ok"), others, ["n"])


@each_dist
def test_a_number_that_sets_the_survivors_apart(dist):
    lives = LIVES.with_columns(coat=pl.when(~col("failed") & (col("asset") % 2 == 0)).then(col("asset")).otherwise(0))
    with warns("unestimated_terms", "No finite effect.*: 'coat'"):
        effects = lives.life.regress(covariates=["coat", *COVARIATES], dist=dist)
    assert statuses(effects)["coat"] == "no_maximum"
    same(effects.filter(status="ok"), lives.filter(coat=0).life.regress(covariates=COVARIATES, dist=dist), ["n"])


@pytest.mark.parametrize("count", [1e-4, 1, 1e9])
def test_two_numbers_that_only_together_set_the_survivors_apart(count):
    apart = ~col("failed") & (col("asset") % 7 == 0)
    lives = LIVES.with_columns(count=count, rating=3 * col("load") + apart * (col("asset") % 5 + 1))
    # A hundredth of a failure in all says next to nothing.
    with warns("doubtful_terms", "next to nothing") if count < 1 else nullcontext():
        others = lives.filter(~apart).life.regress(covariates=COVARIATES)
        with warns("unestimated_terms", "'load'; 'rating'"):
            effects = lives.life.regress(covariates=["load", "rating", "make"])
    same(effects.filter(status="ok"), others.filter(col("term") != "load"), ["n"])


@each_dist
def test_a_category_that_always_failed_before_its_first_check(dist):
    is_c = col("make") == "C"
    lives = LIVES.with_columns(failed=col("failed") | is_c, last_ok=pl.when(is_c).then(0.0))
    with warns("unestimated_terms", "'make=C'"):
        effects = lives.life.regress(covariates=COVARIATES, dist=dist)
    assert statuses(effects)["make=C"] == "no_maximum"
    others = lives.filter(~is_c).life.regress(covariates=COVARIATES, dist=dist)
    same(effects.filter(status="ok"), others, ["n", "failures"])


@pytest.mark.filterwarnings("ignore::lifeframe.LifeframeWarning")
def test_the_terms_with_no_maximum_are_those_that_a_linear_program_finds():
    """A coefficient is unbounded if it changes along a direction that moves no failure, and no suspension down."""
    parts = [fleet(9, seed).with_columns(col("failed") & (col("asset") < 3), group=seed) for seed in range(60)]
    effects = pl.concat(parts).life.regress(covariates=["load", "make", "site"], by="group", dist="exponential")
    compared = []
    for part, (_, own) in zip(parts, effects.group_by("group", maintain_order=True), strict=True):
        own = own.filter(~col("status").is_in(["constant", "collinear"]))
        named = [term.partition("=") for term in own["term"][1:]]
        design = np.array([np.ones(9), *(part[name] == level if level else part[name] for name, _, level in named)]).T
        if np.linalg.matrix_rank(design) < own.height:
            continue
        failed = part["failed"].to_numpy()
        rules = {"A_ub": -design, "b_ub": np.zeros(9), "A_eq": design[failed], "b_eq": np.zeros(failed.sum())}
        for aim, status in zip(np.eye(own.height), own["status"], strict=True):
            moves = min(linprog(sign * aim, **rules, bounds=(-1, 1)).fun for sign in (1, -1)) < -1e-7
            assert moves == (status != "ok")
            compared.append(status)
    assert min(map(compared.count, ("ok", "no_maximum", "no_failures"))) > 20


def test_one_bad_group_never_stops_the_rest():
    on_a_line = pl.DataFrame({"time": [10.0, 20, 40], "failed": True, "load": [1.0, 2, 3]})
    groups = [LIVES, on_a_line, LIVES.with_columns(failed=False), LIVES.head(2).with_columns(load=None)]
    lives = pl.concat([each.with_columns(g=at) for at, each in enumerate(groups)], how="diagonal_relaxed")
    for method in ("regress", "mle"):
        with warns("unestimated_terms", r"No best fit was found in 1 group \(g = 1\)"):
            result = getattr(lives.life, method)(covariates="load", by="g")
        assert result["g", "status"].unique().sort("g")["status"].to_list() == [
            "ok",
            "no_maximum",
            "no_failures",
            "no_data",
        ]
        assert result.filter(col("g") > 0)["shape", "loglik"].count().row(0) == (0, 0)


@pytest.mark.parametrize("method", ["regress", "mle"])
@pytest.mark.parametrize("by", [None, "site"])
def test_no_rows(method, by):
    empty, full = (getattr(each.life, method)(covariates=COVARIATES, by=by) for each in (LIVES.clear(), LIVES))
    assert empty.schema == full.schema
    assert set(empty["status"]) <= {"no_data"}


def test_a_tie_for_the_reference_goes_to_the_first_as_text():
    lives = LIVES.with_columns(side=pl.Series(["right", "left"] * 75, dtype=pl.Enum(["right", "left"])))
    assert lives.life.regress(covariates="side")["term", "reference"].row(1) == ("side=right", "left")


def test_robust_errors_on_few_assets():
    lives = LIVES.with_columns(asset=pl.when(make="C").then(-1).otherwise("asset"))
    with warns("few_assets", "'make=C' has 1 asset"):
        effects = lives.life.regress(covariates=COVARIATES, asset="asset")
    assert effects["std_error"].is_null().to_list() == effects["p_value"].is_null().to_list() == [False] * 3 + [True]
    with warns("few_assets", "'load' has 2 assets"):
        LIVES.life.regress(covariates="load", asset="site")


@pytest.mark.parametrize("method", ["regress", "mle"])
def test_categories_spelt_in_two_ways(method):
    with warns("doubtful_groups", "'A', 'a'") as caught:
        getattr(LIVES.with_columns(col("make").replace("B", "a")).life, method)(covariates="make")
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("options", "error", "text"),
    [
        ({"covariates": []}, lf.OptionError, "is empty"),
        ({"covariates": "lode"}, lf.DataError, "Did you mean 'load'"),
        ({"covariates": "time"}, lf.OptionError, "how a life ended"),
        ({"covariates": "site", "by": "SITE"}, lf.OptionError, "never varies"),
        ({"covariates": "day"}, lf.DataError, "such as a year"),
        ({"covariates": "log"}, lf.DataError, "(?s)finite numbers.*logarithm of 0"),
        ({"covariates": "tag"}, lf.DataError, "too many categories.*asset=.*convert it to numbers"),
        ({"covariates": "load", "dist": ["weibull", "normal"]}, lf.OptionError, "one dist"),
        ({"covariates": "load", "asset": "owner"}, lf.DataError, "must name its item"),
    ],
    ids=str,
)
def test_refusals(options, error, text):
    lives = LIVES.with_columns(
        day=dt.date(2020, 1, 1), log=(col("load") - 1).log(), tag=col("time").cast(str), owner=pl.when("failed").then(1)
    )
    with pytest.raises(error, match=text):
        lives.life.regress(**options)


def test_an_identifier_is_refused_before_any_matrix_is_made():
    with pytest.raises(lf.DataError, match="too many categories"):
        fleet(100_000).with_columns(col("asset").cast(str)).life.regress(covariates="asset")
