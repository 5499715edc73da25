"""The tutorial's commands work, and show what it says that they show."""

import re

import pandas as pd
import pytest

from reserveflow.runs.run import Run
from support.operations import environment
from support.tutorial import DOCS, TEXT, follow


def property_reserve(folder):
    """The mean of the paid and incurred chain ladders, straight from the files."""
    claims = pd.read_csv(folder / "claim_listing.csv", skiprows=3, index_col=0).query("LOB == 'PROP'")
    rows = pd.read_csv(folder / "ledger.csv", sep="|", dtype=str).join(claims, on="CLM_NO", how="inner")
    rows["amount"] = rows["TRAN_AMT"].str.replace("(", "-").str.replace(r"[,)]", "", regex=True).astype(float)
    rows["year"] = rows["DOL"].str[-4:].astype(int)
    rows["lag"] = rows["POSTING_DT"].str[:4].astype(int) - rows["year"]
    paid, ultimates = rows[rows["TRAN_CODE"].isin(["Loss Pmt", "SUPP"])], []
    for own in paid, rows:
        cells = own.pivot_table("amount", "year", "lag", "sum").reindex(columns=range(8)).fillna(0).cumsum(axis=1)
        for lag in range(1, 8):
            known = cells.index + lag <= 2025
            cells.loc[~known, lag] = cells[lag - 1] * cells.loc[known, lag].sum() / cells.loc[known, lag - 1].sum()
        ultimates.append(cells[7].sum())
    return sum(ultimates) / 2 - paid["amount"].sum()


@pytest.mark.slow
def test_the_tutorial_signs_a_close_and_goes_on_to_the_next(tmp_path):
    run = Run.open(follow(tmp_path, environment(tmp_path / "prefect")))
    totals = run.tables.table("totals").query("segment == 'PROP' and kind == 'loss' and estimate == 'selected'")
    assert totals["reserve"].item() == pytest.approx(property_reserve(tmp_path / "acme"), abs=0.01)
    prior = Run.open(run.path.with_name(run.manifest.prior.run))
    assert [signoff.by for signoff in prior.signoffs()] == ["Your name"]


@pytest.mark.long
@pytest.mark.slow
def test_the_guide_takes_a_raw_log_to_standards_that_match_the_expenses(tmp_path):
    guide = (DOCS / "work-logs.md").read_text(encoding="utf-8")
    run = Run.open(follow(tmp_path, environment(tmp_path / "prefect"), guide, "desk"))
    year = run.tables.table("expense_validation").tail(4)
    assert year["indicated"].sum() == pytest.approx(
        pd.read_csv(tmp_path / "desk/expenses.csv")["paid_ulae"][-4:].sum(), 0.03
    )


def test_its_pictures_are_the_ones_that_are_kept():
    assert {DOCS / name for name in re.findall(r"\((\S+\.png)\)", TEXT)} == set((DOCS / "tutorial").iterdir())
