"""Random logs, crowded with ties and overlaps, against the row-by-row reference and against identities."""

import datetime as dt
import random
from fractions import Fraction

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import lifeframe as lf
from lifeframe.records.checks.evidence import Evidence
from tests.records.reference import Asset, Options, Row, reference
from tests.records.support import ORIGIN, SELECTORS, call

FEATURES = ["plain", "spells", "components", "meter", "passed", "spells meter", "spells components meter passed"]
DAYS = 16


@pytest.fixture(autouse=True)
def _no_traps(monkeypatch):
    """A random log has no dense window to speak of."""
    monkeypatch.setattr(Evidence, "warn", lambda evidence: None)


def random_case(seed, features, assets=25):
    """Rows, register and options. Many assets share one call, each with a few rows in a fortnight."""
    rng = random.Random(f"{features}{seed}")

    def maybe(value, chance=0.5):
        return value if rng.random() < chance else None

    def date(low=0, high=DAYS):
        return Fraction(rng.randint(low, high)) + rng.choice([0, 0, 0, Fraction(1, 2)])

    options = Options(
        start=rng.choice([None, date(0, 6), date(0, 6), "column"]),
        end=rng.choice([None, date(10), "last_seen", "column"]),
        original=rng.random() < 0.5,
        minimal=rng.random() < 0.5,
        gap=rng.choice([0, 0, 1, Fraction(5, 2)]),
        components=rng.choice(["all", "seen", ["a", "b"]]) if "components" in features else None,
        meter="meter" in features,
        passed="passed" in features,
    )
    kinds = ["F", "F", "F", "R", "R", "FR", "O", "FC"]
    kinds += ["I", "I", "I", "X", "X", "FX", "FI", "IX", "RX", "RI", "FIX"] * ("spells" in features)
    kinds += ["P", "P", "P", "P", "FP", "RP"] * options.passed
    names, restores = [f"A{number:02}" for number in range(assets)], rng.random() < 0.7
    rows = []
    for name in [*names, None, "stranger"]:
        for _ in range(rng.randint(0, 10)):
            at = date()
            row = Row(0, name, maybe(at, 0.97), rng.choice(kinds), mode=rng.choice([None, "leak", "noise"]))
            row.restored = maybe(at + rng.choice([-1, *[0, 1, Fraction(1, 2), 4] * 5])) if restores else None
            row.part = rng.choice(["a", "a", "b", "c", None]) if options.components else None
            # The meter stands still at times, and now and then runs backwards.
            reading = int(at) // 2 * 20 + rng.choice([0, 0, 0, 0, 0, 0, 5])
            row.reading = maybe(reading, 0.7) if options.meter else None
            rows.append(row)
    rng.shuffle(rows)
    for number, row in enumerate(rows):
        row.number = number
    register = None
    if rng.random() < 0.7 or "column" in (options.start, options.end):
        closes = options.meter and rng.random() < 0.5
        register = {
            name: Asset(
                installed=maybe(date(-3, 7), 0.8),
                retired=maybe(date(8, DAYS + 1), 0.4),
                start=maybe(date(0, 6), 0.8),
                end=maybe(date(7), 0.8),
                closing=maybe(200, 0.8) if closes else None,
            )
            for name in names
        }
    return rows, register, options


def moment(days):
    return ORIGIN + dt.timedelta(days=float(days)) if isinstance(days, Fraction | int) else days


