"""Which data each segment's treaties apply to: its claims, its triangles, or its net triangles."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import date

import numpy as np
import pandas as pd

from reserveflow.errors import CannotFit
from reserveflow.findings import Finding, Note, misstatement
from reserveflow.periods import month_end, month_of
from reserveflow.reinsurance.diagonals import cell_months
from reserveflow.reinsurance.events import with_unreported
from reserveflow.reinsurance.ledger import SubjectLedger, from_triangles
from reserveflow.reinsurance.programme import assumed, named, warning
from reserveflow.reinsurance.supplied import net_paid_and_incurred, net_triangles
from reserveflow.reinsurance.terms import treaty_year
from reserveflow.reinsurance.treaty import Treaty
from reserveflow.reinsurance.valuation import GrossValuation
from reserveflow.triangles.triangle import Triangle


def subject_ledger(
    valued: GrossValuation, occurrences: tuple[pd.DataFrame, pd.DataFrame] | None, given: Sequence[Treaty]
) -> tuple[SubjectLedger | None, list[Treaty], list[Finding | Note]]:
    """The ledger and the treaties that apply to it, or `CannotFit` if one of them lacks the data that it needs."""
    gross, findings = valued.gross, list[Finding | Note]()
    supplied = [name for name, each in valued.experience.items() if net_triangles(each)]
    treaties = _beside_net_triangles(given, list(valued.experience), supplied, findings)
    findings += _events_beside_net_triangles(valued, supplied)
    if not treaties:
        return None, [], findings

    paid = _paid_on_claims(valued, *occurrences) if occurrences else {}
    triangles = {}
    for segment, experience in valued.experience.items():
        covering = [each for each in treaties if each.covers(segment)]
        gap = paid.get(segment, 0.0) - np.nansum(experience.latest("paid"))
        if (
            segment in supplied
            or segment not in paid
            or (abs(gap) > 0.5 and not any(each.by_occurrence for each in covering))
        ):
            triangles[segment] = _amounts(valued, segment)
            findings += _from_triangles_alone(valued, segment, covering)
        elif abs(gap) > 0.5:
            message = (
                f"The treaties are applied to the claims, whose payments differ by {gap:,.0f} from the supplied "
                "triangle that is reserved, so the ceded reserve rests on other losses than the gross. Make them agree."
            )
            share = abs(gap) / max(abs(paid[segment]), abs(gap))
            if stake := share * gross.reserve[0, gross.segments[segment]].sum():
                findings.append(misstatement("claims_differ_from_triangles", message, segment=segment, at_stake=stake))

    parts = []
    if occurrences:
        units, changes = occurrences
        units = with_unreported(units, valued.events, treaties, gross.calendar.as_of)
        parts.append((units[units["segment"].isin(set(valued.experience) - set(triangles))], changes))
        _require_inception(parts[0][0], treaties)
    if triangles:
        parts.append(from_triangles(triangles, gross, treaties, len(units) + 1 if occurrences else 1))
    units, changes = (
        pd.concat([each for each in frames if len(each)] or frames, ignore_index=True)
        for frames in zip(*parts, strict=True)
    )
    by_policy = {name for name in valued.experience if gross.calendar.of(name).origin_basis == "policy"}
    ledger = SubjectLedger.of(units, changes, valued.rest, treaties, by_policy - set(triangles))
    for treaty in treaties:
        if not (treaty_year(treaty, ledger.rows, gross.calendar.as_of)[ledger.cell >= 0] >= 0).any():
            earlier = " It covers the accidents before its `start`." * treaty.is_retroactive
            message = f"Treaty {treaty.name!r} covers no origin that is reserved at {gross.calendar.as_of}.{earlier}"
            if treaty.start > gross.calendar.as_of or any(each.renews(treaty) for each in treaties):
                findings.append(assumed(message))
            else:
                findings.append(misstatement("treaty_covers_nothing", f"{message} Correct its dates, or remove it."))
    return ledger, treaties, [*findings, *_prior_years_not_ceded(valued, treaties, triangles)]


def _events_beside_net_triangles(valued: GrossValuation, supplied: Collection[str]) -> Iterator[Finding]:
    for segment, own in valued.events[valued.events["segment"].isin(supplied)].groupby("segment"):
        if abs(ibnr := own["ibnr"].sum()) >= 0.5:
            message = (
                f"The segment's net triangles hold its events, so they cannot show what is ceded of the events' IBNR "
                f"of {ibnr:,.0f}. Give the treaties in place of the net triangles."
            )
            yield misstatement("event_not_ceded", message, segment=str(segment), at_stake=ibnr)


def _prior_years_not_ceded(
    valued: GrossValuation, treaties: Sequence[Treaty], without_claims: Collection[str]
) -> Iterator[Finding]:
    for segment, cell in valued.gross.prior_cells.items():
        first, reserve = valued.experience[segment].origins[0], valued.gross.reserve[:, cell].sum()
        covers = [each for each in treaties if each.kind == "stop_loss" and each.covers(segment) and each.start < first]
        if covers and reserve:
            message = (
                f"The years before {first} are reserved as one sum, so {named(covers)} cannot be applied to them, and "
                f"their {reserve:,.0f} stays net. Reserve them one by one, or start the treaty on {first}."
            )
            yield misstatement("prior_years_not_ceded", message, segment=segment, at_stake=reserve)
        for cover in treaties if segment in without_claims else ():
            reaches_back = cover.is_retroactive and (cover.accidents_from or date.min) < first
            if reaches_back and cover.covers(segment) and cover.start <= valued.gross.calendar.as_of:
                message = (
                    f"What the years before {first} have paid since {cover.name!r} began is not counted towards it. "
                    f"Reserve them one by one; or set accidents_from = {first}, if it does not cover them."
                )
                yield misstatement("prior_years_not_ceded", message, segment=segment)


def _beside_net_triangles(
    treaties: Sequence[Treaty], segments: Sequence[str], supplied: Sequence[str], findings: list[Finding | Note]
) -> list[Treaty]:
    """Net triangles have had the yearly treaties taken off already. Only a retroactive cover applies on top of them."""
    for segment in supplied:
        if twice := [each for each in treaties if each.covers(segment) and not each.is_retroactive]:
            message = (
                f"The segment has net triangles, which are taken to be net of {named(twice)} already. To apply the "
                "treaties' own terms instead, leave the net triangles out."
            )
            findings.append(warning("net_triangles_and_treaties", message, segment=segment))
    kept = []
    for treaty in treaties:
        if treaty.is_retroactive or not any(map(treaty.covers, supplied)):
            kept.append(treaty)
        elif others := tuple(name for name in segments if treaty.covers(name) and name not in supplied):
            kept.append(treaty.model_copy(update={"segments": others}))
    return kept


def _paid_on_claims(valued: GrossValuation, units: pd.DataFrame, changes: pd.DataFrame) -> Mapping[str, float]:
    cell = valued.gross.cell_of(units)
    reserved = units[(cell >= 0) & ~np.isin(cell, list(valued.gross.prior_cells.values()))]
    return dict(reserved["unit"].map(changes.groupby("unit")["paid"].sum()).groupby(reserved["segment"]).sum())


def _amounts(valued: GrossValuation, segment: str) -> dict[str, Triangle]:
    """Without case reserves incurred is paid, and without payments the reserve is only IBNR."""
    experience = valued.experience[segment]
    names = [
        "dcc_paid",
        "dcc_incurred",
        *(() if net_triangles(experience) else ("paid", "incurred", "recovery_received")),
    ]
    found = {name: experience.triangles[name] for name in names if name in experience.triangles}
    found |= net_paid_and_incurred(experience) if net_triangles(experience) else {}
    for paid, incurred in (("paid", "incurred"), ("dcc_paid", "dcc_incurred")):
        if either := found.get(paid) or found.get(incurred):
            found = {paid: either, incurred: either} | found
    return found


def _from_triangles_alone(valued: GrossValuation, segment: str, treaties: Sequence[Treaty]) -> Iterator[Finding | Note]:
    experience, calendar = valued.experience[segment], valued.gross.calendar.of(segment)
    for treaty in treaties:
        needs = None
        if treaty.by_occurrence:
            needs = "applies to each occurrence. Supply claims and transactions, or net_paid and net_incurred triangles"
        elif treaty.basis == "risks_attaching" and calendar.origin_basis != "policy":
            needs = "is on risks attaching. Supply claims with policy_inception, or triangles by policy period"
        elif treaty.is_aggregate and not (experience.has("paid") or experience.has("incurred")):
            needs = "applies to amounts to date. Supply cumulative losses for every origin"
        elif treaty.is_retroactive and experience.origins[0] < treaty.start <= calendar.as_of:
            eve, paid = month_of(treaty.start) - 1, experience.triangles.get("paid")
            if paid is None or eve not in cell_months(paid)[paid.known]:
                needs = f"counts payments after {month_end(eve)}. Supply a paid diagonal at that date"
        if needs:
            raise CannotFit(f"Segment {segment} has only triangles, and treaty {treaty.name!r} {needs}.")
        own_basis = {"accident": "losses_occurring", "report": "claims_made", "policy": "risks_attaching"}
        if treaty.basis not in (
            own_basis[calendar.origin_basis],
            *["losses_occurring"] * (calendar.origin_basis == "report"),
        ):
            message = f"Treaty {treaty.name!r} is applied by {calendar.origin_basis} period, which is not its basis."
            yield warning("other_basis", f"{message} Supply claims to apply it exactly.", segment=segment)
        turns = treaty.years(calendar.as_of) if treaty.is_aggregate else treaty.period
        if any(experience.origins[0] < day <= calendar.as_of and calendar.origin_of(day) != day for day in turns):
            yield assumed(f"Treaty {treaty.name!r} renews inside an origin period, which is divided by days.", segment)


def _require_inception(units: pd.DataFrame, treaties: Sequence[Treaty]) -> None:
    for treaty in (each for each in treaties if each.basis == "risks_attaching"):
        # A policy starts before its accident, so an accident before the treaty is outside it whatever the date.
        exposed = units["segment"].map(treaty.covers).astype(bool) & (units["last_accident"] >= treaty.start)
        if lacking := int(units.loc[exposed, "without_inception"].sum()):
            raise CannotFit(
                f"Treaty {treaty.name!r} is on risks attaching, and up to {lacking:,} claims that it may cover have no "
                'policy_inception. Add it to `claims`, or use basis = "losses_occurring".'
            )
