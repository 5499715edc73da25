"""Spans of time, and runs of claims, that the extracts should hold and do not.

Each is judged by how many rows were due in it at the book's own pace, so a small book may be quiet for long.
"""

import math
from collections import Counter
from collections.abc import Iterator

import numpy as np

from reserveflow.periods import Calendar, month_start
from reserveflow.quality.anomalies import Anomaly
from reserveflow.quality.facts.ledger.sample import NEVER, Ints, Sample
from reserveflow.quality.rough_reserve import RoughReserve
from reserveflow.triangles.triangle import Floats

# If this many rows were due, chance leaves none about once in a million times.
SURELY = 14.0


def _runs(flags: np.ndarray) -> Ints:
    """The start and stop of each run of true."""
    return np.flatnonzero(np.diff(np.concatenate([[0], flags.astype(int), [0]]))).reshape(-1, 2)


def _span(first: int, last: int) -> str:
    return (
        f"in {month_start(first):%Y-%m}"
        if first == last
        else f"from {month_start(first):%Y-%m} to {month_start(last):%Y-%m}"
    )


def _holes(counts: np.ndarray, due: Floats) -> list[tuple[int, int]]:
    """Runs of months with next to nothing, unless the next month makes up for them or they come every year."""
    holes = []
    for start, stop in _runs(counts <= 0.05 * due).tolist():
        missed = due[start:stop].sum()
        made_up = stop < len(due) and stop - start < 12 and counts[stop] > 2 * due[stop] + 0.3 * missed
        if missed >= SURELY and not made_up:
            holes.append((start, stop))

    def is_seasonal(start: int, stop: int) -> bool:
        years = [at for at in (start - 12, start + 12) if at >= 0 and at + stop - start <= len(due)]
        quiet = [counts[at : at + stop - start].sum() < 0.3 * due[at : at + stop - start].sum() for at in years]
        return stop - start < 12 and any(quiet)

    return [hole for hole in holes if not is_seasonal(*hole)]


def ledger_gaps(sample: Sample, calendar: Calendar) -> Iterator[Anomaly]:
    """What a month is due is what the claims reported by then would bring, at the usual entries by month of life."""
    report, entries = sample.claims["report"], sample.entries
    if not len(entries):
        return
    first = int(report.min())
    months = calendar.month - first + 1
    active = np.append(True, (np.diff(entries["claim"]) != 0) | (np.diff(entries["month"]) != 0))
    month, claim = entries["month"][active] - first, entries["claim"][active]
    counts, reported = np.bincount(month, minlength=months), np.bincount(report - first, minlength=months)
    lives = np.bincount(month - (report[claim] - first), minlength=months)
    # Only months with entries show the pace: those of a hole would talk it down.
    seen = np.arange(months) >= month.min()
    exposed = np.correlate(np.append(seen, np.zeros(months - 1)), reported, "valid")
    due = np.convolve(reported, lives / np.maximum(exposed, 1))[:months]
    weight = float(sample.claims["weight"].mean())
    for start, stop in _holes(counts, due):
        missed = f"about {due[start:stop].sum() * weight:,.0f} were due"
        if not start:
            earlier = (report < first + stop).sum() * weight
            text = (
                f"they start in {month_start(first + stop):%Y-%m}, but {earlier:,.0f} claims were reported before, "
                f"from {month_start(first):%Y-%m} on"
            )
            yield Anomaly("starts_late", text, sample.segment)
        elif stop < months or sample.segment:  # the end of the whole is for `ends_early`
            yield Anomaly(
                "missing_span", f"next to none {_span(first + start, first + stop - 1)}, where {missed}", sample.segment
            )


def _chance_by(lags: Ints, seen_for: Ints, horizons: Ints) -> Floats:
    """The share of claims with a lag up to each horizon, among those watched that long. Never quite certain."""
    longest = int(max(horizons.max(initial=0), seen_for.max(initial=0))) + 1
    happened = np.bincount(lags[lags <= seen_for], minlength=longest)[:longest]
    at_risk = np.bincount(np.minimum(lags, seen_for), minlength=longest)[::-1].cumsum()[::-1]
    return np.asarray(np.minimum(1 - np.cumprod(1 - happened / (at_risk + 1)), 0.9)[horizons])


