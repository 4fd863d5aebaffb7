"""Totals and units are left out and named, and rows that only look like them stay. Sums are worked by hand."""

import numpy as np
import polars as pl
import pytest

import lifeframe as lf
from lifeframe.reading.files import decoding
from tests.reading.support import EXPORTS, read, sheet

TIMES = [100, 250, 300, 120, 200, 410]


@pytest.fixture(params=["csv", "xlsx"])
def table(request):
    def rows_of(text):
        if request.param == "csv":
            return read(text)
        return read(sheet([[int(c) if c.isdigit() else c for c in line.split(";")] for line in text.splitlines()]))

    return rows_of


def test_subtotals_are_not_lives():
    with pytest.warns(lf.LifeframeWarning, match=r"\[skipped_lines\].*line 5, 'A Total 650'.*line 9, 'B Total 730'"):
        lives = lf.read(EXPORTS / "subtotals.csv")
    assert lives["time"].to_list() == TIMES
    # The root of the likelihood equations for those six, as scipy.stats.weibull_min.fit(floc=0) gives it.
    assert lives.life.mle(failed=True)["scale"].item() == pytest.approx(260.7133, rel=1e-6)


@pytest.mark.parametrize(
    "label",
    [
        *["{} Total", "Total {}", "Subtotal", "Sub-total:", "Total for {}", "{} Ergebnis", "Zwischensumme", "Summe {}"],
        *["Sous-total", "Totale {}", "{} Totaal", "{} Итог", "Итого", "{} 汇总", "小計", "Razem", "TOTAL", ""],
    ],
)
@pytest.mark.parametrize("grand", ["", "Grand Total;1380;6\n"])
def test_subtotals_in_any_language(table, label, grand):
    a, b = "A;100;1\nA;250;1\nA;300;1\n", "B;120;1\nB;200;1\nB;410;1\n"
    with pytest.warns(lf.LifeframeWarning, match=r"\[skipped_lines\].*line 5.*line 9"):
        lives = table(f"model;time;failed\n{a}{label.format('A')};650;3\n{b}{label.format('B')};730;3\n{grand}")
    assert lives["time"].to_list() == TIMES


@pytest.mark.parametrize(
    ("text", "times"),
    [
        ("model;time\nA Total;350\nA;100\nA;250\nB Total;120\nB;120\n", [100, 250, 120]),
        ("model;time\n7;100\n7;250\n7 Total;350\n8;120\n8 Total;120\nGrand Total;470\n", [100, 250, 120]),
        (
            "model;unit;time\nA;u1;1\nA;u2;2\nA;Total;3\nB;u3;4\nB;Total;4\nC;u4;5\nC;u5;6\nC;Total;11\n",
            [1, 2, 4, 5, 6],
        ),
        ("model;time\nA;1,5\nA;1.000,5\nSumme;1.002,0\nB;2,5\nB;3,5\nSumme;6,0\n", [1.5, 1000.5, 2.5, 3.5]),
        ("model;time\nA;100\nSubtotal;100\nB;10\nSubtotal;10\n", [100, 10]),
        ("model;time\nA;100\nA;201\nA;300\nTotal;602\nB;150\nB;251\nTotal;400\nC;5\n", [100, 201, 300, 150, 251, 5]),
        ("model;time\nA;1,1\nA;2,2\nTotal;3,4\nB;1,4\nB;2,4\nTotal;3,9\n", [1.1, 2.2, 1.4, 2.4]),
        ("model;time\nTotal;470\nA;100\nA;250\nB;120\n", [100, 250, 120]),
        ("site;model;time\nN;A;1\nN;A;2\n;A Total;3\nN;B;4\n;B Total;4\nN Total;;7\nS;A;5\n;A Total;5\n", [1, 2, 4, 5]),
    ],
)
def test_other_layouts_of_totals(table, text, times):
    with pytest.warns(lf.LifeframeWarning, match=r"\[skipped_lines\]"):
        assert table(text)["time"].to_list() == times


