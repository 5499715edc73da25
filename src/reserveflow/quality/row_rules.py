"""Rules on each row: DuckDB counts the offenders among all rows, and Great Expectations judges a batch with them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import pyarrow as pa

from reserveflow.errors import BookError
from reserveflow.ingest.faults import EXAMPLES, shown
from reserveflow.ingest.tables import TABLES
from reserveflow.quality.rules import Rule
from reserveflow.quality.scan import PLACE, Fact, Scan, example
from reserveflow.quality.translation import offends
from reserveflow.quality.validator import CannotValidate, ExpectationResult, as_frame, is_about_rows
from reserveflow.wording import counted

BATCH_ROWS = 250_000
_FIRST_ROWS = 20
# These give a verdict on each row, but by comparing it with all the others.
_ACROSS_ROWS = ("_to_be_unique", "_increasing", "_decreasing", "_z_scores_")


def _shown_columns(rule: Rule) -> str:
    first = TABLES[rule.table].columns[0].name
    return ", ".join(f'"{name}"' for name in dict.fromkeys([first, *rule.columns]))


def count_offenders(scan: Scan, rules: Sequence[Rule], rows: str, parameters: Sequence[Any] = ()) -> dict[str, Fact]:
    """`rows` is SQL for the rows to check. Every rule must have a translation.

    Great Expectations must reach the same verdict on a batch that holds some of each rule's offenders.
    """
    tests = [test for rule in rules if (test := offends(rule))]
    if not tests:
        return {}
    # As filters, most are settled by the file's statistics and dictionaries, and the others read only their columns.
    measures = ", ".join(f"(select count(*) from {rows} where {sql})" for sql, _ in tests)
    counts = scan.all(f"select {measures}", [value for _, values in tests for value in (*parameters, *values)])[0]

    names = ", ".join(f'"{name}"' for name in dict.fromkeys(name for rule in rules for name in rule.columns))
    batches = [_arrow(scan, f"select {names} from {rows} limit {_FIRST_ROWS}", parameters)]
    facts = {rule.name: Fact() for rule in rules}
    for rule, (sql, values), count in zip(rules, tests, counts, strict=True):
        if count:
            # Only the two rules about blanks judge a blank.
            filled = [f'"{name}" is not null' for name in rule.columns if not rule.type.endswith("null")]
            judged = scan.one(f"select count(*) from {rows} where {' and '.join(filled) or 'true'}", parameters)
            source, given = f"from {rows} where {sql}", [*parameters, *values]
            shown_rows = f"select {PLACE}, {_shown_columns(rule)} {source}"
            fact = Fact(count / judged, count)
            facts[rule.name] = scan.with_rows(fact, rule.table, rule.name, shown_rows, given)
            batches.append(_arrow(scan, f"select {names} {source} limit {EXAMPLES}", given))
    batch = as_frame(pa.concat_tables(batches))
    for name, result in scan.validator(rules if len(batch) else [], batch).items():
        if result.success != (not facts[name].count):
            raise AssertionError(f"DuckDB and Great Expectations disagree on {rules[0].table}.{name}")
    return facts


def _arrow(scan: Scan, sql: str, parameters: Sequence[Any]) -> pa.Table:
    return scan.extracts.connection.sql(sql, params=list(parameters) or None).to_arrow_table()


def check_own(scan: Scan, rule: Rule, segments: Sequence[str]) -> Fact:
    """A book's own expectation, on the rows known at the valuation date."""
    fact = _check_own(scan, rule, segments)
    if not fact.count or fact.stakes or "segment" not in TABLES[rule.table].names:
        return fact
    # Great Expectations does not say which segments failed. The waived ones did, if the others pass without them.
    if waived := scan.settings.of_rule(rule.table, rule.name).segments:
        others = [each for each in segments or scan.segments if each not in waived]
        rest = _check_own(scan, rule, others) if others else Fact()
        return rest if rest.value > rule.tolerance else replace(fact, stakes=dict.fromkeys(waived, 0.0))
    return fact


def _check_own(scan: Scan, rule: Rule, segments: Sequence[str]) -> Fact:
    rows = f"(from {rule.table} where list_contains(?, segment))" if segments else rule.table
    parameters = [list(segments)] if segments else []
    try:
        if is_about_rows(rule) and offends(rule):
            return count_offenders(scan, [rule], rows, parameters)[rule.name]
        return check_every_row(scan, rule, rows, parameters)
    except CannotValidate as error:
        raise BookError(f"book.toml: quality.expectations: {rule.name} ({rule.type}) cannot be run: {error}") from None


def check_every_row(scan: Scan, rule: Rule, rows: str, parameters: Sequence[Any] = ()) -> Fact:
    """Great Expectations alone: batch by batch, or on the whole of its columns if it must see them at once."""
    select = f"select {PLACE}, {_shown_columns(rule)} from {rows} order by source_row"
    if not is_about_rows(rule):
        columns = ", ".join(f'"{name}"' for name in rule.columns) or "source_row"
        whole = _arrow(scan, f"select {columns} from {rows} order by source_row", parameters)
        verdict = scan.validator([rule], as_frame(whole))[rule.name]
        return Fact() if verdict.success else _whole_column_fact(rule, verdict)

    relation = scan.extracts.connection.sql(select, params=list(parameters) or None)
    at_once = any(part in rule.type for part in _ACROSS_ROWS)
    count, judged = 0, 0
    first: list[dict[str, Any]] = []
    for batch in [relation.to_arrow_table()] if at_once else relation.to_arrow_reader(BATCH_ROWS):
        if len(batch):
            verdict = scan.validator([rule], as_frame(batch.select(rule.columns)))[rule.name]
            if verdict.unexpected is None and not verdict.success:
                return _whole_column_fact(rule, verdict)
            count, judged = count + (verdict.unexpected or 0), judged + verdict.judged
            first += [batch.slice(place, 1).to_pylist()[0] for place in verdict.places[: EXAMPLES - len(first)]]
    return Fact(count / max(judged, 1), count, [*map(example, first)], first[0]["source_file"] if first else "")


def _whole_column_fact(rule: Rule, verdict: ExpectationResult) -> Fact:
    """An expectation on a column's set of values observes no one figure, but lists the values that break it."""
    if verdict.values:
        count = verdict.unexpected or len(verdict.values)
        lines = [f"{', '.join(rule.columns)}: {shown(value)}" for value in verdict.values[:EXAMPLES]]
        return Fact(1.0, count, lines, extent=counted(count, "value"))
    observed = (
        "the whole column" if verdict.observed is None else f"the observed value is {shown(verdict.observed)[:200]}"
    )
    return Fact(1.0, 1, extent=observed)
