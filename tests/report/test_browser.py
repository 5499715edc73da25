"""The report in headless Chromium, on screen and printed."""

import re
import shutil
import subprocess
from dataclasses import replace

import pytest

from reserveflow.report.exhibits import Chart, Column, Document, Page, Section, Series, Table
from reserveflow.report.formats import Style
from reserveflow.report.html import write_html
from support.report_book import CAPPED, DEFAULT, JUDGED, OFFICE

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed, so no report is opened in a browser")
sync_api = pytest.importorskip("playwright.sync_api")

FLAGS = "--disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update"
DRAWN = "chart => chart.querySelector('.main-svg .trace') !== null"
TOO_WIDE = "tables => tables.filter(t => t.offsetWidth > t.parentNode.offsetWidth + 1).map(t => t.innerText)"
# A slanted label's box is mostly empty, so only its edges are held to the chart's.
UNREADABLE = """charts => charts.flatMap(chart => {
  const frame = chart.getBoundingClientRect(), faults = [];
  const labels = [...chart.querySelectorAll("text, button")].filter(label => label.textContent);
  const boxes = labels.map(label => label.getBoundingClientRect());
  const slanted = label => /rotate\\((?!0|-?90)/.test(label.getAttribute("transform"));
  boxes.forEach((a, i) => {
    const name = `${chart.ariaLabel}: ${labels[i].textContent}`;
    if (Math.max(frame.left - a.left, a.right - frame.right, frame.top - a.top, a.bottom - frame.bottom) > 1)
      faults.push(`${name} is cut`);
    boxes.slice(0, i).forEach((b, j) => {
      const across = Math.min(a.right, b.right) - Math.max(a.left, b.left);
      const down = Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top);
      if (across > 0 && down > 2 && !slanted(labels[i])) faults.push(`${name} covers ${labels[j].textContent}`);
    });
  });
  return faults;
})"""
SMALL_SCREEN = {"width": 1_009, "height": 768}  # 1,024 px less a scroll bar
PAPER = {"width": 695, "height": 1_000}  # A4 inside its margins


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


def unfold(page):
    page.get_by_role("button", name="Show all pages").click()
    page.locator("details").evaluate_all("all => all.forEach(each => each.open = true)")


def lay_on_paper(page):
    page.set_viewport_size(PAPER)
    page.emulate_media(media="print")
    page.evaluate("dispatchEvent(new Event('beforeprint'))")


def printed(page):
    """The text of each sheet, laid out as it is on the paper."""
    text = subprocess.run(["pdftotext", "-layout", "-", "-"], input=page.pdf(format="A4"), capture_output=True).stdout
    return text.decode().split("\f")[:-1]


@pytest.mark.slow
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
    sheets = printed(page)
    assert len(sheets) > 20
    assert all(len([*filter(str.strip, sheet.splitlines())]) > 2 for sheet in sheets)  # more than a head and a foot
    drawn = page.locator(".chart").evaluate_all(f"charts => charts.map({DRAWN})")
    assert len(drawn) > 20
    assert all(drawn)
    assert page.locator("img, .chart a").count() == 0

    page.set_viewport_size(SMALL_SCREEN)
    unfold(page)
    assert page.locator("table").evaluate_all(TOO_WIDE) == []

    lay_on_paper(page)
    assert page.locator("article:visible").count() == len(pages)
    assert page.locator("table").evaluate_all(TOO_WIDE) == []
    assert page.locator(".chart").evaluate_all(UNREADABLE) == []


YEARS = [str(year) for year in range(1996, 2026)]
COMPANY = "THE MUTUAL FIRE, MARINE AND INLAND INSURANCE COMPANY OF WESTERN MASSACHUSETTS"
LINE = "WORKERS COMPENSATION, MEDICAL ONLY, NEW HAMPSHIRE AND MAINE"


