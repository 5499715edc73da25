"""From the gross reserves to the net ones."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import pandas as pd

from reserveflow.company.settings import CompanySettings
from reserveflow.company.totals import selected_reserves
from reserveflow.engine.stage import stage
from reserveflow.errors import CannotFit
from reserveflow.findings import Finding, Note, Tables, remarks
from reserveflow.ingest.extracts import Extracts
from reserveflow.ledger.occurrences import occurrence_movements
from reserveflow.loss.estimate import Estimate
from reserveflow.loss.from_tables import experience_from
from reserveflow.loss.registry import EstimateOptions
from reserveflow.loss.settings import SELECTED, LossSettings
from reserveflow.options import BySegment
from reserveflow.periods import Calendar, month_end
from reserveflow.reinsurance.collectibility import recoverables
from reserveflow.reinsurance.gross import Gross
from reserveflow.reinsurance.programme import error, programme_findings
from reserveflow.reinsurance.ranges import Published
from reserveflow.reinsurance.recoveries import recoverable, recovery_table
from reserveflow.reinsurance.reserving import net_of_reinsurance
from reserveflow.reinsurance.results.bridge import bridge_tables, surprises
from reserveflow.reinsurance.results.roll_forward import net_roll_forward
from reserveflow.reinsurance.results.totals import ALL, total_tables
from reserveflow.reinsurance.settings import ClaimSizeSettings, ReinsuranceSettings
from reserveflow.reinsurance.valuation import Valued
from reserveflow.runs.folder import Folder, stacked, write_tables
from reserveflow.tables import net, reserves
from reserveflow.tables.data import EXPOSURE, TRIANGLES
from reserveflow.tables.declaration import Table
from reserveflow.tables.loss import LOSS_CASH_FLOWS, LOSS_RESERVES
from reserveflow.tables.ulae import ULAE_RESERVES
from reserveflow.tasks import movement

TITLE = "Net reserves"


@dataclass(frozen=True)
class NetSettings:
    reinsurance: ReinsuranceSettings
    claim_sizes: BySegment[ClaimSizeSettings]
    recoveries: BySegment[EstimateOptions | None]
    loss: BySegment[LossSettings]
    company: CompanySettings


@stage("Occurrences")
def occurrence_ledger(
    out: Path, ingested: Folder, calendar: Calendar, renewals: Mapping[str, Sequence[date]], threshold: float
) -> None:
    with Extracts(ingested, calendar, only=["claims", "transactions"]) as extracts:
        units, changes = occurrence_movements(extracts, renewals, threshold)
    write_tables(out, {"_occurrences": units, "_occurrence_movements": changes})


@stage(TITLE)
def net_reserves(
    out: Path,
    history: Folder,
    segments: Sequence[Folder],
    company: Folder,
    ledger: Folder | None,
    calendar: Calendar,
    settings: NetSettings,
) -> None:
    """`segments` holds every segment's loss and ULAE reserves."""
    totals, losses = _rows(segments, reserves.TOTALS), _rows(segments, LOSS_RESERVES)
    known = {*totals["segment"], *_rows([history], TRIANGLES)["segment"]}
    said: list[Finding | Note] = [*programme_findings(settings.reinsurance.treaties, known, calendar.as_of)]
    if losses.empty or any(isinstance(each, Finding) and each.severity == "error" for each in said):
        write_tables(out, remarks(said))
        return

    valued = _valued(history, losses, _rows(segments, LOSS_CASH_FLOWS), calendar, settings, said)
    occurrences = None
    if ledger and ledger.has("_occurrence_movements"):
        occurrences = ledger.table("_occurrences"), ledger.table("_occurrence_movements")
    ranged = selected_reserves(totals, stacked(segments, reserves.PERCENTILES))
    try:
        found = net_of_reinsurance(
            valued, occurrences, ranged, settings.reinsurance, settings.claim_sizes, settings.company
        )
    except CannotFit as cause:
        write_tables(out, remarks([*said, error("no_net_reserve", str(cause))]))
        return

    ulae = _rows(segments, ULAE_RESERVES).query("estimate == @SELECTED")
    ulae = ulae.groupby(["segment", "origin"], as_index=False, dropna=False)["reserve"].sum()
    payments = _rows(segments, reserves.CASH_FLOWS).query("kind == 'ulae' and estimate == @SELECTED")
    tables: Tables = bridge_tables(valued, found.ceded, ulae, payments[["segment", "period_end", "payment"]])
    tables |= total_tables(tables, found.draws, found.deviations, _published(company), settings.company, calendar)
    owed, unrated = recoverables(valued.gross, found.ceded, settings.reinsurance)
    said += [*found.remarks, *unrated, *surprises(tables.get(net.CEDED_RESERVES), tables[net.NET_RESERVES])]
    write_tables(out, tables | found.tables | owed | recovery_table(valued, settings.recoveries) | remarks(said))


@stage(movement.TITLE)
def net_movement(out: Path, prior: movement.Valued, current: movement.Valued) -> None:
    before, after = prior.position(), current.position()
    table = net_roll_forward(
        before.read,
        after.read,
        before.calendar.as_of,
        lambda segment, origins: after.share_after(before, segment, origins),
    )
    write_tables(out, {net.NET_ROLL_FORWARD: table})


def _rows(folders: Sequence[Folder], table: Table) -> pd.DataFrame:
    rows = stacked(folders, table)
    return pd.DataFrame(columns=list(table.columns)) if rows is None else rows


def _valued(
    history: Folder,
    losses: pd.DataFrame,
    payments: pd.DataFrame,
    calendar: Calendar,
    settings: NetSettings,
    said: list[Finding | Note],
) -> Valued:
    experiences, recoveries = {}, dict[str, Estimate]()
    for segment, rows in losses[losses["estimate"].str.startswith(SELECTED)].groupby("segment"):
        cells, exposure = history.get(TRIANGLES, segment), history.get(EXPOSURE, segment)
        experience = experience_from(cells, exposure, calendar, segment, settings.loss[segment].to_age_months)
        assert experience
        ultimate = dict(rows.loc[rows["estimate"] == SELECTED, ["origin", "ultimate"]].to_numpy())
        estimate, about = recoverable(experience, ultimate, settings.recoveries[segment])
        experiences[segment] = experience
        recoveries |= {segment: estimate} if estimate else {}
        said += about
    last = max(
        [*payments["period_end"], *(each.period_ends[-1] for each in recoveries.values())], default=calendar.as_of
    )
    ends = [month_end(calendar.month + calendar.origin_months)]
    while ends[-1] < last:
        ends.append(month_end(calendar.month + calendar.origin_months * (len(ends) + 1)))
    return Valued(
        Gross.of(losses, payments, ends, calendar), experiences, settings.loss, recoveries, history.get(EXPOSURE)
    )


def _published(company: Folder) -> dict[str, Published]:
    totals = pd.concat([_rows([company], table) for table in (reserves.COMPANY_TOTALS, reserves.COMPANY_COMBINED)])
    errors = dict(zip(totals["kind"], totals["std_error"], strict=True))
    found = {}
    for table in (reserves.COMPANY_PERCENTILES, reserves.COMPANY_COMBINED_PERCENTILES):
        for kind, rows in _rows([company], table).groupby("kind"):
            found[ALL if kind == "loss_and_ulae" else kind] = Published(errors[kind], rows["reserve"].to_numpy(float))
    return {ALL: next(iter(found.values()))} | found if len(errors) == len(found) == 1 else found
