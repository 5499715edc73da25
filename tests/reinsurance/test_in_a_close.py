"""The demo's programme through two whole closes: the totals, the movement, the report and the workbook."""

import shutil
import subprocess
from pathlib import Path

import openpyxl
import pytest
from pytest import approx

from reserveflow.runs.run import Run
from support.command import call_json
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
