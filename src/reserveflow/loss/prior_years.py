"""The reserve for the years before the first origin, which are too mixed in age for any method to project.

It is their case reserves, with the IBNR that the selection gives the oldest origin for each unit of case. Without case
reserves, their yearly payments go on falling as they have. It joins the selection as one more origin.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from reserveflow.errors import CannotFit
from reserveflow.findings import misstatement
from reserveflow.loss.estimate import Estimate, Remark, assumed, warning
from reserveflow.loss.experience import Experience
from reserveflow.loss.origins import origin_name
from reserveflow.loss.patterns.case_runoff import SLOWEST_PAYOUT
from reserveflow.loss.payments import period_ends
from reserveflow.loss.ranges.model_error import outcomes_at
from reserveflow.periods import month_end, month_of, month_start
from reserveflow.tables.loss import LOSS_UNCERTAINTY
from reserveflow.triangles.prior_years import PRIOR_ROW
from reserveflow.triangles.triangle import Floats, Triangle

FASTEST_DECAY, USUAL_DECAY, SLOWEST_DECAY = 0.2, 0.5, 1 - SLOWEST_PAYOUT  # a year's payments over the year before's
FEWEST_CLOSINGS = 10  # in two years, to show what a claim costs
RELATIVE_ERROR = 0.5  # a judgment: no triangle shows how such a reserve varies
LONGEST_RUN_OFF = 20  # years


@dataclass(frozen=True)
class Provision:
    """`case` is NaN where it is not known. `basis` says how the reserve was worked out."""

    paid: float
    case: float
    reserve: float
    decay: float
    basis: str


@dataclass(frozen=True, eq=False)
class Oldest:
    """The oldest single origin, whose selected `reserve` is all development beyond the last age."""

    triangle: Triangle
    case: float
    reserve: float
    payments: Floats

    @property
    def paid(self) -> float:
        return float(self.triangle.latest[0])


def prior_origin(shape: Triangle) -> date:
    """The origin under which the prior years are shown: the period before the first."""
    return month_start(month_of(shape.origins[0]) - shape.origin_months)


def prior_provision(
    totals: pd.DataFrame, experience: Experience, selected: Estimate, picked: float | None
) -> tuple[Provision | None, list[Remark]]:
    """For loss, or for DCC if `selected` is of that. `totals` are the segment's rows of `_prior_years`."""
    shape, prefix = experience.shape, "dcc_" * selected.measure.startswith("dcc")
    name, kind = origin_name(prior_origin(shape), shape.origin_months), "DCC" if prefix else "loss"
    if selected.measure not in experience.triangles or (experience.to_age_months or np.inf) <= shape.current_ages[0]:
        return None, []
    case = experience.latest(f"{prefix}incurred")[0] - experience.latest(f"{prefix}paid")[0]
    oldest = Oldest(experience.triangles[selected.measure], case, selected.reserve[0], selected.payments[0])
    parts, remarks = [], list[Remark]()
    for source, rows in totals.groupby("source"):
        place = "".join(f" ({each})" for each in rows["place"][:1] if each)
        try:
            found = _provision(rows, str(source), selected.measure, oldest, remarks, is_picked=picked is not None)
            parts += [found] if found else []
        except CannotFit as cause:
            pick = f", or pick an ultimate for those years under [loss.origins.{name}]" * (not prefix)
            message = f"The {kind} reserve has nothing for {source}{place}: {cause}{pick}."
            remarks.append(misstatement("prior_years", message, at_stake=_typical_reserve(rows, experience, selected)))
    if not parts:
        return None, remarks
    paid, case, reserve = (float(sum(getattr(each, key) for each in parts)) for key in ("paid", "case", "reserve"))
    basis = " ".join(each.basis for each in parts)
    if picked is not None:
        reserve, basis = picked - paid, "Their ultimate is picked by hand."
    provision = Provision(paid, case, reserve, max(each.decay for each in parts), basis)
    message = f"The selected {kind} reserve holds {reserve:,.0f} for the prior years, under origin {name}. {basis}"
    return provision, [*remarks, assumed(message)]


