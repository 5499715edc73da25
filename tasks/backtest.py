"""The stages of a backtest: what was known at a past date, what came later, and the report."""

import os
import shutil
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from reserveflow.backtest import outcomes
from reserveflow.backtest.hindsight import expenses_at, exposure_at
from reserveflow.backtest.report import backtest_document
from reserveflow.backtest.scores import emerged_by_origin, expected_through, score, summarize
from reserveflow.company.aggregation import Reserve
from reserveflow.engine.stage import stage
from reserveflow.errors import BookError
from reserveflow.findings import Finding, Note, remarks
from reserveflow.ingest.extracts import Extracts
from reserveflow.ledger.outcomes import claim_work, payments_on_accidents_to
from reserveflow.periods import Calendar, month_end
from reserveflow.report.formats import Style
from reserveflow.report.html import write_html
from reserveflow.report.settings import ReportSettings
from reserveflow.runs.folder import Folder, read_arrow, stacked, write_tables
from reserveflow.tables.backtest import BACKTEST_ORIGINS, BACKTEST_SCORES, BACKTEST_SEGMENTS, BACKTEST_SUMMARY
from reserveflow.tables.data import FINDINGS, TRIANGLES
from reserveflow.tables.loss import DCC_MEASURES, LOSS_CASH_FLOWS, LOSS_RESERVES
from reserveflow.tables.reserves import CASH_FLOWS, PERCENTILES, TOTALS
from reserveflow.tables.standards import SEGMENT_EXPENSES, STANDARDS
from reserveflow.triangles.build import on_origin_basis

# These are cut at the valuation date when read.
_DATED = ("claims", "transactions", "loss_runs", "triangles", "mortality", "rate_changes")
_STUDY = ("activity", "study_hours", "study_claims", "availability", "positions", "overhead")
_CASE = ["segment", "kind", "estimate", "valued_at"]


@stage("Extracts as they stood")
def known_extracts(out: Path, ingested: Folder, day: date, with_study: bool) -> None:
    """The extracts less all that is neither dated nor over by `day`, such as `ibnr_counts` and `control_totals`."""
    if ingested.has("_loss_runs"):
        runs = set(pq.read_table(ingested.file("_loss_runs"), columns=["valuation_date"])[0].unique().to_pylist())
        if day not in runs:
            raise BookError(f"There is no loss run at {day}. Name the dates of some runs with --at.")
    for name in (f"_{table}" for table in (*_DATED, *_STUDY * with_study)):
        if ingested.has(name):
            try:
                os.link(ingested.file(name), out / f"{name}.parquet")
            except OSError:  # a file system without links
                shutil.copyfile(ingested.file(name), out / f"{name}.parquet")
    for name, cut in (("_exposure", exposure_at), ("_expenses", expenses_at)):
        if ingested.has(name) and len(rows := cut(ingested.table(name), day)):
            schema = read_arrow(ingested.file(name)).schema
            pq.write_table(pa.Table.from_pandas(rows, schema, preserve_index=False), out / f"{name}.parquet")


@stage("What came later")
def later_outcomes(
    out: Path,
    ingested: Folder,
    history: Folder,
    study: Folder,
    calendar: Calendar,
    day: date,
    reported_only: Sequence[str],
) -> None:
    tables = {}
    with Extracts(ingested, calendar) as extracts:
        if extracts.has("claims") and extracts.has("transactions"):
            tables["_payments"] = payments_on_accidents_to(extracts, day)
        if extracts.has("triangles"):
            supplied = extracts.frame("select distinct segment, basis, measure from triangles order by all")
            tables["_supplied"] = on_origin_basis(supplied, calendar)
        if history.has("_spells") and study.has(SEGMENT_EXPENSES):
            extracts.view("spells", history.file("_spells"))
            if with_standards := study.has(STANDARDS):
                extracts.view("standards", study.file("standards"))
            months = _months_around(replace(calendar, as_of=day), calendar)
            tables["_work"] = claim_work(extracts, day, months, reported_only, with_standards=with_standards)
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
    said = _not_fitted(valued, then)
    if not valued.has(TOTALS):
        return write_tables(out, remarks(said))
    paid = {measure: _paid(segment, measure, later, history, then, now) for measure in ("paid", "dcc_paid")}
    reserves = valued.table(LOSS_RESERVES)
    flows = valued.table(LOSS_CASH_FLOWS) if valued.has(LOSS_CASH_FLOWS) else None
    cases, details, unscored = [], [], set()
    for name, reserve in _reserves(valued).items():
        own = reserves[reserves["estimate"] == name]
        timed = own.iloc[:0].assign(period_end=None, payment=0.0) if flows is None else flows[flows["estimate"] == name]
        measure = "dcc_paid" if name == "selected_dcc" or own["measure"].isin(DCC_MEASURES).any() else "paid"
        rows = emerged_by_origin(own, timed, paid[measure], then.as_of, then.origin_months, to_age_months)
        unscored |= set(own.loc[own["reserve"] != 0, "origin"]) - {row["origin"] for row in rows}
        if rows:
            key = dict(zip(_CASE, (segment, "loss", name, then.as_of), strict=True))
            sums = (sum(row[column] for row in rows) for column in ("expected", "actual"))
            cases.append(key | {"through": max(row["through"] for row in rows)} | score(reserve, *sums))
            details += [key | row for row in rows]
    if unscored:
        message = (
            f"At {then.as_of}: the origins {', '.join(map(str, sorted(unscored)))} are not scored. The data has no "
            "later paid amount for them that is a whole period on and covers only accidents up to that date."
        )
        said.append(Note("skipped", "backtest", message, segment))
    write_tables(out, {BACKTEST_SCORES: pd.DataFrame(cases), BACKTEST_ORIGINS: pd.DataFrame(details)} | remarks(said))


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
    said = _not_fitted(valued, then)
    if not valued.has(TOTALS):
        return write_tables(out, remarks(said))
    expenses, work = study.get(SEGMENT_EXPENSES, segment), later.get("_work", segment)
    basis = "claim-months at their standard cost" if study.get(STANDARDS, segment) is not None else "weighted claims"
    if work is None and (triangles := history.get(TRIANGLES, segment)) is not None:
        work, basis = outcomes.workload_in_triangles(triangles, then.of(segment), _months_around(then, now)) or (
            None,
            "",
        )
    through, actual = then.month, 0.0
    if expenses is not None and work is not None:
        through, actual = outcomes.ulae_paid(expenses, work, then.month)
    if through == then.month:
        message = (
            f"At {then.as_of}: ULAE is not scored. That needs `expenses` for the periods since, and to split them "
            "between earlier and later accidents either claims, or triangles and a date that ends an origin period."
        )
        return write_tables(out, remarks([*said, Note("skipped", "backtest", message, segment)]))
    message = f"Actual ULAE is each later period's paid ULAE, split between earlier and later accidents by {basis}."
    cases = []
    for name, reserve in _reserves(valued).items():
        flows = valued.get(CASH_FLOWS)
        expected = 0.0 if flows is None else expected_through(flows[flows["estimate"] == name], then.as_of, through)
        key = dict(zip(_CASE, (segment, "ulae", name, then.as_of), strict=True))
        cases.append(key | {"through": month_end(through)} | score(reserve, expected, actual))
    said.append(Note("assumed", "backtest", message, segment))
    write_tables(out, {BACKTEST_SCORES: pd.DataFrame(cases)} | remarks(said))


