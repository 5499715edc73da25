"""The part of the study that reads claim-sized data. Its tables are private: the next stage selects and publishes."""

from pathlib import Path

import pandas as pd

from reserveflow.engine.stage import stage
from reserveflow.errors import CannotFit
from reserveflow.findings import Finding, Note, Tables, remarks
from reserveflow.ingest.extracts import Extracts
from reserveflow.ledger.work_study import claim_moments, logged_work, study_period
from reserveflow.ledger.workload import view_workload, write_workload
from reserveflow.options import BySegment
from reserveflow.periods import Calendar
from reserveflow.runs.folder import Folder, write_tables
from reserveflow.standards.bands import AgeBands
from reserveflow.standards.study.expenses import ledger
from reserveflow.standards.study.measure import Study, Work, band_table, cost_study, summed_work
from reserveflow.standards.study.precision import with_precision
from reserveflow.standards.study.scope import StudyDesign
from reserveflow.standards.wording import Said
from reserveflow.standards.workload import estimated_workload
from reserveflow.tables.data import TRIANGLES
from reserveflow.tables.standards import STUDY_DURATIONS, STUDY_OVERHEAD

WITH_OFFICES = ("claims", "activity", "study_hours", "study_claims", "availability")


@stage("Work study")
def study_work(
    out: Path,
    ingested: Folder,
    history: Folder,
    calendar: Calendar,
    design: StudyDesign,
    bands: BySegment[AgeBands],
    splits: tuple[str, ...],
) -> None:
    said: Said = []
    triangles = history.get(TRIANGLES)
    with Extracts(ingested, calendar) as extracts:
        if with_spells := history.has("_spells"):
            extracts.view("spells", history.file("_spells"))
        counted = _distinct(extracts, "segment", "claims")
        with_counts = counted | _distinct(extracts, "segment", "study_hours", "study_claims", "ibnr_counts")
        if triangles is not None:
            with_counts |= set(triangles.loc[triangles["measure"].str.endswith("_count"), "segment"].unique())
        in_book = with_counts | (set() if triangles is None else set(triangles["segment"].unique()))
        in_bands = band_table({segment: bands[segment] for segment in with_counts})
        tables = {"_bands": in_bands, "_segments": pd.DataFrame({"segment": sorted(in_book)})}
        try:
            tables |= _study(extracts, with_spells, design, in_bands, splits, said)
        except CannotFit as reason:
            said.append(Finding("error", "standards", "study_not_usable", str(reason)))
        if extracts.has("expenses"):
            tables["_ledger"] = ledger(extracts.frame("from expenses order by source_row"))

        work = []
        if with_spells and counted:
            write_workload(extracts, in_bands, splits, out / "_workload.parquet")
            view_workload(extracts, out / "_workload.parquet")
            sums = "segment, office, age_band, month, sum(claim_months) as claim_months, true as counted"
            work.append(extracts.frame(f"select {sums} from workload group by all order by all"))
    if triangles is not None and (others := with_counts - (counted if with_spells else set())):
        estimated = estimated_workload(triangles, {segment: bands[segment] for segment in others}, calendar)
        tables["_estimated_workload"] = estimated
        keys = ["segment", "office", "age_band", "month"]
        work.append(estimated.groupby(keys, as_index=False)["claim_months"].sum().assign(counted=False))
    if work:
        tables["_work"] = pd.concat(work, ignore_index=True)
    write_tables(out, tables | remarks(said))


def _distinct(extracts: Extracts, column: str, *tables: str, prefix: str = "") -> set[str]:
    queries = [f"select distinct {column} from {prefix}{table}" for table in tables if extracts.has(table, column)]
    return {name for query in queries for (name,) in extracts.execute(query).fetchall() if name is not None}


def _given(extracts: Extracts, table: str) -> pd.DataFrame | None:
    return extracts.frame(f"from {table} order by source_row") if extracts.has(table) else None


def _study(
    extracts: Extracts, with_spells: bool, design: StudyDesign, bands: pd.DataFrame, splits: tuple[str, ...], said: Said
) -> Tables:
    logged, summed = extracts.has("activity"), extracts.has("study_hours")
    if not (logged or summed):
        return {}
    logged = logged and with_spells
    summed = summed and extracts.has("study_claims")
    if not (extracts.has("positions") and (logged or summed)):
        message = (
            "No standards are measured. A study needs positions, and either activity with claims that say when "
            "they closed, or both study_hours and study_claims. Add what is missing to [inputs]."
        )
        said.append(Finding("warning", "standards", "study_incomplete", message))
        return {}
    if design.offices or design.exclude_offices or design.outages:
        design.require_known_offices(_distinct(extracts, "office", *WITH_OFFICES, prefix="uncut_"))

    period = study_period(extracts, design, said) if logged else None
    start, end = (period.start, period.end) if period else (design.start, design.end)
    as_of = extracts.calendar.as_of
    if start and start > as_of:
        said.append(
            Note("skipped", "study", f"The study began on {start}, after the valuation date, so it is not used.")
        )
        return {}
    if end and end > as_of:
        used = "only the work up to it is used, with its share of the available hours"
        used = used if period else "its summed tables cannot be cut, so the standards use later information"
        message = f"The study runs to {end}, past the valuation date: {used}. Value again once the study is over."
        said.append(Finding("warning", "standards", "study_unfinished", message))

    def costed(work: Work) -> Study:
        given = [_given(extracts, table) for table in ("positions", "availability", "overhead")]
        return cost_study(work, given[0], given[1], given[2], design, said)

    if period:
        if summed:
            said.append(Note("skipped", "study", "study_hours and study_claims are not used, since there is activity."))
        log = logged_work(extracts, period, design, bands, splits, said)
        study = costed(log.work)
        moments, coverage = claim_moments(extracts, log, study), log.coverage
        public: Tables = {STUDY_DURATIONS: log.durations}
    elif summed:
        hours, claim_months = _given(extracts, "study_hours"), _given(extracts, "study_claims")
        study = costed(summed_work(hours, claim_months, bands, design, said))
        moments, coverage, public = None, 0.0, {}
    else:
        raise CannotFit("activity has no rows. Supply the log, or take it out of [inputs].")

    public = {**public, **study.tables()}
    if (overhead := _given(extracts, "overhead")) is not None:
        public[STUDY_OVERHEAD] = overhead[["category", "annual_cost"]]
    tables = {f"_{name}": table for name, table in public.items()}
    tables["_measured"] = with_precision(study, moments, coverage)
    parts = []
    for dimension in splits:
        if period and extracts.has("claims", dimension):
            cells = with_precision(study, moments, coverage, dimension).rename(columns={dimension: "value"})
            parts.append(cells.assign(dimension=dimension))
        else:
            message = f"There are no standards by {dimension}: that needs activity, and a {dimension} column in claims."
            said.append(Finding("warning", "standards", "split_not_possible", message))
    return tables | ({"_splits": pd.concat(parts, ignore_index=True)} if parts else {})
