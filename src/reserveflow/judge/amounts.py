"""Every amount that was read is in a reserved origin."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from reserveflow.findings import Finding, misstatement
from reserveflow.judge.segment import SegmentResult
from reserveflow.wording import listed

MEASURES = {"loss": ("paid", "incurred"), "DCC": ("dcc_paid", "dcc_incurred")}


def unreserved_amounts(segment: SegmentResult, ledger: pd.DataFrame | None) -> Iterator[Finding]:
    """`ledger` has the claims' own amounts to date by origin. What precedes `first_origin` is left out on purpose."""
    for kind, measures in MEASURES.items():
        read = _amounts_read(segment, ledger, measures)
        if first := segment.calendar.first_origin:
            read = read[[origin >= first for origin in read.index]]
        reserved = segment.selected.get(kind, pd.DataFrame(columns=["reserve"]))
        lost = read[~read.index.isin(reserved.index) & (read.abs() >= 0.005).any(axis=1)]
        if lost.empty:
            continue
        paid, incurred = (lost.get(measure, pd.Series(np.nan, lost.index)) for measure in measures)
        amount = incurred.fillna(paid).sum()
        # An origin older than every reserved one has little left but its case reserves. A younger one cannot be sized.
        older = len(reserved) and lost.index.max() < reserved.index.min() and incurred.notna().all()
        stake = (incurred - paid).abs().sum() + abs(reserved["reserve"].iloc[0]) if older else 0.0
        if older and not stake:
            continue
        message = (
            f"The extracts have {amount:,.0f} of {kind} in {listed(map(segment.label, lost.index))}, and the selected "
            f"{kind} reserve has nothing for that. Give every triangle the same origins as the claims, and check "
            f"that an estimate of {kind} can be fitted to them."
        )
        yield misstatement("amounts_not_reserved", message, segment=segment.name, at_stake=stake, count=len(lost))


def _amounts_read(segment: SegmentResult, ledger: pd.DataFrame | None, measures: tuple[str, str]) -> pd.DataFrame:
    """By origin, from the triangles and, for the origins that they lack, from the claims."""
    latest = {
        measure: pd.Series(triangle.latest, triangle.origins)
        for measure, triangle in segment.triangles.items()
        if measure in measures
    }
    read = pd.DataFrame(latest, dtype=float)
    return read if ledger is None else read.combine_first(ledger.filter(measures))
