"""What else the standards are for: allocation, prices, the budget and the comparison of offices."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path

from reserveflow.engine.stage import stage
from reserveflow.findings import Tables, remarks
from reserveflow.ingest.extracts import Extracts
from reserveflow.ledger.workload import closings_by_office, open_claims, priced_work, view_workload
from reserveflow.options import BySegment
from reserveflow.periods import Calendar
from reserveflow.runs.folder import Folder, stacked, write_tables
from reserveflow.standards.findings import Findings
from reserveflow.standards.settings import BudgetSettings, PriceSettings
from reserveflow.standards.study.spending import OFFICE_MONTHS, rates_of
from reserveflow.standards.uses.allocation import allocated_tables, paid_tables, unpaid_by_place
from reserveflow.standards.uses.offices import compare_offices
from reserveflow.standards.uses.plans import STAFF_TABLES, RunOffs, prices_and_budget, reporting_pace, staffing
from reserveflow.tables.standards import (
    BUDGET,
    COST_TREND,
    OFFICE_COMPARISON,
    SPLIT_STANDARDS,
    STANDARDS,
    STUDY_OFFICES,
)
from reserveflow.tables.ulae import ULAE_RESERVES
from reserveflow.tasks.standards import volumes_of


@stage("Allocation")
def allocate_paid(out: Path, ingested: Folder, history: Folder, study: Folder, calendar: Calendar) -> None:
    """All that does not depend on the reserve, so that a change of selection does not read the claims again."""
    findings: Findings = []
    tables: Tables = {}
    cells, standards = study.get("_expense_cells"), study.get(STANDARDS)
    workloads = [study.file(name) if study.has(name) else None for name in ("_workload", "_estimated_workload")]
    closings = weights = None
    if history.has("_spells") or (cells is not None and any(workloads)):
        with Extracts(ingested, calendar, only=()) as extracts:
            if history.has("_spells"):
                extracts.view("spells", history.file("_spells"))
                tables["_open_claims"] = open_claims(extracts)
                closings = closings_by_office(extracts, OFFICE_MONTHS)
            if cells is not None and any(workloads):
                view_workload(extracts, *workloads)
                weights = priced_work(extracts, standards, study.get(SPLIT_STANDARDS), cells)
    if cells is not None:
        tables |= paid_tables(cells, weights, standards, volumes_of(history), calendar, findings)
    offices = compare_offices(study.get(STUDY_OFFICES), study.get("_office_expenses"), closings)
    if len(offices) > 1:
        tables[OFFICE_COMPARISON] = offices
    write_tables(out, tables | remarks(findings))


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
    findings: Findings = []
    results = partial(stacked, list(ulae.values()))
    unpaid = unpaid_by_place(
        results(ULAE_RESERVES), paid.get("_open_claims"), results("_cost_to_go"), calendar, findings
    )
    tables = allocated_tables(paid.get("_paid"), paid.get("_old_rule"), unpaid, calendar)
    if study.has(STANDARDS):
        run_off = RunOffs(results("_survival"), results("_open_months"), reporting_pace(volumes_of(history), calendar))
        rates = rates_of(study.get(COST_TREND))
        tables |= prices_and_budget(study.table(STANDARDS), rates, run_off, calendar.month, prices, budgets, findings)
        if BUDGET in tables:
            measured: Tables = {name: study.table(name) for name in STAFF_TABLES if study.has(name)}
            tables |= staffing(tables.pop("_budget_work"), measured, findings)
    write_tables(out, tables | remarks(findings))
