"""How far chance may have moved a measured standard.

A standard is a ratio s = Σ cost / Σ claim-months over sampled units, so its variance is
n / (n − 1) × Σ (cost − s × claim-months)² / (Σ claim-months)². The units are claims, since a claim that is busy in
one month tends to be busy in the next, or offices where only some were studied or only their totals are known.
"""

import numpy as np
import pandas as pd

from reserveflow.findings import Finding
from reserveflow.standards.bands import CELL
from reserveflow.standards.findings import Findings
from reserveflow.standards.study.measure import Study

MOMENTS = ["units", "cost", "claim_months", "cost_squared", "cost_by_months", "months_squared"]
ENOUGH_CLAIMS = 30  # to trust a cell's own spread


def relative_variance(moments: pd.DataFrame) -> pd.Series:
    """The variance of each row's standard over its square. Unknown with one unit, or with no cost."""
    standard = moments["cost"] / moments["claim_months"].where(moments["claim_months"] > 0)
    squares = (
        moments["cost_squared"] - 2 * standard * moments["cost_by_months"] + standard**2 * moments["months_squared"]
    )
    units = moments["units"].where(moments["units"] > 1)
    return units / (units - 1) * squares.clip(lower=0) / moments["cost"].where(moments["cost"] > 0) ** 2


def _between_offices(study: Study) -> pd.DataFrame:
    offices = study.cells("office").query("claim_months > 0")
    cost, months = offices["cost"], offices["claim_months"]
    moments = offices.assign(units=1, cost_squared=cost**2, cost_by_months=cost * months, months_squared=months**2)
    return relative_variance(moments.groupby(CELL)[MOMENTS].sum()).rename("between").reset_index()


def _spread(moments: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """The squared coefficient of variation of a claim-month's cost: the cell's own, and its band's usual one."""
    cells = moments.groupby(keys, as_index=False)[[*MOMENTS, "entries_squared"]].sum()
    own = relative_variance(cells) * cells["claim_months"]
    weight = (cells["units"] - 1).where(own.notna(), 0)
    in_band = weight.groupby(cells["age_band"]).transform("sum")
    of_band = (own * weight).groupby(cells["age_band"]).transform("sum") / in_band.where(in_band >= ENOUGH_CLAIMS)
    usual = of_band.fillna((own * weight).sum() / weight.sum() if weight.sum() else np.nan)
    return cells[keys].assign(
        claims=cells["units"],
        usual_cv2=usual,
        own_cv2=own.where(cells["units"] >= ENOUGH_CLAIMS).fillna(usual),
        by_entry=cells["entries_squared"] / cells["cost"].where(cells["cost"] > 0) ** 2,
    )


def with_precision(study: Study, moments: pd.DataFrame | None, coverage: float, *by: str) -> pd.DataFrame:
    """`study.standards(*by)`, with `cv` (of a claim-month's cost) and `relative_error` (of the standard).

    `moments` holds sums over claims, where the study knows them; `coverage` is the studied share of all claim-months.
    """
    cells = study.standards(*by).merge(_between_offices(study), on=CELL, how="left")
    if moments is None:
        return cells.assign(cv=np.nan, relative_error=np.sqrt(cells["between"])).drop(columns="between")
    cells = cells.merge(_spread(moments, [*CELL, *by]), how="left")
    by_chance = cells["own_cv2"] / cells["claim_months"]
    # What offices differ by beyond chance matters only for those that were not studied.
    by_office = (cells["between"] - by_chance).clip(lower=0).fillna(0.0)
    cells = cells.assign(cv=np.sqrt(cells["usual_cv2"]), relative_error=np.sqrt(by_chance + (1 - coverage) * by_office))
    return cells.drop(columns=["between", "usual_cv2", "own_cv2"]).assign(by_chance=by_chance, by_office=by_office)


def with_doubtful_gaps(
    standards: pd.DataFrame, study: Study, hours: pd.DataFrame, usable: float, findings: Findings
) -> pd.DataFrame:
    """A gap may hold idle time. So what the gaps add to a plain count of each worker's entries counts as error too."""
    rows = hours.merge(study.costs[["office", "position", "gross_up", "hourly_cost"]].drop_duplicates())
    workers = rows.groupby(["office", "position"])
    rate = rows["gross_up"] * rows["hourly_cost"]
    mean_hours = workers["hours"].transform("sum") / workers["entries"].transform("sum")
    sums = (
        rows[CELL].assign(timed=rows["hours"] * rate, counted=rows["entries"] * mean_hours * rate).groupby(CELL).sum()
    )
    doubt = (sums["counted"] / sums["timed"].where(sums["timed"] > 0) - 1).abs()
    message = (
        f"The log has only time stamps, so {usable:.0%} of its entries are timed by the gap to the next, which leaves "
        f"the standards in doubt by about {(doubt * sums['timed']).sum() / sums['timed'].sum():.1%}. Their errors "
        "include that, but not work that leaves no stamp. For closer standards, export each entry's minutes or its "
        "end."
    )
    findings.append(Finding("warning", "activity", "durations_from_gaps", message))
    doubt = standards[CELL].join(doubt.rename("doubt"), on=CELL)["doubt"].fillna(0.0)
    return standards.assign(relative_error=np.hypot(standards["relative_error"], doubt))
