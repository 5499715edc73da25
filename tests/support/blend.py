"""Paid and incurred triangles whose true future is known."""

from datetime import date

import numpy as np

from reserveflow.loss.experience import Experience
from reserveflow.loss.reserving import reserve_segment
from reserveflow.loss.settings import LossSettings
from reserveflow.periods import month_end, month_start
from reserveflow.triangles.triangle import Triangle
from support.triangles import paid_share

FIRST = 2010


def book(origins=10, part=None, months=12, step=None, noise=0.0, delay=30.0, seed=1, to_age=None):
    """Equal periods of 1,000 each, reported after 6 months and paid after `delay` on average, and their reserves.

    `part` is the age of the latest origin. `noise` is the relative deviation of each increment.
    """
    oldest = (origins - 1) * months + (part or months)
    ages, now = np.arange(oldest, 0, -(step or months))[::-1], oldest - months * np.arange(origins)
    days = tuple(month_start(FIRST * 12 + months * index) for index in range(origins))
    random, triangles = np.random.default_rng(seed), {}
    for measure, wait in (("paid", delay), ("incurred", 6.0)):
        steps = np.diff(1000 * paid_share(ages, wait, months), prepend=0)
        values = (steps * (1 + noise * random.standard_normal((origins, len(ages))))).cumsum(axis=1)
        known = np.where(ages <= now[:, None], values, np.nan)
        triangles[measure] = Triangle(days, tuple(ages.tolist()), known, month_end(FIRST * 12 + oldest - 1), months)
    share = np.minimum(now / months, 1)
    end = share * paid_share(np.maximum(to_age, now), delay, months) if to_age else share
    premium = dict(zip(days, 1500 * share, strict=True))
    return Experience(triangles, premium, to_age_months=to_age), 1000 * (end - paid_share(now, delay, months))


def department(years=10, case=0.0, speed=0.0, cost=0.0, shock=0.0):
    """100 claims a month of 1,000 each, paid on closing. 4% close each month, and the rest are reserved at 80%.

    The changes come in evenly over the last two years, but that in the cost of new accidents over four.
    """
    month = np.arange(12 * years + 600)
    ramp, slow = (np.clip((month - 12 * years + 1 + span) / span, 0, 1) for span in (24, 48))
    accident = month[: 12 * years, None]
    still_open = np.cumprod(np.where(month > accident, 1 - 0.04 * (1 + speed * ramp), 1), axis=1) * (month >= accident)
    closed = (month >= accident) - still_open
    size = 1000 * (1 + cost * slow[accident]) * (1 + shock * ramp)
    paid = np.cumsum(np.diff(closed, prepend=0) * size, axis=1)
    incurred = paid + 0.8 * (1 + case * ramp) * still_open * size

    def triangle(values):
        by_year = 100 * values.reshape(years, 12, -1).sum(axis=1)[:, 11 : 12 * years : 12]
        return Triangle.from_rows([row[year:] for year, row in enumerate(by_year)], 2010)

    measures = {"paid": paid, "incurred": incurred, "reported_count": closed + still_open, "closed_count": closed}
    premium = {date(2010 + year, 1, 1): 2e6 for year in range(years)}
    experience = Experience({name: triangle(each) for name, each in measures.items()}, premium)
    return experience, 100 * (paid[:, -1] - paid[:, 12 * years - 1]).sum()


def changed(experience, change, measures=("paid", "incurred")):
    """The triangles with `change` applied to their values."""
    return {
        name: each.with_values(change(each.values.copy()))
        for name, each in experience.triangles.items()
        if name in measures
    }


def reserves(experience, **settings):
    return reserve_segment(experience, LossSettings(**settings))


def selected(experience, **settings):
    return reserves(experience, **settings).estimates["selected"]


def messages(estimate):
    return " ".join(remark.message for remark in estimate.remarks)


def year(number):
    return date(FIRST + number, 1, 1)
