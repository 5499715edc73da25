"""Actual against expected since the prior run, on the accidents that it reserved for."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from reserveflow.findings import Note, Tables, remarks
from reserveflow.movement.valued_tables import ValuedTables
from reserveflow.periods import Calendar, month_of
from reserveflow.standards.bands import Standards
from reserveflow.tables.data import TRIANGLES
from reserveflow.tables.loss import LOSS_CASH_FLOWS, LOSS_RESERVES
from reserveflow.tables.movement import ACTUAL_VS_EXPECTED
from reserveflow.tables.reserves import CASH_FLOWS, TOTALS
from reserveflow.tables.standards import SEGMENT_EXPENSES, STANDARDS
from reserveflow.tables.ulae import ULAE_CLAIM_FLOW

Row = tuple[str, float, float]


def within(flows: pd.DataFrame, column: str, start: int, months: int) -> float:
    """How much of a run-off by `period_end` falls in the first `months` after the month `start`.

    Inside a period what is left falls geometrically, since a run-off is heaviest at its start.
    """
    by_period = flows.groupby("period_end")[column].sum()
    ends = np.array([0, *(month_of(end) - start for end in by_period.index)])
    left = by_period.sum() - np.concatenate([[0.0], by_period.cumsum()])
    if months >= ends[-1]:
        return float(left[0])
    period = int(np.searchsorted(ends, months, side="right")) - 1
    part = (months - ends[period]) / (ends[period + 1] - ends[period])
    a, b = left[period : period + 2]
    # The last period leaves nothing, which no geometric fall reaches.
    return float(left[0] - (a * (b / a) ** part if a > 0 and b > 0.01 * a else a + (b - a) * part))


def expected_within(position: ValuedTables, segment: str, kind: str, months: int) -> float:
    flows = position.rows(CASH_FLOWS, segment, "selected")
    if flows is None or (flows := flows[flows["kind"] == kind]).empty:
        return 0.0
    return within(flows, "payment", position.calendar.month, months)


def ulae_paid_since(earlier: Calendar, position: ValuedTables, segment: str) -> float | None:
    """A segment's paid ULAE between two dates; None unless `expenses` covers every month."""
    expenses = position.rows(SEGMENT_EXPENSES, segment)
    if expenses is None:
        return None
    by_period = expenses.groupby(["period", "period_months"], as_index=False)["paid_ulae"].sum()
    starts, lengths = by_period["period"].map(month_of), by_period["period_months"]
    months = (np.minimum(starts + lengths - 1, position.calendar.month) - np.maximum(starts - 1, earlier.month)).clip(0)
    if months.sum() < position.calendar.month - earlier.month:
        return None
    return float((by_period["paid_ulae"] * months / lengths).sum())


def ulae_by_triangle(before: ValuedTables, after: ValuedTables, segment: str) -> pd.DataFrame | None:
    """By origin, the paid ULAE `then` and `now`; None unless a `ulae_paid` triangle has both diagonals."""
    then, now = (_diagonal(position, segment).get("ulae_paid") for position in (before, after))
    if then is None or now is None:
        return None
    paid = pd.DataFrame({"then": then.reindex(now.index), "now": now})
    paid.loc[paid.index > before.calendar.as_of, "then"] = 0.0
    return None if paid.isna().any(axis=None) else paid


def actual_vs_expected(prior: ValuedTables, current: ValuedTables) -> Tables:
    rows, findings = [], []
    for segment in sorted(prior.by_segment(TOTALS, "selected")):
        if (emerged := current.rows("_emerged", segment)) is not None:
            found = list(_from_claims(prior, current, segment, emerged.iloc[0]))
        else:
            found = list(_from_triangles(prior, current, segment))
            then = prior.calendar.of(segment)
            if found and then.exposure_share(then.origin_of(then.as_of)) < 1:
                reason = "Actual against expected leaves out any origin that was under way at the prior date."
                findings.append(Note("assumed", "actual_vs_expected", reason, segment))
        rows += [(segment, *row) for row in found]
    table = pd.DataFrame(rows, columns=["segment", "measure", "expected", "actual"])
    return {ACTUAL_VS_EXPECTED: table.astype({"expected": float, "actual": float})} | remarks(findings)


