"""An early close on triangles or loss runs, which show nothing between their dates.

Every diagonal that stops short as the latest does is moved on along the triangle's own pattern. That leaves the chain
ladder's ultimates for whole periods as they were, and puts the ages where picks and premium expect them.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from reserveflow.loss.patterns.link_ratios import steady_columns
from reserveflow.loss.patterns.pattern import Pattern
from reserveflow.periods import Calendar, month_end, month_of
from reserveflow.triangles.build import COLUMNS
from reserveflow.triangles.triangle import Triangle


def moved_on(cells: pd.DataFrame, days: Mapping[int, int], calendar: Calendar) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The cells at `as_of`, and what that adds to the latest. `days` has the day of any valuation within its month."""
    cut, parts, added = month_of(calendar.known_to), [], []
    short = {month: 1 - day / month_end(month).day for month, day in {cut: calendar.known_to.day, **days}.items()}
    for (segment, basis, _), own in cells.groupby(COLUMNS[:3]):
        months = calendar.of(segment).period if basis == "policy" else calendar.origin_months
        month = own["origin"].map(month_of) + own["age_months"] - 1
        true_age = own["age_months"] - month.map(short).fillna(0.0)
        pattern = _pattern(
            Triangle.from_frame(own, calendar.as_of, months), true_age.groupby(own["age_months"]).median()
        )

        age = own["age_months"] + (calendar.month - cut) * ((month - cut) % 3 == 0)
        given = pd.MultiIndex.from_frame(own[["origin", "age_months"]])
        age = age.mask(pd.MultiIndex.from_arrays([own["origin"], age]).isin(given), own["age_months"])
        factor = pattern.factor(true_age.to_numpy(), age.to_numpy())
        moved = own.assign(age_months=age, value=own["value"] * np.where(np.isfinite(factor), factor, 1.0))
        # A column that keeps other cells keeps these too, or it would have a hole.
        stays = (age != own["age_months"]) & own["age_months"].isin(age)
        parts += [own[stays], moved]
        added.append(own.assign(expected=moved["value"] - own["value"])[month == cut])
    return pd.concat(parts).sort_values(COLUMNS[:5]), pd.concat(added).drop(columns=["age_months", "value"])


def _pattern(triangle: Triangle, true_ages: pd.Series) -> Pattern:
    columns = steady_columns(triangle)
    values = triangle.values[:, columns]
    both = ~np.isnan(values[:, :-1] + values[:, 1:])
    start, end = (each.sum(axis=0, where=both) for each in (values[:, :-1], values[:, 1:]))
    factors = np.divide(end, start, out=np.ones(len(end)), where=start * end > 0)
    return Pattern.from_factors(true_ages.to_numpy()[columns], factors, triangle.origin_months)
