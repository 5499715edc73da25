"""The stages of a backtest: what was known at a past date, what came later, and the report."""

import shutil
from collections.abc import Sequence
from datetime import date
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from reserveflow.backtest import hindsight
from reserveflow.backtest.cases import PastEstimates, all_cases, loss_cases, ulae_cases
from reserveflow.backtest.outcomes import months_around, paid_later
from reserveflow.backtest.report import backtest_document
from reserveflow.engine.stage import stage
from reserveflow.findings import Note, remarks
from reserveflow.ingest.extracts import Extracts
from reserveflow.ledger.outcomes import claim_work, last_activity, payments_on_accidents_to, supplied_measures
from reserveflow.periods import Calendar
from reserveflow.report.html import write_html
from reserveflow.report.settings import ReportSettings
from reserveflow.runs.folder import Folder, stacked, write_tables
from reserveflow.tables.backtest import BACKTEST_ORIGINS, BACKTEST_SCORES
from reserveflow.tables.data import FINDINGS, NOTES, TRIANGLES
from reserveflow.tables.loss import LOSS_CASH_FLOWS, LOSS_RESERVES
from reserveflow.tables.reserves import CASH_FLOWS, PERCENTILES, TOTALS
from reserveflow.tables.standards import SEGMENT_EXPENSES, STANDARDS
from reserveflow.triangles.build import on_origin_basis


@stage("Extracts as they stood")
def known_extracts(out: Path, ingested: Folder, day: date, with_study: bool) -> None:
    """The extracts less all that is neither dated nor over by `day`, such as `ibnr_counts` and `control_totals`."""
    if ingested.has("_loss_runs"):
        dates = pq.read_table(ingested.file("_loss_runs"), columns=["valuation_date"])[0]
        hindsight.require_loss_run(day, dates.unique().to_pylist())
    for name in filter(ingested.has, hindsight.known_tables(with_study=with_study)):
        shutil.copyfile(ingested.file(name), out / f"{name}.parquet")
    for name, cut in (("_exposure", hindsight.exposure_at), ("_expenses", hindsight.expenses_at)):
        if ingested.has(name) and len(rows := cut(ingested.table(name), day)):
            schema = ingested.stored(name).arrow.schema
            pq.write_table(pa.Table.from_pandas(rows, schema, preserve_index=False), out / f"{name}.parquet")


@stage("Work study")
def end_of_activity(out: Path, ingested: Folder, calendar: Calendar) -> None:
    with Extracts(ingested, calendar) as extracts:
        write_tables(out, {"_last_activity": last_activity(extracts)})


@stage("What came later")
def later_outcomes(
    out: Path,
    ingested: Folder,
    history: Folder,
    study: Folder,
    then: Calendar,
    now: Calendar,
    reported_only: Sequence[str],
) -> None:
    tables = {}
    with Extracts(ingested, now) as extracts:
        if extracts.has("claims") and extracts.has("transactions"):
            tables["_payments"] = payments_on_accidents_to(extracts, then.as_of)
        if extracts.has("triangles"):
            tables["_supplied"] = on_origin_basis(supplied_measures(extracts), now)
        if history.has("_spells") and study.has(SEGMENT_EXPENSES):
            extracts.view("spells", history.file("_spells"))
            if with_standards := study.has(STANDARDS):
                extracts.view("standards", study.file("standards"))
            months = months_around(then, now)
            tables["_work"] = claim_work(extracts, then.as_of, months, reported_only, with_standards=with_standards)
    write_tables(out, tables)


@stage("Loss scores")
def score_losses(
    out: Path,
    segment: str,
    valued: Folder,
    later: Folder,
    history: Folder,
    then: Calendar,
    now: Calendar,
    to_age_months: int | None,
) -> None:
    past = PastEstimates(segment, then, *map(valued.get, (TOTALS, PERCENTILES, LOSS_CASH_FLOWS, FINDINGS)))
    if past.totals is None:
        return write_tables(out, remarks(past.failures()))
    evidence = later.get("_payments", segment), later.get("_supplied", segment), history.table(TRIANGLES, segment)
    paid = {measure: paid_later(measure, *evidence, then.of(segment), now) for measure in ("paid", "dcc_paid")}
    write_tables(out, loss_cases(past, valued.table(LOSS_RESERVES), paid, to_age_months))


@stage("ULAE scores")
def score_ulae(
    out: Path,
    segment: str,
    valued: Folder,
    later: Folder,
    history: Folder,
    study: Folder,
    then: Calendar,
    now: Calendar,
) -> None:
    past = PastEstimates(segment, then, *map(valued.get, (TOTALS, PERCENTILES, CASH_FLOWS, FINDINGS)))
    if past.totals is None:
        return write_tables(out, remarks(past.failures()))
    evidence = study.get(SEGMENT_EXPENSES, segment), later.get("_work", segment), history.get(TRIANGLES, segment)
    write_tables(out, ulae_cases(past, now, *evidence, by_standards=study.get(STANDARDS, segment) is not None))


@stage("Backtest report")
def backtest_report(
    out: Path, scored: Sequence[Folder], notes: Sequence[Note], name: str, calendar: Calendar, settings: ReportSettings
) -> None:
    names = (FINDINGS, NOTES, BACKTEST_SCORES, BACKTEST_ORIGINS)
    tables = all_cases({table: stacked(scored, table) for table in names}, notes)
    if BACKTEST_SCORES in tables:
        write_html(out / "report.html", backtest_document(name, calendar, settings, tables))
    write_tables(out, tables)
