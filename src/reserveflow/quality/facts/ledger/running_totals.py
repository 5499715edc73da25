"""Whether a column of payments holds each claim's running total.

Rising amounts alone do not show it, since a settlement is usually larger than the advances before it.
"""

import math
from collections.abc import Iterator

import numpy as np

from reserveflow.quality.anomalies import Anomaly
from reserveflow.quality.facts.ledger.amounts import FEWEST
from reserveflow.quality.facts.ledger.sample import NEVER, Sample

_MOSTLY = 0.85


def running_totals(sample: Sample, column: str) -> Iterator[Anomaly]:
    rows = np.flatnonzero(np.nan_to_num(sample.entries[column]))
    claim, values = sample.entries["claim"][rows], sample.entries[column][rows]
    # A total that is carried on other rows, or a level payment like a pension's, is one amount.
    fresh = np.append(True, (np.diff(claim) != 0) | (np.diff(values) != 0))[: len(claim)]
    rows, claim, values = rows[fresh], claim[fresh], values[fresh]
    follows, rises = np.diff(claim) == 0, np.diff(values) > 0
    if follows.sum() < 2 * FEWEST or rises[follows].mean() < _MOSTLY or (values < 0).mean() > 0.02:
        return
    second = follows & np.append(True, ~follows[:-1])
    if np.median(values[1:][second] / values[:-1][second]) < 1.2:
        return
    # Advances come in any order of size, and only a running total rises from each to the next.
    interim = rises[follows & np.append(follows[1:], False)]
    if len(interim) >= FEWEST and interim.mean() < _MOSTLY:
        return
    by_reserves = _by_case_reserves(sample, rows) if column == "paid" else None
    text = (
        f"{column} rises in {rises[follows].sum():,} of {follows.sum():,} steps from one of a claim's rows to its next"
    )
    is_sure = len(interim) >= FEWEST and rises[follows].mean() - 0.5 > 2 / math.sqrt(follows.sum())
    if by_reserves or (is_sure and by_reserves is None):
        yield Anomaly("looks_cumulative", text, sample.segment)
    elif by_reserves is None and rises[follows].mean() > 0.97:
        yield Anomaly("odd_amounts", f"{text}, as a running total does", sample.segment)


def _by_case_reserves(sample: Sample, rows: np.ndarray) -> bool | None:
    """Whether the last case reserve foresaw the step up to a claim's last amount (True), or that amount (False).

    `rows` are the entries that have a payment. Claims that are paid at once show how high reserves are set.
    """
    claim, month, paid = (sample.entries[name][rows] for name in ("claim", "month", "paid"))
    is_first, is_last = np.append(True, np.diff(claim) != 0), np.append(np.diff(claim) != 0, True)
    held = _held_before(sample)[rows]
    settled = is_last & (sample.claims["close"][claim] != NEVER) & (held > 0) & (paid > 0)
    step = np.diff(paid, prepend=0)
    at_once, in_parts = settled & is_first, settled & ~is_first & (step > 0) & (np.diff(month, prepend=0) > 0)
    if in_parts.sum() < 3 * FEWEST:
        return None
    usual = np.median(np.log(paid[at_once] / held[at_once])) if at_once.sum() >= 3 * FEWEST else 0.0
    as_payment, as_total = (abs(np.median(np.log(each[in_parts] / held[in_parts])) - usual) for each in (paid, step))
    return True if 3 * as_total < as_payment else False if 2 * as_payment < as_total else None


def _held_before(sample: Sample) -> np.ndarray:
    """For each entry, its claim's case reserve at the start of that month; 0 where there is none."""
    entries, places = sample.entries, np.arange(len(sample.entries))
    new_claim = np.append(True, np.diff(entries["claim"]) != 0)
    claim_start = np.maximum.accumulate(places * new_claim)
    month_start = np.maximum.accumulate(places * (new_claim | np.append(True, np.diff(entries["month"]) != 0)))
    if "case_change" in entries.columns:
        before = np.append(0, np.nancumsum(entries["case_change"]))
        return np.asarray((before[month_start] - before[claim_start]).round(2))
    balances = entries.columns.get("case_reserve", np.zeros(len(places)))
    latest = np.append(-1, np.maximum.accumulate(np.where(np.isnan(balances), -1, places)))[month_start]
    return np.where(latest >= claim_start, balances[latest], 0.0)
