"""Paid expenses, split to segments by the standards or by a stated basis (Spalla 2001, section 6A)."""

import numpy as np
import pandas as pd

from reserveflow.findings import Finding, Note
from reserveflow.periods import month_of, month_start
from reserveflow.standards.cents import spread, to_cents
from reserveflow.standards.findings import Findings
from reserveflow.standards.workload import by_period
from reserveflow.wording import listed

PERIOD = ["first_month", "period_months"]


def ledger(expenses: pd.DataFrame) -> pd.DataFrame:
    """The `expenses` table in cents, by period, office and segment. One that is not given is blank."""
    rows = expenses.fillna({"office": "", "segment": ""}).astype({"office": "str", "segment": "str"})
    rows = rows.assign(first_month=[month_of(day) for day in rows["period"]])
    rows = rows.astype(dict.fromkeys(PERIOD, "int64")).groupby([*PERIOD, "office", "segment"], as_index=False)
    sums = rows["paid_ulae"].sum()
    return sums.assign(cents=to_cents(sums["paid_ulae"])).drop(columns="paid_ulae")


def split_to_segments(rows: pd.DataFrame, weights: pd.DataFrame, basis: str, findings: Findings) -> pd.DataFrame:
    """`rows` of the ledger, split by monthly `weights` (segment, office, month, weight, some positive).

    An office's expense follows its own work. Any other expense follows the company's.
    """
    in_period = by_period(weights, rows).groupby([*PERIOD, "office", "segment"], as_index=False)["weight"].sum()
    by_office, rest = spread(rows, in_period[in_period["office"] != ""], [*PERIOD, "office"])
    company = in_period.groupby([*PERIOD, "segment"], as_index=False)["weight"].sum()
    by_company, rest = spread(rest, company, PERIOD)
    parts = [by_office, by_company]
    if len(rest):
        positive = weights[weights["weight"] > 0]
        months = np.unique(positive["month"])
        nearest = months[np.abs(months - rest["first_month"].to_numpy()[:, None]).argmin(axis=1)]
        monthly = positive.groupby(["month", "segment"], as_index=False)["weight"].sum()
        parts.append(spread(rest.assign(month=nearest), monthly, ["month"])[0].drop(columns="month"))
        periods = listed(map(month_start, rest["first_month"].unique()), most=3)
        message = f"Expenses from {periods} have no {basis} to be split by, so the nearest month's split is used."
        findings.append(Note("assumed", "expenses", message))
    return pd.concat(parts, ignore_index=True).assign(basis=basis)


def note_basis(basis: str, stated: bool, missing: set[str], findings: Findings) -> None:
    if basis != "standards" and not stated:
        alike = " Every segment then has the same paid-to-paid ratio." if basis == "paid" else ""
        message = (
            f"Expenses with no segment are split by {basis}, since the standards cannot price every segment's "
            f"claims.{alike} Set [study] expense_basis to choose, or give expenses a segment column."
        )
        findings.append(Note("assumed", "expenses", message))
    if missing:
        message = (
            f"Expenses are split by {basis.replace('_', ' ')}, and there is none for {listed(sorted(missing))}, so the "
            "other segments bear them all. Set another [study] expense_basis, or give expenses a segment column."
        )
        findings.append(Finding("warning", "expenses", "segment_without_basis", message, count=len(missing)))


def segment_expenses(cells: pd.DataFrame) -> pd.DataFrame:
    """One row for each segment and period. Where expenses were split, a segment that bore none has a true zero."""
    split = cells[cells["basis"] != "supplied"]
    zeros = split[[*PERIOD, "basis"]].drop_duplicates().merge(split[["segment"]].drop_duplicates(), how="cross")
    keys = ["segment", *PERIOD]
    rows = pd.concat([cells, zeros.assign(cents=0)]).groupby([*keys, "basis"], as_index=False)["cents"].sum()
    table = rows.groupby(keys, as_index=False).agg(cents=("cents", "sum"), one=("basis", "min"), two=("basis", "max"))
    table["period"] = [month_start(month) for month in table["first_month"]]
    table["basis"] = table["one"].where(table["one"] == table["two"], table["one"] + "+" + table["two"])
    return table.assign(paid_ulae=table["cents"] / 100)[["segment", "period", "period_months", "paid_ulae", "basis"]]
