"""A segment's exhibits, from real valuations."""

from datetime import date

import pytest

from reserveflow.report.exhibits import Chart
from reserveflow.report.pages.triangles import heat_marks
from reserveflow.tasks.report import report_and_workbook
from support.report_book import CAPPED, DEFAULT, JUDGED, REASON
from support.report_results import exhibits, folder_of, page_of, table


def test_a_segment_has_every_section(claim_book):
    titles = [section.title for section in page_of(claim_book.document, JUDGED).sections]
    wanted = ["Loss estimates", "Loss selection", "Triangles", "Development", "Diagnostics", "Distribution", "Payments"]
    wanted += ["Cost standards", "ULAE estimates", "ULAE run-off", "Offices", "Allocation", "Budget"]
    assert [title for title in titles if title in wanted] == wanted


def test_exclusions_and_picks_are_marked_and_their_reasons_printed(claim_book):
    page = page_of(claim_book.document, JUDGED)
    heat_map = table(page, "Paid losses, link ratios and factors: paid")
    left_out = {heat_map.rows[row][0] for (row, _), mark in heat_map.marks.items() if mark == "excluded"}
    assert left_out == {date(2019, 1, 1)}
    assert "picked" in heat_map.marks.values()
    reasons = {row[-1] for row in table(page, "Judgments").rows}
    assert {REASON, "Industry tail.", "Reviewed claim by claim.", "Paid is the steadier."} <= reasons


def test_the_default_blend_shows_its_weights_by_origin(claim_book):
    weights = table(page_of(claim_book.document, DEFAULT), "Weight of each estimate")
    assert len(weights.rows) == 10
    assert [sum(filter(None, row[1:])) for row in weights.rows] == pytest.approx([1] * 10)


def test_the_exhibits_add_up_to_the_selected_reserves(claim_book):
    parts = [claim_book.selected("loss"), claim_book.selected("loss", "selected_dcc"), claim_book.selected("ulae")]
    for segment in (DEFAULT, JUDGED, CAPPED):
        page = page_of(claim_book.document, segment)
        assert table(page, "Future payments").total[1:4] == pytest.approx([part[segment] for part in parts])
        assert table(page, "ULAE by accident year").total[-1] == pytest.approx(parts[2][segment], abs=0.01)
    department = page_of(claim_book.document, "Claim department")
    assert table(department, "ULAE by office").total[-1] == pytest.approx(sum(parts[2].values()), abs=0.03)


def test_the_yardsticks_and_large_claims_are_shown(claim_book):
    titles = [section.title for section in page_of(claim_book.document, "Yardsticks").sections]
    assert [title.split(" (")[0] for title in titles] == [
        "Index of surplus position",
        "Index of liquidity position",
    ]
    assert table(page_of(claim_book.document, CAPPED), "Large claims").rows


def test_every_chart_says_what_it_measures(claim_book):
    charts = [each for page in claim_book.document.pages for each in exhibits(page) if isinstance(each, Chart)]
    assert len(charts) > 40
    assert all(chart.title and chart.y_title for chart in charts)
    assert all(len(series.x) == len(series.y) for chart in charts for series in chart.series)


def test_the_seven_steps_end_in_spallas_standards(spalla):
    steps = table(page_of(spalla.document, "wc_lost_time"), "The seven steps")
    assert [row[0][0] for row in steps.rows if row[0][0].isdigit()] == list("1234567")
    assert steps.rows[-1][1:4] == pytest.approx([222.42, 111.56, 49.80], rel=2e-3)  # Exhibit 7


def test_heat_is_by_distance_from_the_rest_of_the_column():
    column = [1.0, 1.0, 1.0, 1.0, 1.0, 2.0]  # the mean is 7/6 and the standard deviation 0.408
    assert heat_marks([["origin", value, 1.0 + 1e-9 * value] for value in column]) == {(5, 1): "high3"}


def test_the_same_tables_give_the_same_bytes(taylor_ashe, tmp_path):
    report_and_workbook.work(tmp_path, taylor_ashe.tables, taylor_ashe.about)
    assert (tmp_path / "report.html").read_bytes() == taylor_ashe.report.read_bytes()
    assert (tmp_path / "reserves.xlsx").read_bytes() == taylor_ashe.workbook.read_bytes()


@pytest.mark.slow
@pytest.mark.long
def test_any_one_table_but_the_totals_may_be_absent(claim_book, tmp_path):
    one_segment = {
        name: frame[frame["segment"] == CAPPED]
        for name in claim_book.tables.names()
        if "segment" in (frame := claim_book.tables.table(name)) and CAPPED in set(frame["segment"])
    }
    base = folder_of(tmp_path / "base", claim_book.tables, **one_segment)
    for name in sorted(set(base.names()) - {"totals"}):
        tables = folder_of(tmp_path / name, base, **{name: None})
        report_and_workbook.work(
            tmp_path / name, tables, claim_book.about
        )  # which holds every exhibit of the report too
        assert (tmp_path / name / "reserves.xlsx").stat().st_size
