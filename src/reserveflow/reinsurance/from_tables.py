"""From the run's gross tables to its net ones."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date

import pandas as pd

from reserveflow.company.completeness import Lacking
from reserveflow.company.settings import CompanySettings
from reserveflow.company.totals import selected_reserves
from reserveflow.errors import CannotFit
from reserveflow.findings import Finding, Note, Tables, remarks
from reserveflow.loss.estimate import Estimate
from reserveflow.loss.from_tables import experience_from, triangles_from
from reserveflow.loss.registry import EstimateOptions
from reserveflow.loss.settings import SELECTED, LossSettings
from reserveflow.options import BySegment
from reserveflow.periods import Calendar, month_end
from reserveflow.reinsurance.collectibility import recoverables
from reserveflow.reinsurance.events import without_events
from reserveflow.reinsurance.gross import Gross
from reserveflow.reinsurance.programme import error, programme_findings
from reserveflow.reinsurance.ranges import StatedRange
from reserveflow.reinsurance.recoveries import recoverable, recovery_table, with_unmatched_choices
from reserveflow.reinsurance.reserving import net_of_reinsurance
from reserveflow.reinsurance.results.bridge import bridge_tables, unusual_cessions
from reserveflow.reinsurance.results.totals import ALL, total_tables
from reserveflow.reinsurance.settings import ClaimSizeSettings, ReinsuranceSettings
from reserveflow.reinsurance.slips.dates import date_slips
from reserveflow.reinsurance.valuation import GrossValuation
from reserveflow.tables import net, reserves
from reserveflow.tables.data import EXPOSURE, TRIANGLES
from reserveflow.tables.declaration import Read
from reserveflow.tables.events import EVENT_RESERVES, EVENTS, TRIANGLES_WITHOUT_EVENTS
from reserveflow.tables.loss import LOSS_CASH_FLOWS, LOSS_PRIOR_YEARS, LOSS_RESERVES
from reserveflow.tables.ulae import ULAE_RESERVES

ReadHistory = Callable[..., pd.DataFrame | None]  # the triangles or the exposure: whole, or of one segment


@dataclass(frozen=True)
class NetSettings:
    reinsurance: ReinsuranceSettings
    claim_sizes: BySegment[ClaimSizeSettings]
    recoveries: BySegment[EstimateOptions | None]
    loss: BySegment[LossSettings]
    company: CompanySettings
    latest_date: date


def net_tables(
    read: Read,
    history: ReadHistory,
    occurrences: tuple[pd.DataFrame, pd.DataFrame] | None,
    lacking: Lacking,
    calendar: Calendar,
    settings: NetSettings,
) -> Tables:
    """`read` gives the reserves of the segments and the company. `occurrences` are the claims' units and changes."""
    totals, cells = read(reserves.TOTALS), history(TRIANGLES)
    known = {*totals["segment"], *(() if cells is None else cells["segment"].unique())}
    findings = list(programme_findings(settings.reinsurance.treaties, known, calendar.as_of))
    # A treaty may span segments, so the others' cessions cannot be worked out without the one that has failed.
    unfinished = "loss" in lacking or "dcc" in lacking or read(LOSS_RESERVES).empty
    if unfinished or any(each.severity == "error" for each in findings):
        return remarks(findings)

    findings += date_slips(settings.reinsurance.treaties, read(LOSS_RESERVES)["origin"].min(), settings.latest_date)
    valued, on_recoveries = _gross_valuation(read, history, calendar, settings)
    ranged = selected_reserves(totals, read(reserves.PERCENTILES))
    try:
        found = net_of_reinsurance(
            valued, occurrences, ranged, settings.reinsurance, settings.claim_sizes, settings.company, read(EVENTS)
        )
    except CannotFit as cause:
        return remarks([*findings, *on_recoveries, error("no_net_reserve", str(cause))])

    ulae = read(ULAE_RESERVES).query("estimate == @SELECTED")
    ulae = ulae.groupby(["segment", "origin"], as_index=False, dropna=False)["reserve"].sum()
    payments = read(reserves.CASH_FLOWS).query("kind == 'ulae' and estimate == @SELECTED")
    tables = bridge_tables(valued, found.ceded, ulae, payments[["segment", "period_end", "payment"]])
    stated = _stated_ranges(read)
    tables |= total_tables(tables, found.draws, found.deviations, stated, lacking, settings.company, calendar)
    owed, on_reinsurers = recoverables(valued.gross, found.ceded, settings.reinsurance)
    unusual = unusual_cessions(tables.get(net.CEDED_RESERVES), tables[net.NET_RESERVES])
    tables |= found.tables | owed | recovery_table(valued, settings.recoveries)
    return tables | remarks([*findings, *on_recoveries, *found.remarks, *on_reinsurers, *unusual])


