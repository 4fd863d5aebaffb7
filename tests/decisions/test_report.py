import datetime as dt
import json
import re
import shutil

import numpy as np
import polars as pl
import pytest
from scipy import stats

import lifeframe as lf
from benchmarks.forecast_coverage import simulate
from lifeframe.report import ResultTable, page, wording
from tests.decisions.reports import histories, report, text_of
from tests.support import OF_THE_PLANT, ROOT, shared


@pytest.fixture
def no_plots(monkeypatch):
    """Drawing takes most of a report's time."""
    monkeypatch.setattr(page, "MOST_PLOTTED", 0)
    monkeypatch.setattr(page, "MOST_COST_CURVES", 0)


def lives_like(shape, count, seed=0):
    """The quantiles of a Weibull life of scale 100, in random order: a sample with no luck in it."""
    return np.random.default_rng(seed).permutation(
        stats.weibull_min(shape, scale=100).ppf((np.arange(count) + 0.5) / count)
    )


def patterns(html):
    rows = re.findall(r"<tr><th>(.*?)</th><td>(<span.*?)</td>", html)
    return {text_of(name): text_of(tags) for name, tags in rows}


def run(tmp_path, job):
    (tmp_path / "job.toml").write_text(job + '\n[output]\nreport = "report.html"\n')
    lf.run(tmp_path / "job.toml")
    return (tmp_path / "report.html").read_text(encoding="utf-8")


@OF_THE_PLANT
def test_the_fixture_job_finds_the_true_patterns(tmp_path):
    shutil.copytree(ROOT / "fixtures", tmp_path / "plant", ignore=shutil.ignore_patterns("out"))
    codes = [warning["code"] for warning in lf.run(tmp_path / "plant/job.toml")["warnings"]]
    assert codes == ["unknown_ages"]
    html = (tmp_path / "plant/out/report.html").read_text(encoding="utf-8")
    assert patterns(html) == {
        "Slurry pump": "Wears out",
        "Air compressor": "Wears out",
        "Conveyor gearbox": "Wears out",
        "Level transmitter": "Fails at random",
        "Motor drive": "Fails early",
        "Transformer": "Can't tell yet",
    }
    text = text_of(html)
    assert "Slurry pump fails most often" in text
    assert text.count("Replace at an age of") == 3
    assert "5 of 6 failures" in text
    assert "Failures to expect in the next 365 days" in text
    assert "A failure is a row where WORKTYPE is CM or EM." in text
    assert f"All rows {len((ROOT / 'fixtures/work_orders.csv').read_text().splitlines()) - 1:,}" in text
    assert text.index("Findings Slurry") < text.index("Its limits") < text.index("Assumptions")
    assert html.count("<article") == 6


@pytest.mark.usefixtures("no_plots")
@pytest.mark.filterwarnings("ignore::lifeframe.LifeframeWarning")
def test_a_doubtful_forecast_has_a_caution(tmp_path):
    shutil.copytree(ROOT / "fixtures", tmp_path / "plant", ignore=shutil.ignore_patterns("out"))
    job = tmp_path / "plant/job.toml"
    job.write_text(job.read_text().replace("horizon = 365", 'horizon = "365d"\nfits = "weibull"'))
    lf.run(job)
    text = text_of((tmp_path / "plant/out/report.html").read_text(encoding="utf-8"))
    assert "A forecast raised warnings: doubtful_fit, planned_renewals" in text
    assert "Failures to expect in the next 365d" in text


@pytest.mark.usefixtures("no_plots")
def test_excavator_d_is_not_said_to_wear_out(tmp_path):
    job = f"""
        log.path = {json.dumps(str(shared("data/excavators/excavators.csv")))}
        tables.fit = {{ method = "mle", by = "Asset" }}
        tables.plan = {{ method = "replacement", from = "fit", planned_cost = 1, failure_cost = 20 }}
        [records]
        asset = "Asset"
        date = "BscStartDate"
        failure.PMType = "PM01"
        renewal.PMType = "PM02"
        end = "last_seen"
    """
    with pytest.warns(lf.LifeframeWarning, match="coarse_dates"):
        html = run(tmp_path, job)
    text = text_of(html)
    assert patterns(html) == {
        "A": "Can't tell yet",  # its failures rise from 13 a year to 36, which may be age
        "B": "Fails early",
        "C": "Fails early Rate falling",
        "D": "Fails early",
        "E": "Fails early",
    }
    assert "Asset D fails most often: once every 2.69 days" in text
    assert "0.786" in text
    assert "Replace at" not in text
    assert "D No schedule: replacing early doesn't pay" in text
    assert "[coarse_dates]" in text


