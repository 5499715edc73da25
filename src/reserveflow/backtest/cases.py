"""A case is one estimate of one segment at one past date, set beside what was paid afterwards."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any, TypeAlias

import pandas as pd

from reserveflow.backtest import outcomes
from reserveflow.backtest.scores import emerged_by_origin, expected_through, score, summarize
from reserveflow.company.aggregation import Reserve
from reserveflow.findings import Finding, Note, Tables, remarks
from reserveflow.periods import Calendar, month_end
from reserveflow.tables.backtest import BACKTEST_ORIGINS, BACKTEST_SCORES, BACKTEST_SEGMENTS, BACKTEST_SUMMARY
from reserveflow.tables.loss import DCC_MEASURES

KEY = ["segment", "kind", "estimate", "valued_at"]
Frame: TypeAlias = pd.DataFrame | None


@dataclass(frozen=True)
class PastEstimates:
    """One segment's loss or ULAE estimates at the date of `then`."""

    segment: str
    then: Calendar
    totals: Frame
    percentiles: Frame
    cash_flows: Frame
    findings: Frame

    def key(self, kind: str, estimate: str) -> dict[str, Any]:
        return dict(zip(KEY, (self.segment, kind, estimate, self.then.as_of), strict=True))

    def reserves(self) -> dict[str, Reserve]:
        curves: dict[str, Any] = {}
        for name, rows in () if self.percentiles is None else self.percentiles.sort_values("level").groupby("estimate"):
            curves[name] = (rows["level"].to_numpy(float), rows["reserve"].to_numpy(float))
        return {
            row.estimate: Reserve(
                row.segment,
                row.reserve,
                row.std_error if pd.notna(row.std_error) else None,
                *curves.get(row.estimate, ()),
            )
            for row in (() if self.totals is None else self.totals.itertuples())
        }

    def payments_of(self, estimate: str) -> pd.DataFrame:
        if self.cash_flows is None:
            return pd.DataFrame(columns=["origin", "period_end", "payment"])
        return self.cash_flows[self.cash_flows["estimate"] == estimate]

    def failures(self) -> list[Finding | Note]:
        """What could not be fitted, or would have blocked the run at that date. Here it only costs a case."""
        return [
            Finding(**row | {"severity": "warning", "message": f"At {self.then.as_of}: {row['message']}"})
            for row in (() if self.findings is None else self.findings.to_dict("records"))
            if row["severity"] == "error" or row["rule"] == "cannot_fit"
        ]

    def skipped(self, message: str) -> Note:
        return Note("skipped", "backtest", f"At {self.then.as_of}: {message}", self.segment)


def loss_cases(
    past: PastEstimates,
    by_origin: pd.DataFrame,
    paid: Mapping[str, Mapping[date, outcomes.PaidByMonth]],
    to_age_months: int | None,
) -> Tables:
    """`by_origin` is the past `loss_reserves`, and `paid` has the later amounts of `paid` and `dcc_paid`."""
    then, findings = past.then, past.failures()
    cases, details, unscored = [], [], set()
    for name, reserve in past.reserves().items():
        own = by_origin[by_origin["estimate"] == name]
        measure = "dcc_paid" if name == "selected_dcc" or own["measure"].isin(DCC_MEASURES).any() else "paid"
        expected = past.payments_of(name)
        rows = emerged_by_origin(own, expected, paid[measure], then.as_of, then.origin_months, to_age_months)
        unscored |= set(own.loc[own["reserve"] != 0, "origin"]) - {row["origin"] for row in rows}
        if rows:
            key = past.key("loss", name)
            sums = (sum(row[column] for row in rows) for column in ("expected", "actual"))
            cases.append(key | {"through": max(row["through"] for row in rows)} | score(reserve, *sums))
            details += [key | row for row in rows]
    if unscored:
        message = (
            f"the origins {', '.join(map(str, sorted(unscored)))} are not scored. The data has no later paid amount "
            "for them that is a whole period on and covers only accidents up to that date."
        )
        findings.append(past.skipped(message))
    return {BACKTEST_SCORES: pd.DataFrame(cases), BACKTEST_ORIGINS: pd.DataFrame(details)} | remarks(findings)


def ulae_cases(
    past: PastEstimates, now: Calendar, expenses: Frame, work: Frame, triangles: Frame, *, by_standards: bool
) -> Tables:
    """`work` is each later month's, from the claims. A book without them has its work measured in `triangles`."""
    then, findings = past.then, past.failures()
    basis = "claim-months at their standard cost" if by_standards else "weighted claims"
    if work is None and triangles is not None:
        months = outcomes.months_around(then, now)
        work, basis = outcomes.workload_in_triangles(triangles, then.of(past.segment), months) or (None, "")
    through, actual = then.month, 0.0
    if expenses is not None and work is not None:
        through, actual = outcomes.ulae_paid(expenses, work, then.month)
    if through == then.month:
        message = (
            "ULAE is not scored. That needs `expenses` for the periods since, and to split them between earlier and "
            "later accidents either claims, or triangles and a date that ends an origin period."
        )
        return remarks([*findings, past.skipped(message)])
    cases = [
        past.key("ulae", name)
        | {"through": month_end(through)}
        | score(reserve, expected_through(past.payments_of(name), then.as_of, through), actual)
        for name, reserve in past.reserves().items()
    ]
    message = f"Actual ULAE is each later period's paid ULAE, split between earlier and later accidents by {basis}."
    findings.append(Note("assumed", "backtest", message, past.segment))
    return {BACKTEST_SCORES: pd.DataFrame(cases)} | remarks(findings)


def all_cases(stacked: Mapping[str, Frame], notes: Sequence[Note]) -> Tables:
    """The backtest's tables, from those of every segment and date."""
    tables = remarks(notes)
    for name, own in tables.items():
        parts = [part for part in (own, stacked[name]) if part is not None and len(part)]
        tables[name] = pd.concat(parts or [own]).drop_duplicates(ignore_index=True)
    if (scores := stacked[BACKTEST_SCORES]) is not None:
        tables[BACKTEST_SCORES] = scores = scores.sort_values(KEY, ignore_index=True)
        tables[BACKTEST_SUMMARY] = summarize(scores, ["kind", "estimate"])
        tables[BACKTEST_SEGMENTS] = summarize(scores, ["segment", "kind", "estimate"])
    if (origins := stacked[BACKTEST_ORIGINS]) is not None:
        tables[BACKTEST_ORIGINS] = origins.sort_values([*KEY, "origin"], ignore_index=True)
    return tables