@pytest.fixture(scope="module")
def awkward_report(tmp_path_factory):
    """Billions shown in ones, thirty origins, and long names."""
    steps = ["Payments", "New exposure", "Actual against expected", "Change"]
    moves = [-2_916_112_345.0, 3_263_132_345.0, 454_651_345.0, 801_671_345.0]
    by_origin = [Series(year, [12, 24], [1e9, 2e9 + 1e8 * at]) for at, year in enumerate(YEARS)]
    layers = [Series(f"<b>Layer</b> {at} of the catastrophe programme", ["All"], [1e9], "bars") for at in range(6)]
    amounts = [Column(f"Amount {at}", "amount") for at in range(11)]
    exhibits = [
        Chart("By origin", by_origin, "Age", "Paid", "count", ordered=True),
        Chart("Moved", [Series("", steps, moves, "waterfall")], horizontal=True),
        Chart("Layers", layers, horizontal=True, stacked=True),
        Chart("By year", [Series("Paid", YEARS[:10], [5e9] * 10, "bars")], y_title="Paid"),
        Chart("Outcomes", [Series("Gross", [17.1e9, 22.9e9], [0.0, 1.0])], x_kind="amount", y_kind="percent"),
        Chart("By line", [Series("", [LINE, "Auto"], [1e9, 2e9], "bars")], y_title="Standard error", horizontal=True),
        *(
            Table("Amounts", [Column("Segment"), *amounts[:width]], [[name, *[size] * width]])
            for width in (3, 5, 7, 11)
            for name, size in (("Auto", 1e6), (LINE, -12e9), (LINE.lower().replace(" ", "_"), 1e3))
        ),
    ]
    pages = [Page("summary", "Summary", []), Page("line", LINE, [Section("", exhibits)])]
    path = tmp_path_factory.mktemp("awkward") / "report.html"
    write_html(path, Document(COMPANY, "Blocked run at 30 September 2025", pages, Style("$")))
    return path


@pytest.mark.slow
def test_a_printed_sheet_has_every_name_of_a_legend_and_a_footer_of_one_line(visit, awkward_report):
    sheets = printed(visit(awkward_report))
    assert set(YEARS) <= set(sheets[1].partition("Layers")[0].split())
    assert "<b>Layer</b> 5 of the catastrophe programme" in sheets[1]
    for number, sheet in enumerate(sheets[1:], 2):
        head, *_, foot = sheet.strip().splitlines()
        assert head == LINE
        assert re.fullmatch(rf"THE MUTUAL FIRE.* at 30 September 2025 +Page {number} of {len(sheets)}", foot)


@pytest.mark.slow
@pytest.mark.parametrize("on_paper", [False, True])
def test_large_amounts_and_long_names_fit_in_type_that_can_be_read(visit, awkward_report, on_paper):
    page = visit(awkward_report, "#line")
    page.set_viewport_size(SMALL_SCREEN)
    if on_paper:
        lay_on_paper(page)
    else:
        page.locator(".chart").evaluate_all("charts => charts.forEach(chart => drawChart(chart))")
    assert page.locator(".chart").evaluate_all(f"charts => charts.map({DRAWN})") == [True] * 6
    assert page.locator(".chart").evaluate_all(UNREADABLE) == []
    assert page.locator("table").evaluate_all(TOO_WIDE) == []
    assert min(page.locator("td").evaluate_all("all => all.map(td => parseFloat(getComputedStyle(td).fontSize))")) >= 9
    beside_the_bars = page.get_by_role("img", name="Moved").locator(".annotation-text").all_text_contents()
    assert beside_the_bars == ["−2,916,112,345", "+3,263,132,345", "+454,651,345", "+801,671,345"]


@pytest.mark.slow
def test_a_click_in_a_legend_hides_that_series_and_another_brings_it_back(visit, awkward_report):
    chart = visit(awkward_report, "#line").get_by_role("img", name="By origin")
    for shown in (len(YEARS) - 1, len(YEARS)):
        chart.get_by_text("2025").click()
        sync_api.expect(chart.locator(".trace")).to_have_count(shown, timeout=180_000)


@pytest.fixture(scope="module")
def long_report(taylor_ashe, tmp_path_factory):
    summary, *rest = taylor_ashe.document.pages
    segment = next(page for page in rest if page.group)
    segments = [replace(segment, key=f"segment-{n}", title=f"Line {n:03}") for n in range(200)]
    path = tmp_path_factory.mktemp("long") / "report.html"
    write_html(path, replace(taylor_ashe.document, pages=[summary, *segments]))
    return path


@pytest.mark.slow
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
