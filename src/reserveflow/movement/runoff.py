"""How past loss reserves have run off (Salzmann, "RLS Yardsticks to Identify Financial Weakness", 1981, Exhibit R).

A developed reserve is what has been paid since on the accidents up to a date, plus what is now held for them.
Her exhibit includes loss expense; paid ULAE is seldom known by accident year that far back, so this one is loss only.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

import pandas as pd

from reserveflow.findings import Note, Tables, remarks
from reserveflow.movement.valued_tables import ValuedTables
from reserveflow.periods import age_at, is_month_end, month_of
from reserveflow.tables.data import EXPOSURE, MONTHLY_MOVEMENTS, TRIANGLES
from reserveflow.tables.loss import LOSS_RESERVES, PRIOR_YEARS_PAID
from reserveflow.tables.movement import RESERVE_RUNOFF
from reserveflow.triangles.build import on_origin_basis


@dataclass(frozen=True)
class Developed:
    paid_since: float
    unpaid_now: float

    @property
    def reserve(self) -> float:
        return self.paid_since + self.unpaid_now


def ends_an_origin(position: ValuedTables, day: date) -> bool:
    following = month_of(day) + 1
    return is_month_end(day) and position.calendar.period_start(following) == following


def developed_reserve(position: ValuedTables, day: date) -> Developed | None:
    """None unless the date ends an origin period and every segment's paid to that date is known."""
    reserves, triangles = position.read(LOSS_RESERVES), position.read(TRIANGLES)
    if reserves is None or triangles is None or not ends_an_origin(position, day):
        return None
    held = reserves[(reserves["estimate"] == "selected") & (reserves["origin"] <= day)]
    if any(position.calendar.of(segment).origin_basis == "policy" for segment in held["segment"].unique()):
        return None  # the policy periods of that date have had later accidents too
    paid = on_origin_basis(triangles[triangles["measure"] == "paid"], position.calendar)
    then = paid[paid["age_months"] == paid["origin"].map({o: age_at(o, day) for o in paid["origin"].unique()})]
    rows = held.merge(then, on=["segment", "origin"], how="left")
    if (prior := position.read(PRIOR_YEARS_PAID)) is not None:  # their origin is in no triangle
        is_prior = rows["origin"] < rows["segment"].map(paid.groupby("segment")["origin"].min())
        paid_then = rows["segment"].map(prior[prior["valuation"] == day].set_index("segment")["paid"])
        rows["value"] = rows["value"].mask(is_prior, paid_then)
    if (months := position.read(MONTHLY_MOVEMENTS)) is not None and "paid" in months:
        rows["value"] = rows["value"].fillna(_paid_by(day, rows, months))
    if rows.empty or rows[["paid", "value"]].isna().any(axis=None):
        return None
    return Developed(float((rows["paid"] - rows["value"]).sum()), float(rows["reserve"].sum()))


def _paid_by(day: date, held: pd.DataFrame, months: pd.DataFrame) -> pd.Series:
    """From the transactions, for a date between diagonals. NaN for an origin whose triangle is not made from them."""
    sums = months.assign(then=months["paid"].where(months["month_end"] <= day, 0.0))
    sums = sums.groupby(["segment", "origin"], as_index=False).agg(now=("paid", "sum"), then=("then", "sum"))
    sums = held.merge(sums, on=["segment", "origin"], how="left").fillna({"now": 0.0, "then": 0.0})
    return sums["then"].where((sums["now"] - sums["paid"]).abs() < 0.01)


def reserve_runoff(position: ValuedTables, from_runs: Mapping[date, float], stated: Mapping[date, float]) -> Tables:
    """The statement's figure for a date goes before an earlier run's."""
    booked = {day: ("run", amount) for day, amount in from_runs.items() if ends_an_origin(position, day)}
    booked |= {day: ("statement", amount) for day, amount in stated.items() if day < position.calendar.as_of}
    rows, findings = [], []
    for day, (source, amount) in sorted(booked.items()):
        if (developed := developed_reserve(position, day)) is None:
            reason = (
                f"The reserve booked at {day} is not run off: that needs the last day of an origin period, "
                "every segment's transactions or its paid triangle at that date, and no segment on policy periods."
            )
            findings.append(Note("skipped", "reserve_runoff", reason))
            continue
        premium = _premium_of_year_to(position, day)
        rows.append(
            {
                "valuation": day,
                "source": source,
                "booked": amount,
                "paid_since": developed.paid_since,
                "unpaid_now": developed.unpaid_now,
                "developed": developed.reserve,
                "deficiency": developed.reserve - amount,
                "earned_premium": premium,
                "developed_to_premium": developed.reserve / premium,
            }
        )
    return {RESERVE_RUNOFF: pd.DataFrame(rows)} | remarks(findings)


def _premium_of_year_to(position: ValuedTables, day: date) -> float:
    """NaN unless every reserved segment has premium for all of the twelve months."""
    exposure, segments = position.read(EXPOSURE), list(position.reserves("loss"))
    if exposure is None:
        return float("nan")
    in_year = exposure["origin"].map(lambda origin: 0 < age_at(origin, day) <= 12)
    premium = exposure.loc[in_year & exposure["segment"].isin(segments), "earned_premium"].dropna()
    whole = len(premium) == len(segments) * 12 // position.calendar.origin_months and premium.sum() > 0
    return float(premium.sum()) if whole else float("nan")