@pytest.mark.usefixtures("no_plots")
def test_a_verdict_rests_on_the_limits():
    bathtub = np.random.default_rng(1).permutation(np.minimum(lives_like(0.5, 600) * 4, lives_like(5, 600, seed=1)))
    lives = histories(
        wear=lives_like(1.5, 200),
        early=lives_like(0.7, 200),
        random=lives_like(1.05, 200),
        vague=lives_like(1.5, 8),
        few=[99, 100, 101],
        bathtub=bathtub,
    )
    assert patterns(report(lives)) == {
        "wear": "Wears out",
        "early": "Fails early",
        "random": "Fails at random",
        "vague": "Can't tell yet",
        "few": "Can't tell yet",
        "bathtub": "Mixed pattern",
    }


@pytest.mark.usefixtures("no_plots")
def test_a_trend_has_its_direction():
    slowing = lives_like(2, 100) * np.linspace(0.5, 2, 100)
    html = report(histories(better=slowing, worse=slowing[::-1], steady=lives_like(2, 100)))
    flags = {name: tags.partition("Rate ")[2] for name, tags in patterns(html).items()}
    assert flags == {"better": "falling", "worse": "rising", "steady": ""}
    assert "Rate rising worse Failures have come more often" in text_of(html)


@pytest.mark.usefixtures("no_plots")
def test_a_young_fleet_that_wears_out_is_no_trend():
    rng, parts = np.random.default_rng(5), []
    for asset in range(300):
        ends = np.minimum(np.cumsum(rng.weibull(3, 9)), 2.0)
        gaps = np.diff(ends, prepend=0)
        parts.append(histories(**{str(asset): gaps}).with_columns(failed=ends < 2).filter(gaps > 0))
    lives = pl.concat(parts).with_columns(model=pl.lit("m"))
    with pytest.warns(lf.LifeframeWarning, match="new_fleet"):
        assert lives.life.trend(asset="asset")["laplace_p_value"][0] < 1e-6
    tables = {"rates": ResultTable("ttt_bounds", {"by": "MODEL"}, pl.DataFrame())}
    assert patterns(report(lives, tables=tables)) == {"m": "Wears out"}


@pytest.mark.usefixtures("no_plots")
def test_one_early_failure_does_not_head_the_ranking():
    text = text_of(report(histories(unlucky=[20], steady=lives_like(1, 50))))
    assert "steady fails most often" in text


@pytest.mark.usefixtures("no_plots")
def test_replacement_is_advised_only_on_evidence():
    lives = histories(
        wear=lives_like(3, 90), vague=lives_like(1.5, 8), early=lives_like(0.7, 90), few=[9, 10, 11], x=[1]
    )
    fits = lives.life.mle(by="asset", dist=["lognormal", "weibull"])
    costs = {"asset": dict.fromkeys(["wear", "vague", "early", "few"], 1)}
    plan = fits.life.replacement(planned_cost=costs, failure_cost=10)
    tables = {"fits": ResultTable("mle", {"by": ["asset"]}, fits), "plan": ResultTable("replacement", {}, plan, "fits")}
    text = text_of(report(lives, tables=tables))
    interval = plan.filter(asset="wear", dist="weibull")["interval"][0]
    assert f"wear Replace at an age of {interval:.0f} days" in text
    assert text.count("Replace at") == 1
    for expected in (
        "vague No schedule: wear-out isn't established",
        "early No schedule: replacing early doesn't pay",
        "few No advice: too few failures",
        "x No advice: no costs are given",
    ):
        assert expected in text


