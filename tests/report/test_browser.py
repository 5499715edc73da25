"""The report in headless Chromium, on screen and printed."""

import shutil
from dataclasses import replace

import pytest

from reserveflow.report.html import write_html
from support.report_book import CAPPED, DEFAULT, JUDGED, OFFICE

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed, so no report is opened in a browser")
sync_api = pytest.importorskip("playwright.sync_api")

FLAGS = "--disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update"
DRAWN = "chart => chart.querySelector('.main-svg .trace') !== null"


@pytest.fixture(scope="module")
def browser():
    with sync_api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=FLAGS.split())


@pytest.fixture
def visit(browser):
    """Opens a report. Afterwards, no test may have logged an error, opened a dialog or asked for anything."""
    trouble, contexts = [], []

    def opened(path, fragment="", **options):
        contexts.append(browser.new_context(viewport={"width": 1366, "height": 768}, **options))
        page = contexts[-1].new_page()
        page.set_default_timeout(180_000)  # a busy machine is no failure
        page.on("console", lambda line: line.type in ("error", "warning") and trouble.append(line.text))
        page.on("pageerror", trouble.append)
        page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda request: request.url.split("#")[0] != path.as_uri() and trouble.append(request.url))
        page.goto(path.as_uri() + fragment)
        return page

    yield opened
    for context in contexts:
        context.close()
    assert trouble == []


def go(page, title):
    page.get_by_role("navigation").get_by_title(title, exact=True).click()
    page.locator("article:visible > h2").filter(has_text=title).wait_for()


def test_the_first_screen_and_the_navigation(visit, claim_book):
    page = visit(claim_book.report)
    page.locator("#summary .chart .trace").first.wait_for(state="attached")
    assert page.locator("article:visible").count() == 1
    for first_screen in (".figures", "p.text", ".chart", ".message"):
        box = page.locator(f"#summary {first_screen}").first.bounding_box()
        assert box["y"] + box["height"] <= 768
    assert sorted(page.locator("#summary .ytick text").evaluate_all("all => all.map(t => t.textContent[0])")) == sorted(
        name[0] for name in (DEFAULT, JUDGED, CAPPED)
    )
    assert page.locator(".chart[data-drawn]").count() == 1  # the rest wait to be seen

    go(page, JUDGED)
    page.locator("article:visible .jump").get_by_text("ULAE run-off").click()
    page.get_by_role("img", name="Claims projected to be open").locator(".trace").first.wait_for(state="attached")
    assert 0 < page.get_by_role("heading", name="ULAE run-off").bounding_box()["y"] < 200

    go(page, "Claim department")
    assert page.get_by_role("cell", name=OFFICE, exact=True).first.is_visible()
    page.go_back()
    page.locator("article:visible > h2").filter(has_text=JUDGED).wait_for()


@pytest.mark.slow
def test_printing_draws_every_chart_and_fits_the_paper(visit, claim_book, tmp_path):
    pages = [page for page in claim_book.document.pages if page.title not in (DEFAULT, CAPPED)]
    path = tmp_path / "report.html"
    write_html(path, replace(claim_book.document, pages=pages))
    page = visit(path)
    assert page.pdf(format="A4").count(b"/Type /Page\n") > 20
    drawn = page.locator(".chart").evaluate_all(f"charts => charts.map({DRAWN})")
    assert len(drawn) > 20
    assert all(drawn)
    assert page.locator("img, .chart a").count() == 0

    page.set_viewport_size({"width": 695, "height": 1000})  # A4 inside its margins
    page.emulate_media(media="print")
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert page.locator("article:visible").count() == len(pages)
    too_wide = "tables => tables.filter(t => t.offsetWidth > t.parentNode.offsetWidth + 1).map(t => t.innerText)"
    assert page.locator("table").evaluate_all(too_wide) == []


@pytest.fixture(scope="module")
def long_report(taylor_ashe, tmp_path_factory):
    summary, *rest = taylor_ashe.document.pages
    segment = next(page for page in rest if page.group)
    segments = [replace(segment, key=f"segment-{n}", title=f"Line {n:03}") for n in range(200)]
    path = tmp_path_factory.mktemp("long") / "report.html"
    write_html(path, replace(taylor_ashe.document, pages=[summary, *segments]))
    return path


def test_of_200_segments_only_the_one_that_is_asked_for_is_built(visit, long_report):
    page = visit(long_report, "#segment-7.1")
    assert page.locator("article:visible > h2").inner_text() == "Line 007"
    page.get_by_role("searchbox").fill("line 12")
    assert page.locator("nav .many li:visible").count() == 10
    page.get_by_role("searchbox").press("Enter")
    page.locator("#segment-120 .chart .trace").first.wait_for(state="attached")
    assert page.locator("article:has(table)").evaluate_all("all => all.map(page => page.id)") == [
        "summary",
        "segment-7",
        "segment-120",
    ]


def test_without_scripts_the_tables_can_still_be_read(visit, taylor_ashe):
    page = visit(taylor_ashe.report, java_script_enabled=False)
    assert page.locator("article:visible").count() == len(taylor_ashe.document.pages)
    assert page.locator("#segment-1").get_by_role("cell", name="18,681", exact=True).first.is_visible()
