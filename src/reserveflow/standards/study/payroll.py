"""The staff, their pay and their paid hours over some span of days, from tables that change over time."""

from datetime import date

import numpy as np
import pandas as pd

from reserveflow.standards.findings import Findings, Flaw
from reserveflow.wording import listed

AMOUNTS = ["staff", "salary", "benefits", "auto", "travel", "other"]
WEEKDAYS_A_YEAR = 365.25 * 5 / 7
MORE_THAN_PAID = 1.1  # times a position's staff


def _weekdays(starts: pd.Series, stops: pd.Series, first: date, last: date) -> np.ndarray:
    """Those from `first` to `last` that lie from each start to before each stop. A blank is no bound."""
    begin, end = np.datetime64(first), np.datetime64(last) + 1
    since, until = (
        pd.to_datetime(days).fillna(pd.Timestamp(blank)).to_numpy().astype("datetime64[D]").clip(begin, end)
        for days, blank in ((starts, begin), (stops, end))
    )
    return np.busday_count(since, until).clip(0)


def positions_during(positions: pd.DataFrame, first: date, last: date) -> pd.DataFrame:
    """One row for each position: the mean of its rows by the days that each held. Its first also holds before."""
    if "start" not in positions or positions["start"].isna().all():
        return positions
    rows = positions.assign(start=pd.to_datetime(positions["start"])).sort_values("start", na_position="first")
    by_position = rows.groupby("position")
    starts = rows["start"].where(by_position.cumcount() > 0)
    days = pd.Series(_weekdays(starts, by_position["start"].shift(-1), first, last), rows.index)
    weight = days / days.groupby(rows["position"]).transform("sum")
    means = rows[AMOUNTS].astype(float).mul(weight, axis=0).groupby(rows["position"]).sum()
    latest = rows[days > 0].drop_duplicates("position", keep="last").sort_index()
    return latest.drop(columns=AMOUNTS).join(means, on="position")


def rostered_hours(staff: pd.DataFrame, first: date, last: date, hours_per_year: float) -> pd.DataFrame:
    """An `availability` table from the roster. Where two of a user's rows overlap, the later start counts."""
    rows = staff.assign(
        person=staff["user"].str.lower().str.lstrip("0"),
        start=pd.to_datetime(staff["start"]),
        end=pd.to_datetime(staff["end"]),
    )
    days = rows.merge(pd.DataFrame({"day": pd.bdate_range(first, last)}), how="cross")
    days = days[~(days["day"] < days["start"]) & ~(days["day"] > days["end"])]
    days = days.sort_values("start", na_position="first", kind="stable").drop_duplicates(["person", "day"], keep="last")
    hours = days["fte"].astype(float).fillna(1.0) * hours_per_year / WEEKDAYS_A_YEAR
    return hours.groupby([days["office"], days["position"]]).sum().rename("available_hours").reset_index()


def check_paid_hours(
    shares: pd.DataFrame, positions: pd.DataFrame, years: float, source: str, findings: Findings
) -> None:
    """The hours that the study is grossed up to, against those that `positions` pays for in its `years`."""
    paid = positions.set_index("position").query("in_study")
    hours = (shares["recorded_hours"] * shares["gross_up"]).groupby(shares["position"]).sum().reindex(paid.index)
    people = hours / (paid["hours_per_year"] * years)
    ratio = (people * paid["annual_cost"] / paid["staff"]).sum() / paid["annual_cost"].sum()
    if source == "roster" and ratio > MORE_THAN_PAID:
        names = listed(f"{people[name]:,.1f} {name}" for name in paid.index[people > MORE_THAN_PAID * paid["staff"]])
        message = (
            f"The staff table lists more people than positions pays for: {names}. Give leavers an end and part-time "
            "staff their fte, or bring positions up to date."
        )
    elif source == "share" and ratio > 2:
        message = (
            f"The log and its recorded_share come to {ratio:,.1f} times the hours that positions pays for. Check the "
            "unit of its lengths: a value like 17:30 is read as hours and minutes."
        )
    else:
        return
    findings.append(Flaw("warning", "activity", "hours_above_paid", message, share=1 - 1 / ratio))
