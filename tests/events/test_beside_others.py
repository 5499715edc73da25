"""Events in the report, the workbook, the review, the filings, ULAE and a backtest."""

import tomllib
from datetime import date

import openpyxl
import pytest

from reserveflow.book.load import load_book
from reserveflow.flows.backtest import value_as_known
from reserveflow.flows.extracts import read_extracts
from reserveflow.simulate import Simulation, Storm
from support.books import run_book, runner
from support.report_workbook import cells, labelled, sheet_of
from support.review import blocks_in, grid_in, reviewing
from support.storms import claim, rules, steady_book, steady_claims, storm_claims, treaty

RECENT = date(2025, 12, 10)
FILED = (
    '[filings.schedule_p]\nlines = { A = ["home"] }\n[events."<b>=1+1"]\noccurrences = ["STORM"]\nultimate = 210_000\n'
)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder, claims = tmp_path_factory.mktemp("book"), storm_claims(date(2023, 5, 5), 60, "OLD") + storm_claims(RECENT)
    return run_book(steady_book(folder, steady_claims() + claims, treaty(100_000) + FILED), folder / "runs")


def test_the_report_sets_the_events_side_by_side_and_names_no_claim(run):
    page = (run.path / "report.html").read_text(encoding="utf-8")
    assert all(text in page for text in ("The first weeks, gross", "Net incurred, at month ends", "&lt;b&gt;=1+1"))
    assert "<b>=1+1" not in page and "STORMhome" not in page
    gross = {row["days"]: (row["claims"], row["incurred"]) for row in run.tables.rows("event_development", event="OLD")}
    assert [gross[day] for day in (14, 42, 152)] == [(45, 180_000), (60, 240_000), (60, 300_000)]
    assert {row["incurred"] for row in run.tables.rows("event_net_development", event="OLD")} == {100_000}


def test_the_workbook_adds_the_events_by_formula(run):
    book = openpyxl.load_workbook(run.path / "reserves.xlsx")
    sheet = sheet_of(book, "home", "loss")
    head = labelled(sheet, "Plus events")
    assert [str(sheet.cell(head.row + row, head.column).value)[0] for row in range(1, 6)] == [*"00=0="]
    assert labelled(sheet, "<b>=1+1, origin 2025").data_type == "s"
    assert not [cell.value for cell in cells(book["Summary"]) if "miss" in str(cell.value)]


def test_schedule_p_holds_the_events(run):
    carried = run.tables.table("carried_reserves").query("kind == 'loss'")
    assert (
        carried["gross"].sum() == pytest.approx(run.manifest.totals["loss"]) and run.manifest.totals["loss"] > 210_000
    )
    assert not rules(run)


def test_a_backtest_does_without_the_typed_ultimate(tmp_path):
    claims = steady_claims(last=date(2026, 12, 31)) + storm_claims(RECENT)
    book = load_book(steady_book(tmp_path, claims, "[events.STORM]\nultimate = 260_000", date(2026, 12, 31)))
    run = runner(tmp_path / "runs")
    valuation, notes = value_as_known(run, book, read_extracts(run, book), date(2025, 12, 31))
    assert valuation.losses["home"].one("event_reserves")["ultimate"] == pytest.approx(200_000, rel=0.01)
    assert any("events.STORM.ultimate" in note.message for note in notes)


@pytest.mark.slow
def test_ulae_covers_a_storms_claims_and_a_study_in_its_months_is_named(tmp_path):
    storms = Storm(date(2024, 5, 20), 300, "May"), Storm(date(2025, 9, 1), 900, "September")
    company = Simulation(6_000, 4, storms=storms)
    run = run_book(company.write_book(tmp_path), tmp_path / "runs")
    truth = company.truth().set_index("segment").loc["property"]
    ulae = run.tables.one("totals", "property", kind="ulae", estimate="selected")["reserve"]
    assert ulae == pytest.approx(truth["ulae_reported"] + truth["ulae_ibnr"], rel=0.25)
    late = sum(
        row["late_reports"] for row in run.tables.rows("ulae_late_reports", "property", estimate="standard_cost")
    )
    assert late == pytest.approx(truth["ibnr_count"], rel=0.25)
    assert "event May," in rules(run, "warning")["study_during_event"]


@pytest.mark.slow
def test_the_review_makes_an_event_from_a_link_ratio_and_saves_it(tmp_path):
    """A claim of 300,000 is reported late, in 2024, and spoils the first link ratio of 2023."""
    claims = [*steady_claims(), claim("BIG", date(2023, 12, 1), 40, 300), *storm_claims(RECENT)]
    book, calm = steady_book(tmp_path / "book", claims), steady_book(tmp_path / "calm", steady_claims())
    without = run_book(calm, calm / "runs").manifest.totals["loss"]
    with reviewing(book) as review:
        review.type("events", "STORM", "Ultimate", "250,000")
        review.go("claims", "home", measure="incurred")
        panel = review.panel(review.cell("increments", "2023", "24")["panel"])
        review.command("change", entries=[grid_in(panel, "claims")["BIG"][-1]["click"]])
        assert review.settle() and review.cards["loss"] == pytest.approx(without + 250_000)
        assert "BIG" not in grid_in(review.panel(review.cell("increments", "2023", "24")["panel"]), "claims")

        review.click("events", "STORM", -1)
        assert review.cell("events", "STORM", "Rests on")["text"] == "In the triangles"
        panel = review.panel(review.cell("increments", "2025", "12")["panel"])
        (offer,) = (block for block in blocks_in(panel["blocks"]) if block["id"] == "make_event")
        assert [button["text"] for button in offer["buttons"]] == ["Occurrence STORM", "Accidents of 10 December 2025"]
        review.command("undo")
        review.save("Reviewed.")
    dated = {"reason": "Reviewed.", "set_at": date(2025, 12, 31)}
    assert tomllib.loads((book / "book.toml").read_text())["events"] == {
        "STORM": {"occurrences": ["STORM"], "ultimate": 250_000, **dated},
        "large-claim": {"claims": ["BIG"], **dated},
    }
    assert run_book(book, book / "runs").manifest.totals["loss"] == pytest.approx(without + 250_000)
