"""The report in a real browser."""

import os
import shutil

import numpy as np
import polars as pl
import pytest
from playwright.sync_api import sync_playwright

from lifeframe import LifeframeWarning
from lifeframe.report import ResultTable
from lifeframe.report import page as report_page
from tests.decisions.reports import histories, report

SCRIPT, MATHS, LONG = "<script>alert(1)</script>", "$x^$", "Überlänge_" * 12


@pytest.fixture(scope="module")
def browser():
    path = shutil.which("chromium")
    if path is None:
        if os.environ.get("CI") == "true":
            pytest.fail("CI must open the report in a browser, but chromium is not on PATH")
        pytest.skip("chromium is not on PATH")
    with sync_playwright() as playwright:
        opened = playwright.chromium.launch(executable_path=path)
        yield opened
        opened.close()


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    rng = np.random.default_rng(1)
    odd = {name: rng.weibull(3, 40) * scale for name, scale in ((SCRIPT, 1), (MATHS, 2), (LONG, 3))}
    lives = histories(**odd, **{f"Pump {n}": rng.weibull(1, n % 12 + 1) * 100 for n in range(1, 148)}, Spare=[9])
    lives = lives.with_columns(failed=pl.col("asset") != "Spare")
    fits = lives.life.mle(by="asset")
    tables = {
        SCRIPT: ResultTable("mle", {"by": "asset"}, fits),
        "plan": ResultTable("replacement", {}, fits.life.replacement(planned_cost=1, failure_cost=9), SCRIPT),
    }
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(report_page, "MOST_PLOTTED", 3)
        html = report(
            lives,
            title=SCRIPT,
            tables=tables,
            warnings=[LifeframeWarning(f"[no_match] {SCRIPT}", "no_match")],
            records={"asset": "asset", "meter": MATHS},
        )
    path = tmp_path_factory.mktemp("report") / "report.html"
    path.write_text(html, encoding="utf-8")
    return path


@pytest.fixture
def page(browser, file):
    """The open report. Whatever a test does with it, it must log nothing and fetch nothing."""
    tab, events = browser.new_page(), []
    for event in ("console", "pageerror", "dialog"):
        tab.on(event, lambda happening: events.append(happening))
    tab.on("request", lambda request: request.url.startswith("data:") or events.append(request.url))
    tab.goto(file.as_uri())
    yield tab
    tab.close()
    assert events == [file.as_uri()]


def column(page, number):
    return page.locator(f"#groups tbody tr > :nth-child({number})").all_inner_texts()


def test_names_show_as_typed(page):
    assert column(page, 1)[:3] == [SCRIPT, MATHS, LONG]
    assert page.title() == f"Reliability report: {SCRIPT}"
    assert page.locator(".lead b").first.inner_text() == SCRIPT
    assert page.locator(".warning").inner_text() == f"[no_match] {SCRIPT}"
    assert page.locator("script").count() == 1


def test_every_plot_shows_with_its_unit_as_typed(page):
    assert page.evaluate("[...document.images].map((image) => image.naturalWidth > 0)") == [True] * 12
    assert page.evaluate("[...document.images].every((image) => atob(image.src.split(',')[1]).includes('($x^$)'))")


def test_sorting(page):
    page.get_by_role("button", name="Show more").click()
    failures = page.locator("#groups thead button").nth(3)
    failures.click()
    rising = [int(text) for text in column(page, 4)]
    assert len(rising) == 151
    assert rising == sorted(rising)
    failures.press("Enter")
    assert [int(text) for text in column(page, 4)] == rising[::-1]
    for _ in range(2):
        page.locator("#groups thead button").nth(4).click()
        assert column(page, 1)[-1] == "Spare"  # it has no time between failures
    page.locator("#groups thead button").first.click()
    assert [name for name in column(page, 1) if name.startswith("Pump")] == [f"Pump {n}" for n in range(1, 148)]


def test_search_covers_the_rows_not_yet_shown(page):
    assert len(column(page, 1)) == 100
    for typed, found in {
        "SPARE": ["Spare"],
        "$x^": [MATHS],
        "<script>": [SCRIPT],
        "no failures": ["Spare"],
        "zz": [],
    }.items():
        page.get_by_role("searchbox").fill(typed)
        assert column(page, 1) == found
    assert page.get_by_role("status").inner_text() == "Showing 0 of 0 matching groups."


@pytest.mark.parametrize(("width", "media"), [(360, "screen"), (1280, "screen"), (680, "print")])
def test_nothing_spills_over_the_side(page, width, media):
    page.set_viewport_size({"width": width, "height": 800})
    page.emulate_media(media=media)
    assert page.evaluate("document.documentElement.scrollWidth") <= width


def test_the_table_is_whole_without_scripts(browser, file):
    tab = browser.new_page(java_script_enabled=False)
    tab.goto(file.as_uri())
    assert len(column(tab, 1)) == 151
    tab.close()
