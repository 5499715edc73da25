"""Leaving out link ratios, and choosing averages, factors and a tail."""

from collections.abc import Iterator
from datetime import date
from itertools import pairwise
from typing import Any, Literal

import numpy as np

from reserveflow.loss.origins import Mask
from reserveflow.loss.patterns.exclusions import excluded_steps
from reserveflow.loss.patterns.judgment import FIT_KEYS, HELD, OLDEST_AGE, Exclusion, PickedFactor, Tail, age_span
from reserveflow.loss.patterns.link_ratios import LinkRatios, within
from reserveflow.review.actions.estimates import own_estimate
from reserveflow.review.actions.refusal import Refusal
from reserveflow.review.actions.typed import plain
from reserveflow.review.actions.work import PendingChange, action
from reserveflow.review.editing.keys import KeyPath
from reserveflow.review.segment import PATTERN_KEYS

DIGITS = 7  # of a factor that is copied from an average
LARGEST_FACTOR = 1000


def spans(links: LinkRatios) -> list[str]:
    return [f"{start}-{end}" for start, end in pairwise(links.ages)]


def covered(links: LinkRatios, exclusion: dict[str, Any]) -> Mask:
    return excluded_steps(links.triangle, links.ages, links.known, Exclusion.model_validate(exclusion))[0]


@action
def leave_out(
    work: PendingChange,
    estimate: str,
    origin: str | None = None,
    ages: str | None = None,
    diagonal: date | None = None,
    back: bool = False,
) -> str:
    """Or puts them `back`. The cell says which, so that to do it twice is to do it once."""
    links, path = work.segment.links(estimate), (*own_estimate(work, estimate), "exclude")
    named = {key: value for key, value in (("origin", origin), ("diagonal", diagonal), ("ages", ages)) if value}
    wanted, held = covered(links, named), [(each, covered(links, each)) for each in work.keys[path] or []]
    out = np.any([np.zeros_like(wanted), *(mask for _, mask in held)], axis=0)
    words = " ".join(map(str, named.values()))
    if not back:
        if (wanted & ~out).any():
            work.keys[path] = [*(each for each, mask in held if not mask.any() or (mask & ~wanted).any()), named]
            _hold_emptied_factors(work, estimate, links, out | wanted)
        return f"leave out {words}"
    rest = [part for each, mask in held for part in _without(work, links, each, mask, wanted)]
    work.keys[path] = rest or None
    _release_held_factors(work, estimate, links, wanted)
    return f"put back {words}"


def _without(work: PendingChange, links: LinkRatios, exclusion: Any, mask: Mask, wanted: Mask) -> Iterator[Any]:
    """An exclusion of which some ratios are put back becomes one for each of the others."""
    if not (mask & wanted).any():
        yield exclusion
        return
    reason = {"reason": exclusion["reason"]} if "reason" in exclusion else {}
    for row, step in np.argwhere(mask & ~wanted):
        yield {"origin": work.segment.label(links.triangle.origins[row]), "ages": spans(links)[step], **reason}


def _hold_emptied_factors(work: PendingChange, estimate: str, links: LinkRatios, out: Mask) -> None:
    """The oldest origin and the latest diagonal hold the last age's only ratio, which would leave it no factor."""
    factors = work.segment.factors(estimate)
    for step in np.flatnonzero(links.used.any(axis=0) & ~(links.used & ~out).any(axis=0)):
        factor, span = factors.get(int(links.ages[step]), {}), spans(links)[step]
        if factor.get("source") == "computed" and factor["selected"]:
            pick_factor(work, estimate, span, str(plain(factor["selected"], DIGITS)), HELD)
            work.keys[*own_estimate(work, estimate), "factors", span, "held"] = True
            work.notices.append(f"No ratio is left at {span}, so its factor is held at {factor['selected']:.4f}.")


def _release_held_factors(work: PendingChange, estimate: str, links: LinkRatios, back: Mask) -> None:
    for step in np.flatnonzero(back.any(axis=0)):
        path = (*own_estimate(work, estimate), "factors", spans(links)[step])
        if isinstance(pick := work.keys[path], dict) and PickedFactor(**pick).is_held:
            work.keys[path] = None


@action
def use_average(work: PendingChange, estimate: str, average: str, latest: int | None, high_low: bool) -> str:
    """For all ages, in place of any picks among them. Next quarter it takes in the new diagonal."""
    path, ages = own_estimate(work, estimate), work.segment.links(estimate).ages
    work.keys[*path, "average"] = None if average == "volume" else average
    work.keys[*path, "latest"] = latest
    work.keys[*path, "exclude_high_low"] = high_low or None
    evidence = work.segment.links(estimate).used.any(axis=0)
    for start, end in np.column_stack([ages[:-1], ages[1:]])[evidence]:
        _remove_picks(work, path, start, end)
    return f"{estimate}: {average} average" + (f" of the latest {latest}" if latest else "")


@action
def pick_factor(work: PendingChange, estimate: str, ages: str, text: str, reason: str = "") -> str:
    """A blank takes the pick away."""
    path, factor = own_estimate(work, estimate), _factor(work, text)
    if others := [span for span in _remove_picks(work, path, *age_span(ages)) if span != ages]:
        work.notices.append(f"This replaces the pick for {' and '.join(others)}, which it overlaps.")
    if factor is not None:
        work.keys[*path, "factors", ages] = {"factor": factor, "reason": reason} if reason else factor
        _start_tail_after(work, estimate, age_span(ages)[1])
    return f"{estimate}: factor {ages}"


