"""Treaty terms that are out by ten, a hundred or a thousand.

Each term is set beside the losses that it applies to, and beside the treaties next to it. The bounds are wide, since
an honest layer may lie far above any loss so far.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise, permutations
from math import inf, isclose
from typing import Self

import numpy as np

from reserveflow.findings import Finding, misstatement
from reserveflow.options import BySegment
from reserveflow.reinsurance.ceding import Cessions
from reserveflow.reinsurance.history import History
from reserveflow.reinsurance.settings import ClaimSizeSettings
from reserveflow.reinsurance.treaty import LARGEST_LOSS_RATIO, Treaty
from reserveflow.reinsurance.valuation import GrossValuation

FEWEST_CLAIMS = 20  # to show what an ordinary claim costs
LOWEST_RETENTION = 0.25  # of the mean claim
THINNEST_LAYER = 0.02  # of its retention
BEYOND_ANY_CLAIM = 30  # times the largest
BEYOND_ANY_YEAR = 4  # times a year's premium
LOWEST_STOP_LOSS = 0.15  # of a year's losses
BEYOND_ANY_RUN_OFF = 5  # times what is to be paid under an adverse development cover
TRIFLE = 0.005  # of the total that a term applies to
SMALLEST_SHARE = 0.01
STEEPEST_STEP = 8  # times, from one renewal or index value to the next
USUAL_LOSS_RATIO = 0.65  # which stands in for premium that is not given
UNITS = "Give it in the units of the losses."


@dataclass(frozen=True)
class BookSize:
    """Of some segments together. `mean_claim` is NaN if they have too few claims."""

    mean_claim: float
    largest_claim: float
    yearly_premium: float

    @classmethod
    def of(cls, valued: GrossValuation, history: History, segments: Sequence[str]) -> Self:
        gross, ledger = valued.gross, history.ledger
        claims = sum(np.nansum(valued.experience[name].latest("reported_count")) for name in segments)
        losses = yearly = 0.0
        for name in segments:
            experience, calendar = valued.experience[name], gross.calendar.of(name)
            ultimate = gross.ultimate[valued.cells(name)]
            years = np.array([*map(calendar.exposure_share, experience.origins)]) * calendar.origin_months / 12
            premium = np.fmax(experience.by_origin("earned_premium"), ultimate / USUAL_LOSS_RATIO)
            losses, yearly = losses + ultimate.sum(), yearly + (premium / years).max()
        now, own = np.array([gross.calendar.month]), ledger.singles["segment"].isin(segments).to_numpy()
        incurred = (ledger.single_movements.paid(now) + ledger.single_movements.case(now))[0, own]
        return cls(losses / claims if claims >= FEWEST_CLAIMS else np.nan, incurred.max(initial=0.0), yearly)


def amount_slips(valued: GrossValuation, history: History, cessions: Cessions) -> Iterator[Finding]:
    for treaty in history.treaties:
        faults = [*_percentages(treaty)]
        if (history.year[treaty.name] >= 0).any():
            size = BookSize.of(valued, history, [name for name in valued.experience if treaty.covers(name)])
            if treaty.on_total:
                faults += _beside_totals(treaty, history, cessions, size)
            else:
                faults += _beside_claims(treaty, history.treaties, size)
        yield from (misstatement("treaty_terms", f"Treaty {treaty.name!r} {fault}") for fault in faults)
    layers = [each for each in history.treaties if each.kind == "excess"]
    yield from (misstatement("treaty_terms", fault) for fault in (*_broken_towers(layers), *_leaps(layers)))


def _percentages(treaty: Treaty) -> Iterator[str]:
    if treaty.share < SMALLEST_SHARE:
        yield f"takes only {treaty.share:.2%} of its losses. In `ceded` and `placed`, write 25% as 0.25."
    if (rate := max(treaty.reinstatement_rates, default=0)) > LARGEST_LOSS_RATIO:
        yield f"is reinstated at {rate:g} times its premium. Write {rate:g}% as {rate / 100:g}."
    if clause := treaty.index:
        if (threshold := max(clause.franchise, clause.severe_inflation)) >= 1:
            yield f"is indexed only above {threshold:.0%} of inflation. Write {threshold:g}% as {threshold / 100:g}."
        values = [value for _, value in sorted(clause.values.items())]
        for before, after in pairwise([clause.base or values[0], *values]):
            if not 1 / STEEPEST_STEP < after / before < STEEPEST_STEP:
                yield f"has an index that goes from {before:g} to {after:g}. Give `base` and `values` on one scale."
                break


def _beside_claims(treaty: Treaty, treaties: Sequence[Treaty], size: BookSize) -> Iterator[str]:
    retention, mean = treaty.attachment, f"the mean claim is {size.mean_claim:,.0f}"
    if 0 < retention < LOWEST_RETENTION * size.mean_claim:
        yield f"has a retention of {retention:,g} for each occurrence, and {mean}. {UNITS}"
    elif treaty.width < THINNEST_LAYER * retention:
        yield f"has a limit of only {treaty.width:,g} above a retention of {retention:,.0f}. {UNITS}"
    elif not retention and treaty.width < LOWEST_RETENTION * size.mean_claim:
        yield f"has a limit of {treaty.width:,g} for each occurrence, and {mean}. {UNITS}"
    lowest = not any(_meet(each, treaty) for each in treaties)
    if lowest and retention > max(BEYOND_ANY_CLAIM * size.largest_claim, BEYOND_ANY_YEAR * size.yearly_premium):
        yield (
            f"has a retention of {retention:,.0f} for each occurrence. The largest so far is "
            f"{size.largest_claim:,.0f}, and a whole year's losses are far below it too. {UNITS}"
        )
    scale = min(retention, treaty.width) if retention else size.yearly_premium * treaty.share / 10
    for key in ("aggregate_deductible", "aggregate_limit"):
        if 0 < (amount := getattr(treaty, key) or 0) < THINNEST_LAYER * scale:
            yield f"has an `{key}` of {amount:,g}, which is a trifle beside its losses. {UNITS}"


def _beside_totals(treaty: Treaty, history: History, cessions: Cessions, size: BookSize) -> Iterator[str]:
    years = cessions.subject_by_year(treaty, history)
    if (years := years[years["ultimate"] > 0]).empty:
        return
    losses = years["ultimate"].median()
    retention, limit = ((years[term] / years["ultimate"]).median() for term in ("retention", "limit"))
    if treaty.is_retroactive:
        too_low, too_high = retention < TRIFLE, retention > BEYOND_ANY_RUN_OFF
        context, remedy = f"{losses:,.0f} is expected to be paid from {treaty.start}", UNITS
    else:
        too_low, context = retention < LOWEST_STOP_LOSS, f"a year's losses are about {losses:,.0f}"
        too_high = years["retention"].max() > BEYOND_ANY_YEAR * size.yearly_premium
        too_high |= treaty.on_premium and treaty.attachment > BEYOND_ANY_YEAR
        remedy = "Write a loss ratio of 60% as 0.6, and any amount in the units of the losses."
    if (too_low and retention) or too_high or limit < TRIFLE:
        unit = f" times a premium of about {years['premium'].median():,.0f}" if treaty.on_premium else ""
        width = "everything" if treaty.limit is None else f"{treaty.limit:,.12g}"
        yield f"covers {width} above {treaty.attachment:,.12g}{unit}, and {context}. {remedy}"


def _side_by_side(one: Treaty, other: Treaty) -> bool:
    concurrent = max(one.start, other.start) < min(one.period[1], other.period[1])
    return one is not other and one.kind == other.kind and concurrent and one.shares_segments(other)


def _meet(lower: Treaty, upper: Treaty) -> bool:
    return _side_by_side(lower, upper) and isclose(lower.top, upper.attachment)


def _broken_towers(layers: Sequence[Treaty]) -> Iterator[str]:
    """Two layers that do not meet, but would if one of their terms had more or fewer zeros."""
    for lower, upper in permutations(layers, 2):
        apart = _side_by_side(lower, upper) and lower.order == upper.order and not _meet(upper, lower)
        if not apart or any(_meet(lower, each) or _meet(each, upper) for each in layers):
            continue
        tops = [lower.attachment * factor + lower.width for factor in (0.001, 0.1, 10)]
        tops.append(lower.attachment + lower.width * 10)
        # A catastrophe cover may well start at ten times the top of a working layer, but it is then wide.
        if upper.width < upper.attachment / 2:
            tops += [lower.top * 10, lower.top * 1000]
        if any(isclose(top, upper.attachment) for top in tops):
            yield (
                f"Treaty {lower.name!r} ends at {lower.top:,.0f} and {upper.name!r} starts at {upper.attachment:,.0f}. "
                "They would meet if one of their terms had more or fewer zeros. Check the retentions and the limit."
            )


def _leaps(layers: Sequence[Treaty]) -> Iterator[str]:
    """The company's own retention, before and after a renewal."""

    def lowest(treaty: Treaty) -> bool:
        return not any(_side_by_side(each, treaty) and each.attachment < treaty.attachment for each in layers)

    for old, new in permutations(layers, 2):
        compared = new.renews(old) and old.attachment and new.attachment and lowest(old) and lowest(new)
        if compared and not 1 / STEEPEST_STEP < new.attachment / old.attachment < STEEPEST_STEP:
            yield (
                f"The retention goes from {old.attachment:,.0f} under {old.name!r} to {new.attachment:,.0f} under "
                f"{new.name!r}, which renews it. Check both for a zero too many or too few."
            )


def claim_size_slips(
    valued: GrossValuation, history: History, segments: Sequence[str], settings: BySegment[ClaimSizeSettings]
) -> Iterator[Finding]:
    """`segments` are those whose claims are modelled for a layer."""
    for segment in segments:
        own, mean = settings[segment], BookSize.of(valued, history, [segment]).mean_claim
        for key, low, high in (("policy_limit", 1, inf), ("threshold", 0.05, inf), ("mean", 0.02, 50)):
            if (amount := getattr(own, key)) and (amount < low * mean or amount > high * mean > 0):
                message = f"[claim_sizes] has {key} = {amount:,.12g}, and the mean claim of {segment} is {mean:,.0f}."
                yield misstatement("claim_size_settings", f"{message} {UNITS}", segment=segment)
