"""The unit and the resolution of ages, from lives to fits and on to decisions."""

import datetime as dt
import io

import polars as pl
import pytest

import lifeframe as lf
from tests.sql.support import DISTS, in_sql
from tests.support import lives_of

PLAIN = lives_of("3 5 9 4* 6 8 2 7*", model=list("aaaabbbb"))
# Each life is its item's first, and `life` stands before the columns that records() adds.
HOURS = PLAIN.with_columns(life=1, age_unit=pl.lit("hours"))
STACKED = HOURS.with_columns(age_unit=pl.Series(["hours"] * 4 + ["km"] * 4))
RUNNING = lives_of("100*", life=[1], age_unit=["hours"])


def typed(**ages):
    """Under minimal repair it expects ((age + horizon)² − age²) / 100² failures."""
    return pl.DataFrame({"dist": "weibull", "shape": 2.0, "scale": 100.0, "repair": "minimal", **ages})


def expected(lives, fits, **options):
    return lives.life.forecast(fits, **{"horizon": 100} | options)["expected_failures"].item()


def test_fits_record_their_ages(kind):
    fits = kind.call(STACKED, "mle", by="model", resolution=1)
    assert fits[:, -2:].to_dict(as_series=False) == {"age_unit": ["hours", "km"], "age_resolution": [1, 1]}


def test_where_the_unit_comes_from():
    def unit(lives, **options):
        return lives.life.mle(**options)["age_unit"].item()

    durations = PLAIN.with_columns(time=pl.duration(hours="time"))
    assert [unit(HOURS), unit(durations), unit(durations, unit="weeks")] == ["hours", "days", "weeks"]
    assert HOURS.filter("failed").life.moments().select("age_unit", "age_resolution").row(0) == ("hours", None)
    assert unit(HOURS.life.validate()) == "hours"
    # A register's own column stands before `life`, and another column than `time` may be in any unit.
    own = HOURS.select("age_unit", pl.exclude("age_unit"))
    others = [unit(PLAIN), unit(own), unit(HOURS.drop("life")), unit(HOURS.with_columns(out="time"), time="out")]
    assert others == [None] * 4


def test_a_group_with_two_units(kind):
    with pytest.warns(lf.LifeframeWarning, match=r"^\[mixed_units\] Ages in different units, 'hours', 'km'"):
        assert kind.call(STACKED, "mle")["age_unit"].item() is None


@pytest.mark.parametrize("dist", DISTS)
def test_the_unit_in_sql(dist):
    assert in_sql(dist, STACKED, ["model"])["age_unit"].to_list() == ["hours", "km"]
    for lives in (STACKED, PLAIN, HOURS.select("age_unit", pl.exclude("age_unit"))):
        assert in_sql(dist, lives).select("age_unit", "age_resolution").row(0) == (None, None)
    assert in_sql(dist, STACKED, ["age_unit"]).columns == STACKED.life.mle(by="age_unit", dist=dist).columns


@pytest.mark.parametrize("name", ["age_unit", "Age_Resolution"])
def test_a_key_of_the_same_name_stays_a_key(name):
    lives = PLAIN.rename({"model": name})
    fits = lives.life.mle(by=name, dist="exponential")
    assert [column.lower() for column in fits.columns].count(name.lower()) == 1
    assert fits.life.predict(at=1)[name].to_list() == ["a", "b"]
    # Three failures in 21 and in 23, and one running item each.
    assert expected(lives, fits, horizon=1) == pytest.approx(3 / 21 + 3 / 23)


def test_a_typed_key_of_that_name_is_only_a_label():
    for fits in (typed(age_unit="h"), typed(age_resolution=50)):
        assert fits.life.predict(at=1).columns[0] == fits.columns[-1]
        assert expected(RUNNING, fits) == pytest.approx(3)


def test_the_new_columns_are_no_keys_after_a_trip_through_a_file():
    for lives in (HOURS, PLAIN):
        fits = lives.life.mle(by="model")
        for stored in (pl.read_csv(io.StringIO(fits.write_csv())), fits.to_pandas().rename(columns=str.upper)):
            assert list(lf.schemas.Fits.validate(stored).life.quantiles(p=0.1).columns[1:3]) == ["dist", "p"]


def test_a_forecast_takes_the_resolution_of_its_fits(kind):
    fits = typed(age_unit="hours", age_resolution=20.0)
    result = kind.call(RUNNING, "forecast", fits, horizon=100)
    assert result["expected_failures"].item() == pytest.approx(2.1**2 - 1.1**2)


def test_a_forecast_at_another_resolution():
    fits = typed(age_unit="hours", age_resolution=20.0)
    assert expected(RUNNING, fits, resolution=20) == pytest.approx(2.1**2 - 1.1**2)
    for own, made in ((fits, "20"), (fits.with_columns(age_resolution=None), "none")):
        with pytest.warns(lf.LifeframeWarning, match=rf"^\[mixed_resolutions\].* of 40.* made with {made},"):
            assert expected(RUNNING, own, resolution=40) == pytest.approx(2.2**2 - 1.2**2)
    assert expected(RUNNING, typed(), resolution=40) == pytest.approx(2.2**2 - 1.2**2)
    with pytest.raises(lf.DataError, match="'age_resolution' must hold a finite number of 0 or more"):
        expected(RUNNING, fits.with_columns(age_resolution=-1))


def test_a_forecast_from_fits_in_another_unit(kind):
    with pytest.warns(lf.LifeframeWarning, match=r"^\[mixed_units\].* in 'hours', but their fit's are in 'days'"):
        kind.call(RUNNING, "forecast", typed(age_unit="days", age_resolution=None).cast({pl.Null: float}), horizon=1)


def test_durations_are_read_in_the_unit_of_the_fits():
    fits, span = typed(age_unit="hours", age_resolution=None), dt.timedelta(hours=100)
    assert expected(pl.DataFrame({"time": [span], "failed": False}), fits, horizon=span) == pytest.approx(3)
    assert fits.life.predict(at=[2 * span], age=span)["reliability"].log().item() == pytest.approx(-3)
    for other in (typed(), fits.with_columns(age_unit=pl.lit("km"))):
        with pytest.raises(lf.OptionError, match="plain number"):
            other.life.predict(at=span)


def test_axes_are_labelled_with_the_unit():
    fits = HOURS.life.mle()
    drawn = [
        HOURS.life.plot.probability(by="model"),
        HOURS.life.plot.kaplan_meier(unit="days"),
        PLAIN.life.plot.kaplan_meier(),
        fits.life.plot.intervals("b10"),
        fits.life.plot.replacement(planned_cost=1, failure_cost=5),
    ]
    labels = ["Age (hours)", "Age (days)", "Age", "B10 life (hours)", "Replacement age (hours)"]
    assert [ax.get_xlabel() for ax in drawn] == labels


def test_the_unit_outlasts_dropped_and_sorted_columns():
    lives = PLAIN.with_columns(time=pl.duration(hours="time"))
    fits = lives.life.mle(dist="exponential", unit="hours")
    bare = fits.drop("age_resolution")
    for stored in (bare, bare.select(sorted(bare.columns)), fits.select(sorted(fits.columns))):
        # Six failures in 44 hours, and two running items.
        assert expected(lives, stored, horizon=dt.timedelta(days=1)) == pytest.approx(2 * 24 * 6 / 44)
