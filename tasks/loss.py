"""Triangles to loss reserves, one segment at a time."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from reserveflow.engine.stage import stage
from reserveflow.findings import Note, remarks
from reserveflow.ingest.extracts import Extracts
from reserveflow.ledger.large_claims import excess_movements, incurred_sizes
from reserveflow.ledger.seasons import early_accidents
from reserveflow.loss.claims.steps import Followed
from reserveflow.loss.claims.tables import claim_tables
from reserveflow.loss.diagnostics.diagnosis import diagnose
from reserveflow.loss.estimate import Remark, warning
from reserveflow.loss.experience import Experience
from reserveflow.loss.from_tables import (
    AMOUNTS,
    claim_mix_from,
    excess_triangles,
    experience_from,
    peers_from,
    with_claim_detail,
)
from reserveflow.loss.large_claims import Sizes
from reserveflow.loss.reserving import reserve_segment
from reserveflow.loss.seasons import measured_share, with_share
from reserveflow.loss.settings import LossSettings
from reserveflow.loss.tables import loss_tables
from reserveflow.periods import Calendar
from reserveflow.reinsurance.settings import ClaimSizeSettings
from reserveflow.runs.folder import Folder, write_tables
from reserveflow.tables.data import CLAIM_MIX, EXPOSURE, MONTHLY_MOVEMENTS, TRIANGLES
from reserveflow.tables.premium import PREMIUM_LEVELS
from reserveflow.tasks.claims import followed_row
from reserveflow.triangles.triangle import Triangle


@stage("Large claims")
def large_claim_excess(
    out: Path, ingested: Folder, calendar: Calendar, caps: Mapping[str, float], tailed: Sequence[str] = ()
) -> None:
    with Extracts(ingested, calendar) as extracts:
        write_tables(out, {"_excess": excess_movements(extracts, caps)})
        if tailed:
            write_tables(out, {"_sizes": incurred_sizes(extracts, tailed)})


@stage("Seasons")
def accident_seasons(out: Path, ingested: Folder, calendar: Calendar) -> None:
    with Extracts(ingested, calendar, only=["claims"]) as extracts:
        write_tables(out, {"_seasons": early_accidents(extracts)})


@stage("Triangles")
def incomplete_increments(out: Path, ingested: Folder, calendar: Calendar) -> None:
    """The supplied increments of each triangle that cannot be cumulated, because early ones are missing."""
    with Extracts(ingested, calendar, only=["triangles"]) as extracts:
        if extracts.has("triangles", "increment"):
            query = """
                select segment, basis, measure, origin, age_months, increment as value from triangles
                where origin >= coalesce(?, origin) and increment is not null
                qualify bool_or(triangles.value is null) over (partition by segment, basis, measure) order by all
            """
            write_tables(out, {"_increments": extracts.frame(query, [calendar.first_origin])})


@stage("Loss reserves")
def segment_losses(
    out: Path,
    segment: str,
    history: Folder,
    calendar: Calendar,
    settings: LossSettings,
    increments: Folder | None = None,
    large: Folder | None = None,
    seasons: Folder | None = None,
    levels: Folder | None = None,
    sizes: ClaimSizeSettings | None = None,
    claims: Folder | None = None,
) -> None:
    experience = experience_from(
        history.get(TRIANGLES, segment),
        history.get(EXPOSURE, segment),
        calendar,
        segment,
        settings.to_age_months,
        increments.get("_increments", segment) if increments else None,
    )
    if experience is None:
        remark = _nothing_to_reserve(segment, history, settings, calendar.of(segment).origin_basis)
        write_tables(out, remarks([replace(remark, segment=segment)]))
        return
    if pooled := {name: history.get(TRIANGLES, name) for name in settings.pooled}:
        experience = replace(experience, peers=peers_from(pooled, calendar, segment))
    if levels and (factors := levels.get(PREMIUM_LEVELS, segment)) is not None:
        by_origin = factors.set_index("origin").to_dict()
        experience = replace(experience, premium_level=by_origin["premium_level"], loss_level=by_origin["loss_level"])
    if seasons and (counts := seasons.get("_seasons", segment)) is not None:
        share = measured_share(experience.shape, counts["early"].to_numpy(float), counts["claims"].to_numpy(float))
        experience = with_share(experience, share) if share else experience
    row = followed_row(claims, segment) if claims else None
    if followed := row and Followed.from_row(row):
        experience = with_claim_detail(experience, row, followed)
    excess = _excess(experience, history, large) if large else None
    reserves = reserve_segment(experience, settings, excess, _sizes(large, segment, sizes) if large and sizes else None)
    tests, doubts = diagnose(reserves, settings.answers, claim_mix_from(history.get(CLAIM_MIX, segment)))
    by_claim, findings = claim_tables(followed, row["open_ids"], reserves, settings) if row and followed else ([], [])
    write_tables(out, loss_tables(experience, reserves, settings, [*tests, *by_claim], [*doubts, *findings]))


def _excess(experience: Experience, history: Folder, large: Folder) -> Mapping[str, Triangle] | None:
    """None where the segment's triangles are not those of its claims."""
    if history.get(MONTHLY_MOVEMENTS, experience.segment) is None or not experience.has("paid"):
        return None
    paid, incurred = experience.triangle("paid"), experience.triangles.get("incurred")
    if paid.ages != tuple(paid.current_ages[::-1]) or (incurred and incurred.ages != paid.ages):
        return None
    return excess_triangles(large.get("_excess", experience.segment), paid)


def _sizes(large: Folder, segment: str, settings: ClaimSizeSettings) -> Sizes | None:
    from reserveflow.reinsurance.ibnr.claim_sizes import BEYOND_LARGEST, size_model

    if (rows := large.get("_sizes", segment)) is None or rows.empty:
        return None
    sizes, claims = rows["size"].to_numpy(float), rows["claims"].to_numpy(float)
    limit = settings.policy_limit or BEYOND_LARGEST * sizes.max()
    return Sizes(size_model(sizes, claims, sizes >= limit * (1 - 1e-6), settings, limit).whole, limit)


def _nothing_to_reserve(segment: str, history: Folder, settings: LossSettings, basis: str) -> Remark:
    cells, exposure = history.get(TRIANGLES, segment), history.get(EXPOSURE, segment)
    message = f"There is no loss reserve, because the segment has no paid or incurred losses by {basis} period"
    if cells is not None and len(given := cells.loc[cells["measure"].isin(AMOUNTS), "basis"]):
        remedy = f'To reserve it by {given.min()} period, set origin_basis = "{given.min()}" in book.toml'
        caveat = ": that suits only claims-made cover, as it leaves out late claims" * (given.min() == "report")
        return warning("no_loss_triangle", f"{message}. {remedy}{caveat}.")
    if settings.estimates or (exposure is not None and (exposure["earned_premium"] > 0).any()):
        return warning("no_loss_triangle", f"{message}, though the book has premium or estimates for it. Supply them.")
    return Note("skipped", "loss", f"{message}.")