def _start_tail_after(work: PendingChange, estimate: str, age: int) -> None:
    """An earlier quarter's tail starts before today's last age. What it leaves after the new pick stays as it is."""
    path = (*own_estimate(work, estimate), "tail")
    if not isinstance(tail := work.keys[path], dict) or tail.get("from_age_months", age) >= age:
        return
    rest = work.segment.factors(estimate).get(age, {}).get("to_ultimate") if "factor" in tail else None
    work.keys[path] = {**tail, "from_age_months": age} | ({"factor": plain(rest, DIGITS)} if rest else {})
    work.notices.append("The tail started within these ages, and now starts after them.")


@action
def copy_pattern(work: PendingChange, estimate: str, source: str) -> str:
    """Its exclusions, average, picks, tail and benchmark, in place of this estimate's own."""
    path, theirs = own_estimate(work, estimate), own_estimate(work, source)
    for key in PATTERN_KEYS:
        work.keys[*path, key] = work.keys[*theirs, key]
    return f"{estimate}: the pattern of {source}"


def _remove_picks(work: PendingChange, path: KeyPath, start: int, end: int) -> list[str]:
    picks = work.keys[*path, "factors"] or {}
    overlapping = [span for span in picks if age_span(span)[0] < end and age_span(span)[1] > start]
    for span in overlapping:
        work.keys[*path, "factors", span] = None
    return overlapping


def _factor(work: PendingChange, text: str) -> float | None:
    factor = work.number(text)
    if factor is not None and not 0 < factor < LARGEST_FACTOR:
        raise Refusal(f"A factor lies above 0 and below {LARGEST_FACTOR:,}. One of 1 is no development.")
    return factor


@action
def pick_tail(work: PendingChange, estimate: str, text: str, reason: str = "") -> str:
    """A factor is tied to today's last age, or it would start later each quarter. A blank is no tail."""
    factor, age = _factor(work, text), int(work.segment.links(estimate).ages[-1])
    tail = {"factor": factor, "from_age_months": age} | ({"reason": reason} if reason else {})
    work.keys[*own_estimate(work, estimate), "tail"] = None if factor is None else tail
    return f"{estimate}: tail"


def curve_like(tail: Tail | None, curve: str) -> dict[str, Any]:
    """Another curve, over the same ages as the one in force."""
    kept = {"from_age_months", "to_age_months"} | (set() if curve == "bondy" else set(FIT_KEYS))
    return {
        "curve": curve,
        **(tail.model_dump(mode="json", include=kept, exclude_defaults=True) if tail and tail.curve else {}),
    }


@action
def fit_tail(work: PendingChange, estimate: str, curve: str) -> str:
    if not (tail := work.segment.developed[estimate].tail) or tail.curve != curve:
        work.keys[*own_estimate(work, estimate), "tail"] = curve_like(tail, curve)
    return f"{estimate}: {curve} tail"


@action
def set_tail_age(
    work: PendingChange,
    estimate: str,
    key: Literal["from_age_months", "fit_from_age_months", "fit_to_age_months", "to_age_months"],
    text: str,
) -> str:
    if not (tail := work.segment.developed[estimate].tail):
        raise Refusal("Choose a tail first.")
    if (age := work.number(text)) is not None and (age != int(age) or not 0 < age <= OLDEST_AGE):
        raise Refusal(f"An age is a whole number of months, from 1 to {OLDEST_AGE:,}.")
    if age and key in FIT_KEYS and tail.curve in (None, "bondy"):
        raise Refusal("Only the exponential, inverse power and Weibull curves are fitted to ages. Choose one first.")
    _change_tail(work, estimate, tail, key, age)
    return f"{estimate}: ages of the tail"


@action
def leave_out_of_fit(work: PendingChange, estimate: str, ages: str, back: bool = False) -> str:
    if not (tail := work.segment.developed[estimate].tail):
        raise Refusal("Choose a curve first.")
    kept = [span for span in tail.fit_exclude if not within(span, np.array(age_span(ages))).any()]
    if back and len(kept) == len(tail.fit_exclude):
        raise Refusal("The curve cannot use this factor, or it lies outside the ages that the curve is fitted to.")
    _change_tail(work, estimate, tail, "fit_exclude", (kept if back else [*kept, ages]) or None)
    return f"{estimate}: ages {ages} in the tail's fit"


def _change_tail(work: PendingChange, estimate: str, tail: Tail, key: str, value: object) -> None:
    keys = tail.model_dump(mode="json", exclude={"set_at"}, exclude_defaults=True) | {key: value}
    work.keys[*own_estimate(work, estimate), "tail"] = {name: each for name, each in keys.items() if each is not None}


@action
def set_benchmark(work: PendingChange, measure: str, age: int, text: str) -> str:
    path, share = ("loss", "benchmarks", measure), work.number(text)
    if share is not None and not 0 < share < 5:
        raise Refusal("Write the share of ultimate that has developed at this age, like 45% or 0.45.")
    shares = {**(work.keys[path] or {}), str(age): share}
    work.keys[path] = {key: shares[key] for key in sorted(shares, key=int) if shares[key] is not None} or None
    return f"benchmark for {measure}"
