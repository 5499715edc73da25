"""Claims and transactions to triangles, and to the open spells that the study and the ULAE run-off share."""

from pathlib import Path

import pandas as pd

from reserveflow.engine.stage import stage
from reserveflow.findings import Finding, Note, Tables, remarks
from reserveflow.ingest.extracts import Extracts
from reserveflow.ledger import run_dates
from reserveflow.ledger.movements import KEYS, amount_movements, claim_mix, count_movements
from reserveflow.ledger.spells import closings_are_known, write_spells
from reserveflow.periods import Calendar, month_of
from reserveflow.runs.folder import Folder, write_tables
from reserveflow.tables.data import CLAIM_MIX, EXPOSURE, LEDGER_TOTALS, MONTHLY_MOVEMENTS, TRIANGLES
from reserveflow.triangles import build
from reserveflow.triangles.exposure import LatestPremium, earned_exposure


@stage("Triangles")
def claim_history(out: Path, ingested: Folder, calendar: Calendar, latest_premium: LatestPremium | None) -> None:
    tables: Tables = {}
    findings: list[Finding | Note] = []
    exposed_from = {}
    triangles = pd.DataFrame(columns=build.COLUMNS)
    with Extracts(
        ingested, calendar, only=["claims", "transactions", "loss_runs", "triangles", "exposure"]
    ) as extracts:
        if extracts.has("exposure"):
            rows = extracts.frame("from uncut_exposure order by source_row")
            tables[EXPOSURE], findings = earned_exposure(rows, calendar, latest_premium)
            exposed_from = tables[EXPOSURE].groupby("segment")["origin"].min().map(month_of).to_dict()
        if extracts.has("claims"):
            movements = _movements(extracts, out / "_spells.parquet", findings)
            if extracts.has("loss_runs"):
                triangles, monthly = _from_loss_runs(
                    extracts, movements, exposed_from, out / "_spells.parquet", findings
                )
            else:
                triangles, monthly = build.build_triangles(movements, calendar, exposed_from), movements
            tables |= {MONTHLY_MOVEMENTS: build.monthly_movements(monthly), CLAIM_MIX: claim_mix(extracts)}
            findings += build.before_first_origin(movements, calendar)
        if extracts.has("triangles"):
            supplied = extracts.frame(
                f"select {', '.join(build.COLUMNS)} from triangles "
                "where value is not null and origin >= coalesce(?, origin) order by all",
                [calendar.first_origin],
            )
            triangles, replaced = build.with_supplied(triangles, supplied)
            findings += replaced
    write_tables(
        out,
        {TRIANGLES: triangles, LEDGER_TOTALS: build.ledger_totals(triangles, calendar)} | tables | remarks(findings),
    )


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
    return run_dates.on_run_dates(cells_at, months, extracts.calendar), movements.filter([*KEYS, *counts])


def _movements(extracts: Extracts, spells: Path, findings: list[Finding | Note]) -> pd.DataFrame:
    if with_closings := closings_are_known(extracts):
        write_spells(extracts, spells)
        extracts.view("spells", spells)
    else:
        reason = "Open and closed claims are not counted: claims has no close_date, and transactions no event."
        findings.append(Note("skipped", "triangles", reason))
    counts = count_movements(extracts, with_closings=with_closings)
    if not extracts.has("transactions"):
        return counts
    return counts.merge(amount_movements(extracts), on=KEYS, how="outer").fillna(0.0)
