"""What has become of each choice since the date for which it was made."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

import numpy as np

from reserveflow.errors import CannotFit
from reserveflow.findings import misstatement
from reserveflow.loss.estimate import Remark, assumed, warning
from reserveflow.loss.experience import Experience
from reserveflow.loss.origins import matching, origin_name
from reserveflow.loss.patterns.exclusions import excluded_steps
from reserveflow.loss.patterns.judgment import DevelopmentOptions, age_span
from reserveflow.loss.patterns.link_ratios import link_ratios
from reserveflow.loss.patterns.picks import lapsed_picks
from reserveflow.loss.reserving import Reserves
from reserveflow.loss.selection.by_origin import governing
from reserveflow.loss.selection.choices import Place
from reserveflow.loss.settings import SELECTED, SELECTED_DCC, LossSettings, OriginChoice
from reserveflow.periods import age_at
from reserveflow.triangles.earning import earned_share
from reserveflow.triangles.triangle import Triangle


@dataclass(frozen=True)
class Since:
    """What to say of the choice at a `place` of `[loss]`, and the run's own remark on it, if it needs one."""

    place: Place
    words: str
    remark: Remark | None = None
    is_stale: bool = False


def since_made(experience: Experience, reserves: Reserves, settings: LossSettings) -> Iterator[Since]:
    yield from _typed_ultimates(experience, reserves, settings, dcc=False)
    yield from _typed_ultimates(experience, reserves, settings, dcc=True)
    yield from _new_origins(experience.shape, settings)
    for name, options in settings.estimates.items():
        if isinstance(options, DevelopmentOptions) and reserves.experience.has(options.measure):
            yield from _of_pattern(name, options, reserves.experience.triangle(options.measure))
        ratios = getattr(options, "loss_ratio", None)
        lacks_latest = isinstance(ratios, dict) and not any(matching(label, experience.shape)[-1] for label in ratios)
        if lacks_latest and name in reserves.failures:
            words = f"There is no loss ratio for origin {_name(experience.shape, -1)}."
            yield Since(("estimates", name, "loss_ratio"), words, is_stale=True)


def growth_since(shape: Triangle, row: int, set_at: date | None) -> float:
    """The accidents that an origin has had by now, over those that it had at an earlier date."""
    then = earned_share(age_at(shape.origins[row], set_at or shape.as_of), shape.origin_months)
    return float(earned_share(shape.current_ages[row], shape.origin_months) / then) if then > 0 else np.inf


def _typed_ultimates(experience: Experience, reserves: Reserves, settings: LossSettings, dcc: bool) -> Iterator[Since]:
    if not (weighting := reserves.weights.get(SELECTED_DCC if dcc else SELECTED)):
        return
    shape, prefix = experience.shape, "dcc_" * dcc
    for row, found in enumerate(governing(settings, shape, dcc=dcc)):
        if not found or np.isnan(typed := weighting.picked[row]) or found.choice.set_at == shape.as_of:
            continue
        choice, measure = found.choice, prefix + ("incurred" if experience.has(f"{prefix}incurred") else "paid")
        growth = growth_since(shape, row, choice.set_at) if dcc or choice.ultimate is not None else 1.0
        reported = experience.latest(measure)[row]
        if growth != 1:
            words = f"It was set for the accidents up to {choice.set_at}, not for those up to {shape.as_of}."
            stake = typed * (growth - 1) if np.isfinite(growth) else 0.0
        elif reported > max(typed, _reported_then(experience, measure, row, choice)) + 0.5:
            words, stake = (
                f"{'DCC' if dcc else 'Losses'} to date, at {reported:,.0f}, have passed it.",
                reported - typed,
            )
        else:
            continue
        message = (
            f"The {'DCC ' * dcc}ultimate of {typed:,.0f} for origin {_name(shape, row)} is stale. {words} Update or "
            f"drop it under [loss.origins] or in the review, or confirm it with set_at = {shape.as_of}."
        )
        place = "origins", found.label, "dcc_ultimate" if dcc else "loss"
        yield Since(place, words, misstatement("stale_ultimate", message, at_stake=stake), is_stale=True)


def _reported_then(experience: Experience, measure: str, row: int, choice: OriginChoice) -> float:
    """An ultimate that was set below the case estimates on purpose holds until they rise."""
    triangle = experience.triangles[measure]
    then = triangle.at_age(age_at(triangle.origins[row], choice.set_at))[row] if choice.set_at else np.nan
    return -np.inf if np.isnan(then) else float(then)


def _new_origins(shape: Triangle, settings: LossSettings) -> Iterator[Since]:
    chosen = governing(settings, shape)
    for row, found in enumerate(chosen):
        if found and found.follows:
            words = f"Origin {_name(shape, row)} began after it was made, and is treated as the youngest was."
            note = assumed(f"The choice for origin {found.label} is of {found.choice.set_at}. {words}")
            yield Since(("origins", found.label, "loss"), words, note)
    before = chosen[-2] if len(chosen) > 1 and not chosen[-1] else None
    if before and before.choice.ultimate is not None and (before.choice.set_at or shape.as_of) < shape.origins[-1]:
        message = (
            f"Origin {_name(shape, -1)} has the general weights, though the ultimate of {_name(shape, -2)} was typed "
            "when that was the youngest. Check that those weights suit it."
        )
        yield Since(("origins", before.label, "loss"), "", warning("new_origin", message))


def _of_pattern(name: str, options: DevelopmentOptions, triangle: Triangle) -> Iterator[Since]:
    if not (options.exclude or options.factors):
        return
    links, own = link_ratios(triangle, options), ("estimates", name)
    for index, exclusion in enumerate(options.exclude):
        named, remarks = excluded_steps(triangle, links.ages, links.known, exclusion)
        if not named.any():
            yield Since((*own, "exclude", index), "Its link ratios are no longer in the triangle.")
        elif (named & links.put_back).any():
            yield Since((*own, "exclude", index), "One of its ratios counts, since no other shows those ages.")
        elif remarks:
            step = int(named.any(axis=0).argmax())
            taken = f"ages {links.ages[step]}-{links.ages[step + 1]}" if named.sum() == 1 else f"{named.sum()} ratios"
            yield Since((*own, "exclude", index), f"At today's ages it takes {taken}.")
    try:
        lapsed = lapsed_picks(links, options)
    except CannotFit:  # the estimate's own failure says why
        return
    for span in options.factors:
        if span in lapsed:
            note = assumed(f"Estimate {name!r}: The factor {span} is not used. {lapsed[span]}")
            yield Since((*own, "factors", span), lapsed[span], note)
        elif age_span(span)[1] <= triangle.current_ages.min():
            yield Since((*own, "factors", span), "Every origin is past these ages.")


def _name(shape: Triangle, row: int) -> str:
    return origin_name(shape.origins[row], shape.origin_months)