def test_minimal_repair_a_meter_and_forecasts():
    lives, _ = simulate(1, 60, 2.0, 4, "minimal", np.random.default_rng(1))
    lives = lives.with_row_index("asset").with_columns(life=1, age_known=True, status=pl.lit("x"))
    fits = lives.life.mle()
    tables = {
        "fits": ResultTable("mle", {"by": "status"}, fits),
        "all": ResultTable("forecast", {"horizon": 2}, lives.life.forecast(fits, horizon=2)),
        "each": ResultTable(
            "forecast", {"horizon": 1, "per_item": True}, lives.life.forecast(fits, horizon=1, per_item=True)
        ),
    }
    html = report(lives, tables=tables, records={"asset": "asset", "meter": "km", "repair": "minimal"})
    for expected in ("per 1,000 km", "in the next 2 km", "Most likely to fail", "as old as it was", "each band of age"):
        assert expected in text_of(html)
    assert patterns(html) == {"x": "Wears out"}


def test_a_forecast_under_a_schedule_says_so():
    lives, _ = simulate(1, 60, 2.0, 4, "minimal", np.random.default_rng(1))
    lives = lives.with_row_index("asset").with_columns(life=1, age_known=True)
    result = lives.life.forecast(lives.life.mle(), horizon=2, replace_at=3)
    tables = {"all": ResultTable("forecast", {"horizon": 2, "replace_at": 3}, result)}
    text = text_of(report(lives, tables=tables, records={"asset": "asset", "repair": "minimal"}))
    assert "Planned replacements" in text
    assert "each item is replaced at an age of 3 days" in text
    assert "retired or overhauled" not in text
    assert "A forecast raised" not in text


def test_hidden_failures_are_not_taken_to_happen_at_their_checks():
    # Failures with a mean life of 100, each found at the next of the checks that come every 100.
    ages = lives_like(1, 400)
    lives = histories(valve=np.ceil(ages / 100) * 100).with_columns(last_ok=pl.col("time") - 100)
    html = report(lives)
    assert patterns(html) == {"valve": "Fails at random"}
    assert float(re.search(r"once every (\S+) days", text_of(html))[1]) == pytest.approx(100, rel=0.02)


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        (lambda lives: lives.clear(), "No equipment was in service"),
        (lambda lives: lives.with_columns(failed=False), "No failure is recorded"),
        (lambda lives: lives.with_columns(time=0.0), "too little is known"),
        (lambda lives: lives.with_columns(age_known=False), "3 of the 3 failures came at an unknown age"),
    ],
)
def test_next_to_no_data(change, expected):
    lives = change(histories(a=[1, 2, 3]))
    assert expected in text_of(report(lives, window=(None, None), dates=pl.Series([None], dtype=pl.Datetime)))


@pytest.mark.usefixtures("no_plots")
def test_a_mistyped_year_is_counted_but_not_drawn():
    dates = pl.Series([dt.datetime(2020, 3, 1), dt.datetime(2020, 3, 9), dt.datetime(2204, 1, 1), None])
    text = text_of(report(histories(a=[1]), dates=dates))
    assert "Mar 2020: 2 rows" in text
    assert "Not drawn: 2 rows" in text


def test_ten_thousand_groups_stay_small_enough_to_mail(monkeypatch):
    most = page.MOST_PLOTTED
    monkeypatch.setattr(page, "MOST_PLOTTED", 1)
    rng = np.random.default_rng(1)
    lives = histories(a=rng.weibull(2, 100_000)).with_columns(
        asset=pl.format("North pump house, unit {}", pl.int_range(pl.len()) // 10)
    )
    html = report(lives)
    assert len(patterns(html)) == 10_000
    assert "These are the first 1 of 10,000 groups" in html
    article = html[html.index("<article") : html.index("</article>")]
    assert len(html.encode()) + most * len(article) < 10e6


@pytest.mark.parametrize(
    ("value", "text"),
    [(1234.5, "1,230"), (9.996, "10.0"), (0.012345, "0.0123"), (0, "0"), (9.47e13, "9.5e+13"), (None, "–")],
)
def test_figures(value, text):
    assert wording.figure(value) == text