def _gross_valuation(
    read: Read, history: ReadHistory, calendar: Calendar, settings: NetSettings
) -> tuple[GrossValuation, list[Finding | Note]]:
    losses, payments = read(LOSS_RESERVES), read(LOSS_CASH_FLOWS)
    every = history(TRIANGLES)
    any_received = every is not None and (every["measure"] == "recovery_received").any()
    experiences, recoveries, findings = {}, dict[str, Estimate](), []
    events, others, rest = read(EVENT_RESERVES), dict(iter(read(TRIANGLES_WITHOUT_EVENTS).groupby("segment"))), {}
    for segment, rows in losses[losses["estimate"].str.startswith(SELECTED)].groupby("segment"):
        cells, exposure = history(TRIANGLES, segment), history(EXPOSURE, segment)
        experience = experience_from(cells, exposure, calendar, segment, settings.loss[segment].to_age_months)
        assert experience
        ultimate = dict(rows.loc[rows["estimate"] == SELECTED, ["origin", "ultimate"]].to_numpy())
        chosen = settings.recoveries[segment]
        expected = chosen is not None and (segment in settings.recoveries.segments or not any_received)
        rest[segment] = triangles_from(others.get(segment), calendar.of(segment)) or experience.triangles
        for cell in events[events["segment"] == segment].itertuples():
            ultimate[cell.origin] -= cell.ultimate
        estimate, about = recoverable(replace(experience, triangles=rest[segment]), ultimate, chosen, expected=expected)
        if estimate and segment in others:  # nothing more is anticipated on events
            received = experience.latest("recovery_received") - rest[segment]["recovery_received"].latest
            estimate = replace(estimate, ultimate=estimate.ultimate + received)
        experiences[segment] = experience
        recoveries |= {segment: estimate} if estimate else {}
        findings += about
    findings = list(with_unmatched_choices(findings, len(recoveries), settings.recoveries.segments))
    last = max(
        [*payments["period_end"], *(each.period_ends[-1] for each in recoveries.values())], default=calendar.as_of
    )
    ends = [month_end(calendar.month + calendar.origin_months)]
    while ends[-1] < last:
        ends.append(month_end(calendar.month + calendar.origin_months * (len(ends) + 1)))
    gross = Gross.of(losses, payments, ends, calendar, set(read(LOSS_PRIOR_YEARS)["segment"]))
    apart = events, without_events(gross, events) if len(events) else gross, rest
    return GrossValuation(gross, experiences, settings.loss, recoveries, history(EXPOSURE), *apart), findings


def _stated_ranges(read: Read) -> dict[str, StatedRange]:
    totals = pd.concat([read(reserves.COMPANY_TOTALS), read(reserves.COMPANY_COMBINED)])
    errors = dict(zip(totals["kind"], totals["std_error"], strict=True))
    found = {}
    for table in (reserves.COMPANY_PERCENTILES, reserves.COMPANY_COMBINED_PERCENTILES):
        for kind, rows in read(table).groupby("kind"):
            found[ALL if kind == "loss_and_ulae" else kind] = StatedRange(errors[kind], rows["reserve"].to_numpy(float))
    return {ALL: next(iter(found.values()))} | found if len(errors) == len(found) == 1 else found
