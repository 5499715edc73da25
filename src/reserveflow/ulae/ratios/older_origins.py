"""Paid ULAE over each year's losses, allowing for origins that are older than the data's first.

A year's expenses served those origins too, but their losses are missing from the base. If they were like the first
origin, together they add as much as the first origin still had to come at the end of that year.
"""

from dataclasses import replace

import numpy as np

from reserveflow.periods import month_of
from reserveflow.triangles.triangle import Floats
from reserveflow.ulae.estimate import assumed, warning
from reserveflow.ulae.experience import UlaeData
from reserveflow.ulae.ratios.expenses import Average, ExpenseYears, Ratio, expense_years, select_ratio
from reserveflow.ulae.ratios.movements import Movements

OLDER_ORIGINS_MATTER = 0.1  # as a share of the ratio


def ratio_to_losses(data: UlaeData, base: Movements, latest: int | None, average: Average | None) -> Ratio:
    ratio = select_ratio(data, lambda years: years.change_in(base), latest, average, base)
    losses, length = data.losses, data.calendar.origin_months
    if losses is None or base.origins[0] not in losses.origins:
        return ratio
    # The loss reserve may begin with one row for all the prior years, which has no history of its own.
    origin, place = base.origins[0], losses.origins.index(base.origins[0])
    first = base.only([origin])

    def whole_base(years: ExpenseYears) -> Floats:
        ends = [np.arange(through, after, -length) for after, through in zip(years.after, years.through, strict=True)]
        to_come = np.array([np.maximum(losses.ultimate[place] - first.at(each), 0).mean() for each in ends])
        seen = years.change_in(base)
        begun = years.after + 1 >= month_of(origin)
        return np.where(seen > 0, seen + begun * np.nan_to_num(to_come) * (years.through - years.after) / length, seen)

    whole = select_ratio(data, whole_base, latest, average, base)
    excess, start = ratio.value / whole.value - 1, month_of(origin)
    if place or _had_business_before(data, start):
        if excess < 0.001:
            return ratio
        message = (
            f"The expenses also served origins before {origin}, whose losses are not in the data. They are "
            f"taken to be like the first origin, which lowers the ratio from {ratio.value:.2%} to {whole.value:.2%}."
        )
        return replace(whole, remarks=(*whole.remarks, assumed(message)))
    if excess < OLDER_ORIGINS_MATTER or data.claims is not None:
        return ratio
    message = (
        f"The ULAE ratio is about {excess:.0%} too high if the business began before the first origin, {origin}. If it "
        "did, add an earlier year to `expenses`."
    )
    return replace(ratio, remarks=(*ratio.remarks, warning("ulae_short_triangle", message)))


def _had_business_before(data: UlaeData, month: int) -> bool:
    """Claims from earlier accidents show it. Where there are only triangles, earlier expenses do."""
    if data.claims is not None:
        origins, claims = data.claims.waits["closure"].origin_month, data.claims.waits["closure"].claims
        return bool(claims[origins < month].sum() >= 0.5 * claims[origins == month].sum() > 0)
    years = data.once(expense_years)
    return bool((years.paid[years.through < month] > 0).any())