@pytest.mark.parametrize("total", ["P-{} Total;;;30", "P-{};Total;;30", ";;Summe;30", "*;;;30"])
@pytest.mark.parametrize("block_bytes", [900, 2**20])
def test_subtotals_in_a_log(table, total, block_bytes, monkeypatch):
    monkeypatch.setattr(decoding, "BLOCK_BYTES", block_bytes)
    groups = (f"P-{n};2024-01-31;Total loss;10\nP-{n};2024-02-29;leak;20\n{total.format(n)}\n" for n in range(40))
    with pytest.warns(lf.LifeframeWarning, match=r"\[skipped_lines\].*line 4, .*30 more totals"):
        log = table("asset;date;text;cost\n" + "".join(groups))
    assert (log.height, log["cost"].sum(), str(log["date"].dtype)) == (80, 1200, "Date")


@pytest.mark.parametrize(
    "text",
    [
        "maker;time;failed\nShell;5;1\nTotal;5;1\nShell;9;1\nTotal;7;0\nEsso;3;1\n",
        "oil;time\nRubia;5\nTotal Rubia;7\nTotal Rubia;9\nRubia;3\n",
        "mode;time\nseal;5\nseal;7\nTotal loss;30\nseal;4\n",
        "asset;model;cost\n1001;Level;5\n1002;Total Station;\n1003;Level;5\n",
        "asset;date;text;cost\nP-1;2024-01-31;leak;5\nP-1;;Total loss;5\nP-1;2024-03-31;leak;5\n",
        "model;time\nA;1\n;2\n;3\nB;4\n;4\n;8\n",
        "flag;asset;date\n;P-1;2024-01-31\n*;P-2;2024-02-28\n;P-3;2024-03-31\n",
        "flag;asset;time;failed;mode\n;A;200;1;x\n;B;300;1;y\n*;C;400;0;\n;D;410;1;z\n*;E;500;0;\n",
        "asset;state;plant\nP1;Good;1000\nP2;Poor;1000\nP3;Average;1000\nP4;Good;1000\n",
        "asset;maker;kw\nP1;ABB;5\nP2;ABB;7\nP3;Total;12\nP4;ABB;11\n",
        "部品;時間;故障\n圧力計;100;1\n温度計;200;1\n混合計;400;1\n小計量器;150;1\n流量計;120;0\n",
        "time;failed\nabc;F\n5;F\n7;S\n",
        "model;time\nH;\nA;5\nB;7\n",
        "model;time\nA;n/a\nA;5\nB;7\n",
    ],
)
def test_rows_that_only_look_like_totals_or_units_stay(table, text):
    assert table(text).height == text.count("\n") - 1


@pytest.mark.parametrize("units", [";h;EUR", "-;[h];[€]", ";(hours);", ";hours;USD", "name;Std.;€", ";km;0/1", ";-;"])
def test_a_row_of_units(table, units):
    with pytest.warns(lf.LifeframeWarning, match=r"\[skipped_lines\].*line 2, .*a row of units"):
        lives = table(f"model;time;cost\n{units}\nA;5;1\nB;7;0\n")
    assert lives.to_dict(as_series=False) == {"model": ["A", "B"], "time": [5, 7], "cost": [1, 0]}


def test_a_bar_inside_a_text_of_saps_list():
    log = lf.read(EXPORTS / "sap_list.txt")
    assert (log.shape, log["Beschreibung"][2], log["Dauer"].sum()) == ((6, 5), "Lager | Welle", 9)
    with pytest.warns(lf.LifeframeWarning, match=r"line 8, .*line 11, .*line 13, "):
        log = lf.read(EXPORTS / "sap_list_subtotals.txt")
    assert (log.shape, log["Dauer"].to_list()) == ((5, 7), [1.5, 2, 0, 1200, 4])
    assert log["Beschreibung"].to_list()[1:3] == ["Lager | Welle", '12" Rohr']


