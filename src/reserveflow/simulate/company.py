"""What the simulated company is like: its lines, offices, markets, states and staff."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from reserveflow.standards.bands import SPALLA_BANDS, AgeBands

BANDS = AgeBands.of(SPALLA_BANDS)
HOURS_PER_YEAR = 1800.0
BENEFITS_LOAD = 0.30


@dataclass(frozen=True)
class Line:
    """One segment. Times are in months; `severity` is at the cost level of the valuation date."""

    name: str
    share: float
    report_lag: float
    late_share: float  # claims reported much later than the rest
    late_lag: float
    quick_share: float  # claims that need little handling
    quick_duration: float
    duration: float
    reopen_rate: float
    severity: float
    severity_sigma: float
    no_payment_rate: float
    settlement_share: float  # the part of a claim that is paid on closing
    entries_a_month: float
    case_adequacy: float  # of the first case reserve
    recovery_rate: float
    dcc_ratio: float
    loss_ratio: float
    standards: tuple[float, ...]  # fully loaded, by band, before office, market and state

    @property
    def mean_duration(self) -> float:
        return self.quick_share * self.quick_duration + (1 - self.quick_share) * self.duration


# fmt: off
LINES = (
    Line(
        "workers_comp", share=0.40, report_lag=0.5, late_share=0.10, late_lag=11,
        quick_share=0.25, quick_duration=3, duration=28, reopen_rate=0.06,
        severity=24_000, severity_sigma=0.85, no_payment_rate=0.08, settlement_share=0.25, entries_a_month=0.70,
        case_adequacy=0.62, recovery_rate=0.04, dcc_ratio=0.08, loss_ratio=0.70, standards=(420, 210, 95, 40),
    ),
    Line(
        "auto_liability", share=0.35, report_lag=0.6, late_share=0.12, late_lag=8,
        quick_share=0.30, quick_duration=2.5, duration=17, reopen_rate=0.04,
        severity=16_000, severity_sigma=0.95, no_payment_rate=0.20, settlement_share=0.70, entries_a_month=0.52,
        case_adequacy=0.70, recovery_rate=0.05, dcc_ratio=0.13, loss_ratio=0.67, standards=(340, 170, 85, 60),
    ),
    Line(
        "property", share=0.25, report_lag=0.25, late_share=0.04, late_lag=4,
        quick_share=0.60, quick_duration=1.2, duration=5, reopen_rate=0.05,
        severity=9_000, severity_sigma=1.05, no_payment_rate=0.15, settlement_share=0.50, entries_a_month=0.90,
        case_adequacy=0.92, recovery_rate=0.12, dcc_ratio=0.02, loss_ratio=0.60, standards=(290, 120, 65, 50),
    ),
)
# fmt: on


def lines(count: int, rng: np.random.Generator) -> tuple[Line, ...]:
    """The three lines above, and then variations on them."""
    chosen = list(LINES[:count])
    for number in range(len(LINES), count):
        line = LINES[number % len(LINES)]
        volume, speed, size, cost = (float(factor) for factor in rng.uniform(0.75, 1.25, 4))
        chosen.append(
            replace(
                line,
                name=f"{line.name}_{number + 1:03}",
                share=line.share * volume,
                duration=line.duration / speed,
                severity=line.severity * size,
                standards=tuple(standard * cost for standard in line.standards),
            )
        )
    return tuple(chosen)


@dataclass(frozen=True)
class Group:
    """An office, market or state: its share of claims, and its cost and time to close against the norm."""

    name: str
    share: float
    cost: float
    duration: float = 1.0


OFFICES = (
    Group("Atlanta", 0.26, 0.92, 1.00),
    Group("Chicago", 0.24, 1.04, 0.88),
    Group("Dallas", 0.20, 0.88, 1.12),
    Group("Denver", 0.12, 1.00, 0.95),
    Group("Hartford", 0.18, 1.20, 1.05),
)
MARKETS = (Group("small_commercial", 0.5, 1.06), Group("middle_market", 0.35, 1.0), Group("national", 0.15, 0.80))
# Two for each office, in the order of the offices. Shares are of that office's claims.
STATES = (
    *(Group("GA", 0.6, 0.96), Group("FL", 0.4, 1.06)),
    *(Group("IL", 0.7, 1.03), Group("WI", 0.3, 0.93)),
    *(Group("TX", 0.8, 1.01), Group("OK", 0.2, 0.96)),
    *(Group("CO", 0.7, 1.02), Group("UT", 0.3, 0.95)),
    *(Group("CT", 0.4, 0.91), Group("NY", 0.6, 1.06)),
)


@dataclass(frozen=True)
class StaffPosition:
    """A position in the study. `salary` and `other` are a year's cost of one person."""

    name: str
    salary: float
    other: float
    recorded_share: float
    cost_shares: tuple[float, ...]  # its part of the cost of each band

    @property
    def hourly_cost(self) -> float:
        return (self.salary * (1 + BENEFITS_LOAD) + self.other) / HOURS_PER_YEAR


POSITIONS = (
    StaffPosition("Inside Adjuster", 62_000, 16_000, 0.68, (0.36, 0.38, 0.36, 0.25)),
    StaffPosition("Field Adjuster", 74_000, 31_000, 0.62, (0.18, 0.12, 0.07, 0.02)),
    StaffPosition("Supervisor", 92_000, 17_000, 0.66, (0.16, 0.20, 0.27, 0.23)),
    StaffPosition("Processor", 45_000, 14_000, 0.75, (0.12, 0.12, 0.12, 0.30)),
    StaffPosition("Clerk", 36_000, 13_000, 0.35, (0.18, 0.18, 0.18, 0.20)),
)
# Outside the study: salary, other cost, and total cost as a share of that of the positions in it.
SUPPORT_POSITIONS = {
    "Office Manager": (128_000, 21_000, 0.22),
    "Quality Reviewer": (78_000, 16_000, 0.16),
    "Systems Administrator": (70_000, 16_000, 0.07),
}
# As shares of field cost.
OVERHEAD = {"Claim headquarters": 0.12, "Information technology": 0.10, "Finance and legal": 0.07, "Personnel": 0.03}
LOADING = (1 + sum(share for _, _, share in SUPPORT_POSITIONS.values())) * (1 + sum(OVERHEAD.values()))
# Mean minutes and frequency.
ACTIVITIES = {
    "note": (10.0, 0.34),
    "phone_call": (15.0, 0.24),
    "payment": (7.0, 0.16),
    "correspondence": (21.0, 0.14),
    "reserve_review": (30.0, 0.08),
    "investigation": (65.0, 0.04),
}
UNASSIGNED_ACTIVITIES = ("training", "customer_service", "meeting")


def column(items: Sequence[Any], name: str) -> NDArray[Any]:
    """One attribute of every line, group or position, to index by claim."""
    return np.array([getattr(item, name) for item in items])
