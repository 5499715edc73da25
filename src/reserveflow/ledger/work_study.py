"""The work study as the extracts give it: from an activity log, or from tables that are already summed."""

from collections.abc import Sequence
from datetime import date

import pandas as pd

from reserveflow.errors import CannotFit
from reserveflow.findings import Finding, Note, Tables
from reserveflow.ingest.extracts import Extracts
from reserveflow.ledger.logged_study import logged_study
from reserveflow.ledger.work_log import study_period
from reserveflow.standards.findings import Findings, Flaw
from reserveflow.standards.slips import unused, without_a_study
from reserveflow.standards.study.expenses import ledger
from reserveflow.standards.study.measure import Staffing, cost_study, summed_work
from reserveflow.standards.study.precision import with_precision
from reserveflow.standards.study.scope import StudyDesign, StudyPeriod
from reserveflow.tables.standards import STUDY_OVERHEAD

WITH_OFFICES = ("claims", "activity", "study_hours", "study_claims", "availability")


def distinct(extracts: Extracts, column: str, *tables: str, prefix: str = "") -> set[str]:
    queries = [f"select distinct {column} from {prefix}{table}" for table in tables if extracts.has(table, column)]
    return {name for query in queries for (name,) in extracts.execute(query).fetchall() if name is not None}


def paid_expenses(extracts: Extracts) -> Tables:
    return {"_ledger": ledger(_rows(extracts, "expenses"))} if extracts.has("expenses") else {}


def measure_study(
    extracts: Extracts,
    with_spells: bool,
    design: StudyDesign,
    bands: pd.DataFrame,
    splits: Sequence[str],
    workload: pd.DataFrame | None,
    findings: Findings,
) -> Tables:
    """The study's steps and measured standards, as private tables. `with_spells` says that there is a view `spells`."""
    if not (extracts.has("activity") or extracts.has("study_hours")):
        findings += without_a_study(design, splits)
        if not (extracts.has("positions") or extracts.has("study_claims")):
            return {}
    logged = extracts.has("activity") and with_spells
    summed = extracts.has("study_hours") and extracts.has("study_claims")
    if not (extracts.has("positions") and (logged or summed)):
        message = (
            "No standards are measured, as the study lacks a table. Supply positions, and either activity with claims "
            "that say when they closed, or both study_hours and study_claims."
        )
        findings.append(Flaw("warning", "standards", "study_incomplete", message, affects="absence"))
        return {}
    if design.offices or design.exclude_offices or design.outages:
        design.require_known_offices(distinct(extracts, "office", *WITH_OFFICES, prefix="uncut_"))
    availability, roster, overhead = (
        _rows(extracts, name) if extracts.has(name) else None for name in ("availability", "staff", "overhead")
    )
    as_of = extracts.calendar.at_whole_month.as_of
    staffing = Staffing(_rows(extracts, "positions"), availability, overhead, bands, as_of, roster, workload)
    try:
        period = study_period(extracts, design, findings) if logged else None
        if not _has_begun(period or design, as_of, findings):
            return {}
        if period:
            if summed:
                findings.append(
                    Note("skipped", "study", "study_hours and study_claims are not used, since there is activity.")
                )
            tables = logged_study(extracts, period, design, staffing, splits, findings)
        elif summed:
            work = summed_work(_rows(extracts, "study_hours"), _rows(extracts, "study_claims"), bands, design, findings)
            study = cost_study(work, staffing, design, findings)
            tables = study.tables() | {"measured": with_precision(study, None, 0.0)}
        else:
            raise CannotFit("activity has no rows. Supply the log, or take it out of [inputs].")
    except CannotFit as reason:
        findings.append(Finding("error", "standards", "study_not_usable", str(reason)))
        return {}
    for split in splits:
        if not (period and extracts.has("claims", split)):
            findings.append(unused("split_by", f"standards by {split} need activity, and a {split} column in claims"))
    if overhead is not None:
        tables[STUDY_OVERHEAD] = overhead[["category", "annual_cost"]]
    return {f"_{name}": table for name, table in tables.items()}


def _has_begun(study: StudyPeriod | StudyDesign, as_of: date, findings: Findings) -> bool:
    if study.start and study.start > as_of:
        message = (
            f"The study began on {study.start}, after the valuation date, so it is not used. "
            "To use its standards at this date, give them in [study] selected."
        )
        findings.append(Flaw("warning", "standards", "study_not_begun", message, affects="absence"))
        return False
    if study.end and study.end > as_of and not (isinstance(study, StudyPeriod) and study.rolls):
        used = "its summed tables cannot be cut, so the standards use later information"
        if isinstance(study, StudyPeriod):
            used = "only the work up to it is used, with its share of the available hours"
        message = f"The study runs to {study.end}, past the valuation date: {used}. Value again once the study is over."
        findings.append(Finding("warning", "standards", "study_unfinished", message))
    return True


def _rows(extracts: Extracts, table: str) -> pd.DataFrame:
    return extracts.frame(f"from {table} order by source_row")