def _provision(
    rows: pd.DataFrame, source: str, measure: str, oldest: Oldest, remarks: list[Remark], *, is_picked: bool
) -> Provision | None:
    """None where there is nothing of this kind, or it is all settled and no row of the triangle shows it."""
    prefix, now = "dcc_" * measure.startswith("dcc"), month_of(oldest.triangle.as_of)
    levels = [f"{prefix}incurred", *["case_reserve"] * (not prefix)]
    own = rows[rows["measure"].isin([measure, *levels])]
    if not own["value"].any():
        return None
    if own.duplicated(["measure", "month"]).any():
        raise CannotFit('it is given more than once. Keep one row, or add up its parts with combine = "sum"')
    cells = own[own["month"] <= now].pivot(index="month", columns="measure", values="value")
    cells = cells.reindex(columns=[*dict.fromkeys([measure, *levels])])
    if "case_reserve" in cells and measure == "paid":
        cells["paid"] = cells["paid"].fillna(cells["incurred"] - cells["case_reserve"])
    paid = cells[measure].dropna()
    # It must be as recent as the triangle, whose own date another rule judges.
    triangle = oldest.triangle
    last = (now - triangle.current_ages + np.array(triangle.ages)[triangle.latest_index]).max()
    latest = cells.reindex([last]).iloc[0]
    case = latest.get("case_reserve", np.nan)
    case = latest[levels[0]] - latest[measure] if np.isnan(case) and measure != levels[0] else case
    to_date, dated = float(paid.iloc[-1]) if len(paid) else 0.0, bool(rows["dated"].all())
    yearly = _yearly_changes(paid)
    is_by_age = not dated and _develops_like(paid, triangle)

    if is_picked:
        return Provision(to_date, case, 0.0, _decay(yearly), "")
    if case >= 0:
        if is_by_age and case:
            remarks.append(warning("prior_row_by_age", _BY_AGE))
        found = _from_case(source, to_date, case, yearly, oldest)
    elif np.isnan(latest[measure]):
        raise CannotFit(f"it has no {measure} amount at {month_end(last)}, the last diagonal. Supply that amount")
    elif not len(yearly) and source == PRIOR_ROW:
        raise CannotFit("one amount does not show what is still to come. Supply its earlier amounts or its incurred")
    elif is_by_age:
        found = _as_older_origins(source, to_date, oldest)
    else:
        still_open = rows.loc[(rows["measure"] == "open_count") & (rows["month"] == last), "value"]
        closed = rows[(rows["measure"] == "closed_count") & (rows["month"] <= last)].set_index("month")["value"]
        closings = _yearly_changes(closed.sort_index())[-2:]
        if still_open.any() and closings.sum() >= FEWEST_CLOSINGS and len(yearly) >= len(closings):
            found = _from_closings(source, to_date, still_open.sum(), yearly[-len(closings) :], closings)
        else:
            found = _from_payments(source, to_date, yearly * (still_open.empty or still_open.any()))
        if still_open.any() and not found.reserve and not prefix:
            raise CannotFit(
                f"{still_open.sum():,.0f} of their claims are open, with no case reserves or recent payments to go by. "
                "Supply their case reserves, close them in the extract"
            )
    return found if found.reserve or source == PRIOR_ROW else None


_BY_AGE = (
    "The Prior row develops like a single origin, so its last case reserves may be older than today's, and the "
    "reserve too high. If it adds up the earlier origins age by age, give it by valuation date instead."
)


def _from_case(source: str, paid: float, case: float, yearly: Floats, oldest: Oldest) -> Provision:
    ibnr = max(oldest.reserve - oldest.case, 0.0) if oldest.case >= 0 else 0.0
    # Where the oldest origin has almost no case left, its IBNR for each unit of case means little.
    by_size = (paid + case) / (oldest.paid + oldest.case) if oldest.paid + oldest.case > 0 else 0.0
    ibnr *= max(min(case / oldest.case if oldest.case > 0 else np.inf, by_size), 0.0) if case else 0.0
    decay = case / (case + yearly[-1]) if len(yearly) and yearly[-1] > 0 else USUAL_DECAY
    basis = (
        f"For {source}, that is case reserves of {case:,.0f} and {ibnr:,.0f} of development beyond the last age, "
        "in proportion to what the selection adds to the oldest origin."
    )
    return Provision(paid, case, case + ibnr, float(np.clip(decay, FASTEST_DECAY, SLOWEST_DECAY)), basis)


def _from_closings(source: str, paid: float, open_claims: float, yearly: Floats, closings: Floats) -> Provision:
    """Payments can hold level while the last claims close, so the count says more of what is left."""
    each = max(float(yearly.sum() / closings.sum()), 0.0)
    basis = (
        f"For {source}, which has no case reserves, each of {open_claims:,.0f} open claims is taken to cost "
        f"{each:,.0f}. That is what has lately been paid for each claim that closed."
    )
    decay = np.clip(open_claims / (open_claims + closings.mean()), FASTEST_DECAY, SLOWEST_DECAY)
    return Provision(paid, np.nan, open_claims * each, float(decay), basis)


def _from_payments(source: str, paid: float, yearly: Floats) -> Provision:
    decay = _decay(yearly)
    # Old claims pay in lumps, so the last two years together set the level.
    level = max(float(np.mean((yearly * decay ** np.arange(len(yearly))[::-1])[-2:])), 0.0) if len(yearly) else 0.0
    basis = (
        f"For {source}, which has no case reserves, payments of about {level:,.0f} a year are taken to go on, "
        f"each year {decay:.0%} of the one before."
    )
    return Provision(paid, np.nan, level * decay / (1 - decay), decay, basis)


