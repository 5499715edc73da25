"""Which occurrences and which bursts of accident dates are large enough to distort development."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pandas as pd
from scipy.special import pdtrc

from reserveflow.periods import is_month_end, month_end, month_of
from reserveflow.triangles.triangle import Floats

FEWEST_CLAIMS = 10
SHARE_OF_YEAR = 0.03  # of a segment's other claims, or of their incurred losses
LONGEST_OCCURRENCE = 31  # days; an occurrence_id that lasts longer is a placeholder, or a latent exposure
TIMES_USUAL = 3.0
BY_CHANCE = 1e-9  # a book of 300 segments tries three million spans
WINDOWS = (1, 3, 7)  # days
FEWEST_DAYS = 60  # of history, to show what is usual


def large_occurrences(occurrences: pd.DataFrame, others: pd.DataFrame) -> list[str]:
    """Both have segment, year, claims and incurred. The first is by `occurrence_id`, and the second has the rest."""
    usual = pd.concat([others, others.assign(year=others["year"] + 1)]).groupby(["segment", "year"]).max()
    beside = occurrences.join(usual.add_suffix("_usual"), on=["segment", "year"]).fillna(0.0)
    is_large = (beside["claims"] >= SHARE_OF_YEAR * beside["claims_usual"]) | (
        beside["incurred"] > SHARE_OF_YEAR * beside["incurred_usual"].abs()
    )
    return sorted(set(beside.loc[is_large, "occurrence_id"]))


@dataclass(frozen=True)
class Burst:
    first: date
    last: date
    segments: tuple[str, ...]


def bursts(daily: pd.DataFrame, known_to: date) -> list[Burst]:
    """`daily` has segment, accident_date and claims. Bursts of several segments on the same days are one."""
    found = []
    for segment, rows in daily.groupby("segment"):
        days = rows["accident_date"].to_numpy("datetime64[D]")
        first = days.min().astype(date)
        counts = np.bincount((days - days.min()).astype(int), rows["claims"], (known_to - first).days + 1).astype(float)
        for start, end in _spans(counts, first):
            found.append(Burst(first + timedelta(start), first + timedelta(end), (str(segment),)))
    joined: list[Burst] = []
    for each in sorted(found, key=lambda burst: (burst.first, burst.segments)):
        if joined and each.first <= joined[-1].last:
            before = joined.pop()
            each = Burst(before.first, max(before.last, each.last), tuple(sorted({*before.segments, *each.segments})))
        joined.append(each)
    return joined


def _spans(counts: Floats, first: date) -> Iterator[tuple[int, int]]:
    """The first and last day of each burst, counted from the date `first`."""
    if len(counts) < FEWEST_DAYS:
        return
    # Other bursts must not raise the usual level, and a busy season must.
    calm = np.minimum(counts, np.quantile(counts, 0.95) + 1)
    over_year, over_season = (_mean_around(calm, reach) for reach in (182, 45))
    usual = np.maximum(over_year, over_season)
    least = np.maximum(FEWEST_CLAIMS, SHARE_OF_YEAR * 365 * over_year)

    def stands_out(claims: Floats, days: int, at: int | slice = slice(None)) -> np.ndarray:
        expected = days * usual[at]
        return np.asarray(
            (claims >= np.maximum(TIMES_USUAL * expected, expected + least[at]))
            & (pdtrc(np.maximum(claims - 1, 0), expected) < BY_CHANCE)
        )

    near = np.zeros(len(counts), dtype=bool)
    for days in WINDOWS:
        window = np.ones(days)
        near |= np.convolve(stands_out(np.convolve(counts, window, "same"), days), window, "same") > 0
    is_raised = counts >= np.maximum(2 * usual, usual + 2 * np.sqrt(usual) + 1)
    raised = np.flatnonzero(is_raised)
    for run in np.split(raised, np.flatnonzero(np.diff(raised) > 2) + 1) if near.any() and len(raised) else ():
        start, end = int(run[0]), int(run[-1])
        peak = start + int(counts[start : end + 1].argmax())
        is_burst = near[run].any() and stands_out(counts[start : end + 1].sum(), end + 1 - start, peak)
        if is_burst and end - start < LONGEST_OCCURRENCE and not _is_heap(counts, peak, first, usual[peak]):
            yield start, end


def _mean_around(counts: Floats, reach: int) -> Floats:
    running, day = np.append(0.0, counts.cumsum()), np.arange(len(counts))
    start, end = (day - reach).clip(0), (day + reach + 1).clip(max=len(counts))
    return np.asarray((running[end] - running[start]) / (end - start))


def _is_heap(counts: Floats, peak: int, first: date, usual: float) -> bool:
    """Whether the like day of other weeks, months, quarters or years is crowded too, as when dates are rounded."""
    day, steps = first + timedelta(peak), [step for step in range(-6, 7) if step]

    def months_on(months: int) -> int:
        end = month_end(month_of(day) + months)
        return ((end if is_month_end(day) else end.replace(day=min(day.day, end.day))) - first).days

    like_days = [[peak + 7 * step for step in steps]]
    like_days += [[months_on(months * step) for step in steps] for months in (1, 3, 12)]
    seen = ([counts[each] for each in days if 0 <= each < len(counts)] for days in like_days)
    return any(np.median(each) > max(TIMES_USUAL * usual, 2) for each in seen if each)