def silent_claims(sample: Sample, calendar: Calendar, rough: RoughReserve) -> Iterator[Anomaly]:
    """Claims in a row, by date or by number, none of which has a transaction."""
    claims = sample.claims
    silent, age = claims["first_entry"] == NEVER, calendar.month - claims["report"]
    if silent.sum() < 5:
        return
    surprise = -np.log1p(-_chance_by(claims["first_entry"] - claims["report"], age, age))
    for order, month, words in (
        ("report_day", "report", "reported"),
        ("accident_day", "accident", "with accidents"),
        ("id_order", "", ""),
    ):
        places = np.argsort(claims[order], kind="stable")
        # Numbers may be given in order of settlement, so there only a closed claim is a surprise.
        sums = np.append(0, (surprise if month else surprise * (claims["close"] != NEVER))[places].cumsum())
        runs = _runs(silent[places])
        start, stop = runs[(sums[runs[:, 1]] - sums[runs[:, 0]]).argmax()]
        if sums[stop] - sums[start] >= SURELY + math.log(len(claims)) / 2:
            run = claims.where(places[start:stop])
            count = f"{run['weight'].sum():,} claims"
            if month:
                text = f"{count} {words} {_span(run[month].min(), run[month].max())}"
                yield Anomaly("claims_without_transactions", text, sample.segment)
            else:
                lacking = Counter(np.repeat(run["accident"], run["weight"]).tolist())
                stake = rough.of_claims(sample.segment, lacking)
                yield Anomaly("silent_claims", f"{count} whose numbers follow one another", sample.segment, stake=stake)
            return


def claim_gaps(sample: Sample, calendar: Calendar, rough: RoughReserve) -> Iterator[Anomaly]:
    """Months without a report or an accident, between months that have many."""
    for column, words in ("report", "reports"), ("accident", "accidents"):
        first = int(sample.claims[column].min())
        counts = np.bincount(sample.claims[column] - first, minlength=calendar.month - first + 1).astype(float)
        due = np.zeros(len(counts))
        for start, stop in _runs(counts == 0):
            before, after = counts[max(start - 12, 0) : start], counts[stop : stop + 12]
            if stop - start > 1 and len(after) and before.sum() > 4:
                # The medians keep two storms from setting the pace of the calm between them.
                due[start:stop] = min(before.sum() / 12, after.mean(), 3 * np.median(before), 3 * np.median(after))
            elif stop - start > 2 and column == "report" and sample.segment and before[-3:].mean() > before.mean() / 2:
                due[start:stop] = before.sum() / 24  # a line that is run off fades, and does not stop
        if holes := _holes(counts, due):
            for start, stop in holes:
                lacking = {first + month: due[month] * sample.claims["weight"].mean() for month in range(start, stop)}
                text, stake = (
                    f"no {words} {_span(min(lacking), max(lacking))}",
                    rough.of_claims(sample.segment, lacking),
                )
                yield Anomaly("missing_span", text, sample.segment, stake=stake)
            return


def latest_accidents(sample: Sample, calendar: Calendar) -> Iterator[Anomaly]:
    """An extract that was cut by accident date still has late reports, so it does not seem to end early."""
    accident, report = sample.claims["accident"], sample.claims["report"]
    last = int(accident.max())
    if last == calendar.month or report.max() <= last or not 1 < calendar.month - last <= 24:
        return
    year = (accident > last - 12) & (accident <= last)
    due = sum((year & (report - accident <= age)).sum() / 12 for age in range(calendar.month - last))
    before = ((accident > last - 24) & (accident <= last - 12)).sum()
    if due >= 0.7 * SURELY and year.sum() > before / 2:  # a line that is run off fades, and does not stop
        yield Anomaly("missing_span", f"no accidents {_span(last + 1, calendar.month)}", sample.segment)


