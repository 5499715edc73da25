"""The indexes of surplus and of liquidity (Salzmann, "RLS Yardsticks to Identify Financial Weakness", 1981).

The K factors and the desired levels are hers, from industry results of 1973 to 1980 (Exhibits S-1 and S-2).
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from reserveflow.findings import Finding, Note, Tables, remarks
from reserveflow.movement.emergence import expected_within, within
from reserveflow.movement.runoff import developed_reserve
from reserveflow.movement.settings import LiquidityFigures, StatementSettings, SurplusFigures
from reserveflow.movement.valued_tables import ValuedTables
from reserveflow.periods import month_end
from reserveflow.tables.movement import YARDSTICK_LINES, YARDSTICKS
from reserveflow.tables.reserves import CASH_FLOWS

K_FACTORS = {"allied": 0.324, "farmowners": 0.350, "homeowners": 0.141, "reinsurance": 0.041}
MAXIMUM_PURE_PREMIUM = 0.79


@dataclass(frozen=True)
class Yardstick:
    name: str
    numerator: Mapping[str, float]
    denominator: Mapping[str, float]
    desired: float
    floor: float

    @property
    def value(self) -> float:
        return sum(self.numerator.values()) / sum(self.denominator.values())


def k_factor(loss_ratios: Sequence[float], other_lines: Sequence[float]) -> float:
    """Exhibit S-1: how far a line's expense loading falls short of the standard deviations that other lines' covers."""
    sigmas = (1 - np.mean(other_lines)) / np.std(other_lines)
    return float(max(0.0, sigmas * np.std(loss_ratios) - (1 - np.mean(loss_ratios))))


def surplus_position(figures: SurplusFigures, restated_prior_unpaid: float, estimated_unpaid: float) -> Yardstick:
    """Exhibit S: (pure premium - K + surplus) / premiums earned."""
    k = sum(max(0.0, K_FACTORS[line] * premium) for line, premium in figures.volatile_premium)
    numerator = {
        "Unpaid loss and loss expense, as booked": figures.unpaid,
        "Loss and loss expense paid in the year": figures.paid,
        "Unpaid a year ago, restated": -restated_prior_unpaid,
        "K, for the more volatile lines": -k,
        "Excess statutory reserves": figures.excess_reserves,
        "Surplus": figures.surplus,
        "Surplus aid": -figures.surplus_aid,
    }
    minimum_premium = (estimated_unpaid + figures.paid - restated_prior_unpaid) / MAXIMUM_PURE_PREMIUM
    denominator = {"Premiums earned": figures.earned_premium}
    if minimum_premium > figures.earned_premium:
        denominator["Added to hold the pure premium to 79%"] = minimum_premium - figures.earned_premium
    return Yardstick("surplus", numerator, denominator, desired=1.04, floor=0.957)


def liquidity_position(figures: LiquidityFigures, estimated_unpaid: float, paid_next_year: float) -> Yardstick:
    """Exhibit L: assets available next year / liabilities due next year."""
    numerator = {
        "Bonds maturing next year": figures.bonds_maturing,
        "Stocks, without affiliates": figures.stocks,
        "Cash": figures.cash,
        "Other invested assets maturing next year": figures.other_maturing,
        "Uncollected premiums due": figures.premiums_due,
        "Funds held, net": figures.funds_held,
        "Other assets": figures.other_assets,
        "A year's income on reserves paid later": figures.one_year_yield * (estimated_unpaid - paid_next_year),
    }
    denominator = {
        "Loss and loss expense to be paid next year": paid_next_year,
        "Unearned premiums": figures.unearned_premium,
        "Other liabilities": figures.other_liabilities,
    }
    return Yardstick("liquidity", numerator, denominator, desired=1.0, floor=0.8)


def yardsticks(position: ValuedTables, statement: StatementSettings) -> Tables:
    """Both indexes, with the run's selected reserves as the analyst's estimate."""
    if not (statement.surplus or statement.liquidity):
        return {}
    calendar = position.calendar
    if statement.as_of != calendar.as_of or not position.reserves("loss"):
        reason = f"The surplus and liquidity indexes need a loss reserve at the statement's date, {statement.as_of}."
        return remarks([Note("skipped", "yardsticks", reason)])

    parts = (("loss", "selected"), ("loss", "selected_dcc"), ("ulae", "selected"))
    unpaid = sum(sum(position.reserves(*part).values()) for part in parts)
    found: list[Yardstick] = []
    findings: list[Finding | Note] = []
    if figures := statement.surplus:
        restated = figures.restated_prior_unpaid
        developed = developed_reserve(position, month_end(calendar.month - 12))
        if developed and figures.prior_expense_unpaid is not None:
            restated = developed.reserve + figures.prior_expense_unpaid
        if restated is None:
            reason = "The surplus index needs restated_prior_unpaid: the triangles do not show the date a year ago."
            findings.append(Note("skipped", "yardsticks", reason))
        else:
            found.append(surplus_position(figures, restated, unpaid))
    if statement.liquidity:
        next_year = sum(
            expected_within(position, s, kind, 12) for kind in ("loss", "ulae") for s in position.reserves(kind)
        )
        dcc = position.by_segment(CASH_FLOWS, "selected_dcc").values()
        next_year += sum(within(flows, "payment", calendar.month, 12) for flows in dcc)
        found.append(liquidity_position(statement.liquidity, unpaid, next_year))

    found = [each for each in found if sum(each.denominator.values()) > 0]
    for each in found:
        if each.value < each.floor:
            message = f"The {each.name} index is {each.value:.3f}, below Salzmann's suggested floor of {each.floor}."
            findings.append(Finding("warning", "statement", f"{each.name}_index", message))
    summary = [
        (each.name, sum(each.numerator.values()), sum(each.denominator.values()), each.value, each.desired, each.floor)
        for each in found
    ]
    lines = [
        (each.name, part, line, amount + 0.0)
        for each in found
        for part, amounts in (("numerator", each.numerator), ("denominator", each.denominator))
        for line, amount in amounts.items()
    ]
    return {
        YARDSTICKS: pd.DataFrame(
            summary, columns=["yardstick", "numerator", "denominator", "value", "desired", "floor"]
        ),
        YARDSTICK_LINES: pd.DataFrame(lines, columns=["yardstick", "part", "line", "amount"]),
    } | remarks(findings)