def as_call(rows, register, options):
    """The log and the arguments of `records()`."""

    def column(things, name, dtype=None):
        values = [getattr(thing, name) for thing in things]
        return pl.Series(name, values if dtype else [moment(v) for v in values], dtype=dtype or pl.Datetime("us"))

    texts = [column(rows, name, pl.String) for name in ("asset", "kinds", "part", "mode")]
    log = pl.DataFrame([*texts, column(rows, "date"), column(rows, "restored"), column(rows, "reading", pl.Int64)])
    used = {kind for row in rows for kind in row.kinds} | {"P" if options.passed else "F"}
    arguments = {name: pl.col("kinds").str.contains(code) for code, name in SELECTORS.items() if code in used}
    arguments |= {
        "asset": "asset",
        "date": "date",
        "mode": "mode",
        "restored": "restored" if log["restored"].count() else None,
        "meter": "reading" if options.meter else None,
        "start": "start" if options.start == "column" else moment(options.start),
        "end": "end" if options.end == "column" else moment(options.end),
        "original": options.original,
        "repair": "minimal" if options.minimal else "renew",
        "merge_within": dt.timedelta(days=float(options.gap)),
        "on_bad": "skip",
    }
    if options.components:
        arguments |= {"component": "part", "components": options.components}
    if register is not None:
        assets = list(register.values())
        edges = [name for name in ("start", "end") if arguments[name] == name]
        columns = [pl.Series("asset", list(register)), *(column(assets, n) for n in ["installed", "retired", *edges])]
        if options.meter:
            columns.append(column(assets, "closing", pl.Int64))
            arguments["meter_at_end"] = "closing"
        arguments |= {"assets": pl.DataFrame(columns)[::-1], "installed": "installed", "retired": "retired"}
    return log, arguments


@pytest.mark.parametrize("features", FEATURES)
@pytest.mark.parametrize("seed", range(14))
def test_agrees_with_the_reference(seed, features):
    compare(*random_case(seed, features))


@pytest.mark.parametrize("features", FEATURES)
@pytest.mark.parametrize("seed", range(4))
def test_a_lone_asset_agrees_with_the_reference(seed, features):
    """Among many assets no step is ever left with no rows, or with only nulls."""
    compare(*random_case(seed, features, assets=1))


def compare(rows, register, options):
    log, arguments = as_call(rows, register, options)
    expected, fates = reference(rows, register, options)
    lives, audit = call(log, **arguments)[0], call(log, "audit", **arguments)[0]
    assert list(enumerate(audit["fate"])) == list(enumerate(fates))
    for life, wanted in zip(lives.iter_rows(named=True), expected, strict=True):
        for name, value in life.items():
            if name in ("start", "stop", "observed_from", "installed_on"):
                assert value == moment(wanted[name]), (name, life, wanted)
            elif name == "downtime_unit":
                assert options.meter
                assert value == "days"
            elif name not in ("repair", "age_unit"):
                assert value == (pytest.approx(float(wanted[name])) if isinstance(value, float) else wanted[name]), (
                    name,
                    life,
                    wanted,
                )
    assert lives["row"].filter(lives["failed"]).sort().to_list() == audit.filter(fate="failure")["row"].to_list()
    assert lf.life(lives).validate().height == lives.height


@pytest.mark.parametrize("features", FEATURES)
@pytest.mark.parametrize("seed", range(3))
def test_row_order_changes_nothing_but_the_row_numbers(seed, features):
    log, arguments = as_call(*random_case(seed, features))
    shuffled = log.sample(fraction=1, shuffle=True, seed=seed)
    assert_frame_equal(
        call(shuffled, **arguments)[0].drop("row"), call(log, **arguments)[0].drop("row"), check_exact=True
    )


@pytest.mark.parametrize("features", ["plain", "spells components passed"])
@pytest.mark.parametrize(("unit", "days"), [("hours", 1 / 24), ("weeks", 7), ("months", 30.4375), ("years", 365.25)])
def test_the_unit_only_scales_the_ages(unit, days, features):
    log, arguments = as_call(*random_case(1, features))
    scaled = call(log, **arguments, unit=unit)[0].with_columns(pl.col(pl.Float64) * days)
    assert (scaled["age_unit"] == unit).all()
    assert_frame_equal(
        scaled.with_columns(age_unit=pl.lit("days")), call(log, **arguments)[0], rel_tol=1e-12, abs_tol=0
    )


@pytest.mark.parametrize("features", FEATURES)
def test_a_zone_that_does_not_change_is_no_different(features):
    log, arguments = as_call(*random_case(2, features))
    zoned = pl.col(pl.Datetime).dt.replace_time_zone("Asia/Kolkata")
    assert_frame_equal(call(log.with_columns(zoned), **arguments)[0], call(log, **arguments)[0].with_columns(zoned))
