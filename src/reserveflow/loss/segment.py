"""One segment from its rows of the run's tables to its loss tables."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from typing import Any, TypeAlias

import pandas as pd

from reserveflow.events.reserving import Cell
from reserveflow.events.segment import SegmentEvents
from reserveflow.findings import Finding, remarks
from reserveflow.loss.claims.steps import Followed
from reserveflow.loss.claims.tables import claim_tables
from reserveflow.loss.diagnostics.diagnosis import diagnose
from reserveflow.loss.diagnostics.left_out import left_out, nothing_to_reserve
from reserveflow.loss.estimate import Columns, Remark
from reserveflow.loss.experience import Experience
from reserveflow.loss.from_tables import (
    claim_mix_from,
    excess_triangles,
    experience_from,
    peers_from,
    triangles_from,
    with_claim_detail,
    with_gap,
    with_months,
)
from reserveflow.loss.large_claims import Sizes
from reserveflow.loss.part_period import PartPeriod, as_whole_period
from reserveflow.loss.prior_years import Provision, prior_provision, with_prior_years
from reserveflow.loss.reserving import Fits, Reserves, reserve_segment
from reserveflow.loss.seasons import measured_share, with_share
from reserveflow.loss.selection.ageing import since_made
from reserveflow.loss.selection.by_origin import governing
from reserveflow.loss.selection.effects import effects
from reserveflow.loss.selection.judgment_log import JUDGMENTS, judgments
from reserveflow.loss.selection.slips import SharedChoices, prior_pick, slips
from reserveflow.loss.settings import PICKED, SELECTED, SELECTED_DCC, LossSettings
from reserveflow.loss.tables import loss_tables
from reserveflow.periods import Calendar, month_of, month_start
from reserveflow.triangles.triangle import Triangle

Rows: TypeAlias = pd.DataFrame | None


@dataclass(frozen=True, eq=False)
class EventData:
    """A segment's events, with the `triangles` and `movements` of all its claims. `keys` say where to type."""

    cells: Sequence[Cell]
    triangles: Rows
    movements: Rows
    keys: Mapping[str, str]


@dataclass(frozen=True, eq=False)
class SegmentData:
    """The segment's rows of each table, or None where it has none. `peers` has the triangles of pooled segments.

    `book_has_losses` says whether any segment has a loss triangle. `meant_for` is the book's own date, if later.
    Where there are `events`, all the other rows are without them.
    """

    name: str
    calendar: Calendar
    triangles: Rows
    exposure: Rows = None
    increments: Rows = None
    early_close: Rows = None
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
    meant_for: date | None = None
    events: EventData | None = None

    @cached_property
    def followed(self) -> Followed | None:
        return Followed.from_row(self.claims) if self.claims else None


def segment_tables(data: SegmentData, settings: LossSettings, shared: SharedChoices | None = None) -> Mapping[str, Any]:
    experience, excess, findings = _prepared(data, settings)
    if experience is None:
        expected, basis = data.book_has_losses or bool(settings.estimates), data.calendar.of(data.name).origin_basis
        remark = nothing_to_reserve(data.triangles, data.exposure, basis, expected=expected)
        return remarks([replace(remark, segment=data.name)])

    reserves, events = _reserved(experience, excess, data, settings, Fits())
    fitted = replace(reserves, estimates=dict(reserves.estimates))
    tables: list[tuple[str, Columns]] = []
    if data.claims and data.followed:
        by_claim, notes = claim_tables(data.followed, data.claims["open_ids"], reserves, settings)
        tables, findings = [*tables, *by_claim], [*findings, *notes]
    findings += left_out(experience, reserves.estimates, has_prior_years=data.prior_years is not None)
    priors = _add_prior_years(reserves, experience, data.prior_years, settings, findings)
    if events and data.events:
        tables = [*tables, *events.tables(with_dcc=SELECTED_DCC in reserves.estimates)]
        findings += _event_findings(events, data.events, reserves, settings)
        experience = _with_events(experience, data.events, data.calendar)
        _add_events(reserves, events)
    apart = {name: reserves.estimates[name].total - each.total for name, each in fitted.estimates.items()}
    tests, failed_tests = diagnose(fitted, settings, claim_mix_from(data.claim_mix), apart)
    tables, findings = [*tests, *tables], [*findings, *failed_tests]
    findings += slips(experience, reserves, settings, shared, priors.get(SELECTED), data.meant_for)
    since = list(since_made(experience, reserves, settings))
    findings += dict.fromkeys(each.remark for each in since if each.remark)
    tables = [*tables, (JUDGMENTS, judgments(settings, data.calendar.as_of, since))]
    return loss_tables(experience, reserves, settings, tables, findings, priors)


