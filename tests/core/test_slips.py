"""Columns given in place of their names, and grouped frames."""

import pandas as pd
import polars as pl
import pytest

import lifeframe as lf
from tests.support import lives_of

LIVES = lives_of("2 4 6* 8", model=list("aabb"), pump=list("pqrs"))
FRAMES = pytest.mark.parametrize("frame", [LIVES, LIVES.to_pandas()], ids=["polars", "pandas"])


@FRAMES
def test_a_column_in_place_of_its_name(frame):
    for call, fix in [
        (lambda: frame.life.mle(by=frame["model"]), "by='model'"),
        (lambda: frame.life.mle(by=pl.col("model")), "by='model'"),
        (lambda: frame.life.mle(by=[frame["model"], "pump"]), r"by=\['model', 'pump'\]"),
        (lambda: frame.life.mle(time=frame["time"]), "time='time'"),
        (lambda: frame.life.mcf(asset=frame["pump"]), "asset='pump'"),
        (lambda: frame.life.plot.ttt(by=frame["model"]), "by='model'"),
    ]:
        with pytest.raises(lf.OptionError, match=f"not the column itself. Write {fix}"):
            call()
    with pytest.raises(lf.OptionError, match=r"Add it to the frame.*by='new'"):
        frame.life.mle(by=frame["model"].to_numpy())


@FRAMES
def test_a_mask_in_place_of_a_selector(frame):
    for mask in (frame["model"] == "a", (frame["model"] == "a").to_numpy()):
        with pytest.raises(lf.OptionError, match=r"Select by value.*df\.assign.*failed='new'"):
            frame.life.mle(failed=mask)
    with pytest.raises(lf.OptionError, match=r"failure=\{'model': \[\.\.\.\]\}"):
        frame.life.records(asset="pump", date="time", failure=frame["model"] == "a")


def test_a_series_of_names_or_of_values_is_still_a_list():
    for names in (pl.Series(["Model"]), pd.Index(["model"]), pd.Series(["model"]).to_numpy()):
        assert LIVES.life.ttt_bounds(by=names)["mttf"].to_list() == [3, 14]
    assert LIVES.life.mle(dist=pl.Series(["weibull", "normal"])).height == 2
    assert LIVES.life.kaplan_meier(at=pl.Series([3]))["reliability"].item() == 0.75
    assert LIVES.life.ttt_bounds(failed={"pump": pl.Series(["p"])})["failures"].item() == 1


def test_a_series_may_name_the_columns_of_a_register():
    log = pl.DataFrame({"pump": "p", "day": ["2024-01-01", "2024-02-01"]})
    register = pl.DataFrame({"tag": "p", "site": "North"})
    lives = log.life.records(asset="pump", date="day", failure=False, assets=register, assets_key=pl.Series(["tag"]))
    assert lives["site"].to_list() == ["North"]


@pytest.mark.parametrize(
    ("grouped", "by"),
    [
        (LIVES.group_by("model"), "'model'"),
        (LIVES.group_by(["model", "pump"]), r"\['model', 'pump'\]"),
        (LIVES.lazy().group_by("model"), r"\.\.\."),
        (LIVES.to_pandas().groupby("model"), "'model'"),
        (LIVES.to_pandas().assign(life=1).groupby(["model", "pump"]), r"\['model', 'pump'\]"),
        (LIVES.to_pandas().assign(life=1).groupby("model")[["time", "failed"]], "'model'"),
    ],
    ids=range(6),
)
def test_a_grouped_frame_is_shown_the_call(grouped, by):
    for accessor in (grouped.life, lf.life(grouped)):
        with pytest.raises(lf.OptionError, match=rf"df\.life\.mle\(by={by}\)"):
            accessor.mle()


def test_the_column_life_of_a_grouped_pandas_frame_stays_one():
    assert LIVES.to_pandas().assign(life=[1, 2, 1, 3]).groupby("model").life.max().to_list() == [2, 3]