def _from_claims(prior: ValuedTables, current: ValuedTables, segment: str, emerged: pd.Series) -> Iterator[Row]:
    months, step = current.calendar.month - prior.calendar.month, prior.calendar.origin_months
    if segment in prior.by_segment(LOSS_RESERVES, "selected"):
        whole = months // step * step
        if emerged["usual_in_period"] > 0 and 0 <= emerged["usual_so_far"] <= emerged["usual_in_period"]:
            # The reserve's payments are by whole periods; the segment's own history says how a period's are timed.
            start, end = (expected_within(prior, segment, "loss", m) for m in (whole, whole + step))
            expected = start + (end - start) * emerged["usual_so_far"] / emerged["usual_in_period"]
        else:
            expected = expected_within(prior, segment, "loss", months)
        yield "loss_paid", expected, emerged["paid"]

    paid = ulae_paid_since(prior.calendar, current, segment)
    handled, standards = current.rows("_handled", segment), current.rows(STANDARDS, segment)
    if paid is not None and handled is not None and standards is not None and segment in prior.reserves("ulae"):
        cost = handled["claim_months"] * Standards.from_table(standards).at(handled["age"].to_numpy())
        if cost.sum() > 0:
            yield (
                "ulae_paid",
                expected_within(prior, segment, "ulae", months),
                paid * cost[handled["old"]].sum() / cost.sum(),
            )
    yield from _counts(prior, segment, months, emerged["reported"], emerged["closed"])


def diagonal_change(prior: ValuedTables, current: ValuedTables, segment: str) -> pd.Series:
    """By measure and origin, for the origins that were over at the prior date."""
    then, now = (_diagonal(position, segment) for position in (prior, current))
    change = (now - then).dropna()
    origins = change.index.get_level_values("origin")
    return change[[prior.calendar.of(segment).exposure_share(origin) == 1 for origin in origins]]


def _from_triangles(prior: ValuedTables, current: ValuedTables, segment: str) -> Iterator[Row]:
    if prior.calendar.of(segment).basis != current.calendar.of(segment).basis:
        return
    change = diagonal_change(prior, current, segment)
    measures = change.groupby(level="measure").sum()
    months = current.calendar.month - prior.calendar.month
    flows = prior.rows(LOSS_CASH_FLOWS, segment, "selected")
    if "paid" in measures and flows is not None:
        by_origin = flows[flows["origin"].isin(change["paid"].index)].groupby("origin")
        expected = sum(within(rows, "payment", prior.calendar.month, months) for _, rows in by_origin)
        yield "loss_paid", expected, measures["paid"]
    if "reported_count" in measures and len(change) == len(_diagonal(prior, segment)):
        closed = measures.get("closed_count", measures["reported_count"] - measures.get("open_count", np.nan))
        yield from _counts(prior, segment, months, measures["reported_count"], closed)


def _counts(prior: ValuedTables, segment: str, months: int, reported: float, closed: float) -> Iterator[Row]:
    flow = prior.standard_cost_rows(ULAE_CLAIM_FLOW, segment)
    if flow is not None:
        flow = flow.assign(net=flow["closures"] - flow["reopenings"].fillna(0))
        yield "claims_reported", within(flow, "reports", prior.calendar.month, months), reported
        if not pd.isna(closed):
            yield "claims_closed", within(flow, "net", prior.calendar.month, months), closed


def _diagonal(position: ValuedTables, segment: str) -> pd.Series:
    """The values on the segment's origin basis at the valuation date, by measure and origin."""
    cells = position.rows(TRIANGLES, segment)
    if cells is None:
        cells = pd.DataFrame(columns=["basis", "measure", "origin", "age_months", "value"])
    at_date = cells["age_months"] == cells["origin"].map(position.calendar.age)
    own = cells["basis"] == position.calendar.of(segment).origin_basis
    return cells[at_date & own].set_index(["measure", "origin"])["value"].astype(float)
