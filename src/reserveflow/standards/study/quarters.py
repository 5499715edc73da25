"""The standards of each quarter of a log that never stops, and why they changed.

    standard = minutes × Σ over positions: share of the minutes × loaded pay for a minute

The change from one quarter to the next is split by putting in the new minutes, then the new shares, then the new pay.
"""

from collections.abc import Mapping
from datetime import date
from statistics import NormalDist

import numpy as np
import pandas as pd

from reserveflow.findings import Finding, Note
from reserveflow.standards.bands import CELL
from reserveflow.standards.findings import Findings
from reserveflow.standards.study.measure import Study
from reserveflow.wording import listed

MOST_QUARTERS = 12
FALSE_ALARM = 0.05  # the chance, in a quarter, that any segment is said to have changed when none has
WORTH_SAYING = 0.05  # of the standard
PARTS = ["pay_change", "minutes_change", "mix_change"]
WHOLE_SEGMENT = ""


def standards_by_quarter(quarters: Mapping[date, tuple[Study, pd.DataFrame]]) -> pd.DataFrame:
    """From each quarter's study and its measured standards, by the quarter's first day."""
    tables: list[pd.DataFrame] = []
    before = None
    for quarter, (study, measured) in quarters.items():
        bands = _changes(study, measured, before)
        tables.append(
            pd.concat([bands, _whole_segments(bands, tables[-1] if tables else None)]).assign(quarter=quarter)
        )
        before = study, bands
    table = pd.concat(tables, ignore_index=True)
    at_same_pay = table["work_change"].abs()
    tests = table.groupby(["quarter", table["age_band"] == WHOLE_SEGMENT])["segment"].transform("size")
    deviations = tests.map(lambda count: NormalDist().inv_cdf(1 - FALSE_ALARM / 2 / count))
    table["changed"] = (at_same_pay > deviations * table["change_error"]) & (
        at_same_pay > WORTH_SAYING * table["prior"]
    )
    figures = ["claim_months", "minutes", "fully_loaded", "std_error", "prior", *PARTS, "work_change", "change_error"]
    return table.sort_values(["segment", "quarter"], kind="stable")[[*CELL, "quarter", *figures, "changed"]]


def _changes(study: Study, measured: pd.DataFrame, before: tuple[Study, pd.DataFrame] | None) -> pd.DataFrame:
    now = measured.query("fully_loaded > 0").set_index(CELL)
    costs = study.costs.assign(minutes=60 * study.costs["hours"] * study.costs["gross_up"])
    table = now[["claim_months", "fully_loaded"]].assign(
        minutes=costs.groupby(CELL)["minutes"].sum().reindex(now.index) / now["claim_months"],
        std_error=now["relative_error"] * now["fully_loaded"],
        loading=now["fully_loaded"] / now["study_cost"],
    )
    if before is None:
        return table.assign(**dict.fromkeys(["prior", *PARTS, "work_change", "change_error"], np.nan)).reset_index()
    was = before[1].set_index(CELL).reindex(table.index)
    old_pay = (
        costs["position"].map(before[0].positions.set_index("position")["hourly_cost"]).fillna(costs["hourly_cost"])
    )
    cost = (costs["minutes"] / 60 * old_pay).groupby([costs[name] for name in CELL]).sum().reindex(now.index)
    at_old_pay = cost / now["claim_months"] * was["loading"]
    at_old_shares = was["fully_loaded"] * table["minutes"] / was["minutes"]
    return table.assign(
        prior=was["fully_loaded"],
        minutes_change=at_old_shares - was["fully_loaded"],
        mix_change=at_old_pay - at_old_shares,
        pay_change=table["fully_loaded"] - at_old_pay,
        work_change=at_old_pay - was["fully_loaded"],
        change_error=np.hypot(table["std_error"], was["std_error"]),
    ).reset_index()


def _whole_segments(bands: pd.DataFrame, before: pd.DataFrame | None) -> pd.DataFrame:
    """Means over the quarter's claim-months. Here `mix_change` also has the change in the claims' ages."""
    segment = bands["segment"]
    weight = bands["claim_months"] / bands.groupby("segment")["claim_months"].transform("sum")
    means = (
        bands[["minutes", "fully_loaded", *PARTS, "work_change"]].mul(weight, axis=0).groupby(segment).sum(min_count=1)
    )
    errors = (bands[["std_error", "change_error"]].mul(weight, axis=0) ** 2).groupby(segment).sum(min_count=1) ** 0.5
    table = means.join(errors).assign(claim_months=bands.groupby("segment")["claim_months"].sum(), prior=np.nan)
    if before is not None:
        table["prior"] = before[before["age_band"] == WHOLE_SEGMENT].set_index("segment")["fully_loaded"]
    table["mix_change"] = table["fully_loaded"] - table["prior"] - table["pay_change"] - table["minutes_change"]
    return table.reset_index().assign(age_band=WHOLE_SEGMENT)


def say_what_changed(table: pd.DataFrame, first: date, rolling: bool, findings: Findings) -> None:
    """Of the changes since `first`, from which day on the selected standards average the log."""
    whole = table[(table["age_band"] == WHOLE_SEGMENT) & table["changed"] & (table["quarter"] > first)]
    for segment, rows in whole.groupby("segment"):
        moves = listed(
            f"by {row.work_change / row.prior:+.0%} in the quarter from {row.quarter}" for row in rows.itertuples()
        )
        since = table.loc[table["quarter"] >= rows["quarter"].max(), "quarter"].nunique()
        remedy = f"quarters = {since}" if rolling else f"start = {rows['quarter'].max()}"
        message = (
            f"The work on a claim-month moved {moves}, which is more than chance, yet the standards average the log "
            f"from {first}. If the change will last, set [study] {remedy}."
        )
        findings.append(Finding("warning", "standards", "standards_changed", message, segment=str(segment)))
    if table["pay_change"].abs().max() < 1e-6:
        message = "positions gives one rate of pay for the whole log. To follow pay by quarter, give its rows a start."
        findings.append(Note("assumed", "study", message))
