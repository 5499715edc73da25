"""A year's movement worked by hand: flows of 500, 300 and 200 become 330 and 210, and a new year is added."""

from datetime import date

import pandas as pd
import pytest

from reserveflow.filings.ifrs17.movement import KEY, BalanceSheet, movement
from reserveflow.filings.ifrs17.risk_adjustment import lognormal, risk_adjustment
from reserveflow.filings.payments import after, present_values
from reserveflow.filings.settings import Ifrs17Settings
from reserveflow.periods import Calendar, month_of
from support.filings import yearly

OPENING_CURVE, CLOSING_CURVE = {1: 0.03, 2: 0.035, 3: 0.04}, {1: 0.04, 2: 0.045, 3: 0.05}
CLOSE = date(2026, 12, 31)


def position(day, curve, years, segment="a", steps=None):
    """`years` has each accident year's paid to date and its coming payments."""
    flows = {year: yearly(coming, year, segment) for year, (_, coming) in years.items()}
    rows = []
    for year, own in flows.items():
        risk = risk_adjustment(own, curve, lognormal(0.15), Ifrs17Settings(confidence=0.75))
        rows.append((segment, "liability", year, risk.present_value, risk.risk_adjustment, years[year][0]))
    balances = pd.DataFrame(rows, columns=[*KEY, "present_value", "risk_adjustment", "paid"])
    return BalanceSheet(month_of(day), curve, pd.concat(flows.values(), ignore_index=True), balances, steps)


def steps_between(opening, closing, day=CLOSE):
    no_ulae = pd.Series(0.0, closing.balances.set_index(KEY).index)
    return movement(opening, closing, no_ulae, Calendar(day))


OPENING = position(date(2025, 12, 31), OPENING_CURVE, {2025: (0, [500, 300, 200])})
CLOSING = position(CLOSE, CLOSING_CURVE, {2025: (520, [330, 210]), 2026: (400, [450, 250, 100])})


@pytest.mark.parametrize(
    ("component", "expected", "closing"),
    [
        ("present_value", [961.03, 1165.18, 58.85, 21.39, -0.38, -920], 1286.06),
        ("risk_adjustment", [89.96, 71.63, -41.20], 120.39),
    ],
)
def test_the_movement(component, expected, closing):
    steps = steps_between(OPENING, CLOSING).query("component == @component")
    order = ["opening", "current_service", "past_service", "unwind", "rate_change", "payments"]
    assert list(steps["step"]) == order[: len(expected)]
    assert list(steps["amount"]) == pytest.approx(expected, abs=0.005)
    assert steps["amount"].sum() == pytest.approx(closing, abs=0.005)


def test_the_cost_of_capital_and_the_confidence_that_it_implies():
    risk = risk_adjustment(OPENING.flows, OPENING_CURVE, lognormal(0.15), Ifrs17Settings(cost_of_capital=0.06))
    assert (risk.capital, risk.risk_adjustment) == pytest.approx((434.61, 42.25), abs=0.005)
    assert risk.confidence == pytest.approx(0.642, abs=0.0005)


def test_a_year_that_goes_as_expected_has_only_interest_and_payments():
    flat = {1: 0.04}
    opening = position(date(2025, 12, 31), flat, {2025: (0, [500, 300])})
    steps = steps_between(opening, position(CLOSE, flat, {2025: (500, [300])})).query("component == 'present_value'")
    interest = 500 * (1 - 1.04**-0.5) + 300 * (1.04**-0.5 - 1.04**-1.5)
    assert list(steps["amount"][1:]) == pytest.approx([0, 0, interest, 0, -500], abs=1e-9)


def test_a_quarter_on_leaves_the_rest_of_the_years_payments():
    left = after(yearly([400, 100]), 3)
    assert list(present_values(left, {1: 0.05})) == pytest.approx([300 * 1.05**-0.375, 100 * 1.05**-1.25])


def test_a_segment_that_is_renamed_is_a_transfer_and_no_service():
    renamed = position(CLOSE, OPENING_CURVE, {2025: (520, [330, 210])}, "b")
    steps = steps_between(OPENING, renamed).query("component == 'present_value' and amount != 0")
    assert list(steps["step"]) == ["opening", "transfers", "transfers"]
    assert list(steps["amount"]) == pytest.approx([961.03, -961.03, 330 / 1.03**0.5 + 210 / 1.0325**1.5], abs=0.005)
