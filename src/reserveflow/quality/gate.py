"""The gate: every rule of every table, in one stage. DuckDB scans, and Great Expectations validates the facts."""

from collections import defaultdict
from collections.abc import Iterator

from reserveflow.findings import Finding, Note, Tables, remarks
from reserveflow.ingest.extracts import Extracts, known_at
from reserveflow.ingest.faults import EXAMPLES
from reserveflow.ingest.tables import TABLES
from reserveflow.periods import Calendar
from reserveflow.progress import advance
from reserveflow.quality.account import row_account
from reserveflow.quality.facts.cells.sense import cell_facts
from reserveflow.quality.facts.claims import claim_facts, transaction_facts
from reserveflow.quality.facts.department import department_facts
from reserveflow.quality.facts.expenses import expense_stakes
from reserveflow.quality.facts.ignored_codes import ignored_money
from reserveflow.quality.facts.ledger.patterns import ledger_facts
from reserveflow.quality.facts.loss_runs import loss_run_facts
from reserveflow.quality.facts.periods import series_facts
from reserveflow.quality.facts.policies import policy_facts
from reserveflow.quality.facts.prior_run import prior_facts
from reserveflow.quality.facts.reconciliation import reconcile
from reserveflow.quality.facts.study import StudyWindow, study_facts
from reserveflow.quality.facts.tables import table_facts
from reserveflow.quality.facts.triangles import period_facts, triangle_facts
from reserveflow.quality.outcomes import outcomes
from reserveflow.quality.row_rules import check_own, count_offenders
from reserveflow.quality.rules import Rule, suite_rules
from reserveflow.quality.scan import Fact, Scan
from reserveflow.quality.settings import QualitySettings
from reserveflow.runs.folder import Folder
from reserveflow.tables.data import INPUT_ROWS, RULES_CHECKED
from reserveflow.wording import counted, listed

_OF_COLUMNS = ("unused_column", "misspelt_column", "unread_age", "policy_heading")


def check(
    ingested: Folder,
    calendar: Calendar,
    settings: QualitySettings,
    window: StudyWindow,
    prior: tuple[Folder, Calendar] | None = None,
) -> Tables:
    with Extracts(ingested, calendar.at_cut) as extracts:
        extracts.execute("set preserve_insertion_order = false")  # every query that needs an order states it
        scan = _start(extracts, settings)
        for find in table_facts, claim_facts, transaction_facts, ignored_money:
            find(scan)
        for table in scan.rules:
            rows = f"(from {scan.in_scope(table)} where not unreadable)"
            facts = count_offenders(scan, _row_rules(scan, table), rows)
            scan.facts |= {(table, name): fact for name, fact in facts.items()}
        for find in triangle_facts, period_facts, policy_facts, expense_stakes:
            find(scan)
        of_runs = loss_run_facts(scan)
        for find in ledger_facts, series_facts, cell_facts, department_facts:
            find(scan)
        study_facts(scan, window)
        reconciliation = reconcile(scan)
        if prior:
            prior_facts(scan, *prior)
        others: list[Finding | Note] = [*of_runs, *_cut_off(scan)]
        for own in settings.expectations:
            if scan.can_read(own.table, *own.rule.columns):
                scan.facts[own.table, own.name] = check_own(scan, scan.rules[own.table][own.name], own.segments)
            else:
                message = f"The book's expectation {own.name} was not checked: its table or column is not supplied."
                others.append(Finding("warning", own.table, own.name, message))
        advance("accounting for every row")
        account = row_account(scan)
        findings, checked = outcomes(scan)
    return remarks([*findings, *others]) | reconciliation | {RULES_CHECKED: checked, INPUT_ROWS: account}


def _start(extracts: Extracts, settings: QualitySettings) -> Scan:
    """The scan, with what was observed in reading as its first facts."""

    def rows(name: str) -> list[tuple]:
        frame = extracts.ingested.get(name)
        return [] if frame is None else list(frame.itertuples(index=False, name=None))

    unread, files = defaultdict(set), defaultdict(list)
    for table, column in rows("_unread"):
        unread[table].add(column)
    for table, file, *_ in rows("extracts"):
        files[table].append(file)
    tables = [table for table in TABLES if extracts.has(table) or table in files or table in unread]
    scan = Scan(
        extracts,
        {table: settings.rules_of(table) for table in tables},
        unread,
        {table: files[table] for table in tables},
        settings,
    )
    for table, rule, file, count, examples in rows("_observations"):
        if rule == "policy_heading" and "policy" in extracts.calendar.origin_bases:  # reading knows no calendar
            continue
        if rule == "run_not_at_month_end" and extracts.calendar.data_through:
            continue
        fact = scan.facts.get((table, rule), Fact(file=file))
        lines = [*fact.examples, *examples.split("\n")][:EXAMPLES]
        extent = counted(fact.count + count, "column") if rule in _OF_COLUMNS else ""
        scan.facts[table, rule] = Fact(fact.count + count, fact.count + count, lines, fact.file, extent)
    return scan


def _row_rules(scan: Scan, table: str) -> list[Rule]:
    rules = [scan.rules[table][name] for name in suite_rules(table)]
    return [rule for rule in rules if not rule.is_fact and scan.can_read(table, *rule.columns)]


def _cut_off(scan: Scan) -> Iterator[Note]:
    calendar = scan.extracts.calendar
    for table in scan.rules:
        known = known_at(table, scan.extracts.ingested, calendar)
        sql = f"""select source_file, count(*), max(source_line), min(source_line, {EXAMPLES})
            from given_{table} where not ({known}) group by all order by all"""
        files = scan.all(sql) if scan.can_read(table) else []
        if later := sum(count for _, count, *_ in files):
            rows = f"{later:,} rows of {table} are" if later > 1 else f"1 row of {table} is"
            places = [
                f"{file} line {' and '.join(map(str, sorted(set(lines))))}"
                if count <= EXAMPLES
                else f"{file} between lines {lines[0]:,} and {last:,}"
                for file, count, last, lines in files
            ]
            yield Note("skipped", "inputs", f"{rows} after {calendar.known_to}, and left out. See {listed(places, 4)}.")
