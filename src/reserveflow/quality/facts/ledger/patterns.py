"""Runs the rules that look at the pattern of claims and transactions."""

from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

from reserveflow.ingest.tables import TABLES
from reserveflow.progress import advance
from reserveflow.quality.anomalies import Anomaly
from reserveflow.quality.facts.ledger import amounts, gaps
from reserveflow.quality.facts.ledger.accidents import stray_accidents
from reserveflow.quality.facts.ledger.sample import Sample, draw_sample
from reserveflow.quality.facts.periods import expense_doubts, premium_by_origin, premium_doubts
from reserveflow.quality.scan import Scan

Test = Callable[[Sample], Iterable[Anomaly]]

_OF_CLAIMS = "starts_late", "missing_span", "no_claim_open", "only_open_claims", "no_report_lag", "part_first_origin"
_OF_GAPS = "starts_late", "missing_span", "claims_without_transactions", "silent_claims"
_OF_AMOUNTS = (
    *("looks_cumulative", "many_reversals", "case_looks_like_balances", "case_looks_like_changes"),
    *("case_holds_incurred", "units_differ", "signs_differ", "period_out_of_scale", "odd_amounts", "rows_lost"),
)


def ledger_facts(scan: Scan) -> None:
    if not scan.can_read("claims", "claim_id", "segment", "accident_date", "report_date"):
        return
    advance("looking for patterns among the claims")
    stray_accidents(scan)
    names = TABLES["transactions"].names
    columns = [name for name in (*amounts.FLOWS, *amounts.CASE_COLUMNS) if name in names]
    columns = [name for name in columns if scan.can_read("transactions", "claim_id", "date", "paid", name)]
    columns = [name for name in columns if name.replace("reserve", "change") not in set(columns) - {name}]
    sample = draw_sample(scan, columns)
    if not len(sample.claims):
        return
    calendar, parts = scan.extracts.calendar, list(sample.segments())
    parts = [part for part in parts if len(part.claims)]

    def found(*tests: Test) -> list[Anomaly]:
        """What the whole book shows; failing that, what each segment does."""
        anomalies = []
        for test in tests:
            anomalies += [*test(sample)] or [anomaly for part in parts if len(parts) > 1 for anomaly in test(part)]
        return anomalies

    if scan.is_whole("claims"):
        anomalies = found(*(partial(test, calendar=calendar) for test in (gaps.claim_gaps, gaps.selected_claims)))
        anomalies = anomalies or found(partial(gaps.latest_accidents, calendar=calendar))
        if columns:
            anomalies += gaps.none_open(sample, calendar)
            if scan.can_read("claims", "close_date") and not scan.has_found("claims", "no_claim_closed"):
                closing = "select count_if(event = 'close') - count_if(event = 'reopen') from transactions"
                anomalies += [
                    anomaly
                    for anomaly in gaps.none_closed(sample, calendar)
                    if (scan.one(closing) or 0) < sample.claims["weight"].sum() / 10
                ]
            anomalies += [anomaly for part in parts for anomaly in gaps.no_report_lag(part, calendar)]
            anomalies += [anomaly for part in parts for anomaly in gaps.part_first_origin(part, calendar, len(parts))]
        scan.anomalies("claims", _OF_CLAIMS, anomalies)
    elif scan.is_whole("loss_runs"):  # they hold no dates of payment, but do hold those of the claims
        scan.anomalies("claims", ("missing_span",), found(partial(gaps.claim_gaps, calendar=calendar)))
    if not columns or scan.has_found("loss_runs", "paid_not_to_date", "run_out_of_scale"):
        return
    if scan.is_whole("transactions"):
        anomalies = found(partial(gaps.ledger_gaps, calendar=calendar))
        if not any(anomaly.rule == "starts_late" for anomaly in anomalies):
            anomalies += found(partial(gaps.silent_claims, calendar=calendar))
        scan.anomalies("transactions", _OF_GAPS, anomalies)
    scan.anomalies("transactions", _OF_AMOUNTS, [each for name in columns for each in found(*_tests_of(name))[:20]])
    _against_other_tables(scan, sample, parts)


def _tests_of(column: str) -> list[Test]:
    tests = [amounts.case_reserves] if column in amounts.CASE_COLUMNS else [amounts.running_totals, amounts.reversals]
    tests += [amounts.beside_paid] * (column in amounts.FLOWS[1:])
    tests += [amounts.lost_rows] * (column == "case_change")
    return [partial(test, column=column) for test in (*tests, amounts.changes_of_scale)]


def _against_other_tables(scan: Scan, sample: Sample, parts: list[Sample]) -> None:
    calendar, premium = scan.extracts.calendar, premium_by_origin(scan)
    anomalies: list[Anomaly] = []
    for part in parts if premium else ():
        paid = part.by_claim(np.nan_to_num(part.entries["paid"])) * part.claims["weight"]
        accident = part.claims["accident"]
        origins, place = np.unique(
            accident - (accident - calendar.year_end_month) % calendar.origin_months, return_inverse=True
        )
        earned = np.array([premium.get((part.segment, origin), np.nan) for origin in origins.tolist()])
        anomalies += premium_doubts(part.segment, "paid", np.bincount(place, paid).astype(float), earned)
    if premium:
        scan.anomalies("exposure", ("premium_units", "odd_loss_ratio"), anomalies)
    paid = np.nan_to_num(sample.entries["paid"]) * sample.claims["weight"][sample.entries["claim"]]
    expense_doubts(scan, sample.entries["month"], paid)
