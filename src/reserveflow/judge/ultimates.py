"""Ultimates are sane beside paid, reported, premium and their neighbours.

The limits are far outside what real Schedule P lines show, so that a stop means a slip.
"""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from reserveflow.findings import Finding, misstatement
from reserveflow.judge.segment import SegmentResult

FAR = 4.0  # times what the neighbours suggest
SCATTERS = 4.0  # of the neighbours' own logarithms
NEIGHBOURS = 6
LEAST_OF_CASE = 0.2  # the share of the case reserves below which no redundancy explains a reserve
ULAE_SHARES = (0.001, 2.0)  # of the loss and DCC reserves


def below_what_is_known(segment: SegmentResult) -> Iterator[Finding]:
    """A reserve that is next to nothing beside its case reserves, or that is negative as no recovery could be."""
    for kind, rows in segment.selected.items():
        reserve, case, paid = rows["reserve"].sum(), rows["case_reserve"].sum(), rows["paid"].sum()
        if not (rows["paid"].iloc[:-1] > 0).all():
            continue  # in a line with whole origins of no payments, one claim can be everything
        a_year = paid / max(len(rows) * segment.calendar.origin_months / 12, 1)
        if -reserve > a_year / 2 > 0:
            message = (
                f"The selected {kind} reserve is {reserve:,.0f}, so ultimates are far below the {paid:,.0f} that is "
                "already paid. Check the signs and units of the amounts, and any factor or ultimate that was typed."
            )
            yield misstatement("reserve_below_paid", message, segment=segment.name, at_stake=max(case, 0) - reserve)
        elif case > a_year / 10 > 0 and reserve < LEAST_OF_CASE * case:
            message = (
                f"The selected {kind} reserve is {reserve:,.0f}, though case reserves alone are {case:,.0f}. "
                "Check the units of both, and any factor, weight or ultimate that was typed."
            )
            yield misstatement("reserve_below_case", message, segment=segment.name, at_stake=case - reserve)


def out_of_line(segment: SegmentResult) -> Iterator[Finding]:
    """An origin whose ultimate the estimate, and not its own claims, puts far from its neighbours'."""
    rows = segment.selected["loss"]
    shape = next((each for each in segment.triangles.values() if each.origins == tuple(rows.index)), None)
    premium = np.array([segment.premium.get(origin, np.nan) for origin in rows.index], dtype=float)
    priced = bool((premium[-NEIGHBOURS:] > 0).all())
    if not priced and (shape is None or segment.calendar.origin_basis == "policy"):
        return
    size = premium if priced or shape is None else shape.exposure_share
    ultimate = rows["ultimate"].to_numpy()
    known = np.fmax(rows["paid"] + rows["case_reserve"], rows["latest"]).to_numpy()
    with np.errstate(divide="ignore", invalid="ignore"):
        levels = np.log(ultimate / size)
    for at, origin in enumerate(rows.index):
        near = np.argsort(abs(np.arange(len(rows)) - at), kind="stable")[1 : NEIGHBOURS + 1]
        if len(near) < 3 or not np.isfinite(levels[near]).all() or not size[at] >= np.median(size[near]) / 5:
            continue
        level = np.median(levels[near])
        # A part period has fewer claims than its neighbours, and so more scatter.
        scatter = np.std(levels[near], ddof=1) * np.sqrt(max(np.median(size[near]) / size[at], 1))
        far = max(FAR, np.exp(SCATTERS * scatter))
        usual = np.exp(level) * size[at]
        too_high = ultimate[at] > far * max(usual, known[at])
        # Without premium a low origin may be a line that is closing, and an old one has shown its own cost.
        too_low = priced and at == len(rows) - 1 and ultimate[at] < usual / far
        if too_high or too_low:
            basis = "its premium and its neighbours' loss ratios" if priced else "its neighbours"
            message = (
                f"The selected ultimate of {segment.label(origin)} is {ultimate[at]:,.0f}, where {basis} suggest about "
                f"{usual:,.0f}, and {known[at]:,.0f} is known so far. Check its losses and premium, and what is "
                "selected for it."
            )
            stake = ultimate[at] - max(usual, known[at])
            yield misstatement("ultimate_out_of_line", message, segment=segment.name, at_stake=stake)


def ulae_out_of_line(selected: pd.DataFrame) -> Iterator[Finding]:
    """Of the company, since a segment that has nearly run off can cost more to handle than to pay."""
    by_kind: Mapping[str, pd.Series] = {
        kind: rows.groupby("segment")["reserve"].sum() for kind, rows in selected.groupby("kind")
    }
    if "loss" not in by_kind or "ulae" not in by_kind:
        return
    both = by_kind["loss"].index.intersection(by_kind["ulae"].index)
    losses, ulae = by_kind["loss"][both].sum(), by_kind["ulae"][both].sum()
    if losses > 0 and ulae and not ULAE_SHARES[0] <= ulae / losses <= ULAE_SHARES[1]:
        message = (
            f"The ULAE reserve is {ulae:,.0f} beside loss and DCC reserves of {losses:,.0f}, where a few percent is "
            "usual. Check that expenses, salaries, hours and losses are in the same units as each other."
        )
        yield misstatement("ulae_out_of_line", message)