@pytest.mark.parametrize("text", ['a|b|"c" |', "軸受|交換", "|       |"])
def test_bars_on_every_line(text):
    assert read(f"|Nr|Text     |Dauer|\n|11|{text}| 1,50|\n|12|{text}| 2,50|\n").rows() == [
        (11, text, 1.5),
        (12, text, 2.5),
    ]


def test_a_bar_in_a_line_that_is_out_of_frame_is_refused():
    with pytest.raises(lf.DataError, match="line 3: "):
        read("|Nr|Text |Dauer|\n|11|abcde| 1,50|\n|12|ab|cdef| 2,50|\n|13|abcde| 1,50|\n")


def test_a_row_that_adds_up_by_chance_stays():
    times = [1 + n * n % 7 for n in range(900)]
    text = "maker,time\n" + "".join(f"{'Shell' if n % 3 else 'Total'},{time}\n" for n, time in enumerate(times))
    assert read(text)["time"].to_list() == times


@pytest.mark.parametrize(
    ("text", "lines"),
    [
        ("model;time\nA;100\nA;250\nA Average;175\nB;120\nB Average;120\n", [4, 6]),
        ("model;time\nA;100\nA;200\nAverage;150\nB;10\nB;20\nAverage;15\n", [4, 7]),
        ("model;time\nA;100\nA;330\nA Max;330\nB;150\nB;250\nB Max;250\nGrand Max;330\n", [4, 7, 8]),
        ("unit;time\n1;100\n2;200\n3;330\nMin;100\nMax;330\nMean;210\nStd Dev;115\n", [5, 6, 7, 8]),
        ("model;time;n\nA;1;x\nA;2;x\nTotal;2;\nB;7;y\nB Total: 1;;\nC;3;y\n", [4, 6]),
        ("asset;date;cost\nP-1;2024-01-31;1\nP-1;2024-02-29;2\nP-1 Count;;2\nP-2;2024-02-29;2\n", [4]),
        ("model;unit;time\nA;a1;100\nA;a2;200\nA;;300\nB;b1;150\nB;b2;250\nB;;400\n", [4, 7]),
        ("date;asset;cost\n2024-01-01;A;1\n2024-01-01;B;2\n2024-01-01;Total;3\n2024-01-02;A;4\n", [4]),
        (
            "asset;date;text;cost\nP-1;2024-01-31;a;5\nP-1;2024-02-28;b;5\nP-1;2024-03-31;Total;10\nP-2;2024-03-31;c;1\n",
            [4],
        ),
        ("state;time\nGood;10\nPoor;20\nAverage;40\nGood;7\nAverage;9\nPoor;3\n", [4, 6]),
        ("duty;time;failed\nLight;900;1\nLight;700;1\nAverage;600;1\nHeavy;300;1\n", [4]),
        ("maker;time;failed;mode\nShell;100;1;a\nShell;230;1;a\nMobil;310;1;b\nTotal;500;0;\nEsso;350;1;b\n", [5]),
    ],
)
def test_a_row_that_may_be_a_summary_is_kept_and_named(table, text, lines):
    named = "; ".join(f"line {line}, '[^']*'" for line in lines)
    with pytest.warns(lf.LifeframeWarning, match=rf"\[skipped_lines\] Kept as data .*summary: {named}\. "):
        assert table(text).height == text.count("\n") - 1


@pytest.mark.parametrize("word", ["Average", "Total", "*"])
@pytest.mark.parametrize("seed", range(5))
def test_a_category_with_the_name_of_a_total(word, seed):
    random = np.random.default_rng(seed)
    states = random.choice(["Good", word, "Poor"], 300)
    lives = pl.DataFrame({"state": states, "time": random.integers(1, 30, 300), "failed": states != word, "plant": 1})
    lives = lives.with_columns(pl.col("failed").cast(int), mode=pl.when("failed").then(pl.lit("wear")))
    assert read(lives.write_csv()).rows() == lives.rows()
