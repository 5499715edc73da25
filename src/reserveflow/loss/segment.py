"""One segment from its rows of the run's tables to its loss tables."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any, TypeAlias

import pandas as pd

from reserveflow.findings import remarks
from reserveflow.loss.claims.steps import Followed
from reserveflow.loss.claims.tables import claim_tables
from reserveflow.loss.diagnostics.diagnosis import diagnose
from reserveflow.loss.diagnostics.left_out import left_out, nothing_to_reserve
from reserveflow.loss.estimate import Remark
from reserveflow.loss.experience import Experience
from reserveflow.loss.from_tables import (
    claim_mix_from,
    excess_triangles,
    experience_from,
    peers_from,
    with_claim_detail,
)
from reserveflow.loss.large_claims import Sizes
from reserveflow.loss.part_period import PartPeriod, as_whole_period
from reserveflow.loss.prior_years import Provision, prior_provision, with_prior_years
from reserveflow.loss.reserving import Reserves, reserve_segment
from reserveflow.loss.seasons import measured_share, with_share
from reserveflow.loss.selection.slips import SharedChoices, prior_pick, slips
from reserveflow.loss.settings import SELECTED, SELECTED_DCC, LossSettings
from reserveflow.loss.tables import loss_tables
from reserveflow.periods import Calendar, month_of, month_start
from reserveflow.triangles.triangle import Triangle

Rows: TypeAlias = pd.DataFrame | None


@dataclass(frozen=True, eq=False)
class SegmentData:
    """The segment's rows of each table, or None where it has none. `peers` has the triangles of pooled segments.

    `book_has_losses` says whether any segment has a loss triangle.
    """

    name: str
    calendar: Calendar
    triangles: Rows
    exposure: Rows = None
    increments: Rows = None
    movements: Rows = None
    claim_mix: Rows = None
    prior_years: Rows = None
    part_period: Rows = None
    seasons: Rows = None
    premium_levels: Rows = None
    is_capped: bool = False
    excess: Rows = None
    sizes: Sizes | None = None
    claims: Mapping[str, Any] | None = None
    peers: Mapping[str, Rows] = field(default_factory=dict)
    book_has_losses: bool = True


def segment_tables(data: SegmentData, settings: LossSettings, shared: SharedChoices | None = None) -> Mapping[str, Any]:
    calendar = data.calendar.of(data.name)
    experience = experience_from(
        data.triangles, data.exposure, data.calendar, data.name, settings.to_age_months, data.increments
    )
    if experience is None:
        expected = data.book_has_losses or bool(settings.estimates)
        remark = nothing_to_reserve(data.triangles, data.exposure, calendar.origin_basis, expected=expected)
        return remarks([replace(remark, segment=data.name)])
    followed = Followed.from_row(data.claims) if data.claims else None
    experience = _with_other_data(experience, data, followed)
    excess, findings = _excess(experience, data), list[Remark]()
    if data.part_period is not None:
        part = PartPeriod(
            month_start(data.part_period["origin"].iloc[0]), int(data.part_period["late"].iloc[0]), calendar
        )
        experience = as_whole_period(experience, part, _by_month(data.movements, part.origin))
        if excess and data.excess is not None:
            excess = part.restated(excess, data.excess[data.excess["origin"] == month_of(part.origin)])
        findings.append(part.note)

    reserves = reserve_segment(experience, settings, excess, data.sizes)
    tables, failed_tests = diagnose(reserves, settings.answers, claim_mix_from(data.claim_mix))
    findings += failed_tests
    if data.claims and followed:
        by_claim, notes = claim_tables(followed, data.claims["open_ids"], reserves, settings)
        tables, findings = [*tables, *by_claim], [*findings, *notes]
    findings += left_out(experience, reserves.estimates, has_prior_years=data.prior_years is not None)
    priors = _add_prior_years(reserves, experience, data.prior_years, settings, findings)
    findings += slips(experience, reserves, settings, shared, priors.get(SELECTED))
    return loss_tables(experience, reserves, settings, tables, findings, priors)


def _with_other_data(experience: Experience, data: SegmentData, followed: Followed | None) -> Experience:
    if data.peers:
        experience = replace(experience, peers=peers_from(data.peers, data.calendar, data.name))
    if data.premium_levels is not None:
        by_origin = data.premium_levels.set_index("origin").to_dict()
        experience = replace(experience, premium_level=by_origin["premium_level"], loss_level=by_origin["loss_level"])
    if (counts := data.seasons) is not None:
        share = measured_share(experience.shape, counts["early"].to_numpy(float), counts["claims"].to_numpy(float))
        experience = with_share(experience, share) if share else experience
    return with_claim_detail(experience, data.claims, followed) if data.claims and followed else experience


def _excess(experience: Experience, data: SegmentData) -> Mapping[str, Triangle] | None:
    """None where no cap is set, or the segment's triangles are not those of its claims."""
    if not data.is_capped or data.movements is None or not experience.has("paid"):
        return None
    paid, incurred = experience.triangle("paid"), experience.triangles.get("incurred")
    if paid.ages != tuple(paid.current_ages[::-1]) or (incurred and incurred.ages != paid.ages):
        return None
    return excess_triangles(data.excess, paid)


def _by_month(movements: Rows, origin: date) -> Rows:
    if movements is None:
        return None
    own = movements[movements["origin"] == origin]
    return own.assign(month=own["month_end"].map(month_of))


def _add_prior_years(
    reserves: Reserves, experience: Experience, totals: Rows, settings: LossSettings, findings: list[Remark]
) -> dict[str, Provision]:
    """Adds them to each selection in `reserves`, and gives what was added."""
    added: dict[str, Provision] = {}
    for name in (SELECTED, SELECTED_DCC):
        if totals is None or name not in reserves.estimates:
            continue
        picked = prior_pick(settings, experience.shape) if name == SELECTED else None
        provision, about = prior_provision(totals, experience, reserves.estimates[name], picked and picked[1])
        findings += about
        if provision:
            added[name] = provision
            reserves.estimates[name] = with_prior_years(
                reserves.estimates[name], provision, experience.shape, experience.to_age_months
            )
    return added
