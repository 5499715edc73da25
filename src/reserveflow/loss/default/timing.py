"""Restates amounts that came sooner or later than they would today: a part first year, and the speed of settlement."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from reserveflow.loss.default import shifts
from reserveflow.loss.default.history import History, column_means, developed, slopes
from reserveflow.loss.default.recent_factors import finite, ratio, recent_factors
from reserveflow.periods import exposed_months
from reserveflow.triangles.earning import average_age, earned_share
from reserveflow.triangles.triangle import Floats

HALF_CREDIBLE = 10  # claims, open or closed, whichever are fewer
SPEED_CHANCE, SPEED_SIZE, SPEED_DRIFT = 0.15, 0.25, 0.015  # beforehand: by calendar year, and again by origin
CLOSINGS_ARE_REAL = 0.97  # beforehand: the chance that payments move with closings

MOST_TREND = 0.06  # of the yearly rise in the cost of a claim, no more is taken to be inflation


def retimed(values: Floats, lead: Floats, clock: Floats, tail: float, earned: Floats | float = 1.0) -> Floats:
    """Each cell as it would have stood without its `lead` on the `clock`, which is the log of some measure of time.

    Near each age the share developed follows a Weibull curve in that time.
    """
    restated = values
    for _ in range(3):  # the curve is that of the restated values
        share = (developed(restated, tail) / earned).clip(1e-4, 1 - 1e-4)
        hazard = -np.log1p(-share)
        restated = values * share / -np.expm1(-hazard * np.exp(slopes(np.log(hazard), clock, 0, 2.5) * lead))
    return restated


def months_late(history: History, accident_month: Floats) -> tuple[int, float]:
    """The first origin with claims, and how much later in its period its accidents fell than those of the others.

    Zero unless that is over a twelfth of the period, and twice what chance would give.
    """
    shape, claims = history.shape, history.latest(history.values["reported"])
    first, months = int(np.argmax(claims > 0)), shape.origin_months
    # A young origin's known accidents look early, because the late ones are still to be reported.
    others = np.where(shape.current_ages >= exposed_months(months) + 12, claims, 0) * np.isfinite(accident_month)
    others[first] = 0
    late = accident_month[first] - ratio(others @ np.nan_to_num(accident_month), others.sum(), months / 2)
    clear = late > max(months / 12, 2 * months / np.sqrt(12 * claims[first]))
    return first, float(late) if clear and shape.current_ages[first] > exposed_months(months) else 0.0


def for_part_period(history: History, row: int, late: float) -> History:
    """That origin as if its accidents had fallen as early as the others'."""
    ages, months = history.ages, history.shape.origin_months
    age, earned = average_age(ages, months), earned_share(ages, months)
    lead, unknown = np.zeros((2, *history.shape.values.shape))
    lead[row], unknown[row] = np.log(np.maximum(1 - late / age, 0.05)), np.where(earned < 1, np.nan, 0.0)
    tails = dict(history.tails)
    if "closed" in history.values:
        reported, closed = (history.latest(history.values[name])[row] for name in ("reported", "closed"))
        tails["closed"] = max(reported / max(closed, 1), 1)
    return history.restated(
        **{
            name: retimed(values + unknown, lead, np.log(age), tails.get(name, 1.0), earned)
            for name, values in history.values.items()
        }
    )


@dataclass(frozen=True, eq=False)
class Settlement:
    """How far each cell's claims had closed, as −log(share unsettled), and what that shows of a change in speed.

    `change` is the log of today's speed over the old one. `real` is the probability that payments moved with it.
    Payments that wait longer bear more of the yearly `trend` in prices.
    """

    progress: Floats
    probability: float
    change: float
    real: float
    restated: History
    trend: float = 0.0

    @property
    def allowed(self) -> float:
        """The share of the change that is allowed for."""
        return self.real * shifts.trust(self.probability)

    @property
    def delay(self) -> float:
        """What the new speed adds to the inflation of each year that a payment used to wait."""
        return float(self.trend * self.allowed * np.expm1(-self.change))