def _as_older_origins(source: str, paid: float, oldest: Oldest) -> Provision:
    """A sum of origins at the same ages counts as so many copies of the oldest, each a period older than the last."""
    copies, left = paid / oldest.paid, oldest.reserve - oldest.payments.cumsum()
    reserve = float(np.clip(copies - np.arange(len(left)), 0, 1) @ left)
    basis = (
        f"For {source}, which has no case reserves and develops like a single origin, that is what the selection's "
        f"tail leaves unpaid on {copies:.1f} earlier origins the size of the oldest."
    )
    return Provision(paid, np.nan, reserve, USUAL_DECAY, basis)


def _yearly_changes(paid: pd.Series) -> Floats:
    """Those of up to three years, the latest last. A part of a year stands for a whole one."""
    if len(paid) < 2:
        return np.empty(0)
    months = paid.index.to_numpy()
    if (span := months[-1] - months[0]) < 12:
        return np.array([(paid.iloc[-1] - paid.iloc[0]) * 12 / span])
    return np.diff(np.interp(months[-1] - 12 * np.arange(min(span // 12, 3), -1, -1), months, paid.to_numpy()))


def _decay(yearly: Floats) -> float:
    if len(yearly) < 2 or yearly[:-1].sum() <= 0:
        return USUAL_DECAY
    return float(np.clip(yearly[1:].sum() / yearly[:-1].sum(), FASTEST_DECAY, SLOWEST_DECAY))


def _develops_like(paid: pd.Series, triangle: Triangle) -> bool:
    """Whether the row grew nearly as much, over the same ages, as the oldest origin. Older years grow far less."""
    own = triangle.values[0, triangle.known[0]]
    if len(paid) != len(own) or min(paid.iloc[0], own[0]) <= 0 or own[-1] <= own[0] or paid.iloc[-1] <= 0:
        return False
    return bool(0.75 < np.log(paid.iloc[-1] / paid.iloc[0]) / np.log(own[-1] / own[0]) < 1.33)


def _typical_reserve(rows: pd.DataFrame, experience: Experience, selected: Estimate) -> float:
    """The open claims at the cost of an average claim. A row without counts cannot be sized."""
    counts = rows[rows["measure"] == "open_count"].sort_values("month")["value"]
    claims = np.nansum(experience.latest("reported_count"))
    return float(counts.iloc[-1] * selected.ultimate.sum() / claims) if len(counts) and claims else 0.0


def with_prior_years(selected: Estimate, provision: Provision, shape: Triangle, to_age: int | None) -> Estimate:
    """The selection with one more origin, whose error is taken as independent of the others'."""
    own = np.fromiter(_payments(provision, shape, to_age), float)
    payments = np.zeros((1 + len(selected.origins), max(len(own), len(selected.period_ends))))
    payments[0, : len(own)], payments[1:, : len(selected.period_ends)] = own, selected.payments
    reserve = float(own.sum()) if to_age else provision.reserve
    whole = replace(
        selected,
        origins=(prior_origin(shape), *selected.origins),
        latest=np.append(provision.paid, selected.latest),
        ultimate=np.append(provision.paid + reserve, selected.ultimate),
        reserve=np.append(reserve, selected.reserve),
        payments=payments,
        period_ends=period_ends(shape, payments.shape[1]),
        tail=None if selected.tail is None else np.append(reserve, selected.tail),
    )
    if selected.std_error is None or selected.total_std_error is None:
        return whole
    error = RELATIVE_ERROR * abs(reserve)
    total, one_year = float(np.hypot(selected.total_std_error, error)), selected.one_year_std_error
    sources = selected.workings[LOSS_UNCERTAINTY]
    return replace(
        whole,
        std_error=np.append(error, selected.std_error),
        total_std_error=total,
        one_year_std_error=None
        if one_year is None
        else float(np.hypot(one_year, error * np.sqrt(1 - provision.decay))),
        percentiles=outcomes_at(np.array(whole.total), np.array(total), np.abs(whole.reserve).sum()),
    ).noting(
        loss_uncertainty={
            "source": [*sources["source"], "prior_years"],
            "std_error": np.append(sources["std_error"], error),
        }
    )


def _payments(provision: Provision, shape: Triangle, to_age: int | None) -> Iterator[float]:
    """The same share of what is left is paid each period, until a hundredth is left or the horizon is reached."""
    months, left = shape.origin_months, provision.reserve
    years = min(np.ceil(np.log(0.01) / np.log(provision.decay)), LONGEST_RUN_OFF)
    periods, horizon = int(years) * 12 // months, (to_age or np.inf) - shape.current_ages[0] - months
    for period in range(periods if left else 0):
        within = np.clip(horizon - period * months, 0, months)
        is_last = period == periods - 1 and within == months
        yield (payment := left if is_last else left * (1 - provision.decay ** (within / 12)))
        left -= payment
