"""Choices in `[loss]` that cannot be meant: those that match nothing, and those out by a hundred or a thousand."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from typing import Self

import numpy as np
import pandas as pd

from reserveflow.estimate_names import about
from reserveflow.findings import Finding, misstatement
from reserveflow.loss.estimate import Remark, assumed
from reserveflow.loss.experience import Experience
from reserveflow.loss.origins import matching
from reserveflow.loss.patterns.development import idle_picks
from reserveflow.loss.patterns.judgment import AveragingOptions, DevelopmentOptions
from reserveflow.loss.patterns.link_ratios import link_ratios
from reserveflow.loss.prior_years import Provision, prior_origin
from reserveflow.loss.registry import EstimateOptions
from reserveflow.loss.reserving import Reserves
from reserveflow.loss.selection import out_of_scale
from reserveflow.loss.settings import SELECTED, SELECTED_DCC, LossSettings
from reserveflow.periods import month_of, month_start
from reserveflow.tables.loss import DCC_MEASURES
from reserveflow.triangles.triangle import Triangle

UNMATCHED = "unmatched_selection"


@dataclass(frozen=True)
class SharedChoices:
    """`[loss]` itself, where it serves several segments, and what they hold between them.

    A choice made there for all of them need not match in each.
    """

    settings: LossSettings
    first_origin: date
    losses: float
    has_claims: bool

    @classmethod
    def of(cls, settings: LossSettings, cells: pd.DataFrame, totals: pd.DataFrame, *, has_claims: bool) -> Self:
        """From the run's `triangles` and `ledger_totals`."""
        losses = totals[totals["measure"].isin(["paid", "incurred"])].groupby("segment")["value"].max().sum()
        return cls(settings, cells["origin"].min(), float(losses), has_claims)


def _full_triangle(first_origin: date, as_of: date, origin_months: int) -> Triangle:
    starts = np.arange(month_of(first_origin), month_of(as_of) + 1, origin_months)
    now = month_of(as_of) + 1 - starts
    values = np.where(now[::-1] <= now[:, None], 1.0, np.nan)
    return Triangle(tuple(map(month_start, starts.tolist())), tuple(now[::-1].tolist()), values, as_of, origin_months)


def slips(
    experience: Experience,
    reserves: Reserves,
    settings: LossSettings,
    shared: SharedChoices | None,
    prior: Provision | None,
    meant_for: date | None = None,
) -> Iterator[Remark]:
    """Only the choices on which a selection rests: an estimate that is merely shown stops nothing."""
    shape, chosen = experience.shape, _chosen(settings, reserves)
    triangles = {**experience.increments, **experience.triangles}
    for_prior = pick[0] if prior and (pick := prior_pick(settings, shape)) else None
    # Weights outlive their origin harmlessly. An amount must not vanish unseen, as when the Prior row moves on.
    lapsing = {label for label, each in settings.origins.items() if each.selected and each.is_carried(shape.as_of)}
    origins = [label for label in settings.origins if label != for_prior and label not in lapsing]
    unmatched = [*_unmatched_origins(origins, shape), *_unmatched_options(chosen, triangles, shape)]
    elsewhere: set[str] = set()
    if unmatched and shared:
        inherited = {name: each for name, each in shared.settings.estimates.items() if name in chosen}
        whole, labels = (
            _full_triangle(shared.first_origin, shape.as_of, shape.origin_months),
            [*shared.settings.origins],
        )
        elsewhere = {*_unmatched_origins(labels, shape), *_unmatched_options(inherited, triangles, shape)}
        elsewhere -= {*_unmatched_origins(labels, whole), *_unmatched_options(inherited, {}, whole)}
    never = set(unmatched)
    if unmatched and meant_for:
        later = _full_triangle(shape.origins[0], meant_for, shape.origin_months)
        never = {*_unmatched_origins(origins, later), *_unmatched_options(chosen, {}, later)}
    for message in dict.fromkeys(unmatched):
        if message in elsewhere:
            yield assumed(f"{message.removesuffix(_REMEDY)} It serves other segments.")
        elif message not in never:
            yield assumed(f"{message.removesuffix(_REMEDY)} It serves the book's own valuation date, {meant_for}.")
        else:
            yield misstatement(UNMATCHED, message)
    for label, choice in settings.origins.items():
        if choice.of_dcc and SELECTED_DCC not in reserves.weights:
            yield misstatement(UNMATCHED, f"The dcc_ultimate for {label} has no DCC reserve to apply to.{_REMEDY}")
    if settings.large_claims and SELECTED in reserves.estimates:
        is_shared = shared and shared.settings.large_claims == settings.large_claims
        yield from _cap(experience, reserves, settings, shared if is_shared else None)
    yield from out_of_scale.picked_ultimates(experience, reserves, prior if for_prior else None)
    yield from out_of_scale.horizon(experience)
    for name, options in chosen.items():
        yield from out_of_scale.loss_ratios(name, options, experience)
        if isinstance(options, DevelopmentOptions) and experience.has(options.measure):
            yield from out_of_scale.factors(name, options, experience.triangle(options.measure))