def settlement(history: History) -> Settlement:
    """Berquist and Sherman's adjustment, made as far as the closings have changed and the payments bear that out."""
    closed, claims = history.values["closed"], history.ultimate_claims[:, None]
    progress = -np.log(ratio(np.maximum(claims - closed, 0.5), claims, np.nan)).clip(max=-1e-4)
    by_origin = np.broadcast_to(
        (history.shape.current_ages[-1] - history.shape.current_ages)[:, None] / 12, closed.shape
    )
    shapes = shifts.ramps(history, 9, SPEED_SIZE, 0)
    columns = shifts.drift(history.middles, SPEED_DRIFT), shapes.at(history.middles), shapes.at(by_origin)
    rates = np.log(np.diff(progress, prepend=0))
    products = shifts.cross_products(history, rates, np.diff(closed, prepend=0), 1.5, columns)
    found = shifts.posterior(products, [len(shapes.sizes)] * 2, [SPEED_CHANCE] * 2)
    probability = float(1 - np.prod([1 - chances.sum() for chances, _ in found]))
    change = sum(amounts.sum() for _, amounts in found) * SPEED_SIZE / max(probability, 1e-9)
    if not shifts.trust(probability) or "paid" not in history.values:
        return Settlement(progress, probability, change, 1.0, history)

    fewer = np.nan_to_num(np.minimum(claims - closed, closed)).clip(0)
    credibility = fewer / (fewer + HALF_CREDIBLE)
    usual = np.nan_to_num(column_means(np.log(progress), credibility))
    ahead = np.nan_to_num(np.log(progress) - usual) * credibility
    rows = np.arange(len(closed))[:, None]
    today = ahead[np.where(history.shape.known, rows, 0).max(axis=0), np.arange(len(usual))]
    paid, tail = history.values["paid"], history.tails["paid"]
    moved = retimed(paid, ahead - today, np.maximum.accumulate(usual + today), tail) - paid
    real = _borne_out(history, paid + moved)
    moved *= real * shifts.trust(probability)
    restated = {"paid": paid + moved}
    if "incurred" in history.values:
        # A claim that is settled sooner shows sooner how far off its case reserve was.
        incurred, reported = history.values["incurred"], developed(history.values["reported"])
        curves = developed(incurred, history.tails["incurred"]), developed(paid + moved, tail)
        restated["incurred"] = incurred + moved * slopes(curves[0] / reported, curves[1] / reported, -0.5, 1)
    return Settlement(progress, probability, change, real, history.restated(**restated), _trend(history, restated))


def _trend(history: History, amounts: Mapping[str, Floats]) -> float:
    """The yearly rise in the developed cost of a claim, from origin to origin."""
    values = amounts.get("incurred", amounts["paid"])
    to_date = history.latest(values)
    cost = np.log(to_date / developed(values)[history.shape.latest_index] / history.ultimate_claims)
    if (known := np.isfinite(cost) & (to_date > 0)).sum() < 3:
        return 0.0
    slope = np.polyfit(history.shape.current_ages[known] / -12, cost[known], 1, w=np.sqrt(to_date[known]))[0]
    return float(np.clip(slope, 0, MOST_TREND))


def _borne_out(history: History, restated: Floats) -> float:
    """Files can be closed in a tidy-up with no change in payments. Then restating makes the link ratios less alike."""
    before, after = (
        recent_factors(history.shape.with_values(each), 1.0) for each in (history.values["paid"], restated)
    )
    gain = before.squares(finite(before.averages)) - after.squares(finite(after.averages))
    log_odds = ratio(gain, before.variances + after.variances, 0.0).sum() + np.log(1 / (1 / CLOSINGS_ARE_REAL - 1))
    return float(1 / (1 + np.exp(-log_odds)))
