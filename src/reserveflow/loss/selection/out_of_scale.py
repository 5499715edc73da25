"""Typed figures that are out by a hundred or a thousand beside the data, as a percentage or thousands would be."""

from collections.abc import Iterator

import numpy as np

from reserveflow.findings import Finding, misstatement
from reserveflow.loss.estimate import Columns
from reserveflow.loss.experience import Experience
from reserveflow.loss.origins import matching
from reserveflow.loss.patterns.judgment import AveragingOptions, DevelopmentOptions, age_span
from reserveflow.loss.patterns.link_ratios import link_ratios
from reserveflow.loss.patterns.pattern import parts_between
from reserveflow.loss.prior_years import Provision
from reserveflow.loss.registry import EstimateOptions
from reserveflow.loss.reserving import Reserves
from reserveflow.loss.settings import SELECTED, LargeClaims
from reserveflow.triangles.triangle import Floats, Triangle

RULE = "choice_out_of_scale"
FAR = 20  # times the data's own figure: more than judgment explains, and less than a slip of a hundred
HIGHEST_LOSS_RATIO = HIGHEST_LOAD = 3
UNITS = "Give it in the units of the triangles."


def picked_ultimates(experience: Experience, reserves: Reserves, prior: Provision | None) -> Iterator[Finding]:
    """Beside the origin's own amounts, and the largest that any origin or premium would suggest."""
    if SELECTED not in reserves.weights:
        return
    to_date, paid = _to_date(experience), np.nan_to_num(experience.latest("paid"))
    others = [reserves.default.estimate.ultimate] if reserves.default else []
    projected = np.max([to_date, *others], axis=0)
    most = max(projected.max(), *experience.earned_premium.values(), 0.0)
    picks = reserves.weights[SELECTED].picked
    rows = np.flatnonzero(~np.isnan(picks))
    found = [(experience.name(np.arange(len(picks)) == row), picks[row], paid[row], projected[row]) for row in rows]
    if prior:
        found.append(("the prior years", prior.paid + prior.reserve, prior.paid, prior.paid))
    for name, pick, own_paid, expected in found:
        if pick < own_paid / FAR or 0 < pick < expected / FAR or 0 < FAR * max(most, expected) < pick:
            message = f"The ultimate picked for {name} is {pick:,.0f}, where the data suggests {expected:,.0f}. {UNITS}"
            yield misstatement(RULE, message, at_stake=pick - expected)


def loss_ratios(name: str, options: EstimateOptions, experience: Experience) -> Iterator[Finding]:
    """Losses to date are the least that an origin will cost, and the worst origin shows roughly the most."""
    given = getattr(options, "loss_ratio", None)
    typed = dict(given) if isinstance(given, dict) else {"": given}
    typed["today"] = getattr(options, "current_loss_ratio", None)
    base = getattr(options, "exposure", None) or "earned_premium"
    exposure, losses = experience.by_origin(base), _to_date(experience, "dcc_" * options.measure.startswith("dcc"))
    if not (known := exposure > 0).any():
        return
    overall, ratios = losses[known].sum() / exposure[known].sum(), losses[known] / exposure[known]
    on_premium = base == "earned_premium"
    # In a thin book, few losses so far say little against a high figure.
    highest = max(FAR * ratios.max(), 0) if (ratios > 0).sum() >= max(3, known.sum() / 2) else np.inf
    highest = max(HIGHEST_LOSS_RATIO, 2 * ratios.max()) if on_premium else highest
    for label, ratio in typed.items():
        is_used = label in ("", "today") or matching(label, experience.shape).any()
        if ratio and is_used and not overall / FAR < ratio < highest:
            remedy = "Write 65% as 0.65." if on_premium else UNITS
            message = (
                f"Estimate {name!r} has a loss ratio of {ratio:g}, where losses to date give {overall:.3g}. {remedy}"
            )
            yield misstatement(RULE, message)


