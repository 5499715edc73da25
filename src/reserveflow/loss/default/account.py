"""What the default saw, in plain words."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from reserveflow.loss.claims.model import Fitted
from reserveflow.loss.default.calibration import Calibration
from reserveflow.loss.default.shifts import Shift, trust
from reserveflow.loss.default.timing import Settlement
from reserveflow.loss.estimate import Columns, Remark, assumed, warning
from reserveflow.loss.origins import origin_name
from reserveflow.triangles.triangle import Floats, Triangle

SURE = 0.9
YOUNG_YEARS = 6
BASES = {"earned_premium": "premium", "exposures": "exposures", "claims": "the number of claims"}
_NEEDS_COUNTS = "Not looked for: that needs paid losses with reported and closed claims, valued on the same dates."


@dataclass(frozen=True)
class Step:
    """`size` is the change that is allowed for, as a share. NaN stands for what was not measured."""

    subject: str
    message: str
    size: float = np.nan
    probability: float = np.nan


def account(steps: Sequence[Step], reserves: Sequence[float]) -> Columns:
    """Rows of `loss_changes`, from the reserve after each step."""
    rows = {name: [getattr(each, name) for each in steps] for name in ("subject", "message", "size", "probability")}
    return {"step": np.arange(len(steps)), **rows, "effect": np.diff(reserves, prepend=0), "reserve": list(reserves)}


def start(measures: Sequence[str], base: str | None) -> Step:
    method = f"by Cape Cod on {BASES[base]}, with one loss ratio for all origins" if base else "by the chain ladder"
    return Step("start", f"As if nothing had changed: {' and '.join(measures)} projected {method}, with a tail.")


def part_period(shape: Triangle, row: int, late: float) -> Step:
    name = origin_name(shape.origins[row], shape.origin_months)
    message = (
        f"{name} is a part period: its accidents fell {late:.1f} months later than is usual, so its amounts are "
        "restated as those of a whole period."
    )
    return Step("part_period", message)


def on_part_period(steps: Sequence[Step], shape: Triangle) -> list[Remark]:
    """In a young book, much of the reserve rests on the first origin."""
    messages = [seen.message for seen in steps if seen.subject == "part_period"]
    if shape.current_ages[0] > 12 * YOUNG_YEARS:
        return [assumed(message) for message in messages]
    remedy = "It alone shows the last factor, so check the tail, or use a shorter origin_grain."
    return [warning("part_period", f"{message} {remedy}") for message in messages]


def settlement(found: Settlement | None) -> Step:
    if found is None:
        return Step("settlement", _NEEDS_COUNTS)
    if not trust(found.probability):
        return Step("settlement", "There is no clear change in how fast claims close.", 0.0, found.probability)
    change, part = np.expm1(found.change), found.allowed
    are = "are" if found.probability > SURE else "may be"
    message = f"Claims {are} closing {_by(change, 'faster', 'more slowly')} than they did."
    if found.real < 0.5:
        message += " Payments have not moved with the closings, which may be a tidying of files."
    how = "" if part > 0.95 else f", {part:.0%} of the way,"
    message += f" Earlier diagonals are restated{how} to the share of claims that is now closed at each age."
    if abs(found.delay) >= 0.0005:
        less = "sooner bear less" if change > 0 else "later bear more"
        message += f" Payments that come {less} of the {found.trend:.1%} by which the cost of a claim rises each year."
    return Step("settlement", message, change * part, found.probability)


def inflation(found: Shift | None, calibration: Calibration) -> Step:
    if found is None:
        return Step("inflation", _NEEDS_COUNTS)
    if not found.amounts.any():
        return Step("inflation", "The cost of claims has not clearly left its trend.", 0.0, found.probability)
    change = np.expm1(found.size)
    message = (
        f"The cost of claims of all origins {'has' if found.probability > SURE else 'may have'} left its trend "
        f"{_since(found)}. Earlier amounts are restated to prices {_by(change, 'above', 'below')} it."
    )
    if abs(found.rate) >= 0.0005:
        message += (
            f" Inflation is now {_by(found.rate, 'a year above', 'a year below')} its trend, and each later year is "
            f"assumed to keep {calibration.persistence:.0%} of that gap. No data can show whether it will."
        )
    return Step("inflation", message, change, found.probability)


def case_adequacy(found: Shift | None, *, by_claim: bool) -> Step:
    if found is None:
        return Step("case_adequacy", "Not looked for: that needs counts of open claims, valued on the same dates.")
    if not found.amounts.any():
        return Step(
            "case_adequacy", "There is no clear change in the strength of case reserves.", 0.0, found.probability
        )
    change = np.expm1(found.size)
    moved, restated = ("strengthened", "raised") if change > 0 else ("weakened", "lowered")
    source = "what the same claims were later revised to and settled for" if by_claim else "payments for each claim"
    message = (
        f"Case reserves {'have' if found.probability > SURE else 'may have'} {moved} {_since(found)}, judged against "
        f"{source}. Earlier ones are {restated} by up to {abs(change):.1%} to today's strength before incurred is "
        "developed."
    )
    return Step("case_adequacy", message, change, found.probability)


def loss_ratio(
    shape: Triangle, ultimate: Floats, weight: Floats | None, bases: Mapping[str, Floats], leans_on: str
) -> Step:
    """The later origins' losses against the earlier ones', on the first of the bases."""
    if weight is None:
        return Step("loss_ratio", "There is no premium or count of claims to lean on, so each origin stands alone.")
    name, base = next(iter(bases.items()))
    rows = np.flatnonzero(base > 0)
    count = min(max(24 // shape.origin_months, 1), len(rows) // 2)
    before, now = (ultimate[part].sum() / base[part].sum() for part in (rows[:-count], rows[-count:]))
    what = {"earned_premium": "loss ratio", "exposures": "loss for each exposure", "claims": "cost of a claim"}[name]
    first, last = (origin_name(shape.origins[rows[at]], shape.origin_months) for at in (-count, -1))
    form = ".0%" if name == "earned_premium" else ",.0f" if abs(now) >= 100 else ".3g"
    message = (
        f"The {what} is {now:{form}} from {first} on, against {before:{form}} before. Each origin is given its own "
        f"level: {last} rests {weight[rows[-1]]:.0%} on its own losses, and otherwise on {BASES[leans_on]} and the "
        "origins near it."
    )
    return Step("loss_ratio", message, now / before - 1 if before > 0 else np.nan)


def weights(steadier: float, released: float, usual: float, given: float) -> Step:
    """`steadier` is incurred's error over paid's; `usual` and `given` are paid's shares of the reserve."""
    times = max(steadier, 1 / steadier)
    measure, other = ("Paid", "incurred") if steadier > 1 else ("Incurred", "paid")
    seen = f"{measure} has developed {f'{times:.1f} times' if times < 20 else 'far'} more steadily than {other}"
    seen = seen if times >= 1.05 else "Paid and incurred have developed about as steadily"
    seen += f", and {released:.0%} of what was reserved has later been released" * (released >= 0.005)
    moves = f"stays at {given:.0%}" if f"{usual:.0%}" == f"{given:.0%}" else f"moves from {usual:.0%} to {given:.0%}"
    return Step("weights", f"{seen}, so the weight on paid {moves}, and incurred has the rest.", given - usual)


def claims(fitted: Fitted, weight: float, speed_changed: bool) -> Step:
    why = ", which is less than usual because it does not allow for the change in settlement speed"
    less = why if speed_changed else ""
    message = (
        f"Claim by claim, the {len(fitted.reserves):,} open claims should go on to pay {fitted.reserves.sum():,.0f}, "
        f"and unreported and closed ones {fitted.late:,.0f}. That has a weight of {weight:.0%}{less}."
    )
    return Step("claims", message, weight)


def _by(change: float, up: str, down: str) -> str:
    return f"{abs(change):.{0 if abs(change) >= 0.1 else 1}%} {up if change > 0 else down}"


def _since(found: Shift) -> str:
    years = round(found.years)
    return "in the last year" if years == 1 else f"in about the last {years} years"
