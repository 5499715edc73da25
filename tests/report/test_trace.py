"""An auditor's way from the latest value to the ultimate, with nothing but the printed figures."""

import numpy as np
import openpyxl
import pytest

from reserveflow.report.document import reserve_report
from reserveflow.report.results import Results
from reserveflow.simulate import Changes, Simulation
from reserveflow.tasks.report import report_and_workbook
from support.report_book import CAPPED, DEFAULT, JUDGED
from support.report_results import page_of, table, valued
from support.report_workbook import cells, labelled, sheet_of


def columns(page, name, title="from the latest value to the ultimate"):
    found = table(page, f"{name}: {title}")
    figures = np.array([row[1:] for row in found.rows], dtype=float).T
    return dict(zip([column.title for column in found.columns[1:]], figures, strict=True))


def follow_the_default(page, name):
    steps, expected = columns(page, name), columns(page, name, "the expected ultimate")
    emerged = 1 / (expected["Factor to ultimate"] * expected.get("Share of the period passed", 1))
    own, weight = expected.get("Restated", expected["Latest"]) / emerged, expected["Weight on them"]
    prior = weight * own + (1 - weight) * expected["Suggested by other origins"]
    assert steps["Expected ultimate"] == pytest.approx(prior)
    added = steps.get("Allowance for changes", 0) + steps.get("Up to what is paid", 0)
    assert steps["Latest"] + prior * (1 - emerged) + added == pytest.approx(steps["Projected"])
    return steps["Projected"]


def follow_the_claims(page, name):
    steps = columns(page, name)
    built = steps["Latest"] + steps["Open claims will pay"] + steps["Late and closed claims will pay"]
    assert built + steps.get("Allowance for changes", 0) == pytest.approx(steps["Projected"])
    return steps["Projected"]


def ultimates(tables, segment, name):
    return [row["ultimate"] for row in tables.rows("loss_reserves", segment=segment, estimate=name)]


def test_each_part_of_the_default_can_be_followed(claim_book):
    page = page_of(claim_book.document, DEFAULT)
    for name in "adaptive_paid", "adaptive_incurred":
        assert follow_the_default(page, name) == pytest.approx(ultimates(claim_book.tables, DEFAULT, name))
    claims = ultimates(claim_book.tables, DEFAULT, "adaptive_claims")
    assert follow_the_claims(page, "adaptive_claims") == pytest.approx(claims)


def test_so_can_named_estimates_and_capped_ones(claim_book):
    steps = columns(page_of(claim_book.document, JUDGED), "bf")
    to_emerge = steps["Premium or exposures"] * steps["Loss ratio"] * (1 - steps["Share emerged"])
    assert steps["Latest"] + to_emerge == pytest.approx(ultimates(claim_book.tables, JUDGED, "bf"))
    page = page_of(claim_book.document, CAPPED)
    steps = columns(page, "paid")
    capped = steps["Latest"] * steps["Factor to ultimate"] * steps["Share of the period passed"]
    assert capped + steps["Plus large claims"] == pytest.approx(ultimates(claim_book.tables, CAPPED, "paid"))
    assert table(page, "paid: paid losses, as restated or capped").rows


def test_the_claim_model_is_built_up_in_the_workbook(claim_book):
    sheet = sheet_of(openpyxl.load_workbook(claim_book.workbook), DEFAULT, "loss")
    start = labelled(sheet, "Their case reserves").row - 1
    total = labelled(sheet, "Total", start).row
    for title in "Latest", "Their case reserves", "Open claims will pay", "Late and closed claims will pay":
        assert sheet.cell(total, labelled(sheet, title, start).column).value is not None
    for title in "Open claims will pay", "Ultimate":
        assert labelled(sheet, title, start).offset(10, 0).data_type == "f"


NAMED = """
[segments.workers_comp.loss]
selected = { default = 0.6, additive = 0.1, disposal = 0.1, runoff = 0.1, bounded = 0.1 }
[segments.workers_comp.loss.estimates]
default = { method = "adaptive" }
additive = { method = "incremental_additive", trend = 0.02, tail = 1.1 }
disposal = { method = "disposal_rate", severity_trend = 0.03 }
runoff = { method = "case_outstanding" }
bounded = { method = "mack", drop_above = { "24-120" = 1.5 }, tail = "weibull" }
"""


@pytest.mark.slow
def test_a_named_default_on_restated_triangles_beside_other_methods(tmp_path):
    book = Simulation(claims=4_000, seed=3, segments=1, changes=Changes(inflation=0.2)).write_book(tmp_path / "book")
    with (book / "book.toml").open("a", encoding="utf-8") as file:
        file.write(NAMED)
    tables, about = valued(book, tmp_path / "out")
    page = page_of(reserve_report(Results(tables, about)), "workers_comp")
    parts = [follow_the_default(page, f"default / adaptive_{measure}") for measure in ("paid", "incurred")]
    parts.append(follow_the_claims(page, "default / adaptive_claims"))
    weights = np.array([row[3:9:2] for row in table(page, "default: from the latest").rows]).T
    assert (weights * parts).sum(axis=0) == pytest.approx(ultimates(tables, "workers_comp", "default"))
    assert table(page, "default / adaptive_paid: paid losses, as restated").rows
    steps = columns(page, "disposal")
    closing = steps["Latest"] + steps["Claims to close"] * steps["Cost of each"]
    assert closing == pytest.approx(ultimates(tables, "workers_comp", "disposal"))
    assert {row["estimate"] for row in tables.rows("loss_judgments", kind="tail")} == {"additive", "bounded"}

    report_and_workbook.work(tmp_path, tables, about)
    texts = [str(cell.value) for sheet in openpyxl.load_workbook(tmp_path / "reserves.xlsx") for cell in cells(sheet)]
    assert not [text for text in texts if "misses the run’s figure" in text or "no spreadsheet formula" in text]
