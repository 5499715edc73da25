"""What else the standards are for: allocation, prices, the budget and the comparison of offices."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from reserveflow.engine.stage import stage
from reserveflow.findings import Note, Tables, remarks
from reserveflow.ingest.extracts import Extracts
from reserveflow.ledger.workload import closings_by_office, open_claims, priced_work, view_workload
from reserveflow.options import BySegment
from reserveflow.periods import Calendar
from reserveflow.runs.folder import Folder, stacked, write_tables
from reserveflow.standards.bands import Standards
from reserveflow.standards.settings import BudgetSettings, PriceSettings
from reserveflow.standards.study.expenses import PERIOD
from reserveflow.standards.study.spending import OFFICE_MONTHS
from reserveflow.standards.uses import allocation
from reserveflow.standards.uses.allocation import PLACE, with_dates
from reserveflow.standards.uses.budget import WORK_COLUMNS, budget_staff, budget_work
from reserveflow.standards.uses.offices import compare_offices
from reserveflow.standards.uses.price import PRICE_COLUMNS, claim_prices
from reserveflow.standards.wording import Said, listed
from reserveflow.tables.standards import (
    BUDGET,
    BUDGET_STAFF,
    CLAIM_PRICES,
    COST_TREND,
    OFFICE_COMPARISON,
    PAID_ALLOCATION,
    SCHEDULE_P,
    SPLIT_STANDARDS,
    STANDARDS,
    STUDY_COSTS,
    STUDY_FACTORS,
    STUDY_OFFICES,
    STUDY_POSITIONS,
    UNPAID_ALLOCATION,
)
from reserveflow.tables.ulae import ULAE_RESERVES
from reserveflow.tasks.standards import volumes_of


@stage("Allocation")
def allocate_paid(out: Path, ingested: Folder, history: Folder, study: Folder, calendar: Calendar) -> None:
    """All that does not depend on the reserve, so that a change of selection does not read the claims again."""
    said: Said = []
    tables: Tables = {}
    closings = paid = None
    if history.has("_spells") or (study.has("_expense_cells") and study.has("_estimated_workload")):
        with Extracts(ingested, calendar, only=()) as extracts:
            if history.has("_spells"):
                extracts.view("spells", history.file("_spells"))
                tables["_open_claims"] = open_claims(extracts)
                closings = closings_by_office(extracts, OFFICE_MONTHS)
            paid = _paid(extracts, study, said)
    if study.has("_expense_cells") and paid is None:
        message = (
            "Paid expense is not allocated to accident years: that needs claims, or accident-year count triangles."
        )
        said.append(Note("skipped", "allocation", message))
    if paid is not None:
        tables["_paid"] = paid
        public = paid[[*PLACE, "year"]].assign(paid_ulae=paid["cents"] / 100)
        tables[PAID_ALLOCATION] = with_dates(public, "origin", "year")
        losses = volumes_of(history).monthly("paid", calendar).query("basis == 'accident'")
        losses = losses[
            ~losses["segment"].isin([s for s in losses["segment"].unique() if calendar.of(s).origin_basis == "policy"])
        ]
        years = [allocation.fiscal_year(losses[name], calendar) for name in ("origin", "month")]
        losses = losses.groupby(["segment", years[0], years[1].rename("year")]).agg(weight=("change", "sum"))
        tables["_old_rule"] = allocation.rule_45_5(paid, losses.reset_index())
    offices = compare_offices(study.get(STUDY_OFFICES), study.get("_office_expenses"), closings)
    if len(offices) > 1:
        tables[OFFICE_COMPARISON] = offices
    write_tables(out, tables | remarks(said))


def _paid(extracts: Extracts, study: Folder, said: Said) -> pd.DataFrame | None:
    cells = study.get("_expense_cells")
    files = [study.file(name) if study.has(name) else None for name in ("_workload", "_estimated_workload")]
    if cells is None or not any(files):
        return None
    view_workload(extracts, *files)
    prices = _columns(study.get(STANDARDS), ["segment", "age_band"], "selected")
    splits = _columns(study.get(SPLIT_STANDARDS), ["segment", "age_band", "dimension", "value"], "relativity")
    weights = priced_work(extracts, prices, splits, cells[PERIOD].drop_duplicates())
    if weights.empty:
        return None
    if unpriced := set(weights["segment"].unique()) - set(prices["segment"].unique()):
        message = f"{listed(unpriced)}: with no standards, paid expense is allocated by claim-months of any age alike."
        said.append(Note("assumed", "allocation", message))
    return allocation.allocate_paid(cells, weights, extracts.calendar, said)


def _columns(table: pd.DataFrame | None, names: list[str], figure: str) -> pd.DataFrame:
    """Some columns of a table that may be absent."""
    table = pd.DataFrame(columns=[*names, figure]) if table is None else table[[*names, figure]]
    return table.astype(dict.fromkeys(names, "str") | {figure: "float"})


@stage("Prices and budget")
def use_standards(
    out: Path,
    history: Folder,
    study: Folder,
    paid: Folder,
    ulae: Mapping[str, Folder],
    calendar: Calendar,
    prices: BySegment[PriceSettings],
    budgets: BySegment[BudgetSettings],
) -> None:
    said: Said = []
    tables: Tables = {}
    unpaid = _unpaid(paid, ulae, calendar, said)
    if unpaid is not None:
        tables[UNPAID_ALLOCATION] = with_dates(unpaid[PLACE].assign(unpaid_ulae=unpaid["cents"] / 100), "origin")
    if unpaid is not None or paid.has("_paid"):
        tables[SCHEDULE_P] = allocation.schedule_p(paid.get("_paid"), paid.get("_old_rule"), unpaid, calendar)
    if study.has(STANDARDS):
        tables |= _plans(history, study, ulae, calendar, prices, budgets, said)
    write_tables(out, tables | remarks(said))


def _unpaid(paid: Folder, ulae: Mapping[str, Folder], calendar: Calendar, said: Said) -> pd.DataFrame | None:
    reserves = stacked(ulae.values(), ULAE_RESERVES)
    if reserves is None or not (selected := reserves["estimate"] == "selected").any():
        return None
    claims = paid.get("_open_claims")
    if claims is None:
        claims = pd.DataFrame({**dict.fromkeys(PLACE[:3], ""), "origin": 0, "report_year": 0, "claims": 0}, index=[])
    elif (to_go := stacked(ulae.values(), "_cost_to_go")) is not None:
        claims = claims.merge(to_go[["segment", "age", "cost"]], on=["segment", "age"], how="left")
        claims["claims"] *= claims["cost"].fillna(claims.groupby("segment")["cost"].transform("mean")).fillna(1.0)
    weights = claims.groupby([*PLACE, "report_year"], as_index=False).agg(weight=("claims", "sum"))
    return allocation.allocate_unpaid(reserves[selected], weights, calendar, said)


def _by_segment(table: pd.DataFrame | None) -> dict[str, pd.DataFrame]:
    return {} if table is None else dict(iter(table.groupby("segment")))


def _plans(
    history: Folder,
    study: Folder,
    ulae: Mapping[str, Folder],
    calendar: Calendar,
    prices: BySegment[PriceSettings],
    budgets: BySegment[BudgetSettings],
    said: Said,
) -> Tables:
    reports = volumes_of(history).monthly("reported_count", calendar)
    months = np.minimum(12, calendar.month + 1 - reports.groupby("segment")["month"].min())
    pace = (reports[reports["month"] > calendar.month - 12].groupby("segment")["change"].sum() / months).dropna()
    trend = study.get(COST_TREND)
    rates = {} if trend is None else dict(zip(trend["segment"], trend["rate"], strict=True))
    price_rows, work_rows, skipped, paceless = [], [], [], []
    survival, open_months = (_by_segment(stacked(ulae.values(), name)) for name in ("_survival", "_open_months"))
    for segment, rows in _by_segment(study.table(STANDARDS)).items():
        if segment not in survival:
            skipped.append(segment)
            continue
        standards, rate = Standards.from_table(rows), rates.get(segment, 0.0)
        open_share = survival[segment]["open_share"].to_numpy()[survival[segment]["age"].to_numpy().argsort()]
        price_rows += [
            (segment, *row) for row in claim_prices(open_share, standards, rate, calendar.month, prices[segment])
        ]
        if segment not in pace:
            paceless.append(segment)
        existing, monthly = open_months.get(segment), max(0.0, pace.get(segment, 0.0))
        work = budget_work(existing, open_share, monthly, standards, rate, calendar.month, budgets[segment])
        work_rows += [(segment, *row) for row in work]
    if skipped:
        message = f"{listed(skipped)}: no price or budget, since they need the run-off of a standard_cost estimate."
        said.append(Note("skipped", "budget", message))
    if paceless:
        message = f"{listed(paceless)}: the budget has no new claims, since no report in the last year is known."
        said.append(Note("assumed", "budget", message))
    if not price_rows:
        return {}

    work = pd.DataFrame(work_rows, columns=["segment", *WORK_COLUMNS])
    by_quarter = work.groupby(["segment", "period_end", "component"], as_index=False, sort=False)
    tables: Tables = {
        CLAIM_PRICES: pd.DataFrame(price_rows, columns=["segment", *PRICE_COLUMNS]).astype({"term_months": "Int64"}),
        BUDGET: by_quarter[["claim_months", "cost"]].sum(),
    }
    if (factors := study.get(STUDY_FACTORS)) is None:
        said.append(Note("skipped", "budget", "The budget is in money only: staff by position needs a work study."))
        return tables
    loading = float((factors["field_factor"] * factors["overhead_factor"]).iloc[0])
    given = [study.table(name) for name in (STANDARDS, STUDY_COSTS, STUDY_POSITIONS)]
    return tables | {BUDGET_STAFF: budget_staff(work, given[0], given[1], given[2], loading)}
