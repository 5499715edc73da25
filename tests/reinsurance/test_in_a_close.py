"""The demo's programme through two whole closes: the totals, the movement, the report and the workbook."""

import shutil
import subprocess
from pathlib import Path

import openpyxl
import pytest
from pptx import Presentation
from pytest import approx

from reserveflow.flows.slides import make_slides
from reserveflow.runs.run import Run
from support.basis import pages_without_basis, sheets_without_basis
from support.command import call_json
from support.report_results import text_of
from support.report_workbook import labelled, sheet_of

SOFFICE = shutil.which("soffice") or shutil.which("libreoffice")
BRIDGE = ["gross", "recoveries", "ceded", "net"]
pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    outcome = call_json("demo", tmp_path_factory.mktemp("net") / "demo", "--claims", 3_000, "--direct")
    return outcome, Run.open(Path(outcome["run_dir"]))


def test_the_net_loss_stands_beside_the_gross_one(demo):
    outcome, run = demo
    loss = run.tables.table("net_reserves").query("kind == 'loss'")[BRIDGE].sum()
    assert (outcome["totals"]["loss"], outcome["totals"]["net_loss"]) == approx((loss["gross"], loss["net"]))
    assert min(loss) > 0
    owed = run.tables.table("reinsurer_recoverables")
    assert owed[["case", "ibnr"]].sum().sum() == approx(run.tables.table("ceded_reserves")["reserve"].sum())


def test_the_steps_lead_from_the_prior_net_reserve_to_this_one(demo):
    _, run = demo
    prior = Run.open(run.path.parent / run.manifest.prior.run)
    steps = run.tables.table("net_roll_forward")

    def sums(rows):
        return rows.groupby(["segment", "kind"])[BRIDGE].sum().to_numpy()

    assert sums(steps) == approx(sums(run.tables.table("net_reserves")))
    assert sums(steps[steps["step"] == "opening"]) == approx(sums(prior.tables.table("net_reserves")))
    then, now = (each.tables.table("ceded_reserves")["paid"].sum() for each in (prior, run))
    assert steps.loc[steps["step"] == "payments", "ceded"].sum() == approx(then - now)


def test_the_report_opens_with_gross_ceded_and_net_and_draws_the_programme(demo):
    page = (demo[1].path / "report.html").read_text(encoding="utf-8")
    titles = ["Gross reserve<", "Ceded<", "Net reserve<", "What needs attention", "Who pays each part of one loss"]
    places = [page.index(title) for title in ("Booked reserve<", *titles)]
    assert places == sorted(places)


def test_every_page_sheet_and_slide_says_what_is_gross(demo, tmp_path):
    run = demo[1]
    assert pages_without_basis(run.path / "report.html") == sheets_without_basis(run.path / "reserves.xlsx") == []
    _, *slides = Presentation(make_slides(run, tmp_path / "pack.pptx")).slides
    for slide in slides:
        text = " ".join(shape.text for shape in slide.shapes if shape.has_text_frame)
        assert "Gross is before reinsurance, salvage and subrogation" in text and "without DCC" in text


def test_the_summary_gives_the_net_change_and_calls_no_other_change_net(demo):
    run = demo[1]
    then, now = (
        each.tables.table("net_reserves")["net"].sum()
        for each in (Run.open(run.path.parent / run.manifest.prior.run), run)
    )
    assert 1_000 < abs(now - then) < 1e6  # so it is written out in full
    page = (run.path / "report.html").read_text(encoding="utf-8")
    words = f"The net reserve has {'risen' if now > then else 'fallen'} by ${abs(now - then):,.0f}"
    assert words in text_of(page, "summary")
    assert "Net change" not in page.split('<article id="summary">')[1].split("</article>")[0]


def test_the_use_of_the_treaties_leads_to_the_ceded_reserve(demo):
    run = demo[1]
    sheet = openpyxl.load_workbook(run.path / "reserves.xlsx", data_only=True)["Reinsurance"]
    head = labelled(sheet, "Ultimate less paid, at 100%")
    assert [head.offset(0, step).value for step in (1, 2, 3)] == ["Not placed", "DCC on top", "Ceded reserve"]
    row = labelled(sheet, "Second layer", head.row).row
    unpaid, unplaced, dcc, reserve = (sheet.cell(row, head.column + step).value for step in range(4))
    ceded = run.tables.table("ceded_reserves").query("treaty == 'Second layer'").groupby("kind")["reserve"].sum()
    whole = ceded["loss"] / 0.9  # the demo places 90% of it
    assert (unpaid, unplaced, dcc, reserve) == approx((whole, -0.1 * whole, ceded["dcc"], ceded.sum()))


@pytest.mark.skipif(not SOFFICE, reason="LibreOffice is not installed, so no workbook is recalculated")
def test_the_bridge_is_live(demo, tmp_path):
    _, run = demo
    book = openpyxl.load_workbook(run.path / "reserves.xlsx")
    book.save(tmp_path / "same.xlsx")  # with no stored values
    losses = sheet_of(book, "property", "loss")
    head = labelled(losses, "Selected ultimate")
    latest = head.offset(10, 0)
    latest.value = (
        run.tables.table("loss_reserves", "property").query("estimate == 'selected'")["ultimate"].iloc[-1] + 1_000
    )
    book.save(tmp_path / "changed.xlsx")
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    command = [SOFFICE, profile, "--headless", "--convert-to", "xlsx", "--outdir", tmp_path / "done"]
    subprocess.run([*command, *tmp_path.glob("*.xlsx")], check=True, capture_output=True, timeout=600)

    def bridge(name):
        summary = openpyxl.load_workbook(tmp_path / "done" / name, data_only=True)["Summary"]
        return [labelled(summary, f"{basis.capitalize()}, all segments").offset(0, 1).value for basis in BRIDGE]

    same = bridge("same.xlsx")
    assert same == approx(list(run.tables.table("net_reserves")[BRIDGE].sum()))
    recovered = 1_000 * run.tables.table("recovery_reserves", "property")["ratio"].iloc[-1]
    moved = [after - before for before, after in zip(same, bridge("changed.xlsx"), strict=True)]
    assert moved == approx([1_000, recovered, 0.25 * (1_000 - recovered), 0.75 * (1_000 - recovered)], abs=0.01)