@stage("Backtest report")
def backtest_report(
    out: Path, scored: Sequence[Folder], notes: Sequence[Note], name: str, calendar: Calendar, settings: ReportSettings
) -> None:
    tables = remarks(notes)
    for table in tables:
        parts = [tables[table], stacked(scored, table)]
        filled = [part for part in parts if part is not None and len(part)] or parts[:1]
        tables[table] = pd.concat(filled).drop_duplicates(ignore_index=True)
    if (scores := stacked(scored, BACKTEST_SCORES)) is not None:
        tables[BACKTEST_SCORES] = scores = scores.sort_values(_CASE, ignore_index=True)
        tables[BACKTEST_SUMMARY] = summarize(scores, ["kind", "estimate"])
        tables[BACKTEST_SEGMENTS] = summarize(scores, ["segment", "kind", "estimate"])
        if (origins := stacked(scored, BACKTEST_ORIGINS)) is not None:
            tables[BACKTEST_ORIGINS] = origins.sort_values([*_CASE, "origin"], ignore_index=True)
        style = Style.of(settings, scores["reserve"].abs().max(), calendar.year_end_month, calendar.origin_months)
        subtitle = f"Past valuations against payments up to {style.day(calendar.as_of)}"
        write_html(out / "report.html", backtest_document(f"{name}: backtest", subtitle, tables, style))
    write_tables(out, tables)


def _months_around(then: Calendar, now: Calendar) -> range:
    """From a year before the past date, because a period of expenses can straddle it."""
    return range(then.month - 11, now.month + 1)


def _paid(
    segment: str, measure: str, later: Folder, history: Folder, then: Calendar, now: Calendar
) -> Mapping[date, outcomes.PaidByMonth]:
    payments, supplied = later.get("_payments", segment), later.get("_supplied", segment)
    if payments is not None and (supplied is None or measure not in set(supplied["measure"])):
        months = range(then.month, now.month + 1)
        nothing = dict.fromkeys(months, 0.0)
        origins = set(history.table(TRIANGLES, segment)["origin"])
        return dict.fromkeys(origins, nothing) | outcomes.paid_in_ledger(payments, measure, months)
    cells, then = history.table(TRIANGLES, segment), then.of(segment)
    return outcomes.paid_in_triangle(cells[(cells["measure"] == measure) & (cells["basis"] == then.origin_basis)], then)


def _reserves(valued: Folder) -> dict[str, Reserve]:
    curves: dict[str, Any] = {}
    if valued.has(PERCENTILES):
        for name, rows in valued.table(PERCENTILES).sort_values("level").groupby("estimate"):
            curves[name] = (rows["level"].to_numpy(float), rows["reserve"].to_numpy(float))
    return {
        row.estimate: Reserve(
            row.segment, row.reserve, row.std_error if pd.notna(row.std_error) else None, *curves.get(row.estimate, ())
        )
        for row in valued.table(TOTALS).itertuples()
    }


def _not_fitted(valued: Folder, then: Calendar) -> list[Finding | Note]:
    """What could not be fitted, or would have blocked the run at that date. Here it only costs a case."""
    findings = valued.get(FINDINGS)
    if findings is None:
        return []
    errors = findings[(findings["severity"] == "error") | (findings["rule"] == "cannot_fit")].to_dict("records")
    return [Finding(**row | {"severity": "warning", "message": f"At {then.as_of}: {row['message']}"}) for row in errors]