def factors(name: str, options: DevelopmentOptions, triangle: Triangle) -> Iterator[Finding]:
    """A picked factor or tail beside the triangle's own development over the same ages."""
    tail = options.tail
    picks = {f"factor {span}": (*age_span(span), pick.factor) for span, pick in options.factors.items()}
    if tail and tail.from_age_months and tail.from_age_months < min(triangle.origin_months, triangle.ages[-1]):
        message = f"Estimate {name!r} starts its tail at {tail.from_age_months} months. Give from_age_months in months."
        yield misstatement(RULE, message)
    elif tail and tail.factor:
        picks["tail"] = (tail.from_age_months or triangle.ages[-1], 10**6, tail.factor)
    if not picks:
        return
    links = link_ratios(triangle, AveragingOptions(method=options.method))
    last_year = _development(links.ages, links.averages, links.ages[-1] - 12, links.ages[-1])
    for label, (start, end, factor) in picks.items():
        seen = _development(links.ages, links.averages, start, end)
        # Where the triangle has no factor, only late development is known to be small.
        if (np.isnan(seen) or start < links.ages[0]) and start < 36:
            continue
        ratio, most = factor / (1.0 if np.isnan(seen) else seen), float(FAR)
        if start >= links.ages[-1] >= 60 and np.isfinite(last_year):  # a tail of 5 for 5%
            most = float(np.clip(1 + 50 * (last_year - 1), 2, FAR))
        lacks_its_one = factor < 0.9 and seen > 1.1  # 0.75 for 1.75
        if lacks_its_one or (not 0.2 < ratio <= most and not (factor >= 1 and ratio < 1)):
            shown = "" if np.isnan(seen) or start >= links.ages[-1] else f", where the triangle shows {seen:.3f}"
            message = f"The {label} of estimate {name!r} is {factor:g}{shown}. Write growth of 5% as 1.05."
            yield misstatement(RULE, message)


def _development(ages: np.ndarray, averages: Floats, start: float, end: float) -> float:
    """NaN where the triangle does not show it."""
    parts = parts_between(ages, start, end)[0]
    crossed = averages[parts > 0]
    if len(ages) < 2 or not (np.isfinite(crossed) & (crossed > 0)).all():
        return np.nan
    return float(np.prod(crossed ** parts[parts > 0]))


def cap(options: LargeClaims, table: Columns, experience: Experience, book_losses: float | None) -> Iterator[Finding]:
    """A cap in thousands cuts nearly every claim, and one a thousand times too large is above all losses together."""
    losses, claims = _to_date(experience).sum(), np.nansum(experience.latest("reported_count"))
    above = np.nansum(np.fmax(table["excess_paid"], table["excess_incurred"]))
    if losses > 0 and above > 0.75 * losses and table["claims"].sum() > claims / 3:
        message = f"The cap of {options.cap:,.0f} on large claims cuts off {above / losses:.0%} of all losses. {UNITS}"
        yield misstatement(RULE, message)
    elif 0 < (book_losses or losses) < options.cap and claims >= 100:
        yield misstatement(RULE, f"The cap of {options.cap:,.0f} on large claims is above all losses together. {UNITS}")
    if options.load and losses > above and options.load > max(HIGHEST_LOAD, 3 * above / (losses - above)):
        message = f"The load for large claims is {options.load:g} times the capped losses. Write 15% as 0.15."
        yield misstatement(RULE, message)


def horizon(experience: Experience) -> Iterator[Finding]:
    shape, to_age = experience.shape, experience.to_age_months
    if to_age and to_age < shape.origin_months:
        yield misstatement(RULE, f"to_age_months is {to_age}, which is less than one origin period. Give it in months.")


def _to_date(experience: Experience, prefix: str = "") -> Floats:
    return np.nan_to_num(np.fmax(experience.latest(f"{prefix}paid"), experience.latest(f"{prefix}incurred")))
