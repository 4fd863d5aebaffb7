"""On real logs the forecast must beat the period before, with limits that hold. The bounds are the project's aims."""

import pytest

from benchmarks import forecast_league as league
from tests.support import shared

pytestmark = pytest.mark.filterwarnings("ignore::lifeframe.LifeframeWarning")


@pytest.mark.parametrize(
    ("read", "method"),
    [
        *((read, "history") for read in (league.water_mains, league.excavators, league.elevators, league.streetcars)),
        *((read, "inferred") for read in (league.excavators, league.streetcars)),
    ],
)
def test_the_league(read, method):
    scores = league.scored(read(shared("data")), method)
    assert scores["covered"] >= 0.8
    assert scores["error"] < scores["naive"]
    assert scores["caught"] >= (0.55 if read is league.water_mains else scores["by_count"] - 0.02)
