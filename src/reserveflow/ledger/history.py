"""Claims and transactions to triangles, and to the open spells that the study and the ULAE run-off share."""

from pathlib import Path

import pandas as pd

from reserveflow.early_close.from_ledger import GAP_COLUMNS, as_movements, completed
from reserveflow.early_close.from_pattern import moved_on
from reserveflow.early_close.premium import premium_to_date
from reserveflow.findings import Finding, Note, Tables, remarks
from reserveflow.ingest.extracts import Extracts
from reserveflow.ingest.shapes.prior_rows import PRIOR_ROWS
from reserveflow.ingest.shapes.triangle_cells import VALUATION_DAYS
from reserveflow.ledger import origin_rows, run_dates
from reserveflow.ledger.early_close import ledger_gap
from reserveflow.ledger.movements import KEYS, amount_movements, claim_mix, count_movements
from reserveflow.ledger.spells import closings_are_known, write_spells
from reserveflow.periods import Calendar, month_of
from reserveflow.tables.data import CLAIM_MIX, EARLY_CLOSE, EXPOSURE, LEDGER_TOTALS, MONTHLY_MOVEMENTS, TRIANGLES
from reserveflow.tables.loss import PRIOR_YEARS_PAID
from reserveflow.triangles import build, prior_years
from reserveflow.triangles.exposure import LatestPremium, earned_exposure
from reserveflow.triangles.part_period import PART_PERIODS, part_periods
from reserveflow.triangles.prior_years import PRIOR_YEARS

CLAIMS_GAP = "_claims_gap"  # what an early close expects of the claims, on every basis


def history_tables(
    extracts: Extracts, latest_premium: LatestPremium | None, spells: Path, gap: pd.DataFrame | None = None
) -> Tables:
    """The claims' open spells, where they are known, are written to `spells`.

    `gap` is `CLAIMS_GAP` without the events, and replaces these claims' own: an event's reserve holds its gap.
    """
    calendar = extracts.calendar
    tables: Tables = {}
    findings: list[Finding | Note] = []
    exposed_from, movements, gaps = {}, None, list[pd.DataFrame]()
    triangles = pd.DataFrame(columns=build.COLUMNS)
    if extracts.has("exposure"):
        rows = extracts.frame("from uncut_exposure order by source_row")
        rows, carried_on = premium_to_date(rows, calendar, latest_premium) if calendar.data_through else (rows, [])
        tables[EXPOSURE], findings = earned_exposure(rows, calendar, latest_premium)
        findings += carried_on
        exposed_from = tables[EXPOSURE].groupby("segment")["origin"].min().map(month_of).to_dict()
    if extracts.has("claims"):
        movements = _movements(extracts, spells, findings)
        if extracts.has("loss_runs"):
            triangles, monthly = _from_loss_runs(extracts, movements, exposed_from, spells, findings)
            triangles = _moved_on(extracts, triangles, gaps)
            if gaps and gap is not None:
                own, gaps[-1] = gaps[-1], gap
                triangles = completed(
                    completed(triangles, own.assign(expected=-own["expected"]), calendar), gap, calendar
                )
        else:
            triangles, monthly = build.build_triangles(movements, calendar, exposed_from), movements
            if calendar.data_through and len(triangles):
                premium = tables.get(EXPOSURE)
                gaps.append(ledger_gap(extracts, movements, triangles, premium, exposed_from) if gap is None else gap)
                triangles = completed(triangles, gaps[-1], calendar)
                monthly = pd.concat([movements, as_movements(build.on_origin_basis(gaps[-1], calendar), calendar)])
        tables |= {MONTHLY_MOVEMENTS: build.monthly_movements(monthly), CLAIM_MIX: claim_mix(extracts)}
        tables |= {CLAIMS_GAP: gaps[0]} if gaps else {}
        tables[PART_PERIODS] = part_periods(origin_rows.claims_by_month(extracts), calendar)
    if extracts.has("triangles"):
        triangles, replaced = build.with_supplied(
            triangles, _moved_on(extracts, origin_rows.supplied_cells(extracts), gaps)
        )
        findings += replaced
    if gaps:
        expected = pd.concat(gaps).drop_duplicates(GAP_COLUMNS[:4], keep="last")  # a supplied triangle's
        tables[EARLY_CLOSE] = build.on_origin_basis(expected, calendar).drop(columns="basis")
    tables[PRIOR_YEARS] = _prior_years(extracts, movements, findings)
    tables[PRIOR_YEARS_PAID] = prior_years.paid_by_date(tables[PRIOR_YEARS], calendar)
    return {TRIANGLES: triangles, LEDGER_TOTALS: build.ledger_totals(triangles, calendar)} | tables | remarks(findings)


def _moved_on(extracts: Extracts, cells: pd.DataFrame, gaps: list[pd.DataFrame]) -> pd.DataFrame:
    """In an early close, the cells at the valuation date. What that adds to them joins `gaps`."""
    if not extracts.calendar.data_through or cells.empty:
        return cells
    days = {row["month"]: row["day"] for row in extracts.ingested.rows(VALUATION_DAYS)}
    cells, added = moved_on(cells, days, extracts.calendar)
    gaps.append(added)
    return cells


def _from_loss_runs(
    extracts: Extracts,
    movements: pd.DataFrame,
    exposed_from: dict[str, int],
    spells: Path,
    findings: list[Finding | Note],
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The triangles on the runs' dates, and those of the movements that are known month by month."""
    months = run_dates.run_months(extracts)

    def cells_at(then: Calendar) -> pd.DataFrame:
        return build.build_triangles(movements[movements["month"] <= then.month], then, exposed_from)

    counts = ["reported_count", "closed_count"]
    if not (dated := run_dates.closings_are_dated(extracts, months)):
        counts.pop()
        spells.unlink(missing_ok=True)
    findings += run_dates.limits_of_runs(months, dated)
    return run_dates.on_run_dates(cells_at, months, extracts.calendar.at_cut), movements.filter([*KEYS, *counts])


def _movements(extracts: Extracts, spells: Path, findings: list[Finding | Note]) -> pd.DataFrame:
    if with_closings := closings_are_known(extracts):
        write_spells(extracts, spells)
        extracts.view("spells", spells)
    else:
        reason = "Open and closed claims are not counted: claims has no close_date, and transactions no event."
        findings.append(Note("skipped", "triangles", reason))
    counts = count_movements(extracts, with_closings=with_closings)
    if counts.empty or not extracts.has("transactions"):
        return counts
    return counts.merge(amount_movements(extracts), on=KEYS, how="outer").fillna(0.0)


def _prior_years(extracts: Extracts, movements: pd.DataFrame | None, findings: list[Finding | Note]) -> pd.DataFrame:
    """Where a segment has both, its supplied triangles replace its claims, as they do for the later origins."""
    calendar, rows = extracts.calendar, extracts.ingested.get(PRIOR_ROWS)
    parts, supplied = [], []
    if extracts.has("triangles") and (rows is not None or calendar.first_origin):
        cells = build.on_origin_basis(origin_rows.uncut_cells(extracts), calendar)
        supplied = cells.loc[cells["measure"] == "paid", "segment"].unique().tolist()
        parts += [] if rows is None else [prior_years.from_prior_rows(rows, cells, calendar)]
        parts += [prior_years.from_early_cells(cells, calendar)] if calendar.first_origin else []
    if movements is not None and calendar.first_origin:
        early, notes = prior_years.from_early_claims(movements[~movements["segment"].isin(supplied)], calendar)
        parts.append(early)
        findings += notes
    return pd.concat(filled) if (filled := [part for part in parts if len(part)]) else pd.DataFrame()