def prior_pick(settings: LossSettings, shape: Triangle) -> tuple[str, float] | None:
    """The label and the ultimate that the book gives for the origin under which the prior years are shown."""
    alone = Triangle((prior_origin(shape),), (1,), np.zeros((1, 1)), shape.as_of, shape.origin_months)
    for label, choice in settings.origins.items():
        if choice.ultimate is not None and matching(label, alone).any() and not matching(label, shape).any():
            return label, choice.ultimate
    return None


def _chosen(settings: LossSettings, reserves: Reserves) -> dict[str, EstimateOptions]:
    """The named estimates that have weight, or would have it if they could be fitted."""
    weighted = {name for weighting in reserves.weights.values() for name in weighting.weights}
    given = {SELECTED: settings.selected, SELECTED_DCC: settings.selected_dcc}
    return {
        name: options
        for name, options in settings.estimates.items()
        if name in weighted
        or (name in reserves.failures and not given[SELECTED_DCC if options.measure in DCC_MEASURES else SELECTED])
    }


_REMEDY = " Correct it or remove it."


def _unmatched_origins(labels: list[str], shape: Triangle) -> Iterator[str]:
    for label in labels:
        if not matching(label, shape).any():
            yield f"The choice under [loss.origins] for {label} matches no origin in the triangle.{_REMEDY}"


def _unmatched_options(
    estimates: Mapping[str, EstimateOptions], triangles: Mapping[str, Triangle], shape: Triangle
) -> Iterator[str]:
    for name, options in estimates.items():
        triangle, remarks = triangles.get(options.measure, shape), list[Remark]()
        if isinstance(options, AveragingOptions) and (options.exclude or isinstance(options.latest, dict)):
            remarks += link_ratios(triangle, options).remarks
        if isinstance(options, DevelopmentOptions):
            remarks += idle_picks(triangle, options)
        for remark in remarks:
            if isinstance(remark, Finding) and remark.rule == UNMATCHED:
                yield about(name, remark.message)
        if isinstance(ratios := getattr(options, "loss_ratio", None), dict):
            named = {label: matching(label, shape) for label in ratios}
            # Where every origin has a ratio of its own, a spare one, such as next year's, can be no origin's.
            if not sum((rows for rows in named.values() if rows.sum() == 1), np.zeros(1)).all():
                for label in (label for label, rows in named.items() if not rows.any()):
                    yield about(name, f"The loss ratio for origin {label} matches no origin.{_REMEDY}")


def _cap(
    experience: Experience, reserves: Reserves, settings: LossSettings, shared: SharedChoices | None
) -> Iterator[Finding]:
    assert settings.large_claims
    if reserves.large_claims:
        losses = shared.losses if shared else None
        yield from out_of_scale.cap(settings.large_claims, reserves.large_claims, experience, losses)
    elif not (shared and shared.has_claims and not experience.claims):
        message = (
            "large_claims has no effect, because this segment's claims could not be capped: see its warning. "
            "Supply claims and transactions, or remove the key."
        )
        yield misstatement(UNMATCHED, message)
