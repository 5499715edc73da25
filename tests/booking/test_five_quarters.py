"""Five signed quarters of an insurer with two companies, with storms, treaties and recoveries."""

import csv
import re
from collections import Counter
from datetime import date
from decimal import Decimal

import openpyxl
import pandas as pd
import pytest
from pptx import Presentation
from pytest import approx

from reserveflow.periods import month_end, month_of
from reserveflow.simulate import Simulation, Storm
from support.books import run_book
from support.command import call, call_json

pytestmark = [pytest.mark.slow, pytest.mark.long]
LAST = date(2025, 9, 30)
KEYS = """
[signoff]
roles = ["preparer", "approver"]
[booking]
allocate_by = ["entity"]
{}
[segments.property.booking]
margin = 0.1
"""
MARGINS = [
    "margin = 0.04",
    "margin = 0.04",
    "percentile = 70",
    "margin_amount = 333_333.33",
    "margin = 0.03\n[scenarios]",
]


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    folder, storm = tmp_path_factory.mktemp("five"), Storm(date(2025, 2, 10), 80, "=Hail")
    Simulation(3_000, 4, LAST, reinsured=True, two_companies=True, storms=(storm,)).write_book(folder)
    premium = pd.read_csv(folder / "exposure.csv")
    parts = [
        premium.assign(entity=name, **{each: premium[each] * share for each in ("earned_premium", "exposures")})
        for name, share in (("Mutual", 0.7), ("Specialty", 0.3))
    ]
    pd.concat(parts).to_csv(folder / "exposure.csv", index=False)
    book, made = (folder / "book.toml").read_text(encoding="utf-8"), []
    for back, margin in zip(range(12, -1, -3), MARGINS, strict=True):
        (folder / "book.toml").write_text(book + KEYS.format(margin), encoding="utf-8")
        made.append(run := run_book(folder, folder / "runs", month_end(month_of(LAST) - back)))
        run.finalize("A", answers=dict.fromkeys(run.open_warnings(), "Seen."))
        run.finalize("B")
    return made


def cents(amounts):
    return (100 * amounts).round().astype("int64")


def test_each_allocation_adds_up_to_its_total(runs):
    for run in runs:
        rows, key = run.tables.table("allocated_reserves"), ["segment", "kind", "origin"]
        assert set(rows["unit"]) == {"Mutual", "Specialty"}
        assert (cents(rows["case"]) + cents(rows["ibnr"]) + cents(rows["margin"]) == cents(rows["reserve"])).all()
        ours = rows.assign(gross=rows["case"] + rows["ibnr"]).groupby(key).sum(numeric_only=True)
        theirs = run.tables.table("net_reserves").groupby(key).sum()
        for name in ("gross", "recoveries", "ceded", "ceded_case"):
            assert ours[name].sub(theirs[name], fill_value=0).abs().max() < 0.01, name
        booked = run.tables.table("margins").set_index(key[:2])["booked"]
        assert cents(ours.groupby(key[:2])["reserve"].sum()).to_dict() == cents(booked).to_dict()
        assert cents(rows["reserve"]).sum() == round(100 * run.manifest.totals["booked"])
        carried = run.tables.table("carried_reserves").groupby(key[:2])["net"].sum()
        assert (ours.eval("reserve - recoveries - ceded").groupby(key[:2]).sum() - carried).abs().max() < 0.02
    shared = runs[3].tables.table("margins").query("segment != 'property'")["margin"]
    assert cents(shared).sum() == 33_333_333


def test_the_journals_add_up_to_the_change_in_the_balances(runs):
    posted = Counter()
    for run in runs[1:]:
        with (run.path / "journal.csv").open(encoding="utf-8", newline="") as file:
            lines = [(row, Decimal(row["credit"]) - Decimal(row["debit"])) for row in csv.DictReader(file)]
        assert sum(credit for _, credit in lines) == 0
        for row, credit in lines:
            posted[row["unit"], row["account"]] += int(100 * credit)

    def balances(run):
        rows = run.tables.table("allocated_reserves")
        loss, ulae = (rows[rows["kind"] == kind] for kind in ("loss", "ulae"))
        held = {
            "loss_case": loss["case"],
            "loss_ibnr": loss["ibnr"],
            "loss_margin": loss["margin"],
            "ulae_reserve": ulae["ibnr"],
            "recoveries": -rows["recoveries"],
            "ceded_loss_ibnr": loss["ceded_case"] - loss["ceded"],
        }
        return pd.concat({name: cents(each).groupby(rows["unit"]).sum() for name, each in held.items()}).swaplevel()

    change = balances(runs[-1]) - balances(runs[0])
    assert {key: posted[key] for key in change.index} == change.to_dict()
    assert not runs[0].tables.has("journal") and not any(
        run.tables.rows("findings", rule="prior_not_signed") for run in runs
    )


def test_a_company_s_share_is_steady(runs):
    totals = (run.tables.table("allocated_reserves").groupby("unit")["ibnr"].sum() for run in runs)
    assert [each["Specialty"] / each.sum() for each in totals] == approx([0.3] * 5, abs=0.07)


def test_the_last_run_verifies_and_its_workbook_has_the_entry(runs):
    assert call_json("verify", runs[-1].path)["status"] == "ok"
    sheet = openpyxl.load_workbook(runs[-1].path / "reserves.xlsx", read_only=True)["Journal"]
    total = next(row for row in sheet.values if row and row[0] == "Total")
    debits = runs[-1].tables.table("journal")["debit"].sum()
    assert [each for each in total[1:] if each] == approx([debits, debits])


def test_slower_closing_raises_the_ulae_alone(runs):
    rows = runs[-1].tables.table("scenarios").query("scenario == 'Claims close 10% slower'").groupby("kind").sum()
    assert rows.at["loss", "change"] == 0 and 0.02 < rows.at["ulae", "change"] / rows.at["ulae", "reserve"] < 0.2


def test_the_slides_are_native_and_name_no_claim(runs, tmp_path):
    assert call("slides", runs[-1].path, "--out", tmp_path / "pack.pptx").exit_code == 0
    slides = list(Presentation(tmp_path / "pack.pptx").slides)
    shapes = [shape for slide in slides for shape in slide.shapes]
    texts = [shape.text for shape in shapes if shape.has_text_frame]
    texts += [cell.text for shape in shapes if shape.has_table for cell in shape.table.iter_cells()]
    assert len(slides) == 11 and sum(shape.has_chart for shape in shapes) >= 6
    assert slides[1].shapes.title.text == f"Book ${runs[-1].manifest.totals['booked'] / 1e6:.2f} million gross"
    assert "Signed by A (preparer), B (approver)." in texts and "=Hail" in texts
    assert not re.search(r"C\d{8}", " ".join(texts))
    assert all(shape.top >= 0 and shape.top + shape.height <= 7.5 * 914_400 for shape in shapes)
    assert call("slides", runs[-1].path, "--out", runs[0].path / "pack.pptx").exit_code == 2
    assert call("slides", runs[0].path).exit_code == 0 and not runs[0].damage()
