"""Runs the rules that look at the pattern of claims and transactions."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial

import numpy as np

from reserveflow.ingest.tables import TABLES
from reserveflow.progress import advance
from reserveflow.quality.anomalies import Anomaly
from reserveflow.quality.facts.ledger import amounts, gaps
from reserveflow.quality.facts.ledger.accidents import stray_accidents
from reserveflow.quality.facts.ledger.running_totals import running_totals
from reserveflow.quality.facts.ledger.sample import Sample, draw_sample
from reserveflow.quality.facts.periods import expense_doubts, premium_by_origin, premium_doubts
from reserveflow.quality.scan import Scan

Test = Callable[[Sample], Iterable[Anomaly]]

_OF_CLAIMS = "starts_late", "missing_span", "no_claim_open", "only_open_claims", "no_report_lag", "part_first_origin"
_OF_GAPS = "starts_late", "missing_span", "claims_without_transactions", "silent_claims"
_OF_AMOUNTS = (
    *("looks_cumulative", "many_reversals", "case_looks_like_balances", "case_looks_like_changes"),
    *(
        "case_holds_incurred",
        "case_released_twice",
        "units_differ",
        "signs_differ",
        "period_out_of_scale",
        "odd_amounts",
        "rows_lost",
    ),
)
# A case column that is misread leaves reserves on closed claims, or negative ones, and those findings would mislead.
_MISREAD_CASE = "case_looks_like_balances", "case_looks_like_changes", "case_holds_incurred", "case_released_twice"
_SYMPTOMS = "negative_case_reserve", "case_reserve_on_closed_claim"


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
    parts = [part for part in sample.segments() if len(part.claims)]
    calendar, from_runs = scan.extracts.calendar, scan.is_whole("loss_runs")
    if scan.is_whole("claims") or from_runs:
        scan.anomalies("claims", _OF_CLAIMS, _in_claims(scan, sample, parts, bool(columns)))
    if not columns or scan.has_found("loss_runs", "paid_not_to_date", "run_out_of_scale"):
        return
    found = partial(_found, scan, "transactions", sample, parts)
    if scan.is_whole("transactions"):
        anomalies = found(partial(gaps.ledger_gaps, calendar=calendar))
        if not any(anomaly.rule == "starts_late" for anomaly in anomalies):
            anomalies += found(partial(gaps.silent_claims, calendar=calendar, rough=scan.rough))
        scan.anomalies("transactions", _OF_GAPS, anomalies)
    anomalies = [each for name in columns for each in found(*_tests_of(name, scan.extracts.has("loss_runs")))]
    scan.anomalies("transactions", _OF_AMOUNTS, anomalies)
    if any(each.rule in _MISREAD_CASE and _stops(scan, each) for each in anomalies):
        for rule in _SYMPTOMS:
            scan.facts.pop(("transactions", rule), None)
    _against_other_tables(scan, sample, parts)


def _stops(scan: Scan, anomaly: Anomaly) -> bool:
    is_error = scan.rules["transactions"][anomaly.rule].severity == "error"
    return is_error and not scan.is_waived("transactions", anomaly.rule, anomaly.segment)


def _found(scan: Scan, table: str, sample: Sample, parts: list[Sample], *tests: Test) -> list[Anomaly]:
    """What the whole book shows; failing that, what each segment does."""
    anomalies = []
    for test in tests:
        whole = [*test(sample)]
        for anomaly in whole:
            # It belongs to the segments of a waiver if the other segments do not show it, together or apart.
            waived = [each for each in scan.settings.of_rule(table, anomaly.rule).segments if each in sample.names]
            if not waived or len(waived) == len(parts):
                anomalies.append(anomaly)
                continue
            others = [sample.without(waived), *(part for part in parts if part.segment not in waived)]
            rest = [each for part in others if len(part.claims) for each in test(part) if each.rule == anomaly.rule]
            anomalies += rest[:1] or [replace(anomaly, segment=segment, stake=0.0) for segment in waived]
        if not whole and len(parts) > 1:
            anomalies += [anomaly for part in parts for anomaly in test(part)]
    return anomalies


def _in_claims(scan: Scan, sample: Sample, parts: list[Sample], has_amounts: bool) -> list[Anomaly]:
    calendar, found = scan.extracts.calendar, partial(_found, scan, "claims", sample, parts)
    dated_closings = not scan.extracts.has("loss_runs") or scan.extracts.has("loss_runs", "close_date")
    anomalies = found(
        partial(gaps.claim_gaps, calendar=calendar, rough=scan.rough),
        partial(gaps.selected_claims, calendar=calendar, dated_closings=dated_closings),
    )
    anomalies = anomalies or found(partial(gaps.latest_accidents, calendar=calendar))
    if not has_amounts:
        return anomalies
    anomalies += gaps.none_open(sample, calendar)
    if scan.can_read("claims", "close_date") and not scan.has_found("claims", "no_claim_closed"):
        closing = "select count_if(event = 'close') - count_if(event = 'reopen') from transactions"
        anomalies += [
            anomaly
            for anomaly in gaps.none_closed(sample, calendar)
            if (scan.one(closing) or 0) < sample.claims["weight"].sum() / 10
        ]
    anomalies += [anomaly for part in parts for anomaly in gaps.no_report_lag(part, calendar)]
    return anomalies + [anomaly for part in parts for anomaly in gaps.part_first_origin(part, calendar, len(parts))]


def _tests_of(column: str, from_runs: bool) -> list[Test]:
    tests = [amounts.case_reserves] if column in amounts.CASE_COLUMNS else [amounts.reversals]
    # A loss run's amounts are to date, and it is we who took their differences.
    tests += [running_totals] * (column in amounts.FLOWS and not from_runs)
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
