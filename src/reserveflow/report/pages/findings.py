"""The data: findings and waivers, what was skipped or assumed, the ledger, and the rules that were checked."""

from collections import Counter
from collections.abc import Sequence

from reserveflow.ingest.tables import TABLES
from reserveflow.report.exhibits import Heading, Message, Page, Row, Table, Text, section, table_of
from reserveflow.report.formats import words
from reserveflow.report.pages.triangles import MEASURES, measure_name
from reserveflow.report.results import Results, grouped
from reserveflow.tables.data import (
    EXTRACTS,
    FINDINGS,
    INPUT_ROWS,
    LEDGER_TOTALS,
    NOTES,
    RECONCILIATION,
    RECONCILING_ITEMS,
    RULES_CHECKED,
)
from reserveflow.wording import counted, listed

ROWS_KEPT_BACK = "The example rows name claims, so they are only in the run’s findings table and in the review."


def findings_page(results: Results) -> Page:
    findings = reported_findings(results)
    waived = [row for row in findings if row.get("waiver")]
    open_findings = [row for row in findings if not row.get("waiver")]
    clear = None if open_findings else Message("good", "Every finding is waived." if waived else "There are none.")
    sections = [
        *section("Findings", clear, *map(finding_message, open_findings)),
        *section("Waivers", *map(finding_message, waived)),
        *section("Skipped and assumed", notes_table(results.rows(NOTES))),
        *section("Reconciliation to the ledger", *_reconciliation(results)),
        *section("What was checked", *_checked(results)),
    ]
    return Page("findings", "Data and findings", sections, badge=str(len(open_findings) or ""))


def reported_findings(results: Results, segment: str | None = None) -> list[Row]:
    """A finished run's report travels, so it leaves out the example rows that could name a claim."""
    findings = by_urgency(results.rows(FINDINGS, segment))
    if results.blocked or results.about.command == "check":
        return findings
    return [{**row, "example_rows": ROWS_KEPT_BACK} if _may_name_claims(row) else row for row in findings]


def _may_name_claims(finding: Row) -> bool:
    table = TABLES.get(finding["table"])
    return bool(finding.get("example_rows")) and (table is None or "claim_id" in table.names)


def by_urgency(findings: Sequence[Row]) -> list[Row]:
    """Errors, then warnings about the whole book, a segment and last an analysis; otherwise in the order found."""
    return sorted(
        findings,
        key=lambda row: (row["severity"] != "error", row["rule"].startswith("analysis_"), bool(row.get("segment"))),
    )


def finding_message(finding: Row) -> Message:
    place = ", ".join(filter(None, [finding.get("segment"), finding.get("file")]))
    body = finding["message"] + (f"\nWaived: {finding['waiver']}" if finding.get("waiver") else "")
    title = words(finding["rule"]) + (f" ({place})." if place else ".")
    return Message(finding["severity"], title, body, finding.get("example_rows") or "")


def notes_table(notes: Sequence[Row]) -> Table:
    """A note that many segments share is shown once."""
    rows = [
        {
            "kind": words(same[0]["kind"]),
            "topic": words(same[0]["topic"]),
            "message": message,
            "segments": listed(list(dict.fromkeys(row["segment"] for row in same if row.get("segment")))),
        }
        for message, same in grouped(notes, "message").items()
    ]
    columns = {"kind": "Kind", "topic": "Topic", "segments": "Segments", "message": "What and why"}
    return table_of("What the run skipped or assumed", rows, columns, folded=len(rows) > 40)


def _reconciliation(results: Results) -> list[Table | Text]:
    # To the cent and unscaled, since rounding could hide a difference.
    rows, items = (
        [{**row, "measure": words(row["measure"])} for row in results.rows(table)]
        for table in (RECONCILIATION, RECONCILING_ITEMS)
    )
    place: dict[str, Heading] = {"segment": "Segment", "measure": "Measure", "period_start": ("From", "date")}
    place["date"] = ("Date", "date")
    titles = {"control_total": "Ledger", "extract_total": "Extracts", "difference": "Difference"}
    titles |= {"explained": "Items", "unexplained": "Unexplained"} if items else {}
    if rows:
        title = "The extracts against the ledger’s control totals, in the units of the inputs"
        return [
            table_of(title, rows, place | {name: (heading, "number") for name, heading in titles.items()}),
            table_of("Reconciling items", items, place | {"amount": ("Amount", "number"), "reason": "Reason"}),
        ]
    by_segment = grouped(results.rows(LEDGER_TOTALS), "segment")
    found_measures = grouped(results.rows(LEDGER_TOTALS), "measure")
    measures = [name for name in {**MEASURES, **found_measures} if name in found_measures]
    totals = [{"segment": name, **{r["measure"]: r["value"] for r in found}} for name, found in by_segment.items()]
    return [
        Text("The extracts were not compared with the ledger. That needs a readable control_totals table."),
        table_of(
            "Totals of the extracts to agree with the ledger, in the units of the inputs",
            totals,
            {"segment": "Segment"}
            | {m: (measure_name(m), "count" if m.endswith("count") else "number") for m in measures},
            total=measures,
        ),
    ]


def _checked(results: Results) -> list[Table | Text]:
    rules = results.rows(RULES_CHECKED)
    outcomes = Counter(row["outcome"] for row in rules)
    tally = listed([f"{count} {outcome}" for outcome, count in outcomes.most_common()])
    return [
        Text(f"{counted(len(rules), 'rule')}: {tally}." if rules else ""),
        table_of(
            "Extracts read",
            results.rows(EXTRACTS),
            {"table": "Table", "file": "File", "rows": ("Rows", "count"), "form": "Read as"},
        ),
        table_of(
            "What became of every row",
            results.rows(INPUT_ROWS),
            {"table": "Table", "file": "File", "fate": "Rows that were", "rows": ("Rows", "count")},
            folded=True,
        ),
        table_of(
            "Every rule and its outcome",
            rules,
            {"table": "Table", "rule": "Rule", "description": "Requires", "outcome": "Outcome", "waiver": "Waiver"},
            folded=True,
        ),
    ]
