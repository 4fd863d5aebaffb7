"""The simulated plant in fixtures/."""

import math
import tomllib

import polars as pl
import pytest

import lifeframe as lf
from fixtures import simulate
from tests.support import OF_THE_PLANT, ROOT, TRANSFORMERS

FIXTURES = ROOT / "fixtures"


def test_the_script_reproduces_the_files(tmp_path):
    simulate.write(tmp_path)
    for name in ("assets.csv", "work_orders.csv"):
        assert (tmp_path / name).read_text() == (FIXTURES / name).read_text()


def test_the_readme_gives_the_true_parameters():
    text = (FIXTURES / "README.md").read_text()
    for model in simulate.MODELS:
        assert f"| {model.name} | {model.assets} | {model.shape} | {model.scale} |" in text


def lives_in(folder, left_out=()):
    arguments = tomllib.loads((FIXTURES / "job.toml").read_text())["records"]
    arguments = {name: value for name, value in arguments.items() if name not in left_out}
    return lf.read(folder / "work_orders.csv").life.records(assets=lf.read(folder / "assets.csv"), **arguments)


def limits_of(lives):
    """Each model's true shape and scale, between their limits.

    A right fit misses one of twelve 95% limits on about half of all plants, and one of twelve at 99.95% on at most
    0.6% of them. The limits are by likelihood, since Wald's are too narrow for the transformers' few failures.
    """
    fits = lives.life.mle(by="model", confidence=0.9995, bounds="likelihood").rows_by_key("model", named=True)
    return {
        (model.name, name): (fit[f"{name}_lower"] or 0, getattr(model, name), fit[f"{name}_upper"] or math.inf)
        for model in simulate.MODELS
        for fit in fits.get(model.name, [])
        for name in ("shape", "scale")
    }


def missed(limits):
    return [parameter for parameter, (lower, true, upper) in limits.items() if not lower < true < upper]


def widest(limits):
    """The largest ratio of an upper limit to its lower one, but for the transformers, which fail too seldom."""
    return max(upper / lower for (model, _), (lower, _, upper) in limits.items() if model != "Transformer")


@pytest.mark.parametrize("left_out", [(), ("restored", "mode")])
def test_the_limits_hold_the_true_parameters_and_only_the_transformers_are_warned_of(left_out):
    lives = lives_in(FIXTURES, left_out)
    assert not lives.group_by("ASSETNUM").agg(pl.col("failed").any())["failed"].all()
    with pytest.warns(lf.LifeframeWarning, match=TRANSFORMERS):
        limits = limits_of(lives)
    assert (len(limits), missed(limits)) == (12, [])
    assert widest(limits) < 5


@pytest.mark.parametrize(
    "mistake",
    [
        pytest.param(lambda lives: lives.filter("failed"), id="suspensions dropped"),
        pytest.param(lambda lives: lives.with_columns(failed=pl.col("ended_by") != "end"), id="overhauls as failures"),
    ],
)
@OF_THE_PLANT
def test_the_limits_miss_after_a_mistake(mistake):
    assert missed(limits_of(mistake(lives_in(FIXTURES))))


def test_a_larger_plant_gives_back_the_true_parameters_closely(tmp_path, monkeypatch):
    # Each has over 2,000 failures, so a standard error of up to 2%, and limits 3.5 of those either side.
    models = [model._replace(assets=50 * model.assets) for model in simulate.MODELS if model.name != "Transformer"]
    monkeypatch.setattr(simulate, "MODELS", models)
    simulate.write(tmp_path)
    limits = limits_of(lives_in(tmp_path))
    assert (len(limits), missed(limits)) == (10, [])
    assert widest(limits) < 1.2