def selected_claims(sample: Sample, calendar: Calendar, dated_closings: bool) -> Iterator[Anomaly]:
    """An extract of the claims reported, or still open, since some date lacks the quick ones of the years before."""
    claims = sample.claims
    for start, end, words in [("accident", "report", "reported"), *[("report", "close", "closed")] * dated_closings]:
        begins = int(claims[end].min())
        later, earlier = claims.where(claims[start] >= begins), claims.where(claims[start] < begins - 1)
        if begins == NEVER or not len(later) or not len(earlier):
            continue
        chance = _chance_by(later[end] - later[start], calendar.month - later[start], begins - 1 - earlier[start])
        if -np.log1p(-chance).sum() >= SURELY:
            dates = "origins" if start == "accident" and "policy" in calendar.origin_bases else f"{start}s"
            text = (
                f"no claim is {words} before {month_start(begins):%Y-%m}, though {earlier['weight'].sum():,} "
                f"have {dates} from {month_start(earlier[start].min()):%Y-%m} on"
            )
            yield Anomaly("starts_late", text, sample.segment)
            return


def none_open(sample: Sample, calendar: Calendar) -> Iterator[Anomaly]:
    """An extract of settled claims only: the recent ones are all closed, though old ones took months."""
    claims = sample.claims
    if (claims["close"] == NEVER).any():
        return
    lives, age = np.sort(claims["close"] - claims["report"]), calendar.month - claims["report"]
    still_open = 1 - np.searchsorted(lives, age, "right") / len(lives)
    if still_open.sum() >= SURELY / 3 and (age < 12).any():
        yield Anomaly("no_claim_open", f"all {claims['weight'].sum():,} claims are closed", sample.segment)


def none_closed(sample: Sample, calendar: Calendar) -> Iterator[Anomaly]:
    claims = sample.claims
    if (
        (claims["close"] != NEVER).mean() < 0.01
        and len(claims) >= SURELY
        and (claims["report"] <= calendar.month - 24).sum() > 2
    ):
        yield Anomaly(
            "only_open_claims", f"next to none of {claims['weight'].sum():,} claims is closed", sample.segment
        )


def no_report_lag(sample: Sample, calendar: Calendar) -> Iterator[Anomaly]:
    claims = sample.claims
    if (
        calendar.of(sample.segment).origin_basis != "report"
        and len(claims) >= 100
        and np.ptp(claims["report"]) >= 24
        and (claims["report_day"] == claims["accident_day"]).all()
    ):
        yield Anomaly("no_report_lag", f"all {claims['weight'].sum():,} claims", sample.segment)


def part_first_origin(sample: Sample, calendar: Calendar, segments: int) -> Iterator[Anomaly]:
    """Claims that were picked by report date have a few accidents from before the first report, and no more."""
    claims, entries = sample.claims, sample.entries
    begins = int(claims["report"].min())
    origin = calendar.period_start(begins)
    if claims["accident"].min() >= origin:  # a line that began within the period, which the estimates allow for
        return
    if begins - origin < calendar.origin_months / 4 or origin + calendar.origin_months > calendar.month:
        return
    pace = (claims["report"] < begins + 12).sum() / min(12, calendar.month + 1 - begins)
    day = (claims["report_day"].min() - np.datetime64(month_start(origin), "D").astype(int)) / 30.4
    own = claims["accident"][entries["claim"]] < origin + calendar.origin_months
    paid = np.nan_to_num(entries["paid"][own])
    still_paying = paid[entries["month"][own] > calendar.month - 12].sum() > 0.005 * paid.sum() > 0
    if pace * day >= 5.5 + math.log(segments) and still_paying:
        text = f"its reports start in {month_start(begins):%Y-%m}, {begins - origin} months into the origin"
        yield Anomaly("part_first_origin", text, sample.segment)
