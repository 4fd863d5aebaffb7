"""`label()`."""

import re
import sys

import numpy as np
import polars as pl
import pytest

import lifeframe as lf
from tests.records.support import call, day, story
from tests.support import shared

RULES = {
    "seal": ["seal", "O-ring"],
    "battery": "batteries",
    "gearbox": "gearbox",
    "bucket": ["bucket", "tooth"],
    "ram": ["bucket cylinder", re.compile(r"bucket cyl\b")],
    "valve": ["válvula", "阀"],
    "bus": "bus",
    "hose": "hose",
}


@pytest.mark.parametrize(
    ("text", "part"),
    [
        ("SEALS leaking", "seal"),
        ("replace seal.", "seal"),
        ("seal#2/leak", "seal"),
        ("seal2", "seal"),
        ("o ring", "seal"),
        ("ORINGS", "seal"),
        ("flat battery", "battery"),
        ("gear-boxes", "gearbox"),
        ("3 teeth lost", "bucket"),
        ("bucket-cylinders leak", "ram"),
        ("L/H BUCKET CYL LEAKING", "ram"),
        ("VALVULAS", "valve"),
        ("更换阀门", "valve"),
        ("two buses", "bus"),
        ("hoses", "hose"),
        ("sealant", None),
        ("reseal", None),
        ("those", None),
        ("bucket cylinder and bucket", None),
        ("battery and gearbox", None),
        ("", None),
        (None, None),
    ],
)
def test_what_a_rule_matches(text, part):
    log, warned = call(pl.DataFrame({"text": [text, "seal"]}), "label", text="text", rules=RULES)
    assert log.rows() == [(text, part, part and "rule"), ("seal", "seal", "rule")]
    assert ("1 of 2 rows are left with no 'part'" in warned.get("unlabelled", "")) == (part is None)


def made_up(rows, seed=0):
    rng = np.random.default_rng(seed)
    parts = rng.choice(["bearing", "impeller", "coupling"], rows, p=[0.7, 0.2, 0.1])
    faults = rng.choice(["worn", "noisy", "replace", "check", "cracked"], rows)
    return pl.DataFrame(
        {"text": [f"{f} {p} {n % 7}" for n, (p, f) in enumerate(zip(parts, faults, strict=True))], "code": parts}
    )


def test_known_comes_before_a_rule_and_a_rule_before_learning(kind):
    asked = {
        "text": ["worn seal", "worn seal", "IMPELER worn", "paint the fence", "worn"],
        "code": ["shaft", *[None] * 3, "NA"],
    }
    log = pl.concat([made_up(120), pl.DataFrame(asked)])
    with pytest.warns(lf.LifeframeWarning, match="2 of 125 rows are left with no 'what'.*'fence'"):
        result = kind.call(log, "label", text="text", name="what", known="code", rules={"seal": "seal"})
    assert result.columns == ["text", "code", "what", "what_by"]
    assert result.tail(5).select("what", "what_by").rows() == [
        ("shaft", "known"),
        ("seal", "rule"),
        ("impeller", "learned"),
        (None, None),
        (None, None),
    ]


def test_labels_that_the_text_does_not_explain_are_not_spread():
    rng = np.random.default_rng(1)
    log = pl.DataFrame({"text": ["".join(rng.choice(list("abcdefgh "), 12)) for _ in range(1000)]})
    log = log.with_columns(code=pl.when(pl.int_range(1000) < 500).then(pl.Series(rng.choice(["x", "y"], 1000))))
    assert (call(log, "label", text="text", known="code")[0]["part_by"] == "learned").sum() == 0


def test_the_gaps_of_a_column_are_filled_in_its_place():
    log = made_up(100)
    gaps = log.select(part=pl.when(pl.int_range(100) % 2 == 0).then("code"), text="text")
    result = gaps.life.label(text="text", known="part")
    assert (result.columns, result["part"].to_list()) == (["part", "text", "part_by"], log["code"].to_list())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "Give each label's words"),
        ({"rules": {"seal": []}}, "Each label is text"),
        ({"rules": {"seal": ["seal", "?"]}}, "Each label is text"),
        ({"rules": RULES, "name": "code"}, "has a column 'code' already"),
        ({"rules": RULES, "text": "n"}, "must hold text"),
    ],
)
def test_what_is_refused(arguments, message):
    with pytest.raises(lf.LifeframeError, match=message):
        made_up(3).with_columns(n=1).life.label(**{"text": "text"} | arguments)


def test_rules_need_no_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "sklearn.feature_extraction.text", None)
    log = pl.DataFrame({"text": ["seal"], "code": ["seal"]})
    assert log.life.label(text="text", rules=RULES)["part"].item() == "seal"
    with pytest.raises(lf.OptionError, match=r"pip install 'lifeframe\[text\]'"):
        log.life.label(text="text", known="code")


def test_a_renewal_with_no_label_is_pointed_out():
    log, arguments = story("F10 R20 R30", note=["seal", "new seal", "new paint"])
    log = call(log, "label", text="note", rules=RULES)[0]
    warned = call(log, **arguments, component="part", components="all", start=day(0))[1]
    assert "1 of 2 renewals (50%) got no 'part'" in warned["unlabelled"]


@pytest.mark.parametrize("seed", range(3))
def test_the_excavators_systems_from_a_tenth_of_their_labels(seed):
    with pytest.warns(lf.LifeframeWarning, match="shifted"):
        log = lf.read(shared("data/excavators/excavators-cleaned.csv"), on_shifted="skip")
    log = log.with_columns(system=pl.col("MajorSystem").str.split("_").list.first().replace("NA", None))
    given = pl.Series(np.random.default_rng(seed).random(log.height) < 0.1)
    log = call(log.with_columns(known=pl.when(given).then("system")), "label", text="OriginalShorttext", known="known")[
        0
    ]
    others = log.filter(~given).drop_nulls("system")
    assert others["part"].count() >= 0.7 * others.height
    assert (others["part"] == others["system"]).mean() >= 0.97


def test_a_part_that_no_example_has_does_not_get_the_commonest_label():
    known = made_up(600).filter(pl.col("code") != "impeller")
    strange = made_up(600, seed=1).filter(code="impeller").drop("code")
    log = call(pl.concat([known, strange], how="diagonal"), "label", text="text", known="code")[0]
    assert (log["part_by"] == "learned").sum() < 0.05 * strange.height
