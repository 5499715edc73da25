"""Writes the list of rules at the foot of docs/rules.md from the suites: python tests/support/rule_list.py"""

from collections import defaultdict
from pathlib import Path

from reserveflow.ingest.tables import TABLES
from reserveflow.quality.rules import READING, result_rules, suite_rules

PAGE = Path(__file__).parents[2] / "docs/rules.md"
MARK = "<!-- Written from expectations/ by tests/support/rule_list.py -->\n"
ON_RESULTS = "Each of these stops the run if it is material. Waive one under `[quality.rules.reserves.RULE]`."


def _row(rule):
    name, description = rule.name, rule.description
    if rule.type == "expect_column_values_to_not_be_null" and rule.severity == "error":
        name, description = "blank_COLUMN", "Every row has a value in each required column."
    usual = not rule.tolerance and rule.unit in ("rows", "share of rows")
    tolerance = "fixed" if rule.fixed else "" if usual else f"{rule.tolerance:g} ({rule.unit})"
    failure = "warns" if rule.severity == "warning" else "stops if material" if rule.if_material else "stops"
    return f"| `{name}` | {failure} | {tolerance} | {description} |"


def current_page():
    tables_of = defaultdict(dict)
    for table in TABLES:
        for rule in suite_rules(table).values():
            tables_of[_row(rule)][table] = None
    sections = {"Every table": [_row(rule) for rule in suite_rules("claims", READING).values()]}
    shared = []
    for row, tables in tables_of.items():
        if "blank_COLUMN" in row:
            sections["Every table"].insert(0, row)
        elif len(tables) == 1 and (table := next(iter(tables))) in ("claims", "transactions", "loss_runs", "triangles"):
            sections.setdefault(f"`{table}`", []).append(row)
        else:
            shared.append(f"| {', '.join(tables)} {row}")
    head = "| rule | a failure | tolerance | it holds if |\n| --- | --- | --- | --- |\n"
    text = "".join(f"\n### {title}\n\n{head}" + "\n".join(rows) + "\n" for title, rows in sections.items())
    text += "\n### Shared rules, and the other tables\n\n| tables " + head.replace("\n|", "\n| --- |", 1)
    text += "\n".join(shared) + f"\n\n### Rules on results\n\n{ON_RESULTS}\n\n| rule | it holds if |\n| --- | --- |\n"
    text += "".join(f"| `{name}` | {holds} |\n" for name, holds in result_rules().items())
    return PAGE.read_text(encoding="utf-8").partition(MARK)[0] + MARK + text


if __name__ == "__main__":
    PAGE.write_text(current_page(), encoding="utf-8")