def judgment_effects(data: SegmentData, settings: LossSettings) -> Columns:
    """For each of the segment's judgments, in their order."""
    experience, excess, _ = _prepared(data, settings)
    assert experience
    fits = Fits()

    def value(chosen: LossSettings) -> Reserves:
        same = (chosen.large_claims, chosen.seasonality) == (settings.large_claims, settings.seasonality)
        reserves, events = _reserved(experience, excess, data, chosen, fits if same else Fits())
        _add_prior_years(reserves, experience, data.prior_years, chosen, [])
        if events:
            _add_events(reserves, events)
        return reserves

    return effects(settings, value(settings), value)


def _reserved(
    experience: Experience, excess: Mapping[str, Triangle] | None, data: SegmentData, settings: LossSettings, fits: Fits
) -> tuple[Reserves, SegmentEvents | None]:
    """The reserves without the events, and the events once any ultimate typed for their origins is shared out."""
    if not data.events:
        return reserve_segment(experience, settings, excess, data.sizes, fits), None

    def beside(events: SegmentEvents) -> Reserves:
        ultimates = [events.ultimates(dcc=dcc) for dcc in (False, True)]
        return reserve_segment(experience, settings, excess, data.sizes, fits, ultimates)

    events = SegmentEvents(data.events.cells, experience.shape, settings.to_age_months)
    reserves = beside(events)
    if (weighting := reserves.weights.get(SELECTED)) and PICKED in weighting.weights:
        events = events.within(weighting.picked, reserves.default.estimate if reserves.default else None)
        reserves = beside(events)
    return reserves, events


def _add_events(reserves: Reserves, events: SegmentEvents) -> None:
    reserves.estimates = {name: events.added_to(each) for name, each in reserves.estimates.items()}


def _event_findings(
    events: SegmentEvents, data: EventData, reserves: Reserves, settings: LossSettings
) -> list[Finding]:
    if not (weighting := reserves.weights.get(SELECTED)):
        return []
    choices, paid = governing(settings, events.shape), reserves.experience.latest("paid")
    return list(events.findings(choices, weighting.picked, paid, data.keys))


def _with_events(experience: Experience, events: EventData, calendar: Calendar) -> Experience:
    """All the segment's claims, for the amounts to date and for judging what was typed."""
    whole = triangles_from(events.triangles, calendar.of(experience.segment))
    return replace(experience, triangles=with_months(whole, events.movements))


def _prepared(
    data: SegmentData, settings: LossSettings
) -> tuple[Experience | None, Mapping[str, Triangle] | None, list[Remark]]:
    """What the methods are given, the part of it above the claim cap, and any note on how it was restated."""
    experience = experience_from(
        data.triangles, data.exposure, data.calendar, data.name, settings.to_age_months, data.increments
    )
    if experience is None:
        return None, None, []
    if settings.estimates or settings.origins:  # only choices made at other ages need the months between
        experience = replace(experience, triangles=with_months(experience.triangles, data.movements))
    experience = _with_other_data(experience, data)
    excess = _excess(experience, data)
    if data.part_period is None:
        return experience, excess, []
    origin, late = (data.part_period[column].iloc[0] for column in ("origin", "late"))
    part = PartPeriod(month_start(origin), int(late), data.calendar.of(data.name))
    experience = as_whole_period(experience, part, _by_month(data.movements, part.origin))
    if excess and data.excess is not None:
        excess = part.restated(excess, data.excess[data.excess["origin"] == month_of(part.origin)])
    return experience, excess, [part.note]


def _with_other_data(experience: Experience, data: SegmentData) -> Experience:
    if data.peers:
        experience = replace(experience, peers=peers_from(data.peers, data.calendar, data.name))
    if data.premium_levels is not None:
        by_origin = data.premium_levels.set_index("origin").to_dict()
        experience = replace(experience, premium_level=by_origin["premium_level"], loss_level=by_origin["loss_level"])
    if (counts := data.seasons) is not None:
        share = measured_share(experience.shape, counts["early"].to_numpy(float), counts["claims"].to_numpy(float))
        experience = with_share(experience, share) if share else experience
    if data.claims and data.followed:
        experience = with_claim_detail(experience, data.claims, data.followed)
    return experience if data.early_close is None else with_gap(experience, data.early_close, data.calendar)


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
