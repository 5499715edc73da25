"""Facts about the claims of segments that are reserved by policy period."""

from dataclasses import replace

import numpy as np

from reserveflow.periods import Calendar
from reserveflow.quality.anomalies import Anomaly
from reserveflow.quality.facts import corrections
from reserveflow.quality.scan import PLACE, Scan

_FEWEST_CLAIMS = 300  # with fewer, the months in which their policies start say little


def policy_facts(scan: Scan) -> None:
    calendar = scan.extracts.calendar
    if "policy" not in calendar.origin_bases or not scan.can_read("claims", "segment", "accident_date"):
        return
    if "policy_inception" in scan.unread.get("claims", ()):
        return
    own = {segment: calendar.of(segment) for (segment,) in scan.all("select distinct segment from claims order by 1")}
    own = {segment: each for segment, each in own.items() if each.origin_basis == "policy"}
    terms = [list(own), [each.basis.policy_months for each in own.values()]]
    claims = f"""select {PLACE}, claim_id, accident_date, policy_inception, term
        from claims join (select unnest(?::varchar[]) as segment, unnest(?::integer[]) as term) using (segment)"""
    scan.rows("claims", "no_policy_inception", f"{claims} where policy_inception is null", terms)

    outside = f"{claims} where accident_date not between policy_inception and policy_inception + to_months(term)"
    count, every = (scan.one(f"select count(*) from ({sql})", terms) for sql in (outside, claims))
    stakes = scan.rough.moved_by(corrections.into_the_term_in_force(scan, outside), terms) if count else None
    scan.rows("claims", "outside_policy", outside, terms, count=count, value=count / max(every, 1), stakes=stakes)

    misses = [miss for segment, each in own.items() if (miss := _uneven_starts(scan, segment, each))]
    tolerance = scan.tolerance("claims", "uneven_policy_starts")
    anomalies = [
        replace(anomaly, stake=size * abs(scan.rough.by_origin(anomaly.segment)[0]))
        for size, anomaly in misses
        if size > tolerance
    ]
    scan.anomalies("claims", ("uneven_policy_starts",), anomalies, value=max((size for size, _ in misses), default=0.0))


def _uneven_starts(scan: Scan, segment: str, calendar: Calendar) -> tuple[float, Anomaly] | None:
    """The latest policy year's earned part by the inception months of earlier years' claims, against the book's."""
    latest = calendar.origin_of(calendar.as_of)
    counts = np.zeros(12)
    for month, claims in scan.all(
        """select month(policy_inception), count(*) from claims
        where segment = ? and policy_inception < ?::date - to_months(?) group by all""",
        [segment, latest, 12 * -(-calendar.basis.policy_months // 12)],
    ):
        counts[month - 1] = claims
    if calendar.origin_months != 12 or counts.sum() < _FEWEST_CLAIMS:
        return None
    starts = np.maximum((100 * counts / counts.sum()).round(1), 0.1).tolist()
    seen = replace(calendar, basis=replace(calendar.basis, policy_starts=tuple(starts))).exposure_share(latest)
    assumed = calendar.exposure_share(latest)
    # Less twice what chance alone could give, so that a small book is not warned in vain.
    chance = np.sqrt(1 / (counts.sum() * calendar.age(latest) / 12) / 3)
    text = f"{seen:.1%} is earned, not {assumed:.1%}, by policy_starts = {starts}"
    return max(abs(seen / assumed - 1) - 2 * float(chance), 0.0), Anomaly("uneven_policy_starts", text, segment)
